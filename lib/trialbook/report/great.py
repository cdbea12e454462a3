"""A table in great_tables, for JupyterLab to show and for a user to restyle. That package is slow to import."""

from __future__ import annotations

from typing import Any

import pandas as pd
from great_tables import GT, html, loc, style
from markupsafe import escape

from trialbook.context import TABLE_MIME

from .blocks import Table
from .table_data import in_reading_order, table_data


class _ReportGT(GT):
    """Shows its data as well as its HTML, until someone changes it.

    Each method of a GT returns a copy. A copy may show something else, so the exporters get only its HTML.
    """

    _source: tuple[GT, Table] | None = None

    def _repr_mimebundle_(self, include: object = None, exclude: object = None) -> dict[str, Any]:
        if self._source is None:
            return {}
        original, table = self._source
        return {TABLE_MIME: table_data(table)} if original is self else {}


def great_table(table: Table) -> GT:
    table = in_reading_order(table)
    names = [f"c{i}" for i in range(len(table.columns))]
    frame = pd.DataFrame(
        [(line.group, line.label, *(str(escape(cell)) for cell in line.cells)) for line in table.lines],
        columns=["group", "label", *names],
        dtype=object,
    )
    if any(line.group for line in table.lines):
        shown = _ReportGT(frame, id=f"tb-{table.name}", rowname_col="label", groupname_col="group")
    else:
        shown = _ReportGT(frame.drop(columns="group"), id=f"tb-{table.name}", rowname_col="label")
    shown = shown.tab_stubhead(table.stub).fmt(str, columns=names).cols_align(table.align, names)

    headings = dict(zip(names, table.headings, strict=True))
    shown = shown.cols_label({name: _label(heading) for name, (_, heading) in headings.items()})
    spanners = dict.fromkeys(spanner for spanner, _ in table.headings if spanner)
    for i, spanner in enumerate(spanners):
        under = [name for name, (above, _) in headings.items() if above == spanner]
        shown = shown.tab_spanner(_label(spanner), under, id=f"s{i}")

    if indented := [i for i, line in enumerate(table.lines) if line.indent]:
        shown = shown.tab_style(style.css("padding-left: 20px;"), loc.stub(rows=indented))
    for note in table.notes:
        shown = shown.tab_source_note(note)
    if table.caption:
        shown = shown.tab_header(table.caption)
    shown._source = (shown, table)
    return shown


def _label(text: str) -> Any:
    # great_tables leaves a column's label unescaped, and reads double braces in it as units.
    return html(str(escape(text)).replace("{", "&#123;"))
