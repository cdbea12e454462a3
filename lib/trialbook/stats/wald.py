"""One test of several coefficients."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from trialbook.stats.types import FitError, Inference

_TOO_FEW_CLUSTERS = "there are too few clusters to test so many differences at once"


@dataclass(frozen=True)
class WaldTest:
    f: float
    numerator_df: float
    denominator_df: float
    p: float


def wald_test(inference: Inference, columns: Sequence[int], *, hotelling: bool) -> WaldTest:
    """F = b' V^-1 b / q, for q coefficients that are all zero under the null.

    The denominator's df d match the mean of F to that of the coefficients' own t^2 (Fai and Cornelius, 1996).
    `hotelling` allows for V's correlations being estimated too, as a sandwich's are: F is then scaled by
    (d - q + 1) / d, on d - q + 1 df (Tipton and Pustejovsky, 2015).
    """
    q, covariance = len(columns), inference.covariance[np.ix_(columns, columns)]
    ses = np.sqrt(covariance.diagonal())
    t, correlations = inference.beta[list(columns)] / ses, covariance / np.outer(ses, ses)
    if np.linalg.eigvalsh(correlations)[0] < 1e-10:
        raise FitError(_TOO_FEW_CLUSTERS)
    f = float(t @ np.linalg.solve(correlations, t)) / q

    dfs = np.array([inference.df[column] for column in columns])
    if np.isinf(dfs).all():
        return WaldTest(f, q, np.inf, float(special.chdtrc(q, q * f)))
    df = float(dfs.min()) if dfs.min() <= 2 else float(2 + 1 / np.mean(1 / (dfs - 2)))
    if hotelling:
        f, df = f * (df - q + 1) / df, df - q + 1
    if df <= 0:
        raise FitError(_TOO_FEW_CLUSTERS)
    return WaldTest(f, q, df, float(special.fdtrc(q, df, f)))
