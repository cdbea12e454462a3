"""Multiply imputed copies of the pupil table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialbook import context
from trialbook.analysis.model.failure import NoResult, cause_of
from trialbook.analysis.model.matrix import columns_of, levels_of
from trialbook.analysis.participants.balance import cluster_level
from trialbook.analysis.study import Study, complete
from trialbook.plan.analyses import Missing
from trialbook.plan.spec import missing_levels
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.design import independent_columns
from trialbook.stats.impute import Variable, impute
from trialbook.stats.types import Codes, FitError, Floats


@dataclass(frozen=True)
class Filled:
    """One variable's gaps: their rows in the pupil table, and (imputations, gaps) values or category numbers."""

    rows: Codes
    values: Floats
    categories: pd.Index | None
    trace: Floats


@dataclass(frozen=True)
class Imputed:
    count: int
    rows: Codes  # of the pupil table: those in the imputation model
    variables: Mapping[str, Filled]
    outcome_too: bool
    notes: tuple[Note, ...]

    def tables(self, pupils: pd.DataFrame) -> Iterator[pd.DataFrame]:
        for m in range(self.count):
            columns = {}
            for name, filled in self.variables.items():
                column = pupils[name].copy()
                values = filled.values[m]
                if filled.categories is not None:
                    values = filled.categories[values.astype(int)].to_numpy()
                column.iloc[filled.rows] = values
                columns[name] = column
            yield pupils.assign(**columns)


def imputed_data(study: Study, missing: Missing, outcome_too: bool) -> Imputed:
    """Impute the primary analysis's variables for all arms at once, or within each."""
    main, design = study.main, study.plan.design
    context.progress(f"{missing.imputations} imputations")
    levels = missing_levels(study.plan)
    frame = study.rows("pupils", main.population, main.where)
    frame = frame.loc[complete(frame, design.arm, *levels, *main.levels)]
    if not outcome_too:
        frame = frame.loc[complete(frame, main.outcome)]
    columns = dict.fromkeys((main.outcome, *main.adjusters, *main.cluster_means, *missing.auxiliary))
    names = [name for name in columns if name not in levels]  # a level's intercepts already stand for it
    for name in names:
        _require_values_in_each_arm(study, frame, name)
    codings = {name: _coding(study, frame, name) for name in names if frame[name].isna().any()}
    parts = [frame.loc[study.in_arm(frame, arm)] for arm in study.data.arms] if missing.within_arm else [frame]
    by_part = [_impute_part(study, missing, part, names, codings, i) for i, part in enumerate(parts)]
    variables = {name: _joined([part[name] for part in by_part if name in part]) for name in codings}
    remarks = tuple(_what_it_ignores(study, missing, outcome_imputed=main.outcome in variables))
    return Imputed(missing.imputations, frame.index.to_numpy(), variables, outcome_too, remarks)


def _require_values_in_each_arm(study: Study, frame: pd.DataFrame, name: str) -> None:
    if frame[name].isna().all():
        raise NoResult(notes.MISSING_FOR_EVERYONE(column=name))
    for arm in study.data.arms:
        if frame.loc[study.in_arm(frame, arm), name].isna().all():
            raise NoResult(notes.MISSING_FOR_AN_ARM(column=name, arm=arm))


def _joined(parts: list[Filled]) -> Filled:
    """One variable's gaps in each arm, as one."""
    return Filled(
        rows=np.concatenate([part.rows for part in parts]),
        values=np.concatenate([part.values for part in parts], axis=1),
        categories=parts[0].categories,
        trace=np.average([part.trace for part in parts], axis=0, weights=[len(part.rows) for part in parts]),
    )


def _what_it_ignores(study: Study, missing: Missing, *, outcome_imputed: bool) -> Iterator[Note]:
    """Where the imputation model is simpler than the analysis."""
    main = study.main
    for level in main.levels:
        if level not in missing_levels(study.plan):
            yield notes.IMPUTED_WITHOUT_LEVEL(column=level)
    if main.slope and not missing.within_arm:
        yield notes.IMPUTED_WITHOUT_SLOPE()
    if main.transform != "none" and outcome_imputed:
        yield notes.IMPUTED_BEFORE_TRANSFORM()
    if main.declaration.supports.limits:
        yield notes.IMPUTED_WITHOUT_LIMITS()


def _coding(study: Study, frame: pd.DataFrame, name: str) -> pd.Index | None:
    """The values that a variable may take, or None for any number. A number with two values is binary."""
    seen = frame[name].dropna()
    if study.is_categorical(name) or seen.nunique() <= 2:
        return pd.Index(seen.drop_duplicates().sort_values().to_numpy())
    return None


def _variable(study: Study, frame: pd.DataFrame, name: str, categories: pd.Index | None) -> Variable:
    """A column as the samplers take it. One that belongs to a cluster is imputed once for the whole cluster."""
    cluster, levels = study.plan.design.cluster, missing_levels(study.plan)
    level = levels.index(cluster) if cluster in levels and cluster_level(study, name) else None
    if categories is None:
        return Variable(frame[name].to_numpy(dtype=float), "continuous", level)
    codes = np.where(frame[name].isna(), np.nan, categories.get_indexer(pd.Index(frame[name].to_numpy())))
    return Variable(codes, "binary" if len(categories) == 2 else "categorical", level)


def _impute_part(
    study: Study,
    missing: Missing,
    frame: pd.DataFrame,
    names: list[str],
    codings: Mapping[str, pd.Index | None],
    part: int,
) -> dict[str, Filled]:
    design, levels = study.plan.design, missing_levels(study.plan)
    gaps = {name: frame[name].isna().to_numpy() for name in codings if frame[name].isna().any()}
    variables, modelled, result = [], [], {}
    for name, absent in gaps.items():
        categories = codings[name]
        if categories is not None and len(categories) == 1:  # the only value that it can take
            zeros = np.zeros((missing.imputations, absent.sum()))
            result[name] = Filled(frame.index.to_numpy()[absent], zeros, categories, zeros[:, :1])
            continue
        variables.append(_variable(study, frame, name, categories))
        modelled.append(name)
    if not variables:
        return result
    known = [
        values for name in (design.arm, *names) if name not in gaps for _, values in columns_of(study, frame, name)
    ]
    x = np.column_stack([np.ones(len(frame)), *known])
    try:
        drawn = impute(
            variables,
            x[:, independent_columns(x)],
            levels_of(frame, levels),
            method=missing.method,
            imputations=missing.imputations,
            burn_in=missing.burn_in,
            seed=study.seed("imputation", part),
            workers=study.workers,
        )
    except FitError as error:
        if not error.columns:
            raise
        raise NoResult(notes.CANNOT_IMPUTE(cause_of(error), column=modelled[error.columns[0]])) from error
    for name, values, trace in zip(modelled, drawn.values, drawn.trace, strict=True):
        result[name] = Filled(frame.index.to_numpy()[gaps[name]], values, codings[name], trace)
    return result
