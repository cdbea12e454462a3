"""Multiply imputed copies of the pupil table."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from trialbook import context
from trialbook.analysis.model.arrays import Arrays
from trialbook.analysis.model.failure import NoResult, cause_of
from trialbook.analysis.model.matrix import columns_of, levels_of, make_arrays, transformed
from trialbook.analysis.model.sample import Sample, main_ledger
from trialbook.analysis.participants.balance import cluster_level
from trialbook.analysis.study import Study, complete
from trialbook.plan.analyses import Missing
from trialbook.plan.spec import Spec, missing_levels
from trialbook.progress import counted
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.design import independent_columns
from trialbook.stats.impute import Variable, impute
from trialbook.stats.types import Codes, FitError, Floats

from .blocks import numerous_blocks
from .derived import Columns, split_columns, with_rederived
from .rescale import untransformed


@dataclass(frozen=True)
class Filled:
    """One variable's gaps: their rows in the pupil table, and (imputations, gaps) values or category numbers."""

    rows: Codes
    values: Floats
    categories: pd.Index | None
    trace: Floats
    as_drawn: Floats | None = None  # of an outcome that was imputed after its transformation, as its trace is


@dataclass(frozen=True)
class Imputed:
    count: int
    rows: Codes  # of the pupil table: those in the imputation model
    variables: Mapping[str, Filled]
    rederived: tuple[str, ...]
    outcome_too: bool
    notes: tuple[Note, ...]

    def tables(self, study: Study) -> Iterator[pd.DataFrame]:
        """Each imputed copy of the pupil table."""
        for m in range(self.count):
            table = with_rederived(study, self.filled_in(study, m), self.rederived)
            assert table is not None
            yield _without_those_excluded(study, table)

    def filled_in(self, study: Study, m: int) -> pd.DataFrame:
        pupils, columns = study.data.tables["pupils"], {}
        for name, filled in self.variables.items():
            column = pupils[name].copy()
            values = filled.values[m]
            if filled.categories is not None:
                values = filled.categories[values.astype(int)].to_numpy()
            column.iloc[filled.rows] = values
            columns[name] = column
        return pupils.assign(**columns)

    def arrays(self, study: Study, spec: Spec, sample: Sample, m: int) -> Arrays:
        """The arrays of one data set's sample. A root or a square that was drawn below zero is analysed as drawn."""
        arrays, filled = make_arrays(study, spec, sample), self.variables.get(spec.outcome)
        if filled is None or filled.as_drawn is None or spec.transform not in ("sqrt", "square"):
            return arrays
        drawn = pd.Series(filled.as_drawn[m], filled.rows).reindex(sample.frame.index).to_numpy()
        return replace(arrays, y=np.where(np.isnan(drawn), arrays.y, drawn))


def _without_those_excluded(study: Study, table: pd.DataFrame) -> pd.DataFrame:
    """Where `where` was unknown and the imputed values fail it, the gaps stay, and so the row stays out."""
    definition = main_ledger(study).definition
    if not (definition.where and definition.undecided):
        return table
    read = study.sources(*study.data.names_in(definition.where))
    derived = [name for name in study.plan.derive if name in read and name in table]
    imputed_inputs = [name for name in derived if table[name].isna().any()]
    settled = with_rederived(study, table, imputed_inputs)
    pupils = study.data.tables["pupils"]
    fails = study.data.fails(definition.where, table if settled is None else settled)
    fails &= main_ledger(study).missing
    return table.assign(**{name: table[name].mask(fails, pupils[name]) for name in definition.undecided})


def imputed_data(study: Study, missing: Missing, outcome_too: bool) -> Imputed:
    """Impute what the primary analysis needs, for all arms at once or within each."""
    main = study.main
    context.progress(f"{missing.imputations} imputations")
    names = list(dict.fromkeys((main.outcome, *main.adjusters, *main.cluster_means, *missing.auxiliary)))
    has_its_own_scale = main.transform != "none" or main.limits is not None
    columns = split_columns(study, names, as_they_stand=[main.outcome] if has_its_own_scale else [])
    if not columns.rederived:
        return _imputed(study, missing, columns, outcome_too)
    try:
        imputed = _imputed(study, missing, columns, outcome_too)
        if all(_has_no_gaps(study, imputed, m) for m in range(imputed.count)):
            return imputed
    except FitError:
        pass  # an input may be harder to impute than the column made from it
    imputed = _imputed(study, missing, Columns(tuple(names)), outcome_too)
    return replace(imputed, notes=(*imputed.notes, notes.NOT_REDERIVED(columns=columns.rederived)))


def _has_no_gaps(study: Study, imputed: Imputed, m: int) -> bool:
    """The log of a score that was imputed below zero would be one."""
    table = with_rederived(study, imputed.filled_in(study, m), imputed.rederived)
    return table is not None and bool(complete(table, *imputed.rederived)[imputed.rows].all())


def _rows_to_impute(study: Study, outcome_too: bool) -> pd.DataFrame:
    main, ledger = study.main, main_ledger(study)
    # If `where` selects on a covariate with gaps, only those on both sides of it show how to fill them.
    selects_on_a_covariate = bool(set(ledger.definition.undecided) & set(main.adjusters))
    frame = ledger.rows(ledger.eligible if selects_on_a_covariate else ledger.retained)
    frame = frame.loc[complete(frame, *missing_levels(study.plan), *main.levels)]
    return frame if outcome_too else frame.loc[complete(frame, main.outcome)]


def _imputed(study: Study, missing: Missing, columns: Columns, outcome_too: bool) -> Imputed:
    main, frame = study.main, _rows_to_impute(study, outcome_too)
    names = [name for name in columns.modelled if name not in missing_levels(study.plan)]  # intercepts stand for those
    names += [name for name in main.amounts if name not in names and complete(frame, name).all()]
    for name in names:
        _require_values_in_each_arm(study, frame, name)
    codings = {name: _coding(study, frame, name) for name in names if frame[name].isna().any()}

    observed = frame[main.outcome].dropna()
    scores = np.asarray(observed, dtype=float)
    is_transformed = main.transform != "none" and codings.get(main.outcome) is None
    if is_transformed:
        frame = frame.assign(**{main.outcome: pd.Series(transformed(scores, main.transform), observed.index)})

    within_arm = missing.within_arm or main.interact  # a model whose slopes differ by arm needs imputations whose do
    parts = [frame.loc[study.in_arm(frame, arm)] for arm in study.data.arms] if within_arm else [frame]
    by_part = [_impute_part(study, missing, part, names, codings, i) for i, part in enumerate(parts) if len(part)]
    variables = {name: _joined([part[name] for part in by_part if name in part]) for name in codings}
    if is_transformed and (drawn := variables.get(main.outcome)):
        values = untransformed(drawn.values, main.transform, scores)
        variables[main.outcome] = replace(drawn, values=values, as_drawn=drawn.values)

    remarks = list(_what_it_ignores(study, within_arm=within_arm))
    if columns.rederived:
        remarks.append(notes.REDERIVED(columns=columns.rederived))
    return Imputed(
        missing.imputations, frame.index.to_numpy(), variables, columns.rederived, outcome_too, tuple(remarks)
    )


def _require_values_in_each_arm(study: Study, frame: pd.DataFrame, name: str) -> None:
    if frame[name].isna().all():
        raise NoResult(notes.MISSING_FOR_EVERYONE(column=name))
    for arm in study.data.arms:
        in_arm = frame.loc[study.in_arm(frame, arm), name]
        if len(in_arm) and in_arm.isna().all():
            raise NoResult(notes.MISSING_FOR_AN_ARM(column=name, arm=arm))


def _joined(parts: list[Filled]) -> Filled:
    """One variable's gaps in each arm, as one."""
    return Filled(
        rows=np.concatenate([part.rows for part in parts]),
        values=np.concatenate([part.values for part in parts], axis=1),
        categories=parts[0].categories,
        trace=np.average([part.trace for part in parts], axis=0, weights=[len(part.rows) for part in parts]),
    )


def _what_it_ignores(study: Study, *, within_arm: bool) -> Iterator[Note]:
    """Where the imputation model is simpler than the analysis."""
    main = study.main
    for level in (*main.levels, study.plan.design.delivery):
        if level and level not in missing_levels(study.plan):
            yield notes.IMPUTED_WITHOUT_LEVEL(column=level)
    if blocks := numerous_blocks(study):
        yield notes.BLOCKS_AS_A_LEVEL(column=blocks)
    if main.slope and not within_arm:
        yield notes.IMPUTED_WITHOUT_SLOPE()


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
        limits = study.main.limits if name == study.main.outcome else None
        return Variable(frame[name].to_numpy(dtype=float), "continuous", level, limits)
    codes = np.where(frame[name].isna(), np.nan, categories.get_indexer(pd.Index(frame[name].to_numpy())))
    return Variable(codes, "binary" if len(categories) == 2 else "categorical", level)


def _impute_part(
    study: Study,
    missing: Missing,
    frame: pd.DataFrame,
    names: Sequence[str],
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
    predictors = [name for name in (design.arm, *names) if name not in gaps]
    if (blocks := numerous_blocks(study)) in predictors:
        predictors.remove(blocks)
        levels = (*levels, blocks)
    known = [values for name in predictors for _, values in columns_of(study, frame, name)]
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
            watched=lambda batches, count: counted(batches, "batches of imputations", count),
        )
    except FitError as error:
        if not error.columns:
            raise
        raise NoResult(notes.CANNOT_IMPUTE(cause_of(error), column=modelled[error.columns[0]])) from error
    for name, values, trace in zip(modelled, drawn.values, drawn.trace, strict=True):
        result[name] = Filled(frame.index.to_numpy()[gaps[name]], values, codings[name], trace)
    return result
