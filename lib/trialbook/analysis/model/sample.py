"""The rows of one analysis, with everyone left out counted by arm and reason."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialbook.analysis.study import Pair, Study, complete, group_codes
from trialbook.plan.spec import Spec
from trialbook.results.estimates import ArmSummary, Exclusion
from trialbook.results.samples import SampleDefinition, sample_for
from trialbook.stats import weighted
from trialbook.stats.types import Bools


@dataclass(frozen=True)
class Sample:
    definition: SampleDefinition
    pair: Pair
    frame: pd.DataFrame
    exclusions: tuple[Exclusion, ...]


def define_sample(study: Study, spec: Spec, pair: Pair) -> SampleDefinition:
    return sample_for(spec, pair, study.arms_beside(pair))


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
    definition = definition or define_sample(study, spec, pair)
    if table is None:
        table = study.data.tables[definition.table]
    if blank := definition.blank_is_zero:
        unrecorded = study.in_arm(table, blank.arm) & ~complete(table, blank.variable)
        table = table.assign(**{blank.variable: table[blank.variable].mask(unrecorded, 0.0)})

    in_arm = {arm: study.in_arm(table, arm) for arm in definition.arms}
    kept = np.logical_or.reduce(list(in_arm.values())) & _eligible(study, definition, table)
    tests: list[tuple[str | None, Bools]] = [(None, study.data.select(definition.table, definition.where))]
    tests += [(column, complete(table, column)) for column in definition.required]
    exclusions = []
    for column, passed in tests:
        for arm, rows in in_arm.items():
            if count := int(np.sum(kept & rows & ~passed)):
                exclusions.append(Exclusion(arm=arm, column=column, count=count))
        kept &= passed

    design = study.plan.design
    wanted = dict.fromkeys((*design.columns, *spec.columns, *definition.required))
    columns = {column: table[column].array[kept] for column in wanted if column in table}
    return Sample(definition, pair, pd.DataFrame(columns, table.index[kept], copy=False), tuple(exclusions))


def _eligible(study: Study, definition: SampleDefinition, table: pd.DataFrame) -> Bools:
    """The rows that the analysis is about. The others are not counted as left out."""
    eligible = study.data.select(definition.table, definition.population)
    if definition.eligible:
        eligible = eligible & study.data.select(definition.table, definition.eligible)
    if level := definition.level:
        eligible = eligible & np.asarray(study.categories(table, level.variable) == level.category)
    return eligible


def summarise_arm(study: Study, spec: Spec, sample: Sample, arm: str) -> tuple[int, ArmSummary]:
    """How many of one arm are in the sample, and their raw outcome."""
    in_arm = study.in_arm(sample.frame, arm)
    y = sample.frame[spec.outcome].to_numpy(dtype=float)[in_arm]
    clusters = None
    if cluster := study.plan.design.cluster:
        clusters = np.count_nonzero(np.bincount(group_codes(sample.frame, cluster)[in_arm]))
    weights = sample.frame[spec.weights].to_numpy(dtype=float)[in_arm] if spec.weights else None
    has_mean = len(y) > 0 and (weights is None or bool((weights > 0).all()))  # the fit says what is wrong with them
    return len(y), ArmSummary(
        missing=sum(out.count or 0 for out in sample.exclusions if out.arm == arm and out.column),
        clusters=clusters,
        mean=np.average(y, weights=weights) if has_mean else None,
        sd=weighted.variance(y, weights) ** 0.5 if has_mean and len(y) > 1 else None,
        effective_n=weighted.effective_size(weights) if has_mean and weights is not None else None,
        events=round(y.sum()) if spec.binary else None,
    )
