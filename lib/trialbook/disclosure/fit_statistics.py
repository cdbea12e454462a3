"""What stands beside the estimates: ICCs, correlations, effect size definitions and Bayesian comparisons."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.plan.spec import ladder_specs, specify
from trialbook.results import notes
from trialbook.results.estimates import Correlation, EffectDefinition, Estimate, Icc, JointQuantity, Rung

from .building import Values, values_of
from .groups import Group
from .samples import comparison_of
from .scope import Scope


def protect_iccs(scope: Scope) -> Iterator[Icc]:
    for row in scope.results.iccs:
        sample = _sample_of_icc(scope, row)
        n = scope.ledger.count(sample, row.n)
        # The variances of an outcome with a few events give their number.
        is_safe = _has_enough_schools(scope, sample, row.n) and not scope.rests_on_a_few(sample, row.variable)
        if row.cause or is_safe:
            yield scope.build(row, n=n, **values_of(row, "cause icc ci_low ci_high variance residual"))
        else:
            yield scope.build(row, n=n, cause=notes.WITHHELD())


def _rows_for(scope: Scope, outcome: str) -> Group:
    """Those that the outcome's ICCs and correlations, and its baseline's, may use."""
    plan, spec = scope.plan, specify(scope.plan, outcome)
    if (plan.icc_rows or plan.defaults.icc_rows) == "all":
        return scope.rows(spec.table, spec.population)
    required = (outcome,) if plan.descriptive_only else spec.required
    return scope.rows(spec.table, spec.population, spec.where).having(*required)


def _sample_of_icc(scope: Scope, row: Icc) -> Group:
    if row.variable in scope.main.baseline:
        spec = scope.main.changed(outcome=row.variable, baseline=())
    else:
        spec = specify(scope.plan, row.variable)
    levels = [other.level for other in scope.results.iccs if (other.variable, other.model) == (row.variable, row.model)]
    if row.model.startswith("adjusted"):  # or adjusted_nested, or adjusted_posterior
        required = spec.changed(random=(), crossed=()).required
        return scope.rows("pupils", spec.population, spec.where).having(*required, *levels)
    outcome = row.variable if row.variable in scope.plan.outcomes else scope.plan.primary
    return _rows_for(scope, outcome).having(row.variable, *levels)


def _has_enough_schools(scope: Scope, sample: Group, n: int | None) -> bool:
    """Whether a statistic between schools, from `n` pupils, rests on enough of both."""
    return scope.enough(n) and scope.enough(scope.census.count_schools(sample))


def protect_correlations(scope: Scope) -> Iterator[Correlation]:
    for row in scope.results.correlations:
        spec = specify(scope.plan, row.outcome)
        columns = (row.outcome, row.baseline)
        sample = _rows_for(scope, row.outcome).having(*columns)
        shown: Values = {"n": scope.ledger.count(sample, row.n)}
        if any(scope.rests_on_a_few(sample, column) for column in columns):
            yield scope.build(row, **shown)
            continue
        # Between two variables with two values each, a correlation gives the fourfold table.
        gives_a_table = all(scope.categories.is_categorical(spec.table, column) for column in columns)
        degrees_of_freedom = (row.n or 0) - 2
        if scope.enough(degrees_of_freedom) and not gives_a_table:
            shown["r"] = row.r
        if _has_enough_schools(scope, sample, row.n):
            shown["r_cluster"] = row.r_cluster
        yield scope.build(row, **shown)


def protect_effect_definitions(scope: Scope, shown_estimates: Sequence[Estimate]) -> Iterator[EffectDefinition]:
    """They are left out unless the main estimate's own SD is shown."""
    with_sd = {comparison_of(row) for row in shown_estimates if row.kind == "main" and row.sd is not None}
    for row in scope.results.effect_definitions:
        if (row.outcome, row.arm, row.versus) in with_sd:
            yield scope.build(row, **values_of(row, "sd effect_size effect_low effect_high"))


def protect_joint(scope: Scope, shown_estimates: Sequence[Estimate]) -> Iterator[JointQuantity]:
    """A quantity is shown if the joint model's estimates for both its outcomes are."""
    absent = {comparison_of(row) for row in shown_estimates if row.kind == "joint" and row.cause}
    for row in scope.results.joint:
        if any((outcome, row.arm, row.versus) in absent for outcome in (row.first, row.second)):
            yield scope.build(row)
        else:
            yield scope.build(row, **values_of(row, "value ci_low ci_high"))


def protect_ladder(scope: Scope) -> Iterator[Rung]:
    """Every model on the ladder is fitted to the rows that have all the columns of all of them."""
    main = scope.main
    columns = [column for spec in ladder_specs(scope.plan).values() for column in spec.columns]
    complete_cases = scope.rows(main.table, main.population, main.where).having(*columns)
    for row in scope.results.ladder:
        sample = complete_cases
        if main.arms != "together":
            sample = scope.in_arms(complete_cases, (row.arm, row.versus))
        n = scope.ledger.count(sample, row.n)
        degrees_of_freedom = (row.n or 0) - (row.p_loo or 0)
        is_safe = scope.enough(degrees_of_freedom) and not scope.rests_on_a_few(sample, main.outcome)
        if row.cause or is_safe:
            # The pupils with a high Pareto k are in no other count, so their number is withheld only if it is small.
            yield scope.build(row, n=n, **values_of(row, "cause elpd se p_loo difference difference_se high_k"))
        else:
            yield scope.build(row, n=n, cause=notes.WITHHELD())
