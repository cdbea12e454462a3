"""`trialbook diff`: what changed between two runs."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path
from typing import Any

from trialbook.errors import some
from trialbook.results.compare import Change, Differences, RowChange, compare
from trialbook.results.files import read_results

_MOST_ROWS = 5  # of each list beside the estimates
_MOST_FIELDS = 4
_LONGEST = 200
# An estimate's values that are shown in full. The rest are only named.
_LEADING = (
    *("failure", "n_arm", "n_versus", "estimate", "se", "ci_low", "ci_high", "p"),
    *("effect_size", "effect_low", "effect_high", "months", "ratio", "odds_ratio", "risk_ratio", "risk_difference"),
)


def main(old: Path, new: Path) -> int:
    """Exit status as diff's: 0 the same, 1 different, 2 trouble."""
    differences = compare(read_results(old), read_results(new))
    for line in _lines(differences):
        print("".join(c if c.isprintable() else " " for c in line))  # a label must not drive the terminal
    return 1 if differences else 0


def _lines(found: Differences) -> Iterator[str]:
    if not found:
        yield "The two runs are the same: params, input files, package versions and results."
        return
    sections = {
        "Headlines": [_change(change) for change in found.headlines],
        "Params": [_change(change, digits=17) for change in found.params],
        "Input files": [line for row in found.inputs for line in _input(row)],
        "Package versions": [_change(change) for change in found.packages],
        "Estimates": [line for row in found.estimates for line in _estimate(row)],
        "Other results": list(_others(found.others)),
    }
    if found.headlines:
        yield "A headline moved."
    else:
        yield "No headline moved." if found.estimates or found.others else "No result changed."
    for title, lines in sections.items():
        if lines:
            yield from ("", title, *(f"  {line}" for line in lines))
    if unchanged := [title.lower() for title, lines in sections.items() if not lines]:
        yield from ("", f"Unchanged: {', '.join(unchanged)}.")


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


def _input(row: RowChange) -> Iterator[str]:
    file = row.new or row.old or {}
    if not row.changes:
        yield f"{'added' if row.new else 'removed'} {row.name}: {file['path']}"
        return
    contents = any(change.name == "sha256" for change in row.changes)
    yield f"{row.name} ({file['path']}): {'its contents changed' if contents else 'the same contents'}"
    for change in row.changes:
        shown = Change("SHA-256", change.old[:12], change.new[:12]) if change.name == "sha256" else change
        yield f"  {_change(shown)}"


def _summary(row: Mapping[str, Any]) -> str:
    for value, limit in (("ratio", "ratio"), ("effect_size", "effect"), ("estimate", "ci")):
        if row[value] is not None:
            low, high = (_text(row[f"{limit}_{side}"], 3) for side in ("low", "high"))
            return f"{value.replace('_', ' ')} {_text(row[value], 3)} ({low}, {high})"
    return "no result"


def _estimate(row: RowChange) -> Iterator[str]:
    if not row.changes:
        yield f"{'added' if row.new else 'removed'} {row.name}: {_summary(row.new or row.old or {})}"
        return
    yield row.name
    shown = [change for change in row.changes if change.name in _LEADING or change.name.startswith("model.")]
    shown = shown or list(row.changes[:_MOST_FIELDS])
    yield from (f"  {_change(change)}" for change in shown)
    if rest := dict.fromkeys(change.name.partition(".")[0] for change in row.changes if change not in shown):
        yield f"  also: {some(rest, 8)}"


def _brief(change: Change) -> Iterator[str]:
    """Sentences are listed as they come and go; a plot's points are only named."""
    old, new = change.old, change.new
    if not (isinstance(old, list) and isinstance(new, list)):
        yield _change(change)
    elif all(isinstance(item, str) for item in old + new) and set(old) != set(new):
        yield from (f"{change.name} lost: {_text(item, 4)}" for item in old if item not in new)
        yield from (f"{change.name} gained: {_text(item, 4)}" for item in new if item not in old)
    else:
        yield f"{change.name} changed"


def _others(rows: Sequence[RowChange]) -> Iterator[str]:
    for section, own in groupby(rows, lambda row: row.section):
        listed = list(own)
        yield section
        for row in listed[:_MOST_ROWS]:
            parts = [part for change in row.changes for part in _brief(change)]
            if not row.changes:
                yield f"  {'added' if row.new else 'removed'} {row.name}"
            elif row.name:
                if len(parts) > _MOST_FIELDS:
                    parts = [*parts[:_MOST_FIELDS], f"and {len(parts) - _MOST_FIELDS} more"]
                yield f"  {row.name}: {'; '.join(parts)}"
            else:
                yield from (f"  {part}" for part in parts)
        if len(listed) > _MOST_ROWS:
            yield f"  and {len(listed) - _MOST_ROWS:,} more rows"
