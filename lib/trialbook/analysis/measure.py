"""A fitted coefficient, with the SD or the risks that will express it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.stats.logistic import Risks, marginal_risks
from trialbook.stats.types import FitError, Floats

from .arrays import ARM, Arrays
from .fit import Fit, Seed, fit
from .standardise import Standardiser, standardiser


@dataclass(frozen=True)
class Measurement:
    """One coefficient of a fitted model, with what is needed to express it."""

    arrays: Arrays
    fit: Fit
    column: int
    estimate: float
    se: float
    df: float
    scale: Standardiser | None  # continuous outcomes
    risks: Risks | None  # binary outcomes
    draws: Floats | None  # of the coefficient, from a Bayesian model


def measure(spec: Spec, arrays: Arrays, seed: Seed, columns: Sequence[int] = (ARM,)) -> list[Measurement]:
    try:
        model = fit(spec, arrays, seed, columns)
    except FitError as error:
        raise FitError(arrays.blame(error)) from error
    scale = None if spec.binary else standardiser(spec, arrays, model, seed)
    return [
        Measurement(
            arrays,
            model,
            column,
            *model.coefficient(column),
            scale,
            risks=_risks(spec, arrays, model) if spec.binary and column == ARM else None,
            draws=model.posterior.beta[..., column].ravel() if model.posterior else None,
        )
        for column in columns
    ]


def _risks(spec: Spec, arrays: Arrays, model: Fit) -> Risks:
    """Risks with everyone in one arm and then in the other."""
    assert model.inference is not None
    x_versus = arrays.x * [term.role != "arm" for term in arrays.terms]
    x_arm = x_versus.copy()
    x_arm[:, ARM] = 1
    covariance = model.inference.covariance
    if model.logit:
        return marginal_risks(model.logit, x_arm, x_versus, None if spec.inference == "normal" else covariance)
    means = [x.mean(axis=0) for x in (x_arm, x_versus)]
    arm, versus = (float(mean @ model.beta) for mean in means)
    ratio = log_se = np.nan
    if min(arm, versus) > 1e-12:  # a linear model's risks can fall to zero or below
        gradient = means[0] / arm - means[1] / versus
        ratio, log_se = arm / versus, float(np.sqrt(gradient @ covariance @ gradient))
    return Risks(
        arm=arm,
        versus=versus,
        difference=arm - versus,
        difference_se=float(np.sqrt(covariance[ARM, ARM])),
        ratio=ratio,
        log_ratio_se=log_se,
    )
