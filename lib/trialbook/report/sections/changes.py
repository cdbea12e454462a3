"""Changes from the analysis plan."""

from __future__ import annotations

from trialbook.report.blocks import Block, Line, Table, paragraph
from trialbook.report.words import Words


def changes(words: Words) -> list[Block]:
    blocks: list[Block] = []
    if stated := words.plan.changes:
        lines = [
            Line(str(i), [change.planned or "", change.done, change.why or ""]) for i, change in enumerate(stated, 1)
        ]
        columns = ["What the plan said", "What was done", "Why"]
        blocks.append(Table("changes", "Changes from the analysis plan", "No.", columns, lines, align="left"))
    if overrides := words.results.provenance.overrides:
        blocks.append(paragraph(f"For this run, these params were overridden: {'; '.join(overrides)}."))
    return blocks or [paragraph("No change from the analysis plan is recorded.")]
