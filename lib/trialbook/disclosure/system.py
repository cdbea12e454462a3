"""One table's counts as a linear system: what a reader with a solver could set up.

The unknowns are the sizes, arm by arm, of groups that exclude nobody. Each count is a signed sum of them.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import TypeVar

import numpy as np
from scipy import sparse

from .groups import Group, Trait, Traits
from .ledger import Book

Form = dict[Traits, int]  # a coefficient for each unknown
Key = TypeVar("Key")


@dataclass(frozen=True)
class System:
    """`counts @ x` is the book's cells in order, `zero @ x == 0` and `positive @ x >= 0`."""

    counts: sparse.csr_array
    zero: sparse.csr_array
    positive: sparse.csr_array


def linear_system(book: Book, arms: Sequence[Trait]) -> System:
    def form(*signed: tuple[int, Group], among: Sequence[Trait] = arms) -> Form:
        total: Form = defaultdict(int)
        for sign, group in signed:
            for own, traits in group.terms():
                for arm in among:
                    if (closed := book.logic.closed(traits | {arm})) is not None:
                        total[closed] += sign * own
        return total

    counts = [form((1, group)) for group in book.cells]
    zero = [
        form((1, whole), *((-1, part) for part in parts), among=[arm]) for whole, parts in book.sums for arm in arms
    ]
    crossed = list(_crossings(book, arms[0].name))
    implied = [form((1, group)) for group in crossed]
    unknowns = dict.fromkeys(traits for own in (*counts, *zero, *implied) for traits in own)
    positive: list[Form] = []
    for remainder, exact in _remainders(book, unknowns, arms[0].name):
        (zero if exact else positive).append(remainder)
    zero += _from_patterns(book, unknowns, arms)
    for arm in arms:
        own = [book.logic.normal(group.also([arm])) for group in (*book.cells, *crossed)]
        plain = [Group(next(iter(book.cells)).table, traits) for traits in unknowns if arm in traits]
        own += [*plain, *map(book.logic.normal, _gaps(plain))]
        groups = list(dict.fromkeys(group for group in own if group))
        positive += [form((1, group), among=[arm]) for group in groups if group.without]
        positive += [form((1, outer), (-1, inner), among=[arm]) for inner, outer in _covers(groups)]
    unknowns |= dict.fromkeys(traits for own in (*zero, *positive) for traits in own)
    columns = {traits: j for j, traits in enumerate(unknowns)}
    return System(*(_matrix(forms, columns) for forms in (counts, zero, positive)))


def _crossings(book: Book, arm: str) -> Iterator[Group]:
    """Tables that nobody made: two columns crossed once can be crossed in any sample that is counted by either."""

    def columns(group: Group) -> list[str]:
        return sorted(trait.name for trait in group.traits if trait.kind == "is" and trait.name != arm)

    values = sorted({trait for group in book.cells for trait in group.traits if trait.kind == "is"})
    for pair in sorted({pair for group in book.cells for pair in combinations(columns(group), 2)}):
        samples = dict.fromkeys(
            Group(group.table, frozenset(trait for trait in group.traits if trait.name not in (*pair, arm)))
            for group in book.cells
            if set(pair) & set(columns(group))
        )
        cells = list(samples)
        for column in pair:
            cells = [
                *(cell.also([value]) for cell in cells for value in values if value.name == column),
                *(cell.lacking(column) for cell in cells),
            ]
        yield from cells


def _gaps(groups: Sequence[Group]) -> Iterator[Group]:
    """These nest too: no more lack the post-test in a sample than in its arm. `_remainders` sees to categories."""
    for inner, outer in _covers(groups):
        if all(trait.kind != "is" for trait in inner.traits - outer.traits):
            yield outer.less(inner)


def _remainders(book: Book, unknowns: dict[Traits, None], arm: str) -> Iterator[tuple[Form, bool]]:
    """A group less its categories, and whether that must be nobody. Each such group is added to the unknowns."""
    families: dict[tuple[Traits, str], dict[str, Traits]] = defaultdict(dict)
    queue = list(unknowns)
    for traits in queue:
        for trait in sorted(trait for trait in traits if trait.kind == "is" and trait.name != arm):
            parent = book.logic.closed(traits - {trait})
            if parent is not None and parent != traits:
                families[parent, trait.name][trait.value] = traits
                if parent not in unknowns:
                    unknowns[parent] = None
                    queue.append(parent)
    known = defaultdict(list)
    for levels in book.levels:
        known[levels.column].append(levels)
    for (parent, column), members in families.items():
        exact = any(levels.among <= parent and levels.values <= members.keys() for levels in known[column])
        yield {parent: 1} | dict.fromkeys(members.values(), -1), exact


def _from_patterns(book: Book, unknowns: Iterable[Traits], arms: Sequence[Trait]) -> Iterator[Form]:
    """Those who have some set of columns are the sum of the missing data patterns that have them."""
    if book.patterned is None:
        return
    whole, about = book.patterned
    for arm in arms:

        def closed(*traits: Traits, arm: Trait = arm) -> Traits:
            return book.logic.closed(whole.traits.union([arm], *traits)) or frozenset()

        least, most = closed(), closed(about)
        parts = [(closed(part.traits), closed(own)) for part, own in book.patterns.items()]
        for traits in (traits for traits in unknowns if least <= traits <= most):
            yield {traits: 1} | {part: -1 for part, own in parts if traits <= own}


def _covers(groups: Sequence[Group]) -> Iterator[tuple[Group, Group]]:
    """Each group with those that hold it, leaving out the pairs that have a third between them."""
    columns = {trait: j for j, trait in enumerate({trait for group in groups for trait in group.traits})}
    marks = _matrix([dict.fromkeys(group.traits, 1) for group in groups], columns).toarray()
    inside = marks @ marks.T == marks.sum(axis=1)
    np.fill_diagonal(inside, False)
    for i, j in np.argwhere(inside & np.array([bool(group.without) for group in groups], dtype=bool)):
        inside[i, j] = groups[i].within(groups[j])
    steps = sparse.csr_array(inside, dtype=np.int32)
    return ((groups[i], groups[j]) for i, j in np.argwhere(inside & ((steps @ steps).toarray() == 0)))


def _matrix(forms: Sequence[dict[Key, int]], columns: dict[Key, int]) -> sparse.csr_array:
    entries = [(i, columns[key], value) for i, form in enumerate(forms) for key, value in form.items() if value]
    i, j, values = np.array(entries, dtype=int).reshape(-1, 3).T
    return sparse.csr_array((values.astype(float), (i, j)), shape=(len(forms), len(columns)))
