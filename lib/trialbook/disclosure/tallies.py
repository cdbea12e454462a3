"""The counts that a row of protected results rests on, for an output checker to read.

They are the fields that the rules call counts, so a new table's are listed with no change here. Only lists of counts,
and an estimate's, need code to name them.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from trialbook.results.base import Row
from trialbook.results.descriptions import FlowRow, Histogram, Loss, Summary
from trialbook.results.estimates import Estimate, PredictiveCheck
from trialbook.results.missing import Decision, ImputationCheck
from trialbook.results.ratings import Mdes

from .rule_kinds import Count, Rows, Statistic, Unit
from .rules import RULES

# The fields that say which row a count is in, in the order that the pack gives them.
_NAMING_FIELDS = (
    *("kind", "stage", "after", "sample", "name", "outcome", "variable", "baseline", "category", "by", "group"),
    *("level", "model", "reason", "column", "code", "band", "of", "arm", "versus", "missing"),
)
# A decision's reason is a whole sentence, and a loss's code is in its reason.
_NOT_NAMING = {(Decision, "reason"), (Loss, "code")}

_Entry = tuple[str, Unit, float | None]


class Tally(NamedTuple):
    of: str
    name: str
    unit: Unit
    value: float | None  # null where it is withheld


def tallies(row: Row) -> Iterator[Tally]:
    row_name = _name_row(row)
    for entry in _entries(row):
        yield Tally(row_name, *entry)


class Released(NamedTuple):
    place: str  # such as estimates[0].raw_arm.mean
    of: str
    kind: str  # a count's unit, or "statistic"
    values: str  # one number, or a list of them


def released_numbers(row: Row, place: str = "", of: str = "") -> Iterator[Released]:
    """Every count and statistic that is shown in a row, or in the rows inside it. The rules say which they are."""
    of = "; ".join(name for name in (of, _name_row(row)) if name not in ("", "all"))
    for rule in RULES[type(row)]:
        for field in rule.fields.split():
            value = getattr(row, field)
            if value is None or value == () or value == {}:
                continue
            if isinstance(rule, Count):
                yield Released(place + field, of, rule.unit_in(row), _as_text(value))
            elif isinstance(rule, Statistic):
                yield Released(place + field, of, "statistic", _as_text(value))
            elif isinstance(rule, Rows):
                for suffix, inner in _inner_rows(value):
                    yield from released_numbers(inner, f"{place}{field}{suffix}.", of)


def _inner_rows(value: Row | Sequence[Row] | dict[str, Row]) -> list[tuple[str, Row]]:
    if isinstance(value, Row):
        return [("", value)]
    rows = value.items() if isinstance(value, dict) else enumerate(value)
    return [(f"[{key}]", row) for key, row in rows]


def _as_text(value: Any) -> str:
    if value is None:
        return "withheld"
    if isinstance(value, dict):
        return f"({', '.join(f'{key}: {_as_text(inner)}' for key, inner in value.items())})"
    if isinstance(value, tuple):
        return f"({', '.join(map(_as_text, value))})"
    return str(value)


def _name_row(row: Row) -> str:
    parts = []
    for field in _NAMING_FIELDS:
        value = getattr(row, field, None)
        if isinstance(value, tuple) and all(isinstance(item, str) for item in value):
            value = ", ".join(value)
        if value and isinstance(value, str) and (type(row), field) not in _NOT_NAMING:
            parts.append(f"{field} {value}")
    return "; ".join(parts) or "all"


def _entries(row: Row) -> Iterator[_Entry]:
    if isinstance(row, Estimate):
        yield from _entries_of_estimate(row)
        return
    if isinstance(row, ImputationCheck):
        yield from _entries_of_imputation_check(row)
        return
    for rule in RULES[type(row)]:
        if isinstance(rule, Count) and rule.in_pack:
            for field in rule.fields.split():
                yield from _entries_of_field(row, field, rule.unit_in(row))


def _entries_of_field(row: Row, field: str, unit: Unit) -> Iterator[_Entry]:
    value: Any = getattr(row, field)
    if isinstance(row, Mdes) and field == "clusters" and not any(value):  # the trial has none, or they are withheld
        return
    if isinstance(value, tuple):
        for name, count in zip(_name_items(row, field), value, strict=True):
            yield name, unit, count
    elif value is not None or _null_means_withheld(row, field):
        yield field, unit, value


def _name_items(row: Row, field: str) -> list[str]:
    """A name for each count in a field that holds several."""
    if isinstance(row, Histogram | PredictiveCheck):
        return [f"bar {name}" for name in _name_bars(row.edges)]
    if isinstance(row, Mdes):
        return [f"{field} in arm", f"{field} in versus"]
    return [f"{field} {number}" for number in range(1, len(getattr(row, field)) + 1)]


def _null_means_withheld(row: Row, field: str) -> bool:
    """Otherwise the row never had such a count."""
    if isinstance(row, Summary) and field == "count":
        return row.category is not None
    if isinstance(row, FlowRow | Loss):
        if field == "clusters":
            return False
        # Before randomisation, and where no pupils were listed, there may be a count of schools alone.
        is_unlisted = isinstance(row, FlowRow) and row.stage == "unlisted"
        may_count_schools_alone = row.arm is None or is_unlisted
        return not (row.clusters and may_count_schools_alone)
    return True


def _entries_of_estimate(row: Estimate) -> Iterator[_Entry]:
    for arm, n, raw in ((row.arm, row.n_arm, row.raw_arm), (row.versus, row.n_versus, row.raw_versus)):
        yield f"n in {arm}", "cases", n
        yield f"missing in {arm}", "cases", raw.missing
        if row.model.binary and row.kind != "imputed":
            yield f"events in {arm}", "cases", raw.events
        if raw.clusters is not None:
            yield f"clusters in {arm}", "clusters in the design", raw.clusters
    for exclusion in row.exclusions:
        yield f"excluded from {exclusion.arm} for {exclusion.column or 'failing `where`'}", "cases", exclusion.count
    if row.df is not None:
        yield "df", "degrees of freedom", row.df
    if row.n_arm and row.n_versus and row.coefficients:
        yield "n less coefficients", "degrees of freedom", row.n_arm + row.n_versus - row.coefficients


def _entries_of_imputation_check(row: ImputationCheck) -> Iterator[_Entry]:
    names = row.categories or _name_bars(row.edges)
    series = (("observed", row.observed, row.observed_n), ("imputed", row.imputed, row.imputed_n))
    for kind, bars, bins in series:
        for name, count in zip(names, bars, strict=True):
            yield f"{kind} {name}", "cases", count
        for number, count in enumerate(bins, 1):
            yield f"{kind} in bin {number}", "cases", count


def _name_bars(edges: Sequence[float]) -> list[str]:
    if not edges:
        return []
    inner = [f"{low:g} to {high:g}" for low, high in pairwise(edges[1:-1])]
    return [f"under {edges[1]:g}", *inner, f"{edges[-2]:g} or more"]
