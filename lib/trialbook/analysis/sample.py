"""The rows of one analysis, with everyone left out counted by arm and reason."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from trialbook.plan.spec import Spec
from trialbook.results.estimates import ArmSummary, Exclusion
from trialbook.stats.types import Bools

from .study import Pair, Study, complete, group_codes


@dataclass(frozen=True)
class Sample:
    frame: pd.DataFrame
    pair: Pair
    exclusions: tuple[Exclusion, ...]


def take_sample(
    study: Study,
    spec: Spec,
    pair: Pair,
    *,
    also: tuple[str, ...] = (),
    among: Bools | None = None,
    table: pd.DataFrame | None = None,
) -> Sample:
    """The compared arms' rows that pass `where` and are complete on the model's columns and on `also`.

    `among` narrows the population, as a subgroup does. `table` stands in for the data, row for row, as an imputed
    data set does.
    """
    table = study.data.tables[spec.table] if table is None else table
    arms = study.data.arms if spec.arms == "together" else pair
    in_arm = {arm: study.in_arm(table, arm) for arm in arms}
    kept = np.logical_or.reduce(list(in_arm.values())) & study.data.select(spec.table, spec.population)
    if among is not None:
        kept &= among
    tests: list[tuple[str | None, Bools]] = [(None, study.data.select(spec.table, spec.where))]
    tests += [(column, complete(table, column)) for column in dict.fromkeys(spec.required + also)]
    exclusions = []
    for column, passed in tests:
        for arm, rows in in_arm.items():
            if count := int(np.sum(kept & rows & ~passed)):
                exclusions.append(Exclusion(arm=arm, column=column, count=count))
        kept &= passed
    design = study.plan.design
    wanted = dict.fromkeys((design.arm, design.cluster, *design.strata, *spec.columns, *also))
    columns = {column: table[column].array[kept] for column in wanted if column in table}
    return Sample(pd.DataFrame(columns, table.index[kept], copy=False), pair, tuple(exclusions))


def sample_fields(study: Study, spec: Spec, sample: Sample) -> dict[str, Any]:
    """What an estimate says about its sample."""
    fields: dict[str, Any] = {"exclusions": sample.exclusions}
    cluster = study.plan.design.cluster
    clusters = group_codes(sample.frame, cluster) if cluster else None
    outcome = sample.frame[spec.outcome].to_numpy(dtype=float)
    for side, arm in zip(("arm", "versus"), sample.pair, strict=True):
        own = study.in_arm(sample.frame, arm)
        y = outcome[own]
        fields[f"n_{side}"] = len(y)
        fields[f"raw_{side}"] = ArmSummary(
            missing=sum(e.count or 0 for e in sample.exclusions if e.arm == arm and e.column),
            clusters=None if clusters is None else np.count_nonzero(np.bincount(clusters[own])),
            mean=y.mean() if len(y) else None,
            sd=y.std(ddof=1) if len(y) > 1 else None,
            events=round(y.sum()) if spec.binary else None,
        )
    return fields
