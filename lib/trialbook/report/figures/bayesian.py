"""Posterior probabilities, and checks on the sampler and the model."""

from __future__ import annotations

from dataclasses import replace

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words, listed
from trialbook.results.estimates import Estimate, Posterior, PredictiveCheck

from .bars import Bars, bins_note, narrowest_bin
from .charts import Area, Chart, Curve, Panel, vertical_line
from .colours import MOST_SERIES, TEXT, Pen, lead, series, tint
from .frames import chart_plots
from .scales import linear
from .sheet import rectangle
from .wording import sentences, shown

_THRESHOLD_MARKERS = "osD^vP"


def _main_posteriors(words: Words) -> list[tuple[Estimate, Posterior]]:
    rows = words.results.estimates
    return [(row, row.posterior) for row in rows if row.kind == "main" and row.posterior and not row.cause]


def posterior(words: Words) -> list[Plot]:
    with_curves = [(row, summary) for row, summary in _main_posteriors(words) if summary.curve]
    charts = [_exceedance_chart(words, row, summary) for row, summary in with_curves]
    any_downwards = any(summary.falls_below for _, summary in with_curves)
    beyond = "better" if any_downwards else "greater"
    note = (
        f"Each curve gives the probability, under the model and its priors, that the effect size is {beyond} than the "
        "value on the horizontal axis."
    )
    outcomes = dict.fromkeys(row.outcome for row, _ in with_curves)
    caption = "Posterior probability that the effect size exceeds each value"
    if lower_is_better := [name for name in outcomes if not words.plan.outcomes[name].higher_is_better]:
        note += f" Lower is better for {words.phrases(lower_is_better)}."
    if any_downwards:
        caption = "Posterior probability that the effect size is better than each value"
    return chart_plots("posterior", caption, charts, note)


def _exceedance_chart(words: Words, row: Estimate, summary: Posterior) -> Chart:
    title = words.titled(words.variable(row.outcome), row)
    # The thresholds are points of the same curve, and may lie beyond its grid.
    points, marked = sorted({*summary.curve, *summary.exceeds}), summary.exceeds
    side, comparative = "above", "greater"
    if summary.falls_below:
        marked, side, comparative = summary.falls_below, "below", "lower"
        points = sorted({*((size, 1 - chance) for size, chance in summary.curve), *marked})
    curve = Curve(points, Pen(lead(words.plan.report.colour), 1.6))
    readings = [f"{side} {numbers.plain(size, 3)}: {numbers.probability(chance)}" for size, chance in marked]
    markers = [
        Curve([point], Pen(TEXT, 0, marker=marker, hollow=True), reading.capitalize())
        for point, reading, marker in zip(marked, readings, _THRESHOLD_MARKERS, strict=False)
    ]
    y = linear([0, 1], pad=0.03)
    return Chart(
        title=title,
        x=linear((size for size, _ in points), pad=0.03, most=7),
        x_label="Effect size",
        y_label=f"Probability of a {comparative} effect size",
        panels=[Panel(y, [vertical_line(0, y), curve, *markers])],
        alt=f"{title}. Curve of the probability that the effect size is {listed(readings)}.",
        source=[row],
    )


def chains(words: Words) -> list[Plot]:
    return _trace_plots(words) + _predictive_plots(words)


def _trace_plots(words: Words) -> list[Plot]:
    charts = [_trace_chart(words, row, summary) for row, summary in _main_posteriors(words) if any(summary.trace)]
    note = (
        "Chains that overlap with no trend, and an R-hat near 1, suggest that the sampler has converged. Only a "
        "selection of the draws is plotted. R-hat and the effective number of draws are the worst values among the "
        "parameters checked."
    )
    return chart_plots("chains", "Trace plots for the difference between the arms", charts, note)


def _trace_chart(words: Words, row: Estimate, summary: Posterior) -> Chart:
    title = words.titled(words.variable(row.outcome), row)
    checks = f"R-hat {shown(numbers.number(summary.r_hat, 3))}; effective draws {shown(numbers.count(summary.ess))}"
    pens_are_distinct = len(summary.trace) <= MOST_SERIES
    curves = []
    for index, chain in enumerate(summary.trace):
        pen = replace(series(lead(words.plan.report.colour), index), width=0.6)
        label = f"Chain {index + 1}" if pens_are_distinct else ""
        curves.append(Curve(list(enumerate(chain, 1)), pen, label))
    return Chart(
        title=title,
        x=linear([1, max(map(len, summary.trace))], pad=0.01, whole=True),
        x_label="Draw, after thinning",
        y_label=f"Difference ({checks})",
        panels=[Panel(linear(draw for chain in summary.trace for draw in chain), curves)],
        alt=f"{title}. Trace plot of {numbers.spelt(len(summary.trace))} chains: {checks}.",
        source=[row],
        height=105,
    )


def _predictive_plots(words: Words) -> list[Plot]:
    checks = [check for check in words.results.predictive_checks if check.edges and check.counts]
    charts = [_predictive_chart(words, check) for check in checks]
    note = sentences(
        "Where the model describes the data well, the observed counts lie mostly within the bands.",
        bins_note(words, (check.edges for check in checks)),
    )
    return chart_plots("posterior_predictive", "Observed outcomes, and data simulated from the model", charts, note)


def _predictive_chart(words: Words, check: PredictiveCheck) -> Chart:
    title = words.titled(words.variable(check.outcome), check)
    unit = narrowest_bin([check.edges])
    observed = Bars.of(check.edges, check.counts, 1, unit)
    lows = Bars.of(check.edges, check.low, 1, unit)
    highs = Bars.of(check.edges, check.high, 1, unit)
    bands = [
        rectangle(low.left, high.height or 0, low.right, low.height or 0)
        for low, high in zip(lows.bars, highs.bars, strict=True)
    ]
    marks = [
        Area(bands, tint(lead(words.plan.report.colour), 0.35), "Middle 90% of simulations"),
        *observed.outlined(Pen(TEXT, 1.2), "Observed"),
    ]
    bins = zip(check.counts, check.low, check.high, strict=False)
    within = [low <= count <= high for count, low, high in bins if count is not None]
    return Chart(
        title=title,
        x=linear(check.edges, pad=0.01, whole=unit >= 1),
        x_label="Score",
        y_label=f"Number of {words.units(words.plan.outcomes[check.outcome].table)}",
        panels=[Panel(linear([0, 1.06 * max(observed.tallest, highs.tallest, 1)], pad=0, most=5), marks)],
        alt=f"{title}. The observed count is within the simulated band in {sum(within)} of {len(within)} bins shown.",
        source=[check],
        height=115,
    )
