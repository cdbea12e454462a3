"""Multiple imputation in R, by mice."""

from __future__ import annotations

from typing import assert_never

from trialbook.estimators import r
from trialbook.estimators.commands import InR, Nearest

from .r_data import add_sample, add_terms
from .r_effects import add_sd
from .r_models import INTERVAL_BY_T, RATIO, add_fit
from .r_text import Code, string, strings
from .recipe import Recipe


def add_imputation(code: Code, recipe: Recipe, in_r: InR) -> None:
    """Imputes, fits each data set and pools by Rubin's rules."""
    missing = recipe.results.plan.missing
    assert missing is not None
    code.add(Nearest("mice has its own imputation models and random draws.", r.FITTED))
    code.add(*(f"d <- subset(d, {name} == 1)" for name in recipe.conditions))
    if missing.impute == "covariates":
        code.add(f"d <- subset(d, !is.na({recipe.outcome}))")
    _add_mice(code, recipe, settings=f"m = {missing.imputations}, maxit = {missing.burn_in}, printFlag = FALSE")

    one_set = Code(["d[columns] <- mice::complete(imputed, i)[columns]"])
    add_sample(one_set, recipe)
    model = add_terms(one_set, recipe, in_r)
    add_fit(one_set, recipe, in_r, model)
    match recipe.row.scale:
        case "difference" | "log":
            add_sd(one_set, recipe, in_r, model)
            kept, effect = "c(b, mean(s))", ["s <- sqrt(mean(each[4, ]^2))", "effect <- c(b[[1]], ci) / s"]
            if recipe.row.scale == "log":
                effect.append(RATIO)
        case "risk" | "odds":
            kept, effect = "b", []
        case "ratio":
            kept, effect = "b", [RATIO]
        case _:
            assert_never(recipe.row.scale)
    code.within(f"each <- sapply(1:{missing.imputations}, function(i) {{", one_set, kept, closing="})")
    code.add(
        "pooled <- mice::pool.scalar(each[1, ], each[2, ]^2, n = mean(each[3, ]), k = 0)",
        "b <- c(estimate = pooled$qbar, se = sqrt(pooled$t), df = pooled$df)",
        INTERVAL_BY_T,
        *effect,
    )


def _add_mice(code: Code, recipe: Recipe, settings: str) -> None:
    """Leaves `imputed`, and the names of its `columns`."""
    columns = strings([recipe.arm.name, *recipe.names_of(*recipe.imputation_columns)])
    code.add(f"columns <- {columns}", "gaps <- droplevels(d[columns])")
    if cluster := recipe.cluster:
        code.add(
            f"gaps${cluster} <- as.integer(factor(d${cluster}))",
            f"varies <- sapply(gaps, function(v) any(tapply(v, gaps${cluster}, function(u) nlevels(factor(u))) > 1))",
            "method <- mice::make.method(gaps); predictors <- mice::make.predictorMatrix(gaps)",
            'method[method == "pmm" & varies] <- "2l.pan"; method[method != "" & !varies] <- "2lonly.pmm"',
            f'predictors[, {string(cluster)}] <- ifelse(startsWith(method, "2l"), -2, 0)',
            "library(mice)",
        )
        code.also_needs.add("pan")
        settings = f"method = method, predictorMatrix = predictors, {settings}"
    code.add(f"imputed <- mice::mice(gaps, {settings})")
