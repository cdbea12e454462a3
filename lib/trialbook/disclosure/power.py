"""Minimum detectable effect sizes (MDES) and the security rating, which are made from counts of pupils."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.results.estimates import Estimate
from trialbook.results.ratings import Mdes, SecurityRating

from .groups import Group
from .ledger import Worth
from .scope import Scope
from .summaries import blurred

_FROM_SIZES = {"cluster_size": None, "cv": None, "design_effect": None, "curve": ()}
_ESTIMATED = ("icc", "icc_class", "classes", "r", "r_class", "r_cluster")


def _blurred_mdes(scope: Scope, mdes: float | None, pupils: float) -> float | None:
    """It falls no faster than 1 / sqrt(n), and is shown if a threshold's worth of pupils cannot be seen in it."""
    return blurred(mdes) if mdes is not None and mdes * scope.threshold < 0.01 * 2 * pupils else None


def _level(scope: Scope, name: str) -> str | None:
    """The level of a subgroup that the MDES table is for, if the results leave no doubt."""
    column, wanted = scope.plan.subgroups[name].column, scope.plan.power.group
    if wanted:
        return scope.value("pupils", column, wanted)
    first = scope.results.comparisons[0]
    key = ("subgroup", name, scope.plan.primary, first.arm, first.versus)
    rows = [row for row in scope.results.estimates if (row.kind, row.name, row.outcome, row.arm, row.versus) == key]
    sizes = next((row.pupils for row in scope.results.mdes if (row.stage, row.group) == ("analysis", name)), None)
    alike = [row.group for row in rows if (row.n_arm, row.n_versus) == sizes]
    return alike[0] if len(alike) == 1 else None


def _small_guess(scope: Scope, arm: str) -> bool:
    """The pupils estimated for schools that listed none are in the MDES and the attrition too."""
    return scope.ledger.small(scope.stage("unlisted", arm).pupils)


def _pupils(scope: Scope, row: Mdes, arm: str, size: float) -> float | None:
    group: Group = scope.randomised(arm) if row.stage == "randomisation" else scope.analysed(arm)
    if row.group != "overall":
        subgroup, level = scope.plan.subgroups[row.group], _level(scope, row.group)
        if level is None or subgroup.column in scope.identifiers:
            return None
        group = scope.passing(group.being(subgroup.column, level), subgroup.where)
    elif row.stage == "randomisation" and size != (listed := scope.stage("randomised", arm).pupils):
        return None if scope.ledger.count(group, listed) is None or _small_guess(scope, arm) else size
    return scope.ledger.count(group, round(size), Worth.TABLE)


def mdes(scope: Scope, estimates: Sequence[Estimate]) -> Iterator[Mdes]:
    for row in scope.results.mdes:
        if not row.observed:  # made from the params alone
            yield row
            continue
        first, shown = scope.results.comparisons[0], row
        sizes = [size or 0 for size in row.pupils]
        if "pupils" in row.observed:
            pupils = [
                _pupils(scope, row, arm, size) for arm, size in zip((first.arm, first.versus), sizes, strict=True)
            ]
            if None in pupils:
                shown = row.changed(**_FROM_SIZES, pupils=pupils, mdes=_blurred_mdes(scope, row.mdes, sum(sizes)))
        clusters = [count for count in row.clusters if count is not None]
        own = (each for each in estimates if (each.kind, each.name) == ("subgroup", row.group))
        uncounted = any(each.raw_arm.clusters is None and each.n_arm for each in own)
        if "clusters" in row.observed and (uncounted or not all(map(scope.enough, sizes))):
            shown = shown.changed(**_FROM_SIZES, clusters=(None, None), mdes=blurred(shown.mdes))
        among = sum(clusters) if scope.cluster_trial else max(clusters, default=scope.threshold)
        if not (scope.enough(sum(sizes) - 2) and scope.enough(among)):
            unsafe = dict.fromkeys(name for name in (*_ESTIMATED, "cv") if name in row.observed)
            shown = shown.changed(**_FROM_SIZES | unsafe, mdes=blurred(shown.mdes))
        yield shown


def security(scope: Scope, shown: Sequence[Mdes]) -> Iterator[SecurityRating]:
    """The padlocks are always shown: their bands are too wide to give a count."""
    for row in scope.results.security:
        pair = (row.arm, row.versus)
        totals = {
            stage: sum(scope.stage(stage, arm).pupils or 0 for arm in pair) for stage in ("randomised", "analysed")
        }
        counted = [
            scope.ledger.count(scope.in_arms(group, pair), totals[stage], Worth.SAMPLE)
            for stage, group in (("randomised", scope.randomised()), ("analysed", scope.analysed()))
        ]
        value = row.mdes
        for true, own in zip(scope.results.mdes, shown, strict=True):
            if (true.stage, true.group) == ("randomisation", "overall"):
                sized = all(scope.ledger.shows(scope.randomised(arm)) for arm in pair)
                if true.mdes == row.mdes:
                    value = own.mdes
                elif own != true or not sized:
                    value = _blurred_mdes(scope, row.mdes, totals["randomised"])
        telling = None in counted or any(_small_guess(scope, arm) for arm in pair)
        yield row.changed(mdes=value, attrition=None if telling else row.attrition)
