"""The placebo test: does this model's 95% interval hold the truth 95 times in 100, on this trial's own data?

The estimated effect is taken out of the outcome and the arms are allocated again as the trial allocated them. The
true effect of such an allocation is zero, so the share of intervals that cover zero is the method's coverage.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import special

from trialbook.analysis.study import Study
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.stats import intervals
from trialbook.stats.types import FitError, Floats

from .arrays import Arrays
from .express import seed_of
from .failure import NoResult, cause_of
from .fit import fit
from .reallocate import Fitted, reallocated
from .refits import full_rank, repeat

MOST_UNASKED = 1_000
FEWEST_UNASKED = 200  # fewer could not tell 90% from 95%
BUDGET = 1_000.0  # roughly milliseconds, for all the headline estimates together
SOUND_COVERAGE = 0.94  # on any one trial's data, a sound method can be a little short of 95%
BY_CHANCE = 0.005  # how seldom a sound method may be warned of


def with_placebo(study: Study, row: Estimate, fitted: Fitted, beta: Floats, column: int) -> Estimate:
    """The row with the coverage of the coefficient in `column`, if it is to have one. `beta` is from its fit."""
    spec, arrays = fitted.spec, fitted.arrays
    count = _unasked(study, row, arrays) if spec.placebo is None else spec.placebo
    if not count:
        return row
    try:
        if not spec.declaration.supports.permutations:
            raise NoResult(notes.TOO_SLOW_TO_REFIT())
        seed = seed_of(study, row, "placebo")
        stream = reallocated(study, replace(fitted, arrays=_without_the_effect(spec, arrays, beta)), seed)

        def covers_zero() -> float:
            drawn, place = full_rank(next(stream), column)
            low, high = intervals.interval(*fit(spec, drawn, seed, [place]).coefficient(place))
            return float(low <= 0 <= high)

        covered, remarks = repeat("placebo allocations", count, covers_zero)
    except FitError as error:
        return row if spec.placebo is None else row.noted(notes.NO_PLACEBO(cause_of(error)))
    coverage = float(covered.mean())
    if special.bdtr(covered.sum(), len(covered), SOUND_COVERAGE) < BY_CHANCE:
        remarks.append(notes.FAILS_PLACEBO(coverage=f"{coverage:.0%}"))
    return row.changed(placebo_coverage=coverage, placebo_allocations=len(covered)).noted(*remarks)


def _without_the_effect(spec: Spec, arrays: Arrays, beta: Floats) -> Arrays:
    """An effect cannot be subtracted from an event or a censored score. Left in, it is one more source of noise."""
    if not spec.declaration.linear:
        return arrays
    of_arm = np.array([term.arm == arrays.arms[1] and term.role != "share" for term in arrays.terms])
    return replace(arrays, y=arrays.y - arrays.x[:, of_arm] @ beta[of_arm])


def _unasked(study: Study, row: Estimate, arrays: Arrays) -> int:
    """As many as fit the budget, by the model's size alone, so that every machine gives the same results."""
    plan, comparisons = study.plan, study.data.comparisons
    is_headline = row.kind == "main" and row.outcome in plan.primaries and (row.arm, row.versus) in comparisons
    if not (plan.defaults.placebo and is_headline) or row.model.declaration.own:  # whose cost is not known
        return 0
    share = BUDGET / (len(plan.primaries) * len(comparisons))
    count = min(MOST_UNASKED, 100 * int(share / _cost_of_a_fit(row.model, arrays) / 100))
    return count if count >= FEWEST_UNASKED else 0


def _cost_of_a_fit(spec: Spec, arrays: Arrays) -> float:
    """In rough milliseconds: a fixed cost for the kind of model, and a pass over its design matrix."""
    rows, columns = arrays.x.shape
    cost = 1 + columns / 50 + rows * (columns + 2) / 40_000 + rows * columns**2 / 2e6
    if len(spec.levels) > 1 or spec.crossed:
        cost *= 3
    if spec.slope or spec.arm_variances:
        cost *= 10
    if not spec.declaration.linear:
        cost *= 12 if spec.levels else 2
    if spec.levels and spec.inference == "cr2":
        cost += (arrays.levels.all[0].max() + 1) / 4
    return float(cost)
