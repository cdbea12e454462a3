"""The SD, the effect size and its interval in R."""

from __future__ import annotations

from typing import assert_never

from trialbook.estimators.commands import InR, Nearest, Regression, Variances, number

from .r_text import Code, equals
from .recipe import Recipe
from .sd_model import sd_has_a_model, sd_model

EFFECT_LIMITS = frozenset({"effect_low", "effect_high"})


def add_sd(code: Code, recipe: Recipe, in_r: InR, model: Regression) -> None:
    """Leaves `s`."""
    if recipe.borrows_sd:
        sd = "NA" if recipe.row.sd is None else number(recipe.row.sd)
        code.add(f"s <- {sd}  # the main analysis's SD")
        return
    match definition := recipe.spec.effect_sd:
        case float() | int():
            code.add(f"s <- {number(definition)}")
        case "pooled":
            _add_pooled_sd(code, recipe, cluster=None)
        case "pooled_effective_n":
            _add_pooled_sd(code, recipe, recipe.cluster)
        case "control":
            code.add(_pair(recipe), f"s <- sqrt({_variance(recipe, 'pair[[2]]')})")
        case "within":
            variances = _variances(recipe, in_r, model)
            code.add(variances.command, f"s <- sqrt({variances.residual})")
        case "empty_model" | "arm_model" | "adjusted_model":
            variances = _variances(recipe, in_r, model)
            code.add(variances.command, f"s <- sqrt({variances.total})")
        case _:
            assert_never(definition)


def _variances(recipe: Recipe, in_r: InR, model: Regression) -> Variances:
    assert in_r.variances is not None  # a declaration on this scale cannot be made without it
    for_sd = sd_model(recipe, model)
    already_fitted = recipe.spec.effect_sd == "adjusted_model" and for_sd == model
    return in_r.variances(for_sd, already_fitted)


def _pair(recipe: Recipe) -> str:
    arms = (f"d[{equals(recipe.arm, arm, 'd$')}, ]" for arm in (recipe.row.arm, recipe.row.versus))
    return f"pair <- list({', '.join(arms)})"


def _variance(recipe: Recipe, rows: str) -> str:
    y = f"{rows}${recipe.outcome}"
    if recipe.spec.weights is None:
        return f"var({y})"
    weights = f"{rows}${recipe.name_of(recipe.spec.weights)}"
    return f'cov.wt(cbind({y}), {weights}, method = "ML")$cov[[1]] / (1 - 1 / nrow({rows}))'


def _add_pooled_sd(code: Code, recipe: Recipe, cluster: str | None) -> None:
    """With a `cluster`, each arm is weighted by its effective size."""
    y = recipe.outcome
    code.add(_pair(recipe), "n <- sapply(pair, nrow)")
    if cluster:
        code.add(
            f"ms <- anova(lm({y} ~ factor({cluster}), d))$`Mean Sq`",
            f"m <- table(factor(d${cluster}))",
            "n0 <- (sum(m) - sum(m^2) / sum(m)) / (length(m) - 1)",
            "icc <- max(0, (ms[1] - ms[2]) / (ms[1] + (n0 - 1) * ms[2]))",
            f"n <- n / (1 + (n / sapply(pair, function(a) length(unique(a${cluster}))) - 1) * icc)",
        )
    code.add(f"s <- sqrt(weighted.mean(sapply(pair, function(a) {_variance(recipe, 'a')}), n - 1))")


def add_effect_size(code: Code, recipe: Recipe, in_r: InR, model: Regression) -> None:
    """Leaves `effect`, with its limits."""
    if recipe.spec.bayesian:
        code.add("effect <- c(mean(draws / s), quantile(draws / s, c(0.025, 0.975)))")
        return
    match method := recipe.spec.effect_method:
        case "scaled":
            code.add("effect <- c(b[[1]], ci) / s")
        case "bootstrap":  # the limits stand only until the slow part replaces them
            code.add("effect <- c(b[[1]], ci) / s")
            code.loose |= EFFECT_LIMITS
        case "hedges_2007":
            _add_variance_df(code, recipe, in_r, model)
            code.add(
                "g <- b[[1]] / s * sqrt(kept)",
                "design <- 1 + (sum(rev(n) * n2 / n) / sum(n) - 1) * icc",
                "effect <- g + c(0, -1, 1) * qnorm(0.975) * sqrt(sum(1 / n) * design + g^2 * kept / (2 * h))",
            )
        case "simulation":
            _add_simulation(code, recipe, in_r, model)
        case _:
            assert_never(method)


def _add_simulation(code: Code, recipe: Recipe, in_r: InR, model: Regression) -> None:
    draws, sds = recipe.spec.draws, "s"
    sd_is_estimated = isinstance(recipe.spec.effect_sd, str)
    if sd_is_estimated:
        _add_variance_df(code, recipe, in_r, model)
        sds = f"(s * sqrt(h / rchisq({draws}, h)))"
    code.add(
        Nearest("The limits are simulated, with R's own random draws.", EFFECT_LIMITS),
        f"sizes <- (b[[1]] + b[[2]] * rt({draws}, b[[3]])) / {sds}",
        "effect <- c(b[[1]] / s, quantile(sizes, c(0.025, 0.975)))",
    )


def _add_variance_df(code: Code, recipe: Recipe, in_r: InR, model: Regression) -> None:
    """Leaves `h`, the df of the total variance, and the other terms of Hedges (2007)."""
    code.add("# The variance's df, for unequal clusters (Hedges, 2007).")
    if recipe.spec.effect_sd == "within" and recipe.spec.effect_method == "simulation":
        code.add("icc <- 0")
    else:
        variances = _variances(recipe, in_r, model)
        if not sd_has_a_model(recipe.spec):  # if it has, that is fitted already
            code.add(variances.command)
        code.add(f"icc <- 1 - {variances.residual} / {variances.total}")
    sizes = f"table(factor(a${recipe.cluster}))" if recipe.cluster else "rep(1, nrow(a))"
    code.add(
        _pair(recipe),
        f"power <- function(k) sapply(pair, function(a) sum({sizes}^k))",
        "n <- power(1); n2 <- power(2); M <- sum(n) - 2",
        "A <- sum(n2 + (n2 / n)^2 - 2 * power(3) / n); B <- sum(n - n2 / n)",
        "kept <- 1 - icc * (M - B) / M",
        "h <- (M * kept)^2 / (M * (1 - icc)^2 + A * icc^2 + 2 * B * icc * (1 - icc))",
    )
