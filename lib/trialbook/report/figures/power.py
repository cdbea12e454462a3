"""Power against effect size."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words, listed
from trialbook.results.ratings import STAGES, Mdes

from .charts import Chart, Curve, Mark, Panel, across, plots
from .colours import MOST_SERIES, Pen, lead, series
from .paging import pages
from .scales import linear
from .wording import shown


def power_curves(words: Words) -> list[Plot]:
    """A chart for each group's stages, and one for the scenarios."""
    groups: dict[str, list[Mdes]] = {}
    for row in sorted(words.results.mdes, key=lambda row: (*STAGES, row.stage).index(row.stage)):
        if row.curve and not row.failure:
            group = f"All {words.pupils}" if row.group == "overall" else words.subgroup(row.group)
            groups.setdefault("Scenarios" if row.stage == "scenario" else group, []).append(row)
    charts = [
        _chart(words, title, some)
        for title, rows in groups.items()
        for some in pages(rows, lambda run: len(run) <= MOST_SERIES)
    ]
    note = (
        "Power is the probability of detecting a true effect of a given size. Each marker is a minimum detectable "
        "effect size (MDES): where the curve reaches the power aimed for, shown by the horizontal line."
    )
    return plots("power_curves", "Power to detect each effect size", charts, note)


def _chart(words: Words, title: str, rows: Sequence[Mdes]) -> Chart:
    x = linear((size for row in rows for size, _ in row.curve), pad=0, most=7)
    labels = [
        f"{row.name or row.stage.capitalize()}: MDES\N{NO-BREAK SPACE}{shown(numbers.number(row.mdes))}" for row in rows
    ]
    pens = [series(lead(words.plan.report.colour), i) for i in range(len(rows))]
    marks: list[Mark] = [across(x, power) for power in sorted({row.power for row in rows})]
    marks += [Curve(row.curve, pen, label) for row, pen, label in zip(rows, pens, labels, strict=True)]
    marks += [
        Curve([(row.mdes, row.power)], Pen(pen.colour, 0, marker="o", size=4))
        for row, pen in zip(rows, pens, strict=True)
        if row.mdes is not None
    ]
    return Chart(
        title=title,
        x=x,
        x_label="Effect size",
        y_label="Power",
        panels=[Panel(linear([0, 1.02], most=6, pad=0, percent=True), marks)],
        alt=f"Power curves. {title}. {listed(labels)}.",
        source=rows,
        height=135,
    )
