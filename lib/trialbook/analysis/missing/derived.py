"""Which columns are imputed, and which are derived again from them.

Two columns made from one input, such as a score's cluster mean and its distance from that mean, must agree in every
imputed data set. So the input is imputed, and they are worked out from it. A column that shares nothing, such as the
total of many items, is imputed as it stands.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialbook.analysis.study import Study, complete


@dataclass(frozen=True)
class Columns:
    modelled: tuple[str, ...]  # in the imputation model
    rederived: tuple[str, ...] = ()  # in the order of `derive`


def split_columns(study: Study, names: Sequence[str], as_they_stand: Collection[str]) -> Columns:
    """`as_they_stand` are never replaced by their inputs."""
    pupils = study.data.tables["pupils"]
    modelled, rederived = list(names), list[str]()
    for name in reversed(study.plan.derive):
        if name not in modelled or name in as_they_stand:
            continue
        others = study.sources(*(other for other in modelled if other != name))
        inputs = study.inputs(name)
        # An input that it shares with a column already replaced is, by now, among the others.
        shared = [source for source in study.sources(*inputs) & others if source in pupils]
        if not complete(pupils, *shared).all() and _follows_its_inputs(study, name):
            modelled = list(dict.fromkeys([*(other for other in modelled if other != name), *inputs]))
            rederived.insert(0, name)
    design = study.plan.design
    return Columns(tuple(name for name in modelled if name not in (design.arm, design.cluster)), tuple(rederived))


def _follows_its_inputs(study: Study, name: str) -> bool:
    """Whether filling its inputs' gaps would fill its own, and would leave its meaning as it is.

    `missing(pre)` and `coalesce(pre, mock)` are about the gaps, so they stay as they are.
    """
    pupils, expression, inputs = study.data.tables["pupils"], study.plan.derive[name].value, study.inputs(name)
    if not all(column in pupils and not pd.api.types.is_datetime64_any_dtype(pupils[column]) for column in inputs):
        return False
    again = study.data.recomputed(name, expression, pupils)
    if again is None or not _same(again, pupils[name]):
        return False
    has_inputs, has_value = complete(pupils, *inputs), complete(pupils, name)
    if (has_inputs & ~has_value).any():
        return False
    return study.data.summarises(expression) or not (has_value & ~has_inputs).any()


def _same(first: pd.Series[float], second: pd.Series[float]) -> bool:
    if pd.api.types.is_float_dtype(second):
        return bool(np.allclose(first, second, equal_nan=True))
    return first.equals(second)


def with_rederived(study: Study, pupils: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame | None:
    """None if one cannot be worked out from these values."""
    for name in names:
        values = study.data.recomputed(name, study.plan.derive[name].value, pupils)
        if values is None:
            return None
        pupils = pupils.assign(**{name: values})
    return pupils
