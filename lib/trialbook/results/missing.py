"""Missing data: how much, why, and what was done."""

from __future__ import annotations

from .base import Count, Number, Row
from .descriptions import Summary
from .notes.rows import Fallible, Remarked


class Amount(Row):
    """How many of `n` lack `variable`; a null variable is any that the primary analysis needs.

    With `by`, a null `group` is those for whom that column is blank.
    """

    variable: str | None
    arm: str | None = None
    by: str | None = None
    group: str | None = None
    n: Count
    missing: Count


class Code(Row):
    """How often a missing code stands in a variable."""

    variable: str
    arm: str
    code: str
    count: Count


class ClusterBand(Row):
    """Clusters by the share of their pupils who were not analysed."""

    band: str
    arm: str | None
    clusters: Count


class Pattern(Row):
    missing: tuple[str, ...]
    count: Count


class Flux(Row):
    """Van Buuren's influx and outflux, and the fraction of incomplete cases among those with the variable."""

    variable: str
    influx: Number
    outflux: Number
    fico: Number


class Term(Row):
    variable: str
    category: str | None = None
    odds_ratio: Number
    ci_low: Number
    ci_high: Number
    p: Number


class Subset(Fallible):
    predictors: tuple[str, ...]
    aic: Number = None
    bic: Number = None


class MissingnessFit(Remarked):
    """A logistic model of missingness. Its rows have all the `candidates`; `predictors` are those with p below 0.05."""

    name: str | None
    of: tuple[str, ...]
    candidates: tuple[str, ...] = ()
    n: Count = None
    events: Count = None
    random: tuple[str, ...] = ()
    clustering_p: Number = None
    terms: tuple[Term, ...] = ()
    predictors: tuple[str, ...] = ()
    subsets: tuple[Subset, ...] = ()


class Decision(Row):
    """The branch of the procedure that was taken. `n` and `missing` include any who are `not_in_file`."""

    n: Count
    missing: Count
    not_in_file: Count = None
    above_threshold: bool
    predictors: tuple[str, ...] = ()
    refitted: bool = False
    imputed: bool = False
    reason: str


class ImputationCheck(Row):
    """Observed against imputed values of one variable. Imputed counts are means over the imputations."""

    variable: str
    ks: Number = None
    trace: tuple[tuple[float, ...], ...] = ()
    categories: tuple[str, ...] = ()
    edges: tuple[float, ...] = ()
    observed: tuple[Count, ...] = ()
    imputed: tuple[Number, ...] = ()
    against: str | None = None  # the bivariate check: means of the variable in bins of this one
    bin_centres: tuple[float, ...] = ()
    observed_n: tuple[Count, ...] = ()
    imputed_n: tuple[Count, ...] = ()
    observed_means: tuple[Number, ...] = ()
    imputed_means: tuple[Number, ...] = ()


class Shift(Row):
    """The pooled result when `delta` SDs are added to the arm's imputed outcomes."""

    delta: float
    effect_size: Number
    effect_low: Number
    effect_high: Number


class TippingPoint(Fallible):
    """The least shifts at which the interval's verdict on zero changes, and at which the estimate is zero."""

    arm: str
    versus: str
    shifts: tuple[Shift, ...] = ()
    interval_delta: Number = None
    zero_delta: Number = None


class LeeBounds(Row):
    """Bounds on the unadjusted difference among those who would have an outcome in either arm.

    They are found `within` the sites and strata, so the other arm may be trimmed too, in some of them.
    """

    arm: str
    versus: str
    trimmed_arm: str | None = None
    trimmed_share: Number = None
    other_trimmed_share: Number = None
    within: tuple[str, ...] = ()
    low: Number = None
    high: Number = None
    effect_low: Number = None
    effect_high: Number = None


class MissingData(Row):
    amounts: tuple[Amount, ...] = ()
    codes: tuple[Code, ...] = ()
    cluster_bands: tuple[ClusterBand, ...] = ()
    patterns: tuple[Pattern, ...] = ()
    flux: tuple[Flux, ...] = ()
    comparison: tuple[Summary, ...] = ()  # samples `included` and `excluded`
    models: tuple[MissingnessFit, ...] = ()
    decision: Decision | None = None
    checks: tuple[ImputationCheck, ...] = ()
    tipping_points: tuple[TippingPoint, ...] = ()
    lee_bounds: tuple[LeeBounds, ...] = ()
    notes: tuple[str, ...] = ()
