"""Who a count is of. Two counts are related exactly when their groups are, so no relation need be listed by hand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Literal, NamedTuple


class Trait(NamedTuple):
    """Something true of a row.

    It `has` a column, `is` one of its values, lacks it with a missing code (`coded`), passes a condition (`if`), is
    `in file` rather than only counted in the params, or is in one `part` of a list.
    """

    kind: Literal["has", "is", "coded", "if", "in file", "part"]
    name: str
    value: str = ""


Traits = frozenset[Trait]


def clash(traits: Iterable[Trait]) -> bool:
    """Whether they give one column two values."""
    columns = [trait.name for trait in traits if trait.kind == "is"]
    return len(set(columns)) < len(columns)


@dataclass(frozen=True)
class Group:
    """The rows of a table with all of `traits`, less those that have the whole of any set in `without`.

    Control pupils who lack the post-test have the trait "arm is Control", and are without the set {"has post"}.
    """

    table: str
    traits: Traits = frozenset()
    without: frozenset[Traits] = frozenset()

    def also(self, traits: Iterable[Trait]) -> Group:
        return Group(self.table, self.traits.union(traits), self.without)

    def having(self, *columns: str) -> Group:
        return self.also(Trait("has", column) for column in columns)

    def being(self, column: str, value: str) -> Group:
        return self.also([Trait("is", column, value)])

    def coded(self, column: str, code: str) -> Group:
        return self.also([Trait("coded", column, code)])

    def part(self, name: str, value: object = "") -> Group:
        """Some of the group that no column defines, such as those lost for one reason."""
        return self.also([Trait("part", name, str(value))])

    def less(self, other: Group) -> Group:
        """Those not in `other`, which may exclude nobody that this group includes."""
        return Group(self.table, self.traits, self.without | {other.traits})

    def lacking(self, *columns: str) -> Group:
        """Those without at least one of the columns."""
        return self.less(self.having(*columns))

    def within(self, other: Group) -> bool:
        """Whether the definitions alone put every row of this group in the other."""
        return other.traits <= self.traits and all(map(self._has_nobody_with, other.without))

    def _has_nobody_with(self, traits: Traits) -> bool:
        combined = self.traits | traits
        return clash(combined) or any(excluded <= combined for excluded in self.without)

    def terms(self) -> Iterator[tuple[int, Traits]]:
        """Its size by inclusion and exclusion: a signed sum of the sizes of groups that exclude nobody."""
        ordered = sorted(self.without, key=sorted)
        for size in range(len(ordered) + 1):
            for chosen in combinations(ordered, size):
                yield (-1) ** size, self.traits.union(*chosen)


@dataclass(frozen=True)
class Logic:
    """What a reader knows about one table without counting: which traits follow from which."""

    missing_with: dict[str, str]  # a column, and another that is blank in the same rows
    premise: Traits = frozenset()  # a row that has all of these...
    consequence: Traits = frozenset()  # ...has all of these too
    implications: tuple[tuple[Traits, Traits], ...] = ()  # further such pairs, applied in order

    def closed(self, traits: Traits) -> Traits | None:
        """The traits with all that follows from them, or None if no row can have them."""
        implied = self._with_columns(traits)
        if self._full_premise <= implied:
            implied |= self._full_consequence
        for premise, consequence in self._full_implications:
            if premise <= implied:
                implied |= consequence
        return None if clash(implied) else implied

    @cached_property
    def _full_premise(self) -> Traits:
        return self._with_columns(self.premise)

    @cached_property
    def _full_consequence(self) -> Traits:
        return self._with_columns(self.consequence)

    @cached_property
    def _full_implications(self) -> list[tuple[Traits, Traits]]:
        return [(self._with_columns(premise), self._with_columns(then)) for premise, then in self.implications]

    def _with_columns(self, traits: Traits) -> Traits:
        """A row that is in a category has that column. Columns that are blank together go by one name."""
        columns = {trait.name for trait in traits if trait.kind in ("has", "is")}
        others = frozenset(trait for trait in traits if trait.kind != "has")
        return others | {Trait("has", self.missing_with.get(column, column)) for column in columns}

    def normal(self, group: Group) -> Group | None:
        """One spelling for each group, so that a count shown twice is one count. None if the group must be empty."""
        traits = self.closed(group.traits)
        if traits is None:
            return None
        exclusions = set()
        for excluded in group.without:
            combined = self.closed(traits | excluded)
            if combined is None:  # it excludes nobody
                continue
            further_traits = combined - traits
            if not further_traits:  # it excludes everybody
                return None
            exclusions.add(further_traits)
        # An exclusion with more traits than another leaves out nobody new.
        widest = (excluded for excluded in exclusions if not any(other < excluded for other in exclusions))
        return Group(group.table, traits, frozenset(widest))
