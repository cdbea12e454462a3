"""Colours and pens. Series differ in lightness, dash or marker as well as hue, so none relies on colour vision."""

from __future__ import annotations

from dataclasses import dataclass

from trialbook.style import COLOUR, STRONG_CONTRAST, contrast, mix

WHITE, TEXT, MUTED, GREY, GRID = "#ffffff", "#1a1a1a", "#555555", "#a3a9b0", "#e3e5e8"
AMBER = "#d98200"
DASHED, DOTTED = (4.0, 2.2), (1.0, 1.8)

_OTHERS = (AMBER, "#56b4e9", "#000000", "#cc79a7", "#009e73")  # after Okabe and Ito
_DASHES = ((), DASHED, (6.0, 1.8, 1.0, 1.8), DOTTED, (8.0, 3.0), (2.2, 2.2))
MOST_SERIES = len(_DASHES)


@dataclass(frozen=True)
class Pen:
    """A line, markers, or both."""

    colour: str
    width: float = 1.4  # 0 for markers alone
    dashes: tuple[float, ...] = ()
    marker: str = ""
    size: float = 4.5
    hollow: bool = False


REFERENCE = Pen(MUTED, 0.7)


def lead(colour: str) -> str:
    """The trial's colour, if it is dark enough to draw in."""
    return colour if contrast(colour, WHITE) >= STRONG_CONTRAST else COLOUR


def tint(colour: str, strength: float) -> str:
    return mix(WHITE, colour, strength)


def series(colour: str, index: int) -> Pen:
    return Pen((colour, *_OTHERS)[index % MOST_SERIES], dashes=_DASHES[index % MOST_SERIES])
