"""The SD that turns a difference into an effect size."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.stats.effect_sizes import pooled_sd
from trialbook.stats.icc import anova_icc
from trialbook.stats.types import FitError, Floats, Levels

from .arrays import Arrays
from .fit import Fit, Seed, fit


@dataclass(frozen=True)
class Standardiser:
    sd: float
    icc: float | None = None  # from the SD's model, where it has one
    draws: Floats | None = None  # of the SD, from a Bayesian model


def cluster_sizes(arrays: Arrays) -> list[Floats]:
    """In the arm compared, then in the arm it is compared against. Without clusters, everyone is their own."""
    cluster = np.arange(len(arrays.y)) if arrays.cluster is None else arrays.cluster
    counts = [np.bincount(cluster[arrays.arm == i]) for i in (1, 0)]
    return [sizes[sizes > 0].astype(float) for sizes in counts]


def standardiser(spec: Spec, arrays: Arrays, adjusted: Fit | None, seed: Seed) -> Standardiser:
    """From the analysis's own sample. The SD's model keeps `fit`, `random` and `crossed`, and has no slope."""
    if not isinstance(spec.effect_sd, str):
        return Standardiser(spec.effect_sd)
    if spec.effect_sd in ("pooled", "pooled_effective_n"):
        return Standardiser(_pooled(arrays, effective=spec.effect_sd == "pooled_effective_n"))

    plain, arrays = _variance_model(spec, arrays)
    if spec.effect_sd == "adjusted_model":
        model = adjusted if adjusted and plain is spec else fit(plain, arrays, seed)
    else:
        roles = ("arm",) if spec.effect_sd == "arm_model" else ()
        own_stream = (
            np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, 1)) if spec.estimator == "bayes" else seed
        )
        model = fit(plain, arrays.keeping(*roles), own_stream)
    total, within = sum(model.variances.values()), model.variances["residual"]
    if model.posterior is None:
        return Standardiser((within if spec.effect_sd == "within" else total) ** 0.5, 1 - within / total)
    between = 0 if spec.effect_sd == "within" else model.posterior.variances.sum(axis=2)
    draws = np.sqrt(model.posterior.residual + between).ravel()
    return Standardiser(float(draws.mean()), 1 - within / total, draws)


def _variance_model(spec: Spec, arrays: Arrays) -> tuple[Spec, Arrays]:
    if spec.slope or spec.arm_variances:
        return spec.changed(slope=False, arm_variances=False), arrays
    cluster = arrays.cluster
    if spec.estimator != "ols" or cluster is None or cluster.max() + 1 == len(arrays.y):
        return spec, arrays
    if spec.effect_sd == "adjusted_model" and arrays.x.shape[1] > cluster.max():  # the sites are fixed effects
        return spec, arrays
    # OLS has no variance components, so they come from the same model with a cluster intercept.
    return spec.changed(estimator="mixed", random=("cluster",)), replace(arrays, levels=Levels((cluster,)))


def _pooled(arrays: Arrays, effective: bool) -> float:
    scores = [arrays.y[arrays.arm == i] for i in (1, 0)]
    if min(map(len, scores)) < 2:
        raise FitError("an arm has too few rows for a pooled SD")
    sizes = [float(len(values)) for values in scores]
    if effective and arrays.cluster is not None and arrays.cluster.max() + 1 < len(arrays.y):
        icc = anova_icc(arrays.y, arrays.cluster).value
        sizes = [n / (1 + (each.mean() - 1) * icc) for n, each in zip(sizes, cluster_sizes(arrays), strict=True)]
    sd = pooled_sd([float(values.var(ddof=1)) for values in scores], sizes)
    if not sd > 0:
        raise FitError("the outcome does not vary within the arms")
    return sd
