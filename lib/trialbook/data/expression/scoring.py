"""Scores from several items of one row, mark conversion, resits and fidelity ratings."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from trialbook.data.column import Column, Floats, Mask
from trialbook.data.text import as_number, number_text
from trialbook.errors import some

from .context import Context, Value, called, constant, constants, flat
from .functions import half_up, keyed, recode
from .syntax import ExpressionError

# The single-sided questionnaire's items, counting from 1.
_SDQ = {
    "emotional": (3, 8, 13, 16, 24),
    "conduct": (5, 7, 12, 18, 22),
    "hyperactivity": (2, 10, 15, 21, 25),
    "peer": (6, 11, 14, 19, 23),
    "prosocial": (1, 4, 9, 17, 20),
}
_SDQ_REVERSED = (7, 11, 14, 21, 25)
_SDQ_SCALES = {name: (name,) for name in _SDQ} | {
    "total": ("emotional", "conduct", "hyperactivity", "peer"),
    "internalising": ("emotional", "peer"),
    "externalising": ("conduct", "hyperactivity"),
}
_SDQ_ANSWERS: dict[str, Value] = {"Not true": 0.0, "Somewhat true": 1.0, "Certainly true": 2.0}
_RATINGS: dict[str, Value] = {"red": 0.0, "amber": 1.0, "green": 2.0, "r": 0.0, "a": 1.0, "g": 2.0}


def _matrix(context: Context, items: Sequence[Value], as_codes: bool = False) -> Floats:
    """Items by rows."""
    if not items:
        raise ExpressionError("no items are given.", "list them, or write a range such as q1:q10.")
    return np.array([context.codes(item) if as_codes else context.numbers(item) for item in items])


def _enough(context: Context, matrix: Floats, min_answered: Value | None) -> Mask:
    least = len(matrix) if min_answered is None else constant(min_answered, "min_answered")
    if least not in range(1, len(matrix) + 1):
        raise ExpressionError(f"min_answered must be a whole number from 1 to {len(matrix)}, the number of items.")
    answered = (~np.isnan(matrix)).sum(axis=0)
    partial = (answered > 0) & (answered < len(matrix)) & context.active
    context.scope.note("scored from some of the items", int((partial & (answered >= least)).sum()))
    context.scope.note("left missing, with too few items answered", int((partial & (answered < least)).sum()))
    return np.asarray(answered >= least)


def _total(matrix: Floats, items: int) -> Floats:
    """The mean of the answers x `items`. Multiplying first keeps a complete total exact."""
    return np.asarray(np.nansum(matrix, axis=0) * items / (~np.isnan(matrix)).sum(axis=0))


def _row_wise(reduce: Callable[[Floats], Any]) -> Callable[..., Value]:
    def apply(context: Context, /, *items: Value, min_answered: Value | None = None, na_rm: Value = 0.0) -> Value:
        matrix = _matrix(context, flat(items))
        enough = _enough(context, matrix, 1.0 if constant(na_rm, "na.rm") else min_answered)
        return context.finite(np.where(enough, reduce(matrix), np.nan), [np.where(enough, 0, np.nan)], "overflow")

    return apply


row_max, row_min = _row_wise(np.fmax.reduce), _row_wise(np.fmin.reduce)


def answered(context: Context, /, *items: Value) -> Value:
    return Column(sum((~context.column(item).blank for item in flat(items)), np.zeros(context.scope.rows)))


def _answers(context: Context, items: list[Value], limits: Value | None, reverse: Value | None) -> Floats:
    """The items, checked against their range, with the reversed ones as low + high - answer."""
    names = [item.name for item in items if isinstance(item, Column) and item.name]
    if len(set(names)) < len(names):
        raise ExpressionError("an item is listed twice.", "list each once.")
    matrix = _matrix(context, items, as_codes=limits is not None and limits != [0.0, 1.0])
    if limits is None:
        if reverse is not None:
            raise ExpressionError("reversing needs the items' range.", "add such as range=[1, 5].")
        return matrix
    if len(ends := constants(limits, "range")) != 2 or ends[0] >= ends[1]:
        raise ExpressionError("range must be the lowest and highest answers, such as [1, 5].")
    for item, row in zip(items, matrix, strict=True):
        message = f"{called(item)} has answers outside {number_text(ends[0])} to {number_text(ends[1])}"
        fix = "correct them, declare its missing codes, or change range=."
        context.forbid((row < ends[0]) | (row > ends[1]), message, fix, Column(row))
    for at in set(_positions(flat([] if reverse is None else [reverse]), items)):
        matrix[at] = ends.sum() - matrix[at]
    return matrix


def _positions(chosen: list[Value], items: list[Value]) -> Iterator[int]:
    names = [item.name if isinstance(item, Column) else None for item in items]
    for item in chosen:
        if isinstance(item, float) and item in range(1, len(items) + 1):
            yield int(item) - 1
        elif isinstance(item, Column) and item.name and item.name in names:
            yield names.index(item.name)
        else:
            raise ExpressionError(f"{called(item)} is reversed, but is not one of the items.", "list it in both.")


def _scale(total: bool) -> Callable[..., Value]:
    def apply(
        context: Context,
        /,
        *items: Value,
        range: Value | None = None,
        reverse: Value | None = None,
        min_answered: Value | None = None,
    ) -> Value:
        matrix = _answers(context, flat(items), range, reverse)
        score = _total(matrix, len(matrix) if total else 1)
        return Column(np.where(_enough(context, matrix, min_answered), score, np.nan))

    return apply


def sdq(context: Context, /, *items: Value, scale: Value = "total", range: Value | None = None) -> Value:
    """The Strengths and Difficulties Questionnaire, from its 25 answers as given, before any reversing.

    Each subscale is the mean of its answers x 5, rounded half up, if at least 3 of the 5 are answered.
    A sum of subscales needs all of them.
    """
    answers = flat(items)
    if len(answers) != 25:
        raise ExpressionError(f"the SDQ has 25 items, not {len(answers)}.", "write such as sdq(sdq1:sdq25).")
    if not isinstance(scale, str) or scale.lower() not in _SDQ_SCALES:
        raise ExpressionError("the SDQ has no such scale.", f"use one of these, in quotes: {some(_SDQ_SCALES)}.")
    limits: Value = [0.0, 2.0] if range is None else range
    if len(ends := constants(limits, "range")) != 2 or ends[1] - ends[0] != 2:
        raise ExpressionError("the SDQ's answers run from 0 to 2, or with range=[1, 3] from 1 to 3.")
    for i, item in enumerate(answers):
        if isinstance(item, Column) and item.is_text and any(as_number(text) is None for text in item.coded()[1]):
            answers[i] = Column(context.numbers(recode(context, item, _SDQ_ANSWERS)) + ends[0], item.name)
    matrix = _answers(context, answers, limits, [float(item) for item in _SDQ_REVERSED]) - ends[0]
    parts = [matrix[np.array(_SDQ[name]) - 1] for name in _SDQ_SCALES[scale.lower()]]
    total = np.sum([np.where((~np.isnan(p)).sum(axis=0) >= 3, half_up(_total(p, 5)), np.nan) for p in parts], axis=0)
    gaps = np.isnan(np.concatenate(parts))
    partial = gaps.any(axis=0) & ~gaps.all(axis=0) & context.active
    context.scope.note("scored from some of the items", int((partial & ~np.isnan(total)).sum()))
    context.scope.note("left missing, with too few items answered", int((partial & np.isnan(total)).sum()))
    return Column(total)


def per_group(context: Context, by: list[Value], table: Value, complete: bool) -> Iterator[tuple[Mask, Value]]:
    """The entries of a mapping nested once for each column of `by`, each with its rows."""
    if not by:
        yield context.active, table
        return
    if not isinstance(table, dict) or not isinstance(by[0], Column):
        raise ExpressionError("give one level of { } for each column in by=.", "write such as {AQA: {Higher: ...}}.")
    choice = keyed(context, by[0], list(table))
    if complete:
        context.forbid((choice < 0) & ~by[0].blank, f"there is no entry for this {called(by[0])}", "add it.", by[0])
    for i, (key, entry) in enumerate(table.items()):
        if not complete:  # a misspelt key would otherwise go unseen
            context.holds(by[0], key)
        yield from per_group(context.only(choice == i), by[1:], entry, complete)


def convert(context: Context, /, x: Value, points: Value, by: Value | None = None) -> Value:
    """Straight lines between {mark: converted mark} points. Nothing is extrapolated."""
    marks, result = context.numbers(x), np.full(context.scope.rows, np.nan)
    for rows, table in per_group(context.only(~np.isnan(marks)), flat([] if by is None else [by]), points, True):
        if not isinstance(table, dict) or len(table) < 2 or any(as_number(key) is None for key in table):
            raise ExpressionError("convert() needs two or more points.", "write such as {0: 0, 120: 40, 240: 59}.")
        raw, converted = np.array(sorted((float(k), constant(v, "a converted mark")) for k, v in table.items())).T
        message = f"{called(x)} has marks outside the points, {number_text(raw[0])} to {number_text(raw[-1])}"
        outside = rows & ((marks < raw[0]) | (marks > raw[-1]))
        context.forbid(outside, message, "correct them, or add the lowest and highest marks.", Column(marks))
        result[rows] = np.interp(marks[rows], raw, converted)
    return context.finite(result, [marks], "a missing group")


def resit(context: Context, /, *sittings: Value, passed: Value | None = None) -> Value:
    """The first sitting that was passed, else the latest that has a value."""
    options, passes = flat(sittings), flat([] if passed is None else [passed])
    if len(options) < 2 or (passes and len(passes) not in (len(options) - 1, len(options))):
        fix = "write such as resit(november, may, passed=november_grade >= 4)."
        raise ExpressionError("resit() needs the sittings in order, and a condition for each but the last.", fix)
    choice = np.full(context.scope.rows, -1, dtype=np.intp)
    for i, option in enumerate(options):
        choice[~context.column(option).blank] = i
    for i, condition in reversed(list(enumerate(passes))):
        choice[context.truth(condition) == 1] = i
    return context.choose(choice, options)


def rag(context: Context, /, x: Value, amber: Value | None = None, green: Value | None = None) -> Value:
    """Red is 0, amber 1 and green 2: from the words, or from the least values that earn amber and green."""
    if amber is None and green is None:
        column = context.column(x)
        choice = keyed(context, column, list(_RATINGS))
        message = f"{called(x)} has values other than red, amber and green"
        context.forbid((choice < 0) & ~column.blank, message, "for a count, give amber= and green=.", column)
        return context.choose(choice, list(_RATINGS.values()))
    low, high = constant(amber, "amber"), constant(green, "green")
    if low >= high:
        raise ExpressionError("green must be above amber.")
    numbers = context.numbers(x)
    return Column(np.where(np.isnan(numbers), np.nan, 1.0 * (numbers >= low) + (numbers >= high)))


FUNCTIONS: dict[str, Callable[..., Value]] = {
    "row_sum": _row_wise(lambda matrix: np.nansum(matrix, axis=0)),
    "row_mean": _row_wise(lambda matrix: _total(matrix, 1)),
    "row_max": row_max,
    "row_min": row_min,
    "pmax": row_max,
    "pmin": row_min,
    "answered": answered,
    "scale_total": _scale(total=True),
    "scale_mean": _scale(total=False),
    "sdq": sdq,
    "convert": convert,
    "resit": resit,
    "rag": rag,
}
