"""A tree to a column. A missing input gives a missing result, unless the result is the same whatever it is."""

from __future__ import annotations

import inspect
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from trialbook.data.column import Column, Floats, Rows, aligned
from trialbook.data.matching import numbered_differently
from trialbook.data.text import loose
from trialbook.errors import closest, some

from . import functions, scoring, summaries
from .context import Context, Scope, Truth, Value, called, flat, objection_to, rows_with
from .syntax import ExpressionError, Node

PER_CLUSTER = "cluster_"  # the prefix of the functions that summarise a cluster's members
FUNCTIONS: dict[str, Callable[..., Value]] = functions.FUNCTIONS | scoring.FUNCTIONS | summaries.FUNCTIONS
_BRANCHING = ("ifelse", "if_else", "case")
NAMES = (*FUNCTIONS, *_BRANCHING, *(PER_CLUSTER + name for name in summaries.PER_CLUSTER))

_ARITHMETIC: dict[str, Any] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
    "^": np.power,
}
_ORDER = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def check_calls(tree: Node) -> None:
    """Unknown functions and arguments, found without any data."""
    for node in tree.walk():
        if node.kind != "call":
            continue
        name, keywords = node.text, dict(node.keywords)
        if name not in NAMES:
            near = closest(name, NAMES)
            raise ExpressionError(f"there is no function '{name}'.", near and f"did you mean {near}()?")
        if name in _BRANCHING:
            if keywords or len(node.parts) < 2 or (name != "case" and len(node.parts) != 3):
                form = "condition, value, condition, value, ..., otherwise" if name == "case" else "condition, yes, no"
                raise ExpressionError(f"write {name}({form}).", "compare with ==." if keywords else None)
            continue
        signature = inspect.signature(FUNCTIONS.get(name) or summaries.PER_CLUSTER[name.removeprefix(PER_CLUSTER)])
        taken = [p for p in signature.parameters.values() if p.kind is not p.POSITIONAL_ONLY]
        hidden = len(signature.parameters) - len(taken)
        try:
            signature.bind(*[None] * hidden, *node.parts, **keywords)
        except TypeError as error:
            form = some(map(_as_written, taken))
            hint = " For several items of one row, see row_mean() and row_sum()." if name in ("mean", "sum") else ""
            raise ExpressionError(f"{name}(): {error}.", f"it takes ({form}).{hint}") from None


def _as_written(parameter: inspect.Parameter) -> str:
    if parameter.kind is parameter.VAR_POSITIONAL:
        return f"{parameter.name}..."
    if parameter.default is not parameter.empty:
        return f"{parameter.name}="
    return parameter.name


def looks_across_rows(tree: Node) -> bool:
    """Whether one row's result depends on other rows."""
    calls = (node.text for node in tree.walk() if node.kind == "call")
    return any(name in summaries.FUNCTIONS or name.startswith(PER_CLUSTER) for name in calls)


def compute(tree: Node, scope: Scope, condition: bool = False) -> Column:
    context = _everywhere(scope)
    with np.errstate(all="ignore"):
        value = _value(tree, context)
        return Column(context.truth(value)) if condition else context.column(value)


def _everywhere(scope: Scope) -> Context:
    return Context(scope, np.ones(scope.rows, dtype=bool))


def _value(node: Node, context: Context) -> Value:
    match node.kind:
        case "number":
            return Truth(node.text) if node.is_truth else float(node.text)
        case "text":
            return node.text
        case "name":
            return context.scope.column(node.text)
        case "list":
            return [_value(part, context) for part in node.parts]
        case "mapping":
            keys = [key.text for key in node.parts[::2]]
            if len(set(map(loose, keys))) < len(keys):
                raise ExpressionError("a key is repeated in { }.", "keep one.")
            return {key: _value(part, context) for key, part in zip(keys, node.parts[1::2], strict=True)}
        case "call":
            return _call(node, context)
    left = _value(node.parts[0], context)
    if node.text == "not":
        return Column(1 - context.truth(left))
    if node.text in ("and", "or"):
        settles = float(node.text == "or")
        first = context.truth(left)
        rest = context.only(first != settles)
        second = rest.truth(_value(node.parts[1], rest))
        unknown = np.isnan(first) | np.isnan(second)
        return Column(
            np.where((first == settles) | (second == settles), settles, np.where(unknown, np.nan, 1 - settles))
        )
    return _operate(node.text, left, _value(node.parts[1], context), context)


def _call(node: Node, context: Context) -> Value:
    if node.text in _BRANCHING:
        return _branch(node.parts, context)

    def apply(function: Callable[..., Any], inner: Context, *first: Any) -> Any:
        keywords = {name: _value(part, inner) for name, part in node.keywords}
        return function(inner, *first, *[_value(part, inner) for part in node.parts], **keywords)

    if node.text.startswith(PER_CLUSTER):

        def summarise(members: Scope, clusters: Rows, size: int) -> Floats:
            function = summaries.PER_CLUSTER[node.text.removeprefix(PER_CLUSTER)]
            result: Floats = apply(function, _everywhere(members), clusters, size)
            return result

        return Column(context.scope.per_cluster(node.names(), summarise))
    across = node.text in summaries.FUNCTIONS and not (node.text in ("min", "max") and len(node.parts) > 1)
    value: Value = apply(FUNCTIONS[node.text], _everywhere(context.scope) if across else context)
    return value


def _branch(parts: tuple[Node, ...], context: Context) -> Column:
    """The value of the first true condition. A missing condition before it gives missing."""
    choice = np.full(context.scope.rows, -1, dtype=np.intp)
    undecided = np.ones(context.scope.rows, dtype=bool)
    options: list[Value] = []
    for i in range(0, len(parts), 2):
        rest = context.only(undecided)
        last = i == len(parts) - 1
        truth = np.ones(len(choice)) if last else rest.truth(_value(parts[i], rest))
        choice[undecided & (truth == 1)] = len(options)
        options.append(_value(parts[i if last else i + 1], rest.only(truth == 1)))
        undecided = undecided & (truth == 0)
    return context.choose(choice, options)


def _is_date(value: Value) -> bool:
    return isinstance(value, Column) and value.is_date


def _operate(sign: str, left: Value, right: Value, context: Context) -> Value:
    if sign == "in":
        subject = context.column(left)
        found = np.zeros(context.scope.rows)
        if isinstance(right, Column):
            raise ExpressionError("'in' needs a list on its right.", "write such as x in [1, 2].")
        for member in flat([right]):
            equal = _equal(subject, member, context)
            found = np.where((found == 1) | (equal == 1), 1.0, found + equal)
        return Column(np.where(subject.blank, np.nan, found))
    if sign in ("==", "!="):
        equal = _equal(left, right, context)
        return Column(equal if sign == "==" else 1 - equal)
    if sign in _ORDER:
        if _is_date(left) or _is_date(right):
            a, b = context.dates(left), context.dates(right)
        else:
            a, b = _operands(sign, left, right, context)
        _check_units(left, right, context)
        return Column(np.where(np.isnan(a) | np.isnan(b), np.nan, _ORDER[sign](a, b)))
    if sign in "+-" and (_is_date(left) or _is_date(right)):
        return _shift(sign, left, right, context)
    if isinstance(left, float) and isinstance(right, float) and math.isfinite(both := _ARITHMETIC[sign](left, right)):
        return float(both)
    a, b = _operands(sign, left, right, context)
    result = np.where(np.isnan(a) | np.isnan(b), np.nan, _ARITHMETIC[sign](a, b))
    return context.finite(result, (a, b), "division by zero" if sign in ("/", "//", "%") else "undefined arithmetic")


def _operands(sign: str, left: Value, right: Value, context: Context) -> tuple[Any, Any]:
    """A column that is shifted by a number, or compared with one, is taken as its codes."""
    if isinstance(left, Column) and isinstance(right, Column):
        if sign == "-" or sign in _ORDER:
            _check_same_codes(left, right)
        return context.numbers(left), context.numbers(right)
    if sign in _ORDER and _sets_codes_apart(sign, left, right, context):
        return context.unchecked(left), context.unchecked(right)
    if sign in ("+", "-") or sign in _ORDER:
        return context.codes(left), context.codes(right)
    return context.numbers(left), context.numbers(right)


def _sets_codes_apart(sign: str, left: Value, right: Value, context: Context) -> bool:
    """Whether a comparison, such as `score < 0`, picks out just the codes that are not scores."""
    column = left if isinstance(left, Column) else right
    found = objection_to(column) if isinstance(column, Column) else None
    if not isinstance(column, Column) or found is None or found.kind != "no value":
        return False
    result = _ORDER[sign](context.unchecked(left), context.unchecked(right))
    is_code = rows_with(column, found.codes)
    return set(result[is_code]).isdisjoint(result[~is_code & ~column.blank])


def _check_same_codes(left: Column, right: Column) -> None:
    if numbered_differently(left.file_labels, right.file_labels) and not (left.as_stored or right.as_stored):
        message = f"{called(left)} and {called(right)} give the same labels to different codes."
        fix = f"recode() one by its labels; or, if that is intended, set variables.{right.name}.as_stored to true."
        if objection_to(left) is None and objection_to(right) is None:  # else that is the better message
            raise ExpressionError(message, fix)


def _check_units(left: Value, right: Value, context: Context) -> None:
    """A workbook stores 85% as 0.85 and a text file as 85, so a threshold may be written for the other."""
    column, threshold = (right, left) if isinstance(left, float) else (left, right)
    if not isinstance(column, Column) or not isinstance(threshold, float) or not column.name or column.is_text:
        return
    values = column.values[~column.blank & (column.values != 0)]
    if not len(values) or values.min() < 0:
        return
    shares, percentages = values.min() < 1 and values.max() <= 1, values.min() > 1 and values.max() <= 100
    if (shares and 1 < threshold <= 100) or (percentages and 0 < threshold < 1):
        message = f"'{column.name}' looks like {'shares' if shares else 'percentages'}, but its threshold does not."
        detail = f"It is compared with {threshold:g}, and its values run up to {values.max():g}."
        context.scope.warn(message, "write the threshold on the column's own scale.", detail)


def _equal(left: Value, right: Value, context: Context) -> Floats:
    if any(side == "" or (isinstance(side, float) and math.isnan(side)) for side in (left, right)):
        raise ExpressionError("nothing equals a missing value.", "use missing(x).")
    if isinstance(left, float | str):
        left, right = right, left
    first = context.column(left)
    if isinstance(right, float | str):
        return np.where(first.blank, np.nan, context.holds(first, right))
    second = context.recoded_like(first, context.column(right))
    if first.is_date or second.is_date:
        same = context.dates(first) == context.dates(second)
    elif first.is_text or second.is_text:
        ours, theirs, _ = aligned(first, second)
        same = ours == theirs
    else:
        same = first.values == second.values
    return np.where(first.blank | second.blank, np.nan, same)


def _shift(sign: str, left: Value, right: Value, context: Context) -> Column:
    """The days between two dates, or a date moved by days."""
    if sign == "-" and (_is_date(right) or isinstance(right, str)):
        return Column((context.dates(left) - context.dates(right)) / np.timedelta64(1, "D"))
    start, days = (left, right) if _is_date(left) else (right, left)
    moved = np.floor(context.numbers(days)) * (1 if sign == "+" else -1)
    context.forbid(np.abs(moved) > 100_000, "a date cannot be moved so far")
    return Column(context.dates(start) + moved.astype("timedelta64[D]"))
