"""A column once it is understood: numbers, categories or dates."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import NDArray

from trialbook.plan.names import fold

from .labels import truths
from .text import as_number, as_truth, loose, number_text, sort_order

Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]
Rows = NDArray[np.intp]  # positions in another array; -1 is none


@dataclass(frozen=True, eq=False)
class Column:
    values: Any  # a float64 or datetime64[D] array, or a pd.Categorical of str
    name: str | None = None
    labels: Mapping[str, str] = field(default_factory=dict)  # for display, in order
    file_labels: Mapping[str, str] = field(default_factory=dict)
    title: str | None = None
    reasons: pd.Categorical | None = None  # why a value is missing
    categorical: bool = False  # numbers that are also to be treated as categories
    stored_codes: tuple[float, float] | None = None  # the file's codes for no and yes, where 0 and 1 replaced them
    calendar: str | None = None  # what its numbers count, where the file says that they are months or the like
    as_stored: bool = False  # the params say that its labels are only for display

    @property
    def is_text(self) -> bool:
        return isinstance(self.values, pd.Categorical)

    @property
    def is_date(self) -> bool:
        return not self.is_text and self.values.dtype.kind == "M"

    @property
    def blank(self) -> Mask:
        return np.asarray(pd.isna(self.values))

    @property
    def every_label(self) -> dict[str, str]:
        """The file's labels, under any that the params give."""
        return {**self.file_labels, **self.labels}

    def take(self, rows: Rows) -> Column:
        reasons = None if self.reasons is None else _take(self.reasons, rows)
        return replace(self, values=_take(self.values, rows), reasons=reasons)

    def coded(self) -> tuple[Rows, list[str]]:
        """Each row's position among the distinct values, and those values as text."""
        if self.is_text:
            return self.values.codes.astype(np.intp), self.values.categories.tolist()
        codes, distinct = pd.factorize(self.values, sort=True)
        return codes, [str(value)[:10] if self.is_date else number_text(value) for value in distinct]

    def truths(self, values: Sequence[str]) -> dict[str, float] | None:
        """1 for yes and 0 for no, if all of `values` are one or the other."""
        if self.as_stored:
            return truths(values)
        return truths(values, self.labels, self.file_labels)

    def meanings(self, text: str, values: Sequence[str]) -> list[str]:
        """The `values` that `text` can mean: itself, another spelling, a label, or 0 for "No"."""
        if text in values:
            return [text]
        wanted, truth = loose(text), as_truth(text)
        if found := [value for value in values if loose(value) == wanted]:
            return found
        labelled = [(code, label) for labels in (self.labels, self.file_labels) for code, label in labels.items()]
        codes = {code for code, label in labelled if fold(label) == fold(text)}
        if not codes and truth is not None:
            # A number is always a code: where 1 is labelled "No", 0 does not mean 1.
            is_code = wanted.isdecimal() and any(as_number(value) is not None for value in values)
            if not is_code and (by_value := self.truths(values)):
                return [value for value in values if by_value[value] == truth]
            if not wanted.isdecimal():
                codes = {code for code, label in labelled if as_truth(label) == truth}
        return [value for value in values if value in codes]


def _take(values: Any, rows: Rows) -> Any:
    if isinstance(values, pd.Categorical):
        return pd.Categorical.from_codes(spread(values.codes, rows, -1), dtype=values.dtype)
    return spread(values, rows, np.datetime64("NaT", "D") if values.dtype.kind == "M" else np.nan)


def spread(values: Any, rows: Rows, otherwise: Any) -> NDArray[Any]:
    """`values[rows]`, with `otherwise` where a row is -1."""
    known = np.asarray(values, dtype=None if len(values) else np.asarray(otherwise).dtype)
    return np.append(known, otherwise)[rows]


def categories(codes: Rows, texts: Sequence[str | None]) -> pd.Categorical[Any]:
    """Categories in sort order, from each row's position in `texts`, which may repeat or be None."""
    encoded = pa.array(texts, pa.string()).dictionary_encode()
    order = sort_order(encoded.dictionary)
    ranks = spread(np.argsort(order), encoded.indices.fill_null(-1).to_numpy(), -1)
    ordered = pd.Index(encoded.dictionary.take(order).to_pandas(), dtype=str)
    return pd.Categorical.from_codes(spread(ranks, codes, -1), categories=ordered)


def aligned(first: Column, second: Column, by_meaning: bool = True) -> tuple[Rows, Rows, list[str]]:
    """Both columns as positions in one list of values, spelt as `first` spells them."""
    (left, ours), (right, theirs) = first.coded(), second.coded()
    known = {loose(value): i for i, value in enumerate(ours)} | {value: i for i, value in enumerate(ours)}
    by_meaning &= len(ours) * len(theirs) <= 10_000  # labels and yes/no belong to short lists
    values, positions = list(ours), []
    for value in theirs:
        position = known.get(value, known.get(loose(value)))
        if position is None and by_meaning:
            same = first.meanings(value, ours) or first.meanings(second.file_labels.get(value, value), ours)
            position = known[same[0]] if len(same) == 1 else None
        if position is None:
            position = len(values)
            values.append(value)
        positions.append(position)
    return left, spread(positions, right, -1), values


def merged(first: Column, second: Column) -> tuple[Column, Mask]:
    """`first` with its blanks filled from `second`, and the rows on which the two disagree."""
    both = ~first.blank & ~second.blank
    values: Any
    if first.is_text or second.is_text or first.is_date != second.is_date:
        left, right, texts = aligned(first, second)
        values, differ = categories(np.where(left < 0, right, left), texts), left != right
    else:
        values = np.where(first.blank, second.values, first.values)
        if first.is_date:
            differ = first.values != second.values
        else:  # Stata keeps about seven digits unless told otherwise
            differ = ~np.isclose(first.values, second.values, rtol=2e-7, atol=0)
    labels = {**first.labels, **second.labels, **first.labels}  # in the first's order, and with its wording
    column = replace(first, values=values, labels=labels, file_labels={**second.file_labels, **first.file_labels})
    return replace(column, title=first.title or second.title), both & differ


def collapsed(column: Column, groups: Rows, size: int) -> tuple[Column, Mask]:
    """One value for each of `size` groups, and the groups within which it varies."""
    rows = np.flatnonzero((groups >= 0) & ~column.blank)
    example = np.full(size, -1, dtype=np.intp)
    example[groups[rows]] = rows
    plain = column.values.codes if column.is_text else column.values
    varies = np.zeros(size, dtype=bool)
    varies[groups[rows][plain[rows] != plain[example[groups[rows]]]]] = True
    return replace(column.take(example), reasons=None), varies


def duplicated(codes: Rows) -> Mask:
    """The rows whose code another row shares. Blanks, which are -1, share nothing."""
    return np.asarray((codes >= 0) & pd.Series(codes).duplicated(keep=False).to_numpy())


def combined(parts: Sequence[Rows]) -> Rows:
    """One code for each combination of codes; -1 where any is."""
    codes = parts[0]
    for part in parts[1:]:
        codes = pd.factorize(np.where((codes < 0) | (part < 0), np.nan, codes * (part.max(initial=0) + 1) + part))[0]
    return codes
