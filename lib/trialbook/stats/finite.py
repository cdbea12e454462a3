"""A likelihood model as an estimator, even when a category of some covariate has only one outcome.

That category's coefficient is infinite, and its rows then have likelihood one whatever the other coefficients are.
So the maximum for the rest, the arm among them, is the maximum over the other rows.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from trialbook.stats.design import estimable_columns
from trialbook.stats.likelihood import LikelihoodFit, clustered_covariance
from trialbook.stats.rows import Rows
from trialbook.stats.separation import separating_direction
from trialbook.stats.solving import Solution, Task
from trialbook.stats.types import FitError, Floats, Inference, information_criteria

Fitted = TypeVar("Fitted", bound=LikelihoodFit)

_CERTAIN = 40.0  # log odds at which a risk is 0 or 1 to rounding


@dataclass(frozen=True)
class Finite(Generic[Fitted]):
    """A `model` of the `rows` and columns that remain. The whole model's beta is embed @ beta + offset."""

    model: Fitted
    rows: Rows
    embed: Floats
    offset: Floats
    infinite: tuple[int, ...] = ()  # columns of the whole model that have no estimate


def fit_finite(task: Task, side: Floats, fitter: Callable[[Rows], Fitted]) -> Finite[Fitted]:
    """`side` is as in `likelihood.Model`. Separation that needs an effect or a continuous covariate is a failure."""
    x = task.rows.x
    try:
        return Finite(fitter(task.rows), task.rows, np.eye(x.shape[1]), np.zeros(x.shape[1]))
    except FitError as error:
        if not error.columns:
            raise
        is_effect = np.isin(np.arange(x.shape[1]), task.effects)
        two_valued = ((x == x.min(axis=0)) | (x == x.max(axis=0))).all(axis=0)
        categories = np.flatnonzero(two_valued & ~is_effect)[1:]  # the first is the intercept
        direction, certain = separating_direction(side, x, categories.tolist())
        keep = estimable_columns(x[~certain], is_effect)
        if not certain.any() or certain.all() or not keep[is_effect].all():
            raise
    rest = task.rows.take(~certain, x=x[~certain][:, keep])
    try:
        model = fitter(rest)
    except FitError as error:
        raise FitError(error.reason, tuple(np.flatnonzero(keep)[list(error.columns)].tolist())) from error
    infinite = tuple(i for i in range(1, len(keep)) if direction[i] or not keep[i])
    return Finite(model, rest, np.eye(len(keep))[:, keep], _CERTAIN * direction, infinite)


def likelihood_solution(task: Task, finite: Finite[Fitted], residual: float | None = None) -> Solution:
    """The likelihood's own errors with z, or sandwich errors."""
    model, cluster = finite.model, finite.rows.cluster
    covariance, df = model.covariance, np.inf
    if task.inference == "cr1" and cluster is not None:
        covariance, df = clustered_covariance(model, cluster), float(cluster.max())
    elif task.inference == "hc1":
        covariance = clustered_covariance(model, np.arange(len(finite.rows.y)))
    beta = finite.embed @ model.beta + finite.offset
    parameters = model.parameters + len(beta) - len(model.beta)
    aic, bic = information_criteria(model.log_likelihood, parameters, len(task.rows.y))
    return Solution(
        beta=beta,
        inference=Inference(beta, finite.embed @ covariance @ finite.embed.T, dict.fromkeys(task.wanted, df)),
        between=model.variances,
        residual=residual,
        log_likelihood=model.log_likelihood,
        aic=aic,
        bic=bic,
        convergence=model.convergence,
        infinite=finite.infinite,
        quadrature_error=model.quadrature_error,
    )
