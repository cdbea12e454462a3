"""The rows of one analysis, with the ledger of everyone left out."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialbook.analysis.study import Pair, Study, group_codes
from trialbook.plan.spec import Spec, specify
from trialbook.results.estimates import ArmSummary, Exclusion
from trialbook.results.samples import SampleDefinition, sample_for
from trialbook.stats import weighted

from .ledger import Ledger, draw_up, with_undecided
from .unrecorded import not_in_file


@dataclass(frozen=True)
class Sample:
    definition: SampleDefinition
    pair: Pair
    frame: pd.DataFrame
    exclusions: tuple[Exclusion, ...]


def define_sample(study: Study, spec: Spec, pair: Pair) -> SampleDefinition:
    return with_undecided(study, sample_for(spec, pair, study.arms_beside(pair)))


def main_ledger(study: Study, outcome: str | None = None) -> Ledger:
    """Every arm, in an outcome's main analysis: by default the primary outcome's."""
    outcome = outcome or study.plan.primary
    if outcome not in study.ledgers:
        spec = specify(study.plan, outcome)
        required = (outcome,) if study.plan.descriptive_only else spec.required
        definition = SampleDefinition(
            table=spec.table, arms=study.data.arms, population=spec.population, where=spec.where, required=required
        )
        study.ledgers[outcome] = draw_up(study, with_undecided(study, definition))
    ledger: Ledger = study.ledgers[outcome]
    return ledger


def take_sample(
    study: Study,
    spec: Spec,
    pair: Pair,
    definition: SampleDefinition | None = None,
    table: pd.DataFrame | None = None,
) -> Sample:
    """The rows that `definition` describes; by default, the model's own.

    `table` stands in for the data, row for row, as an imputed data set does.
    """
    ledger = draw_up(study, definition or define_sample(study, spec, pair), table)
    table, kept = ledger.table, ledger.analysed
    wanted = dict.fromkeys((*study.plan.design.columns, *spec.columns, *ledger.definition.required))
    columns = {column: table[column].array[kept] for column in wanted if column in table}
    return Sample(ledger.definition, pair, pd.DataFrame(columns, table.index[kept], copy=False), ledger.exclusions)


def summarise_arm(study: Study, spec: Spec, sample: Sample, arm: str) -> tuple[int, ArmSummary]:
    """How many of one arm are in the sample, and their raw outcome."""
    in_arm = study.in_arm(sample.frame, arm)
    y = sample.frame[spec.outcome].to_numpy(dtype=float)[in_arm]
    clusters = None
    if cluster := study.plan.design.cluster:
        clusters = np.count_nonzero(np.bincount(group_codes(sample.frame, cluster)[in_arm]))
    weights = sample.frame[spec.weights].to_numpy(dtype=float)[in_arm] if spec.weights else None
    has_mean = len(y) > 0 and (weights is None or bool((weights > 0).all()))  # the fit says what is wrong with them
    absent = not_in_file(study, sample.definition, arm)
    return len(y), ArmSummary(
        missing=absent + sum(out.count or 0 for out in sample.exclusions if out.arm == arm and out.column),
        not_in_file=absent or None,
        clusters=clusters,
        mean=np.average(y, weights=weights) if has_mean else None,
        sd=weighted.variance(y, weights) ** 0.5 if has_mean and len(y) > 1 else None,
        effective_n=weighted.effective_size(weights) if has_mean and weights is not None else None,
        events=round(y.sum()) if spec.binary else None,
    )
