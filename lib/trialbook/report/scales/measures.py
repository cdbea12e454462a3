"""The numbers in which an effect can be told, each with its name, its limits and its value under no effect."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from trialbook.report.numbers import combined, interval, limits, number, places_for
from trialbook.results.estimates import Estimate
from trialbook.results.rounding import rounded

WithLimits = tuple[float | None, float | None, float | None]


def absence(row: Estimate) -> str:
    """Why a row has no numbers."""
    return "Not estimated" if row.cause and not row.withheld else "Withheld"


@dataclass(frozen=True, kw_only=True)
class Measure:
    name: str
    article: str
    heading: str  # of a column that holds nothing else
    read: Callable[[Estimate], WithLimits]  # in the units that are printed
    places: Callable[[Estimate], int]
    null: int  # its value when the arms do not differ
    unit: str  # follows a number in a sentence
    short_unit: str  # follows a number in a column that also holds other measures

    @property
    def null_in_words(self) -> str:
        return ("zero", "one")[self.null]

    def value(self, row: Estimate) -> float | None:
        return self.read(row)[0]

    def sign(self, row: Estimate) -> int:
        """Which side of the null value it is on, as it is printed, so that words never disagree with a table."""
        value = self.value(row)
        if value is None:
            return 0
        printed = rounded(value, self.places(row))
        return (printed > self.null) - (printed < self.null)

    def side(self, row: Estimate) -> int | None:
        """1 if the whole interval is above the null value, -1 if below, and 0 if it includes it."""
        _, low, high = self.read(row)
        if low is None or high is None:
            return None
        return (low > self.null) - (high < self.null)

    def bare(self, row: Estimate) -> str:
        """Such as "0.21", or "5.2 percentage points"."""
        return f"{number(self.value(row), self.places(row))}{self.unit}"

    def with_limits(self, row: Estimate, *further: str) -> str:
        """Such as "0.21 (95% CI 0.10 to 0.32)". Anything `further` goes inside the brackets."""
        value, low, high = self.read(row)
        if value is None:
            return absence(row).lower()
        kind = "95% credible interval" if row.model.bayesian else "95% CI"
        in_brackets = (f"{kind} {limits(low, high, self.places(row), self.null)}", *further)
        return f"{self.bare(row)} ({'; '.join(in_brackets)})"

    def named(self, row: Estimate, *further: str) -> str:
        """Such as "an effect size of 0.21 (95% CI 0.10 to 0.32)"."""
        return f"{self.article} {self.name} of {self.with_limits(row, *further)}"

    def figures(self, row: Estimate) -> str:
        """Such as "0.21 (0.10, 0.32)", or a dash."""
        return interval(*self.read(row), self.places(row), self.null)

    def cell(self, row: Estimate) -> str:
        """Its figures, or why there are none."""
        return absence(row) if row.cause else self.figures(row)

    def cell_with_unit(self, row: Estimate) -> str:
        return absence(row) if row.cause else combined("{}{}", self.figures(row), self.short_unit)


def _is_per_unit(row: Estimate) -> bool:
    """The effect of one day or one mark can be far smaller than any effect of a whole programme."""
    return row.dose or row.slope_on is not None or (row.moderator is not None and row.group is None)


def _score_places(row: Estimate) -> int:
    if _is_per_unit(row):
        return places_for(row.se, row.sd, row.raw_versus.sd)
    return places_for(row.sd, row.raw_versus.sd)


def _effect_size_places(row: Estimate) -> int:
    if _is_per_unit(row):
        return places_for((row.effect_high or 0) - (row.effect_low or 0))
    return 2


def _ratio_places(row: Estimate) -> int:
    if _is_per_unit(row) and row.ci_low is not None and row.ci_high is not None:
        return places_for(row.ci_high - row.ci_low)  # near one, a ratio moves as its log does
    return 2


def _point_places(row: Estimate) -> int:
    if row.slope_on and row.ci_low is not None and row.ci_high is not None:
        return places_for(row.ci_high - row.ci_low) - 1
    return 1


def _changes(row: Estimate) -> WithLimits:
    return in_points(*(None if ratio is None else ratio - 1 for ratio in (row.ratio, row.ratio_low, row.ratio_high)))


def in_points(*shares: float | None) -> WithLimits:
    value, low, high = (None if share is None else 100 * share for share in shares)
    return value, low, high


EFFECT_SIZE = Measure(
    name="effect size",
    article="an",
    heading="Effect size",
    read=lambda row: (row.effect_size, row.effect_low, row.effect_high),
    places=_effect_size_places,
    null=0,
    unit="",
    short_unit="",
)
DIFFERENCE = Measure(
    name="difference",
    article="a",
    heading="Adjusted difference",
    read=lambda row: (row.estimate, row.ci_low, row.ci_high),
    places=_score_places,
    null=0,
    unit="",
    short_unit="",
)
POINTS = Measure(
    name="difference",
    article="a",
    heading="Difference, % points",
    read=lambda row: in_points(row.risk_difference, row.risk_difference_low, row.risk_difference_high),
    places=_point_places,
    null=0,
    unit=" percentage points",
    short_unit=" points",
)
# A linear model's coefficient is itself in points, even for an interaction, which has no risks.
COEFFICIENT_IN_POINTS = replace(POINTS, read=lambda row: in_points(row.estimate, row.ci_low, row.ci_high))
RATIO = Measure(
    name="ratio",
    article="a",
    heading="Ratio",
    read=lambda row: (row.ratio, row.ratio_low, row.ratio_high),
    places=_ratio_places,
    null=1,
    unit="",
    short_unit=" times",
)
RATIO_OF_RATIOS = replace(RATIO, name="ratio of ratios", heading="Ratio of ratios")
CHANGE = Measure(
    name="percentage change",
    article="a",
    heading="Change, %",
    read=_changes,
    places=lambda row: _ratio_places(row) - 2,
    null=0,
    unit="%",
    short_unit="%",
)
RISK_RATIO = replace(
    RATIO,
    name="risk ratio",
    heading="Risk ratio",
    read=lambda row: (row.risk_ratio, row.risk_ratio_low, row.risk_ratio_high),
)
ODDS_RATIO = replace(
    RATIO,
    name="odds ratio",
    article="an",
    heading="Odds ratio",
    read=lambda row: (row.odds_ratio, row.odds_ratio_low, row.odds_ratio_high),
)
RATIO_OF_ODDS_RATIOS = replace(ODDS_RATIO, name="ratio of odds ratios", article="a", heading="Ratio of odds ratios")
COX_INDEX = replace(
    EFFECT_SIZE,
    name="effect size by the Cox index",
    heading="Cox index",
    read=lambda row: (row.cox_index, row.cox_index_low, row.cox_index_high),
    places=lambda row: 2,
)
