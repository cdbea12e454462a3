"""From HTML elements to the document's parts. What is not named here keeps its words and loses its markup."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from trialbook.render.document import Figure, Node, Part, Parts, Picture, Table, text_of
from trialbook.render.elements import Element
from trialbook.render.tables import read_table

_SILENT = {"script", "style", "head", "title", "iframe", "object", "svg", "template", "noscript", "button", "select"}
_STYLES = {"b": "strong", "i": "em", "s": "del"} | {tag: tag for tag in ("strong", "em", "sub", "sup", "del")}
_HEADINGS = {f"h{level}" for level in range(1, 7)}
_WRAPPERS = {"div", "section", "article", "details", "summary", "figure", "figcaption", "center", "html", "body"}
_BLOCKS = _HEADINGS | _WRAPPERS | {"p", "ul", "ol", "li", "dl", "dt", "dd", "pre", "blockquote", "hr", "table"}
_SPACE = re.compile(r"[ \t\n]+")


@dataclass(frozen=True)
class Reader:
    picture: Callable[[str], Picture | None]  # for an image's address; None leaves the image out

    def blocks(self, parent: Element, *, nested: bool = False) -> Parts:
        """The blocks in an element. Loose text becomes paragraphs, and an image stands alone."""
        blocks: list[Part] = []
        loose: list[Element | str] = []

        def end_paragraph() -> None:
            if content := self.line(loose):
                blocks.append(Node("p", content))
            loose.clear()

        for child in parent.children:
            if isinstance(child, Element) and (child.tag in _BLOCKS or child.tag == "img"):
                end_paragraph()
                blocks.extend(self._block(child, parent, nested))
            else:
                loose.append(child)
        end_paragraph()
        return tuple(blocks)

    def line(self, children: Iterable[Element | str]) -> Parts:
        """Inline parts, with no space at either end or beside a line break."""
        parts = [part for child in children for part in self._inline(child)]
        kept: list[Part] = []
        for index, part in enumerate(parts):
            if isinstance(part, str):
                if not kept or _is_break(kept[-1]):
                    part = part.lstrip(" ")
                if index + 1 == len(parts) or _is_break(parts[index + 1]):
                    part = part.rstrip(" ")
            if part and (kept or not _is_break(part)):
                kept.append(part)
        while kept and _is_break(kept[-1]):
            kept.pop()
        return tuple(kept)

    def _block(self, element: Element, parent: Element, nested: bool) -> Parts:
        tag = element.tag
        if tag == "table":
            table = read_table(element, self.line)
            name = next((e.attrs["id"][3:] for e in (element, parent) if e.attrs.get("id", "").startswith("tb-")), "")
            return (replace(table, name=name),) if table else ()
        if tag == "img":
            picture = self.picture(element.attrs.get("src", ""))
            caption = self.line([element.attrs.get("title", "")])
            return (Figure(picture, element.attrs.get("alt", ""), caption=caption),) if picture else ()
        if tag in _HEADINGS:
            content = self.line(element.children)
            if nested:
                return (Node("p", (Node("strong", content),)),)
            return (Node("heading", content, {"level": tag[1]}),) if content else ()
        if tag == "pre":
            return (Node("pre", (element.text.strip("\n"),)),)
        if tag == "hr":
            return (Node("hr"),)
        if tag in ("ul", "ol"):
            items = tuple(Node("li", self.blocks(item, nested=True)) for item in element.within("li"))
            return (Node(tag, items, {"start": str(element.number("start", 1))}),) if items else ()
        if tag == "dl":
            terms = tuple(
                Node(item.tag, self.line(item.children) if item.tag == "dt" else self.blocks(item, nested=True))
                for group in (element, *element.within("div"))
                for item in group.within("dt", "dd")
            )
            return (Node(tag, terms),) if terms else ()
        if tag == "blockquote":
            return (Node(tag, self.blocks(element, nested=True)),)
        if "tb-fold" in element.classes:
            return (Node("fold", self.blocks(element, nested=True), {"card": element.attrs.get("id", "")}),)
        if "tb-references" in element.classes and not nested:
            return (Node("references", self.blocks(element, nested=True)),)
        for kind in ("key", "warning", "note"):
            if f"tb-{kind}" in element.classes:
                inside = self.blocks(element, nested=True)
                return (Node("box", inside, {"kind": kind}),) if inside else ()
        return self.blocks(element, nested=nested)

    def _inline(self, element: Element | str) -> Parts:
        if isinstance(element, str):
            return (_SPACE.sub(" ", element),)
        tag, attrs = element.tag, element.attrs
        if tag in _SILENT:
            return ()
        if tag == "br":
            return (Node("br"),)
        if tag == "img":
            return (attrs.get("alt", ""),)
        if tag == "code":
            return (Node("code", (_SPACE.sub(" ", element.text),)),)
        if tag == "tb-math":
            return (Node("math", (), {"tex": element.text.strip(), "display": attrs.get("display", "")}),)
        if tag == "tb-footnote":
            return (Node("footnote", self.line(element.children)),)
        if tag in _BLOCKS or tag == "tr":
            return (Node("br"), *self.line(element.children), " ")
        inside = tuple(part for child in element.children for part in self._inline(child))
        if "tb-rating" in element.classes and element.number("data-value", 6) <= 5:
            kind = "pound" if attrs.get("data-kind") == "pound" else "padlock"
            words = text_of(inside) or f"{attrs['data-value']} of 5"
            return (Node("rating", (words,), {"kind": kind, "value": attrs["data-value"]}),)
        if "tb-ref" in element.classes:
            return (Node("ref", inside, {"name": attrs.get("data-ref", "")}),)
        if tag == "a" and inside and re.match(r"(?i)https?://.|mailto:.|#.", attrs.get("href", "")):
            return (Node("link", inside, {"href": attrs["href"]}),)
        if tag in ("td", "th"):
            return (*inside, " ")
        return (Node(_STYLES[tag], inside),) if tag in _STYLES and inside else inside


def _is_break(part: Part) -> bool:
    return isinstance(part, Node) and part.tag == "br"


def titled(blocks: Parts, about: dict[str, str]) -> Parts:
    """Give a cell's name, caption, alt text and note to the first table or figure that can use them."""
    for index, block in enumerate(blocks):
        if isinstance(block, Table | Figure) and not block.name:
            block = replace(
                block,
                name=about.get("name", ""),
                caption=block.caption or ((about["caption"],) if about.get("caption") else ()),
                notes=(*block.notes, (about["note"],)) if about.get("note") else block.notes,
            )
            if isinstance(block, Figure):
                block = replace(block, alt=about.get("alt") or block.alt)
            return (*blocks[:index], block, *blocks[index + 1 :])
    return blocks
