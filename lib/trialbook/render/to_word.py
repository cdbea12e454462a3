"""report.docx. pandoc writes the text, lists, footnotes and equations; tables and fields pass through as XML."""

from __future__ import annotations

from collections.abc import Iterator
from html import escape
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from trialbook.render import ooxml, pandoc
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
    kind_of,
    nodes,
    rewrite,
    stays_whole,
    text_of,
    walk,
)
from trialbook.render.layout import INDENT, Layout, lay_out, paginate
from trialbook.render.pictures import SVG
from trialbook.render.reference_docx import read_reference, write_reference
from trialbook.render.theme import FIGURE_HEIGHT, TEMPLATES, palette, rating_picture
from trialbook.render.typeset import rasterise
from trialbook.render.word_package import PROPERTIES, SECTION_END, HouseStyle, finish

Ast = list[dict[str, Any]]  # pandoc's blocks or inlines

_INLINES = {"strong": "Strong", "em": "Emph", "sub": "Subscript", "sup": "Superscript", "del": "Strikeout"}
_SMALLER = {8.5: "Table Small", 8.0: "Table Smaller", 7.5: "Table Smallest"}
_PLAIN: list[Any] = ["", [], []]
_KEEP = "<w:keepNext/>"
_AUTHOR = "trialbook"  # of tracked changes
_TRACKED = {"inserted": "insertion", "deleted": "deletion"}  # pandoc's names for them
_CAPTION_AND_SLACK = 40.0  # points
_ABOVE_AND_BELOW = 190.0  # a figure cannot float in Word, so it leaves room for its heading, citation, caption and note
_FIRST_ID = 100_000  # clear of those that pandoc gives out


def report_docx(document: Document, reference: Path | None) -> bytes:
    if reference is None:
        return _in_style_of(document, None)
    with TemporaryDirectory() as folder:
        usual = Path(folder, "reference.docx")
        write_reference(read_reference(reference), usual)
        return _in_style_of(document, usual)


def _in_style_of(document: Document, reference: Path | None) -> bytes:
    house = HouseStyle(reference)
    writer = _Writer(document, house)
    blocks = [*writer.cover(), *writer.contents(), _xml(SECTION_END.format("portrait"))]
    for landscape, run in paginate(document.report, house.widths):
        for block in run:
            blocks += writer.table(block) if isinstance(block, Layout) else writer.blocks((block,), "Body Text")
        blocks.append(_xml(SECTION_END.format("landscape" if landscape else "portrait")))
    arguments = [
        "--from=json",
        "--to=docx",
        "--output=-",
        *([f"--reference-doc={reference.resolve()}"] if reference else []),
    ]
    docx = pandoc.run(arguments, {"pandoc-api-version": [1, 23], "meta": {}, "blocks": blocks}, TEMPLATES)
    drawn = iter(rasterise([picture for picture in writer.pictures if picture.mime == SVG]))
    return finish(docx, document, house, [next(drawn) if p.mime == SVG else p for p in writer.pictures])


def _ast(kind: str, *content: Any) -> dict[str, Any]:
    return {"t": kind, "c": content[0] if len(content) == 1 else content}


def _xml(xml: str) -> dict[str, Any]:
    return _ast("RawBlock", "openxml", xml)


def _runs(xml: str) -> dict[str, Any]:
    return _ast("RawInline", "openxml", xml)


def _styled(kind: str, style: str, content: Ast) -> dict[str, Any]:
    return _ast(kind, ["", [], [["custom-style", style]]], content)


def _paragraph(style: str, inlines: Ast, properties: str = "") -> dict[str, Any]:
    return _styled("Div", style, [_ast("Para", [*_properties(properties), *inlines])])


def _properties(xml: str) -> Ast:
    return [_runs(PROPERTIES.format(xml))] if xml else []


def _tracked(inlines: Ast, change: str) -> Ast:
    return [_ast("Span", ["", [_TRACKED[change]], [["author", _AUTHOR]]], inlines)] if change else inlines


def _with_breaks(part: Part) -> Part:
    if not isinstance(part, str):
        return part
    first, *rest = part.split("\n")
    return Node("span", (first, *(piece for line in rest for piece in (Node("br"), line))))


class _Writer:
    def __init__(self, document: Document, house: HouseStyle) -> None:
        self.document, self.house, self.colours = document, house, palette(document.front.colour)
        self.width = house.widths[0]
        self.pictures: dict[Picture, int] = {}
        self.ids = count(_FIRST_ID)
        self.gap = _xml(ooxml.paragraph("Gap"))

    def cover(self) -> Ast:
        front = self.document.front
        title, below = [], []
        if self.document.draft:
            title.append(_paragraph("Subtitle", self.inline(("Draft",))))
        title.append(_paragraph("Title", self.inline((front.title,))))
        if front.subtitle:
            title.append(_paragraph("Subtitle", self.inline((front.subtitle,))))
        inset = ""
        if self.house.has_panel:
            start = ooxml.table_start((self.width,), (30, 24)) + '<w:tr><w:trPr><w:trHeight w:val="8200"/></w:trPr>'
            edge = f"<w:tcBorders>{ooxml.border('bottom', 10, self.colours.rule)}</w:tcBorders>"
            start += ooxml.cell_start(self.width, f'{edge}{ooxml.shading(self.colours.fill)}<w:vAlign w:val="bottom"/>')
            title = [_xml(start), *title, _xml("</w:tc></w:tr></w:tbl>")]
            inset = '<w:ind w:left="600"/>'
        if front.date:
            below.append(_paragraph("Date", self.inline((front.date,)), inset))
        below += [_paragraph("Author", self.inline((name,)), inset) for name in front.evaluators]
        if front.logo:
            logo = self._drawing(front.logo, front.logo.filling(150, 70), "Logo")
            below.append(_paragraph("Author", [logo], f'<w:spacing w:before="480"/>{inset}'))
        return [*title, _xml(ooxml.paragraph("Gap", properties='<w:spacing w:after="480"/>')), *below]

    def contents(self) -> Ast:
        """Linked headings. Only Word knows its own page numbers, so the field is marked for it to add them."""
        headings, style = contents(self.document.report), self.house.style
        if not headings:
            return []
        lines = [ooxml.paragraph(style("TOC Heading"), ooxml.run("Contents"), "<w:pageBreakBefore/>")]
        for heading in headings:
            name = ooxml.bookmark_name(heading.attrs["anchor"])
            entry = ooxml.run(text_of(heading.children))
            start = ooxml.field_start(r'TOC \o "1-2" \h \z', stale=True) if heading is headings[0] else ""
            end = ooxml.FIELD_END if heading is headings[-1] else ""
            runs = f'{start}<w:hyperlink w:anchor="{name}">{entry}</w:hyperlink>{end}'
            lines.append(ooxml.paragraph(style(f"toc {heading.attrs['level']}"), runs))
        return [_xml("".join(lines))]

    def blocks(self, parts: Parts, style: str) -> Ast:
        return [block for part in parts for block in self._block(part, style)]

    def inline(self, parts: Parts) -> Ast:
        return [inline for part in parts for inline in self._inline(part)]

    def _block(self, part: Part, style: str) -> Ast:
        if isinstance(part, Table):
            return [block for layout in lay_out(part, (self.width,)) for block in self.table(layout)]
        if isinstance(part, Figure):
            size = part.picture.within(self.width, min(FIGURE_HEIGHT, self.house.height - _ABOVE_AND_BELOW))
            drawing = _tracked([self._drawing(part.picture, size, part.description)], part.change)
            image = _paragraph("Figure", drawing, (_KEEP if part.notes else "") + self._paragraph_mark(part.change))
            return [*self._caption(part), image, *self._notes(part)]
        node = Node("p", (part,)) if isinstance(part, str) else part
        children, mark = node.children, self._paragraph_mark(node.attrs.get("change", ""))
        match node.tag:
            case "heading":
                start, end = map(_runs, ooxml.bookmark(node.attrs["anchor"], next(self.ids)))
                inlines = [*_properties(mark), start, *self.inline(children), end]
                return [_ast("Header", int(node.attrs["level"]), _PLAIN, inlines)]
            case "ul" | "ol":
                inner = style if style == "Box Text" else "List Paragraph"
                items = [self.blocks(item.children, inner) for item in nodes(children, "li")]
                numbering = [int(node.attrs["start"]), {"t": "Decimal"}, {"t": "Period"}]
                return [_ast("BulletList", items) if node.tag == "ul" else _ast("OrderedList", numbering, items)]
            case "dl":
                return self.blocks(children, style)
            case "dt":
                return [_paragraph("Definition Term", self.inline(children), mark)]
            case "dd" | "blockquote":
                return self.blocks(children, "Definition" if node.tag == "dd" else "Quote")
            case "pre" if nodes(walk(children), *_TRACKED):
                return [_paragraph("Source Code", self.inline((rewrite(node, _with_breaks),)), mark)]
            case "pre":
                lines = "<w:r><w:br/></w:r>".join(map(ooxml.run, text_of(children).split("\n")))
                return [_paragraph("Source Code", [_runs(lines)])]
            case "hr":
                rule = f"<w:pBdr>{ooxml.border('bottom', 0.5, self.colours.rule)}</w:pBdr>"
                return [_xml(ooxml.paragraph("Gap", properties=rule)), self.gap]
            case "box":
                return self._box(node)
        stays_with_next = style == "Body Text" and introduces(node)
        return [_paragraph(style, self.inline(children), (_KEEP if stays_with_next else "") + mark)]

    def _revision(self, change: str) -> str:
        """What tells Word that a row, or the end of a paragraph, came or went."""
        return f'<w:{change[:3]} w:id="{next(self.ids)}" w:author="{_AUTHOR}"/>' if change else ""

    def _paragraph_mark(self, change: str) -> str:
        return f"<w:rPr>{self._revision(change)}</w:rPr>" if change else ""

    def _inline(self, part: Part) -> Ast:
        if not isinstance(part, Node):
            return [_ast("Str", text_of([part]))]
        attrs, children = part.attrs, part.children
        match part.tag:
            case "br":
                return [{"t": "LineBreak"}]
            case "code":
                return [_styled("Span", "Verbatim Char", self.inline(children))]
            case "nobreak":
                return self.inline((text_of(children).replace(" ", "\u00a0"),))
            case "ref":
                code = rf"REF {ooxml.bookmark_name(attrs['href'][1:])} \h \* MERGEFORMAT"
                return [_runs(ooxml.field_start(code)), *self.inline(children), _runs(ooxml.FIELD_END)]
            case "link" if attrs["href"].startswith("#"):
                start = _runs(f'<w:hyperlink w:anchor="{ooxml.bookmark_name(attrs["href"][1:])}">')
                return [start, _styled("Span", "Hyperlink", self.inline(children)), _runs("</w:hyperlink>")]
            case "link":
                return [_ast("Link", _PLAIN, self.inline(children), [attrs["href"], ""])]
            case "math":
                return [_ast("Math", {"t": "DisplayMath" if attrs["display"] else "InlineMath"}, attrs["tex"])]
            case "footnote":
                return [_ast("Note", [_ast("Para", self.inline(children))])]
            case "rating":
                picture = rating_picture(attrs["kind"], int(attrs["value"]), self.colours.ink)
                return [self._drawing(picture, picture.filling(42, 10), text_of(children))]
            case "unwritten":
                mark = _styled("Span", "Draft Mark", self.inline((f"\u00a0{UNWRITTEN}\u00a0",)))
                return [mark, _styled("Span", "Draft Hint", self.inline((" ", *children)))]
            case "inserted" | "deleted":
                return _tracked(self.inline(children), part.tag)
            case tag if tag in _INLINES:
                return [_ast(_INLINES[tag], self.inline(children))]
        return self.inline(children)

    def _drawing(self, picture: Picture, size: tuple[float, float], alt: str) -> dict[str, Any]:
        index = self.pictures.setdefault(picture, len(self.pictures))
        return _runs(ooxml.drawing(f"picture{index}", next(self.ids), size, alt))

    def _caption(self, item: Table | Figure) -> Ast:
        label = ""
        if item.number:
            word, look = kind_of(item).title(), '<w:rStyle w:val="CaptionLabel"/>'
            start, end = ooxml.bookmark(anchor_of(item), next(self.ids))
            number = ooxml.field(rf"SEQ {word} \* ARABIC", str(item.number), look)
            label = start + ooxml.run(f"{word} ", look) + number + end + ooxml.run(": ", look)
        if not item.caption:
            return []
        inlines = [*_tracked([_runs(label)], item.change), *self.inline(item.caption)]
        return [_paragraph("caption", inlines, _KEEP + self._paragraph_mark(item.change))]

    def _notes(self, item: Table | Figure) -> Ast:
        notes = []
        for place, note in enumerate(item.notes, 1):
            keep = _KEEP if place < len(item.notes) else ""
            notes.append(_paragraph("Table Note", self.inline(note), keep + self._paragraph_mark(item.change)))
        return [*notes, self.gap]

    def _box(self, box: Node) -> Ast:
        """A one-column table, since a paragraph's shading steps in and out with a list's indents."""
        kind, colours = box.attrs["kind"], self.colours
        title = nodes(box.children[:1], "p") if kind == "key" and len(box.children) > 1 else []
        edge, ground = ("#b7791f", "#fdf6e3") if kind == "warning" else (colours.ink, colours.tint)
        side = "" if kind == "key" else f"<w:tcBorders>{ooxml.border('left', 2.5, edge)}</w:tcBorders>"
        rows = [(ooxml.shading(colours.fill), [_paragraph("Box Heading", self.inline(p.children))]) for p in title]
        rows.append((side + ooxml.shading(ground), self.blocks(box.children[len(title) :], "Box Text")))
        whole = "<w:trPr><w:cantSplit/></w:trPr>" if stays_whole(box) else ""
        blocks = [_xml(ooxml.table_start((self.width,), (11, 6)))]
        for properties, content in rows:
            blocks += [
                _xml(f"<w:tr>{whole}{ooxml.cell_start(self.width, properties)}"),
                *content,
                _xml("</w:tc></w:tr>"),
            ]
        return [*blocks, _xml("</w:tbl>"), self.gap]

    def table(self, layout: Layout) -> Ast:
        table = layout.table
        # Word cannot head only a table's later pages, so one that fits on a page is kept whole, and any other says so.
        short = layout.height <= (self.house.widths[0] if layout.landscape else self.house.height) - _CAPTION_AND_SLACK
        about = '<w:tblLook w:val="0620"/>' + f'<w:tblCaption w:val="{escape(text_of(table.caption)[:250])}"/>'
        # The widths were measured in Arial; in a house font Word has to be free to adjust them.
        fit = "fixed" if self.house.is_ours else "autofit"
        start = ooxml.table_start(layout.widths, (layout.padding, 2.6), about, self.house.style("Report Table"), fit)
        blocks = [*self._caption(table), _xml(start)]
        if not short and table.head:
            blocks.append(_xml(self._runs_on(layout)))
        rows = (*table.head, *table.body)
        for index, row in enumerate(rows):
            in_head, rows_after = index < len(table.head), len(rows) - index - 1
            # Whether to keep it on the same page as whatever comes next.
            if rows_after:
                heads_others = in_head or row.group or table.is_label(row)
                keep = short or heads_others or rows_after == 1
            else:
                keep = bool(table.notes)
            above = [cell for at in range(index) for cell in rows[at].cells if at + cell.rowspan > index]
            flags = "" if layout.is_tall(row) else "<w:cantSplit/>"
            if in_head:
                flags += "<w:tblHeader/>"
            flags += self._revision(row.change)
            blocks.append(_xml(f"<w:tr><w:trPr>{flags}</w:trPr>"))
            for cell in sorted([*row.cells, *above], key=lambda cell: cell.column):
                blocks += self._cell(cell, row, layout, in_head=in_head, keep=keep, merged=cell in above)
            blocks.append(_xml("</w:tr>"))
        return [*blocks, _xml("</w:tbl>"), *self._notes(table)]

    def _runs_on(self, layout: Layout) -> str:
        """A line above the headings, which Word repeats with them."""
        start = ooxml.cell_start(sum(layout.widths), f'<w:gridSpan w:val="{layout.table.columns}"/>')
        words = ooxml.run("This table is continued from one page to the next.")
        line = ooxml.paragraph(self.house.style("Table Note"), words, _KEEP)
        return f"<w:tr><w:trPr><w:cantSplit/><w:tblHeader/></w:trPr>{start}{line}</w:tc></w:tr>"

    def _cell(
        self, cell: Cell, row: Row, layout: Layout, *, in_head: bool, keep: bool, merged: bool
    ) -> Iterator[dict[str, Any]]:
        style, properties = "Table Text", ""
        if cell.colspan > 1:
            properties += f'<w:gridSpan w:val="{cell.colspan}"/>'
        if cell.rowspan > 1:
            properties += f'<w:vMerge w:val="{"continue" if merged else "restart"}"/>'
        if in_head:
            style = "Table Heading"
            under = self.colours.on_fill if cell.colspan > 1 and cell.content else self.colours.fill
            properties += f"<w:tcBorders>{ooxml.border('bottom', 0.5, under)}</w:tcBorders>"
            properties += ooxml.shading(self.colours.fill) + '<w:vAlign w:val="bottom"/>'
        elif row.group:
            style, properties = "Table Group", properties + ooxml.shading(self.colours.tint)
        indent = f'<w:ind w:left="{ooxml.twips(INDENT)}"/>' if cell.indent else ""
        content = [] if merged else self.inline(cell.content)
        if layout.size < 9:
            content = [_styled("Span", _SMALLER[layout.size], content)]
        yield _xml(ooxml.cell_start(sum(layout.widths[cell.column : cell.column + cell.colspan]), properties))
        keep_with_next = _KEEP if keep else ""
        yield _paragraph(style, content, f'{keep_with_next}{indent}<w:jc w:val="{cell.align}"/>')
        yield _xml("</w:tc>")
