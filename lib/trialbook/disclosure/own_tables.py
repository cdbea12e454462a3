"""The evaluator's own tables. Each row is of the same people as some of the descriptive statistics, which decide it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.results.descriptions import OwnCell, Summary

from .scope import Scope

_MOST_PLACES = 9


def protect_own_tables(scope: Scope, shown_descriptives: Sequence[Summary]) -> Iterator[OwnCell]:
    for cell in scope.results.own_tables:
        true, shown = (_of_the_same_people(cell, rows) for rows in (scope.results.descriptives, shown_descriptives))
        if not shown:  # its category is too rare to be named, or is a school
            continue
        counts_are_shown = len(shown) == len(true) and all(row.n is not None for row in shown)
        figures_are_shown = all(row.mean is not None or row.count is not None or row.n == 0 for row in shown)
        if not counts_are_shown:
            yield scope.build(cell, group=cell.group)
        elif figures_are_shown and not _could_describe_a_few(scope, cell):
            yield scope.build(cell, group=cell.group, n=cell.n, value=cell.value)
        else:
            yield scope.build(cell, group=cell.group, n=cell.n)


def _of_the_same_people(cell: OwnCell, rows: Sequence[Summary]) -> list[Summary]:
    of_the_table = (row for row in rows if row.sample == cell.sample and cell.arm in (None, row.arm))
    return [row for row in of_the_table if row.group == cell.group or not cell.by_group]


def _could_describe_a_few(scope: Scope, cell: OwnCell) -> bool:
    """Nothing says what a figure is, so it is tried as a count of the row's people, a share and a percentage."""
    n = cell.n or 0
    if cell.value is None or cell.is_extreme or not scope.enough(n // 2):  # it may be a median
        return True
    few = [count for small in range(1, scope.threshold) for count in (small, n - small)]
    # The function may have rounded it.
    places = next((places for places in range(_MOST_PLACES) if round(cell.value, places) == cell.value), _MOST_PLACES)
    shares = [scale * count / n for count in few for scale in (1, 100)]
    return cell.value in few or any(cell.value > 0 and abs(share - cell.value) <= 0.5 / 10**places for share in shares)
