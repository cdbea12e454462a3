"""Where the variance lies, and whether the models' assumptions about it hold."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Table, paragraph
from trialbook.report.estimate_tables import Column, Notes, tabulated
from trialbook.report.lookup import estimates
from trialbook.report.numbers import BLANK, count, interval, number, percent, places_for
from trialbook.report.words import Words, listed
from trialbook.results.estimates import Estimate

_MODELS = {
    "empty": "Empty model",
    "adjusted": "Adjusted model",
    "empty_nested": "Empty model, with a further level",
    "adjusted_nested": "Adjusted model, with a further level",
    "anova": "One-way ANOVA",
    "empty_posterior": "Empty model, Bayesian",
    "adjusted_posterior": "Adjusted model, Bayesian",
}


def _icc_sentences(words: Words) -> Iterator[str]:
    results, shares = words.results, []
    for row in results.iccs:
        leading = row.variable in words.plan.primaries or any(
            c.baseline == row.variable and c.outcome == words.plan.primary for c in results.correlations
        )
        if leading and row.model == "empty" and row.level == words.plan.design.cluster and row.icc is not None:
            shares.append(f"{percent(row.icc)} for {words.variable(row.variable)}")
    if shares:
        yield f"By the empty model, the share of variance that lies between {words.clusters} is {listed(shares)}."
    for pair in results.correlations:
        if pair.outcome in words.plan.primaries and pair.r is not None:
            names = words.variables((pair.baseline, pair.outcome))
            yield f"The correlation between {names} is {number(pair.r)}."


def iccs(words: Words) -> list[Block]:
    results, marks = words.results, Notes()
    blocks: list[Block] = [paragraph(*sentences)] if (sentences := list(_icc_sentences(words))) else []
    lines = []
    for row in results.iccs:
        places = places_for(row.residual) + 1
        cells = [words.level(row.level), count(row.n), number(row.variance, places), number(row.residual, places)]
        label = _MODELS[row.model] + marks.marks(filter(None, [words.note(row.cause)]))
        lines.append(Line(label, [*cells, interval(row.icc, row.ci_low, row.ci_high, 3)], words.variable(row.variable)))
    if lines:
        columns: list[str | tuple[str, str]] = [
            "Level",
            "n",
            ("Variance", "At this level"),
            ("Variance", "Residual"),
            "ICC (95% CI)",
        ]
        notes = ["The ICC is that level’s share of the total variance, in the scores as they stand."]
        if words.plan.outcomes[words.plan.primary].type == "binary":
            notes.append(
                "For the binary outcome it is from a linear model of the 0s and 1s, not on the logistic scale."
            )
        notes += ["A Bayesian row has a credible interval."] * any("posterior" in row.model for row in results.iccs)
        caption = "Intra-cluster correlations (ICCs)"
        blocks.append(Table("iccs", caption, "Model", columns, lines, [*notes, *marks.lines()], results.iccs))
    if rows := results.correlations:
        between = any(row.r_cluster is not None for row in rows)
        lines = [
            Line(
                words.variable(row.outcome),
                [words.variable(row.baseline), count(row.n), number(row.r), *[number(row.r_cluster)] * between],
            )
            for row in rows
        ]
        columns = ["Baseline", "n", "Correlation", *[f"Among {words.cluster} means"] * between]
        blocks.append(
            Table(
                "correlations", "Correlations of outcomes with their baselines", "Outcome", columns, lines, source=rows
            )
        )
    return [*blocks, *_components(words)]


def _components(words: Words) -> list[Block]:
    rows = [row for row in estimates(words.results, "main") if len(row.variances) > 1]
    levels = sorted(dict.fromkeys(name for row in rows for name in row.variances), key=lambda name: name == "residual")

    def column(level: str) -> Column:
        def cell(row: Estimate) -> str:
            variance, whole = row.variances.get(level), sum(filter(None, row.variances.values()))
            return (
                BLANK
                if variance is None
                else f"{number(variance, places_for(whole) + 1)} ({percent(variance / whole)})"
            )

        return ("Variance (share of the total)", "Residual" if level == "residual" else words.level(level)), cell

    caption = "Variance that remains at each level of the main models"
    return [tabulated(words, rows, list(map(column, levels)), "variances", caption, annotated=False)] if rows else []


def diagnostics(words: Words) -> list[Block]:
    return [*figures.qq(words), *figures.chains(words)]
