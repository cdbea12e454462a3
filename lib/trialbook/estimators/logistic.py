"""Logistic regression, with up to two nested random intercepts."""

from __future__ import annotations

from collections.abc import Iterator

from . import r, stata
from .commands import InR, InStata, Nearest, Regression, StataFit
from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, Supports


def _kind(model: Model) -> str:
    if model.conditional:
        return "a conditional logistic regression"
    if model.levels:
        return "a multilevel logistic model, fitted by adaptive quadrature"
    return "a logistic regression"


def _fit_in_r(model: Regression) -> Iterator[str | Nearest]:
    if model.blocks:
        yield "library(survival)"
        yield f"fit <- survival::clogit({r.formula(model)} + strata({model.blocks}), d)"
        yield r.wald(model, f'vcov(fit)["{model.target}", "{model.target}"]')
    elif model.levels:
        yield from r.glmer(model, "binomial")
    else:
        yield from r.glm(model, "binomial")


def _risks_in_r(model: Regression) -> Iterator[str]:
    everyone = r.everyone_in_arm(model)
    if model.blocks:
        yield f"linear <- lm({r.formula(model)} + factor({model.blocks}), d)"
        yield r.mean_risks(f"predict(linear, {everyone})")
    elif model.levels:
        yield "u <- qnorm(ppoints(500)) * sqrt(sum(unlist(lme4::VarCorr(fit))))"
        yield r.mean_risks(f'plogis(outer(predict(fit, {everyone}, re.form = NA), u, "+"))')
    else:
        yield r.mean_risks(f"plogis(predict(fit, {everyone}))")


def _fit_in_stata(model: Regression) -> StataFit:
    if model.blocks:
        return StataFit(before=(), command=f"clogit {stata.equation(model)}, group({model.blocks})", df=None)
    return stata.by_likelihood(model, "logit")


ESTIMATOR = Estimator(
    name="logistic",
    asked_for_as=(
        Name(word="logistic", outcome_types=("binary",), keeps_intercepts=False),
        Name(word="mixed", outcome_types=("binary",), keeps_intercepts=True),
    ),
    scales={"binary": "odds"},
    fit="trialbook.stats.logistic:solve",
    likelihood="binomial",
    linear=False,
    default_sd="empty_model",
    inferences=Inferences(
        allowed=("normal", "small_sample", "cr1", "hc1"),
        default="normal",
        default_in_cluster_trial="normal",
    ),
    intercepts=Intercepts(most_nested=2, crossed=False, without_any=None),
    supports=Supports(
        slope=False,
        arm_variances=False,
        transform=False,
        limits=False,
        weights=False,
        absorption=False,
        permutations=True,
        imputation=True,
        cace="comparable",
    ),
    sampling=None,
    description=Description(
        title="logistic",
        kind=_kind,
        left_side=r"\mathrm{logit} \, P(Y_i = 1)",
        has_residual=False,
        solved_directly=False,
    ),
    r=InR(
        fit=_fit_in_r,
        variances=None,
        risks=_risks_in_r,
        drops_aliased_columns=r.always,
        needs_scaled_covariates=r.uses_glmer,
        agrees_roughly=r.uses_glmer,
        needs_intercept_term=False,
        slow=False,
    ),
    stata=InStata(fit=_fit_in_stata, variances=None),
)
