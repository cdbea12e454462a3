"""The posterior of several outcomes modelled together, with a covariance matrix at each level."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise

import numpy as np

from trialbook.stats.bayes.covariance import precision
from trialbook.stats.bayes.diagnostics import diagnose
from trialbook.stats.bayes.gibbs import Gibbs
from trialbook.stats.bayes.priors import Priors, Standardised, standardise
from trialbook.stats.bayes.regressors import NormalPrior, Regressors
from trialbook.stats.bayes.sampler import chain_length, starting_sds
from trialbook.stats.groups import Groups, in_order, subset
from trialbook.stats.types import FitError, Floats, Levels

_WARMUP = 200
_MOST_THINNING = 12
_R_HAT = 1.008
_EFFECTIVE = 500


@dataclass(frozen=True)
class JointPosterior:
    """Draws: per outcome `beta` (chains, d, p); `covariances` (chains, d, L, k, k); `residual` (chains, d, k, k)."""

    beta: tuple[Floats, ...]
    covariances: Floats
    residual: Floats


def sample_joint(
    y: Floats,
    xs: Sequence[Floats],
    levels: Levels,
    *,
    priors: Priors,
    draws: int,
    chains: int,
    seed: np.random.SeedSequence,
) -> JointPosterior:
    """Sample y_j = xs[j] beta_j + an intercept for each level + error, correlated between outcomes at every level.

    Missing outcomes are taken as missing at random. A column's own prior applies in every outcome's design. Chains that
    mix slowly run up to 12 times as long and are thinned; the caller still has to check them.
    """
    length = chain_length(draws, chains)
    if y.ndim != 2 or y.shape[1] != len(xs):
        raise FitError("a joint model needs one design for each outcome")
    seen = ~np.isnan(y)
    if not (seen.T @ seen).all():
        raise FitError("each outcome must be observed, and observed with each other outcome for some pupils")
    parts, standard, designs = [], np.full(y.shape, np.nan), []
    for j, x in enumerate(xs):
        if not np.isfinite(x).all():
            raise FitError("a predictor has a missing or infinite value")
        rows = seen[:, j]
        part = standardise(y[rows, j], x[rows], priors)
        starting_sds(part, subset(levels, np.flatnonzero(rows)))
        parts.append(part)
        standard[rows, j] = part.y
        designs.append(x @ part.back / part.scale)
    _refuse_duplicates(standard)

    sweeps = joint_sweeps(
        np.array([standard] * chains), designs, levels, _prior(parts), priors.sd_spread, np.random.default_rng(seed)
    )
    coefficients, covariances = _run(sweeps, length)
    scales = np.array([part.scale for part in parts])
    covariances = covariances * np.outer(scales, scales)
    betas = np.split(coefficients, np.cumsum([x.shape[1] for x in xs])[:-1], axis=2)
    return JointPosterior(
        tuple(part.beta(beta) for part, beta in zip(parts, betas, strict=True)),
        covariances[:, :, :-1],
        covariances[:, :, -1],
    )


def joint_sweeps(
    y: Floats,
    xs: Sequence[Floats],
    levels: Levels,
    prior: NormalPrior,
    scale: float,
    rng: np.random.Generator,
) -> Iterator[tuple[Floats, Floats]]:
    """Endless draws of the coefficients (chains, all p) and covariances (chains, L + 1, k, k), the residual last.

    `y` is (chains, n, k), with the same values missing in every chain.
    """
    rows = np.flatnonzero(~np.isnan(y[0]).all(axis=1))
    levels = subset(levels, rows)
    order, nested = in_order(levels.nested, len(rows))
    groups = [Groups(codes) for codes in (*nested, *(codes[order] for codes in levels.crossed))]
    x = Regressors(np.hstack(xs)[rows[order]].T, groups)
    parents = [inner.within(outer) for outer, inner in pairwise(groups[: len(nested)])]
    gibbs = Gibbs(x, prior, parents=parents, scale=scale, shape=(len(y), y.shape[2]), rng=rng)

    outcomes = y[:, rows[order]].mT
    gaps = [(j, np.flatnonzero(gap), 1.0 - gap) for j, gap in enumerate(np.isnan(outcomes[0])) if gap.any()]
    # Carrying is needed only where a cluster has lost most of an outcome.
    sparse = {j for j, _, known in gaps if groups and (groups[0].mean(known) < 0.4).any()}
    filled = np.nan_to_num(outcomes.copy())
    while True:
        residuals = gibbs.sweep(filled)
        weights = precision(gibbs.residual)
        for j, missing, known in gaps:
            if j in sparse:
                gibbs.carry_missing(filled, residuals, j, known)
            weight = weights[:, j, j, None]
            pull = (weights[:, j, None] @ residuals[..., missing])[:, 0]
            step = rng.standard_normal(pull.shape) / np.sqrt(weight) - pull / weight
            filled[:, j, missing] += step
            residuals[:, j, missing] += step
        roots = np.stack([*gibbs.roots, gibbs.residual], axis=1)
        yield gibbs.coefficients[:, prior.outcomes, prior.columns], roots @ roots.mT


def _run(sweeps: Iterator[tuple[Floats, Floats]], length: int) -> tuple[Floats, Floats]:
    """Lengthen the chains until `length` evenly spaced draws of each have mixed."""
    history = list(islice(sweeps, _WARMUP + length))[_WARMUP:]
    for thin in range(1, _MOST_THINNING + 1):
        history += islice(sweeps, thin * length - len(history))
        coefficients, covariances = (np.stack(part, axis=1) for part in zip(*history[::thin], strict=True))
        if _mixed(covariances):
            break
    return coefficients, covariances


def _mixed(covariances: Floats) -> bool:
    """Judged by the SDs and correlations, which move more slowly than the coefficients."""
    chains, length, _, k, _ = covariances.shape
    if chains < 2 or length < 50:  # too little to judge by, so take the longest run
        return False
    sds = np.sqrt(covariances.diagonal(axis1=3, axis2=4))
    first, second = np.triu_indices(k, 1)
    correlations = covariances[..., first, second] / (sds[..., first] * sds[..., second])
    quantities = np.concatenate([sds, correlations], axis=3).reshape(chains, length, -1)
    checks = (diagnose(draws) for draws in np.moveaxis(quantities, 2, 0))
    needed = min(_EFFECTIVE, chains * length / 2)
    return all(check.r_hat < _R_HAT and min(check.ess_bulk, check.ess_tail) > needed for check in checks)


def _prior(parts: Sequence[Standardised]) -> NormalPrior:
    outcomes = np.repeat(np.arange(len(parts)), [len(part.prior_mean) for part in parts])
    precisions = np.zeros((len(outcomes), len(outcomes)))
    for j, part in enumerate(parts):
        precisions[np.ix_(outcomes == j, outcomes == j)] = part.prior_precision
    mean = np.concatenate([part.prior_mean for part in parts])
    return NormalPrior(outcomes, np.arange(len(outcomes)), mean, precisions)


def _refuse_duplicates(y: Floats) -> None:
    complete = y[~np.isnan(y).any(axis=1)]
    if len(complete) > y.shape[1] + 1:
        spreads = np.linalg.svd(complete - complete.mean(axis=0), compute_uv=False)
        if spreads[-1] < 1e-5 * spreads[0]:
            raise FitError("one outcome is an exact combination of the others, so they cannot be modelled jointly")
