"""Two-stage least squares for a CACE, with errors that allow for whatever the main model does."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

import numpy as np

from trialbook.analysis.model.arrays import ARM, Arrays
from trialbook.analysis.model.cautions import cautions
from trialbook.analysis.model.fit import NO_DRAWS, counted_clusters, fit
from trialbook.analysis.model.placebo import with_placebo
from trialbook.analysis.model.reallocate import Fitted
from trialbook.analysis.model.sample import Sample
from trialbook.analysis.model.second_opinion import if_too_narrow
from trialbook.analysis.randomisation import randomisation_of
from trialbook.analysis.study import Study
from trialbook.plan.analyses import Compliance
from trialbook.plan.spec import Spec
from trialbook.plan.variants import rests_on_groups, two_stage_model
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.stats.iv import IvFit, fit_iv, fit_multilevel_iv
from trialbook.stats.types import FitError, Floats

# The cautions that a CACE can earn for itself. The main analysis has the rest.
_OF_A_CACE = (
    notes.TOO_NARROW,
    notes.IGNORES_CLUSTERING,
    notes.IGNORES_DELIVERY,
    notes.ONE_CLUSTER,
    notes.ARM_IS_ONE_CLUSTER,
    notes.PARTLY_BETWEEN_SITES,
)


def cace_model(study: Study, compliance: Compliance, main: Estimate) -> Spec:
    return two_stage_model(study.plan, compliance, main.model, randomisation_of(study, (main.arm, main.versus)))


def fit_both_stages(spec: Spec, arrays: Arrays, received: Floats) -> IvFit:
    allocated, covariates = arrays.x[:, ARM], np.delete(arrays.x, ARM, axis=1)
    if spec.levels:
        return fit_multilevel_iv(arrays.y, received, allocated, covariates, arrays.levels, slope=spec.slope)
    cluster = counted_clusters(spec, arrays) if spec.clustered_errors else None
    errors: Literal["cr1", "cr2"] = "cr2" if spec.inference == "cr2" else "cr1"
    return fit_iv(arrays.y, received, allocated, covariates, cluster, errors, arrays.weights, arrays.blocks)


def with_interval_checked(
    study: Study, row: Estimate, main: Estimate, sample: Sample, arrays: Arrays, taken_out: Floats
) -> Estimate:
    """A CACE's interval is a rescaled one for allocation's effect on the outcome less the CACE, which is checked."""
    spec, untreated = row.model, replace(arrays, y=arrays.y - taken_out)
    randomisation = randomisation_of(study, sample.pair)
    try:
        model = fit(spec, untreated, NO_DRAWS, [ARM])
        remarks = [note for note in cautions(study, row, untreated, model, ARM) if any(map(note.says, _OF_A_CACE))]
        allows_for_less = rests_on_groups(main.model, randomisation) and not rests_on_groups(spec, randomisation)
        if allows_for_less and arrays.cluster is not None and not remarks:
            by_site = fit(spec.changed(inference="cr2"), untreated, NO_DRAWS, [ARM])
            remarks += if_too_narrow(model.coefficient(ARM), by_site.coefficient(ARM), "inference: cr2")
    except FitError as error:
        return row.noted(notes.NO_SECOND_OPINION(reason=error.reason.rstrip(".")))
    return with_placebo(study, row.noted(*remarks), Fitted(spec, sample, untreated), model.beta, ARM)
