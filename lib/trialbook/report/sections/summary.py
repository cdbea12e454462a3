"""The executive summary."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import get_args

from trialbook.errors import plural
from trialbook.plan.reporting import Threat
from trialbook.report.accounting import unlisted_in_words
from trialbook.report.blocks import Block, Line, Table, paragraph, rating
from trialbook.report.estimate_tables import CREDIBLE, Notes, all_bayesian, certainty, limits_name
from trialbook.report.lookup import (
    awarded_to,
    checks,
    cost_of,
    fsm_estimates,
    headlines,
    is_primary_headline,
    padlocks_of,
    rated_estimate,
    security_of,
)
from trialbook.report.numbers import (
    BLANK,
    count,
    limits,
    months,
    number,
    percent,
    plain,
    plain_percent,
    pounds,
    spelt,
    total,
)
from trialbook.report.people import in_level
from trialbook.report.phrases import (
    caveats,
    complier_effect,
    missing_result,
    p_equals,
    padlocks_in_words,
    rating_name,
    threats_in_words,
)
from trialbook.report.scales import by_layout, heading_of, scale_of
from trialbook.report.scales.measures import EFFECT_SIZE
from trialbook.report.words import Words, capital
from trialbook.results.estimates import Estimate
from trialbook.results.ratings import SecurityRating

from .agreement import agreement


def _provisional(words: Words) -> bool:
    return any(awarded_to(words, row) is None for row in words.results.ratings)


def security(words: Words) -> list[Block]:
    ratings = words.results.ratings
    if not ratings:
        return []
    return [*(paragraph(*_rating_in_words(words, row)) for row in ratings), paragraph(*_threats(words, ratings[0]))]


def _rating_in_words(words: Words, row: SecurityRating) -> Iterator[str]:
    table, rated = words.plan.outcomes[row.outcome].table, rated_estimate(words, row)
    who = words.units(table)
    subject = "The finding" if row.group or words.several_comparisons else "The primary finding"
    if len(words.plan.primaries) > 1:
        subject += f" on {words.phrase(row.outcome)}"
    subject += words.for_comparison(row)
    if row.group is not None and rated and rated.sample.level:
        who = in_level(words, table, rated.sample.level.variable, row.group)
        subject += f", among {who}," if words.several_comparisons else f" for {who}"
    padlocks = padlocks_of(words, row)
    if padlocks is None:
        yield f"{subject} cannot be given a security rating from these results."
    else:
        yield f"{subject} has a {rating_name(words, row)} of {padlocks_in_words(padlocks)}."
    if row.mdes is not None:
        yield f"At randomisation, the minimum detectable effect size was {number(row.mdes)}."
    randomised = f"the {words.units(table)} randomised"
    if words.several_comparisons:
        randomised += " to these arms"
    if row.group is not None:
        randomised += " in this subgroup"
    if row.attrition == 0:
        yield f"All of {randomised} were included in the analysis."
    elif row.attrition is not None:
        lost = f"Of {randomised}, {percent(row.attrition)} were not included in the analysis"
        counting = f"{lost}. This figure includes{'' if row.group is None else ' the subgroup’s share of'}"
        yield unlisted_in_words(Words(words.results.about(row.outcome)), counting, row.arm, row.versus) or f"{lost}."


def _threats(words: Words, row: SecurityRating) -> Iterator[str]:
    judged, threats = len(words.plan.security.threats), len(get_args(Threat))
    if 0 < judged < threats:
        have = "has" if judged == 1 else "have"
        yield f"Of the {spelt(threats)} threats to validity, {spelt(judged)} {have} been judged."
    yield threats_in_words(words, row)
    if row.deduction:
        yield f"This lowers the rating by {spelt(row.deduction)} {plural('padlock', row.deduction)}."
    if _provisional(words):
        yield "Peer reviewers decide the final rating."


def additional_findings(words: Words) -> list[Block]:
    results = words.results
    rows = [row for row in checks(results) if is_primary_headline(results, row)]
    for_missing_data = [row for row in rows if row.kind != "sensitivity"]
    texts = [
        *agreement(words, [row for row in rows if row not in for_missing_data]),
        *agreement(words, for_missing_data, "analyses that allow for missing data"),
        " ".join(missing_result(words, row) or f"{complier_effect(words, row)}." for row in headlines(results, "cace")),
    ]
    return [paragraph(text) for text in texts if text]


def cost_summary(words: Words) -> list[Block]:
    blocks: list[Block] = []
    for stated, cost in zip(words.plan.cost, words.results.cost, strict=True):
        programme = f"The programme in {words.the_arm(cost.arm)}" if cost.arm else "The programme"
        blocks.append(
            paragraph(
                f"{programme} costs {pounds(cost.per_school)} per {words.cluster} over "
                f"{spelt(stated.years)} {plural('year', stated.years)}.",
                f"With {plain(stated.pupils_per_year, 1)} {words.pupils} "
                f"taking part each year, this is {pounds(cost.per_pupil_per_year)} per {words.pupil} per year.",
                "These figures are illustrative, and are not the programme’s real cost." if stated.illustrative else "",
            )
        )
    return blocks


def summary(words: Words) -> list[Block]:
    results = words.results
    rows = [*headlines(results), *fsm_estimates(words)]
    if not rows:
        return []
    rows.sort(key=lambda row: words.plan.primaries.index(row.outcome))
    columns, marks, lines = list(_columns(words, rows)), Notes(), []
    for row in rows:
        is_main = row.kind == "main"
        label = words.variable(row.outcome) if is_main else words.analysis(row)
        label += marks.marks(_row_notes(words, row))
        lines.append(Line(label, [cell(row) for _, cell in columns], words.which(row), not is_main, estimate=row))
    caption = f"Summary of impact on the primary {plural('outcome', len(words.plan.primaries))}"
    notes = [*_table_notes(words, rows), *marks.lines()]
    return [Table("summary", caption, "Outcome and group", [heading for heading, _ in columns], lines, notes, rows)]


def _columns(words: Words, rows: Sequence[Estimate]) -> Iterator[tuple[str, Callable[[Estimate], str]]]:
    def padlocks(row: Estimate) -> str:
        value = padlocks_of(words, security_of(words, row))
        return BLANK if value is None else rating("padlock", value)

    def analysed(row: Estimate) -> str:
        n = count(total((row.n_arm, row.n_versus)))
        return n if row.model.table == "pupils" else n + f" {words.units(row.model.table)}"

    def cost(row: Estimate) -> str:
        costed = cost_of(words, row.arm)
        return rating("pound", costed.rating) if costed else BLANK

    yield f"{heading_of(rows)} ({limits_name(rows)})", lambda row: scale_of(row).main.cell_with_unit(row)
    if any(row.months is not None for row in rows):
        yield "Months’ progress", lambda row: months(row.months)
    yield "Security rating", padlocks
    yield capital(words.pupils), analysed
    yield certainty(rows)
    if words.results.cost:
        yield "Cost rating", cost


def _row_notes(words: Words, row: Estimate) -> Iterator[str]:
    yield from (words.note(note) for note in row.remarks if note.warning)
    if corrected := row.adjusted:
        result = p_equals(corrected.p)
        if corrected.effect_low is not None and scale_of(row).main is EFFECT_SIZE:
            wider = limits(corrected.effect_low, corrected.effect_high, null=0)
            result = f"the {plain_percent(corrected.level)} interval is {wider}, and {result}"
        yield f"Corrected for multiple testing, {result}."
    if not words.plan.outcomes[row.outcome].higher_is_better:
        yield f"Lower is better, so {scale_of(row).below_null} favours the programme."
    yield from caveats(words, row)


def _table_notes(words: Words, rows: Sequence[Estimate]) -> Iterator[str]:
    if _provisional(words):
        yield "The security rating is provisional."
    if any(cost.illustrative for cost in words.plan.cost):
        yield "The cost rating is illustrative."
    yield from (layout.summary_note for layout, _ in by_layout(rows) if layout.summary_note)
    if any(row.posterior for row in rows) and not all(row.posterior for row in rows):
        yield "An interval with no p-value is a credible interval."
    if all_bayesian(rows):
        yield CREDIBLE
