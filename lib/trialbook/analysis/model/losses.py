"""A warning for any analysis whose own losses could undo the randomisation."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from trialbook.analysis.randomisation import randomisation_of
from trialbook.analysis.study import Study, complete, group_codes
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.results.notes import Note
from trialbook.stats.groups import group_means
from trialbook.stats.types import Bools

from .ledger import Ledger, draw_up
from .sample import main_ledger

GAP = 0.05  # between the shares that two arms lose
BY_CHANCE = 0.01  # a gap that chance would give more often than this is let pass


def with_losses_noted(study: Study, row: Estimate) -> Estimate:
    """Its losses are those whom the main analysis has and it lacks. Only a comparison of the arms is at risk."""
    if row.kind == "main" or row.estimate is None or row.sample.imputed or len(row.sample.arms) < 2:
        return row
    return row.noted(*_warnings(study, row))


def _warnings(study: Study, row: Estimate) -> Iterator[Note]:
    definition = row.sample
    if definition.level:  # those with no level are lost to every level
        definition = definition.changed(level=None).requiring(definition.level.variable)
    ledger, pair = draw_up(study, definition), (row.arm, row.versus)
    in_main = main_ledger(study, row.outcome).analysed & study.in_pair(ledger.table, pair)
    in_main &= study.data.select(definition.table, definition.population)
    # The plan meant to leave out those who fail a condition, but not those of whom it cannot be told.
    chosen = in_main & ~_fails_a_condition(study, ledger)
    lost = chosen & ~ledger.analysed
    claims_an_effect = row.kind != "association" and not row.has_note(notes.NOT_CAUSAL)

    if _loses_a_cluster(study, ledger, chosen, lost):
        yield notes.LOSES_CLUSTERS()
    elif arm := _loses_many_more(study, row, ledger, chosen, lost):
        yield notes.LOSES_MORE_FROM_AN_ARM(arm=arm)
    elif claims_an_effect and (arm := _loses_many_more(study, row, ledger, in_main, in_main & ~chosen)):
        yield notes.EXCLUDES_MORE_FROM_AN_ARM(arm=arm)


def _fails_a_condition(study: Study, ledger: Ledger) -> Bools:
    definition = ledger.definition
    fails = np.zeros(len(ledger.table), dtype=bool)
    for condition in filter(None, (definition.where, definition.eligible)):
        is_not_true = ~study.data.select(definition.table, condition)
        if definition.table == "pupils":
            is_not_true &= ~study.data.select("pupils", f"missing({condition}\n)")
        fails |= is_not_true
    return fails


def _loses_a_cluster(study: Study, ledger: Ledger, before: Bools, lost: Bools) -> bool:
    clustering = study.plan.design.clustering
    if not clustering or not lost.any():
        return False
    clusters = group_codes(ledger.table, *clustering)
    return bool(np.setdiff1d(clusters[lost], clusters[before & ~lost]).size)


def _loses_many_more(study: Study, row: Estimate, ledger: Ledger, before: Bools, lost: Bools) -> str | None:
    """The arm that does, by a two-sample test of the shares lost by the units that were randomised."""
    pair, table = (row.arm, row.versus), ledger.table
    unit = [name for name in randomisation_of(study, pair).unit if name in table]
    shares = []
    for arm in pair:
        rows = before & study.in_arm(table, arm) & complete(table, *unit)
        of_each = lost[rows].astype(float)
        shares.append(group_means(of_each, group_codes(table.loc[rows], *unit)) if unit and rows.any() else of_each)
    if min(map(len, shares)) < 2:
        return None
    gap = shares[0].mean() - shares[1].mean()
    se = np.sqrt(sum(each.var(ddof=1) / len(each) for each in shares))
    if abs(gap) < GAP or abs(gap) < se * special.stdtrit(sum(map(len, shares)) - 2, 1 - BY_CHANCE / 2):
        return None
    return row.arm if gap > 0 else row.versus
