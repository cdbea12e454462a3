"""Finds the table in a grid of text: below any titles, and without blank rows, wording or totals."""

from __future__ import annotations

from array import array
from collections.abc import Iterable, Sequence
from itertools import chain, islice

import numpy as np
import pyarrow as pa

from trialbook.errors import Problem, plural, some
from trialbook.plan.names import tidy

from .header import Record, count_wording, find_header, has_import_ids, is_blank, rows_searched
from .raw import RawColumn, RawTable, Request
from .totals import Totals, with_averages_in_doubt

_HEAD = 1_000
_BATCH_CELLS = 100_000
_BATCH_ROWS = 500  # rows held for longer set off full garbage collections, which doubles the time


def tabulate(records: Iterable[Record], request: Request, read_as: str, unit: str) -> RawTable:
    records, source = iter(records), request.source
    top = list(islice(records, rows_searched(request) + (source.first_row or 0)))
    header = find_header(top, request)
    if header is None and source.header_rows:
        stated = " or ".join(map(str, source.header_rows))
        raise request.refuse(f"{unit} {stated} is blank.", f"correct {request.key}.header.")
    if header is None:
        raise request.refuse("the file is empty.", "export it again.")
    request.check_size(0, len(header.names))
    below = top[header.last + 1 :]
    wording, warnings = _wording(below, request, unit)
    body = _Body(request, header.names, unit)
    body.read(chain((record for record in below if record not in wording), records))
    body.check_widths()

    first, last = top[header.first][0], top[header.last][0]
    if first < last:
        read_as += f", header on {unit}s {first} to {last}"
    elif first > 1:
        read_as += f", header on {unit} {first}"
    notes = (
        ("skipped titles above the header", sum(not is_blank(cells) for _, cells in top[: header.first])),
        ("skipped wording or units under the header", len(wording)),
        ("skipped blank rows", body.blank),
        ("skipped repeats of the header", body.headers_again),
    )
    columns = {i: RawColumn(pa.chunked_array(parts, pa.string())) for i, parts in body.parts.items()}
    lines = np.array(body.lines, dtype=np.intp)
    table = RawTable(
        request, header.names, columns, lines, read_as, unit, head=body.head, notes=notes, warnings=warnings
    )
    return with_averages_in_doubt(body.totals.removed_from(table))


def _wording(below: Sequence[Record], request: Request, unit: str) -> tuple[list[Record], tuple[Problem, ...]]:
    """The rows between the header and the data, with a warning if they were only judged to be so."""
    filled = [record for record in below if not is_blank(record[1])]
    if first_row := request.source.first_row:
        return [record for record in filled if record[0] < first_row], ()
    count = count_wording([cells for _, cells in filled], request)
    wording = filled[:count]
    if not wording or has_import_ids(wording[-1][1]):
        return wording, ()
    message = "what lies just under the column names was taken for their wording or units, and left out."
    fix = f"set {request.key}.first_row to the {unit} on which the data start."
    detail = f"They were taken to start on {unit} {filled[count][0]}."
    return wording, (Problem(message, request.source.path, None, None, fix, detail),)


class _Body:
    """Gathers the wanted columns in batches, so that a large file is never held as Python strings."""

    def __init__(self, request: Request, headers: tuple[str, ...], unit: str) -> None:
        self.request, self.headers, self.unit = request, headers, unit
        self.parts: dict[int, list[object]] = {i: [] for i, name in enumerate(headers) if request.wants(name)}
        self.lines = array("q")
        self.head: list[list[str]] = []
        self.totals = Totals()
        self.blank = 0
        self.headers_again = 0  # as where each school's table was pasted under the last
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
            if cells[0] == self.headers[0] and width > 1 and tuple(map(tidy, cells)) == self.headers:
                self.headers_again += 1
                continue
            self.lines.append(line)
            batch.append(cells)
            if len(batch) >= size:
                self._store(batch)
                batch = []
        self._store(batch)

    def _store(self, batch: list[list[str]]) -> None:
        self.request.check_size(len(self.lines), 0)
        self.head += batch[: max(0, min(_HEAD, 2 * _BATCH_CELLS // len(self.headers)) - len(self.head))]
        self.totals.notice(batch, len(self.lines) - len(batch))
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
