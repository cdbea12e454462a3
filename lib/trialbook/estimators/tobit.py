"""Regression that allows for a test's floor and ceiling."""

from __future__ import annotations

from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, Supports


def _kind(model: Model) -> str:
    return "a multilevel Tobit model" if model.levels else "a Tobit model"


ESTIMATOR = Estimator(
    name="tobit",
    asked_for_as=(Name(word="tobit", outcome_types=("continuous",), keeps_intercepts=True),),
    scales={"continuous": "difference"},
    fit="trialbook.stats.tobit:solve",
    likelihood="censored normal",
    linear=False,
    default_sd="empty_model",
    inferences=Inferences(
        allowed=("normal", "cr1", "hc1"),
        default="normal",
        default_in_cluster_trial="normal",
        with_few_clusters="a permutation test",
    ),
    intercepts=Intercepts(most_nested=1, crossed=False, without_any=None),
    supports=Supports(
        slope=False,
        arm_variances=False,
        transform=False,
        limits=True,
        permutations=True,
        imputation=True,
        cace="not_comparable",
    ),
    sampling=None,
    description=Description(title="Tobit", kind=_kind, left_side="Y_i^*", has_residual=True, solved_directly=False),
)
