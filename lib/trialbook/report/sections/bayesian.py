"""Posterior probabilities, the comparison of models, and the joint model."""

from __future__ import annotations

from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.estimate_tables import CREDIBLE, Column, Notes, estimate_tables, tabulated
from trialbook.report.lookup import bettering, counts_downwards, estimates
from trialbook.report.numbers import BLANK, combined, count, interval, number, plain, probability
from trialbook.report.scales.measures import EFFECT_SIZE
from trialbook.report.words import Words, spelt_out
from trialbook.results.estimates import Estimate, Rung


def bayesian(words: Words) -> list[Block]:
    return [*_probabilities(words), *_ladder(words), *_joint(words)]


def _probabilities(words: Words) -> list[Block]:
    rows = [row for row in estimates(words.results, "main", "sensitivity", "imputed") if row.posterior]
    if not rows:
        return []

    downwards = list(dict.fromkeys(row.outcome for row in rows if counts_downwards(row)))
    heading = "Probability of a benefit greater than" if downwards else "Probability of exceeding"

    def above(threshold: float) -> Column:
        return (heading, plain(threshold, 4)), lambda row: probability(bettering(row, threshold))

    def classical(row: Estimate) -> str:
        return interval(*row.posterior.classical) if row.posterior and row.posterior.classical else BLANK

    thresholds = sorted({threshold for row in rows if row.posterior for threshold, _ in row.posterior.exceeds})
    columns: list[Column] = [
        (("Effect size", "Bayesian (95% CrI)"), EFFECT_SIZE.cell),
        (("Effect size", "Classical (95% CI)"), classical),
        *map(above, thresholds),
        (("Chains", "R-hat"), lambda row: number(row.posterior.r_hat if row.posterior else None, 3)),
        (("Chains", "Effective draws"), lambda row: count(row.posterior.ess if row.posterior else None)),
    ]
    notes = [
        "R-hat and the effective number of draws are the worst values among the effect and the variances.",
        CREDIBLE,
    ]
    if downwards:
        notes.append(f"Lower is better for {words.phrases(downwards)}, where a benefit is a negative effect size.")
    caption = "Posterior probabilities of the effect size"
    table = tabulated(words, rows, columns, "posterior", caption, notes, annotated=False)
    event = "of a benefit greater than each threshold" if downwards else "that each effect size exceeds a threshold"
    text = f" gives the probability {event}, with the classical interval beside the credible one."
    return [paragraph(cite("", table, text)), table, *figures.posterior(words)]


def _rung_cells(rung: Rung) -> list[str]:
    if rung.cause:
        return [BLANK] * 5
    elpd = combined("{elpd} ({SE})", elpd=number(rung.elpd, 1), SE=number(rung.se, 1))
    gap = combined("{difference} ({SE})", difference=number(rung.difference, 1), SE=number(rung.difference_se, 1))
    return [count(rung.n), elpd, number(rung.p_loo, 1), "Best" if rung.difference == 0 else gap, number(rung.max_k)]


def _ladder(words: Words) -> list[Block]:
    rungs, marks = words.results.ladder, Notes()
    if not rungs:
        return []
    lines = []
    for rung in rungs:
        caveats = [words.note(rung.cause)] if rung.cause else []
        if rung.high_k:
            caveats.append("Some Pareto k values are too high for this model’s estimate to be relied on.")
        lines.append(Line(spelt_out(rung.name) + marks.marks(caveats), _rung_cells(rung), words.which(rung)))
    columns = ["n", "elpd (SE)", "Effective parameters", "Difference from the best (SE)", "Largest Pareto k"]
    notes = ["elpd: expected log predictive density. Higher is better; a difference within about two SEs is not clear."]
    caption = f"Models compared by leave-one-out cross-validation: {words.variable(words.plan.primary)}"
    table = Table("ladder", caption, "Model", columns, lines, [*notes, *marks.lines()], rungs)
    return [paragraph(cite("", table, " compares how well each model predicts a score that it has not seen.")), table]


def _joint(words: Words) -> list[Block]:
    rows, quantities = estimates(words.results, "joint"), words.results.joint
    if not rows:
        return []
    lines = []
    for row in quantities:
        first, second = words.variable(row.first), words.variable(row.second)
        label = f"Effect size for {first}, less that for {second}"
        if row.quantity == "correlation":
            label = f"Correlation: {words.level(row.level or '')} level"
        group = words.titled(f"{first} and {second}", row)
        lines.append(Line(label, [interval(row.value, row.ci_low, row.ci_high)], group))
    caption, columns = "How the outcomes are related in the joint model", ["Posterior mean (95% credible interval)"]
    text = (
        f"A joint model was also fitted to {words.phrases(words.plan.bayes.joint)}. It includes "
        f"{words.pupils} who lack some of these outcomes."
    )
    blocks = [paragraph(text), *estimate_tables(words, rows, "joint", "Effects from the joint model")]
    if lines:
        blocks.append(Table("joint_relations", caption, "Quantity", columns, lines, source=quantities))
    return blocks
