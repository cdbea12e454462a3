"""A mean and SD are counts in disguise when the variable has only two or three values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_USUAL_CODINGS = ((0.0, 1.0), (1.0, 2.0), (0.0, 1.0, 2.0), (1.0, 2.0, 3.0))


class Moments(NamedTuple):
    n: int
    mean: float
    sd: float | None


def frequencies(values: Sequence[float], moments: Moments) -> list[int] | None:
    """How many have each value, if whole numbers of them give exactly these moments.

    With d a value's distance from the mean, the counts f solve sum(f) = n, sum(f d) = 0 and sum(f d^2) = (n - 1) SD^2.
    Distances are taken as shares of the values' span, so that one tolerance suits any scale.
    """
    n, mean, sd = moments
    span = values[-1] - values[0]
    powers = np.vander((np.array(values) - mean) / span, 3, increasing=True).T
    sums = np.array([n, 0, (n - 1) * ((sd or 0) / span) ** 2])
    counts = np.asarray(np.linalg.lstsq(powers, sums, rcond=None)[0]).round()
    if (counts >= 0).all() and np.allclose(powers @ counts, sums, rtol=0, atol=1e-6):
        return [int(count) for count in counts]
    return None


def few_values(samples: Sequence[Moments], in_file: Sequence[float]) -> tuple[float, ...] | None:
    """The two or three values that would explain every sample of a variable, given the distinct values in its file.

    The file may have others, in rows that no sample takes.
    """
    candidates: list[tuple[float, ...]] = []
    if 2 <= len(in_file) <= 3:
        candidates.append(tuple(in_file))
    for values in (*candidates, *_USUAL_CODINGS):
        if all(frequencies(values, sample) for sample in samples):
            return values
    return None
