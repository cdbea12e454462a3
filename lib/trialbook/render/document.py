"""The document as read from a notebook, once, for every format to be written from.

A `str` is always plain text. Markup exists only as a `Node` with one of the tags below, so nothing
that a reader did not recognise can reach a writer.

Inline: span, nobreak, strong, em, sub, sup, del, code, br, link (href), ref (href once numbered), rating (kind, value),
math (tex, display, mathml, typst, alt), footnote, unwritten, slot (a `{{ name }}` not yet filled),
cite (id, text, cell; a citation not yet set), inserted and deleted (between two versions: see tracking.py).
Block: p, heading (level, anchor), ul, ol (start), li, dl, dt, dd, pre, blockquote, hr,
box (kind: note, warning or key), source (a code cell), stderr, references (until the list is filled in),
fold (card; for review.html: a paragraph that is always seen, then blocks that are opened by it).
"""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TypeAlias

from trialbook.report.printed import Number
from trialbook.style import COLOUR

SYNTHETIC = "Synthetic data: not the results of a real trial"
BLIND = "Blind run: the arms are a dummy allocation, so no result is real"
UNWRITTEN = "To be written"


@dataclass(frozen=True)
class Node:
    tag: str
    children: Parts = ()
    attrs: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Cell:
    content: Parts
    column: int
    colspan: int = 1
    rowspan: int = 1
    align: str = "left"  # left, center or right
    stub: bool = False
    indent: bool = False
    # Its text and unrounded numbers, in order. Empty if it has no number, and None if it was read from HTML.
    pieces: tuple[str | Number, ...] | None = None


@dataclass(frozen=True)
class Row:
    cells: tuple[Cell, ...]
    group: bool = False  # a heading over the rows that follow
    change: str = ""  # "inserted" or "deleted", if only one of two versions has it
    card: str = field(default="", compare=False)  # the id of its estimate's card in review.html


@dataclass(frozen=True)
class Table:
    head: tuple[Row, ...]
    body: tuple[Row, ...]
    columns: int
    notes: tuple[Parts, ...] = ()
    caption: Parts = ()
    name: str = ""
    number: int | None = None
    change: str = ""

    def is_label(self, row: Row) -> bool:
        """Whether it only names the rows beneath it, as a variable does its categories."""
        across = any(cell.stub and cell.colspan == self.columns > 1 and cell.rowspan == 1 for cell in row.cells)
        return across and row is not self.body[-1]


@dataclass(frozen=True)
class Picture:
    mime: str  # image/png, image/jpeg or image/svg+xml
    data: bytes
    width: float  # natural size, in points
    height: float

    @property
    def suffix(self) -> str:
        return self.mime.removeprefix("image/").removesuffix("+xml")

    def filling(self, width: float, height: float) -> tuple[float, float]:
        """The largest size of its shape that fits."""
        scale = min(width / self.width, height / self.height)
        return self.width * scale, self.height * scale

    def within(self, width: float, height: float) -> tuple[float, float]:
        """Its natural size, shrunk if need be to fit."""
        return self.filling(min(width, self.width), min(height, self.height))


@dataclass(frozen=True)
class Figure:
    picture: Picture
    alt: str = ""
    notes: tuple[Parts, ...] = ()
    caption: Parts = ()
    name: str = ""
    number: int | None = None
    change: str = ""
    steps: tuple[Parts, ...] = field(default=(), compare=False)  # a flow diagram as text: rows of `box` nodes

    @property
    def description(self) -> str:
        return self.alt or text_of(self.caption) or "A figure with no description"


Part: TypeAlias = str | Node | Table | Figure
Parts: TypeAlias = tuple[Part, ...]


@dataclass(frozen=True)
class Entry:
    """One top-level block, and the cell it came from, counting from 1."""

    block: Part
    cell: int
    review: bool = False
    about: Mapping[str, str] = field(default_factory=dict)  # its output's metadata: see `report/display.py`


@dataclass(frozen=True)
class Front:
    """What `trialbook.Report` says about the document as a whole."""

    title: str = "Evaluation report"
    subtitle: str = ""
    date: str = ""
    evaluators: tuple[str, ...] = ()
    synthetic: bool = False
    blind: bool = False
    colour: str = COLOUR
    logo: Picture | None = None

    @property
    def caution(self) -> str:
        """What every page must say, if its results are not a real trial's."""
        return ". ".join(text for text, applies in ((BLIND, self.blind), (SYNTHETIC, self.synthetic)) if applies)

    @property
    def running_title(self) -> str:
        return textwrap.shorten(self.title, 110, placeholder="…")


@dataclass(frozen=True)
class Document:
    front: Front
    report: Parts
    review: tuple[Entry, ...]
    draft: bool
    warnings: tuple[str, ...] = ()

    @property
    def marks(self) -> str:
        """What every page or sheet must say of itself."""
        marks = []
        if self.front.caution:
            marks.append(self.front.caution)
        if self.draft:
            marks.append("Draft")
        return ". ".join(marks)


def kind_of(item: Table | Figure) -> str:
    return "table" if isinstance(item, Table) else "figure"


def label_of(item: Table | Figure) -> str:
    return f"{kind_of(item).title()} {item.number}"


def anchor_of(item: Table | Figure) -> str:
    # A heading's anchor never has an underscore, so the two cannot clash.
    return f"{kind_of(item)}_{item.number}"


def nodes(parts: Iterable[Part], *tags: str) -> list[Node]:
    """Those of `parts` that have one of these tags."""
    return [part for part in parts if isinstance(part, Node) and part.tag in tags]


def text_of(parts: Iterable[Part]) -> str:
    """The words alone, with a newline for each line break."""

    def words(part: Part) -> str:
        if not isinstance(part, Node):
            return part if isinstance(part, str) else ""
        if part.tag == "unwritten":
            return UNWRITTEN
        if part.tag == "math":
            return part.attrs.get("alt", part.attrs["tex"])
        return {"br": "\n", "footnote": ""}.get(part.tag, text_of(part.children))

    return "".join(map(words, parts))


def walk(parts: Iterable[Part]) -> Iterator[Part]:
    """Every part at any depth, in reading order."""
    for part in parts:
        yield part
        if isinstance(part, Node):
            yield from walk(part.children)
        elif not isinstance(part, str):
            rows = (*part.head, *part.body) if isinstance(part, Table) else ()
            for inner in (part.caption, *(cell.content for row in rows for cell in row.cells), *part.notes):
                yield from walk(inner)


def rewrite(part: Part, change: Callable[[Part], Part]) -> Part:
    """`part` with `change` applied to everything in it, innermost first, and then to itself."""

    def each(parts: Parts) -> Parts:
        return tuple(rewrite(inner, change) for inner in parts)

    def rows(old: tuple[Row, ...]) -> tuple[Row, ...]:
        return tuple(replace(row, cells=tuple(replace(c, content=each(c.content)) for c in row.cells)) for row in old)

    if isinstance(part, Node):
        part = Node(part.tag, each(part.children), part.attrs)
    elif not isinstance(part, str):
        part = replace(part, caption=each(part.caption), notes=tuple(map(each, part.notes)))
        if isinstance(part, Table):
            part = replace(part, head=rows(part.head), body=rows(part.body))
    return change(part)


def introduces(paragraph: Node) -> bool:
    """Whether it is a line leading into a list, table or equation, and so belongs on the same page."""
    text = text_of(paragraph.children)
    only_cites = len(text) < 120 and bool(nodes(paragraph.children, "ref"))
    return only_cites or (len(text) < 300 and text.endswith(":"))


def stays_whole(box: Node) -> bool:
    """Whether a box is short enough never to be split between pages."""
    return len(text_of(box.children)) <= 1500


def contents(blocks: Iterable[Part]) -> list[Node]:
    """The headings that a contents page lists."""

    def as_it_now_reads(part: Part) -> Part:
        return "" if nodes([part], "deleted") else part

    headings = nodes((rewrite(heading, as_it_now_reads) for heading in nodes(blocks, "heading")), "heading")
    return [heading for heading in headings if int(heading.attrs["level"]) <= 2 and text_of(heading.children)]
