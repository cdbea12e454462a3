"""Tables of counts, percentages and means, with a pair of columns for each arm or sample."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

from trialbook.results.descriptions import OwnCell, Summary

from .blocks import Line, Table
from .numbers import (
    BLANK,
    bracketed,
    column_of_numbers,
    count,
    count_and_missing,
    mean_and_sd,
    number,
    percent,
    places_for,
    plain,
    share_of,
)
from .printed import combined, named
from .words import Words, capital

_MOST_PLACES = 8  # a rounded figure is printed with all the digits that it has

Extra = Callable[[str, str | None], Sequence[str]]  # further cells for a variable, or for one of its categories


def headings(names: Sequence[str], rows: Sequence[Summary]) -> list[str | tuple[str, str]]:
    as_shares = {variable for variable in {row.variable for row in rows} if _is_zero_or_one(variable, rows)}
    is_share = [row.category is not None or row.variable in as_shares for row in rows]
    has_means, has_categories = not all(is_share), any(is_share)
    if has_means == has_categories:
        pair = ("n/N or n (missing)", "% or mean (SD)")
    elif has_means:
        pair = ("n (missing)", "Mean (SD)")
    else:
        pair = ("n/N (missing)", "%")
    return [(name, heading) for name in names for heading in pair]


def summary_lines(
    words: Words,
    sides: Sequence[Sequence[Summary]],
    group: str = "",
    extra: Extra = lambda variable, category: (),
    among: Sequence[Summary] = (),
) -> Iterator[Line]:
    """`sides` holds the rows of each pair of columns. A variable has its categories, or its median, beneath it.

    `among` is all the table's rows, if a variable comes in more than one group.
    """
    lookups = [{(row.variable, row.category): row for row in rows} for rows in sides]
    keys = list(dict.fromkeys(key for lookup in lookups for key in lookup))
    for variable in dict.fromkeys(name for name, _ in keys):
        categories = words.in_order(variable, (c for name, c in keys if name == variable and c is not None))
        label, further = words.variable(variable), extra(variable, None)
        if not categories:
            rows = [lookup.get((variable, None)) for lookup in lookups]
            if _is_zero_or_one(variable, among or [row for row in rows if row]):
                yield Line(label, [*(cell for row in rows for cell in _category_cells(_ones(row))), *further], group)
            else:
                yield from _continuous_lines(label, rows, group, further)
            continue
        yield Line(label, [""] * (2 * len(sides) + len(further)), group)
        for category in categories:
            cells = [cell for lookup in lookups for cell in _category_cells(lookup.get((variable, category)))]
            yield Line(words.category(variable, category), [*cells, *extra(variable, category)], group, indent=True)


def _is_zero_or_one(variable: str, rows: Sequence[Summary]) -> bool:
    """Whether a column of numbers holds 0s and 1s alone. Its moments tell, even where its range is withheld."""
    if any(row.variable == variable and row.category is None and row.rounded_share is not None for row in rows):
        return True
    known = [row for row in rows if row.variable == variable and row.mean is not None]
    return any(0 < (row.mean or 0) < 1 for row in known) and all(map(_has_moments_of_a_share, known))


def _has_moments_of_a_share(row: Summary) -> bool:
    """The squares of 0s and 1s have the same sum as they do."""
    if row.mean is None or row.sd is None or row.n is None:
        return row.mean in (0, 1)
    ones, sum_of_squares = row.n * row.mean, (row.n - 1) * row.sd**2 + row.n * row.mean**2
    return math.isclose(ones, round(ones), abs_tol=1e-6) and math.isclose(ones, sum_of_squares, abs_tol=1e-6)


def _ones(row: Summary | None) -> Summary | None:
    """A column of 0s and 1s, as the category of its 1s."""
    if row is None:
        return None
    ones = None if row.mean is None or row.n is None else round(row.mean * row.n)
    return row.changed(count=ones)


def _category_cells(row: Summary | None) -> tuple[str, str]:
    if row is None:
        return BLANK, BLANK
    counts = combined("{n}/{N} ({missing})", n=count(row.count), N=count(row.n), missing=count(row.missing))
    if row.rounded_share is not None:
        return counts, named("percent", "about " + percent(row.rounded_share, 0))
    return counts, named("percent", percent(share_of(row.count, row.n)))


def _mean_cell(row: Summary, places: int) -> str:
    if row.rounded_mean is None:
        return mean_and_sd(row.mean, row.sd, places)
    mean = plain(row.rounded_mean, _MOST_PLACES)
    if row.rounded_sd is None:
        return combined("about {mean}", mean=mean)
    return combined("about {mean} ({SD})", mean=mean, SD=plain(row.rounded_sd, _MOST_PLACES))


def _continuous_lines(label: str, rows: Sequence[Summary | None], group: str, further: Sequence[str]) -> Iterator[Line]:
    present = [row for row in rows if row is not None]
    places = places_for(max((row.sd or 0 for row in present), default=0))
    show = plain if all(map(_looks_whole, present)) else number
    means: list[str] = []
    medians: list[str] = []
    for row in rows:
        if row is None:
            means += [BLANK, BLANK]
            medians += ["", BLANK]
            continue
        means += [count_and_missing(row.n, row.missing), _mean_cell(row, places)]
        median = named("median", show(row.median, places))
        if row.min is not None:
            median = bracketed(median=median, min=show(row.min, places), max=show(row.max, places))
        medians += ["", median]
    yield Line(label, [*means, *further], group)
    if any(row.median is not None for row in present):
        has_range = any(row.min is not None for row in present)
        yield Line("Median (min, max)" if has_range else "Median", medians + [""] * len(further), group, indent=True)


def _looks_whole(row: Summary) -> bool:
    """Whether the scores may all be whole numbers. The median of whole numbers can end in a half."""
    ends_are_whole = all(end is None or end % 1 == 0 for end in (row.min, row.max))
    median_is_whole_or_half = row.median is None or (2 * row.median) % 1 == 0
    return ends_are_whole and median_is_whole_or_half


def summaries(words: Words, rows: Sequence[Summary], name: str, caption: str, by: str | None = None) -> Table:
    """Rows by arm, under each level of `by`, or else under what they were measured on."""
    names, sides = _by_arm(words, rows)

    def part_of(row: Summary) -> str | None:
        return row.group if by else row.table

    parts = list(dict.fromkeys(map(part_of, rows)))
    ordered: list[str | None] = [*words.in_order(by or "", filter(None, parts))]
    if None in parts:
        ordered.append(None)
    lines: list[Line] = []
    for part in ordered:
        if by:
            group = f"{words.variable(by)}: {words.category(by, part) if part else 'missing'}"
        elif len(parts) > 1:
            group = capital(words.units(part or "pupils"))
        else:
            group = ""
        in_part = [[row for row in side if part_of(row) == part] for side in sides]
        lines += summary_lines(words, in_part, group, among=rows)
    units = {row.table for row in rows}
    notes = [f"Counts are of {words.units(units.pop())}."] if len(units) == 1 else []
    return Table(name, caption, "Variable", headings(names, rows), lines, notes, rows)


def _by_arm(words: Words, rows: Sequence[Summary]) -> tuple[list[str], list[list[Summary]]]:
    arms = [arm for arm in (*words.results.arms, None) if any(row.arm == arm for row in rows)]
    names = [words.arm(arm) if arm else "All" for arm in arms]
    return names, [[row for row in rows if row.arm == arm] for arm in arms]


def figures_of(cells: Sequence[OwnCell]) -> dict[OwnCell, str]:
    """Each cell of the evaluator's own tables as it is printed. Those in one column share their decimals."""
    texts: dict[OwnCell, str] = dict.fromkeys(cells, BLANK)
    for column in dict.fromkeys((cell.sample, cell.statistic) for cell in cells):
        known = {
            cell: cell.value for cell in cells if (cell.sample, cell.statistic) == column and cell.value is not None
        }
        texts.update(zip(known, column_of_numbers(list(known.values())), strict=True))
    return texts
