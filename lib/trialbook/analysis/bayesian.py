"""Bayesian analyses of more than one model or outcome: the ladder, predictive checks and the joint model."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from trialbook import context
from trialbook.plan.spec import BAYES, ladder_specs, specify
from trialbook.results.estimates import Estimate, JointQuantity, Posterior, PredictiveCheck, Rung
from trialbook.stats import bayes
from trialbook.stats.types import FitError, Floats

from .arrays import ARM, levels_of, make_arrays
from .describe import bin_edges
from .estimate import blank, failed, with_months
from .fit import fit
from .measure import Measurement
from .posterior import converged, described, posterior_fields, priors_of
from .sample import take_sample
from .standardise import standardiser
from .study import Pair, Study


def predictive_check(study: Study, row: Estimate, found: Measurement) -> Iterator[PredictiveCheck]:
    if found.fit.posterior is None:
        return
    arrays, seed = found.arrays, study.seed("predictive", row.outcome, row.arm, row.versus)
    drawn = bayes.replicate(found.fit.posterior, arrays.y, arrays.x, arrays.levels, count=100, seed=seed)
    edges = bin_edges(arrays.y)
    low, high = np.quantile([np.histogram(values, edges)[0] for values in drawn], [0.05, 0.95], axis=0)
    yield PredictiveCheck(
        outcome=row.outcome,
        arm=row.arm,
        versus=row.versus,
        edges=edges.tolist(),
        counts=np.histogram(arrays.y, edges)[0].tolist(),
        low=low.tolist(),
        high=high.tolist(),
    )


def ladder(study: Study, pair: Pair) -> list[Rung]:
    """Predictive fit compares only on the same rows, so each model takes those that all of them can use."""
    specs = ladder_specs(study.plan)
    shared = tuple(column for spec in specs.values() for column in spec.columns)
    rungs, scores = [], {}
    for name, own in specs.items():
        context.progress(f"model comparison: {name}")
        spec = own.changed(**{key: getattr(study.main, key) for key in ("where", "population", "arms", "transform")})
        rung = Rung(name=name, arm=pair[0], versus=pair[1])
        try:
            if spec.estimator != "bayes":
                raise FitError("only Bayesian models can be compared by PSIS-LOO")
            arrays = make_arrays(study, spec, take_sample(study, spec, pair, also=shared))
            posterior = fit(spec, arrays, study.seed("ladder", name, *pair), [ARM]).posterior
            assert posterior
            score = scores[name] = bayes.loo(
                posterior, arrays.y, arrays.x, arrays.levels, seed=study.seed("loo", name, *pair)
            )
            rung = rung.changed(
                n=len(arrays.y), elpd=score.elpd, se=score.se, p_loo=score.p_loo, high_k=score.high_k, max_k=score.max_k
            )
        except FitError as error:
            rung = rung.changed(failure=error.sentence)
        rungs.append(rung)
    best = max(scores.values(), key=lambda score: score.elpd, default=None)
    for i, rung in enumerate(rungs):
        if best and rung.name in scores:
            gaps = scores[rung.name].pointwise - best.pointwise
            rungs[i] = rung.changed(difference=gaps.sum(), difference_se=np.sqrt(len(gaps)) * gaps.std(ddof=1))
    return rungs


def joint_model(study: Study, pair: Pair) -> tuple[list[Estimate], list[JointQuantity]]:
    """Each outcome keeps its own sample and covariates; the levels and priors are the first outcome's."""
    context.progress("joint model")
    own = [specify(study.plan, outcome, BAYES) for outcome in study.plan.bayes.joint]
    first = own[0]
    specs = [
        spec.changed(random=first.random, crossed=first.crossed, priors=first.priors, sampler="gibbs") for spec in own
    ]
    samples = [take_sample(study, spec, pair) for spec in specs]
    rows = [blank(study, spec, sample, "joint") for spec, sample in zip(specs, samples, strict=True)]
    everyone = np.unique(np.concatenate([sample.frame.index.to_numpy() for sample in samples]))
    assert first.draws and first.chains
    try:
        arrays = [make_arrays(study, spec, sample) for spec, sample in zip(specs, samples, strict=True)]
        y = np.full((len(everyone), len(specs)), np.nan)
        # Where an outcome is missing its covariates play no part, so any finite value serves.
        xs = [np.tile(part.x.mean(axis=0), (len(everyone), 1)) for part in arrays]
        for j, (part, sample) in enumerate(zip(arrays, samples, strict=True)):
            places = np.searchsorted(everyone, sample.frame.index.to_numpy())
            y[places, j], xs[j][places] = part.y, part.x
        levels = levels_of(study.data.tables["pupils"].loc[everyone], first.random, first.crossed)
        priors = priors_of(first, arrays[0].keeping())
        drawn = bayes.sample_joint(
            y, xs, levels, priors=priors, draws=first.draws, chains=first.chains, seed=study.seed("joint", *pair)
        )
        matrices = np.concatenate([drawn.covariances, drawn.residual[:, :, None]], axis=2)
        variances = np.diagonal(matrices, axis1=3, axis2=4)
        worst = converged(
            *(beta[..., ARM] for beta in drawn.beta), *np.moveaxis(variances.reshape(*variances.shape[:2], -1), 2, 0)
        )
        own_prior = first.priors is not None and first.priors.effect is not None
        unused = ("The prior on the arm's coefficient is in one outcome's units, so it was not used.",) * own_prior
        sizes = []
        for j, (spec, part) in enumerate(zip(specs, arrays, strict=True)):
            draws = drawn.beta[j][..., ARM].ravel()
            sds: Floats | float = np.sqrt(variances[..., j].sum(axis=2)).ravel()
            if spec.effect_sd != "adjusted_model":
                scale = standardiser(spec, part, None, study.seed("joint", *pair, spec.outcome))
                sds = scale.sd if scale.draws is None else np.resize(scale.draws, len(draws))
            fields, summary = posterior_fields(study, draws, sds)
            posterior = Posterior(
                priors=tuple(described(priors, joint=True)), r_hat=worst.r_hat, ess=worst.ess_bulk, **summary
            )
            by_level = dict(zip((*first.levels, "residual"), variances[..., j].mean(axis=(0, 1)), strict=True))
            rows[j] = with_months(
                study, rows[j].changed(**fields, posterior=posterior, variances=by_level).noted(*part.notes, *unused)
            )
            sizes.append(draws / sds)
    except FitError as error:
        return [
            failed(blank(study, spec, sample, "joint"), error) for spec, sample in zip(specs, samples, strict=True)
        ], []

    quantities = []
    for a, b in combinations(range(len(specs)), 2):
        correlations = matrices[..., a, b] / np.sqrt(variances[..., a] * variances[..., b])
        parts = [("correlation", level, correlations[..., i]) for i, level in enumerate((*first.levels, "residual"))]
        for quantity, level, values in (*parts, ("difference", None, sizes[a] - sizes[b])):
            low, high = np.quantile(values, [0.025, 0.975])
            keys = {"quantity": quantity, "first": specs[a].outcome, "second": specs[b].outcome, "level": level}
            quantities.append(
                JointQuantity(**keys, arm=pair[0], versus=pair[1], value=values.mean(), ci_low=low, ci_high=high)
            )
    return rows, quantities
