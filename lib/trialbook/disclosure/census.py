"""The rule on schools, and the people to whom it is applied.

No figure may describe one or two schools. That is a matter of who is in its cell, not of how the params reached the
cell, so each group is looked up in the data. The census gives disclosure control yes-or-no answers and sizes; nothing
from it is copied into the results.
"""

from __future__ import annotations

from functools import cache, cached_property
from typing import assert_never

import numpy as np
from numpy.typing import NDArray

from trialbook.results.register import Register

from .groups import Group, Trait, Traits

# With two schools, each could take its own figure from the total and be left with the other's.
FEWEST_SCHOOLS = 3

Members = NDArray[np.bool_]  # which rows of a table


class Census:
    def __init__(self, register: Register, threshold: int) -> None:
        self._register = register
        self._threshold = threshold
        self.tables = register.tables
        self.schools_of = cache(register.clusters)
        self.values = cache(register.values)
        self._with_trait = cache(self._find_trait)

    # The rule.

    @cached_property
    def fewest_schools(self) -> int:
        """A trial may be run in only one or two schools. It can then be described, though neither school can."""
        return min(FEWEST_SCHOOLS, len(np.unique(self.schools_of("pupils"))))

    def too_few_schools(self, schools: int | None) -> bool:
        """Zero is not too few. A number that is not known is, unless the trial has no schools to tell apart."""
        if schools is None:
            return self.fewest_schools > 1
        return 0 < schools < self.fewest_schools

    def is_a_school_or_two(self, group: Group) -> bool:
        return self.too_few_schools(self.count_schools(group))

    # Who is in a group.

    def members(self, group: Group) -> Members:
        """A trait that the data cannot answer, such as a `part`, is ignored. So these are the group, or more."""
        members = np.ones(len(self.schools_of(group.table)), dtype=bool)
        for rows in self._each_trait(group.table, group.traits):
            if rows is not None:
                members &= rows
        for traits in group.without:
            if self._can_answer(group.table, traits - group.traits):
                members &= ~self.members(Group(group.table, traits))
        return members

    def knows(self, group: Group) -> bool:
        """Whether `members` is exactly the group."""
        return all(self._can_answer(group.table, traits) for traits in (group.traits, *group.without))

    def by_school(self, group: Group) -> NDArray[np.intp]:
        """How many of the group are in each school."""
        schools = self.schools_of(group.table)
        return np.bincount(schools[self.members(group)], minlength=schools.max(initial=0) + 1)

    def count_schools(self, group: Group) -> int:
        return int(np.count_nonzero(self.by_school(group)))

    def _can_answer(self, table: str, traits: Traits) -> bool:
        return all(rows is not None for rows in self._each_trait(table, traits))

    def _each_trait(self, table: str, traits: Traits) -> list[Members | None]:
        return [self._with_trait(table, trait) for trait in traits]

    def _find_trait(self, table: str, trait: Trait) -> Members | None:
        match trait.kind:
            case "has":
                values = self.values(table, trait.name)
                return None if values is None else ~np.isnan(values)
            case "is":
                return self._register.in_category(table, trait.name, trait.value)
            case "coded":
                return self._register.coded(table, trait.name, trait.value)
            case "if":
                return self._register.passing(table, trait.name)
            case "in file":
                return np.ones(len(self.schools_of(table)), dtype=bool)
            case "part":
                return None
            case _:
                assert_never(trait.kind)

    # What a column's values make of a group.

    def distinct_values(self, group: Group, column: str) -> list[float]:
        values = self.values(group.table, column)
        if values is None:
            return []
        return [float(value) for value in np.unique(values[self.members(group.having(column))])]

    def telling_values(self, table: str, column: str) -> tuple[float, ...]:
        """Both values of a column that has two, or else the value that half or more of it share, if there is one."""
        values = self.values(table, column)
        if values is None or np.isnan(values).all():
            return ()
        distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        if len(distinct) == 2:
            return tuple(map(float, distinct))
        if 2 * counts.max() >= counts.sum():
            return (float(distinct[counts.argmax()]),)
        return ()

    def count_with_value(self, group: Group, column: str, value: float) -> int:
        return int(np.count_nonzero(self.members(group) & (self.values(group.table, column) == value)))

    def rests_on_a_few(self, group: Group, column: str) -> bool:
        """Whether a statistic of this column in this group would be a count of a few events, whatever its type.

        If at least half the group share one value, the others are its events: the pupils who were excluded, or who
        had any absence. Neither side may be a small count, or be all in one or two schools.
        """
        values = self.values(group.table, column)
        members = self.members(group.having(column))
        if values is None or not members.any():
            return False
        distinct, counts = np.unique(values[members], return_counts=True)
        if 2 * counts.max() < counts.sum():
            return False
        is_usual = values == distinct[counts.argmax()]
        return any(self.are_few(group.table, members & side) for side in (is_usual, ~is_usual))

    def are_few(self, table: str, members: Members) -> bool:
        """Whether these rows are a small count, or are all in one or two schools. Nobody is not few."""
        schools = self.schools_of(table)[members]
        return 0 < len(schools) < self._threshold or self.too_few_schools(len(np.unique(schools)))
