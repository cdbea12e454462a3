"""The bootstrap and the permutation test in R."""

from __future__ import annotations

from dataclasses import replace

from trialbook.estimators.commands import InR, Nearest, Regression

from .r_effects import EFFECT_LIMITS
from .r_models import add_fit
from .r_text import Code, string
from .recipe import Recipe


def add_bootstrap(code: Code, recipe: Recipe, fit: Code, sd: Code) -> None:
    """Replaces the limits of `effect`. `fit` leaves `b`, and `sd` leaves `s`."""
    spec, arm, cluster = recipe.spec, f"d${recipe.arm.name}", recipe.cluster
    both = Code()
    both.extend(fit)
    both.extend(sd)
    code.add(Nearest("The bootstrap, with R's own random draws.", EFFECT_LIMITS))
    code.within("size <- function(d) {", both, "b[[1]] / s")
    code.add("redraw <- function(pools) unlist(lapply(pools, function(i) i[sample.int(length(i), replace = TRUE)]))")

    sites_are_sampled = spec.slope or len(spec.random) > 1 or spec.clustered_errors or recipe.unit
    groups = recipe.pairs or recipe.error_groups
    if cluster and (recipe.cluster_trial or sites_are_sampled):
        groups = groups or cluster
    if groups:
        _add_group_draws(code, recipe, groups)
    else:
        pools = f"list({arm}, d${cluster})" if cluster else arm
        code.add(f"sizes <- replicate({spec.draws}, size(d[redraw(split(seq_len(nrow(d)), {pools})), ]))")
    code.add("effect[2:3] <- quantile(sizes, c(0.025, 0.975))")


def _add_group_draws(code: Code, recipe: Recipe, groups: str) -> None:
    """Whole groups are drawn, within arm if each is in one. A group drawn twice is two, and so is a cluster in it."""
    arm = f"d${recipe.arm.name}"
    renamed = [groups] if groups != recipe.pairs else []
    if recipe.cluster_trial and recipe.cluster not in (None, *renamed):
        renamed.append(str(recipe.cluster))
    code.add(
        f"rows <- split(seq_len(nrow(d)), factor(d${groups}))",
        f"in_one_arm <- all(sapply(rows, function(i) length(unique({arm}[i]))) == 1)",
        f"pools <- split(seq_along(rows), if (in_one_arm) {arm}[sapply(rows, min)] else 1, drop = TRUE)",
        f"sizes <- replicate({recipe.spec.draws}, {{",
        "  drawn <- rows[redraw(pools)]; e <- d[unlist(drawn), ]",
        *(f"  e${name} <- factor(paste(e${name}, rep(seq_along(drawn), lengths(drawn))))" for name in renamed),
        "  size(droplevels(e))",
        "})",
    )


def add_permutations(code: Code, recipe: Recipe, in_r: InR, model: Regression) -> None:
    """Leaves `permutation_p`."""
    spec, unit = recipe.spec, recipe.unit
    treated, *other_arms = recipe.arm_columns
    fit, statistic = Code(), "b[[1]]"
    if spec.permutation_statistic == "t":
        recipe = recipe.for_model(spec.for_permutations(compares_clusters=recipe.cluster_trial))
        model, statistic = replace(recipe.regression(model.terms), target=model.target), "b[[1]] / b[[2]]"
    add_fit(fit, recipe, in_r, model)
    code.add(Nearest("The permutation test, with R's own random draws.", frozenset({"permutation_p"})))
    code.within("statistic <- function(d) {", fit, f"abs({statistic})")
    if unit:
        code.add(f"units <- d[!duplicated(d${unit}), ]; unit <- match(d${unit}, units${unit})")
    else:
        code.add("units <- d; unit <- seq_len(nrow(d))")
    strata = [f"units${name}" for name in (*recipe.strata, *other_arms)]
    within = f", paste({', '.join(strata)})" if strata else ""
    code.add(
        f"shuffled <- function() ave(units${treated}{within}, FUN = function(v) v[sample.int(length(v))])[unit]",
        f"others <- replicate({spec.permutations}, statistic(replace(d, {string(treated)}, shuffled())))",
        f"permutation_p <- (1 + sum(others >= statistic(d) * (1 - 1e-6))) / (1 + {spec.permutations})",
    )
