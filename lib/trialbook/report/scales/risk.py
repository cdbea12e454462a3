"""A binary outcome, told in percentage points. A linear model's coefficient is a risk; a logistic one's is the odds."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from trialbook.plan.spec import Spec
from trialbook.report.english import capital
from trialbook.report.numbers import combined, count_and_share, interval, limits, percent, share_of
from trialbook.results.estimates import Estimate

from .measures import (
    COEFFICIENT_IN_POINTS,
    COX_INDEX,
    ODDS_RATIO,
    POINTS,
    RATIO_OF_ODDS_RATIOS,
    RISK_RATIO,
    Measure,
    WithLimits,
    in_points,
)
from .ratio import coefficient_and_limits, exponentiated
from .scale import Layout, Scale
from .telling import Telling


def _points_of(row: Estimate) -> Measure:
    return POINTS if row.scale == "odds" else COEFFICIENT_IN_POINTS


def _read_points(row: Estimate) -> WithLimits:
    return _points_of(row).read(row)


def _measures(rows: Sequence[Estimate], beside_raw: bool) -> list[Measure]:
    """Each ratio that any row has, and the points, whose column also says why a row has no result."""
    odds = RATIO_OF_ODDS_RATIOS if rows[0].moderator else ODDS_RATIO
    points = replace(POINTS, read=_read_points)
    measures = [each for each in (odds, COX_INDEX, RISK_RATIO) if any(each.value(row) is not None for row in rows)]
    if any(row.cause or points.value(row) is not None for row in rows):
        measures.append(points)
    return measures


def _told(row: Estimate, parts: Telling) -> str:
    """Each arm's own percentage first, if it may be shown, and then the model's comparison."""
    measure = (ODDS if row.scale == "odds" else RISK).leading(row)
    direction = {1: "higher", 0: "about the same", -1: "lower"}[measure.sign(row)]
    than = "than" if measure.sign(row) else "as"
    compared = f"{direction} in {parts.arm} {than} in {parts.versus}, with {measure.named(row, *parts.further)}"
    shares = share_of(row.raw_arm.events, row.n_arm), share_of(row.raw_versus.events, row.n_versus)
    if None in shares:
        return parts.sentence(f"the estimated share who {parts.trait.predicate} was {compared}")
    arm, versus = map(percent, shares)
    raw = f"in {parts.arm}, {arm} of {parts.among or parts.units} {parts.trait.predicate}"
    modelled = replace(parts, among="").sentence(f"the estimated share was {compared}")
    return f"{capital(raw)}, compared with {versus} in {parts.versus}. {modelled}"


def _quotable(row: Estimate) -> Iterator[tuple[str, str]]:
    points = _points_of(row)
    if points.value(row) is not None or row.estimate is None:
        for name in ("effect", "difference", "risk_difference"):
            yield name, points.with_limits(row)
    if not (row.moderator or row.received or row.slope_on):
        yield "risk_ratio", RISK_RATIO.with_limits(row)


def _quotable_with_odds(row: Estimate) -> Iterator[tuple[str, str]]:
    yield from _quotable(row)
    yield "odds_ratio", ODDS_RATIO.with_limits(row)
    yield "cox_index", COX_INDEX.with_limits(row)


def _row_notes(row: Estimate) -> Iterator[str]:
    if row.cox_index is not None:
        yield "The Cox index is an effect size: the log of the odds ratio, divided by 1.65."


def _corrected_points(row: Estimate, corrected: bool) -> str:
    value, low, high = in_points(*coefficient_and_limits(row, corrected))
    return combined("{} points", interval(value, low, high, 1))


def _corrected_odds(row: Estimate, corrected: bool) -> str:
    return combined("Odds ratio {}", exponentiated(row, corrected))


def _method(spec: Spec) -> list[str]:
    over = "the sample and over the random effects" if spec.levels else "the sample"
    return [f"The risk ratio and the difference in percentage points use predicted risks, averaged over {over}."]


LAYOUT = Layout(
    table_suffix="_binary",
    plot_suffix="_ratios",
    outcomes="binary outcomes",
    raw_heading="Count (%)",
    raw_cell=lambda row, n, raw: count_and_share(raw.events, n),
    raw_note="Counts are unadjusted and refer to those analysed. Comparisons between arms are model estimates.",
    raw_with_n_in_model=False,
    measures=_measures,
    adjusted_heading="",
    interaction_note="An interaction compares the effect in the subgroup shown with the effect in the first subgroup.",
    slope_note="For a continuous variable, the interaction gives the change in the effect with each unit.",
    summary_heading="Difference",
    summary_note="A binary outcome’s effect is a difference in percentage points.",
    plotted=RISK_RATIO,
    above_null="more common",
)
RISK = Scale(
    layout=LAYOUT,
    main=COEFFICIENT_IN_POINTS,
    coefficient=COEFFICIENT_IN_POINTS,
    interaction=COEFFICIENT_IN_POINTS,
    standardised=False,
    further=(RISK_RATIO, COX_INDEX),
    adjusted_means=lambda row, arm, versus: (),
    row_notes=_row_notes,
    quotable=_quotable,
    told=_told,
    lower_is_better="For this outcome, a lower percentage is better.",
    below_null="a negative effect",
    coefficient_name="the difference in proportions",
    coefficients="proportions, so 0.01 is one percentage point",
    far=2,
    far_unit=" percentage points",
    gap_between="differences in proportions",
    corrected_cell=_corrected_points,
    raw_bounds=lambda low, high: combined("{} points", limits(100 * low, 100 * high, 1)),
    method=_method,
)
ODDS = replace(
    RISK,
    main=POINTS,
    coefficient=ODDS_RATIO,
    interaction=RATIO_OF_ODDS_RATIOS,
    quotable=_quotable_with_odds,
    coefficient_name="the log odds ratio",
    coefficients="on the scale of log odds",
    corrected_cell=_corrected_odds,
)
