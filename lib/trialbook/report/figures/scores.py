"""Histograms of scores, by arm."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words, listed
from trialbook.results.descriptions import Histogram

from .bars import Bars, bins_note, narrowest_bin
from .charts import Chart, Panel
from .colours import GREY, lead
from .frames import chart_plots
from .paging import in_runs_of
from .scales import Scale, linear, shares
from .wording import NO_BREAK, sample_size, sentences, shown

_MOST_ARMS = 5  # in one chart


def distributions(words: Words, sample: str = "outcomes") -> list[Plot]:
    """Histograms by arm: of the outcomes, or of the variables of the descriptive table named `sample`."""
    by_variable: dict[str, list[Histogram]] = {}
    for row in words.results.histograms:
        if row.sample == sample:
            by_variable.setdefault(row.variable, []).append(row)
    entry = words.plan.describe.get(sample)
    units = words.units(entry.table) if entry else words.pupils
    charts = [chart for rows in by_variable.values() for chart in _charts(words, rows, units)]
    note = _note(words, by_variable, units)
    if sample == "outcomes":
        return chart_plots("distributions", "Distribution of scores, by arm", charts, note)
    label = entry.label if entry and entry.label else sample
    return chart_plots(f"distributions_{sample}", f"{label}: distributions, by arm", charts, note)


def _note(words: Words, by_variable: dict[str, list[Histogram]], units: str) -> str:
    notes = [f"Each histogram covers the {units} in that arm who have a value."]
    undeclared = [variable for variable, rows in by_variable.items() if not rows[0].declared]
    ends = "The floor and ceiling are the lowest and highest values"
    if len(undeclared) == len(by_variable):
        notes.append(f"{ends} observed.")
    elif undeclared:
        notes.append(
            f"{ends} possible. For {words.phrases(undeclared)}, the lowest and highest observed values are used."
        )
    else:
        notes.append(f"{ends} possible.")
    if words.results.disclosure:
        notes.append("An arm or variable with too few values to show is left out.")
    notes.append(bins_note(words, (row.edges for rows in by_variable.values() for row in rows)))
    return sentences(*notes)


def _charts(words: Words, rows: Sequence[Histogram], units: str) -> list[Chart]:
    """One variable's histograms, all on the same scales."""
    label = words.variable(rows[0].variable)
    unit = narrowest_bin(row.edges for row in rows)
    y_label = f"Share of the arm’s {units}"
    totals = [row.n for row in rows]
    if None in totals:
        # A withheld total is never worked out: the shares are then of the bars that are shown.
        totals = [sum(count or 0 for count in row.counts) for row in rows]
        y_label += " not withheld"
    bars = {row.arm: Bars.of(row.edges, row.counts, total, unit) for row, total in zip(rows, totals, strict=True)}
    x = _score_scale(rows, unit)
    y = shares(max(histogram.tallest for histogram in bars.values()), most=3)
    charts = []
    for run in in_runs_of(_MOST_ARMS, rows):
        panels = [_panel(words, row, bars[row.arm], y) for row in run]
        arms = listed(f"{panel.heading} ({panel.detail})" for panel in panels)
        chart = Chart(
            title=label,
            x=x,
            x_label="Score" if rows[0].sample == "outcomes" else "Value",
            y_label=y_label,
            panels=panels,
            alt=f"Histograms of {label} for {arms}.",
            source=run,
            height=58 if len(run) <= 2 else 44,
        )
        charts.append(chart)
    return charts


def _score_scale(rows: Sequence[Histogram], unit: float) -> Scale:
    edges = [edge for row in rows for edge in row.edges]
    if not edges:
        return linear([0, 1]).marked()  # an axis with no ticks
    return linear(edges, pad=0.01, most=7, whole=unit >= 1)


def _panel(words: Words, row: Histogram, bars: Bars, y: Scale) -> Panel:
    is_control = row.arm == words.results.arms[-1]
    marks = bars.filled(GREY if is_control else lead(words.plan.report.colour))
    if row.n == 0:
        return Panel(y, marks, words.arm(row.arm), _unbroken(sample_size(row.n)), if_empty="No values")
    floor = shown(numbers.percent(numbers.share_of(row.at_floor, row.n)))
    ceiling = shown(numbers.percent(numbers.share_of(row.at_ceiling, row.n)))
    facts = (sample_size(row.n), f"at floor {floor}", f"at ceiling {ceiling}")
    return Panel(y, marks, words.arm(row.arm), "; ".join(map(_unbroken, facts)))


def _unbroken(text: str) -> str:
    return text.replace(" ", NO_BREAK)
