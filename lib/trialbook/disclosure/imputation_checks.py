"""The figures that compare observed with imputed values."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.plan.spec import missing_levels
from trialbook.results.missing import ImputationCheck

from .bars import merged, whole_counts
from .building import Values, values_of
from .groups import Group
from .ledger import Worth
from .plots import Plots
from .scope import Scope


def protect_imputation_checks(scope: Scope, plots: Plots) -> Iterator[ImputationCheck]:
    """A variable's check is left out unless the numbers observed and imputed may both be shown."""
    main = scope.main
    selects_on_a_covariate = set(scope.sample.undecided) & set(main.adjusters)
    sample = scope.randomised() if selects_on_a_covariate else scope.retained()
    sample = sample.having(*missing_levels(scope.plan), *main.levels)
    if scope.plan.missing and scope.plan.missing.impute == "covariates":
        sample = sample.having(main.outcome)

    for row in scope.results.missing.checks:
        if row.variable in scope.identifiers:
            continue
        totals = (
            scope.ledger.count(sample.having(row.variable), sum(whole_counts(row.observed))),
            scope.ledger.count(sample.lacking(row.variable), round(sum(count or 0.0 for count in row.imputed))),
        )
        shown = values_of(row, "ks trace")
        if row.categories:
            shown |= _safe_categories(scope, row, sample)
        else:
            shown |= _safe_binned_means(scope, row, sample)
        if None in totals:
            continue
        if not row.categories:
            shown |= _safe_histogram(scope, row, plots, sample)
        yield scope.build(row, **shown)


def _safe_categories(scope: Scope, row: ImputationCheck, sample: Group) -> Values:
    """Every category's counts, or none."""
    scope.ledger.record_levels(sample, row.variable, row.categories)
    observed = []
    for category, count in zip(row.categories, row.observed, strict=True):
        observed.append(scope.ledger.count(sample.being(row.variable, category), count))
    if None in observed or any(map(scope.small, row.imputed)):
        return {}
    return {"categories": row.categories, "observed": observed, "imputed": row.imputed}


def _safe_histogram(scope: Scope, row: ImputationCheck, plots: Plots, sample: Group) -> Values:
    if scope.categories.is_categorical("pupils", row.variable):
        return {}
    observed = whole_counts(row.observed)
    imputed = [count or 0.0 for count in row.imputed]
    bins = plots.publish_pooled(sample, row.variable, scope.results.arms, [observed, imputed], row.edges)
    if bins is None:
        return {}
    return {
        "edges": bins.edges,
        "observed": whole_counts(merged(observed, bins.kept)),
        "imputed": merged(imputed, bins.kept),
    }


def _safe_binned_means(scope: Scope, row: ImputationCheck, sample: Group) -> Values:
    """The variable's means in bins of another, `against`."""
    if row.against is None:
        return {}
    sample = sample.having(row.against)
    observed, imputed = whole_counts(row.observed_n), whole_counts(row.imputed_n)
    total = scope.ledger.count(sample.having(row.variable), sum(observed))
    has_a_thin_bin = not all(map(scope.enough, observed))
    gives_a_table = any(scope.categories.is_categorical("pupils", column) for column in (row.variable, row.against))
    if total is None or has_a_thin_bin or gives_a_table:
        return {}
    if not scope.statistics.allows(sample, row.variable, Worth.UNSHOWN):
        return {}

    shown = values_of(row, "against bin_centres observed_means")
    shown["observed_n"] = observed
    shown["imputed_means"] = [
        mean if scope.enough(n) else None for mean, n in zip(row.imputed_means, imputed, strict=True)
    ]
    # One thin bin would follow from the others, so the counts go together.
    if any(map(scope.small, imputed)) or not scope.ledger.shows(sample.lacking(row.variable)):
        shown["imputed_n"] = [None] * len(imputed)
    else:
        shown["imputed_n"] = imputed
    return shown
