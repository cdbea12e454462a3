"""The executive summary."""

from __future__ import annotations

from collections.abc import Iterator
from typing import get_args

from trialbook.plan.reporting import Threat
from trialbook.report.blocks import Block, Line, Table, paragraph, rating
from trialbook.report.estimate_tables import Notes, certainty, effect_cell, limits_name, points_cell
from trialbook.report.lookup import (
    awarded_to,
    cost_of,
    fsm_estimates,
    headlines,
    is_causal,
    never_listed,
    padlocks_of,
)
from trialbook.report.numbers import (
    BLANK,
    count,
    limits,
    months,
    number,
    percent,
    plain,
    pounds,
    spelt,
    total,
)
from trialbook.report.phrases import missing_result, p_equals, size
from trialbook.report.words import Words, capital
from trialbook.results.estimates import Estimate

from .conclusions import agreement


def _provisional(words: Words) -> bool:
    return any(awarded_to(words, row) is None for row in words.results.security)


def security(words: Words) -> list[Block]:
    blocks: list[Block] = []
    for row in words.results.security:
        subject = f"The finding for {words.comparison(row)}" if words.several_comparisons else "The primary finding"
        subject += f" on {words.variable(words.plan.primary)}" * (len(words.plan.primaries) > 1)
        padlocks, awarded = padlocks_of(words, row), awarded_to(words, row)
        said = f"{subject} cannot be given a security rating from these results."
        if padlocks is not None:
            kind = "provisional security rating" if awarded is None else "security rating"
            said = f"{subject} has a {kind} of {spelt(padlocks)} padlock{'s' * (padlocks != 1)} out of five."
        power = f"At randomisation the trial could detect an effect size of {number(row.mdes)}."
        lost = f"Of the {words.pupils} randomised, {percent(row.attrition)} were not in the primary analysis"
        guess = never_listed(words.results, row.arm, row.versus)
        lost += f", counting an estimated {count(guess)} in {words.clusters} that listed none." if guess else "."
        blocks.append(paragraph(said, power * (row.mdes is not None), lost * (row.attrition is not None)))
    if blocks:
        threats = words.results.security[0]
        taken = f"That costs {spelt(threats.deduction)} padlock{'s' * (threats.deduction > 1)}." * bool(
            threats.deduction
        )
        judged, threats_known = len(words.plan.security.threats), len(get_args(Threat))
        partly = (
            f"Of the {spelt(threats_known)} threats to validity, {spelt(judged)} "
            f"{'has' if judged == 1 else 'have'} been judged."
        )
        final = "Peer reviewers decide the final rating." * _provisional(words)
        blocks.append(paragraph(partly * (0 < judged < threats_known), threats.deduction_reason, taken, final))
    return blocks


def _for_dose(words: Words, row: Estimate) -> str:
    per = words.plan.compliance[row.name or ""].per
    return f"for {'each unit' if per == 1 else f'{plain(per)} units'} of the dose"


def additional_findings(words: Words) -> list[Block]:
    rows = [row for row in headlines(words.results, "sensitivity", "imputed", "missing") if is_causal(words, row)]
    sentences = list(agreement(words, rows, "further analyses"))
    for row in headlines(words.results, "cace"):
        pair = words.which(row, ", {}")
        unit = f" {_for_dose(words, row)}" * row.dose
        told = f"Allowing for compliance ({words.analysis(row)}{pair}) gives {size(row)}{unit}."
        sentences.append(missing_result(words, row) or told)
    return [paragraph(*sentences)] if sentences else []


def cost_summary(words: Words) -> list[Block]:
    blocks: list[Block] = []
    for stated, cost in zip(words.plan.cost, words.results.cost, strict=True):
        which = f" in {words.the_arm(cost.arm)}" if cost.arm else ""
        blocks.append(
            paragraph(
                f"The programme{which} costs {pounds(cost.per_school)} for one {words.cluster} over "
                f"{spelt(stated.years)} year{'s' * (stated.years > 1)}.",
                f"With {plain(stated.pupils_per_year, 1)} {words.pupils} "
                f"taking part each year, that is {pounds(cost.per_pupil_per_year)} per {words.pupil} per year.",
            )
        )
    return blocks


def _corrected(row: Estimate) -> Iterator[str]:
    if own := row.adjusted:
        wider = f"the {plain(100 * own.level)}% interval is {limits(own.effect_low, own.effect_high)}, and "
        yield f"Corrected for multiple testing, {wider * (own.effect_low is not None)}{p_equals(own.p)}."


def _reading(words: Words, row: Estimate) -> Iterator[str]:
    if not words.plan.outcomes[row.outcome].higher_is_better:
        yield "Lower is better, so a negative effect favours the programme."
    if not is_causal(words, row):
        yield "This analysis is descriptive, not causal."


def summary(words: Words) -> list[Block]:
    results = words.results
    rows = [*headlines(results), *fsm_estimates(words), *headlines(words.results, "imputed", "cace")]
    rows.sort(key=lambda row: words.plan.primaries.index(row.outcome))
    if not rows:
        return []
    marks, (certain, certain_cell) = Notes(), certainty(rows)
    measure = "Difference" if all(row.model.binary for row in rows) else "Effect size"
    lines = []
    for row in rows:
        main = row.kind == "main"
        padlocks, cost = (
            padlocks_of(words, row) if main and row.outcome == words.plan.primary else None,
            cost_of(words, row.arm),
        )
        label = words.variable(row.outcome) if main else words.analysis(row)
        label += f", {_for_dose(words, row)}" if row.dose else ""
        cells = {
            f"{measure} ({limits_name(rows)})": points_cell(row) if row.model.binary else effect_cell(row),
            "Months’ progress": months(row.months),
            "Security rating": BLANK if padlocks is None else rating("padlock", padlocks),
            capital(words.pupils): count(total((row.n_arm, row.n_versus)))
            + f" {words.units(row.model.table)}" * (row.model.table != "pupils"),
            str(certain): certain_cell(row),
        } | ({"Cost rating": rating("pound", cost.rating) if cost else BLANK} if results.cost else {})
        if all(own.months is None for own in rows):
            del cells["Months’ progress"]
        group = words.which(row)
        lines.append(
            Line(
                label
                + marks.marks(
                    [
                        *(words.note(note) for note in row.remarks if note.warning),
                        *_corrected(row),
                        *_reading(words, row),
                    ]
                ),
                list(cells.values()),
                group,
                not main,
            )
        )
    notes = ["The security rating is provisional."] * _provisional(words)
    notes += ["A binary outcome’s effect is a difference in percentage points."] * any(r.model.binary for r in rows)
    notes += ["CACE: complier average causal effect."] * any(row.kind == "cace" for row in rows)
    notes += ["An interval with no p-value is a credible interval."] * (len({bool(row.posterior) for row in rows}) > 1)
    notes += ["CrI: credible interval."] * (limits_name(rows) != "95% CI")
    caption = f"Summary of impact on the primary outcome{'s' * (len(words.plan.primaries) > 1)}"
    return [Table("summary", caption, "Outcome and group", list(cells), lines, [*notes, *marks.lines()], rows)]
