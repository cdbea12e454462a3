"""Minimum detectable effect sizes (MDES) and the security rating, which are made from counts of pupils."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.results.estimates import Estimate
from trialbook.results.ratings import Mdes, SecurityRating

from .building import Values, values_of
from .coarsening import blurred
from .ledger import Worth
from .samples import comparison_of
from .scope import Scope

_FROM_SIZES = "cluster_size cv design_effect curve"
_ESTIMATED_OR_ASSUMED = "icc icc_class classes r r_class r_cluster"


def protect_mdes(scope: Scope, shown_estimates: Sequence[Estimate]) -> Iterator[Mdes]:
    for row in scope.results.mdes:
        if row.observed:
            yield scope.build(row, cause=row.cause, remarks=row.remarks, **_safe_values(scope, row, shown_estimates))
        else:  # made from the params alone
            fields = f"cause remarks mdes pupils clusters {_FROM_SIZES} {_ESTIMATED_OR_ASSUMED}"
            yield scope.build(row, **values_of(row, fields))


def _safe_values(scope: Scope, row: Mdes, shown_estimates: Sequence[Estimate]) -> Values:
    """The values to supply for an MDES that has some inputs from the data."""
    sizes = [size or 0 for size in row.pupils]
    pupils: Sequence[float | None] = row.pupils
    hides_pupils = False
    if "pupils" in row.observed:
        first = scope.results.comparisons[0]
        pupils = [_count_pupils(scope, row, first.arm, sizes[0]), _count_pupils(scope, row, first.versus, sizes[1])]
        hides_pupils = None in pupils

    has_a_small_arm = not all(map(scope.enough, sizes))
    hides_schools = "clusters" in row.observed and (has_a_small_arm or _subgroup_hides_schools(row, shown_estimates))
    too_few_to_estimate = not scope.enough(sum(sizes) - 2) or _has_few_schools(scope, row)

    values: Values = {"pupils": pupils}
    if not hides_schools:
        values["clusters"] = row.clusters
    for name, value in values_of(row, _ESTIMATED_OR_ASSUMED).items():
        if not (too_few_to_estimate and name in row.observed):
            values[name] = value

    behind = _estimate_behind(scope, row, shown_estimates)
    if row.method == "model" and (behind is None or behind.estimate is None):
        return values
    if hides_pupils or (behind and behind.se is None):
        values["mdes"] = _blurred_mdes(scope, row.mdes, sum(sizes))
    elif hides_schools or too_few_to_estimate:
        values["mdes"] = blurred(row.mdes)
    else:
        values |= values_of(row, f"mdes {_FROM_SIZES}")
    return values


def _estimate_behind(scope: Scope, row: Mdes, shown_estimates: Sequence[Estimate]) -> Estimate | None:
    """The one whose standard error this MDES would give away, as it is shown."""
    if row.method != "model":
        return None
    first = scope.results.comparisons[0]
    wanted = ("main", None, None) if row.group == "overall" else ("subgroup", row.group, _find_level(scope, row.group))
    for shown in shown_estimates:
        of_the_primary = comparison_of(shown) == (scope.plan.primary, first.arm, first.versus)
        if of_the_primary and (shown.kind, shown.name, shown.group) == wanted:
            return shown
    return None


def _subgroup_hides_schools(row: Mdes, shown_estimates: Sequence[Estimate]) -> bool:
    levels = [level for level in shown_estimates if level.sample.level and level.name == row.group]
    return any(level.n_arm and level.raw_arm.clusters is None for level in levels)


def _has_few_schools(scope: Scope, row: Mdes) -> bool:
    by_arm = [count for count in row.clusters if count is not None]
    if scope.between_clusters():
        return not scope.enough(sum(by_arm))
    return bool(by_arm) and not scope.enough(max(by_arm))  # a site can be in both arms


def _count_pupils(scope: Scope, row: Mdes, arm: str, size: float) -> float | None:
    """One arm's pupils in the MDES table, or None if they are withheld."""
    at_randomisation = row.stage == "randomisation"
    group = scope.randomised(arm) if at_randomisation else scope.analysed(arm)
    listed = scope.stage("randomised", arm).pupils
    if row.group != "overall":
        subgroup = scope.plan.subgroups[row.group]
        level = _find_level(scope, row.group)
        if level is None or subgroup.column in scope.identifiers:
            return None
        group = scope.passing(group.being(subgroup.column, level), subgroup.where)
    elif at_randomisation and size != listed:  # it includes pupils who have no row
        if scope.ledger.count(group, listed) is None or _unlisted_are_few(scope, arm):
            return None
        return size
    return scope.ledger.count(group, round(size), Worth.TABLE)


def _find_level(scope: Scope, name: str) -> str | None:
    """The level of a subgroup that the MDES table is for, if the results leave no doubt."""
    plan, results = scope.plan, scope.results
    if plan.power.group:
        return scope.categories.meant_by("pupils", plan.subgroups[name].column, plan.power.group)
    # Otherwise it is the level whose sample is the size that the table gives.
    sizes = next((row.pupils for row in results.mdes if row.stage == "analysis" and row.group == name), None)
    first = results.comparisons[0]
    matches = [
        row.group
        for row in results.estimates
        if row.sample.level
        and (row.name, row.outcome, row.arm, row.versus) == (name, plan.primary, first.arm, first.versus)
        and (row.n_arm, row.n_versus) == sizes
    ]
    return matches[0] if len(matches) == 1 else None


def _unlisted_are_few(scope: Scope, arm: str) -> bool:
    """The pupils estimated for schools that listed none are in the MDES and the attrition too."""
    return scope.small(scope.stage("unlisted", arm).pupils)


def _blurred_mdes(scope: Scope, mdes: float | None, pupils: float) -> float | None:
    """The MDES to two places, if a threshold's worth of pupils cannot be seen in it.

    It falls no faster than 1 / sqrt(n), so one more pupil moves it by at most mdes / 2n.
    """
    if mdes is not None and mdes * scope.threshold < 0.01 * 2 * pupils:
        return blurred(mdes)
    return None


def protect_security(scope: Scope, shown_mdes: Sequence[Mdes]) -> Iterator[SecurityRating]:
    """The ratings of the scope's primary outcome."""
    for row in scope.results.ratings:
        if row.outcome != scope.plan.primary:
            continue
        arms = [*scope.members(row.arm), *scope.members(row.versus)]
        everyone = scope.in_arms(scope.rows(scope.main.table, scope.main.population), arms)
        if row.group is not None:
            subgroup = scope.plan.subgroups[scope.plan.power_subgroup or ""]
            everyone = scope.passing(everyone.being(subgroup.column, row.group), subgroup.where)
        analysed = scope.passing(everyone, scope.main.where).having(*scope.primary_columns)
        sizes = {group: int(scope.census.members(group).sum()) for group in (everyone, analysed)}
        totals = [scope.ledger.count(group, size, Worth.SAMPLE) for group, size in sizes.items()]

        shown: Values = {"group": row.group, "mdes": _rated_mdes(scope, row, shown_mdes, sizes[everyone])}
        if None not in totals and not any(_unlisted_are_few(scope, arm) for arm in arms):
            shown["attrition"] = row.attrition
        yield scope.build(row, **shown)


def _rated_mdes(scope: Scope, row: SecurityRating, shown_mdes: Sequence[Mdes], pupils: int) -> float | None:
    """The MDES behind a rating is no more exact than the one at randomisation in the MDES table."""
    for true, shown in zip(scope.results.mdes, shown_mdes, strict=True):
        if true.stage != "randomisation" or (true.group == "overall") != (row.group is None):
            continue
        if true.mdes == row.mdes:
            return shown.mdes
        # It is for another comparison than the table's.
        arms_are_shown = all(scope.ledger.shows(scope.randomised(arm)) for arm in (row.arm, row.versus))
        if shown != true or not arms_are_shown or row.group is not None:
            return _blurred_mdes(scope, row.mdes, pupils)
    return row.mdes
