"""A fitted coefficient, with whatever its scale needs to express it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import assert_never

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.stats.solving import Risks
from trialbook.stats.types import FitError, Floats

from .arrays import ARM, Arrays, blamed
from .fit import Fit, Seed, fit
from .standardise import Standardiser, find_standardiser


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


def measure(spec: Spec, arrays: Arrays, seed: Seed, columns: Sequence[int] = (ARM,)) -> list[Measurement]:
    try:
        model = fit(spec, arrays, seed, columns)
    except FitError as error:
        raise blamed(error, arrays) from error

    standardiser = find_risks = log_means = None
    match spec.scale:
        case "difference":
            standardiser = find_standardiser(spec, arrays, model, seed)
        case "log":
            standardiser = find_standardiser(spec, arrays, model, seed)
            log_means = _mean_predictions(arrays, model)
        case "risk":
            find_risks = _linear_risks
        case "odds":
            find_risks = _fitted_risks
        case "ratio":
            pass  # the coefficient is enough
        case _:
            assert_never(spec.scale)

    measurements = []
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
                risks=find_risks(arrays, model) if find_risks and column == ARM else None,
                log_means=log_means if column == ARM else None,
                draws=model.posterior.beta[..., column].ravel() if model.posterior else None,
            )
        )
    return measurements


def _everyone_in_each_arm(arrays: Arrays) -> tuple[Floats, Floats]:
    """The design matrix with everyone in the arm compared, and with everyone in the other."""
    x_versus = arrays.x * [term.role != "arm" for term in arrays.terms]
    x_arm = x_versus.copy()
    x_arm[:, ARM] = 1
    return x_arm, x_versus


def _mean_predictions(arrays: Arrays, model: Fit) -> tuple[float, float]:
    arm, versus = (float(x.mean(axis=0) @ model.beta) for x in _everyone_in_each_arm(arrays))
    return arm, versus


def _fitted_risks(arrays: Arrays, model: Fit) -> Risks:
    assert model.risks is not None, "a model on the odds scale must give its risks"
    return model.risks(*_everyone_in_each_arm(arrays))


def _linear_risks(arrays: Arrays, model: Fit) -> Risks:
    assert model.inference is not None
    covariance = model.inference.covariance
    mean_arm, mean_versus = (x.mean(axis=0) for x in _everyone_in_each_arm(arrays))
    arm, versus = float(mean_arm @ model.beta), float(mean_versus @ model.beta)
    ratio = log_se = np.nan
    if min(arm, versus) > 1e-12:  # a linear model's risks can fall to zero or below
        gradient = mean_arm / arm - mean_versus / versus
        ratio, log_se = arm / versus, float(np.sqrt(gradient @ covariance @ gradient))
    return Risks(
        arm=arm,
        versus=versus,
        difference=arm - versus,
        difference_se=float(np.sqrt(covariance[ARM, ARM])),
        ratio=ratio,
        log_ratio_se=log_se,
    )
