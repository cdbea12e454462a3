"""What stands beside the estimates: ICCs, correlations, effect size definitions and Bayesian comparisons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.plan.spec import ladder_specs, specify
from trialbook.results.estimates import Correlation, EffectDefinition, Estimate, Icc, JointQuantity, Rung
from trialbook.results.notes import WITHHELD

from .groups import Group
from .scope import Scope


def _many_clusters(scope: Scope, n: int | None) -> bool:
    """Whether a statistic between clusters rests on enough of them."""
    counts = [scope.stage("post_tested", arm).clusters or 0 for arm in scope.results.arms]
    return scope.enough(n) and scope.enough(sum(counts) if scope.cluster_trial else max(counts))


def _icc_sample(scope: Scope, row: Icc) -> Group:
    pretest = row.variable in scope.main.baseline
    spec = scope.main.changed(outcome=row.variable, baseline=()) if pretest else specify(scope.plan, row.variable)
    levels = [own.level for own in scope.results.iccs if (own.variable, own.model) == (row.variable, row.model)]
    group = scope.rows("pupils", spec.population).having(row.variable, *levels)
    if row.model.startswith("adjusted"):
        return scope.passing(group, spec.where).having(*spec.changed(random=(), crossed=()).required)
    return group


def iccs(scope: Scope) -> Iterator[Icc]:
    for row in scope.results.iccs:
        n = scope.ledger.count(_icc_sample(scope, row), row.n)
        if row.failure or _many_clusters(scope, row.n):
            yield row.changed(n=n)
        else:
            yield Icc(variable=row.variable, level=row.level, model=row.model, n=n, cause=WITHHELD())


def correlations(scope: Scope) -> Iterator[Correlation]:
    for row in scope.results.correlations:
        spec = specify(scope.plan, row.outcome)
        n = scope.ledger.count(scope.rows(spec.table, spec.population).having(row.outcome, row.baseline), row.n)
        # Between two variables with two values each, it gives the fourfold table.
        tabular = all((spec.table, name) in scope.categories for name in (row.outcome, row.baseline))
        r = row.r if scope.enough((row.n or 0) - 2) and not tabular else None
        yield row.changed(n=n, r=r, r_cluster=row.r_cluster if _many_clusters(scope, row.n) else None)


def effect_definitions(scope: Scope, shown: Sequence[Estimate]) -> Iterator[EffectDefinition]:
    allowed = {(row.outcome, row.arm, row.versus) for row in shown if row.kind == "main" and row.sd is not None}
    return (row for row in scope.results.effect_definitions if (row.outcome, row.arm, row.versus) in allowed)


def joint(scope: Scope, shown: Sequence[Estimate]) -> Iterator[JointQuantity]:
    barred = {(row.outcome, row.arm, row.versus) for row in shown if row.kind == "joint" and row.failure}
    for row in scope.results.joint:
        hide = any((outcome, row.arm, row.versus) in barred for outcome in (row.first, row.second))
        yield row.changed(value=None, ci_low=None, ci_high=None) if hide else row


def ladder(scope: Scope) -> Iterator[Rung]:
    plan, main = scope.plan, scope.main
    specs = ladder_specs(plan).values()
    group = scope.rows(main.table, main.population, main.where).having(*(name for own in specs for name in own.columns))
    for row in scope.results.ladder:
        n = scope.ledger.count(group if main.arms == "together" else scope.in_arms(group, (row.arm, row.versus)), row.n)
        if row.failure or scope.enough((row.n or 0) - (row.p_loo or 0)):
            yield row.changed(n=n, high_k=None if scope.ledger.small(row.high_k) else row.high_k, max_k=None)
        else:
            yield Rung(name=row.name, arm=row.arm, versus=row.versus, n=n, cause=WITHHELD())
