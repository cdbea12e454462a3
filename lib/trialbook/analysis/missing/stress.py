"""How wrong "missing at random" would have to be to change the conclusion."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import assert_never

import numpy as np

from trialbook import context
from trialbook.analysis.model.arrays import ARM
from trialbook.analysis.model.failure import NoResult, cause_of
from trialbook.analysis.model.fit import fit
from trialbook.analysis.model.sample import take_sample
from trialbook.analysis.model.standardise import find_standardiser
from trialbook.analysis.randomisation import model_for
from trialbook.analysis.study import Pair, Study
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.missing import Shift, TippingPoint
from trialbook.stats.intervals import interval
from trialbook.stats.pooling import pool
from trialbook.stats.types import FitError

from .imputation import Imputed

WIDEST_SHIFT = 5.0  # SDs: nobody would believe more
SIZE, LOW, HIGH = range(3)

# From a shift in SDs to the pooled effect size and its limits.
Shifted = Callable[[float], tuple[float, float, float]]


def tipping_point(study: Study, imputed: Imputed, pair: Pair) -> TippingPoint:
    """Add delta SDs to the imputed outcomes of the first arm alone, and pool again."""
    context.progress("tipping point")
    row = TippingPoint(arm=pair[0], versus=pair[1])
    try:
        _require_an_sd(study.main)
        shifted = _shifted_analysis(study, imputed, pair)
        grid = _grid(shifted)
        shifts = []
        for delta in grid:
            size, low, high = shifted(delta)
            shifts.append(Shift(delta=delta, effect_size=size, effect_low=low, effect_high=high))
        return row.changed(
            shifts=shifts,
            interval_delta=_least_shift_to_zero(shifted, grid, LOW, HIGH),
            zero_delta=_least_shift_to_zero(shifted, grid, SIZE),
        )
    except FitError as error:
        return row.changed(cause=cause_of(error))


def _require_an_sd(spec: Spec) -> None:
    match spec.scale:
        case "difference" | "log":
            return
        case "risk" | "odds":
            raise NoResult(notes.NO_SHIFT_FOR_BINARY())
        case "ratio":
            raise NoResult(notes.NO_SHIFT_FOR_RATIO())
        case _:
            assert_never(spec.scale)


def _shifted_analysis(study: Study, imputed: Imputed, pair: Pair) -> Shifted:
    spec, seed = model_for(study, pair, study.plan.primary).classical(), study.seed("tipping point")
    pupils = study.data.tables["pupils"]
    lacks_outcome = pupils[spec.outcome].isna().to_numpy() & study.in_arm(pupils, pair[0])
    data_sets, are_moved = [], []
    for m, table in enumerate(imputed.tables(study)):
        sample = take_sample(study, spec, pair, table=table)
        data_sets.append(imputed.arrays(study, spec, sample, m))
        are_moved.append(lacks_outcome[sample.frame.index.to_numpy()])
    if not any(is_moved.any() for is_moved in are_moved):
        raise NoResult(notes.NOBODY_TO_SHIFT())
    sd = float(np.sqrt(np.mean([find_standardiser(spec, arrays, None, seed).sd ** 2 for arrays in data_sets])))

    @cache
    def shifted(delta: float) -> tuple[float, float, float]:
        moved = (
            replace(arrays, y=arrays.y + delta * sd * is_moved)
            for arrays, is_moved in zip(data_sets, are_moved, strict=True)
        )
        values, ses, dfs = np.array([fit(spec, arrays, seed, [ARM]).coefficient(ARM) for arrays in moved]).T
        pooled = pool(values, ses**2, float(dfs.mean()))
        low, high = interval(pooled.estimate, pooled.se, pooled.df)
        return pooled.estimate / sd, low / sd, high / sd

    return shifted


def _grid(shifted: Shifted) -> list[float]:
    """Nine shifts, which go far enough each way for either limit to reach zero."""
    slope = shifted(1.0)[SIZE] - shifted(0.0)[SIZE]
    furthest_from_zero = max(map(abs, shifted(0.0)))
    quarters = np.ceil(4 * 1.25 * furthest_from_zero / max(abs(slope), 1e-9))
    reach = min(WIDEST_SHIFT, quarters / 4)
    return [float(delta) for delta in np.linspace(-reach, reach, 9)]


def _least_shift_to_zero(shifted: Shifted, grid: list[float], *parts: int) -> float | None:
    """The shift nearest zero at which one of these parts of the result changes sign."""
    from scipy.optimize import brentq

    def root(part: int, left: float, right: float) -> float:
        return float(brentq(lambda delta: shifted(delta)[part], left, right, xtol=1e-3))

    roots = []
    for part in parts:
        for left, right in pairwise(grid):
            if shifted(left)[part] * shifted(right)[part] <= 0:
                roots.append(root(part, left, right))
    return min(roots, key=abs, default=None)
