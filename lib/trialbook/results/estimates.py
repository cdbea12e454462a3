"""Estimates of impact, and what was learnt in making them."""

from __future__ import annotations

from typing import Literal

from trialbook.estimators.declaration import ScaleName
from trialbook.plan.spec import Spec

from .base import Count, Number, Row
from .notes.rows import Fallible, Remarked
from .samples import SampleDefinition

Kind = Literal[
    "main",
    "sensitivity",
    "subgroup",
    "interaction",
    "from_interaction",
    "cace",
    "association",
    "imputed",
    "missing",
    "joint",
]


class Exclusion(Row):
    """Rows left out of a sample. Each is counted once, under the first reason that applies."""

    arm: str
    column: str | None  # the column that was missing; null for failing `where`
    count: Count


class ArmSummary(Row):
    """One arm's raw outcome in the analysed sample. `missing` is those eligible but not analysed."""

    missing: Count = None
    not_in_file: Count = None  # those of `missing` who are known only from `flow.randomised`
    blank_as_zero: Count = None  # in a CACE's programme arm: those analysed whose blank compliance counts as 0
    clusters: Count = None
    mean: Number = None
    sd: Number = None
    events: Count = None  # binary outcomes; never weighted
    effective_n: Number = None  # with weights, which the mean and SD then have: Kish's (sum w)^2 / sum w^2


class Coefficient(Row):
    """One fixed coefficient of a model, on the model's own scale. One that is infinite has no numbers."""

    role: str  # intercept, arm, covariate, cluster_mean, gap, interaction, or centred (a product made by `interact`)
    variable: str | None = None
    category: str | None = None
    arm: str | None = None
    of: str | None = None  # for a centred product, the role of the term that the arm multiplies
    estimate: Number = None
    se: Number = None
    df: Number = None
    ci_low: Number = None
    ci_high: Number = None
    p: Number = None
    # For disclosure control.
    is_slope: bool = False  # its column takes many values
    rests_on_rows: Number = None  # about the size of the smaller of the two groups that it compares
    rests_on_clusters: Number = None

    @property
    def name(self) -> tuple[str | None, ...]:
        return self.role, self.variable, self.category, self.arm, self.of


class Optimiser(Row):
    method: str
    iterations: int
    gradient: Number = None


class Adjusted(Row):
    """A multiplicity-adjusted p-value, and the interval at the level that the comparison was tested at."""

    p: Number
    level: float
    ci_low: Number
    ci_high: Number
    effect_low: Number = None
    effect_high: Number = None


class JointTest(Row):
    """Wald's F test that the effect is the same in every level of a subgroup."""

    f: Number
    numerator_df: Number
    denominator_df: Number  # null for a chi-squared test
    p: Number


class Candidate(Fallible):
    """One of the models that BIC chose between."""

    name: str | None  # null for the analysis as it stands
    bic: Number = None
    aic: Number = None
    chosen: bool = False


class Posterior(Row):
    """What a Bayesian estimate adds."""

    priors: tuple[str, ...]
    draws: int
    r_hat: Number
    ess: Number
    exceeds: tuple[tuple[float, float], ...] = ()  # an effect size, and the probability of exceeding it
    falls_below: tuple[tuple[float, float], ...] = ()  # where lower is better: the same for minus each effect size
    curve: tuple[tuple[float, float], ...] = ()
    trace: tuple[tuple[float, ...], ...] = ()  # the arm's coefficient by chain, thinned
    classical: tuple[float, float, float] | None = None  # the effect size and its 95% confidence limits


class Estimate(Remarked):
    """One comparison in one analysis. With a `failure`, it has no numbers but its sample's."""

    kind: Kind
    name: str | None = None
    group: str | None = None
    outcome: str
    arm: str
    versus: str
    model: Spec
    scale: ScaleName  # what `estimate` is
    sample: SampleDefinition
    moderator: str | None = None  # for an interaction: the column that the arm is interacted with
    level_of: str | None = None  # for one level's effect in that model: the same column
    slope_on: str | None = None  # for an association: the column whose coefficient it is
    received: str | None = None  # for a CACE: the column of compliance, for which the arm is the instrument
    per: float = 1.0  # the units of a dose that the effect is for

    n_arm: Count = None
    n_versus: Count = None
    raw_arm: ArmSummary = ArmSummary()
    raw_versus: ArmSummary = ArmSummary()
    exclusions: tuple[Exclusion, ...] = ()

    estimate: Number = None
    se: Number = None
    df: Number = None
    ci_low: Number = None
    ci_high: Number = None
    p: Number = None
    permutation_p: Number = None
    placebo_coverage: Number = None  # the share of reallocations, with the effect taken out, whose interval covers zero
    placebo_allocations: int | None = None
    adjusted: Adjusted | None = None
    joint_test: JointTest | None = None  # the same on each interaction of a subgroup with three or more levels

    sd: Number = None
    effect_size: Number = None
    effect_low: Number = None
    effect_high: Number = None
    months: int | None = None

    odds_ratio: Number = None
    odds_ratio_low: Number = None
    odds_ratio_high: Number = None
    risk_arm: Number = None
    risk_versus: Number = None
    risk_ratio: Number = None
    risk_ratio_low: Number = None
    risk_ratio_high: Number = None
    risk_difference: Number = None
    risk_difference_low: Number = None
    risk_difference_high: Number = None
    cox_index: Number = None
    cox_index_low: Number = None
    cox_index_high: Number = None

    ratio: Number = None
    ratio_low: Number = None
    ratio_high: Number = None
    # With everyone in each arm in turn, in the outcome's own units. `ratio` is one over the other.
    adjusted_mean_arm: Number = None
    adjusted_mean_versus: Number = None

    dose: bool = False  # compliance is an amount, not yes or no
    first_stage_f: Number = None
    first_stage_estimate: Number = None
    first_stage_correlation: Number = None

    imputations: int | None = None
    missing_information: Number = None
    monte_carlo_error: Number = None
    posterior: Posterior | None = None

    variances: dict[str, Number] = {}  # noqa: RUF012
    other_variances: dict[str, Number] = {}  # noqa: RUF012  (slopes, each arm's own, and a count's dispersion)
    terms: tuple[Coefficient, ...] = ()  # all but those of strata and sites
    coefficients: int | None = None
    aic: Number = None
    bic: Number = None
    convergence: Optimiser | None = None
    candidates: tuple[Candidate, ...] = ()


class EffectDefinition(Row):
    """A main estimate over each SD that could standardise it."""

    outcome: str
    arm: str
    versus: str
    definition: str  # a value of `effect_sd`, `population` or `hedges_2007`
    sd: Number
    effect_size: Number
    effect_low: Number
    effect_high: Number


class Icc(Fallible):
    """`model` is `empty`, `adjusted` or `anova`. The first two may end in `_posterior`, or `_nested` (more levels)."""

    variable: str
    level: str
    model: str
    n: Count = None
    icc: Number = None
    ci_low: Number = None
    ci_high: Number = None
    variance: Number = None
    residual: Number = None


class Correlation(Row):
    """Pearson's correlation of an outcome with its baseline, among pupils and among cluster means."""

    outcome: str
    baseline: str
    n: Count
    r: Number
    r_cluster: Number = None


class Quantiles(Row):
    """Points of a normal QQ plot for a main model's residuals, or for one level's effects."""

    outcome: str
    arm: str
    versus: str
    level: str
    n: Count
    probabilities: tuple[float, ...]
    expected: tuple[float, ...]
    observed: tuple[float, ...]


class Rung(Fallible):
    """One model in the comparison by PSIS-LOO. `difference` is from the best."""

    name: str
    arm: str
    versus: str
    n: Count = None
    elpd: Number = None
    se: Number = None
    p_loo: Number = None
    difference: Number = None
    difference_se: Number = None
    high_k: int | None = None
    max_k: Number = None


class JointQuantity(Row):
    """From the joint model: two outcomes' correlation at a level, or the difference between their effect sizes."""

    quantity: Literal["correlation", "difference"]
    first: str
    second: str
    level: str | None = None
    arm: str
    versus: str
    value: Number
    ci_low: Number
    ci_high: Number


class PredictiveCheck(Row):
    """The outcome's histogram, beside the middle 90% of those of data drawn from the posterior."""

    outcome: str
    arm: str
    versus: str
    edges: tuple[float, ...]
    counts: tuple[Count, ...]
    low: tuple[float, ...]
    high: tuple[float, ...]
