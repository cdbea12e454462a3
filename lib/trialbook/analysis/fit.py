"""Every estimator behind one call."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.results.notes import DF_FROM_CLUSTERS
from trialbook.stats import bayes, logistic, tobit
from trialbook.stats.groups import constant_within, df_between
from trialbook.stats.likelihood import LikelihoodFit, clustered_covariance
from trialbook.stats.mixed import MixedFit, fit_mixed, mixed_inference
from trialbook.stats.ols import fit_ols, least_squares
from trialbook.stats.types import Codes, Convergence, FitError, Floats, Inference, information_criteria

from .arrays import Arrays
from .posterior import converged, priors_of
from .separated import Finite, fit_finite

Seed = np.random.SeedSequence
Likelihood = TypeVar("Likelihood", bound=LikelihoodFit)

ROUGH_QUADRATURE = 0.05  # standard errors


@dataclass(frozen=True)
class Fit:
    """`variances` are by column name, then `residual`. A Bayesian fit's are posterior means."""

    beta: Floats
    variances: Mapping[str, float]
    inference: Inference | None = None  # only when columns were asked for
    other_variances: Mapping[str, float] = field(default_factory=dict)
    aic: float | None = None
    bic: float | None = None
    convergence: Convergence | None = None
    notes: tuple[str, ...] = ()
    infinite: tuple[int, ...] = ()  # columns whose coefficients separation has left without an estimate
    mixed: MixedFit | None = None
    logit: logistic.LogisticFit | None = None
    posterior: bayes.Posterior | None = None
    diagnostics: bayes.Diagnostics | None = None

    def coefficient(self, column: int) -> tuple[float, float, float]:
        """Its estimate, standard error and df."""
        assert self.inference is not None
        variance = float(self.inference.covariance[column, column])
        if not variance > 0:
            raise FitError("the standard error is zero or undefined: too few clusters, or a perfect fit")
        return float(self.beta[column]), variance**0.5, float(self.inference.df[column])


def fit(spec: Spec, arrays: Arrays, seed: Seed, columns: Sequence[int] = ()) -> Fit:
    """Fit the model, with standard errors and df for `columns`. Asking for none skips that work."""
    return _ESTIMATORS[spec.estimator](spec, arrays, seed, columns)


def _named(spec: Spec, variances: Sequence[float], residual: float | None = None) -> dict[str, float]:
    named = dict(zip(spec.levels, map(float, variances), strict=True))
    return named if residual is None else named | {"residual": float(residual)}


def _mixed(spec: Spec, arrays: Arrays, seed: Seed, columns: Sequence[int]) -> Fit:
    slope = (arrays.arm[:, None] == np.arange(1, len(arrays.arms))).astype(float) if spec.slope else None
    groups = arrays.arm if spec.arm_variances else None
    model = fit_mixed(arrays.y, arrays.x, arrays.levels, reml=spec.fit == "reml", slope=slope, variance_groups=groups)
    variances = _named(spec, model.variances, model.residual)
    result = Fit(model.beta, variances, aic=model.aic, bic=model.bic, convergence=model.convergence, mixed=model)
    if not columns:
        return result
    assert spec.inference in ("satterthwaite", "normal", "cr1", "cr2")
    inference = mixed_inference(model, columns, spec.inference)
    notes = list(_variance_notes(spec, model.variances, model.unidentified))
    if spec.inference == "satterthwaite" and (df := _df_at_zero(arrays, model)) is not None:
        inference = replace(inference, df=dict.fromkeys(columns, df))
        notes.append(DF_FROM_CLUSTERS)
    other: dict[str, float] = {}
    if model.slope_covariance is not None:
        for i, arm in enumerate(arrays.arms[1:], 1):
            other[f"slope of {arm}"] = model.slope_covariance[i, i]
            other[f"covariance of intercept and {arm}"] = model.slope_covariance[0, i]
        if model.singular:
            notes.append("The covariance of the site intercepts and slopes is on its boundary (a singular fit).")
    if model.group_variances is not None:
        for arm, (between, within) in zip(arrays.arms, model.group_variances, strict=True):
            other |= {f"{spec.random[0]} in {arm}": between, f"residual in {arm}": within}
    return replace(result, inference=inference, other_variances=other, notes=tuple(notes))


def _df_at_zero(arrays: Arrays, model: MixedFit) -> float | None:
    """With no variance between the clusters randomised, Satterthwaite's df would count pupils as independent."""
    cluster = arrays.cluster
    if cluster is None or not constant_within(arrays.arm, cluster):
        return None
    same = (i for i, codes in enumerate(arrays.levels.all) if _same_groups(codes, cluster))
    level = next(same, None)
    if level is None or level in model.unidentified or model.variances[level] > 0:
        return None
    df = df_between(arrays.x, cluster)
    if df < 1:
        raise FitError("there are no more clusters than cluster-level coefficients")
    return float(df)


def _same_groups(a: Codes, b: Codes) -> bool:
    return constant_within(a, b) and constant_within(b, a)


def _ols(spec: Spec, arrays: Arrays, seed: Seed, columns: Sequence[int]) -> Fit:
    if not columns:
        beta, residual = least_squares(arrays.y, arrays.x)
        return Fit(beta, {"residual": residual})
    assert spec.inference != "satterthwaite"
    method = "classical" if spec.inference == "normal" else spec.inference
    model = fit_ols(arrays.y, arrays.x, columns, method, arrays.cluster if method in ("cr1", "cr2") else None)
    inference = (
        replace(model.inference, df=dict.fromkeys(columns, np.inf)) if spec.inference == "normal" else model.inference
    )
    return Fit(inference.beta, {"residual": model.residual}, inference, aic=model.aic, bic=model.bic)


def _variance_notes(spec: Spec, variances: Sequence[float], unidentified: Sequence[int] = ()) -> tuple[str, ...]:
    return tuple(
        f"The variance between levels of '{name}' cannot be told apart from another term, and is taken as zero."
        if i in unidentified
        else f"The variance between levels of '{name}' is estimated as zero."
        for i, (name, variance) in enumerate(zip(spec.levels, variances, strict=True))
        if not variance
    )


def _likelihood(
    spec: Spec, arrays: Arrays, columns: Sequence[int], found: Finite[Likelihood], residual: float | None = None
) -> Fit:
    """A likelihood fit's own errors with z, or sandwich errors."""
    model, cluster = found.model, found.arrays.cluster
    covariance, df = model.covariance, np.inf
    if spec.inference == "cr1" and cluster is not None:
        covariance, df = clustered_covariance(model, cluster), float(cluster.max())
    elif spec.inference == "hc1":
        covariance = clustered_covariance(model, np.arange(len(found.arrays.y)))
    beta = found.embed @ model.beta + found.offset
    notes = (*found.notes, *_variance_notes(spec, model.variances))
    if model.quadrature_error > ROUGH_QUADRATURE:
        notes += (
            "The likelihood is hard to integrate: a finer rule moved the estimates by "
            f"{model.quadrature_error:.2f} standard errors.",
        )
    aic, bic = information_criteria(model.log_likelihood, model.parameters + len(beta) - len(model.beta), len(arrays.y))
    return Fit(
        beta,
        _named(spec, model.variances, residual),
        Inference(beta, found.embed @ covariance @ found.embed.T, dict.fromkeys(columns, df)),
        aic=aic,
        bic=bic,
        convergence=model.convergence,
        notes=notes,
        infinite=found.infinite,
    )


def _logistic(spec: Spec, arrays: Arrays, seed: Seed, columns: Sequence[int]) -> Fit:
    found = fit_finite(arrays, 2 * arrays.y - 1, lambda part: logistic.fit_logistic(part.y, part.x, part.levels))
    result = _likelihood(spec, arrays, columns, found)
    embed = np.pad(found.embed, (0, 1))
    embed[-1, -1] = 1  # the sum of the variances
    joint = embed @ found.model.joint_covariance @ embed.T
    return replace(result, logit=replace(found.model, beta=result.beta, joint_covariance=joint))


def _tobit(spec: Spec, arrays: Arrays, seed: Seed, columns: Sequence[int]) -> Fit:
    limits = spec.limits
    assert limits is not None
    side = (arrays.y >= limits[1]).astype(float) - (arrays.y <= limits[0])
    found = fit_finite(arrays, side, lambda part: tobit.fit_tobit(part.y, part.x, part.levels, limits))
    result = _likelihood(spec, arrays, columns, found, found.model.residual)
    if limits[0] <= arrays.y.min() and arrays.y.max() <= limits[1]:
        return result
    return replace(result, notes=(*result.notes, "Some scores lie beyond the limits, and are censored at the limits."))


def _bayes(spec: Spec, arrays: Arrays, seed: Seed, columns: Sequence[int]) -> Fit:
    assert spec.draws and spec.chains
    sample = bayes.sample_hmc if spec.sampler == "hmc" else bayes.sample_posterior
    posterior = sample(
        arrays.y,
        arrays.x,
        arrays.levels,
        priors=priors_of(spec, arrays),
        draws=spec.draws,
        chains=spec.chains,
        seed=seed,
    )
    watched = [*(posterior.beta[..., i] for i in columns), *np.moveaxis(posterior.variances, 2, 0), posterior.residual]
    draws = posterior.beta.reshape(-1, arrays.x.shape[1])
    beta = draws.mean(axis=0)
    return Fit(
        beta,
        _named(spec, list(posterior.variances.mean(axis=(0, 1))), posterior.residual.mean()),
        Inference(beta, np.atleast_2d(np.cov(draws.T)), dict.fromkeys(columns, np.inf)),
        posterior=posterior,
        diagnostics=converged(*watched),
    )


_ESTIMATORS = {"mixed": _mixed, "ols": _ols, "logistic": _logistic, "tobit": _tobit, "bayes": _bayes}
