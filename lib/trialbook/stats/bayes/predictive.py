"""Predictions for the pupils in the sample: leave-one-out fit, and replicated outcomes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trialbook.stats.bayes.marginal import Marginal
from trialbook.stats.bayes.priors import Priors, standardise
from trialbook.stats.bayes.sampler import Posterior
from trialbook.stats.bayes.smoothing import log_sum_exp, smoothed
from trialbook.stats.types import FitError, Floats, Levels

_LOO_DRAWS = 4000
_LOO_ROWS = 64
_EFFECT_CELLS = 25_000_000
_HIGH_K = 0.7


@dataclass(frozen=True)
class Loo:
    """`pointwise` is each row's elpd; `high_k` counts the rows whose Pareto k is above 0.7."""

    elpd: float
    se: float
    p_loo: float
    pointwise: Floats
    high_k: int
    max_k: float


class _Predictor:
    """Chosen draws of a posterior, completed by a draw of the random effects, in standard units."""

    def __init__(
        self, posterior: Posterior, y: Floats, x: Floats, levels: Levels, count: int, rng: np.random.Generator
    ) -> None:
        if posterior.beta.shape[2] != x.shape[1] or posterior.variances.shape[2] != len(levels.all):
            raise FitError("the posterior is not of this model")
        self.data = standardise(y, x, Priors())  # given the coefficients, their prior plays no part
        total = posterior.residual.size
        chosen = np.divmod(np.arange(count) * total // count, posterior.residual.shape[1])
        sds = np.sqrt(np.column_stack([posterior.variances[chosen], posterior.residual[chosen]])) / self.data.scale
        self.sd = sds[:, -1]
        gaps = (posterior.beta[chosen] - self.data.offset).T
        self._coefficients = np.linalg.solve(self.data.back, gaps).astype(float, copy=False)
        effects = Marginal(self.data, levels).effects(sds, self._coefficients.T, rng)
        self._effects = [(codes, effect.T.copy()) for codes, effect in zip(levels.all, effects, strict=True)]

    def means(self, rows: slice) -> Floats:
        """(rows, draws)."""
        means: Floats = self.data.x[rows] @ self._coefficients
        for codes, effect in self._effects:
            means += effect[codes[rows]]
        return means


def loo(posterior: Posterior, y: Floats, x: Floats, levels: Levels, *, seed: np.random.SeedSequence) -> Loo:
    """Leave-one-pupil-out fit by Pareto-smoothed importance sampling (Vehtari, Gelman and Gabry, 2017).

    The likelihood is conditional on the random effects, as rstanarm's. At most 4,000 evenly spaced draws are used.
    """
    affordable = max(1000, _EFFECT_CELLS // (1 + sum(int(codes.max()) + 1 for codes in levels.all)))
    count = min(posterior.residual.size, _LOO_DRAWS, affordable)
    if count < 100:
        raise FitError("leave-one-out fit needs at least 100 draws")
    predictor = _Predictor(posterior, y, x, levels, count, np.random.default_rng(seed))
    constant = np.log(predictor.sd * predictor.data.scale) + 0.5 * np.log(2 * np.pi)
    pointwise, fitted, k = np.empty((3, len(y)))
    for start in range(0, len(y), _LOO_ROWS):
        rows = slice(start, start + _LOO_ROWS)
        log_likelihood = -0.5 * ((predictor.data.y[rows, None] - predictor.means(rows)) / predictor.sd) ** 2 - constant
        log_weights, k[rows] = smoothed(-log_likelihood)
        pointwise[rows] = log_sum_exp(log_weights + log_likelihood)
        fitted[rows] = log_sum_exp(log_likelihood) - np.log(count)
    return Loo(
        elpd=float(pointwise.sum()),
        se=float(np.sqrt(len(y) * pointwise.var(ddof=1))),
        p_loo=float((fitted - pointwise).sum()),
        pointwise=pointwise,
        high_k=int((k > _HIGH_K).sum()),
        max_k=float(k.max()),
    )


def replicate(
    posterior: Posterior, y: Floats, x: Floats, levels: Levels, *, count: int, seed: np.random.SeedSequence
) -> Floats:
    """(count, n): outcomes drawn afresh for the same pupils in the same clusters."""
    if count < 1:
        raise FitError("a predictive check needs at least one replicate")
    rng = np.random.default_rng(seed)
    predictor = _Predictor(posterior, y, x, levels, count, rng)
    standard = predictor.means(slice(None)).T + predictor.sd[:, None] * rng.standard_normal((count, len(y)))
    outcomes: Floats = predictor.data.offset[0] + predictor.data.scale * standard
    return outcomes
