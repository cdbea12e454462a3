"""A table with a plot in its middle column: a label, a mark on a shared axis, and numbers, for each row."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain, groupby

from trialbook.report.blocks import Plot
from trialbook.results.base import Row

from .colours import GRID, REFERENCE, Pen, tint
from .lettering import Style, measure, wrap
from .paging import page_name_and_caption, pages
from .scales import TICK, Scale
from .sheet import HEIGHT, WIDTH, Sheet, rectangle, segments
from .wording import sentences

_BODY, _HEAD = Style(8.5), Style(8.5, bold=True)
_PAD = 4.0  # at each side of the page
_SPACE = 10.0  # between columns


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


@dataclass(frozen=True)
class _TextRow:
    """The header, a group's heading or an entry, with its label and each cell wrapped."""

    label: list[str]
    cells: Sequence[list[str]]
    style: Style

    @property
    def height(self) -> float:
        return max(map(len, (self.label, *self.cells))) * _BODY.leading + 6


def listing_plots(name: str, caption: str, listing: Listing, opening: str, note: str) -> list[Plot]:
    """`opening` starts the alt text."""
    layout = _Layout(listing)
    all_pages = _paginate(listing.entries, layout)
    plots = []
    for number, page in enumerate(all_pages, 1):
        page_name, page_caption = page_name_and_caption(name, caption, number, len(all_pages))
        source = tuple(entry.source for entry in page)
        plots.append(Plot(page_name, page_caption, _alt(opening, page), layout.draw(page).figure, note, source))
    return plots


def _paginate(entries: Sequence[Entry], layout: _Layout) -> list[list[Entry]]:
    """A group is broken only if it cannot fit on a page by itself."""
    unbroken_runs = []
    for _, group in groupby(entries, lambda entry: entry.group):
        unbroken_runs += pages(list(group), layout.fits)
    runs_by_page = pages(unbroken_runs, lambda runs: layout.fits(list(chain(*runs))))
    return [list(chain(*runs)) for runs in runs_by_page]


def _alt(opening: str, page: Sequence[Entry]) -> str:
    parts = [opening]
    for item in _with_headings(page):
        parts.append(item.alt if isinstance(item, Entry) else f"{item}.")
    return sentences(*parts)


def _with_headings(entries: Sequence[Entry]) -> Iterator[str | Entry]:
    """The entries, with each group's heading before its first."""
    group = ""
    for entry in entries:
        if entry.group != group:
            group = entry.group
            yield group
        yield entry


class _Layout:
    """The columns' widths, which are the same on every page. The axis runs from `left` to `right`."""

    def __init__(self, listing: Listing) -> None:
        self.listing = listing
        entries = listing.entries
        self.cell_widths = [_cell_width(entries, column) for column in range(len(listing.columns))]
        self.right = WIDTH - _PAD - sum(self.cell_widths) - _SPACE * len(self.cell_widths)
        longest_label = max(measure(text, _HEAD) for text in (listing.stub, *(entry.label for entry in entries)))
        self.left = _PAD + min(longest_label + 1, 0.45 * self.right) + _SPACE
        self.axis_label = wrap(listing.axis_label, self.right - self.left, _BODY, 3)
        self.header = self._wrap_row(listing.stub, listing.columns, _HEAD)
        self._entry_rows = {
            id(entry): self._wrap_row(entry.label, entry.cells, _HEAD if entry.bold else _BODY) for entry in entries
        }
        heading_style = replace(_HEAD, colour=listing.colour)
        self._heading_rows = {
            group: _TextRow(wrap(group, WIDTH - 2 * _PAD, _HEAD, 3), (), heading_style)
            for group in {entry.group for entry in entries}
        }

    def _wrap_row(self, label: str, cells: Sequence[str], style: Style) -> _TextRow:
        wrapped = [wrap(cell, width, style, 5) for cell, width in zip(cells, self.cell_widths, strict=True)]
        return _TextRow(wrap(label, self.left - _PAD - _SPACE, style, 5), wrapped, style)

    def _text_row(self, item: str | Entry) -> _TextRow:
        if isinstance(item, Entry):
            return self._entry_rows[id(item)]
        return self._heading_rows[item]

    def _body_height(self, page: Sequence[Entry]) -> float:
        return sum(self._text_row(item).height for item in _with_headings(page))

    def _height(self, page: Sequence[Entry]) -> float:
        return self.header.height + self._body_height(page) + 22 + len(self.axis_label) * _BODY.leading

    def fits(self, page: Sequence[Entry]) -> bool:
        return self._height(page) <= HEIGHT

    def _place(self, value: float) -> float:
        return self.listing.scale.place(value, self.left, self.right)

    def draw(self, page: Sequence[Entry]) -> Sheet:
        listing, sheet = self.listing, Sheet(self._height(page))
        top = self.header.height
        bottom = top + self._body_height(page) + 2
        ticks = [(self._place(value), label) for value, label in listing.scale.spaced(self.right - self.left)]
        sheet.stroke(segments(((x, top), (x, bottom)) for x, _ in ticks), Pen(GRID, 0.6))
        reference = self._place(listing.reference)
        sheet.stroke([(reference, top), (reference, bottom)], REFERENCE)
        self._draw_text(sheet, self.header, top / 2)
        self._draw_body(sheet, page, top)
        sheet.stroke([(0, top), (WIDTH, top)], Pen(listing.colour, 1))
        self._draw_axis(sheet, ticks, bottom)
        return sheet

    def _draw_body(self, sheet: Sheet, page: Sequence[Entry], top: float) -> None:
        for item in _with_headings(page):
            row = self._text_row(item)
            if isinstance(item, Entry):
                middle = top + row.height / 2
                self._draw_text(sheet, row, middle)
                if item.limits:
                    self._draw_interval(sheet, item.limits, middle, item.line)
                sheet.stroke([(self._place(item.value), middle)], item.marker)
            else:
                sheet.fill([rectangle(0, top, WIDTH, top + row.height)], tint(self.listing.colour, 0.09))
                sheet.lines(_PAD, top + 3, row.label, row.style)
            top += row.height

    def _draw_axis(self, sheet: Sheet, ticks: Sequence[tuple[float, str]], y: float) -> None:
        tick_marks = segments(((x, y), (x, y + 3)) for x, _ in ticks)
        sheet.stroke([*tick_marks, (0, y), (WIDTH, y)], REFERENCE)
        for x, label in ticks:
            sheet.text(x, y + 9, label, TICK, "center")
        sheet.lines((self.left + self.right) / 2, y + 17, self.axis_label, _BODY, "center")

    def _draw_text(self, sheet: Sheet, row: _TextRow, middle: float) -> None:
        sheet.lines(_PAD, middle - len(row.label) * row.style.leading / 2, row.label, row.style)
        x = self.right
        for lines, width in zip(row.cells, self.cell_widths, strict=True):
            x += _SPACE + width
            sheet.lines(x, middle - len(lines) * row.style.leading / 2, lines, row.style, "right")

    def _draw_interval(self, sheet: Sheet, limits: tuple[float, float], y: float, pen: Pen) -> None:
        """A limit beyond the axis ends in an arrowhead."""
        scale = self.listing.scale
        low, high = limits
        start, end = self._place(scale.clamp(low)), self._place(scale.clamp(high))
        arrows = []
        if low < scale.low:
            arrows.append(((start + 6, y), (start, y)))
            start += 4
        if high > scale.high:
            arrows.append(((end - 6, y), (end, y)))
            end -= 4
        sheet.stroke([(start, y), (end, y)], pen)
        for arrow in arrows:
            sheet.arrows([arrow], pen)


def _cell_width(entries: Sequence[Entry], column: int) -> float:
    widest = max(measure(entry.cells[column], _HEAD) for entry in entries) + 1
    return min(115, max(58, widest))
