"""Months' progress."""

from __future__ import annotations

import re
from bisect import bisect_right

from trialbook.plan.analyses import Outcome
from trialbook.plan.reporting import Bands
from trialbook.plan.schema import Plan
from trialbook.results.estimates import Estimate
from trialbook.results.rounding import rounded

_NOT_ATTAINMENT = re.compile(
    r"\b(absen(ce|t)|anxiety|attendance|attitude|behaviou?r|bmi|bullying|confidence|depression|engagement|enjoyment"
    r"|exclusion|ha?emoglobin|health|height|infection|motivation|sdq|self-(efficacy|esteem|regulation)|smoking"
    r"|suspension|weight|well-?being)s?\b",
    re.IGNORECASE,
)


def months(effect_size: float, bands: Bands) -> int:
    """Read from the effect size as printed. Negative values mirror positive ones."""
    count = bisect_right(bands.months, abs(float(rounded(effect_size, 2))))
    return count if effect_size > 0 else -count


def with_months(plan: Plan, row: Estimate) -> Estimate:
    """Months are for an effect size on attainment, and not for how one differs between groups."""
    outcome = plan.outcomes.get(row.outcome)  # a pre-test is not an outcome
    if outcome is None or row.effect_size is None or row.moderator or not _is_attainment(row.outcome, outcome):
        return row
    benefit = row.effect_size if outcome.higher_is_better else -row.effect_size
    return row.changed(months=months(benefit, plan.bands))


def _is_attainment(name: str, outcome: Outcome) -> bool:
    if outcome.attainment is not None:
        return outcome.attainment
    is_something_else = _NOT_ATTAINMENT.search(outcome.label or name.replace("_", " "))
    return outcome.table == "pupils" and outcome.higher_is_better and not is_something_else
