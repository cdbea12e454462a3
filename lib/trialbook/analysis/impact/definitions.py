"""A main estimate under each definition of the effect size."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.analysis.model.express import by_hedges, over_sd, seed_of
from trialbook.analysis.model.measure import Measurement
from trialbook.analysis.model.standardise import find_standardiser
from trialbook.analysis.study import Study
from trialbook.results.estimates import EffectDefinition, Estimate
from trialbook.stats.types import FitError

_UNDEFINED = dict.fromkeys(("sd", "effect_size", "effect_low", "effect_high"))


def effect_definitions(study: Study, row: Estimate, measurement: Measurement) -> Iterator[EffectDefinition]:
    """A main estimate over every SD, so that a reader can compare it with trials that chose another."""
    if measurement.standardiser is None or row.ci_low is None or row.ci_high is None:
        return
    spec, seed, arrays = row.model.classical(), seed_of(study, row), measurement.arrays
    row = row.changed(estimate=measurement.estimate)
    adjusted = None if row.model.bayesian else measurement.fit
    within_clusters = spec.table != "clusters" and arrays.cluster is not None
    comparison = {"outcome": row.outcome, "arm": row.arm, "versus": row.versus}

    names = ["empty_model", "arm_model", "adjusted_model", "pooled"]
    if within_clusters and arrays.compares_clusters:
        names.append("pooled_effective_n")
    if within_clusters:
        names.append("within")
    if spec.weights:  # the others need variance components
        names = ["pooled"]
    if spec.effect_sd == "control":
        names.append("control")
    for name in names:
        try:
            sd = find_standardiser(spec.changed(effect_sd=name), arrays, adjusted, seed).sd
            yield EffectDefinition(**comparison, definition=name, **over_sd(row, sd))
        except FitError:
            yield EffectDefinition(**comparison, definition=name, **_UNDEFINED)

    stated_sd = None if isinstance(spec.effect_sd, str) else spec.effect_sd
    if population_sd := study.plan.outcomes[row.outcome].population_sd or stated_sd:
        yield EffectDefinition(**comparison, definition="population", **over_sd(row, population_sd))
    sd_is_a_model_s_total = measurement.standardiser.icc is not None and spec.effect_sd != "within"
    if within_clusters and arrays.compares_clusters and sd_is_a_model_s_total:
        yield EffectDefinition(**comparison, definition="hedges_2007", **by_hedges(spec, measurement, seed))
