"""The Bayesian linear model as an estimator."""

from __future__ import annotations

import numpy as np

from trialbook.stats.bayes.hmc import sample_hmc
from trialbook.stats.bayes.sampler import sample_posterior
from trialbook.stats.solving import Solution, Task
from trialbook.stats.types import Inference


def solve(task: Task) -> Solution:
    rows, sampling = task.rows, task.sampling
    assert sampling is not None
    sample = sample_hmc if sampling.hamiltonian else sample_posterior
    posterior = sample(
        rows.y,
        rows.x,
        rows.levels,
        priors=sampling.priors,
        draws=sampling.draws,
        chains=sampling.chains,
        seed=task.seed,
    )
    draws = posterior.beta.reshape(-1, rows.x.shape[1])
    beta = draws.mean(axis=0)
    return Solution(
        beta=beta,
        inference=Inference(beta, np.atleast_2d(np.cov(draws.T)), dict.fromkeys(task.wanted, np.inf)),
        between=tuple(posterior.variances.mean(axis=(0, 1))),
        residual=posterior.residual.mean(),
        posterior=posterior,
    )
