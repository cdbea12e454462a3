"""Blocks as a notebook's outputs."""

from __future__ import annotations

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from trialbook.context import TABLE_MIME
from trialbook.results.descriptions import Summary
from trialbook.results.estimates import Estimate
from trialbook.results.ratings import Mdes

from .blocks import Block, Equation, Plot, Prose, Table
from .numbers import BLANK
from .placement import place_of
from .requested import card_of, identities
from .table_data import table_data

if TYPE_CHECKING:
    from great_tables import GT

_WITHHELD = f"{BLANK} Withheld under disclosure control, or does not apply."
_ROUNDED = "A figure marked ‘about’ is rounded, because the exact one could give away a small count."
_UNLISTED = "Any category with very few people or schools in it is not listed."
_ALL_BLANK = re.compile(rf"{BLANK}[{BLANK}/ ();,]+")
_BLANK_VALUE = re.compile(rf"(?<!\w){BLANK}(?!\w)")


def as_shown(table: Table, protected: bool) -> Table:
    """A cell with no figure in it is one dash, and under disclosure control a note says why."""
    lines = [replace(line, cells=[_one_dash_if_blank(cell) for cell in line.cells]) for line in table.lines]
    notes = tuple(table.notes)
    has_blanks = any(_BLANK_VALUE.search(cell) for line in lines for cell in line.cells)
    if protected and has_blanks:
        notes += (_WITHHELD,)
    if protected and any(map(_is_of_a_category, table.source)):  # whether or not one is left out, which would tell
        notes += (_UNLISTED,)
    if any(map(_is_rounded, table.source)):
        notes += (_ROUNDED,)
    return replace(table, lines=lines, notes=notes)


def _is_of_a_category(row: object) -> bool:
    if isinstance(row, Mdes):  # its group is a subgroup's name
        return False
    return bool(getattr(row, "category", None) or getattr(row, "group", None))


def _is_rounded(row: object) -> bool:
    return isinstance(row, Summary) and (row.rounded_share is not None or row.rounded_mean is not None)


def _one_dash_if_blank(cell: str) -> str:
    return BLANK if _ALL_BLANK.fullmatch(cell) else cell


def great_table(table: Table) -> GT:
    from . import great

    return great.great_table(table)


def output(block: Block, protected: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """A block's MIME bundle, and what the exporters need to know about it."""
    if isinstance(block, Equation):
        return {"text/latex": f"$${block.tex}$$"}, {}
    if isinstance(block, Prose):
        # The classes keep JupyterLab from reading a pair of dollar signs as maths.
        html = f'<div class="tb-prose tex2jax_ignore mathjax_ignore">{block.html}</div>'
        return {"text/html": html}, {"review": block.review, "generated": True}
    if isinstance(block, Table):
        table = as_shown(block, protected)
        return {"text/html": great_table(table).as_raw_html(), TABLE_MIME: table_data(table)}, _placed(block)
    about: dict[str, Any] = {"name": block.name, "caption": block.caption, "alt": block.alt, "note": block.note}
    if block.steps:
        about["steps"] = block.steps
    return _picture(block, protected), about | _placed(block)


def _placed(item: Table | Plot) -> dict[str, str]:
    place = place_of(item)
    cards = dict.fromkeys(card_of(row) for row in item.source if isinstance(row, Estimate))
    about = {"lead": place.lead, "cards": " ".join(cards)}
    if item.aside:
        about |= {"appendix": place.appendix, "topic": place.topic}
    return about


def _picture(plot: Plot, protected: bool) -> dict[str, str]:
    """A vector image holds its numbers to many digits, so a protected figure is a flat one."""
    if protected:
        return {"image/png": base64.b64encode(plot.image("png")).decode(), "text/plain": plot.alt}
    return {"image/svg+xml": plot.image("svg").decode(), "text/plain": plot.alt}


@dataclass(frozen=True, repr=False)
class Section:
    """Part of a report. A notebook shows it when it is a cell's last line."""

    _blocks: Sequence[Block]
    _protected: bool

    def _ipython_display_(self) -> None:
        from IPython.display import display

        for block in self._blocks:
            data, about = output(block, self._protected)
            metadata: dict[str, Any] = {"trialbook": about}
            if isinstance(block, Table | Plot) and (rows := identities(block.source)):
                metadata["trialbook_rows"] = rows
            display(data, metadata=metadata, raw=True)

    def __repr__(self) -> str:
        return f"<Section of {len(self._blocks)} parts>"
