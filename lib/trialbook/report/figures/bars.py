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
class Bars:
    """Each bar's left edge, right edge and height, which is None where it is withheld."""

    bars: Sequence[tuple[float, float, float | None]]

    @classmethod
    def of(cls, edges: Sequence[float], counts: Sequence[float | None], whole: float | None, unit: float) -> Bars:
        """Heights are counts over `whole`, for each `unit` of width, so that a merged bin stands no taller."""
        if not whole or not counts:
            return cls(())
        bins = zip(pairwise(edges), counts, strict=True)
        return cls([(a, b, None if count is None else count / whole * unit / (b - a)) for (a, b), count in bins])

    @property
    def tallest(self) -> float:
        return max((height or 0 for _, _, height in self.bars), default=0)

    def filled(self, colour: str, label: str = "") -> list[Mark]:
        gap = 0.04 * narrowest((a, b) for a, b, _ in self.bars)
        shapes = [rectangle(a + gap, height, b - gap, 0) for a, b, height in self.bars if height]
        return [Area(shapes, colour, label), *self._withheld()] if shapes else []

    def outlined(self, pen: Pen, label: str) -> list[Mark]:
        points: list[Point] = []
        for a, b, height in self.bars:
            points += [GAP] if height is None else [(a, height), (b, height)]
        return [Curve(points, pen, label), *self._withheld()] if self.tallest else []

    def _withheld(self) -> list[Mark]:
        points = [((a + b) / 2, 0.0) for a, b, height in self.bars if height is None]
        return [Curve(points, Pen(MUTED, 0, marker="x", size=3.5), "Withheld")] if points else []


def narrowest(edges: Iterable[Sequence[float]]) -> float:
    return min((b - a for own in edges for a, b in pairwise(own)), default=1.0)


def bins_note(words: Words, edges: Iterable[Sequence[float]]) -> str:
    """What disclosure control has done to these histograms."""
    uneven = any(not math.isclose(b - a, narrowest([own]), rel_tol=1e-6) for own in edges for a, b in pairwise(own))
    return sentences(
        "A wider bar joins several bins, and its height is their average." * uneven,
        "The bars at each end include any values beyond them." * bool(words.results.disclosure),
    )
