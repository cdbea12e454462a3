"""The complier average causal effect (CACE), with allocation as the instrument."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from trialbook import context
from trialbook.plan.spec import specify
from trialbook.results.estimates import Estimate
from trialbook.stats.iv import fit_iv, fit_multilevel_iv
from trialbook.stats.types import FitError

from .arrays import ARM, make_arrays
from .cautions import too_few, unequal_allocation
from .estimate import blank, coefficient_fields, failed, scaled, with_months
from .sample import take_sample
from .study import Study

WEAK_F = 10  # Staiger and Stock's rule of thumb


def compliance_analyses(study: Study, main: Sequence[Estimate]) -> Iterator[Estimate]:
    for name, compliance in study.plan.compliance.items():
        context.progress(f"compliance {name}")
        for row in main:
            if row.versus == study.data.control and row.outcome in study.plan.outcomes_of(compliance):
                yield _cace(study, name, row)


def _cace(study: Study, name: str, main: Estimate) -> Estimate:
    compliance, design = study.plan.compliance[name], study.plan.design
    column, base = compliance.column, specify(study.plan, main.outcome)
    clustered = study.cluster_trial and base.table != "clusters"
    multilevel = compliance.multilevel and design.cluster is not None and base.table != "clusters"
    spec = base.changed(
        estimator="mixed" if multilevel else "ols",
        inference="satterthwaite" if multilevel else "cr1" if clustered else "hc1",
        covariates=tuple(dict.fromkeys(base.covariates + compliance.first_stage)),
        random=(base.random or (design.cluster,)) if multilevel else (),
        crossed=(),
        arms="separate",
        slope=False,
        arm_variances=False,
        effect_method="scaled",
        permutations=0,
        draws=None,
        priors=None,
        chains=None,
        sampler=None,
        limits=None,
    )
    table = study.data.tables[spec.table]
    unrecorded = study.in_arm(table, main.versus) & table[column].isna().to_numpy()
    table = table.assign(**{column: table[column].mask(unrecorded, 0.0)})
    # The main model's levels are required too, so that the CACE is on the main analysis's rows.
    also = (*base.levels, column)
    sample = take_sample(
        study,
        spec,
        (main.arm, main.versus),
        also=also,
        among=study.data.select(spec.table, compliance.where),
        table=table,
    )
    row = blank(study, spec, sample, "cace", name)
    try:
        arrays = make_arrays(study, spec, sample)
        received = sample.frame[column].to_numpy(dtype=float)
        dose = not np.isin(received, (0, 1)).all()
        if compliance.per != 1 and not dose:
            raise FitError(f"'{column}' is yes or no, so it cannot be taken in several units. Try removing per")
        inputs = (arrays.y, received, arrays.x[:, ARM], np.delete(arrays.x, ARM, axis=1))
        found = (
            fit_multilevel_iv(*inputs, arrays.levels)
            if multilevel
            else fit_iv(*inputs, arrays.cluster if clustered else None)
        )
    except FitError as error:
        return failed(row, error)

    row = row.changed(
        **coefficient_fields(found.estimate * compliance.per, found.se * compliance.per, found.df),
        first_stage_f=found.first_stage_f,
        first_stage_estimate=found.first_stage_estimate,
        first_stage_correlation=found.correlation,
        coefficients=arrays.x.shape[1],
        variances=dict(zip(spec.random, found.variances, strict=True)) | {"residual": found.residual},
    ).noted(*arrays.notes)
    if spec.binary:
        row = row.changed(
            risk_difference=row.estimate, risk_difference_low=row.ci_low, risk_difference_high=row.ci_high
        )
    elif main.sd:
        row = scaled(row, main.sd)
    if base.estimator == "tobit":
        unlike = "This makes no allowance for the floor and ceiling, so it is not comparable with the main estimate."
        row = row.noted(unlike, warning=True)
    row = row.noted(*unequal_allocation(study, spec, sample.frame, "first_stage"), warning=True)
    if unrecorded[sample.frame.index.to_numpy()].any():
        row = row.noted(f"A blank '{column}' counts as 0 in the control arm.")
    if received[arrays.arm == 0].any():
        row = row.noted("Some of the control arm received the programme too.")
    if np.isinf(found.first_stage_f):
        row = row.noted("Compliance follows allocation exactly, so the first stage's F is infinite.")
    if found.first_stage_f < WEAK_F:
        row = row.noted(
            f"The instrument is weak (first-stage F below {WEAK_F}): the estimate and its interval are unreliable.",
            warning=True,
        )
    if spec.inference == "cr1" and too_few(study, arrays, "cr1"):
        few = "With so few, or such unequal, clusters, this interval can be too narrow. Try multilevel: true."
        row = row.noted(few, warning=True)
    row = row.changed(dose=dose)
    return row if (dose and compliance.per == 1) or base.estimator == "tobit" else with_months(study, row)
