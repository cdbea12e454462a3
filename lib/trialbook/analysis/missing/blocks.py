"""Hundreds of matched pairs, or other small blocks of pupils, in the models of the missing data."""

from __future__ import annotations

from trialbook.analysis.study import Study, complete, group_codes
from trialbook.plan.spec import missing_levels
from trialbook.stats.groups import constant_within

MOST_COEFFICIENTS = 250  # with more, a fit takes minutes and each coefficient rests on a few pupils


def numerous_blocks(study: Study) -> str | None:
    """A stratum that has too many categories for a coefficient each, and can be the innermost level instead."""
    pupils, levels = study.randomised, missing_levels(study.plan)
    if len(levels) > 1:
        return None
    for name in study.plan.design.strata:
        if name in levels or name not in study.main.adjusters or not complete(pupils, name, *levels).all():
            continue
        blocks = group_codes(pupils, name)
        if blocks.max() >= MOST_COEFFICIENTS and constant_within(group_codes(pupils, *levels), blocks):
            return name
    return None
