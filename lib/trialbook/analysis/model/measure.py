"""A fitted coefficient, with whatever its scale needs to express it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.results.estimates import Coefficient
from trialbook.stats.solving import Risks
from trialbook.stats.types import Bools, FitError, Floats

from .arrays import ARM, Arrays, blamed
from .fit import Fit, Seed
from .products import everyone_in_each_arm
from .standardise import Standardiser, find_standardiser
from .terms import fit_with_terms, terms_of


@dataclass(frozen=True, kw_only=True)
class Measurement:
    arrays: Arrays
    fit: Fit
    column: int
    estimate: float
    se: float
    df: float
    standardiser: Standardiser | None  # on the `difference` and `log` scales
    risks: Risks | None  # on the `risk` and `odds` scales, for the arm's own coefficient
    log_means: tuple[float, float] | None  # the same for the `log` and `ratio` scales: the arm's, then the other's
    draws: Floats | None  # of the coefficient, from a Bayesian model
    terms: tuple[Coefficient, ...]


def measure(spec: Spec, arrays: Arrays, seed: Seed, columns: Sequence[int] = (ARM,)) -> list[Measurement]:
    try:
        model = fit_with_terms(spec, arrays, seed, columns)
    except FitError as error:
        raise blamed(error, arrays) from error

    standardiser = risks = log_means = None
    match spec.scale:
        case "difference":
            standardiser = find_standardiser(spec, arrays, model, seed)
        case "log":
            standardiser = find_standardiser(spec, arrays, model, seed)
            log_means = _mean_predictions(arrays, model)
        case "risk" | "odds":
            if ARM in columns:
                risks = risks_among(spec, arrays, model, np.ones(len(arrays.y), dtype=bool))
        case "ratio":
            # With products of the arm, the coefficient is not the ratio of these.
            log_means = None if spec.interact else _log_mean_rates(arrays, model)
        case _:
            assert_never(spec.scale)

    measurements, terms = [], terms_of(arrays, model)
    if spec.declaration.own:  # it gives no other coefficient, and so no arm's adjusted mean
        terms, log_means = (), None
    for column in columns:
        estimate, se, df = model.coefficient(column)
        measurements.append(
            Measurement(
                arrays=arrays,
                fit=model,
                column=column,
                estimate=estimate,
                se=se,
                df=df,
                standardiser=standardiser,
                risks=risks if column == ARM else None,
                log_means=log_means if column == ARM else None,
                draws=model.posterior.beta[..., column].ravel() if model.posterior else None,
                terms=terms,
            )
        )
    return measurements


def _mean_predictions(arrays: Arrays, model: Fit) -> tuple[float, float]:
    arm, versus = (float(arrays.mean(x) @ model.beta) for x in everyone_in_each_arm(arrays))
    return arm, versus


def _log_mean_rates(arrays: Arrays, model: Fit) -> tuple[float, float]:
    """For one unit of any exposure, averaged over the sample and over the normal intercepts."""
    arm, versus = (np.log(arrays.mean(np.exp(x @ model.beta))) for x in everyone_in_each_arm(arrays))
    return float(arm + sum(model.between) / 2), float(versus + sum(model.between) / 2)


def risks_among(spec: Spec, arrays: Arrays, model: Fit, rows: Bools) -> Risks | None:
    """Those of these rows, if the scale has risks."""
    if spec.scale not in ("risk", "odds") or spec.declaration.own:
        return None
    x_arm, x_versus = (x[rows] for x in everyone_in_each_arm(arrays))
    if spec.scale == "odds":
        assert model.risks is not None, "a model on the odds scale must give its risks"
        return model.risks(x_arm, x_versus)
    weights = None if arrays.weights is None else arrays.weights[rows]
    return _linear_risks(model, *(np.average(x, axis=0, weights=weights) for x in (x_arm, x_versus)))


def _linear_risks(model: Fit, mean_arm: Floats, mean_versus: Floats) -> Risks:
    assert model.inference is not None
    covariance, gap = model.inference.covariance, mean_arm - mean_versus
    arm, versus = float(mean_arm @ model.beta), float(mean_versus @ model.beta)
    ratio = log_se = np.nan
    if min(arm, versus) > 1e-12:  # a linear model's risks can fall to zero or below
        gradient = mean_arm / arm - mean_versus / versus
        ratio, log_se = arm / versus, float(np.sqrt(gradient @ covariance @ gradient))
    return Risks(
        arm=arm,
        versus=versus,
        difference=arm - versus,
        difference_se=float(np.sqrt(gap @ covariance @ gap)),
        ratio=ratio,
        log_ratio_se=log_se,
    )
