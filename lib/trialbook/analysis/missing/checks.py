"""Imputed values beside the observed ones."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trialbook.analysis.participants.describe import bin_edges
from trialbook.analysis.study import Study
from trialbook.results.base import category_name
from trialbook.results.missing import ImputationCheck
from trialbook.stats.types import Floats

from .imputation import Filled, Imputed

TRACES_KEPT = 5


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
