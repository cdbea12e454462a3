"""Rows in groups: their codes, their sums, and values that a group shares."""

from __future__ import annotations

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from trialbook.stats.types import Bools, Codes, Floats, Levels

_Value = TypeVar("_Value", bound=np.generic)


class Groups:
    """Units in `count` groups, some of which may be empty. Fastest when the codes are sorted."""

    def __init__(self, codes: Codes, count: int | None = None) -> None:
        sizes = np.bincount(codes, minlength=count or 0)
        self.codes = codes
        self.count = len(sizes)
        self.sizes: Floats = sizes.astype(float)
        self._order = np.argsort(codes, kind="stable") if (np.diff(codes) < 0).any() else None
        self._filled = np.flatnonzero(sizes)
        self._starts = (np.cumsum(sizes) - sizes)[self._filled]

    def sum(self, values: Floats) -> Floats:
        """(..., units) to (..., groups)."""
        ordered = values if self._order is None else values.take(self._order, axis=-1)
        sums: Floats = np.add.reduceat(ordered, self._starts, axis=-1)
        if len(self._filled) == self.count:
            return sums
        padded = np.zeros((*values.shape[:-1], self.count))
        padded[..., self._filled] = sums
        return padded

    def mean(self, values: Floats) -> Floats:
        return self.sum(values) / self.sizes

    def spread(self, values: Floats) -> Floats:
        """(..., groups) to (..., units)."""
        return values.take(self.codes, axis=-1, mode="clip")

    def within(self, outer: Groups) -> Groups:
        """These groups as the units of the groups they are nested in."""
        parents = np.zeros(self.count, dtype=np.intp)  # an empty group has no row to say
        parents[self.codes] = outer.codes
        return Groups(parents, outer.count)


def in_order(nested: tuple[Codes, ...], n: int) -> tuple[Codes, tuple[Codes, ...]]:
    """An order of the rows that keeps every nested group together, and the groups numbered along it."""
    order = np.lexsort(nested[::-1]) if nested else np.arange(n)
    return order, tuple(np.cumsum(np.diff(codes[order], prepend=codes[order[0]]) != 0) for codes in nested)


def group_sums(rows: Floats, codes: Codes) -> Floats:
    """Sum each row of (m, n) within groups, giving (m, G)."""
    return np.array([np.bincount(codes, row) for row in rows], dtype=np.float64)


def compact(codes: Codes) -> Codes:
    """The same groups in the same order, numbered without gaps."""
    return np.asarray(np.cumsum(np.bincount(codes) > 0) - 1, dtype=np.intp)[codes]


def per_group(values: NDArray[_Value], codes: Codes) -> NDArray[_Value]:
    """One of each group's values."""
    result = np.empty(int(codes.max()) + 1, dtype=values.dtype)
    result[codes] = values
    return result


def constant_within(values: NDArray[_Value], codes: Codes) -> bool:
    return bool((per_group(values, codes)[codes] == values).all())


def group_means(values: Floats, groups: Codes) -> Floats:
    return np.bincount(groups, values) / np.bincount(groups)


def within_blocks(values: Floats, blocks: Codes | None, weights: Floats | None = None) -> Floats:
    """A vector, or each column of a matrix, with every block's mean moved to the overall mean."""
    if blocks is None:
        return values
    if values.ndim == 2:
        return np.column_stack([within_blocks(column, blocks, weights) for column in values.T])
    if weights is None:
        weights = np.ones(len(values))
    overall = np.average(values, weights=weights)
    # Measured from one of the block's own values, so that a column that is constant in it leaves exactly nothing.
    gaps = values - per_group(values, blocks)[blocks]
    means = np.bincount(blocks, weights * gaps) / np.bincount(blocks, weights)
    return np.asarray(gaps - means[blocks] + overall)


def count_with_blocks(x: Floats, blocks: Codes | None) -> int:
    """A model's coefficients: one for each column of x, and one for each block after the first."""
    return int(x.shape[1] + (0 if blocks is None else blocks.max()))


def first_rows(codes: Codes) -> Codes:
    return np.unique(codes, return_index=True)[1]


def df_between(x: Floats, cluster: Codes) -> int:
    """The clusters less the columns of x that are constant within them."""
    return int(cluster.max()) + 1 - sum(constant_within(column, cluster) for column in x.T)


def subset(levels: Levels, rows: Codes | Bools) -> Levels:
    """The levels of some rows, without the groups that those lack."""
    return Levels(*(tuple(compact(codes[rows]) for codes in kind) for kind in (levels.nested, levels.crossed)))
