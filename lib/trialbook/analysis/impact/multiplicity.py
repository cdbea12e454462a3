"""The correction of the headline comparisons for multiple testing."""

from __future__ import annotations

import numpy as np

from trialbook.analysis.study import Study
from trialbook.results import notes
from trialbook.results.estimates import Adjusted, Estimate
from trialbook.stats import intervals


def with_multiplicity(study: Study, rows: list[Estimate]) -> list[Estimate]:
    """Correct the headline comparisons of the primary outcomes. One that has no p still counts as a test."""
    method = study.plan.design.multiplicity
    if method is None:
        return rows
    family = [
        i
        for i, row in enumerate(rows)
        if row.outcome in study.plan.primaries and (row.arm, row.versus) in study.data.comparisons
    ]
    p_values = np.array([1.0 if rows[i].p is None else rows[i].p for i in family])
    adjusted, levels = intervals.adjust(p_values, method)
    rows = list(rows)
    for i, p, level in zip(family, adjusted, levels, strict=True):
        row = rows[i]
        if row.p is not None and row.estimate is not None and row.se is not None:
            low, high = intervals.interval(row.estimate, row.se, row.df or np.inf, level)
            sizes = _widened(row, level)
            rows[i] = row.changed(adjusted=Adjusted(p=p, level=level, ci_low=low, ci_high=high, **sizes))
        elif row.posterior:
            rows[i] = row.noted(notes.BAYESIAN_UNCORRECTED())
    return rows


def _widened(row: Estimate, level: float) -> dict[str, float]:
    """The effect size's own 95% limits, moved out by the ratio of critical values."""
    if row.effect_size is None or row.effect_low is None or row.effect_high is None:
        return {}
    df = np.inf if row.model.effect_method == "hedges_2007" else row.df or np.inf
    ratio = intervals.critical_value(df, level) / intervals.critical_value(df)
    limits = {"effect_low": row.effect_low, "effect_high": row.effect_high}
    return {name: row.effect_size + ratio * (limit - row.effect_size) for name, limit in limits.items()}
