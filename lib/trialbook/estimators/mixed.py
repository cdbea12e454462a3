"""The linear mixed model."""

from __future__ import annotations

from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, Supports


def _kind(model: Model) -> str:
    if model.fit == "reml":
        return "a linear mixed model, fitted by restricted maximum likelihood"
    return "a linear mixed model, fitted by maximum likelihood"


ESTIMATOR = Estimator(
    name="mixed",
    asked_for_as=(
        Name(word="mixed", outcome_types=("continuous",), keeps_intercepts=True),
        Name(word="linear_mixed", outcome_types=("continuous", "binary"), keeps_intercepts=True),
    ),
    scales={"continuous": "difference", "binary": "risk"},
    fit="trialbook.stats.mixed.solve:solve",
    likelihood="normal",
    linear=True,
    default_sd="empty_model",
    inferences=Inferences(
        allowed=("satterthwaite", "normal", "cr1", "cr2"),
        default="satterthwaite",
        default_in_cluster_trial="satterthwaite",
        with_few_clusters="inference: satterthwaite",
    ),
    intercepts=Intercepts(most_nested=None, crossed=True, without_any="ols"),
    supports=Supports(
        slope=True,
        arm_variances=True,
        transform=True,
        limits=False,
        permutations=True,
        imputation=True,
        cace="comparable",
    ),
    sampling=None,
    description=Description(
        title="linear mixed", kind=_kind, left_side="Y_i", has_residual=True, solved_directly=False
    ),
)
