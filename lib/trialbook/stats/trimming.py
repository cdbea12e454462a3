"""Trimmed means, for bounds on an effect."""

from __future__ import annotations

import numpy as np

from trialbook.stats.types import Floats


def trimmed_means(values: Floats, share: float) -> tuple[float, float]:
    """The mean without the highest, then the lowest, `share` of values, splitting the one at the cut (Lee, 2009)."""
    ordered = np.sort(values)
    weights = np.clip(len(values) * (1 - share) - np.arange(len(values)), 0, 1)
    return float(np.average(ordered, weights=weights)), float(np.average(ordered[::-1], weights=weights))
