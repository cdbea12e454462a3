"""A two-level model refitted to many resamples of its clusters at once, without going back to the rows.

Its deviance (see `criterion.py`) needs only each cluster's size, means and cross-products about those means.
In a resample, a cluster that was drawn k times counts k times in each of the sums.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from trialbook.stats.design import orthonormalise
from trialbook.stats.groups import group_sums
from trialbook.stats.mixed.optimise import LINE
from trialbook.stats.types import Bools, Codes, Floats

_GOLDEN = (5**0.5 - 1) / 2
_NARROWINGS = 26  # each leaves 62% of the bracket
_NEARLY_ALIASED = 1e-6  # of a column of the basis, whose length in the whole sample is one


@dataclass(frozen=True)
class Refits:
    """One row for each resample. One that is not `sound`, such as by losing a rare category, needs a full fit."""

    beta: Floats
    between: Floats
    residual: Floats
    sound: Bools


class ClusterSums:
    def __init__(self, y: Floats, x: Floats, cluster: Codes, *, reml: bool) -> None:
        self.basis, self.reml = orthonormalise(y, x), reml
        rows = self.basis.rows
        self.sizes = np.bincount(cluster).astype(float)
        means = group_sums(rows, cluster) / self.sizes
        about_means = rows - means[:, cluster]
        # Each cluster's matrix of products is one flat row, so that a resample's total is a single product.
        self.squares = (means[:, None] * means).reshape(-1, len(self.sizes)).T
        self.within = np.vstack([group_sums(about_means * row, cluster) for row in about_means]).T

    def refit(self, times: Floats) -> Refits:
        """`times` (resamples, clusters) is how often each cluster was drawn."""
        basis, columns = self.basis, len(self.basis.rows)
        within = (times @ self.within).reshape(-1, columns, columns)
        totals = within + (times * self.sizes @ self.squares).reshape(within.shape)
        sound = (np.linalg.eigvalsh(totals)[:, 0] > _NEARLY_ALIASED) & (within[:, -1, -1] > _NEARLY_ALIASED)
        within[~sound] = np.eye(columns)  # anything that can be factorised
        n, p = times @ self.sizes, columns - 1
        df = n - p if self.reml else n
        typical_size = self.sizes @ self.sizes / self.sizes.sum()

        def evaluate(u: Floats) -> tuple[Floats, Floats]:
            inflation = 1 + self.sizes * np.sinh(u)[:, None] ** 2 / typical_size
            between = (times * self.sizes / inflation) @ self.squares
            factor = np.asarray(np.linalg.cholesky(within + between.reshape(within.shape)), dtype=np.float64)
            logs = np.log(factor.diagonal(0, 1, 2))
            determinant = logs[:, :-1].sum(axis=1) if self.reml else 0
            return (times * np.log(inflation)).sum(axis=1) + 2 * (determinant + df * logs[:, -1]), factor

        best = _minimise_each(lambda u: evaluate(u)[0])
        factor = evaluate(best)[1]
        coefficients = np.linalg.solve(factor[:, :-1, :-1].mT, factor[:, -1, :-1, None])[..., 0]
        residual = (basis.scale * factor[:, -1, -1]) ** 2 / df
        return Refits(
            beta=basis.ols + basis.scale * coefficients @ basis.to_beta.T,
            between=residual * np.sinh(best) ** 2 / typical_size,
            residual=residual,
            sound=sound & (best < LINE[-2]),
        )


def _minimise_each(deviance: Callable[[Floats], Floats]) -> Floats:
    """For every resample at once: the lowest point of a grid, then a golden-section search between its neighbours."""
    lowest = np.argmin([deviance(np.array([u])) for u in LINE], axis=0)
    low, high = LINE[np.maximum(lowest - 1, 0)], LINE[np.minimum(lowest + 1, len(LINE) - 1)]
    inner = low + _GOLDEN * (high - low)
    at_inner = deviance(inner)
    for _ in range(_NARROWINGS):
        # `inner` is nearer to `high`, which may be either end of the bracket.
        trial = low + _GOLDEN * (inner - low)
        at_trial = deviance(trial)
        is_better = at_trial < at_inner
        low, high = np.where(is_better, low, high), np.where(is_better, inner, trial)
        inner, at_inner = np.where(is_better, trial, inner), np.minimum(at_trial, at_inner)
    return np.asarray(inner)
