"""A difference in scores, told as an effect size."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import assert_never

from trialbook.plan.spec import Spec
from trialbook.report.numbers import BLANK, count, interval, limits, mean_and_sd, number, places_for, plain, spelt
from trialbook.report.sources import HEDGES
from trialbook.results.estimates import ArmSummary, Estimate
from trialbook.results.rounding import rounded

from .measures import DIFFERENCE, EFFECT_SIZE, Measure
from .scale import Layout, Scale
from .telling import Telling

_NEGLIGIBLE = Decimal("0.05")  # the least effect size that is a month's progress

_SDS_OF_MODELS = {
    "empty_model": "the total SD from a model with no predictors",
    "arm_model": "the total SD from a model with the arm as its only predictor",
    "adjusted_model": "the total SD that remains in the adjusted model",
    "within": "the SD within clusters, from a model with no predictors",
}
_SDS_OF_SCORES = {
    "pooled": "the pooled SD of the two arms",
    "pooled_effective_n": "the SD of the two arms, pooled by their effective sample sizes",
    "control": "the SD of the comparison arm",
}


def progress(months: int) -> str:
    """Such as "one additional month's progress", or "two months' less progress"."""
    unit = "month’s" if abs(months) == 1 else "months’"
    if months < 0:
        return f"{spelt(-months)} {unit} less progress"
    return f"{spelt(months)} additional {unit} progress"


def mean_cell(row: Estimate, n: int | None, raw: ArmSummary) -> str:
    return mean_and_sd(raw.mean, raw.sd, places_for(raw.sd, row.raw_versus.sd))


def bounds_on_scores(low: float, high: float) -> str:
    return limits(low, high, places_for(high, low))


def _measures(rows: Sequence[Estimate], beside_raw: bool) -> list[Measure]:
    if any(row.model.adjusters for row in rows):
        return [DIFFERENCE, EFFECT_SIZE]
    return [replace(DIFFERENCE, heading="Difference"), EFFECT_SIZE]


def is_negligible(row: Estimate) -> bool:
    """Whether the effect size prints as zero, or is both small and uncertain."""
    size = rounded(row.effect_size or 0.0, 2)
    return size == 0 or (abs(size) < _NEGLIGIBLE and not SCALE.leading(row).side(row))


def _told(row: Estimate, parts: Telling) -> str:
    size, measure = row.effect_size or 0.0, SCALE.leading(row)
    scored = f"{'higher' if size > 0 else 'lower'} on {parts.outcome}, on average, than"
    if is_negligible(row):
        scored = f"about the same on {parts.outcome}, on average, as"
    return parts.sentence(f"{parts.first} scored {scored} {parts.others}, with {measure.named(row, *parts.further)}")


def _quotable(row: Estimate) -> Iterator[tuple[str, str]]:
    yield "difference", DIFFERENCE.with_limits(row)
    yield "effect", EFFECT_SIZE.with_limits(row)
    yield "effect_size", number(row.effect_size, EFFECT_SIZE.places(row))
    yield "months", count(row.months)
    yield "progress", BLANK if row.months is None else progress(row.months)


def _row_notes(row: Estimate) -> Iterator[str]:
    if row.model.transform != "none":
        yield "The difference is on the transformed scale."


def _corrected_cell(row: Estimate, corrected: bool) -> str:
    if corrected and row.adjusted:
        return interval(row.effect_size, row.adjusted.effect_low, row.adjusted.effect_high)
    return EFFECT_SIZE.cell(row)


def _sd(spec: Spec) -> str:
    if not isinstance(spec.effect_sd, str):
        return f"a fixed SD of {plain(spec.effect_sd, 6)}"
    if spec.effect_sd in _SDS_OF_SCORES:
        return _SDS_OF_SCORES[spec.effect_sd]
    if spec.declaration.supports.limits:
        return f"{_SDS_OF_MODELS[spec.effect_sd]}, on the uncensored scale"
    return _SDS_OF_MODELS[spec.effect_sd]


def _interval(spec: Spec) -> str:
    if spec.bayesian:
        return "It is computed for each draw and reported as the posterior mean, with equal-tailed 95% limits."
    match spec.effect_method:
        case "scaled":
            return "Its confidence limits are those of the difference, divided by the same SD."
        case "hedges_2007":
            return f"The method of {HEDGES.citation} is used to correct it for clustering and to find its interval."
        case "simulation":
            return f"Its interval comes from {count(spec.draws)} simulations of the difference and the SD."
        case "bootstrap":
            return f"Its interval comes from {count(spec.draws)} bootstrap samples."
        case _:
            assert_never(spec.effect_method)


def _method(spec: Spec) -> list[str]:
    return [f"The effect size is the estimated difference between the arms, divided by {_sd(spec)}.", _interval(spec)]


LAYOUT = Layout(
    table_suffix="",
    plot_suffix="",
    outcomes="",
    raw_heading="Mean (SD)",
    raw_cell=mean_cell,
    raw_note="Means are unadjusted and refer to those analysed. The difference and effect size are model estimates.",
    raw_with_n_in_model=True,
    measures=_measures,
    adjusted_heading="",
    interaction_note="An interaction is the effect in the subgroup shown, minus the effect in the first subgroup.",
    slope_note="For a continuous variable, the interaction is the change in the effect with each unit.",
    summary_heading="Effect size",
    summary_note="",
    plotted=EFFECT_SIZE,
    above_null="higher",
)
SCALE = Scale(
    layout=LAYOUT,
    main=EFFECT_SIZE,
    coefficient=DIFFERENCE,
    interaction=DIFFERENCE,
    standardised=True,
    further=(),
    adjusted_means=lambda row, arm, versus: (),
    row_notes=_row_notes,
    quotable=_quotable,
    told=_told,
    lower_is_better="On this measure, a lower score is better.",
    below_null="a negative effect",
    coefficient_name="the estimate",
    coefficients="in the outcome’s units",
    far=0.05,
    far_unit="",
    gap_between="effect sizes",
    corrected_cell=_corrected_cell,
    raw_bounds=bounds_on_scores,
    method=_method,
)
