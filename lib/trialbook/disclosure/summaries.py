"""Descriptive statistics.

A mean is shown only with its n, so whatever protects the counts protects it too: the only sums of pupils' values
that a reader can form by differencing are over groups whose sizes can be formed in the same way.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from trialbook.plan.spec import specify
from trialbook.results.descriptions import ChanceImbalance, Imbalance, Summary
from trialbook.results.rounding import rounded

from .groups import Group
from .ledger import Worth
from .moments import Moments
from .scope import Scope

_NO_STATISTICS = dict.fromkeys(("mean", "sd", "median", "min", "max"))
_NOTHING = _NO_STATISTICS | dict.fromkeys(("n", "missing", "count"))


def _summary(scope: Scope, row: Summary, group: Group | None, worth: Worth = Worth.DETAIL) -> Summary:
    """`group` is everyone in the row's sample, or None if it describes too few schools."""
    if group is None or (scope.cluster_trial and scope.few_clusters(scope.stage("randomised", row.arm).clusters)):
        return row.changed(**_NOTHING)
    ledger, having = scope.ledger, group.having(row.variable)
    ledger.unshown(group, (row.n or 0) + (row.missing or 0))
    # An n that carries a mean is worth more than another count, and the pre-test's most of all.
    carried = Worth.SAMPLE if row.variable in scope.main.baseline and row.sample == "randomised" else Worth.TABLE
    n = ledger.count(having, row.n, max(carried, worth) if row.category is None else worth)
    shown = row.changed(**_NO_STATISTICS, n=n, missing=ledger.count(group.lacking(row.variable), row.missing))
    if row.category is not None:
        secret = scope.names_a_school(row.variable, row.category)
        return shown.changed(
            count=ledger.count(having.being(row.variable, row.category), row.count, worth, secret=secret)
        )
    if not row.n or row.mean is None:
        return shown
    if scope.mean_allowed(having, row.variable, Moments(row.n, row.mean, row.sd), worth) and n:
        # A median is one pupil's value, so it needs the threshold on each side of it.
        return shown.changed(mean=row.mean, sd=row.sd, median=row.median if scope.enough(n // 2) else None)
    return shown


def _named(scope: Scope, rows: Iterable[Summary]) -> list[Summary]:
    return [row for row in rows if row.variable not in scope.identifiers]


def _losses_name_a_school(scope: Scope, arm: str | None) -> bool:
    """Where all the pupils lost are from one or two schools, the gap between two tables describes those schools."""
    if bands := [row for row in scope.results.missing.cluster_bands if row.arm in (arm, None)]:
        return scope.few_clusters(sum(row.clusters or 0 for row in bands[1:]))
    # A descriptive report knows only of whole schools lost.
    lost = [row for row in scope.results.losses if row.arm == arm and row.pupils]
    return all(row.whole_clusters for row in lost) and scope.few_clusters(sum(row.clusters or 0 for row in lost))


def _guard_the_gap(scope: Scope, row: Summary) -> None:
    """Withholding an analysed row is not enough, since subgroups and missing data are counted by category too."""

    def counts(own: Summary) -> dict[str, int]:
        if own.category is not None:
            return {own.category: own.count or 0}
        moments = Moments(own.n or 0, own.mean or 0, own.sd)
        return scope.counts_behind(own.table, own.variable, moments) if own.n else {}

    key = ("randomised", row.variable, row.category, row.arm)
    before = counts(
        next(own for own in scope.results.balance if (own.sample, own.variable, own.category, own.arm) == key)
    )
    analysed = scope.analysed(row.arm)
    scope.ledger.unshown(analysed.having(row.variable), row.n)
    scope.ledger.unshown(analysed.lacking(row.variable), row.missing)
    for category, count in counts(row).items():
        scope.ledger.unshown(analysed.being(row.variable, category), count)
        lost = scope.randomised(row.arm).being(row.variable, category).less(analysed)
        scope.ledger.count(lost, before[category] - count, Worth.UNSHOWN, secret=True)


def _clusters(scope: Scope, row: Summary) -> Group | None:
    """The schools in a column of the balance table. The flow says how many they are."""
    total = (row.n or 0) + (row.missing or 0)
    randomised = scope.stage("randomised", row.arm).clusters or 0
    listed = randomised - (scope.stage("unlisted", row.arm).clusters or 0)
    group = scope.rows("clusters", scope.main.population)
    # The sites of a multisite trial are in every arm: arms that have them all share one column.
    everyone = randomised if scope.cluster_trial else scope.stage("enrolled", None).clusters or 0
    if scope.cluster_trial:
        group = scope.in_arm(group, row.arm)
    elif randomised < everyone:
        group = group.part("with pupils in", row.arm)
    if total < randomised:
        group = group.part("with pupils") if total == listed else group.part("with pupils").part("analysed", row.arm)
    wider = {randomised, listed} if row.sample == "analysed" else set()
    if not scope.enough(total) or any(scope.ledger.small(count - total) for count in wider):
        return None
    if not scope.cluster_trial and scope.ledger.small(everyone - total):
        return None
    scope.ledger.count(group, total, Worth.KNOWN)
    return group


def balance(scope: Scope) -> Iterator[Summary]:
    for row in _named(scope, scope.results.balance):
        group: Group | None
        if row.table == "clusters":
            group = _clusters(scope, row)
        elif row.sample == "randomised":
            group = scope.randomised(row.arm)
        elif _losses_name_a_school(scope, row.arm):
            group = None
            _guard_the_gap(scope, row)
        else:
            group = scope.analysed(row.arm)
        yield _summary(scope, row, group, Worth.TABLE if row.sample == "randomised" else Worth.DETAIL)


def comparison(scope: Scope) -> Iterator[Summary]:
    """The pupils included and excluded. With the balance table, either gives each arm's losses."""
    groups = {"included": scope.analysed(), "excluded": scope.randomised().less(scope.analysed())}
    barred = any(_losses_name_a_school(scope, arm) for arm in scope.results.arms)
    for row in _named(scope, scope.results.missing.comparison):
        yield _summary(scope, row, None if barred else groups[row.sample])


def outcome_summaries(scope: Scope) -> Iterator[Summary]:
    for row in scope.results.outcome_summaries:
        spec = specify(scope.plan, row.variable)
        group = scope.in_arm(scope.rows(spec.table, spec.population, spec.where), row.arm)
        yield _summary(scope, row, group, Worth.SAMPLE)


def described(scope: Scope, name: str) -> Group:
    entry = scope.plan.describe[name]
    return scope.rows(entry.table, entry.population or scope.main.population, entry.where)


def descriptives(scope: Scope) -> Iterator[Summary]:
    for arm in scope.results.arms if scope.cluster_trial else (None,):
        total = scope.stage("randomised" if arm else "enrolled", arm).clusters
        scope.ledger.count(scope.in_arm(scope.rows("clusters", scope.main.population), arm), total, Worth.KNOWN)
    for name, entry in scope.plan.describe.items():
        if entry.by in scope.identifiers:
            continue
        rows = [row for row in _named(scope, scope.results.descriptives) if row.sample == name]
        whole, levels = described(scope, name), {row.group for row in rows}
        arms = {row.arm for row in rows}
        for arm in scope.results.arms if arms and None not in arms else ():
            if arm not in arms:  # `where` left nobody in it
                scope.ledger.listed(scope.in_arm(whole, arm), 0)
        if entry.by and rows:
            scope.ledger.only(whole, entry.by, filter(None, levels))
            if None not in levels:
                scope.ledger.listed(whole.lacking(entry.by), 0)
        for row in rows:
            group = scope.in_arm(whole, row.arm)
            if entry.by:
                group = group.lacking(entry.by) if row.group is None else group.being(entry.by, row.group)
            if entry.by and scope.names_a_school(entry.by, row.group):
                scope.ledger.count(group, (row.n or 0) + (row.missing or 0), Worth.UNSHOWN, secret=True)
                yield row.changed(**_NOTHING)
            else:
                yield _summary(scope, row, group)


def hidden_for_clusters(shown: Iterable[Summary]) -> set[str]:
    """The characteristics of schools that have a count, or a mean, withheld."""
    return {row.variable for row in shown if row.table == "clusters" and row.count is None and row.mean is None}


def imbalance(scope: Scope, shown: Sequence[Summary]) -> Iterator[Imbalance]:
    """An effect size stands for a difference in means. Without the means it is blurred, or withheld."""
    true = {(row.sample, row.variable, row.arm): row for row in scope.results.balance}
    means = {(row.sample, row.variable, row.arm) for row in shown if row.mean is not None}
    for row in scope.results.imbalance:
        keys = [(row.sample, row.variable, arm) for arm in (row.arm, row.versus)]
        sizes = {name: getattr(row, name) for name in ("effect_size", "effect_low", "effect_high")}
        clusters = sum(scope.stage(row.sample, arm).clusters or 0 for arm in (row.arm, row.versus))
        if scope.cluster_trial and not scope.enough(clusters - 2):
            yield row.changed(**dict.fromkeys(sizes))
        elif means.issuperset(keys):
            yield row
        else:
            # In arms of ten times the threshold, no one pupil shows in the second decimal place.
            blur = all(key in true and scope.enough((true[key].n or 0) // 10) for key in keys)
            yield row.changed(**{name: blurred(size) if blur else None for name, size in sizes.items()})


def blurred(value: float | None) -> float | None:
    """As the report prints it. At full precision it could be solved for the counts that it was made from."""
    return None if value is None else float(rounded(value, 2))


def chance_imbalance(scope: Scope, shown: Sequence[Summary]) -> Iterator[ChanceImbalance]:
    whole = {
        (row.variable, row.category, row.arm)
        for row in shown
        if row.sample == "randomised" and row.n is not None and (row.count, row.mean) != (None, None)
    }
    for row in (row for row in scope.results.chance_imbalance if row.variable not in scope.identifiers):
        allowed = whole.issuperset((row.variable, row.category, arm) for arm in (row.arm, row.versus))
        yield row if allowed else row.changed(observed=None, low=None, high=None, as_large=None)
