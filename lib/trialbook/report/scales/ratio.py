"""A ratio of means, whose coefficient is its log. It has no effect size, and so no months' progress."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from trialbook.plan.spec import Spec
from trialbook.report.numbers import combined, interval, number, places_for
from trialbook.results.estimates import Estimate

from .difference import bounds_on_scores, mean_cell
from .measures import CHANGE, RATIO, RATIO_OF_RATIOS, Measure, WithLimits
from .scale import Layout, Scale
from .telling import Telling

_LARGEST_LOG = 700  # a float can hold no more


def coefficient_and_limits(row: Estimate, corrected: bool) -> WithLimits:
    if corrected and row.adjusted:
        return row.estimate, row.adjusted.ci_low, row.adjusted.ci_high
    return row.estimate, row.ci_low, row.ci_high


def exponentiated(row: Estimate, corrected: bool) -> str:
    logs = coefficient_and_limits(row, corrected)
    value, low, high = (None if log is None else math.exp(min(log, _LARGEST_LOG)) for log in logs)
    return interval(value, low, high, null=1)


def adjusted_means(row: Estimate) -> tuple[str, str]:
    """The arm's, then the other's."""
    places = places_for((row.adjusted_mean_versus or 0) / 10)  # three figures, to agree with the percentage change
    return number(row.adjusted_mean_arm, places), number(row.adjusted_mean_versus, places)


def by_how_much(row: Estimate, parts: Telling, what: str) -> str:
    """Such as "The rate of absence was 12% lower for pupils in the new arm than for ..."."""
    change = CHANGE.value(row)
    compared = f"about the same for {parts.first} as"
    if change is not None and RATIO.sign(row) != 0:
        size = number(abs(change), CHANGE.places(row))
        compared = f"{size}% {'higher' if change > 0 else 'lower'} for {parts.first} than"
    ratio = SCALE.leading(row).named(row, *parts.further)
    return parts.sentence(f"{what} was {compared} for {parts.others}, with {ratio}")


def _told(row: Estimate, parts: Telling) -> str:
    what = f"the rate of {parts.outcome}" if row.model.exposure else f"the average for {parts.outcome}"
    return by_how_much(row, parts, what)


def _adjusted_means(row: Estimate, arm: str, versus: str) -> Iterator[str]:
    if row.adjusted_mean_arm is not None:
        first, second = adjusted_means(row)
        what = "rates, for each unit of exposure," if row.model.exposure else "means"
        yield f"The adjusted {what} were {first} in {arm} and {second} in {versus}."


def _measures(rows: Sequence[Estimate], beside_raw: bool) -> list[Measure]:
    return [RATIO_OF_RATIOS] if rows[0].moderator else [CHANGE, RATIO]


def _method(spec: Spec) -> list[str]:
    what = "rates" if spec.exposure else "means"
    return [f"The effect is the ratio of the arms’ {what}, which is the exponential of the arm’s coefficient."]


def _quotable(row: Estimate) -> Iterator[tuple[str, str]]:
    yield "effect", RATIO.with_limits(row)
    yield "ratio", RATIO.with_limits(row)
    yield "change", CHANGE.with_limits(row)
    yield from zip(("mean_arm", "mean_versus"), adjusted_means(row), strict=True)


LAYOUT = Layout(
    table_suffix="_ratio",
    plot_suffix="_mean_ratios",
    outcomes="ratios",
    raw_heading="Mean (SD)",
    raw_cell=mean_cell,
    raw_note="Each mean with an SD is unadjusted, and is of those analysed; the rest is from the model.",
    raw_with_n_in_model=False,
    measures=_measures,
    adjusted_heading="Adjusted mean or rate",
    interaction_note="An interaction is the ratio in the subgroup shown, divided by the ratio in the first subgroup.",
    slope_note="For a continuous variable, the interaction is the factor by which each unit multiplies the ratio.",
    summary_heading="Ratio",
    summary_note="A ratio is one arm’s mean or rate over the other’s, so 1 is no difference.",
    plotted=RATIO,
    above_null="higher",
)
SCALE = Scale(
    layout=LAYOUT,
    main=RATIO,
    coefficient=RATIO,
    interaction=RATIO_OF_RATIOS,
    standardised=False,
    further=(CHANGE,),
    adjusted_means=_adjusted_means,
    row_notes=lambda row: (),
    quotable=_quotable,
    told=_told,
    lower_is_better="On this measure, lower is better.",
    below_null="a ratio below one",
    coefficient_name="the log of the ratio",
    coefficients="on the log scale",
    far=0.05,
    far_unit="",
    gap_between="log ratios",
    corrected_cell=lambda row, corrected: combined("Ratio {}", exponentiated(row, corrected)),
    raw_bounds=bounds_on_scores,
    method=_method,
)
