"""How an effect is told. An estimate stores its scale, and the report asks the scale, never the outcome's type."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import assert_never, get_args

from trialbook.estimators.declaration import ScaleName
from trialbook.plan.spec import Spec
from trialbook.results.estimates import Estimate

from . import difference, log, ratio, risk
from .measures import EFFECT_SIZE, Measure
from .scale import Layout, Scale

__all__ = ["Layout", "Scale", "by_layout", "heading_of", "measure_beside", "scale_of"]


def _named(name: ScaleName) -> Scale:
    match name:
        case "difference":
            return difference.SCALE
        case "log":
            return log.SCALE
        case "risk":
            return risk.RISK
        case "odds":
            return risk.ODDS
        case "ratio":
            return ratio.SCALE
        case _:
            assert_never(name)


def scale_of(estimate_or_model: Estimate | Spec) -> Scale:
    return _named(estimate_or_model.scale)


def measure_beside(row: Estimate, main: Estimate) -> Measure | None:
    """The measure of `row` that is in the units of the main analysis's own, if it has one."""
    scale, main_scale = scale_of(row), scale_of(main)
    if scale.layout is main_scale.layout:
        return scale.main
    if main_scale.main is EFFECT_SIZE and scale.standardised:
        return EFFECT_SIZE
    return None


def heading_of(rows: Sequence[Estimate]) -> str:
    """For one column of their main measures. Where these differ, each cell gives its own unit."""
    headings = {scale_of(row).layout.summary_heading for row in rows}
    return headings.pop() if len(headings) == 1 else "Effect"


def by_layout(rows: Sequence[Estimate]) -> Iterator[tuple[Layout, list[Estimate]]]:
    """The rows that can share a table, with scores first."""
    for layout in dict.fromkeys(_named(name).layout for name in get_args(ScaleName)):
        if together := [row for row in rows if scale_of(row).layout is layout]:
            yield layout, together
