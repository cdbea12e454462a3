"""A first look at a file, before there is a plan to say what its columns mean."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from trialbook.errors import InputError
from trialbook.plan.sources import Source

from . import keys
from .cells import Cells
from .column import Column, categories
from .interpret import interpret
from .journal import Journal, ReportedError
from .names import names_a_pupil, names_a_time
from .needs import Need
from .read.files import read_file
from .read.raw import RawTable, Request
from .read.sheets import SHEET


@dataclass(frozen=True)
class Preview:
    source: Source  # with the keys that its layout seems to need
    columns: dict[str, Column]  # each with its likeliest type


def preview(path: Path) -> Preview:
    source = Source(path=str(path))
    raw = _read(source)
    if len(raw.rival_sheets) > 1:
        source = source.model_copy(update={"sheet": "*"})
        try:
            raw = _read(source)
        except InputError:  # such as where one sheet gathers the others
            source = source.model_copy(update={"sheet": raw.rival_sheets[0]})
            raw = _read(source)
    columns = _columns(raw)
    times = [name for name in columns if names_a_time(name) or (raw.sheets and name == SHEET)]
    repeating = [name for name in columns if names_a_pupil(name) and keys.repeated([columns[name]]).mean() > 0.5]
    for pupil in repeating:
        for time in times:
            with suppress(InputError):
                return _spread(source.model_copy(update={"id": (pupil,), "long": time}), columns)
    return Preview(source, columns)


def _read(source: Source) -> RawTable:
    return read_file(Path(source.path), Request(source, "data.pupils"))[0]


def _spread(source: Source, as_stored: dict[str, Column]) -> Preview:
    """What is the same at every time keeps its name, and the rest have a column for each time."""
    columns = _columns(_read(source))
    lasting = tuple(f"{name}_" for name in columns if name in as_stored)
    changing = tuple(f"{name}_" for name in as_stored if name not in columns)
    kept = [name for name in columns if name in as_stored or name.startswith(changing) or not name.startswith(lasting)]
    return Preview(source, {name: columns[name] for name in kept})


def _columns(raw: RawTable) -> dict[str, Column]:
    """One that `load_dataset` would query is left as categories."""
    columns = {}
    for position, column in raw.columns.items():
        name = raw.headers[position]
        if name not in columns and not column.fault:
            cells = Cells(column, raw, "pupils", name, Journal())
            try:
                columns[name] = interpret(cells, Need(name))
            except ReportedError:
                columns[name] = Column(categories(cells.codes, cells.listed()), name, title=column.title)
    return columns
