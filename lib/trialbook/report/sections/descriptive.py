"""Descriptive tables, and the distributions of the scores."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Table, paragraph, slug
from trialbook.report.lookup import asked_for
from trialbook.report.numbers import count, count_and_share
from trialbook.report.summary_tables import summaries
from trialbook.report.words import Words, spelt_out
from trialbook.results.descriptions import Histogram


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
        return [paragraph(f"{caption}: there is nothing to show.")]
    blocks: list[Block] = [summaries(words, rows, f"describe_{slug(name)}", caption, entry.by)]
    if entry.histograms:
        blocks += figures.distributions(words, name)
    return blocks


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
        notes.append("[a] No range is declared, so the floor and ceiling are the lowest and highest scores seen.")
    columns = [f"{words.pupils.capitalize()} with a score", "At the floor", "At the ceiling"]
    return Table("floor_ceiling", "Floor and ceiling", "Arm", columns, lines, notes, rows)
