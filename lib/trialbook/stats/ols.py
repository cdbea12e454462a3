"""Least squares, ordinary or weighted, with classical, robust or clustered standard errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from trialbook.stats.design import Basis, orthonormalise
from trialbook.stats.groups import count_with_blocks, within_blocks
from trialbook.stats.robust import bell_mccaffrey, cr2_least_squares, require_variation
from trialbook.stats.solving import Solution, Task
from trialbook.stats.types import Codes, FitError, Floats, Inference, information_criteria
from trialbook.stats.weighted import cr2_weighted


@dataclass(frozen=True)
class OlsFit:
    """`parameters` counts the residual variance, as R's `AIC` does, so that criteria compare with ML mixed fits."""

    inference: Inference
    residual: float  # variance, on n - p df
    log_likelihood: float
    parameters: int
    aic: float
    bic: float


def solve(task: Task) -> Solution:
    rows = task.rows
    if not task.wanted:
        beta, residual = least_squares(rows.y, rows.x, rows.weights, rows.blocks)
        return Solution(beta=beta, inference=None, between=(), residual=residual)
    method = "classical" if task.inference == "normal" else task.inference
    assert method in ("cr1", "cr2", "hc1", "classical")
    model = fit_ols(rows.y, rows.x, task.wanted, method, rows.cluster, rows.weights, rows.blocks)
    inference = model.inference
    if task.inference == "normal":
        inference = replace(inference, df=dict.fromkeys(task.wanted, np.inf))
    return Solution(
        beta=inference.beta,
        inference=inference,
        between=(),
        residual=model.residual,
        log_likelihood=model.log_likelihood,
        aic=model.aic,
        bic=model.bic,
    )


def weighted_basis(y: Floats, x: Floats, weights: Floats | None, blocks: Codes | None = None) -> Basis:
    return orthonormalise(as_fitted(y, weights, blocks), as_fitted(x, weights, blocks))


def as_fitted(values: Floats, weights: Floats | None, blocks: Codes | None) -> Floats:
    """Each row within its block, times the root of its weight. The weights are first scaled to average one."""
    values = within_blocks(values, blocks, weights)
    if weights is None:
        return values
    return np.asarray((values.T * np.sqrt(weights / weights.mean())).T)


def coefficient_count(x: Floats, blocks: Codes | None) -> int:
    """Refuses a model that leaves no residual degrees of freedom."""
    count = count_with_blocks(x, blocks)
    if len(x) <= count:
        raise FitError("there are too few rows for the coefficients")
    return count


def least_squares(
    y: Floats, x: Floats, weights: Floats | None = None, blocks: Codes | None = None
) -> tuple[Floats, float]:
    """The coefficients and residual variance alone, for resampling."""
    basis = weighted_basis(y, x, weights, blocks)
    return basis.ols, basis.scale**2 / (len(y) - coefficient_count(x, blocks))


def fit_ols(
    y: Floats,
    x: Floats,
    columns: Sequence[int],
    method: Literal["cr1", "cr2", "hc1", "classical"],
    cluster: Codes | None,
    weights: Floats | None = None,
    blocks: Codes | None = None,
) -> OlsFit:
    """Least squares, with the df of the coefficients in `columns`, as estimatr's `lm_robust`.

    `cr1` has Stata's scaling G / (G - 1) x (n - 1) / (n - p), and G - 1 df. `cr2` has Bell and McCaffrey's df.
    Without a cluster each row is its own, which makes them HC1 and HC2. `hc1` and `classical` ignore `cluster`.

    Each of the `blocks` has an intercept of its own, and x's is their mean. For `cr2` each must lie within a cluster:
    they then change no other coefficient's variance or df (Pustejovsky and Tipton 2018, theorem 2).
    """
    basis = weighted_basis(y, x, weights, blocks)
    basis.require_residual()
    n, p = len(y), coefficient_count(x, blocks)
    if method in ("hc1", "classical"):
        cluster = None
    if cluster is not None and cluster.max() < 1:
        raise FitError("clustered standard errors need at least two clusters")
    residual = basis.scale**2 / (n - p)
    if method == "cr2":
        (scores,), dfs = cr2_scores(basis, [basis.residual], columns, cluster, weights)
        inner = scores.T @ scores
    else:
        dfs = [float(n - p if cluster is None else cluster.max())] * len(columns)
        inner = np.eye(len(basis.q)) / (n - p) if method == "classical" else _sandwich(basis, cluster, p)
    covariance = basis.scale**2 * basis.to_beta @ inner @ basis.to_beta.T
    require_variation(covariance, residual * basis.to_beta @ basis.to_beta.T, columns)
    df = dict(zip(columns, dfs, strict=True))
    deviance = n * (1 + math.log(2 * math.pi / n) + 2 * math.log(basis.scale))
    if weights is not None:
        deviance -= float(np.log(weights / weights.mean()).sum())
    aic, bic = information_criteria(-deviance / 2, p + 1, n)
    return OlsFit(
        inference=Inference(basis.ols, covariance, df),
        residual=residual,
        log_likelihood=-deviance / 2,
        parameters=p + 1,
        aic=aic,
        bic=bic,
    )


def cr2_scores(
    basis: Basis, residuals: Sequence[Floats], columns: Sequence[int], cluster: Codes | None, weights: Floats | None
) -> tuple[list[Floats], list[float]]:
    """For each outcome's residuals on this basis, each cluster's adjusted score (G, p); and each column's df."""
    units = np.arange(len(basis.residual)) if cluster is None else cluster
    contrasts = basis.to_beta[list(columns)]
    contrasts = contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):  # a column with no variation between units has no df, and is then refused
        if weights is None:
            scores, own, shared = cr2_least_squares(basis.q.T, np.transpose(residuals), units, contrasts)
            return list(scores.transpose(2, 0, 1)), list(map(bell_mccaffrey, own, shared))
        roots = np.sqrt(weights / weights.mean())
        each = [cr2_weighted(basis.q.T / roots[:, None], roots**2, e / roots, units, contrasts) for e in residuals]
        return [scores for scores, _ in each], each[0][1]


def _sandwich(basis: Basis, cluster: Codes | None, coefficients: int) -> Floats:
    """With Stata's scaling. In an orthonormal basis the bread is the identity."""
    from statsmodels.stats.sandwich_covariance import cov_cluster, cov_white_simple

    columns, n = basis.q.shape
    parts = ((basis.q * basis.residual).T, np.eye(columns))
    covariance = cov_white_simple(parts) if cluster is None else cov_cluster(parts, cluster)
    return np.asarray(covariance * (n - columns) / (n - coefficients))  # statsmodels counts no absorbed blocks
