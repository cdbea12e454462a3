"""The model whose variances make an effect size's SD, in neither language."""

from __future__ import annotations

from dataclasses import replace
from typing import assert_never

from trialbook.estimators.commands import Regression
from trialbook.plan.spec import Spec

from .recipe import Recipe


def sd_has_a_model(spec: Spec) -> bool:
    """It has none where it is given as a number, or pooled from the raw scores."""
    match spec.effect_sd:
        case "empty_model" | "arm_model" | "adjusted_model" | "within":
            return True
        case "pooled" | "pooled_effective_n" | "control" | float() | int():
            return False
        case _:
            assert_never(spec.effect_sd)


def sd_model(recipe: Recipe, model: Regression) -> Regression:
    """Its random part is intercepts alone. Where the SD has no model, this is the empty one, for an ICC."""
    match definition := recipe.spec.effect_sd:
        case "adjusted_model":
            terms = model.terms
        case "arm_model":
            terms = model.arms
        case "empty_model" | "within" | "pooled" | "pooled_effective_n" | "control" | float() | int():
            terms = ()
        case _:
            assert_never(definition)
    nested = recipe.names_of(*recipe.spec.random)
    if recipe.cluster and _borrows_the_cluster(recipe):
        nested = (recipe.cluster,)
    return replace(model, terms=terms, nested=nested, delivery=None, slope=False, arm_variances=False)


def _borrows_the_cluster(recipe: Recipe) -> bool:
    """An estimator that has no intercepts takes the cluster's for its SD, where that variance can be found."""
    spec, row = recipe.spec, recipe.row
    if spec.declaration.intercepts.most_nested != 0:
        return False
    counts = (row.raw_arm.clusters or 0, row.raw_versus.clusters or 0)
    clusters = sum(counts) if recipe.cluster_trial else max(counts)
    one_row_each = 0 < clusters == (row.n_arm or 0) + (row.n_versus or 0)
    terms_absorb_it = recipe.design.cluster in spec.adjusters or 0 < clusters <= (row.coefficients or 0)
    if one_row_each:
        return False
    return not (terms_absorb_it and spec.effect_sd == "adjusted_model")
