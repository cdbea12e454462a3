"""Tables of counts, percentages and means, with a pair of columns for each arm or sample."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

from trialbook.results.descriptions import Summary

from .blocks import Line, Table
from .numbers import BLANK, bracketed, count, number, percent, places_for, plain, share_of
from .words import Words, capital

Extra = Callable[[str, str | None], Sequence[str]]  # further cells for a variable, or for one of its categories


def headings(names: Sequence[str], rows: Sequence[Summary]) -> list[str | tuple[str, str]]:
    kinds = {row.category is None for row in rows}
    pair = ("n/N or n (missing)", "% or mean (SD)")
    if len(kinds) == 1:
        pair = ("n (missing)", "Mean (SD)") if True in kinds else ("n/N (missing)", "%")
    return [(name, heading) for name in names for heading in pair]


def summary_lines(
    words: Words, sides: Sequence[Sequence[Summary]], group: str = "", extra: Extra = lambda variable, category: ()
) -> Iterator[Line]:
    """`sides` holds the rows of each pair of columns. A variable has its categories, or its median, beneath it."""
    found = [{(row.variable, row.category): row for row in rows} for rows in sides]
    keys = list(dict.fromkeys(key for side in found for key in side))
    for variable in dict.fromkeys(name for name, _ in keys):
        categories = words.in_order(variable, (c for name, c in keys if name == variable and c is not None))
        label, further = words.variable(variable), extra(variable, None)
        if not categories:
            yield from _continuous(label, [side.get((variable, None)) for side in found], group, further)
            continue
        yield Line(label, [""] * (2 * len(sides) + len(further)), group)
        for category in categories:
            cells = [cell for side in found for cell in _category(side, variable, category)]
            yield Line(words.category(variable, category), [*cells, *extra(variable, category)], group, indent=True)


def _category(side: Mapping[tuple[str, str | None], Summary], variable: str, category: str) -> tuple[str, str]:
    row = side.get((variable, category))
    if row is None:
        return BLANK, BLANK
    return f"{count(row.count)}/{count(row.n)} ({count(row.missing)})", percent(share_of(row.count, row.n))


def _continuous(label: str, rows: Sequence[Summary | None], group: str, further: Sequence[str]) -> Iterator[Line]:
    places = places_for(max((row.sd or 0 for row in rows if row), default=0))
    marks = (end for row in rows if row for end in (row.min, row.max, row.median and 2 * row.median))
    whole = all(end is None or end % 1 == 0 for end in marks)
    means, medians = [], []
    for row in rows:
        if row is None:
            means += [BLANK, BLANK]
            medians += ["", BLANK]
            continue
        mean = BLANK if row.mean is None else f"{number(row.mean, places)} ({number(row.sd, places)})"
        means += [f"{count(row.n)} ({count(row.missing)})", mean]
        middle, low, high = (plain(v, places) if whole else number(v, places) for v in (row.median, row.min, row.max))
        medians += ["", middle if row.min is None else bracketed(middle, low, high)]
    yield Line(label, [*means, *further], group)
    if any(row and row.median is not None for row in rows):
        ends = " (min, max)" * any(row and row.min is not None for row in rows)
        yield Line(f"Median{ends}", [*medians, *[""] * len(further)], group, indent=True)


def summaries(words: Words, rows: Sequence[Summary], name: str, caption: str, by: str | None = None) -> Table:
    """Rows by arm, under each level of `by`, or else under what they were measured on."""
    names, sides = _by_arm(words, rows)

    def part(row: Summary) -> str | None:
        return row.group if by else row.table

    parts = list(dict.fromkeys(map(part, rows)))
    lines: list[Line] = []
    for key in [*words.in_order(by or "", filter(None, parts)), *[None] * (None in parts)]:
        level = f"{words.variable(by)}: {words.category(by, key) if key else 'missing'}" if by else ""
        group = level or capital(words.units(key or "pupils")) * (len(parts) > 1)
        lines += summary_lines(words, [[row for row in side if part(row) == key] for side in sides], group)
    units = {row.table for row in rows}
    notes = [f"Counts are of {words.units(units.pop())}."] if len(units) == 1 else []
    return Table(name, caption, "Variable", headings(names, rows), lines, notes, rows)


def _by_arm(words: Words, rows: Sequence[Summary]) -> tuple[list[str], list[list[Summary]]]:
    arms = [arm for arm in (*words.results.arms, None) if any(row.arm == arm for row in rows)]
    return [words.arm(arm) if arm else "All" for arm in arms], [[row for row in rows if row.arm == arm] for arm in arms]
