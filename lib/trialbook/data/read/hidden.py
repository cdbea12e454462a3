"""What a workbook knows about its cells that calamine does not pass on: errors, stale formulas and percent formats."""

from __future__ import annotations

import html
import io
import re
import zipfile
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from trialbook.data.text import UNCALCULATED
from trialbook.limits import MAX_CELLS, MAX_UNPACKED

from .raw import Request

Place = tuple[int, int]  # a row and a column, counting from 0

_ERROR = re.compile(rb"""<(?:\w+:)?c\b([^>]*\bt=["']e["'][^>]*)(?<!/)>.*?(?:<(?:\w+:)?v>([^<]*)|</(?:\w+:)?c>)""", re.S)
_FORMULA = re.compile(
    rb"<(?:\w+:)?c\b([^>]*)>\s*<(?:\w+:)?f\b[^>]*?(?:/>|>[^<]*</(?:\w+:)?f>)\s*(?:<(?:\w+:)?v>([^<]*))?"
)
_REFERENCE = re.compile(rb"""\br=["']([A-Z]{1,3})(\d+)["']""")
_BUILT_IN_PERCENT = ("9", "10")


@dataclass(frozen=True)
class Hidden:
    faults: dict[Place, str] = field(default_factory=dict)  # such as #DIV/0!, which calamine reads as blank
    percent: set[Place] = field(default_factory=set)  # cells that show 0.68 as 68%


def _shows_percent(number_format: str) -> bool:
    """A sign in quotes, or after a backslash, is only printed: it does not multiply by 100."""
    return "%" in re.sub(r'"[^"]*"|[\\_*].', "", number_format)


def in_old_excel(path: Path, name: str) -> Hidden:
    import xlrd

    content, hidden = path.read_bytes(), Hidden()
    with xlrd.open_workbook(file_contents=content, on_demand=True, formatting_info=True, logfile=io.StringIO()) as book:
        formats = {key for key, form in book.format_map.items() if _shows_percent(form.format_str or "")}
        styles = {i for i, style in enumerate(book.xf_list) if style.format_key in formats}
        sheet = book.sheet_by_name(name)
        for row in range(sheet.nrows):
            for column, cell in enumerate(sheet.row(row)):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    hidden.faults[row, column] = xlrd.error_text_from_code.get(cell.value, "#ERROR")
                elif cell.xf_index in styles:
                    hidden.percent.add((row, column))
    return hidden


def _elements(xml: str, tag: str) -> list[dict[str, str]]:
    found = re.findall(rf"""<(?:\w+:)?{tag}\b((?:[^>"]|"[^"]*")*)>""", xml)
    return [{k: html.unescape(v) for k, _, v in re.findall(r"""(\w+)=(["'])(.*?)\2""", one)} for one in found]


class Package:
    """An .xlsx file's XML. For any other kind of workbook it knows nothing."""

    def __init__(self, path: Path, request: Request) -> None:
        self.path, self.request = path, request
        self.parts: dict[str, str] = {}  # where each sheet's XML is
        self.percent_styles: list[int] = []
        self.awaits_calculation = False
        if not zipfile.is_zipfile(path):
            return
        with zipfile.ZipFile(path) as archive:
            if sum(item.file_size for item in archive.infolist()) > MAX_UNPACKED:
                message = f"a workbook may unpack to at most {MAX_UNPACKED // 2**30} GB."
                raise request.refuse(message, "save it as CSV.")
            if "xl/workbook.xml" not in archive.namelist():
                return
            book = archive.read("xl/workbook.xml").decode("utf-8")
            links = _elements(archive.read("xl/_rels/workbook.xml.rels").decode("utf-8"), "Relationship")
            if "xl/styles.xml" in archive.namelist():
                self.percent_styles = _percent_styles(archive.read("xl/styles.xml").decode("utf-8"))
        targets = {link["Id"]: link["Target"] for link in links}
        for sheet in _elements(book, "sheet"):
            part = targets[sheet["id"]]
            self.parts[sheet["name"]] = part[1:] if part.startswith("/") else f"xl/{part}"
        self.awaits_calculation = any(one.get("fullCalcOnLoad") in ("1", "true") for one in _elements(book, "calcPr"))

    def hidden_in(self, name: str) -> Hidden:
        if name not in self.parts:
            return Hidden()
        with zipfile.ZipFile(self.path) as archive:
            xml = archive.read(self.parts[name])
        stated = re.findall(rb'<dimension ref="\w+:([A-Z]+)(\d+)"', xml[:4096])
        # Formatting alone can stretch the stated size, so look at the cells that hold something.
        if (not stated or _too_wide(stated)) and _too_wide(re.findall(rb'<c r="([A-Z]+)(\d+)"[^>]*(?<!/)>', xml)):
            fix = "delete the stray cells far from the table, or save it as CSV."
            raise self.request.refuse(f"a sheet may span at most {MAX_CELLS:,} cells.", fix)
        hidden = Hidden()
        if b"<f" in xml or b":f" in xml:
            hidden.faults.update(dict.fromkeys(self._uncalculated(xml), UNCALCULATED))
        if b't="e"' in xml or b"t='e'" in xml:
            for attributes, text in _ERROR.findall(xml):
                if place := _place(attributes):
                    hidden.faults[place] = text.decode("utf-8") or "#ERROR"
        if self.percent_styles:
            styles = "|".join(map(str, self.percent_styles))
            styled = re.findall(rf"""<(?:\w+:)?c\b([^>]*\bs=["'](?:{styles})["'][^>]*)(?<!/)>""".encode(), xml)
            hidden.percent.update(filter(None, map(_place, styled)))
        return hidden

    def _uncalculated(self, xml: bytes) -> list[Place]:
        """A program that writes formulas, but cannot work them out, stores no result or stores 0."""
        columns: dict[int, dict[Place, bytes]] = defaultdict(dict)
        for attributes, result in _FORMULA.findall(xml):
            is_empty_text = not result and b't="str"' in attributes
            if (place := _place(attributes)) and not is_empty_text:
                columns[place[1]][place] = result
        results = [result for column in columns.values() for result in column.values()]
        none_calculated = len(results) > 2 and set(results) <= {b"", b"0"}
        found = []
        for column in columns.values():
            all_stale = (self.awaits_calculation or none_calculated) and set(column.values()) <= {b"", b"0"}
            found += [place for place, result in column.items() if all_stale or not result]
        return found


def _percent_styles(xml: str) -> list[int]:
    formats = dict.fromkeys(_BUILT_IN_PERCENT, "0%")
    for listed in re.findall(r"<(?:\w+:)?numFmts\b.*?</(?:\w+:)?numFmts>", xml, re.S):
        formats |= {one["numFmtId"]: one.get("formatCode", "") for one in _elements(listed, "numFmt")}
    cell_styles = "".join(re.findall(r"<(?:\w+:)?cellXfs\b.*?</(?:\w+:)?cellXfs>", xml, re.S))
    used = [formats.get(style.get("numFmtId", "0"), "") for style in _elements(cell_styles, "xf")]
    return [i for i, number_format in enumerate(used) if _shows_percent(number_format)]


def _place(attributes: bytes) -> Place | None:
    at = _REFERENCE.search(attributes)
    return at and (int(at[2]) - 1, _position(at[1]))


def _too_wide(cells: list[Any]) -> bool:
    """Whether the rectangle that reaches these cells is past the limit."""
    width = max(map(_position, {letters for letters, _ in cells}), default=0) + 1
    return width * max((int(row) for _, row in cells), default=0) > MAX_CELLS


def _position(letters: bytes) -> int:
    return sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters))) - 1
