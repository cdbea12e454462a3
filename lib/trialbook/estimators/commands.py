"""What a declaration says about R and Stata, and the `Regression` that its functions are given to write from."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, Protocol

if TYPE_CHECKING:
    from .declaration import PlainInference


class Priors(Protocol):
    """The params' `priors`."""

    @property
    def kind(self) -> Literal["weak", "diffuse"]: ...
    @property
    def coefficient_scale(self) -> float | None: ...
    @property
    def effect(self) -> tuple[float, float] | None: ...


@dataclass(frozen=True, kw_only=True)
class Delivery:
    """Groups that only some arms have."""

    group: str  # a column in which any other pupil is a group of one
    grouped: str  # a 0/1 column for the arms that have groups
    arms: tuple[tuple[str, bool], ...]  # for each arm in the model, an expression that is 1 in it, and if it has groups


@dataclass(frozen=True, kw_only=True)
class Regression:
    """One model of the exported data. Every name in it is safe to write into either language as it stands."""

    outcome: str
    terms: tuple[str, ...]  # the fixed part, in the language being written
    target: str  # the term whose coefficient is wanted; in Stata it is always the first
    arm: str  # the column of arms
    arms: tuple[str, ...]  # a 0/1 column for the arm compared, then for any others in the model
    cluster: str | None  # what the errors take to be independent; None where that is each row
    blocks: str | None  # what a logistic model conditions on
    delivery: Delivery | None  # if the groups have random intercepts
    nested: tuple[str, ...]  # the random intercepts, outermost first
    crossed: tuple[str, ...]
    weights: str | None
    exposure: str | None
    new_column: Callable[[str], str]  # gives a name, near the one wanted, that none of the data's columns has

    inference: PlainInference
    clustered_errors: bool
    reml: bool
    slope: bool
    arm_variances: bool
    limits: tuple[float, float] | None
    priors: Priors | None
    draws: int | None
    chains: int | None
    seed: int

    joint: bool  # trialbook fitted this outcome together with others
    df_from_clusters: bool  # the clusters' variance was zero, so trialbook counted the df from them
    df: float | None  # trialbook's own
    dispersion: float | None  # trialbook's own, for a negative binomial model

    @property
    def levels(self) -> tuple[str, ...]:
        return self.nested + self.crossed

    @property
    def treated(self) -> str:
        return self.arms[0]


@dataclass(frozen=True, kw_only=True)
class Variances:
    """A command that fits the SD's model, and expressions for its variances afterwards."""

    command: str
    total: str
    residual: str


@dataclass(frozen=True)
class Nearest:
    """A comment among R's lines: its method is not ours, so check.R shows these results and does not judge them."""

    remark: str
    results: frozenset[str]


@dataclass(frozen=True, kw_only=True)
class InR:
    """The rows are in the data frame `d`. A function that the scale does not need is None."""

    # Leaves `fit`, and `b`: the estimate, its SE and its df. A Bayesian model also leaves the coefficient's `draws`.
    fit: Callable[[Regression], Iterable[str | Nearest]]
    # For the `difference` scale. It is given the SD's model, and whether `fit` is already that model.
    variances: Callable[[Regression, bool], Variances] | None
    # For the `risk` and `odds` scales. Leaves `risk`: with everyone in the arm, then in the arm compared against.
    risks: Callable[[Regression], Iterable[str]] | None
    drops_aliased_columns: Callable[[Regression], bool]  # if not, they are taken out of its terms beforehand
    needs_scaled_covariates: Callable[[Regression], bool]
    agrees_roughly: Callable[[Regression], bool]  # to 0.01 standard errors, where 0.001 is the rule
    needs_intercept_term: bool  # it cannot take the intercept as one column of a matrix
    slow: bool  # check.R fits it only with --all


@dataclass(frozen=True, kw_only=True)
class StataFit:
    before: tuple[str, ...]  # comments, and the columns that it needs
    command: str
    df: str | None  # an expression, or `stata.REPORTED_DF`; None for z


@dataclass(frozen=True, kw_only=True)
class InStata:
    fit: Callable[[Regression], StataFit]
    variances: Callable[[Regression], Variances] | None  # for the `difference` scale; it is given the SD's model


@dataclass(frozen=True)
class NoEquivalent:
    """In place of either language's commands. The reason is given as a comment, and nothing is checked."""

    reason: str


def number(value: float) -> str:
    """A finite number as both languages read it."""
    return repr(float(value)).removesuffix(".0")
