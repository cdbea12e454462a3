"""Weights that say how much of a population each row stands for. They are not precisions, and their scale is free."""

from __future__ import annotations

import numpy as np

from trialbook.stats.robust import SATURATED
from trialbook.stats.types import Codes, Floats


def variance(values: Floats, weights: Floats | None) -> float:
    """The weighted mean square about the weighted mean, times n / (n - 1), as Stata's `summarize [aweight]`."""
    if weights is None:
        return float(values.var(ddof=1))
    squares = (values - np.average(values, weights=weights)) ** 2
    return float(np.average(squares, weights=weights)) * len(values) / (len(values) - 1)


def effective_size(weights: Floats) -> float:
    """Kish's (sum w)^2 / sum w^2: the number of equal weights that would give as precise a mean."""
    return float(weights.sum() ** 2 / np.sum(weights**2))


def cr2_weighted(
    x: Floats, weights: Floats, residuals: Floats, cluster: Codes, contrasts: Floats
) -> tuple[Floats, list[float]]:
    """Each cluster's adjusted score x_j' W_j A_j e_j (G, p), and the df of each of the contrasts (c, p).

    `x` (n, p) is in a basis where x'Wx = I. The working model is that the errors are independent and alike whatever
    their weights, as in estimatr and clubSandwich. So with H = x x'W, A_j is the inverse root of cluster j's block
    of (I - H)(I - H)' (Pustejovsky and Tipton, 2018). That block differs from I only on the span of x_j and W_j x_j.
    """
    weighted = x * weights[:, None]
    squared = weighted.T @ weighted
    adjusted = np.empty_like(x)  # A_j W_j x_j
    sizes = np.bincount(cluster)
    order, first = np.argsort(cluster, kind="stable"), np.cumsum(sizes) - sizes
    for size in np.unique(sizes):
        rows = order[first[sizes == size, None] + np.arange(size)]
        span, parts = np.linalg.qr(np.concatenate([x[rows], weighted[rows]], axis=2))
        plain, heavy = np.split(parts, 2, axis=2)
        cross = plain @ heavy.swapaxes(1, 2)
        block = np.eye(span.shape[2]) - cross - cross.swapaxes(1, 2) + plain @ squared @ plain.swapaxes(1, 2)
        values, vectors = np.linalg.eigh(block)
        scale = np.where(values > SATURATED, values, np.inf) ** -0.5
        adjusted[rows] = span @ (vectors * scale[:, None, :]) @ vectors.swapaxes(1, 2) @ heavy

    def by_cluster(values: Floats) -> Floats:
        return np.add.reduceat(values[order], first, axis=0)

    df, root = [], np.linalg.cholesky(squared)
    for contrast in contrasts:
        a = (adjusted @ contrast)[:, None]
        taken = np.linalg.solve(root, by_cluster(weighted * a).T).T
        df.append(_df(by_cluster(a**2)[:, 0], by_cluster(x * a) @ root - taken, taken))
    return by_cluster(adjusted * residuals[:, None]), df


def _df(own: Floats, added: Floats, taken: Floats) -> float:
    """tr(P)^2 / tr(P^2), for P = diag(own) + added added' - taken taken', without forming P."""
    shared = np.sum(added**2, axis=1) - np.sum(taken**2, axis=1)
    squares = np.sum((added.T @ added) ** 2) + np.sum((taken.T @ taken) ** 2) - 2 * np.sum((added.T @ taken) ** 2)
    return float(np.sum(own + shared) ** 2 / (np.sum((own + shared) ** 2) + squares - np.sum(shared**2)))
