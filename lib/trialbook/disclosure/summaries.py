"""Descriptive statistics.

A mean is shown only with its n, so whatever protects the counts protects it too: the only sums of pupils' values
that a reader can form by differencing are over groups whose sizes can be formed in the same way.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from trialbook.plan.spec import specify
from trialbook.results.descriptions import Summary

from .building import Values, values_of
from .categories import one_or_two
from .groups import Group
from .ledger import Worth
from .moments import Moments
from .scope import Scope


def protect_balance(scope: Scope) -> Iterator[Summary]:
    for row in _without_identifiers(scope, scope.results.balance):
        worth = Worth.TABLE if row.sample == "randomised" else Worth.DETAIL
        if row.table == "clusters":
            yield _protect_school_summary(scope, row, worth)
        elif row.sample == "randomised":
            yield _protect_summary(scope, row, scope.randomised(row.arm), worth)
        elif _losses_name_a_school(scope, row.arm):
            _record_secret_losses(scope, row)
            yield _withhold(scope, row)
        else:
            yield _protect_summary(scope, row, scope.analysed(row.arm), worth)


def protect_comparison(scope: Scope) -> Iterator[Summary]:
    """The pupils included and excluded. With the balance table, either gives each arm's losses."""
    groups = {"included": scope.analysed(), "excluded": scope.randomised().less(scope.analysed())}
    names_a_school = any(_losses_name_a_school(scope, arm) for arm in scope.results.arms)
    for row in _without_identifiers(scope, scope.results.missing.comparison):
        if names_a_school:
            yield _withhold(scope, row)
        else:
            yield _protect_summary(scope, row, groups[row.sample], Worth.DETAIL)


def protect_outcome_summaries(scope: Scope) -> Iterator[Summary]:
    for row in scope.results.outcome_summaries:
        spec = specify(scope.plan, row.variable)
        group = scope.in_arm(scope.rows(spec.table, spec.population, spec.where), row.arm)
        yield _protect_summary(scope, row, group, Worth.SAMPLE)


def protect_descriptives(scope: Scope) -> Iterator[Summary]:
    _record_schools_in_flow(scope)
    for name, entry in scope.plan.describe.items():
        if entry.by in scope.identifiers:
            continue
        rows = [row for row in _without_identifiers(scope, scope.results.descriptives) if row.sample == name]
        everyone = described_group(scope, name)
        _record_absent_rows(scope, everyone, entry.by, rows)
        for row in rows:
            group = scope.in_arm(everyone, row.arm)
            if entry.by and row.group is None:
                group = group.lacking(entry.by)
            elif entry.by and row.group is not None:
                group = group.being(entry.by, row.group)

            if entry.by and scope.categories.names_a_school(entry.by, row.group):
                scope.ledger.record_unshown(group, _size(row), secret=True)
                yield _withhold(scope, row)
            else:
                yield _protect_summary(scope, row, group, Worth.DETAIL)


def described_group(scope: Scope, name: str) -> Group:
    """Everyone in one of the tables that the params ask for under `describe`."""
    entry = scope.plan.describe[name]
    return scope.rows(entry.table, entry.population or scope.main.population, entry.where)


def hidden_school_columns(shown: Iterable[Summary]) -> set[str]:
    """The characteristics of schools that have a count, or a mean, withheld."""
    return {row.variable for row in shown if row.table == "clusters" and row.count is None and row.mean is None}


def _without_identifiers(scope: Scope, rows: Iterable[Summary]) -> list[Summary]:
    return [row for row in rows if row.variable not in scope.identifiers]


def _size(row: Summary) -> int:
    """Everyone in the row's sample, with the variable or without it."""
    return (row.n or 0) + (row.missing or 0)


def _withhold(scope: Scope, row: Summary) -> Summary:
    return scope.build(row, category=row.category, group=row.group)


def _protect_summary(scope: Scope, row: Summary, group: Group, worth: Worth) -> Summary:
    """`group` is everyone in the row's sample."""
    if scope.arm_is_a_school_or_two("randomised", row.arm):
        return _withhold(scope, row)
    ledger = scope.ledger
    with_variable = group.having(row.variable)
    ledger.record_unshown(group, _size(row))
    n = ledger.count(with_variable, row.n, _worth_of_n(scope, row, worth))
    shown: Values = {"n": n, "missing": ledger.count(group.lacking(row.variable), row.missing)}

    if row.category is not None:
        secret = scope.categories.names_a_school(row.variable, row.category)
        shown["count"] = ledger.count(with_variable.being(row.variable, row.category), row.count, worth, secret=secret)
    elif row.n and row.mean is not None:
        moments = Moments(row.n, row.mean, row.sd)
        if scope.mean_allowed(with_variable, row.variable, moments, worth):
            shown |= values_of(row, "mean sd")
            # A median is one pupil's value, so it needs the threshold on each side of it.
            if scope.enough(row.n // 2):
                shown["median"] = row.median
    return scope.build(row, category=row.category, group=row.group, **shown)


def _worth_of_n(scope: Scope, row: Summary, worth: Worth) -> Worth:
    """An n that carries a mean is worth more than another count, and the pre-test's most of all."""
    if row.category is not None:
        return worth
    if row.variable in scope.main.baseline and row.sample == "randomised":
        return max(worth, Worth.SAMPLE)
    return max(worth, Worth.TABLE)


def _protect_school_summary(scope: Scope, row: Summary, worth: Worth) -> Summary:
    """A characteristic of schools in the balance table. The flow says how many schools its column is of."""
    schools = _size(row)
    randomised = scope.stage("randomised", row.arm).clusters or 0
    with_pupils = randomised - (scope.stage("unlisted", row.arm).clusters or 0)
    in_trial = scope.stage("enrolled", None).clusters or 0

    # A column that lacks only a few of another's schools would describe those few.
    few_were_lost = row.sample == "analysed" and any(map(scope.small, (randomised - schools, with_pupils - schools)))
    few_sites_lack_the_arm = not scope.cluster_trial and scope.small(in_trial - schools)
    if not scope.enough(schools) or few_were_lost or few_sites_lack_the_arm:
        return _withhold(scope, row)

    group = scope.rows("clusters", scope.main.population)
    if scope.cluster_trial:
        group = scope.in_arm(group, row.arm)
    elif randomised < in_trial:  # otherwise every site is in this arm, and its column is the whole trial's
        group = group.part("with pupils in", row.arm)
    if schools < randomised:
        group = group.part("with pupils")
        if schools != with_pupils:
            group = group.part("analysed", row.arm)
    scope.ledger.record_known(group, schools)
    return _protect_summary(scope, row, group, worth)


def _losses_name_a_school(scope: Scope, arm: str | None) -> bool:
    """Whether all the pupils lost are from one or two schools, which the gap between two tables would describe."""
    bands = [row for row in scope.results.missing.cluster_bands if row.arm in (arm, None)]
    if bands:  # the first band is the schools that lost nobody
        return one_or_two(sum(row.clusters or 0 for row in bands[1:]))
    # A descriptive report knows only of whole schools lost.
    losses = [row for row in scope.results.losses if row.arm == arm and row.pupils]
    return all(row.whole_clusters for row in losses) and one_or_two(sum(row.clusters or 0 for row in losses))


def _record_secret_losses(scope: Scope, row: Summary) -> None:
    """Keep secret how many of each category were lost between randomisation and this row of the analysed sample.

    Withholding the row is not enough, since subgroups and missing data are counted by category too.
    """
    as_randomised = next(
        other
        for other in scope.results.balance
        if (other.sample, other.variable, other.category, other.arm)
        == ("randomised", row.variable, row.category, row.arm)
    )
    randomised_counts = _counts_by_category(scope, as_randomised)
    analysed = scope.analysed(row.arm)
    scope.ledger.record_unshown(analysed.having(row.variable), row.n)
    scope.ledger.record_unshown(analysed.lacking(row.variable), row.missing)
    for category, count in _counts_by_category(scope, row).items():
        scope.ledger.record_unshown(analysed.being(row.variable, category), count)
        lost = scope.randomised(row.arm).being(row.variable, category).less(analysed)
        scope.ledger.record_unshown(lost, randomised_counts[category] - count, secret=True)


def _counts_by_category(scope: Scope, row: Summary) -> dict[str, int]:
    if row.category is not None:
        return {row.category: row.count or 0}
    if not row.n:
        return {}
    return scope.categories.counts_behind(row.table, row.variable, Moments(row.n, row.mean or 0, row.sd))


def _record_schools_in_flow(scope: Scope) -> None:
    schools = scope.rows("clusters", scope.main.population)
    if scope.cluster_trial:
        for arm in scope.results.arms:
            scope.ledger.record_known(scope.in_arm(schools, arm), scope.stage("randomised", arm).clusters)
    else:
        scope.ledger.record_known(schools, scope.stage("enrolled", None).clusters)


def _record_absent_rows(scope: Scope, everyone: Group, by: str | None, rows: Sequence[Summary]) -> None:
    """A table has no row for an arm or a level that nobody is in, which tells the reader so."""
    if not rows:
        return
    arms = {row.arm for row in rows}
    if None not in arms:  # the table is by arm
        for arm in scope.results.arms:
            if arm not in arms:
                scope.ledger.record_known(scope.in_arm(everyone, arm), 0)
    if by:
        levels = {row.group for row in rows}
        scope.ledger.record_levels(everyone, by, filter(None, levels))
        if None not in levels:
            scope.ledger.record_known(everyone.lacking(by), 0)
