"""Params that say where the data are and what their columns mean."""

from __future__ import annotations

from typing import Annotated, Literal

from .base import ColumnName, Expression, Many, Section, Text, key, shorthand


class Source(Section):
    """A data file. Only the path is needed, unless the file is ambiguous."""

    path: str = key(..., "The file, relative to the params file.")
    id: Many[ColumnName] = key((), "The column, or columns, that identify a row. A repeat is an error.")
    missing: Many[Text] = key((), "Codes that mean missing in any column, such as `[-99, A]`.")
    sheet: Text | None = key(None, "The worksheet, where a workbook has several.")
    encoding: str | None = key(None, "The text encoding, such as `cp1252`.")
    delimiter: str | None = key(None, "The character between fields, or `tab`.")
    decimal: Literal[".", ","] | None = key(None, "The decimal mark.")
    dates: Literal["day_first", "month_first", "excel"] | None = key(
        None, "How to read a date such as 01/02/2024, or `excel` for day numbers such as 45323."
    )
    header: int | None = key(None, "The line or row that holds the column names, counting from 1.", ge=1)


class FurtherSource(Source):
    """A further table: classes, teachers, a later test, or other people with outcomes of their own."""

    on: Many[ColumnName] = key(
        (),
        "The columns that join it to the pupils. Without them it stands alone, and takes "
        "the clusters' columns through `design.cluster`.",
    )
    label: Text | None = key(None, "What its rows are, in the plural, such as `practitioners`.")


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
    type: Literal["continuous", "categorical", "binary", "date"] | None = key(
        None, "Default: continuous for numbers, categorical for text."
    )
    labels: dict[Text, Text] = key({}, "Names in the report for its values, listed in the order to show them.")
    range: tuple[float, float] | None = key(None, "The lowest and highest valid values. Any other is an error.")
    missing: Many[Text] = key((), "Codes that mean missing in this column.")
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
