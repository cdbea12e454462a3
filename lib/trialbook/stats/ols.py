"""Least squares, ordinary or weighted, with classical, robust or clustered standard errors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from trialbook.stats.design import Basis, orthonormalise
from trialbook.stats.groups import within_blocks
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
    """Each row is multiplied by the root of its weight. The weights are first scaled to average one."""
    y, x = within_blocks(y, blocks, weights), within_blocks(x, blocks, weights)
    if weights is None:
        return orthonormalise(y, x)
    roots = np.sqrt(weights / weights.mean())
    return orthonormalise(y * roots, x * roots[:, None])


def coefficient_count(x: Floats, blocks: Codes | None) -> int:
    """With one for each block after the first."""
    count: int = x.shape[1] if blocks is None else x.shape[1] + int(blocks.max())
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
        scores, dfs = _cr2(basis, columns, np.arange(n) if cluster is None else cluster, weights)
        inner = scores.T @ scores
    else:
        dfs = [float(n - p if cluster is None else cluster.max())] * len(columns)
        # statsmodels counts only the columns that it is given.
        inner = _covariance(basis.residual, basis.q.T, method == "classical", cluster) * (n - x.shape[1]) / (n - p)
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


def _cr2(basis: Basis, columns: Sequence[int], units: Codes, weights: Floats | None) -> tuple[Floats, list[float]]:
    """Each unit's adjusted score, and the df of each column."""
    contrasts = basis.to_beta[list(columns)]
    contrasts = contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True)
    with np.errstate(invalid="ignore"):  # a column with no variation between units has no df, and is then refused
        if weights is None:
            scores, own, shared = cr2_least_squares(basis.q.T, basis.residual, units, contrasts)
            return scores, list(map(bell_mccaffrey, own, shared))
        roots = np.sqrt(weights / weights.mean())
        return cr2_weighted(basis.q.T / roots[:, None], roots**2, basis.residual / roots, units, contrasts)


def _covariance(y: Floats, q: Floats, classical: bool, cluster: Codes | None) -> Floats:
    """statsmodels is given the orthonormal basis, as its pseudo-inverse would drop a column in extreme units."""
    from statsmodels.regression.linear_model import OLS

    model = OLS(y, q, hasconst=True)
    if cluster is None:
        result = model.fit(cov_type="nonrobust" if classical else "HC1")
    else:
        result = model.fit(cov_type="cluster", cov_kwds={"groups": cluster})
    return np.asarray(result.cov_params())
