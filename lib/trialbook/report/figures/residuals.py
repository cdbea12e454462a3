"""Normal quantile plots of a model's residuals and random effects."""

from __future__ import annotations

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words
from trialbook.results.estimates import Quantiles

from .charts import Chart, Curve, Panel, curve_points
from .colours import REFERENCE, Pen, lead
from .frames import chart_plots
from .scales import linear
from .wording import sample_size


def qq(words: Words) -> list[Plot]:
    rows = words.results.quantiles
    charts = [_chart(words, row) for row in rows if row.observed]
    note = (
        "Points near the line are consistent with a normal distribution. The points are evenly spaced standardised "
        f"quantiles, rather than individual {words.pupils}."
    )
    if words.results.disclosure:
        note += " The most extreme points are withheld, because they could disclose individual values."
    levels = {row.level for row in rows}
    columns = 3 if len(levels) == 3 else 2
    return chart_plots("qq", "Normal quantile plots for the primary analysis", charts, note, columns)


def _chart(words: Words, row: Quantiles) -> Chart:
    quantity = "residuals" if row.level == "residual" else "effects"
    title = words.titled(f"{words.level(row.level)} {quantity}, {words.variable(row.outcome)}", row)
    extreme = max(map(abs, (*row.expected, *row.observed)))
    scale = linear([-extreme, extreme])
    diagonal = Curve([(-extreme, -extreme), (extreme, extreme)], REFERENCE)
    pen = Pen(lead(words.plan.report.colour), 0, marker="o", size=1.8)
    furthest = max(abs(expected - observed) for expected, observed in zip(row.expected, row.observed, strict=True))
    return Chart(
        title=title,
        x=scale,
        x_label="Normal quantile",
        y_label=f"Observed quantile ({sample_size(row.n)})",
        panels=[Panel(scale, [diagonal, Curve(curve_points(row.expected, row.observed), pen)])],
        alt=f"Normal quantile plot. {title}. The furthest point is {numbers.number(furthest)} SDs from the line.",
        source=[row],
        height=135,
    )
