"""report.pdf, set by Typst. Every piece of text goes in as a string, so none of it can be markup."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import astuple, replace

from trialbook.render.document import (
    UNWRITTEN,
    Cell,
    Document,
    Figure,
    Node,
    Part,
    Parts,
    Picture,
    Row,
    Table,
    anchor_of,
    contents,
    introduces,
    label_of,
    nodes,
    stays_whole,
    text_of,
)
from trialbook.render.layout import INDENT, LONGEST_WORD, Layout, continuation, lay_out, paginate
from trialbook.render.outline import level_of
from trialbook.render.theme import FIGURE_HEIGHT, PORTRAIT, TEMPLATES, palette, rating_picture
from trialbook.render.typeset import compile_pdf, quoted

_CALLS = {"strong": "strong", "em": "emph", "sub": "sub", "sup": "super", "del": "strike", "footnote": "footnote"}
_TALL = 260.0  # points: with its caption and note, a shorter figure leaves less than half a page empty
_NEARLY_A_PAGE = 520.0  # beneath a taller one, there is room for only a scrap of text or table
_LONG_WORD = re.compile(rf"(\S{{{LONGEST_WORD + 1},}})")


def report_pdf(document: Document) -> bytes:
    front, colours = document.front, palette(document.front.colour)
    writer = _Writer(colours.ink)
    facts = {
        "title": quoted(front.title),
        "running": quoted(front.running_title),
        "subtitle": quoted(front.subtitle),
        "date": quoted(front.date),
        "evaluators": _array([quoted(name) for name in front.evaluators]),
        "synthetic": quoted(front.caution) if front.caution else "none",
        "draft": _flag(document.draft),
        "logo": writer.image(front.logo, "Logo", front.logo.filling(150, 70)[0]) if front.logo else "none",
        "contents": str(len(contents(document.report))),
    }
    source = [
        f"#let front = {_array([f'{name}: {value}' for name, value in facts.items()])}",
        f"#let colours = {_array([quoted(colour) for colour in astuple(colours)])}",
        (TEMPLATES / "report.typ").read_text(encoding="utf-8"),
    ]
    for landscape, run in paginate(document.report):
        body = "\n\n".join(writer.flowing(run))
        source.append(f"#page(flipped: true)[\n{body}\n]" if landscape else body)
    return compile_pdf("\n\n".join(source), {name: data for data, name in writer.files.items()})


def _array(items: list[str]) -> str:
    return "(" + "".join(f"{item}, " for item in items) + ")"


def _flag(value: bool) -> str:
    return "true" if value else "false"


def _text(text: str, *, narrow: bool) -> str:
    """Text, with places to break inside any word too long for its line."""
    pieces = []
    for index, piece in enumerate(_LONG_WORD.split(text)):
        if index % 2 and (narrow or len(piece) > 60):
            pieces.append("#box()".join(f"#{quoted(piece[at : at + 6])}" for at in range(0, len(piece), 6)))
        elif piece:
            pieces.append(f"#{quoted(piece)}")
    return "".join(pieces)


def _height(figure: Figure) -> float:
    return figure.picture.within(PORTRAIT, FIGURE_HEIGHT)[1]


def _rows_held(layout: Layout) -> int:
    """How many of a long table's last rows stay together with its notes, so that no page has one of them alone."""
    table = layout.table
    if any(cell.rowspan > 1 for row in table.body for cell in row.cells) or len(table.body) < 4:
        return 0
    start = len(table.body) - 2
    while start > 1 and (table.body[start - 1].group or table.is_label(table.body[start - 1])):
        start -= 1
    return 0 if any(map(layout.is_tall, table.body[start:])) else len(table.body) - start


class _Writer:
    def __init__(self, ink: str) -> None:
        self.ink = ink
        self.files: dict[bytes, str] = {}
        self.in_table = False

    def image(self, picture: Picture, alt: str, width: float) -> str:
        name = self.files.setdefault(picture.data, f"{len(self.files)}.{picture.suffix}")
        return f'image("{name}", alt: {quoted(alt)}, width: {width:.2f}pt)'

    def inline(self, parts: Parts) -> str:
        return "[" + "".join(map(self.part, parts)) + "]"

    def blocks(self, parts: Parts) -> str:
        return "[" + "\n\n".join(map(self.part, parts)) + "]"

    def flowing(self, run: Sequence[Part | Layout]) -> Iterator[str]:
        """A tall figure floats, so that what follows can fill the rest of a page that has no room for it."""
        for block in run:
            if isinstance(block, Layout):
                yield self.table(block)
            elif isinstance(block, Figure) and block.number and _height(block) > _TALL:
                fills_a_page = _flag(_height(block) > _NEARLY_A_PAGE)
                yield f"#afloat(label({quoted(anchor_of(block))}), {fills_a_page})[{self.part(block)}]"
            elif isinstance(block, Figure):
                yield f"#place.flush()\n\n{self.part(block)}"  # it must not overtake one that is afloat
            elif level_of(block) == 1:
                yield f"#place.flush()\n\n{self.part(block)}"  # a figure stays in its own chapter or appendix
            else:
                yield self.part(block)

    def part(self, part: Part) -> str:
        if isinstance(part, str):
            return _text(part, narrow=self.in_table)
        if isinstance(part, Table):
            return "\n\n".join(map(self.table, lay_out(part, (PORTRAIT,))))
        if isinstance(part, Figure):
            width, _ = part.picture.within(PORTRAIT, FIGURE_HEIGHT)
            return self._exhibit(part, self.image(part.picture, part.description, width), whole=True)
        return self._block(part) or self._span(part)

    def _block(self, node: Node) -> str:
        children, attrs = node.children, node.attrs
        match node.tag:
            case "p":
                words = "".join(map(self.part, children))
                return f"#block(sticky: true)[{words}#parbreak()]" if introduces(node) else words
            case "heading":
                # The contents page repeats a heading, and must not repeat its footnote.
                notes = "".join(f"#heading-note{self.inline(note.children)}" for note in nodes(children, "footnote"))
                words = "".join(self.part(child) for child in children if not nodes([child], "footnote"))
                return f"#heading(level: {attrs['level']})[{words}{notes}]#label({quoted(attrs['anchor'])})"
            case "ul" | "ol":
                items = ", ".join(self.blocks(item.children) for item in nodes(children, "li"))
                call = "list(" if node.tag == "ul" else f"enum(start: {attrs['start']}, "
                return f"#{call}tight: false, {items})"
            case "dl":
                return "\n\n".join(
                    f"#block(sticky: true, below: 0.7em, strong({self.inline(item.children)}))"
                    if item.tag == "dt"
                    else f"#pad(left: 1.2em){self.blocks(item.children)}"
                    for item in nodes(children, "dt", "dd")
                )
            case "pre":
                return self._verbatim(text_of(children))
            case "blockquote":
                return f"#quotation{self.blocks(children)}"
            case "hr":
                return "#line(length: 100%, stroke: 0.5pt + rule)"
            case "box":
                whole = _flag(stays_whole(node))
                if attrs["kind"] != "key":
                    return f'#callout("{attrs["kind"]}", {whole}){self.blocks(children)}'
                title = nodes(children[:1], "p")
                heading = self.inline(title[0].children) if title else "none"
                return f"#key({heading}, {whole}){self.blocks(children[len(title) :])}"
        return ""

    def _span(self, node: Node) -> str:
        children, attrs = node.children, node.attrs
        match node.tag:
            case "br":
                return "#linebreak()"
            case "nobreak":
                return f"#box{self.inline(children)}"
            case "code":
                return f"#text(font: mono, size: 0.85em){self.inline(children)}"
            case "link" | "ref":
                href = attrs["href"]
                target = f"label({quoted(href[1:])})" if href.startswith("#") else quoted(href)
                words = (text_of(children).replace(" ", "\u00a0"),) if node.tag == "ref" else children
                return f"#link({target}, text(fill: ink){self.inline(words)})"
            case "math":
                if attrs["display"]:
                    return f"#displayed({quoted(attrs['alt'])}, {attrs['typst']})"
                return f"#math.equation(alt: {quoted(attrs['alt'])}, ({attrs['typst']}).body)"
            case "rating":
                picture = rating_picture(attrs["kind"], int(attrs["value"]), self.ink)
                image = self.image(picture, text_of(children), 43 if self.in_table else picture.width)
                return f"#symbols({image})"
            case "unwritten":
                return f"#unwritten({quoted(UNWRITTEN)}){self.inline(children)}"
            case tag if tag in _CALLS:
                return f"#{_CALLS[tag]}{self.inline(children)}"
        return "".join(map(self.part, children))

    def _verbatim(self, text: str) -> str:
        """Shrink to keep printed columns in line; wrap only what is still too long."""
        letters = (PORTRAIT - 30) / 0.602  # DejaVu Sans Mono's advance, in ems
        lines = text.split("\n")
        size = min(8.0, max(6.5, letters / max(1, *map(len, lines))))
        most = round(letters / size)
        wrapped = [line[at : at + most] for line in lines for at in range(0, len(line) or 1, most)]
        return f"#verbatim({size:.2f}pt, {quoted(chr(10).join(wrapped))})"

    def _exhibit(self, item: Table | Figure, content: str, *, whole: bool) -> str:
        label = quoted(label_of(item)) if item.number else "none"
        caption = f"caption({label}, {self.inline(item.caption)})" if item.caption else "none"
        anchor = f"#label({quoted(anchor_of(item))})" if item.number else ""
        notes = _array([self.inline(note) for note in item.notes])
        return f"#exhibit({_flag(whole)})[#figure({content}, caption: {caption}){anchor}#notes({notes})]"

    def table(self, layout: Layout) -> str:
        table = layout.table
        self.in_table = True
        held = 0 if layout.short else _rows_held(layout)
        rows = [f"table.header({self._head(layout)})"] if table.head else []
        for row in table.body[: len(table.body) - held]:
            if row.group or table.is_label(row):  # Typst never ends a page with a header
                rows.append(f"table.header(level: {2 if row.group else 3}, repeat: false, {self._row(row, layout)})")
            else:
                rows.append(self._row(row, layout))
        last = [self._row(row, layout) for row in table.body[len(table.body) - held :] if row.cells]
        self.in_table = False
        ending = f"{_array(last)}, {_array(list(map(self.inline, table.notes)))}" if held else "(), ()"
        widths = _array([f"{width:.2f}fr" for width in layout.widths])
        style = f"{widths}, {layout.size}pt, {layout.padding}pt, {len(table.head)}, {ending}"
        grid = f"tabulate({style},\n{', '.join(filter(None, rows))})"
        return self._exhibit(replace(table, notes=()) if held else table, grid, whole=layout.short)

    def _head(self, layout: Layout) -> str:
        table, above = layout.table, "none"
        if not layout.short:
            above = f"continued({quoted(continuation(table))}, {layout.padding}pt)"
        first, *others = (cell for row in table.head for cell in row.cells)
        return ", ".join([self._head_cell(first, above), *(self._head_cell(cell, "none") for cell in others)])

    def _head_cell(self, cell: Cell, above: str) -> str:
        spanner = _flag(cell.colspan > 1 and bool(cell.content))
        place = f"colspan: {cell.colspan}, rowspan: {cell.rowspan}, align: bottom + {cell.align}"
        return f"head({spanner}, {above}, {self.inline(cell.content)}, {place})"

    def _row(self, row: Row, layout: Layout) -> str:
        if row.group:
            return f"group({layout.table.columns}, {self.inline(row.cells[0].content)})"
        return ", ".join(self._cell(cell, layout, breakable=layout.is_tall(row)) for cell in row.cells)

    def _cell(self, cell: Cell, layout: Layout, *, breakable: bool) -> str:
        options = [f"align: {cell.align}"]
        if cell.colspan > 1 or cell.rowspan > 1:
            options.append(f"colspan: {cell.colspan}, rowspan: {cell.rowspan}")
        if breakable or cell.rowspan > 8:
            options.append("breakable: true")
        if cell.indent:
            options.append(f"inset: (left: {layout.padding + INDENT}pt)")
        return f"table.cell({', '.join(options)}){self.inline(cell.content)}"
