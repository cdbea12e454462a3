"""Slopes on something that was not randomised. None is ever called an effect."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.report.blocks import Block, Line, Table, entries, paragraph
from trialbook.report.estimate_tables import Notes
from trialbook.report.lookup import estimates
from trialbook.report.numbers import count, p_value, total
from trialbook.report.phrases import p_equals
from trialbook.report.review import details
from trialbook.report.scales import scale_of
from trialbook.report.scales.measures import EFFECT_SIZE, absence
from trialbook.report.words import Words, capital, listed
from trialbook.results.estimates import Estimate


def associations(words: Words) -> list[Block]:
    rows = estimates(words.results, "association")
    if not rows:
        return []
    columns = words.variables(dict.fromkeys(row.slope_on or "" for row in rows))
    caution = (
        f"The trial did not randomise {columns}, so these results describe associations and do not show cause. "
        "Those with more may have differed from the others in ways that the model does not allow for."
    )
    told = [paragraph(*_in_words(words, row)) for row in rows]
    return [*told, paragraph(caution), _table(words, rows), *(details(words, row) for row in rows)]


def methods(words: Words) -> Iterator[Block]:
    if not words.plan.associations:
        return
    yield paragraph(
        "Each of these variables is added to the main model in turn, and its slope is reported as an association. "
        "The model adjusts for the arm, unless all of those analysed are in one."
    )
    lines = []
    for name, about in words.plan.associations.items():
        sentences = [f"The slope is for each unit of {words.variable(about.column)}."]
        if about.where:
            sentences.append(f"It is limited to those who meet the condition ‘{about.where}’.")
        if about.outcomes:
            sentences.append(f"It is run for {words.variables(about.outcomes)}.")
        lines.append((words.association(name), " ".join(sentences)))
    yield entries(lines)


def _whom(words: Words, row: Estimate) -> str:
    return f"{words.units(row.model.table)} analysed in {listed(map(words.the_arm, row.sample.arms))}"


def _in_words(words: Words, row: Estimate) -> Iterator[str]:
    outcome, column = words.variable(row.outcome), words.variable(row.slope_on or "")
    if row.estimate is None:
        yield f"The association of {outcome} with {column} is {absence(row).lower()}."
        yield "" if row.withheld else words.note(row.cause)
        return
    measure = scale_of(row).coefficient
    further = [] if row.p is None else [p_equals(row.p)]
    yield (
        f"Among {_whom(words, row)}, each further unit of {column} was associated with "
        f"{measure.named(row, *further)} in {outcome}."
    )
    if row.effect_size is not None and row.ratio is None:
        yield f"In standard deviations of the outcome, that is {EFFECT_SIZE.with_limits(row)}."
    if measure.side(row) == 0:
        yield "The data are compatible with no association."


def _table(words: Words, rows: Sequence[Estimate]) -> Table:
    in_sds = any(row.effect_size is not None for row in rows)
    marks, lines = Notes(), []
    for row in rows:
        measure = scale_of(row).coefficient
        cells = [
            listed(map(words.arm, row.sample.arms)),
            count(total((row.n_arm, row.n_versus))),
            capital(measure.name),
            measure.cell_with_unit(row),
            *([EFFECT_SIZE.figures(row)] if in_sds else []),
            p_value(row.p),
        ]
        label = words.analysis(row)
        if sum((other.name, other.outcome) == (row.name, row.outcome) for other in rows) > 1:
            label += f", in {listed(map(words.the_arm, row.sample.arms))}"
        label += marks.marks(map(words.note, row.remarks))
        lines.append(Line(label, cells, words.variable(row.outcome), estimate=row))
    columns = ["Arms", "n", "Measure", "For each unit (95% CI)", *(["In SDs (95% CI)"] if in_sds else []), "p"]
    notes = ["The SD is that of the main analysis."] if in_sds else []
    if any(set(row.sample.arms) - {row.arm, row.versus} for row in rows):
        notes.append("Where a model has arms beyond those of one comparison, n counts that comparison’s alone.")
    caption = "Associations with the outcome"
    return Table("associations", caption, "Analysis", columns, lines, [*notes, *marks.lines()], rows)
