"""Axes: their limits, ticks and labels."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from trialbook.report import numbers

from .colours import MUTED
from .lettering import Style, measure

TICK = Style(8, colour=MUTED)

Tick = tuple[float, str]  # a value, and its label

# Ratios to mark above and below 1, finest first.
_RATIOS = (
    ((1.05, 1.1, 1.15, 1.2, 1.25), (0.95, 0.9, 0.85, 0.8)),
    ((1.1, 1.2, 1.3, 1.4, 1.5), (0.9, 0.8, 0.7, 0.6)),
    ((1.25, 1.5, 2, 2.5), (0.8, 0.6, 0.5, 0.4)),
    ((1.5, 2, 3, 4, 5), (0.8, 0.6, 0.4, 0.3, 0.2)),
    ((2, 5, 10, 20, 50, 100), (0.5, 0.2, 0.1, 0.05, 0.02, 0.01)),
)


@dataclass(frozen=True)
class Scale:
    low: float
    high: float
    ticks: Sequence[Tick] = ()
    log: bool = False

    def place(self, value: float, start: float, end: float) -> float:
        """Where a value falls on an axis drawn from `start` to `end`."""
        at, low, high = self._transform(value), self._transform(self.low), self._transform(self.high)
        return start + (end - start) * (at - low) / (high - low)

    def clamp(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    def marked(self, *ticks: Tick) -> Scale:
        return Scale(self.low, self.high, ticks)

    def spaced(self, length: float) -> list[Tick]:
        """The ticks, thinned from the origin outwards until their labels fit side by side along `length`."""
        kept: list[Tick] = []
        for tick in sorted(self.ticks, key=lambda tick: abs(self._transform(tick[0]))):
            if all(self._labels_are_apart(tick, other, length) for other in kept):
                kept.append(tick)
        return sorted(kept)

    def _transform(self, value: float) -> float:
        return math.log(value) if self.log else value

    def _labels_are_apart(self, first: Tick, second: Tick, length: float) -> bool:
        (first_value, first_label), (second_value, second_label) = first, second
        distance = abs(self.place(first_value, 0, length) - self.place(second_value, 0, length))
        return distance > measure(first_label + second_label, TICK) / 2 + 4


def linear(
    values: Iterable[float], *, most: int = 6, pad: float = 0.04, percent: bool = False, whole: bool = False
) -> Scale:
    """Covers the values, with `pad` of their range to spare at each end and about `most` steps between ticks."""
    from matplotlib.ticker import MaxNLocator

    low, high = _padded_range(values, pad)
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole, min_n_ticks=2 if whole else 3)
    candidates = locator.tick_values(low, high)
    step = candidates[1] - candidates[0]
    tolerance = 1e-6 * step
    ticks = [float(tick) for tick in candidates if low - tolerance <= tick <= high + tolerance]
    if percent:
        return Scale(low, high, [(tick, f"{_tick_label(100 * tick, 100 * step)}%") for tick in ticks])
    return Scale(low, high, [(tick, _tick_label(tick, step)) for tick in ticks])


def _padded_range(values: Iterable[float], pad: float) -> tuple[float, float]:
    finite = [value for value in values if math.isfinite(value)] or [0.0]
    low, high = min(finite), max(finite)
    if high - low > 1e-9 * abs(high):
        spare = pad * (high - low)
    elif high:  # the values are all the same
        spare = 0.1 * abs(high)
    else:
        spare = 1.0
    return low - spare, high + spare


def _tick_label(value: float, step: float) -> str:
    """With as many decimals as the step between ticks needs."""
    if value == 0:
        return "0"
    places = max(0, -math.floor(math.log10(step) + 1e-6))
    return numbers.number(value, places)


def shares(highest: float, most: int = 4) -> Scale:
    top = 1.06 * highest if highest else 1
    return linear([0, top], most=most, pad=0, percent=True)


def ratios(values: Iterable[float]) -> Scale:
    """A log scale that covers the values and 1."""
    covered = [0.96, 1.04, *values]
    least, greatest = min(covered), max(covered)
    spare = (greatest / least) ** 0.04
    low, high = least / spare, greatest * spare
    ticks = [(ratio, _ratio_label(ratio)) for ratio in _ratios_to_mark(least, greatest) if low <= ratio <= high]
    return Scale(low, high, ticks, log=True)


def _ratios_to_mark(least: float, greatest: float) -> list[float]:
    """The finest set that spans the values, or else powers of ten."""
    for above, below in _RATIOS:
        if below[-1] <= least and greatest <= above[-1]:
            return [1, *above, *below]
    return [10.0**power for power in range(math.floor(math.log10(least)), math.ceil(math.log10(greatest)) + 1)]


def _ratio_label(ratio: float) -> str:
    places = 8 if ratio > 1e-8 else 9  # beyond eight places, a number is printed with an exponent
    return numbers.plain(ratio, places)


def categorical(labels: Sequence[str]) -> Scale:
    """Categories at 0, 1, ..., with the first at the top of a vertical axis."""
    return Scale(len(labels) - 0.4, -0.6, list(enumerate(labels)))
