"""Reading the data in R, taking an estimate's sample, and making its model's columns."""

from __future__ import annotations

from dataclasses import replace
from typing import assert_never

from trialbook.estimators import r
from trialbook.estimators.commands import InR, Regression
from trialbook.report.spreadsheet import as_text

from .r_design import add_combined_columns, add_delivery_groups, add_pooled_arms, add_site_shares
from .r_text import Code, equals, strings
from .recipe import Recipe, Variable


def add_reading(code: Code, recipe: Recipe) -> None:
    """Leaves `d`, with every row."""
    design = recipe.design
    columns = [design.arm, design.cluster, *recipe.spec.columns, *recipe.row.sample.required, recipe.subgroup_column]
    if recipe.from_imputation:
        columns += recipe.imputation_columns
    if recipe.spec.follow_up:
        columns += recipe.spec.follow_up.predictors
    variables = dict.fromkeys(recipe.variable(column) for column in columns if column)
    classes = ", ".join(f'{variable.name} = "factor"' for variable in variables if variable.text)
    code.add(f'd <- read.csv("{recipe.file}.csv", na.strings = "", encoding = "UTF-8", colClasses = c({classes}))')
    add_delivery_groups(code, recipe)
    add_pooled_arms(code, recipe)


def add_sample(code: Code, recipe: Recipe) -> None:
    """Cuts `d` to the sample, and adds the arms' and groups' 0/1 columns."""
    sample = recipe.row.sample
    tests = [f"{recipe.arm.name} %in% {strings(map(as_text, recipe.arm_values))}"]
    tests += [f"{name} == 1" for name in recipe.conditions]
    if sample.level:
        tests.append(equals(recipe.variable(sample.level.variable), sample.level.category or ""))
    code.add(f"d <- subset(d, {' & '.join(tests)})")
    if rule := sample.blank_is_zero:
        column = f"d${recipe.name_of(rule.variable)}"
        in_its_arms = "" if rule.programme_arm else f" & {equals(recipe.arm, rule.arm, 'd$')}"
        code.add(f"{column}[is.na({column}){in_its_arms}] <- 0")
    _add_follow_up_weights(code, recipe)
    code.add(f"d <- droplevels(d[complete.cases(d[{strings(recipe.required)}]), ])")
    for indicator in (*recipe.arms, *recipe.groups):
        code.add(f"d${indicator.name} <- as.numeric({equals(indicator.of, indicator.value, 'd$')})")
    add_combined_columns(code, recipe)
    _add_transform(code, recipe)


def _add_follow_up_weights(code: Code, recipe: Recipe) -> None:
    follow_up = recipe.spec.follow_up
    if follow_up is None:
        return
    weights = f"d${recipe.name_of(recipe.spec.weights or '')}"
    if others := [name for name in recipe.required if name != recipe.outcome]:
        code.add(f"d <- d[complete.cases(d[{strings(others)}]), ]")
    code.add(
        "# Each arm's model of follow-up. A predictor with gaps has an indicator of them.", "x <- matrix(1, nrow(d))"
    )
    for variable in map(recipe.variable, follow_up.predictors):
        values = f"d${variable.name}"
        if variable.categorical:
            code.add(f'x <- cbind(x, 1 * outer(addNA({values}), levels(addNA({values})), "=="))')
        else:
            code.add(f"x <- cbind(x, ifelse(is.na({values}), 0, {values}), is.na({values}))")
    code.add(
        f"{weights} <- NA_real_",
        f"for (i in split(seq_len(nrow(d)), d${recipe.arm.name}, drop = TRUE)) {{",
        "  basis <- qr(x[i, , drop = FALSE]); basis <- qr.Q(basis)[, seq_len(basis$rank), drop = FALSE]",
        f"  {weights}[i] <- 1 / glm.fit(basis, !is.na(d${recipe.outcome}[i]), family = binomial())$fitted.values",
        "}",
    )
    if follow_up.times:
        code.add(f"{weights} <- {weights} * d${recipe.name_of(follow_up.times)}")


def _add_transform(code: Code, recipe: Recipe) -> None:
    y = f"d${recipe.outcome}"
    match transform := recipe.spec.transform:
        case "none":
            pass
        case "log" | "log1p" | "sqrt":
            code.add(f"{y} <- {transform}({y})")
        case "square":
            code.add(f"{y} <- {y}^2")
        case "rank_normal":
            code.add(f"{y} <- qnorm((rank({y}) - 3 / 8) / (nrow(d) + 1 / 4))")
        case _:
            assert_never(transform)


def add_terms(code: Code, recipe: Recipe, in_r: InR) -> Regression:
    """Makes the columns that the model needs, and returns the model."""
    unadjusted = recipe.regression(recipe.arm_columns)
    means = _add_cluster_means(code, recipe)
    adjusters = _add_adjusters(code, recipe, scaled=in_r.needs_scaled_covariates(unadjusted))
    interacted = [term for term, variable in adjusters.items() if variable not in recipe.not_interacted]
    products = [f"{arm}:{moderator}" for moderator in recipe.moderators for arm in recipe.arm_columns]
    centred = _add_centred(code, recipe, [*interacted, *means])
    shares = add_site_shares(code, recipe, [*recipe.arm_columns, *products])
    model = replace(
        unadjusted,
        terms=(*recipe.leading_terms, *recipe.moderators, *adjusters, *means, *products, *centred, *shares),
        target=products[0] if recipe.row.moderator else recipe.leading_terms[0],
    )
    if recipe.aliased and not in_r.drops_aliased_columns(model):
        return _drop_aliased_columns(code, in_r, model)
    return model


def _add_centred(code: Code, recipe: Recipe, covariates: list[str]) -> list[str]:
    """The terms of `interact`."""
    if not (recipe.spec.interact and covariates):
        return []
    centred, weights = recipe.new("centred"), recipe.spec.weights
    means = f"apply(x, 2, weighted.mean, d${recipe.name_of(weights)})" if weights else "colMeans(x)"
    code.add(
        f"x <- model.matrix(~ {' + '.join(covariates)}, d)[, -1, drop = FALSE]",
        f"d${centred} <- sweep(x, 2, {means})",
    )
    return [f"{arm}:{centred}" for arm in recipe.arm_columns]


def _add_cluster_means(code: Code, recipe: Recipe) -> list[str]:
    has_gaps = recipe.spec.null_imputation
    cluster = f"d${recipe.cluster}" if recipe.cluster else "seq_len(nrow(d))"
    if has_gaps and recipe.cluster_means:
        code.add(
            "# The mean of the values known in each cluster, or overall where it has none.",
            f"known <- function(x) ave(x, {cluster},",
            "  FUN = function(v) mean(if (all(is.na(v))) x else v, na.rm = TRUE))",
        )

    def average(values: str) -> str:
        return f"known({values})" if has_gaps else f"ave({values}, {cluster})"

    terms = []
    for variable in recipe.cluster_means:
        x, mean = f"d${variable.name}", recipe.new(f"mean_{variable.name}")
        if variable.categorical:
            share = average(f"1 * ({x} == v)")
            code.add(f"d${mean} <- sapply(levels(factor({x}))[-1], function(v) {share})")
        else:
            code.add(f"d${mean} <- {average(x)}")
        terms.append(mean)
    return terms


def _add_adjusters(code: Code, recipe: Recipe, scaled: bool) -> dict[str, Variable]:
    """Each term, with the adjuster that it is made from."""
    has_gaps = recipe.spec.null_imputation
    terms = {}
    for variable in recipe.adjusters:
        name, x = variable.name, f"d${variable.name}"
        if not variable.categorical:
            terms[f"scale({name})" if scaled else name] = variable
            if has_gaps:
                gap = recipe.new(f"gap_{name}")
                code.add(f"d${gap} <- as.numeric(is.na({x})); {x}[is.na({x})] <- 0")
                terms[gap] = variable
        elif has_gaps:
            code.add(f"{x} <- addNA(factor({x}), ifany = TRUE)")
            terms[name] = variable
        elif variable.text:
            terms[name] = variable
        else:
            terms[f"factor({name})"] = variable
    return terms


def _drop_aliased_columns(code: Code, in_r: InR, model: Regression) -> Regression:
    """Puts the independent columns in one matrix. The arms and the target stay as terms, to keep their names."""
    matrix = model.new_column("x")
    named = list(dict.fromkeys(term for term in (*model.arms, model.target) if term in model.terms))
    if in_r.needs_intercept_term:
        left_out, terms = [*named, "(Intercept)"], (*named, matrix)
    else:  # with the intercept in it, the matrix is never empty
        left_out, terms = named, ("0", *named, matrix)
    code.add(
        f"x <- model.matrix(~ {r.fixed_part(model)}, d)",
        "x <- x[, qr(x)$pivot[seq_len(qr(x)$rank)]]  # without the aliased columns",
        f"d${matrix} <- x[, !colnames(x) %in% {strings(left_out)}, drop = FALSE]",
    )
    return replace(model, terms=terms)
