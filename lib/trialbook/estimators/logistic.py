"""Logistic regression, with up to two nested random intercepts."""

from __future__ import annotations

from .declaration import Description, Estimator, Inferences, Intercepts, Model, Name, Supports


def _kind(model: Model) -> str:
    if model.levels:
        return "a multilevel logistic model, fitted by adaptive quadrature"
    return "a logistic regression"


ESTIMATOR = Estimator(
    name="logistic",
    asked_for_as=(
        Name(word="logistic", outcome_types=("binary",), keeps_intercepts=False),
        Name(word="mixed", outcome_types=("binary",), keeps_intercepts=True),
    ),
    scales={"binary": "odds"},
    fit="trialbook.stats.logistic:solve",
    likelihood="binomial",
    linear=False,
    default_sd="empty_model",
    inferences=Inferences(
        allowed=("normal", "cr1", "hc1"),
        default="normal",
        default_in_cluster_trial="normal",
        with_few_clusters="estimator: ols and inference: cr2",
    ),
    intercepts=Intercepts(most_nested=2, crossed=False, without_any=None),
    supports=Supports(
        slope=False,
        arm_variances=False,
        transform=False,
        limits=False,
        permutations=True,
        imputation=True,
        cace="comparable",
    ),
    sampling=None,
    description=Description(
        title="logistic",
        kind=_kind,
        left_side=r"\mathrm{logit} \, P(Y_i = 1)",
        has_residual=False,
        solved_directly=False,
    ),
)
