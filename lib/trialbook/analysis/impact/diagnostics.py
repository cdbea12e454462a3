"""How well a main model's assumptions hold: QQ plots, and a Bayesian model's predictive check."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from trialbook.analysis.model.measure import Measurement
from trialbook.analysis.participants.describe import bin_edges
from trialbook.analysis.study import Study
from trialbook.results.estimates import Estimate, PredictiveCheck, Quantiles
from trialbook.stats import bayes
from trialbook.stats.mixed import predicted_effects
from trialbook.stats.types import Floats


def quantiles(row: Estimate, measurement: Measurement) -> Iterator[Quantiles]:
    """Standardised residuals and level effects at up to 99 probabilities, never one point for each pupil."""
    if not row.model.normal_residuals or row.model.bayesian:
        return
    for level, values in _residuals_by_level(row, measurement).items():
        points = min(99, len(values) // 2)
        if points >= 3 and values.std() > 0:
            probabilities = np.arange(1, points + 1) / (points + 1)
            observed = np.quantile((values - values.mean()) / values.std(ddof=1), probabilities)
            yield Quantiles(
                outcome=row.outcome,
                arm=row.arm,
                versus=row.versus,
                level=level,
                n=len(values),
                probabilities=probabilities.tolist(),
                expected=special.ndtri(probabilities).tolist(),
                observed=observed.tolist(),
            )


def _residuals_by_level(row: Estimate, measurement: Measurement) -> dict[str, Floats]:
    arrays, model = measurement.arrays, measurement.fit
    if model.mixed is None:
        return {"residual": arrays.residuals(model.beta)}
    residuals, effects = predicted_effects(model.mixed)
    return {"residual": residuals} | dict(zip(row.model.levels, effects, strict=True))


def predictive_check(study: Study, row: Estimate, measurement: Measurement) -> Iterator[PredictiveCheck]:
    arrays, posterior = measurement.arrays, measurement.fit.posterior
    if posterior is None:
        return
    seed = study.seed("predictive", row.outcome, row.arm, row.versus)
    replicates = bayes.replicate(posterior, arrays.y, arrays.x, arrays.levels, count=100, seed=seed)
    edges = bin_edges(arrays.y)
    low, high = np.quantile([np.histogram(values, edges)[0] for values in replicates], [0.05, 0.95], axis=0)
    yield PredictiveCheck(
        outcome=row.outcome,
        arm=row.arm,
        versus=row.versus,
        edges=edges.tolist(),
        counts=np.histogram(arrays.y, edges)[0].tolist(),
        low=low.tolist(),
        high=high.tolist(),
    )
