"""Finds the table in a grid of text: below any titles, and without blank rows or a row of totals."""

from __future__ import annotations

import re
from array import array
from collections.abc import Iterable, Sequence
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from trialbook.data.text import as_number
from trialbook.errors import Problem, plural, some
from trialbook.plan.names import fold, tidy

from .raw import RawColumn, RawTable, Request

Record = tuple[int, list[str]]  # the line on which a row starts, and its cells

SEARCHED = 100  # rows in which the header is looked for
_HEAD = 1_000
_BATCH_CELLS = 100_000
_BATCH_ROWS = 500  # rows held for longer set off full garbage collections, which doubles the time
_TOTAL = re.compile(r"(grand |overall )?totals?:?|(sum|mean|average):?")


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip(" \t\r\n\xa0\x00\x1a`")


def find_header(records: Sequence[Record], request: Request) -> tuple[int, int] | None:
    """The header's position in `records`, and how many of the wanted columns it names."""
    wanted = request.wanted or ()
    filled = {i: cells for i, (_, cells) in enumerate(records) if not is_blank(cells)}
    if request.source.header:
        filled = {i: cells for i, cells in filled.items() if records[i][0] == request.source.header}
    filled = dict(islice(filled.items(), SEARCHED))
    if not filled:
        return None
    named = {i: len({name for cell in cells if (name := fold(cell)) in wanted}) for i, cells in filled.items()}
    widths = {i: sum(bool(cell.strip()) for cell in cells) for i, cells in filled.items()}
    widest = max(widths.values())
    # A title such as "School, Oak Lane" may name one column by chance.
    likely = [i for i in filled if named[i] > 1 or (named[i] and widths[i] > widest / 2)]
    if likely:
        best = max(likely, key=named.__getitem__)
        return best, named[best]
    full = [i for i in filled if widths[i] >= 0.75 * widest]
    words = [i for i in full[:3] if all(as_number(cell.strip()) is None for cell in filled[i])]
    return (words or full)[0], 0


def tabulate(records: Iterable[Record], request: Request, read_as: str, unit: str) -> RawTable:
    records = iter(records)
    top = list(islice(records, SEARCHED + (request.source.header or 0)))
    found = find_header(top, request)
    if found is None and request.source.header:
        raise request.refuse(f"{unit} {request.source.header} is blank.", f"correct {request.key}.header.")
    if found is None:
        raise request.refuse("the file is empty.", "export it again.")
    start, names = top[found[0]]
    headers = tuple(map(tidy, names))
    request.check_size(0, len(headers))
    body = _Body(request, headers, unit)
    body.read(chain(top[found[0] + 1 :], records))
    body.check_widths()

    rows, warnings = len(body.lines), []
    if rows > 1 and _is_total(body.last, body.head):
        rows -= 1
        detail, fix = f"It is {unit} {body.lines[-1]}.", "delete it from the file."
        warnings.append(
            Problem("the last row holds totals, and was left out.", request.source.path, None, None, fix, detail)
        )
    notes = (
        ("skipped titles above the header", sum(not is_blank(cells) for _, cells in top[: found[0]])),
        ("skipped blank rows", body.blank),
        ("left out a row of totals", len(body.lines) - rows),
    )
    columns = {i: RawColumn(pa.chunked_array(parts, pa.string())[:rows]) for i, parts in body.parts.items()}
    return RawTable(
        request,
        headers,
        columns,
        np.array(body.lines[:rows], dtype=np.intp),
        read_as + (f", header on {unit} {start}" if start > 1 else ""),
        unit,
        head=body.head[:rows],
        notes=notes,
        warnings=tuple(warnings),
    )


def _is_total(row: Sequence[str], head: Sequence[Sequence[str]]) -> bool:
    """Its only text is such as "Total", which no row above it has in that column."""
    words = [(i, fold(cell)) for i, cell in enumerate(row) if any(c.isalpha() for c in cell)]
    if len(words) != 1 or not _TOTAL.fullmatch(words[0][1]) or not is_blank(row[: words[0][0]]):
        return False
    at, word = words[0]
    return all(fold(other[at]) != word for other in head if other is not row)


class _Body:
    """Gathers the wanted columns in batches, so that a large file is never held as Python strings."""

    def __init__(self, request: Request, headers: tuple[str, ...], unit: str) -> None:
        self.request, self.headers, self.unit = request, headers, unit
        self.parts: dict[int, list[object]] = {i: [] for i, name in enumerate(headers) if request.wants(name)}
        self.lines = array("q")
        self.head: list[list[str]] = []
        self.last: list[str] = []
        self.blank = 0
        self.odd: dict[int, list[int]] = {}  # lines, by their number of fields
        self.lossy = False  # some odd line lacks a named field, or has a value beyond the last

    def read(self, records: Iterable[Record]) -> None:
        width = len(self.headers)
        named = max((i + 1 for i, name in enumerate(self.headers) if name), default=0)
        size = min(_BATCH_ROWS, _BATCH_CELLS // width)
        batch: list[list[str]] = []
        for line, cells in records:
            if not (cells and cells[0].isalnum()) and is_blank(cells):
                self.blank += 1
                continue
            if len(cells) != width:
                self.odd.setdefault(len(cells), []).append(line)
                self.lossy |= len(cells) < named or not is_blank(cells[width:])
                cells = (cells + [""] * width)[:width]
            self.lines.append(line)
            batch.append(cells)
            if len(batch) >= size:
                self._store(batch)
                batch = []
        self._store(batch)

    def _store(self, batch: list[list[str]]) -> None:
        self.request.check_size(len(self.lines), 0)
        self.head += batch[: max(0, min(_HEAD, 2 * _BATCH_CELLS // len(self.headers)) - len(self.head))]
        self.last = batch[-1] if batch else self.last
        for i, parts in self.parts.items():
            parts.append(pa.array([cells[i] for cells in batch], pa.string()))

    def check_widths(self) -> None:
        """A row with more or fewer fields than the rest may have its values under the wrong names."""
        alike = [len(lines) for lines in self.odd.values()] == [len(self.lines)]
        if not self.odd or (alike and not self.lossy):
            return
        lines = sorted(chain.from_iterable(self.odd.values()))
        raise self.request.refuse(
            f"the header has {len(self.headers)} fields, but there are {some(sorted(self.odd))} on "
            f"{plural(self.unit, len(lines))} {some(lines)}.",
            "put quotes round values that hold the delimiter, complete short lines and delete footnotes; "
            f"or set {self.request.key}.header or {self.request.key}.delimiter.",
            lines[0],
        )
