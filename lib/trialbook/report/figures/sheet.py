"""A figure to draw on, in points from its top left corner.

Everything is placed by measurement and drawn straight on the figure: matplotlib's axes and layout engines would take
several times as long, and would take their style from the user's settings.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Literal

from .colours import WHITE, Pen
from .lettering import Style, drawable, font

if TYPE_CHECKING:
    from matplotlib.typing import LineStyleType

WIDTH, HEIGHT = 481.0, 589.0  # 17 cm by 20.8 cm
GAP = (math.nan, math.nan)  # lifts the pen

Point = tuple[float, float]
Align = Literal["left", "center", "right"]


def rectangle(left: float, top: float, right: float, bottom: float) -> list[Point]:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def segments(ends: Iterable[tuple[Point, Point]]) -> list[Point]:
    """Points for separate straight lines, to be drawn in one stroke."""
    return [point for start, end in ends for point in (start, end, GAP)]


def _line_style(pen: Pen) -> LineStyleType:
    if pen.dashes:
        return 0, pen.dashes
    if pen.width:
        return "-"
    return "none"


class Sheet:
    """Later marks cover earlier ones."""

    def __init__(self, height: float) -> None:
        from matplotlib.figure import Figure
        from matplotlib.transforms import Affine2D

        self.figure = Figure((WIDTH / 72, height / 72), dpi=144, facecolor=WHITE, frameon=True)
        self.figure.set_layout_engine("none")
        self._points = Affine2D().translate(0, -height).scale(1 / 72, -1 / 72) + self.figure.dpi_scale_trans

    def text(
        self, x: float, middle: float, text: str, style: Style, align: Align = "left", upright: bool = False
    ) -> None:
        """One line, with its capitals centred on `middle`. Upright text reads upwards."""
        from matplotlib.text import Text

        to_baseline = 0.34 * style.size
        if upright:
            anchor, rotation = (x + to_baseline, middle), 90
        else:
            anchor, rotation = (x, middle + to_baseline), 0
        artist = Text(
            *anchor,
            drawable(text, style.bold),
            color=style.colour,
            fontproperties=font(style.size, style.bold),
            horizontalalignment=align,
            verticalalignment="baseline",
            rotation=rotation,
            rotation_mode="anchor",
            usetex=False,
            parse_math=False,
            transform=self._points,
            zorder=1,
        )
        self.figure.add_artist(artist)

    def lines(self, x: float, top: float, lines: Sequence[str], style: Style, align: Align = "left") -> float:
        """Lines one under another. Returns where they end."""
        for i, line in enumerate(lines):
            self.text(x, top + (i + 0.5) * style.leading, line, style, align)
        return top + len(lines) * style.leading

    def stroke(self, points: Sequence[Point], pen: Pen) -> None:
        from matplotlib.lines import Line2D

        artist = Line2D(
            [x for x, _ in points],
            [y for _, y in points],
            color=pen.colour,
            linewidth=pen.width,
            linestyle=_line_style(pen),
            marker=pen.marker,
            markersize=pen.size,
            markerfacecolor=WHITE if pen.hollow else pen.colour,
            markeredgecolor=pen.colour,
            markeredgewidth=1.0,
            solid_capstyle="butt",
            transform=self._points,
            zorder=1,
        )
        self.figure.add_artist(artist)

    def fill(self, shapes: Iterable[Sequence[Point]], colour: str, edge: str = "none") -> None:
        from matplotlib.patches import PathPatch
        from matplotlib.path import Path

        if paths := [Path([*shape, shape[0]], closed=True) for shape in shapes]:
            path = Path.make_compound_path(*paths)
            self.figure.add_artist(
                PathPatch(path, facecolor=colour, edgecolor=edge, linewidth=0.7, transform=self._points, zorder=1)
            )

    def arrows(self, ends: Iterable[tuple[Point, Point]], pen: Pen) -> None:
        """Each from its start to its tip."""
        shafts, heads = [], []
        for start, tip in ends:
            # A step along the arrow, of half the head's length.
            length = math.dist(start, tip)
            dx, dy = 2.4 * (tip[0] - start[0]) / length, 2.4 * (tip[1] - start[1]) / length
            base_x, base_y = tip[0] - 2 * dx, tip[1] - 2 * dy
            shafts.append((start, (base_x, base_y)))
            heads.append([tip, (base_x - dy, base_y + dx), (base_x + dy, base_y - dx)])
        self.stroke(segments(shafts), pen)
        self.fill(heads, pen.colour)
