"""How much is missing, where, and from whom."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trialbook.analysis.model.sample import main_ledger
from trialbook.analysis.participants.balance import balance_variables
from trialbook.analysis.participants.describe import summarise
from trialbook.analysis.study import Study
from trialbook.results.descriptions import Summary
from trialbook.results.missing import Amount, ClusterBand, Code, Flux, MissingData, Pattern
from trialbook.stats.types import Bools

_BANDS = ("None", "Up to 10%", "Over 10%, up to 25%", "Over 25%, up to 50%", "Over 50%, but not all", "All")


def variables_of(study: Study) -> list[str]:
    """The primary model's columns and the auxiliary ones. The cluster is never missing."""
    extra = study.plan.missing.auxiliary if study.plan.missing else ()
    return [name for name in dict.fromkeys((*study.main.columns, *extra)) if name != study.plan.design.cluster]


def describe_missing(study: Study) -> MissingData:
    gaps = study.randomised[variables_of(study)].isna()
    counts = gaps.value_counts()
    patterns = sorted(
        zip(counts.index.to_frame().to_numpy().tolist(), counts, strict=True), key=lambda p: (-p[1], p[0])
    )
    return MissingData(
        amounts=tuple(_amounts(study, gaps)),
        codes=tuple(_codes(study)),
        cluster_bands=tuple(_cluster_bands(study)),
        patterns=tuple(Pattern(missing=tuple(gaps.columns[flags]), count=count) for flags, count in patterns),
        flux=tuple(flux(gaps)),
        comparison=tuple(_included_and_excluded(study)),
    )


def _left_out(study: Study) -> Bools:
    """Which of those randomised are not in the primary analysis."""
    ledger = main_ledger(study)
    return np.asarray(~ledger.analysed[ledger.eligible])


def _amounts(study: Study, gaps: pd.DataFrame) -> Iterator[Amount]:
    pupils, excluded = study.randomised, _left_out(study)
    for arm in study.data.arms:
        rows = study.in_arm(pupils, arm)
        for variable in gaps:
            yield Amount(variable=str(variable), arm=arm, n=rows.sum(), missing=gaps[variable].to_numpy()[rows].sum())
        yield Amount(variable=None, arm=arm, n=rows.sum(), missing=excluded[rows].sum())
    for by in study.plan.missing.by if study.plan.missing else ():
        values = study.categories(pupils, by).remove_unused_categories()
        for group in values.categories:
            rows = np.asarray(values == group)
            yield Amount(variable=None, by=by, group=str(group), n=rows.sum(), missing=excluded[rows].sum())
        if (blank := np.asarray(values.isna())).any():
            yield Amount(variable=None, by=by, n=blank.sum(), missing=excluded[blank].sum())


def _codes(study: Study) -> Iterator[Code]:
    pupils = study.randomised
    for variable in variables_of(study):
        if (codes := study.data.missing_reasons.get(variable)) is not None:
            for arm in study.data.arms:
                counts = codes.loc[pupils.index[study.in_arm(pupils, arm)]].dropna().astype(str).value_counts()
                yield from (
                    Code(variable=variable, arm=arm, code=str(code), count=n) for code, n in sorted(counts.items())
                )


def _cluster_bands(study: Study) -> Iterator[ClusterBand]:
    cluster, pupils = study.plan.design.cluster, study.randomised
    if cluster is None:
        return
    excluded = pd.Series(_left_out(study), index=pupils.index)
    for arm in study.data.arms if study.cluster_trial else (None,):
        rows = excluded.loc[study.in_arm(pupils, arm)] if arm else excluded
        shares = rows.groupby(pupils[cluster], observed=True).mean().to_numpy()
        counts = np.bincount(np.searchsorted([0, 0.1, 0.25, 0.5], shares) + (shares == 1), minlength=len(_BANDS))
        yield from (ClusterBand(band=band, arm=arm, clusters=count) for band, count in zip(_BANDS, counts, strict=True))


def flux(gaps: pd.DataFrame) -> Iterator[Flux]:
    """Van Buuren, Flexible Imputation of Missing Data, section 4.1; as `mice::flux`.

    Influx is the share of all observed cells that lie in rows missing this variable; outflux, the share of all
    missing cells that lie in rows having it.
    """
    missing = gaps.to_numpy(dtype=bool)
    lacking = missing.sum(axis=1)
    having = missing.shape[1] - lacking
    for j, variable in enumerate(gaps.columns):
        seen = ~missing[:, j]
        yield Flux(
            variable=variable,
            influx=having[~seen].sum() / having.sum() if having.any() else None,
            outflux=lacking[seen].sum() / lacking.sum() if lacking.any() else None,
            fico=np.mean(lacking[seen] > 0) if seen.any() else None,
        )


def _included_and_excluded(study: Study) -> Iterator[Summary]:
    left_out = _left_out(study)
    if not left_out.any():
        return
    of_clusters, of_pupils = balance_variables(study)
    for sample, rows in (("included", ~left_out), ("excluded", left_out)):
        for variable in (name for name in of_clusters + of_pupils if name in study.randomised):
            yield from summarise(study, "pupils", study.randomised.loc[rows], variable, sample=sample)
