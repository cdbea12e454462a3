"""A figure to draw on, in points from its top left corner.

Everything is placed by measurement and drawn straight on the figure: matplotlib's axes and layout engines would take
several times as long, and would take their style from the user's settings.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Literal

from .colours import WHITE, Pen
from .lettering import Style, drawable, font

WIDTH, HEIGHT = 481.0, 589.0  # 17 cm by 20.8 cm
GAP = (math.nan, math.nan)  # lifts the pen

Point = tuple[float, float]
Align = Literal["left", "center", "right"]


def rectangle(left: float, top: float, right: float, bottom: float) -> list[Point]:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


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

        drop = 0.34 * style.size
        artist = Text(
            *((x + drop, middle) if upright else (x, middle + drop)),
            drawable(text, style.bold),
            color=style.colour,
            fontproperties=font(style.size, style.bold),
            horizontalalignment=align,
            verticalalignment="baseline",
            rotation=90 * upright,
            rotation_mode="anchor",
            usetex=False,
            parse_math=False,
            transform=self._points,
            zorder=1,
        )
        self.figure.add_artist(artist)

    def lines(self, x: float, top: float, lines: Sequence[str], style: Style, align: Align = "left") -> float:
        """Returns where they end."""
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
            linestyle=(0, pen.dashes) if pen.dashes else "-" if pen.width else "none",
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
            dx, dy = (2.4 * (b - a) / math.dist(start, tip) for a, b in zip(start, tip, strict=True))
            x, y = tip[0] - 2 * dx, tip[1] - 2 * dy
            shafts += [start, (x, y), GAP]
            heads.append([tip, (x - dy, y + dx), (x + dy, y - dx)])
        self.stroke(shafts, pen)
        self.fill(heads, pen.colour)
