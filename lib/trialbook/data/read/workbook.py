"""Excel and OpenDocument workbooks."""

from __future__ import annotations

import html
import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from trialbook.data.text import quoted
from trialbook.errors import some
from trialbook.plan.names import fold

from .layout import SEARCHED, Record, find_header, tabulate
from .raw import RawTable, Request, cell_text

MAX_UNPACKED = 2 * 2**30
MAX_CELLS = 100_000_000
OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # how an .xls file starts

_Faults = dict[tuple[int, int], str]  # by row and column

_ERROR = re.compile(rb"""<(?:\w+:)?c\b([^>]*\bt=["']e["'][^>]*)(?<!/)>.*?(?:<(?:\w+:)?v>([^<]*)|</(?:\w+:)?c>)""", re.S)
_UNCALCULATED = re.compile(rb"<c\b([^>]*)><f\b[^>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>")
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d+)["']""")


def read_workbook(path: Path, request: Request) -> RawTable:
    from python_calamine import CalamineWorkbook

    parts = _sheet_parts(path, request)
    with path.open("rb") as file:  # a file object, so that the content decides the format and not the name
        book = CalamineWorkbook.from_filelike(file)
        file.seek(0)
        old = file.read(4) == OLD_EXCEL
    faults: dict[str, _Faults] = {}

    def load(name: str) -> Any:
        if old:
            faults[name] = _old_errors(path, name)
        else:
            faults[name] = _faulty_cells(path, parts[name], request) if name in parts else {}
        return book.get_sheet_by_name(name)

    names = book.sheet_names
    if (stated := request.source.sheet) is not None:
        chosen = [name for name in names if name == stated] or [name for name in names if fold(name) == fold(stated)]
        if not chosen:
            fix = f"set {request.key}.sheet to one of: {some(map(quoted, names), 30)}."
            raise request.refuse(f"there is no sheet '{stated}'.", fix)
        sheet = load(chosen[0])
    else:
        sheet = _only_sheet([load(name) for name in names], request)

    grid = sheet.to_python(skip_empty_area=False)
    for (row, column), text in faults[sheet.name].items():
        grid += [[] for _ in range(row + 1 - len(grid))]
        grid[row] += [""] * (column + 1 - len(grid[row]))
        grid[row][column] = text
    filled = _unmerge(grid, sheet.merged_cell_ranges or ())
    table = tabulate(_records(grid, request), request, f"workbook, sheet '{sheet.name}'", "row")
    return replace(table, notes=(*table.notes, ("repeated a merged cell's value down its rows", filled)))


def _records(grid: list[list[Any]], request: Request) -> Iterator[Record]:
    comma = request.source.decimal == ","  # cells that hold true numbers must agree with those typed as text
    width = max(map(len, grid), default=0)
    for number, row in enumerate(grid, 1):
        cells = [cell_text(c).replace(".", ",") if comma and isinstance(c, float) else cell_text(c) for c in row]
        yield number, cells + [""] * (width - len(cells))


def _only_sheet(sheets: list[Any], request: Request) -> Any:
    """The one sheet that could be the table. Notes and code lists do not count."""
    named = {}
    for i, sheet in enumerate(sheets):
        top = sheet.to_python(skip_empty_area=False, nrows=SEARCHED + (request.source.header or 0))
        if found := find_header(list(_records(top, request)), request):
            named[i] = found[1]
    if not named:
        return sheets[0]
    likely = [sheets[i] for i, count in named.items() if 2 * count >= max(named.values())]
    if len(likely) > 1 and request.wanted is not None:
        names = some((quoted(sheet.name) for sheet in likely), 30)
        raise request.refuse(f"several sheets could be the table: {names}.", f"set {request.key}.sheet.")
    return max(likely, key=lambda sheet: sheet.height)


def _unmerge(grid: list[list[Any]], ranges: Any) -> int:
    """A school's name merged down its pupils' rows belongs to each of them. Returns how many rows were filled."""
    filled = set()
    for (top, left), (bottom, _) in ranges:
        for row in range(top + 1, min(bottom + 1, len(grid))):
            if left < min(len(grid[top]), len(grid[row])) and any(cell != "" for cell in grid[row]):
                grid[row][left] = grid[top][left]
                filled.add(row)
    return len(filled)


def _sheet_parts(path: Path, request: Request) -> dict[str, str]:
    """For an .xlsx file, where each sheet's XML is."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
            raise request.refuse(f"a workbook may unpack to at most {MAX_UNPACKED // 2**30} GB.", "save it as CSV.")
        if "xl/workbook.xml" not in archive.namelist():
            return {}

        def elements(part: str, tag: str) -> list[dict[str, str]]:
            found = re.findall(rf"""<(?:\w+:)?{tag}\s((?:[^>"]|"[^"]*")*)>""", archive.read(part).decode("utf-8"))
            return [{k: html.unescape(v) for k, _, v in re.findall(r"""(\w+)=(["'])(.*?)\2""", one)} for one in found]

        targets = {link["Id"]: link["Target"] for link in elements("xl/_rels/workbook.xml.rels", "Relationship")}
        parts = {sheet["name"]: targets[sheet["id"]] for sheet in elements("xl/workbook.xml", "sheet")}
    return {name: part[1:] if part.startswith("/") else f"xl/{part}" for name, part in parts.items()}


def _old_errors(path: Path, name: str) -> _Faults:
    """Errors such as #DIV/0! in an .xls file, which calamine reads as blank."""
    import xlrd

    with xlrd.open_workbook(file_contents=path.read_bytes(), on_demand=True, logfile=io.StringIO()) as book:
        sheet = book.sheet_by_name(name)
        return {
            (row, column): xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#ERROR")
            for row in range(sheet.nrows)
            for column, kind in enumerate(sheet.row_types(row))
            if kind == xlrd.XL_CELL_ERROR
        }


def _faulty_cells(path: Path, part: str, request: Request) -> _Faults:
    """Errors such as #DIV/0!, and formulas with no stored result, both of which calamine reads as blank."""
    with zipfile.ZipFile(path) as archive:
        xml = archive.read(part)
    stated = re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', xml[:4096])
    # Formatting alone can stretch the stated size, so look at the cells that hold something.
    if (not stated or _too_wide(stated)) and _too_wide(re.findall(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', xml)):
        fix = "delete the stray cells far from the table, or save it as CSV."
        raise request.refuse(f"a sheet may span at most {MAX_CELLS:,} cells.", fix)
    found = []
    if b"<f" in xml:
        found += [(cell, b"#UNCALCULATED") for cell in _UNCALCULATED.findall(xml) if b't="str"' not in cell]
    if b't="e"' in xml or b"t='e'" in xml:
        found += _ERROR.findall(xml)
    cells = ((_REFERENCE.search(attributes), text) for attributes, text in found)
    return {(int(at[2]) - 1, _position(at[1])): text.decode("utf-8") or "#ERROR" for at, text in cells if at}


def _too_wide(cells: list[Any]) -> bool:
    """Whether the rectangle that reaches these cells is past the limit."""
    width = max(map(_position, {letters for letters, _ in cells}), default=0) + 1
    return width * max((int(row) for _, row in cells), default=0) > MAX_CELLS


def _position(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1
