"""Confidence intervals and p-values, alone and corrected for multiple testing."""

from __future__ import annotations

from typing import Literal

import numpy as np
from scipy import special

from trialbook.stats.types import Floats

ALPHA = 0.05


def critical_value(df: float, level: float = 0.95) -> float:
    """The two-sided t quantile; normal where df is infinite."""
    upper = 0.5 + level / 2
    return float(special.ndtri(upper) if np.isinf(df) else special.stdtrit(df, upper))


def interval(estimate: float, se: float, df: float, level: float = 0.95) -> tuple[float, float]:
    half = critical_value(df, level) * se
    return estimate - half, estimate + half


def p_value(estimate: float, se: float, df: float) -> float:
    t = -abs(estimate / se)
    return float(2 * (special.ndtr(t) if np.isinf(df) else special.stdtr(df, t)))


def adjust(p: Floats, method: Literal["bonferroni", "holm"]) -> tuple[Floats, Floats]:
    """Adjusted p-values, and the confidence level at which each hypothesis was tested.

    Holm's procedure stops at its first failure, and the rest keep that step's level, so an interval
    leaves out zero exactly when its adjusted p is below alpha.
    """
    from statsmodels.stats.multitest import multipletests

    rejected, adjusted = multipletests(p, ALPHA, method)[:2]
    steps = np.minimum(np.argsort(np.argsort(p)), rejected.sum()) if method == "holm" else np.zeros(len(p))
    return adjusted, 1 - ALPHA / (len(p) - steps)
