"""Multiple imputation in Stata, by mi."""

from __future__ import annotations

from typing import assert_never

from trialbook.estimators.commands import StataFit
from trialbook.results.estimates import Estimate

from .recipe import Recipe, Variable

_MOST_IMPUTATIONS = 1_000


def as_mi_estimate_fits_it(row: Estimate) -> Estimate:
    """mi estimate takes no Bayesian model, and finds its own df."""
    spec = row.model.classical()
    if spec.inference == "satterthwaite":
        spec = spec.changed(inference="normal")
    return row.changed(model=spec)


def add_imputation(lines: list[str], recipe: Recipe, fit: StataFit) -> None:
    missing = recipe.results.plan.missing
    assert missing is not None
    variables = [recipe.variable(column) for column in recipe.imputation_columns]
    options = f"add({min(missing.imputations, _MOST_IMPUTATIONS)}) burnin({missing.burn_in}) rseed({recipe.seed})"
    lines.append("* mi impute is the nearest: it has no random intercepts, so it understates the clustering.")
    if missing.imputations > _MOST_IMPUTATIONS:
        lines.append(f"* The plan has {missing.imputations:,} imputations, and Stata allows {_MOST_IMPUTATIONS:,}.")
    if missing.impute == "covariates":
        lines.append(f"drop if missing({recipe.outcome})")
    lines += [
        *fit.before,
        "mi set flong",
        f"mi register imputed {' '.join(variable.name for variable in variables)}",
        f"mi impute chained {' '.join(map(_method, variables))} = {' '.join(recipe.arm_columns)}, {options}",
    ]
    match recipe.row.scale:
        case "difference" | "risk" | "odds":
            lines.append(f"mi estimate, cmdok: {fit.command}")
        case "log" | "ratio":
            lines.append(f"mi estimate, cmdok eform: {fit.command}")
        case _:
            assert_never(recipe.row.scale)


def _method(variable: Variable) -> str:
    if variable.categorical:
        return f"(mlogit, augment) {variable.name}"
    return f"(pmm, knn(5)) {variable.name}"
