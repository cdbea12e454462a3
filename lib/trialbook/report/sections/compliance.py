"""Complier average causal effects."""

from __future__ import annotations

from trialbook.report.blocks import Block, paragraph
from trialbook.report.estimate_tables import (
    Column,
    certainty,
    difference_cell,
    effect_cell,
    in_model,
    points_cell,
    tabulated,
)
from trialbook.report.lookup import estimates, main_of
from trialbook.report.numbers import number, percent, plain
from trialbook.report.phrases import absence, compatibility, progress, size, size_and_p
from trialbook.report.review import details
from trialbook.report.words import Words
from trialbook.results.estimates import Estimate


def compliance(words: Words) -> list[Block]:
    rows = estimates(words.results, "cace")
    if not rows:
        planned = words.plan.compliance and not words.plan.descriptive_only
        return [paragraph("No comparison is with the control arm, so there is no complier effect.")] if planned else []

    def difference(row: Estimate) -> str:
        return points_cell(row) if row.model.binary or row.failure else difference_cell(row)

    def uptake(row: Estimate) -> str:
        return number(row.first_stage_estimate) if row.dose else percent(row.first_stage_estimate)

    columns: list[Column] = [
        in_model(words, rows),
        (("First stage", "Difference in uptake"), uptake),
        (("First stage", "F"), lambda row: number(row.first_stage_f, 1)),
        (("First stage", "Correlation"), lambda row: number(row.first_stage_correlation)),
        ("Difference (95% CI)", difference),
        *[("Effect size (95% CI)", effect_cell)] * any(not row.model.binary for row in rows),
        certainty(rows),
    ]
    notes = [
        "The difference in uptake is the adjusted difference between the arms in the share "
        "complying, or in the mean dose."
    ]
    notes += [
        f"{words.analysis(row)} is the effect of {plain(per)} unit{'s' * (per != 1)}."
        for row in rows
        if row.dose and (per := words.plan.compliance[row.name or ""].per)
    ]
    caption = "Complier average causal effects (CACE)"
    table = tabulated(words, rows, columns, "compliance", caption, list(dict.fromkeys(notes)))
    spoken = [row for row in rows if row.outcome in words.plan.primaries] or rows
    uncorrected = [paragraph("These are not corrected for multiple testing.")] * bool(words.plan.design.multiplicity)
    return [*(_complier(words, row) for row in spoken), *uncorrected, table, *(details(words, row) for row in rows)]


def _complier(words: Words, row: Estimate) -> Block:
    about, main = words.plan.compliance[row.name or ""], main_of(words.results, row)
    lead = f"{words.estimate(row)}."
    if row.estimate is None:
        return paragraph(lead, f"{absence(row)}.", words.note(row.cause))
    who = "The effect among those who complied"
    if row.dose:
        who = (
            f"The effect of {'one' if about.per == 1 else plain(about.per)} more "
            f"unit{'s' * (about.per != 1)} of {words.variable(about.column)}"
        )
    worth = f", equivalent to {progress(row.months)}" if row.months is not None else ""
    itt = f"The intention-to-treat analysis gives {size(main)}." * (main.estimate is not None and not about.where)
    return paragraph(lead, f"{who} is estimated as {size_and_p(row)}{worth}.", compatibility(words, row), itt)
