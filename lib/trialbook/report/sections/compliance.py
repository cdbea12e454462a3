"""Complier average causal effects."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.errors import plural
from trialbook.report.blocks import Block, Table, paragraph
from trialbook.report.estimate_tables import Column, certainty, clusters_in_model, in_model, tabulated
from trialbook.report.lookup import estimates, main_of
from trialbook.report.numbers import number, percent, plain
from trialbook.report.phrases import compatibility, equivalent_progress, size, size_and_p
from trialbook.report.review import details
from trialbook.report.scales import scale_of
from trialbook.report.scales.measures import CHANGE, EFFECT_SIZE, absence
from trialbook.report.scales.ratio import adjusted_means
from trialbook.report.words import Words, listed, spelt_out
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
        blocks.append(paragraph("These are not corrected for multiple testing."))
    return [*blocks, _table(words, rows), *(details(words, row) for row in rows)]


def _unmeasured(words: Words) -> Iterator[str]:
    """The programme arms that are compared with control, and have no complier effect by a definition."""
    results = words.results
    compared = dict.fromkeys(row.arm for row in estimates(results, "main") if row.versus == results.arms[-1])
    for name, about in words.plan.compliance.items():
        measured = {row.arm for row in estimates(results, "cace") if row.name == name}
        if arms := [words.the_arm(arm) for arm in compared if arm not in measured]:
            measure = about.label or spelt_out(name)
            yield f"‘{measure}’ is not measured in {listed(arms, 'or')}, so it gives no complier effect there."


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
    notes = [
        "The difference in uptake is the adjusted difference between the arms in the share "
        "complying, or in the mean dose."
    ]
    for row in rows:
        if row.dose:
            notes.append(f"{words.analysis(row)} is the effect of {plain(row.per)} {plural('unit', row.per)}.")
    caption = "Complier average causal effects (CACE)"
    return tabulated(words, rows, columns, "compliance", caption, list(dict.fromkeys(notes)))


def _in_words(words: Words, row: Estimate) -> Block:
    title = f"{words.estimate(row)}."
    if row.estimate is None:
        return paragraph(title, f"{absence(row)}.", words.note(row.cause))
    effect = "The effect among those who complied"
    if row.dose:
        amount = "one more unit" if row.per == 1 else f"{plain(row.per)} more units"
        effect = f"The effect of {amount} of {words.variable(row.received or '')}"
    sentences = [f"{effect} is estimated as {size_and_p(row)}{equivalent_progress(row)}.", compatibility(words, row)]
    if row.ratio is not None:
        sentences.insert(1, f"That is {CHANGE.named(row)}.")
    if row.adjusted_mean_arm is not None:
        treated, untreated = adjusted_means(row)
        sentences.insert(2, f"Their adjusted geometric mean was {treated}, and would otherwise have been {untreated}.")
    main = main_of(words.results, row)
    if main.estimate is not None and not row.sample.eligible:  # with a condition of its own it is of other pupils
        sentences.append(f"The intention-to-treat analysis gives {size(main)}.")
    return paragraph(title, *sentences)
