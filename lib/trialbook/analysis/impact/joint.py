"""The Bayesian model of several outcomes at once."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from trialbook import context
from trialbook.analysis.model.arrays import ARM, Arrays
from trialbook.analysis.model.estimate import unfitted_estimate, with_failure
from trialbook.analysis.model.express import with_ratio
from trialbook.analysis.model.matrix import levels_of, make_arrays
from trialbook.analysis.model.months import with_months
from trialbook.analysis.model.posterior import describe_priors, priors_of, require_convergence, summarise_draws
from trialbook.analysis.model.sample import Sample, take_sample
from trialbook.analysis.model.standardise import find_standardiser
from trialbook.analysis.randomisation import model_for
from trialbook.analysis.study import Pair, Study
from trialbook.plan.spec import BAYES, Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate, JointQuantity, Posterior
from trialbook.stats import bayes
from trialbook.stats.types import FitError, Floats


def joint_model(study: Study, pair: Pair) -> tuple[list[Estimate], list[JointQuantity]]:
    """Each outcome keeps its own sample and covariates; the levels and priors are the first outcome's."""
    context.progress("joint model")
    separate = [model_for(study, pair, outcome, BAYES) for outcome in study.plan.bayes.joint]
    first = separate[0]
    shared = {"random": first.random, "crossed": first.crossed, "priors": first.priors, "sampler": "gibbs"}
    specs = [spec.changed(**shared) for spec in separate]
    samples = [take_sample(study, spec, pair) for spec in specs]
    rows = [unfitted_estimate(study, spec, sample, "joint") for spec, sample in zip(specs, samples, strict=True)]
    try:
        return _fit_jointly(study, rows, samples)
    except FitError as error:
        return [with_failure(row, error) for row in rows], []


def _fit_jointly(
    study: Study, rows: Sequence[Estimate], samples: Sequence[Sample]
) -> tuple[list[Estimate], list[JointQuantity]]:
    first, pair = rows[0].model, samples[0].pair
    arrays = [make_arrays(study, row.model, sample) for row, sample in zip(rows, samples, strict=True)]
    priors = priors_of(first, arrays[0].keeping())
    drawn = _draw(study, first, samples, arrays, priors)
    # Both run over (chains, draws, levels and then the residual), and then over outcomes.
    covariances = np.concatenate([drawn.covariances, drawn.residual[:, :, None]], axis=2)
    variances = np.diagonal(covariances, axis1=3, axis2=4)
    each_variance = np.moveaxis(variances.reshape(*variances.shape[:2], -1), 2, 0)
    worst = require_convergence(*(beta[..., ARM] for beta in drawn.beta), *each_variance)

    estimates, effect_sizes = [], []
    for j, row in enumerate(rows):
        effects = drawn.beta[j][..., ARM].ravel()
        sds = _sds(study, row.model, pair, arrays[j], variances[..., j])
        fields, probabilities = summarise_draws(study.plan, row, effects, sds)
        in_words = tuple(describe_priors(priors, first, joint=True))
        posterior = Posterior(priors=in_words, r_hat=worst.r_hat, ess=worst.ess_bulk, **probabilities)
        by_level = dict(zip((*first.levels, "residual"), variances[..., j].mean(axis=(0, 1)), strict=True))
        fitted = row.changed(**fields, posterior=posterior, variances=by_level).noted(*arrays[j].notes)
        if row.scale == "log":
            fitted = with_ratio(fitted)
        if first.priors and first.priors.effect:
            fitted = fitted.noted(notes.PRIOR_UNUSED())
        estimates.append(with_months(study.plan, fitted))
        effect_sizes.append(effects / sds)
    return estimates, list(_relations(rows, covariances, effect_sizes))


def _draw(
    study: Study, first: Spec, samples: Sequence[Sample], arrays: Sequence[Arrays], priors: bayes.Priors
) -> bayes.JointPosterior:
    """From everyone who has any of the outcomes."""
    everyone = np.unique(np.concatenate([sample.frame.index.to_numpy() for sample in samples]))
    y = np.full((len(everyone), len(arrays)), np.nan)
    # Where an outcome is missing its covariates play no part, so any finite value serves.
    xs = [np.tile(part.x.mean(axis=0), (len(everyone), 1)) for part in arrays]
    for j, (part, sample) in enumerate(zip(arrays, samples, strict=True)):
        places = np.searchsorted(everyone, sample.frame.index.to_numpy())
        y[places, j], xs[j][places] = part.y, part.x
    levels = levels_of(study.data.tables["pupils"].loc[everyone], first.random, first.crossed)
    seed = study.seed("joint", *samples[0].pair)
    assert first.draws and first.chains
    return bayes.sample_joint(y, xs, levels, priors=priors, draws=first.draws, chains=first.chains, seed=seed)


def _sds(study: Study, spec: Spec, pair: Pair, arrays: Arrays, variances: Floats) -> Floats | float:
    """The SD for each draw of one outcome's effect, or one SD for them all."""
    adjusted: Floats = np.sqrt(variances.sum(axis=2)).ravel()
    if spec.effect_sd == "adjusted_model":
        return adjusted
    standardiser = find_standardiser(spec, arrays, None, study.seed("joint", *pair, spec.outcome))
    if standardiser.draws is None:
        return standardiser.sd
    return np.resize(standardiser.draws, len(adjusted))


def _relations(
    rows: Sequence[Estimate], covariances: Floats, effect_sizes: Sequence[Floats]
) -> Iterator[JointQuantity]:
    """For each two outcomes: their correlation at each level, and the difference between their effect sizes."""
    levels = (*rows[0].model.levels, "residual")
    for a, b in combinations(range(len(rows)), 2):
        between = {"first": rows[a].outcome, "second": rows[b].outcome, "arm": rows[a].arm, "versus": rows[a].versus}
        correlations = covariances[..., a, b] / np.sqrt(covariances[..., a, a] * covariances[..., b, b])
        for i, level in enumerate(levels):
            yield JointQuantity(quantity="correlation", level=level, **between, **_summary(correlations[..., i]))
        yield JointQuantity(quantity="difference", **between, **_summary(effect_sizes[a] - effect_sizes[b]))


def _summary(draws: Floats) -> dict[str, float]:
    low, high = np.quantile(draws, [0.025, 0.975])
    return {"value": draws.mean(), "ci_low": low, "ci_high": high}
