"""What a chart with two axes holds. frames.py lays charts out and draws them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from trialbook.results.base import Row

from .colours import REFERENCE, Pen
from .scales import Scale
from .sheet import GAP, Point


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


@dataclass(frozen=True)
class Panel:
    """Its marks lie within the scales: nothing is clipped."""

    y: Scale
    marks: Sequence[Mark]
    heading: str = ""
    detail: str = ""
    if_empty: str = "Withheld"  # what it says when it has no marks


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


def curve_points(xs: Iterable[float | None], ys: Iterable[float | None]) -> list[Point]:
    """Points for a curve, which breaks where a value is unknown."""
    return [GAP if x is None or y is None else (x, y) for x, y in zip(xs, ys, strict=True)]


def horizontal_line(x: Scale, y: float) -> Curve:
    return Curve([(x.low, y), (x.high, y)], REFERENCE)


def vertical_line(x: float, y: Scale, pen: Pen = REFERENCE, label: str = "") -> Curve:
    return Curve([(x, y.low), (x, y.high)], pen, label)
