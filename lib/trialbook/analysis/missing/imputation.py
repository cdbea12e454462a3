"""Multiply imputed copies of the pupil table, and checks of them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from trialbook import context
from trialbook.analysis.arrays import columns_of, levels_of
from trialbook.analysis.balance import cluster_level
from trialbook.analysis.describe import bin_edges
from trialbook.analysis.study import Study, complete
from trialbook.plan.analyses import Missing
from trialbook.plan.spec import missing_levels
from trialbook.results.base import category_name
from trialbook.results.missing import ImputationCheck
from trialbook.stats.design import independent_columns
from trialbook.stats.impute import Variable, impute
from trialbook.stats.types import Codes, FitError, Floats

TRACES_KEPT = 5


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
    notes: tuple[str, ...]

    def tables(self, pupils: pd.DataFrame) -> Iterator[pd.DataFrame]:
        for m in range(self.count):
            columns = {}
            for name, filled in self.variables.items():
                column = pupils[name].copy()
                values = filled.values[m]
                column.iloc[filled.rows] = (
                    values if filled.categories is None else filled.categories[values.astype(int)].to_numpy()
                )
                columns[name] = column
            yield pupils.assign(**columns)


def imputed_data(study: Study, missing: Missing, outcome_too: bool) -> Imputed:
    """Impute the primary analysis's variables for all arms at once, or within each."""
    main, design = study.main, study.plan.design
    context.progress(f"{missing.imputations} imputations")
    levels = missing_levels(study.plan)
    frame = study.rows("pupils", main.population, main.where)
    frame = frame.loc[complete(frame, design.arm, *levels, *main.levels, *(() if outcome_too else (main.outcome,)))]
    # A level's intercepts already stand for it.
    names = [
        name
        for name in dict.fromkeys((main.outcome, *main.adjusters, *main.cluster_means, *missing.auxiliary))
        if name not in levels
    ]
    for name in names:
        for arm in study.data.arms:
            if frame.loc[study.in_arm(frame, arm), name].isna().all():
                where = "for everyone" if frame[name].isna().all() else f"for the whole of the arm '{arm}'"
                raise FitError(f"'{name}' cannot be imputed: it is missing {where}")
    kinds = {name: _coding(study, frame, name) for name in names if frame[name].isna().any()}
    parts = [frame.loc[study.in_arm(frame, arm)] for arm in study.data.arms] if missing.within_arm else [frame]
    done = [_impute_part(study, missing, part, names, kinds, i) for i, part in enumerate(parts)]
    variables = {}
    for name, categories in kinds.items():
        own = [part[name] for part in done if name in part]
        rows, values = np.concatenate([p.rows for p in own]), np.concatenate([p.values for p in own], axis=1)
        variables[name] = Filled(
            rows, values, categories, np.average([p.trace for p in own], axis=0, weights=[len(p.rows) for p in own])
        )
    notes = [
        f"The imputation model has no random intercept for '{name}'." for name in main.levels if name not in levels
    ]
    if main.slope and not missing.within_arm:
        notes.append("The imputation model has one arm effect for all sites. Try within_arm: true.")
    if main.transform != "none" and main.outcome in variables:
        notes.append("The outcome was imputed before it was transformed.")
    if main.estimator == "tobit":
        notes.append("The imputation model does not allow for the floor and ceiling.")
    return Imputed(missing.imputations, frame.index.to_numpy(), variables, tuple(notes))


def _coding(study: Study, frame: pd.DataFrame, name: str) -> pd.Index | None:
    """The values that a variable may take, or None for any number. A number with two values is binary."""
    seen = frame[name].dropna()
    if study.is_categorical(name) or seen.nunique() <= 2:
        return pd.Index(seen.drop_duplicates().sort_values().to_numpy())
    return None


def _impute_part(
    study: Study,
    missing: Missing,
    frame: pd.DataFrame,
    names: list[str],
    kinds: Mapping[str, pd.Index | None],
    part: int,
) -> dict[str, Filled]:
    design, levels = study.plan.design, missing_levels(study.plan)
    gaps = {name: frame[name].isna().to_numpy() for name in kinds if frame[name].isna().any()}
    variables, modelled, result = [], [], {}
    for name, absent in gaps.items():
        categories = kinds[name]
        if categories is not None and len(categories) == 1:  # the only value that it can take
            zeros = np.zeros((missing.imputations, absent.sum()))
            result[name] = Filled(frame.index.to_numpy()[absent], zeros, categories, zeros[:, :1])
            continue
        values = (
            frame[name].to_numpy(dtype=float)
            if categories is None
            else np.where(absent, np.nan, categories.get_indexer(pd.Index(frame[name].to_numpy())))
        )
        kind: Literal["continuous", "binary", "categorical"] = (
            "continuous" if categories is None else "binary" if len(categories) == 2 else "categorical"
        )
        level = levels.index(design.cluster) if design.cluster in levels and cluster_level(study, name) else None
        variables.append(Variable(values, kind, level))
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
        raise FitError(f"'{modelled[error.columns[0]]}' cannot be imputed: {error.reason}") from error
    for name, values, trace in zip(modelled, drawn.values, drawn.trace, strict=True):
        result[name] = Filled(frame.index.to_numpy()[gaps[name]], values, kinds[name], trace)
    return result


def _ks(a: Floats, b: Floats) -> float:
    """The greatest gap between two empirical distribution functions."""
    points = np.concatenate([a, b])
    below = [np.searchsorted(np.sort(values), points, side="right") / len(values) for values in (a, b)]
    return float(np.abs(below[0] - below[1]).max())


def imputation_checks(study: Study, imputed: Imputed) -> Iterator[ImputationCheck]:
    pupils = study.data.tables["pupils"]
    frame = pupils.iloc[imputed.rows]
    for name, filled in imputed.variables.items():
        check = ImputationCheck(variable=name, trace=filled.trace[:TRACES_KEPT].tolist())
        seen = frame[name].dropna()
        if filled.categories is not None:
            labels = [value if isinstance(value, str) else category_name(value) for value in filled.categories]
            counts = np.bincount(filled.values.astype(int).ravel(), minlength=len(labels)) / imputed.count
            yield check.changed(
                categories=labels,
                observed=[int((seen == value).sum()) for value in filled.categories],
                imputed=counts.tolist(),
            )
            continue
        observed = seen.to_numpy(dtype=float)
        edges = bin_edges(observed)
        # Draws beyond the observed range go in the end bins.
        counts = np.histogram(np.clip(filled.values, edges[0], edges[-1]), edges)[0] / imputed.count
        check = check.changed(
            ks=np.mean([_ks(observed, values) for values in filled.values[:20]]),
            edges=edges.tolist(),
            observed=np.histogram(observed, edges)[0].tolist(),
            imputed=counts.tolist(),
        )
        others = [
            other
            for other in (study.main.outcome, *study.main.baseline)
            if other != name and not study.is_categorical(other)
        ]
        yield _bivariate(check, frame, pupils, filled, others[0]) if others else check


def _bivariate(
    check: ImputationCheck, frame: pd.DataFrame, pupils: pd.DataFrame, filled: Filled, against: str
) -> ImputationCheck:
    both = frame[[check.variable, against]].dropna().to_numpy(dtype=float)
    partner = pupils[against].to_numpy(dtype=float)[filled.rows]
    known = ~np.isnan(partner)
    if not (len(both) and known.any()):
        return check
    cuts = np.unique(np.quantile(both[:, 1], np.linspace(0, 1, 7)[1:-1]))

    def binned(by: Floats, values: Floats) -> tuple[list[int], Floats]:
        bins = np.searchsorted(cuts, by)
        counts = np.bincount(bins, minlength=len(cuts) + 1)
        return counts.tolist(), np.bincount(bins, values, len(cuts) + 1) / np.where(counts, counts, np.nan)

    observed_n, observed_means = binned(both[:, 1], both[:, 0])
    imputed_n, imputed_means = binned(partner[known], filled.values.mean(axis=0)[known])
    centres = binned(both[:, 1], both[:, 1])[1]
    used = np.isfinite(centres)
    return check.changed(
        against=against,
        bin_centres=centres[used].tolist(),
        observed_n=np.array(observed_n)[used].tolist(),
        observed_means=observed_means[used].tolist(),
        imputed_n=np.array(imputed_n)[used].tolist(),
        imputed_means=imputed_means[used].tolist(),
    )
