"""The participant flow and its losses."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise

from trialbook.plan.primaries import every_cohort
from trialbook.results.descriptions import FlowRow, Loss
from trialbook.results.ledger import Entry

from .building import values_of
from .groups import Group
from .ledger import Worth
from .scope import Scope

OTHER = "Other or withheld reasons"

_WORTH = {"randomised": Worth.RANDOMISED, "analysed": Worth.ANALYSED, "enrolled": Worth.SAMPLE}


def protect_ledger(scope: Scope) -> Iterator[Entry]:
    """Its counts are all in the flow or the main estimates too."""
    for row in scope.results.ledger:
        if row.outcome != scope.plan.primary:
            continue
        in_file = scope.in_arm(scope.rows(row.table, scope.main.population), row.arm)
        retained = scope.passing(in_file, scope.sample.retained)
        analysed = scope.passing(in_file, scope.main.where).having(*scope.primary_columns)
        absent, count = row.not_in_file or 0, scope.ledger.count
        listed = count(in_file, (row.randomised or 0) - absent)
        shown = {
            "randomised": row.randomised if absent else listed,
            "analysed": count(analysed, row.analysed),
            "not_in_file": scope.with_absent(0, absent, row.arm),
            "unlisted": _unlisted_pupils(scope, row.unlisted),
        }
        if not scope.plan.descriptive_only:
            missing = count(retained.less(analysed), (row.missing or 0) - absent)
            shown["missing"] = scope.with_absent(missing, absent, row.arm)
            shown["excluded"] = count(in_file.less(retained), row.excluded)
        yield scope.build(row, **shown)


def _unlisted_pupils(scope: Scope, estimate: int | None) -> int | None:
    """They are in no other count. But an estimate from the mean size stands for the number who were listed."""
    by_mean = any(row.unlisted_basis in ("mean", "both") for row in scope.results.ledger)
    if estimate and by_mean and not scope.ledger.shows(scope.randomised()):
        return None
    return estimate


def protect_stages(scope: Scope) -> Iterator[FlowRow]:
    _record_counts_in_params(scope)
    for row in scope.results.flow:
        if row.stage == "unlisted":
            yield scope.build(row, clusters=row.clusters, pupils=_unlisted_pupils(scope, row.pupils))
            continue
        shown = {"clusters": row.clusters, "pupils": _count_stage(scope, row)}
        schools_with_pupils = row.clusters or 0
        if row.stage == "randomised":
            schools_with_pupils -= scope.stage("unlisted", row.arm).clusters or 0
        if scope.enough(schools_with_pupils):
            shown |= values_of(row, "size_mean size_sd")
        yield scope.build(row, **shown)


def _count_stage(scope: Scope, row: FlowRow) -> int | None:
    worth = _WORTH.get(row.stage, Worth.TABLE)
    if row.stage not in ("randomised", "enrolled") or not scope.not_in_file(row.arm):
        return scope.ledger.count(_who_reached(scope, row), row.pupils, worth)
    scope.ledger.count(scope.randomised(row.arm), scope.stage(row.stage, row.arm).pupils, Worth.TABLE)
    scope.ledger.record_unshown(scope.as_stated(row.arm), row.pupils)
    unstated = [arm for arm in scope.results.arms if row.arm is None and not scope.not_in_file(arm)]
    return row.pupils if all(scope.ledger.shows(scope.randomised(arm)) for arm in unstated) else None


def _who_reached(scope: Scope, row: FlowRow) -> Group:
    randomised = scope.randomised(row.arm)
    match row.stage.split("_"):
        case ["before", number]:
            return scope.before_randomisation(int(number))
        case ["all", "cohorts"]:
            earlier = scope.before_randomisation(len(scope.plan.flow.before))
            return scope.rows("pupils", every_cohort(scope.plan)).also(earlier.traits)
        case ["outside"]:
            return scope.rows("pupils").less(scope.rows("pupils", every_cohort(scope.plan)))
        case ["enrolled"] | ["randomised"]:
            return scope.as_stated(row.arm) if scope.not_in_file(row.arm) else randomised
        case ["received"]:
            return scope.passing(randomised, scope.plan.flow.received)
        case ["after", number]:
            return scope.passing(randomised, scope.plan.flow.after[int(number) - 1].where)
        case ["post", "tested"]:
            return randomised.having(scope.main.outcome)
        case ["analysed"]:
            return scope.analysed(row.arm)
    raise ValueError(f"Disclosure control does not know who reaches the stage '{row.stage}'.")


def _record_counts_in_params(scope: Scope) -> None:
    """The params are published with the results, so a reader has any count that they state or imply."""
    for row in scope.results.flow:
        if row.stage == "randomised" and scope.not_in_file(row.arm):
            scope.ledger.record_known(scope.as_stated(row.arm), row.pupils)
        elif row.stage == "randomised" and row.pupils in (each.pupils for each in scope.plan.flow.randomised.values()):
            scope.ledger.record_known(scope.randomised(row.arm), row.pupils)

    before = scope.plan.flow.before
    counted_stages = [index for index, stage in enumerate(before) if stage.pupils is not None]
    if counted_stages:
        last = counted_stages[-1]
        excluded_since = sum(counts.pupils or 0 for stage in before[last:] for counts in stage.excluded.values())
        enrolled = scope.stage("enrolled", None).pupils
        if before[last].pupils == (enrolled or 0) + excluded_since:
            scope.ledger.record_known(scope.randomised(), enrolled)

    stated = scope.plan.power.randomisation
    if stated and stated.pupils:
        for arm in scope.results.arms:
            randomised = scope.stage("randomised", arm).pupils
            if randomised in stated.pupils:
                scope.ledger.record_known(scope.randomised(arm), randomised)


def protect_losses(scope: Scope) -> Iterator[Loss]:
    yield from _protect_early_losses(scope)
    for arm in scope.results.arms:
        losses = [row for row in scope.results.losses if row.arm == arm]
        untested = _pool_rare_reasons(scope, [row for row in losses if row.after == "randomised" and row.in_file])
        counts = _count_parts(scope, scope.randomised(arm).lacking(scope.main.outcome), untested)
        for row in untested:
            yield _build_loss(scope, row, counts[row])
        for row in losses:
            if not row.in_file:
                yield _build_loss(scope, row, scope.with_absent(0, row.pupils, arm))
        yield from _protect_exclusions(scope, arm, [row for row in losses if row.after == "post_tested"])


def _build_loss(scope: Scope, row: Loss, pupils: int | None) -> Loss:
    return scope.build(row, pupils=pupils, **values_of(row, "reason code clusters"))


def _protect_early_losses(scope: Scope) -> Iterator[Loss]:
    """The losses before randomisation. Those between two counts of pupils make up the gap between the counts."""
    stages = [row for row in scope.results.flow if row.arm is None and row.stage != "outside"]
    losses = []
    for stage in stages:
        losses += _pool_rare_reasons(scope, [row for row in scope.results.losses if row.after == stage.stage])

    counts: dict[Loss, int | None] = {}
    counted_stages = [index for index, stage in enumerate(stages) if stage.pupils is not None]
    for start, end in pairwise(counted_stages):
        names = {stage.stage for stage in stages[start:end]}
        between = [row for row in losses if row.after in names and row.pupils is not None]
        if between:
            gap = _who_reached(scope, stages[start]).less(_who_reached(scope, stages[end]))
            counts |= _count_parts(scope, gap, between)
    for row in losses:
        # Any other loss is tied to nothing, so it is withheld only if it is small.
        yield _build_loss(scope, row, counts.get(row, row.pupils))


def _pool_rare_reasons(scope: Scope, losses: Sequence[Loss]) -> list[Loss]:
    """Rare reasons become one. That shows more than withholding each would, and does not say what they were."""
    of_schools = [row for row in losses if row.whole_clusters]
    rare_of_schools = [row for row in of_schools if scope.small(row.clusters)]

    of_pupils = [row for row in losses if not row.whole_clusters]
    rare_of_pupils = [row for row in of_pupils if scope.small(row.pupils)]
    if scope.small(sum(row.pupils or 0 for row in rare_of_pupils)):
        # Even together they are few, so they take in the loss that has no reason, or else the next smallest.
        others = [row for row in of_pupils if row.pupils and row not in rare_of_pupils]
        if others:
            rare_of_pupils.append(min(others, key=lambda row: (row.reason is not None, row.pupils)))

    return [*_combine(of_schools, rare_of_schools), *_combine(of_pupils, rare_of_pupils)]


def _combine(losses: Sequence[Loss], rare: Sequence[Loss]) -> Iterator[Loss]:
    """The losses that are not rare, and then one for all those that are."""
    yield from (row for row in losses if row not in rare)
    if rare:
        yield Loss(
            after=rare[0].after,
            arm=rare[0].arm,
            whole_clusters=rare[0].whole_clusters,
            reason=OTHER if any(row.reason for row in rare) else None,
            clusters=_total(row.clusters for row in rare),
            pupils=_total(row.pupils for row in rare),
        )


def _total(counts: Iterable[int | None]) -> int | None:
    """The sum of the counts that are given, or None if none is."""
    given = [count for count in counts if count is not None]
    return sum(given) if given else None


def _count_parts(scope: Scope, whole: Group, losses: Sequence[Loss]) -> dict[Loss, int | None]:
    """The pupils that may be shown for each of the losses that together make up `whole`."""
    outcome = "" if scope.is_first else f" for {scope.plan.primary}"
    parts = [
        whole.part(f"lost after {row.after}{outcome}", (row.arm, row.whole_clusters, row.reason)) for row in losses
    ]
    scope.ledger.record_sum(whole, parts)
    scope.ledger.record_unshown(whole, sum(row.pupils or 0 for row in losses))
    counts = {}
    for row, part in zip(losses, parts, strict=True):
        schools = row.clusters if row.whole_clusters else None
        counts[row] = scope.ledger.count(part, row.pupils, Worth.TABLE, least=1, schools=schools)
    return counts


def _protect_exclusions(scope: Scope, arm: str, losses: Sequence[Loss]) -> Iterator[Loss]:
    """Pupils who were tested but not analysed: those who fail `where`, then those who lack each column in turn."""
    by_column = {row.column: row for row in losses}
    remaining = scope.randomised(arm).having(scope.main.outcome)
    for column in (None, *scope.primary_columns):
        passed = remaining.having(column) if column else scope.passing(remaining, scope.sample.retained)
        excluded = remaining.less(passed)
        if row := by_column.get(column):
            yield _build_loss(scope, row, scope.ledger.count_listed(excluded, row.pupils, Worth.TABLE))
        else:
            scope.ledger.record_known(excluded, 0)
        remaining = passed
