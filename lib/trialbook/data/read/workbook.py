"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from trialbook.data.text import as_number, quoted
from trialbook.errors import Problem, some
from trialbook.plan.names import fold

from .header import Record, count_wanted, find_header, rows_searched
from .hidden import Hidden, Package, in_old_excel
from .layout import tabulate
from .raw import RawTable, Request, cell_text
from .sheets import stacked

OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # how an .xls file starts
_DIGITS_KEPT = 15  # of a number, by a spreadsheet


@dataclass(frozen=True)
class _Sheet:
    name: str
    cells: Any  # calamine's sheet
    hidden: Hidden

    def top(self, request: Request) -> list[Record]:
        return list(_records(self.cells.to_python(skip_empty_area=False, nrows=rows_searched(request)), request))


def read_workbook(path: Path, request: Request) -> RawTable:
    from python_calamine import CalamineWorkbook

    package = Package(path, request)
    with path.open("rb") as file:  # a file object, so that the content decides the format and not the name
        book = CalamineWorkbook.from_filelike(file)
        file.seek(0)
        old = file.read(4) == OLD_EXCEL

    def load(name: str) -> _Sheet:
        hidden = in_old_excel(path, name) if old else package.hidden_in(name)  # first, as it checks the size
        return _Sheet(name, book.get_sheet_by_name(name), hidden)

    stated = request.source.sheets
    if not stated:
        return _only_table(list(map(load, book.sheet_names)), request)
    chosen = dict.fromkeys(name for pattern in stated for name in _matching(pattern, book.sheet_names, request))
    sheets = list(map(load, chosen))
    if any("*" in pattern for pattern in stated):
        return _every_table(sheets, request)
    if len(sheets) > 1:
        return stacked({sheet.name: _table(sheet, request) for sheet in sheets})
    return _table(sheets[0], request)


def _matching(pattern: str, names: Sequence[str], request: Request) -> list[str]:
    """A sheet's name cannot hold a *, so that stands for any text."""
    if pattern in names:
        return [pattern]
    expression = ".*".join(map(re.escape, re.split(r"\*+", fold(pattern))))
    if found := [name for name in names if re.fullmatch(expression, fold(name))]:
        return found
    fix = f"set {request.key}.sheet to one of: {some(map(quoted, names), 30)}."
    raise request.refuse(f"there is no sheet '{pattern}'.", fix)


def _table(sheet: _Sheet, request: Request) -> RawTable:
    grid = sheet.cells.to_python(skip_empty_area=False)
    for (row, column), text in sheet.hidden.faults.items():
        grid += [[] for _ in range(row + 1 - len(grid))]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = text
    filled = _unmerge(grid, sheet.cells.merged_cell_ranges or ())
    table = tabulate(_records(grid, request), request, f"workbook, sheet '{sheet.name}'", "row")
    rows = (table.lines - 1).tolist()
    for i, raw in table.columns.items():
        numbers = {row: grid[row][i] for row in rows if i < len(grid[row]) and type(grid[row][i]) in (float, int)}
        percent = np.array([row in numbers and (row, i) in sheet.hidden.percent for row in rows], dtype=bool)
        table.columns[i] = replace(raw, percent=percent)
        if any(abs(number) >= 10**_DIGITS_KEPT for number in numbers.values()):  # a long id stored as text is whole
            table.columns[i] = replace(table.columns[i], exact_below=10**_DIGITS_KEPT)
    return replace(table, notes=(*table.notes, ("repeated a merged cell's value down its rows", filled)))


def _records(grid: list[list[Any]], request: Request) -> Iterator[Record]:
    comma = request.source.decimal == ","  # cells that hold true numbers must agree with those typed as text
    width = max(map(len, grid), default=0)
    for number, row in enumerate(grid, 1):
        cells = [cell_text(c).replace(".", ",") if comma and isinstance(c, float) else cell_text(c) for c in row]
        yield number, cells + [""] * (width - len(cells))


def _with_the_columns(sheets: Sequence[_Sheet], request: Request) -> list[_Sheet]:
    """The sheets that could be the table. Notes and code lists name too few of its columns."""
    headers = {sheet.name: found.names for sheet in sheets if (found := find_header(sheet.top(request), request))}
    if not headers:
        return list(sheets[:1])
    if request.wanted is None:  # nothing is asked for yet, so go by the longest sheet
        longest = max((sheet for sheet in sheets if sheet.name in headers), key=lambda sheet: sheet.cells.height)
        request = replace(request, wanted=set(map(fold, filter(None, headers[longest.name]))))
    named = {name: count_wanted(names, request) for name, names in headers.items()}
    return [sheet for sheet in sheets if sheet.name in named and 2 * named[sheet.name] >= max(named.values())]


def _only_table(sheets: Sequence[_Sheet], request: Request) -> RawTable:
    likely = _with_the_columns(sheets, request)
    names = tuple(sheet.name for sheet in likely)
    if len(likely) > 1 and request.wanted is not None:
        fix = f'set {request.key}.sheet to one of them, or to "*" if each holds different pupils.'
        raise request.refuse(f"several sheets could be the table: {some(map(quoted, names), 30)}.", fix)
    return replace(_table(max(likely, key=lambda sheet: sheet.cells.height), request), rival_sheets=names)


def _every_table(sheets: Sequence[_Sheet], request: Request) -> RawTable:
    likely = _with_the_columns(sheets, request)
    table = stacked({sheet.name: _table(sheet, request) for sheet in likely})
    others = [sheet for sheet in sheets if sheet.name not in table.sheets]
    table = replace(table, notes=(*table.notes, ("skipped the rows of sheets without the columns", _height(others))))
    # A school that retyped the headings must not be lost with the notes.
    if with_data := [sheet.name for sheet in others if _has_rows_of_numbers(sheet.top(request))]:
        message = "some sheets hold numbers, but were left out because they lack the columns."
        fix = f"head their columns like the others', or list the sheets to read under {request.key}.sheet."
        warning = Problem(message, request.source.path, None, None, fix, f"{some(map(quoted, with_data))}.")
        return replace(table, warnings=(*table.warnings, warning))
    return table


def _height(sheets: Sequence[_Sheet]) -> int:
    return sum(sheet.cells.height for sheet in sheets)


def _has_rows_of_numbers(records: Sequence[Record]) -> bool:
    return sum(any(as_number(cell) is not None for cell in cells) for _, cells in records) > 1


def _unmerge(grid: list[list[Any]], ranges: Any) -> int:
    """A school's name merged down its pupils' rows belongs to each of them. Returns how many rows were filled."""
    filled = set()
    for (top, left), (bottom, _) in ranges:
        for row in range(top + 1, min(bottom + 1, len(grid))):
            if left < min(len(grid[top]), len(grid[row])) and any(cell != "" for cell in grid[row]):
                grid[row][left] = grid[top][left]
                filled.add(row)
    return len(filled)
