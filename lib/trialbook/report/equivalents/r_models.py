"""The fit in R: the estimator's own, or the two stages of a CACE."""

from __future__ import annotations

from trialbook.estimators import r
from trialbook.estimators.commands import InR, Regression, number
from trialbook.plan.spec import Spec

from .r_design import add_small_sample_correction
from .r_text import Code, string, strings
from .recipe import Recipe

INTERVAL_BY_T = "ci <- b[[1]] + c(-1, 1) * qt(0.975, b[[3]]) * b[[2]]"
RATIO = "ratio <- exp(c(b[[1]], ci))"


def add_fit(code: Code, recipe: Recipe, in_r: InR, model: Regression) -> None:
    """Leaves `fit` and `b`."""
    if recipe.received is None:
        code.add(*in_r.fit(model))
        if recipe.spec.inference == "small_sample":
            add_small_sample_correction(code, recipe, model)
        return
    if model.levels:
        _add_multilevel_stages(code, model, recipe.received)
    else:
        _add_two_stages(code, model, recipe.received)
    if recipe.row.per != 1:
        code.add(f"b[1:2] <- b[1:2] * {number(recipe.row.per)}")


def add_joint_test(code: Code, recipe: Recipe, model: Regression) -> None:
    """Follows the fit, and leaves `joint_f`. Where R's errors are not ours, the remark on the test has to do."""
    test, products = recipe.row.joint_test, [f"{model.treated}:{level}" for level in recipe.moderators]
    if (
        test is None
        or "se" in code.loose
        or len(products) != test.numerator_df
        or not set(products) <= set(model.terms)
    ):
        return
    beta = "nlme::fixef(fit)" if model.levels or model.delivery else "coef(fit)"
    code.add(
        f"products <- {strings(products)}",
        f"covariance <- as.matrix({_covariance(recipe.spec, model)})[products, products]",
        "covariance <- covariance * b[[2]]^2 / covariance[1, 1]  # with the same small-sample factor as b",
        f"joint_f <- mahalanobis({beta}[products], FALSE, covariance) / {len(products)}",
    )
    if model.inference == "cr2" and test.denominator_df:
        df = number(test.denominator_df)
        code.add(f"joint_f <- joint_f * {df} / ({df} + {len(products) - 1})  # Hotelling's scaling, on trialbook's df")


def _covariance(spec: Spec, model: Regression) -> str:
    """estimatr and survreg keep a sandwich in the fit itself."""
    is_robust = model.clustered_errors or model.inference == "hc1"
    cluster = f", cluster = d${model.cluster}" if model.cluster and model.clustered_errors else ""
    if is_robust and (model.levels or model.delivery):
        return f'clubSandwich::vcovCR(fit{cluster}, type = "{model.inference.upper()}")'
    if is_robust and not spec.declaration.linear and not spec.declaration.supports.limits:
        return f'sandwich::vcovCL(fit{cluster}, type = "HC0")'
    return "vcov(fit)"


def _add_two_stages(code: Code, model: Regression, received: str) -> None:
    first, errors = r.fixed_part(model), r.estimatr_errors(model)
    second = " + ".join(received if term == model.treated else term for term in model.terms)
    code.add(
        f"fit <- estimatr::iv_robust({model.outcome} ~ {second} | {first}, d{r.weighted(model)}, {errors})",
        f'b <- coef(summary(fit))[{string(received)}, c("Estimate", "Std. Error", "DF")]',
        f"first <- estimatr::lm_robust({received} ~ {first}, d{r.weighted(model)}, {errors})",
        f"first_stage_f <- first$statistic[[{string(model.target)}]]^2",
    )


def _add_multilevel_stages(code: Code, model: Regression, received: str) -> None:
    right, term, y = r.right_side(model), string(model.target), model.outcome
    code.add(
        "# The effect is the amount that, taken off those who received it, leaves no difference between the arms.",
        f"without <- function(k) lmerTest::lmer({y} ~ {right}, replace(d, {string(y)}, d${y} - k * d${received}))",
        f"reach <- sd(d${y}) / sd(d${received})",
        f"k <- uniroot(function(k) lme4::fixef(without(k))[[{term}]], c(-reach, reach),",
        '  extendInt = "yes", tol = 1e-7 * reach)$root',
        "fit <- without(k)",
        f'stage <- lme4::lmer({received} ~ {right}, d, start = lme4::getME(fit, "theta"),',
        "  control = lme4::lmerControl(optimizer = NULL))",
        f"b <- coef(summary(fit))[{term}, 1:3]",
        f"b[1:2] <- c(k, b[[2]] / abs(lme4::fixef(stage)[[{term}]]))",
        *r.df_at_zero_variance(model),
    )
