"""The primary and secondary outcomes, and the forest plot."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.report import figures
from trialbook.report.blocks import Block, box, cite, entries, items, paragraph
from trialbook.report.estimate_tables import Column, estimate_tables, tabulated
from trialbook.report.lookup import estimates, is_headline, is_primary_headline, is_secondary, role_of
from trialbook.report.numbers import BLANK, p_value, plain_percent
from trialbook.report.phrases import equivalent_progress, finding, missing_result, size
from trialbook.report.scales import scale_of
from trialbook.report.scales.measures import EFFECT_SIZE
from trialbook.report.summary_tables import summaries
from trialbook.report.words import Words, capital
from trialbook.results.estimates import Estimate

from .conclusions import secondaries

MOST_TOLD = 3  # secondary results, in a paragraph each


def primary(words: Words) -> list[Block]:
    outcomes = words.plan.primaries
    if words.plan.descriptive_only:
        return _described(words, outcomes, "primary")
    rows = [row for row in estimates(words.results, "main") if row.outcome in outcomes]
    return [*_in_full(words, rows), *_warnings(words, rows), *_tables(words, rows, "primary"), *_multiplicity(words)]


def secondary(words: Words) -> list[Block]:
    outcomes = [name for name in words.plan.outcomes if name not in words.plan.primaries]
    if words.plan.descriptive_only:
        return _described(words, outcomes, "secondary")
    rows = [row for row in estimates(words.results, "main") if row.outcome in outcomes]
    findings = [row for row in rows if is_secondary(words, row)]
    told = _in_full(words, findings) if len(findings) <= MOST_TOLD else _in_brief(words, findings)
    told += [paragraph(_as_a_check(words, row)) for row in rows if row not in findings]
    return [*told, *_tables(words, rows, "secondary")]


def _as_a_check(words: Words, row: Estimate) -> str:
    analysis = f"the analysis of {words.phrase(row.outcome)}{words.for_comparison(row)}"
    return missing_result(words, row) or f"As a check, {analysis} gave {size(row)}."


def _described(words: Words, outcomes: Sequence[str], name: str) -> list[Block]:
    rows = [row for row in words.results.outcome_summaries if row.variable in outcomes]
    if not rows:
        return []
    table = summaries(words, rows, name, f"{capital(name)} outcomes by arm")
    return [paragraph(cite("", table, " describes each arm. The arms are not compared.")), table]


def _tables(words: Words, rows: Sequence[Estimate], name: str) -> list[Block]:
    return estimate_tables(words, rows, name, f"{capital(name)} analysis", raw=True)


def _in_full(words: Words, rows: Sequence[Estimate]) -> list[Block]:
    blocks: list[Block] = []
    for row in rows:
        sentences = finding(words, row)
        if not is_headline(words.results, row):
            sentences.append("This comparison is exploratory.")
        blocks.append(paragraph(*sentences))
    return blocks


def _in_brief(words: Words, rows: Sequence[Estimate]) -> list[Block]:
    """Many outcomes, each in a line."""
    rows = [row for row in rows if is_headline(words.results, row)]
    by_outcome: dict[str, list[str]] = {}
    for row in rows:
        outcome = words.variable(row.outcome)
        if not words.plan.outcomes[row.outcome].higher_is_better:
            outcome += " (lower is better)"
        measure = scale_of(row).leading(row)
        subject = f"the {measure.name}"
        if comparing := words.for_comparison(row, "for {}, "):
            subject = f"{comparing}{subject} for {words.phrase(row.outcome)}"
        result = f"{subject} was {measure.with_limits(row)}{equivalent_progress(row)}."
        sentence = missing_result(words, row) or capital(result)
        by_outcome.setdefault(outcome, []).append(sentence)
    lines = ((outcome, " ".join(sentences)) for outcome, sentences in by_outcome.items())
    return [paragraph(*secondaries(words, rows)), entries(lines)]


def _warnings(words: Words, rows: Sequence[Estimate]) -> list[Block]:
    """A row with no result has given its reason already."""
    warnings = {note.text: note for row in rows if not row.cause for note in row.remarks if note.warning}
    return [box("warning", items(map(words.note, warnings.values())))] if warnings else []


def _multiplicity(words: Words) -> list[Block]:
    rows = [row for row in words.results.estimates if row.adjusted]
    if not rows:
        return []
    columns: list[Column] = [
        (("Unadjusted", "Effect (95% CI)"), lambda row: scale_of(row).corrected_cell(row, False)),
        (("Unadjusted", "p"), lambda row: p_value(row.p)),
        (("Adjusted", "Level"), lambda row: plain_percent(row.adjusted.level) if row.adjusted else BLANK),
        (("Adjusted", "Effect (CI)"), lambda row: scale_of(row).corrected_cell(row, True)),
        (("Adjusted", "p"), lambda row: p_value(row.adjusted.p) if row.adjusted else BLANK),
    ]
    caption = f"Headline comparisons with the {capital(words.plan.design.multiplicity or '')} correction"
    notes = []
    if any(scale_of(row).main is EFFECT_SIZE for row in rows):
        notes.append("The effect on a score is an effect size.")
    return [tabulated(words, rows, columns, "multiplicity", caption, notes, annotated=False)]


def forest(words: Words) -> list[Block]:
    """A forest plot of the main analyses, and of every further analysis of a primary outcome."""
    rows = []
    for row in words.results.estimates:
        of_the_whole_programme = role_of(row) in ("check", "other effect") and not row.dose
        if role_of(row) == "main" or (of_the_whole_programme and is_primary_headline(words.results, row)):
            rows.append(row)
    return list(figures.forest(words, rows, "forest", "Estimates of impact, with 95% intervals"))
