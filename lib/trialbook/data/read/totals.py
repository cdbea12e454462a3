"""Rows of totals or averages among the rows of data.

A word such as "Average" only puts a row in question, since it may be a rating or a surname. The row's numbers, or its
gaps, decide. A row with no such word is in question if its first cell is blank.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trialbook.data.column import Floats, Mask
from trialbook.data.numbers import plain_numbers
from trialbook.data.text import as_number, quoted
from trialbook.errors import Problem, some

from .header import is_blank
from .raw import RawTable

_WORDS = ("total", "average", "avg", "mean", "median", "sum", "count", "minimum", "maximum", "overall", "sd", "stdev")
_LABEL = re.compile(rf"\b(?:sub)?({'|'.join(_WORDS)})s?\b")
_LAST_ROW_LABEL = re.compile(r"(grand |overall )?totals?:?|(sum|mean|average):?")
_MOST_LABELLED = 20_000  # any more rows with one word in one column make it an ordinary value
_MOST_UNNAMED = 2_000
_MOST_SEARCHED = 100_000  # rows; a larger file was not put together by hand


@dataclass(frozen=True)
class _Labelled:
    row: int
    cells: Sequence[str]


class Totals:
    """Is shown each batch of rows as it is read, since the word may be in a column that is not kept."""

    def __init__(self) -> None:
        self.labelled: dict[tuple[int, str], list[_Labelled]] = defaultdict(list)  # by column and word
        self.unnamed: list[int] = []

    def notice(self, batch: Sequence[Sequence[str]], first_row: int) -> None:
        self.unnamed += [first_row + i for i, cells in enumerate(batch) if not cells[0].strip()]
        together = " ".join(map(" ".join, batch)).lower()
        if not any(word in together for word in _WORDS):  # far quicker than looking at each column
            return
        for column, texts in enumerate(zip(*batch, strict=True)):
            together = " ".join(texts).lower()
            if not any(word in together for word in _WORDS):
                continue
            words = {text: found[1] for text in set(texts) if (found := _LABEL.search(text.lower()))}
            for i, text in enumerate(texts):
                if text in words and len(self.labelled[column, words[text]]) < _MOST_LABELLED:
                    self.labelled[column, words[text]].append(_Labelled(first_row + i, batch[i]))

    def removed_from(self, table: RawTable) -> RawTable:
        """Raises `InputError` for rows that look like totals, but cannot be shown to be."""
        size = len(table.lines)
        groups = {
            place: rows for place, rows in self.labelled.items() if len(rows) <= min(size / 3, _MOST_LABELLED - 1)
        }
        groups |= {place: rows for place, rows in self.labelled.items() if len(rows) == 1 < size}
        unnamed = self.unnamed if len(self.unnamed) <= size / 3 else []
        if not groups and not unnamed:
            return table
        numbers = [as_figures(column.text) for column in table.columns.values()]
        in_question = {found.row for rows in groups.values() for found in rows}
        certain, doubtful = _unnamed_totals(unnamed, in_question, numbers, size), np.zeros(size, dtype=bool)
        ordinary = [cells for row, cells in enumerate(table.head) if row not in in_question and not certain[row]]
        labels = dict.fromkeys(unnamed, "(blank)")
        for (column, _), rows in groups.items():
            ends = np.zeros(size, dtype=bool)
            ends[[found.row for (at, _), others in groups.items() if at == column for found in others]] = True
            if _mostly_add_up(rows, numbers, ends):
                certain[[found.row for found in rows if _adds_up(found.row, numbers, ends)]] = True
            unproven = [found for found in rows if not certain[found.row]]
            if all(_is_odd(found.cells, column, ordinary) for found in unproven):
                for found in unproven:
                    certain[found.row] |= _stands_for_an_id(found.cells, column, ordinary)
                    doubtful[found.row] = True
            if len(rows) == 1 and rows[0].row == size - 1 and _is_only_a_label(rows[0].cells, column):
                certain[-1] = True
            labels |= {found.row: found.cells[column] for found in rows}

        def evidence(which: Mask) -> str:
            texts = dict.fromkeys(labels[row] for row in np.flatnonzero(which).tolist())
            return f"{some(map(quoted, texts), 4)} on {table.place(which)}."

        if (doubtful & ~certain).any():
            message = f"these look like rows of totals or averages: {evidence(doubtful & ~certain)}"
            raise table.request.refuse(message, "delete them from the file; or, if they are data, reword that cell.")
        if not certain.any():
            return table
        message, fix = "rows of totals or averages were left out.", "delete them from the file."
        return replace(
            table.take(np.flatnonzero(~certain)),
            head=[cells for row, cells in enumerate(table.head) if not certain[row]],
            notes=(*table.notes, ("left out a row of totals", int(certain.sum()))),
            warnings=(*table.warnings, Problem(message, table.request.source.path, None, None, fix, evidence(certain))),
        )


def with_averages_in_doubt(table: RawTable) -> RawTable:
    """Whatever a row is called, it gives itself away by a fraction among whole numbers that is their mean."""
    if len(table.lines) > _MOST_SEARCHED:
        return table
    numbers = [as_figures(column.text) for column in table.columns.values()]
    columns = dict(table.columns)
    for position, values in zip(table.columns, numbers, strict=True):
        fractions = values % 1 > 0
        rows = np.flatnonzero(values % 0.25 > 0)[:20].tolist()  # a half or a quarter may be a mark
        if not rows or 4 * fractions.sum() > np.sum(values % 1 == 0):
            continue
        if 2 * sum(_adds_up(row, numbers, fractions) for row in rows) > len(rows):
            name = table.headers[position]
            message = f"some rows look like averages of the others: {table.place(fractions)}."
            fix = f"if they are not pupils, delete them. If they are, set variables.{name}.as_stored to true."
            doubt = Problem(message, table.request.source.path, None, name, fix)
            columns[position] = replace(columns[position], doubt=doubt)
    return replace(table, columns=columns)


def as_figures(texts: pa.Array) -> Floats:
    """A rough reading, with either decimal mark. NaN where a cell is not a number."""
    bare = pc.utf8_trim(pa.chunked_array(texts).combine_chunks().fill_null(""), " %")
    figures = plain_numbers(pc.replace_substring(bare, ",", "."))
    return np.where(np.abs(figures) < 1e100, figures, np.nan)


def summarises(value: float, block: Floats) -> bool:
    """Whether a value is the sum of a block of numbers that vary, or their mean to the places that it shows."""
    places = next((places for places in range(6) if round(value, places) == value), 6)
    slack = min(0.5001 * 10.0**-places, block.std() / 5)
    return bool(min(abs(value - block.mean()), abs(value - block.sum())) <= slack)


def _unnamed_totals(rows: Sequence[int], labelled: Collection[int], numbers: Sequence[Floats], size: int) -> Mask:
    """With no word to go on, a row must both add up and hold a number that no ordinary row could."""
    ends = np.isin(np.arange(size), [*rows, *labelled])
    rows = [row for row in rows if row not in labelled]
    found = np.zeros(size, dtype=bool)
    for row in rows[:_MOST_UNNAMED]:
        found[row] = any(_is_unlike(column[row], column[~ends]) for column in numbers) and _adds_up(row, numbers, ends)
        if not found.any() and row != rows[0]:  # these are pupils who lack an id
            break
    return found


def _is_unlike(value: float, others: Floats) -> bool:
    """Greater than all the others, as a total is; or with more decimal places, as a mean has."""
    others = others[~np.isnan(others)]
    if np.isnan(value) or len(others) < 4:
        return False
    places = next((places for places in range(6) if (np.round(others, places) == others).all()), 6)
    return bool(value > 2 * others.max() > 0 or (places < 6 and round(value, places) != value))


def _mostly_add_up(rows: Sequence[_Labelled], numbers: Sequence[Floats], ends: Mask) -> bool:
    """A pupil rated "Average" may match the rows above by chance, but most such pupils will not."""
    tried = rows[:20]
    return 2 * sum(_adds_up(found.row, numbers, ends) for found in tried) > len(tried)


def _adds_up(row: int, numbers: Sequence[Floats], ends: Mask) -> bool:
    """Whether most of a row's numbers are the sums or means of a block of other rows."""
    for rows in _blocks(row, ends):
        results = []
        for column in numbers:
            block = column[rows][~np.isnan(column[rows])]
            if not np.isnan(column[row]) and len(block) > 1 and block.min() < block.max():
                results.append(summarises(column[row], block))
        if 2 * sum(results) > len(results):
            return True
    return False


def _blocks(row: int, ends: Mask) -> Iterator[Sequence[int]]:
    """What a row could summarise: the unbroken run of data above it, the run below it, or all the data."""
    for step in (-1, 1):
        at, run = row, []
        while 0 <= at < len(ends) and ends[at]:
            at += step
        while 0 <= at < len(ends) and not ends[at]:
            run.append(at)
            at += step
        yield run
    yield np.flatnonzero(~ends).tolist()


def _is_odd(cells: Sequence[str], label: int, ordinary: Sequence[Sequence[str]]) -> bool:
    """A short label before some numbers, in a row with a gap or a fraction where no ordinary row has one."""
    has_numbers = any(as_number(cell.strip().replace(",", ".")) is not None for cell in cells[label:])
    if len(cells[label].split()) > 4 or not has_numbers or len(ordinary) < 4:
        return False
    for i, cell in enumerate(cells):
        if not cell.strip() and all(other[i].strip() for other in ordinary):
            return True
        is_fraction = re.fullmatch(r"-?\d+[.,]\d*[1-9]\d*", cell.strip())
        if is_fraction and not any(re.search(r"\d[.,]\d*[1-9]", other[i]) for other in ordinary):
            return True
    return False


def _stands_for_an_id(cells: Sequence[str], label: int, ordinary: Sequence[Sequence[str]]) -> bool:
    """The label starts its row, where every other row has a number or a code."""
    return is_blank(cells[:label]) and all(re.fullmatch(r"\S*\d\S*", other[label].strip()) for other in ordinary)


def _is_only_a_label(cells: Sequence[str], label: int) -> bool:
    """The row starts with such as "Total", and has no other words."""
    has_other_words = any(letter.isalpha() for cell in cells[label + 1 :] for letter in cell)
    starts_row = is_blank(cells[:label])
    return starts_row and not has_other_words and bool(_LAST_ROW_LABEL.fullmatch(cells[label].strip().lower()))
