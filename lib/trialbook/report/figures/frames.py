"""Charts laid out and drawn, alone or as small multiples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import assert_never

from trialbook.report.blocks import Plot

from .charts import Area, Chart, Curve, Panel
from .colours import GRID, MUTED, REFERENCE, Pen
from .keys import Key
from .lettering import Style, measure, wrap
from .paging import page_name_and_caption, pages
from .scales import TICK
from .sheet import HEIGHT, WIDTH, Point, Sheet, segments
from .wording import sentences

_TITLE, _LABEL = Style(9, bold=True), Style(8.5)
_GUTTER = 16.0  # between charts
_WIDEST = 380.0


def chart_plots(name: str, caption: str, charts: Sequence[Chart], note: str, columns: int = 2) -> list[Plot]:
    """Up to three charts share one row; more are set in `columns`, over as many plots as they need."""
    if not charts:
        return []
    columns = _columns_for(charts, columns)
    rows = [_frame_row(charts[start : start + columns], columns) for start in range(0, len(charts), columns)]
    all_pages = pages(rows, lambda page: _height(page) <= HEIGHT)
    plots = []
    for number, page in enumerate(all_pages, 1):
        on_page = [frame.chart for row in page for frame in row]
        alt = sentences(*(chart.alt for chart in on_page))
        source = {id(row): row for chart in on_page for row in chart.source}  # each row once
        page_name, page_caption = page_name_and_caption(name, caption, number, len(all_pages))
        plots.append(Plot(page_name, page_caption, alt, _draw_page(page, columns).figure, note, tuple(source.values())))
    return plots


def _columns_for(charts: Sequence[Chart], wanted: int) -> int:
    columns = len(charts) if len(charts) <= 3 else wanted
    # A title that was cut short might not say which chart is which.
    while columns > 1 and any(len(wrap(chart.title, _chart_width(columns) - 2, _TITLE)) > 3 for chart in charts):
        columns -= 1
    return columns


def _chart_width(columns: int) -> float:
    return min(_WIDEST, (WIDTH - _GUTTER * (columns - 1)) / columns)


def _frame_row(charts: Sequence[Chart], columns: int) -> list[_Frame]:
    """Charts side by side, whose first panels start level with each other."""
    frames = [_Frame.of(chart, _chart_width(columns)) for chart in charts]
    deepest_head = max(frame.head for frame in frames)
    return [replace(frame, head=deepest_head) for frame in frames]


def _row_height(row: Sequence[_Frame]) -> float:
    return max(frame.height for frame in row)


def _height(rows: Sequence[Sequence[_Frame]]) -> float:
    return sum(_row_height(row) + _GUTTER for row in rows) - _GUTTER


def _draw_page(rows: Sequence[Sequence[_Frame]], columns: int) -> Sheet:
    sheet, width = Sheet(_height(rows)), _chart_width(columns)
    left = (WIDTH - width) / 2 if columns == 1 else 0
    top = 0.0
    for row in rows:
        for column, frame in enumerate(row):
            frame.draw(sheet, left + column * (width + _GUTTER), top)
        top += _row_height(row) + _GUTTER
    return sheet


@dataclass(frozen=True)
class _PanelText:
    heading: list[str]
    detail: list[str]

    @property
    def height(self) -> float:
        return len(self.heading) * _LABEL.leading + len(self.detail) * TICK.leading + 8


@dataclass(frozen=True)
class _Frame:
    """A chart with its text wrapped to a width."""

    chart: Chart
    width: float
    margin: float  # for the vertical axis's labels
    title: list[str]
    y_label: list[str]
    x_label: list[str]
    panel_texts: list[_PanelText]
    key: Key
    head: float  # from the top to the first panel

    @classmethod
    def of(cls, chart: Chart, width: float) -> _Frame:
        tick_widths = [measure(label, TICK) for panel in chart.panels for _, label in panel.y.ticks]
        margin = min(max([20, *tick_widths]) + 5, 0.45 * width)
        inner = width - margin - 2
        title = wrap(chart.title, width - 2, _TITLE, 5)
        y_label = wrap(chart.y_label, width - 2, TICK, 2)
        return cls(
            chart=chart,
            width=width,
            margin=margin,
            title=title,
            y_label=y_label,
            x_label=wrap(chart.x_label, inner - 12, _LABEL, 4),
            panel_texts=[
                _PanelText(wrap(panel.heading, inner, _LABEL, 2), wrap(panel.detail, inner, TICK, 3))
                for panel in chart.panels
            ],
            key=Key.of((mark for panel in chart.panels for mark in panel.marks), width - 4),
            head=len(title) * _TITLE.leading + len(y_label) * TICK.leading + 2,
        )

    @property
    def height(self) -> float:
        panels = sum(text.height + self.chart.height for text in self.panel_texts)
        return self.head + panels + 18 + len(self.x_label) * _LABEL.leading + self.key.height

    def draw(self, sheet: Sheet, x: float, top: float) -> None:
        ticks = self.chart.x.spaced(self.width - self.margin - 20)
        left, right = x + self.margin, x + self.width - _right_margin(ticks)
        sheet.lines(x + 1, top + 1, self.title, _TITLE)
        y = sheet.lines(x + 1, top + self.head - len(self.y_label) * TICK.leading, self.y_label, TICK)
        for panel, text in zip(self.chart.panels, self.panel_texts, strict=True):
            y = sheet.lines(left, y + 6, text.heading, _LABEL)
            y = sheet.lines(left, y, text.detail, TICK) + 2
            self._draw_panel(sheet, panel, left, right, y)
            y += self.chart.height
        placed_ticks = [(self.chart.x.place(value, left, right), label) for value, label in ticks]
        sheet.stroke(segments(((at, y), (at, y + 3)) for at, _ in placed_ticks), REFERENCE)
        for at, label in placed_ticks:
            sheet.text(at, y + 9, label, TICK, "center")
        y = sheet.lines((left + right) / 2, y + 16, self.x_label, _LABEL, "center")
        self.key.draw(sheet, x, y)

    def _draw_panel(self, sheet: Sheet, panel: Panel, left: float, right: float, top: float) -> None:
        bottom = top + self.chart.height

        def place(points: Sequence[Point]) -> list[Point]:
            return [(self.chart.x.place(x, left, right), panel.y.place(y, bottom, top)) for x, y in points]

        if panel.marks:
            self._draw_grid(sheet, panel, left, right, top)
        else:
            sheet.text((left + right) / 2, (top + bottom) / 2, panel.if_empty, Style(colour=MUTED), "center")
        for mark in panel.marks:
            match mark:
                case Area():
                    sheet.fill(map(place, mark.shapes), mark.colour)
                case Curve():
                    sheet.stroke(place(mark.points), mark.pen)
                case _:
                    assert_never(mark)
        sheet.stroke([(left, bottom), (right, bottom)], REFERENCE)

    def _draw_grid(self, sheet: Sheet, panel: Panel, left: float, right: float, top: float) -> None:
        bottom = top + self.chart.height
        levels = [(panel.y.place(value, bottom, top), label) for value, label in panel.y.ticks]
        sheet.stroke(segments(((left, y), (right, y)) for y, _ in levels), Pen(GRID, 0.6))
        for y, label in levels:
            one_line = "".join(wrap(label, self.margin - 4.5, TICK, 1))
            sheet.text(left - 4, y, one_line, TICK, "right")


def _right_margin(ticks: Sequence[tuple[float, str]]) -> float:
    """Room for the half of the last tick's label that may lie beyond the axis."""
    if not ticks:
        return 6
    _, last_label = ticks[-1]
    return max(6, measure(last_label, TICK) / 2 + 1)
