"""Blocks as a notebook's outputs."""

from __future__ import annotations

import base64
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from markupsafe import escape

from .blocks import Block, Equation, Plot, Prose, Table
from .numbers import BLANK

if TYPE_CHECKING:
    from great_tables import GT

_WITHHELD = f"{BLANK} Withheld under disclosure control, or does not apply."
_ALL_BLANK = re.compile(rf"{BLANK}[{BLANK}/ ();,]+")
_BLANK_VALUE = re.compile(rf"(?<!\w){BLANK}(?!\w)")


def as_shown(table: Table, protected: bool) -> Table:
    """A cell with no figure in it is one dash, and under disclosure control a note says why."""
    lines = [replace(line, cells=[BLANK if _ALL_BLANK.fullmatch(c) else c for c in line.cells]) for line in table.lines]
    gaps = protected and any(_BLANK_VALUE.search(cell) for line in lines for cell in line.cells)
    return replace(table, lines=lines, notes=(*table.notes, *[_WITHHELD] * gaps))


def great_table(table: Table) -> GT:
    import pandas as pd
    from great_tables import GT, html, loc, style

    def label(text: str) -> Any:
        # great_tables leaves a column's label unescaped, and reads double braces in it as units.
        return html(str(escape(text)).replace("{", "&#123;"))

    names = [f"c{i}" for i in range(len(table.columns))]
    groups = list(dict.fromkeys(line.group for line in table.lines))
    lines = sorted(table.lines, key=lambda line: groups.index(line.group))
    frame = pd.DataFrame(
        [(line.group, line.label, *(str(escape(cell)) for cell in line.cells)) for line in lines],
        columns=["group", "label", *names],
        dtype=object,
    )
    grouped = any(groups)
    made = GT(
        frame if grouped else frame.drop(columns="group"),
        id=f"tb-{table.name}",
        rowname_col="label",
        groupname_col="group" if grouped else None,
    )
    headings = table.headings
    made = made.tab_stubhead(table.stub).fmt(str, columns=names).cols_align(table.align, names)
    made = made.cols_label({name: label(text) for name, (_, text) in zip(names, headings, strict=True)})
    for i, spanner in enumerate(dict.fromkeys(spanner for spanner, _ in headings if spanner)):
        under = [name for name, (own, _) in zip(names, headings, strict=True) if own == spanner]
        made = made.tab_spanner(label(spanner), under, id=f"s{i}")
    if indented := [i for i, line in enumerate(lines) if line.indent]:
        made = made.tab_style(style.css("padding-left: 20px;"), loc.stub(rows=indented))
    for note in table.notes:
        made = made.tab_source_note(note)
    return made.tab_header(table.caption) if table.caption else made


def output(block: Block, protected: bool) -> tuple[dict[str, str], dict[str, Any]]:
    """A block's MIME bundle, and what the exporters need to know about it."""
    if isinstance(block, Equation):
        return {"text/latex": f"$${block.tex}$$"}, {}
    if isinstance(block, Prose):
        # The classes keep JupyterLab from reading a pair of dollar signs as maths.
        html = f'<div class="tb-prose tex2jax_ignore mathjax_ignore">{block.html}</div>'
        return {"text/html": html}, {"review": block.review}
    if isinstance(block, Table):
        return {"text/html": great_table(as_shown(block, protected)).as_raw_html()}, {}
    about = {"name": block.name, "caption": block.caption, "alt": block.alt, "note": block.note}
    return _picture(block, protected), about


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
            display(data, metadata={"trialbook": about}, raw=True)

    def __repr__(self) -> str:
        return f"<Section of {len(self._blocks)} parts>"
