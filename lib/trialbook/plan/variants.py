"""Models that are made from an analysis's own: for its CACE, for weighting, and for its interactions."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.estimators.declaration import InferenceName

from .analyses import Compliance, ModelKeys, Subgroup
from .design import Randomisation
from .schema import Plan
from .spec import Spec


def two_stage_model(plan: Plan, compliance: Compliance, main: Spec, randomisation: Randomisation) -> Spec:
    """The main model's terms in a linear model, whatever its estimator, with errors that allow for what it does."""
    cluster = plan.design.cluster if main.table != "clusters" else None
    follows_main = plan.defaults.cace_follows_main_model and compliance.inference is None
    covariates = tuple(dict.fromkeys(main.covariates + compliance.first_stage))
    linear = _by_least_squares(main).changed(covariates=covariates, arms="separate")
    if compliance.multilevel and cluster:
        slope = main.slope and follows_main
        return linear.changed(
            estimator="mixed", inference="satterthwaite", random=main.random or (cluster,), slope=slope
        )

    inference: InferenceName
    if compliance.inference is not None and compliance.inference != "satterthwaite":
        inference = compliance.inference
    elif main.table == "clusters":
        inference = "hc1"
    else:
        inference = _usual_errors(main, randomisation, follows_main=follows_main)
    return _with_errors(linear, inference, main, randomisation, cluster)


def model_for_weights(plan: Plan, main: Spec, randomisation: Randomisation) -> Spec:
    """The nearest to the main model that takes weights. Its errors are robust, as they must be with them."""
    linear = _by_least_squares(main).changed(placebo=None)
    if randomisation.site in main.levels:  # its intercept is gone, so it needs coefficients
        linear = linear.changed(within_sites=randomisation.site)
    inference = _usual_errors(main, randomisation, follows_main=True)
    if main.declaration.supports.weights and main.inference in ("cr1", "cr2"):
        inference = main.inference
    return _with_errors(linear, inference, main, randomisation, plan.design.cluster)


def _by_least_squares(main: Spec) -> Spec:
    return main.changed(
        estimator="ols",
        inference="hc1",
        random=(),
        crossed=(),
        slope=False,
        arm_variances=False,
        delivery=None,
        conditional=None,
        error_clusters=(),
        effect_method="scaled",
        permutations=0,
        permutation_statistic="coefficient",
        draws=None,
        priors=None,
        chains=None,
        sampler=None,
        limits=None,
    )


def _with_errors(
    linear: Spec, inference: InferenceName, main: Spec, randomisation: Randomisation, cluster: str | None
) -> Spec:
    if inference == "hc1":
        return linear
    error_clusters = main.error_clusters
    if not (error_clusters or main.delivery):
        if len(randomisation.unit) > 1 and not main.slope:
            error_clusters = randomisation.unit
        elif cluster is None:
            error_clusters = main.levels[:1]
    return linear.changed(inference=inference, delivery=main.delivery, error_clusters=error_clusters)


def _usual_errors(main: Spec, randomisation: Randomisation, *, follows_main: bool) -> InferenceName:
    if main.delivery or main.error_clusters or len(randomisation.unit) > 1:
        return "cr2"
    if not follows_main:
        return "cr1" if randomisation.between_clusters else "hc1"
    if randomisation.between_clusters or rests_on_groups(main, randomisation):
        return "cr2"
    return "hc1"


def rests_on_groups(main: Spec, randomisation: Randomisation) -> bool:
    """Whether a model of pupils allocated one by one allows for groups of them. A site's intercept alone does not."""
    return main.slope or main.clustered_errors or any(level != randomisation.site for level in main.levels)


def interaction_model(plan: Plan, spec: Spec, layers: Sequence[ModelKeys], *, within_clusters: bool) -> Spec:
    """The model for a subgroup's interaction. `within_clusters` says that its levels meet inside the units randomised.

    The gap between levels can then differ from cluster to cluster. A random intercept leaves that out, and covers as
    little as 73%; errors that are clustered allow for it.
    """
    if spec.effect_method == "hedges_2007":  # its variance is for a difference between arms alone
        spec = spec.changed(effect_method="scaled")
    spec = spec.changed(permutations=0, permutation_statistic="coefficient")
    subgroup = layers[-1]
    assert isinstance(subgroup, Subgroup)
    gap_varies = subgroup.gap_varies
    if gap_varies is None:
        states_inference = any(layer.inference for layer in (plan.model, plan.outcomes[spec.outcome], *layers))
        gap_varies = plan.defaults.gap_varies and not states_inference
    if not (gap_varies and within_clusters and spec.random) or spec.clustered_errors or spec.crossed:
        return spec
    allowed = spec.declaration.inferences.allowed
    clusters = () if spec.random[0] == plan.design.cluster else spec.random[:1]
    if "cr2" in allowed:
        return spec.changed(inference="cr2", error_clusters=clusters)
    if "small_sample" in allowed:
        return spec.changed(inference="small_sample", error_clusters=spec.random[:1])
    return spec
