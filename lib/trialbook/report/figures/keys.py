"""A chart's key: a swatch and a label for each mark that has a label."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import assert_never

from .charts import Area, Curve, Mark
from .lettering import Style, measure, wrap
from .sheet import Sheet, rectangle

_LABEL = Style(8)
_SWATCH = 20.0  # its width


@dataclass(frozen=True)
class _Entry:
    across: float  # from the key's top left corner
    down: float
    label: list[str]
    mark: Mark


@dataclass(frozen=True)
class Key:
    entries: Sequence[_Entry]
    height: float

    @classmethod
    def of(cls, marks: Iterable[Mark], width: float) -> Key:
        """Entries run across and then down. Marks with the same label share one."""
        by_label = {mark.label: mark for mark in marks if mark.label}
        entries: list[_Entry] = []
        across, down, bottom = 0.0, 5.0, 0.0
        for label, mark in by_label.items():
            lines = wrap(label, width - _SWATCH - 4, _LABEL, 4)
            length = _SWATCH + 4 + max((measure(line, _LABEL) for line in lines), default=0)
            if entries and across + length > width:
                across, down = 0.0, bottom + 2
            entries.append(_Entry(across, down, lines, mark))
            across += length + 12
            bottom = max(bottom, down + len(lines) * _LABEL.leading)
        return cls(entries, bottom)

    def draw(self, sheet: Sheet, left: float, top: float) -> None:
        for entry in self.entries:
            x, y = left + entry.across, top + entry.down
            _draw_swatch(sheet, x + 2, y + _LABEL.leading / 2, entry.mark)
            sheet.lines(x + _SWATCH + 6, y, entry.label, _LABEL)


def _draw_swatch(sheet: Sheet, left: float, middle: float, mark: Mark) -> None:
    right = left + _SWATCH
    match mark:
        case Area():
            sheet.fill([rectangle(left + 6, middle - 3.5, right, middle + 3.5)], mark.colour)
        case Curve():
            if mark.pen.width:
                sheet.stroke([(left, middle), (right, middle)], replace(mark.pen, marker=""))
                sheet.stroke([(left + _SWATCH / 2, middle)], replace(mark.pen, width=0, dashes=()))
            else:
                sheet.stroke([(right - 4, middle)], mark.pen)
        case _:
            assert_never(mark)
