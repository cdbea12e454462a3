"""Forest plots."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from statistics import median

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.lookup import role_of
from trialbook.report.scales import Layout, by_layout
from trialbook.report.scales.measures import Measure
from trialbook.report.words import Words
from trialbook.results.estimates import Estimate

from .colours import Pen, lead
from .listing import Entry, Listing, listing_plots
from .scales import Scale, linear, ratios
from .wording import shown

_WIDEST = 6  # times the usual interval: a wider one is cut short, or it would squash the rest


def forest(words: Words, estimates: Iterable[Estimate], name: str, caption: str) -> list[Plot]:
    """A plot for each layout: effect sizes, then binary outcomes' risk ratios. The first plot has `name`."""
    plots: list[Plot] = []
    for layout, rows in by_layout(list(estimates)):
        if rows := [row for row in rows if _can_be_drawn(layout.plotted, row)]:
            own_name = name + layout.plot_suffix if plots else name
            own_caption = f"{caption}: {layout.outcomes}" if layout.outcomes else caption
            plots += _forest(words, layout, rows, own_name, own_caption)
    return plots


def _is_ratio(measure: Measure) -> bool:
    return measure.null == 1


def _can_be_drawn(measure: Measure, row: Estimate) -> bool:
    value = measure.value(row)
    if row.cause or value is None:
        return False
    return value > 0 or not _is_ratio(measure)


def _forest(words: Words, layout: Layout, rows: Sequence[Estimate], name: str, caption: str) -> list[Plot]:
    outcomes = list(dict.fromkeys(row.outcome for row in rows))
    pairs = list(dict.fromkeys((row.arm, row.versus) for row in rows))
    rows = sorted(rows, key=lambda row: (outcomes.index(row.outcome), pairs.index((row.arm, row.versus))))
    measure, all_main = layout.plotted, all(row.kind == "main" for row in rows)
    entries = [_entry(words, row, measure, all_main) for row in rows]
    axis = _scale(entries, log=_is_ratio(measure))
    note = list(_how_to_read(words, layout, rows))
    if any(entry.limits and (entry.limits[0] < axis.low or entry.limits[1] > axis.high) for entry in entries):
        note.append("An arrow marks an interval that runs beyond the axis.")
    interval = "interval" if any(row.posterior for row in rows) else "CI"
    listing = Listing(
        entries=entries,
        stub="Outcome" if all_main else "Analysis",
        columns=["n", f"{measure.heading} (95%\N{NO-BREAK SPACE}{interval})"],
        scale=axis,
        axis_label=f"{measure.heading} (log scale)" if _is_ratio(measure) else measure.heading,
        reference=measure.null,
        colour=lead(words.plan.report.colour),
    )
    return listing_plots(name, caption, listing, f"Forest plot of {measure.name}s with 95% intervals.", " ".join(note))


def _how_to_read(words: Words, layout: Layout, rows: Sequence[Estimate]) -> Iterator[str]:
    if all(row.posterior for row in rows):
        kind = "credible"
    elif any(row.posterior for row in rows):
        kind = "confidence or, for Bayesian models, credible"
    else:
        kind = "confidence"
    uncorrected = ", not adjusted for multiple testing" if any(row.adjusted for row in rows) else ""
    yield f"Lines are 95% {kind} intervals{uncorrected}."

    arm, versus = "the first arm named", "the second"
    if len({(row.arm, row.versus) for row in rows}) == 1:
        arm, versus = words.the_arm(rows[0].arm), words.the_arm(rows[0].versus)
    yield (
        f"Values above {layout.plotted.null} mean that the outcome was {layout.above_null} in {arm} "
        f"than in {versus}. The column headed n gives the number analysed in each arm."
    )
    lower_is_better = {name for name, outcome in words.plan.outcomes.items() if not outcome.higher_is_better}
    if names := dict.fromkeys(row.outcome for row in rows if row.outcome in lower_is_better):
        yield f"Lower is better for {words.phrases(names)}."
    if any(role_of(row) == "contrast" for row in rows):
        yield (
            "A hollow marker is an interaction: how the effect differs from that in the first group, "
            "or for each unit of a numerical characteristic."
        )


def _entry(words: Words, row: Estimate, measure: Measure, all_main: bool) -> Entry:
    value, low, high = measure.read(row)
    assert value is not None
    outcome, colour, role = words.variable(row.outcome), lead(words.plan.report.colour), role_of(row)
    if not all_main:
        group, label = words.titled(outcome, row), words.analysis(row)
    elif words.several_comparisons:
        group, label = outcome, words.comparison(row)
    else:
        group, label = "", outcome
    text: str = numbers.interval(value, low, high, null=measure.null)
    if words.results.disclosure:  # otherwise a blank limit is one that is infinite
        text = shown(text)
    return Entry(
        group=group,
        label=label,
        value=value,
        limits=None if low is None or high is None else (low, high),
        cells=[shown(f"{numbers.count(row.n_arm)}; {numbers.count(row.n_versus)}"), text],
        marker=Pen(colour, 0, marker="s" if role == "main" else "o", size=5, hollow=role == "contrast"),
        line=Pen(colour, 1.3),
        alt=f"{label}: {text}.",
        source=row,
        bold=role == "main" and row.outcome in words.plan.primaries,
    )


def _scale(entries: Sequence[Entry], log: bool) -> Scale:
    def width(limits: tuple[float, float]) -> float:
        if not log:
            return limits[1] - limits[0]
        return math.log(limits[1]) - math.log(limits[0]) if 1e-6 < limits[0] <= limits[1] < 1e6 else math.inf

    intervals = [entry.limits for entry in entries if entry.limits and math.isfinite(width(entry.limits))]
    usual = median(map(width, intervals)) if intervals else 0
    values = [entry.value for entry in entries]
    values += [end for limits in intervals if width(limits) <= _WIDEST * usual for end in limits]
    return ratios(values) if log else linear([-0.05, 0.05, *values], most=7)
