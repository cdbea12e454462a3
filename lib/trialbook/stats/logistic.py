"""Logistic regression with up to two nested random intercepts, and the risks that it implies."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from trialbook.stats import conditional
from trialbook.stats.finite import fit_finite, likelihood_solution
from trialbook.stats.likelihood import LikelihoodFit, Model, find_maximum, whiten
from trialbook.stats.separation import refuse_separation
from trialbook.stats.solving import Risks, Solution, Task
from trialbook.stats.types import FitError, Floats, Levels

_ONE_LEVEL = (25,)
_TWO_LEVELS = (7, 13, 25, 45)


@dataclass(frozen=True)
class LogisticFit(LikelihoodFit):
    """`beta` and `variances` are on the log odds scale."""

    joint_covariance: Floats = field(repr=False)  # of beta and the sum of the variances, which comes last


def solve(task: Task) -> Solution:
    if task.rows.blocks is not None:
        return conditional.solve(task)
    finite = fit_finite(task, 2 * task.rows.y - 1, lambda rows: fit_logistic(rows.y, rows.x, rows.levels))
    solution = likelihood_solution(task, finite)
    embed = np.pad(finite.embed, (0, 1))
    embed[-1, -1] = 1  # the sum of the variances
    whole = replace(finite.model, beta=solution.beta, joint_covariance=embed @ finite.model.joint_covariance @ embed.T)
    assert solution.inference is not None
    sandwich = None if task.inference == "normal" else solution.inference.covariance
    return replace(solution, risks=partial(marginal_risks, whole, covariance=sandwich))


def _density(side: Floats, t: Floats) -> tuple[Floats, Floats, Floats]:
    sign = side.reshape(-1, *[1] * (t.ndim - 1))
    odds_against = np.exp(np.minimum(t * -sign, 600))
    chance = 1 / (1 + odds_against)
    miss = odds_against * chance
    return np.log(chance), miss * sign, -miss * chance


def fit_logistic(y: Floats, x: Floats, levels: Levels) -> LogisticFit:
    """Maximum likelihood for logit P(y = 1) = x'beta + a normal intercept for each nested level.

    One level uses 25-point adaptive Gauss-Hermite quadrature, as lme4's glmer does with nAGQ = 25. Two levels use
    nested adaptive rules, with more points until the estimates settle.
    """
    if levels.crossed:
        raise FitError("a logistic model cannot have crossed random intercepts")
    if len(levels.nested) > 2:
        raise FitError("a logistic model can have at most two nested random intercepts")
    if not np.isin(y, (0, 1)).all():
        raise FitError("a logistic model needs an outcome of 0s and 1s")
    z, back = whiten(x)
    if y.min() == y.max():
        raise FitError("the outcome is the same in every row")
    side, p = 2.0 * y - 1, x.shape[1]
    if levels.nested:
        sizes, events = np.bincount(levels.nested[-1]), np.bincount(levels.nested[-1], y)
        if sizes.max() > 1 and ((events == 0) | (events == sizes)).all():
            refuse_separation(side, x)
            raise FitError("the outcome never varies within a cluster, so the variance between clusters is infinite")

    rules = _TWO_LEVELS if len(levels.nested) == 2 else _ONE_LEVEL
    best = find_maximum(Model(_density, side, z), x, np.zeros(p), levels.nested, rules)
    theta = best.parameters[p:]
    jacobian = np.zeros((p + 1, len(best.parameters)))
    jacobian[:p, :p], jacobian[p, p:] = back, 2 * theta
    joint = jacobian @ best.covariance @ jacobian.T
    return LogisticFit(
        beta=back @ best.parameters[:p],
        covariance=joint[:p, :p],
        variances=tuple(float(t**2) for t in theta),
        log_likelihood=best.log_likelihood,
        parameters=len(best.parameters),
        convergence=best.convergence,
        quadrature_error=best.quadrature_error,
        influence=best.influence @ jacobian[:p].T,
        units=best.units,
        joint_covariance=joint,
    )


def marginal_risks(fit: LogisticFit, x_arm: Floats, x_versus: Floats, covariance: Floats | None = None) -> Risks:
    """Risk = the mean over rows of E[expit(x'beta + u)], u ~ N(0, the sum of the variances), under each design.

    Standard errors are by the delta method with the covariates held fixed. They allow for the variances having been
    estimated, unless a `covariance` of beta is given to use instead of the fit's.
    """
    joint = fit.joint_covariance if covariance is None else np.pad(covariance, (0, 1))
    (arm, d_arm), (versus, d_versus) = _risk(fit, x_arm), _risk(fit, x_versus)

    def se(gradient: Floats) -> float:
        return float(np.sqrt(np.abs(gradient @ joint @ gradient)))

    return Risks(arm, versus, arm - versus, se(d_arm - d_versus), arm / versus, se(d_arm / arm - d_versus / versus))


def _risk(fit: LogisticFit, x: Floats) -> tuple[float, Floats]:
    """The risk and its gradient in (beta, variance); the slope in a normal variance is half the mean curvature."""
    sd, index = np.sqrt(sum(fit.variances)), x @ fit.beta
    # The trapezoid rule at this spacing is exact to about 1e-12 at any variance, which no fixed Gauss rule is.
    nodes = np.linspace(-8, 8, 1 + int(28 * max(sd, 1))) if sd else np.zeros(1)
    weights = np.exp(-(nodes**2) / 2)
    risk, slope, curvature = 0.0, np.zeros(len(x)), 0.0
    for node, weight in zip(nodes, weights / weights.sum() / len(x), strict=True):
        chance = np.exp(-np.logaddexp(0, -index - sd * node))
        change = weight * chance * (1 - chance)
        risk, slope, curvature = risk + weight * chance.sum(), slope + change, curvature + change @ (1 - 2 * chance)
    return float(risk), np.append(slope @ x, curvature / 2)
