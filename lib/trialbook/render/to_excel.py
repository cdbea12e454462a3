"""tables.xlsx: an index, and a sheet for each of the report's tables."""

from __future__ import annotations

import io
import re
from datetime import UTC, datetime
from typing import Any

import xlsxwriter

from trialbook.render.document import Cell, Document, Table, label_of, nodes, text_of, walk
from trialbook.render.theme import palette

# No leading zero, since "007" is a label; at most 15 digits, which is all that Excel keeps.
_NUMBER = re.compile(r"([-−+]?)([£$€]?)(0|[1-9]\d{0,2}(?:,\d{3}){1,3}|[1-9]\d{0,11})(?:\.(\d{1,14}))?(%?)", re.ASCII)
_TOP = 3  # the rows above a table: its caption, the synthetic and draft marks, and a gap


def tables_xlsx(document: Document) -> bytes:
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as workbook:
        # xlsxwriter would stamp today's date; this is the earliest that a zip file can hold.
        workbook.set_properties({"title": document.front.title, "created": datetime(1980, 1, 1, tzinfo=UTC)})
        _Book(workbook, document).write()
    return buffer.getvalue()


def as_number(text: str) -> tuple[float, str] | None:
    """The value of a plain number, and the Excel format that shows it as it was printed."""
    found = _NUMBER.fullmatch(text)
    if not found or sum(map(str.isdigit, text)) > 15:
        return None
    sign, currency, whole, decimals, percent = found.groups("")
    value = float(f"{'-' if sign in ('-', '−') else ''}{whole.replace(',', '')}.{decimals}0{'e-2' if percent else ''}")
    shown = (f'"{currency}"' if currency else "") + ("#,##0" if "," in whole else "0")
    shown += ("." + "0" * len(decimals) if decimals else "") + percent
    return value, f"+{shown};-{shown}" if sign == "+" else shown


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
            unnumbered += not table.number
            name = label_of(table) if table.number else f"Unnumbered {unnumbered}"
            caption = text_of(table.caption)
            index.write_url(
                row, 0, f"internal:'{name}'!A1", self._format(underline=1, font_color=self.colours.ink), name
            )
            index.write_string(row, 1, caption, self._format(text_wrap=True))
            self._table(self._sheet(name, f"{name}: {caption}" if caption else name), table)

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
                style = {**self.head, "valign": "bottom"}
            elif row.group:
                style = {"bold": True, "bg_color": self.colours.tint, "font_color": self.colours.ink}
            for cell in row.cells:
                self._cell(sheet, _TOP + index, cell, style, is_label=in_head or cell.stub)
                if cell.colspan == 1:
                    longest = max(map(len, text_of(cell.content).split("\n")))
                    widths[cell.column] = max(widths[cell.column], min(longest + 3, 24 if in_head else 60))
        for column, width in enumerate(widths):
            sheet.set_column(column, column, width)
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
        # 10 with a superscript 2 is not 102.
        if not is_label and not nodes(walk(cell.content), "sup", "sub") and (number := as_number(text)):
            sheet.write_number(row, cell.column, number[0], self._format(**style, num_format=number[1]))
        elif text:
            # The prefix keeps it text even after someone edits the cell.
            sheet.write_string(row, cell.column, text, self._format(**style, quote_prefix=text[0] in "=+-@"))
        else:
            sheet.write_blank(row, cell.column, None, self._format(**style))
