"""From a sample to an estimate."""

from __future__ import annotations

from dataclasses import asdict

from trialbook.analysis.study import Study
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate, Kind, Optimiser
from trialbook.stats.types import FitError

from .arrays import Arrays
from .cautions import cautions, unequal_allocation
from .express import expressed, seed_of
from .failure import cause_of
from .fit import Fit
from .matrix import make_arrays
from .measure import Measurement, measure
from .months import with_months
from .placebo import with_placebo
from .reallocate import Fitted, permutation_p
from .sample import Sample, summarise_arm


def estimate_effect(
    study: Study, spec: Spec, sample: Sample, kind: Kind, name: str | None = None, group: str | None = None
) -> tuple[Estimate, Measurement | None]:
    """Fit one comparison. One that cannot be fitted is returned with its reason and no result."""
    row = unfitted_estimate(study, spec, sample, kind, name, group)
    try:
        (measurement,) = measure(spec, make_arrays(study, spec, sample), seed_of(study, row))
        row = with_result(study, row, measurement)
    except FitError as error:
        return with_failure(row, error), None
    row = row.noted(*unequal_allocation(study, spec, sample.pair, sample.frame))
    fitted = Fitted(spec, sample, measurement.arrays)
    row = with_placebo(study, row, fitted, measurement.fit.beta, measurement.column)
    if spec.permutations:
        try:
            seed = seed_of(study, row, "permutations")
            p, remarks = permutation_p(study, fitted, seed)
            row = row.changed(permutation_p=p).noted(*remarks)
        except FitError as error:
            row = row.noted(notes.NO_PERMUTATION_TEST(cause_of(error)))
    return row, measurement


def unfitted_estimate(
    study: Study, spec: Spec, sample: Sample, kind: Kind, name: str | None = None, group: str | None = None
) -> Estimate:
    """An estimate's identity, model and sample, with no result yet."""
    arm, versus = sample.pair
    n_arm, raw_arm = summarise_arm(study, spec, sample, arm)
    n_versus, raw_versus = summarise_arm(study, spec, sample, versus)
    return Estimate(
        kind=kind,
        name=name,
        group=group,
        outcome=spec.outcome,
        arm=arm,
        versus=versus,
        model=spec,
        scale=spec.scale,
        sample=sample.definition,
        n_arm=n_arm,
        n_versus=n_versus,
        raw_arm=raw_arm,
        raw_versus=raw_versus,
        exclusions=sample.exclusions,
    )


def with_failure(row: Estimate, error: FitError) -> Estimate:
    cause = cause_of(error)
    return row.changed(cause=cause).noted(notes.NOT_ESTIMATED(cause))


def with_result(study: Study, row: Estimate, measurement: Measurement) -> Estimate:
    """The fit's record and notes, the effect on its scale, and any months' progress."""
    arrays, model = measurement.arrays, measurement.fit
    row = with_record(row, arrays, model).changed(terms=measurement.terms)
    row = row.noted(*cautions(study, row, arrays, model, measurement.column))
    return with_months(study.plan, expressed(study, row, measurement))


def with_record(row: Estimate, arrays: Arrays, model: Fit) -> Estimate:
    row = row.changed(
        variances=model.variances,
        other_variances=model.other_variances,
        coefficients=arrays.coefficient_count,
        aic=model.aic,
        bic=model.bic,
        convergence=Optimiser(**asdict(model.convergence)) if model.convergence else None,
    )
    return row.noted(*arrays.notes, *model.notes)
