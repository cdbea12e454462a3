"""The padlocks that design, power and attrition allow. Threats are applied later, by `ratings.rated`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from trialbook.analysis.model.sample import main_ledger
from trialbook.analysis.model.unrecorded import unrecorded
from trialbook.analysis.study import Pair, Study
from trialbook.plan.primaries import rates_subgroup
from trialbook.results.estimates import Estimate
from trialbook.results.ratings import SecurityRating

from .achieved import mdes_at_randomisation, singled_out
from .ratings import padlocks


def security(study: Study, estimates: Sequence[Estimate]) -> Iterator[SecurityRating]:
    """The primary outcome's headline comparisons, and then the same in the subgroup, if the plan rates that."""
    plan, subgroups = study.plan, list[str | None]([None])
    is_analysed = any(
        (row.kind, row.name, row.outcome) == ("subgroup", plan.power_subgroup, plan.primary) for row in estimates
    )
    if is_analysed and rates_subgroup(plan) and singled_out(study):
        subgroups.append(plan.power_subgroup)
    for subgroup in subgroups:
        yield from (_rating(study, estimates, pair, subgroup) for pair in study.data.comparisons)


def _rating(study: Study, estimates: Sequence[Estimate], pair: Pair, subgroup: str | None) -> SecurityRating:
    bands, attrition = study.plan.bands, _attrition(study, pair, subgroup)
    mdes = mdes_at_randomisation(study, estimates, pair, subgroup) if study.main.table == "pupils" else None
    return SecurityRating(
        outcome=study.plan.primary,
        group=singled_out(study) if subgroup else None,
        arm=pair[0],
        versus=pair[1],
        mdes=mdes,
        attrition=attrition,
        deduction_reason="",
        mdes_padlocks=padlocks(mdes, bands.mdes),
        attrition_padlocks=padlocks(attrition, bands.attrition),
    )


def _attrition(study: Study, pair: Pair, subgroup: str | None) -> float | None:
    """Of those who have no row, a subgroup is taken to hold the same share as it does of the rest of their arm."""
    ledger = main_ledger(study)
    counted = np.ones(len(ledger.table), dtype=bool)
    if subgroup:
        about = study.plan.subgroups[subgroup]
        counted = np.asarray(study.categories(ledger.table, about.column) == singled_out(study))
        counted = counted & study.data.select(ledger.definition.table, about.where)
    randomised = analysed = 0.0
    for arm in pair:
        in_arm = ledger.eligible & study.in_arm(ledger.table, arm)
        with_no_row = unrecorded(study, arm).pupils if study.main.table == "pupils" else 0
        randomised += np.sum(in_arm & counted) * (1 + with_no_row / max(in_arm.sum(), 1))
        analysed += np.sum(in_arm & counted & ledger.analysed)
    return 1 - analysed / randomised if randomised else None
