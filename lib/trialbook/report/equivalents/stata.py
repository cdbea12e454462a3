"""One estimate as Stata commands."""

from __future__ import annotations

from trialbook.results.estimates import Estimate
from trialbook.results.model import Results

from . import stata_effects, stata_models
from .recipe import Recipe, number, recipe_of
from .stata_text import comment, equals

_TRANSFORMS = {"log": "ln({0})", "log1p": "ln(1 + {0})", "sqrt": "sqrt({0})", "square": "{0}^2"}


def stata_command(results: Results, estimate: Estimate) -> str:
    """The Stata that reproduces an estimate in the folder that `trialbook export` writes."""
    recipe = recipe_of(results, estimate)
    spec, imputed = recipe.spec, estimate.kind == "imputed"
    lines = [*map(comment, recipe.remarks), f'use "{recipe.file}.dta", clear']
    _sample(lines, recipe, complete=not imputed)
    terms = _terms(lines, recipe)
    if imputed:
        return "\n".join(lines + _imputed(recipe, terms))
    fit, df = stata_models.model(recipe, terms)
    lines += fit
    if spec.estimator == "bayes":
        if not spec.binary:
            lines.append(comment("trialbook divides each draw by a draw of the SD; this SD is by likelihood."))
            stata_effects.standard_deviation(lines, recipe, terms)
            lines.append('display "SD " (`sd\')')
        return "\n".join(lines)

    lines += _coefficient(recipe, df)
    if not spec.binary:
        stata_effects.standard_deviation(lines, recipe, terms)
        stata_effects.effect_size(lines, recipe, terms)
    elif estimate.kind not in ("cace", "interaction"):
        others = "".join(f" {arm.name} = 0" for arm in recipe.arms[1:])
        lines.append(f"margins, at({recipe.treated} = (1 0){others})")
    if spec.permutations:
        lines.append(
            comment("For the permutation test, the nearest is the community's ritest, with cluster and strata.")
        )
    if estimate.adjusted:
        lines.append(comment(f"The p-value is then corrected by hand ({results.plan.design.multiplicity})."))
    return "\n".join(lines)


def _sample(lines: list[str], recipe: Recipe, complete: bool) -> None:
    row, y = recipe.row, recipe.outcome
    arms = [equals(lines, recipe, recipe.arm, arm) for arm in recipe.arm_values]
    lines += [f"keep if {' | '.join(arms)}", *(f"keep if {name} == 1" for name in recipe.conditions)]
    if recipe.by and row.kind == "subgroup":
        test = equals(lines, recipe, recipe.variable(recipe.by), row.group or "")
        lines.append(f"keep if {test}")
    if recipe.received:
        received = recipe.variable(recipe.received).name
        lines.append(f"replace {received} = 0 if missing({received}) & {arms[1]}")
    if complete:
        lines.append(f"drop if missing({', '.join(recipe.listed(*recipe.required))})")
    for new in (*recipe.arms, *recipe.levels):
        test = equals(lines, recipe, new.of, new.value)
        lines.append(f"generate byte {new.name} = {test}")
    if recipe.spec.transform == "rank_normal":
        rank = recipe.new("rank")
        lines += [f"egen double {rank} = rank({y})", f"replace {y} = invnormal(({rank} - 3 / 8) / (_N + 1 / 4))"]
    elif recipe.spec.transform != "none":
        lines.append(f"replace {y} = {_TRANSFORMS[recipe.spec.transform].format(y)}")


def _cluster_mean(recipe: Recipe, name: str, values: str) -> list[str]:
    cluster = recipe.listed(recipe.results.plan.design.cluster or "")[0]
    lines = [f"egen double {name} = mean({values}), by({cluster})"]
    if recipe.spec.null_imputation:  # a cluster may have no value at all
        overall = recipe.new("overall")
        lines += [f"egen double {overall} = mean({values})", f"replace {name} = {overall} if missing({name})"]
        lines.append(f"drop {overall}")
    return lines


def _terms(lines: list[str], recipe: Recipe) -> list[str]:
    arms, by, means = [arm.name for arm in recipe.arms], recipe.moderators, []
    terms = [*(f"c.{arm}#c.{level}" for level in by for arm in arms), *arms, *by]
    for i, variable in enumerate(recipe.cluster_means, 1):
        x = variable.name
        if variable.categorical:
            stem = recipe.new(f"share{i}_of")
            each = _cluster_mean(recipe, f"{stem}`v'", f"cond(missing({x}), ., {x} == `v')")
            lines += [f"quietly levelsof {x}, local(values)", "gettoken base values : values"]
            lines += ["foreach v of local values {", *(f"    {line}" for line in each), "}"]
            means.append(f"{stem}*")
        else:
            means.append(recipe.new(f"mean_{x}"))
            lines += _cluster_mean(recipe, means[-1], x)
    for variable in recipe.adjusters:
        x = variable.name
        if recipe.spec.null_imputation and variable.categorical:
            filled = recipe.new(f"filled_{x}")
            lines.append(f"egen {filled} = group({x}), missing")
            terms.append(f"i.{filled}")
        elif recipe.spec.null_imputation:
            gap = recipe.new(f"gap_{x}")
            lines += [f"generate byte {gap} = missing({x})", f"replace {x} = 0 if {gap}"]
            terms += [x, gap]
        else:
            terms.append(f"i.{x}" if variable.categorical else x)
    return terms + means


def _coefficient(recipe: Recipe, df: str | None) -> list[str]:
    """Leaves the locals `b` and `half`, half the interval's width."""
    table = recipe.new("coefficients")
    per = f" * {number(recipe.per)}" if recipe.received and recipe.per != 1 else ""
    df = f"el({table}, 7, 1)" if df == "table" else df
    return [
        f"matrix {table} = r(table)",
        f"local b = el({table}, 1, 1){per}",
        f"local half = {f'invttail({df}, 0.025)' if df else 'invnormal(0.975)'} * el({table}, 2, 1){per}",
        stata_effects.shown("Estimate", "`b'", "`b' - `half'", "`b' + `half'"),
    ]


def _imputed(recipe: Recipe, terms: list[str]) -> list[str]:
    spec, missing, y = recipe.spec, recipe.results.plan.missing, recipe.outcome
    assert missing is not None
    variables = [recipe.variable(column) for column in recipe.imputed]
    methods = [f"({'mlogit, augment' if v.categorical else 'pmm, knn(5)'}) {v.name}" for v in variables]
    arms = " ".join(arm.name for arm in recipe.arms)
    options = f"add({missing.imputations}) burnin({missing.burn_in}) rseed({recipe.results.plan.seed % 2**31})"
    classical = spec.classical()
    # mi estimate finds its own df.
    inference = "normal" if classical.inference in ("satterthwaite", "normal") else classical.inference
    row = recipe.row.changed(model=classical.changed(inference=inference))
    *before, fit = stata_models.model(Recipe(recipe.results, row, recipe.names), terms)[0]
    return [
        comment("mi impute is the nearest: it has no random intercepts, so it understates the clustering."),
        *([f"drop if missing({y})"] if missing.impute == "covariates" else []),
        *before,
        "mi set flong",
        f"mi register imputed {' '.join(v.name for v in variables)}",
        f"mi impute chained {' '.join(methods)} = {arms}, {options}",
        f"mi estimate, cmdok: {fit}",
    ]
