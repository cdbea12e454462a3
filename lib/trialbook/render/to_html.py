"""report.html and review.html: one file each, with no script and nothing fetched."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from html import escape
from itertools import groupby

from pygments import highlight  # type: ignore[import-untyped,unused-ignore]
from pygments.formatters.html import HtmlFormatter  # type: ignore[import-untyped,unused-ignore]
from pygments.lexers.python import PythonLexer  # type: ignore[import-untyped,unused-ignore]

from trialbook.render.document import (
    UNWRITTEN,
    Cell,
    Document,
    Entry,
    Figure,
    Node,
    Part,
    Parts,
    Row,
    Table,
    anchor_of,
    contents,
    label_of,
    nodes,
    text_of,
)
from trialbook.render.layout import lay_out
from trialbook.render.pictures import to_uri
from trialbook.render.reviewing import INDEX
from trialbook.render.tables import is_numbers
from trialbook.render.theme import PORTRAIT, TEMPLATES, palette, rating_picture

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report_html(document: Document) -> str:
    writer = _Writer()
    return _page(document, writer.blocks(document.report) + writer.footnotes(), document.report, review=False)


def review_html(document: Document) -> str:
    def is_apart(entry: Entry) -> bool:
        return entry.review and not nodes([entry.block], "source")

    folds = nodes((entry.block for entry in document.review), "fold")
    writer, body = _Writer({fold.attrs["card"] for fold in folds} - {""}), []
    for apart, entries in groupby(document.review, is_apart):
        html = writer.blocks(entry.block for entry in entries)
        body.append(f'<div class="review"><p class="tag">Review only</p>\n{html}</div>\n' if apart else html)
    return _page(document, "".join(body) + writer.footnotes(), [entry.block for entry in document.review], review=True)


def _page(document: Document, body: str, blocks: Sequence[Part], *, review: bool) -> str:
    front = document.front
    colours = "".join(f"--{name.replace('_', '-')}:{value};" for name, value in asdict(palette(front.colour)).items())
    css = f":root{{{colours}}}\n" + (TEMPLATES / "report.css").read_text(encoding="utf-8")
    if front.caution:
        css += f'@page {{ @top-center {{ content: "{front.caution}"; font: bold 8pt Arial, sans-serif; }} }}\n'
    title, states = escape(front.title), []
    if document.draft:
        states.append("Draft")
    if review:
        title += " (review copy)"
        states.append("Review copy, with code")
    cover = [
        f'<img class="logo" alt="Logo" src="{to_uri(front.logo)}">' if front.logo else "",
        f'<p class="states">{"".join(f"<span>{state}</span> " for state in states)}</p>' if states else "",
        f"<h1>{escape(front.title)}</h1>",
        f'<p class="subtitle">{escape(front.subtitle)}</p>' if front.subtitle else "",
        f'<p class="by">{"<br>".join(map(escape, front.evaluators))}</p>' if front.evaluators else "",
        f'<p class="by">{escape(front.date)}</p>' if front.date else "",
    ]
    links = "".join(
        f'<li class="level-{heading.attrs["level"]}"><a href="#{heading.attrs["anchor"]}">'
        f"{escape(text_of(heading.children))}</a></li>\n"
        for heading in contents(blocks)
    )
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en-GB">\n<head>\n<meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>{title}</title>",
            f'<link rel="icon" href="data:,">\n<style>\n{css}</style>\n</head>\n<body>',
            f'<p class="synthetic">{front.caution}</p>' if front.caution else "",
            f'<header class="cover"><div>{"".join(cover)}</div></header>\n<div class="page">',
            f'<nav aria-label="Contents"><h2>Contents</h2>\n<ol>\n{links}</ol></nav>' if links else "",
            f"<main>\n{body}</main>\n</div>\n</body>\n</html>\n",
        ]
    )


class _Writer:
    def __init__(self, cards: Collection[str] = ()) -> None:
        self.notes: list[str] = []
        self.cards = cards  # those that the page has, for its tables' rows to link to

    def blocks(self, parts: Iterable[Part]) -> str:
        return "".join(self.part(part) + "\n" for part in parts)

    def inline(self, parts: Parts) -> str:
        return "".join(map(self.part, parts))

    def footnotes(self) -> str:
        items = "".join(
            f'<li id="note_{n}">{note} <a href="#cite_{n}" aria-label="Back to the text">↑</a></li>\n'
            for n, note in enumerate(self.notes, 1)
        )
        return f'<ol class="footnotes" aria-label="Footnotes">\n{items}</ol>\n' if items else ""

    def part(self, part: Part) -> str:
        if isinstance(part, str):
            return escape(part, quote=False)
        if isinstance(part, Table):
            return self._table(part)
        if isinstance(part, Figure):
            return self._figure(part)
        return self._node(part)

    def _node(self, node: Node) -> str:
        if node.tag == "fold":
            return self._fold(node)
        tag, attrs, inside = node.tag, node.attrs, self.inline(node.children)
        match tag:
            case "span":
                return inside
            case "nobreak":
                return f'<span class="whole">{inside}</span>'
            case "inserted":
                return f'<ins class="moved">{inside}</ins>'
            case "deleted":
                return f'<del class="moved">{inside}</del>'
            case "br" | "hr":
                return f"<{tag}>"
            case "heading":
                level = min(int(attrs["level"]) + 1, 6)  # the title is the h1
                return f'<h{level} id="{attrs["anchor"]}">{inside}</h{level}>'
            case "link" | "ref":
                return f'<a href="{escape(attrs["href"])}">{inside}</a>'
            case "ol":
                return f'<ol start="{attrs["start"]}">{inside}</ol>'
            case "box":
                return f'<div class="box {attrs["kind"]}">{inside}</div>'
            case "math":
                return f'<span class="{"equation" if attrs["display"] else "maths"}">{attrs["mathml"]}</span>'
            case "rating":
                svg = rating_picture(attrs["kind"], int(attrs["value"]), "currentColor").data.decode()
                svg = svg.replace('xmlns="http://www.w3.org/2000/svg"', 'aria-hidden="true"')
                return f'<span class="rating">{svg}<span>{inside}</span></span>'
            case "unwritten":
                return f'<span class="unwritten"><strong>{UNWRITTEN}</strong> {inside}</span>'
            case "footnote":
                self.notes.append(inside)
                n = len(self.notes)
                return f'<sup><a id="cite_{n}" href="#note_{n}">{n}</a></sup>'
            case "source":
                code = highlight(text_of(node.children), PythonLexer(), HtmlFormatter(nowrap=True))
                block = f'<pre class="source" data-cell="{attrs["cell"]}"><code>{code.rstrip()}</code></pre>'
                return f'<details class="code"><summary>Code of cell {attrs["cell"]}</summary>{block}</details>'
            case "stderr":
                return f'<pre class="stderr">{inside}</pre>'
        return f"<{tag}>{inside}</{tag}>"

    def _fold(self, fold: Node) -> str:
        """Its id is on what is folded away, since a browser opens a fold to show a link's target."""
        title = nodes(fold.children[:1], "p")
        summary = self.inline(title[0].children) if title else "Details"
        anchor = f' id="{escape(fold.attrs["card"])}"' if fold.attrs["card"] else ""
        inside = self.blocks(fold.children[len(title) :])
        return f'<details class="fold"><summary>{summary}</summary><div{anchor}>{inside}</div></details>'

    def _framed(self, item: Table | Figure, caption: str, content: str) -> str:
        anchor = f' id="{anchor_of(item)}"' if item.number else ""
        label = f"<strong>{label_of(item)}:</strong> " if item.number else ""
        caption = f"<figcaption>{label}{caption}</figcaption>" if caption else ""
        notes = "".join(f'<p class="notes">{self.inline(note)}</p>' for note in item.notes)
        change = f' class="{item.change}"' if item.change else ""
        return f"<figure{anchor}{change}>{caption}\n{content}{notes}</figure>"

    def _figure(self, figure: Figure) -> str:
        # Screen text is larger than the 10 pt of print, so figures grow to match.
        width, height = (round(length * 1.6) for length in (figure.picture.width, figure.picture.height))
        size = f'width="{width}" height="{height}"'
        image = f'<img alt="{escape(figure.description)}" {size} src="{to_uri(figure.picture)}">'
        if figure.steps:  # a narrow screen shows these in place of the image
            rows = "".join(f"<div>{self.blocks(row)}</div>" for row in figure.steps)
            image = f'<div class="drawn">{image}</div><div class="steps">{rows}</div>'
        elif figure.picture.width > 0.9 * PORTRAIT:  # its lettering would be too small to read on a phone
            image = f'<div class="scroll wide" tabindex="0">{image}</div>'
        return self._framed(figure, self.inline(figure.caption), image)

    def _table(self, table: Table) -> str:
        caption = self.inline(table.caption)
        if table.name == INDEX:
            dense = ' class="dense index"'
        else:
            layouts = lay_out(table)
            if len(layouts) == 1:
                table = layouts[0].table
            dense = ' class="dense"' if layouts[0].size < 9 else ""
        head = "".join(self._row(row, in_head=True) for row in table.head)
        body = "".join(self._row(row, in_head=False) for row in table.body)
        name = f' aria-label="{escape(text_of(table.caption))}"' if caption else ""
        grid = f"<table{dense}{name}>{f'<thead>{head}</thead>' if head else ''}<tbody>{body}</tbody></table>"
        return self._framed(table, caption, f'<div class="scroll" tabindex="0">{grid}</div>')

    def _row(self, row: Row, *, in_head: bool) -> str:
        start = '<tr class="group">' if row.group else "<tr>"
        cells = list(row.cells)
        if row.card in self.cards:
            cells[0] = replace(cells[0], content=(Node("link", cells[0].content, {"href": f"#{row.card}"}),))
        return start + "".join(self._cell(cell, in_head=in_head) for cell in cells) + "</tr>\n"

    def _cell(self, cell: Cell, *, in_head: bool) -> str:
        if in_head:
            tag, scope = "th", "colgroup" if cell.colspan > 1 else "col"
        elif cell.stub:
            tag, scope = "th", "row"
        else:
            tag, scope = "td", ""
        classes = " ".join(_classes(cell, in_head=in_head))
        stated = {"class": classes, "scope": scope, "colspan": cell.colspan, "rowspan": cell.rowspan}
        attrs = "".join(f' {name}="{value}"' for name, value in stated.items() if value not in ("", 1))
        return f"<{tag}{attrs}>{self.inline(cell.content).replace('<br>', ' <br>')}</{tag}>"


def _classes(cell: Cell, *, in_head: bool) -> Iterator[str]:
    text = text_of(cell.content)
    is_short = 0 < len(text) <= 12
    if cell.align != "left":
        yield cell.align
    if cell.indent:
        yield "indent"
    if is_short or all(map(is_numbers, text.split("\n"))):
        yield "whole"
    if len(text) > 24 and not in_head and not is_numbers(text):
        yield "words"
    if in_head and cell.colspan > 1 and text:
        yield "spanner"
