"""An estimate's sample: who is in it, and which of its counts and raw statistics may be shown."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

from trialbook.results.estimates import ArmSummary, Estimate, Exclusion
from trialbook.results.samples import Level, SampleDefinition

from .building import Values, values_of
from .groups import Group, Trait
from .ledger import Worth
from .moments import Moments
from .scope import Scope


class Side(NamedTuple):
    """One arm of a comparison, as it truly is."""

    arm: str
    n: int
    schools: int
    raw: ArmSummary


def sides(row: Estimate) -> tuple[Side, Side]:
    return (
        Side(row.arm, row.n_arm or 0, row.raw_arm.clusters or 0, row.raw_arm),
        Side(row.versus, row.n_versus or 0, row.raw_versus.clusters or 0, row.raw_versus),
    )


def side_of(row: Estimate, arm: str) -> Side:
    return next(side for side in sides(row) if side.arm == arm)


def count_schools(row: Estimate) -> int:
    """The sum over both arms, so a site that is in both counts twice."""
    return sum(side.schools for side in sides(row))


def comparison_of(row: Estimate) -> tuple[str, str, str]:
    return row.outcome, row.arm, row.versus


def main_estimate(scope: Scope, row: Estimate) -> Estimate:
    """The main analysis of the same outcome and arms, or the row itself if there is none."""
    for other in scope.results.estimates:
        if other.kind == "main" and comparison_of(other) == comparison_of(row):
            return other
    return row


def subgroup_levels(scope: Scope, row: Estimate) -> list[Estimate]:
    """The estimate within each level of the subgroup that `row` is a level or an interaction of."""
    return [
        other
        for other in scope.results.estimates
        if other.sample.level and other.name == row.name and comparison_of(other) == comparison_of(row)
    ]


class _Step(NamedTuple):
    column: str | None  # the column that is required; None before any is
    remaining: Group


def _steps(scope: Scope, row: Estimate, arm: str | None) -> list[_Step]:
    """An arm's rows before any exclusion, then those left after `where`, then after each required column in turn."""
    sample = row.sample
    group = scope.in_arm(scope.rows(sample.table, sample.population, sample.eligible), arm)
    if sample.level:
        group = group.being(sample.level.variable, sample.level.category or "")
    steps = [_Step(None, group)]
    passed, group = scope.passing(group, sample.where), scope.passing(group, sample.retained)
    undecided = set(sample.undecided)
    steps.append(_Step(None, group))
    zero = sample.blank_is_zero
    for column in sample.required:
        blanks_are_zero = zero is not None and zero.variable == column and arm in zero.arms
        if blanks_are_zero:
            continue
        if column in sample.imputed:
            group = group.part(f"after imputation for {row.outcome}", column)
        else:
            group, passed = group.having(column), passed.having(column)
            if undecided == {column} and not sample.imputed:  # all who are left pass `where`
                group = passed
            undecided.discard(column)
        steps.append(_Step(column, group))
    return steps


def analysed_in_arm(scope: Scope, row: Estimate, arm: str) -> Group:
    return _steps(scope, row, arm)[-1].remaining


def analysed_in_model(scope: Scope, row: Estimate) -> Group:
    """All the rows of a main analysis's model, in whichever arms it has."""
    return scope.in_arms(_steps(scope, row, None)[-1].remaining, row.sample.arms)


def protect_definition(scope: Scope, sample: SampleDefinition) -> SampleDefinition:
    parts: Values = {}
    if sample.level:
        parts["level"] = scope.build(sample.level, category=sample.level.category)
    if sample.blank_is_zero:
        parts["blank_is_zero"] = scope.build(sample.blank_is_zero)
    return scope.build(sample, **parts)


@dataclass(frozen=True)
class ShownSample:
    """What may be shown of an estimate's sample."""

    values: Values  # to supply for the estimate
    sizes: tuple[int | None, int | None]  # of the two arms compared
    has_means: bool  # whether both arms' raw means are shown
    hides_schools: bool  # whether its numbers of schools are withheld, as being those with some characteristic


def protect_sample(scope: Scope, row: Estimate, hidden_school_columns: set[str]) -> ShownSample:
    hides_schools = _counts_a_kind_of_school(scope, row, hidden_school_columns)
    n_arm, raw_arm = _protect_arm(scope, row, row.arm, row.n_arm, hides_schools)
    n_versus, raw_versus = _protect_arm(scope, row, row.versus, row.n_versus, hides_schools)
    values = {
        "n_arm": n_arm,
        "n_versus": n_versus,
        "raw_arm": raw_arm,
        "raw_versus": raw_versus,
        "exclusions": tuple(_protect_exclusions(scope, row)),
    }
    has_means = raw_arm.mean is not None and raw_versus.mean is not None
    return ShownSample(values, (n_arm, n_versus), has_means, hides_schools)


def _protect_arm(
    scope: Scope, row: Estimate, arm: str, true_n: int | None, hides_schools: bool
) -> tuple[int | None, ArmSummary]:
    """One arm's n and its raw summary."""
    side = side_of(row, arm)
    if arm not in row.sample.arms:  # an association may be within the other arm
        return 0, scope.build(side.raw)
    steps = _steps(scope, row, arm)
    eligible, analysed = steps[1].remaining, steps[-1].remaining
    is_headline = row.kind == "main" and row.outcome in scope.plan.primaries
    worth = Worth.RANDOMISED if is_headline else Worth.SAMPLE

    n = scope.ledger.count(analysed, true_n, worth, schools=side.raw.clusters)
    if n and row.sample.level:
        _record_level_as_a_statistic(scope, row.sample.level, analysed)
    counts_are_safe = _mean_stands_for_safe_counts(scope, row, side, analysed, worth)
    absent = side.raw.not_in_file or 0
    missing = scope.ledger.count(eligible.less(analysed), (side.raw.missing or 0) - absent, Worth.TABLE)
    shown: Values = {"missing": scope.with_absent(missing, absent, arm)}
    if _losses_are_beyond_the_ledger(row):
        shown["missing"] = None
    shown["not_in_file"] = scope.with_absent(0, absent, arm) or None
    if row.received and side.raw.blank_as_zero:
        shown["blank_as_zero"] = scope.ledger.count(analysed.lacking(row.received), side.raw.blank_as_zero)

    # An association's rows are a few less than the main analysis's, and its means are of no interest.
    if n and counts_are_safe and not row.slope_on and scope.statistics.allows(analysed, row.outcome, worth):
        shown |= values_of(side.raw, "mean sd events")
    # A few pupils may each be in a school of their own, and a school's own outcome counts schools.
    schools_would_give_n = n is None and (row.sample.table == "clusters" or not scope.enough(side.n))
    if not schools_would_give_n and not hides_schools:
        shown["clusters"] = side.raw.clusters
    return n, scope.build(side.raw, **shown)


def _mean_stands_for_safe_counts(scope: Scope, row: Estimate, side: Side, analysed: Group, worth: Worth) -> bool:
    mean = side.raw.mean
    if side.raw.effective_n is not None and not scope.enough(side.raw.effective_n):
        return False
    if side.n and mean is not None and row.kind != "imputed":
        return scope.mean_allowed(analysed, row.outcome, Moments(side.n, mean, side.raw.sd), worth)
    if row.model.binary:  # an imputed share of n, which need not be a whole number
        share = mean or 0
        if not scope.enough(side.n * min(share, 1 - share)):
            return False
    return not scope.census.rests_on_a_few(analysed, row.outcome)


def _record_level_as_a_statistic(scope: Scope, level: Level, analysed: Group) -> None:
    """A level's n is a count of its column in the whole sample, from which no other may be a school or two apart."""
    whole_sample = replace(analysed, traits=analysed.traits - {Trait("is", level.variable, level.category or "")})
    scope.statistics.allows(whole_sample, level.variable, Worth.KNOWN)


def _protect_exclusions(scope: Scope, row: Estimate) -> Iterator[Exclusion]:
    true_counts = {(exclusion.arm, exclusion.column): exclusion.count or 0 for exclusion in row.exclusions}
    analysed = {row.arm: row.n_arm, row.versus: row.n_versus}
    shown_counts = {}
    for arm in row.sample.arms:
        remaining = analysed.get(arm)  # the results do not hold a third arm's n
        if remaining is not None:
            remaining += sum(exclusion.count or 0 for exclusion in row.exclusions if exclusion.arm == arm)
        for before, after in pairwise(_steps(scope, row, arm)):
            scope.ledger.record_unshown(before.remaining, remaining)
            count = true_counts.get((arm, after.column), 0)
            shown_counts[arm, after.column] = scope.ledger.count_listed(before.remaining.less(after.remaining), count)
            if remaining is not None:
                remaining -= count
    for exclusion in row.exclusions:
        shown = shown_counts.get((exclusion.arm, exclusion.column))
        yield scope.build(exclusion, count=None if _losses_are_beyond_the_ledger(row) else shown)


def _losses_are_beyond_the_ledger(row: Estimate) -> bool:
    """Those who pass `fsm == 1` or lack `fsm` are two groups in one, which a reader could relate to other tables."""
    return row.kind != "main" and bool(set(row.sample.undecided) - {row.outcome})


def _counts_a_kind_of_school(scope: Scope, row: Estimate, hidden_school_columns: set[str]) -> bool:
    """Whether its numbers of schools are those with some characteristic, and are small or withheld elsewhere."""
    traits = analysed_in_arm(scope, row, row.arm).traits
    if any(trait.kind == "is" and trait.name in hidden_school_columns for trait in traits):
        return True
    if row.sample.level is None:
        return False
    counts = [side.schools for level in subgroup_levels(scope, row) for side in sides(level)]
    levels_divide_the_schools = sum(counts) == count_schools(main_estimate(scope, row))
    return levels_divide_the_schools and any(map(scope.small, counts))
