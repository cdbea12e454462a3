"""What Bayesian analyses share: their priors, the test of convergence, and summaries of their draws."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.stats import bayes
from trialbook.stats.types import FitError, Floats

from .arrays import ARM, Arrays
from .study import Study


def priors_of(spec: Spec, arrays: Arrays) -> bayes.Priors:
    assert spec.priors is not None
    has_arm = len(arrays.terms) > ARM and arrays.terms[ARM].role == "arm"
    own = {ARM: spec.priors.effect} if spec.priors.effect and has_arm else {}
    return bayes.Priors(spec.priors.kind, spec.priors.coefficient_scale, spec.priors.sd_scale, own)


def described(priors: bayes.Priors, joint: bool = False) -> Iterator[str]:
    """The priors in sentences. `joint` describes the model of several outcomes."""
    if ARM in priors.coefficients:
        mean, sd = priors.coefficients[ARM]
        yield f"The coefficient of the arm has a normal prior with mean {mean:g} and standard deviation {sd:g}."
    yield (
        f"Each {'other ' if priors.coefficients else ''}coefficient has a normal prior with mean 0 and a standard "
        f"deviation of {_times(priors.coefficient_spread)}, divided by that of its predictor."
    )
    yield (
        "The intercept, with the predictors at their means, has a normal prior centred on the outcome's mean "
        f"with a standard deviation of {_times(priors.intercept_spread)}."
    )
    scale = _times(priors.sd_spread)
    if joint:
        yield (
            "At each level, each standard deviation has a half-t prior with 2 degrees of freedom and a scale of "
            f"{scale}, and each correlation between outcomes has a uniform prior (Huang and Wand, 2013)."
        )
        return
    yield f"The residual standard deviation has an exponential prior whose mean is {scale}."
    yield (
        "The standard deviation of each random intercept has an exponential prior whose mean is "
        f"{'the residual standard deviation' if priors.relative else scale}."
    )


def converged(*draws: Floats) -> bayes.Diagnostics:
    """The worst diagnostics over these (chains, draws) quantities. Chains that have not mixed are no result."""
    found = [bayes.diagnose(values) for values in draws]
    worst = bayes.Diagnostics(
        max(d.r_hat for d in found), min(d.ess_bulk for d in found), min(d.ess_tail for d in found)
    )
    if not (worst.r_hat < 1.05 and worst.ess_bulk >= 100):
        raise FitError(
            f"the chains did not converge (R-hat {worst.r_hat:.2f}, effective draws {worst.ess_bulk:.0f}). "
            "Try more draws"
        )
    return worst


def posterior_fields(study: Study, draws: Floats, sds: Floats | float) -> tuple[dict[str, float], dict[str, Any]]:
    """An estimate's and a `Posterior`'s fields from draws of a coefficient, with the effect size taken per draw."""
    sizes = draws / sds
    fields = {"estimate": draws.mean(), "se": draws.std(ddof=1), "sd": np.mean(sds), "effect_size": sizes.mean()}
    fields["ci_low"], fields["ci_high"] = np.quantile(draws, [0.025, 0.975])
    fields["effect_low"], fields["effect_high"] = np.quantile(sizes, [0.025, 0.975])
    thresholds = sorted({0.0, 0.05, 0.1, *study.plan.bayes.thresholds})
    low, high = np.quantile(sizes, [0.001, 0.999])
    grid = np.linspace(min(low, 0), max(high, 0), 41)
    exceeds, curve = (tuple((float(t), float(np.mean(sizes > t))) for t in points) for points in (thresholds, grid))
    return fields, {"exceeds": exceeds, "curve": curve, "draws": len(draws)}


def _times(scale: float) -> str:
    return f"{'' if scale == 1 else f'{scale:g} times '}the outcome's standard deviation"
