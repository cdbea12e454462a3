"""The report's tables with their cells left empty, for the statistical analysis plan."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from trialbook.report.blocks import Block, Line, Table
from trialbook.report.words import Words

from . import variance
from .contents import Contents

# The sections whose tables follow from the params, in the report's order.
_SECTIONS = (
    *("summary", "attrition", "characteristics", "primary", "secondary", "compliance"),
    *("missing", "subgroups", "additional", "associations", "describe"),
)
_LETTERS = re.compile(r" \[[a-z,]+\]$")


def shells(words: Words) -> list[Block]:
    """`words` are those of the results in outline, whose numbers are stand-ins."""
    return [_emptied(table) for table in _tables(words)]


def _tables(words: Words) -> Iterator[Table]:
    contents = Contents(words.results)
    for name in _SECTIONS:
        yield from (block for block in getattr(contents, name)()._blocks if isinstance(block, Table))
    if words.results.iccs:
        yield variance.icc_table(words)


def _emptied(table: Table) -> Table:
    """A lettered note is about one row's result, so it goes too."""
    lines = [
        Line(_LETTERS.sub("", line.label), [""] * len(line.cells), line.group, line.indent) for line in table.lines
    ]
    return replace(table, lines=lines, notes=[note for note in table.notes if not note.startswith("[")], source=())
