"""The one-outcome model by Hamiltonian Monte Carlo in PyMC, as an independent check on the built-in sampler."""

from __future__ import annotations

import logging
from typing import Any

import numpy as np

from trialbook.stats.bayes.priors import Priors, Standardised, standardise
from trialbook.stats.bayes.sampler import Posterior, chain_length, starting_sds
from trialbook.stats.types import FitError, Floats, Levels

_WARMUP = 1000
_DIVERGENT_SHARE = 0.005


def sample_hmc(
    y: Floats,
    x: Floats,
    levels: Levels,
    *,
    priors: Priors,
    draws: int,
    chains: int,
    seed: np.random.SeedSequence,
) -> Posterior:
    """The model and priors of `sample_posterior`, sampled by NUTS with non-centred random effects."""
    try:
        import pymc
    except ImportError as error:
        raise FitError(
            'Hamiltonian Monte Carlo needs PyMC: run pip install ".[hmc]" from the trialbook folder'
        ) from error

    length = chain_length(draws, chains)
    data = standardise(y, x, priors)
    starting_sds(data, levels)
    logger = logging.getLogger("pymc")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        trace = pymc.sample(
            draws=length,
            tune=_WARMUP,
            chains=chains,
            cores=1,
            target_accept=0.95,
            random_seed=int(seed.generate_state(1)[0]),
            progressbar=False,
            compute_convergence_checks=False,
            model=_model(pymc, data, levels, priors),
        )
    except pymc.exceptions.SamplingError as error:
        raise FitError("Hamiltonian Monte Carlo could not start") from error
    finally:
        logger.setLevel(level)

    divergent = int(np.asarray(trace.sample_stats["diverging"]).sum())
    if divergent > _DIVERGENT_SHARE * chains * length:
        raise FitError(f"Hamiltonian Monte Carlo diverged in {divergent} of {chains * length} draws")
    names = [*(f"sd{i}" for i in range(len(levels.all))), "residual"]
    variances = (data.scale * np.stack([np.asarray(trace.posterior[name]) for name in names], axis=-1)) ** 2
    return Posterior(data.beta(np.asarray(trace.posterior["b"])), variances[..., :-1], variances[..., -1])


def _model(pymc: Any, data: Standardised, levels: Levels, priors: Priors) -> Any:
    with pymc.Model() as model:
        b = pymc.Flat("b", shape=data.x.shape[1])
        gap = b - data.prior_mean
        pymc.Potential("b_prior", -0.5 * (gap * pymc.math.dot(data.prior_precision, gap)).sum())
        residual = pymc.Exponential("residual", 1 / priors.sd_spread, initval=1.0)
        mean = pymc.math.dot(data.x, b)
        for i, codes in enumerate(levels.all):
            sd = pymc.Exponential(f"sd{i}", 1 / (residual if priors.relative else priors.sd_spread), initval=0.3)
            mean = mean + (sd * pymc.Normal(f"effects{i}", shape=int(codes.max()) + 1))[codes]
        pymc.Normal("y", mean, residual, observed=data.y)
    return model
