"""Every count in the results, by the group that it counts.

The same code goes through the results more than once. The first time, the ledger records each count and returns it.
Once it is settled, it returns only those that may be shown.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .census import Census
from .groups import Group, Logic, Trait, Traits


class Worth(IntEnum):
    """The cost of withholding a count to protect another."""

    UNSHOWN = 0  # it is in no table, but it is somebody's count all the same
    DETAIL = 1
    TABLE = 4
    SAMPLE = 30
    RANDOMISED = 2_000
    ANALYSED = 20_000
    KNOWN = 10**9  # a reader has it whatever we do, as from the params or from a row's absence


@dataclass
class Cell:
    value: int
    worth: Worth
    least: int = 0  # the least that a reader knows it to be: 1 if a count of nobody would have had no row
    secret: bool = False  # withheld however large it is, as the pupils of one school are
    by_school: NDArray[np.intp] | None = None  # how many are in each school, if the data can tell


@dataclass(frozen=True)
class Levels:
    """Among rows with the traits `among`, a column takes no other values."""

    column: str
    values: frozenset[str]
    among: Traits


@dataclass(frozen=True)
class Undecided:
    """Those whom a condition does not exclude: they pass it, or pass the `rest` of it and lack one of its `columns`.

    With `pre < 40 and age > 4`, that is those who pass, and those over 4 who have no pre-test.
    """

    retained: Trait
    passed: Traits
    rest: Traits
    columns: Traits


@dataclass
class Book:
    """One table's counts, and the relations that their definitions do not show."""

    logic: Logic
    cells: dict[Group, Cell] = field(default_factory=dict)
    sums: list[tuple[Group, tuple[Group, ...]]] = field(default_factory=list)  # a group, and the parts that make it up
    levels: dict[Levels, None] = field(default_factory=dict)  # a set that keeps its order
    undecided: list[Undecided] = field(default_factory=list)
    patterned: tuple[Group, Traits] | None = None  # a group, and the traits that its patterns speak of
    patterns: dict[Group, Traits] = field(default_factory=dict)  # the parts of `patterned`, and the traits of each
    consistent: bool = True  # false once a count has contradicted another, or its own definition


class Ledger:
    def __init__(self, logic_by_table: Mapping[str, Logic], census: Census) -> None:
        self._census = census
        self.books: dict[str, Book] = defaultdict(lambda: Book(Logic({})))
        for table, logic in logic_by_table.items():
            self.books[table] = Book(logic)
        self._shown: set[Group] | None = None  # None until the ledger is settled

    def settle(self, shown: Iterable[Group]) -> None:
        self._shown = set(shown)

    def count(
        self,
        group: Group,
        value: int | None,
        worth: Worth = Worth.DETAIL,
        *,
        least: int = 0,
        who: Group | None = None,
        schools: int | None = None,
    ) -> int | None:
        """The size of `group`, or None if it is withheld. `Cell` says what `least` is.

        The data cannot tell who is in a `part`, and so which schools they are in. For one, give `who`, the same people
        described by their columns, or else the number of their `schools`.
        """
        if value is None:
            return None
        book = self.books[group.table]
        key = book.logic.normal(group)
        if key is None:  # by its definition nobody can be in the group
            if value == 0:
                return 0
            book.consistent = False
            return None
        if self._shown is not None:
            return value if key in self._shown else None

        cell = book.cells.setdefault(key, Cell(value, worth))
        if cell.value != value:
            book.consistent = False
        cell.worth = max(cell.worth, worth)
        if value > 0:
            cell.least = max(cell.least, least)
            if cell.by_school is None:
                self._find_schools(cell, who or group)
            if schools is not None and self._census.too_few_schools(schools):
                cell.secret = True
        return value

    def _find_schools(self, cell: Cell, group: Group) -> None:
        """Apply the rule on schools to a count. One that the data contradict is of nobody knows whom, so is secret."""
        census = self._census
        if group.table == "clusters":  # each row is a school
            cell.secret = cell.secret or census.too_few_schools(cell.value)
        elif group.table in census.tables:
            by_school = census.by_school(group)
            if by_school.sum() == cell.value:
                cell.by_school = by_school
            is_misdescribed = cell.by_school is None and census.knows(group)
            if is_misdescribed or census.too_few_schools(int(np.count_nonzero(by_school))):
                cell.secret = True

    def count_listed(
        self, group: Group, value: int | None, worth: Worth = Worth.DETAIL, *, who: Group | None = None
    ) -> int | None:
        """A count from a list that leaves out its zeros, and so tells the reader which they are."""
        if value == 0:
            worth = Worth.KNOWN
        return self.count(group, value, worth, least=1, who=who)

    def shows(self, group: Group) -> bool:
        """Whether a count that was recorded elsewhere is shown."""
        return self._shown is None or self.books[group.table].logic.normal(group) in self._shown

    def record_unshown(self, group: Group, value: int | None) -> None:
        """Record a count that is in no table but follows from others, so that it is protected too."""
        self.count(group, value, Worth.UNSHOWN)

    def record_known(self, group: Group, value: int | None) -> None:
        """Record a count that a reader has whatever is withheld."""
        self.count(group, value, Worth.KNOWN)

    def record_sum(self, whole: Group, parts: Iterable[Group]) -> None:
        if self._shown is None:
            self.books[whole.table].sums.append((whole, tuple(parts)))

    def record_levels(self, among: Group, column: str, values: Iterable[str]) -> None:
        """Record that, in this group, the column takes no other values."""
        book = self.books[among.table]
        traits = book.logic.closed(among.traits)
        if traits is not None:
            book.levels[Levels(column, frozenset(values), traits)] = None

    def record_patterns(self, whole: Group, about: Traits, parts: Mapping[Group, Traits]) -> None:
        """Record that `whole` falls into `parts`, each of which has some of the traits `about` and lacks the others."""
        book = self.books[whole.table]
        book.patterned = (whole, about)
        book.patterns = dict(parts)
