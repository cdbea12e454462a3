"""A table read from HTML: a user's own, from great_tables, pandas or Markdown.

The report's own tables come as data (`report_tables.py`), unless an earlier release executed the notebook.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import replace

from trialbook.render.document import Cell, Node, Parts, Row, Table, text_of
from trialbook.render.elements import Element

Line = Callable[[Iterable[Element | str]], Parts]

_NUMBERS = re.compile(r"(?=.*\d)(?:[-−–+±<>≤≥=£$€%*†/.,;:()\[\]\d\s]|to|pp|(?<=\d)e(?=[-+−]?\d))+")
_ALIGNS = ("left", "center", "right")


def is_numbers(text: str) -> bool:
    """Whether text is figures alone, such as "0.21 (0.10, 0.32)", which should stay on one line."""
    return len(text) <= 44 and bool(_NUMBERS.fullmatch(text))


def read_table(element: Element, line: Line) -> Table | None:
    """The table, or None if it has no cells. `line` reads a cell's content."""
    head = [row for section in element.within("thead") for row in section.within("tr")]
    body = [row for section in (element, *element.within("tbody", "tfoot")) for row in section.within("tr")]
    if not head and len(body) > 1 and not any(body[0].within("td")):
        head.append(body.pop(0))
    titles = [*element.within("caption"), *(cell for row in head if _is_title(row) for cell in _cells(row))]
    notes = [_cells(row)[0] for row in body if _is_note(row)]
    head = [row for row in head if _cells(row) and not _is_title(row)]
    body = [row for row in body if _cells(row) and not _is_note(row)]
    if "dataframe" in element.classes:
        _tidy_frame(head, body)
    head_rows, body_rows = _place(head, line, in_body=False), _place(body, line, in_body=True)
    columns = max((cell.column + cell.colspan for row in (*head_rows, *body_rows) for cell in row.cells), default=0)
    if not columns:
        return None
    if not any(cell.content for row in head_rows for cell in row.cells):
        head_rows = []
    aligns = [_column_align(body_rows, column) for column in range(columns)]
    caption = [part for title in titles if (words := line(title.children)) for part in (": ", *words)][1:]
    return Table(
        _complete(head_rows, aligns),
        _complete(body_rows, aligns),
        columns,
        notes=tuple(words for note in notes if (words := line(note.children))),
        caption=tuple(caption),
    )


def _cells(row: Element) -> list[Element]:
    return list(row.within("th", "td"))


def _is_title(row: Element) -> bool:
    return any("gt_heading" in cell.classes for cell in _cells(row))


def _is_note(row: Element) -> bool:
    return any({"gt_sourcenote", "gt_footnote"} & set(cell.classes) for cell in _cells(row))


def _tidy_frame(head: list[Element], body: list[Element]) -> None:
    """Undo two habits of pandas: a header row for the index's name alone, and row numbers."""
    if not head or not body:
        return
    levels = len(list(body[0].within("th")))
    last = _cells(head[-1])
    if len(head) > 1 and not any(cell.text.strip() for cell in last[levels:]):
        head.pop()
        for above, name in zip(_cells(head[-1]), last[:levels], strict=False):
            above.children = name.children
    counted = all(_cells(row)[0].text == str(index) for index, row in enumerate(body))
    if levels == 1 and counted and not any(_cells(row)[0].text.strip() for row in head):
        for row in (*head, *body):
            row.children = list(_cells(row)[1:])


def _place(rows: list[Element], line: Line, *, in_body: bool) -> list[Row]:
    """Give each cell its column, stepping over those that a cell above spans."""
    taken: set[tuple[int, int]] = set()
    placed = []
    for index, row in enumerate(rows):
        cells, column = [], 0
        for cell in _cells(row):
            while (index, column) in taken:
                column += 1
            across = min(max(cell.number("colspan", 1), 1), 1000)
            down = min(max(cell.number("rowspan", 1), 1), len(rows) - index)
            taken.update((index + r, column + c) for r in range(down) for c in range(across))
            content = line(cell.children)
            if content and in_body and cell.style("font-weight") in ("bold", "bolder", "600", "700"):
                content = (Node("strong", content),)
            if content and cell.style("font-style") == "italic":
                content = (Node("em", content),)
            stated = [cell.style("text-align"), *(name.removeprefix("gt_") for name in cell.classes)]
            align = next((name for name in stated if name in _ALIGNS), "")
            indent = bool(re.search("[1-9]", cell.style("padding-left") + cell.style("text-indent")))
            stub = in_body and (cell.tag == "th" or "gt_stub" in cell.classes)
            cells.append(Cell(content, column, across, down, align, stub, indent))
            column += across
        group = in_body and len(cells) == 1 and (cells[0].stub and cells[0].colspan > 1)
        if cells[0].stub and len(cells) > 1 and not any(cell.content or cell.rowspan > 1 for cell in cells[1:]):
            cells = [replace(cells[0], colspan=column - cells[0].column)]  # a label for the rows beneath it
        if cells[0].content or not group:
            placed.append(Row(tuple(cells), group))
    return placed


def _column_align(body: list[Row], column: int) -> str:
    cells = [cell for row in body for cell in row.cells if cell.column == column and cell.colspan == 1]
    if stated := next((cell.align for cell in cells if cell.align), ""):
        return stated
    texts = [text for cell in cells if not cell.stub and (text := text_of(cell.content))]
    return "right" if 2 * sum(map(is_numbers, texts)) > len(texts) else "left"


def _complete(rows: list[Row], aligns: list[str]) -> tuple[Row, ...]:
    """Align every cell and fill short rows, since Word and Typst need a full grid."""
    taken = {
        (index + r, cell.column + c)
        for index, row in enumerate(rows)
        for cell in row.cells
        for r in range(cell.rowspan)
        for c in range(cell.colspan)
    }

    def aligned(cell: Cell) -> Cell:
        usual = "center" if cell.colspan > 1 and not cell.stub else aligns[cell.column]
        return replace(cell, align=cell.align or usual)

    complete = []
    for index, row in enumerate(rows):
        if row.group:
            complete.append(Row((replace(row.cells[0], colspan=len(aligns), align="left"),), group=True))
            continue
        gaps = [Cell((), column) for column in range(len(aligns)) if (index, column) not in taken]
        complete.append(Row(tuple(sorted([*map(aligned, row.cells), *gaps], key=lambda cell: cell.column))))
    return tuple(complete)
