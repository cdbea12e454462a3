"""HTML as a tree of elements. Nothing here is trusted: `markup` picks out what a document may hold."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from html.parser import HTMLParser

_VOID = {"area", "base", "br", "col", "embed", "hr", "img", "input", "link", "meta", "source", "track", "wbr"}
# The open elements that each start tag ends, where HTML lets the end tag be left out.
_ENDS = {
    "li": {"li", "p"},
    "dt": {"dt", "dd"},
    "dd": {"dt", "dd"},
    "td": {"td", "th"},
    "th": {"td", "th"},
    "tr": {"td", "th", "tr"},
    "tbody": {"td", "th", "tr", "thead"},
    "p": {"p"},
}
_UNPRINTABLE = re.compile(r"\x1b\[[0-9;]*[A-Za-z]|[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufeff\ufffe\uffff]")


def printable(text: str) -> str:
    """Without terminal colours and control characters, which neither Word nor a PDF can hold."""
    return _UNPRINTABLE.sub("", text)


def one_line(text: str) -> str:
    """As a browser would show it: printable, with each run of white space as one space, and none at the ends."""
    return re.sub(r"[ \t\n]+", " ", printable(text)).strip(" ")


@dataclass
class Element:
    tag: str
    attrs: dict[str, str] = field(default_factory=dict)
    children: list[Element | str] = field(default_factory=list)

    @property
    def classes(self) -> list[str]:
        return self.attrs.get("class", "").split()

    @property
    def text(self) -> str:
        return "".join(child if isinstance(child, str) else child.text for child in self.children)

    def style(self, name: str) -> str:
        match = re.search(rf"(?:^|;)\s*{name}\s*:\s*([^;]+)", self.attrs.get("style", ""))
        return match[1].strip() if match else ""

    def number(self, name: str, default: int) -> int:
        value = self.attrs.get(name, "")
        return int(value) if value.isdecimal() else default

    def within(self, *tags: str) -> Iterator[Element]:
        """Its own children with one of these tags."""
        return (child for child in self.children if isinstance(child, Element) and child.tag in tags)


class _Builder(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.open = [Element("div")]

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        while self.open[-1].tag in _ENDS.get(tag, ()):
            self.open.pop()
        element = Element(tag, {name: printable(value or "") for name, value in attrs})
        self.open[-1].children.append(element)
        if tag not in _VOID:
            self.open.append(element)

    def handle_endtag(self, tag: str) -> None:
        for depth in range(len(self.open) - 1, 0, -1):
            if self.open[depth].tag == tag:
                del self.open[depth:]
                return

    def handle_data(self, data: str) -> None:
        siblings = self.open[-1].children
        if siblings and isinstance(siblings[-1], str):
            siblings[-1] += printable(data)
        else:
            siblings.append(printable(data))


def parse(html: str) -> Element:
    builder = _Builder()
    builder.feed(html)
    builder.close()
    return builder.open[0]
