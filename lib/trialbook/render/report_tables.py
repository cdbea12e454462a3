"""One of the report's own tables, from the data in its output. `report/table_data.py` writes them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import groupby
from typing import Any

from trialbook.render.document import Cell, Node, Parts, Row, Table
from trialbook.render.elements import one_line, printable
from trialbook.report.printed import Number

Json = Mapping[str, Any]


def report_table(data: Json) -> Table:
    width = 1 + len(data["columns"])
    body = []
    for group, rows in groupby(data["rows"], lambda row: row["group"]):
        if heading := _content(group):
            body.append(Row((Cell(heading, 0, colspan=width, stub=True),), group=True))
        body += [_body_row(row, data["align"]) for row in rows]
    return Table(
        head=_head(data["stub"], data["columns"], data["align"]),
        body=tuple(body),
        columns=width,
        notes=tuple(filter(None, map(_content, data["notes"]))),
        caption=_content(data["caption"]),
        name=printable(data["name"]),
    )


def _content(text: str) -> Parts:
    line = one_line(text)
    return (line,) if line else ()


def _head(stub: str, columns: Sequence[Json], align: str) -> tuple[Row, ...]:
    """One row of headings, or two if any has a spanner. A heading with no spanner then fills both."""
    depth = 2 if any(column["spanner"] for column in columns) else 1
    upper, lower = [Cell(_content(stub), 0, rowspan=depth)], []
    for spanner, run in groupby(enumerate(columns, 1), lambda numbered: numbered[1]["spanner"]):
        headings = [(index, _content(column["heading"])) for index, column in run]
        if spanner:
            first_index = headings[0][0]
            upper.append(Cell(_content(spanner), first_index, colspan=len(headings), align="center"))
            lower += [Cell(heading, index, align=align) for index, heading in headings]
        else:
            upper += [Cell(heading, index, rowspan=depth, align=align) for index, heading in headings]
    if not any(cell.content for cell in (*upper, *lower)):
        return ()
    return tuple(Row(tuple(cells)) for cells in (upper, lower) if cells)


def _body_row(row: Json, align: str) -> Row:
    cells = [_body_cell(cell, index, align) for index, cell in enumerate(row["cells"], 1)]
    label = _content(row["label"])
    if not any(cell.content for cell in cells):  # a label for the rows beneath it
        return Row((Cell(label, 0, colspan=1 + len(cells), stub=True, indent=row["indent"]),))
    return Row((Cell(label, 0, stub=True, indent=row["indent"]), *cells), card=row.get("card", ""))


def _body_cell(cell: Json, column: int, align: str) -> Cell:
    content = _content(cell["text"])
    if rating := cell.get("rating"):
        content = (Node("rating", content, {"kind": rating["kind"], "value": str(rating["value"])}),)
    pieces = tuple(_piece(piece) for piece in cell.get("pieces", ()))
    return Cell(content, column, align=align, pieces=pieces)


def _piece(piece: str | Json) -> str | Number:
    if isinstance(piece, str):
        return printable(piece)
    return Number(piece["text"], piece["value"], piece["places"], piece["style"], piece["name"])
