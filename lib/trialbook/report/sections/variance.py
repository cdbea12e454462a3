"""Where the variance lies, and whether the models' assumptions about it hold."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Table, paragraph
from trialbook.report.estimate_tables import Column, Notes, tabulated
from trialbook.report.lookup import estimates
from trialbook.report.numbers import BLANK, combined, count, interval, number, percent, places_for
from trialbook.report.words import Words, listed
from trialbook.results.estimates import Estimate, Icc


@dataclass(frozen=True)
class _IccModel:
    label: str
    bayesian: bool


_LINEAR_IN = {
    "binary": "the 0s and 1s, and is not on the logistic scale",
    "count": "the counts, and is not on the log scale",
}
_ICC_MODELS = {
    "empty": _IccModel("Empty model", bayesian=False),
    "adjusted": _IccModel("Adjusted model", bayesian=False),
    "empty_nested": _IccModel("Empty model, with a further level", bayesian=False),
    "adjusted_nested": _IccModel("Adjusted model, with a further level", bayesian=False),
    "anova": _IccModel("One-way ANOVA", bayesian=False),
    "empty_posterior": _IccModel("Empty model, Bayesian", bayesian=True),
    "adjusted_posterior": _IccModel("Adjusted model, Bayesian", bayesian=True),
}


def iccs(words: Words) -> list[Block]:
    results = words.results
    blocks: list[Block] = []
    if sentences := [*_icc_sentence(words), *_correlation_sentences(words)]:
        blocks.append(paragraph(*sentences))
    if results.iccs:
        blocks.append(icc_table(words))
    if results.correlations:
        blocks.append(_correlation_table(words))
    if multilevel := [row for row in estimates(results, "main") if len(row.variances) > 1]:
        blocks.append(_components_table(words, multilevel))
    return blocks


def diagnostics(words: Words) -> list[Block]:
    return [*figures.qq(words), *figures.chains(words)]


def _icc_sentence(words: Words) -> Iterator[str]:
    """On the primary outcomes, and the first one's baselines."""
    plan, results = words.plan, words.results
    baselines = [row.baseline for row in results.correlations if row.outcome == plan.primary]
    shares = []
    for row in results.iccs:
        is_leading = row.variable in plan.primaries or row.variable in baselines
        is_between_clusters = row.model == "empty" and row.level == plan.design.cluster
        if is_leading and is_between_clusters and row.icc is not None:
            shares.append(f"{percent(row.icc)} for {words.phrase(row.variable)}")
    if shares:
        share = f"the share of the variance that lay between {words.clusters}"
        yield f"In a model with no predictors, {share} was {listed(shares)}."


def _correlation_sentences(words: Words) -> Iterator[str]:
    for row in words.results.correlations:
        if row.outcome in words.plan.primaries and row.r is not None:
            yield f"The correlation between {words.phrases((row.baseline, row.outcome))} was {number(row.r)}."


def icc_table(words: Words) -> Table:
    rows, lettered_notes = words.results.iccs, Notes()
    lines = []
    for row in rows:
        label = _ICC_MODELS[row.model].label
        if row.cause:
            label += lettered_notes.marks([words.note(row.cause)])
        lines.append(Line(label, _icc_cells(words, row), words.variable(row.variable)))
    columns: list[str | tuple[str, str]] = [
        "Level",
        "n",
        ("Variance", "At this level"),
        ("Variance", "Residual"),
        "ICC (95% CI)",
    ]
    notes = [*_icc_notes(words), *lettered_notes.lines()]
    return Table("iccs", "Intra-cluster correlations (ICCs)", "Model", columns, lines, notes, rows)


def _icc_cells(words: Words, row: Icc) -> list[str]:
    places = places_for(row.residual) + 1
    return [
        words.level(row.level),
        count(row.n),
        number(row.variance, places),
        number(row.residual, places),
        interval(row.icc, row.ci_low, row.ci_high, 3, null=None),
    ]


def _icc_notes(words: Words) -> Iterator[str]:
    yield "Each ICC is the share of the outcome’s total variance that lies at the level shown."
    if any(row.model.transform != "none" for row in words.results.estimates):
        yield "The ICCs are calculated from the untransformed outcome."
    for name, outcome in words.plan.outcomes.items():
        if outcome.type != "continuous" and any(row.variable == name for row in words.results.iccs):
            yield f"For {words.phrase(name)}, the ICC is from a linear model of {_LINEAR_IN[outcome.type]}."
    if any(_ICC_MODELS[row.model].bayesian for row in words.results.iccs):
        yield "Bayesian estimates have credible intervals."


def _correlation_table(words: Words) -> Table:
    rows = words.results.correlations
    has_cluster_means = any(row.r_cluster is not None for row in rows)
    columns = ["Baseline", "n", "Correlation"]
    if has_cluster_means:
        columns.append(f"Among {words.cluster} means")
    lines = []
    for row in rows:
        cells = [words.variable(row.baseline), count(row.n), number(row.r)]
        if has_cluster_means:
            cells.append(number(row.r_cluster))
        lines.append(Line(words.variable(row.outcome), cells))
    caption = "Correlations of outcomes with their baselines"
    return Table("correlations", caption, "Outcome", columns, lines, source=rows)


def _components_table(words: Words, rows: Sequence[Estimate]) -> Table:
    levels = dict.fromkeys(level for row in rows for level in row.variances)
    residual_last = sorted(levels, key=lambda level: level == "residual")
    columns = [_component_column(words, level) for level in residual_last]
    caption = "Variance that remains at each level of the main models"
    return tabulated(words, rows, columns, "variances", caption, annotated=False)


def _component_column(words: Words, level: str) -> Column:
    heading = "Residual" if level == "residual" else words.level(level)
    return ("Variance (share of the total)", heading), lambda row: _component_cell(row, level)


def _component_cell(row: Estimate, level: str) -> str:
    variance = row.variances.get(level)
    if variance is None:
        return BLANK
    total = sum(component or 0 for component in row.variances.values())
    places = places_for(total) + 1
    if "residual" not in row.variances:  # as in a model of odds or counts, whose total is not the outcome's variance
        return number(variance, places)
    return combined("{variance} ({share})", variance=number(variance, places), share=percent(variance / total))
