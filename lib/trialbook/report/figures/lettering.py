"""Fonts, and text measured and wrapped before it is drawn. Lengths are in points."""

from __future__ import annotations

import unicodedata
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from trialbook.style import FONTS

from .colours import TEXT

if TYPE_CHECKING:
    from matplotlib.font_manager import FontProperties
    from matplotlib.ft2font import FT2Font

_EM = 100
_UNDRAWABLE = "\N{REPLACEMENT CHARACTER}"


@dataclass(frozen=True)
class Style:
    size: float = 8.5
    bold: bool = False
    colour: str = TEXT

    @property
    def leading(self) -> float:
        return 1.24 * self.size


def _weight(bold: bool) -> int:
    return 700 if bold else 400


@cache
def _faces(bold: bool) -> dict[str, FT2Font]:
    """Liberation Sans, then DejaVu Sans, under names of our own so that no installed version stands in for them."""
    import matplotlib
    from matplotlib import font_manager, ft2font

    if bold:
        sans, fallback = "LiberationSans-Bold.ttf", "DejaVuSans-Bold.ttf"
    else:
        sans, fallback = "LiberationSans-Regular.ttf", "DejaVuSans.ttf"
    files = {
        "trialbook sans": FONTS / sans,
        "trialbook fallback": Path(matplotlib.get_data_path(), "fonts", "ttf", fallback),
    }
    faces = {}
    for name, path in files.items():
        entry = font_manager.FontEntry(fname=str(path), name=name, weight=_weight(bold), size="scalable")
        font_manager.fontManager.ttflist.append(entry)
        faces[name] = ft2font.FT2Font(str(path))
        faces[name].set_size(_EM, 72)
    return faces


@cache
def font(size: float, bold: bool) -> FontProperties:
    from matplotlib.font_manager import FontProperties

    return FontProperties(family=list(_faces(bold)), style="normal", weight=_weight(bold), size=size)


@cache
def _advance(character: str, bold: bool) -> float | None:
    """In ems; None if neither font has it."""
    for face in _faces(bold).values():
        if face.get_char_index(ord(character)):
            return face.load_char(ord(character)).linearHoriAdvance / 65536 / _EM
    return None


def drawable(text: str, bold: bool) -> str:
    """One line with no control characters, and a mark in place of any character that the fonts lack."""
    spaced = " ".join(unicodedata.normalize("NFC", text).split())
    visible = (character for character in spaced if unicodedata.category(character) not in ("Cc", "Cf"))
    return "".join(_UNDRAWABLE if _advance(character, bold) is None else character for character in visible)


def measure(text: str, style: Style) -> float:
    return style.size * _ems(text, style.bold)


@lru_cache(4096)
def _ems(text: str, bold: bool) -> float:
    return sum(_advance(character, bold) or 0 for character in drawable(text, bold))


def wrap(text: str, width: float, style: Style, most: int | None = None) -> list[str]:
    """Lines no wider than `width`. Text beyond `most` lines gives way to an ellipsis; a no-break space holds."""
    lines: list[str] = []
    for word in filter(None, text.split(" ")):
        if lines and measure(joined := f"{lines[-1]} {word}", style) <= width:
            lines[-1] = joined
        elif measure(word, style) <= width:
            lines.append(word)
        else:
            for part in word.split():  # too long for any line, so even a no-break space gives way
                lines += _break_anywhere(part, width, style)
    if most is not None and len(lines) > most:
        return [*lines[: most - 1], _end_with_ellipsis(lines[most - 1], width, style)]
    return lines


def _end_with_ellipsis(line: str, width: float, style: Style) -> str:
    what_fits = _break_anywhere(line, width - measure("…", style), style)[0]
    return what_fits.rstrip() + "…"


def _break_anywhere(word: str, width: float, style: Style) -> list[str]:
    pieces = [""]
    for character in word:
        if pieces[-1] and measure(pieces[-1] + character, style) > width:
            pieces.append("")
        pieces[-1] += character
    return pieces
