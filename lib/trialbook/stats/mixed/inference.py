"""Standard errors and degrees of freedom for a linear mixed model's coefficients."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from trialbook.stats.groups import constant_within, group_sums
from trialbook.stats.mixed.fit import MixedFit, Solution
from trialbook.stats.mixed.optimise import STEP, derivatives, stencil
from trialbook.stats.mixed.rows import level_ratios, residual_ratios, slope_ratios, solve
from trialbook.stats.robust import SATURATED, bell_mccaffrey, require_variation
from trialbook.stats.types import Codes, FitError, Floats, Inference


def mixed_inference(
    fit: MixedFit,
    columns: Sequence[int],
    method: Literal["satterthwaite", "normal", "cr1", "cr2"],
    cluster: Codes | None = None,
) -> Inference:
    """The covariance of the coefficients, and the df of those in `columns`.

    `cr1` and `cr2` are clubSandwich's, by default on the outermost nested level. `cr1` scales the sandwich by
    G / (G - 1) and has G - 1 df.
    """
    solution = fit.solution
    basis, structure = solution.criterion.basis, solution.criterion.structure
    contrasts = basis.to_beta[list(columns)]
    contrasts = contrasts / np.linalg.norm(contrasts, axis=1, keepdims=True)
    _require_replication(solution, columns, contrasts)
    if method == "normal":
        return Inference(fit.beta, fit.covariance, dict.fromkeys(columns, math.inf))
    if method == "satterthwaite":
        return Inference(fit.beta, fit.covariance, dict(zip(columns, _satterthwaite(solution, contrasts), strict=True)))
    if structure.levels.crossed:
        raise FitError("clustered standard errors need nested levels, and this model has a crossed one")
    outermost = structure.levels.nested[0]
    cluster = outermost if cluster is None else cluster
    if not constant_within(cluster, outermost):
        raise FitError("clustered standard errors need clusters that contain the model's outermost level")
    if cluster.max() < 1:
        raise FitError("clustered standard errors need at least two clusters")
    if method == "cr2" and cluster.max() < outermost.max() and not structure.intercepts_only:
        raise FitError("with a slope or arm-specific variances, CR2 must cluster on the outermost level")
    if method == "cr1":
        weighted = solve(solution, solution.marginal_residuals())
        scores = group_sums(basis.q * weighted, cluster).T @ solution.root.T
        scores *= math.sqrt(len(scores) / (len(scores) - 1))
    else:
        scores, own, shared = _cr2(solution, contrasts @ solution.root.T, cluster)
    influence = basis.scale * scores @ solution.root @ basis.to_beta.T
    covariance = influence.T @ influence
    require_variation(covariance, fit.covariance, columns)
    df = [len(scores) - 1.0] * len(columns) if method == "cr1" else list(map(bell_mccaffrey, own, shared))
    return Inference(fit.beta, covariance, dict(zip(columns, df, strict=True)))


def _require_replication(solution: Solution, columns: Sequence[int], contrasts: Floats) -> None:
    """Refuse a comparison between groups whose variance the fixed effects have used up."""
    basis, structure = solution.criterion.basis, solution.criterion.structure
    for level in structure.absorbed:
        sums = group_sums(contrasts @ basis.q, structure.levels.all[level])
        between = (sums**2 / structure.counts[level]).sum(axis=1)
        blamed = tuple(column for column, share in zip(columns, between, strict=True) if share > 1e-10)
        if blamed:
            raise FitError("there are too few clusters: the model's terms leave no variation between them", blamed)


def _satterthwaite(solution: Solution, contrasts: Floats) -> list[float]:
    """df = 2 / Var(log v), for v a contrast's variance, by the delta method on the observed information (lmerTest).

    With the residual variance profiled out, Var(log v) = 2 / d + 2 g' H^-1 g: d is the residual df, H the Hessian of
    the profiled deviance and g the gradient of log v. A variance at zero has no gradient, so it counts as known.
    """
    criterion, size, p = solution.criterion, len(solution.at), contrasts.shape[1]
    ratios = criterion.structure.ratios(solution.at + stencil(size))
    count = len(ratios.levels)
    step = count if criterion.means.size + criterion.within.size < 100_000 else 1
    deviances, logs = np.empty(count), np.empty((count, len(contrasts)))
    for start in range(0, count, step):
        points = slice(start, start + step)
        deviances[points], factor = criterion.evaluate(ratios.take(points))
        spread = np.linalg.solve(factor[:, -p - 1 : -1, -p - 1 : -1], contrasts.T[None])
        logs[points] = np.log((spread**2).sum(axis=1) * factor[:, -1, -1:] ** 2)
    curvatures, axes = np.linalg.eigh(derivatives(deviances, size)[1])
    known = curvatures > max(1e-6, 2 * criterion.noise / STEP**2)
    gradients = [derivatives(log, size)[0] @ axes[:, known] for log in logs.T]
    return [1 / (1 / criterion.df + float((gradient**2 / curvatures[known]).sum())) for gradient in gradients]


def _cr2(solution: Solution, contrasts: Floats, cluster: Codes) -> tuple[Floats, Floats, Floats]:
    """Adjusted scores x_j' V_j^-1 A_j e_j and `bell_mccaffrey`'s arguments, in a basis where x' V^-1 x = I.

    A_j = D (D (V_j - x_j x_j') D)^(-1/2) D with D = V_j^(1/2) (Pustejovsky and Tipton 2018). Rotating a cluster's
    rows changes nothing, so it is first reduced to its innermost groups' means and a QR factor of the rest.
    """
    basis, structure = solution.criterion.basis, solution.criterion.structure
    nested, p = structure.levels.nested, len(solution.root)
    slope = np.zeros((0, len(nested[0]))) if structure.slope is None else structure.slope
    residuals = solution.marginal_residuals()
    roots = np.sqrt(structure.counts[len(nested) - 1])
    of_slope, of_x, of_residuals = (group_sums(part, nested[-1]) for part in (slope, basis.q, residuals[None]))
    means = (np.vstack([*of_slope, solution.root @ of_x, of_residuals]) / roots**2).T
    ratios, residual = [level_ratios(solution, i) for i in range(len(nested))], residual_ratios(solution)
    members = np.split(np.argsort(cluster, kind="stable"), np.cumsum(np.bincount(cluster))[:-1])
    scores = np.empty((len(members), p))
    own, shared = np.empty((len(contrasts), len(members))), np.empty((len(contrasts), len(members), p))
    for j, rows in enumerate(members):
        leaves, first = np.unique(nested[-1][rows], return_index=True)
        columns = np.vstack([slope[:, rows], solution.root @ basis.q[:, rows], residuals[rows]])
        deviations = np.linalg.qr(columns.T - means[nested[-1][rows]], mode="r")
        block, ones = np.vstack([roots[leaves, None] * means[leaves], deviations]), roots[leaves]
        v = residual[rows[0]] * np.eye(len(block))
        for level, ratio in zip(nested, ratios, strict=True):
            codes = level[rows[first]]
            v[: len(ones), : len(ones)] += (codes[:, None] == codes) * np.outer(ones * ratio[codes], ones)
        if len(slope):
            z = np.column_stack([np.concatenate([ones, np.zeros(len(deviations))]), block[:, : len(slope)]])
            v += z @ slope_ratios(solution) @ z.T
        variances, axes = np.linalg.eigh(v)
        sds = np.sqrt(variances)[:, None]
        whitened = axes.T @ block[:, len(slope) :] / sds
        x, e = whitened[:, :-1], whitened[:, -1]
        # The matrix under the root is F F' with F = V (I - x x')^(1/2); F's singular values keep more digits.
        left, directions = np.linalg.eigh(np.eye(len(x)) - x @ x.T)
        kept = left > SATURATED
        u, singular, _ = np.linalg.svd(sds**2 * directions[:, kept] * np.sqrt(left[kept]), full_matrices=False)
        adjusted = sds**2 * ((u / singular) @ (u.T @ x))
        weights = adjusted @ contrasts.T
        scores[j], own[:, j], shared[:, j] = e @ adjusted, (weights**2).sum(axis=0), weights.T @ x
    return scores, own, shared
