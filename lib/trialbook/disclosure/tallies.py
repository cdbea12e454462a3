"""The counts that a row of protected results rests on, for an output checker to read."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Literal, NamedTuple

from trialbook.results.base import Row
from trialbook.results.descriptions import FlowRow, Histogram, Loss, Summary
from trialbook.results.estimates import Correlation, Estimate, Icc, PredictiveCheck, Quantiles, Rung
from trialbook.results.missing import Amount, ClusterBand, Code, Decision, ImputationCheck, MissingnessFit, Pattern
from trialbook.results.ratings import Mdes

Unit = Literal["cases", "clusters in the design", "degrees of freedom", "stated in params"]

_KEYS = (
    *("kind", "stage", "after", "sample", "name", "outcome", "variable", "baseline", "category", "by", "group"),
    *("level", "model", "reason", "column", "code", "band", "of", "arm", "versus"),
)
_COUNTS: dict[type[Row], tuple[str, ...]] = {
    Amount: ("n", "missing"),
    ClusterBand: ("clusters",),
    Code: ("count",),
    Correlation: ("n",),
    Decision: ("n", "missing"),
    Histogram: ("n", "at_floor", "at_ceiling"),
    Icc: ("n",),
    MissingnessFit: ("n", "events"),
    Pattern: ("count",),
    Quantiles: ("n",),
    Rung: ("n",),
    Summary: ("n", "missing"),
}


class Tally(NamedTuple):
    of: str
    name: str
    unit: Unit
    value: float | None  # null where it is withheld


def tallies(row: Row) -> Iterator[Tally]:
    keys = {key: getattr(row, key, None) for key in (*_KEYS, *(("missing",) if isinstance(row, Pattern) else ()))}
    keys |= {key: ", ".join(value) for key, value in keys.items() if isinstance(value, tuple)}
    if isinstance(row, Decision):
        del keys["reason"]
    of = "; ".join(f"{key} {value}" for key, value in keys.items() if value and isinstance(value, str))
    return (Tally(of or "all", *found) for found in _found(row))


def _found(row: Row) -> Iterator[tuple[str, Unit, float | None]]:
    yield from ((name, "cases", getattr(row, name)) for name in _COUNTS.get(type(row), ()))
    if isinstance(row, Summary) and row.category is not None:
        yield "count", "cases", row.count
    elif isinstance(row, FlowRow | Loss):
        if row.clusters is not None:
            yield "clusters", "clusters in the design", row.clusters
        uncounted = row.clusters and (row.arm is None or getattr(row, "stage", None) == "unlisted")
        if row.pupils is not None or not uncounted:
            yield "pupils", "cases", row.pupils
    elif isinstance(row, Estimate):
        yield from _of_estimate(row)
    elif isinstance(row, Histogram | PredictiveCheck):
        yield from ((f"bar {name}", "cases", n) for name, n in zip(_bars(row.edges), row.counts, strict=True))
    elif isinstance(row, ImputationCheck):
        for kind in ("observed", "imputed"):
            bars = zip(row.categories or _bars(row.edges), getattr(row, kind), strict=True)
            yield from ((f"{kind} {name}", "cases", n) for name, n in bars)
            yield from ((f"{kind} in bin {i}", "cases", n) for i, n in enumerate(getattr(row, f"{kind}_n"), 1))
    elif isinstance(row, Mdes):
        unit: Unit = "cases" if "pupils" in row.observed else "stated in params"
        for side, n in zip(("arm", "versus"), row.pupils, strict=True):
            yield f"pupils in {side}", unit, n


def _of_estimate(row: Estimate) -> Iterator[tuple[str, Unit, float | None]]:
    for arm, n, raw in ((row.arm, row.n_arm, row.raw_arm), (row.versus, row.n_versus, row.raw_versus)):
        yield f"n in {arm}", "cases", n
        yield f"missing in {arm}", "cases", raw.missing
        if row.model.binary and row.kind != "imputed":
            yield f"events in {arm}", "cases", raw.events
        if raw.clusters is not None:
            yield f"clusters in {arm}", "clusters in the design", raw.clusters
    for own in row.exclusions:
        yield f"excluded from {own.arm} for {own.column or 'failing `where`'}", "cases", own.count
    if row.df is not None:
        yield "df", "degrees of freedom", row.df
    if row.n_arm and row.n_versus and row.coefficients:
        yield "n less coefficients", "degrees of freedom", row.n_arm + row.n_versus - row.coefficients


def _bars(edges: Sequence[float]) -> list[str]:
    names = [f"{low:g} to {high:g}" for low, high in pairwise(edges)]
    return [f"under {edges[1]:g}", *names[1:-1], f"{edges[-2]:g} or more"] if names else []
