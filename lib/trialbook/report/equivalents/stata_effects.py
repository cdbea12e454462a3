"""The SD, the effect size and its interval in Stata."""

from __future__ import annotations

from typing import assert_never

from trialbook.estimators import stata
from trialbook.estimators.commands import InStata, Regression, Variances, number

from .recipe import Recipe
from .sd_model import sd_has_a_model, sd_model
from .stata_text import display, equals


def add_sd(lines: list[str], recipe: Recipe, in_stata: InStata, model: Regression) -> None:
    """Leaves the local `sd`."""
    if recipe.borrows_sd:
        sd = "." if recipe.row.sd is None else number(recipe.row.sd)
        lines += ["* The main analysis's SD.", f"local sd = {sd}"]
        return
    match definition := recipe.spec.effect_sd:
        case float() | int():
            lines.append(f"local sd = {number(definition)}")
        case "pooled":
            _add_pooled_sd(lines, recipe, cluster=None)
        case "pooled_effective_n":
            _add_pooled_sd(lines, recipe, recipe.cluster)
        case "control":
            in_control = equals(lines, recipe, recipe.arm, recipe.row.versus)
            lines += [f"quietly summarize {recipe.outcome} if {in_control}{stata.weighted(model)}", "local sd = r(sd)"]
        case "within":
            variances = _variances(recipe, in_stata, model)
            lines += [variances.command, f"local sd = sqrt({variances.residual})"]
        case "empty_model" | "arm_model" | "adjusted_model":
            variances = _variances(recipe, in_stata, model)
            lines += [variances.command, f"local sd = sqrt({variances.total})"]
        case _:
            assert_never(definition)


def _variances(recipe: Recipe, in_stata: InStata, model: Regression) -> Variances:
    assert in_stata.variances is not None  # a declaration on this scale cannot be made without it
    return in_stata.variances(sd_model(recipe, model))


def _pair(lines: list[str], recipe: Recipe) -> list[tuple[int, str]]:
    """The number in each arm's locals, and a test for its rows."""
    return [
        (1, equals(lines, recipe, recipe.arm, recipe.row.arm)),
        (0, equals(lines, recipe, recipe.arm, recipe.row.versus)),
    ]


def _add_pooled_sd(lines: list[str], recipe: Recipe, cluster: str | None) -> None:
    """With a `cluster`, each arm is weighted by its effective size."""
    y, first = recipe.outcome, recipe.new("first")
    weights = stata.weighted(recipe.regression(recipe.arm_columns))
    if cluster:
        lines += [f"quietly loneway {y} {cluster}", "local icc = r(rho)"]
        lines.append(f"egen {first} = tag({cluster})")
    for i, test in _pair(lines, recipe):
        lines += [f"quietly summarize {y} if {test}{weights}", f"local v{i} = r(Var)", f"local n{i} = r(N)"]
        if cluster:
            lines.append(f"quietly count if {first} & {test}")
            lines.append(f"local n{i} = `n{i}' / (1 + (`n{i}' / r(N) - 1) * `icc')")
    lines.append("local sd = sqrt(((`n1' - 1) * `v1' + (`n0' - 1) * `v0') / (`n1' + `n0' - 2))")


def add_effect_size(lines: list[str], recipe: Recipe, in_stata: InStata, model: Regression) -> None:
    scaled = display("Effect size", "`b' / `sd'", "(`b' - `half') / `sd'", "(`b' + `half') / `sd'")
    match method := recipe.spec.effect_method:
        case "scaled":
            lines.append(scaled)
        case "simulation":
            lines += ["* trialbook simulates the limits, allowing for the SD's own error; these do not.", scaled]
        case "bootstrap":
            lines += [
                "* trialbook's limits are percentiles of a bootstrap of both models; these are not.",
                "* The nearest is the bootstrap prefix, on a program that returns the effect size.",
                scaled,
            ]
        case "hedges_2007":
            _add_hedges(lines, recipe, _variances(recipe, in_stata, model))
        case _:
            assert_never(method)


def _add_hedges(lines: list[str], recipe: Recipe, variances: Variances) -> None:
    size = recipe.new("cluster_size")
    lines.append("* Hedges (2007), for unequal clusters.")
    if not sd_has_a_model(recipe.spec):  # if it has, that is still the last fitted
        lines.append(variances.command)
    lines.append(f"local icc = 1 - {variances.residual} / ({variances.total})")
    if recipe.cluster:
        lines.append(f"bysort {recipe.cluster}: generate {size} = _N")
    else:
        lines.append(f"generate {size} = 1")
    for i, test in _pair(lines, recipe):
        # Over pupils, the mean size is sum(m^2) / N and the mean squared size is sum(m^3) / N.
        lines += [f"quietly summarize {size} if {test}", f"local n{i} = r(N)", f"local m{i} = r(mean)"]
        lines.append(f"local a{i} = r(sum) - r(mean)^2 - 2 * r(Var) * (r(N) - 1) / r(N)")
    lines += [
        "local M = `n1' + `n0' - 2",
        "local B = `n1' + `n0' - `m1' - `m0'",
        "local kept = 1 - `icc' * (`M' - `B') / `M'",
        "local A = `a1' + `a0'",
        "local h = (`M' * `kept')^2 / (`M' * (1 - `icc')^2 + `A' * (`icc')^2 + 2 * `B' * `icc' * (1 - `icc'))",
        "local design = 1 + ((`n0' * `m1' + `n1' * `m0') / (`n1' + `n0') - 1) * `icc'",
        "local g = `b' / `sd' * sqrt(`kept')",
        "local half = invnormal(0.975) * sqrt((1 / `n1' + 1 / `n0') * `design' + (`g')^2 * `kept' / (2 * `h'))",
        display("Effect size", "`g'", "`g' - `half'", "`g' + `half'"),
    ]
