"""Rounded figures, for a row whose exact counts are withheld only to protect a few others, such as five blanks."""

from __future__ import annotations

import math

from trialbook.results.descriptions import Summary
from trialbook.results.rounding import rounded

from .building import Values
from .groups import Group
from .ledger import Worth
from .scope import Scope

# As shares of one person's weight in the figure. A coarser step would say little, and might mislead.
_FINEST_STEP = 0.01
_COARSEST_FOR_SHARE = 0.05
_COARSEST_FOR_MEAN = 0.1
_SLACK = 2  # people


def rounded_figures(scope: Scope, row: Summary, group: Group) -> Values:
    """A percentage, or a mean and SD, too coarse for a threshold's worth of people to be seen in it."""
    if not row.n or scope.census.rests_on_a_few(group, row.variable):
        return {}
    if row.category is not None:
        figures = _rounded_share(scope, row, group.having(row.variable))
    else:
        figures = _rounded_mean(scope, row, group)
    if figures and scope.statistics.allows(group, row.variable, Worth.UNSHOWN):
        return figures
    return {}


def _rounded_share(scope: Scope, row: Summary, everyone: Group) -> Values:
    in_category = everyone.being(row.variable, row.category or "")
    for side in (in_category, everyone.less(in_category)):
        members = scope.census.members(side)
        if not members.any() or scope.census.are_few(side.table, members):
            return {}
    n = row.n or 1
    share = (row.count or 0) / n
    step = _choose_step(share, n, scope.threshold, weight=1, coarsest=_COARSEST_FOR_SHARE)
    if step is None or _to_nearest(share, step) in (0, 1):  # "about 0%" would read as nobody
        return {}
    return {"rounded_share": _to_nearest(share, step)}


def _rounded_mean(scope: Scope, row: Summary, group: Group) -> Values:
    if row.mean is None or not row.sd or not row.n:
        return {}
    values = scope.census.distinct_values(group, row.variable)
    if 2 <= len(values) <= 3:  # the mean is a share, and the SD could give it more exactly
        span = values[-1] - values[0]
        step = _choose_step(row.mean, row.n, scope.threshold, weight=span, coarsest=_COARSEST_FOR_SHARE)
        if step is None or _to_nearest(row.mean, step) in (values[0], values[-1]):  # that would read as everyone
            return {}
        field = "rounded_share" if values == [0, 1] else "rounded_mean"
        return {field: _to_nearest(row.mean, step)}
    step = _choose_step(row.mean, row.n, scope.threshold, weight=row.sd, coarsest=_COARSEST_FOR_MEAN)
    if step is None:
        return {}
    return {"rounded_mean": _to_nearest(row.mean, step), "rounded_sd": _to_nearest(row.sd, step)}


def _choose_step(figure: float, n: int, threshold: int, *, weight: float, coarsest: float) -> float | None:
    """The finest round step, 1, 2 or 5 times a power of ten, that is safe. One person moves the figure by weight / n.

    The step spans at least a threshold's worth of people. And the figure must not lie at the very end of its step,
    where it would rule out the counts on one side of the true ones.
    """
    one_person = weight / n
    finest = max(threshold * one_person, _FINEST_STEP * weight)
    power = math.floor(math.log10(finest))
    for step in (digit * 10.0**power for digit in (1, 2, 5, 10, 20, 50)):
        if not finest * (1 - 1e-9) <= step <= coarsest * weight * (1 + 1e-9):
            continue
        low, high = figure - _SLACK * one_person, figure + _SLACK * one_person
        if _to_nearest(low, step) == _to_nearest(high, step):
            return step
    return None


def _to_nearest(value: float, step: float) -> float:
    return float(f"{float(rounded(value / step, 0)) * step:.12g}")
