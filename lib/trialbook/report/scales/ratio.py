"""A ratio of means, whose coefficient is its log. It has no effect size, and so no months' progress."""

from __future__ import annotations

import math
from collections.abc import Iterator

from trialbook.report.numbers import combined, interval
from trialbook.results.estimates import Estimate

from .difference import bounds_on_scores, mean_cell
from .measures import RATIO, RATIO_OF_RATIOS, WithLimits
from .scale import Layout, Scale

_LARGEST_LOG = 700  # a float can hold no more


def coefficient_and_limits(row: Estimate, corrected: bool) -> WithLimits:
    if corrected and row.adjusted:
        return row.estimate, row.adjusted.ci_low, row.adjusted.ci_high
    return row.estimate, row.ci_low, row.ci_high


def exponentiated(row: Estimate, corrected: bool) -> str:
    logs = coefficient_and_limits(row, corrected)
    value, low, high = (None if log is None else math.exp(min(log, _LARGEST_LOG)) for log in logs)
    return interval(value, low, high)


def _compared(row: Estimate, outcome: str, others: str) -> str:
    sign = RATIO.sign(row)
    if sign == 0:
        return f"had about the same average for {outcome} as {others}"
    return f"had a {'higher' if sign > 0 else 'lower'} average for {outcome} than {others}"


def _quotable(row: Estimate) -> Iterator[tuple[str, str]]:
    yield "effect", RATIO.with_limits(row)
    yield "ratio", RATIO.with_limits(row)


LAYOUT = Layout(
    table_suffix="_ratio",
    plot_suffix="_mean_ratios",
    outcomes="ratios",
    raw_heading="Mean (SD)",
    raw_cell=mean_cell,
    raw_note="Means are unadjusted, and are of those analysed; the ratio is from the model.",
    raw_with_n_in_model=True,
    measures=lambda rows, beside_raw: [RATIO_OF_RATIOS if rows[0].moderator else RATIO],
    interaction_note=(
        "An interaction is the ratio in that level over the ratio in the first, or what one unit multiplies it by."
    ),
    summary_heading="Ratio",
    summary_note="A ratio is one arm’s mean over the other’s, so 1 is no difference.",
    plotted=RATIO,
    above_null="higher",
)
SCALE = Scale(
    layout=LAYOUT,
    main=RATIO,
    coefficient=RATIO,
    interaction=RATIO_OF_RATIOS,
    second=None,
    quotable=_quotable,
    compared=_compared,
    lower_is_better=" (lower is better)",
    below_null="a ratio below one",
    contrast="over",
    coefficient_name="the log of the ratio",
    far=0.05,
    far_unit="",
    corrected_cell=lambda row, corrected: combined("Ratio {}", exponentiated(row, corrected)),
    raw_bounds=bounds_on_scores,
    method=lambda spec: ["The effect is the ratio of the arms’ means: the exponential of the arm’s coefficient."],
)
