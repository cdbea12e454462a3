"""The colours and fonts that figures and documents share."""

from __future__ import annotations

from pathlib import Path

FONTS = Path(__file__).parent / "fonts"
COLOUR = "#1f4e79"  # unless the params give another
STRONG_CONTRAST = 5.5  # with white: enough for small text, and to be told from amber in greyscale


def contrast(first: str, second: str) -> float:
    """(L1 + 0.05) / (L2 + 0.05) on relative luminances, lighter first (WCAG 2). Body text needs 4.5."""

    def luminance(colour: str) -> float:
        red, green, blue = (c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in _channels(colour))
        return 0.2126 * red + 0.7152 * green + 0.0722 * blue

    darker, lighter = sorted(map(luminance, (first, second)))
    return (lighter + 0.05) / (darker + 0.05)


def mix(colour: str, other: str, share: float) -> str:
    pairs = zip(_channels(colour), _channels(other), strict=True)
    return "#" + bytes(round(255 * (a + share * (b - a))) for a, b in pairs).hex()


def _channels(colour: str) -> list[float]:
    return [byte / 255 for byte in bytes.fromhex(colour[1:])]
