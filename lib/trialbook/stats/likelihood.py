"""Maximum likelihood for the models that quadrature.py integrates: what logistic, Tobit and count fits share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from trialbook.stats.groups import constant_within, group_sums, per_group
from trialbook.stats.newton import Climb, Evaluation, Objective, maximise, with_differenced_hessian
from trialbook.stats.quadrature import Density, likelihood
from trialbook.stats.separation import refuse_separation
from trialbook.stats.types import Codes, Convergence, FitError, Floats

_ZERO_SD = 1e-4  # on the index's scale, where the residual SD is 1 or more
_SMOOTH = 1e-6  # the roughness below which the rule is as good as the integral
_SETTLED = 0.01  # standard errors: a finer rule that moves the estimates less than this is the last
_UNRELIABLE = 0.5  # standard errors
_DIVERGED = "the fit did not converge: a variance or a coefficient cannot be estimated from these data"


@dataclass(frozen=True)
class LikelihoodFit:
    """Coefficients (p,) and their covariance, from the observed information of all the parameters together."""

    beta: Floats
    covariance: Floats
    variances: tuple[float, ...]  # one per level, outermost first
    log_likelihood: float
    parameters: int
    convergence: Convergence
    quadrature_error: float  # how far, in standard errors, the estimates moved between two rules
    influence: Floats = field(repr=False)  # (units, p): each independent unit's share of the error in beta
    units: Codes = field(repr=False)  # (n,): the unit of each row


def clustered_covariance(fit: LikelihoodFit, cluster: Codes) -> Floats:
    """G/(G - 1) H^-1 (sum of s s') H^-1, where s is a cluster's score for every parameter; the block for beta."""
    if not constant_within(cluster, fit.units):
        raise FitError("robust standard errors need clusters that contain the model's outermost level")
    count = int(cluster.max()) + 1
    if count < 2:
        raise FitError("clustered standard errors need at least two clusters")
    totals = group_sums(fit.influence.T, per_group(cluster, fit.units))
    return count / (count - 1) * (totals @ totals.T)


def whiten(x: Floats) -> tuple[Floats, Floats]:
    """z with z'z = nI, and the matrix that turns its coefficients into those of x. Units then cannot matter."""
    if not np.isfinite(x).all():
        raise FitError("a covariate has missing or infinite values")
    if len(x) <= x.shape[1]:
        raise FitError("there are no more rows than coefficients")
    q, r = np.linalg.qr(x)
    root_n = np.sqrt(len(x))
    return np.ascontiguousarray(q * root_n), np.linalg.inv(r) * root_n


@dataclass(frozen=True)
class Model:
    """`side` is 1 or -1 where a row's likelihood rises or falls with its index, and 0 where it is observed exactly.

    Where the density is given `side`, an exact row's outcome is the last column of the design. Its density then carries
    the Jacobian log(gamma[-1]), and that coefficient is one over the scale. A density with a `response` has none.
    """

    density: Density
    side: Floats
    design: Floats
    response: Floats | None = None  # (n, ...): what the density is given in place of `side`

    @property
    def observed(self) -> Floats:
        return self.side if self.response is None else self.response

    def objective(self, nested: Sequence[Codes], points: int) -> Objective:
        integrated = likelihood(self.density, self.observed, self.design, nested, points)
        exact = (self.side == 0).astype(float)
        if self.response is not None or not exact.any():
            return integrated
        counts = np.bincount(nested[0], exact) if nested else exact
        last = self.design.shape[1] - 1

        def with_jacobian(parameters: Floats) -> Evaluation:
            h, size = parameters[last], len(parameters)
            if h <= 0:
                return Evaluation(-np.inf, np.zeros((1, size)), np.zeros((size, size)))
            at = integrated(parameters)
            at.scores[:, last] += counts / h
            at.hessian[last, last] -= counts.sum() / h**2
            return replace(at, value=at.value + counts.sum() * np.log(h))

        return with_jacobian


@dataclass(frozen=True)
class Maximum:
    """(gamma, theta) with their covariance and each unit's influence on them. A zero theta is taken as known."""

    parameters: Floats
    covariance: Floats
    influence: Floats
    units: Codes
    log_likelihood: float
    convergence: Convergence
    quadrature_error: float


def find_maximum(model: Model, x: Floats, start: Floats, nested: Sequence[Codes], rules: Sequence[int]) -> Maximum:
    """Fit with each number of points in `rules` until the estimates settle. `x` is used to name separating columns."""
    _check_levels(nested)
    plain = maximise(model.objective((), 0), start)
    # Separation that passes for convergence leaves an eigenvalue below n times the squared step.
    if not plain.converged or np.linalg.eigvalsh(-plain.at.hessian)[0] < 1e-9 * len(x):
        refuse_separation(model.side, x)
        if not plain.converged:
            raise FitError(_DIVERGED)

    p, kept = len(start), list(range(len(nested)))
    climb, error, method = plain, 0.0, "Newton"
    while kept:
        levels = [nested[k] for k in kept]
        mixed, points, mixed_error = _climb_rules(model, levels, _start(model, plain.parameters, levels), rules)
        if mixed.at.value < plain.at.value:
            kept = []
        elif (positive := np.abs(mixed.parameters[p:]) > _ZERO_SD).all():
            climb, error, method = mixed, mixed_error, f"Newton, {points}-point adaptive quadrature"
            break
        else:
            kept = [k for k, keep in zip(kept, positive, strict=True) if keep]

    embed = np.eye(p + len(nested))[[*range(p), *(p + k for k in kept)]]
    inverse = np.linalg.inv(-climb.at.hessian)
    influence = climb.at.scores @ inverse @ embed
    units = nested[kept[0]] if kept else np.arange(len(x))
    if nested and kept[:1] != [0]:
        influence, units = group_sums(influence.T, per_group(nested[0], units)).T, nested[0]
    record = Convergence(method, climb.iterations, climb.distance)
    return Maximum(climb.parameters @ embed, embed.T @ inverse @ embed, influence, units, climb.at.value, record, error)


def _check_levels(nested: Sequence[Codes]) -> None:
    counts = [int(codes.max()) + 1 for codes in nested]
    if counts and counts[0] < 2:
        raise FitError("a random intercept needs at least two clusters")
    if counts and counts[-1] == len(nested[-1]):
        raise FitError("every cluster has one row, so the variance between clusters cannot be estimated")
    if len(set(counts)) < len(counts):
        raise FitError("two levels group the rows in the same way, so their variances cannot be told apart")


def _start(model: Model, gamma: Floats, nested: Sequence[Codes]) -> Floats:
    """A moment estimate of the variance from the plain fit's cluster scores, shared equally between the levels."""
    _, first, second = model.density(model.observed, model.design @ gamma)
    score, information = np.bincount(nested[-1], first), np.bincount(nested[-1], -second) + 1e-9
    variance = np.clip((np.sum(score**2 / information) - len(score)) / information.sum(), 0.05, 4)
    return np.concatenate([gamma, np.full(len(nested), np.sqrt(variance / len(nested)))])


def _climb_rules(
    model: Model, nested: Sequence[Codes], start: Floats, rules: Sequence[int]
) -> tuple[Climb, int, float]:
    """The fit, the number of points it used and its quadrature error."""
    error, iterations, previous = np.inf, 0, None
    for points in rules:
        objective = model.objective(nested, points)
        climb = maximise(objective, start, limit=40)
        iterations += climb.iterations
        if climb.at.roughness > _SMOOTH:
            # The analytic Hessian is the true integral's, which is no longer the function being maximised.
            climb = maximise(with_differenced_hessian(objective), climb.parameters, limit=15)
            iterations += climb.iterations
        if not climb.converged:
            continue
        start = climb.parameters
        if len(nested) == 1 and climb.at.roughness <= _SMOOTH:
            error = 0.0
        elif previous is not None:
            error = _distance(climb, previous)
        elif len(rules) == 1:
            error = _distance(climb, maximise(model.objective(nested, 4 * points), start, limit=10))
        if error < _SETTLED:
            break
        previous = climb
    if not climb.converged:
        raise FitError(_DIVERGED)
    if error > _UNRELIABLE:
        raise FitError("the variance between clusters is too large for the likelihood to be integrated reliably")
    return replace(climb, iterations=iterations), points, error


def _distance(climb: Climb, other: Climb) -> float:
    shift = other.parameters - climb.parameters
    return float(np.sqrt(shift @ -climb.at.hessian @ shift))
