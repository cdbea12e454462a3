"""Intra-cluster correlations with 95% intervals."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache

import numpy as np

from trialbook.stats.mixed import MixedFit
from trialbook.stats.mixed.optimise import minimise
from trialbook.stats.mixed.structure import Ratios
from trialbook.stats.types import Codes, FitError, Floats

_Z = 1.959963984540054  # its square is the 95% point of chi-squared on 1 df
_FURTHEST = 10.0  # on the scale of the search: a share within rounding of one


@dataclass(frozen=True)
class Icc:
    value: float
    low: float
    high: float


def model_iccs(fit: MixedFit) -> tuple[Icc, ...]:
    """Each level's share of the total variance, with a profile-likelihood interval.

    The interval holds the shares at which the fit's own deviance (REML or ML), minimised over everything else,
    is within 3.84 of its minimum. It starts at zero when zero is such a share.
    """
    if not fit.solution.criterion.structure.intercepts_only:
        raise FitError("an ICC is not a single number when variances differ by arm")
    return tuple(_profile(fit, level) for level in range(len(fit.variances)))


def anova_icc(y: Floats, cluster: Codes) -> Icc:
    """The one-way ANOVA estimate (F - 1) / (F + n0 - 1), with n0 = (N - sum(n^2) / N) / (G - 1), floored at zero.

    The limits put F over the 97.5% and 2.5% points of F(G - 1, N - G) in its place: exact for equal clusters.
    """
    from scipy.special import fdtri

    sizes = np.bincount(cluster)
    n, count = len(y), len(sizes)
    if not 1 < count < n:
        raise FitError("an ICC needs at least two clusters, and a cluster with more than one row")
    if not np.isfinite(y).all() or y.min() == y.max():
        raise FitError("an ICC needs a variable that varies and has no missing or infinite value")
    centred = y - y.mean()
    means = np.bincount(cluster, centred) / sizes
    between = float(sizes @ (means - centred.mean()) ** 2) / (count - 1)
    within = float(((centred - means[cluster]) ** 2).sum()) / (n - count)
    n0 = (n - float(sizes @ sizes) / n) / (count - 1)
    points = 1.0, float(fdtri(count - 1, n - count, 0.975)), float(fdtri(count - 1, n - count, 0.025))
    return Icc(*(max(0.0, (between - f * within) / (between + (n0 - 1) * f * within)) for f in points))


def _profile(fit: MixedFit, level: int) -> Icc:
    """Search on t, where the share's odds are (unit sinh t)^2: the root of the deviance is nearly linear in it."""
    from scipy.optimize import brentq

    criterion = fit.solution.criterion
    units = criterion.structure.units
    others = [i for i in range(len(units)) if i != level and i not in criterion.structure.absorbed]
    lowest = float(criterion.deviance(fit.solution.ratios)[0])

    def odds(t: float) -> float:
        return float(units[level] * math.sinh(t)) ** 2

    @cache
    def excess(t: float) -> float:
        def deviance(u: Floats) -> Floats:
            ratios = np.zeros((len(u), len(units)))
            ratios[:, others] = (np.sinh(u) * units[others]) ** 2
            ratios[:, level] = odds(t) * (1 + ratios.sum(axis=1))
            return criterion.deviance(Ratios(ratios))

        return math.sqrt(max(minimise(deviance, len(others), criterion.noise).value - lowest, 0.0)) - _Z

    def limit(inside: float, outside: float) -> float:
        # brentq keeps its function until the next garbage collection, so the model's rows go in as an argument.
        ratio = odds(float(brentq(lambda t, function: function(t), inside, outside, args=(excess,), xtol=1e-7)))
        return ratio / (1 + ratio)

    rest = fit.residual + sum(variance for i, variance in enumerate(fit.variances) if i != level)
    value = fit.variances[level] / (rest + fit.variances[level])
    if level in criterion.structure.absorbed:
        return Icc(value, 0.0, 1.0)
    centre = math.asinh(math.sqrt(fit.variances[level] / rest) / units[level])
    low = limit(centre, 0.0) if excess(0.0) > 0 else 0.0
    inside, outside = centre, centre + 0.5
    while excess(outside) < 0:
        if outside > _FURTHEST:
            return Icc(value, low, 1.0)
        inside, outside = outside, outside + 1.0
    return Icc(value, low, limit(inside, outside))
