"""A mean and SD are counts in disguise when the variable has only two or three values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_USUAL = ((0.0, 1.0), (1.0, 2.0), (0.0, 1.0, 2.0), (1.0, 2.0, 3.0))


class Moments(NamedTuple):
    n: int
    mean: float
    sd: float | None


def frequencies(values: Sequence[float], moments: Moments) -> list[int] | None:
    """How many have each value, if whole numbers of them give exactly these moments."""
    n, mean, sd = moments
    span = values[-1] - values[0]
    powers = np.vander((np.array(values) - mean) / span, 3, increasing=True).T
    sums = np.array([n, 0, (n - 1) * ((sd or 0) / span) ** 2])
    counts = np.asarray(np.linalg.lstsq(powers, sums, rcond=None)[0]).round()
    exact = (counts >= 0).all() and np.allclose(powers @ counts, sums, rtol=0, atol=1e-6)
    return [int(count) for count in counts] if exact else None


def few_values(samples: Sequence[Moments], extremes: Sequence[float]) -> tuple[float, ...] | None:
    """The two or three values that would explain every sample of a variable."""
    choices: Sequence[tuple[float, ...]] = _USUAL
    if extremes and (low := min(extremes)) < (high := max(extremes)):
        choices = ((low, high), (low, (low + high) / 2, high), *choices)
    return next((values for values in choices if all(frequencies(values, sample) for sample in samples)), None)
