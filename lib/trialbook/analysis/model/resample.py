"""The bootstrap and the permutation test: the same fit again, on what the randomisation could have given."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from trialbook import context
from trialbook.analysis.study import Study, group_codes
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.design import estimable_columns
from trialbook.stats.groups import compact, first_rows
from trialbook.stats.types import Codes, FitError, Floats, Levels

from .arrays import ARM, Arrays
from .failure import NoResult
from .fit import Seed, fit
from .products import with_products_remade
from .standardise import find_standardiser

MOST_FAILURES = 0.05
SMALLEST_POOL = 10  # redrawing n pupils from n loses 1/n of the variance


def _repeat(what: str, count: int, refit: Callable[[], float]) -> tuple[Floats, list[Note]]:
    values = []
    for i in range(count):
        if i and i % 1000 == 0:
            context.progress(f"{what}: {i:,} of {count:,}")
        try:
            values.append(refit())
        except FitError:
            continue
    failed = 1 - len(values) / count
    if failed > MOST_FAILURES:
        raise NoResult(notes.TOO_MANY_REFITS_FAILED(share=f"{failed:.0%}", what=what))
    remarks = [notes.SOME_REFITS_FAILED(share=f"{failed:.2%}", what=what)] if failed else []
    return np.array(values), remarks


def _full_rank(arrays: Arrays, target: int) -> tuple[Arrays, int]:
    """A resample can lose a rare category, or alias the arm. Gives the columns that remain, and the target's place."""
    arrays = with_products_remade(arrays)
    keep = estimable_columns(arrays.x, np.arange(arrays.x.shape[1]) == target)
    if keep.all():
        return arrays, target
    if not keep[target]:
        raise NoResult(notes.ARM_ALIASED())
    return arrays.with_columns(keep), int(keep[:target].sum())


def _pools(arrays: Arrays, units: Codes, whole_clusters: bool) -> Codes:
    """For each unit, the pool that its replacement is drawn from."""
    if not whole_clusters and arrays.cluster is not None:
        by_site_and_arm = compact(arrays.cluster * len(arrays.arms) + arrays.arm)
        large_enough = len(by_site_and_arm) >= SMALLEST_POOL * (by_site_and_arm.max() + 1)
        return by_site_and_arm if large_enough else arrays.arm
    arm_of_unit = arrays.arm[first_rows(units)]
    if np.array_equal(arm_of_unit[units], arrays.arm):
        return arm_of_unit
    return np.zeros(len(arm_of_unit), dtype=np.intp)  # whole sites, which hold every arm


def _levels_of_copies(levels: Levels, rows: Codes, copy: Codes, clusters: int) -> Levels:
    """A school drawn twice is two schools, each with its own classes. A level above the school stays as it was."""
    nested = []
    for codes in levels.nested:
        groups = codes.max() + 1
        if groups == clusters:
            nested.append(copy)
        elif groups > clusters:
            nested.append(np.unique(copy * groups + codes[rows], return_inverse=True)[1])
        else:
            nested.append(compact(codes[rows]))
    return Levels(tuple(nested), tuple(compact(codes[rows]) for codes in levels.crossed))


def resamples(arrays: Arrays, whole_clusters: bool, rng: np.random.Generator) -> Iterator[Arrays]:
    """Clusters drawn within arm, or pupils within arm and (unless small) site."""
    units = arrays.cluster if whole_clusters and arrays.cluster is not None else np.arange(len(arrays.y))
    pools = _pools(arrays, units, whole_clusters)
    units_by_pool, pool_sizes = np.argsort(pools, kind="stable"), np.bincount(pools)
    pool_starts = np.cumsum(pool_sizes) - pool_sizes
    rows_by_unit, unit_sizes = np.argsort(units, kind="stable"), np.bincount(units)
    unit_starts = np.cumsum(unit_sizes) - unit_sizes
    while True:
        drawn = units_by_pool[pool_starts[pools] + rng.integers(pool_sizes[pools])]
        sizes = unit_sizes[drawn]
        copy = np.repeat(np.arange(len(drawn)), sizes)  # which draw each new row belongs to
        place_in_unit = np.arange(len(copy)) - (np.cumsum(sizes) - sizes)[copy]
        rows = rows_by_unit[unit_starts[drawn][copy] + place_in_unit]
        if whole_clusters:
            yield arrays.take(rows, cluster=copy, levels=_levels_of_copies(arrays.levels, rows, copy, len(drawn)))
        else:
            yield arrays.take(rows)


def _redraws_clusters(study: Study, spec: Spec, arrays: Arrays) -> bool:
    """Redrawing pupils alone would miss differences that the model allows between sites or their classes."""
    allows_for_sites = spec.slope or len(spec.random) > 1 or spec.clustered_errors
    return study.cluster_trial or (allows_for_sites and arrays.cluster is not None)


def bootstrap(study: Study, spec: Spec, arrays: Arrays, target: int, seed: Seed) -> tuple[Floats, list[Note]]:
    """Effect sizes from refitting the model, and the SD's model, to each resample."""
    assert spec.draws
    whole_clusters = _redraws_clusters(study, spec, arrays)
    stream = resamples(arrays, whole_clusters, np.random.default_rng(seed))

    def effect_size() -> float:
        drawn, column = _full_rank(next(stream), target)
        model = fit(spec, drawn, seed)
        return float(model.beta[column] / find_standardiser(spec, drawn, model, seed).sd)

    values, remarks = _repeat("bootstrap draws", spec.draws, effect_size)
    if whole_clusters and not study.cluster_trial:
        remarks.append(notes.BOOTSTRAP_OF_SITES())
    return values, remarks


def randomisation(study: Study, frame: pd.DataFrame) -> tuple[Codes, Codes, list[Note]]:
    """Each row's unit of randomisation, each unit's stratum, and a note of any stratum that cannot be used."""
    design = study.plan.design
    strata = [name for name in design.strata if name in frame]
    if study.cluster_trial and design.cluster:
        units = group_codes(frame, design.cluster)
        strata = [name for name in strata if group_codes(frame, design.cluster, name).max() == units.max()]
    else:
        units = np.arange(len(frame))
        strata += design.sites
    remarks = [notes.STRATUM_IGNORED(column=name) for name in design.strata if name not in strata]
    return units, group_codes(frame, *strata)[first_rows(units)], remarks


def reallocations(arm: Codes, units: Codes, strata: Codes, rng: np.random.Generator) -> Iterator[Codes]:
    """Each unit's arm, shuffled within strata between the two arms compared (0 and 1)."""
    allocated = arm[first_rows(units)]
    strata = np.where(allocated < 2, strata, strata.max() + allocated)  # any other arm is a stratum of its own
    in_order = np.argsort(strata, kind="stable")
    while True:
        shuffled = np.empty_like(allocated)
        shuffled[in_order] = allocated[np.argsort(strata + rng.random(len(allocated)))]
        yield shuffled


def permutation_p(
    study: Study, spec: Spec, frame: pd.DataFrame, arrays: Arrays, seed: Seed
) -> tuple[float, list[Note]]:
    """(1 + re-randomisations whose |coefficient| is at least the one observed) / (1 + re-randomisations)."""
    units, strata, of_strata = randomisation(study, frame)
    stream = reallocations(arrays.arm, units, strata, np.random.default_rng(seed))
    observed = abs(fit(spec, arrays, seed).beta[ARM])

    def size_by_chance() -> float:
        arm, x = next(stream)[units], arrays.x.copy()
        x[:, ARM] = arm == 1
        drawn, column = _full_rank(replace(arrays, x=x, arm=arm), ARM)
        return float(abs(fit(spec, drawn, seed).beta[column]))

    values, of_failures = _repeat("permutations", spec.permutations, size_by_chance)
    return float(1 + np.sum(values >= observed * (1 - 1e-9))) / (1 + len(values)), of_strata + of_failures
