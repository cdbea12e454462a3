"""The house style that the formats share: page, colours, fonts and rating symbols."""

from __future__ import annotations

from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from trialbook.render.document import Picture
from trialbook.render.pictures import SVG
from trialbook.style import FONTS, STRONG_CONTRAST, contrast, mix

TEMPLATES = Path(__file__).parent / "templates"

# A4 with 2 cm at each side, in points.
PORTRAIT, LANDSCAPE = 481.8, 728.4
FIGURE_HEIGHT = 590.0  # leaves room on the page for a heading, the caption and a note


@dataclass(frozen=True)
class Palette:
    fill: str  # the trial's colour, as given
    on_fill: str  # text on it
    ink: str  # the same hue, dark enough for text on white or on `tint`
    tint: str
    rule: str


def palette(colour: str) -> Palette:
    ink = next(
        dark for step in range(21) if contrast(dark := mix(colour, "#000000", step / 20), "#ffffff") >= STRONG_CONTRAST
    )
    on_fill = "#ffffff" if contrast(colour, "#ffffff") >= 4.5 else "#000000"
    return Palette(colour, on_fill, ink, mix(ink, "#ffffff", 0.92), mix(ink, "#ffffff", 0.76))


def font_folders() -> list[Path]:
    """Ours, and matplotlib's for DejaVu Sans, found without importing it."""
    spec = find_spec("matplotlib")
    return [FONTS, *([Path(spec.origin).parent / "mpl-data" / "fonts" / "ttf"] if spec and spec.origin else [])]


_SYMBOLS = {
    "padlock": '<path d="M3.2 6.5V4.3a2.8 2.8 0 0 1 5.6 0v2.2" fill="none" stroke-width="1.5"/>'
    '<path stroke="none" fill-rule="evenodd" d="M1.8 6h8.4a1 1 0 0 1 1 1v6a1 1 0 0 1-1 1H1.8a1 1 0 0 1-1-1V7a1 1 0 0 1 '
    '1-1zM5.4 10.1v1.9h1.2v-1.9a1.2 1.2 0 1 0-1.2 0z"/>',
    "pound": '<path fill="none" stroke-width="1.9" d="M9.9 4.3C9.4 1 3.9 1.1 4 5c0 2.4 1.7 5.2-1.5 8M1.5 '
    '13h9.3M1.5 7.7h6.6"/>',
}


def rating_picture(kind: str, value: int, colour: str) -> Picture:
    """Five padlocks or pound signs, those beyond `value` faded."""
    symbols = "".join(
        f'<g transform="translate({13 * index})" opacity="{1 if index < value else 0.2}">{_SYMBOLS[kind]}</g>'
        for index in range(5)
    )
    size = 'viewBox="0 0 64 14" width="64" height="14"'
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" {size} fill="{colour}" stroke="{colour}">{symbols}</svg>'
    return Picture(SVG, svg.encode(), 48.0, 10.5)
