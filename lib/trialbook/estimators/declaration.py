"""What must be said about an estimator. No field has a default, so a declaration cannot leave a question open."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, Protocol

from .commands import InR, InStata, NoEquivalent

OutcomeType = Literal["continuous", "binary", "count"]
PlainInference = Literal["satterthwaite", "normal", "cr1", "cr2", "hc1", "classical"]
# `small_sample` corrects `normal` or `cr1` afterwards. An estimator allows it by listing it, and never sees it.
InferenceName = Literal["satterthwaite", "normal", "cr1", "cr2", "hc1", "classical", "small_sample"]

# For an inference that ignores how few the clusters are, those that allow for it.
_SOUNDER: dict[InferenceName, tuple[InferenceName, ...]] = {
    "cr1": ("cr2", "small_sample"),
    "hc1": ("small_sample",),  # for a likelihood model, whose sandwich does not count the coefficients
    "normal": ("satterthwaite", "small_sample"),
}
SdName = Literal["empty_model", "arm_model", "adjusted_model", "pooled", "pooled_effective_n", "within", "control"]

# What the arm's coefficient is, and so how the effect is told.
ScaleName = Literal[
    "difference",  # a difference in scores: told as an effect size, and for attainment as months' progress
    "risk",  # a difference in proportions: told in percentage points, and as a risk ratio
    "odds",  # a log odds ratio: told as `risk` is, and as an odds ratio
    "log",  # a `difference` in logged scores: told as a ratio of geometric means, and it keeps its effect size
    "ratio",  # the log of a ratio of means: told as that ratio
]


class Model(Protocol):
    """What a declaration may ask about one model. The plan's `Spec` answers."""

    @property
    def outcome_type(self) -> OutcomeType: ...
    @property
    def levels(self) -> tuple[str, ...]: ...
    @property
    def exposure(self) -> str | None: ...
    @property
    def conditional(self) -> str | None: ...
    @property
    def fit(self) -> Literal["reml", "ml"]: ...


@dataclass(frozen=True, kw_only=True)
class Name:
    """One way to ask for an estimator in the params."""

    word: str  # what follows `estimator:`
    outcome_types: tuple[OutcomeType, ...]
    keeps_intercepts: bool  # False where the word means a single-level model, whatever `random` says


@dataclass(frozen=True, kw_only=True)
class Inferences:
    """The ways in which it can find a standard error. A Bayesian estimator allows none."""

    allowed: tuple[InferenceName, ...]
    default: InferenceName
    default_in_cluster_trial: InferenceName

    def sounder(self, inference: InferenceName) -> InferenceName:
        """The like of it that allows for few clusters, if there is one."""
        return next((other for other in _SOUNDER.get(inference, ()) if other in self.allowed), inference)


@dataclass(frozen=True, kw_only=True)
class Intercepts:
    """The random intercepts that it can fit."""

    most_nested: int | None  # None for any number
    crossed: bool
    without_any: str | None  # the estimator to use instead when the model has no intercepts


@dataclass(frozen=True)
class NotComparable:
    """The CACE is given with a warning, and without months' progress."""

    because: str  # completes "This ..., so it is not comparable with the main estimate."


@dataclass(frozen=True, kw_only=True)
class Supports:
    """What the params may ask of it. The plan's rules refuse the rest, in words."""

    slope: bool
    arm_variances: bool
    transform: bool
    limits: bool  # it allows for the test's floor and ceiling, and needs them
    weights: bool
    absorption: bool  # it fits an intercept for each of `Rows.blocks`, in place of a column for each
    permutations: bool
    imputation: bool
    # The CACE is by two-stage least squares, whatever the main model.
    cace: Literal["comparable", "refused"] | NotComparable


@dataclass(frozen=True, kw_only=True)
class Sampling:
    """What a Bayesian estimator adds: its draws, and the likelihood models that it mirrors."""

    draws: int
    mirror_with_intercepts: tuple[str, InferenceName]
    mirror_without: tuple[str, InferenceName]


@dataclass(frozen=True, kw_only=True)
class Description:
    """Its words and equation in the methods section."""

    title: str  # as in "a Tobit model"
    kind: Callable[[Model], str]  # completes "The model is ..."
    left_side: str  # of the equation, in LaTeX
    has_residual: bool  # whether the equation ends in one
    solved_directly: bool  # with no iteration


@dataclass(frozen=True)
class FromNotebook:
    """In place of numerics. The evaluator's function gives the effect alone, with no other coefficient."""


@dataclass(frozen=True, kw_only=True)
class Estimator:
    name: str  # as results.json holds it
    asked_for_as: tuple[Name, ...]
    scales: Mapping[OutcomeType, ScaleName]  # the outcomes that it can fit, and the scale of each one's effect
    fit: str | FromNotebook  # "module:function", which takes a `stats.solving.Task` and returns a `Solution`
    likelihood: str | None  # `choose` compares only models that have the same one; None if the fit gives no BIC
    linear: bool  # the outcome less the fitted value is a residual, which can be plotted and tested
    default_sd: SdName  # used on the `difference` scale alone
    inferences: Inferences
    intercepts: Intercepts
    supports: Supports
    sampling: Sampling | None
    description: Description
    r: InR | NoEquivalent
    stata: InStata | NoEquivalent

    def __post_init__(self) -> None:
        if self.bayesian and set(self.scales.values()) != {"difference"}:
            raise ValueError(f"'{self.name}' is Bayesian, and a posterior can be told only on the difference scale.")
        self._check_commands()

    def _check_commands(self) -> None:
        scales = set(self.scales.values())
        for language, commands in (("R", self.r), ("Stata", self.stata)):
            if "difference" in scales and not isinstance(commands, NoEquivalent) and commands.variances is None:
                raise ValueError(f"'{self.name}' gives an effect size, so its {language} needs `variances` for the SD.")
        if scales & {"risk", "odds"} and isinstance(self.r, InR) and self.r.risks is None:
            raise ValueError(f"'{self.name}' gives risks, so its R needs `risks`.")

    @property
    def bayesian(self) -> bool:
        return self.sampling is not None

    @property
    def own(self) -> bool:
        return isinstance(self.fit, FromNotebook)
