"""Taking an estimate's sample in Stata, and making its model's columns."""

from __future__ import annotations

from collections.abc import Iterable
from typing import assert_never

from trialbook.estimators import stata
from trialbook.estimators.commands import Regression

from .recipe import Recipe, Variable
from .stata_text import equals


def add_sample(lines: list[str], recipe: Recipe) -> None:
    """Keeps the sample's rows, and adds the arms' and groups' 0/1 columns."""
    sample = recipe.row.sample
    _add_delivery_groups(lines, recipe)
    in_arm = {arm: equals(lines, recipe, recipe.arm, arm) for arm in recipe.arm_values}
    lines.append(f"keep if {' | '.join(in_arm.values())}")
    lines += [f"keep if {name} == 1" for name in recipe.conditions]
    if sample.level:
        in_level = equals(lines, recipe, recipe.variable(sample.level.variable), sample.level.category or "")
        lines.append(f"keep if {in_level}")
    if rule := sample.blank_is_zero:
        column = recipe.name_of(rule.variable)
        in_its_arms = "" if rule.programme_arm else f" & {in_arm[rule.arm]}"
        lines.append(f"replace {column} = 0 if missing({column}){in_its_arms}")
    _add_follow_up_weights(lines, recipe, in_arm.values())
    if not recipe.from_imputation:
        lines.append(f"drop if missing({', '.join(recipe.required)})")
    for indicator in (*recipe.arms, *recipe.groups):
        test = equals(lines, recipe, indicator.of, indicator.value)
        lines.append(f"generate byte {indicator.name} = {test}")
    lines += [f"egen long {name} = group({' '.join(parts)})" for name, parts in recipe.combined_columns.items()]
    _add_transform(lines, recipe)


def _add_delivery_groups(lines: list[str], recipe: Recipe) -> None:
    """A pupil who is in no delivery group is a group of one. The other arms show which value means that."""
    if not recipe.spec.delivery:
        return
    recorded, grouped, alone = recipe.name_of(recipe.spec.delivery), recipe.new("grouped"), recipe.new("alone")
    tests = [equals(lines, recipe, recipe.arm, arm) for arm in recipe.randomisation.delivery_arms]
    lines += [
        f"generate byte {grouped} = {' | '.join(tests)}",
        f"egen long {alone} = max(missing({recorded}) | !{grouped}), by({recorded})",
        f"replace {alone} = {alone} * _n",
        f"egen long {recipe.delivery_group} = group({' '.join((*recipe.delivery_within, recorded, alone))}), missing",
    ]


def _add_follow_up_weights(lines: list[str], recipe: Recipe, arms: Iterable[str]) -> None:
    follow_up = recipe.spec.follow_up
    if follow_up is None:
        return
    weights, followed, chance = recipe.name_of(recipe.spec.weights or ""), recipe.new("followed"), recipe.new("chance")
    if others := [name for name in recipe.required if name != recipe.outcome]:
        lines.append(f"drop if missing({', '.join(others)})")
    lines += [f"generate byte {followed} = !missing({recipe.outcome})", f"generate double {weights} = 1"]
    terms = []
    for variable in map(recipe.variable, follow_up.predictors):
        x, known = variable.name, recipe.new(f"known_{variable.name}")
        if variable.categorical:
            lines.append(f"egen {known} = group({x}), missing")
            terms.append(f"i.{known}")
        else:
            lacks = recipe.new(f"lacks_{x}")
            lines += [f"generate byte {lacks} = missing({x})", f"generate double {known} = cond({lacks}, 0, {x})"]
            terms += [known, lacks]
    lines.append("* logit gives no chance to those who were certain to be followed up, so they keep a weight of one.")
    for in_arm in arms:
        lines += [
            f"quietly count if !{followed} & ({in_arm})",
            "if r(N) > 0 {",
            f"    logit {' '.join((followed, *terms))} if {in_arm}",
            f"    predict double {chance} if e(sample)",
            f"    replace {weights} = 1 / {chance} if !missing({chance})",
            f"    drop {chance}",
            "}",
        ]
    if follow_up.times:
        lines.append(f"replace {weights} = {weights} * {recipe.name_of(follow_up.times)}")


def _add_transform(lines: list[str], recipe: Recipe) -> None:
    y = recipe.outcome
    match transform := recipe.spec.transform:
        case "none":
            pass
        case "log":
            lines.append(f"replace {y} = ln({y})")
        case "log1p":
            lines.append(f"replace {y} = ln(1 + {y})")
        case "sqrt":
            lines.append(f"replace {y} = sqrt({y})")
        case "square":
            lines.append(f"replace {y} = {y}^2")
        case "rank_normal":
            rank = recipe.new("rank")
            lines += [f"egen double {rank} = rank({y})", f"quietly count if !missing({rank})"]
            lines.append(f"replace {y} = invnormal(({rank} - 3 / 8) / (r(N) + 1 / 4))")
        case _:
            assert_never(transform)


def add_terms(lines: list[str], recipe: Recipe) -> Regression:
    """Makes the columns that the model needs, and returns the model. The coefficient wanted is its first."""
    products = [f"c.{arm}#c.{moderator}" for moderator in recipe.moderators for arm in recipe.arm_columns]
    means = _add_cluster_means(lines, recipe)
    adjusters = _add_adjusters(lines, recipe)
    interacted = [term for term, variable in adjusters.items() if variable not in recipe.not_interacted]
    centred = _add_centred(lines, recipe, [*interacted, *means])
    first = [*products, *recipe.leading_terms] if recipe.row.moderator else [*recipe.leading_terms, *products]
    shares = _add_site_shares(lines, recipe)
    return recipe.regression([*first, *recipe.moderators, *adjusters, *means, *centred, *shares])


def _add_centred(lines: list[str], recipe: Recipe, covariates: list[str]) -> list[str]:
    """The terms of `interact`."""
    if not (recipe.spec.interact and covariates):
        return []
    stem, weights = recipe.new("centred_term"), stata.weighted(recipe.regression(covariates))
    lines += [
        f"fvrevar {' '.join(covariates)}",
        "local i = 0",
        "foreach x in `r(varlist)' {",
        "    local ++i",
        f"    quietly summarize `x'{weights}",
        f"    generate double {stem}`i' = `x' - r(mean)",
        "}",
    ]
    return [f"c.{arm}#c.({stem}*)" for arm in recipe.arm_columns]


def _add_site_shares(lines: list[str], recipe: Recipe) -> list[str]:
    products = [f"{arm} * {moderator}" for moderator in recipe.moderators for arm in recipe.arm_columns]
    shares = []
    for i, values in enumerate((*recipe.arm_columns, *products) if recipe.spec.site_shares else (), 1):
        shares.append(recipe.new(f"site_share_{i}"))
        lines.append(f"egen double {shares[-1]} = mean({values}), by({recipe.cluster})")
    return shares


def _add_cluster_means(lines: list[str], recipe: Recipe) -> list[str]:
    terms = []
    for i, variable in enumerate(recipe.cluster_means, 1):
        x = variable.name
        if variable.categorical:
            stem = recipe.new(f"share{i}_of")
            one_share = _cluster_mean(recipe, f"{stem}`v'", f"cond(missing({x}), ., {x} == `v')")
            lines += [f"quietly levelsof {x}, local(values)", "gettoken base values : values"]
            lines += ["foreach v of local values {", *(f"    {line}" for line in one_share), "}"]
            terms.append(f"{stem}*")
        else:
            mean = recipe.new(f"mean_{x}")
            lines += _cluster_mean(recipe, mean, x)
            terms.append(mean)
    return terms


def _cluster_mean(recipe: Recipe, name: str, values: str) -> list[str]:
    cluster = recipe.name_of(recipe.design.cluster or "")
    lines = [f"egen double {name} = mean({values}), by({cluster})"]
    if recipe.spec.null_imputation:  # a cluster may have no value at all
        overall = recipe.new("overall")
        lines += [
            f"egen double {overall} = mean({values})",
            f"replace {name} = {overall} if missing({name})",
            f"drop {overall}",
        ]
    return lines


def _add_adjusters(lines: list[str], recipe: Recipe) -> dict[str, Variable]:
    """Each term, with the adjuster that it is made from."""
    has_gaps = recipe.spec.null_imputation
    terms = {}
    for variable in recipe.adjusters:
        x = variable.name
        if has_gaps and variable.categorical:
            filled = recipe.new(f"filled_{x}")
            lines.append(f"egen {filled} = group({x}), missing")
            terms[f"i.{filled}"] = variable
        elif has_gaps:
            gap = recipe.new(f"gap_{x}")
            lines += [f"generate byte {gap} = missing({x})", f"replace {x} = 0 if {gap}"]
            terms |= {x: variable, gap: variable}
        elif variable.categorical:
            terms[f"i.{x}"] = variable
        else:
            terms[x] = variable
    return terms
