"""Functions of one row: missing values, mathematics, dates, recodes and bands."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from trialbook.data.column import Column, Floats, Rows, categories, spread
from trialbook.data.dates import Dates
from trialbook.data.text import loose, number_text
from trialbook.plan.names import fold, tidy

from .context import Context, Value, called, constant, constants, flat
from .syntax import ExpressionError


def missing(context: Context, /, x: Value) -> Value:
    return Column(context.column(x).blank.astype(float))


def coalesce(context: Context, /, first: Value, *others: Value) -> Value:
    options = flat([first, *others])
    choice = np.full(context.scope.rows, -1, dtype=np.intp)
    for i, option in reversed(list(enumerate(options))):
        choice[~context.column(option).blank] = i
    return context.choose(choice, options)


def _mathematical(function: Callable[[Floats], Floats], cause: str = "a number too large") -> Callable[..., Value]:
    def apply(context: Context, /, x: Value) -> Value:
        numbers = context.numbers(x)
        result = context.finite(function(numbers), [numbers], cause)
        return float(result.values[0]) if isinstance(x, float) and len(numbers) else result

    return apply


def number(context: Context, /, x: Value) -> Value:
    return x if isinstance(x, float) else Column(context.codes(x))


def as_integer(context: Context, /, x: Value) -> Value:
    return _mathematical(np.trunc)(context, number(context, x))


def includes(context: Context, /, x: Value, answer: Value) -> Value:
    """Whether a cell that lists several answers, such as "1,3" or "Maths; Art", has this one."""
    if not isinstance(answer, float | str):
        raise ExpressionError("includes() needs one answer to look for.", 'write such as includes(subjects, "Art").')
    wanted = loose(answer if isinstance(answer, str) else number_text(answer))
    codes, texts = context.column(x).coded()
    # The answer is sought whole, between separators, since it may itself hold a comma.
    pattern = rf"(^|[,;|]) ?{re.escape(wanted)} ?($|[,;|])"
    found = [bool(re.search(pattern, re.sub(r"(?<=\d) (?=\d)", ",", fold(text)))) for text in texts]
    if texts and not any(found):
        context.scope.warn(f"{called(x)} never includes the answer sought.", "check its spelling.", f"{answer}.")
    return Column(spread(np.array(found, dtype=float), codes, np.nan))


_LOG = "the log of zero or less"


def log(context: Context, /, x: Value, base: Value = math.e) -> Value:
    scale = np.log(constant(base, "the base"))
    return _mathematical(lambda numbers: np.log(numbers) / scale, _LOG)(context, x)


def _digits(digits: Value) -> int:
    if (number := constant(digits, "digits")) not in range(-15, 16):
        raise ExpressionError("digits must be a whole number from -15 to 15.")
    return int(number)


def round_half_even(context: Context, /, x: Value, digits: Value = 0.0) -> Value:
    numbers = context.numbers(x)
    return context.finite(np.round(numbers, _digits(digits)), [numbers], "a number too large")


def half_up(numbers: Floats) -> Floats:
    """Halves go away from zero. 1.005 x 100 is stored just under 100.5, hence the first rounding."""
    return np.asarray(np.sign(numbers) * np.floor(np.round(np.abs(numbers), 9) + 0.5))


def round_half_up(context: Context, /, x: Value, digits: Value = 0.0) -> Value:
    numbers, scale = context.numbers(x), 10.0 ** _digits(digits)
    return context.finite(half_up(numbers * scale) / scale, [numbers], "a number too large")


def clip(context: Context, /, x: Value, low: Value, high: Value) -> Value:
    return Column(np.clip(context.numbers(x), context.numbers(low), context.numbers(high)))


def date(context: Context, /, x: Value) -> Value:
    return Column(context.dates(x))


def _months(dates: Dates) -> Floats:
    """Whole months since January 1970."""
    return np.where(np.isnat(dates), np.nan, dates.astype("datetime64[M]").astype(np.int64))


def year(context: Context, /, x: Value) -> Value:
    return Column(1970 + _months(context.dates(x)) // 12)


def month(context: Context, /, x: Value) -> Value:
    return Column(1 + _months(context.dates(x)) % 12)


def age_months(context: Context, /, born: Value, on: Value) -> Column:
    """Completed months."""
    start, end = context.dates(born), context.dates(on)
    context.forbid(end < start, f"the date of birth, {called(born)}, is after the other date", "correct the dates.")
    early = end - end.astype("datetime64[M]") < start - start.astype("datetime64[M]")
    return Column(_months(end) - _months(start) - early)


def age_years(context: Context, /, born: Value, on: Value) -> Value:
    return Column(age_months(context, born, on).values // 12)


def keyed(context: Context, column: Column, keys: list[str]) -> Rows:
    """For each row, the position of the key that names its value, or -1."""
    choice = np.full(context.scope.rows, -1, dtype=np.intp)
    for i, key in enumerate(keys):
        rows = context.holds(column, key, warn=False)
        context.forbid(rows & (choice >= 0), f"two keys name the same value of {called(column)}", "keep one.", column)
        choice[rows] = i
    return choice


def recode(context: Context, /, x: Value, values: Value, default: Value | None = None) -> Value:
    if not isinstance(values, dict):
        raise ExpressionError("recode() needs a mapping.", 'write such as recode(grade, {"U": 0}, default=grade).')
    if "NA" in values and not (context.column(x).is_text and "NA" in context.column(x).coded()[1]):
        raise ExpressionError("recode() leaves a missing value missing.", "use coalesce(x, 0) to replace it.")
    column = context.column(x)
    choice, options = keyed(context, column, list(values)), list(values.values())
    others = (choice < 0) & ~column.blank
    if default is None:
        context.forbid(others, f"recode() does not list these values of {called(x)}", "add them, or default=.", column)
    else:
        for key in values:  # a misspelt key would fall to the default unseen
            context.holds(column, key, warn=column.is_text)
        choice[others] = len(options)
        options.append(default)
    return context.choose(choice, options)


def band(context: Context, /, x: Value, cuts: Value, labels: Value | None = None, right: Value = 0.0) -> Value:
    """A value equal to a cut goes in the band above it, or with `right` in the band below."""
    numbers, edges, closed = context.codes(x), constants(cuts, "the cuts"), bool(constant(right, "right"))
    if (np.diff(edges) <= 0).any():
        raise ExpressionError("the cuts must rise.")
    choice = np.where(np.isnan(numbers), -1, np.searchsorted(edges, numbers, "left" if closed else "right"))
    names: list[Any] = _band_names(edges, closed) if labels is None else flat([labels])
    if len(names) != len(edges) + 1:
        raise ExpressionError(f"{len(edges)} cuts make {len(edges) + 1} bands, but there are {len(names)} labels.")
    if not all(isinstance(name, str) and tidy(name) for name in names):
        return context.choose(choice, names)
    names = [tidy(name) for name in names]
    return Column(categories(choice, names), labels={name: name for name in names})


def _band_names(edges: Floats, closed: bool) -> list[str]:
    cuts = [number_text(edge) for edge in edges]
    if closed:
        return [f"Up to {cuts[0]}", *(f"Over {a} to {b}" for a, b in pairwise(cuts)), f"Over {cuts[-1]}"]
    return [f"Under {cuts[0]}", *(f"{a} to under {b}" for a, b in pairwise(cuts)), f"{cuts[-1]} and over"]


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "missing": missing,
    "is_na": missing,
    "coalesce": coalesce,
    "number": number,
    "as_numeric": number,
    "as_integer": as_integer,
    "includes": includes,
    "abs": _mathematical(np.abs),
    "sign": _mathematical(np.sign),
    "sqrt": _mathematical(np.sqrt, "the root of a negative number"),
    "exp": _mathematical(np.exp),
    "log": log,
    "log2": _mathematical(np.log2, _LOG),
    "log10": _mathematical(np.log10, _LOG),
    "log1p": _mathematical(np.log1p, _LOG),
    "floor": _mathematical(np.floor),
    "ceiling": _mathematical(np.ceil),
    "ceil": _mathematical(np.ceil),
    "trunc": _mathematical(np.trunc),
    "round": round_half_even,
    "round_half_up": round_half_up,
    "clip": clip,
    "date": date,
    "as_date": date,
    "year": year,
    "month": month,
    "age_months": age_months,
    "age_years": age_years,
    "recode": recode,
    "band": band,
}
