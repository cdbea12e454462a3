"""Descriptive tables, and the distributions of the scores."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Table, paragraph, slug
from trialbook.report.lookup import asked_for
from trialbook.report.numbers import count, count_and_share
from trialbook.report.summary_tables import summaries
from trialbook.report.words import Words, spelt_out


def describe(words: Words, names: Sequence[str] = ()) -> list[Block]:
    blocks: list[Block] = []
    for name in asked_for(names, list(words.plan.describe), "describe"):
        entry, rows = words.plan.describe[name], [row for row in words.results.descriptives if row.sample == name]
        caption = entry.label or spelt_out(name)
        if not rows:
            blocks.append(paragraph(f"{caption}: there is nothing to show."))
            continue
        blocks.append(summaries(words, rows, f"describe_{slug(name)}", caption, entry.by))
        blocks += figures.distributions(words, name) if entry.histograms else []
    return blocks


def distributions(words: Words) -> list[Block]:
    rows = [row for row in words.results.histograms if row.sample == "outcomes"]
    if not rows:
        return []
    lines = [
        Line(
            words.arm(row.arm),
            [count(row.n), *(count_and_share(part, row.n) for part in (row.at_floor, row.at_ceiling))],
            words.variable(row.variable) + " [a]" * (not row.declared),
        )
        for row in rows
    ]
    notes = ["[a] No range is declared, so the floor and ceiling are the lowest and highest scores seen."]
    columns = [f"{words.pupils.capitalize()} with a score", "At the floor", "At the ceiling"]
    table = Table(
        "floor_ceiling", "Floor and ceiling", "Arm", columns, lines, notes * any(not r.declared for r in rows), rows
    )
    # The figure's panels give the same shares.
    return [*figures.distributions(words), *([table] if any(row.declared for row in rows) else [])]
