"""Least squares, as a rule with robust standard errors."""

from __future__ import annotations

from collections.abc import Iterator

from . import r, stata
from .commands import InR, InStata, Regression, StataFit
from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, Supports


def _kind(model: Model) -> str:
    if model.outcome_type == "binary":
        return "a linear probability model, fitted by least squares"
    return "a linear regression, fitted by least squares"


def _fit_in_r(model: Regression) -> Iterator[str]:
    yield f"fit <- estimatr::lm_robust({r.formula(model)}, d{r.weighted(model)}, {r.estimatr_errors(model)})"
    yield f'b <- coef(summary(fit))["{model.target}", c("Estimate", "Std. Error", "DF")]'
    if model.inference == "normal":
        yield "b[3] <- Inf"


def _risks_in_r(model: Regression) -> Iterator[str]:
    yield r.mean_risks(f"predict(fit, {r.everyone_in_arm(model)})", model.weights)


def _fit_in_stata(model: Regression) -> StataFit:
    before = []
    if model.inference == "cr2":
        before.append("* dfadjust needs Stata 18.")
    return StataFit(
        before=tuple(before),
        command=stata.command(f"regress {stata.equation(model)}{stata.weighted(model)}", stata.errors(model)),
        df=None if model.inference == "normal" else stata.REPORTED_DF,
    )


ESTIMATOR = Estimator(
    name="ols",
    asked_for_as=(Name(word="ols", outcome_types=("continuous", "binary"), keeps_intercepts=False),),
    scales={"continuous": "difference", "binary": "risk"},
    fit="trialbook.stats.ols:solve",
    likelihood="normal",
    linear=True,
    default_sd="pooled",
    inferences=Inferences(
        allowed=("cr1", "cr2", "hc1", "classical", "normal"),
        default="hc1",
        default_in_cluster_trial="cr1",
    ),
    intercepts=Intercepts(most_nested=0, crossed=False, without_any=None),
    supports=Supports(
        slope=False,
        arm_variances=False,
        transform=True,
        limits=False,
        weights=True,
        absorption=True,
        permutations=True,
        imputation=True,
        cace="comparable",
    ),
    sampling=None,
    description=Description(
        title="least squares", kind=_kind, left_side="Y_i", has_residual=True, solved_directly=True
    ),
    r=InR(
        fit=_fit_in_r,
        variances=r.linear_variances,
        risks=_risks_in_r,
        drops_aliased_columns=r.never,
        needs_scaled_covariates=r.never,
        agrees_roughly=r.never,
        needs_intercept_term=False,
        slow=False,
    ),
    stata=InStata(fit=_fit_in_stata, variances=stata.linear_variances),
)
