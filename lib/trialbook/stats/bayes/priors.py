"""Priors, and the standard units that make them and the samplers free of the data's units."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from trialbook.stats.types import FitError, Floats

_COEFFICIENT_SCALE = {"weak": 2.5, "diffuse": 100.0}
_SD_SCALE = {"weak": 1.0, "diffuse": 100.0}


@dataclass(frozen=True)
class Priors:
    """`coefficient_scale` is in sd(y)/sd(x) and `sd_scale` in sd(y); `kind` supplies whichever is not given.

    `coefficients` gives columns of x a normal prior of their own: its mean and SD, in the data's units.
    """

    kind: Literal["weak", "diffuse"] = "weak"
    coefficient_scale: float | None = None
    sd_scale: float | None = None
    coefficients: Mapping[int, tuple[float, float]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        scales = [self.coefficient_spread, self.sd_spread, *(sd for _, sd in self.coefficients.values())]
        if not all(0 < scale < math.inf for scale in scales):
            raise FitError("the scale of a prior must be a positive number")
        if not all(math.isfinite(mean) for mean, _ in self.coefficients.values()):
            raise FitError("the mean of a prior must be a finite number")

    @property
    def coefficient_spread(self) -> float:
        return _COEFFICIENT_SCALE[self.kind] if self.coefficient_scale is None else self.coefficient_scale

    @property
    def sd_spread(self) -> float:
        return _SD_SCALE[self.kind] if self.sd_scale is None else self.sd_scale

    @property
    def intercept_spread(self) -> float:
        """A sceptical prior on the slopes says nothing about the outcome's mean."""
        return max(self.coefficient_spread, _COEFFICIENT_SCALE[self.kind])

    @property
    def relative(self) -> bool:
        """Whether the levels' SDs are scaled by the residual SD, as under rstanarm's default `decov` prior."""
        return self.kind == "weak" and self.sd_scale is None


@dataclass(frozen=True)
class Standardised:
    """y and x centred and scaled to SD 1. Their coefficients b have a normal prior, and beta = offset + back b."""

    y: Floats
    x: Floats
    scale: float
    offset: Floats
    back: Floats
    prior_mean: Floats
    prior_precision: Floats

    def beta(self, standard: Floats) -> Floats:
        return self.offset + standard @ self.back.T


def standardise(y: Floats, x: Floats, priors: Priors) -> Standardised:
    """Put one outcome's regression, and the prior on its coefficients, in standard units."""
    n, p = x.shape
    if not (np.isfinite(y).all() and np.isfinite(x).all()):
        raise FitError("the outcome or a predictor has a missing or infinite value")
    if n <= p:
        raise FitError("there are too few rows for the coefficients")
    if np.ptp(y) == 0:
        raise FitError("the outcome does not vary")
    if constant := tuple(j for j in range(1, p) if np.ptp(x[:, j]) == 0):
        raise FitError("a predictor does not vary", constant)
    if unknown := [column for column in priors.coefficients if not 0 <= column < p]:
        raise FitError(f"a prior is given for column {unknown[0]}, which the model does not have")

    scale, centres, spreads = float(y.std(ddof=1)), x.mean(axis=0), x.std(axis=0, ddof=1)
    centres[0], spreads[0] = 0.0, 1.0
    offset, back = np.zeros(p), np.diag(scale / spreads)
    offset[0] = y.mean()
    back[0] -= scale * centres / spreads

    # Row j of `rows @ b - targets` is standard normal under the prior.
    rows, targets = np.eye(p) / priors.coefficient_spread, np.zeros(p)
    rows[0, 0] = 1 / priors.intercept_spread
    for column, (mean, sd) in priors.coefficients.items():
        rows[column], targets[column] = back[column] / sd, (mean - offset[column]) / sd
    prior_mean = np.linalg.solve(rows, targets).astype(float)
    return Standardised(
        (y - offset[0]) / scale, (x - centres) / spreads, scale, offset, back, prior_mean, rows.T @ rows
    )
