"""The primary and secondary outcomes, and the forest plot."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from trialbook.report import figures
from trialbook.report.blocks import Block, box, cite, entries, items, paragraph
from trialbook.report.estimate_tables import (
    Column,
    effect_cell,
    estimate_tables,
    shown_in,
    tabulated,
)
from trialbook.report.lookup import (
    estimates,
    is_headline,
)
from trialbook.report.numbers import BLANK, interval, p_value, plain
from trialbook.report.phrases import absence, finding, progress, size
from trialbook.report.summary_tables import summaries
from trialbook.report.words import Words, capital
from trialbook.results.estimates import Estimate

from .conclusions import secondaries

MOST_TOLD = 3  # secondary results, in a paragraph each


def _findings(words: Words, rows: Sequence[Estimate]) -> Iterator[Block]:
    for row in rows:
        exploratory = "This comparison is exploratory." * (not is_headline(words.results, row))
        yield paragraph(*finding(words, row), exploratory)


def _outcomes(words: Words, primary: bool) -> list[Block]:
    name = "primary" if primary else "secondary"
    if words.plan.descriptive_only:
        own = [row for row in words.results.outcome_summaries if (row.variable in words.plan.primaries) == primary]
        table = summaries(words, own, name, f"{name.capitalize()} outcomes by arm")
        return [paragraph(cite("", table, " describes each arm. The arms are not compared.")), table] if own else []
    rows = [row for row in estimates(words.results, "main") if (row.outcome in words.plan.primaries) == primary]
    tables = estimate_tables(words, rows, name, f"{name.capitalize()} analysis", raw=True)
    warnings = list(
        dict.fromkeys(note.text for row in rows if primary and not row.failure for note in row.remarks if note.warning)
    )
    spoken = list(_findings(words, rows)) if primary or len(rows) <= MOST_TOLD else _in_brief(words, rows)
    worded = {note.text: words.note(note) for row in rows for note in row.remarks}
    flagged = [box("warning", items(worded[text] for text in warnings))] if warnings else []
    return [*spoken, *flagged, *shown_in(tables, "each arm’s results"), *tables]


def _in_brief(words: Words, rows: Sequence[Estimate]) -> list[Block]:
    """Many outcomes, each in a line."""
    told: dict[str, list[str]] = {}
    for row in (row for row in rows if is_headline(words.results, row)):
        text = absence(row).lower() if row.estimate is None else size(row)
        text += f", equivalent to {progress(row.months)}" if row.months is not None else ""
        text = f"{words.comparison(row)}: {text}" if words.several_comparisons else capital(text)
        lower = " (lower is better)" * (not words.plan.outcomes[row.outcome].higher_is_better)
        told.setdefault(words.variable(row.outcome) + lower, []).append(f"{text}.")
    overall = secondaries(words, [row for row in rows if is_headline(words.results, row)])
    return [
        paragraph(*overall),
        entries((name, " ".join(own)) for name, own in told.items()),
    ]


def primary(words: Words) -> list[Block]:
    return [*_outcomes(words, primary=True), *_multiplicity(words)]


def secondary(words: Words) -> list[Block]:
    return _outcomes(words, primary=False)


def _multiplicity(words: Words) -> list[Block]:
    rows = [row for row in words.results.estimates if row.adjusted]
    if not rows:
        return []

    def shown(row: Estimate, low: float | None, high: float | None) -> str:
        """A binary outcome's coefficient and limits, on the scale that a reader knows."""
        logistic = row.model.estimator == "logistic"
        three = (
            None if v is None else math.exp(min(v, 700)) if logistic else 100 * v for v in (row.estimate, low, high)
        )
        value, lower, upper = three
        return (
            f"Odds ratio {interval(value, lower, upper)}" if logistic else f"{interval(value, lower, upper, 1)} points"
        )

    def widened(row: Estimate) -> str:
        assert row.adjusted
        if row.model.binary:
            return shown(row, row.adjusted.ci_low, row.adjusted.ci_high)
        return interval(row.effect_size, row.adjusted.effect_low, row.adjusted.effect_high)

    columns: list[Column] = [
        (
            ("Unadjusted", "Effect (95% CI)"),
            lambda row: shown(row, row.ci_low, row.ci_high) if row.model.binary else effect_cell(row),
        ),
        (("Unadjusted", "p"), lambda row: p_value(row.p)),
        (("Adjusted", "Level"), lambda row: f"{plain(100 * row.adjusted.level) if row.adjusted else BLANK}%"),
        (("Adjusted", "Effect (CI)"), widened),
        (("Adjusted", "p"), lambda row: p_value(row.adjusted.p if row.adjusted else None)),
    ]
    caption = f"Headline comparisons with the {(words.plan.design.multiplicity or '').capitalize()} correction"
    notes = ["The effect on a score is an effect size."] * any(not row.model.binary for row in rows)
    return [tabulated(words, rows, columns, "multiplicity", caption, notes, annotated=False)]


def forest(words: Words) -> list[Block]:
    """A forest plot of the main analyses, and of every further analysis of a primary outcome."""
    rows = [
        row
        for row in words.results.estimates
        if row.kind == "main"
        or (
            row.outcome in words.plan.primaries
            and is_headline(words.results, row)
            and row.kind != "interaction"
            and not row.dose
        )
    ]
    return list(figures.forest(words, rows, "forest", "Estimates of impact, with 95% intervals"))
