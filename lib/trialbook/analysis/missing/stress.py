"""How wrong "missing at random" would have to be to change the conclusion."""

from __future__ import annotations

from dataclasses import replace
from functools import cache
from itertools import pairwise

import numpy as np

from trialbook import context
from trialbook.analysis.arrays import ARM, make_arrays
from trialbook.analysis.fit import fit
from trialbook.analysis.sample import take_sample
from trialbook.analysis.standardise import standardiser
from trialbook.analysis.study import Pair, Study
from trialbook.results.missing import LeeBounds, Shift, TippingPoint
from trialbook.stats.intervals import interval
from trialbook.stats.pooling import pool
from trialbook.stats.trimming import trimmed_means
from trialbook.stats.types import FitError

from .imputation import Imputed

WIDEST_SHIFT = 5.0  # SDs: nobody would believe more


def tipping_point(study: Study, imputed: Imputed, pair: Pair) -> TippingPoint:
    """Add delta SDs to the imputed outcomes of the first arm alone, and pool again."""
    from scipy.optimize import brentq

    context.progress("tipping point")
    row = TippingPoint(arm=pair[0], versus=pair[1])
    spec, seed, pupils = study.main.classical(), study.seed("tipping point"), study.data.tables["pupils"]
    absent = pupils[spec.outcome].isna().to_numpy() & study.in_arm(pupils, pair[0])
    if spec.binary:
        return row.changed(failure="A shift in SDs does not apply to a binary outcome; see Lee bounds.")
    try:
        samples = [take_sample(study, spec, pair, table=table) for table in imputed.tables(pupils)]
        moved = absent[samples[0].frame.index.to_numpy()]
        if not moved.any():
            return row.changed(failure="Nobody in this arm lacks the outcome.")
        sets = [make_arrays(study, spec, sample) for sample in samples]
        sd = float(np.sqrt(np.mean([standardiser(spec, arrays, None, seed).sd ** 2 for arrays in sets])))

        @cache
        def at(delta: float) -> tuple[float, float, float]:
            fits = [fit(spec, replace(a, y=a.y + delta * sd * moved), seed, [ARM]).coefficient(ARM) for a in sets]
            values, ses, dfs = np.array(fits).T
            pooled = pool(values, ses**2, float(dfs.mean()))
            low, high = interval(pooled.estimate, pooled.se, pooled.df)
            return pooled.estimate / sd, low / sd, high / sd

        # Far enough each way for either limit to reach zero.
        slope = at(1.0)[0] - at(0.0)[0]
        reach = min(WIDEST_SHIFT, np.ceil(4 * 1.25 * max(map(abs, at(0.0))) / max(abs(slope), 1e-9)) / 4)
        grid = [float(delta) for delta in np.linspace(-reach, reach, 9)]

        def root(part: int, low: float, high: float) -> float:
            return float(brentq(lambda delta: at(delta)[part], low, high, xtol=1e-3))

        def nearest_zero(*parts: int) -> float | None:
            brackets = [(part, a, b) for part in parts for a, b in pairwise(grid) if at(a)[part] * at(b)[part] <= 0]
            return min((root(*bracket) for bracket in brackets), key=abs, default=None)

        shifts = tuple(
            Shift(delta=delta, effect_size=at(delta)[0], effect_low=at(delta)[1], effect_high=at(delta)[2])
            for delta in grid
        )
        return row.changed(shifts=shifts, interval_delta=nearest_zero(1, 2), zero_delta=nearest_zero(0))
    except FitError as error:
        return row.changed(failure=error.sentence)


def lee_bounds(study: Study, pair: Pair, sd: float | None) -> LeeBounds:
    """Trim the arm with the higher response rate by its excess, from the top and then the bottom (Lee, 2009)."""
    pupils = study.rows("pupils", study.main.population, study.main.where)
    outcomes = [pupils.loc[study.in_arm(pupils, arm), study.main.outcome] for arm in pair]
    rates = [float(values.notna().mean()) for values in outcomes]
    shares = [1 - min(rates) / rate for rate in rates]
    arm, versus = (
        trimmed_means(values.dropna().to_numpy(dtype=float), share)
        for values, share in zip(outcomes, shares, strict=True)
    )
    low, high = arm[0] - versus[1], arm[1] - versus[0]
    sizes = {"effect_low": low / sd, "effect_high": high / sd} if sd and study.main.transform == "none" else {}
    return LeeBounds(
        arm=pair[0],
        versus=pair[1],
        trimmed_arm=pair[int(np.argmax(shares))],
        trimmed_share=max(shares),
        low=low,
        high=high,
        **sizes,
    )
