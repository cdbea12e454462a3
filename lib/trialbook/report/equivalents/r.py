"""One estimate as R commands."""

from __future__ import annotations

from dataclasses import dataclass

from trialbook.report.spreadsheet import as_text
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results

from . import r_effects, r_models
from .r_models import Fixed
from .r_text import FITTED, Code, comment, equals, string, strings
from .recipe import Recipe, recipe_of

_TRANSFORMS = {"square": "{0}^2", "rank_normal": "qnorm((rank({0}) - 3 / 8) / (nrow(d) + 1 / 4))"}
_INTERVAL = "ci <- b[[1]] + c(-1, 1) * qt(0.975, b[[3]]) * b[[2]]"


@dataclass(frozen=True)
class Commands:
    fit: Code
    resampling: Code  # follows `fit`, and is slow
    slow: bool  # whether `fit` is


def r_command(results: Results, estimate: Estimate) -> str:
    """The R that reproduces an estimate in the folder that `trialbook export` writes."""
    commands = r_commands(results, estimate)
    lines = commands.fit.lines + commands.resampling.lines
    left = ("b", "ci", "effect", "risk", "first_stage_f", "permutation_p")
    shown = [name for name in left if any(line.startswith(f"{name} <- ") for line in lines)]
    return "\n".join([*lines, "; ".join(shown)])


def r_commands(results: Results, estimate: Estimate) -> Commands:
    recipe = recipe_of(results, estimate)
    spec, code, resampling = recipe.spec, Code(), Code()
    code.add(*map(comment, recipe.remarks))
    _read(code, recipe)
    if estimate.kind == "imputed":
        _imputed(code, recipe)
        return Commands(code, resampling, slow=True)

    _sample(code, recipe)
    fixed = _fixed(code, recipe)
    r_models.model(code, recipe, fixed)
    bayes = spec.estimator == "bayes"
    code.add("ci <- quantile(draws, c(0.025, 0.975))" if bayes else _INTERVAL)
    if not spec.binary:
        r_effects.standard_deviation(code, recipe, fixed)
        r_effects.effect_size(code, recipe, fixed)
    elif estimate.kind not in ("cace", "interaction"):
        r_models.risks(code, recipe)
    if estimate.adjusted:
        method = results.plan.design.multiplicity
        code.add(
            comment(f'The adjusted p is p.adjust(p, "{method}") over the primary outcomes\' headline comparisons.')
        )

    refit = Code()
    r_models.model(refit, recipe, fixed)
    if spec.permutations:
        r_effects.permutations(resampling, recipe, refit)
    if spec.effect_method == "bootstrap" and not (spec.binary or bayes):
        r_effects.standard_deviation(refit, recipe, fixed)
        r_effects.bootstrap(resampling, recipe, refit)
    return Commands(code, resampling, slow=bayes)


def _read(code: Code, recipe: Recipe) -> None:
    design = recipe.results.plan.design
    columns = [design.arm, design.cluster, *recipe.spec.columns, *recipe.required, recipe.by]
    columns += recipe.imputed if recipe.row.kind == "imputed" else []
    variables = dict.fromkeys(recipe.variable(column) for column in columns if column)
    classes = ", ".join(f'{variable.name} = "factor"' for variable in variables if variable.text)
    code.add(f'd <- read.csv("{recipe.file}.csv", na.strings = "", encoding = "UTF-8", colClasses = c({classes}))')


def _sample(code: Code, recipe: Recipe) -> None:
    row, arm = recipe.row, recipe.arm
    tests = [f"{arm.name} %in% {strings(map(as_text, recipe.arm_values))}"]
    tests += [f"{name} == 1" for name in recipe.conditions]
    if recipe.by and row.kind == "subgroup":
        tests.append(equals(recipe.variable(recipe.by), row.group or ""))
    code.add(f"d <- subset(d, {' & '.join(tests)})")
    if recipe.received:
        received = f"d${recipe.variable(recipe.received).name}"
        code.add(f"{received}[is.na({received}) & {equals(arm, row.versus, 'd$')}] <- 0")
    code.add(f"d <- droplevels(d[complete.cases(d[{strings(recipe.listed(*recipe.required))}]), ])")
    for new in (*recipe.arms, *recipe.levels):
        code.add(f"d${new.name} <- as.numeric({equals(new.of, new.value, 'd$')})")
    if (transform := recipe.spec.transform) != "none":
        y = f"d${recipe.outcome}"
        code.add(f"{y} <- {_TRANSFORMS.get(transform, transform + '({0})').format(y)}")


def _adjusters(code: Code, recipe: Recipe) -> list[str]:
    spec, terms, means = recipe.spec, [], []
    cluster = f"d${recipe.cluster}" if recipe.cluster else "seq_len(nrow(d))"
    if spec.null_imputation and recipe.cluster_means:
        code.add(
            "# The mean of the values known in each cluster, or overall where it has none.",
            f"known <- function(x) ave(x, {cluster},",
            "  FUN = function(v) mean(if (all(is.na(v))) x else v, na.rm = TRUE))",
        )
    for variable in recipe.cluster_means:
        x, mean = f"d${variable.name}", recipe.new(f"mean_{variable.name}")
        values = f"1 * ({x} == v)" if variable.categorical else x
        average = f"known({values})" if spec.null_imputation else f"ave({values}, {cluster})"
        each = f"sapply(levels(factor({x}))[-1], function(v) {average})"
        code.add(f"d${mean} <- {each if variable.categorical else average}")
        means.append(mean)
    for variable in recipe.adjusters:
        x, name = f"d${variable.name}", variable.name
        if spec.null_imputation and variable.categorical:
            code.add(f"{x} <- addNA(factor({x}), ifany = TRUE)")
            terms.append(name)
        elif variable.categorical:
            terms.append(name if variable.text else f"factor({name})")
        else:
            # glmer stops short of the maximum when a covariate's units are large.
            terms.append(f"scale({name})" if spec.estimator == "logistic" and spec.levels else name)
        if spec.null_imputation and not variable.categorical:
            gap = recipe.new(f"gap_{name}")
            code.add(f"d${gap} <- as.numeric(is.na({x})); {x}[is.na({x})] <- 0")
            terms.append(gap)
    return terms + means


def _fixed(code: Code, recipe: Recipe) -> Fixed:
    spec, arms, by = recipe.spec, [arm.name for arm in recipe.arms], recipe.moderators
    products = [f"{arm}:{level}" for level in by for arm in arms]
    terms, target = " + ".join((*arms, *by, *_adjusters(code, recipe), *products)), (products or arms)[0]
    drops_its_own = spec.estimator in ("mixed", "logistic") and not spec.arm_variances
    if drops_its_own or not recipe.aliased:
        return Fixed(terms, target)
    x, apart = recipe.new("x"), list(dict.fromkeys((*arms, target)))
    # Stan needs the intercept as a term; the others take it among the columns, so that there is always one.
    own_intercept = spec.estimator == "bayes"
    code.add(
        f"x <- model.matrix(~ {terms}, d)",
        "x <- x[, qr(x)$pivot[seq_len(qr(x)$rank)]]  # without the aliased columns",
        f"d${x} <- x[, !colnames(x) %in% {strings(apart + ['(Intercept)'] * own_intercept)}, drop = FALSE]",
    )
    return Fixed(" + ".join(["0"] * (not own_intercept) + [*apart, x]), target)


def _imputed(code: Code, recipe: Recipe) -> None:
    spec, missing = recipe.spec, recipe.results.plan.missing
    assert missing is not None
    code.nearest("mice has its own imputation models and random draws.", FITTED)
    code.add(*(f"d <- subset(d, {name} == 1)" for name in recipe.conditions))
    if missing.impute == "covariates":
        code.add(f"d <- subset(d, !is.na({recipe.outcome}))")
    columns = strings([recipe.arm.name, *recipe.listed(*recipe.imputed)])
    code.add(f"columns <- {columns}", "gaps <- droplevels(d[columns])")
    settings = f"m = {missing.imputations}, maxit = {missing.burn_in}, printFlag = FALSE"
    if recipe.cluster:
        cluster = recipe.cluster
        code.add(
            f"gaps${cluster} <- as.integer(factor(d${cluster}))",
            f"varies <- sapply(gaps, function(v) any(tapply(v, gaps${cluster}, function(u) nlevels(factor(u))) > 1))",
            "method <- mice::make.method(gaps); predictors <- mice::make.predictorMatrix(gaps)",
            'method[method == "pmm" & varies] <- "2l.pan"; method[method != "" & !varies] <- "2lonly.pmm"',
            f'predictors[, {string(cluster)}] <- ifelse(startsWith(method, "2l"), -2, 0)',
            "library(mice)",
        )
        settings = f"method = method, predictorMatrix = predictors, {settings}"
    code.add(f"imputed <- mice::mice(gaps, {settings})")
    body = Code(["d[columns] <- mice::complete(imputed, i)[columns]"])
    _sample(body, recipe)
    fixed = _fixed(body, recipe)
    r_models.model(body, recipe, fixed)
    if not spec.binary:
        r_effects.standard_deviation(body, recipe, fixed)
    opening = f"each <- sapply(1:{missing.imputations}, function(i) {{"
    code.within(opening, body, "b" if spec.binary else "c(b, mean(s))", closing="})")
    code.add(
        "pooled <- mice::pool.scalar(each[1, ], each[2, ]^2, n = mean(each[3, ]), k = 0)",
        "b <- c(estimate = pooled$qbar, se = sqrt(pooled$t), df = pooled$df)",
        _INTERVAL,
    )
    if not spec.binary:
        code.add("s <- sqrt(mean(each[4, ]^2))", "effect <- c(b[[1]], ci) / s")
