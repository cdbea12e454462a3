"""Estimates of impact: which are withheld whole, and what the others lose when a count of theirs is withheld."""

from __future__ import annotations

import math
from collections.abc import Sequence

from trialbook.results import notes
from trialbook.results.estimates import Adjusted, Estimate

from .building import Values, values_of
from .coarsening import blurred, truncated
from .rules import subgroup_column
from .samples import (
    ShownSample,
    analysed_in_arm,
    comparison_of,
    count_schools,
    protect_definition,
    protect_sample,
    sides,
    subgroup_levels,
)
from .scope import Scope
from .terms import protect_terms, slope_is_safe

# These are shown whenever the estimate is.
_WITH_THE_ESTIMATE = """
    cause remarks estimate ci_low ci_high permutation_p placebo_coverage months coefficients ratio ratio_low ratio_high
    odds_ratio odds_ratio_low odds_ratio_high risk_ratio risk_ratio_low risk_ratio_high
    risk_arm risk_versus risk_difference risk_difference_low risk_difference_high cox_index cox_index_low cox_index_high
    first_stage_f first_stage_estimate first_stage_correlation missing_information monte_carlo_error
"""


def protect_estimates(scope: Scope, hidden_school_columns: set[str]) -> tuple[Estimate, ...]:
    true_rows = scope.results.estimates
    samples = [_protect_sample(scope, row, hidden_school_columns) for row in true_rows]
    allowed = [_allowed(scope, row, sample) for row, sample in zip(true_rows, samples, strict=True)]
    withheld_levels = [row for row, shown in zip(true_rows, allowed, strict=True) if row.sample.level and not shown]
    with_sd = {
        comparison_of(row)
        for row, sample in zip(true_rows, samples, strict=True)
        if row.kind == "main" and sample and sample.has_means
    }

    rows: list[Estimate] = []
    for row, sample, is_allowed in zip(true_rows, samples, allowed, strict=True):
        values: Values = {"group": row.group, "sample": protect_definition(scope, row.sample)}
        if sample:
            values |= sample.values
        if sample and is_allowed and not _rests_on_a_withheld_level(scope, row, withheld_levels):
            values |= _safe_results(scope, row, sample)
            if row.slope_on and comparison_of(row) in with_sd:  # its SD is the main analysis's
                values |= values_of(row, "effect_size effect_low effect_high")
            # Beside the other interactions, the joint test would give a withheld level's.
            has_every_level = not any(level in withheld_levels for level in subgroup_levels(scope, row))
            if row.joint_test and has_every_level and "df" in values:
                statistics = values_of(row.joint_test, "f numerator_df denominator_df p")
                values["joint_test"] = scope.build(row.joint_test, **statistics)
        else:
            values["cause"] = notes.WITHHELD()
        protected = scope.build(row, **values)
        # The levels of a subgroup by school, which lose their names, become one row.
        if protected not in rows and not scope.builder.is_left_out(protected):
            rows.append(protected)
    return tuple(rows)


def _protect_sample(scope: Scope, row: Estimate, hidden_school_columns: set[str]) -> ShownSample | None:
    """None if nothing may be shown of it, because it is split by school, class or pupil."""
    if subgroup_column(scope.plan, row) in scope.identifiers:
        return None
    if row.moderator and (levels := subgroup_levels(scope, row)):
        categories = [level.group or "" for level in levels]
        for arm in (row.arm, row.versus):
            scope.ledger.record_levels(analysed_in_arm(scope, row, arm), row.moderator, categories)
    return protect_sample(scope, row, hidden_school_columns)


# Whether the estimate is shown at all.


def _allowed(scope: Scope, row: Estimate, sample: ShownSample | None) -> bool:
    if sample is None:
        return False
    if row.cause:  # a reason such as "nobody in this arm" describes the sample
        shows_an_empty_arm = None not in sample.sizes and 0 in sample.sizes
        return sample.has_means or shows_an_empty_arm
    gives_a_withheld_mean = not sample.has_means and _is_a_difference_in_means(row)
    if row.slope_on and not slope_is_safe(scope, row):
        return False
    return not (
        gives_a_withheld_mean
        or _has_too_few_cases(scope, row)
        or _gives_a_small_count(scope, row)
        or _rests_on_a_few(scope, row)
    )


def _is_a_difference_in_means(row: Estimate) -> bool:
    is_adjusted = bool(row.model.adjusters or row.model.cluster_means)
    is_weighted = any(variance for level, variance in row.variances.items() if level != "residual")
    return not is_adjusted and not is_weighted


def _has_too_few_cases(scope: Scope, row: Estimate) -> bool:
    """Each arm's n must reach the threshold, and so must the degrees of freedom however they are counted."""
    sizes = [side.n for side in sides(row) if side.arm in row.sample.arms]
    degrees_of_freedom = [sum(sizes) - (row.coefficients or 2)]
    if row.df is not None and row.kind != "imputed":  # Rubin's df are about the imputations, not the sample
        degrees_of_freedom.append(math.floor(row.df + 1e-6))
    if scope.between_clusters(row.arm, row.versus):
        degrees_of_freedom.append(count_schools(row) - 2)
    return not all(map(scope.enough, sizes + degrees_of_freedom))


def _gives_a_small_count(scope: Scope, row: Estimate) -> bool:
    """Of events, non-events, compliers or non-compliers."""
    counts: list[float] = []
    for side in sides(row):
        if side.raw.events is not None:
            counts += [side.raw.events, side.n - side.raw.events]
    # Withholding the first stage would not do: the main estimate over the CACE gives it too.
    if row.first_stage_estimate is not None and not row.dose:
        n, share_complying = row.n_arm or 0, row.first_stage_estimate
        counts += [round(n * share_complying), round(n * (1 - share_complying))]
    counts += [side.raw.effective_n for side in sides(row) if side.raw.effective_n]
    return any(map(scope.small, counts))


def _rests_on_a_few(scope: Scope, row: Estimate) -> bool:
    """Whether either arm is one or two schools, or has only a few events, whatever type the outcome is said to be."""
    for side in sides(row):
        if side.arm not in row.sample.arms:  # an association may be within the other arm
            continue
        analysed = analysed_in_arm(scope, row, side.arm)
        if scope.census.too_few_schools(side.raw.clusters) or scope.census.rests_on_a_few(analysed, row.outcome):
            return True
    return False


def _rests_on_a_withheld_level(scope: Scope, row: Estimate, withheld_levels: list[Estimate]) -> bool:
    """An interaction is one level's effect less the first level's."""
    if row.level_of:
        return any(level in withheld_levels for level in subgroup_levels(scope, row) if level.group == row.group)
    if row.moderator is None:
        return False
    levels = subgroup_levels(scope, row)
    compared = levels[:1] + [level for level in levels if level.group == row.group]
    return any(level in withheld_levels for level in compared)


# What is shown with it.


def _safe_results(scope: Scope, row: Estimate, sample: ShownSample) -> Values:
    """The values to supply for an estimate that is shown. A failed one has no fit that could give a count away."""
    was_fitted = row.cause is None
    n_is_shown = None not in sample.sizes and _other_arms_are_shown(scope, row)
    # The SDs of two samples that differ by one pupil give that pupil's score, as their means do.
    hides_spread = was_fitted and not sample.has_means
    # BIC less AIC gives n.
    hides_criteria = was_fitted and not n_is_shown
    hides_df = was_fitted and _df_gives_a_withheld_count(scope, row, sample, n_is_shown)

    values = values_of(row, _WITH_THE_ESTIMATE) | _protect_details_of_fit(scope, row)
    values |= _effect_sizes(row, "effect_size effect_low effect_high", hides_spread)
    if not hides_spread:
        values |= values_of(row, "sd variances other_variances")
        if not row.received:  # the compliers' mean, taken from their arm's, would give that of the rest
            values |= values_of(row, "adjusted_mean_arm adjusted_mean_versus")
    if not hides_criteria:
        values |= values_of(row, "aic bic")
    if hides_df:
        # An interval gives the df again when its standard error or p is known, or another interval beside it.
        values["p"] = _coarse_p(scope, row)
    else:
        values |= values_of(row, "df se p")
        if n_is_shown and not hides_spread:
            values["terms"] = protect_terms(scope, row)
        if row.adjusted:
            values["adjusted"] = _protect_adjusted(scope, row.adjusted, hides_spread)
    return values


def _other_arms_are_shown(scope: Scope, row: Estimate) -> bool:
    """A model of all the arms counts pupils who are in neither of the comparison's."""
    other_arms = [arm for arm in row.sample.arms if arm not in (row.arm, row.versus)]
    return all(scope.ledger.shows(analysed_in_arm(scope, row, arm)) for arm in other_arms)


def _df_gives_a_withheld_count(scope: Scope, row: Estimate, sample: ShownSample, n_is_shown: bool) -> bool:
    if row.df is None:
        return False
    errors_are_by_school = scope.between_clusters(row.arm, row.versus) or row.model.inference in ("cr1", "cr2")
    rows_are_schools = row.sample.table == "clusters"
    df_counts_schools = errors_are_by_school and not rows_are_schools and row.df < count_schools(row)
    if not df_counts_schools:
        return not n_is_shown
    df_is_whole = row.df % 1 == 0  # an approximate df, such as Satterthwaite's, gives no exact count
    return sample.hides_schools and df_is_whole


def _coarse_p(scope: Scope, row: Estimate) -> float | None:
    """The p-value to the three places printed, if a threshold's worth of df cannot be seen in it.

    For a given interval, one more df moves p by at most 0.4 / df^2.
    """
    if row.p is None or row.df is None:
        return None
    largest_movement = 0.4 * scope.threshold / row.df**2
    if largest_movement >= 0.001:
        return None
    if row.p < 0.001:
        return 0.0
    return blurred(row.p, places=3)


def _effect_sizes(row: Estimate | Adjusted, fields: str, hides_spread: bool) -> Values:
    """An estimate over its exact effect size gives the SD."""
    values = values_of(row, fields)
    if hides_spread:
        return {name: truncated(value) for name, value in values.items()}
    return values


def _protect_adjusted(scope: Scope, row: Adjusted, hides_spread: bool) -> Adjusted:
    values = values_of(row, "p ci_low ci_high") | _effect_sizes(row, "effect_low effect_high", hides_spread)
    return scope.build(row, **values)


def _protect_details_of_fit(scope: Scope, row: Estimate) -> Values:
    values: Values = {"candidates": [scope.build(model, cause=model.cause, bic=model.bic) for model in row.candidates]}
    if posterior := row.posterior:
        summaries = values_of(posterior, "r_hat ess exceeds falls_below curve trace classical")
        values["posterior"] = scope.build(posterior, **summaries)
    if optimiser := row.convergence:
        values["convergence"] = scope.build(optimiser, **values_of(optimiser, "iterations gradient"))
    return values


def fitted_main_estimates(shown: Sequence[Estimate]) -> dict[tuple[str, str, str], Estimate]:
    """The main estimates that neither failed nor were withheld, by outcome and arms."""
    return {comparison_of(row): row for row in shown if row.kind == "main" and row.cause is None}
