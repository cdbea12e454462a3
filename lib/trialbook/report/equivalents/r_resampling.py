"""The bootstrap and the permutation test in R."""

from __future__ import annotations

from trialbook.estimators.commands import Nearest

from .r_effects import EFFECT_LIMITS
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

    sites_are_sampled = spec.slope or len(spec.random) > 1 or spec.clustered_errors
    if cluster and recipe.cluster_trial:
        _add_cluster_draws(code, recipe, cluster, pools=f"split(seq_along(rows), {arm}[sapply(rows, min)])")
    elif cluster and sites_are_sampled:
        _add_cluster_draws(code, recipe, cluster, pools="list(seq_along(rows))")
    else:
        pools = f"list({arm}, d${cluster})" if cluster else arm
        code.add(f"sizes <- replicate({spec.draws}, size(d[redraw(split(seq_len(nrow(d)), {pools})), ]))")
    code.add("effect[2:3] <- quantile(sizes, c(0.025, 0.975))")


def _add_cluster_draws(code: Code, recipe: Recipe, cluster: str, pools: str) -> None:
    """Whole clusters are drawn from within each of the `pools`, and numbered afresh."""
    code.add(
        f"rows <- split(seq_len(nrow(d)), factor(d${cluster}))",
        f"sizes <- replicate({recipe.spec.draws}, {{",
        f"  drawn <- rows[redraw({pools})]",
        f"  size(replace(d[unlist(drawn), ], {string(cluster)}, factor(rep(seq_along(drawn), lengths(drawn)))))",
        "})",
    )


def add_permutations(code: Code, recipe: Recipe, fit: Code) -> None:
    """Leaves `permutation_p`. `fit` leaves `b`."""
    count, cluster = recipe.spec.permutations, recipe.cluster
    treated, *other_arms = recipe.arm_columns
    code.add(Nearest("The permutation test, with R's own random draws.", frozenset({"permutation_p"})))
    code.within("coefficient <- function(d) {", fit, "b[[1]]")
    if recipe.cluster_trial:
        code.add(f"units <- d[!duplicated(d${cluster}), ]; unit <- match(d${cluster}, units${cluster})")
    else:
        code.add("units <- d; unit <- seq_len(nrow(d))")
    strata = [f"units${name}" for name in (*recipe.strata, *other_arms)]
    within = f", paste({', '.join(strata)})" if strata else ""
    code.add(
        f"shuffled <- function() ave(units${treated}{within}, FUN = function(v) v[sample.int(length(v))])[unit]",
        f"others <- replicate({count}, coefficient(replace(d, {string(treated)}, shuffled())))",
        f"permutation_p <- (1 + sum(abs(others) >= abs(b[[1]]) * (1 - 1e-6))) / (1 + {count})",
    )
