"""Normal regression censored at a floor and a ceiling, with or without a random intercept."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import log_ndtr

from trialbook.stats.finite import fit_finite, likelihood_solution
from trialbook.stats.likelihood import LikelihoodFit, Model, find_maximum, whiten
from trialbook.stats.solving import Solution, Task
from trialbook.stats.types import FitError, Floats, Levels

_RULES = (25, 51, 101, 201)
_LOG_ROOT_TWO_PI = float(np.log(2 * np.pi) / 2)


@dataclass(frozen=True)
class TobitFit(LikelihoodFit):
    """`beta`, `variances` and the `residual` variance are on the latent scale."""

    residual: float


def solve(task: Task) -> Solution:
    y, limits = task.rows.y, task.limits
    assert limits is not None
    finite = fit_finite(task, _censored_side(y, limits), lambda rows: fit_tobit(rows.y, rows.x, rows.levels, limits))
    solution = likelihood_solution(task, finite, finite.model.residual)
    return replace(solution, beyond_limits=bool(y.min() < limits[0] or y.max() > limits[1]))


def _censored_side(y: Floats, limits: tuple[float, float]) -> Floats:
    """1 at the ceiling, -1 at the floor, and 0 between."""
    return np.where(y >= limits[1], 1.0, np.where(y <= limits[0], -1.0, 0.0))


def _density(side: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    g, first, second = -(t**2) / 2 - _LOG_ROOT_TWO_PI, -t, np.full(t.shape, -1.0)
    rows = np.flatnonzero(side)
    sign = side[rows].reshape(-1, *[1] * (t.ndim - 1))
    beyond = sign * t[rows]
    log_tail = log_ndtr(beyond)
    hazard = np.exp(g[rows] - log_tail)
    g[rows], first[rows], second[rows] = log_tail, sign * hazard, -np.clip(hazard * (hazard + beyond), 0, 1)
    return g, first, second


def fit_tobit(y: Floats, x: Floats, levels: Levels, limits: tuple[float, float]) -> TobitFit:
    """Maximum likelihood for y* = x'beta + u + e, where y at or beyond a limit says only that y* is at or beyond it.

    The parameters are beta / sigma and 1 / sigma (Olsen, 1978). That makes y one more column of a linear index, and
    the single-level log-likelihood concave.
    """
    if levels.crossed or len(levels.nested) > 1:
        raise FitError("a Tobit model can have at most one random intercept")
    low, high = limits
    if not low < high:
        raise FitError("the lower limit must be below the upper limit")
    if not np.isfinite(y).all():
        raise FitError("the outcome has missing or infinite values")
    z, back = whiten(x)
    side = _censored_side(y, limits)
    if side.all():
        raise FitError("every value of the outcome is at or beyond a limit")
    y = np.clip(y, low, high)
    if y.min() == y.max():
        raise FitError("the outcome is the same in every row")

    # Fitting to standardised least-squares residuals frees the optimiser from the outcome's units.
    n, p = x.shape
    centre = y.mean()
    least_squares = z.T @ (y - centre) / n
    residuals = y - centre - z @ least_squares
    scale = residuals.std()
    if scale < 1e-10 * y.std():
        raise FitError("the covariates predict the outcome exactly")
    model = Model(_density, side, np.column_stack([z, -residuals / scale]))
    best = find_maximum(model, x, np.append(np.zeros(p), 1), levels.nested, _RULES)

    delta, h, theta = best.parameters[:p], best.parameters[p], best.parameters[p + 1 :]
    sigma = scale / h
    beta = back @ (least_squares + sigma * delta)
    beta[0] += centre
    jacobian = sigma * back @ np.column_stack([np.eye(p), -delta / h, np.zeros((p, len(theta)))])
    return TobitFit(
        beta=beta,
        covariance=jacobian @ best.covariance @ jacobian.T,
        variances=tuple(float((sigma * t) ** 2) for t in theta),
        log_likelihood=float(best.log_likelihood - np.sum(side == 0) * np.log(scale)),
        parameters=len(best.parameters),
        convergence=best.convergence,
        quadrature_error=best.quadrature_error,
        influence=best.influence @ jacobian.T,
        units=best.units,
        residual=float(sigma**2),
    )
