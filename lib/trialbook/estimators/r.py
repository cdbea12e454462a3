"""Pieces of R that several estimators share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import assert_never

from .commands import Nearest, Regression, Variances

# The results that a `Nearest` may excuse, under the names that results.json uses.
INTERVAL = frozenset({"df", "ci_low", "ci_high", "p", "effect_low", "effect_high"})
_MEASURES = {"effect_size", "risk_ratio", "risk_difference", "ratio", "cox_index"}
FITTED = INTERVAL | _MEASURES | {"estimate", "se", "sd", "first_stage_f"}


def always(model: Regression) -> bool:
    return True


def never(model: Regression) -> bool:
    return False


def fixed_part(model: Regression) -> str:
    return " + ".join(model.terms) or "1"


def right_side(model: Regression) -> str:
    """A formula's fixed and random parts, as lme4 writes them."""
    parts = [fixed_part(model)]
    if model.slope:
        parts.append(f"(1 + {' + '.join(model.arms)} | {model.nested[0]})")
        parts += [f"(1 | {':'.join(model.nested[:depth])})" for depth in range(2, len(model.nested) + 1)]
    elif model.nested:
        parts.append(f"(1 | {'/'.join(model.nested)})")
    parts += [f"(1 | {name})" for name in model.crossed]
    return " + ".join(parts)


def formula(model: Regression) -> str:
    return f"{model.outcome} ~ {right_side(model)}"


def lmer(model: Regression, package: str) -> str:
    if model.reml:
        return f"{package}::lmer({formula(model)}, d)"
    return f"{package}::lmer({formula(model)}, d, REML = FALSE)"


def glm(model: Regression, family: str) -> Iterator[str]:
    """A single-level generalised linear model, with its own errors or a sandwich's."""
    yield f"fit <- glm({formula(model)}, {family}, d)"
    yield glm_test(model)


def glm_test(model: Regression) -> str:
    match model.inference:
        case "normal":
            covariance = "vcov(fit)"
        case "cr1" if model.cluster:
            covariance = f'sandwich::vcovCL(fit, cluster = d${model.cluster}, type = "HC0")'
        case "cr1" | "hc1":
            covariance = 'sandwich::vcovCL(fit, type = "HC0")'
        case "cr2" | "classical" | "satterthwaite":
            raise ValueError(f"There is no R for a glm with the inference '{model.inference}'.")
        case _:
            assert_never(model.inference)
    return wald(model, f'{covariance}["{model.target}", "{model.target}"]')


def glmer(model: Regression, family: str) -> Iterator[str | Nearest]:
    """A generalised linear model with random intercepts."""
    options = 'control = lme4::glmerControl("bobyqa")'
    if len(model.levels) == 1:
        options = f"nAGQ = 25, {options}"
    else:
        yield Nearest("With two levels lme4 has only the Laplace approximation; trialbook uses quadrature.", FITTED)
    if model.clustered_errors:
        yield Nearest("lme4 has no clustered errors (merDeriv has); these are the model's own.", INTERVAL | {"se"})
    yield f"fit <- lme4::glmer({formula(model)}, d, {family}, {options})"
    yield f'b <- c(coef(summary(fit))["{model.target}", 1:2], df = Inf)'


def uses_glmer(model: Regression) -> bool:
    """glmer finds the curvature numerically, and stops short of the maximum when a covariate's units are large."""
    return bool(model.levels)


def wald(model: Regression, variance: str) -> str:
    """Leaves `b`, for a test by z, or by t on one less than the clusters."""
    df = f"{count_units(model.cluster)} - 1" if model.clustered_errors else "Inf"
    return f'b <- c(coef(fit)["{model.target}"], se = sqrt({variance}), df = {df})'


def count_units(cluster: str | None) -> str:
    return f"nlevels(factor(d${cluster}))" if cluster else "nrow(d)"


def estimatr_errors(model: Regression) -> str:
    """The arguments that choose estimatr's standard errors."""
    match model.inference:
        case "cr1" if model.cluster:
            return f'clusters = {model.cluster}, se_type = "stata"'
        case "cr1":
            return 'se_type = "stata"'
        case "cr2":
            clusters = model.cluster or f"seq_along({model.outcome})"
            return f'clusters = {clusters}, se_type = "CR2"'
        case "hc1":
            return 'se_type = "HC1"'
        case "classical" | "normal":
            return 'se_type = "classical"'
        case "satterthwaite":
            raise ValueError("estimatr has no Satterthwaite df.")
        case _:
            assert_never(model.inference)


def df_at_zero_variance(model: Regression) -> Iterator[str]:
    if model.df_from_clusters:
        yield "# The clusters' variance is zero, so the df are the clusters less the cluster-level coefficients."
        yield f"first <- match(d${model.cluster}, d${model.cluster})"
        yield f"b[3] <- {count_units(model.cluster)} - sum(apply(model.matrix(fit), 2, function(v) all(v == v[first])))"


def variances_in(vector: str) -> Variances:
    """From an expression for every variance, with the residual's last."""
    return Variances(command=f"v <- {vector}", total="sum(v)", residual="v[length(v)]")


def lme4_variances(fit: str) -> Variances:
    return variances_in(f"as.data.frame(lme4::VarCorr({fit}))$vcov")


def linear_variances(model: Regression, already_fitted: bool) -> Variances:
    """From a linear model that is always fitted afresh."""
    if model.levels:
        return lme4_variances(lmer(model, "lme4"))
    return variances_in(f"sigma(lm({formula(model)}, d))^2")


def everyone_in_arm(model: Regression) -> str:
    """The rows, with `arm` in place of the compared arm's column and 0 in any other arm's."""
    columns = ", ".join(f'"{name}"' for name in model.arms)
    values = ", ".join(["arm", *("0" for _ in model.arms[1:])])
    return f"replace(d, c({columns}), list({values}))"


def weighted(model: Regression) -> str:
    """The argument that gives a fit its weights, to follow the data."""
    return f", weights = {model.weights}" if model.weights else ""


def mean_risks(chances: str, weights: str | None = None) -> str:
    """Leaves `risk`, from an expression for the chances of `everyone_in_arm`."""
    average = f"weighted.mean({chances}, d${weights})" if weights else f"mean({chances})"
    return f"risk <- sapply(1:0, function(arm) {average})"
