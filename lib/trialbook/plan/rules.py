"""Params that are each valid but do not make sense together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

from trialbook.errors import some, suggestion

from .schema import Plan
from .spec import INFERENCES, KeyPath, Planned, planned

Fault = tuple[KeyPath, str, str | None]  # where, what, and the fix


def faults(plan: Plan) -> list[Fault]:
    unknown = list(_unknown_names(plan))
    if unknown:  # the models cannot be worked out
        return unknown
    found = [*_design(plan), *(fault for model in planned(plan) for fault in _model(plan, model)), *_others(plan)]
    return list(dict.fromkeys(found))


def _known(names: Iterable[str | None], choices: Iterable[str], what: str, key: KeyPath) -> Iterator[Fault]:
    choices = list(choices)
    for name in names:
        if name is not None and name not in choices:
            fix = suggestion(name, choices, f"choose from: {some(choices) or 'none are defined'}.")
            yield key, f"'{name}' is not one of the {what}.", fix


def _unknown_names(plan: Plan) -> Iterator[Fault]:
    tables = ["pupils", *(["clusters"] if plan.design.cluster else []), *(plan.data.tables if plan.data else ())]
    for section in ("analyses", "subgroups", "compliance"):
        for name, entry in getattr(plan, section).items():
            yield from _known(entry.outcomes, plan.outcomes, "outcomes", (section, name, "outcomes"))
    for section in ("outcomes", "derive", "describe"):
        for name, entry in getattr(plan, section).items():
            yield from _known([entry.table], tables, "tables", (section, name, "table"))
    for name, subgroup in plan.subgroups.items():
        yield from _known([subgroup.analysis], plan.analyses, "analyses", ("subgroups", name, "analysis"))
    yield from _known(plan.bayes.joint, plan.outcomes, "outcomes", ("bayes", "joint"))
    yield from _known([plan.power.subgroup], plan.subgroups, "subgroups", ("power", "subgroup"))


def _design(plan: Plan) -> Iterator[Fault]:
    design = plan.design
    if design.type != "individual" and design.cluster is None:
        yield ("design",), f"a {design.type} trial needs 'cluster'.", "name the column that identifies the school."
    if plan.data and plan.data.clusters and design.cluster is None:
        yield ("data", "clusters"), "there is nothing to join the clusters on.", "set design.cluster."
    for name in set(plan.data.tables if plan.data else ()) & {"pupils", "clusters"}:
        yield ("data", "tables", name), f"a further table cannot be called '{name}'.", "give it another name."
    pairs = (design.comparisons or ()) + design.exploratory
    if design.comparisons == ():
        yield ("design", "comparisons"), "the list is empty.", "remove the key, or set descriptive_only: true."
    if any(arm == versus for arm, versus in pairs) or len(set(pairs)) < len(pairs):
        yield ("design", "comparisons"), "a comparison is repeated, or has one arm on both sides.", None


def _model(plan: Plan, model: Planned) -> Iterator[Fault]:
    spec, at, design = model.spec, model.origin, plan.design
    allowed = INFERENCES.get(spec.estimator)
    if allowed and spec.inference not in allowed:
        fix = f"for '{spec.outcome}' in {'.'.join(map(str, model.layers[-1][0]))}, set one of: {some(allowed)}."
        yield at("inference"), f"'{spec.inference}' does not apply to a {spec.estimator} model.", fix
    if allowed and spec.inference == "cr1" and design.cluster is None:
        yield at("inference"), "clustered errors need a cluster.", "set design.cluster, or use hc1."
    if spec.levels and spec.inference in ("cr1", "cr2") and (spec.crossed or spec.random[:1] != (design.cluster,)):
        message = "clustered errors need the cluster as the outermost random intercept, and none crossed."
        yield at("inference"), message, None
    if spec.levels and spec.inference == "hc1":
        yield at("inference"), "'hc1' is for a model with no random intercepts.", "use cr1."
    if spec.binary and spec.estimator in ("tobit", "bayes"):
        fix = f"give the outcome '{spec.outcome}' estimator: mixed."
        yield at("estimator"), f"'{spec.estimator}' is for continuous outcomes.", fix
    if spec.binary and spec.transform != "none":
        yield at("transform"), f"the binary outcome '{spec.outcome}' cannot be transformed.", None
    if spec.estimator == "logistic" and not spec.binary:
        yield at("estimator"), f"'{spec.outcome}' is not a binary outcome.", "give it type: binary."
    if spec.estimator == "tobit" and (spec.limits is None or not spec.limits[0] < spec.limits[1]):
        yield at("limits"), "a Tobit model needs the test's floor and ceiling.", "set limits: [low, high]."
    if spec.estimator == "tobit" and spec.transform != "none":
        yield at("transform"), "a Tobit model's outcome cannot be transformed.", None
    most = {"tobit": 1, "logistic": 2}.get(spec.estimator)
    if most and (spec.crossed or len(spec.random) > most):
        message = f"a {spec.estimator} model takes at most {most} nested random intercept(s), and none crossed."
        yield at("random"), message, f"give '{spec.outcome}' its own random and crossed in that analysis."
    if spec.slope and design.type == "cluster":
        message = "the arm is constant within a cluster, so its slope cannot vary between clusters."
        yield at("slope"), message, "use arm_variances: true."
    if spec.arm_variances and (design.type != "cluster" or spec.random[:1] != (design.cluster,)):
        yield at("arm_variances"), "arm-specific variances need a cluster trial's cluster intercept.", None
    if spec.slope and not spec.random:
        yield at("slope"), "a slope needs a random intercept for the site.", None
    for name in ("slope", "arm_variances"):
        if getattr(model.layers[-1][1], name) and spec.estimator != "mixed":
            yield at(name), f"'{name}' needs a linear mixed model, and this one is {spec.estimator}.", None
    needs_cluster = spec.effect_method == "hedges_2007" or spec.effect_sd == "pooled_effective_n"
    if needs_cluster and design.type != "cluster":
        name = "effect_method" if spec.effect_method == "hedges_2007" else "effect_sd"
        yield at(name), f"'{getattr(spec, name)}' is for cluster trials.", None
    if spec.effect_method == "hedges_2007" and spec.effect_sd == "within":
        message = "'hedges_2007' is for a total SD, and 'within' leaves out the variance between clusters."
        yield at("effect_sd"), message, "choose another effect_sd, or set effect_method: scaled."
    if spec.cluster_means and design.cluster is None:
        yield at("cluster_means"), "cluster means need a cluster.", "set design.cluster."
    if spec.estimator == "bayes" and spec.permutations:
        yield at("permutations"), "a Bayesian model has no permutation test.", "put it in a classical analysis."
    for column in {spec.outcome, design.arm} & set(spec.adjusters):
        name = "baseline" if column in spec.baseline else "covariates"
        yield at(name), f"'{column}' is the outcome or the arm, so it cannot be adjusted for.", None


def _others(plan: Plan) -> Iterator[Fault]:
    if plan.outcomes[plan.primary].table != "pupils":
        yield ("outcomes", plan.primary), "the first outcome must be measured on pupils.", "list one of theirs first."
    joint = [plan.outcomes[name] for name in plan.bayes.joint]
    if len(set(plan.bayes.joint)) == 1 or any(o.type == "binary" or o.table != "pupils" for o in joint):
        yield ("bayes", "joint"), "a joint model needs two or more continuous outcomes measured on pupils.", None
    for name in ("months", "mdes", "attrition", "cost"):
        if any(low >= high for low, high in pairwise(getattr(plan.bands, name))):
            yield ("bands", name), "the thresholds must rise.", None
    for name, variable in plan.variables.items():
        if variable.range and variable.range[0] > variable.range[1]:
            yield ("variables", name, "range"), "the lowest value is above the highest.", None
    for cost in plan.cost:
        for ingredient in cost.ingredients:
            if len(ingredient.amount) not in (1, cost.years):
                yield ("cost",), f"'{ingredient.label}' needs one amount, or one for each of {cost.years} years.", None
    for i, stage in enumerate(plan.flow.before):
        if stage.where is None and stage.clusters is None and stage.pupils is None:
            yield ("flow", "before", i), f"'{stage.label}' has no count.", "give it clusters, pupils or where."
