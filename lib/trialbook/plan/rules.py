"""Params that are each valid but do not make sense together."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from itertools import pairwise

from trialbook.errors import some, suggestion

from .analyses import Analysis
from .primaries import awards, on_pupils
from .schema import Plan
from .spec import KeyPath, Planned, planned, specify

Fault = tuple[KeyPath, str, str | None]  # where, what, and the fix


def faults(plan: Plan) -> list[Fault]:
    unknown = list(_unknown_names(plan))
    if unknown:  # the models cannot be worked out
        return unknown
    checks = (_inference, _outcome, _intercepts, _effect_size, _terms, _weights, _choice, _function)
    of_models = [fault for model in planned(plan) for check in checks for fault in check(plan, model)]
    return list(dict.fromkeys([*_design(plan), *of_models, *_further_analyses(plan), *_others(plan)]))


def _known(names: Iterable[str | None], choices: Iterable[str], what: str, key: KeyPath) -> Iterator[Fault]:
    choices = list(choices)
    for name in names:
        if name is not None and name not in choices:
            fix = suggestion(name, choices, f"choose from: {some(choices) or 'none are defined'}.")
            yield key, f"'{name}' is not one of the {what}.", fix


def _unknown_names(plan: Plan) -> Iterator[Fault]:
    tables = ["pupils", *(["clusters"] if plan.design.cluster else []), *(plan.data.tables if plan.data else ())]
    for section in ("analyses", "subgroups", "compliance", "associations"):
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
    compared = {arm.casefold() for pair in pairs for arm in pair}
    for name in design.pooled:
        if name.casefold() not in compared:
            fix = f"list it in comparisons or exploratory, such as [[{name}, {design.control}]]."
            yield ("design", "pooled", name), f"no comparison uses '{name}'.", fix
    if design.within and design.type not in ("multisite", "two_stage"):
        message = "only a multisite or two-stage trial randomises within its clusters."
        yield ("design", "within"), message, "change the type, or remove the key."
    if design.delivery_within and not design.delivery:
        yield ("design", "delivery_within"), "there are no delivery groups.", "set delivery, or remove the key."
    if design.delivery and (design.within or design.type not in ("individual", "multisite")):
        message = "delivery groups are for trials that randomise pupils."
        yield ("design", "delivery"), message, "name the column in model.random or model.crossed instead."


def _inference(plan: Plan, model: Planned) -> Iterator[Fault]:
    spec, at, cluster = model.spec, model.origin, plan.design.cluster
    allowed = spec.declaration.inferences.allowed
    if allowed and spec.inference not in allowed:
        fix = f"for '{spec.outcome}' in {'.'.join(map(str, model.layers[-1][0]))}, set one of: {some(allowed)}."
        yield at("inference"), f"'{spec.inference}' does not apply to a {spec.estimator} model.", fix
    has_clusters = cluster or spec.error_clusters or spec.delivery
    if allowed and spec.inference == "cr1" and not has_clusters:
        yield at("inference"), "clustered errors need a cluster.", "set design.cluster or error_clusters, or use hc1."
    if spec.error_clusters and not spec.clustered_errors:
        yield at("error_clusters"), f"'{spec.inference}' errors are not clustered.", "remove it, or set inference: cr2."
    outermost_is_clustered = bool(spec.error_clusters) or spec.random[:1] == (cluster,)
    if spec.levels and spec.clustered_errors and (spec.crossed or not outermost_is_clustered):
        message = "clustered errors need the cluster as the outermost random intercept, and none crossed."
        yield at("inference"), message, None
    if spec.delivery_intercepts and (spec.clustered_errors or spec.slope):
        name = "slope" if spec.slope else "inference"
        message = "a mixed model with delivery groups can have neither clustered errors nor a slope."
        yield at(name), message, "use estimator: ols with error_clusters, or set delivery: false."
    if spec.levels and spec.inference == "hc1":
        yield at("inference"), "'hc1' is for a model with no random intercepts.", "use cr1."
    if spec.permutations and not spec.declaration.supports.permutations:
        message = f"a {spec.declaration.description.title} model has no permutation test."
        yield at("permutations"), message, "put it in a classical analysis."


def _outcome(plan: Plan, model: Planned) -> Iterator[Fault]:
    spec, at, estimator = model.spec, model.origin, model.spec.declaration
    title, types = estimator.description.title, " or ".join(estimator.scales)
    if spec.outcome_type not in estimator.scales:
        if spec.outcome_type == "continuous":  # the default, so most likely the outcome's type was left out
            yield at("estimator"), f"'{spec.outcome}' is not a {types} outcome.", f"give it type: {types}."
        else:
            fix = f"give the outcome '{spec.outcome}' estimator: mixed."
            if spec.outcome_type == "count":
                fix += " For a linear model, derive a continuous outcome from it."
            yield at("estimator"), f"'{spec.estimator}' is for {types} outcomes.", fix
    if spec.exposure and spec.outcome_type != "count":
        yield ("outcomes", spec.outcome, "exposure"), "only a count has an exposure.", "give the outcome type: count."
    if spec.transform != "none" and spec.outcome_type != "continuous":
        yield at("transform"), f"the {spec.outcome_type} outcome '{spec.outcome}' cannot be transformed.", None
    elif spec.transform != "none" and not estimator.supports.transform:
        yield at("transform"), f"a {title} model's outcome cannot be transformed.", None
    if estimator.supports.limits and (spec.limits is None or not spec.limits[0] < spec.limits[1]):
        yield at("limits"), f"a {title} model needs the test's floor and ceiling.", "set limits: [low, high]."


def _intercepts(plan: Plan, model: Planned) -> Iterator[Fault]:
    spec, at, design, estimator = model.spec, model.origin, plan.design, model.spec.declaration
    most = estimator.intercepts.most_nested
    too_deep = most is not None and len(spec.random) > most
    if too_deep or (spec.crossed and not estimator.intercepts.crossed):
        nested = "any number of" if most is None else f"at most {most}"
        crossed = "any" if estimator.intercepts.crossed else "none"
        message = f"a {spec.estimator} model takes {nested} nested random intercept(s), and {crossed} crossed."
        yield at("random"), message, f"give '{spec.outcome}' its own random and crossed in that analysis."
    if spec.slope and design.randomises_clusters:
        message = "the arm is constant within a cluster, so its slope cannot vary between clusters."
        yield at("slope"), message, "use arm_variances: true."
    has_clusters_in_one_arm = design.randomises_clusters and spec.random[:1] == (design.cluster,)
    if spec.arm_variances and not (has_clusters_in_one_arm or spec.delivery):
        message = "arm-specific variances need a cluster trial's cluster intercept, or delivery groups."
        yield at("arm_variances"), message, None
    if spec.slope and not spec.random:
        yield at("slope"), "a slope needs a random intercept for the site.", None
    for name in ("slope", "arm_variances"):
        if getattr(model.layers[-1][1], name) and not getattr(estimator.supports, name):
            yield at(name), f"'{name}' needs a linear mixed model, and this one is {spec.estimator}.", None


def _effect_size(plan: Plan, model: Planned) -> Iterator[Fault]:
    spec, at = model.spec, model.origin
    # A binary outcome has no effect size either, but params that give it these keys must go on loading.
    if spec.declaration.scales.get(spec.outcome_type) == "ratio":
        for name in ("effect_method", "effect_sd"):
            if getattr(model.layers[-1][1], name) is not None:
                message = f"a {spec.declaration.description.title} model gives a ratio, and has no effect size."
                yield at(name), message, "remove the key."
    hedges = spec.effect_method == "hedges_2007"
    if hedges and not plan.design.randomises_clusters:
        yield at("effect_method"), "'hedges_2007' is for cluster trials.", None
    elif spec.effect_sd == "pooled_effective_n" and not plan.design.randomises_clusters:
        yield at("effect_sd"), "'pooled_effective_n' is for cluster trials.", None
    if spec.effect_sd == "control" and spec.effect_method in ("hedges_2007", "simulation"):
        message = f"'{spec.effect_method}' is for an SD from both arms, and 'control' is from one."
        yield at("effect_sd"), message, "set effect_method to scaled or bootstrap."
    if hedges and spec.effect_sd == "within":
        message = "'hedges_2007' is for a total SD, and 'within' leaves out the variance between clusters."
        yield at("effect_sd"), message, "choose another effect_sd, or set effect_method: scaled."


def _terms(plan: Plan, model: Planned) -> Iterator[Fault]:
    spec, at = model.spec, model.origin
    if spec.cluster_means and plan.design.cluster is None:
        yield at("cluster_means"), "cluster means need a cluster.", "set design.cluster."
    for column in {spec.outcome, plan.design.arm} & set(spec.adjusters):
        name = "baseline" if column in spec.baseline else "covariates"
        yield at(name), f"'{column}' is the outcome or the arm, so it cannot be adjusted for.", None


def _weights(plan: Plan, model: Planned) -> Iterator[Fault]:
    spec, at, estimator = model.spec, model.origin, model.spec.declaration
    if spec.weights is None:
        return
    if not estimator.supports.weights:
        message = f"a {estimator.description.title} model takes no weights."
        if spec.levels:
            message += (
                " With random intercepts the answer depends on how a weight is split between the levels and scaled"
                " within clusters, which one column does not say."
            )
        yield at("weights"), message, f"for '{spec.outcome}', set estimator: ols or weights: none."
    elif spec.scale in ("difference", "log"):
        if isinstance(spec.effect_sd, str) and spec.effect_sd not in ("pooled", "control"):
            message = f"'{spec.effect_sd}' needs variance components, which are not estimated with weights."
            yield at("effect_sd"), message, "set effect_sd to pooled, control or a number."
        if spec.effect_method in ("hedges_2007", "simulation"):
            message = f"'{spec.effect_method}' takes no account of weights."
            yield at("effect_method"), message, "set effect_method to scaled or bootstrap."
    if spec.weights in (spec.outcome, plan.design.arm):
        yield at("weights"), f"'{spec.weights}' is the outcome or the arm, so it cannot be the weights.", None


def _choice(plan: Plan, model: Planned) -> Iterator[Fault]:
    estimator, (path, keys) = model.spec.declaration, model.layers[-1]
    if isinstance(keys, Analysis) and keys.choose and estimator.likelihood is None:
        message = f"a {estimator.description.title} model has no BIC to choose by."
        yield (*path, "choose"), message, "give each option an analysis of its own."


def _function(plan: Plan, model: Planned) -> Iterator[Fault]:
    spec, (path, keys) = model.spec, model.layers[-1]
    if not spec.declaration.own:
        for name in ("function", "method"):
            if getattr(keys, name):
                yield (*path, name), f"'{name}' is for a function of your own.", "set estimator: own, or remove it."
        return
    if not spec.method:
        message = "the report cannot know what your function does."
        yield model.origin("estimator"), message, "add `method`, with a sentence for the methods section."
    if spec.effect_method == "bootstrap":
        message = "your function would take a school that was drawn twice for one school."
        yield model.origin("effect_method"), message, "set effect_method: scaled, and resample in the function."


def _further_analyses(plan: Plan) -> Iterator[Fault]:
    """Analyses that start from an outcome's main model, and that its estimator cannot serve."""
    for name, compliance in plan.compliance.items():
        for outcome in plan.outcomes_of(compliance):
            estimator = specify(plan, outcome).declaration
            if compliance.multilevel and specify(plan, outcome).weights:
                message = f"'{outcome}' has weights, which a multilevel model does not take."
                yield ("compliance", name), message, "remove multilevel."
            if estimator.supports.cace == "refused":
                message = f"'{outcome}' has a {estimator.description.title} model, which has no complier effect."
                yield ("compliance", name), message, "choose other outcomes for it, or another estimator."
        if compliance.inference and (compliance.inference == "satterthwaite") != compliance.multilevel:
            message = "a multilevel CACE has 'satterthwaite' errors, and any other has 'cr1', 'cr2' or 'hc1'."
            yield ("compliance", name, "inference"), message, None
        if compliance.multilevel and plan.design.delivery:
            message = "a multilevel CACE cannot allow for delivery groups."
            yield ("compliance", name, "multilevel"), message, "remove it: the default clusters its errors by them."
    estimator = specify(plan, plan.primary).declaration
    if plan.missing and not estimator.supports.imputation:
        message = f"a {estimator.description.title} model cannot be fitted to imputed data."
        yield ("missing",), message, "remove the section, or choose another estimator."
    elif plan.missing and "inverse_probability" in plan.missing.stress and estimator.supports.limits:
        message = (
            f"weights need least squares, which ignores the floor and ceiling of a {estimator.description.title} model."
        )
        yield ("missing", "stress"), message, "remove inverse_probability."


def _accounting(plan: Plan) -> Iterator[Fault]:
    for arm, counts in plan.flow.randomised.items():
        key = ("flow", "randomised", arm)
        if arm in plan.design.pooled:
            yield key, "it is a name for several arms.", "give each arm's own numbers."
        if counts.clusters is not None and not plan.design.randomises_clusters:
            yield (*key, "clusters"), "only in a cluster trial is a cluster in one arm.", "give the pupils alone."
    if plan.flow.randomised and len({specify(plan, name).population for name in on_pupils(plan)}) > 1:
        message = "the primary outcomes have different populations, so one count cannot serve them all."
        yield ("flow", "randomised"), message, "add a row to the data for each pupil who was not followed up."
    for names, _ in awards(plan.security.awarded):
        for name in set(names) & set(plan.outcomes) - set(plan.primaries):
            yield ("security", "awarded", *names), f"'{name}' is not a primary outcome.", "give it primary: true."
    if plan.security.subgroup and plan.power_subgroup is None:
        yield ("security", "subgroup"), "no subgroup is singled out.", "call one fsm, or name it in power.subgroup."


def _others(plan: Plan) -> Iterator[Fault]:
    yield from _accounting(plan)
    for name, outcome in plan.outcomes.items():
        spec = specify(plan, name)
        if outcome.cox_index and spec.declaration.scales.get(spec.outcome_type) != "odds":
            message = "the Cox index is made from a log odds ratio, and this outcome's model gives none."
            yield ("outcomes", name, "cox_index"), message, "it needs type: binary, with estimator: mixed or logistic."
    if plan.outcomes[plan.primary].table != "pupils":
        yield ("outcomes", plan.primary), "the first outcome must be measured on pupils.", "list one of theirs first."
    for name, association in plan.associations.items():
        if association.column in (plan.design.arm, plan.design.cluster, *plan.outcomes_of(association)):
            message = f"'{association.column}' is the arm, the cluster or the outcome, so it has no slope."
            yield ("associations", name, "column"), message, "name a column such as the sessions attended."
    joint = [plan.outcomes[name] for name in plan.bayes.joint]
    if len(set(plan.bayes.joint)) == 1 or any(o.type != "continuous" or o.table != "pupils" for o in joint):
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
        for time in cost.staff_time:
            if len(time.hours) not in (1, cost.years):
                yield ("cost",), f"'{time.label}' needs one figure, or one for each of {cost.years} years.", None
    for i, change in enumerate(plan.changes):
        if not change.what:
            yield ("changes", i, "done"), "this key is required.", "say what was done, or name the `key` that changed."
    for i, stage in enumerate(plan.flow.before):
        if stage.where is None and stage.clusters is None and stage.pupils is None:
            yield ("flow", "before", i), f"'{stage.label}' has no count.", "give it clusters, pupils or where."
