"""The SD that turns a difference into an effect size."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import assert_never

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.stats import weighted
from trialbook.stats.effect_sizes import pooled_sd
from trialbook.stats.icc import anova_icc
from trialbook.stats.types import Floats, Levels

from .arrays import Arrays, Role
from .failure import NoResult
from .fit import Fit, Seed, fit


@dataclass(frozen=True)
class Standardiser:
    sd: float
    icc: float | None = None  # from the SD's model, where it has one
    draws: Floats | None = None  # of the SD, from a Bayesian model


def find_standardiser(spec: Spec, arrays: Arrays, adjusted: Fit | None, seed: Seed) -> Standardiser:
    """From the analysis's own sample. `adjusted` is the analysis's fit, if it is to hand."""
    match spec.effect_sd:
        case float(stated):
            return Standardiser(stated)
        case "pooled":
            return Standardiser(_pooled_sd(arrays, by_effective_n=False))
        case "pooled_effective_n":
            return Standardiser(_pooled_sd(arrays, by_effective_n=True))
        case "control":
            return Standardiser(_control_sd(arrays))
        case "empty_model":
            return _total_sd(_smaller_model(spec, arrays, seed))
        case "arm_model":
            return _total_sd(_smaller_model(spec, arrays, seed, "arm"))
        case "adjusted_model":
            variance_spec, arrays = _variance_model(spec, arrays)
            if adjusted and variance_spec is spec:
                return _total_sd(adjusted)
            return _total_sd(fit(variance_spec, arrays, seed))
        case "within":
            return _within_sd(_smaller_model(spec, arrays, seed))
        case _:
            assert_never(spec.effect_sd)


def _smaller_model(spec: Spec, arrays: Arrays, seed: Seed, *roles: Role) -> Fit:
    """The SD's model with only these terms beside the intercept."""
    spec, arrays = _variance_model(spec, arrays)
    if spec.bayesian:  # its draws must not be those of the analysis
        seed = np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, 1))
    return fit(spec, arrays.keeping(*roles), seed)


def _variance_model(spec: Spec, arrays: Arrays) -> tuple[Spec, Arrays]:
    """The SD's model keeps `fit`, `random` and `crossed`, and has one variance at each level. It takes no weights."""
    if spec.weights:
        spec, arrays = spec.changed(weights=None, follow_up=None), replace(arrays, weights=None)
    if spec.declaration.own:
        spec = spec.changed(estimator="ols", inference="hc1")
    if spec.delivery:  # the groups' variance stays in the residual's, as it would in the arms' raw SDs
        single_level = {"estimator": "ols", "inference": "hc1"} if spec.delivery_intercepts and not spec.levels else {}
        spec = spec.changed(delivery=None, arm_variances=False, **single_level)
    if spec.slope or spec.arm_variances:
        return spec.changed(slope=False, arm_variances=False), arrays
    can_have_intercepts = spec.declaration.intercepts.most_nested != 0
    if can_have_intercepts or arrays.cluster is None or not arrays.rows_share_clusters:
        return spec, arrays
    sites_are_fixed_effects = arrays.coefficient_count > arrays.cluster.max()
    if spec.effect_sd == "adjusted_model" and sites_are_fixed_effects:
        return spec, arrays
    # A single-level estimator has no variance components, so they come from a mixed model with a cluster intercept.
    with_intercept = spec.changed(estimator="mixed", inference="satterthwaite", random=("cluster",))
    return with_intercept, replace(arrays, levels=Levels((arrays.cluster,)))


def _icc(model: Fit) -> float:
    return 1 - model.variances["residual"] / sum(model.variances.values())


def _total_sd(model: Fit) -> Standardiser:
    if model.posterior is None:
        return Standardiser(sum(model.variances.values()) ** 0.5, _icc(model))
    draws = np.sqrt(model.posterior.residual + model.posterior.variances.sum(axis=2)).ravel()
    return Standardiser(float(draws.mean()), _icc(model), draws)


def _within_sd(model: Fit) -> Standardiser:
    if model.posterior is None:
        return Standardiser(model.variances["residual"] ** 0.5, _icc(model))
    draws = np.sqrt(model.posterior.residual).ravel()
    return Standardiser(float(draws.mean()), _icc(model), draws)


def _variance_in_arm(arrays: Arrays, arm: int) -> float:
    rows = arrays.arm == arm
    return weighted.variance(arrays.y[rows], None if arrays.weights is None else arrays.weights[rows])


def _control_sd(arrays: Arrays) -> float:
    """Of the arm compared against, which the programme cannot have spread out or drawn together."""
    scores = arrays.y[arrays.arm == 0]
    if len(scores) < 2 or np.ptp(scores) == 0:
        raise NoResult(notes.NO_CONTROL_SD())
    return float(np.sqrt(_variance_in_arm(arrays, 0)))


def _pooled_sd(arrays: Arrays, *, by_effective_n: bool) -> float:
    scores = [arrays.y[arrays.arm == i] for i in (1, 0)]
    if min(map(len, scores)) < 2:
        raise NoResult(notes.ARM_TOO_SMALL_FOR_SD())
    sizes = [float(len(values)) for values in scores]
    if by_effective_n and arrays.cluster is not None and arrays.rows_share_clusters:
        icc = anova_icc(arrays.y, arrays.cluster).value
        design_effects = [1 + (clusters.mean() - 1) * icc for clusters in arrays.cluster_sizes()]
        sizes = [n / design_effect for n, design_effect in zip(sizes, design_effects, strict=True)]
    sd = pooled_sd([_variance_in_arm(arrays, arm) for arm in (1, 0)], sizes)
    if not sd > 0:
        raise NoResult(notes.CONSTANT_WITHIN_ARMS())
    return sd
