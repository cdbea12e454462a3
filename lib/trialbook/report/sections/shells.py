"""The report's tables with their cells left empty, for the statistical analysis plan."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from trialbook.report.blocks import Block, Table, paragraph
from trialbook.report.estimate_tables import without_marks
from trialbook.report.words import Words, listed, spelt_out

from . import variance
from .contents import Contents

# The sections whose tables follow from the params, in the report's order.
_SECTIONS = (
    *("summary", "attrition", "characteristics", "primary", "secondary", "compliance"),
    *("missing", "subgroups", "additional", "associations"),
)
_TO_COME = "\u00a0"  # a row with nothing at all in its cells would be taken for a heading


def shells(words: Words) -> list[Block]:
    """`words` are those of the results in outline, whose numbers are stand-ins."""
    sentences = [
        "The report will give these tables. Where the data decide their rows or columns, they may have others."
    ]
    if described := [f"‘{entry.label or spelt_out(name)}’" for name, entry in words.plan.describe.items()]:
        sentences.append(f"It will also have descriptive tables: {listed(described)}.")
    return [paragraph(*sentences), *map(_emptied, _tables(words))]


def _tables(words: Words) -> Iterator[Table]:
    contents = Contents(words.results)
    for name in _SECTIONS:
        yield from (block for block in getattr(contents, name)()._blocks if isinstance(block, Table))
    if words.results.iccs:
        yield variance.icc_table(words)


def _emptied(table: Table) -> Table:
    """A lettered note is about one row's result, so it goes too."""
    lines = [
        replace(line, label=without_marks(line.label), cells=[_TO_COME if cell else "" for cell in line.cells])
        for line in table.lines
    ]
    notes = [note for note in table.notes if not note.startswith("[")]
    return replace(table, lines=lines, notes=notes, source=(), aside=False, is_shell=True)
