"""Matched pairs, or other small blocks of pupils, in the models of the missing data."""

from __future__ import annotations

from trialbook.analysis.study import Study, complete, group_codes
from trialbook.plan.spec import missing_levels
from trialbook.stats.groups import constant_within

MOST_COEFFICIENTS = 250  # with more, a fit takes minutes and each coefficient rests on a few pupils
# With a coefficient for every few pupils, the priors on them shrink the residual variance: with pairs, by about half.
FEWEST_PUPILS_EACH = 5


def numerous_blocks(study: Study) -> str | None:
    """A stratum that has too many categories for a coefficient each, and can be the innermost level instead."""
    pupils, levels = study.randomised, missing_levels(study.plan)
    if len(levels) > 1:
        return None
    for name in study.plan.design.strata:
        if name in levels or name not in study.main.adjusters or not complete(pupils, name, *levels).all():
            continue
        blocks = group_codes(pupils, name)
        too_many = blocks.max() + 1 > min(MOST_COEFFICIENTS, len(pupils) / FEWEST_PUPILS_EACH)
        if too_many and constant_within(group_codes(pupils, *levels), blocks):
            return name
    return None
