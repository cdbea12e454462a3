"""The tipping point: how the effect size moves as the imputed outcomes are shifted."""

from __future__ import annotations

from dataclasses import dataclass

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words
from trialbook.results.missing import TippingPoint

from .charts import Area, Chart, Curve, Mark, Panel, curve_points, horizontal_line, vertical_line
from .colours import DASHED, DOTTED, TEXT, Pen, lead, tint
from .frames import chart_plots
from .scales import linear
from .wording import sentences


@dataclass(frozen=True)
class _Crossing:
    """A shift at which the estimate, or a limit of its interval, crosses zero."""

    delta: float
    label: str
    pen: Pen


def tipping_point(words: Words) -> list[Plot]:
    charts = [chart for row in words.results.missing.tipping_points if (chart := _chart(words, row))]
    note = (
        "A shift of 0 assumes that outcomes are missing at random. The further from 0 the marked shifts are, the more "
        f"the missing {words.pupils} would have to differ from similar {words.pupils} to change the conclusion."
    )
    caption = "Tipping point: the effect size if the missing outcomes were higher or lower than imputed"
    return chart_plots("tipping_point", caption, charts, note)


def _crossings(row: TippingPoint) -> list[_Crossing]:
    crossings = []
    for delta, event, dashes in (
        (row.interval_delta, "A limit of the interval is zero", DASHED),
        (row.zero_delta, "The estimate is zero", DOTTED),
    ):
        if delta is not None:
            crossings.append(_Crossing(delta, f"{event} at a shift of {numbers.number(delta)}", Pen(TEXT, 0.9, dashes)))
    return crossings


def _chart(words: Words, row: TippingPoint) -> Chart | None:
    shifts = [
        (shift.delta, shift.effect_size, shift.effect_low, shift.effect_high)
        for shift in row.shifts
        if shift.effect_size is not None and shift.effect_low is not None and shift.effect_high is not None
    ]
    if row.cause or not shifts:
        return None
    deltas, sizes, lows, highs = zip(*shifts, strict=True)
    crossings = _crossings(row)
    x = linear([*deltas, *(crossing.delta for crossing in crossings)], pad=0.01, most=8)
    y = linear([0, *lows, *highs], most=8)
    colour = lead(words.plan.report.colour)
    band = [*curve_points(deltas, lows), *reversed(curve_points(deltas, highs))]
    marks: list[Mark] = [
        Area([band], tint(colour, 0.2), "95% confidence interval"),
        horizontal_line(x, 0),
        Curve(curve_points(deltas, sizes), Pen(colour, 1.6), "Effect size"),
        *(vertical_line(crossing.delta, y, crossing.pen, crossing.label) for crossing in crossings),
    ]
    title = words.titled(words.variable(words.plan.primary), row)
    return Chart(
        title=title,
        x=x,
        x_label=f"Shift in the imputed outcomes of {words.the_arm(row.arm)} (SDs)",
        y_label="Effect size",
        panels=[Panel(y, marks)],
        alt=sentences(
            f"{title}. The effect size runs from {numbers.limits(sizes[0], sizes[-1])} as the imputed outcomes are "
            f"shifted from {numbers.limits(deltas[0], deltas[-1])} SDs.",
            *(f"{crossing.label}." for crossing in crossings),
        ),
        source=[row],
        height=145,
    )
