"""The evaluator's own function, which the notebook gives to `analyse`. Nothing is known of it but what it returns."""

from __future__ import annotations

from .commands import NoEquivalent
from .declaration import Description, Estimator, FromNotebook, Inferences, Intercepts, Name, NotComparable, Supports

_NO_EQUIVALENT = NoEquivalent(reason="This estimate is from the evaluators' own function, which review.html shows.")

ESTIMATOR = Estimator(
    name="own",
    asked_for_as=(Name(word="own", outcome_types=("continuous", "binary", "count"), keeps_intercepts=False),),
    scales={"continuous": "difference", "binary": "risk", "count": "ratio"},
    fit=FromNotebook(),
    likelihood=None,
    linear=False,
    default_sd="empty_model",
    # The function gives its own standard error and df, so there is nothing to choose.
    inferences=Inferences(
        allowed=("normal",),
        default="normal",
        default_in_cluster_trial="normal",
    ),
    intercepts=Intercepts(most_nested=0, crossed=False, without_any=None),
    supports=Supports(
        slope=False,
        arm_variances=False,
        transform=True,
        limits=False,
        weights=False,
        absorption=False,
        permutations=True,
        imputation=True,
        cace=NotComparable(because="is by two-stage least squares, and not by the evaluators’ own method"),
    ),
    sampling=None,
    description=Description(
        title="user-written",
        kind=lambda model: "a method that the evaluators programmed",
        left_side="",
        has_residual=False,
        solved_directly=False,
    ),
    r=_NO_EQUIVALENT,
    stata=_NO_EQUIVALENT,
)
