"""Posterior probabilities, and checks on the sampler and the model."""

from __future__ import annotations

from dataclasses import replace

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words, listed
from trialbook.results.estimates import Estimate, Posterior, PredictiveCheck

from .bars import Bars, bins_note, narrowest
from .charts import Area, Chart, Curve, Panel, plots, upright
from .colours import MOST_SERIES, TEXT, Pen, lead, series, tint
from .scales import linear
from .sheet import rectangle
from .wording import sentences, shown

_MARKERS = "osD^vP"


def _main(words: Words) -> list[tuple[Estimate, Posterior]]:
    rows = words.results.estimates
    return [(row, row.posterior) for row in rows if row.kind == "main" and row.posterior and not row.failure]


def posterior(words: Words) -> list[Plot]:
    drawn = [(row, found) for row, found in _main(words) if found.curve]
    lower = dict.fromkeys(row.outcome for row, _ in drawn if not words.plan.outcomes[row.outcome].higher_is_better)
    note = sentences(
        "Each curve gives the probability, under the model and its priors, that the effect size is greater than the "
        "value on the horizontal axis.",
        f"Lower is better for {words.variables(lower)}." * bool(lower),
    )
    charts = [_exceeding(words, row, found) for row, found in drawn]
    return plots("posterior", "Posterior probability that the effect size exceeds each value", charts, note)


def _exceeding(words: Words, row: Estimate, found: Posterior) -> Chart:
    colour, title = lead(words.plan.report.colour), words.titled(words.variable(row.outcome), row)
    # The thresholds are points of the same curve, and may lie beyond its grid.
    points, y = sorted({*found.curve, *found.exceeds}), linear([0, 1], pad=0.03)
    stated = [
        (point, f"above {numbers.plain(point[0], 3)}: {numbers.probability(point[1])}") for point in found.exceeds
    ]
    markers = [
        Curve([point], Pen(TEXT, 0, marker=_MARKERS[i], hollow=True), text.capitalize())
        for i, (point, text) in enumerate(stated[: len(_MARKERS)])
    ]
    return Chart(
        title=title,
        x=linear((size for size, _ in points), pad=0.03, most=7),
        x_label="Effect size",
        y_label="Probability of a greater effect size",
        panels=[Panel(y, [upright(0, y), Curve(points, Pen(colour, 1.6)), *markers])],
        alt=f"{title}. Curve of the probability that the effect size is {listed(text for _, text in stated)}.",
        source=[row],
    )


def chains(words: Words) -> list[Plot]:
    checks = [check for check in words.results.predictive_checks if check.edges and check.counts]
    return [
        *plots(
            "chains",
            "Trace plots for the difference between the arms",
            [_trace(words, row, found) for row, found in _main(words) if any(found.trace)],
            "Chains that overlap with no trend, and an R-hat near 1, suggest that the sampler has converged. The draws "
            "are thinned for plotting. R-hat and the effective number of draws are the worst of those checked.",
        ),
        *plots(
            "posterior_predictive",
            "Observed outcomes, and data simulated from the model",
            [_predictive(words, check) for check in checks],
            sentences(
                "Where the model describes the data well, the observed counts lie mostly within the bands.",
                bins_note(words, (check.edges for check in checks)),
            ),
        ),
    ]


def _trace(words: Words, row: Estimate, found: Posterior) -> Chart:
    colour, title = lead(words.plan.report.colour), words.titled(words.variable(row.outcome), row)
    checks = f"R-hat {shown(numbers.number(found.r_hat, 3))}; effective draws {shown(numbers.count(found.ess))}"
    keyed = len(found.trace) <= MOST_SERIES
    curves = [
        Curve(list(enumerate(chain, 1)), replace(series(colour, i), width=0.6), f"Chain {i + 1}" * keyed)
        for i, chain in enumerate(found.trace)
    ]
    return Chart(
        title=title,
        x=linear([1, max(map(len, found.trace))], pad=0.01, whole=True),
        x_label="Draw, after thinning",
        y_label=f"Difference ({checks})",
        panels=[Panel(linear(value for chain in found.trace for value in chain), curves)],
        alt=f"{title}. Trace plot of {numbers.spelt(len(found.trace))} chains: {checks}.",
        source=[row],
        height=105,
    )


def _predictive(words: Words, check: PredictiveCheck) -> Chart:
    colour, title = lead(words.plan.report.colour), words.titled(words.variable(check.outcome), check)
    unit = narrowest([check.edges])
    observed, low, high = (Bars.of(check.edges, own, 1, unit) for own in (check.counts, check.low, check.high))
    bands = [
        rectangle(a, top or 0, b, foot or 0) for (a, b, foot), (_, _, top) in zip(low.bars, high.bars, strict=True)
    ]
    marks = [
        Area(bands, tint(colour, 0.35), "Middle 90% of simulations"),
        *observed.outlined(Pen(TEXT, 1.2), "Observed"),
    ]
    within = [a <= n <= b for n, a, b in zip(check.counts, check.low, check.high, strict=False) if n is not None]
    return Chart(
        title=title,
        x=linear(check.edges, pad=0.01, whole=unit >= 1),
        x_label="Score",
        y_label=f"Number of {words.units(words.plan.outcomes[check.outcome].table)}",
        panels=[Panel(linear([0, 1.06 * max(observed.tallest, high.tallest, 1)], pad=0, most=5), marks)],
        alt=f"{title}. The observed count is within the simulated band in {sum(within)} of {len(within)} bins shown.",
        source=[check],
        height=115,
    )
