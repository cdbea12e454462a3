"""The bootstrap: the same fit again, on units redrawn as the trial drew them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.groups import compact, constant_within, first_rows
from trialbook.stats.types import Codes, Floats, Levels

from .arrays import Arrays
from .fit import Seed, fit
from .refits import full_rank, repeat
from .standardise import find_standardiser

SMALLEST_POOL = 10  # redrawing n pupils from n loses 1/n of the variance


def bootstrap(spec: Spec, arrays: Arrays, target: int, seed: Seed) -> tuple[Floats, list[Note]]:
    """Effect sizes from refitting the model, and the SD's model, to each resample."""
    assert spec.draws
    groups, remarks = _groups_redrawn(spec, arrays)
    stream = resamples(arrays, groups, np.random.default_rng(seed))

    def effect_size() -> float:
        drawn, column = full_rank(next(stream), target)
        model = fit(spec, drawn, seed)
        return float(model.beta[column] / find_standardiser(spec, drawn, model, seed).sd)

    values, of_failures = repeat("bootstrap draws", spec.draws, effect_size)
    return values, of_failures + remarks


def _groups_redrawn(spec: Spec, arrays: Arrays) -> tuple[Codes | None, list[Note]]:
    """The smallest groups of rows that the model takes to be independent; None for pupils."""
    if arrays.pairs is not None:
        return arrays.pairs, [notes.BOOTSTRAP_OF_PAIRS()]
    if arrays.error_clusters is not None:
        return arrays.error_clusters, [notes.BOOTSTRAP_OF_GROUPS(columns=spec.error_clusters or (str(spec.delivery),))]
    if arrays.cluster is None or arrays.compares_clusters:
        return arrays.cluster, []
    # Redrawing pupils alone would miss differences that the model allows between sites or their classes.
    if spec.slope or len(spec.random) > 1 or spec.clustered_errors or arrays.units is not None:
        return arrays.cluster, [notes.BOOTSTRAP_OF_SITES()]
    return None, []


def resamples(arrays: Arrays, groups: Codes | None, rng: np.random.Generator) -> Iterator[Arrays]:
    """Whole `groups`, drawn within arm where each is in one; or else pupils within arm and (unless small) site."""
    units = np.arange(len(arrays.y)) if groups is None else groups
    pools = _pools_of_pupils(arrays) if groups is None else _pools_of_groups(arrays, groups)
    units_by_pool, pool_sizes = np.argsort(pools, kind="stable"), np.bincount(pools)
    pool_starts = np.cumsum(pool_sizes) - pool_sizes
    rows_by_unit, unit_sizes = np.argsort(units, kind="stable"), np.bincount(units)
    unit_starts = np.cumsum(unit_sizes) - unit_sizes
    copies = None if groups is None else _Copies(arrays, groups)
    while True:
        drawn = units_by_pool[pool_starts[pools] + rng.integers(pool_sizes[pools])]
        sizes = unit_sizes[drawn]
        copy = np.repeat(np.arange(len(drawn)), sizes)  # which draw each new row belongs to
        place_in_unit = np.arange(len(copy)) - (np.cumsum(sizes) - sizes)[copy]
        rows = rows_by_unit[unit_starts[drawn][copy] + place_in_unit]
        yield arrays.take(rows) if copies is None else copies.take(rows, copy)


def _pools_of_pupils(arrays: Arrays) -> Codes:
    """For each pupil, the pool that their replacement is drawn from."""
    if arrays.cluster is None:
        return arrays.arm
    by_site_and_arm = compact(arrays.cluster * len(arrays.arms) + arrays.arm)
    large_enough = len(by_site_and_arm) >= SMALLEST_POOL * (by_site_and_arm.max() + 1)
    return by_site_and_arm if large_enough else arrays.arm


def _pools_of_groups(arrays: Arrays, groups: Codes) -> Codes:
    if constant_within(arrays.arm, groups):
        return arrays.arm[first_rows(groups)]
    return np.zeros(groups.max() + 1, dtype=np.intp)  # whole sites or pairs, which hold every arm


class _Copies:
    """A school drawn twice is two schools, each with its own classes. A level above the school stays as it was."""

    def __init__(self, arrays: Arrays, groups: Codes) -> None:
        self.arrays, self.count = arrays, groups.max() + 1
        groupings = [codes for codes in (*arrays.levels.nested, arrays.cluster) if codes is not None]
        self.inside = {id(codes) for codes in groupings if constant_within(groups, codes)}

    def take(self, rows: Codes, copy: Codes) -> Arrays:
        arrays = self.arrays
        nested = tuple(self._renumbered(codes, rows, copy) for codes in arrays.levels.nested)
        levels = Levels(nested, tuple(compact(codes[rows]) for codes in arrays.levels.crossed))
        cluster = None if arrays.cluster is None else self._renumbered(arrays.cluster, rows, copy)
        delivery = None
        if arrays.delivery is not None:
            original = arrays.delivery[rows]
            delivery = np.where(original < 0, -1, _within(copy, original + 1))
        return arrays.take(rows, cluster=cluster, levels=levels, delivery=delivery, units=None, error_clusters=None)

    def _renumbered(self, codes: Codes, rows: Codes, copy: Codes) -> Codes:
        if id(codes) not in self.inside:
            return compact(codes[rows])
        return copy if codes.max() + 1 == self.count else _within(copy, codes[rows])


def _within(copy: Codes, codes: Codes) -> Codes:
    return np.unique(copy * (codes.max() + 1) + codes, return_inverse=True)[1]
