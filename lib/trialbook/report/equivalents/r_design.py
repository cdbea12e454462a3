"""In R, the columns that describe the randomisation: pooled arms, delivery groups and the clusters of the errors."""

from __future__ import annotations

from trialbook.estimators import r
from trialbook.estimators.commands import Regression
from trialbook.report.spreadsheet import as_text

from .r_text import Code, string, strings
from .recipe import Recipe


def add_delivery_groups(code: Code, recipe: Recipe) -> None:
    """Needs every row, as the other arms show which value means "no group"."""
    if not recipe.spec.delivery:
        return
    recorded, group = f"d${recipe.name_of(recipe.spec.delivery)}", f"d${recipe.delivery_group}"
    arms = strings(map(as_text, recipe.randomisation.delivery_arms))
    ids = recorded
    if recipe.delivery_within:
        ids = f"interaction(d[{strings((*recipe.delivery_within, recipe.name_of(recipe.spec.delivery)))}], sep = ' / ')"
    code.add(
        "# A pupil who is in no delivery group is a group of one.",
        f"d${recipe.new('grouped')} <- as.numeric(d${recipe.arm.name} %in% {arms})",
        f"alone <- {recorded} %in% c(NA, as.character({recorded}[d${recipe.new('grouped')} == 0]))",
        f"{group} <- factor(ifelse(alone, -seq_len(nrow(d)), as.integer(factor({ids}))))",
    )


def add_pooled_arms(code: Code, recipe: Recipe) -> None:
    arm = f"d${recipe.arm.name}"
    for name in (recipe.row.arm, recipe.row.versus):
        if members := recipe.results.pooled.get(name):
            code.add(f"levels({arm})[levels({arm}) %in% {strings(map(as_text, members))}] <- {string(as_text(name))}")


def add_combined_columns(code: Code, recipe: Recipe) -> None:
    for name, parts in recipe.combined_columns.items():
        code.add(f"d${name} <- interaction(d[{strings(parts)}], drop = TRUE, sep = ' / ')")


def add_site_shares(code: Code, recipe: Recipe, terms: list[str]) -> list[str]:
    """Each site's mean of each of these terms, which keeps their own coefficients within sites."""
    shares = []
    for i, term in enumerate(terms if recipe.spec.site_shares else (), 1):
        shares.append(recipe.new(f"site_share_{i}"))
        product = " * ".join(f"d${column}" for column in term.split(":"))
        code.add(f"d${shares[-1]} <- ave({product}, d${recipe.cluster})")
    return shares


def add_small_sample_correction(code: Code, recipe: Recipe, model: Regression) -> None:
    """Replaces the standard error and the df in `b`."""
    unit = f"d${model.cluster}" if model.cluster else "seq_len(nrow(d))"
    code.add("# The small-sample correction: G clusters, of which the cluster-level coefficients use up some.")
    if recipe.spec.delivery:
        code.add(f"G <- sum(table(d${recipe.delivery_group}) > 1); used <- 1")
    else:
        code.add(
            f"x <- model.matrix(~ {r.fixed_part(model)}, d); G <- {r.count_units(model.cluster)}",
            f"constant <- apply(x, 2, function(v) all(v == v[match({unit}, {unit})]))",
            f"used <- if (constant[[{string(model.target)}]]) qr(x[, constant])$rank else 2",
        )
    ratio = "G / (G - used)"
    if model.clustered_errors:
        ratio += f" * (1 - 1 / {r.count_units(model.cluster)})"
    code.add(f"b[2:3] <- c(b[[2]] * sqrt({ratio}), G - used)")
