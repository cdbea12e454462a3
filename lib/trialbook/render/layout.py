"""Column widths and type size for a table on paper, from the font's own metrics.

Liberation Sans has Arial's widths, so one layout serves the PDF and Word. Lengths are in points.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cache

from PIL import ImageFont

from trialbook.render.document import (
    Cell,
    Node,
    Part,
    Parts,
    Row,
    Table,
    introduces,
    label_of,
    nodes,
    rewrite,
    text_of,
    walk,
)
from trialbook.render.tables import is_numbers
from trialbook.render.theme import LANDSCAPE, PORTRAIT
from trialbook.style import FONTS

INDENT = 9.0
LONGEST_WORD = 24  # characters; a longer one, such as a checksum, may be broken
_PAGES = (PORTRAIT, LANDSCAPE)
_SHORT = 340.0  # a table up to this height is never split between pages
_RATING = 5.4  # its width, in ems
_READABLE = 9.0  # ems: text is not squeezed narrower than this to make a table fit
# Type size, side padding and what may take two lines (1: intervals; 2: any bracket), in order of preference.
_TRIES = ((9.0, 5.0, 0), (8.5, 4.0, 0), (8.5, 4.0, 1), (8.0, 3.5, 0), (8.5, 4.0, 2), (8.0, 3.0, 2), (7.5, 2.5, 2))
_UNIT = re.compile(r"(\([^()\n]{1,11}\))")  # such as "(95% CI)" in a heading
_BRACKET = re.compile(r"(?<=[\d%]) (?=[(\[])")


@dataclass(frozen=True)
class Layout:
    table: Table  # with a line break before the bracket, all the way down any column that needs it
    widths: tuple[float, ...]
    size: float
    padding: float
    landscape: bool

    @property
    def height(self) -> float:
        rows = sum(map(self._height, (*self.table.head, *self.table.body)))
        return rows + sum(11 * math.ceil(len(text_of(note)) / 130) for note in self.table.notes)

    @property
    def short(self) -> bool:
        return self.height <= _SHORT

    def is_tall(self, row: Row) -> bool:
        """Whether the row must be free to split between pages."""
        return self._height(row) > _SHORT / 2

    def _height(self, row: Row) -> float:
        """An estimate, good enough to choose what to keep together."""

        def lines(cell: Cell) -> int:
            room = sum(self.widths[cell.column : cell.column + cell.colspan]) - 2 * self.padding
            return sum(math.ceil(self.size * _ems(line) / room) or 1 for line in text_of(cell.content).split("\n"))

        return 5 + 1.25 * self.size * max(map(lines, row.cells), default=1)


def paginate(blocks: Parts, pages: tuple[float, ...] = _PAGES) -> list[tuple[bool, list[Part | Layout]]]:
    """Runs of blocks with their tables laid out, and whether each run's pages are landscape."""
    runs: list[tuple[bool, list[Part | Layout]]] = [(False, [])]
    for block in blocks:
        for item in lay_out(block, pages) if isinstance(block, Table) else [block]:
            landscape = isinstance(item, Layout) and item.landscape
            if landscape != runs[-1][0]:
                before, headings = runs[-1][1], list[Part | Layout]()
                while before and isinstance(last := before[-1], Node) and (last.tag == "heading" or introduces(last)):
                    headings.insert(0, before.pop())
                if not before:
                    runs.pop()
                if not runs or runs[-1][0] != landscape:
                    runs.append((landscape, []))
                runs[-1][1].extend(headings)
            runs[-1][1].append(item)
    return runs


def lay_out(table: Table, pages: tuple[float, ...] = _PAGES) -> list[Layout]:
    """Portrait if it can be, else landscape, else in several parts that each repeat the first column.

    `pages` is the width of the text on a portrait page and, if the table may turn, on a landscape one.
    """
    for width in pages:
        for size, padding, breaks in _TRIES:
            broken = _broken(table, breaks)
            least, most = _needs(broken, size, padding, tight=breaks == 2)
            if sum(least) <= width:
                return [Layout(broken, _share(least, most, width), size, padding, width != pages[0])]
    if table.columns <= 2:  # nothing is left to split off, so its words will have to break
        return [Layout(broken, tuple(each * width / sum(least) for each in least), size, padding, width != pages[0])]
    middle = (table.columns + 1) // 2
    first = replace(_columns(table, range(middle)), notes=())
    rest = _columns(table, [0, *range(middle, table.columns)])
    caption = (continuation(table),) if table.number else table.caption
    return [*lay_out(first, pages), *lay_out(replace(rest, number=None, caption=caption), pages)]


def continuation(table: Table) -> str:
    """What heads it on a later page."""
    if table.number:
        return f"{label_of(table)}, continued"
    caption = text_of(table.caption)
    return caption if caption.endswith(", continued") else "Continued"


@cache
def _font(bold: bool) -> ImageFont.FreeTypeFont:
    with (FONTS / f"LiberationSans-{'Bold' if bold else 'Regular'}.ttf").open("rb") as file:
        return ImageFont.truetype(file, 1000)


@cache
def _letter(letter: str, bold: bool) -> float:
    return _font(bold).getlength(letter) / 1000


def _ems(text: str, bold: bool = False) -> float:
    return sum(_letter(letter, bold) for letter in text)


def _extent(content: Parts, bold: bool) -> tuple[float, float]:
    """The narrowest that content can be, and its width unwrapped, in ems."""
    tags = {part.tag for part in walk(content) if isinstance(part, Node)}
    bold, scale = bold or "strong" in tags, 1.15 if tags & {"code", "math"} else 1.0
    if "rating" in tags:
        content = tuple(rewrite(part, lambda inner: "" if nodes([inner], "rating") else inner) for part in content)
    lines = text_of(content).split("\n")
    words = [word for line in lines for word in ([line] if is_numbers(line) else _words(line))]
    symbols = _RATING if "rating" in tags else 0.0
    least = max(symbols, scale * max(_ems(word, bold) for word in words))
    return least, symbols + scale * max(_ems(line, bold) for line in lines)


def _words(line: str) -> list[str]:
    return [word[:LONGEST_WORD] for word in _UNIT.sub(lambda unit: unit[0].replace(" ", "\u00a0"), line).split(" ")]


def _needs(table: Table, size: float, padding: float, *, tight: bool) -> tuple[list[float], list[float]]:
    """Each column's least and most useful width."""
    least, most = [2 * padding + size] * table.columns, [0.0] * table.columns
    cells = [(cell, True) for row in table.head for cell in row.cells]
    cells += [(cell, False) for row in table.body if not row.group for cell in row.cells]
    for cell, in_head in sorted(cells, key=lambda pair: pair[0].colspan):
        narrow, wide = _extent(cell.content, in_head)
        if in_head:
            # A heading may wrap, unless it is very short, but not into a tower of single words.
            wrapped = wide if wide < 5.5 and not tight else min(wide / 3.5, _READABLE)
            on_two_lines = min(wide, max(wide / 1.8, 8))
            narrow, wide = max(narrow, wrapped), max(narrow, on_two_lines)
        else:
            narrow = max(narrow, min(wide, _READABLE))
        edges = 2 * padding + 1.5 + (INDENT if cell.indent else 0.0)
        span = range(cell.column, cell.column + cell.colspan)
        for widths, ems in ((least, min(narrow, 28)), (most, wide)):
            lacking = max(0.0, ems * size + edges - sum(widths[column] for column in span))
            for column in span:
                widths[column] += lacking / cell.colspan
    return least, [max(pair) for pair in zip(least, most, strict=True)]


def _share(least: list[float], most: list[float], width: float) -> tuple[float, ...]:
    spare = width - sum(most)
    if spare >= 0:
        return tuple(each + spare / len(most) for each in most)
    # Columns that lack little get all of it; the root keeps one long cell from starving the rest.
    widths, wanting = list(least), sorted(range(len(most)), key=lambda column: most[column] - least[column])
    for index, column in enumerate(wanting):
        weights = [math.sqrt(most[other] - least[other]) for other in wanting[index:]]
        if weights[0]:
            widths[column] = min(most[column], least[column] + (width - sum(widths)) * weights[0] / sum(weights))
    return tuple(widths)


def _broken(table: Table, breaks: int) -> Table:
    def split(part: Part) -> Part:
        if not isinstance(part, str) or not is_numbers(part) or len(halves := _BRACKET.split(part, 1)) < 2:
            return part
        is_pair = re.search(r", |; | to ", halves[1])
        return Node("span", (halves[0], Node("br"), halves[1])) if is_pair or breaks == 2 else part

    def join(part: Part) -> Part:
        if not isinstance(part, str) or len(pieces := _UNIT.split(part)) == 1:
            return part
        return Node(
            "span", tuple(Node("nobreak", (p,)) if i % 2 and " " in p else p for i, p in enumerate(pieces) if p)
        )

    head = tuple(_changed(row, join) for row in table.head)
    return replace(table, head=head, body=tuple(_changed(row, split) for row in table.body) if breaks else table.body)


def _changed(row: Row, change: Callable[[Part], Part]) -> Row:
    def changed(cell: Cell) -> Cell:
        return cell if cell.stub else replace(cell, content=tuple(rewrite(part, change) for part in cell.content))

    return replace(row, cells=tuple(map(changed, row.cells)))


def _columns(table: Table, keep: range | list[int]) -> Table:
    def cells(row: Row) -> Iterator[Cell]:
        for cell in row.cells:
            if inside := [new for new, old in enumerate(keep) if cell.column <= old < cell.column + cell.colspan]:
                yield replace(cell, column=inside[0], colspan=len(inside))

    head, body = (tuple(replace(row, cells=tuple(cells(row))) for row in rows) for rows in (table.head, table.body))
    return replace(table, head=head, body=body, columns=len(keep))
