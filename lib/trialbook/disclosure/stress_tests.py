"""Tipping points and Lee bounds, which are made from each arm's share of missing outcomes."""

from __future__ import annotations

from typing import NamedTuple

from trialbook.results import notes
from trialbook.results.missing import LeeBounds, TippingPoint

from .building import values_of
from .samples import side_of
from .scope import Scope


class _Response(NamedTuple):
    """How many of an arm's pupils have the outcome."""

    tested: int
    is_shown: bool  # whether that count may be shown, and the count of all those eligible too


def protect_tipping_point(scope: Scope, row: TippingPoint, fitted_arms: set[tuple[str, str]]) -> TippingPoint:
    """The estimate moves by the shift times the share of the arm that is missing, so it gives that share."""
    response = _count_response(scope, row.arm)
    if not response.is_shown or (row.arm, row.versus) not in fitted_arms:
        return scope.build(row, cause=notes.WITHHELD())
    shifts = [
        scope.build(shift, **values_of(shift, "delta effect_size effect_low effect_high")) for shift in row.shifts
    ]
    return scope.build(row, shifts=shifts, **values_of(row, "cause interval_delta zero_delta"))


def protect_lee_bounds(scope: Scope, row: LeeBounds, fitted_arms: set[tuple[str, str]]) -> LeeBounds:
    responses = {arm: _count_response(scope, arm) for arm in (row.arm, row.versus)}
    counts_are_shown = all(response.is_shown for response in responses.values())
    if not counts_are_shown or (row.arm, row.versus) not in fitted_arms:
        return scope.build(row)

    # A trimmed mean, beside the whole mean, gives the mean of the highest or lowest few.
    trimmed = 0.0
    if row.trimmed_arm in responses:
        trimmed = (row.trimmed_share or 0) * responses[row.trimmed_arm].tested
    tested_in_the_other = sum(each.tested for arm, each in responses.items() if arm != row.trimmed_arm)
    from_the_other = (row.other_trimmed_share or 0) * tested_in_the_other
    trims_few = scope.small(round(trimmed, 6)) or scope.small(round(from_the_other, 6))
    # The bounds on a binary outcome give its events among all those tested, who need not be those analysed.
    has_few_values = scope.categories.is_categorical("pupils", scope.main.outcome)
    all_were_analysed = all(responses[arm].tested == scope.stage("analysed", arm).pupils for arm in responses)
    if trims_few or (has_few_values and not all_were_analysed):
        return scope.build(row)
    return scope.build(
        row, **values_of(row, "trimmed_arm trimmed_share other_trimmed_share low high effect_low effect_high")
    )


def _count_response(scope: Scope, arm: str) -> _Response:
    mains = (row for row in scope.results.estimates if (row.kind, row.outcome) == ("main", scope.plan.primary))
    main = next(row for row in mains if arm in (row.arm, row.versus))
    side = side_of(main, arm)
    eligible = side.n + (side.raw.missing or 0) - (side.raw.not_in_file or 0)
    untested = sum(row.count or 0 for row in main.exclusions if row.arm == arm and row.column == main.outcome)
    tested = eligible - untested

    group = scope.retained(arm)
    shown = (scope.ledger.count(group, eligible), scope.ledger.count(group.having(main.outcome), tested))
    return _Response(tested, is_shown=None not in shown)
