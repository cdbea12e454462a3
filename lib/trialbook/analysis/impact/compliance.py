"""The complier average causal effect (CACE), with allocation as the instrument."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import assert_never

import numpy as np

from trialbook import context
from trialbook.analysis.model.arrays import ARM, Arrays
from trialbook.analysis.model.cautions import unequal_allocation
from trialbook.analysis.model.estimate import unfitted_estimate, with_failure
from trialbook.analysis.model.express import over_sd, with_adjusted_means, with_coefficient, with_ratio
from trialbook.analysis.model.failure import NoResult
from trialbook.analysis.model.matrix import make_arrays
from trialbook.analysis.model.months import with_months
from trialbook.analysis.model.sample import Sample, define_sample, take_sample
from trialbook.analysis.study import Study, complete
from trialbook.estimators.declaration import NotComparable
from trialbook.plan.analyses import Compliance
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.results.notes import Note
from trialbook.results.samples import BlankIsZero
from trialbook.stats.iv import IvFit, compliers_mean
from trialbook.stats.types import FitError

from .two_stage import cace_model, fit_both_stages, with_interval_checked

WEAK_F = 10  # Staiger and Stock's rule of thumb


def compliance_analyses(study: Study, main: Sequence[Estimate]) -> Iterator[Estimate]:
    for name, compliance in study.plan.compliance.items():
        context.progress(f"compliance {name}")
        for row in main:
            is_asked_for = row.versus == study.data.control and row.outcome in study.plan.outcomes_of(compliance)
            if is_asked_for and _measures(study, compliance, row):
                yield _cace(study, name, row)


def _measures(study: Study, compliance: Compliance, main: Estimate) -> bool:
    """Whether the column is a measure of this programme. If it is of none, each fit is left to say why it fails."""
    members = study.members(main.arm)
    if compliance.arms:
        measured = {member for arm in compliance.arms for member in study.members(study.data.arm_named(arm))}
        return measured.issuperset(members)
    table = study.data.tables[main.model.table]
    recorded = complete(table, compliance.column)
    received = recorded & (table[compliance.column] != 0).to_numpy() & ~study.in_arm(table, study.data.control)
    if not received.any():
        return True
    is_recorded_in_each = all((recorded & study.in_arm(table, member)).any() for member in members)
    return is_recorded_in_each and bool((received & study.in_arm(table, main.arm)).any())


def _cace(study: Study, name: str, main: Estimate) -> Estimate:
    compliance = study.plan.compliance[name]
    spec = cace_model(study, compliance, main)
    sample = _sample(study, spec, compliance, main)
    row = unfitted_estimate(study, spec, sample, "cace", name).changed(received=compliance.column, per=compliance.per)
    received = sample.frame[compliance.column].to_numpy(dtype=float)
    dose = not np.isin(received, (0, 1)).all()
    recorded = study.data.tables[spec.table][compliance.column].loc[sample.frame.index]
    in_programme = study.in_arm(sample.frame, main.arm)
    about = study.plan.variables.get(compliance.column)
    said_to_be_a_dose = about is not None and about.type == "continuous"
    try:
        arrays = make_arrays(study, spec, sample)
        if dose and recorded.nunique() <= 2 and not said_to_be_a_dose:
            raise NoResult(notes.TWO_VALUES_NOT_A_DOSE(column=compliance.column))
        if recorded[in_programme].isna().all():
            raise NoResult(notes.NO_COMPLIANCE_RECORDED(column=compliance.column, arm=main.arm))
        if compliance.per != 1 and not dose:
            raise NoResult(notes.NOT_A_DOSE(column=compliance.column))
        model = fit_both_stages(spec, arrays, received)
        if model.first_stage_estimate < 0:
            raise NoResult(notes.NEGATIVE_FIRST_STAGE(column=compliance.column, arm=main.arm))
    except FitError as error:
        return with_failure(row, error)

    row = with_coefficient(row, model.estimate * compliance.per, model.se * compliance.per, model.df).changed(
        dose=dose,
        first_stage_f=model.first_stage_f,
        first_stage_estimate=model.first_stage_estimate,
        first_stage_correlation=model.correlation,
        coefficients=arrays.coefficient_count,
        variances=dict(zip(spec.random, model.variances, strict=True)) | {"residual": model.residual},
    )
    if blanks := int(recorded[in_programme].isna().sum()):
        row = row.changed(raw_arm=row.raw_arm.changed(blank_as_zero=blanks))
    row = _on_its_scale(row, main).noted(*arrays.notes)
    if row.scale == "log" and not dose and model.first_stage_f >= WEAK_F:
        covariates = np.delete(arrays.x, ARM, axis=1)
        treated = compliers_mean(arrays.y, received, arrays.x[:, ARM], covariates, arrays.weights, arrays.blocks)
        row = with_adjusted_means(row, (treated, treated - model.estimate))
    support = main.model.declaration.supports.cace
    if isinstance(support, NotComparable):
        row = row.noted(notes.CACE_NOT_COMPARABLE(because=support.because))
    row = row.noted(*_remarks(study, spec, sample, arrays, compliance.column, model))
    if dose and set(recorded[in_programme].dropna()) == {1, 2} and not said_to_be_a_dose:
        row = row.noted(notes.MAY_BE_YES_AND_NO(column=compliance.column))
    if any(out.arm == main.arm and out.column == compliance.column for out in row.exclusions):
        wording = notes.BLANKS_LEFT_OUT if compliance.blank else notes.BLANKS_LEFT_OUT_UNASKED
        row = row.noted(wording(column=compliance.column, arm=main.arm))
    row = with_interval_checked(study, row, main, sample, arrays, model.estimate * received)
    for_one_unit = dose and compliance.per == 1  # one day's effect is not the programme's
    if for_one_unit or support != "comparable":
        return row
    return with_months(study.plan, row)


def _sample(study: Study, spec: Spec, compliance: Compliance, main: Estimate) -> Sample:
    pair = (main.arm, main.versus)
    # The main model's levels are required too, so that the CACE is on the main analysis's rows.
    definition = define_sample(study, spec, pair).requiring(*main.model.levels, compliance.column)
    did_not_comply = (compliance.blank or study.plan.defaults.blank_compliance) == "no"
    blanks = BlankIsZero(
        variable=compliance.column, arm=main.versus, programme_arm=main.arm if did_not_comply else None
    )
    return take_sample(study, spec, pair, definition.changed(eligible=compliance.where, blank_is_zero=blanks))


def _on_its_scale(row: Estimate, main: Estimate) -> Estimate:
    match row.scale:
        case "difference":
            return row.changed(**over_sd(row, main.sd)) if main.sd else row
        case "log":
            return with_ratio(row.changed(**over_sd(row, main.sd)) if main.sd else row)
        case "risk":
            return row.changed(
                risk_difference=row.estimate, risk_difference_low=row.ci_low, risk_difference_high=row.ci_high
            )
        case "odds" | "ratio":
            raise ValueError("Two-stage least squares gives a difference.")
        case _:
            assert_never(row.scale)


def _remarks(study: Study, spec: Spec, sample: Sample, arrays: Arrays, column: str, model: IvFit) -> Iterator[Note]:
    yield from unequal_allocation(study, spec, sample.pair, sample.frame, "first_stage")
    recorded = complete(study.data.tables[spec.table], column)[sample.frame.index.to_numpy()]
    if not recorded[arrays.arm == 0].all():
        yield notes.BLANK_IS_ZERO(column=column)
    if sample.frame[column].to_numpy(dtype=float)[arrays.arm == 0].any():
        yield notes.CONTROL_RECEIVED()
    if np.isinf(model.first_stage_f):
        yield notes.PERFECT_COMPLIANCE()
    if model.first_stage_f < WEAK_F:
        yield notes.WEAK_INSTRUMENT(least=str(WEAK_F))
