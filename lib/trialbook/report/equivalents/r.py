"""One estimate as R commands."""

from __future__ import annotations

from dataclasses import dataclass
from typing import assert_never

from trialbook.estimators.commands import InR, NoEquivalent
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results

from .r_data import add_reading, add_sample, add_terms
from .r_effects import add_effect_size, add_sd
from .r_imputation import add_imputation
from .r_models import INTERVAL_BY_T, RATIO, add_fit, add_joint_test
from .r_resampling import add_bootstrap, add_permutations
from .r_text import Code, comment, equals
from .recipe import Recipe, recipe_of

_PRINTED = ("b", "ci", "effect", "risk", "cox_index", "ratio", "joint_f", "first_stage_f", "permutation_p")


@dataclass(frozen=True)
class Commands:
    fit: Code
    resampling: Code  # follows `fit`, and is slow
    slow: bool  # whether `fit` is
    precision: float  # how closely R should agree, in standard errors


def r_command(results: Results, estimate: Estimate) -> str:
    """The R that reproduces an estimate in the folder that `trialbook export` writes."""
    commands = r_commands(results, estimate)
    if isinstance(commands, NoEquivalent):
        return comment(commands.reason)
    lines = commands.fit.lines + commands.resampling.lines
    printed = [name for name in _PRINTED if any(line.startswith(f"{name} <- ") for line in lines)]
    return "\n".join([*lines, "; ".join(printed)])


def r_commands(results: Results, estimate: Estimate) -> Commands | NoEquivalent:
    in_r = estimate.model.declaration.r
    if isinstance(in_r, NoEquivalent):
        return in_r
    recipe, code, resampling = recipe_of(results, estimate), Code(), Code()
    code.add(*map(comment, recipe.remarks))
    add_reading(code, recipe)
    if recipe.from_imputation:
        add_imputation(code, recipe, in_r)
    else:
        _add_analysis(code, resampling, recipe, in_r)
    rough = in_r.agrees_roughly(recipe.regression(recipe.arm_columns))
    return Commands(code, resampling, slow=in_r.slow or recipe.from_imputation, precision=0.01 if rough else 0.001)


def _add_analysis(code: Code, resampling: Code, recipe: Recipe, in_r: InR) -> None:
    spec, row = recipe.spec, recipe.row
    add_sample(code, recipe)
    model = add_terms(code, recipe, in_r)
    fit = Code()
    add_fit(fit, recipe, in_r, model)
    code.extend(fit)
    code.add("ci <- quantile(draws, c(0.025, 0.975))" if spec.bayesian else INTERVAL_BY_T)
    add_joint_test(code, recipe, model)
    if spec.permutations and not row.has_note(notes.NO_PERMUTATION_TEST):
        add_permutations(resampling, recipe, in_r, model)

    match row.scale:
        case "difference" | "log":
            sd = Code()
            add_sd(sd, recipe, in_r, model)
            code.extend(sd)
            add_effect_size(code, recipe, in_r, model)
            if spec.effect_method == "bootstrap" and not spec.bayesian:
                add_bootstrap(resampling, recipe, fit, sd)
            if row.scale == "log":
                code.add(RATIO)
        case "risk" | "odds":
            assert in_r.risks is not None  # a declaration on these scales cannot be made without it
            if row.level_of:
                in_level = equals(recipe.variable(row.level_of), row.group or "")
                code.add(f"everyone <- d; d <- subset(d, {in_level})", *in_r.risks(model), "d <- everyone")
            elif recipe.compares_arms:
                code.add(*in_r.risks(model))
            if row.cox_index is not None:
                code.add("cox_index <- c(b[[1]], ci) / 1.65")
        case "ratio":
            code.add(RATIO)
        case _:
            assert_never(row.scale)

    if row.adjusted:
        method = recipe.design.multiplicity
        code.add(f'# The adjusted p is p.adjust(p, "{method}") over the primary outcomes\' headline comparisons.')
