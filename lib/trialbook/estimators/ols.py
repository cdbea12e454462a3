"""Least squares, as a rule with robust standard errors."""

from __future__ import annotations

from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, Supports


def _kind(model: Model) -> str:
    if model.outcome_type == "binary":
        return "a linear probability model, fitted by least squares"
    return "a linear regression, fitted by least squares"


ESTIMATOR = Estimator(
    name="ols",
    asked_for_as=(Name(word="ols", outcome_types=("continuous", "binary"), keeps_intercepts=False),),
    scales={"continuous": "difference", "binary": "risk"},
    fit="trialbook.stats.ols:solve",
    likelihood="normal",
    linear=True,
    default_sd="pooled",
    inferences=Inferences(
        allowed=("cr1", "cr2", "hc1", "classical", "normal"),
        default="hc1",
        default_in_cluster_trial="cr1",
        with_few_clusters="inference: cr2, or with very unequal clusters estimator: mixed",
    ),
    intercepts=Intercepts(most_nested=0, crossed=False, without_any=None),
    supports=Supports(
        slope=False,
        arm_variances=False,
        transform=True,
        limits=False,
        permutations=True,
        imputation=True,
        cace="comparable",
    ),
    sampling=None,
    description=Description(
        title="least squares", kind=_kind, left_side="Y_i", has_residual=True, solved_directly=True
    ),
)
