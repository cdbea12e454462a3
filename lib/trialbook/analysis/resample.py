"""The bootstrap and the permutation test: the same fit again, on what the randomisation could have given."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from trialbook import context
from trialbook.plan.spec import Spec
from trialbook.results.notes import ignored_stratum
from trialbook.stats.design import estimable_columns
from trialbook.stats.groups import compact, first_rows
from trialbook.stats.types import Codes, FitError, Floats, Levels

from .arrays import ARM, Arrays
from .fit import Seed, fit
from .standardise import standardiser
from .study import Study, group_codes

MOST_FAILURES = 0.05
SMALLEST_POOL = 10  # redrawing n pupils from n loses 1/n of the variance


def _repeat(what: str, count: int, one: Callable[[], float]) -> tuple[Floats, tuple[str, ...]]:
    values = []
    for i in range(count):
        if i and i % 1000 == 0:
            context.progress(f"{what}: {i:,} of {count:,}")
        try:
            values.append(one())
        except FitError:
            continue
    failed = 1 - len(values) / count
    if failed > MOST_FAILURES:
        raise FitError(f"{failed:.0%} of the {what} could not be fitted")
    return np.array(values), (f"{failed:.2%} of the {what} could not be fitted and were left out.",) * bool(failed)


def _full_rank(arrays: Arrays, target: int) -> tuple[Arrays, int]:
    """A resample can lose a rare category, or alias the arm."""
    keep = estimable_columns(arrays.x, np.arange(arrays.x.shape[1]) == target)
    if keep.all():
        return arrays, target
    if not keep[target]:
        raise FitError("the arm is aliased")
    return arrays.with_columns(keep), int(keep[:target].sum())


def resamples(arrays: Arrays, whole_clusters: bool, rng: np.random.Generator) -> Iterator[Arrays]:
    """Clusters drawn within arm, or pupils within arm and (unless small) site. A school drawn twice is two schools."""
    cluster = arrays.cluster
    units = cluster if whole_clusters and cluster is not None else np.arange(len(arrays.y))
    first = first_rows(units)
    if not whole_clusters and cluster is not None:
        pools = compact(cluster * len(arrays.arms) + arrays.arm)
        pools = pools if len(pools) >= SMALLEST_POOL * (pools.max() + 1) else arrays.arm
    elif np.array_equal(arrays.arm[first][units], arrays.arm):
        pools = arrays.arm[first]
    else:  # whole sites, which hold every arm
        pools = np.zeros(len(first), dtype=np.intp)
    by_pool, pool_sizes = np.argsort(pools, kind="stable"), np.bincount(pools)
    pool_starts = np.cumsum(pool_sizes) - pool_sizes
    by_unit, sizes = np.argsort(units, kind="stable"), np.bincount(units)
    starts = np.cumsum(sizes) - sizes
    while True:
        drawn = by_pool[pool_starts[pools] + rng.integers(pool_sizes[pools])]
        copy = np.repeat(np.arange(len(drawn)), sizes[drawn])
        rows = by_unit[np.arange(len(copy)) + (starts[drawn] - np.cumsum(sizes[drawn]) + sizes[drawn])[copy]]
        nested = []
        for codes in arrays.levels.nested:
            if whole_clusters and codes.max() + 1 == len(first):
                nested.append(copy)
            elif whole_clusters and codes.max() + 1 > len(first):
                nested.append(np.unique(copy * (codes.max() + 1) + codes[rows], return_inverse=True)[1])
            else:
                nested.append(compact(codes[rows]))
        yield replace(
            arrays,
            y=arrays.y[rows],
            x=arrays.x.take(rows, axis=0),
            arm=arrays.arm[rows],
            cluster=copy if whole_clusters else None if cluster is None else compact(cluster[rows]),
            levels=Levels(tuple(nested), tuple(compact(codes[rows]) for codes in arrays.levels.crossed)),
        )


def redraws_clusters(study: Study, spec: Spec, arrays: Arrays) -> bool:
    """Redrawing pupils alone would miss differences that the model allows between sites or their classes."""
    sites = spec.slope or len(spec.random) > 1 or spec.inference in ("cr1", "cr2")
    return study.cluster_trial or (sites and arrays.cluster is not None)


def bootstrap(study: Study, spec: Spec, arrays: Arrays, target: int, seed: Seed) -> tuple[Floats, tuple[str, ...]]:
    """Effect sizes from refitting the model, and the SD's model, to each resample."""
    assert spec.draws
    whole = redraws_clusters(study, spec, arrays)
    stream = resamples(arrays, whole, np.random.default_rng(seed))

    def one() -> float:
        drawn, column = _full_rank(next(stream), target)
        model = fit(spec, drawn, seed)
        return float(model.beta[column] / standardiser(spec, drawn, model, seed).sd)

    values, notes = _repeat("bootstrap draws", spec.draws, one)
    return values, notes + ("The bootstrap redraws whole sites.",) * (whole and not study.cluster_trial)


def randomisation(study: Study, frame: pd.DataFrame) -> tuple[Codes, Codes, tuple[str, ...]]:
    """Each row's unit of randomisation, each unit's stratum, and a note of any stratum that cannot be used."""
    design = study.plan.design
    strata = [name for name in design.strata if name in frame]
    if study.cluster_trial and design.cluster:
        units = group_codes(frame, design.cluster)
        strata = [name for name in strata if group_codes(frame, design.cluster, name).max() == units.max()]
    else:
        units = np.arange(len(frame))
        strata += design.sites
    notes = tuple(ignored_stratum(name) for name in design.strata if name not in strata)
    return units, group_codes(frame, *strata)[first_rows(units)], notes


def reallocations(arm: Codes, units: Codes, strata: Codes, rng: np.random.Generator) -> Iterator[Codes]:
    """Each unit's arm, shuffled within strata between the two arms compared (0 and 1)."""
    own = arm[first_rows(units)]
    strata = np.where(own < 2, strata, strata.max() + own)
    in_order = np.argsort(strata, kind="stable")
    while True:
        shuffled = np.empty_like(own)
        shuffled[in_order] = own[np.argsort(strata + rng.random(len(own)))]
        yield shuffled


def permutation_p(
    study: Study, spec: Spec, frame: pd.DataFrame, arrays: Arrays, seed: Seed
) -> tuple[float, tuple[str, ...]]:
    """(1 + re-randomisations whose |coefficient| is at least the one observed) / (1 + re-randomisations)."""
    units, strata, notes = randomisation(study, frame)
    stream = reallocations(arrays.arm, units, strata, np.random.default_rng(seed))
    observed = abs(fit(spec, arrays, seed).beta[ARM])

    def one() -> float:
        arm, x = next(stream)[units], arrays.x.copy()
        x[:, ARM] = arm == 1
        drawn, column = _full_rank(replace(arrays, x=x, arm=arm), ARM)
        return float(abs(fit(spec, drawn, seed).beta[column]))

    values, failures = _repeat("permutations", spec.permutations, one)
    return float(1 + np.sum(values >= observed * (1 - 1e-9))) / (1 + len(values)), notes + failures
