"""Functions that look across rows: means, z-scores and summaries of each cluster. All leave out missing values."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from trialbook.data.column import Column, Floats, Rows, spread

from .context import Context, Value, constant, flat
from .scoring import per_group, row_max, row_min
from .syntax import ExpressionError


def _by_group(how: str | float, numbers: Floats, groups: Rows, size: int) -> Floats:
    """One statistic, or quantile (R's type 7), for each group. With no values it is missing, or a count of 0."""
    kept = (groups >= 0) & ~np.isnan(numbers)
    grouped = pd.Series(numbers[kept]).groupby(groups[kept])
    found = grouped.agg(how) if isinstance(how, str) else grouped.quantile(how)
    result = found.reindex(range(size), fill_value=0 if how == "count" else np.nan).to_numpy(dtype=float)
    return np.where(np.isfinite(result), result, np.nan)


def _counted(context: Context, how: str | float, x: Value, where: Value | None) -> Floats:
    """`x` on the rows that count."""
    rows = np.ones(context.scope.rows, dtype=bool) if where is None else context.truth(where) == 1
    numbers = np.where(context.column(x).blank, np.nan, 1.0) if how == "count" else context.only(rows).numbers(x)
    return np.where(rows, numbers, np.nan)


def _within(context: Context, how: str | float, x: Value, by: Value | None, where: Value | None) -> Floats:
    groups = context.groups(by)
    return spread(_by_group(how, _counted(context, how, x, where), groups, groups.max(initial=0) + 1), groups, np.nan)


def _summary(how: str) -> Callable[..., Value]:
    def apply(
        context: Context, /, x: Value, *, by: Value | None = None, where: Value | None = None, na_rm: Value = 1.0
    ) -> Value:
        if isinstance(x, list):
            raise ExpressionError("this summarises one column down its rows.", "for items, see row_mean(), row_sum().")
        if not constant(na_rm, "na.rm"):
            raise ExpressionError("a summary always leaves out missing values.", "remove na.rm.")
        return Column(_within(context, how, x, by, where))

    return apply


def _extreme(how: str, row_wise: Callable[..., Value]) -> Callable[..., Value]:
    """Of one column, down its rows, as in R. Of several, within each row, as in Python."""

    def apply(
        context: Context,
        /,
        *items: Value,
        by: Value | None = None,
        where: Value | None = None,
        na_rm: Value | None = None,
    ) -> Value:
        if len(flat(items)) == 1:
            return Column(_within(context, how, flat(items)[0], by, where))
        if by is not None or where is not None:
            raise ExpressionError(f"by= and where= go with the {how}() of one column.")
        return row_wise(context, *items, na_rm=na_rm or 0.0)

    return apply


def quantile(
    context: Context, /, x: Value, p: Value, *, by: Value | None = None, where: Value | None = None, na_rm: Value = 1.0
) -> Value:
    if not 0 <= (share := constant(p, "p")) <= 1 or not constant(na_rm, "na.rm"):
        raise ExpressionError("p must be from 0 to 1, and missing values are always left out.")
    return Column(_within(context, share, x, by, where))


def centre(context: Context, /, x: Value, *, by: Value | None = None, where: Value | None = None) -> Value:
    numbers = context.numbers(x)
    return context.finite(numbers - _within(context, "mean", x, by, where), [numbers], "a group with no mean")


def z(
    context: Context,
    /,
    x: Value,
    *,
    by: Value | None = None,
    where: Value | None = None,
    mean: Value | None = None,
    sd: Value | None = None,
) -> Value:
    """(x - mean) / SD within each group: the population's values where given, else the sample's (n - 1)."""
    numbers = context.numbers(x)
    middle, scale = (_known(context, given, by) for given in (mean, sd))
    context.forbid(np.isnan(middle) != np.isnan(scale), "a group has a mean or an sd, but not both", "give both.")
    context.forbid(scale <= 0, "sd must be above zero")
    sampled = np.isnan(middle)
    if mean is not None:
        context.scope.note("standardised by the population's mean and SD", int((~sampled & ~np.isnan(numbers)).sum()))
    middle = np.where(sampled, _within(context, "mean", x, by, where), middle)
    observed = _within(context, "std", x, by, where)
    has_spread = observed > 1e-13 * np.abs(middle)  # more than rounding error
    scale = np.where(sampled, np.where(has_spread, observed, np.nan), scale)
    result = context.finite((numbers - middle) / scale, [numbers], "a missing group, or one with no spread,")
    context.scope.note("standardised by the sample's mean and SD", int((sampled & ~result.blank).sum()))
    return result


def _known(context: Context, given: Value | None, by: Value | None) -> Floats:
    if not isinstance(given, dict):
        return context.numbers(np.nan if given is None else given)
    if by is None:
        raise ExpressionError(
            "values for each group need by=.", "write such as z(mark, by=board, mean={AQA: 90}, ...)."
        )
    known = np.full(context.scope.rows, np.nan)
    for rows, value in per_group(context, flat([by]), given, complete=False):
        known[rows] = context.numbers(value)[rows]
    return known


def _of_cluster(how: str) -> Callable[..., Floats]:
    def apply(context: Context, clusters: Rows, size: int, /, x: Value, *, where: Value | None = None) -> Floats:
        return _by_group(how, _counted(context, how, x, where), clusters, size)

    return apply


def cluster_count(context: Context, clusters: Rows, size: int, /, condition: Value = 1.0) -> Floats:
    return _by_group("count", np.where(context.truth(condition) == 1, 1.0, np.nan), clusters, size)


def cluster_share(
    context: Context, clusters: Rows, size: int, /, condition: Value, *, where: Value | None = None
) -> Floats:
    return _by_group("mean", _counted(context, "mean", Column(context.truth(condition)), where), clusters, size)


_STATISTICS = {"mean": "mean", "median": "median", "sd": "std", "sum": "sum"}

FUNCTIONS: dict[str, Callable[..., Value]] = {name: _summary(how) for name, how in _STATISTICS.items()} | {
    "count": _summary("count"),
    "min": _extreme("min", row_min),
    "max": _extreme("max", row_max),
    "quantile": quantile,
    "centre": centre,
    "center": centre,
    "z": z,
    "scale": z,
}
PER_CLUSTER: dict[str, Callable[..., Floats]] = {
    name: _of_cluster(how) for name, how in (_STATISTICS | {"min": "min", "max": "max"}).items()
} | {"count": cluster_count, "share": cluster_share}
