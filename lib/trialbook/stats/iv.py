"""The effect of what was received, with assignment as its instrument.

With one instrument, two-stage least squares is the ratio of assignment's effects on the outcome and on what was
received. Its standard error is that of assignment in the regression of y - estimate x received, over the first
stage's coefficient: the usual sandwich, which allows for the first stage being estimated.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trialbook.stats.design import Basis
from trialbook.stats.groups import constant_within, df_between
from trialbook.stats.mixed import MixedFit, fit_mixed, mixed_inference
from trialbook.stats.mixed.rows import solve
from trialbook.stats.ols import as_fitted, coefficient_count, cr2_scores, least_squares, weighted_basis
from trialbook.stats.robust import NO_VARIATION
from trialbook.stats.types import Codes, Convergence, FitError, Floats, Levels


@dataclass(frozen=True)
class IvFit:
    estimate: float
    se: float
    df: float
    first_stage_f: float  # robust t squared; inf when compliance is perfect
    first_stage_estimate: float
    correlation: float  # of assigned with received
    variances: tuple[float, ...]  # of the outcome equation, in the order of Levels.all
    residual: float
    convergence: Convergence | None = None


def fit_iv(
    y: Floats,
    received: Floats,
    assigned: Floats,
    x: Floats,
    cluster: Codes | None,
    errors: Literal["cr1", "cr2"] = "cr1",
    weights: Floats | None = None,
    blocks: Codes | None = None,
) -> IvFit:
    """Two-stage least squares, as estimatr's `iv_robust`. Without a cluster, the errors are HC1 or HC2."""
    z, first = _first_stage(received, assigned, x, weights, blocks)
    n, last, p = len(y), x.shape[1], coefficient_count(z, blocks)
    if cluster is not None and cluster.max() < 1:
        raise FitError("clustered standard errors need at least two clusters")
    outcome = as_fitted(y - y.mean(), weights, blocks)  # centred, so that an offset costs no digits
    along, to_assignment, moved = first.q @ outcome, first.to_beta[-1], float(first.ols[-1])
    estimate = float(to_assignment @ along) / moved

    of_uptake = first.scale * first.residual
    of_outcome = outcome - along @ first.q - estimate * of_uptake
    squares = float(of_outcome @ of_outcome)
    if squares <= 1e-22 * float(outcome @ outcome):
        raise FitError("the outcome is constant, or the covariates predict it exactly")
    if errors == "cr2":
        scores, (df,) = cr2_scores(first, [of_outcome, of_uptake], [last], cluster, weights)
        variance, uptake_variance = (float(np.sum((each @ to_assignment) ** 2)) for each in scores)
    else:
        pulls, df = to_assignment @ first.q, float(n - p if cluster is None else cluster.max())
        variance, uptake_variance = (_sandwich(pulls * e, cluster) * (n - 1) / (n - p) for e in (of_outcome, of_uptake))
    if not variance > 1e-14 * squares / (n - p) * float(to_assignment @ to_assignment):
        raise FitError(NO_VARIATION, (last,))

    moments = np.cov(assigned, received, aweights=weights)
    return IvFit(
        estimate=estimate,
        se=math.sqrt(variance) / abs(moved),
        df=df,
        first_stage_f=_f_statistic(moved, uptake_variance),
        first_stage_estimate=moved,
        correlation=float(moments[0, 1] / math.sqrt(moments[0, 0] * moments[1, 1])),
        variances=(),
        residual=squares / (n - p),
    )


def fit_multilevel_iv(
    y: Floats, received: Floats, assigned: Floats, x: Floats, levels: Levels, *, slope: bool = False
) -> IvFit:
    """Generalised two-stage least squares: solve Z' V^-1 (y - x beta - effect x received) = 0 for Z = [x, assigned].

    Both stages are weighted by V, the random-intercept covariance of the outcome equation, which REML estimates
    from y - effect x received; the two steps alternate until they agree. Predicted compliance so holds only
    x and assignment. A first-stage cluster effect would bring back the very confounding that is to be removed,
    and does not exist where compliance is constant within clusters. With full compliance this is `fit_mixed`.

    The df are Satterthwaite's, or clusters minus cluster-level coefficients where the randomised level's variance
    is zero. The first stage's F is clustered on the first level.
    """
    z, first = _first_stage(received, assigned, x)
    last, cluster = x.shape[1], levels.all[0]
    estimate = float(least_squares(y, z)[0][-1] / first.ols[-1])
    previous: tuple[float, float] | None = None
    for iteration in range(1, 101):
        fit = fit_mixed(_untreated(y, received, estimate), z, levels, slope=assigned[:, None] if slope else None)
        weights = _assignment_weights(fit)
        moved = float(weights @ (received - received.mean()))
        _require_movement(moved, received, assigned)
        gap = abs(fit.beta[last]) / math.sqrt(fit.covariance[last, last])
        if gap < 1e-6:
            convergence = Convergence("iterated generalised two-stage least squares", iteration, float(gap))
            break
        step = change = float(fit.beta[last]) / moved
        if previous is not None and previous[1] * change < 0:  # overshot: interpolate, or it may cycle for ever
            step *= previous[0] / (previous[1] - change)
        estimate, previous = estimate + step, (step, change)
    else:
        raise FitError("the multilevel instrumental-variable fit did not converge; the instrument may be weak")
    df = mixed_inference(fit, [last], "satterthwaite").df[last]
    if fit.variances[0] == 0 and constant_within(assigned, cluster):
        df = float(df_between(z, cluster))
    influence = weights * _weighted_residuals(fit, first.scale * first.residual)
    return IvFit(
        estimate=estimate,
        se=math.sqrt(fit.covariance[last, last]) / abs(moved),
        df=df,
        first_stage_f=_f_statistic(moved, _sandwich(influence, cluster)),
        first_stage_estimate=moved,
        correlation=float(np.corrcoef(assigned, received)[0, 1]),
        variances=fit.variances,
        residual=fit.residual,
        convergence=convergence,
    )


def compliers_mean(
    y: Floats, received: Floats, assigned: Floats, x: Floats, weights: Floats | None, blocks: Codes | None = None
) -> float:
    """Their mean outcome when they receive it: the effect of a 0/1 `received` on y x received (Abadie, 2002)."""
    z = np.column_stack([x, assigned])
    on_product, on_uptake = (least_squares(values, z, weights, blocks)[0][-1] for values in (y * received, received))
    return float(on_product / on_uptake)


def _first_stage(
    received: Floats, assigned: Floats, x: Floats, weights: Floats | None = None, blocks: Codes | None = None
) -> tuple[Floats, Basis]:
    z = np.column_stack([x, assigned])
    try:
        first = weighted_basis(received, z, weights, blocks)
    except FitError as error:
        if error.columns != (x.shape[1],):
            raise
        raise FitError("assignment is constant, or the covariates determine it") from None
    _require_movement(float(first.ols[-1]), received, assigned)
    return z, first


def _require_movement(moved: float, received: Floats, assigned: Floats) -> None:
    if received.min() == received.max() or abs(moved) * assigned.std() <= 1e-9 * received.std():
        raise FitError("assignment makes no difference to what was received")


def _untreated(y: Floats, received: Floats, effect: float) -> Floats:
    """The outcome without the effect, centred first so that an offset costs no digits."""
    return np.asarray((y - y.mean()) - effect * (received - received.mean()))


def _assignment_weights(fit: MixedFit) -> Floats:
    """The weights whose product with any outcome is the last column's generalised least squares coefficient."""
    solution = fit.solution
    basis = solution.criterion.basis
    return solve(solution, basis.to_beta[-1] @ solution.root.T @ solution.root @ basis.q)


def _weighted_residuals(fit: MixedFit, values: Floats) -> Floats:
    solution = fit.solution
    q = solution.criterion.basis.q
    return values - (q @ solve(solution, values)) @ solution.root.T @ solution.root @ q


def _sandwich(influence: Floats, cluster: Codes | None) -> float:
    scores = influence if cluster is None else np.bincount(cluster, influence)
    return float(scores @ scores) * len(scores) / (len(scores) - 1)


def _f_statistic(estimate: float, variance: float) -> float:
    return estimate**2 / variance if variance > 1e-24 * estimate**2 else math.inf
