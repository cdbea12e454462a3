"""Every planned analysis, in order."""

from __future__ import annotations

from dataclasses import asdict, replace

from threadpoolctl import threadpool_limits

from trialbook import context
from trialbook.data import Dataset
from trialbook.errors import Problem
from trialbook.plan.load import Params
from trialbook.plan.primaries import on_pupils
from trialbook.plan.uses import uses
from trialbook.results import notes
from trialbook.results.estimates import EffectDefinition, Estimate, JointQuantity, PredictiveCheck, Quantiles
from trialbook.results.model import Account, Comparison, DataStep, Results, VariableInfo
from trialbook.results.notes import Note

from .background import in_background
from .impact.associations import association_analyses
from .impact.compliance import compliance_analyses
from .impact.definitions import effect_definitions
from .impact.diagnostics import predictive_check, quantiles
from .impact.joint import joint_model
from .impact.ladder import ladder
from .impact.main import main_analyses, sensitivity_analyses
from .impact.multiplicity import with_multiplicity
from .impact.subgroups import subgroup_analyses
from .missing.procedure import missing_data
from .model.losses import with_losses_noted
from .own import Functions
from .participants import balance, describe, variance
from .participants.flow import ledger_entries, participant_flow
from .participants.own_tables import own_tables
from .power.achieved import achieved_power, unclear_subgroup
from .power.planned import planned_power
from .power.ratings import rated
from .power.security import security
from .provenance import provenance
from .randomisation import randomisation_of
from .register import StudyRegister
from .study import Pair, Study

# The keys whose columns hold ids.
_GROUPINGS = ("random", "crossed", "error_clusters", "cluster", "within", "delivery", "delivery_within")


def analyse(params: Params, data: Dataset, workers: int = 1, own: Functions | None = None) -> Results:
    study = Study(params.plan, params.origin, data, workers, own or {})
    results = _analyse(study, params)
    if study.plan.disclosure:
        results._register = StudyRegister(study)
    return results


def _analyse(study: Study, params: Params) -> Results:
    # The matrices are small, so threads cost time; and one thread gives the same last digits on any machine's cores.
    with threadpool_limits(1):
        if study.plan.descriptive_only:
            results = _describe_trial(study, params)
            return rated(results.changed(mdes=(*results.mdes, *achieved_power(study, ()))))
        with in_background(_joint_models, study, worthwhile=bool(study.plan.bayes.joint)) as joint:
            results = _with_further_analyses(study, _with_main_analyses(study, _describe_trial(study, params)))
            rows, quantities = joint()
    return rated(results.changed(estimates=(*results.estimates, *rows), joint=quantities))


def _joint_models(study: Study) -> tuple[list[Estimate], list[JointQuantity]]:
    fitted = [joint_model(study, pair) for pair in study.data.comparisons if study.plan.bayes.joint]
    return [row for rows, _ in fitted for row in rows], [part for _, parts in fitted for part in parts]


def _describe_trial(study: Study, params: Params) -> Results:
    context.progress("flow, balance and ICCs")
    data = study.data
    flow, losses = participant_flow(study)
    planned = tuple(planned_power(study.plan, study.origin, len(data.comparisons), with_data=True))
    return Results(
        provenance=provenance(params, data, study.own),
        arms=data.arms,
        pooled=dict(data.pooled),
        comparisons=tuple(_comparison(study, pair) for pair in study.pairs),
        variables=_variables(study),
        ledger=[entry for outcome in study.plan.primaries for entry in ledger_entries(study.about(outcome))],
        further_primaries=[_account(study.about(outcome)) for outcome in on_pupils(study.plan)[1:]],
        flow=tuple(flow),
        losses=tuple(losses),
        balance=tuple(balance.balance(study)),
        outcome_summaries=tuple(describe.outcome_summaries(study)),
        descriptives=tuple(describe.descriptives(study)),
        own_tables=tuple(own_tables(study)),
        histograms=tuple(describe.histograms(study)),
        iccs=tuple(variance.iccs(study)),
        correlations=tuple(variance.correlations(study)),
        mdes=planned,
        data_log=tuple(DataStep(**asdict(step)) for step in data.log),
        remarks=(*map(_data_warning, data.warnings), *unclear_subgroup(study)),
    )


def _account(study: Study) -> Account:
    """A further primary outcome's participants and power. `study` has that outcome first."""
    flow, losses = participant_flow(study, is_first=False)
    return Account(
        outcome=study.plan.primary,
        flow=flow,
        losses=losses,
        balance=tuple(balance.balance(study)),
        mdes=tuple(achieved_power(study, ())) if study.plan.descriptive_only else (),
    )


def _comparison(study: Study, pair: Pair) -> Comparison:
    headline = pair in study.data.comparisons
    return Comparison(arm=pair[0], versus=pair[1], headline=headline, randomisation=randomisation_of(study, pair))


def _data_warning(problem: Problem) -> Note:
    """Without its line and detail, which can point to a pupil."""

    def on_one_line(message: str) -> str:
        return str(replace(problem, message=message, detail=None, line=None)).replace("\n ", "")

    if problem.without_value:
        without_value = on_one_line(problem.without_value)
        return notes.DATA_WARNING_WITH_VALUE(warning=on_one_line(problem.message), without_value=without_value)
    return notes.DATA_WARNING(warning=on_one_line(problem.message))


def _with_main_analyses(study: Study, results: Results) -> Results:
    """Their estimates, and what else needs their fits, which are too large to keep."""
    plan, headline = study.plan, study.data.comparisons
    main: list[Estimate] = []
    definitions: list[EffectDefinition] = []
    qq_plots: list[Quantiles] = []
    checks: list[PredictiveCheck] = []
    for row, measurement in main_analyses(study):
        main.append(row)
        if measurement:
            definitions += effect_definitions(study, row, measurement)
        if measurement and row.outcome in plan.primaries and (row.arm, row.versus) in headline:
            qq_plots += quantiles(row, measurement)
            checks += predictive_check(study, row, measurement)
    return results.changed(
        estimates=with_multiplicity(study, main),
        effect_definitions=definitions,
        quantiles=qq_plots,
        predictive_checks=checks,
    )


def _with_further_analyses(study: Study, results: Results) -> Results:
    plan, headline, main = study.plan, study.data.comparisons, list(results.estimates)
    further = [*sensitivity_analyses(study), *subgroup_analyses(study), *compliance_analyses(study, main)]
    further += association_analyses(study, main)
    missing, allowing_for_missing = missing_data(study, _headlines(study, main))
    accounts = []
    for account in results.further_primaries:
        completed, rows = _with_its_comparisons(study.about(account.outcome), account, [*main, *further])
        accounts.append(completed)
        allowing_for_missing += rows
    ratings = [rating for outcome in plan.primaries for rating in security(study.about(outcome), (*main, *further))]
    listed = [rating for rating in ratings if plan.defaults.one_list_of_ratings or rating.outcome == plan.primary]
    by_chance = []
    if plan.balance.simulate:
        by_chance = [row for pair in headline for row in balance.chance_imbalance(study, pair)]
    return results.changed(
        estimates=[with_losses_noted(study, row) for row in (*main, *further, *allowing_for_missing)],
        imbalance=tuple(balance.imbalance(study)),
        chance_imbalance=by_chance,
        missing=missing,
        ladder=[rung for pair in headline for rung in ladder(study, pair)],
        mdes=(*results.mdes, *achieved_power(study, (*main, *further))),
        further_primaries=accounts,
        security=listed,
        further_security=ratings[len(listed) :],
    )


def _with_its_comparisons(study: Study, account: Account, estimates: list[Estimate]) -> tuple[Account, list[Estimate]]:
    """The rest of a further primary outcome's account, and its analyses that allow for missing data."""
    missing, rows = missing_data(study, _headlines(study, estimates))
    subgroups = {row.name for row in estimates if (row.kind, row.outcome) == ("subgroup", account.outcome)}
    mdes = [row for row in achieved_power(study, estimates) if row.group in ("overall", *subgroups)]
    return account.changed(missing=missing, imbalance=tuple(balance.imbalance(study)), mdes=mdes), rows


def _headlines(study: Study, estimates: list[Estimate]) -> list[Estimate]:
    of_the_primary = (row for row in estimates if (row.kind, row.outcome) == ("main", study.plan.primary))
    return [row for row in of_the_primary if (row.arm, row.versus) in study.data.comparisons]


def _holds_0_and_1(study: Study, column: str) -> bool:
    holding = [frame[column] for frame in study.data.tables.values() if column in frame]
    values = {value for held in holding for value in held.dropna().unique()[:3]}
    return bool(values) and values <= {0, 1, "0", "1"}


def _variables(study: Study) -> dict[str, VariableInfo]:
    """Labels of the columns that the report names. Those of a column of ids would name schools."""
    data, cluster = study.data, study.plan.design.cluster
    used = [use for use in uses(study.plan) if use.role != "condition"]
    shown = {use.text for use in used if use.key[-1] not in _GROUPINGS} - {cluster}
    return {
        name: VariableInfo(
            label=data.column_labels.get(name),
            categorical=study.is_categorical(name),
            binary=_holds_0_and_1(study, name),
            labels=dict(data.value_labels.get(name, {})) if name in shown else {},
        )
        for name in dict.fromkeys(use.text for use in used)
    }
