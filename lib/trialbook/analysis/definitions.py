"""A main estimate under each definition of the effect size."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.results.estimates import EffectDefinition, Estimate
from trialbook.stats.types import FitError

from .estimate import hedges, icc_of, seed_of
from .measure import Measurement
from .standardise import standardiser
from .study import Study


def effect_definitions(study: Study, row: Estimate, found: Measurement) -> Iterator[EffectDefinition]:
    """A main estimate over every SD, so that a reader can compare it with trials that chose another."""
    if found.scale is None or row.ci_low is None or row.ci_high is None:
        return
    spec, seed = row.model.classical(), seed_of(study, row)
    names = ["empty_model", "arm_model", "adjusted_model", "pooled"]
    if spec.table != "clusters" and found.arrays.cluster is not None:
        names += ["pooled_effective_n", "within"] if study.cluster_trial else ["within"]
    key = {"outcome": row.outcome, "arm": row.arm, "versus": row.versus}

    def over(definition: str, sd: float) -> EffectDefinition:
        assert row.ci_low is not None and row.ci_high is not None
        sizes = {"effect_size": found.estimate / sd, "effect_low": row.ci_low / sd, "effect_high": row.ci_high / sd}
        return EffectDefinition(**key, definition=definition, sd=sd, **sizes)

    for name in names:
        try:
            yield over(
                name,
                standardiser(
                    spec.changed(effect_sd=name), found.arrays, None if found.fit.posterior else found.fit, seed
                ).sd,
            )
        except FitError:
            yield EffectDefinition(**key, definition=name, sd=None, effect_size=None, effect_low=None, effect_high=None)
    stated = None if isinstance(spec.effect_sd, str) else spec.effect_sd
    if population := study.plan.outcomes[row.outcome].population_sd or stated:
        yield over("population", population)
    if study.cluster_trial and spec.table != "clusters" and found.scale.icc is not None and spec.effect_sd != "within":
        yield EffectDefinition(
            **key,
            definition="hedges_2007",
            sd=found.scale.sd,
            **hedges(found, found.scale.sd, icc_of(spec, found, seed)),
        )
