"""Who a count is of. Two counts are related exactly when their groups are, so no relation need be listed by hand."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Literal, NamedTuple


class Trait(NamedTuple):
    """A row `has` a column, `is` one of its values, passes a condition (`if`), or is in one `part` of a list."""

    kind: Literal["has", "is", "if", "part"]
    name: str
    value: str = ""


Traits = frozenset[Trait]


def clash(traits: Iterable[Trait]) -> bool:
    """Whether they give one column two values."""
    columns = [trait.name for trait in traits if trait.kind == "is"]
    return len(set(columns)) < len(columns)


@dataclass(frozen=True)
class Group:
    """The rows of a table with all of `traits`, less those that have the whole of any set in `without`."""

    table: str
    traits: Traits = frozenset()
    without: frozenset[Traits] = frozenset()

    def also(self, traits: Iterable[Trait]) -> Group:
        return replace(self, traits=self.traits.union(traits))

    def having(self, *columns: str) -> Group:
        return self.also(Trait("has", column) for column in columns)

    def being(self, column: str, value: str) -> Group:
        return self.also([Trait("is", column, value)])

    def part(self, name: str, value: object = "") -> Group:
        return self.also([Trait("part", name, str(value))])

    def less(self, other: Group) -> Group:
        """Those not in `other`, which may exclude nobody that this group includes."""
        return replace(self, without=self.without | {other.traits})

    def lacking(self, *columns: str) -> Group:
        """Those without at least one of the columns."""
        return self.less(self.having(*columns))

    def within(self, other: Group) -> bool:
        """Whether the definitions alone put every row of this group in the other."""
        return other.traits <= self.traits and all(
            clash(theirs | self.traits) or any(ours <= theirs | self.traits for ours in self.without)
            for theirs in other.without
        )

    def terms(self) -> Iterator[tuple[int, Traits]]:
        """Its size by inclusion and exclusion: a signed sum of the sizes of groups that exclude nobody."""
        ordered = sorted(self.without, key=sorted)
        for size in range(len(ordered) + 1):
            for chosen in combinations(ordered, size):
                yield (-1) ** size, self.traits.union(*chosen)


@dataclass(frozen=True)
class Logic:
    """What a reader knows about one table without counting: which traits follow from which."""

    same_rows: dict[str, str]  # a derived column, and the one that it is missing with
    premise: Traits = frozenset()
    consequence: Traits = frozenset()

    def closed(self, traits: Traits) -> Traits | None:
        """With all that follows from them; None if no row can have them."""
        found = self._stated(traits)
        if self._stated(self.premise) <= found:
            found |= self._stated(self.consequence)
        return None if clash(found) else found

    def _stated(self, traits: Traits) -> Traits:
        columns = {trait.name for trait in traits if trait.kind in ("has", "is")}
        others = frozenset(trait for trait in traits if trait.kind != "has")
        return others | {Trait("has", self.same_rows.get(column, column)) for column in columns}

    def normal(self, group: Group) -> Group | None:
        """One spelling for each group, so that a count shown twice is one count; None for an empty group."""
        traits = self.closed(group.traits)
        if traits is None:
            return None
        gone = {both - traits for other in group.without if (both := self.closed(traits | other)) is not None}
        if frozenset() in gone:
            return None
        return Group(group.table, traits, frozenset(a for a in gone if not any(b < a for b in gone)))
