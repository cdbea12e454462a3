"""A first look at a file, before there is a plan to say what its columns mean."""

from __future__ import annotations

from pathlib import Path

from trialbook.plan.sources import Source

from .cells import Cells
from .column import Column, categories
from .interpret import interpret
from .journal import Journal, ReportedError
from .needs import Need
from .read.files import read_file
from .read.raw import Request


def preview(path: Path) -> dict[str, Column]:
    """Every named column with its likeliest type. One that `load_dataset` would query is left as categories."""
    raw, _ = read_file(path, Request(Source(path=str(path)), "data.pupils"))
    columns = {}
    for position, column in raw.columns.items():
        name = raw.headers[position]
        if name not in columns:
            cells = Cells(column, raw, "pupils", name, Journal())
            try:
                columns[name] = interpret(cells, Need(name))
            except ReportedError:
                columns[name] = Column(categories(cells.codes, cells.listed()), name)
    return columns
