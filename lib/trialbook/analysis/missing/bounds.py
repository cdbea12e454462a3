"""Lee bounds, from comparisons within the sites and strata in which the arms were allocated."""

from __future__ import annotations

import numpy as np

from trialbook.analysis.model.sample import main_ledger
from trialbook.analysis.model.unrecorded import unrecorded
from trialbook.analysis.randomisation import randomisation_of
from trialbook.analysis.study import Pair, Study, group_codes
from trialbook.results.missing import LeeBounds
from trialbook.stats.trimming import lee_bounds_within


def _blocks(study: Study, pair: Pair) -> tuple[str, ...]:
    """Where every block allocated the same share, bounds that ignore the blocks are still valid, only wider."""
    randomisation, missing = randomisation_of(study, pair), study.plan.missing
    when = (missing and missing.bounds_within) or study.plan.defaults.bounds_within
    return randomisation.blocks if when == "always" or randomisation.shares_differ_by else ()


def lee_bounds(study: Study, pair: Pair, sd: float | None) -> LeeBounds:
    """Trim the arm with the higher response rate by its excess, from the top and then the bottom (Lee, 2009)."""
    ledger = main_ledger(study)
    pupils = ledger.rows(ledger.retained & study.in_pair(ledger.table, pair))
    within = tuple(name for name in _blocks(study, pair) if pupils[name].nunique() > 1)
    in_arm = study.in_arm(pupils, pair[0])
    # Those who have no row gave no outcome. Their blocks are not known, so they are spread evenly over the arm.
    with_a_row = [
        rows.sum() / (rows.sum() + unrecorded(study, arm).pupils)
        for arm, rows in zip(pair, (in_arm, ~in_arm), strict=True)
    ]
    outcome = pupils[study.main.outcome].to_numpy(dtype=float)
    bounds = lee_bounds_within(outcome, in_arm, group_codes(pupils, *within), (with_a_row[0], with_a_row[1]))

    row = LeeBounds(arm=pair[0], versus=pair[1], within=within)
    if bounds is None:
        return row
    row = row.changed(
        trimmed_arm=pair[int(np.argmax(bounds.trimmed))],
        trimmed_share=max(bounds.trimmed),
        other_trimmed_share=min(bounds.trimmed),
        low=bounds.low,
        high=bounds.high,
    )
    if sd and study.main.transform == "none" and not study.main.weights:  # otherwise the SD is not that of these scores
        return row.changed(effect_low=bounds.low / sd, effect_high=bounds.high / sd)
    return row
