"""A table as JSON: what a notebook's output hands to the exporters, beside the HTML that JupyterLab shows.

Executed notebooks keep it, so a key may be added but never renamed. It is made from the table alone, and the table from
the results alone, so it holds nothing that results.json does not give.
"""

from __future__ import annotations

import math
from dataclasses import asdict, replace
from typing import Any

from markupsafe import Markup

from .blocks import Rating, Table
from .printed import Number, pieces_of
from .requested import card_of


def in_reading_order(table: Table) -> Table:
    """The same table, with each group's lines together and each spanner's columns together."""
    groups = [line.group for line in table.lines]
    spanners = [spanner for spanner, _ in table.headings]

    def place(column: int) -> int:
        return spanners.index(spanners[column]) if spanners[column] else column

    order = sorted(range(len(spanners)), key=place)
    lines = [
        replace(line, cells=[line.cells[column] for column in order])
        for line in sorted(table.lines, key=lambda line: groups.index(line.group))
    ]
    return replace(table, columns=[table.columns[column] for column in order], lines=lines)


def table_data(table: Table) -> dict[str, Any]:
    table = in_reading_order(table)
    return {
        "name": table.name,
        "caption": _text(table.caption),
        "stub": _text(table.stub),
        "align": table.align,
        "columns": [{"spanner": _text(spanner), "heading": _text(heading)} for spanner, heading in table.headings],
        "rows": [
            {
                "group": _text(line.group),
                "label": _text(line.label),
                "indent": line.indent,
                "cells": [_cell(cell) for cell in line.cells],
                "card": card_of(line.estimate) if line.estimate else "",
            }
            for line in table.lines
        ],
        "notes": [_text(note) for note in table.notes],
    }


def _text(text: str) -> str:
    if isinstance(text, Markup):
        raise TypeError(f"A table holds text, numbers and ratings, not markup: {text}")
    return str(text)


def _cell(cell: str) -> dict[str, Any]:
    if isinstance(cell, Rating):
        return {"text": cell.words, "rating": {"kind": cell.kind, "value": cell.value}}
    pieces = pieces_of(cell)
    if any(isinstance(piece, Number) for piece in pieces):
        return {"text": _text(cell), "pieces": [_piece(piece) for piece in pieces]}
    return {"text": _text(cell)}


def _piece(piece: str | Number) -> str | dict[str, Any]:
    if isinstance(piece, str):
        return str(piece)
    if piece.value is not None and not math.isfinite(piece.value):  # JSON has no infinity
        piece = replace(piece, value=None)
    return asdict(piece)
