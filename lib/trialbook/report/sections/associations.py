"""Slopes on something that was not randomised. None is ever called an effect."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.report.blocks import Block, Line, Table, paragraph
from trialbook.report.english import each_further
from trialbook.report.estimate_tables import Notes
from trialbook.report.lookup import estimates
from trialbook.report.numbers import count, p_value, total
from trialbook.report.people import who
from trialbook.report.phrases import p_if_any
from trialbook.report.review import details
from trialbook.report.scales import scale_of
from trialbook.report.scales.measures import EFFECT_SIZE, absence
from trialbook.report.words import Words, capital, listed
from trialbook.results.estimates import Estimate


def associations(words: Words) -> list[Block]:
    rows = estimates(words.results, "association")
    if not rows:
        return []
    columns = listed(dict.fromkeys(_variable(words, row.name or "") for row in rows), "or")
    caution = (
        f"The trial did not randomise {columns}, so these results show associations rather than causes. "
        "Those with different values may also have differed in ways that the model does not allow for."
    )
    told = [paragraph(*_in_words(words, row)) for row in rows]
    return [*told, paragraph(caution), _table(words, rows), *(details(words, row) for row in rows)]


def _variable(words: Words, name: str) -> str:
    about = words.plan.associations[name]
    return about.phrase or words.phrase(about.column)


def methods(words: Words) -> Iterator[Block]:
    first_rows = {row.name or "": row for row in reversed(estimates(words.results, "association"))}
    for name, about in words.plan.associations.items():
        if row := first_rows.get(name):
            outcomes = words.phrases(words.plan.outcomes_of(about))
            sentences = [
                f"The association of {outcomes} with {_variable(words, name)} is estimated by adding that variable "
                "to the main model."
            ]
            if about.where:
                sentences.append(f"This analysis is limited to {who(words, row.model.table, about.where)}.")
            if len(row.sample.arms) > 1:
                sentences.append("The model also adjusts for the arm.")
            yield paragraph(*sentences)


def _whom(words: Words, row: Estimate) -> str:
    among = who(words, row.model.table, row.sample.eligible)
    arms = listed(map(words.the_arm, row.sample.arms))
    if len(row.sample.arms) == len(words.results.arms) or arms in among:
        return among
    return f"{among} in {arms}" if among == words.units(row.model.table) else f"{among}, in {arms}"


def _in_words(words: Words, row: Estimate) -> Iterator[str]:
    outcome, variable = words.phrase(row.outcome), _variable(words, row.name or "")
    if row.estimate is None:
        yield f"The association of {outcome} with {variable} is {absence(row).lower()}."
        yield "" if row.withheld else words.note(row.cause and (row.cause.cause or row.cause))
        return
    measure = scale_of(row).coefficient
    step = variable if words.is_yes_or_no(row.slope_on or "") else each_further(variable)
    among = _whom(words, row)
    opening = capital(step) if among == words.units(row.model.table) else f"Among {among}, {step}"
    scale = ""
    if measure.null == 0 and not measure.unit:
        scale = ", in that outcome’s own units" if row.model.transform == "none" else ", on the transformed scale"
    yield f"{opening} was associated with {measure.named(row, *p_if_any(row))} in {outcome}{scale}."
    if row.effect_size is not None and row.ratio is None:
        yield f"In standard deviations of the outcome, this is {EFFECT_SIZE.with_limits(row)}."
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
