"""Histograms whose bins may be uneven, and whose counts may be withheld."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise

from trialbook.report.words import Words

from .charts import Area, Curve, Mark
from .colours import MUTED, Pen
from .sheet import GAP, Point, rectangle
from .wording import sentences


@dataclass(frozen=True)
class Bar:
    left: float
    right: float
    height: float | None  # None where it is withheld


@dataclass(frozen=True)
class Bars:
    bars: Sequence[Bar]

    @classmethod
    def of(cls, edges: Sequence[float], counts: Sequence[float | None], total: float | None, unit: float) -> Bars:
        """Heights are counts over `total`, for each `unit` of width, so that a merged bin stands no taller."""
        if not total or not counts:
            return cls(())
        bars = []
        for (left, right), count in zip(pairwise(edges), counts, strict=True):
            height = None if count is None else count / total * unit / (right - left)
            bars.append(Bar(left, right, height))
        return cls(bars)

    @property
    def tallest(self) -> float:
        return max((bar.height or 0 for bar in self.bars), default=0)

    def filled(self, colour: str, label: str = "") -> list[Mark]:
        gap = 0.04 * narrowest_bin((bar.left, bar.right) for bar in self.bars)
        shapes = [rectangle(bar.left + gap, bar.height, bar.right - gap, 0) for bar in self.bars if bar.height]
        if not shapes:
            return []
        return [Area(shapes, colour, label), *self._withheld_marks()]

    def outlined(self, pen: Pen, label: str) -> list[Mark]:
        if not self.tallest:
            return []
        points: list[Point] = []
        for bar in self.bars:
            if bar.height is None:
                points.append(GAP)
            else:
                points += [(bar.left, bar.height), (bar.right, bar.height)]
        return [Curve(points, pen, label), *self._withheld_marks()]

    def _withheld_marks(self) -> list[Mark]:
        middles = [((bar.left + bar.right) / 2, 0.0) for bar in self.bars if bar.height is None]
        if not middles:
            return []
        return [Curve(middles, Pen(MUTED, 0, marker="x", size=3.5), "Withheld")]


def narrowest_bin(histograms: Iterable[Sequence[float]]) -> float:
    """The least width, given each histogram's edges."""
    return min((right - left for edges in histograms for left, right in pairwise(edges)), default=1.0)


def bins_note(words: Words, histograms: Iterable[Sequence[float]]) -> str:
    """What disclosure control has done to these histograms, given the edges of each."""
    notes = []
    if not all(map(_has_even_bins, histograms)):
        notes.append("Each wider bar combines several adjacent bars and is drawn at their average height.")
    if words.results.disclosure:
        notes.append("The bars at each end include any values beyond them.")
    return sentences(*notes)


def _has_even_bins(edges: Sequence[float]) -> bool:
    narrowest = narrowest_bin([edges])
    return all(math.isclose(right - left, narrowest, rel_tol=1e-6) for left, right in pairwise(edges))
