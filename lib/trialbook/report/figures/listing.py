"""A table with a plot in its middle column: a label, a mark on a shared axis, and numbers, for each row."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby

from trialbook.report.blocks import Plot
from trialbook.results.base import Row

from .colours import GRID, REFERENCE, Pen, tint
from .lettering import Style, measure, wrap
from .paging import pages, part
from .scales import TICK, Scale
from .sheet import GAP, HEIGHT, WIDTH, Sheet, rectangle
from .wording import sentences

_BODY, _HEAD = Style(8.5), Style(8.5, bold=True)
_PAD, _SPACE = 4.0, 10.0


@dataclass(frozen=True)
class Entry:
    group: str  # entries with one group come under one heading
    label: str
    value: float
    limits: tuple[float, float] | None
    cells: Sequence[str]
    marker: Pen
    line: Pen
    alt: str
    source: Row
    bold: bool = False


@dataclass(frozen=True)
class Listing:
    entries: Sequence[Entry]
    stub: str
    columns: Sequence[str]  # a heading for each cell
    scale: Scale
    axis_label: str
    reference: float
    colour: str


def listing_plots(name: str, caption: str, listing: Listing, opening: str, note: str) -> list[Plot]:
    """`opening` starts the alt text."""
    layout = _Layout(listing)

    def fits(entries: Sequence[Entry]) -> bool:
        return layout.height(entries) <= HEIGHT

    # A group is broken only if it cannot fit on a page by itself.
    runs = [run for _, group in groupby(listing.entries, lambda entry: entry.group) for run in pages([*group], fits)]
    made, split = [], [[*chain(*page)] for page in pages(runs, lambda page: fits([*chain(*page)]))]
    for index, page in enumerate(split):
        alt = sentences(opening, *(f"{item}." if isinstance(item, str) else item.alt for item in _headed(page)))
        source = tuple(entry.source for entry in page)
        made.append(Plot(*part(name, caption, index, len(split)), alt, layout.draw(page).figure, note, source))
    return made


def _headed(entries: Sequence[Entry]) -> Iterator[str | Entry]:
    group = ""
    for entry in entries:
        if entry.group != group:
            yield (group := entry.group)
        yield entry


class _Layout:
    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        entries = listing.entries
        self.widths = [
            min(115, max(58, *(measure(entry.cells[i], _HEAD) + 1 for entry in entries)))
            for i in range(len(listing.columns))
        ]
        self.right = WIDTH - _PAD - sum(self.widths) - _SPACE * len(self.widths)
        longest = max(measure(text, _HEAD) for text in (listing.stub, *(entry.label for entry in entries)))
        self.left = _PAD + min(longest + 1, 0.45 * self.right) + _SPACE
        self.header = self._cells(listing.stub, listing.columns, _HEAD)
        self.axis_label = wrap(listing.axis_label, self.right - self.left, _BODY, 3)
        self.text = {id(e): self._cells(e.label, e.cells, _HEAD if e.bold else _BODY) for e in entries}
        self.groups = {group: wrap(group, WIDTH - 2 * _PAD, _HEAD, 3) for group in {e.group for e in entries}}

    def _cells(self, label: str, cells: Sequence[str], style: Style) -> list[list[str]]:
        widths = (self.left - _PAD - _SPACE, *self.widths)
        return [wrap(text, width, style, 5) for text, width in zip((label, *cells), widths, strict=True)]

    def _depth(self, item: str | Entry | None) -> float:
        """Of a group's heading, an entry, or the header."""
        cells = self.header if item is None else [self.groups[item]] if isinstance(item, str) else self.text[id(item)]
        return max(map(len, cells)) * _BODY.leading + 6

    def height(self, page: Sequence[Entry]) -> float:
        return sum(map(self._depth, (None, *_headed(page)))) + 22 + len(self.axis_label) * _BODY.leading

    def _place(self, value: float) -> float:
        return self.listing.scale.place(value, self.left, self.right)

    def draw(self, page: Sequence[Entry]) -> Sheet:
        listing, sheet = self.listing, Sheet(self.height(page))
        top = y = self._depth(None)
        bottom = top + sum(map(self._depth, _headed(page))) + 2
        ticks = [(self._place(value), label) for value, label in listing.scale.spaced(self.right - self.left)]
        sheet.stroke([point for x, _ in ticks for point in ((x, top), (x, bottom), GAP)], Pen(GRID, 0.6))
        sheet.stroke([(self._place(listing.reference), edge) for edge in (top, bottom)], REFERENCE)
        self._row(sheet, self.header, top / 2, _HEAD)
        for item in _headed(page):
            depth = self._depth(item)
            if isinstance(item, str):
                sheet.fill([rectangle(0, y, WIDTH, y + depth)], tint(listing.colour, 0.09))
                sheet.lines(_PAD, y + 3, self.groups[item], replace(_HEAD, colour=listing.colour))
            else:
                self._row(sheet, self.text[id(item)], y + depth / 2, _HEAD if item.bold else _BODY)
                self._mark(sheet, item, y + depth / 2)
            y += depth
        sheet.stroke([(0, top), (WIDTH, top)], Pen(listing.colour, 1))
        marks = [point for x, _ in ticks for point in ((x, bottom), (x, bottom + 3), GAP)]
        sheet.stroke([*marks, (0, bottom), (WIDTH, bottom)], REFERENCE)
        for x, label in ticks:
            sheet.text(x, bottom + 9, label, TICK, "center")
        sheet.lines((self.left + self.right) / 2, bottom + 17, self.axis_label, _BODY, "center")
        return sheet

    def _row(self, sheet: Sheet, cells: list[list[str]], middle: float, style: Style) -> None:
        sheet.lines(_PAD, middle - len(cells[0]) * style.leading / 2, cells[0], style)
        x = self.right
        for lines, width in zip(cells[1:], self.widths, strict=True):
            x += _SPACE + width
            sheet.lines(x, middle - len(lines) * style.leading / 2, lines, style, "right")

    def _mark(self, sheet: Sheet, entry: Entry, y: float) -> None:
        """A limit beyond the axis ends in an arrowhead."""
        scale = self.listing.scale
        if entry.limits:
            low, high = (self._place(min(max(limit, scale.low), scale.high)) for limit in entry.limits)
            cut_low, cut_high = entry.limits[0] < scale.low, entry.limits[1] > scale.high
            sheet.stroke([(low + 4 * cut_low, y), (high - 4 * cut_high, y)], entry.line)
            if cut_low:
                sheet.arrows([((low + 6, y), (low, y))], entry.line)
            if cut_high:
                sheet.arrows([((high - 6, y), (high, y))], entry.line)
        sheet.stroke([(self._place(entry.value), y)], entry.marker)
