"""A table spread out for a spreadsheet, so that no cell holds more than one number.

"0.21 (0.10, 0.32)" becomes three cells, under "estimate", "lower" and "upper" in a further row of headings. Those
headings do the work of the brackets. Any words around the numbers, such as "points", get a column of their own.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from trialbook.render.document import Cell, Row, Table, text_of
from trialbook.report.printed import Number

_SEPARATOR = re.compile(r"[ ()/,;]*| to ")
_WORDS_HEADING = "unit or note"

Key = tuple[str, int]  # a number's name, and how many before it in its cell have that name
_FIRST: Key = ("", -1)  # the column that leading numbers share, such as a percentage in one row and a mean in the next


@dataclass(frozen=True)
class _Split:
    """A cell's numbers, and the words before and after them."""

    numbers: dict[Key, Number]
    words: str


@dataclass(frozen=True)
class _Column:
    """What one of the table's columns becomes: the heading of each number's column, and perhaps a column of words."""

    headings: dict[Key, str]
    has_words: bool

    @property
    def width(self) -> int:
        return len(self.headings) + self.has_words


def spread(table: Table) -> Table:
    """Afterwards a cell has one piece, which is its number, or none."""
    columns = [_column(table, index) for index in range(table.columns)]
    starts = [0, *accumulate(column.width for column in columns)]

    def widened(cell: Cell) -> Cell:
        start, end = starts[cell.column], starts[cell.column + cell.colspan]
        return replace(cell, column=start, colspan=end - start, pieces=None if cell.pieces is None else ())

    body = []
    for row in table.body:
        cells: list[Cell] = []
        for cell in row.cells:
            if split := _split(cell):
                cells += _number_cells(split, columns[cell.column], widened(cell))
            else:
                cells.append(widened(cell))
        body.append(replace(row, cells=tuple(cells)))
    head = [replace(row, cells=tuple(map(widened, row.cells))) for row in table.head]
    if starts[-1] > table.columns:
        head = _with_subheadings(head, columns, starts)
    return replace(table, head=tuple(head), body=tuple(body), columns=starts[-1])


def _split(cell: Cell) -> _Split | None:
    """None if the cell has no number, or is a sentence: one with words between its numbers."""
    numbers: dict[Key, Number] = {}
    texts = [""]  # before the first number, and after each
    seen: Counter[str] = Counter()
    for piece in cell.pieces or ():
        if isinstance(piece, Number):
            numbers[piece.name, seen[piece.name]] = piece
            seen[piece.name] += 1
            texts.append("")
        else:
            texts[-1] += piece
    if not numbers:
        return None
    before, *between, after = texts
    if not all(map(_SEPARATOR.fullmatch, between)):
        return None
    words = f"{before.rstrip(' (')} {after.lstrip(' )')}"
    return _Split(numbers, words.strip())


def _column(table: Table, index: int) -> _Column:
    cells = (cell for row in table.body for cell in row.cells if cell.column == index)
    splits = [split for cell in cells if (split := _split(cell))]
    later = _later_keys(splits)
    leading = {next(iter(split.numbers)) for split in splits}
    shared = sorted(name for name, _ in leading - set(later) if name)
    names = {_FIRST: " or ".join(shared)}
    names |= {key: key[0] for key in later}
    fallbacks = _names_in_heading(table, index, len(names))
    headings = {key: name or fallback for (key, name), fallback in zip(names.items(), fallbacks, strict=True)}
    return _Column(headings, has_words=any(split.words for split in splits))


def _later_keys(splits: Sequence[_Split]) -> list[Key]:
    """The numbers that follow another in some cell, in an order that agrees with every cell's."""
    ordered: list[Key] = []
    for split in splits:
        position = len(ordered)
        for key in reversed(list(split.numbers)[1:]):
            if key in ordered:
                position = ordered.index(key)
            else:
                ordered.insert(position, key)
    return ordered


def _names_in_heading(table: Table, index: int, wanted: int) -> list[str]:
    """Names for numbers that were given none: the parts of a heading such as "ELPD (SE)", or else their places."""
    if wanted == 1:
        return ["value"]
    above = [text_of(cell.content) for row in table.head for cell in row.cells if cell.column == index]
    parts = [part.strip() for part in re.split(r"[()/;,]", above[-1] if above else "") if part.strip()]
    if len(parts) == wanted:
        return parts
    return [f"value {place}" for place in range(1, wanted + 1)]


def _number_cells(split: _Split, column: _Column, whole: Cell) -> list[Cell]:
    placed = {key if key in column.headings else _FIRST: number for key, number in split.numbers.items()}
    cells = []
    for index, key in enumerate(column.headings, whole.column):
        if number := placed.get(key):
            cells.append(Cell((number.text,), index, align=whole.align, pieces=(number,)))
        else:
            cells.append(Cell((), index, pieces=()))
    if column.has_words:
        cells.append(Cell((split.words,), whole.column + len(cells), pieces=()))
    return cells


def _with_subheadings(head: Sequence[Row], columns: Sequence[_Column], starts: Sequence[int]) -> list[Row]:
    """A further row of headings. The heading of a column that was not spread reaches down into it."""
    rows = []
    for depth, row in enumerate(head):
        cells = []
        for cell in row.cells:
            is_lowest = depth + cell.rowspan == len(head)
            if not is_lowest:
                cells.append(cell)
            elif cell.colspan == 1:
                cells.append(replace(cell, rowspan=cell.rowspan + 1))
            else:
                cells.append(replace(cell, align="center"))
        rows.append(Row(tuple(cells)))

    subheadings = []
    for column, start in zip(columns, starts, strict=False):
        if column.width == 1:
            continue
        for index, heading in enumerate(column.headings.values(), start):
            subheadings.append(Cell((heading,), index, align="right"))
        if column.has_words:
            subheadings.append(Cell((_WORDS_HEADING,), start + len(column.headings)))
    return [*rows, Row(tuple(subheadings))]
