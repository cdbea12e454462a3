"""The profiled deviance of a linear mixed model, from sums over clusters.

With Var(y) = s2 V and W = [x, y], everything follows from log|V| and the Cholesky factor of W' V^-1 W, whose last
pivot squared is the residual sum of squares r2 (Bates, Maechler, Bolker and Walker 2015):

    ML:    log|V| + n (1 + log(2 pi r2 / n))
    REML:  log|V| + log|x' V^-1 x| + (n - p) (1 + log(2 pi r2 / (n - p)))

A group enters through its mean and that mean's precision a. A random intercept with variance ratio g turns a into
a / (1 + a g) and adds log(1 + a g) to log|V|; the groups are then pooled into their parents, level by level.
Every function takes a batch of parameter values, since on trial-sized data NumPy's overhead is most of the cost.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from trialbook.stats.design import Basis
from trialbook.stats.groups import group_sums, per_group
from trialbook.stats.mixed.structure import Ratios, Structure
from trialbook.stats.types import Codes, FitError, Floats

_BATCH = 2_000_000  # numbers in the largest array of a batch
_LARGEST = 150_000_000  # numbers in the cross-products of a crossed model


@dataclass(frozen=True)
class Criterion:
    """The sums that a model's deviance needs. Columns run: slopes, crossed dummies, x, y (m in all)."""

    basis: Basis
    structure: Structure
    reml: bool
    sizes: Floats  # (G,) rows in each innermost group, ordered so that siblings are adjacent
    means: Floats  # (m, G)
    squares: Floats | None  # (G, m * m) outer products of the means, for small two-level models
    within: Floats  # (variance groups, m, m) cross-products about the means
    slope_within: Floats | None  # (k, m, clusters) the slopes' rows of those, cluster by cluster
    parents: tuple[tuple[Codes, Codes], ...]  # innermost first: each group's parent, and each parent's first child
    variance_group: tuple[Codes, Codes] | None  # of each innermost group, and of each cluster

    @property
    def df(self) -> int:
        """The divisor of the residual sum of squares."""
        n, p = len(self.basis.residual), len(self.basis.ols)
        return n - p if self.reml else n

    @property
    def noise(self) -> float:
        """Roughly the rounding error of a deviance."""
        return 1e-12 + 4e-15 * self.df

    def deviance(self, ratios: Ratios) -> Floats:
        """The deviance at each point, less `constant()`. Infinite where the arithmetic breaks down."""
        count = len(ratios.levels)
        step = max(1, _BATCH // (self.means.size + self.within.size))
        if count <= step:
            try:
                return self.evaluate(ratios)[0]
            except np.linalg.LinAlgError:
                if count == 1:
                    return np.array([np.inf])
                step = 1
        elif self.structure.dense:
            return self._deviance_in_turn(ratios)
        return np.concatenate([self.deviance(ratios.take(slice(i, i + step))) for i in range(0, count, step)])

    def constant(self) -> float:
        """What `deviance` leaves out, including the change from the basis to the user's units."""
        constant = self.df * (1 + math.log(2 * math.pi / self.df) + 2 * math.log(self.basis.scale))
        if self.reml:
            constant -= 2 * float(np.log(np.abs(self.basis.to_beta.diagonal())).sum())
        return constant

    def evaluate(self, ratios: Ratios) -> tuple[Floats, Floats]:
        """The deviance (B,), and the lower Cholesky factor for the crossed dummies, x and y."""
        return self._finish(ratios, *self._integrate_chain(ratios))

    def _deviance_in_turn(self, ratios: Ratios) -> Floats:
        """One point at a time, sharing the costly pass over clusters among points that differ only when crossed."""
        count = len(ratios.levels)
        parts = [ratios.levels[:, self.structure.chain], *(part for part in ratios[1:] if part is not None)]
        keys = np.hstack([part.reshape(count, -1) for part in parts])
        kinds = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        result = np.empty(count)
        for kind in range(kinds.max() + 1):
            points = np.flatnonzero(kinds == kind)
            shared = self._integrate_chain(ratios.take(points[:1]))
            for point in points:
                try:
                    result[point] = self._finish(ratios.take(slice(point, point + 1)), *shared)[0][0]
                except np.linalg.LinAlgError:
                    result[point] = np.inf
        return result

    def _finish(self, ratios: Ratios, log_det: Floats, products: Floats) -> tuple[Floats, Floats]:
        crossed = products.shape[1] - len(self.basis.rows)
        if crossed:
            scale = np.ones(products.shape[:2])
            scale[:, :crossed] = dummy_scales(self.structure, ratios)
            products = products * scale[:, None, :] * scale[:, :, None]
            products[:, range(crossed), range(crossed)] += 1.0
        factor = np.asarray(np.linalg.cholesky(products), dtype=np.float64)
        logs = np.log(factor.diagonal(0, 1, 2))
        determinant = logs[:, : -1 if self.reml else crossed].sum(axis=1)
        return log_det + 2 * (determinant + self.df * logs[:, -1]), factor

    def _integrate_chain(self, ratios: Ratios) -> tuple[Floats, Floats]:
        """log|V| and W' V^-1 W, for the part of V that is block diagonal."""
        chain, means, slope_within = self.structure.chain, self.means, self.slope_within
        precision, products, top = self.sizes, self.within, ratios.levels[:, chain[0], None]
        log_det: Floats | float = 0.0
        if ratios.groups is not None and self.variance_group is not None:
            inner, outer = self.variance_group
            residual = ratios.groups[:, :, 1]
            precision, top = precision / residual[:, inner], ratios.groups[:, outer, 0]
            products = np.tensordot(1 / residual, self.within, 1)
            log_det = np.log(residual) @ np.bincount(inner, self.sizes)
        for depth, (parent, first) in enumerate(self.parents):
            inflation = 1 + precision * ratios.levels[:, chain[-1 - depth], None]
            log_det = log_det + np.log(inflation).sum(axis=1)
            weight = (precision / inflation)[:, None, :]
            precision = np.add.reduceat(weight[:, 0], first, axis=1)
            pooled = np.add.reduceat(weight * means, first, axis=2) / precision[:, None, :]
            spread = means - pooled.take(parent, axis=2)
            weighted = weight * spread
            products = products + weighted @ spread.swapaxes(1, 2)
            if slope_within is not None:
                added = weighted[:, : slope_within.shape[-3], None] * spread[:, None]
                for _, starts in self.parents[depth:]:
                    added = np.add.reduceat(added, starts, axis=3)
                slope_within = slope_within + added
            means = pooled
        if ratios.slope_root is not None and slope_within is not None:
            extra, products = _integrate_slopes(ratios.slope_root, precision, means, slope_within, products)
            return log_det + extra, products
        inflation = 1 + precision * top
        weight = precision / inflation
        if self.squares is not None:
            between = (weight @ self.squares).reshape(-1, len(means), len(means))
        else:
            between = (weight[:, None, :] * means) @ means.swapaxes(-1, -2)
        return log_det + np.log(inflation).sum(axis=1), products + between


def _integrate_slopes(
    root: Floats, precision: Floats, means: Floats, within: Floats, products: Floats
) -> tuple[Floats, Floats]:
    """Reduce each cluster to k + 1 rows (its mean, and its contrasts between arms), then decorrelate those rows."""
    count, k = len(root), root.shape[1] - 1
    rows = np.zeros((count, k + 1, 1 + means.shape[-2], means.shape[-1]))  # a column of ones, then the m columns
    rows[:, 0, 0] = np.sqrt(precision)
    rows[:, 0, 1:] = rows[:, 0, :1] * means
    for i in range(1, k + 1):
        row = within[..., i - 1, :, :] - (rows[:, 1:i, i, None] * rows[:, 1:i, 1:]).sum(axis=1)
        pivot = row[:, i - 1, None]
        rows[:, i, 1:] = row / np.sqrt(np.where(pivot > 1e-9, pivot, np.inf))  # a site may lack an arm
        products = products - rows[:, i, 1:] @ rows[:, i, 1:].swapaxes(1, 2)
    loadings = root[:, None] @ rows[:, :, : k + 1]
    covariance = np.einsum("bikg,bjkg->bijg", loadings, loadings) + np.eye(k + 1)[:, :, None]
    data, products, log_det = rows[:, :, k + 1 :], products[:, k:, k:], np.zeros(count)
    for i in range(k + 1):
        pivot = np.maximum(covariance[:, i, i, None], 1.0)
        log_det += np.log(pivot[:, 0]).sum(axis=1)
        products = products + (data[:, i] / pivot) @ data[:, i].swapaxes(1, 2)
        share = (covariance[:, i + 1 :, i] / pivot)[:, :, None]
        data[:, i + 1 :] -= share * data[:, i, None]
        covariance[:, i + 1 :] -= share * covariance[:, i, None]
    return log_det, products


def dummy_scales(structure: Structure, ratios: Ratios) -> Floats:
    """The relative SD of each crossed dummy's effect, (B, dummies)."""
    widths = [len(structure.counts[i]) for i in structure.dense]
    return np.repeat(np.sqrt(ratios.levels[:, structure.dense]), widths, axis=1)


def summarise(basis: Basis, structure: Structure, reml: bool) -> Criterion:
    """The one pass over the rows."""
    codes, parents = _sort_chain([structure.levels.all[i] for i in structure.chain])
    leaf, groups = codes[-1], structure.groups
    sizes = np.bincount(leaf).astype(np.float64) if parents else structure.counts[structure.chain[0]]
    slope_within = variance_group = None
    if structure.intercepts_only and not structure.dense:
        sums, totals = group_sums(basis.rows, leaf), np.eye(len(basis.rows))[None]
    else:
        sums, totals, slope_within = _extended_sums(basis, structure, leaf)
    means = sums / sizes
    if groups is None:
        within = totals - means @ sums.T
    else:
        inner = per_group(groups, leaf)
        variance_group = inner, per_group(groups, codes[0])
        within = totals - np.array([(means * (inner == g)) @ sums.T for g in range(len(totals))])
        for g, total in enumerate(totals):
            if within[g, -1, -1] <= 1e-10 * total[-1, -1] and sizes[inner == g].max() > 1:
                raise FitError("the outcome does not vary within the clusters of one arm")
    if slope_within is not None:
        slope_within = slope_within - means[: len(slope_within), None] * sums
        for _, first in parents:
            slope_within = np.add.reduceat(slope_within, first, axis=2)
    squares = None
    if not parents and means.size * len(means) < _BATCH:
        squares = (means[:, None] * means).reshape(-1, len(sizes)).T
    return Criterion(basis, structure, reml, sizes, means, squares, within, slope_within, parents, variance_group)


def _sort_chain(levels: list[Codes]) -> tuple[list[Codes], tuple[tuple[Codes, Codes], ...]]:
    """Renumber nested groups so that siblings are adjacent, which lets `reduceat` pool them."""
    codes, parents = levels[:1], []
    for level in levels[1:]:
        parent = per_group(codes[-1], level)
        order = np.argsort(parent, kind="stable")
        codes.append(np.argsort(order)[level])
        parents.append((parent[order], np.flatnonzero(np.diff(parent[order], prepend=-1))))
    return codes, tuple(reversed(parents))


def _extended_sums(basis: Basis, structure: Structure, leaf: Codes) -> tuple[Floats, Floats, Floats | None]:
    """For all m columns: sums by leaf, cross-products by variance group, and products with the slopes by leaf."""
    from scipy import sparse

    n, leaves = len(leaf), int(leaf.max()) + 1
    width = sum(len(structure.counts[i]) for i in structure.dense)
    if width * (4 * width + leaves) > _LARGEST:
        raise FitError("the crossed levels have too many groups to fit")

    def dummies(codes: Codes) -> sparse.csr_array:
        return sparse.csr_array((np.ones(n), (np.arange(n), codes)))

    blocks = [sparse.csr_array(np.zeros((n, 0)) if structure.slope is None else structure.slope.T)]
    z = sparse.csr_array(sparse.hstack(blocks + [dummies(structure.levels.all[i]) for i in structure.dense]))

    def sums(weights: Floats) -> Floats:
        by_leaf = sparse.csr_array((weights, (np.arange(n), leaf)))
        return np.vstack([(z.T @ by_leaf).toarray(), *(np.bincount(leaf, row * weights) for row in basis.rows)])

    def products(part: sparse.csr_array, rows: Floats) -> Floats:
        mixed = np.array([part.T @ row for row in rows])
        return np.block([[(part.T @ part).toarray(), mixed.T], [mixed, rows @ rows.T]])

    if structure.groups is None:
        totals = [products(z, basis.rows)]
    else:
        members = (np.flatnonzero(structure.groups == g) for g in range(structure.groups.max() + 1))
        totals = [products(z[member], basis.rows[:, member]) for member in members]
    slopes = None if structure.slope is None else np.array([sums(row) for row in structure.slope])
    return sums(np.ones(n)), np.array(totals), slopes
