"""The results that a plan will give, in outline and with nothing fitted: for table shells, and for checking names.

Each row has stand-in numbers wherever it will have real ones, since a table chooses its columns by what its rows have.
They must never be shown.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import product

from trialbook.data import Dataset
from trialbook.plan.load import Params
from trialbook.plan.schema import Plan
from trialbook.plan.spec import BAYES, Spec, specify, subgroup_layers
from trialbook.plan.variants import interaction_model, two_stage_model
from trialbook.results.descriptions import FlowRow, Imbalance, Summary
from trialbook.results.estimates import Adjusted, Correlation, Estimate, Icc, Kind, Posterior
from trialbook.results.missing import Amount, MissingData
from trialbook.results.model import Comparison, Results, VariableInfo
from trialbook.results.ratings import STAGES, Mdes, SecurityRating
from trialbook.results.samples import sample_for

from .model.months import with_months
from .model.posterior import describe_priors, stated_priors, thresholds_of
from .participants import balance, describe
from .participants.flow import participant_flow
from .power.planned import planned_power
from .power.ratings import rated
from .provenance import provenance
from .study import Study

UNNAMED_ARM = "Intervention"
UNNAMED_LEVELS = ("first level", "each other level")

Levels = Mapping[str, Sequence[str]]  # each subgroup's; none for a number

_MEASURES = {
    "difference": ("effect_size",),
    "log": ("effect_size", "ratio"),
    "risk": ("risk_ratio", "risk_difference"),
    "odds": ("odds_ratio", "risk_ratio", "risk_difference"),
    "ratio": ("ratio",),
}
_ICC_MODELS = ("empty", "adjusted", "anova")


def outline_before_data(params: Params) -> Results:
    """Arms and categories are those that the params name."""
    plan, design = params.plan, params.plan.design
    control, others = _code(plan, design.control), named_arms(plan)
    arms = (*(others or [UNNAMED_ARM]), control)

    exploratory = [(_code(plan, arm), _code(plan, versus)) for arm, versus in design.exploratory]
    headline = [(_code(plan, arm), _code(plan, versus)) for arm, versus in design.comparisons or ()]
    headline = headline or [(arm, control) for arm in arms[:-1] if (arm, control) not in exploratory]
    pairs = (*headline, *exploratory)
    results = Results(
        provenance=provenance(params),
        arms=arms,
        pooled=design.pooled,
        variables={} if others else {design.arm: VariableInfo(labels={control: "Control"})},
        comparisons=tuple(
            Comparison(arm=arm, versus=versus, headline=(arm, versus) in headline) for arm, versus in pairs
        ),
        mdes=tuple(planned_power(plan, params.origin, len(headline), with_data=False)),
        flow=tuple(FlowRow(stage=stage, arm=arm) for stage, arm in product(("randomised", "analysed"), arms)),
        balance=tuple(_balance(plan, arms)),
        outcome_summaries=tuple(
            _summaries(plan, "outcomes", "pupils", plan.outcomes if plan.descriptive_only else (), arms)
        ),
    )
    return _with_models(results, {name: _levels_before_data(plan, name) for name in plan.subgroups})


def named_arms(plan: Plan) -> list[str]:
    """The arms beside control that the params name."""
    design = plan.design
    groups = (_labelled(plan, design.arm), *(design.comparisons or ()), *design.exploratory, *design.pooled.values())
    arms = dict.fromkeys(_code(plan, arm) for group in groups for arm in group)
    return [arm for arm in arms if arm not in (_code(plan, design.control), *design.pooled)]


def outline_with_data(params: Params, data: Dataset) -> Results:
    """Arms and categories are the data's. It has every ICC and MDES that a run could give, and perhaps more."""
    plan, study = params.plan, Study(params.plan, params.origin, data)
    groups = ("overall", *filter(None, [plan.power_subgroup]))
    stages = [(stage, None) for stage in STAGES] + [("scenario", name) for name in plan.power.scenarios]
    results = Results(
        provenance=provenance(params, data),
        arms=data.arms,
        pooled=dict(data.pooled),
        comparisons=tuple(Comparison(arm=a, versus=b, headline=(a, b) in data.comparisons) for a, b in study.pairs),
        mdes=tuple(
            Mdes(stage=stage, name=name, group=group, method="model", alpha=0.05, power=0.8, sides=2)
            for (stage, name), group in product(stages, groups)
        ),
        flow=tuple(participant_flow(study)[0]),
        balance=tuple(balance.balance(study)),
        descriptives=tuple(describe.descriptives(study)),
        outcome_summaries=tuple(describe.outcome_summaries(study)),
    )
    results = _with_models(results, {name: _levels_in_data(study, name) for name in plan.subgroups})
    variables = (*plan.outcomes, *study.main.baseline) if plan.design.cluster else ()
    specs = [specify(plan, name, keys) for name, keys in product(plan.outcomes, (plan.model, *plan.analyses.values()))]
    levels = {*filter(None, [plan.design.cluster]), *(level for spec in specs for level in spec.random)}
    models = [f"{model}{kind}" for model in _ICC_MODELS for kind in ("", "_nested", "_posterior")]
    iccs = [Icc(variable=name, level=level, model=model) for name, level, model in product(variables, levels, models)]
    return results.changed(iccs=iccs)


def _labelled(plan: Plan, column: str) -> tuple[str, ...]:
    return tuple(plan.variables[column].labels) if column in plan.variables else ()


def _code(plan: Plan, arm: str) -> str:
    """The params may give an arm's code or its label."""
    labels = plan.variables[plan.design.arm].labels if plan.design.arm in plan.variables else {}
    if arm in labels:
        return arm
    return next((code for code, label in labels.items() if label.casefold() == arm.casefold()), arm)


def _categories(plan: Plan, column: str) -> Sequence[str]:
    """Empty for a column that is not known to have any."""
    types = {about.type for about in (plan.variables.get(column), plan.outcomes.get(column)) if about}
    if labelled := _labelled(plan, column):
        return labelled
    is_fsm = any(name.casefold() == "fsm" and one.column == column for name, one in plan.subgroups.items())
    if "binary" in types or is_fsm:
        return ("0", "1")
    return UNNAMED_LEVELS if "categorical" in types or column in plan.design.strata else ()


def _levels_before_data(plan: Plan, subgroup: str) -> Sequence[str]:
    column = plan.subgroups[subgroup].column
    is_a_score = any(column in specify(plan, name).baseline for name in plan.outcomes)
    is_a_number = is_a_score or (column in plan.variables and plan.variables[column].type == "continuous")
    return _categories(plan, column) or (() if is_a_number else UNNAMED_LEVELS)


def untyped_subgroup_columns(plan: Plan) -> list[str]:
    """Those that the outline takes to have levels only because the params do not say what they hold."""
    with_levels = (about.column for name, about in plan.subgroups.items() if _levels_before_data(plan, name))
    return [column for column in dict.fromkeys(with_levels) if not _categories(plan, column)]


def _levels_in_data(study: Study, subgroup: str) -> Sequence[str]:
    about = study.plan.subgroups[subgroup]
    frame = study.data.tables[study.plan.outcomes[study.plan.outcomes_of(about)[0]].table]
    if study.plan.descriptive_only or (not study.is_categorical(about.column) and frame[about.column].nunique() > 2):
        return ()
    return [str(level) for level in study.categories(frame, about.column).remove_unused_categories().categories]


def _summaries(plan: Plan, sample: str, table: str, columns: Iterable[str], arms: Sequence[str]) -> Iterator[Summary]:
    for column, arm in product(columns, arms):
        categories: Sequence[str | None] = _categories(plan, column)
        for category in categories or [None]:
            yield Summary(sample=sample, table=table, variable=column, category=category, arm=arm, n=1, missing=0)


def _balance(plan: Plan, arms: Sequence[str]) -> Iterator[Summary]:
    design, asked = plan.design, plan.balance
    of_clusters = dict.fromkeys((*(design.strata if design.randomises_clusters else ()), *asked.clusters))
    of_pupils = dict.fromkeys((*asked.pupils, *design.strata, *specify(plan, plan.primary).baseline))
    for sample in ("randomised", "analysed"):
        yield from _summaries(plan, sample, "clusters", list(of_clusters), arms)
        yield from _summaries(plan, sample, "pupils", [name for name in of_pupils if name not in of_clusters], arms)


def _with_models(results: Results, levels: Levels) -> Results:
    plan, main = results.plan, specify(results.plan, results.plan.primary)
    baselines = {name: specify(plan, name).baseline for name in plan.outcomes}
    scores = dict.fromkeys((*plan.primaries, *main.baseline)) if plan.design.cluster else {}
    results = results.changed(
        correlations=[Correlation(outcome=a, baseline=b, n=1, r=0) for a, names in baselines.items() for b in names],
        iccs=[Icc(variable=a, level=plan.design.cluster, model=b) for a, b in product(scores, _ICC_MODELS)],
    )
    if plan.descriptive_only:
        return rated(results)
    gaps = (None, *(name for name in main.columns if name != plan.design.cluster))
    return rated(
        results.changed(
            estimates=list(_estimates(results, levels)),
            imbalance=[
                Imbalance(sample=sample, variable=name, arm=pair.arm, versus=pair.versus)
                for pair, name, sample in product(results.comparisons, main.baseline, ("randomised", "analysed"))
            ],
            missing=MissingData(
                amounts=tuple(Amount(variable=a, arm=b, n=1, missing=1) for a, b in product(gaps, results.arms))
            ),
            security=[
                SecurityRating(outcome=outcome, arm=pair.arm, versus=pair.versus, deduction_reason="")
                for outcome, pair in product(plan.primaries, results.comparisons)
                if pair.headline
            ],
        )
    )


def _estimates(results: Results, levels: Levels) -> Iterator[Estimate]:
    plan = results.plan
    for kind, spec, fields in _analyses(plan, levels):
        for pair in results.comparisons:
            only_headlines = kind in ("imputed", "joint")
            if (only_headlines and not pair.headline) or (kind == "cace" and pair.versus != results.arms[-1]):
                continue
            sample = sample_for(spec, (pair.arm, pair.versus), results.arms)
            row = Estimate(
                kind=kind,
                outcome=spec.outcome,
                arm=pair.arm,
                versus=pair.versus,
                model=spec,
                scale=spec.scale,
                sample=sample,
            )
            yield _with_stand_ins(plan, row.changed(**fields), pair.headline)


def _analyses(plan: Plan, levels: Levels) -> Iterator[tuple[Kind, Spec, Mapping[str, str | None]]]:
    yield from (("main", specify(plan, outcome), {}) for outcome in plan.outcomes)
    for name, analysis in plan.analyses.items():
        for outcome in plan.outcomes_of(analysis):
            yield "sensitivity", specify(plan, outcome, analysis), {"name": name}
    for name, subgroup in plan.subgroups.items():
        for outcome in plan.outcomes_of(subgroup):
            layers = subgroup_layers(plan, subgroup)
            spec = specify(plan, outcome, *layers)
            column, unit = subgroup.column, plan.design.as_stated.unit
            varies = bool(unit) and column not in (*plan.design.strata, *plan.balance.clusters)
            together = interaction_model(plan, spec, layers, within_clusters=varies)
            later: Sequence[str | None] = levels[name][1:] or [None]
            yield from (("subgroup", spec, {"name": name, "group": level}) for level in levels[name])
            yield from (
                ("interaction", together, {"name": name, "group": level, "moderator": column}) for level in later
            )
            for level in levels[name]:
                yield "from_interaction", together, {"name": name, "group": level, "level_of": column}
    for name, compliance in plan.compliance.items():
        for outcome in plan.outcomes_of(compliance):
            spec = two_stage_model(plan, compliance, specify(plan, outcome), plan.design.as_stated)
            yield "cace", spec, {"name": name, "received": compliance.column}
    for name, association in plan.associations.items():
        for outcome in plan.outcomes_of(association):
            yield "association", specify(plan, outcome), {"name": name, "slope_on": association.column}
    for outcome in plan.primaries if plan.missing else ():
        yield "imputed", specify(plan, outcome), {}
    yield from (("joint", specify(plan, outcome, BAYES), {}) for outcome in plan.bayes.joint)


def _with_stand_ins(plan: Plan, row: Estimate, is_headline: bool) -> Estimate:
    numbers = dict.fromkeys(("estimate", "se", "ci_low", "ci_high", "p", *_MEASURES[row.scale]), 1.0)
    if row.moderator:
        numbers = {name: value for name, value in numbers.items() if not name.startswith("risk")}
    row = with_months(plan, row.changed(**numbers))
    if row.model.bayesian:
        chances = tuple((threshold, 0.5) for threshold in thresholds_of(plan))
        downwards = () if plan.outcomes[row.outcome].higher_is_better else chances
        return row.changed(
            posterior=Posterior(
                priors=tuple(describe_priors(stated_priors(row.model), row.model)),
                draws=1,
                r_hat=1,
                ess=1,
                exceeds=chances,
                falls_below=downwards,
            )
        )
    if plan.design.multiplicity and is_headline and row.kind == "main" and row.outcome in plan.primaries:
        return row.changed(adjusted=Adjusted(p=1, level=0.95, ci_low=1, ci_high=1))
    return row
