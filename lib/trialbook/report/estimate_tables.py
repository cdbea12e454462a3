"""The tables in which estimates are shown."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from string import ascii_lowercase

from trialbook.results.estimates import Estimate

from .accounting import beside_n_and_missing
from .blocks import Block, Line, Table
from .lookup import bettering, counts_downwards
from .numbers import combined, count, count_and_missing, p_value, probability, total
from .phrases import p_equals
from .review import details
from .scales import Layout, by_layout, scale_of
from .scales.measures import Measure
from .scales.ratio import adjusted_means
from .sources import HEDGES
from .words import Words, capital

Heading = str | tuple[str, str]
Column = tuple[Heading, Callable[[Estimate], str]]

CREDIBLE = "CrI: credible interval."


@dataclass
class Notes:
    """A table's lettered notes. Rows that say the same thing share a letter."""

    texts: list[str] = field(default_factory=list)

    def marks(self, texts: Iterable[str]) -> str:
        of_this_row = list(dict.fromkeys(texts))
        self.texts += [text for text in of_this_row if text not in self.texts]
        letters = [_letter(i) for i in sorted(map(self.texts.index, of_this_row))]
        return f" [{','.join(letters)}]" if letters else ""

    def lines(self) -> list[str]:
        return [f"[{_letter(i)}] {text}" for i, text in enumerate(self.texts)]


def without_marks(label: str) -> str:
    """A row's label without the letters that `Notes.marks` gave it."""
    return re.sub(r" \[[a-z,]+\]$", "", label)


def _letter(i: int) -> str:
    """From a to z, then aa to zz."""
    return ascii_lowercase[i % 26] * (i // 26 + 1)


def all_bayesian(rows: Sequence[Estimate]) -> bool:
    return all(row.model.bayesian for row in rows)


def limits_name(rows: Sequence[Estimate]) -> str:
    return "95% CrI" if all_bayesian(rows) else "95% CI"


def _row_notes(words: Words, row: Estimate, rows: Sequence[Estimate]) -> Iterator[str]:
    yield from map(words.note, row.remarks)
    if row.model.bayesian and not all_bayesian(rows):
        yield "This is a Bayesian estimate, so it has a credible interval and no p-value."
    if row.model.effect_method == "hedges_2007" and row.effect_size is not None:
        yield (
            f"The interval for the effect size follows {HEDGES.citation}. It does not use the model’s standard error, "
            "so it can disagree with the p-value."
        )
    yield from scale_of(row).row_notes(row)
    if row.model.exposure:
        yield f"The model is of the rate relative to {words.phrase(row.model.exposure)}."
    if row.model.weights:
        yield f"The estimate, means and SDs are weighted by {words.weights(row.model)}. Counts are not weighted."
    if row.raw_arm.blank_as_zero:
        who = f"{count(row.raw_arm.blank_as_zero)} {words.units(row.sample.table)} in {words.the_arm(row.arm)}"
        yield f"{words.variable(row.received or '')} is blank for {who}, who count as having received nothing."
    if row.permutation_p is not None:
        yield f"A permutation test gave {p_equals(row.permutation_p)}."


def certainty(rows: Sequence[Estimate]) -> tuple[str, Callable[[Estimate], str]]:
    if all_bayesian(rows):
        heading = "Probability of benefit" if any(map(counts_downwards, rows)) else "Probability above zero"
        return heading, lambda row: probability(bettering(row))
    return "p", lambda row: p_value(row.p)


def arm_names(words: Words, rows: Sequence[Estimate]) -> tuple[str, str]:
    """Headings for the two sides, which must do for every comparison in the table."""
    arms, others = {row.arm for row in rows}, {row.versus for row in rows}
    return (
        words.arm(rows[0].arm) if len(arms) == 1 else "Arm",
        words.arm(rows[0].versus) if len(others) == 1 else "Compared with",
    )


def in_model(words: Words, rows: Sequence[Estimate]) -> Column:
    def sizes(row: Estimate) -> str:
        both = count(total((row.n_arm, row.n_versus)))
        return combined("{total} ({arm}; {versus})", total=both, arm=count(row.n_arm), versus=count(row.n_versus))

    names = "each arm" if words.several_comparisons else "; ".join(arm_names(words, rows))
    return f"n in model ({names})", sizes


def clusters_in_model(words: Words, rows: Sequence[Estimate]) -> list[Column]:
    """Those that each arm's pupils are in, unless the trial has none or they are themselves the rows."""

    def counts(row: Estimate) -> str:
        return combined("{arm}; {versus}", arm=count(row.raw_arm.clusters), versus=count(row.raw_versus.clusters))

    if words.plan.design.cluster is None or all(row.model.table == "clusters" for row in rows):
        return []
    return [(f"{capital(words.clusters)} (each arm)", counts)]


def _raw_columns(words: Words, layout: Layout, rows: Sequence[Estimate]) -> list[Column]:
    arm, versus = arm_names(words, rows)
    return [
        ((arm, "n (missing)"), lambda row: count_and_missing(row.n_arm, row.raw_arm.missing)),
        ((arm, layout.raw_heading), lambda row: layout.raw_cell(row, row.n_arm, row.raw_arm)),
        ((versus, "n (missing)"), lambda row: count_and_missing(row.n_versus, row.raw_versus.missing)),
        ((versus, layout.raw_heading), lambda row: layout.raw_cell(row, row.n_versus, row.raw_versus)),
    ]


def _columns(words: Words, layout: Layout, rows: Sequence[Estimate], raw: bool) -> list[Column]:
    columns = _raw_columns(words, layout, rows) if raw else []
    if layout.raw_with_n_in_model or not raw:
        columns.append(in_model(words, rows))
    columns += clusters_in_model(words, rows)
    if raw and layout.adjusted_heading:
        arm, versus = arm_names(words, rows)
        columns.append(((layout.adjusted_heading, arm), lambda row: adjusted_means(row)[0]))
        columns.append(((layout.adjusted_heading, versus), lambda row: adjusted_means(row)[1]))

    def heading(measure: Measure) -> str:
        return f"{measure.heading} ({limits_name(rows)})"

    *first, last = layout.measures(rows, raw)
    columns += [(heading(measure), measure.figures) for measure in first]
    columns.append((heading(last), last.cell))  # the one that says why a row has no result
    return [*columns, certainty(rows)]


def tabulated(
    words: Words,
    rows: Sequence[Estimate],
    columns: Sequence[Column],
    name: str,
    caption: str,
    notes: Sequence[str] = (),
    *,
    annotated: bool = True,
    shows_missing: bool = False,
) -> Table:
    """A row for each estimate, under its outcome and comparison where those differ."""
    one_for_each_outcome = {row.kind for row in rows} in ({"main"}, {"joint"})
    several_outcomes = len({row.outcome for row in rows}) > 1
    marks, lines = Notes(), []
    for row in rows:
        outcome = words.variable(row.outcome)
        if one_for_each_outcome:
            label, group = outcome, words.which(row)
        elif several_outcomes:
            label, group = words.analysis(row), words.titled(outcome, row)
        else:
            label, group = words.analysis(row), words.which(row)
        if annotated:
            others = beside_n_and_missing(words, row) if shows_missing else ()
            label += marks.marks([*_row_notes(words, row, rows), *others])
        lines.append(Line(label, [cell(row) for _, cell in columns], group, estimate=row))
    if not (several_outcomes or one_for_each_outcome):
        caption += f": {words.variable(rows[0].outcome)}"
    stub = "Outcome" if one_for_each_outcome else "Analysis"
    return Table(name, caption, stub, [heading for heading, _ in columns], lines, [*notes, *marks.lines()], rows)


def estimate_tables(
    words: Words, rows: Sequence[Estimate], name: str, caption: str, *, raw: bool = False, notes: Sequence[str] = ()
) -> list[Block]:
    """A table for each layout, such as scores and then binary outcomes, followed by the reviewer's details.

    `raw` adds each arm's unadjusted summary, in the shape of the template's table of outcomes.
    """
    blocks: list[Block] = []
    for layout, together in by_layout(rows):
        table_notes = list(notes)
        if any(row.moderator and row.group is not None for row in together):
            table_notes.append(layout.interaction_note)
        if any(row.moderator and row.group is None and not row.cause for row in together):
            table_notes.append(layout.slope_note)
        if raw:
            table_notes.append(layout.raw_note)
        if all_bayesian(together):
            table_notes.append(CREDIBLE)
        titles = (name + layout.table_suffix, f"{caption} ({layout.outcomes})") if blocks else (name, caption)
        columns = _columns(words, layout, together, raw)
        blocks.append(tabulated(words, together, columns, *titles, table_notes, shows_missing=raw))
        blocks += [details(words, row) for row in together]
    return blocks
