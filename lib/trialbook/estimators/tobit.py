"""Regression that allows for a test's floor and ceiling."""

from __future__ import annotations

import math
from collections.abc import Iterator

from . import r, stata
from .commands import InR, InStata, Nearest, Regression, StataFit, Variances, number
from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, NotComparable, Supports


def _kind(model: Model) -> str:
    return "a multilevel Tobit model" if model.levels else "a Tobit model"


def _limits(model: Regression) -> tuple[float, float]:
    return model.limits or (-math.inf, math.inf)


def _survreg(model: Regression, *options: str) -> str:
    formula = f"{model.new_column('censored')} ~ {r.fixed_part(model)}"
    arguments = ", ".join((formula, "d", 'dist = "gaussian"', *options))
    return f"survival::survreg({arguments})"


def _fit_in_r(model: Regression) -> Iterator[str | Nearest]:
    cluster = model.cluster if model.clustered_errors else None
    if model.levels:
        cluster = model.levels[0]
        yield Nearest(
            "survreg has no random intercept (GLMMadaptive's censored.normal has), so this clusters.", r.FITTED
        )
    low, high = (number(limit).replace("inf", "Inf") for limit in _limits(model))
    yield f"y <- pmin(pmax(d${model.outcome}, {low}), {high})"
    bounds = f"ifelse(y == {low}, NA, y), ifelse(y == {high}, NA, y)"
    yield f'd${model.new_column("censored")} <- survival::Surv({bounds}, type = "interval2")'

    variance = f'vcov(fit)["{model.target}", "{model.target}"]'
    if cluster is None and model.inference == "normal":
        yield f"fit <- {_survreg(model)}"
        yield r.wald(model, variance)
        return
    sandwich = f"cluster = {cluster}" if cluster else "robust = TRUE"
    yield f"fit <- {_survreg(model, sandwich)}"
    yield f"units <- {r.count_units(cluster)}"
    yield r.wald(model, f"{variance} * units / (units - 1)")


def _variances_in_r(model: Regression, already_fitted: bool) -> Variances:
    fit = "fit" if already_fitted else _survreg(model)
    return r.variances_in(f"{fit}$scale^2")


def _limits_in_stata(model: Regression) -> list[str]:
    sides = zip(("ll", "ul"), _limits(model), strict=True)
    return [f"{side}({number(limit)})" for side, limit in sides if math.isfinite(limit)]


def _fit_in_stata(model: Regression) -> StataFit:
    return stata.by_likelihood(model, "tobit", *_limits_in_stata(model))


def _variances_in_stata(model: Regression) -> Variances:
    fit = stata.likelihood_command(model, "tobit", *_limits_in_stata(model))
    between = [f"_b[/var(_cons[{name}])]" for name in model.nested]
    return stata.variances_after(fit, [*between, f"_b[/var(e.{model.outcome})]"])


ESTIMATOR = Estimator(
    name="tobit",
    asked_for_as=(Name(word="tobit", outcome_types=("continuous",), keeps_intercepts=True),),
    scales={"continuous": "difference"},
    fit="trialbook.stats.tobit:solve",
    likelihood="censored normal",
    linear=False,
    default_sd="empty_model",
    inferences=Inferences(
        allowed=("normal", "small_sample", "cr1", "hc1"),
        default="normal",
        default_in_cluster_trial="normal",
    ),
    intercepts=Intercepts(most_nested=1, crossed=False, without_any=None),
    supports=Supports(
        slope=False,
        arm_variances=False,
        transform=False,
        limits=True,
        weights=False,
        absorption=False,
        permutations=True,
        imputation=True,
        cace=NotComparable("makes no allowance for the floor and ceiling"),
    ),
    sampling=None,
    description=Description(title="Tobit", kind=_kind, left_side="Y_i^*", has_residual=True, solved_directly=False),
    r=InR(
        fit=_fit_in_r,
        variances=_variances_in_r,
        risks=None,
        drops_aliased_columns=r.never,
        needs_scaled_covariates=r.never,
        agrees_roughly=r.never,
        needs_intercept_term=False,
        slow=False,
    ),
    stata=InStata(fit=_fit_in_stata, variances=_variances_in_stata),
)
