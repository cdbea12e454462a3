"""The numbers that histograms and QQ plots are drawn from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

from trialbook.plan.spec import specify
from trialbook.results.descriptions import Histogram
from trialbook.results.estimates import Estimate, PredictiveCheck, Quantiles

from .bars import Counts, cuts, merged, open_ended, whole_counts, without_total
from .building import Values
from .estimates import fitted_main_estimates
from .groups import Group
from .ledger import Worth
from .samples import analysed_in_model
from .scope import Scope
from .summaries import described_group

_FEWEST_POINTS = 3  # of a QQ plot, or edges of a histogram


class Bins(NamedTuple):
    kept: list[int]  # the indices of the edges that survive merging
    edges: list[float]  # as they are drawn


class Plots:
    """Figures are protected in order, each in the light of the bars that are published already.

    A variable with two or three values has no histogram. Its bars are counts that the tables have the first claim to.
    """

    def __init__(self, scope: Scope, shown_estimates: Sequence[Estimate]) -> None:
        self._scope = scope
        self._fitted = fitted_main_estimates(shown_estimates)
        # Each variable's histograms so far. One holds bars by arm, or under None if its arms are pooled.
        self._published: dict[str, list[dict[str | None, Counts]]] = defaultdict(list)

    def protect_histograms(self) -> Iterator[Histogram]:
        for _, rows in groupby(self._scope.results.histograms, lambda row: (row.sample, row.variable)):
            yield from self._protect_histogram(list(rows))

    def _protect_histogram(self, every_arm: Sequence[Histogram]) -> Iterator[Histogram]:
        """One variable in one sample. Its arms share their edges."""
        scope, variable = self._scope, every_arm[0].variable
        sample = self._sample_of(every_arm[0]).having(variable)
        sizes = {row.arm: scope.ledger.count(scope.in_arm(sample, row.arm), row.n) for row in every_arm}
        if scope.categories.is_categorical(sample.table, variable) or variable in scope.identifiers:
            return
        rows = [row for row in every_arm if self._can_be_drawn(row, scope.in_arm(sample, row.arm))]
        if not rows:
            return
        earlier = [self._earlier_bars(variable, [row.arm]) for row in rows]
        bins = self._choose_bins(variable, [whole_counts(row.counts) for row in rows], earlier, rows[0].edges)
        if bins is None:
            return

        is_first = not self._published[variable]
        bars_by_arm = {row.arm: whole_counts(merged(whole_counts(row.counts), bins.kept)) for row in rows}
        self._published[variable].append({row.arm: bars_by_arm[row.arm] for row in rows})
        for row in rows:
            n, bars = sizes[row.arm], bars_by_arm[row.arm]
            shown: Values = {"n": n, "edges": bins.edges, "counts": bars}
            if n is None:
                shown["counts"] = without_total(bars, scope.threshold)
            elif is_first:  # a second histogram's could differ from the first's by a small count
                shown["at_floor"] = self._count_at_end(row.at_floor, bars[0])
                shown["at_ceiling"] = self._count_at_end(row.at_ceiling, bars[-1])
            yield scope.build(row, **shown)

    def _sample_of(self, row: Histogram) -> Group:
        scope = self._scope
        if row.sample != "outcomes" or row.sample in scope.plan.describe:
            return described_group(scope, row.sample)
        spec = scope.main
        is_the_pretest = row.variable in scope.main.baseline[:1]
        if row.variable in scope.plan.outcomes and not is_the_pretest:
            spec = specify(scope.plan, row.variable)
        return scope.rows("pupils", spec.population, spec.where)

    def _can_be_drawn(self, row: Histogram, cell: Group) -> bool:
        fills_two_bars = self._scope.enough((row.n or 0) // 2)
        return fills_two_bars and self._scope.statistics.allows(cell, row.variable, Worth.DETAIL)

    def _count_at_end(self, count: int | None, bar: int) -> int | None:
        """Those at the floor or ceiling, unless they or the rest of their bar are few."""
        rest_of_bar = bar - (count or 0)
        if self._scope.small(count) or self._scope.small(rest_of_bar):
            return None
        return count

    def protect_predictive_checks(self) -> Iterator[PredictiveCheck]:
        """The band of a merged bar is the sum of its bins' bands, which is wider than its own would be."""
        scope = self._scope
        for row in scope.results.predictive_checks:
            main = self._fitted.get((row.outcome, row.arm, row.versus))
            if main is None:
                continue
            counts = whole_counts(row.counts)
            sample = analysed_in_model(scope, main)
            total = scope.ledger.count(sample, sum(counts))
            if total is None or scope.categories.is_categorical(main.sample.table, row.outcome):
                continue
            if bins := self.publish_pooled(sample, row.outcome, main.sample.arms, [counts], row.edges):
                yield scope.build(
                    row,
                    edges=bins.edges,
                    counts=whole_counts(merged(counts, bins.kept)),
                    low=merged(row.low, bins.kept),
                    high=merged(row.high, bins.kept),
                )

    def protect_quantiles(self) -> Iterator[Quantiles]:
        scope = self._scope
        for row in scope.results.quantiles:
            main = self._fitted.get((row.outcome, row.arm, row.versus))
            if main is None:
                continue
            n = row.n  # of schools or classes, unless these are the pupils' residuals
            if row.level == "residual":
                n = scope.ledger.count(analysed_in_model(scope, main), row.n)
            kept = self._spaced_points(row)
            if n is not None and len(kept) >= _FEWEST_POINTS:
                yield scope.build(
                    row,
                    n=n,
                    probabilities=[row.probabilities[index] for index in kept],
                    expected=[row.expected[index] for index in kept],
                    observed=[row.observed[index] for index in kept],
                )

    def _spaced_points(self, row: Quantiles) -> list[int]:
        """The indices of points that have the threshold beyond each end, and between each and the next."""
        kept = []
        previous = 0.0
        for index, probability in enumerate(row.probabilities):
            smaller_share = min(probability - previous, 1 - probability)
            if self._scope.enough(smaller_share * (row.n or 0) + 1e-9):
                kept.append(index)
                previous = probability
        return kept

    def publish_pooled(
        self, sample: Group, variable: str, arms: Sequence[str], series: Sequence[Counts], edges: Sequence[float]
    ) -> Bins | None:
        """The bins for a histogram of several arms together, if it can be drawn. Only its first series is observed."""
        if not self._scope.statistics.allows(sample, variable, Worth.UNSHOWN):
            return None
        earlier: list[list[Counts]] = [[] for _ in series]
        earlier[0] = self._earlier_bars(variable, arms)
        bins = self._choose_bins(variable, series, earlier, edges)
        if bins:
            self._published[variable].append({None: merged(series[0], bins.kept)})
        return bins

    def _choose_bins(
        self, variable: str, series: Sequence[Counts], earlier: Sequence[Sequence[Counts]], edges: Sequence[float]
    ) -> Bins | None:
        declared = self._scope.plan.variables.get(variable)
        limits = declared.range if declared else None
        kept = cuts(series, earlier, self._scope.threshold, fold=limits is None)
        if len(kept) < _FEWEST_POINTS:
            return None
        return Bins(kept, open_ended(edges, kept, limits))

    def _earlier_bars(self, variable: str, arms: Sequence[str]) -> list[Counts]:
        """The bars of each histogram published so far that a reader could set beside one of these arms together."""
        histograms: list[Counts] = []
        arms = [member for arm in arms for member in self._scope.members(arm)]
        for bars_by_arm in self._published[variable]:
            if None in bars_by_arm:
                histograms.append(bars_by_arm[None])
            elif all(arm in bars_by_arm for arm in arms):
                bars = zip(*(bars_by_arm[arm] for arm in arms), strict=True)
                histograms.append([sum(bar) for bar in bars])
        return histograms
