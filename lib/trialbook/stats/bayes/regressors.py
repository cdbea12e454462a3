"""The predictors and coefficient priors of a Gibbs sampler whose chains run side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from trialbook.stats.groups import Groups
from trialbook.stats.types import Codes, Floats


class Regressors:
    """Columns `fixed` (q, n) that all chains share, then any that differ between chains because they hold imputations.

    `gram` (..., p, p) and each level's `sums` (..., p, groups) have a leading axis of chains only in the second case.
    """

    def __init__(self, fixed: Floats, groups: Sequence[Groups]) -> None:
        self.groups = groups
        self._fixed = np.ascontiguousarray(fixed)
        self._varying: Floats | None = None
        self.gram = self._fixed_gram = fixed @ fixed.T
        self.sums = self._fixed_sums = [level.sum(fixed) for level in groups]

    def vary(self, varying: Floats) -> None:
        """Set the (chains, r, n) columns that differ between chains."""
        chains, r, _ = varying.shape
        q = len(self._fixed)
        self._varying = varying
        self.gram = np.empty((chains, q + r, q + r))
        self.gram[:, :q, :q] = self._fixed_gram
        self.gram[:, q:] = self.cross(varying)
        self.gram[:, :q, q:] = self.gram[:, q:, :q].mT
        self.sums = [
            np.concatenate([np.broadcast_to(sums, (chains, *sums.shape)), level.sum(varying)], axis=1)
            for level, sums in zip(self.groups, self._fixed_sums, strict=True)
        ]

    def cross(self, values: Floats) -> Floats:
        """(chains, k, n) to its products with the columns, (chains, k, p)."""
        fixed = (values.reshape(-1, values.shape[-1]) @ self._fixed.T).reshape(*values.shape[:2], -1)
        return fixed if self._varying is None else np.concatenate([fixed, values @ self._varying.mT], axis=2)

    def predict(self, coefficients: Floats) -> Floats:
        """(chains, k, p) to (chains, k, n)."""
        q = len(self._fixed)
        fitted = (coefficients[..., :q].reshape(-1, q) @ self._fixed).reshape(*coefficients.shape[:2], -1)
        if self._varying is not None:
            fitted += coefficients[..., q:] @ self._varying
        return fitted


def _draw_normal(precision: Floats, shift: Floats, rng: np.random.Generator) -> Floats:
    """Normal vectors with this precision and mean precision^-1 shift."""
    noise = np.linalg.cholesky(precision) @ rng.standard_normal((*shift.shape, 1))
    return np.linalg.solve(precision, shift[..., None] + noise)[..., 0].astype(float, copy=False)


@dataclass(frozen=True)
class ScaledPrior:
    """Every outcome has every column, whose coefficients have the residual covariance over `precisions` (p,).

    Outcomes rotated to be independent then have independent coefficients, so many outcomes cost little.
    """

    precisions: Floats

    def draw(self, grams: Floats, crosses: Floats, turn: Floats, back: Floats, rng: np.random.Generator) -> Floats:
        """Coefficients (chains, k, p), from the cross-products of each outcome as rotated by `turn`."""
        return back @ _draw_normal(grams + np.diag(self.precisions), crosses, rng)

    def squares(self, coefficients: Floats) -> tuple[Floats | float, int]:
        """What the coefficients add to the residual cross-products and their count."""
        return (coefficients * self.precisions) @ coefficients.mT, len(self.precisions)


@dataclass(frozen=True)
class NormalPrior:
    """Coefficient i is that of `columns[i]` for `outcomes[i]`, and together they are normal. The rest are zero."""

    outcomes: Codes
    columns: Codes
    mean: Floats
    precision: Floats

    def draw(self, grams: Floats, crosses: Floats, turn: Floats, back: Floats, rng: np.random.Generator) -> Floats:
        loadings = turn[..., self.outcomes]
        blocks = grams[..., self.columns[:, None], self.columns] * loadings[..., None] * loadings[..., None, :]
        shift = (loadings * crosses[..., self.columns]).sum(axis=1) + self.precision @ self.mean
        coefficients = np.zeros_like(crosses)
        coefficients[:, self.outcomes, self.columns] = _draw_normal(blocks.sum(axis=1) + self.precision, shift, rng)
        return coefficients

    def squares(self, coefficients: Floats) -> tuple[Floats | float, int]:
        return 0.0, 0
