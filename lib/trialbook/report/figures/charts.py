"""Charts with two axes, alone or as small multiples."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from trialbook.report.blocks import Plot
from trialbook.results.base import Row

from .colours import GRID, MUTED, REFERENCE, Pen
from .lettering import Style, measure, wrap
from .paging import pages, part
from .scales import TICK, Scale
from .sheet import GAP, HEIGHT, WIDTH, Point, Sheet, rectangle
from .wording import sentences

TITLE, LABEL, SMALL = Style(9, bold=True), Style(8.5), Style(8)
_GUTTER, _SWATCH, _WIDEST = 16.0, 20.0, 380.0


@dataclass(frozen=True)
class Curve:
    points: Sequence[Point]
    pen: Pen
    label: str = ""


@dataclass(frozen=True)
class Area:
    shapes: Sequence[Sequence[Point]]
    colour: str
    label: str = ""


Mark = Curve | Area
_KeyEntry = tuple[float, float, list[str], Mark]  # offsets across and down, and the wrapped label


@dataclass(frozen=True)
class Panel:
    """Its marks lie within the scales: nothing is clipped. With no marks, it says why."""

    y: Scale
    marks: Sequence[Mark]
    heading: str = ""
    detail: str = ""
    withheld: bool = True  # rather than empty


@dataclass(frozen=True)
class Chart:
    """Panels one above another, sharing the horizontal axis. Marks with a label make the key."""

    title: str
    x: Scale
    x_label: str
    y_label: str
    panels: Sequence[Panel]
    alt: str
    source: Sequence[Row]
    height: float = 125.0  # of each panel


def joined(xs: Iterable[float | None], ys: Iterable[float | None]) -> list[Point]:
    """Points for a curve, which breaks where a value is unknown."""
    return [GAP if x is None or y is None else (x, y) for x, y in zip(xs, ys, strict=True)]


def across(x: Scale, y: float) -> Curve:
    return Curve([(x.low, y), (x.high, y)], REFERENCE)


def upright(x: float, y: Scale, pen: Pen = REFERENCE, label: str = "") -> Curve:
    return Curve([(x, y.low), (x, y.high)], pen, label)


def plots(name: str, caption: str, charts: Sequence[Chart], note: str, columns: int = 2) -> list[Plot]:
    """Up to three charts share one row; more are set in `columns`, over as many plots as they need."""
    columns = max(1, len(charts)) if len(charts) <= 3 else columns
    # A title that was cut short might not say which chart is which.
    while columns > 1 and any(len(wrap(chart.title, _width(columns) - 2, TITLE)) > 3 for chart in charts):
        columns -= 1
    width = _width(columns)
    left = (WIDTH - width) / 2 if columns == 1 else 0
    rows = [_aligned([_Frame.of(c, width) for c in charts[i : i + columns]]) for i in range(0, len(charts), columns)]

    def height(page: Sequence[list[_Frame]]) -> float:
        return sum(max(frame.height for frame in row) + _GUTTER for row in page) - _GUTTER

    made, split = [], pages(rows, lambda page: height(page) <= HEIGHT)
    for index, page in enumerate(split):
        sheet = Sheet(height(page))
        for i, row in enumerate(page):
            for j, frame in enumerate(row):
                frame.draw(sheet, left + j * (width + _GUTTER), height(page[:i]) + _GUTTER)
        own = [frame.chart for row in page for frame in row]
        source = tuple({id(row): row for chart in own for row in chart.source}.values())
        alt = sentences(*(chart.alt for chart in own))
        made.append(Plot(*part(name, caption, index, len(split)), alt, sheet.figure, note, source))
    return made


def _width(columns: int) -> float:
    return min(_WIDEST, (WIDTH - _GUTTER * (columns - 1)) / columns)


@dataclass(frozen=True)
class _Frame:
    """A chart with its text wrapped to a width."""

    chart: Chart
    width: float
    margin: float  # for the vertical axis's labels
    title: list[str]
    y_label: list[str]
    x_label: list[str]
    headings: list[tuple[list[str], list[str]]]
    key: list[_KeyEntry]
    key_height: float
    head: float  # from the top to the first panel

    @classmethod
    def of(cls, chart: Chart, width: float) -> _Frame:
        labels = [measure(label, TICK) for panel in chart.panels for _, label in panel.y.ticks]
        margin = min(max([20, *labels]) + 5, 0.45 * width)
        inner = width - margin - 2
        title, y_label = wrap(chart.title, width - 2, TITLE, 5), wrap(chart.y_label, width - 2, TICK, 2)
        headings = [(wrap(p.heading, inner, LABEL, 2), wrap(p.detail, inner, TICK, 3)) for p in chart.panels]
        key, key_height = _key([mark for panel in chart.panels for mark in panel.marks], width - 4)
        head = len(title) * TITLE.leading + len(y_label) * TICK.leading + 2
        x_label = wrap(chart.x_label, inner - 12, LABEL, 4)
        return cls(chart, width, margin, title, y_label, x_label, headings, key, key_height, head)

    @property
    def height(self) -> float:
        panels = sum(len(a) * LABEL.leading + len(b) * TICK.leading + 8 + self.chart.height for a, b in self.headings)
        return self.head + panels + 18 + len(self.x_label) * LABEL.leading + self.key_height

    def draw(self, sheet: Sheet, x: float, top: float) -> None:
        chart, ticks = self.chart, self.chart.x.spaced(self.width - self.margin - 20)
        left = x + self.margin
        right = x + self.width - max([6, *(measure(label, TICK) / 2 + 1 for _, label in ticks[-1:])])
        sheet.lines(x + 1, top + 1, self.title, TITLE)
        y = sheet.lines(x + 1, top + self.head - len(self.y_label) * TICK.leading, self.y_label, TICK)
        for panel, (heading, detail) in zip(chart.panels, self.headings, strict=True):
            y = sheet.lines(left, sheet.lines(left, y + 6, heading, LABEL), detail, TICK) + 2
            self._panel(sheet, panel, left, right, y)
            y += chart.height
        places = [chart.x.place(value, left, right) for value, _ in ticks]
        sheet.stroke([point for at in places for point in ((at, y), (at, y + 3), GAP)], REFERENCE)
        for at, (_, label) in zip(places, ticks, strict=True):
            sheet.text(at, y + 9, label, TICK, "center")
        y = sheet.lines((left + right) / 2, y + 16, self.x_label, LABEL, "center")
        for dx, dy, lines, mark in self.key:
            _swatch(sheet, x + 2 + dx, y + dy + SMALL.leading / 2, mark)
            sheet.lines(x + dx + _SWATCH + 6, y + dy, lines, SMALL)

    def _panel(self, sheet: Sheet, panel: Panel, left: float, right: float, top: float) -> None:
        bottom = top + self.chart.height

        def placed(points: Sequence[Point]) -> list[Point]:
            return [(self.chart.x.place(x, left, right), panel.y.place(y, bottom, top)) for x, y in points]

        if panel.marks:
            levels = [(panel.y.place(value, bottom, top), label) for value, label in panel.y.ticks]
            sheet.stroke([point for y, _ in levels for point in ((left, y), (right, y), GAP)], Pen(GRID, 0.6))
            for y, label in levels:
                sheet.text(left - 4, y, "".join(wrap(label, self.margin - 4.5, TICK, 1)), TICK, "right")
        else:
            reason = "Withheld" if panel.withheld else "No values"
            sheet.text((left + right) / 2, (top + bottom) / 2, reason, Style(colour=MUTED), "center")
        for mark in panel.marks:
            if isinstance(mark, Area):
                sheet.fill(map(placed, mark.shapes), mark.colour)
            else:
                sheet.stroke(placed(mark.points), mark.pen)
        sheet.stroke([(left, bottom), (right, bottom)], REFERENCE)


def _aligned(frames: list[_Frame]) -> list[_Frame]:
    return [replace(frame, head=max(other.head for other in frames)) for frame in frames]


def _key(marks: Sequence[Mark], width: float) -> tuple[list[_KeyEntry], float]:
    """Entries run across and then down. Returns them with their height."""
    entries: list[_KeyEntry] = []
    x, y, bottom = math.inf, 0.0, 0.0
    for mark in {mark.label: mark for mark in marks if mark.label}.values():
        lines = wrap(mark.label, width - _SWATCH - 4, SMALL, 4)
        length = _SWATCH + 4 + max((measure(line, SMALL) for line in lines), default=0)
        if x + length > width:
            x, y = 0.0, bottom + (2 if entries else 5)
        entries.append((x, y, lines, mark))
        x, bottom = x + length + 12, max(bottom, y + len(lines) * SMALL.leading)
    return entries, bottom


def _swatch(sheet: Sheet, x: float, y: float, mark: Mark) -> None:
    if isinstance(mark, Area):
        sheet.fill([rectangle(x + 6, y - 3.5, x + _SWATCH, y + 3.5)], mark.colour)
    elif mark.pen.width:
        sheet.stroke([(x, y), (x + _SWATCH, y)], replace(mark.pen, marker=""))
        sheet.stroke([(x + _SWATCH / 2, y)], replace(mark.pen, width=0, dashes=()))
    else:
        sheet.stroke([(x + _SWATCH - 4, y)], mark.pen)
