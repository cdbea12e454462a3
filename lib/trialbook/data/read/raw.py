"""A table as it was stored. Every format is reduced to text, so that one set of rules interprets them all."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from trialbook.data.column import Floats, Mask, Rows, spread
from trialbook.data.names import names_a_time, names_an_id
from trialbook.data.text import number_text, quoted
from trialbook.errors import InputError, Problem, plural, some
from trialbook.limits import MAX_COLUMNS, MAX_ROWS
from trialbook.plan.names import fold
from trialbook.plan.sources import Source

EXACT_IN_SINGLE, EXACT_IN_DOUBLE = 2**24, 2**53  # whole numbers, in floating point
LINES_IN_A_SHEET = 10**8  # where sheets are stacked, the lines of the nth start at n times this


@dataclass(frozen=True)
class Request:
    """What to read."""

    source: Source
    key: str  # the source's place in the params, such as data.pupils
    wanted: Collection[str] | None = None  # folded names; None is every column
    with_pupil_ids: bool = False  # also any column named like an id or a time, to see if a pupil has several rows

    def wants(self, header: str) -> bool:
        name = fold(header)
        if not name:
            return False
        if self.wanted is None or name in self.wanted:
            return True
        if self.source.long:  # score_2024 is made from score
            return any(wanted.startswith(f"{name}_") for wanted in self.wanted)
        return self.with_pupil_ids and (names_an_id(header) or names_a_time(header))

    def refuse(self, message: str, fix: str | None = None, line: int | None = None) -> InputError:
        return InputError(Problem(message, self.source.path, line, fix=fix))

    def check_size(self, rows: int, columns: int) -> None:
        for count, most, what in ((rows, MAX_ROWS, "rows"), (columns, MAX_COLUMNS, "columns")):
            if count > most:
                raise self.refuse(f"a table may have at most {most:,} {what}.", f"keep only the trial's {what}.")


@dataclass(frozen=True)
class RawColumn:
    text: Any  # an Arrow array of strings; null or empty where blank
    native: bool = False  # stored as numbers, so the decimal mark is a point
    labels: Mapping[str, str] = field(default_factory=dict)
    title: str | None = None
    missing: frozenset[str] = frozenset()  # codes that the file itself declares
    percent: Mask | None = None  # the rows in which a workbook shows 0.68 as 68%
    exact_below: float = math.inf  # a larger whole number lost digits when it was stored
    calendar: str | None = None  # what its numbers count, where the file says that they are dates
    lines: Rows | None = None  # where its cells are in the file, if that is not where the table's rows are
    fault: Problem | None = None  # what is wrong with it, to be told only if it is used
    doubt: Problem | None = None  # the same, unless the params say that it is right as it is stored

    def shown_as_percent(self) -> Mask:
        return np.zeros(len(self.text), dtype=bool) if self.percent is None else self.percent

    def take(self, rows: Rows) -> RawColumn:
        text = self.text.take(pa.array(rows, mask=rows < 0))
        return replace(self, text=text, percent=spread(self.shown_as_percent(), rows, False))


@dataclass(frozen=True)
class RawTable:
    request: Request
    headers: tuple[str, ...]
    columns: dict[int, RawColumn]  # the wanted ones, by position
    lines: Rows  # where each row is in the file, counting from 1
    read_as: str
    unit: str = "row"
    delimiter: str | None = None
    head: Sequence[Sequence[str]] = ()  # the first rows in full: evidence of how the file writes things
    guessed_encoding: bool = False
    notes: tuple[tuple[str, int], ...] = ()  # for the log: an action, and the rows affected
    warnings: tuple[Problem, ...] = ()
    sheets: tuple[str, ...] = ()  # those that were stacked
    rival_sheets: tuple[str, ...] = ()  # those that could have been the table, when nothing was asked for

    def take(self, rows: Rows) -> RawTable:
        columns = {i: column.take(rows) for i, column in self.columns.items()}
        return replace(self, columns=columns, lines=self.lines[rows])

    def place(self, rows: Mask, column: RawColumn | None = None) -> str:
        """Such as "lines 3, 7 and 12 more"."""
        lines = self.lines if column is None or column.lines is None else column.lines
        places = lines[rows].tolist()
        if self.sheets:
            on_sheets = (divmod(line, LINES_IN_A_SHEET) for line in places)
            places = [f"{line} of {quoted(self.sheets[sheet])}" for sheet, line in on_sheets]
        return f"{plural(self.unit, len(places))} {some(places)}"


def cell_text(cell: Any) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else number_text(float(cell))
    if cell is None or cell is pd.NaT or cell is pd.NA:
        return ""
    if isinstance(cell, bool | np.bool_):
        return str(cell).upper()
    if isinstance(cell, date):
        return (cell.date() if isinstance(cell, datetime) else cell).isoformat()
    return cell.decode("utf-8", "replace") if isinstance(cell, bytes) else str(cell)


def as_typed(numbers: Floats) -> Floats:
    """Numbers that were stored in single precision, in which 0.7 is 0.699999988 and would fail `>= 0.7`."""
    shortest = pa.array(numbers.astype(np.float32)).cast(pa.string()).cast(pa.float64()).to_numpy()
    return np.where(numbers == np.floor(numbers), numbers, shortest)


def from_values(values: Any) -> RawColumn:
    """Any array's values as text, from which numbers are read back exactly."""
    series = pd.Series(values, copy=False)
    if series.dtype.kind == "f":
        numbers = series.to_numpy(dtype=np.float64, na_value=np.nan)
        exact_below = EXACT_IN_DOUBLE
        if "float32" in str(series.dtype).lower():
            numbers, exact_below = as_typed(numbers), EXACT_IN_SINGLE
        array, present = pa.array(numbers, from_pandas=True), numbers[~np.isnan(numbers)]
        whole = bool(np.all((np.abs(present) < 1e18) & (present == np.floor(present))))
        if whole:
            array = array.cast(pa.int64())
        return RawColumn(array.cast(pa.string()), native=True, exact_below=exact_below)
    if series.dtype.kind in "iu":
        return RawColumn(pa.array(series).cast(pa.string()), native=True)
    if series.dtype == object:  # cell by cell, since a cell may be unhashable and True equals 1
        cells = series.tolist()
        texts = [cell_text(cell).encode("utf-8", "replace") for cell in cells]
        return RawColumn(pa.array(texts, pa.string()), native=any(isinstance(c, float) and c == c for c in cells))
    codes, distinct = pd.factorize(series)
    text = pa.array([cell_text(value) for value in distinct], pa.string())
    return RawColumn(text.take(pa.array(codes, mask=codes < 0)), native=any(isinstance(v, float) for v in distinct))
