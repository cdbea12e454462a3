"""What every estimator's numerics are given, and what they give back: `solve(task) -> Solution`."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from trialbook.stats.rows import Rows
from trialbook.stats.types import Convergence, Floats, Inference

if TYPE_CHECKING:
    from trialbook.stats.bayes import Posterior, Priors
    from trialbook.stats.mixed import MixedFit


@dataclass(frozen=True, kw_only=True)
class Task:
    """An estimator is only ever given the options that its declaration says it supports."""

    rows: Rows
    arm_count: int
    effects: Sequence[int]  # the columns of x that hold an arm or an interaction, and so must have an estimate
    wanted: Sequence[int]  # the columns that need a standard error and df; with none, that work may be skipped
    inference: Literal["satterthwaite", "normal", "cr1", "cr2", "hc1", "classical"]
    reml: bool
    slope: bool
    arm_variances: bool
    limits: tuple[float, float] | None
    sampling: Sampling | None
    seed: np.random.SeedSequence


@dataclass(frozen=True, kw_only=True)
class Sampling:
    priors: Priors
    draws: int
    chains: int
    hamiltonian: bool


@dataclass(frozen=True)
class Risks:
    """Each arm's risk, with their difference and ratio."""

    arm: float
    versus: float
    difference: float
    difference_se: float
    ratio: float
    log_ratio_se: float


@dataclass(frozen=True, kw_only=True)
class Solution:
    """A fitted model. One that cannot be fitted is a `FitError`. A Bayesian model gives posterior means."""

    beta: Floats
    inference: Inference | None  # needed when columns are wanted
    between: tuple[float, ...]  # the variance of each level's intercepts
    residual: float | None  # the residual variance, which the `difference` scale needs for its SD

    log_likelihood: float | None = None
    aic: float | None = None
    bic: float | None = None
    convergence: Convergence | None = None

    # What the fit met on the way. Each becomes a note.
    unidentified: Sequence[int] = ()  # levels whose variance cannot be told from another term
    df_from_clusters: bool = False  # the clusters' variance is zero, so the df are counted from them
    sandwich_at_zero: bool = False  # the clusters' variance is zero, so the errors are a sandwich's
    singular_slope: bool = False
    infinite: tuple[int, ...] = ()  # columns that separation has left without an estimate
    quadrature_error: float = 0.0  # in standard errors
    beyond_limits: bool = False
    overdispersed: bool = False  # the counts vary more than the standard errors assume

    # What some models give besides.
    dispersion: float | None = None  # of a negative binomial, whose variance is mean + dispersion x mean^2
    slope_covariance: Floats | None = None  # of the site's intercept and each arm's slope
    arm_variances: Floats | None = None  # (arms, 2): between clusters (NaN if it has none), and within them
    risks: Callable[[Floats, Floats], Risks] | None = None  # under two designs; the `odds` scale needs it
    mixed: MixedFit | None = None
    posterior: Posterior | None = None
