"""One estimate as Stata commands."""

from __future__ import annotations

from typing import assert_never

from trialbook.estimators.commands import InStata, NoEquivalent, Regression
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results

from .recipe import Recipe, recipe_of
from .stata_data import add_sample, add_terms
from .stata_effects import add_effect_size, add_sd
from .stata_imputation import add_imputation, as_mi_estimate_fits_it
from .stata_models import add_coefficient, fit_of
from .stata_text import comment, display


def stata_command(results: Results, estimate: Estimate) -> str:
    """The Stata that reproduces an estimate in the folder that `trialbook export` writes."""
    recipe = recipe_of(results, estimate)
    if recipe.from_imputation:
        recipe = recipe_of(results, as_mi_estimate_fits_it(estimate))
    in_stata = recipe.spec.declaration.stata
    if isinstance(in_stata, NoEquivalent):
        return comment(in_stata.reason)

    lines = [*map(comment, recipe.remarks), f'use "{recipe.file}.dta", clear']
    add_sample(lines, recipe)
    model = add_terms(lines, recipe)
    fit = fit_of(recipe, in_stata, model)
    if recipe.from_imputation:
        add_imputation(lines, recipe, fit)
        return "\n".join(lines)

    lines += [*fit.before, fit.command]
    if recipe.spec.bayesian:
        lines.append("* trialbook divides each draw by a draw of the SD; this SD is by likelihood.")
        add_sd(lines, recipe, in_stata, model)
        lines.append('display "SD " (`sd\')')
        return "\n".join(lines)

    add_coefficient(lines, recipe, fit)
    if estimate.joint_test:
        lines.append("* Stata's joint test has no small-sample correction, so its p-value can be a little smaller.")
        lines.append(f"test {' '.join(f'c.{model.treated}#c.{level}' for level in recipe.moderators)}")
    _add_effect(lines, recipe, in_stata, model)
    if recipe.spec.permutations:
        lines.append("* For the permutation test, the nearest is the community's ritest, with cluster and strata.")
    if estimate.adjusted:
        lines.append(f"* The p-value is then corrected by hand ({recipe.design.multiplicity}).")
    return "\n".join(lines)


def _add_effect(lines: list[str], recipe: Recipe, in_stata: InStata, model: Regression) -> None:
    ratio = display("Ratio", "exp(`b')", "exp(`b' - `half')", "exp(`b' + `half')")
    match recipe.row.scale:
        case "difference" | "log":
            add_sd(lines, recipe, in_stata, model)
            add_effect_size(lines, recipe, in_stata, model)
            if recipe.row.scale == "log":
                lines.append(ratio)
        case "risk" | "odds":
            if recipe.row.cox_index is not None:
                lines.append(display("Cox index", "`b' / 1.65", "(`b' - `half') / 1.65", "(`b' + `half') / 1.65"))
            if recipe.compares_arms and not model.blocks:  # a conditional model predicts no risks
                others = "".join(f" {arm} = 0" for arm in model.arms[1:])
                in_level = " & ".join(f"!{group.name}" for group in recipe.groups)
                rows = f" if {in_level}" if in_level else ""
                lines.append(f"margins{rows}, at({model.treated} = (1 0){others})")
        case "ratio":
            lines.append(ratio)
        case _:
            assert_never(recipe.row.scale)
