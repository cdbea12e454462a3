"""Every planned analysis, in order."""

from __future__ import annotations

from dataclasses import asdict, replace

from threadpoolctl import threadpool_limits

from trialbook import context
from trialbook.data import Dataset
from trialbook.plan.load import Params
from trialbook.plan.uses import uses
from trialbook.results.estimates import EffectDefinition, Estimate, JointQuantity, PredictiveCheck, Quantiles
from trialbook.results.model import Comparison, DataStep, Results, VariableInfo

from . import balance, bayesian, describe, impact, variance
from .achieved_power import achieved_power, security, unclear_subgroup
from .background import in_background
from .compliance import compliance_analyses
from .definitions import effect_definitions
from .flow import participant_flow
from .missing.procedure import missing_data
from .multiplicity import with_multiplicity
from .power import planned_power
from .provenance import provenance
from .ratings import rated
from .study import Study
from .subgroups import subgroup_analyses


def analyse(params: Params, data: Dataset, workers: int = 1) -> Results:
    study = Study(params.plan, params.origin, data, workers)
    # The matrices are small, so threads cost time; and one thread gives the same last digits on any machine's cores.
    with threadpool_limits(1):
        if study.plan.descriptive_only:
            return rated(_described(study, params))
        with in_background(_joint_models, study, worthwhile=bool(study.plan.bayes.joint)) as joint:
            results = _compared(study, _described(study, params))
            rows, quantities = joint()
    return rated(results.changed(estimates=(*results.estimates, *rows), joint=quantities))


def _joint_models(study: Study) -> tuple[list[Estimate], list[JointQuantity]]:
    fitted = [bayesian.joint_model(study, pair) for pair in study.data.comparisons if study.plan.bayes.joint]
    return [row for rows, _ in fitted for row in rows], [part for _, parts in fitted for part in parts]


def _described(study: Study, params: Params) -> Results:
    context.progress("flow, balance and ICCs")
    data = study.data
    flow, losses = participant_flow(study)
    planned = tuple(planned_power(study.plan, study.origin, len(data.comparisons), with_data=True))
    return Results(
        provenance=provenance(params, data),
        arms=data.arms,
        comparisons=tuple(
            Comparison(arm=arm, versus=versus, headline=(arm, versus) in data.comparisons)
            for arm, versus in study.pairs
        ),
        variables=_variables(study),
        flow=tuple(flow),
        losses=tuple(losses),
        balance=tuple(balance.balance(study)),
        outcome_summaries=tuple(describe.outcome_summaries(study)),
        descriptives=tuple(describe.descriptives(study)),
        histograms=tuple(describe.histograms(study)),
        iccs=tuple(variance.iccs(study)),
        correlations=tuple(variance.correlations(study)),
        mdes=(*planned, *achieved_power(study)),
        data_log=tuple(DataStep(**asdict(step)) for step in data.log),
        warnings=(
            *(str(replace(warning, detail=None, line=None)).replace("\n ", "") for warning in data.warnings),
            *unclear_subgroup(study),
        ),
    )


def _compared(study: Study, results: Results) -> Results:
    plan, headline = study.plan, study.data.comparisons
    main: list[Estimate] = []
    definitions: list[EffectDefinition] = []
    quantiles: list[Quantiles] = []
    checks: list[PredictiveCheck] = []
    for row, found in impact.main_analyses(study):
        main.append(row)
        if found:
            definitions += effect_definitions(study, row, found)
        if found and row.outcome in plan.primaries and (row.arm, row.versus) in headline:
            quantiles += variance.quantiles(row, found)
            checks += bayesian.predictive_check(study, row, found)
    main = with_multiplicity(study, main)
    estimates = [
        *main,
        *impact.sensitivity_analyses(study),
        *subgroup_analyses(study),
        *compliance_analyses(study, main),
    ]
    missing, rows = missing_data(
        study, [row for row in main if row.outcome == plan.primary and (row.arm, row.versus) in headline]
    )
    return results.changed(
        estimates=(*estimates, *rows),
        effect_definitions=definitions,
        quantiles=quantiles,
        predictive_checks=checks,
        imbalance=tuple(balance.imbalance(study)),
        chance_imbalance=[
            row for pair in headline if plan.balance.simulate for row in balance.chance_imbalance(study, pair)
        ],
        missing=missing,
        ladder=[rung for pair in headline for rung in bayesian.ladder(study, pair)],
        security=[security(study, pair) for pair in headline],
    )


def _variables(study: Study) -> dict[str, VariableInfo]:
    """Labels of the columns that the report names. Those of a column of ids would name schools."""
    data, cluster = study.data, study.plan.design.cluster
    used = [use for use in uses(study.plan) if use.role != "condition"]
    shown = {use.text for use in used if use.key[-1] not in ("random", "crossed")} - {cluster}
    return {
        name: VariableInfo(
            label=data.column_labels.get(name),
            categorical=study.is_categorical(name),
            labels=dict(data.value_labels.get(name, {})) if name in shown else {},
        )
        for name in dict.fromkeys(use.text for use in used)
    }
