"""Minimum detectable effect sizes and power, in closed form and by simulation.

Effect sizes are in units of the outcome's total SD. A pair is (arm, versus).
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite, sqrt
from typing import Literal, assert_never

import numpy as np
from numpy.typing import NDArray
from scipy.special import nctdtr, stdtr, stdtrit

from trialbook.stats.types import Codes, Floats

Method = Literal["design_effect", "bloom", "multisite", "individual"]

_DRAWS_AT_ONCE = 1000
_AS_GOOD_AS_NORMAL = 1e8  # df


@dataclass(frozen=True)
class Assumptions:
    """What a power calculation takes as known. Each method's formula shows which of these it uses."""

    clusters: tuple[float, float] | None  # in a multisite trial each arm is in every site: (sites, sites)
    pupils: tuple[float, float]  # before attrition
    cluster_size: float | None = None  # the design effect's m, as given; by default the mean after attrition
    cv: float = 0  # SD of the cluster sizes over their mean
    icc: float = 0
    icc_class: float = 0
    classes: float = 1  # per cluster
    r: float = 0  # correlations of baseline and outcome, at each level
    r_class: float = 0
    r_cluster: float = 0
    attrition: float = 0
    alpha: float = 0.05
    power: float = 0.8
    sides: int = 2
    cluster_covariates: int = 0
    effect_variance: float = 0  # of the effect size across sites
    noncentral: bool = False  # the noncentral t in place of Bloom's multiplier; `design_effect` always uses it

    def __post_init__(self) -> None:
        counts = (*self.pupils, *(self.clusters or ()))
        sizes = (self.cv, self.effect_variance, self.cluster_covariates)
        _require(
            all(isfinite(n) and n > 0 for n in counts), "each arm's numbers of pupils and clusters must be above 0"
        )
        _require(
            self.clusters is None or all(k <= n for k, n in zip(self.clusters, self.pupils, strict=True)),
            "an arm cannot have more clusters than pupils",
        )
        _require(self.cluster_size is None or 0 < self.cluster_size < np.inf, "the cluster size must be above 0")
        _require(1 <= self.classes < np.inf, "there must be at least one class per cluster")
        _require(all(0 <= v < np.inf for v in sizes), "cv, effect_variance and cluster_covariates cannot be negative")
        _require(self.icc >= 0 and self.icc_class >= 0, "an ICC cannot be negative")
        _require(self.icc + self.icc_class < 1, "the ICCs must add up to less than 1")
        _require(abs(self.r) < 1, "the pupil-level correlation must be above -1 and below 1")
        _require(abs(self.r_class) <= 1 and abs(self.r_cluster) <= 1, "a correlation must be between -1 and 1")
        _require(0 <= self.attrition < 1, "attrition must be at least 0 and below 1")
        _require(0 < self.alpha < self.power < 1, "alpha and power must be between 0 and 1, with power above alpha")
        _require(self.sides in (1, 2), "a test has 1 or 2 sides")

    @property
    def analysed(self) -> tuple[float, float]:
        return self.pupils[0] * (1 - self.attrition), self.pupils[1] * (1 - self.attrition)


@dataclass(frozen=True)
class ClusterKind:
    """Clusters whose sizes, before attrition, are Poisson with one mean."""

    clusters: tuple[int, int]
    mean_size: float

    def __post_init__(self) -> None:
        _require(min(self.clusters) >= 0, "a number of clusters cannot be negative")
        _require(0 < self.mean_size < np.inf, "the mean cluster size must be above 0")


def _require(holds: bool, message: str) -> None:
    if not holds:
        raise ValueError(message)


def _clusters(a: Assumptions) -> tuple[float, float]:
    if a.clusters is None:
        raise ValueError("this method needs the number of clusters in each arm")
    return a.clusters


def design_effect(a: Assumptions) -> float:
    """1 + ((cv^2 + 1) m - 1) icc (Eldridge, Ashby and Kerry, 2006), plus (m / classes - 1) icc_class."""
    m = sum(a.analysed) / sum(_clusters(a)) if a.cluster_size is None else a.cluster_size
    return 1 + ((a.cv**2 + 1) * m - 1) * a.icc + (m / a.classes - 1) * a.icc_class


def _se_and_df(a: Assumptions, method: Method) -> tuple[float, float]:
    n, per_pupil = sum(a.analysed), 1 / a.analysed[0] + 1 / a.analysed[1]
    unexplained, baselines = 1 - a.r**2, int(a.r != 0)
    within = (1 - a.icc - a.icc_class) * unexplained * per_pupil
    match method:
        case "design_effect":
            inflation = design_effect(a) * unexplained
            variance, df = inflation * per_pupil, n / inflation - 2
        case "bloom":
            k = _clusters(a)
            between = a.icc * (1 - a.r_cluster**2) * (1 + a.cv**2) + a.icc_class * (1 - a.r_class**2) / a.classes
            variance, df = between * (1 / k[0] + 1 / k[1]) + within, sum(k) - a.cluster_covariates - 2
        case "multisite":
            _require(a.icc_class == 0, "the multisite method has no class level")
            sites = min(_clusters(a))
            variance = a.effect_variance / sites + within
            df = sites - a.cluster_covariates - 1 if a.effect_variance else n - sites - baselines - 1
        case "individual":
            variance, df = unexplained * per_pupil, n - baselines - 2
        case _:
            assert_never(method)
    _require(df >= 1, "the trial is too small: its test would have no degrees of freedom")
    return sqrt(variance), df


def power(a: Assumptions, method: Method, effect_size: Floats) -> Floats:
    """The chance of a significant result. A one-sided test is taken to look in the effect's direction.

    Bloom's form, T(|effect| / se - t), is the inverse of his multiplier and leaves out the far tail.
    """
    se, df = _se_and_df(a, method)
    return _power(a, se, df, effect_size, noncentral=a.noncentral or method == "design_effect")


def power_with_error(a: Assumptions, se: float, df: float, effect_size: Floats) -> Floats:
    """For a test whose standard error and df are known. Only alpha, the sides and `noncentral` are taken from `a`."""
    return _power(a, se, min(df, _AS_GOOD_AS_NORMAL), effect_size, noncentral=a.noncentral)


def mdes_with_error(a: Assumptions, se: float, df: float) -> float:
    return _solve(lambda effect: power_with_error(a, se, df, effect), a.power)


def _power(a: Assumptions, se: float, df: float, effect_size: Floats, *, noncentral: bool) -> Floats:
    critical, shift = stdtrit(df, 1 - a.alpha / a.sides), np.abs(effect_size) / se
    if not noncentral:
        return np.asarray(stdtr(df, shift - critical))
    # nctdtr gives NaN for some probabilities too small to hold.
    near, far = 1 - np.nan_to_num(nctdtr(df, shift, critical)), np.nan_to_num(nctdtr(df, shift, -critical))
    return np.asarray(np.minimum(near + far if a.sides == 2 else near, 1))


def mdes(a: Assumptions, method: Method) -> float:
    """The effect size at which `power` reaches `a.power`: by Bloom's multiplier, (t_alpha + t_power) se.

    With n pupils after attrition, K clusters, and P(n) = 1 / n_arm + 1 / n_versus, se^2 is, for
    - design_effect: DE (1 - r^2) P(n), with the effective n - 2 df;
    - bloom: [icc (1 - r_cluster^2)(1 + cv^2) + icc_class (1 - r_class^2) / classes] P(K)
      + (1 - icc - icc_class)(1 - r^2) P(n), with K - cluster_covariates - 2 df (Bloom et al., 2007, when cv = 0);
    - multisite: effect_variance / sites + (1 - icc)(1 - r^2) P(n), with sites - cluster_covariates - 1 df, or the
      pupils' residual df when the effect does not vary;
    - individual: (1 - r^2) P(n), with the residual df.
    """
    return _solve(lambda effect: power(a, method, effect), a.power)


def _solve(curve: Callable[[Floats], Floats], target: float) -> float:
    """Bisection, because a simulated curve is a staircase."""
    low, high = 0.0, 1.0
    while curve(np.array(high)) < target:
        low, high = high, 2 * high
        _require(high < 1e6, "the trial is too small to reach this power at any effect size")
    while high - low > 1e-12 * max(high, 1):
        middle = (low + high) / 2
        low, high = (middle, high) if curve(np.array(middle)) < target else (low, middle)
    return high


def simulated_power(
    a: Assumptions, kinds: Sequence[ClusterKind], effect_size: Floats, *, draws: int, rng: np.random.Generator
) -> Floats:
    """The share of simulated trials that are significant by baseline-adjusted OLS with cr1 errors.

    `kinds` replace `a`'s counts, cluster size and cv. The baseline explains r^2 of the variance within clusters and
    r_cluster^2 of that between them, as in Bloom's method. Every effect size is tried on the same trials.
    """
    return _simulated_curve(a, kinds, draws, rng)(effect_size)


def simulated_mdes(a: Assumptions, kinds: Sequence[ClusterKind], *, draws: int, rng: np.random.Generator) -> float:
    """The effect size at which `simulated_power` reaches `a.power`."""
    return _solve(_simulated_curve(a, kinds, draws, rng), a.power)


def _simulated_curve(
    a: Assumptions, kinds: Sequence[ClusterKind], draws: int, rng: np.random.Generator
) -> Callable[[Floats], Floats]:
    _require(draws >= 1, "a simulation needs at least one draw")
    counts = [[kind.clusters[arm] for kind in kinds] for arm in (0, 1)]
    _require(min(map(sum, counts)) >= 2, "a simulation needs at least two clusters in each arm")
    means = np.concatenate([np.repeat([kind.mean_size for kind in kinds], c) for c in counts]) * (1 - a.attrition)
    arm = np.repeat([0, 1], [sum(c) for c in counts])
    batches = (min(_DRAWS_AT_ONCE, draws - done) for done in range(0, draws, _DRAWS_AT_ONCE))
    error, margin = np.hstack([_trials(a, rng.poisson(means, (size, len(arm))), arm, rng) for size in batches])

    def curve(effect_size: Floats) -> Floats:
        estimate = np.abs(effect_size)[..., None] + error
        return np.asarray(((np.abs(estimate) if a.sides == 2 else estimate) > margin).mean(axis=-1))

    return curve


def _trials(a: Assumptions, n: NDArray[np.int64], arm: Codes, rng: np.random.Generator) -> Floats:
    """Each trial's error of estimation, and the margin that its estimate must pass; `n` is (trials, clusters).

    OLS and its sandwich need only each cluster's means and its sums of squares and products, so no pupil is drawn.
    The baseline x is the explained part of the outcome and e is the rest. Class effects enter the cluster means.
    """
    size, pupil = np.maximum(n, 1), 1 - a.icc - a.icc_class

    def cluster_means(share: Floats) -> Floats:
        variance = share[0] * a.icc + share[1] * a.icc_class / np.minimum(a.classes, size) + share[2] * pupil / size
        return np.asarray(rng.normal(0, np.sqrt(variance)))

    explained = np.array([a.r_cluster, a.r_class, a.r]) ** 2
    x, e = cluster_means(explained), cluster_means(1 - explained)
    xx = a.r**2 * pupil * rng.gamma((size - 1) / 2, 2)
    xe = rng.normal(0, np.sqrt((1 - a.r**2) * pupil * xx))

    member = np.eye(2)[arm]
    n_arm = n @ member
    x_arm, e_arm = ((n * v) @ member / np.maximum(n_arm, 1) for v in (x, e))
    x, e = x - x_arm[:, arm], e - e_arm[:, arm]
    squares = (xx + n * x**2).sum(axis=1, keepdims=True)
    adjusted = squares > 0
    squares[~adjusted] = 1
    slope = (xe + n * x * e).sum(axis=1, keepdims=True) / squares
    imbalance = x_arm[:, :1] - x_arm[:, 1:]
    error = e_arm[:, 0] - e_arm[:, 1] - (slope * imbalance)[:, 0]

    residual = n * (e - slope * x)
    influence = residual * (1 - 2 * arm) / np.maximum(n_arm, 1)[:, arm]
    influence -= imbalance * (xe - slope * xx + x * residual) / squares
    clusters, pupils = (n > 0).sum(axis=1), n.sum(axis=1)
    df, residual_df = np.maximum(clusters - 1, 1), pupils - 2 - adjusted[:, 0]
    variance = (influence**2).sum(axis=1) * clusters / df * np.abs(pupils - 1) / np.maximum(residual_df, 1)
    # A trial left with nothing to compare, or no way to judge its error, finds nothing.
    testable = (n_arm.min(axis=1) > 0) & (clusters > 2) & (residual_df > 0)
    critical = stdtrit(np.arange(1, len(arm)), 1 - a.alpha / a.sides)[df - 1]
    return np.stack([error, np.where(testable, critical * np.sqrt(variance), np.inf)])
