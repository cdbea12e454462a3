"""Which standard errors a model gets where the params are silent, or state some that were meant for another model."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from trialbook.estimators.declaration import Estimator, InferenceName

from .analyses import ModelKeys, Outcome
from .design import Randomisation
from .formats import Defaults


def usual_inference(
    by_format: Defaults, estimator: Estimator, allocated: Randomisation, keys: dict[str, Any], delivery: str | None
) -> InferenceName:
    inferences = estimator.inferences
    robust_by_default = inferences.default == "hc1" and estimator.intercepts.most_nested != 0
    if keys.get("error_clusters") and "cr2" in inferences.allowed:
        return "cr2"
    if keys.get("error_clusters") or delivery:
        return inferences.sounder(inferences.default_in_cluster_trial)
    if allocated.unit:
        usual = inferences.default_in_cluster_trial
        if robust_by_default and allocated.unit[-1] not in keys["random"]:
            usual = "cr1"
        return inferences.sounder(usual) if by_format.small_sample_errors else usual
    if robust_by_default and keys["random"]:  # with intercepts, a sandwich must take the cluster as its unit
        return "cr1" if keys["random"][0] == allocated.site else "normal"
    # A coefficient for each pair of pupils uses up half the df. A logistic model conditions on the pairs instead.
    many_coefficients = allocated.small_blocks and not allocated.site and "odds" not in estimator.scales.values()
    if many_coefficients and by_format.small_sample_errors:
        return inferences.sounder(inferences.default)
    return inferences.default


def inference_is_inherited(outcome: Outcome, layers: Sequence[ModelKeys]) -> bool:
    """Whether the kind of model has changed since `inference` was set, so that it was meant for another kind."""
    outcome_changes_kind = outcome.type != "continuous" or outcome.table == "clusters"
    for layer in reversed(layers):
        if layer.inference:
            return False
        if layer.estimator or (layer is outcome and outcome_changes_kind):
            return True
    return False


def inference_applies(inference: str | None, estimator: Estimator, has_levels: bool) -> bool:
    return inference in estimator.inferences.allowed and not (has_levels and inference == "hc1")


def errors_changed_since(layers: Sequence[ModelKeys]) -> bool:
    """Whether another model or inference has been chosen since `error_clusters` was set."""
    for layer in reversed(layers):
        if layer.error_clusters:
            return False
        if layer.estimator or layer.inference:
            return True
    return True
