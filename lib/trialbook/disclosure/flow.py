"""The participant flow and its losses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import pairwise

from trialbook.results.descriptions import FlowRow, Loss

from .groups import Group
from .ledger import Worth
from .scope import Scope

OTHER = "Other or withheld reasons"

_WORTH = {"randomised": Worth.RANDOMISED, "analysed": Worth.ANALYSED, "enrolled": Worth.SAMPLE}


def flow(scope: Scope) -> Iterator[FlowRow]:
    _stated_in_params(scope)
    for row in scope.results.flow:
        if row.stage == "unlisted":  # an estimate, of pupils who are in no other count
            yield row.changed(pupils=None) if scope.ledger.small(row.pupils) else row
            continue
        pupils = scope.ledger.count(_reached(scope, row), row.pupils, _WORTH.get(row.stage, Worth.TABLE))
        unlisted = scope.stage("unlisted", row.arm).clusters or 0 if row.stage == "randomised" else 0
        sizes = pupils is not None and scope.enough((row.clusters or 0) - unlisted)
        yield row.changed(pupils=pupils, **({} if sizes else {"size_mean": None, "size_sd": None}))


def _reached(scope: Scope, row: FlowRow) -> Group:
    kind, _, number = row.stage.rpartition("_")
    randomised = scope.randomised(row.arm)
    if kind == "before":
        return scope.early(int(number) - 1)
    if kind == "after":
        return scope.passing(randomised, scope.plan.flow.after[int(number) - 1].where)
    return {
        "enrolled": randomised,
        "randomised": randomised,
        "received": scope.passing(randomised, scope.plan.flow.received),
        "post_tested": randomised.having(scope.main.outcome),
        "analysed": scope.analysed(row.arm),
    }[row.stage]


def _stated_in_params(scope: Scope) -> None:
    """The params are published with the results, so a reader has any count that they state."""
    before, stated = scope.plan.flow.before, scope.plan.power.randomisation
    last = max((i for i, stage in enumerate(before) if stage.pupils is not None), default=0)
    gone = [counts.pupils for stage in before[last:] for counts in stage.excluded.values() if counts.pupils is not None]
    enrolled = scope.stage("enrolled", None).pupils
    if before and before[last].pupils == (enrolled or 0) + sum(gone):
        scope.ledger.count(scope.randomised(), enrolled, Worth.KNOWN)
    for arm in scope.results.arms if stated and stated.pupils else ():
        if stated and (pupils := scope.stage("randomised", arm).pupils) in (stated.pupils or ()):
            scope.ledger.count(scope.randomised(arm), pupils, Worth.KNOWN)


def losses(scope: Scope) -> Iterator[Loss]:
    yield from _before_randomisation(scope)
    for arm in scope.results.arms:
        own = [row for row in scope.results.losses if row.arm == arm]
        untested = _pooled(scope, [row for row in own if row.after == "randomised"])
        yield from _parts(scope, scope.randomised(arm).lacking(scope.main.outcome), untested)
        yield from _after_testing(scope, arm, [row for row in own if row.after == "post_tested"])


def _before_randomisation(scope: Scope) -> Iterator[Loss]:
    stages = [row for row in scope.results.flow if row.arm is None]
    rows = [
        loss
        for stage in stages
        for loss in _pooled(scope, [loss for loss in scope.results.losses if loss.after == stage.stage])
    ]
    shown: dict[Loss, Loss] = {}
    for (i, first), (j, second) in pairwise((i, row) for i, row in enumerate(stages) if row.pupils is not None):
        between = {stage.stage for stage in stages[i:j]}
        if own := [row for row in rows if row.after in between and row.pupils is not None]:
            shown |= zip(own, _parts(scope, _reached(scope, first).less(_reached(scope, second)), own), strict=True)
    # With no count of pupils on both sides of it, a loss is tied to nothing.
    return (shown.get(row) or (row.changed(pupils=None) if scope.ledger.small(row.pupils) else row) for row in rows)


def _pooled(scope: Scope, rows: Sequence[Loss]) -> list[Loss]:
    """Rare reasons become one. That shows more than withholding each would, and does not say what they were."""
    result = []
    for whole in (True, False):
        own = [row for row in rows if row.whole_clusters == whole]
        kept = [row for row in own if not scope.ledger.small(row.clusters if whole else row.pupils)]
        rare = [row for row in own if row not in kept]
        if not whole and scope.ledger.small(sum(row.pupils or 0 for row in rare)):
            counted = [row for row in kept if row.pupils]
            rare += sorted(counted, key=lambda row: (row.reason is not None, row.pupils))[:1]
        result += [row for row in kept if row not in rare]
        if rare:
            given = {
                unit: [n for row in rare if (n := getattr(row, unit)) is not None] for unit in ("clusters", "pupils")
            }
            totals = {unit: sum(counts) if counts else None for unit, counts in given.items()}
            result.append(rare[0].changed(reason=OTHER if any(row.reason for row in rare) else None, **totals))
    return result


def _parts(scope: Scope, whole: Group, rows: Sequence[Loss]) -> Iterator[Loss]:
    parts = [whole.part(f"lost after {row.after}", (row.arm, row.whole_clusters, row.reason)) for row in rows]
    scope.ledger.adds_up(whole, parts)
    scope.ledger.unshown(whole, sum(row.pupils or 0 for row in rows))
    for row, part in zip(rows, parts, strict=True):
        secret = row.whole_clusters and scope.few_clusters(row.clusters)
        yield row.changed(pupils=scope.ledger.count(part, row.pupils, Worth.TABLE, least=1, secret=secret))


def _after_testing(scope: Scope, arm: str, rows: Sequence[Loss]) -> Iterator[Loss]:
    by_column = {row.column: row for row in rows}
    left = scope.randomised(arm).having(scope.main.outcome)
    for column in (None, *scope.primary_columns):
        passed = left.having(column) if column else scope.passing(left, scope.main.where)
        row = by_column.get(column)
        pupils = scope.ledger.listed(left.less(passed), row.pupils if row else 0, Worth.TABLE)
        if row:
            yield row.changed(pupils=pupils)
        left = passed
