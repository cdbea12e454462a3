"""Descriptive statistics.

An exact mean is shown only with its n, so what protects the counts protects it too: the only sums of pupils' values
that a reader can form by differencing are over groups whose sizes can be formed in the same way.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from trialbook.plan.spec import specify
from trialbook.results.descriptions import Summary

from .building import Values, values_of
from .groups import Group
from .ledger import Worth
from .moments import Moments
from .rounded import rounded_figures
from .scope import Scope


def protect_balance(scope: Scope) -> Iterator[Summary]:
    for row in _without_identifiers(scope, scope.results.balance):
        worth = Worth.TABLE if row.sample == "randomised" else Worth.DETAIL
        if row.table == "clusters":
            yield _protect_school_summary(scope, row, worth)
        elif row.sample == "randomised":
            yield _protect_summary(scope, row, scope.randomised(row.arm), worth)
        else:
            yield _protect_summary(scope, row, scope.analysed(row.arm), worth)


def protect_comparison(scope: Scope) -> Iterator[Summary]:
    """The pupils included and excluded. With the balance table, either gives each arm's losses."""
    for row in _without_identifiers(scope, scope.results.missing.comparison):
        yield _protect_summary(scope, row, included_or_excluded(scope, row.sample), Worth.DETAIL)


def included_or_excluded(scope: Scope, sample: str) -> Group:
    if sample == "included":
        return scope.analysed()
    return scope.randomised().less(scope.analysed())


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
    ledger = scope.ledger
    with_variable = group.having(row.variable)
    ledger.record_unshown(group, _size(row))
    worth_of_n = _worth_of_n(scope, row, worth)
    n = ledger.count(with_variable, row.n, worth_of_n)
    shown: Values = {"n": n, "missing": ledger.count(group.lacking(row.variable), row.missing)}

    if row.category is not None:
        count = ledger.count(with_variable.being(row.variable, row.category), row.count, worth)
        if count is not None and scope.statistics.allows(group, row.variable, worth_of_n):
            shown["count"] = count
    elif row.n and row.mean is not None:
        moments = Moments(row.n, row.mean, row.sd)
        counts_are_safe = scope.mean_allowed(with_variable, row.variable, moments, worth)
        if n and counts_are_safe and scope.statistics.allows(group, row.variable, worth_of_n):
            shown |= values_of(row, "mean sd")
            # A median is one pupil's value, so it needs the threshold on each side of it.
            if scope.enough(row.n // 2):
                shown["median"] = row.median

    has_its_figure = n is not None and ("count" in shown or "mean" in shown)
    if not has_its_figure and row.table != "clusters":
        shown |= rounded_figures(scope, row, group)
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
    few_sites_lack_the_arm = not scope.cluster_trial and _few_sites_differ(scope, row, in_trial)
    if not scope.enough(schools) or few_were_lost or few_sites_lack_the_arm:
        return _withhold(scope, row)

    group = scope.rows("clusters", scope.main.population)
    if scope.cluster_trial:
        group = scope.in_arm(group, row.arm)
    elif randomised < in_trial:  # otherwise every site is in this arm, and its column is the whole trial's
        group = _sites_with_arm(scope, group, row.arm)
    if schools < randomised:
        group = group.part("with pupils")
        if schools != with_pupils:
            group = group.part(f"analysed for {scope.plan.primary}", row.arm)
    scope.ledger.record_known(group, schools)
    return _protect_summary(scope, row, group, worth)


def _sites_by_arm(scope: Scope) -> dict[str | None, frozenset[int]]:
    by_school = {arm: scope.census.by_school(scope.randomised(arm)) for arm in scope.results.arms}
    return {arm: frozenset(map(int, pupils.nonzero()[0])) for arm, pupils in by_school.items()}


def _few_sites_differ(scope: Scope, row: Summary, in_trial: int) -> bool:
    """Whether an arm's sites are all but a few of the trial's, or nearly the same as another arm's, and no more."""
    sites = _sites_by_arm(scope)
    own = sites[row.arm]
    nearly_anothers = any(scope.small(len(own ^ other)) and len(own) <= len(other) for other in sites.values())
    return scope.small(in_trial - _size(row)) or nearly_anothers


def _sites_with_arm(scope: Scope, every_site: Group, arm: str | None) -> Group:
    """In a two-stage trial, the second stage's arms have the same schools, and the control arm has the rest."""
    sites = _sites_by_arm(scope)
    in_trial = scope.stage("enrolled", None).clusters
    for other, others in sites.items():
        with_the_other = every_site.part("with pupils in", other)
        if others == sites[arm]:
            break
        if others.isdisjoint(sites[arm]) and len(others | sites[arm]) == in_trial:
            return every_site.less(with_the_other)
    return with_the_other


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
