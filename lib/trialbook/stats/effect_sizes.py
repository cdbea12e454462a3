"""Standardised effects that need no model fit."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .types import Floats


def pooled_sd(variances: Sequence[float], sizes: Sequence[float]) -> float:
    """sqrt(sum((n - 1) s^2) / (sum(n) - 2)) over two arms; n may be an effective number."""
    return float(np.sqrt(sum((n - 1) * v for v, n in zip(variances, sizes, strict=True)) / (sum(sizes) - 2)))


def _size_terms(sizes: Sequence[Floats]) -> tuple[Floats, Floats, float, float]:
    """Each arm's N and sum of squared cluster sizes, and Hedges' A and B."""
    n, s, q = (np.array([np.sum(arm**power) for arm in sizes], dtype=float) for power in (1, 2, 3))
    return n, s, float(np.sum(s + s**2 / n**2 - 2 * q / n)), float(np.sum(n - s / n))


def total_variance_df(sizes: Sequence[Floats], icc: float) -> float:
    """Satterthwaite's df for the total variance of two arms with these cluster sizes (Hedges, 2007)."""
    n, _, a, b = _size_terms(sizes)
    m = float(n.sum()) - 2
    return (m - icc * (m - b)) ** 2 / (m * (1 - icc) ** 2 + a * icc**2 + 2 * b * icc * (1 - icc))


def hedges_2007(effect: float, sizes: Sequence[Floats], icc: float) -> tuple[float, float]:
    """The total-variance effect size and its SE, for unequal clusters (Hedges, 2007, equations 19 and 20).

    d = effect * sqrt(1 - icc (N - 2 - B) / (N - 2))
    V = N / (N_T N_C) (1 + (n~ - 1) icc)
        + d^2 [(N - 2)(1 - icc)^2 + A icc^2 + 2 B icc (1 - icc)] / [2 (N - 2)(N - 2 - icc (N - 2 - B))]
    """
    n, s, _, b = _size_terms(sizes)
    total = float(n.sum())
    shrink = 1 - icc * (total - 2 - b) / (total - 2)
    size = float(np.sum(n[::-1] * s / n)) / total
    d = effect * np.sqrt(shrink)
    variance = total / n.prod() * (1 + (size - 1) * icc) + d**2 * shrink / (2 * total_variance_df(sizes, icc))
    return float(d), float(np.sqrt(variance))


def simulated_effects(
    estimate: float, se: float, df: float, sd: float, sd_df: float, draws: int, rng: np.random.Generator
) -> Floats:
    """Draws of the coefficient from its t distribution, over draws of the SD from its scaled inverse chi-squared."""
    noise = rng.standard_normal(draws) if np.isinf(df) else rng.standard_t(df, draws)
    sds = sd if np.isinf(sd_df) else sd * np.sqrt(sd_df / rng.chisquare(sd_df, draws))
    return (estimate + se * noise) / sds
