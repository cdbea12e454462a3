"""The Bayesian linear model, with any random intercepts."""

from __future__ import annotations

from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, Sampling, Supports


def _kind(model: Model) -> str:
    return "a Bayesian multilevel model" if model.levels else "a Bayesian linear model"


ESTIMATOR = Estimator(
    name="bayes",
    asked_for_as=(Name(word="bayes", outcome_types=("continuous",), keeps_intercepts=True),),
    scales={"continuous": "difference"},
    fit="trialbook.stats.bayes.solve:solve",
    likelihood="normal",
    linear=True,
    default_sd="empty_model",
    inferences=Inferences(allowed=(), default="normal", default_in_cluster_trial="normal", with_few_clusters=""),
    intercepts=Intercepts(most_nested=None, crossed=True, without_any=None),
    supports=Supports(
        slope=False,
        arm_variances=False,
        transform=True,
        limits=False,
        permutations=False,
        imputation=True,
        cace="comparable",
    ),
    sampling=Sampling(
        draws=8_000, mirror_with_intercepts=("mixed", "satterthwaite"), mirror_without=("ols", "classical")
    ),
    description=Description(title="Bayesian", kind=_kind, left_side="Y_i", has_residual=True, solved_directly=False),
)
