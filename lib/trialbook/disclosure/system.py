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

from .groups import Group, Logic, Trait, Traits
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
    logic, arm_column = book.logic, arms[0].name
    counts = [_size(logic, group, arms) for group in book.cells]

    zero = []
    for whole, parts in book.sums:
        zero += [_size(logic, whole, [arm], less=parts) for arm in arms]

    crossings = list(_crossings(book, arm_column))
    unknowns = _unknowns_in([*counts, *zero, *(_size(logic, group, arms) for group in crossings)])

    identities = list(_undecided_sums(book, unknowns))
    zero += identities
    unknowns |= _unknowns_in(identities)

    positive = []
    for remainder, is_nobody in _remainders(book, unknowns, arm_column):
        if is_nobody:
            zero.append(remainder)
        else:
            positive.append(remainder)
    for arm in arms:
        zero += _pattern_sums(book, unknowns, arm)
        positive += _nestings(book, crossings, unknowns, arm)

    unknowns |= _unknowns_in([*zero, *positive])
    columns = {traits: column for column, traits in enumerate(unknowns)}
    return System(_matrix(counts, columns), _matrix(zero, columns), _matrix(positive, columns))


def _size(logic: Logic, group: Group, arms: Sequence[Trait], less: Sequence[Group] = ()) -> Form:
    """The size of a group in these arms, less the sizes of any others."""
    form: Form = defaultdict(int)
    signed_groups = [(1, group)] + [(-1, other) for other in less]
    for group_sign, signed_group in signed_groups:
        for term_sign, traits in signed_group.terms():
            for arm in arms:
                unknown = logic.closed(traits | {arm})
                if unknown is not None:
                    form[unknown] += group_sign * term_sign
    return form


def _unknowns_in(forms: Iterable[Form]) -> dict[Traits, None]:
    """A set that keeps its order, so that the solver breaks ties in the same way in every run."""
    return dict.fromkeys(traits for form in forms for traits in form)


def _categories_in(traits: Traits, arm_column: str) -> list[Trait]:
    return sorted(trait for trait in traits if trait.kind == "is" and trait.name != arm_column)


def _crossings(book: Book, arm_column: str) -> Iterator[Group]:
    """Tables that nobody made: two columns crossed once can be crossed in any sample that is counted by either."""
    columns_of = {group: [trait.name for trait in _categories_in(group.traits, arm_column)] for group in book.cells}
    categories = sorted({trait for group in book.cells for trait in group.traits if trait.kind == "is"})
    crossed_pairs = {pair for columns in columns_of.values() for pair in combinations(columns, 2)}
    for pair in sorted(crossed_pairs):
        samples = []
        for group, columns in columns_of.items():
            if set(pair) & set(columns):
                other_traits = (trait for trait in group.traits if trait.name not in (*pair, arm_column))
                samples.append(Group(group.table, frozenset(other_traits)))
        cells = list(dict.fromkeys(samples))
        for column in pair:
            in_a_category = [cell.also([trait]) for cell in cells for trait in categories if trait.name == column]
            cells = in_a_category + [cell.lacking(column) for cell in cells]
        yield from cells


def _undecided_sums(book: Book, unknowns: Iterable[Traits]) -> Iterator[Form]:
    """In any group, those whom a condition retains are those who pass it and those for whom it is undecided."""
    for traits in unknowns:
        for condition in book.undecided:
            if condition.retained not in traits:
                continue
            others = traits - {condition.retained}
            could_pass = others | condition.rest
            terms = (
                (1, traits),
                (-1, others | condition.passed),
                (-1, could_pass),
                (1, could_pass | condition.columns),
            )
            form: Form = defaultdict(int)
            for sign, term in terms:
                if (unknown := book.logic.closed(term)) is not None:
                    form[unknown] += sign
            yield form


def _remainders(book: Book, unknowns: dict[Traits, None], arm_column: str) -> Iterator[tuple[Form, bool]]:
    """A group less its categories, and whether that must be nobody. Each such group is added to the unknowns."""
    categories: dict[tuple[Traits, str], dict[str, Traits]] = defaultdict(dict)  # by the whole group and the column
    queue = list(unknowns)
    for traits in queue:
        for trait in _categories_in(traits, arm_column):
            whole = book.logic.closed(traits - {trait})
            if whole is None or whole == traits:
                continue
            categories[whole, trait.name][trait.value] = traits
            if whole not in unknowns:
                unknowns[whole] = None
                queue.append(whole)

    known_levels = defaultdict(list)
    for levels in book.levels:
        known_levels[levels.column].append(levels)
    for (whole, column), parts in categories.items():
        remainder = {whole: 1} | dict.fromkeys(parts.values(), -1)
        is_nobody = any(levels.among <= whole and levels.values <= parts.keys() for levels in known_levels[column])
        yield remainder, is_nobody


def _pattern_sums(book: Book, unknowns: Iterable[Traits], arm: Trait) -> Iterator[Form]:
    """Those in an arm who have some set of columns are the sum of the missing data patterns that have them."""
    if book.patterned is None:
        return
    everyone, every_column = book.patterned

    def in_arm(traits: Traits) -> Traits:
        return book.logic.closed(everyone.traits | {arm} | traits) or frozenset()

    fewest_traits, most_traits = in_arm(frozenset()), in_arm(every_column)
    patterns = [(in_arm(part.traits), in_arm(columns)) for part, columns in book.patterns.items()]
    for traits in unknowns:
        if fewest_traits <= traits <= most_traits:
            yield {traits: 1} | {pattern: -1 for pattern, columns in patterns if traits <= columns}


def _nestings(book: Book, crossings: Sequence[Group], unknowns: Iterable[Traits], arm: Trait) -> Iterator[Form]:
    """In one arm, no group has fewer than nobody, and none is larger than a group that holds it."""
    logic, table = book.logic, next(iter(book.cells)).table
    counted = [logic.normal(group.also([arm])) for group in (*book.cells, *crossings)]
    plain = [Group(table, traits) for traits in unknowns if arm in traits]
    gaps = [logic.normal(gap) for gap in _gaps(plain)]
    groups = list(dict.fromkeys(group for group in (*counted, *plain, *gaps) if group))
    for group in groups:
        if group.without:  # any other is an unknown, which has a bound of its own
            yield _size(logic, group, [arm])
    for inner, outer in _covers(groups):
        yield _size(logic, outer, [arm], less=[inner])


def _gaps(groups: Sequence[Group]) -> Iterator[Group]:
    """These nest too: no more lack the post-test in a sample than in its arm. `_remainders` sees to categories."""
    for inner, outer in _covers(groups):
        if all(trait.kind != "is" for trait in inner.traits - outer.traits):
            yield outer.less(inner)


def _covers(groups: Sequence[Group]) -> Iterator[tuple[Group, Group]]:
    """Each group with those that hold it, leaving out the pairs that have a third between them."""
    columns = {trait: column for column, trait in enumerate({trait for group in groups for trait in group.traits})}
    has_trait = _matrix([dict.fromkeys(group.traits, 1) for group in groups], columns).toarray()
    # One group is inside another if they share all the other's traits...
    inside = has_trait @ has_trait.T == has_trait.sum(axis=1)
    np.fill_diagonal(inside, False)
    # ...unless the other excludes somebody, which takes a closer look.
    excludes = np.array([bool(group.without) for group in groups], dtype=bool)
    for inner, outer in np.argwhere(inside & excludes):
        inside[inner, outer] = groups[inner].within(groups[outer])

    one_step = sparse.csr_array(inside, dtype=np.int32)
    has_one_between = (one_step @ one_step).toarray() > 0
    for inner, outer in np.argwhere(inside & ~has_one_between):
        yield groups[inner], groups[outer]


def _matrix(forms: Sequence[dict[Key, int]], columns: dict[Key, int]) -> sparse.csr_array:
    """A row for each form, with each coefficient in its key's column."""
    entries = [(row, columns[key], value) for row, form in enumerate(forms) for key, value in form.items() if value]
    rows, places, values = np.array(entries, dtype=int).reshape(-1, 3).T
    return sparse.csr_array((values.astype(float), (rows, places)), shape=(len(forms), len(columns)))
