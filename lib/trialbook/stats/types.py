"""What the estimators share."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Codes = NDArray[np.intp]  # (n,) group numbers 0..G-1, each used at least once, rows in any order


class FitError(Exception):
    """The model cannot be estimated, or its fit did not converge. `columns` are the columns of x to blame."""

    def __init__(self, reason: str, columns: tuple[int, ...] = ()) -> None:
        super().__init__(reason, columns)
        self.reason = reason
        self.columns = columns

    def __str__(self) -> str:
        return self.reason


@dataclass(frozen=True)
class Levels:
    """Random intercepts. `nested` runs from the outermost level in; no inner code appears under two outer ones."""

    nested: tuple[Codes, ...] = ()
    crossed: tuple[Codes, ...] = ()

    @property
    def all(self) -> tuple[Codes, ...]:
        return self.nested + self.crossed


@dataclass(frozen=True)
class Convergence:
    """The optimiser's record. A fit that did not converge is a `FitError`, never a record."""

    method: str
    iterations: int
    gradient: float  # largest scaled gradient at the solution, over parameters that are off their bounds


@dataclass(frozen=True)
class Inference:
    """Coefficients (p,), their covariance (p, p), and the df of each column asked for (inf for a z test)."""

    beta: Floats
    covariance: Floats
    df: Mapping[int, float]


def information_criteria(log_likelihood: float, parameters: int, n: int) -> tuple[float, float]:
    """AIC and BIC."""
    return 2 * parameters - 2 * log_likelihood, math.log(n) * parameters - 2 * log_likelihood
