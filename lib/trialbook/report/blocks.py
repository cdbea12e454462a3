"""The pieces that a section is made of, and how a notebook shows each. Text is escaped unless it is `Markup`."""

from __future__ import annotations

import io
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from markupsafe import Markup, escape

from trialbook.results.base import Row
from trialbook.results.estimates import Estimate

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Line:
    """A table's row: its label, then a cell for each column. Rows with one `group` come under one heading."""

    label: str
    cells: Sequence[str]
    group: str = ""
    indent: bool = False
    estimate: Estimate | None = None  # the one that it shows, whose card it links to in review.html


@dataclass(frozen=True)
class Table:
    name: str
    caption: str
    stub: str  # the heading of the labels' column
    columns: Sequence[str | tuple[str, str]]  # a heading, or a spanner and a heading
    lines: Sequence[Line]
    notes: Sequence[str] = ()
    source: Sequence[Row] = ()  # the rows of the results that it shows
    align: Literal["right", "left"] = "right"
    aside: bool = False  # for an appendix: see placement.py
    lead: str = ""  # the sentence that cites it, in place of the one in placement.py
    is_shell: bool = False  # it has no results yet, and so must not be introduced as if it had

    @property
    def headings(self) -> list[tuple[str, str]]:
        """Each column's spanner, which may be empty, and its heading."""
        return [("", column) if isinstance(column, str) else column for column in self.columns]


@dataclass(frozen=True)
class Plot:
    name: str
    caption: str
    alt: str
    figure: Figure
    note: str = ""
    source: Sequence[Row] = ()
    aside: bool = False
    steps: Sequence[Sequence[Mapping[str, Any]]] = ()  # a flow diagram's rows of boxes, for a screen too narrow for it

    def image(self, kind: Literal["svg", "png"]) -> bytes:
        """The same bytes for the same figure: no date, no version and no random ids."""
        import matplotlib

        buffer = io.BytesIO()
        metadata: dict[str, Any] = {"Date": None, "Creator": None} if kind == "svg" else {"Software": None}
        # Hinting would make text wider than it was measured, and a notebook's own settings must not crop the figure.
        settings: dict[Any, Any] = {"svg.hashsalt": self.name, "svg.fonttype": "path", "text.hinting": "no_hinting"}
        with matplotlib.rc_context(settings | {"savefig.bbox": "standard", "savefig.transparent": False}):
            self.figure.savefig(buffer, format=kind, dpi=200, metadata=metadata)
        return buffer.getvalue()


@dataclass(frozen=True)
class Prose:
    html: Markup
    review: bool = False


@dataclass(frozen=True)
class Equation:
    tex: str


Block = Table | Plot | Prose | Equation


def tag(name: str, *parts: str) -> Markup:
    return Markup("<{0}>{1}</{0}>").format(name, Markup().join(parts))


def paragraph(*sentences: str) -> Prose:
    """Sentences, with a space between; empty ones are skipped."""
    return Prose(tag("p", Markup(" ").join(filter(None, sentences))))


def heading(text: str) -> Prose:
    return Prose(tag("h3", text))


def items(texts: Iterable[str], kind: Literal["ul", "ol"] = "ul") -> Markup:
    return tag(kind, *(tag("li", text) for text in texts))


def entries(pairs: Iterable[tuple[str, str]]) -> Prose:
    """A list in which each item opens with its name in bold."""
    return Prose(items(tag("strong", f"{name}." if text else name) + f" {text}" for name, text in pairs))


def box(kind: Literal["key", "note", "warning"], *parts: str) -> Prose:
    return Prose(Markup('<div class="tb-{}">{}</div>').format(kind, Markup().join(parts)))


def fold(title: str, *parts: str, card: str = "") -> Markup:
    """For review.html, where only its title shows until it is opened."""
    anchor = Markup(' id="{}"').format(card) if card else ""
    return Markup('<details class="tb-fold"{}>{}</details>').format(
        anchor, Markup().join([tag("summary", title), *parts])
    )


def reference_list(references: Iterable[str]) -> Prose:
    """The documents add to it whatever the narrative cites."""
    listed = Markup().join(tag("p", reference) for reference in references)
    return Prose(Markup('<div class="tb-references">{}</div>').format(listed))


def cite(before: str, item: Table | Plot, after: str = ".") -> Markup:
    """A sentence around a table's or figure's number, which is known only when the documents are made."""
    kind = "table" if isinstance(item, Table) else "figure"
    words = f"{'the' if before else 'The'} {kind}"
    link = Markup('<a class="tb-ref" data-ref="{}.{}">{}</a>').format(kind, item.name, words)
    return escape(before) + link + after


class Rating(Markup):
    """A number of padlocks or pound signs out of five. The documents draw it; `rating` makes one."""

    kind: str
    value: int
    words: str


def rating(kind: Literal["padlock", "pound"], value: int) -> Rating:
    words = f"{value} of 5 {'padlocks' if kind == 'padlock' else 'pound signs'}"
    drawn = Rating('<span class="tb-rating" data-kind="{}" data-value="{}">{}</span>').format(kind, value, words)
    drawn.kind, drawn.value, drawn.words = kind, value, words
    return drawn


def slug(name: str) -> str:
    return re.sub(r"\W+", "_", name).strip("_")
