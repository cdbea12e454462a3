"""A logged outcome, told as a ratio of geometric means. It keeps its effect size, which is on the log scale."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from trialbook.plan.spec import Spec
from trialbook.results.estimates import Estimate

from . import difference, ratio
from .measures import CHANGE, EFFECT_SIZE, Measure
from .telling import Telling

_EFFECT_SIZE = replace(EFFECT_SIZE, name="effect size on the log scale")


def _one_was_added(spec: Spec) -> bool:
    """The ratio is then not quite that of the outcome itself, and the words must say so."""
    return spec.transform == "log1p"


def _told(row: Estimate, parts: Telling) -> str:
    what = f"the geometric mean of {parts.outcome}"
    if _one_was_added(row.model):
        what += " (with one added to every value)"
    return ratio.by_how_much(row, parts, what)


def _adjusted_means(row: Estimate, arm: str, versus: str) -> Iterator[str]:
    if row.adjusted_mean_arm is not None:
        first, second = ratio.adjusted_means(row)
        which = ", with the one taken off again," if _one_was_added(row.model) else ""
        yield f"The adjusted geometric means{which} were {first} in {arm} and {second} in {versus}."


def _measures(rows: Sequence[Estimate], beside_raw: bool) -> list[Measure]:
    ratios = list(ratio.LAYOUT.measures(rows, beside_raw))
    return ratios if beside_raw else [EFFECT_SIZE, *ratios]


def _row_notes(row: Estimate) -> Iterator[str]:
    if _one_was_added(row.model):
        yield "The ratio is of geometric means, with one added to every value. Any effect size is on the log scale."
    else:
        yield "The ratio is of geometric means. Any effect size is on the log scale."


def _quotable(row: Estimate) -> Iterator[tuple[str, str]]:
    """`effect` stays the effect size, which is what a narrative written around it says that it is."""
    names = dict(ratio.SCALE.quotable(row)) | dict(difference.SCALE.quotable(row))
    yield from names.items()


def _method(spec: Spec) -> list[str]:
    of = ", with one added to every value" if _one_was_added(spec) else ""
    return [
        f"The effect is the ratio of the arms’ geometric means{of}, which is the exponential of the arm’s coefficient.",
        *difference.SCALE.method(spec),
    ]


LAYOUT = replace(
    ratio.LAYOUT,
    table_suffix="_logged",
    plot_suffix="_logged",
    outcomes="logged outcomes",
    measures=_measures,
    adjusted_heading="Adjusted geometric mean",
    summary_note="For a logged outcome, a ratio is one arm’s geometric mean over the other’s, so 1 is no difference.",
)
SCALE = replace(
    ratio.SCALE,
    layout=LAYOUT,
    standardised=True,
    further=(CHANGE, _EFFECT_SIZE),
    adjusted_means=_adjusted_means,
    row_notes=_row_notes,
    quotable=_quotable,
    told=_told,
    gap_between=difference.SCALE.gap_between,
    method=_method,
)
