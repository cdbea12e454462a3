"""Poisson and negative binomial regression of a count on its exposure, with up to two nested random intercepts.

    log E(y) = log(exposure) + x'beta + intercepts          Var(y) = mean + dispersion x mean^2

The dispersion is zero for Poisson. Otherwise it maximises the profile likelihood, and the coefficients' errors take it
as known, as R's glm.nb and glmer.nb do: its estimate is independent of theirs in large samples.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from trialbook.stats.design import independent_columns
from trialbook.stats.finite import fit_finite, likelihood_solution
from trialbook.stats.groups import constant_within
from trialbook.stats.likelihood import LikelihoodFit, Model, find_maximum, whiten
from trialbook.stats.newton import maximise
from trialbook.stats.rows import Rows
from trialbook.stats.separation import refuse_separation
from trialbook.stats.solving import Solution, Task
from trialbook.stats.types import Convergence, FitError, Floats, Levels

_POINTS = {1: (25,), 2: (7, 13, 25)}  # of the quadrature rules, by the number of levels
_LOG_DISPERSIONS = (-20.0, 10.0)  # beyond these the likelihood is flat to rounding
_LARGEST_LOG_MEAN = 100.0  # keeps a wild trial step finite


@dataclass(frozen=True)
class CountFit(LikelihoodFit):
    """`beta` and `variances` are on the log scale."""

    dispersion: float


def solve_poisson(task: Task) -> Solution:
    finite = fit_finite(task, _side(task.rows.y), fit_poisson)
    solution = likelihood_solution(task, finite)
    errors_are_robust = task.inference in ("cr1", "hc1")
    if errors_are_robust or not task.wanted or _intercepts_absorb_it(task):
        return solution
    return replace(solution, overdispersed=_is_overdispersed(finite.rows, finite.model.beta))


def solve_negative_binomial(task: Task) -> Solution:
    finite = fit_finite(task, _side(task.rows.y), fit_negative_binomial)
    variances = finite.model.variances
    if task.inference == "cr1" and variances and not any(variances):
        # This is the single-level model, so it has that model's sandwich, which is from the expected information.
        single = solve_negative_binomial(replace(task, rows=replace(task.rows, levels=Levels())))
        return replace(likelihood_solution(task, finite), inference=single.inference, dispersion=single.dispersion)
    return replace(likelihood_solution(task, finite), dispersion=finite.model.dispersion)


def fit_poisson(rows: Rows) -> CountFit:
    if rows.levels.crossed or len(rows.levels.nested) > 2:
        raise FitError("a count model can have at most two nested random intercepts, and none crossed")
    has_events = rows.y > 0
    if not has_events.any():
        raise FitError("every count is zero")
    # Only a direction that is flat over the rows with events can send the other rows' means to zero.
    if not independent_columns(rows.x[has_events]).all():
        refuse_separation(_side(rows.y), rows.x)
    return _fit(rows, 0.0)


def fit_negative_binomial(rows: Rows) -> CountFit:
    """Counts that vary no more than Poisson counts have a dispersion of zero, and so give the Poisson fit."""
    from scipy.optimize import minimize_scalar

    poisson = fit_poisson(rows)
    profile = _profile(rows, poisson)
    slight = 1e-3 / rows.y.mean()  # it adds a thousandth to the variance
    if profile(slight) <= profile(0.0):
        return replace(poisson, parameters=poisson.parameters + 1)

    def dispersion_at(log: float) -> float:
        return float(np.exp(np.clip(log, *_LOG_DISPERSIONS)))

    best = minimize_scalar(lambda log: -profile(dispersion_at(log)), bracket=(-1.5, -0.5), options={"xtol": 1e-4})
    if not best.success:
        raise FitError("the dispersion of the counts could not be estimated")
    fit = _fit(rows, dispersion_at(best.x))
    return replace(fit, parameters=fit.parameters + 1)


def _side(y: Floats) -> Floats:
    """The likelihood of a zero rises for ever as its mean falls."""
    return np.where(y == 0, -1.0, 0.0)


def _offset(rows: Rows) -> Floats:
    return np.zeros(len(rows.y)) if rows.exposure is None else np.log(rows.exposure)


def _density(dispersion: float, response: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    y, offset, constant = (column.reshape(-1, *[1] * (t.ndim - 1)) for column in response.T)
    log_mean = np.minimum(t + offset, _LARGEST_LOG_MEAN)
    mean = np.exp(log_mean)
    if dispersion == 0:
        return constant + y * log_mean - mean, y - mean, -mean
    excess = dispersion * mean
    value = constant + y * log_mean - (y + 1 / dispersion) * np.log1p(excess)
    return value, (y - mean) / (1 + excess), -mean * (1 + dispersion * y) / (1 + excess) ** 2


def _model(rows: Rows, z: Floats, dispersion: float) -> Model:
    y = rows.y
    if dispersion == 0:
        constant = -special.gammaln(y + 1)
    else:  # the log of the binomial coefficient, in a form that keeps its digits when the dispersion is small
        constant = y * np.log(dispersion) - special.betaln(1 / dispersion, y + 1) - np.log(y + 1 / dispersion)
    return Model(partial(_density, dispersion), _side(y), z, np.column_stack([y, _offset(rows), constant]))


def _profile(rows: Rows, start: CountFit) -> Callable[[float], float]:
    """The greatest log-likelihood at a dispersion. Each search starts where the last one ended."""
    z, back = whiten(rows.x)
    nested = rows.levels.nested
    points = _POINTS[len(nested)][0] if nested else 0
    parameters = np.append(np.linalg.solve(back, start.beta), np.sqrt(start.variances))

    def log_likelihood(dispersion: float) -> float:
        nonlocal parameters
        climb = maximise(_model(rows, z, dispersion).objective(nested, points), parameters, limit=20)
        parameters = climb.parameters
        return climb.at.value

    return log_likelihood


def _fit(rows: Rows, dispersion: float) -> CountFit:
    z, back = whiten(rows.x)
    model, nested, p = _model(rows, z, dispersion), rows.levels.nested, z.shape[1]
    one_rate = z.mean(axis=0) * np.log(rows.y.sum() / np.exp(_offset(rows)).sum())
    if not nested:
        return _fit_single_level(rows, model, back, one_rate, dispersion)
    best = find_maximum(model, rows.x, one_rate, nested, _POINTS[len(nested)])
    return CountFit(
        beta=back @ best.parameters[:p],
        covariance=back @ best.covariance[:p, :p] @ back.T,
        variances=tuple(float(sd**2) for sd in best.parameters[p:]),
        log_likelihood=best.log_likelihood,
        parameters=len(best.parameters),
        convergence=best.convergence,
        quadrature_error=best.quadrature_error,
        influence=best.influence[:, :p] @ back.T,
        units=best.units,
        dispersion=dispersion,
    )


def _fit_single_level(rows: Rows, model: Model, back: Floats, start: Floats, dispersion: float) -> CountFit:
    """By statsmodels, whose covariance is from the expected information, as that of R's glm is."""
    from statsmodels.genmod import families
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    family = families.NegativeBinomial(alpha=dispersion) if dispersion else families.Poisson()
    # Its iterations have no line search, and on very skewed counts can diverge from a poor start.
    objective = model.objective((), 0)
    start = maximise(objective, start).parameters
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", PerfectSeparationWarning)  # raised for any exact fit
        result = GLM(rows.y, model.design, family, offset=_offset(rows)).fit(start_params=start)
    at, covariance = objective(result.params), np.asarray(result.cov_params())
    distance = float(np.sqrt(at.gradient @ covariance @ at.gradient))
    if not (result.converged and distance < 1e-3):
        raise FitError("the fit did not converge: a coefficient cannot be estimated from these data")
    return CountFit(
        beta=back @ result.params,
        covariance=back @ covariance @ back.T,
        variances=(),
        log_likelihood=at.value,
        parameters=len(start),
        convergence=Convergence("iteratively reweighted least squares", result.fit_history["iteration"], distance),
        quadrature_error=0.0,
        influence=at.scores @ covariance @ back.T,
        units=np.arange(len(rows.y)),
        dispersion=dispersion,
    )


def _intercepts_absorb_it(task: Task) -> bool:
    """Between whole clusters, extra variation in the counts only adds to the variance of their intercepts."""
    nested = task.rows.levels.nested
    if not (nested and task.effects):
        return False
    return all(constant_within(task.rows.x[:, column], nested[-1]) for column in task.effects)


def _is_overdispersed(rows: Rows, beta: Floats) -> bool:
    """Whether Pearson's statistic, given each innermost group's total, is clearly and materially above its df."""
    groups = rows.levels.nested[-1] if rows.levels.nested else np.zeros(len(rows.y), dtype=np.intp)
    shares, totals = np.exp(rows.x @ beta + _offset(rows)), np.bincount(groups, rows.y)
    expected = shares * (totals / np.bincount(groups, shares))[groups]
    used = expected > 0
    df = used.sum() - np.count_nonzero(totals) - (len(beta) - 1)
    pearson = np.sum((rows.y[used] - expected[used]) ** 2 / expected[used])
    return bool(df > 0 and pearson > 1.2 * df and special.chdtrc(df, pearson) < 0.01)
