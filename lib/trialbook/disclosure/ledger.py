"""Every count in the results, by the group that it counts.

The results are gone through twice by the same code. The first time, the ledger records each count and returns it.
Once it is settled, it returns only those that may be shown.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum

from .groups import Group, Logic, Traits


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
    least: int = 0  # 1 where the row would not be there for nobody
    secret: bool = False  # however large, as the pupils of one school are


@dataclass(frozen=True)
class Levels:
    """Among rows with the traits `among`, a column takes no other values."""

    column: str
    values: frozenset[str]
    among: Traits


@dataclass
class Book:
    """One table's counts, and the relations that their definitions do not show."""

    logic: Logic
    cells: dict[Group, Cell] = field(default_factory=dict)
    sums: list[tuple[Group, tuple[Group, ...]]] = field(default_factory=list)
    levels: dict[Levels, None] = field(default_factory=dict)
    patterns: dict[Group, Traits] = field(default_factory=dict)  # the parts of `patterned`, and the traits of each
    patterned: tuple[Group, Traits] | None = None  # a group, and the traits that its patterns speak of
    consistent: bool = True


class Ledger:
    def __init__(self, threshold: int, logic: Mapping[str, Logic]) -> None:
        self.threshold = threshold
        self.books = defaultdict(lambda: Book(Logic({})), {table: Book(own) for table, own in logic.items()})
        self._shown: set[Group] | None = None

    def settle(self, shown: Iterable[Group]) -> None:
        self._shown = set(shown)

    def small(self, value: float | None) -> bool:
        return value is not None and 0 < value < self.threshold

    def count(
        self, group: Group, value: int | None, worth: Worth = Worth.DETAIL, *, least: int = 0, secret: bool = False
    ) -> int | None:
        """The size of `group`, or None if it is withheld."""
        if value is None:
            return None
        book = self.books[group.table]
        key = book.logic.normal(group)
        if key is None:
            book.consistent &= value == 0
            return 0 if value == 0 else None
        if self._shown is not None:
            return value if key in self._shown else None
        cell = book.cells.setdefault(key, Cell(value, worth))
        book.consistent &= cell.value == value
        cell.worth, cell.least = max(cell.worth, worth), max(cell.least, min(least, value))
        cell.secret |= secret and value > 0
        return value

    def shows(self, group: Group) -> bool:
        """Whether a count that was recorded elsewhere is shown."""
        return self._shown is None or self.books[group.table].logic.normal(group) in self._shown

    def listed(self, group: Group, value: int | None, worth: Worth = Worth.DETAIL) -> int | None:
        """A count from a list that leaves out its zeros, and so tells the reader which they are."""
        return self.count(group, value, worth if value else Worth.KNOWN, least=1)

    def unshown(self, group: Group, value: int | None) -> None:
        """A count that follows from others, so that it is protected too."""
        self.count(group, value, Worth.UNSHOWN)

    def adds_up(self, whole: Group, parts: Iterable[Group]) -> None:
        if self._shown is None:
            self.books[whole.table].sums.append((whole, tuple(parts)))

    def only(self, among: Group, column: str, values: Iterable[str]) -> None:
        book = self.books[among.table]
        if (traits := book.logic.closed(among.traits)) is not None:
            book.levels[Levels(column, frozenset(values), traits)] = None

    def patterns(self, whole: Group, about: Traits, parts: Mapping[Group, Traits]) -> None:
        """`whole` falls into `parts`, each of which has some of the traits `about` and lacks the others."""
        book = self.books[whole.table]
        book.patterned, book.patterns = (whole, about), dict(parts)
