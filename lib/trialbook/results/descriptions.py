"""Who took part, and what they were like."""

from __future__ import annotations

from typing import Literal

from .base import Count, Number, Row


class FlowRow(Row):
    """`stage` is `randomised`, `unlisted`, `received`, `after_N`, `post_tested` or `analysed`, in one arm.

    `unlisted` is clusters that listed no pupils, with any estimate of them. With no arm, `stage` is `before_N`, or
    `enrolled` for everyone randomised to the outcome's population. Where the primary outcomes have different cohorts,
    `all_cohorts` is them together. `outside` is those in the data who are in none, unless an early stage counts them.
    """

    stage: str
    arm: str | None = None
    clusters: Count = None
    pupils: Count = None
    size_mean: Number = None
    size_sd: Number = None


class Loss(Row):
    """Those who reached `after` and went no further, by reason.

    After `randomised`, `whole_clusters` marks the loss of all of a cluster's pupils, and `clusters` counts those.
    """

    after: str
    arm: str | None = None
    reason: str | None = None
    code: str | None = None  # the outcome's missing code, where that is the reason
    column: str | None = None  # the column whose absence kept them out of the analysis
    whole_clusters: bool = False
    in_file: bool = True  # false for those who are known only from `flow.randomised`
    clusters: Count = None
    pupils: Count = None


def code_as_reason(code: str) -> str:
    return f"Coded {code}"


class Summary(Row):
    """A continuous variable, or one category of another, in one sample and arm. `n` leaves out the missing."""

    sample: str
    table: str = "pupils"
    variable: str
    category: str | None = None
    group: str | None = None  # the level of a descriptive table's `by`
    arm: str | None = None
    n: Count
    missing: Count
    count: Count = None
    mean: Number = None
    sd: Number = None
    median: Number = None
    min: Number = None
    max: Number = None
    clusters: Count = None  # those that its `n` are in; null in a trial with none
    # Disclosure control may give these in place of exact figures. The share, from 0 to 1, is of a category or of 1s.
    rounded_share: Number = None
    rounded_mean: Number = None
    rounded_sd: Number = None


class OwnCell(Row):
    """One figure in a descriptive table that the evaluator's own function made. `sample` is the table's name."""

    sample: str
    arm: str | None = None  # null for every arm together
    group: str | None = None  # the level of `by`; null for those with none, or for everyone if not `by_group`
    by_group: bool = False
    statistic: str
    n: Count = None
    value: Number = None
    is_extreme: bool = False  # for disclosure control: it is the lowest or highest value of someone in the row


class Imbalance(Row):
    """A baseline difference as an effect size, with an interval that allows for clustering."""

    sample: Literal["randomised", "analysed"]
    variable: str
    arm: str
    versus: str
    effect_size: Number = None
    effect_low: Number = None
    effect_high: Number = None


class ChanceImbalance(Row):
    """An observed difference in means or shares, and the middle 95% of those that re-randomising gives."""

    variable: str
    category: str | None = None
    arm: str
    versus: str
    observed: Number
    low: Number
    high: Number
    as_large: Number  # the share of re-randomisations at least as far from zero


class Histogram(Row):
    """One arm's scores. The floor and ceiling are the declared range, or else the extremes observed."""

    sample: str  # `outcomes`, or the name of a descriptive table
    variable: str
    arm: str
    edges: tuple[float, ...]
    counts: tuple[Count, ...]
    n: Count
    at_floor: Count
    at_ceiling: Count
    declared: bool
    clusters: Count = None  # those that its `n` are in; null in a trial with none
