"""The bootstrap: the same fit again, on units redrawn as the trial drew them."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.groups import compact, constant_within, first_rows
from trialbook.stats.mixed.redrawn import ClusterSums
from trialbook.stats.types import Codes, Floats, Levels

from .arrays import Arrays
from .fit import Seed, fit
from .refits import full_rank, repeat
from .standardise import find_standardiser

SMALLEST_POOL = 10  # redrawing n pupils from n loses 1/n of the variance
DRAWS_AT_ONCE = 200
MOST_SUMS = 10_000_000  # numbers that the clusters' cross-products may take


def bootstrap(spec: Spec, arrays: Arrays, target: int, seed: Seed) -> tuple[Floats, list[Note]]:
    """Effect sizes from refitting the model, and the SD's model, to each resample."""
    assert spec.draws
    groups, remarks = _groups_redrawn(spec, arrays)
    redraw, rng = Redrawing(arrays, groups), np.random.default_rng(seed)

    def in_full(drawn: Codes) -> float:
        resample, column = full_rank(redraw.rows_of(drawn), target)
        model = fit(spec, resample, seed)
        return float(model.beta[column] / find_standardiser(spec, resample, model, seed).sd)

    draws = (redraw.units(rng) for _ in range(spec.draws))
    from_sums = _from_cluster_sums(spec, arrays, groups, target, draws)

    def effect_size() -> float:
        drawn, value = next(from_sums)
        return in_full(drawn) if np.isnan(value) else value

    values, of_failures = repeat("bootstrap draws", spec.draws, effect_size)
    return values, of_failures + remarks


def _from_cluster_sums(
    spec: Spec, arrays: Arrays, groups: Codes | None, target: int, draws: Iterator[Codes]
) -> Iterator[tuple[Codes, float]]:
    """Each draw with its effect size, found many at a time; or with NaN where it needs a fit to its rows."""
    if groups is None or not _is_the_usual_model(spec, arrays, groups):
        yield from ((drawn, np.nan) for drawn in draws)
        return
    adjusted, empty = (
        ClusterSums(arrays.y, x, groups, reml=spec.fit == "reml") for x in (arrays.x, arrays.keeping().x)
    )
    while batch := list(islice(draws, DRAWS_AT_ONCE)):
        times = np.array([np.bincount(drawn, minlength=len(drawn)) for drawn in batch], dtype=float)
        model, for_sd = adjusted.refit(times), empty.refit(times)
        values = model.beta[:, target] / np.sqrt(for_sd.between + for_sd.residual)
        yield from zip(batch, np.where(model.sound & for_sd.sound, values, np.nan).tolist(), strict=True)


def _is_the_usual_model(spec: Spec, arrays: Arrays, groups: Codes) -> bool:
    """A linear model with one random intercept, for the groups that are redrawn, over the empty model's SD."""
    has_variance_components = spec.declaration.linear and not spec.bayesian and len(spec.levels) == 1
    has_more = spec.slope or spec.arm_variances or spec.delivery or spec.interact
    if not has_variance_components or has_more or spec.effect_sd != "empty_model":
        return False
    is_small = (groups.max() + 1) * arrays.x.shape[1] ** 2 < MOST_SUMS
    return bool(is_small) and np.array_equal(arrays.levels.all[0], groups)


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


class Redrawing:
    """Whole `groups`, drawn within arm where each is in one; or else pupils within arm and (unless small) site."""

    def __init__(self, arrays: Arrays, groups: Codes | None) -> None:
        self.arrays = arrays
        self.pools = _pools_of_pupils(arrays) if groups is None else _pools_of_groups(arrays, groups)
        self.units_by_pool, self.pool_sizes = np.argsort(self.pools, kind="stable"), np.bincount(self.pools)
        self.pool_starts = np.cumsum(self.pool_sizes) - self.pool_sizes
        units = np.arange(len(arrays.y)) if groups is None else groups
        self.rows_by_unit, self.unit_sizes = np.argsort(units, kind="stable"), np.bincount(units)
        self.unit_starts = np.cumsum(self.unit_sizes) - self.unit_sizes
        self.copies = None if groups is None else _Copies(arrays, groups)

    def units(self, rng: np.random.Generator) -> Codes:
        """A replacement for each unit."""
        return self.units_by_pool[self.pool_starts[self.pools] + rng.integers(self.pool_sizes[self.pools])]

    def rows_of(self, drawn: Codes) -> Arrays:
        sizes = self.unit_sizes[drawn]
        copy = np.repeat(np.arange(len(drawn)), sizes)  # which draw each new row belongs to
        place_in_unit = np.arange(len(copy)) - (np.cumsum(sizes) - sizes)[copy]
        rows = self.rows_by_unit[self.unit_starts[drawn][copy] + place_in_unit]
        return self.arrays.take(rows) if self.copies is None else self.copies.take(rows, copy)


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
