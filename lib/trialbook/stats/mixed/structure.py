"""A model's random part: its levels, which variances the data can identify, and how they are parametrised."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from trialbook.stats.groups import constant_within, group_sums, per_group
from trialbook.stats.types import Codes, FitError, Floats, Levels

ZERO = 1e-3  # a parameter this small changes a cluster mean's variance by a millionth, and is taken as zero


class Ratios(NamedTuple):
    """Variances over the residual variance (the first group's), for a batch of B points.

    `groups` and `slope_root` each take the place of the first column of `levels`, which is then zero.
    """

    levels: Floats  # (B, L), in the order of Levels.all
    groups: Floats | None = None  # (B, groups, 2): cluster, residual
    slope_root: Floats | None = None  # (B, k + 1, k + 1): the symmetric square root of the covariance

    def take(self, index: slice | Codes) -> Ratios:
        groups, root = (None if part is None else part[index] for part in self[1:])
        return Ratios(self.levels[index], groups, root)


class Held(NamedTuple):
    """The variance groups' parameters that are not to be estimated."""

    no_clusters: tuple[int, ...] = ()  # the groups whose variance between clusters is zero
    one_residual: bool = False  # all the groups share the first's


NOTHING_HELD = Held()


@dataclass(frozen=True)
class Structure:
    """The levels, and the map from the optimiser's unbounded parameters u to variance ratios.

    A level's ratio is sinh(u)^2 / its typical group size. This is like an SD near zero, so that zero variance is
    an ordinary smooth minimum, and like a log further out, where the deviance is then nearly quadratic.
    The full vector holds the L levels, then either the upper triangle of the slope's root, or each group's
    cluster parameter and each later group's log residual SD ratio. Only its `free` entries are searched.
    """

    levels: Levels
    counts: tuple[Floats, ...]  # rows in each group of each level
    chain: tuple[int, ...]  # levels integrated out cluster by cluster, outermost first
    dense: tuple[int, ...]  # levels carried as penalised columns
    slope: Floats | None  # (k, n)
    groups: Codes | None
    absorbed: tuple[int, ...]  # levels whose groups all have their own fixed effect
    repeated: tuple[int, ...]  # levels that group the rows exactly as an earlier one does
    units: Floats  # per entry of the full vector: 1 / sqrt(typical group size)
    free: Codes
    frame: Floats | None = None  # the axes in which the slope's root is written, once `aligned`

    @property
    def intercepts_only(self) -> bool:
        return self.slope is None and self.groups is None

    def ratios(self, u: Floats) -> Ratios:
        depth = len(self.counts)
        full = self._full(u)
        sds = np.sinh(full) * self.units
        levels = sds[:, :depth] ** 2
        if self.slope is not None:
            root = _symmetric(sds[:, depth:], len(self.slope) + 1)
            return Ratios(levels, slope_root=root if self.frame is None else self.frame @ root @ self.frame.T)
        if self.groups is not None:
            count = (len(self.units) - depth) // 2
            residual = np.exp(2 * full[:, depth + count :])
            return Ratios(levels, np.stack([sds[:, depth : depth + count] ** 2 * residual, residual], axis=2))
        return Ratios(levels)

    def aligned(self, u: Floats) -> tuple[Structure, Floats]:
        """The same slope model and point, written in the axes of the slope's covariance there.

        A strong correlation puts the optimum in a narrow, curved valley, where finite differences lose the digits
        that the df need. In these axes the valley is straight, and every parameter has a like scale.
        """
        depth, root = len(self.counts), self.ratios(u[None]).slope_root
        assert root is not None
        first = 0 if depth in self.free else 1  # an intercept held at zero stays out of the rotation
        frame, values = np.eye(root.shape[1]), np.zeros(root.shape[1])
        values[first:], frame[first:, first:] = np.linalg.eigh(root[0, first:, first:] / self.units[0])
        i, j = np.triu_indices(len(values))
        full, units = self._full(u[None])[0].copy(), self.units.copy()
        full[depth:] = np.where(i == j, np.arcsinh(np.abs(values[i])), 0.0)
        units[depth:] *= np.where(i == j, 1.0, np.hypot(1, np.minimum(np.abs(values[i]), np.abs(values[j]))))
        return replace(self, units=units, frame=frame), full[self.free]

    def settle(self, u: Floats) -> tuple[Floats, bool]:
        """Put parameters that have reached zero exactly there. Also says whether any variance is zero."""
        depth = len(self.counts)
        full = self._full(u[None])[0].copy()
        count = depth + (0 if self.groups is None else (len(full) - depth) // 2)
        full[:count][np.abs(full[:count]) < ZERO] = 0.0
        singular = not full[0 if self.intercepts_only else 1 : count].all()
        if self.slope is not None:
            scales = self.units[depth:] / self.units[0]
            values, vectors = np.linalg.eigh(_symmetric(np.sinh(full[depth:]) * scales, len(self.slope) + 1))
            values = np.where(np.abs(values) < ZERO, 0.0, np.abs(values))
            full[depth:] = np.arcsinh(((vectors * values) @ vectors.T)[np.triu_indices(len(values))] / scales)
            singular = singular or not values.all()
        return full[self.free], singular

    def starts(self) -> Floats:
        """Starting points for a slope or variance groups, whose likelihood can have several peaks."""
        depth, size = len(self.counts), len(self.units)
        starts = np.ones((5, size))
        starts[:, :depth] = np.array([1.0, 0.3, 2.0, 0.3, 1.0])[:, None]
        if self.slope is not None:
            i, j = np.triu_indices(len(self.slope) + 1)
            shapes = [(1.5, 0.0, 1.0), (2.5, 0.0, 0.3), (0.2, 0.0, 0.2), (1.5, -1.3, 2.5), (0.8, 0.6, 2.0)]
            for start, (intercept, between, slope) in zip(starts, shapes, strict=True):
                start[depth:] = np.where(j == 0, intercept, np.where(i == j, slope, np.where(i == 0, between, 0.0)))
        else:
            count = (size - depth) // 2
            starts[:, depth + count :] = 0.0
            starts[:, depth : depth + count] = np.array([1.0, 2.5, 0.2, 2.0, 0.2])[:, None]
            starts[3:, depth] = 0.2, 2.0
        return starts[:, self.free]

    def _full(self, u: Floats) -> Floats:
        if len(self.free) == len(self.units):
            return u
        full = np.zeros((len(u), len(self.units)))
        full[:, self.free] = u
        return full


def describe(
    q: Floats, levels: Levels, reml: bool, slope: Floats | None, groups: Codes | None, held: Held = NOTHING_HELD
) -> Structure:
    """Check the random part against the fixed part's basis `q` (p, n), and lay out its parameters."""
    p, n = q.shape
    every, nested = levels.all, len(levels.nested)
    if not every or (not nested and (slope is not None or groups is not None)):
        raise FitError("the model has no level for its random effects to vary at")
    if slope is not None and groups is not None:
        raise FitError("an effect that varies by site cannot be combined with arm-specific variances")
    counts = tuple(_count(codes, n) for codes in every)
    for outer, inner in zip(levels.nested, levels.nested[1:], strict=False):
        if not constant_within(outer, inner):
            raise ValueError("a nested level has a group that lies in two groups of the level above")
    absorbed = tuple(
        i
        for i, count in enumerate(counts)
        if len(count) <= p and (group_sums(q, every[i]) ** 2 / count).sum() > len(count) - 1e-8
    )
    repeated = tuple(
        i
        for i in range(1, len(every))
        if any(len(counts[j]) == len(counts[i]) and constant_within(every[j], every[i]) for j in range(i))
    )
    # Fixed effects make the restricted likelihood flat in a level's variance; the full likelihood still sees it.
    unidentified = set(repeated) | set(absorbed if reml else ())
    units = [(n / float(count @ count)) ** 0.5 for count in counts]
    free = [i not in unidentified for i in range(len(every))]
    chain = tuple(range(nested))
    if slope is not None:
        slope = np.ascontiguousarray(slope.T, dtype=np.float64)
        if any(constant_within(row, every[0]) for row in slope):
            raise FitError("the effect cannot vary by site, because no site has pupils both in and out of the arm")
        extra = [bool(i) or free[0] for i in np.triu_indices(len(slope) + 1)[0]]
        units, free = units + units[:1] * len(extra), [False, *free[1:], *extra]
    elif groups is not None:
        sizes = _group_sizes(groups, every[0], counts[0], held)
        # In an arm of one-pupil clusters the two variances are one, which is reported as residual.
        extra = [free[0] and size > 1 and group not in held.no_clusters for group, size in enumerate(sizes)]
        extra += [False] + [not held.one_residual] * (len(sizes) - 1)
        units, free = units + [size**-0.5 for size in sizes] + [1.0] * len(sizes), [False, *free[1:], *extra]
    elif nested <= 1:
        chain = (max(range(len(every)), key=lambda i: len(counts[i])),)
    dense = tuple(i for i in range(len(every)) if i not in chain)
    searched = np.array([i for i, is_free in enumerate(free) if is_free], dtype=np.intp)
    return Structure(levels, counts, chain, dense, slope, groups, absorbed, repeated, np.array(units), searched)


def _symmetric(triangles: Floats, size: int) -> Floats:
    i, j = np.triu_indices(size)
    matrices = np.empty((*triangles.shape[:-1], size, size))
    matrices[..., i, j] = matrices[..., j, i] = triangles
    return matrices


def _count(codes: Codes, n: int) -> Floats:
    count = np.bincount(codes)
    if len(codes) != n or not count.all():
        raise ValueError("a level needs one code for each row, numbered from 0 without gaps")
    if len(count) < 2:
        raise FitError("a random intercept needs at least two groups, and one level has only one")
    if len(count) == n:
        raise FitError("every group of one level has a single row, so its variance cannot be told from the residual")
    return count.astype(np.float64)


def _group_sizes(groups: Codes, cluster: Codes, count: Floats, held: Held) -> list[float]:
    if not constant_within(groups, cluster):
        raise FitError("arm-specific variances need every cluster to lie in one arm")
    group = per_group(groups, cluster)
    if (np.delete(np.bincount(group), list(held.no_clusters)) < 2).any():
        raise FitError("arm-specific variances need at least two clusters in each arm")
    return [float(size) for size in np.bincount(group, count**2) / np.bincount(group, count)]
