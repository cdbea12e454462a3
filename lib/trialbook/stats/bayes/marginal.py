"""One outcome's likelihood with every coefficient and random effect integrated out, for many variances at once.

One chain of nested levels is eliminated group by group. With r a level's variance over the residual variance, a group
whose rows have weight m and weighted sums s takes r s s' / (1 + r m) from the cross-products, adds log(1 + r m) to the
log determinant, and passes m and s, both over 1 + r m, to the group above (Sherman-Morrison). The effects of any other
level join the coefficients, and one Cholesky factor integrates them all.
"""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from trialbook.stats.bayes.priors import Standardised
from trialbook.stats.groups import Groups
from trialbook.stats.types import Floats, Levels

_BATCH_CELLS = 200_000  # keeps a batch in the processor's cache


class Marginal:
    """Every `sds` is (draws, L + 1), in standard units: the SDs of `levels.all`, then of the residual."""

    def __init__(self, data: Standardised, levels: Levels) -> None:
        self.n, self.p = data.x.shape
        self.groups = [Groups(codes) for codes in levels.all]
        chains = [list(range(len(levels.nested)))[::-1], *([i] for i in range(len(levels.nested), len(self.groups)))]
        self._chain = max(chains, key=lambda chain: sum(self.groups[i].count for i in chain))  # innermost first
        self._others = [i for i in range(len(self.groups)) if i not in self._chain]
        self._owners = np.repeat(np.array(self._others, dtype=np.intp), [self.groups[i].count for i in self._others])
        self._parents = [self.groups[inner].within(self.groups[outer]) for inner, outer in pairwise(self._chain)]

        # Columns: the other levels' indicators, then x, then y.
        columns = np.vstack([data.x.T, data.y])
        sums = [self._sums(columns, self.groups[i]) for i in self._others]
        plain = np.vstack([*(self.groups[i].sum(columns).T for i in self._others), columns @ columns.T])
        self._products = np.hstack([*sums, plain])
        self._products += np.diag(1e-13 * self._products.diagonal())  # stays positive definite at absurd variances
        self._inner = self._sums(columns, self.groups[self._chain[0]]) if self._chain else np.empty((0, 0))
        if self._chain:
            self._pool_by_size()
        shifted = np.column_stack([np.eye(self.p), data.prior_mean])
        self._prior = shifted.T @ data.prior_precision @ shifted

    def _pool_by_size(self) -> None:
        """Innermost groups of one size are treated alike, so their sums can be added up once and for all."""
        self._sizes, kinds, self._counts = np.unique(
            self.groups[self._chain[0]].sizes, return_inverse=True, return_counts=True
        )
        members = [kinds == kind for kind in range(len(self._sizes))]
        self._squares = np.array([self._inner[:, own] @ self._inner[:, own].T for own in members])
        if self._parents:
            self._passed = np.array([self._parents[0].sum(self._inner * own) for own in members])
            self._passed_weights = self._sizes[:, None] * self._parents[0].sum(np.array(members, dtype=float))

    def _sums(self, columns: Floats, groups: Groups) -> Floats:
        """(all columns, groups): for an indicator, its count in each group."""
        counts = [
            np.bincount(other.codes * groups.count + groups.codes, minlength=other.count * groups.count).reshape(
                other.count, groups.count
            )
            for other in (self.groups[i] for i in self._others)
        ]
        return np.vstack([*counts, groups.sum(columns)])

    def _batches(self, count: int, groups: int = 0) -> Iterator[slice]:
        width = len(self._products)
        above = self._parents[0].count if self._parents else 0
        size = max(1, _BATCH_CELLS // max(groups, width * max(width, above)))
        return (slice(start, start + size) for start in range(0, count, size))

    def _climb(self, sums: Floats, weights: Floats, sds: Floats, first: int) -> Iterator[tuple[Floats, Floats, Floats]]:
        """For each eliminated level from step `first` outwards: its groups' sums, 1 / (1 + r m) and r / (1 + r m)."""
        for step in range(first, len(self._chain)):
            ratio = (sds[:, self._chain[step], None] / sds[:, -1:]) ** 2
            kept = 1 / (1 + ratio * weights)
            yield sums, kept, ratio * kept
            if step < len(self._parents):
                sums, weights = self._parents[step].sum(sums * kept[:, None]), self._parents[step].sum(weights * kept)

    def _factor(self, sds: Floats) -> tuple[Floats, Floats]:
        """The Cholesky factor of the coefficients' precision bordered by y, and the rest of the log determinant."""
        q = len(self._owners)
        products = np.repeat(self._products[None], len(sds), axis=0)
        log_det = 2 * self.n * np.log(sds[:, -1]) + 2 * np.log(sds[:, self._owners]).sum(axis=1)
        if self._chain:
            ratio = (sds[:, self._chain[0], None] / sds[:, -1:]) ** 2
            by_size = 1 / (1 + ratio * self._sizes)
            products -= np.tensordot(ratio * by_size, self._squares, axes=1)
            log_det -= np.log(by_size) @ self._counts
        if self._parents:
            passed = np.tensordot(by_size, self._passed, axes=1)
            for sums, kept, taken in self._climb(passed, by_size @ self._passed_weights, sds, 1):
                products -= (sums * taken[:, None]) @ sums.mT
                log_det -= np.log(kept).sum(axis=1)
        products /= sds[:, -1, None, None] ** 2
        products[:, q:, q:] += self._prior
        products[:, range(q), range(q)] += sds[:, self._owners] ** -2.0
        return np.linalg.cholesky(products).astype(float, copy=False), log_det

    def log_likelihood(self, sds: Floats) -> Floats:
        """log p(y | sds), up to a constant."""
        values = np.empty(len(sds))
        for batch in self._batches(len(sds)):
            factor, log_det = self._factor(sds[batch])
            pivots = factor.diagonal(axis1=1, axis2=2)
            values[batch] = -0.5 * (log_det + pivots[:, -1] ** 2) - np.log(pivots[:, :-1]).sum(axis=1)
        return values

    def coefficients(self, sds: Floats, rng: np.random.Generator) -> Floats:
        """(draws, p): one exact draw given each row of `sds`."""
        q, draws = len(self._owners), rng.standard_normal((len(sds), self.p))
        for batch in self._batches(len(sds)):
            factor = self._factor(sds[batch])[0][:, q:, q:]
            draws[batch] = _back_solve(factor[:, :-1, :-1], factor[:, -1, :-1] + draws[batch])
        return draws

    def effects(self, sds: Floats, coefficients: Floats, rng: np.random.Generator) -> list[Floats]:
        """Per level, (draws, groups): one exact draw given each row of `sds` and `coefficients`."""
        q, effects = len(self._owners), [np.empty((len(sds), groups.count)) for groups in self.groups]
        if not effects:
            return effects
        for batch in self._batches(len(sds), self._inner.shape[1]):
            sd = sds[batch]
            contrast = np.column_stack([-coefficients[batch], np.ones(len(sd))])  # y - x b
            if q:
                factor = self._factor(sd)[0]
                centre = (contrast[:, None] @ factor[:, q:, :q])[:, 0]
                others = _back_solve(factor[:, :q, :q], centre + rng.standard_normal(centre.shape))
                for level in self._others:
                    effects[level][batch] = others[:, self._owners == level]
                contrast = np.hstack([-others, contrast])

            steps = list(self._climb((contrast @ self._inner)[:, None], self.groups[self._chain[0]].sizes, sd, 0))
            above = np.zeros((len(sd), 1))
            for step, (sums, kept, taken) in reversed(list(enumerate(steps))):
                noise = sd[:, -1:] * np.sqrt(taken) * rng.standard_normal(kept.shape)
                effect = taken * sums[:, 0] - (1 - kept) * above + noise
                effects[self._chain[step]][batch] = effect
                if step:
                    above = self._parents[step - 1].spread(above + effect)
        return effects


def _back_solve(lower: Floats, right: Floats) -> Floats:
    """Solve L' b = right for a stack of lower triangles; NumPy has no stacked triangular solver."""
    solution = right.copy()
    for j in reversed(range(right.shape[-1])):
        solution[:, j] /= lower[:, j, j]
        solution[:, :j] -= lower[:, j, :j] * solution[:, j, None]
    return solution
