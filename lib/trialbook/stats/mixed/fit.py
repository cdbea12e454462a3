"""Fit a linear mixed model."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace

import numpy as np

from trialbook.stats.design import orthonormalise
from trialbook.stats.mixed.criterion import Criterion, summarise
from trialbook.stats.mixed.optimise import Minimum, minimise
from trialbook.stats.mixed.structure import NOTHING_HELD, Held, Ratios, describe
from trialbook.stats.types import Codes, Convergence, FitError, Floats, Levels, information_criteria


@dataclass(frozen=True)
class Solution:
    """The optimum in the orthonormal basis, from which df, robust errors and profiles are worked out later."""

    criterion: Criterion
    at: Floats  # the optimiser's parameters
    ratios: Ratios  # a batch of one
    factor: Floats  # Cholesky factor for the crossed dummies, x and y
    coefficients: Floats
    root: Floats  # (q V^-1 q')^-1 = root' root

    def marginal_residuals(self) -> Floats:
        basis = self.criterion.basis
        return basis.residual - self.coefficients @ basis.q


@dataclass(frozen=True)
class MixedFit:
    """A converged fit. With variance groups, `variances[0]` and `residual` are means over rows."""

    beta: Floats
    covariance: Floats
    variances: tuple[float, ...]  # of each level's intercept, in the order of Levels.all
    residual: float
    slope_covariance: Floats | None  # (k + 1, k + 1), the intercept first
    group_variances: Floats | None  # (groups, 2): cluster, residual
    log_likelihood: float  # restricted, under REML
    parameters: int
    aic: float
    bic: float
    singular: bool  # a variance is zero, or a correlation is perfect
    unidentified: tuple[int, ...]  # levels that repeat an earlier level or are also fixed effects
    convergence: Convergence
    solution: Solution = field(repr=False, compare=False)


def fit_mixed(
    y: Floats,
    x: Floats,
    levels: Levels,
    *,
    reml: bool = True,
    slope: Floats | None = None,
    variance_groups: Codes | None = None,
    held: Held = NOTHING_HELD,
) -> MixedFit:
    """Fit y = x beta + a normal intercept for each level + error, as lme4's `lmer` does.

    The effects of the columns of `slope` (n, k) vary at the outermost level, with an unstructured covariance.
    Each of the `variance_groups` has its own outermost-level variance and residual variance, unless it is `held`.
    A variance that the data cannot identify is zero, and its level is listed in `unidentified`.
    """
    basis = orthonormalise(y, x)
    basis.require_residual()
    structure = describe(basis.q, levels, reml, slope, variance_groups, held)
    criterion = summarise(basis, structure, reml)
    if criterion.within[:, -1, -1].sum() < 1e-10:
        raise FitError("the outcome does not vary within clusters once the covariates are allowed for")
    best = _search(criterion, None if structure.intercepts_only else structure.starts())
    if slope is not None:
        structure, start = structure.aligned(best.at)
        criterion = replace(criterion, structure=structure)
        polished = _search(criterion, start[None])
        best = replace(polished, iterations=best.iterations + polished.iterations)
    at, singular = structure.settle(best.at)
    ratios = structure.ratios(at[None])
    deviances, factors = criterion.evaluate(ratios)

    n, p = x.shape
    factor = factors[0]
    root = np.linalg.inv(factor[-p - 1 : -1, -p - 1 : -1])
    coefficients = factor[-1, -p - 1 : -1] @ root
    residual = float(basis.scale * factor[-1, -1]) ** 2 / criterion.df
    spread = root @ basis.to_beta.T
    covariance = residual * (spread.T @ spread)
    variances = (residual * ratios.levels[0]).tolist()
    parameters = p + len(variances) + 1
    slope_covariance = group_variances = None
    if ratios.slope_root is not None:
        slope_covariance = residual * (ratios.slope_root[0] @ ratios.slope_root[0])
        variances[0] = float(slope_covariance[0, 0])
        parameters += math.comb(len(slope_covariance) + 1, 2) - 1
    if ratios.groups is not None and variance_groups is not None:
        group_variances = residual * ratios.groups[0]
        variances[0], residual = (np.bincount(variance_groups) @ group_variances / n).tolist()
        residuals = 1 if held.one_residual else len(group_variances)
        parameters += len(group_variances) - len(held.no_clusters) + residuals - 2
    deviance = float(deviances[0]) + criterion.constant()
    aic, bic = information_criteria(-deviance / 2, parameters, n)
    return MixedFit(
        beta=basis.ols + basis.scale * (basis.to_beta @ coefficients),
        covariance=covariance,
        variances=tuple(variances),
        residual=residual,
        slope_covariance=slope_covariance,
        group_variances=group_variances,
        log_likelihood=-deviance / 2,
        parameters=parameters,
        aic=aic,
        bic=bic,
        singular=singular,
        unidentified=tuple(sorted({*structure.absorbed, *structure.repeated})),
        convergence=Convergence("Newton on the profiled deviance", best.iterations, best.gradient),
        solution=Solution(criterion, at, ratios, factor, coefficients, root),
    )


def _search(criterion: Criterion, starts: Floats | None) -> Minimum:
    structure = criterion.structure
    return minimise(lambda u: criterion.deviance(structure.ratios(u)), len(structure.free), criterion.noise, starts)
