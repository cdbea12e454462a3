"""Finds a table's column names, in one row or several, and the rows of wording or units that lie under them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice, zip_longest

from trialbook.data.text import as_number, means_no_value
from trialbook.plan.names import fold, tidy

from .raw import Request

Record = tuple[int, list[str]]  # the line on which a row starts, and its cells

SEARCHED = 100  # rows in which the header is looked for
_MOST_ROWS_OF_WORDING = 3


@dataclass(frozen=True)
class Header:
    """`first` and `last` are the positions of its rows among the records."""

    first: int
    last: int
    names: tuple[str, ...]


def is_blank(cells: Sequence[str]) -> bool:
    return not "".join(cells).strip(" \t\r\n\xa0\x00\x1a`")


def rows_searched(request: Request) -> int:
    return SEARCHED + max(request.source.header_rows, default=0)


def count_wanted(names: Sequence[str], request: Request) -> int:
    return len(set(map(fold, names)).intersection(request.wanted or ()))


def find_header(records: Sequence[Record], request: Request) -> Header | None:
    """None if every row that could be the header is blank."""
    filled = {i: cells for i, (_, cells) in enumerate(records) if not is_blank(cells)}

    def header_of(*rows: int) -> Header:
        return Header(rows[0], rows[-1], _names([filled[i] for i in rows], request))

    if stated := request.source.header_rows:
        rows = [i for i in filled if records[i][0] in stated]
        return header_of(*rows) if len(rows) == len(stated) else None
    if not filled:
        return None
    at = _likeliest_row(dict(islice(filled.items(), SEARCHED)), request)
    alone = header_of(at)
    for upper in (at, at - 1):
        if upper in filled and upper + 1 in filled and not (upper == at and _is_data(filled[at + 1], alone.names)):
            both = header_of(upper, upper + 1)
            if count_wanted(both.names, request) > count_wanted(alone.names, request):
                return both
    # A name merged over several columns leaves gaps, under which the next row tells the columns apart.
    below = [cells for i, cells in filled.items() if i > at]
    has_words_under_gaps = at + 1 in filled and _fills_gaps(filled[at + 1], alone.names)
    if has_words_under_gaps and count_wording(below, request):
        return header_of(at, at + 1)
    if request.wanted is None and at - 1 in filled and _repeats(alone.names):
        both = header_of(at - 1, at)
        if not _repeats(both.names):
            return both
    return alone


def _likeliest_row(filled: dict[int, list[str]], request: Request) -> int:
    named = {i: count_wanted(cells, request) for i, cells in filled.items()}
    widths = {i: sum(bool(cell.strip()) for cell in cells) for i, cells in filled.items()}
    widest = max(widths.values())
    # A title such as "School, Oak Lane" may name one column by chance.
    likely = [i for i in filled if named[i] > 1 or (named[i] and widths[i] > widest / 2)]
    if likely:
        return max(likely, key=named.__getitem__)
    full = [i for i in filled if widths[i] >= 0.75 * widest]
    words = [i for i in full[:3] if all(as_number(cell.strip()) is None for cell in filled[i])]
    return (words or full)[0]


def _is_data(cells: Sequence[str], names: Sequence[str]) -> bool:
    """Numbers, under names that are complete without them. A class called A does not name a column."""
    has_numbers = any(as_number(cell.strip()) is not None for cell in cells)
    return has_numbers and not _fills_gaps(cells, names) and not _repeats(names)


def _fills_gaps(cells: Sequence[str], names: Sequence[str]) -> bool:
    first_named = next((i for i, name in enumerate(names) if name), 0)
    return any(cell.strip() and not name for cell, name in zip(cells[first_named:], names[first_named:], strict=False))


def _repeats(names: Sequence[str]) -> bool:
    named = [fold(name) for name in names if name]
    return len(set(named)) < len(named)


def _names(rows: Sequence[Sequence[str]], request: Request) -> tuple[str, ...]:
    """Each column's cells joined from the top down: "Summer" over "Raw" is "Summer Raw"."""
    if len(rows) == 1:
        return tuple(map(tidy, rows[0]))
    columns: list[list[str]] = []
    for cells in zip_longest(*rows, fillvalue=""):
        parts = list(dict.fromkeys(filter(None, map(tidy, cells))))  # a cell merged downwards is repeated
        gaps = next((i for i, cell in enumerate(cells) if tidy(cell)), 0)
        above = columns[-1][:-1] if columns else []  # what spans the column to the left spans this one too
        columns.append(above[:gaps] + parts)
    uses = Counter(fold(part) for parts in columns for part in parts)
    names = []
    for parts in columns:
        whole = " ".join(parts)
        # The params may call a column by any one of its cells that no other column shares.
        short = [part for part in parts if uses[fold(part)] == 1 and count_wanted([part], request)]
        names.append(short[-1] if short and not count_wanted([whole], request) else whole)
    return tuple(names)


def has_import_ids(cells: Sequence[str]) -> bool:
    """The last row of a Qualtrics export's header."""
    return any(cell.startswith('{"ImportId"') for cell in cells)


def count_wording(rows: Sequence[Sequence[str]], request: Request) -> int:
    """How many of the first rows under the header describe the columns, as a question or a unit does."""
    for count in range(min(_MOST_ROWS_OF_WORDING, len(rows)), 0, -1):
        if has_import_ids(rows[count - 1]):
            return count
    for count in range(min(_MOST_ROWS_OF_WORDING, len(rows) - 3), 0, -1):
        if all(_describes_columns(row, rows[count:], request) for row in rows[:count]):
            return count
    return 0


def _describes_columns(row: Sequence[str], data: Sequence[Sequence[str]], request: Request) -> bool:
    """A pupil's row has a number, a value that recurs, or an id shaped like the others. This has none."""
    if any(as_number(cell.strip()) is not None for cell in row):
        return False
    codes = set(map(fold, request.source.missing))

    def is_value(text: str) -> bool:
        return bool(text) and text not in codes and not means_no_value(text)

    has_words_over_figures = False
    for cell, column in zip(map(fold, row), zip_longest(*data, fillvalue=""), strict=False):
        if not is_value(cell):
            continue
        below = list(filter(is_value, map(fold, column)))
        figures = [text for text in below if re.search(r"\d", text)]
        if cell in below or _shape(cell) in map(_shape, figures):
            return False
        if figures and len(figures) >= 0.8 * len(below):
            has_words_over_figures = True
    return has_words_over_figures


def _shape(text: str) -> str:
    """The same for P001 and Q17."""
    return re.sub(r"\d+", "9", re.sub(r"[^\W\d]+", "a", text))
