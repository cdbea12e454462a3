"""The Bayesian linear model, with any random intercepts."""

from __future__ import annotations

import math
from collections.abc import Iterator

from . import r, stata
from .commands import InR, InStata, Nearest, Regression, StataFit, Variances, number
from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, Sampling, Supports


def _kind(model: Model) -> str:
    return "a Bayesian multilevel model" if model.levels else "a Bayesian linear model"


def _stan(model: Regression, prior: str | None = None) -> str:
    """With no `prior` for the coefficients, they get rstanarm's weak ones, or flat ones if the params ask."""
    chains = model.chains or 4
    iterations = 2 * math.ceil((model.draws or 4000) / chains)  # half are warm-up
    options = f"chains = {chains}, iter = {iterations}, refresh = 0"
    if prior:
        options += f", prior = {prior}"
    elif model.priors and model.priors.kind == "diffuse":
        options += ", prior = NULL"
    function = "stan_glmer" if model.levels else "stan_glm"
    return f"rstanarm::{function}({r.formula(model)}, data = d, {options})"


def _fit_in_r(model: Regression) -> Iterator[str | Nearest]:
    if model.joint:
        yield Nearest("This is one outcome by itself; brms, with mvbind, fits them jointly.", r.FITTED)
    yield Nearest("rstanarm's draws and its priors on the variances are not trialbook's.", r.FITTED)
    priors, prior = model.priors, None
    if priors and (priors.effect or priors.coefficient_scale):
        scale = priors.coefficient_scale or {"weak": 2.5, "diffuse": 1000}[priors.kind]
        yield f"regressors <- model.matrix(~ {r.fixed_part(model)}, d)[, -1, drop = FALSE]"
        yield f"prior <- cbind(0, {number(scale)} * sd(d${model.outcome}) / apply(regressors, 2, sd))"
        if priors.effect:
            mean, sd = priors.effect
            yield f'prior["{model.treated}", ] <- c({number(mean)}, {number(sd)})'
        prior = "rstanarm::normal(prior[, 1], prior[, 2])"
    yield f"fit <- {_stan(model, prior)}"
    yield f'draws <- as.matrix(fit)[, "{model.target}"]'
    yield "b <- c(mean = mean(draws), sd = sd(draws), df = Inf)"


def _variances_in_r(model: Regression, already_fitted: bool) -> Variances:
    """Each has a value for every draw."""
    fit = "fit" if already_fitted else _stan(model)
    residual = 'v[, "sigma"]^2'
    between = 'rowSums(v[, startsWith(colnames(v), "Sigma["), drop = FALSE])'
    return Variances(command=f"v <- as.matrix({fit})", total=f"{residual} + {between}", residual=residual)


def _fit_in_stata(model: Regression) -> StataFit:
    before = ["* Stata's priors are not trialbook's, and are not scaled to the outcome."]
    if model.joint:
        before.append("* This is one outcome by itself; gsem fits them jointly, by maximum likelihood.")
    options = f"rseed({model.seed})"
    if model.priors and model.priors.effect:
        mean, sd = model.priors.effect
        options += f" prior({{{model.outcome}:{model.treated}}}, normal({number(mean)}, {number(sd**2)}))"
    verb = "mixed" if model.levels else "regress"
    return StataFit(before=tuple(before), command=f"bayes, {options}: {verb} {stata.equation(model)}", df=None)


ESTIMATOR = Estimator(
    name="bayes",
    asked_for_as=(Name(word="bayes", outcome_types=("continuous",), keeps_intercepts=True),),
    scales={"continuous": "difference"},
    fit="trialbook.stats.bayes.solve:solve",
    likelihood="normal",
    linear=True,
    default_sd="empty_model",
    inferences=Inferences(allowed=(), default="normal", default_in_cluster_trial="normal"),
    intercepts=Intercepts(most_nested=None, crossed=True, without_any=None),
    supports=Supports(
        slope=False,
        arm_variances=False,
        transform=True,
        limits=False,
        weights=False,
        absorption=False,
        permutations=False,
        imputation=True,
        cace="comparable",
    ),
    sampling=Sampling(
        draws=8_000, mirror_with_intercepts=("mixed", "satterthwaite"), mirror_without=("ols", "classical")
    ),
    description=Description(title="Bayesian", kind=_kind, left_side="Y_i", has_residual=True, solved_directly=False),
    r=InR(
        fit=_fit_in_r,
        variances=_variances_in_r,
        risks=None,
        drops_aliased_columns=r.never,
        needs_scaled_covariates=r.never,
        agrees_roughly=r.never,
        needs_intercept_term=True,
        slow=True,
    ),
    stata=InStata(fit=_fit_in_stata, variances=stata.linear_variances),
)
