"""Which means, percentages and histograms may be shown together, given the rule on schools.

A statistic of a column stands for a sum over its cell, and a reader can add and subtract such sums. The mean of every
region but one, taken from the trial's mean, leaves the mean of that region. So the cells of each column are admitted
one at a time, the most valued first, unless some combination of them would then be confined to one or two schools.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from .census import Census, Members
from .groups import Group
from .ledger import Worth

_TOLERANCE = 1e-8

Matrix = NDArray[np.float64]


class Statistics:
    """Like the ledger, it allows everything that it is asked about until it is settled."""

    def __init__(self, census: Census, threshold: int) -> None:
        self._census = census
        self._threshold = threshold
        self._asked: dict[tuple[str, str], dict[Group, Worth]] = defaultdict(dict)  # by table and column
        self._allowed: set[tuple[Group, str]] | None = None

    def allows(self, group: Group, column: str, worth: Worth) -> bool:
        """Ask only about a statistic that will be shown if it is allowed, or it may displace another for nothing."""
        cell = group.having(column)
        if self._census.is_a_school_or_two(cell):
            return False
        if not self._census.knows(cell):  # such as an imputed sample, whose sum is not one of real values
            return True
        if self._allowed is not None:
            return (cell, column) in self._allowed
        asked = self._asked[group.table, column]
        asked[cell] = max(worth, asked.get(cell, worth))
        return True

    def forget(self) -> None:
        self._asked.clear()

    def settle(self) -> None:
        self._allowed = set()
        for (table, column), asked in self._asked.items():
            self._allowed |= {(cell, column) for cell in self._admit(table, asked)}

    def _admit(self, table: str, asked: dict[Group, Worth]) -> list[Group]:
        members = {cell: self._census.members(cell) for cell in asked}

        def exposes_a_school(cells: Sequence[Group]) -> bool:
            # Fewer people than the threshold are a small gap, which the ledger has seen to.
            sizes = _isolated_sizes(self._census, table, [members[cell] for cell in cells])
            return any(size >= self._threshold for size in sizes)

        if not exposes_a_school(list(asked)):
            return list(asked)
        admitted: list[Group] = []
        for cell in sorted(asked, key=lambda cell: (-asked[cell], -members[cell].sum())):
            if not exposes_a_school([*admitted, cell]):
                admitted.append(cell)
        return admitted


def _isolated_sizes(census: Census, table: str, cells: Sequence[Members]) -> Iterator[int]:
    """For each school or pair of schools to which a combination of the cells is confined, the people in it.

    Let Q be an orthonormal basis of the cells' indicator columns, and Q_s its rows in school s. A combination Qv, with
    v of length 1, lies wholly in schools s and t exactly when v'(Q_s'Q_s + Q_t'Q_t)v = 1, the most that it can be.
    One of the two must then give at least a half, and few schools can.
    """
    if census.fewest_schools < 2:
        return
    # People who share a school and every cell are alike, so each such kind is one weighted row.
    people = np.column_stack([census.schools_of(table), *cells])
    kinds, sizes = np.unique(people, axis=0, return_counts=True)
    schools = kinds[:, 0]
    basis = linalg.orth(kinds[:, 1:] * np.sqrt(sizes)[:, None], rcond=_TOLERANCE)
    leverage = np.bincount(schools, (basis**2).sum(axis=1))

    for first in np.flatnonzero(leverage >= 0.5 - _TOLERANCE):
        share = linalg.norm(basis[schools == first], 2) ** 2
        if share < 0.5 - _TOLERANCE:
            continue
        partners = [first]  # the school alone
        if census.fewest_schools > 2:
            partners += list(np.flatnonzero(leverage >= 1 - share - _TOLERANCE))
        for second in partners:
            rows = (schools == first) | (schools == second)
            yield int(sizes[rows][_in_confined_combinations(basis[rows])].sum())


def _in_confined_combinations(basis: Matrix) -> Members:
    """Given the basis's rows in some schools, which of them are in a combination that has no part elsewhere."""
    combinations, lengths, _ = linalg.svd(basis, full_matrices=False)
    confined = combinations[:, lengths > 1 - _TOLERANCE]
    return np.asarray((np.abs(confined) > 1e-6).any(axis=1))
