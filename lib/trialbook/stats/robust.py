"""What cluster-robust variances share, and CR2 for least squares."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from trialbook.stats.types import Codes, FitError, Floats

NO_VARIATION = "the robust standard error is zero: too few clusters or rows vary around the estimate"
SATURATED = 1e-9  # a leverage this close to one is one: the cluster has a fixed effect of its own


def bell_mccaffrey(own: Floats, shared: Floats) -> float:
    """The df tr(P)^2 / tr(P^2) of a CR2 variance, for P = diag(own) - shared shared', without forming P.

    P (G, G) is the covariance of the clusters' adjusted scores under the working model (Bell and McCaffrey 2002).
    """
    lengths = np.einsum("gp,gp->g", shared, shared)
    # Clusters of very high leverage are paired one by one, where the short cut would cancel to nothing.
    large = lengths > 100 * np.abs(own - lengths)
    rest, pairs = shared[~large], shared[large] @ shared[large].T
    np.fill_diagonal(pairs, 0.0)
    gram = rest.T @ rest
    between = (gram**2).sum() - (lengths[~large] ** 2).sum() + 2 * (shared[large] @ gram * shared[large]).sum()
    return float((own - lengths).sum() ** 2 / (((own - lengths) ** 2).sum() + between + (pairs**2).sum()))


def cr2_least_squares(q: Floats, residuals: Floats, cluster: Codes, contrasts: Floats) -> tuple[Floats, Floats, Floats]:
    """Each cluster's score q_j' A_j e_j, and `bell_mccaffrey`'s arguments for each of the contrasts (c, p).

    `q` (n, p) is orthonormal, `residuals` (n, k) are those of k outcomes, and the scores are (G, p, k).
    A_j = (I - q_j q_j')^(-1/2), a pseudo-inverse as in Pustejovsky and Tipton (2018).
    Since A_j q_j = q_j (I - q_j' q_j)^(-1/2), only the smaller of the two matrices is ever decomposed.
    """
    p, sizes = q.shape[1], np.bincount(cluster)
    rows = np.column_stack([q, residuals]).take(np.argsort(cluster, kind="stable"), axis=0)
    first = np.cumsum(sizes) - sizes
    scores = np.empty((len(sizes), p, residuals.shape[1]))
    own, shared = np.empty((len(contrasts), len(sizes))), np.empty((len(contrasts), len(sizes), p))

    for batch in _in_batches(np.flatnonzero(sizes >= p), cells_each=p * p):
        blocks = (rows[start : start + size] for start, size in zip(first[batch], sizes[batch], strict=True))
        products = np.array([block[:, :p].T @ block for block in blocks])
        leverage, root = products[..., :p], _inverse_root(products[..., :p])
        scores[batch] = root @ products[..., p:]
        turned = root @ contrasts.T
        pulled = leverage @ turned
        own[:, batch], shared[:, batch] = (turned * pulled).sum(axis=1).T, pulled.transpose(2, 0, 1)

    for size in np.unique(sizes[sizes < p]):
        for batch in _in_batches(np.flatnonzero(sizes == size), cells_each=size * p):
            block, errors = np.split(rows[first[batch, None] + np.arange(size)], [p], axis=2)
            adjusted = _inverse_root(block @ block.mT) @ block
            scores[batch] = adjusted.mT @ errors
            weights = adjusted @ contrasts.T
            own[:, batch], shared[:, batch] = (weights**2).sum(axis=1).T, (weights.mT @ block).swapaxes(0, 1)
    return scores, own, shared


def _in_batches(clusters: Codes, cells_each: int) -> Iterator[Codes]:
    """So that memory does not grow with the number of clusters."""
    step = max(1, 2_000_000 // cells_each)
    return (clusters[start : start + step] for start in range(0, len(clusters), step))


def require_variation(robust: Floats, model_based: Floats, columns: Sequence[int]) -> None:
    """Refuse a robust variance that is only rounding error, as when each arm is a single cluster."""
    empty = tuple(column for column in columns if not robust[column, column] > 1e-14 * model_based[column, column])
    if empty:
        raise FitError(NO_VARIATION, empty)


def _inverse_root(leverage: Floats) -> Floats:
    values, vectors = np.linalg.eigh(leverage)
    scale = np.where(1 - values > SATURATED, 1 - values, np.inf) ** -0.5
    return np.asarray((vectors * scale[:, None, :]) @ vectors.swapaxes(1, 2))
