"""The values that expressions pass around, and how each is taken as a number, a condition, a date or a group."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, TypeAlias

import numpy as np

from trialbook.data.calendars import as_dates
from trialbook.data.column import Column, Floats, Mask, Rows, aligned, categories, combined, spread
from trialbook.data.dates import Dates, read_dates
from trialbook.data.labels import Objection, objection, recodes
from trialbook.data.matching import in_codes_of
from trialbook.data.text import all_yes_no, as_number, as_truth, loose, number_text, quoted
from trialbook.errors import closest, some
from trialbook.plan.names import tidy

from .syntax import ExpressionError

Value: TypeAlias = "float | str | Column | list[Value] | dict[str, Value]"  # a condition is 1, 0 or NaN


class Truth(float):
    """`true` or `false`. It is 1 or 0, but equals whichever code is labelled yes or no."""


class Scope(Protocol):
    """The table on which an expression is computed."""

    @property
    def rows(self) -> int: ...

    def column(self, name: str) -> Column: ...

    def per_cluster(self, names: Sequence[str], summarise: Callable[[Scope, Rows, int], Floats]) -> Floats:
        """Summarise the table that holds `names`, given its rows' clusters and their number; one value per row here."""

    def note(self, action: str, count: int) -> None: ...

    def warn(self, message: str, fix: str, detail: str) -> None: ...


def flat(values: Iterable[Value]) -> list[Value]:
    return [item for value in values for item in (flat(value) if isinstance(value, list) else [value])]


def called(value: Value) -> str:
    return f"'{value.name}'" if isinstance(value, Column) and value.name else "this"


def constant(value: Value | None, what: str) -> float:
    if not isinstance(value, float) or not math.isfinite(value):
        raise ExpressionError(f"{what} must be a number.")
    return value


def constants(value: Value | None, what: str) -> Floats:
    if not isinstance(value, list) or not value:
        raise ExpressionError(f"{what} must be a list of numbers, such as [1, 5].")
    return np.array([constant(item, f"each of {what}") for item in flat(value)])


@dataclass(frozen=True)
class Context:
    scope: Scope
    active: Mask  # the rows whose result will be used: a branch that is not taken cannot be at fault

    def only(self, rows: Mask) -> Context:
        return replace(self, active=self.active & rows)

    def forbid(self, rows: Mask, message: str, fix: str | None = None, column: Column | None = None) -> None:
        """Raise if any active row is among `rows`, quoting the values of `column` there."""
        if (rows := rows & self.active).any():
            shown = "" if column is None else f": {some(map(quoted, _present(column, rows)), 6)}"
            raise ExpressionError(f"{message}{shown}.", fix, rows)

    def column(self, value: Value) -> Column:
        if isinstance(value, Column):
            return value
        if isinstance(value, float):
            return Column(np.full(self.scope.rows, value))
        if isinstance(value, str):
            return Column(categories(np.zeros(self.scope.rows, dtype=np.intp), [tidy(value) or None]))
        raise ExpressionError("a list or mapping is given where one value is needed.", "for items, see row_sum().")

    def numbers(self, value: Value) -> Floats:
        """Amounts. A code whose label says that it is not one is refused."""
        column = self.column(value)
        self.heed(column, objection_to(column))
        return self.unchecked(column)

    def codes(self, value: Value) -> Floats:
        """Numbers for an expression that shows it knows how yes and no are coded, as `2 - took` does."""
        column = self.column(value)
        if column.stored_codes:
            no, yes = map(number_text, column.stored_codes)
            message = (
                f"{called(column)} is stored as {yes} and {no} and analysed as 1 and 0, so this could mean either."
            )
            raise ExpressionError(message, f"write {column.name} or not {column.name}, which are 1 or 0.")
        found = objection_to(column)
        if found and found.kind != "yes and no":
            self.heed(column, found)
        return self.unchecked(column)

    def heed(self, column: Column, found: Objection | None) -> None:
        if found is None:
            return
        rows = rows_with(column, found.codes) & self.active
        message, evidence = f"in {called(column)}, {found.message}", some(found.evidence(column.every_label), 6)
        if found.certain:
            self.forbid(rows, f"{message}: {evidence}", found.fix)
        elif rows.any():
            self.scope.warn(f"{message}.", found.fix, f"{evidence}.")

    def unchecked(self, value: Value) -> Floats:
        """The values as numbers, whatever their labels say."""
        column = self.column(value)
        if column.is_date:
            raise ExpressionError(f"{called(value)} is a date, not a number.", "subtract another, or see age_months().")
        if not column.is_text:
            numbers: Floats = column.values
            return numbers
        codes, texts = column.coded()
        read = as_truth if all_yes_no(texts) else as_number
        numbers = spread(np.array([read(text) for text in texts], dtype=float), codes, np.nan)
        fix = "compare it with text in quotes, recode() it, or declare its missing codes."
        self.forbid(
            (codes >= 0) & ~np.isfinite(numbers), f"{called(value)} has text where numbers are needed", fix, column
        )
        return numbers

    def truth(self, value: Value) -> Floats:
        """Only yes and no will do: a column coded 1 and 2 would otherwise be true for everyone."""
        column = self.column(value)
        if column.labels or column.file_labels:
            codes, texts = column.coded()
            if by_value := column.truths(_present(column, self.active)):
                return spread(np.array([by_value.get(text, np.nan) for text in texts]), codes, np.nan)
        numbers = self.numbers(value)
        message = f"{called(value)} is used as a condition, but is not yes or no"
        other = (numbers != 0) & (numbers != 1) & ~np.isnan(numbers)
        self.forbid(other, message, "compare it with something, as in x > 0.", Column(numbers))
        return numbers

    def dates(self, value: Value) -> Dates:
        if isinstance(value, str):
            reading = read_dates([value.strip()], None)
            if np.isnat(reading.values[0]) or reading.order or reading.short_years:
                raise ExpressionError(f"{quoted(value)} is not a date.", 'write it as "2024-09-01".')
            return np.full(self.scope.rows, reading.values[0])
        column = self.column(value)
        if column.calendar and not column.is_text:
            dates = as_dates(np.nan_to_num(column.values), column.calendar)
            return np.where(column.blank, np.datetime64("NaT", "D"), dates)
        if not column.is_date and not column.blank.all():
            raise ExpressionError(f"{called(value)} is not a date.", "give it type: date under variables.")
        return column.values if column.is_date else np.full(self.scope.rows, np.datetime64("NaT", "D"))

    def finite(self, result: Floats, inputs: Sequence[Floats], cause: str) -> Column:
        """Undefined results are missing, and counted."""
        undefined = ~np.isfinite(result)
        if undefined.any():
            given = np.logical_and.reduce([~np.isnan(values) for values in inputs])
            self.scope.note(f"{cause} gave a missing value", int((undefined & given & self.active).sum()))
        return Column(np.where(undefined, np.nan, result))

    def holds(self, column: Column, wanted: float | str, warn: bool = True) -> Mask:
        """The rows in which `column` has this value, given as a code or a label."""
        if column.is_date:
            return np.asarray(column.values == self.dates(wanted))
        if isinstance(wanted, Truth) and any(column.meanings(word, column.coded()[1]) for word in ("yes", "no")):
            wanted = "yes" if wanted else "no"
        number = wanted if isinstance(wanted, float) else as_number(loose(wanted))
        if column.stored_codes and number in column.stored_codes:  # a number is the file's code
            number = float(column.stored_codes.index(number))
        if not column.is_text and number is not None:
            return np.asarray(column.values == number)
        text = tidy(wanted) if isinstance(wanted, str) else number_text(wanted)
        codes, values = column.coded()
        found = set(column.meanings(text, values))
        known = [*column.labels, *column.labels.values(), *column.file_labels.values()]
        if not found and values and warn and loose(text) not in map(loose, known):
            if not column.is_text:
                fix = "compare it with a number, or give its labels under variables."
                raise ExpressionError(f"{called(column)} holds numbers, so it is never {quoted(text)}.", fix)
            near = closest(text, [*values[:1000], *known])
            detail = f"No row is {quoted(text)}. " + (f"Did you mean '{near}'?" if near else f"It has: {some(values)}.")
            self.scope.warn(
                f"{called(column)} is compared with a value that it never has.", "check its spelling.", detail
            )
        return spread([value in found for value in values], codes, False)

    def groups(self, by: Value | None) -> Rows:
        """Each row's group, or -1 where any of `by` is missing. With no `by`, all are one group."""
        groups = np.zeros(self.scope.rows, dtype=np.intp)
        for value in flat([] if by is None else [by]):
            if not isinstance(value, Column):
                raise ExpressionError("'by' must be a column, or a list of columns.", "write the name without quotes.")
            groups = combined([groups, value.coded()[0]])
        return groups

    def choose(self, choice: Rows, options: Sequence[Value]) -> Column:
        """For each row the option that `choice` names; -1 is missing."""
        stated = [option for option in options if not (isinstance(option, float) and math.isnan(option))]
        columns = [option for option in stated if isinstance(option, Column)]
        result: Any
        if any(column.is_date for column in columns):
            result, convert = np.full(len(choice), np.datetime64("NaT", "D")), Context.dates
        elif (
            any(isinstance(option, str) for option in stated)
            or (len(columns) == len(stated) > 0 and all(column.is_text for column in columns))
            or _are_codes_for_yes_and_no(columns, stated)
        ):
            return self._choose_text(choice, options)
        else:
            result, convert = np.full(len(choice), np.nan), Context.numbers  # type: ignore[assignment]
        for i, option in enumerate(options):
            rows = choice == i
            result[rows] = convert(self.only(rows), option)[rows]
        return Column(result)

    def _choose_text(self, choice: Rows, options: Sequence[Value]) -> Column:
        result = Column(categories(np.full(len(choice), -1), []))
        for i, option in enumerate(options):
            column = self.column(option)
            if isinstance(option, Column):
                column = self.recoded_like(result, column)
            ours, theirs, texts = aligned(result, column, by_meaning=False)
            result = Column(
                categories(np.where(choice == i, theirs, ours), texts),
                labels={**column.labels, **result.labels},
                file_labels={**column.file_labels, **result.file_labels},
            )
        result = replace(result, values=result.values.remove_unused_categories())
        # Labels belong to the result only if they still describe it: recode() may have made other values.
        if set(result.coded()[1]) <= result.labels.keys() and not _reuses_codes(options):
            return result
        return Column(result.values)

    def recoded_like(self, first: Column, second: Column) -> Column:
        """`second` in the codes of `first`, where their labels number the same answers differently."""
        matched = in_codes_of(first, second)
        if matched.doubt and not matched.mostly_agree:
            message = f"{called(second)} is labelled unlike the column that it meets, and was matched by its codes."
            fix = "label them alike, or recode() each by its labels; or, if the codes agree, give one as_stored: true."
            self.scope.warn(message, fix, f"{matched.doubt}.")
        return matched.column


def objection_to(column: Column) -> Objection | None:
    """What its labels have against its use as a number."""
    if column.as_stored or column.is_date or not column.every_label:
        return None
    values = [value for value in column.coded()[1] if as_number(value) is not None]
    return objection(column.name or "it", values, column.file_labels, column.every_label)


def rows_with(column: Column, wanted: Sequence[str]) -> Mask:
    codes, values = column.coded()
    return spread([value in wanted for value in values], codes, False)


def _are_codes_for_yes_and_no(columns: Sequence[Column], options: Sequence[Value]) -> bool:
    """As in coalesce(took, 2), where 2 is labelled No."""
    if not columns or not all(column.is_text for column in columns):
        return False
    numbers = [number_text(option) for option in options if isinstance(option, float)]
    by_value = columns[0].truths([*columns[0].coded()[1], *numbers])
    return by_value is not None and recodes(by_value) and not any(isinstance(option, Truth) for option in options)


def _reuses_codes(options: Sequence[Value]) -> bool:
    """A constant in quotes, such as "1", need not mean what the column's label for it says."""
    return any(isinstance(option, str) for option in options)


def _present(column: Column, rows: Mask) -> list[str]:
    codes, texts = column.coded()
    return [texts[code] for code in np.unique(codes[rows]) if code >= 0]
