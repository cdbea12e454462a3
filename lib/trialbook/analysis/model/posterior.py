"""What Bayesian analyses share: their priors, the test of convergence, and summaries of their draws."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from trialbook.plan.schema import Plan
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.stats import bayes
from trialbook.stats.solving import Sampling
from trialbook.stats.types import Floats

from .arrays import ARM, Arrays
from .failure import NoResult

WORST_R_HAT = 1.05
FEWEST_EFFECTIVE_DRAWS = 100


def priors_of(spec: Spec, arrays: Arrays) -> bayes.Priors:
    return stated_priors(spec, has_arm=len(arrays.terms) > ARM and arrays.terms[ARM].role == "arm")


def stated_priors(spec: Spec, *, has_arm: bool = True) -> bayes.Priors:
    assert spec.priors is not None
    on_the_arm = {ARM: spec.priors.effect} if spec.priors.effect and has_arm else {}
    return bayes.Priors(spec.priors.kind, spec.priors.coefficient_scale, spec.priors.sd_scale, on_the_arm)


def sampling_of(spec: Spec, arrays: Arrays) -> Sampling:
    assert spec.draws and spec.chains
    hamiltonian = spec.sampler == "hmc"
    return Sampling(priors=priors_of(spec, arrays), draws=spec.draws, chains=spec.chains, hamiltonian=hamiltonian)


def describe_priors(priors: bayes.Priors, spec: Spec, joint: bool = False) -> Iterator[str]:
    """The priors in sentences. `joint` describes the model of several outcomes."""
    coefficients = "Each coefficient"
    if ARM in priors.coefficients:
        mean, sd = priors.coefficients[ARM]
        yield f"The coefficient of the arm has a normal prior with mean {mean:g} and standard deviation {sd:g}."
        coefficients = "Each other coefficient"
    yield (
        f"{coefficients} has a normal prior with mean 0 and a standard "
        f"deviation of {_in_outcome_sds(priors.coefficient_spread)}, divided by that of its predictor."
    )
    yield (
        "The intercept, with the predictors at their means, has a normal prior centred on the outcome’s mean "
        f"with a standard deviation of {_in_outcome_sds(priors.intercept_spread)}."
    )
    spread = _in_outcome_sds(priors.sd_spread)
    if joint:
        yield (
            "At each level, each standard deviation has a half-t prior with 2 degrees of freedom and a scale of "
            f"{spread}, and each correlation between outcomes has a uniform prior (Huang and Wand, 2013)."
        )
        return
    yield f"The residual standard deviation has an exponential prior whose mean is {spread}."
    if not spec.levels:
        return
    if priors.relative:
        spread = "the residual standard deviation"
    yield f"The standard deviation of each random intercept has an exponential prior whose mean is {spread}."


def _in_outcome_sds(multiple: float) -> str:
    if multiple == 1:
        return "the outcome’s standard deviation"
    return f"{multiple:g} times the outcome’s standard deviation"


def require_convergence(*quantities: Floats) -> bayes.Diagnostics:
    """The worst diagnostics over these (chains, draws) quantities. Chains that have not mixed are no result."""
    checks = [bayes.diagnose(draws) for draws in quantities]
    worst = bayes.Diagnostics(
        max(check.r_hat for check in checks),
        min(check.ess_bulk for check in checks),
        min(check.ess_tail for check in checks),
    )
    if not (worst.r_hat < WORST_R_HAT and worst.ess_bulk >= FEWEST_EFFECTIVE_DRAWS):
        raise NoResult(notes.NOT_CONVERGED(r_hat=f"{worst.r_hat:.2f}", ess=f"{worst.ess_bulk:.0f}"))
    return worst


def thresholds_of(plan: Plan) -> list[float]:
    return sorted({0.0, 0.05, 0.1, *plan.bayes.thresholds})


def summarise_draws(
    plan: Plan, row: Estimate, draws: Floats, sds: Floats | float
) -> tuple[dict[str, float], dict[str, Any]]:
    """An estimate's and a `Posterior`'s fields from draws of a coefficient, with the effect size taken per draw."""
    sizes = draws / sds
    fields = {"estimate": draws.mean(), "se": draws.std(ddof=1), "sd": np.mean(sds), "effect_size": sizes.mean()}
    fields["ci_low"], fields["ci_high"] = np.quantile(draws, [0.025, 0.975])
    fields["effect_low"], fields["effect_high"] = np.quantile(sizes, [0.025, 0.975])

    def chances_of_exceeding(thresholds: Floats | list[float]) -> tuple[tuple[float, float], ...]:
        return tuple((float(threshold), float(np.mean(sizes > threshold))) for threshold in thresholds)

    thresholds = thresholds_of(plan)
    falls_below = []
    if not plan.outcomes[row.outcome].higher_is_better and row.moderator is None:
        falls_below = [(0.0 - threshold, float(np.mean(sizes < -threshold))) for threshold in thresholds]

    low, high = np.quantile(sizes, [0.001, 0.999])
    return fields, {
        "exceeds": chances_of_exceeding(thresholds),
        "falls_below": falls_below,
        "curve": chances_of_exceeding(np.linspace(min(low, 0), max(high, 0), 41)),
        "draws": len(draws),
    }
