"""What changed between two runs, in lines of text: what matters most first, and everything by its label."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from trialbook.errors import some
from trialbook.results.compare import Change, Differences, Headline, RowChange
from trialbook.results.estimates import Estimate

from .lookup import is_primary_headline
from .numbers import count, p_value, total
from .scales import scale_of
from .words import Words, capital, spelt_out

_MOST_ROWS = 3  # of each list beside the estimates
_MOST_FIELDS = 4
_LONGEST = 200
_IDENTITY = ("kind", "name", "group", "outcome", "arm", "versus")
# The other results that are shown row by row, in this order. The rest are only named.
_LISTS = {
    "warnings": "Warnings",
    "flow": "Participant flow",
    "losses": "Losses",
    "security": "Security rating",
    "mdes": "Minimum detectable effect sizes",
    "imbalance": "Pre-test imbalance",
    "balance": "Characteristics at baseline",
    "descriptives": "Descriptive tables",
    "own_tables": "The evaluator’s own tables",
    "iccs": "Intra-cluster correlations",
    "cost": "Cost",
}
_NAMED = {"quantiles": "QQ plots", "data_log": "the record of what was read", "ladder": "the comparison of models"}
_FIELDS = {"sd": "SD", "icc": "ICC", "mdes": "MDES", "ci_low": "lower limit", "ci_high": "upper limit"}


def verdict(found: Differences) -> str:
    if not found:
        return "The two runs are the same: params, input files, package versions and results."
    if found.headlines:
        return "A headline moved."
    return "No headline moved." if found.estimates or found.others else "No result changed."


def summary(found: Differences, old: Words, new: Words) -> dict[str, list[str]]:
    """Lines under each title: the findings, then what could have moved them, then the rest. Some may have none."""
    runs = _Runs(old, new)
    leading = [row for row in found.estimates if runs.is_primary(row)]
    return {
        "Headlines": [runs.headline(change) for change in found.headlines],
        "Primary results": [runs.estimate(row) for row in leading],
        "Input files": [_input(row) for row in found.inputs],
        "Params": [_change(change, digits=17) for change in found.params],
        "Package versions": [_change(change) for change in found.packages],
        "Other estimates": list(runs.other_estimates([row for row in found.estimates if row not in leading])),
        "Other results": list(runs.others(found.others)),
    }


@dataclass(frozen=True)
class _Runs:
    old: Words
    new: Words

    def versions(self, row: RowChange) -> list[tuple[Words, Estimate]]:
        """The estimate in each run that has it."""
        stored = row.new or row.old or {}
        return [
            (words, estimate)
            for words in (self.old, self.new)
            for estimate in words.results.estimates
            if all(getattr(estimate, key) == stored[key] for key in _IDENTITY)
        ]

    def is_primary(self, row: RowChange) -> bool:
        return any(e.kind == "main" and is_primary_headline(words.results, e) for words, e in self.versions(row))

    def headline(self, change: Headline) -> str:
        about, name = change.about, change.name
        if isinstance(about, Estimate):
            words = self.new if about in self.new.results.estimates else self.old
            name = f"{words.estimate(about)}: {name}"
        elif about:
            name = ": ".join(filter(None, (self._row_name(self.new, about), name)))
        if name == "primary outcome":
            change = replace(change, old=self.old.variable(change.old), new=self.new.variable(change.new))
        return _change(Change(capital(name), change.old, change.new))

    def estimate(self, row: RowChange) -> str:
        words, last = self.versions(row)[-1]
        if not row.changes:
            return f"{'Added' if row.new else 'Removed'}: {words.estimate(last)}: {_effect(last)}"
        moved = self._as_printed(row) or list(map(_change, _telling(row.changes)))
        return f"{words.estimate(last)}: {'; '.join(moved)}"

    def _as_printed(self, row: RowChange) -> list[str]:
        """What a reader of the report would see."""
        before, after = (_printed(words, estimate) for words, estimate in self.versions(row))
        moved = [
            f"{name} {before.get(name, '(none)')} -> {text}" for name, text in after.items() if before.get(name) != text
        ]
        return moved + [_change(change) for change in row.changes if change.name == "failure"]

    def other_estimates(self, rows: Sequence[RowChange]) -> Iterator[str]:
        slight = [row for row in rows if row.changes and not self._as_printed(row)]
        yield from (self.estimate(row) for row in rows if row not in slight)
        if slight:
            names = [words.estimate(estimate) for words, estimate in (self.versions(row)[-1] for row in slight)]
            yield f"Changed only in detail: {some(names, _MOST_ROWS)}"

    def others(self, rows: Sequence[RowChange]) -> Iterator[str]:
        by_section = {section: list(own) for section, own in groupby(rows, lambda row: row.section)}
        for section, title in _LISTS.items():
            listed = by_section.pop(section, [])
            yield from (line for row in listed[:_MOST_ROWS] for line in self._other(title, row))
            if len(listed) > _MOST_ROWS:
                yield f"{title}: and {len(listed) - _MOST_ROWS:,} more"
        names = (_NAMED.get(section) or section.replace("missing.", "missing_data_") for section in by_section)
        if rest := dict.fromkeys("missing data" if name.startswith("missing") else name for name in names):
            yield f"Also: {', '.join(name.replace('_', ' ') for name in rest)}"

    def _other(self, title: str, row: RowChange) -> Iterator[str]:
        name = self._row_name(self.new if row.new else self.old, row.keys)
        where = f"{title} ({name})" if name else title
        if not row.changes:
            yield f"{where}: {'added' if row.new else 'removed'}"
            return
        parts = [part for change in row.changes for part in _brief(change)]
        if not row.keys:
            yield from (f"{where}: {part}" for part in parts)
        elif len(parts) > _MOST_FIELDS:
            yield f"{where}: {'; '.join(parts[:_MOST_FIELDS])}; and {len(parts) - _MOST_FIELDS} more"
        else:
            yield f"{where}: {'; '.join(parts)}"

    def _row_name(self, words: Words, keys: Mapping[str, Any]) -> str:
        names = []
        for key, value in keys.items():
            if value in (None, False) or key in ("table", "versus"):
                continue
            if key == "arm":
                names.append(" v ".join(words.arm(arm) for arm in (value, keys.get("versus")) if arm))
            elif key in ("variable", "outcome", "column", "level"):
                names.append(words.variable(value))
            elif key == "category":
                names.append(words.category(keys["variable"], value))
            else:
                names.append((key if value is True else str(value)).replace("_", " "))
        return ", ".join(names)


def _effect(row: Estimate) -> str:
    measure = scale_of(row).leading(row)
    return "no result" if row.estimate is None else f"{measure.name} {measure.figures(row)}"


def _printed(words: Words, row: Estimate) -> dict[str, str]:
    measure = scale_of(row).main if row.estimate is None else scale_of(row).leading(row)
    return {
        measure.name: "no result" if row.estimate is None else measure.figures(row),
        "months' progress": count(row.months),
        "p": p_value(row.p),
        "the joint test's p": p_value(row.joint_test.p if row.joint_test else None),
        words.units(row.model.table): count(total((row.n_arm, row.n_versus))),
    }


def _telling(changes: Sequence[Change]) -> list[Change]:
    """Of an estimate that prints as it did."""
    first = [change for change in changes if change.name in ("estimate", "se") or change.name.startswith("model.")]
    return first or list(changes[:_MOST_FIELDS])


def _stated(value: Any) -> Any:
    """A new section of the params without its empty keys."""
    if not isinstance(value, dict):
        return value
    return {key: _stated(inner) for key, inner in value.items() if inner not in ([], {}) or key == "covariates"}


def _text(value: Any, digits: int) -> str:
    if value is None:
        return "(none)"
    if isinstance(value, float):
        return f"{value:.{digits}g}" if digits < 17 else repr(value)
    text = value if isinstance(value, str) else json.dumps(_stated(value), ensure_ascii=False)
    return text if len(text) <= _LONGEST else f"{text[:_LONGEST]}..."


def _change(change: Change, digits: int = 4) -> str:
    """With as many digits as it takes to show the difference."""
    while digits < 17 and _text(change.old, digits) == _text(change.new, digits):
        digits += 1
    return f"{change.name}: {_text(change.old, digits)} -> {_text(change.new, digits)}"


def _input(row: RowChange) -> str:
    file = row.new or row.old or {}
    if not row.changes:
        return f"{'Added' if row.new else 'Removed'}: {file['path']}"
    contents = any(change.name == "sha256" for change in row.changes)
    rest = [_change(change) for change in row.changes if change.name != "sha256"]
    state = "its contents changed" if contents else "the same contents"
    return "; ".join([f"{spelt_out(file['table'])} ({file['path']}): {state}", *rest])


def _brief(change: Change) -> Iterator[str]:
    """Sentences are listed as they come and go; a plot's points are only named."""
    old, new, name = change.old, change.new, _FIELDS.get(change.name, change.name.replace("_", " "))
    if not (isinstance(old, list) and isinstance(new, list)):
        yield _change(Change(name, old, new), digits=3)
    elif all(isinstance(item, str) for item in old + new) and set(old) != set(new):
        yield from (f"lost: {_text(item, 4)}" for item in old if item not in new)
        yield from (f"gained: {_text(item, 4)}" for item in new if item not in old)
    else:
        yield f"{name} changed"
