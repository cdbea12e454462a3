"""The numbers that a reader must not be able to work out: small groups, and groups that are one or two schools."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .census import Census
from .groups import Group, Trait
from .ledger import Book


@dataclass(frozen=True)
class Secret:
    """A number that a reader must not be able to work out: the count `whole`, less the counts `parts`.

    Other data must be possible in which it differs by `margin`. With a threshold of 10, a count of 3 has no parts and a
    margin of 7. One school's pupils may be many, so their margin is negative: they might have been fewer.
    """

    whole: int  # each count is given by its place among the book's cells
    parts: tuple[int, ...]
    margin: int


def zeros_of_a_school(book: Book, threshold: int) -> np.ndarray:
    """That nobody in a school is eligible describes the school as much as any other count would."""
    schools = [group for group, cell in book.cells.items() if cell.secret and cell.value >= threshold]
    return np.array([cell.value == 0 and any(map(group.within, schools)) for group, cell in book.cells.items()])


def find_secrets(book: Book, threshold: int, census: Census) -> list[Secret]:
    secrets = [*_secret_counts(book, threshold), *_small_gaps(book, threshold), *_small_remainders(book, threshold)]
    secrets += [*_gaps_of_a_school(book, threshold, census), *_remainders_of_a_school(book, threshold, census)]
    return list(dict.fromkeys(secrets))


def _secret_counts(book: Book, threshold: int) -> Iterator[Secret]:
    for place, cell in enumerate(book.cells.values()):
        if 0 < cell.value < threshold:
            yield Secret(place, (), margin=threshold - cell.value)
        elif cell.secret:
            yield _school_secret(place, (), threshold)


def _school_secret(whole: int, parts: Sequence[int], threshold: int) -> Secret:
    return Secret(whole, tuple(parts), margin=-(threshold // 2))


def _small_gaps(book: Book, threshold: int) -> Iterator[Secret]:
    """Between a group and one within it."""
    groups = list(book.cells)
    places_by_value = defaultdict(list)
    for place, cell in enumerate(book.cells.values()):
        places_by_value[cell.value].append(place)
    for outer, cell in enumerate(book.cells.values()):
        for gap in range(1, min(threshold, cell.value)):
            for inner in places_by_value.get(cell.value - gap, ()):
                if groups[inner].within(groups[outer]) or _differ_by_conditions(groups[inner], groups[outer]):
                    yield Secret(outer, (inner,), margin=threshold - gap)


def _differ_by_conditions(first: Group, second: Group) -> bool:
    """`age >= 6` lies within `age >= 5`, though only the reader can see that it does."""
    if first.without or second.without:
        return False
    return all(trait.kind == "if" for trait in first.traits ^ second.traits)


def _small_remainders(book: Book, threshold: int) -> Iterator[Secret]:
    """What is left of a group after those of its categories that are counted."""
    values = [cell.value for cell in book.cells.values()]
    for whole, parts in _divisions(book):
        remainder = values[whole] - sum(values[place] for place in parts)
        if 0 < remainder < threshold:
            yield Secret(whole, tuple(parts), margin=threshold - remainder)


def _divisions(book: Book) -> list[tuple[int, list[int]]]:
    """Each counted group that a column divides, with those of its categories that are counted."""
    places = {group: place for place, group in enumerate(book.cells)}
    categories = defaultdict(list)  # by the whole group's place and the column
    for group, place in places.items():
        for trait in sorted(trait for trait in group.traits if trait.kind == "is"):
            other_traits = group.traits - {trait, Trait("has", trait.name)}
            whole = book.logic.normal(Group(group.table, other_traits, group.without))
            if whole is not None and whole != group and whole in places:
                categories[places[whole], trait.name].append(place)
    return [(whole_place, parts) for (whole_place, _), parts in categories.items()]


def _gaps_of_a_school(book: Book, threshold: int, census: Census) -> Iterator[Secret]:
    """Between two groups that are the same but for one or two schools, as when a condition leaves one school out."""
    located = [(place, cell) for place, cell in enumerate(book.cells.values()) if cell.by_school is not None]
    if census.fewest_schools < 2 or not located:
        return
    places = np.array([place for place, _ in located])
    by_school = np.array([cell.by_school for _, cell in located])
    sizes = by_school.sum(axis=1)
    groups = list(book.cells)
    for outer, place in enumerate(places):
        two_largest_schools = np.sort(by_school[outer])[-2:].sum()
        gap_sizes = sizes[outer] - sizes
        candidates = np.flatnonzero((gap_sizes >= threshold) & (gap_sizes <= two_largest_schools))
        gaps = by_school[outer] - by_school[candidates]
        is_confined = (gaps >= 0).all(axis=1) & (np.count_nonzero(gaps, axis=1) < census.fewest_schools)
        for inner in places[candidates[is_confined]]:
            # In a trial of a few schools, two unrelated groups may have such counts by chance.
            if not (census.members(groups[inner]) & ~census.members(groups[place])).any():
                yield _school_secret(int(place), [int(inner)], threshold)


def _remainders_of_a_school(book: Book, threshold: int, census: Census) -> Iterator[Secret]:
    """Two secret categories do not protect each other if together they are still only one or two schools."""
    cells = list(book.cells.values())
    for whole, parts in _divisions(book):
        open_parts = [place for place in parts if not cells[place].secret and cells[place].value]
        located = [cells[place].by_school for place in (whole, *open_parts)]
        counts = [by_school for by_school in located if by_school is not None]
        if len(counts) < len(located):
            continue
        remainder = counts[0] - sum(counts[1:])
        if remainder.sum() >= threshold and census.too_few_schools(int(np.count_nonzero(remainder))):
            yield _school_secret(whole, open_parts, threshold)
