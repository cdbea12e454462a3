"""Estimates of impact, with their samples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from trialbook.plan.spec import specify
from trialbook.results.estimates import ArmSummary, Estimate, Exclusion
from trialbook.results.notes import WITHHELD
from trialbook.results.rounding import rounded

from .groups import Group
from .ledger import Worth
from .moments import Moments
from .scope import Scope

_SAMPLE = ("n_arm", "n_versus", "raw_arm", "raw_versus", "exclusions")
_IDENTITY = (
    "kind",
    "name",
    "group",
    "outcome",
    "arm",
    "versus",
    "model",
    "scale",
    "sample",
    "moderator",
    "received",
    "per",
    "imputations",
    "dose",
)


@dataclass(frozen=True)
class _Side:
    """What may be shown of one arm's sample."""

    n: int | None
    raw: ArmSummary


def steps(scope: Scope, row: Estimate, arm: str) -> Iterator[tuple[str | None, Group]]:
    """An arm's rows before any exclusion, then those left after `where` and after each column in turn."""
    spec, plan, name = row.model, scope.plan, row.name or ""
    left = scope.in_arm(scope.rows(spec.table, spec.population), arm)
    further: tuple[str, ...] = ()
    if row.kind == "subgroup":
        left = left.being(plan.subgroups[name].column, row.group or "")
    elif row.kind == "interaction":
        further = (plan.subgroups[name].column,)
    elif row.kind == "cace":
        left = scope.passing(left, plan.compliance[name].where)
        # A blank counts as no compliance in the control arm.
        column = (plan.compliance[name].column,) if arm == row.arm else ()
        further = (*specify(plan, row.outcome).levels, *column)
    yield None, left
    left = scope.passing(left, spec.where)
    yield None, left
    unfilled = (spec.outcome,) if plan.missing and plan.missing.impute == "covariates" else ()
    # An imputation that failed is reported with the complete cases.
    imputed = row.kind == "imputed" and not (row.failure and row.exclusions == _main(scope, row).exclusions)
    for needed in dict.fromkeys(spec.required + further):
        filled = imputed and needed not in unfilled
        left = left.part("after imputation", needed) if filled else left.having(needed)
        yield needed, left


def sample_of(scope: Scope, row: Estimate, arm: str | None = None) -> Group:
    """One arm's rows in an analysis, or all the rows of its model."""
    *_, (_, group) = steps(scope, row, arm or row.arm)
    if arm:
        return group
    everyone = Group(group.table, group.traits - scope.in_arm(Group(group.table), row.arm).traits)
    return everyone if row.model.arms == "together" else scope.in_arms(everyone, (row.arm, row.versus))


def _exclusions(scope: Scope, row: Estimate) -> Iterator[Exclusion]:
    counts = {(own.arm, own.column): own.count or 0 for own in row.exclusions}
    sizes = {row.arm: row.n_arm, row.versus: row.n_versus}
    shown = {}
    for arm in scope.results.arms if row.model.arms == "together" else sizes:
        (_, left), *rest = steps(scope, row, arm)
        size = sizes.get(arm)
        size = None if size is None else size + sum(count for (own, _), count in counts.items() if own == arm)
        for column, passed in rest:
            scope.ledger.unshown(left, size)
            count = counts.get((arm, column), 0)
            shown[arm, column] = scope.ledger.listed(left.less(passed), count)
            left, size = passed, None if size is None else size - count
    return (own.changed(count=shown.get((own.arm, own.column))) for own in row.exclusions)


def _side(scope: Scope, row: Estimate, arm: str, n: int | None, raw: ArmSummary) -> _Side:
    spec, ledger = row.model, scope.ledger
    _, (_, eligible), *_, (_, group) = steps(scope, row, arm)
    headline = row.kind == "main" and row.outcome in scope.plan.primaries
    worth = Worth.RANDOMISED if headline else Worth.SAMPLE
    main = _main(scope, row)
    all_clusters = (main.raw_arm if arm == row.arm else main.raw_versus).clusters or 0
    secret = scope.few_clusters(raw.clusters) and (raw.clusters or 0) < all_clusters
    shown = ledger.count(group, n, worth, secret=secret)
    statistics = bool(shown) and not (scope.cluster_trial and scope.few_clusters(raw.clusters))
    if n and raw.mean is not None and row.kind != "imputed":
        statistics &= scope.mean_allowed(group, spec.outcome, Moments(n, raw.mean, raw.sd), worth)
    elif spec.binary:  # an imputed share of n, which need not be a whole number
        statistics &= scope.enough((n or 0) * min(raw.mean or 0, 1 - (raw.mean or 0)))
    # Leaving out one or two schools would give their mean by differencing.
    narrowed = (spec.where, spec.population) != (main.model.where, main.model.population) or row.kind == "cace"
    statistics &= not (narrowed and scope.few_clusters(all_clusters - (raw.clusters or 0)))
    if row.kind == "subgroup":
        statistics &= not _rest_is_a_school(scope, row, arm)
    summary = raw.changed(
        missing=ledger.count(eligible.less(group), raw.missing, Worth.TABLE),
        # A few pupils may each be in a school of their own, and a school's own outcome counts schools.
        clusters=raw.clusters if shown is not None or (spec.table != "clusters" and scope.enough(n)) else None,
    )
    return _Side(shown, summary if statistics else summary.changed(mean=None, sd=None, events=None))


def _alike(a: Estimate, b: Estimate) -> bool:
    return (a.outcome, a.arm, a.versus) == (b.outcome, b.arm, b.versus)


def _main(scope: Scope, row: Estimate) -> Estimate:
    return next((own for own in scope.results.estimates if own.kind == "main" and _alike(own, row)), row)


def _levels(scope: Scope, row: Estimate) -> list[Estimate]:
    """The rows for each level of the subgroup that `row` belongs to."""
    rows = scope.results.estimates
    return [own for own in rows if own.kind == "subgroup" and own.name == row.name and _alike(own, row)]


def _rest_is_a_school(scope: Scope, row: Estimate, arm: str) -> bool:
    """Whether a level of one or two schools could be had from the main analysis, were every other level shown."""
    sizes = {
        own.group: (raw.clusters or 0, n or 0)
        for own in _levels(scope, row)
        for n, raw in [(own.n_arm, own.raw_arm) if arm == own.arm else (own.n_versus, own.raw_versus)]
    }
    lone = [clusters for clusters, n in sizes.values() if scope.few_clusters(clusters) and scope.enough(n)]
    others = sorted((size, group or "") for group, size in sizes.items() if size[0] and size[0] not in lone)
    return scope.few_clusters(sum(lone)) and bool(others) and row.group == others[0][1]


def _too_thin(scope: Scope, row: Estimate) -> bool:
    """Too few pupils, schools, degrees of freedom or events to stand behind a model."""
    sides = [(row.n_arm or 0, row.raw_arm), (row.n_versus or 0, row.raw_versus)]
    room = [*(n for n, _ in sides), sum(n for n, _ in sides) - (row.coefficients or 2)]
    if row.df is not None and row.kind != "imputed":  # Rubin's df are about the imputations, not the sample
        room.append(math.floor(row.df + 1e-6))
    if scope.cluster_trial:
        room.append(sum(raw.clusters or 0 for _, raw in sides) - 2)
    counts: list[float] = [
        count for n, raw in sides if raw.events is not None for count in (raw.events, n - raw.events)
    ]
    if (share := row.first_stage_estimate) is not None and not row.dose:  # the main estimate over the CACE gives it too
        counts += [round((row.n_arm or 0) * part) for part in (share, 1 - share)]
    # An individually randomised trial may be in one school, but an analysis may not pick one out.
    picked = scope.cluster_trial or (row.raw_arm.clusters or 0) < (_main(scope, row).raw_arm.clusters or 0)
    few_schools = picked and any(scope.few_clusters(raw.clusters) for _, raw in sides)
    return few_schools or not all(map(scope.enough, room)) or any(map(scope.ledger.small, counts))


def _is_a_difference_in_means(row: Estimate) -> bool:
    weighted = any(variance for name, variance in row.variances.items() if name != "residual")
    return not (row.model.adjusters or row.model.cluster_means or weighted)


def _truncated(value: float | None, places: int) -> float | None:
    """Towards zero, which leaves it to round to fewer places exactly as it would have."""
    return None if value is None else math.trunc(value * 10**places) / 10**places


def _df_counts_clusters(scope: Scope, row: Estimate) -> bool:
    clustered = (scope.cluster_trial or row.model.inference in ("cr1", "cr2")) and row.model.table != "clusters"
    return clustered and (row.df or 0) < (row.raw_arm.clusters or 0) + (row.raw_versus.clusters or 0)


def _without_df(scope: Scope, row: Estimate) -> dict[str, Any]:
    """An interval gives the df again when its standard error or p is known, or another interval beside it.

    For a given interval, one more df moves p by at most 0.4 / df^2. So p is kept, to the three places printed, where a
    threshold's worth of df cannot be seen in it.
    """
    if row.df is None:
        return {}
    p = None
    if row.p is not None and 0.4 * scope.threshold / row.df**2 < 0.001:
        p = float(rounded(row.p, 3)) if row.p >= 0.001 else 0.0
    return {"df": None, "se": None, "adjusted": None, "p": p}


def _counts_kinds_of_school(scope: Scope, row: Estimate, hidden: set[str]) -> bool:
    """Whether its numbers of schools are those with some characteristic, which are small or `hidden` elsewhere."""
    if any(trait.kind == "is" and trait.name in hidden for trait in sample_of(scope, row, row.arm).traits):
        return True
    levels, main = _levels(scope, row) if row.kind == "subgroup" else [], _main(scope, row)
    counts = [raw.clusters or 0 for own in levels for raw in (own.raw_arm, own.raw_versus)]
    divides = sum(counts) == (main.raw_arm.clusters or 0) + (main.raw_versus.clusters or 0)
    return divides and any(map(scope.ledger.small, counts))


def _without_spread(row: Estimate) -> dict[str, Any]:
    """The SDs of two samples that differ by one pupil give that pupil's score, as their means do."""
    sizes = {name: _truncated(getattr(row, name), 3) for name in ("effect_size", "effect_low", "effect_high")}
    adjusted = row.adjusted and row.adjusted.changed(
        effect_low=_truncated(row.adjusted.effect_low, 3), effect_high=_truncated(row.adjusted.effect_high, 3)
    )
    return sizes | {"sd": None, "variances": {}, "other_variances": {}, "adjusted": adjusted}


def withheld(row: Estimate) -> Estimate:
    """Its identity and sample alone."""
    return Estimate(**{name: getattr(row, name) for name in _IDENTITY + _SAMPLE}, cause=WITHHELD())


def _estimate(scope: Scope, row: Estimate, hidden: set[str]) -> Estimate:
    arm = _side(scope, row, row.arm, row.n_arm, row.raw_arm)
    versus = _side(scope, row, row.versus, row.n_versus, row.raw_versus)
    shown = row.changed(
        n_arm=arm.n,
        n_versus=versus.n,
        raw_arm=arm.raw,
        raw_versus=versus.raw,
        exclusions=tuple(_exclusions(scope, row)),
        # They are fitted to a sample of their own, whose size BIC less AIC would give.
        candidates=tuple(candidate.changed(aic=None) for candidate in row.candidates),
    )
    if by_kind := _counts_kinds_of_school(scope, row, hidden):
        shown = shown.changed(raw_arm=arm.raw.changed(clusters=None), raw_versus=versus.raw.changed(clusters=None))
    sized, described = None not in (arm.n, versus.n), None not in (arm.raw.mean, versus.raw.mean)
    if row.failure:  # a reason such as "nobody in this arm" describes the sample
        return shown if described or (sized and 0 in (arm.n, versus.n)) else withheld(shown)
    if _too_thin(scope, row) or (not described and _is_a_difference_in_means(row)):
        return withheld(shown)
    if not described:
        shown = shown.changed(**_without_spread(shown))
    # A model of all the arms counts pupils who are in neither n.
    sized &= _third_arms_shown(scope, row)
    if not sized:  # BIC less AIC gives n
        shown = shown.changed(aic=None, bic=None)
    telling = by_kind and (row.df or 0) % 1 == 0 if _df_counts_clusters(scope, row) else not sized
    return shown.changed(**_without_df(scope, shown)) if telling else shown


def _third_arms_shown(scope: Scope, row: Estimate) -> bool:
    others = [arm for arm in scope.results.arms if arm not in (row.arm, row.versus) and row.model.arms == "together"]
    return all(scope.ledger.shows(sample_of(scope, row, arm)) for arm in others)


def estimates(scope: Scope, hidden: set[str]) -> list[Estimate]:
    """`hidden` is the characteristics of schools that have a count withheld."""
    rows = []
    for row in scope.results.estimates:
        column = scope.plan.subgroups[row.name or ""].column if row.kind in ("subgroup", "interaction") else None
        if column in scope.identifiers:
            rows.append(
                Estimate(
                    **{name: getattr(row, name) for name in _IDENTITY}
                    | {
                        "group": None,
                        "sample": row.sample.within(column or "", None) if row.sample.level else row.sample,
                    },
                    cause=WITHHELD(),
                )
            )
            continue
        if column and row.kind == "interaction" and (levels := [own.group or "" for own in _levels(scope, row)]):
            for arm in (row.arm, row.versus):
                scope.ledger.only(sample_of(scope, row, arm), column, levels)
        rows.append(_estimate(scope, row, hidden))
    rows = [row for i, row in enumerate(rows) if row not in rows[:i]]
    return [withheld(row) if row.kind == "interaction" and _rests_on_withheld(row, rows) else row for row in rows]


def _rests_on_withheld(row: Estimate, rows: list[Estimate]) -> bool:
    """An interaction is one level's effect less the first level's."""
    levels = [own for own in rows if own.kind == "subgroup" and own.name == row.name and _alike(own, row)]
    return any(own.withheld for own in levels if own is levels[0] or own.group == row.group)
