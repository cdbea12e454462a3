"""Params that say where the data are and what their columns mean."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field

from .base import ColumnName, Expression, Many, Section, Text, key, shorthand
from .names import fold

Line = Annotated[int, Field(ge=1)]


class Source(Section):
    """A data file. Only the path is needed, unless the file is ambiguous."""

    path: str = key(..., "The file, relative to the params file.")
    id: Many[ColumnName] = key((), "The column, or columns, that identify a row. A repeat is an error.")
    missing: Many[Text] = key((), "Codes that mean missing in any column, such as `[-99, A]`.")
    sheet: Text | tuple[Text, ...] | None = key(
        None,
        'The worksheet, where a workbook has several. A list, or a pattern such as `"*"`, stacks them, '
        "with each row's sheet in the column `sheet`.",
    )
    encoding: str | None = key(None, "The text encoding, such as `cp1252`.")
    delimiter: str | None = key(None, "The character between fields, or `tab`.")
    decimal: Literal[".", ","] | None = key(None, "The decimal mark.")
    dates: Literal["day_first", "month_first", "excel", "stata", "half_converted"] | None = key(
        None,
        "How to read a date such as 01/02/2024; `excel` or `stata` for their day numbers, such as 45323; or "
        "`half_converted` where a spreadsheet swapped the day and month of some dates and left the rest as text.",
    )
    header: Line | tuple[Line, ...] | None = key(
        None, "The line or row that holds the column names, counting from 1; or several, whose names are joined."
    )
    first_row: Line | None = key(None, "The line or row on which the data start, below any wording or units.")
    long: ColumnName | None = key(
        None,
        "The column of times, in a file with a row for each pupil and time. "
        "`score` is then spread into such as `score_2023` and `score_2024`.",
    )

    @property
    def sheets(self) -> tuple[str, ...]:
        return (self.sheet,) if isinstance(self.sheet, str) else self.sheet or ()

    @property
    def header_rows(self) -> tuple[int, ...]:
        return (self.header,) if isinstance(self.header, int) else tuple(sorted(set(self.header or ())))

    @property
    def row_id(self) -> tuple[str, ...]:
        """The id of a row as it is analysed, which has no time once a long file is spread."""
        return tuple(name for name in self.id if fold(name) != fold(self.long or ""))

    @property
    def row_keys(self) -> tuple[str, ...]:
        """The columns that say whose row it is."""
        return self.row_id


class FurtherSource(Source):
    """A further table: classes, teachers, a later test, or other people with outcomes of their own."""

    on: Many[ColumnName] = key(
        (),
        "The columns that join it to the pupils. Without them it stands alone, and takes "
        "the clusters' columns through `design.cluster`.",
    )
    label: Text | None = key(None, "What its rows are, in the plural, such as `practitioners`.")

    @property
    def row_keys(self) -> tuple[str, ...]:
        return self.row_id or self.on


class Data(Section):
    """The trial's tables."""

    pupils: Annotated[Source, shorthand("path")] = key(..., "A row per pupil.")
    clusters: Annotated[Source, shorthand("path")] | None = key(
        None, "A row per cluster, joined on `design.cluster`. A cluster with no pupils still counts as randomised."
    )
    tables: dict[str, Annotated[FurtherSource, shorthand("path")]] = key({}, "Further tables, by name.")


class Variable(Section):
    """What a column holds."""

    label: Text | None = key(None, "Its name in the report.")
    phrase: Text | None = key(None, "The same inside a sentence, such as `type of school`.")
    type: Literal["continuous", "categorical", "binary", "date", "years_months"] | None = key(
        None,
        "`years_months` reads an age such as 8:10 or 8.10 as months. "
        "Default: continuous for numbers, categorical for text.",
    )
    labels: dict[Text, Text] = key({}, "Names in the report for its values, listed in the order to show them.")
    phrases: dict[Text, Text] = key(
        {},
        "Those with each value, inside a sentence, such as `pupils in rural schools`. "
        'For the arm, what follows "pupils in", such as `programme schools`.',
    )
    range: tuple[float, float] | None = key(None, "The lowest and highest valid values. Any other is an error.")
    missing: Many[Text] = key((), "Codes that mean missing in this column.")
    as_stored: bool = key(
        False,
        "Take its values as the file stores them: codes are neither read nor matched by their labels, "
        "and odd values are not queried.",
    )
    level: Literal["pupil", "cluster"] | None = key(
        None, "`cluster` for a cluster's characteristic held in the pupil file; it may not vary within one."
    )
    national: float | dict[Text, float] | None = key(
        None, "The national mean, or the national percentage in each category, for the balance table."
    )


class Derivation(Section):
    """A new column."""

    value: Expression = key(..., "The expression that makes it.")
    table: str | None = key(None, "The table to compute it on. Default: the one that holds its inputs.")
