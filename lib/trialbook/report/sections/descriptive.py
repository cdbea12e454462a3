"""Descriptive tables, and the distributions of the scores."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Prose, Table, fold, paragraph, slug
from trialbook.report.lookup import asked_for
from trialbook.report.numbers import count, count_and_share
from trialbook.report.review import code_of
from trialbook.report.summary_tables import figures_of, summaries
from trialbook.report.words import Words, spelt_out
from trialbook.results.descriptions import Histogram, Summary


def describe(words: Words, names: Sequence[str] = ()) -> list[Block]:
    blocks: list[Block] = []
    for name in asked_for(names, list(words.plan.describe), "describe"):
        blocks += _describe_one(words, name)
    return blocks


def _describe_one(words: Words, name: str) -> list[Block]:
    entry = words.plan.describe[name]
    caption = entry.label or spelt_out(name)
    rows = [row for row in words.results.descriptives if row.sample == name]
    if not rows:
        return [paragraph(f"There are no data for the table ‘{caption}’.")]
    blocks: list[Block] = [summaries(words, rows, f"describe_{slug(name)}", caption, entry.by)]
    if entry.function:
        blocks = [
            _own_table(words, name, caption, rows),
            Prose(fold("The table’s code", code_of(words, entry.function)), review=True),
        ]
    if entry.phrase and isinstance(blocks[0], Table):
        blocks[0] = replace(blocks[0], lead=f"{{}} describes {entry.phrase}.")
    if entry.histograms:
        blocks += figures.distributions(words, name)
    return blocks


def _own_table(words: Words, name: str, caption: str, counts: Sequence[Summary]) -> Table:
    """A row for each group that the evaluator's function gave, and a column for each of its figures."""
    by, cells = words.plan.describe[name].by or "", [cell for cell in words.results.own_tables if cell.sample == name]
    texts = figures_of(cells)
    statistics = list(dict.fromkeys(cell.statistic for cell in cells))
    lines = []
    for (group, arm), in_row in groupby(cells, lambda cell: (cell.group, cell.arm)):
        row = list(in_row)
        level = ""
        if row[0].by_group:
            level = f"{words.variable(by)}: {'Missing' if group is None else words.category(by, group)}"
        label, heading = (words.arm(arm), level) if arm else (level or "Everyone", "")
        lines.append(Line(label, [count(row[0].n), *(texts[cell] for cell in row)], heading))
    headings = [line.group for line in lines]
    lines.sort(key=lambda line: headings.index(line.group))
    notes = ["The figures are from the evaluators’ own code."]
    columns = ["n", *map(spelt_out, statistics)]
    return Table(f"describe_{slug(name)}", caption, "Group", columns, lines, notes, [*cells, *counts])


def distributions(words: Words) -> list[Block]:
    rows = [row for row in words.results.histograms if row.sample == "outcomes"]
    blocks: list[Block] = [*figures.distributions(words)]
    # With no range declared, the table would add nothing to the shares in the figure's panels.
    if any(row.declared for row in rows):
        blocks.append(_floor_and_ceiling_table(words, rows))
    return blocks


def _floor_and_ceiling_table(words: Words, rows: Sequence[Histogram]) -> Table:
    lines = []
    for row in rows:
        heading = words.variable(row.variable)
        if not row.declared:
            heading += " [a]"
        cells = [count(row.n), count_and_share(row.at_floor, row.n), count_and_share(row.at_ceiling, row.n)]
        lines.append(Line(words.arm(row.arm), cells, heading))
    notes = []
    if not all(row.declared for row in rows):
        notes.append("[a] The possible range was not specified, so the lowest and highest scores observed are used.")
    columns = [f"{words.pupils.capitalize()} with a score", "At the floor", "At the ceiling"]
    return Table("floor_ceiling", "Floor and ceiling", "Arm", columns, lines, notes, rows)
