"""The posterior of a linear model with nested and crossed random intercepts."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trialbook.stats.bayes.marginal import Marginal
from trialbook.stats.bayes.metropolis import run_chains
from trialbook.stats.bayes.priors import Priors, Standardised, standardise
from trialbook.stats.groups import Groups
from trialbook.stats.types import FitError, Floats, Levels

_WARMUP = 50  # draws discarded from each chain
_LOG_SD_RANGE = (-25.0, 12.0)  # in sd(y); the posterior has no mass beyond, where arithmetic would overflow


@dataclass(frozen=True)
class Posterior:
    """Draws: `beta` (chains, d, p), the levels' `variances` (chains, d, L) and the `residual` variance (chains, d)."""

    beta: Floats
    variances: Floats
    residual: Floats


def sample_posterior(
    y: Floats,
    x: Floats,
    levels: Levels,
    *,
    priors: Priors,
    draws: int,
    chains: int,
    seed: np.random.SeedSequence,
) -> Posterior:
    """Sample y = x beta + an intercept for each level + error, all normal.

    The log SDs are drawn by Metropolis-Hastings with everything else integrated out, so a variance near zero does not
    slow the chains; the coefficients are then drawn exactly. `draws` is the total kept, rounded up to equal chains.
    """
    length = chain_length(draws, chains)
    data = standardise(y, x, priors)
    start = np.log(starting_sds(data, levels))
    marginal = Marginal(data, levels)

    def log_posterior(log_sds: Floats) -> Floats:
        bounded = log_sds.clip(*_LOG_SD_RANGE)
        sds = np.exp(bounded)
        scaled = sds / priors.sd_spread
        if priors.relative:
            scaled[:, :-1] /= sds[:, -1:]
        log_prior = (np.log(scaled) - scaled).sum(axis=1)  # exponential, with the Jacobian of the logarithm
        return np.where((bounded == log_sds).all(axis=1), marginal.log_likelihood(sds) + log_prior, -np.inf)

    rng = np.random.default_rng(seed)
    sds = np.exp(run_chains(log_posterior, start, chains=chains, length=length, warmup=_WARMUP, rng=rng))
    coefficients = marginal.coefficients(sds.reshape(chains * length, -1), rng).reshape(chains, length, -1)
    variances = (data.scale * sds) ** 2
    return Posterior(data.beta(coefficients), variances[..., :-1], variances[..., -1])


def chain_length(draws: int, chains: int) -> int:
    if draws < 1 or chains < 1:
        raise FitError("sampling needs at least one chain and one draw")
    return -(-draws // chains)


def starting_sds(data: Standardised, levels: Levels) -> Floats:
    """Rough SDs of the levels, then the residual. Refuses data that leave no residual, whose posterior is improper."""
    residuals = data.y - data.x @ np.linalg.lstsq(data.x, data.y)[0]
    if residuals.std() < 1e-5:
        raise FitError("the predictors fit the outcome exactly")
    sds = []
    for groups in map(Groups, levels.all):
        if groups.count < 2:
            raise FitError("a random intercept needs at least two groups")
        if groups.count == len(data.y):
            raise FitError("a random intercept has one row in each group, so cannot be told from the residual")
        if (data.y - groups.spread(groups.mean(data.y))).std() < 1e-5:
            raise FitError("the outcome does not vary within the groups of a random intercept")
        sds.append(max(groups.mean(residuals).std(), 0.1 * residuals.std()))
    return np.array([*sds, residuals.std()])
