"""tables.xlsx: an index, and a sheet for each of the report's tables, with the numbers unrounded."""

from __future__ import annotations

import io
import re
from datetime import UTC, datetime
from typing import Any, assert_never

import xlsxwriter

from trialbook.render.document import Cell, Document, Table, label_of, nodes, text_of, walk
from trialbook.render.spread import spread
from trialbook.render.theme import palette
from trialbook.report.printed import Number

# No leading zero, since "007" is a label; at most 15 digits, which is all that Excel keeps.
_NUMBER = re.compile(r"([-−+]?)([£$€]?)(0|[1-9]\d{0,2}(?:,\d{3}){1,3}|[1-9]\d{0,11})(?:\.(\d{1,14}))?(%?)", re.ASCII)
_PORTRAIT_WIDTH = 120  # characters; a wider table would print too small on an upright page
_TOP = 3  # the rows above a table: its caption, the synthetic and draft marks, and a gap


def tables_xlsx(document: Document) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        # xlsxwriter would stamp today's date; this is the earliest that a zip file can hold.
        workbook.set_properties({"title": document.front.title, "created": datetime(1980, 1, 1, tzinfo=UTC)})
        _Book(workbook, document).write()
    return buffer.getvalue()


def number_format(number: Number) -> str:
    """The Excel format that shows an unrounded number as the report prints it."""
    decimals = "." + "0" * number.places if number.places else ""
    match number.style:
        case "plain":
            return f"#,##0{decimals}"
        case "scientific":
            return f"0{decimals}E+00"
        case "percent":
            return f"#,##0{decimals}%"
        case "pounds":
            return f'"£"#,##0{decimals}'
        case "signed":
            return f"+0{decimals};-0{decimals};0{decimals}"
        case "below" | "above":  # the text, such as <0.001, is also the condition for showing it
            return f'[{number.text}]"{number.text}";0{decimals}'
        case _:
            assert_never(number.style)


def as_number(text: str) -> tuple[float, str] | None:
    """The value of a plain number in a user's own table, and the Excel format that shows it as it was printed."""
    match = _NUMBER.fullmatch(text)
    if not match or sum(map(str.isdigit, text)) > 15:
        return None
    sign, currency, whole, decimals, percent = match.groups("")
    digits = f"{whole.replace(',', '')}.{decimals}0"
    value = float(f"{digits}e-2" if percent else digits)
    if sign in ("-", "−"):
        value = -value
    pattern = "#,##0" if "," in whole else "0"
    if decimals:
        pattern += "." + "0" * len(decimals)
    if currency:
        pattern = f'"{currency}"{pattern}'
    pattern += percent
    if sign == "+":
        pattern = f"+{pattern};-{pattern}"
    return value, pattern


def _number_in(cell: Cell) -> tuple[float, str] | None:
    """The value and format of a cell of a table that has been spread, or None if the cell is text."""
    if cell.pieces is None:
        has_script = bool(nodes(walk(cell.content), "sup", "sub"))  # 10 with a superscript 2 is not 102
        return None if has_script else as_number(text_of(cell.content))
    for rating in nodes(cell.content, "rating"):
        value = rating.attrs["value"]
        return int(value), f'0"{text_of(rating.children).removeprefix(value)}"'
    for piece in cell.pieces:
        if isinstance(piece, Number) and piece.value is not None:
            return piece.value, number_format(piece)
    return None


class _Book:
    def __init__(self, workbook: Any, document: Document) -> None:
        self.workbook, self.document = workbook, document
        self.colours = palette(document.front.colour)
        self.formats: dict[tuple[tuple[str, object], ...], Any] = {}
        self.head = {"bold": True, "bg_color": self.colours.fill, "font_color": self.colours.on_fill}

    def write(self) -> None:
        index = self._sheet("Index", self.document.front.title)
        index.set_column(0, 0, 16)
        index.set_column(1, 1, 100)
        index.write_row(_TOP, 0, ["Sheet", "Table"], self._format(**self.head))
        unnumbered = 0
        tables = [part for part in walk(self.document.report) if isinstance(part, Table)]
        for row, table in enumerate(tables, _TOP + 1):
            if table.number:
                name = label_of(table)
            else:
                unnumbered += 1
                name = f"Unnumbered {unnumbered}"
            caption = text_of(table.caption)
            index.write_url(
                row, 0, f"internal:'{name}'!A1", self._format(underline=1, font_color=self.colours.ink), name
            )
            index.write_string(row, 1, caption, self._format(text_wrap=True))
            self._table(self._sheet(name, f"{name}: {caption}" if caption else name), spread(table))

    def _format(self, **style: object) -> Any:
        key = tuple(sorted(style.items()))
        if key not in self.formats:
            self.formats[key] = self.workbook.add_format(
                {"font_name": "Arial", "font_size": 10, "valign": "top"} | style
            )
        return self.formats[key]

    def _sheet(self, name: str, title: str) -> Any:
        sheet = self.workbook.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_paper(9)  # A4
        sheet.fit_to_pages(1, 0)
        sheet.write_string(0, 0, title, self._format(bold=True, font_size=12, font_color=self.colours.ink))
        if marks := self.document.marks:
            sheet.write_string(1, 0, marks, self._format(bold=True, font_color="#6b4700"))
            sheet.set_footer(f"&L{marks}")
        return sheet

    def _table(self, sheet: Any, table: Table) -> None:
        rows = (*table.head, *table.body)
        widths = [10] * table.columns
        for index, row in enumerate(rows):
            in_head = index < len(table.head)
            style: dict[str, object] = {"bottom": 1, "bottom_color": self.colours.rule}
            if in_head:
                style = {**self.head, "valign": "bottom", "border": 1, "border_color": self.colours.rule}
            elif row.group:
                style = {"bold": True, "bg_color": self.colours.tint, "font_color": self.colours.ink}
            for cell in row.cells:
                self._cell(sheet, _TOP + index, cell, style, is_label=in_head or cell.stub)
                if cell.colspan == 1:
                    longest = max(map(len, text_of(cell.content).split("\n")))
                    widths[cell.column] = max(widths[cell.column], min(longest + 3, 24 if in_head else 60))
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
        if sum(widths) > _PORTRAIT_WIDTH:
            sheet.set_landscape()
        if table.head:
            sheet.freeze_panes(_TOP + len(table.head), 0)
        for line, note in enumerate(table.notes, _TOP + len(rows) + 1):
            cell = Cell(note, 0, colspan=table.columns)
            self._cell(sheet, line, cell, {"font_size": 9, "font_color": "#4d555e"}, is_label=True)
            # Excel does not fit the height of a merged cell by itself.
            sheet.set_row(line, 13 * (1 + len(text_of(note)) // sum(widths)))

    def _cell(self, sheet: Any, row: int, cell: Cell, style: dict[str, object], *, is_label: bool) -> None:
        text = text_of(cell.content)
        style = {**style, "align": cell.align, "text_wrap": True, "indent": int(cell.indent)}
        if cell.colspan > 1 or cell.rowspan > 1:
            last = (row + cell.rowspan - 1, cell.column + cell.colspan - 1)
            sheet.merge_range(row, cell.column, *last, "", self._format(**style))
        if not is_label and (number := _number_in(cell)):
            value, pattern = number
            sheet.write_number(row, cell.column, value, self._format(**style, num_format=pattern))
        elif text:
            # The prefix keeps it text even after someone edits the cell.
            sheet.write_string(row, cell.column, text, self._format(**style, quote_prefix=text[0] in "=+-@"))
        else:
            sheet.write_blank(row, cell.column, None, self._format(**style))
