"""Complier average causal effects."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.report.blocks import Block, Table, paragraph
from trialbook.report.estimate_tables import Column, certainty, clusters_in_model, in_model, tabulated
from trialbook.report.lookup import estimates, main_of
from trialbook.report.numbers import number, percent
from trialbook.report.phrases import (
    compatibility,
    complier_effect,
    equivalent_progress,
    for_dose,
    missing_result,
    p_if_any,
    size,
)
from trialbook.report.review import details
from trialbook.report.scales import scale_of
from trialbook.report.scales.measures import CHANGE, EFFECT_SIZE
from trialbook.report.scales.ratio import adjusted_means
from trialbook.report.words import Words, listed
from trialbook.results.estimates import Estimate


def compliance(words: Words) -> list[Block]:
    rows = estimates(words.results, "cace")
    unmeasured = [paragraph(sentence) for sentence in _unmeasured(words)]
    if not rows:
        if words.plan.compliance and not words.plan.descriptive_only:
            return [*unmeasured] or [
                paragraph("No comparison is with the control arm, so there is no complier effect.")
            ]
        return []
    told = [row for row in rows if row.outcome in words.plan.primaries] or rows
    blocks = [*(_in_words(words, row) for row in told), *unmeasured]
    if words.plan.design.multiplicity:
        blocks.append(paragraph("These estimates are not corrected for multiple testing."))
    return [*blocks, _table(words, rows), *(details(words, row) for row in rows)]


def _unmeasured(words: Words) -> Iterator[str]:
    """The programme arms that are compared with control, and have no complier effect by a definition."""
    results = words.results
    compared = dict.fromkeys(row.arm for row in estimates(results, "main") if row.versus == results.arms[-1])
    for name in words.plan.compliance:
        measured = {row.arm for row in estimates(results, "cace") if row.name == name}
        if arms := [words.the_arm(arm) for arm in compared if arm not in measured]:
            measure = words.compliance_phrase(name)
            yield f"There is no measure of {measure} in {listed(arms, 'or')}, and so no complier effect."


def _uptake(row: Estimate) -> str:
    return number(row.first_stage_estimate) if row.dose else percent(row.first_stage_estimate)


def _table(words: Words, rows: Sequence[Estimate]) -> Table:
    kinds = dict.fromkeys(scale_of(row).coefficient.name for row in rows)
    columns: list[Column] = [
        in_model(words, rows),
        *clusters_in_model(words, rows),
        (("First stage", "Difference in uptake"), _uptake),
        (("First stage", "F"), lambda row: number(row.first_stage_f, 1)),
        (("First stage", "Correlation"), lambda row: number(row.first_stage_correlation)),
        (f"{' or '.join(kinds).capitalize()} (95% CI)", lambda row: scale_of(row).coefficient.cell_with_unit(row)),
    ]
    if any(scale_of(row).standardised for row in rows):
        columns.append(("Effect size (95% CI)", EFFECT_SIZE.cell))
    columns.append(certainty(rows))
    uptake = listed(dict.fromkeys("the mean dose" if row.dose else "the share who complied" for row in rows), "or")
    notes = [f"The difference in uptake is the estimated difference between the arms in {uptake}."]
    effect = "The effect" if all(row.dose for row in rows) else "Where compliance is an amount, the effect"
    notes += [f"{effect} is that of {for_dose(words, row)}." for row in rows if row.dose]
    caption = "Complier average causal effects (CACE)"
    return tabulated(words, rows, columns, "compliance", caption, list(dict.fromkeys(notes)))


def _in_words(words: Words, row: Estimate) -> Block:
    if why_absent := missing_result(words, row):
        return paragraph(why_absent)
    effect = complier_effect(words, row, *p_if_any(row))
    months = equivalent_progress(row) if row.months or not row.dose else ""
    sentences = [f"{effect}{months}.", compatibility(words, row)]
    if row.ratio is not None:
        sentences.insert(1, f"This is {CHANGE.named(row)}.")
    if row.adjusted_mean_arm is not None:
        treated, untreated = adjusted_means(row)
        sentences.insert(2, f"Their adjusted geometric mean was {treated}, and would otherwise have been {untreated}.")
    main = main_of(words.results, row)
    if main.estimate is not None and not (row.sample.eligible or row.dose):  # these answer other questions
        sentences.append(f"By comparison, the main analysis gave {size(main)}.")
    return paragraph(*sentences)
