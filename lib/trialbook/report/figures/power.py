"""Power against effect size."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words, listed
from trialbook.results.ratings import STAGES, Mdes

from .charts import Chart, Curve, Panel, horizontal_line
from .colours import MOST_SERIES, Pen, lead, series
from .frames import chart_plots
from .paging import in_runs_of
from .scales import linear
from .wording import NO_BREAK, shown

_ORDER = (*STAGES, "scenario")


def power_curves(words: Words) -> list[Plot]:
    """A chart for each group's stages, and one for the scenarios."""
    rows_by_title: dict[str, list[Mdes]] = {}
    for row in sorted(words.results.mdes, key=lambda row: _ORDER.index(row.stage)):
        if row.curve and not row.cause:
            rows_by_title.setdefault(_title(words, row), []).append(row)
    charts = []
    for title, rows in rows_by_title.items():
        charts += [_chart(words, title, run) for run in in_runs_of(MOST_SERIES, rows)]
    note = (
        "Power is the probability of detecting a true effect of a given size. A horizontal line shows the target "
        "power. The marker on each curve shows the minimum detectable effect size (MDES), which is the effect size "
        "at which the curve reaches its target."
    )
    return chart_plots("power_curves", "Power to detect each effect size", charts, note)


def _title(words: Words, row: Mdes) -> str:
    if row.stage == "scenario":
        return "Scenarios"
    if row.group == "overall":
        return f"All {words.pupils}"
    return words.subgroup(row.group)


def _chart(words: Words, title: str, rows: Sequence[Mdes]) -> Chart:
    x = linear((size for row in rows for size, _ in row.curve), pad=0, most=7)
    targets = [horizontal_line(x, power) for power in sorted({row.power for row in rows})]
    curves, markers = [], []
    for index, row in enumerate(rows):
        pen = series(lead(words.plan.report.colour), index)
        name = row.name or row.stage.capitalize()
        curves.append(Curve(row.curve, pen, f"{name}: MDES{NO_BREAK}{shown(numbers.number(row.mdes))}"))
        if row.mdes is not None:
            markers.append(Curve([(row.mdes, row.power)], Pen(pen.colour, 0, marker="o", size=4)))
    return Chart(
        title=title,
        x=x,
        x_label="Effect size",
        y_label="Power",
        panels=[Panel(linear([0, 1.02], most=6, pad=0, percent=True), [*targets, *curves, *markers])],
        alt=f"Power curves. {title}. {listed(curve.label for curve in curves)}.",
        source=rows,
        height=135,
    )
