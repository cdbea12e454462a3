"""The numbers that figures are drawn from."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby

from trialbook.plan.spec import missing_levels, specify
from trialbook.results.descriptions import Histogram
from trialbook.results.estimates import Estimate, PredictiveCheck, Quantiles
from trialbook.results.missing import ImputationCheck

from .bars import Counts, cuts, merged, open_ended, without_total
from .estimates import sample_of
from .groups import Group
from .scope import Scope
from .summaries import described

_FEWEST_POINTS = 3


def _whole(counts: Sequence[float | None]) -> list[int]:
    return [round(count or 0) for count in counts]


class Plots:
    """Figures are protected in order, each in the light of the bars that are published already."""

    def __init__(self, scope: Scope, shown: Sequence[Estimate]) -> None:
        self.scope = scope
        self.fitted = {
            (row.outcome, row.arm, row.versus): row for row in shown if row.kind == "main" and not row.failure
        }
        self.published: dict[str, list[dict[str | None, Counts]]] = defaultdict(list)  # by variable, then by arm

    def _earlier(self, variable: str, arms: Sequence[str]) -> list[Counts]:
        found: list[Counts] = []
        for bars in self.published[variable]:
            if None in bars:
                found.append(bars[None])
            elif all(arm in bars for arm in arms):
                found.append([sum(column) for column in zip(*(bars[arm] for arm in arms), strict=True)])
        return found

    def _limits(self, variable: str) -> tuple[float, float] | None:
        about = self.scope.plan.variables.get(variable)
        return about.range if about else None

    def _counted(self, table: str, variable: str) -> bool:
        """The bars of a variable with two or three values are counts that the tables have the first claim to."""
        return (table, variable) in self.scope.categories

    def _sample(self, row: Histogram) -> Group:
        scope = self.scope
        if row.sample != "outcomes" or row.sample in scope.plan.describe:
            return described(scope, row.sample)
        own = row.variable in scope.plan.outcomes and row.variable not in scope.main.baseline[:1]
        spec = specify(scope.plan, row.variable) if own else scope.main
        return scope.rows("pupils", spec.population, spec.where)

    def histograms(self) -> Iterator[Histogram]:
        scope = self.scope
        for (_, variable), found in groupby(scope.results.histograms, lambda row: (row.sample, row.variable)):
            every = list(found)
            group, limits = self._sample(every[0]).having(variable), self._limits(variable)
            sizes = {row.arm: scope.ledger.count(scope.in_arm(group, row.arm), row.n) for row in every}
            rows = [
                row
                for row in every
                if scope.enough((row.n or 0) // 2)
                and not (scope.cluster_trial and scope.few_clusters(scope.stage("post_tested", row.arm).clusters))
            ]
            if not rows or self._counted(group.table, variable) or variable in scope.identifiers:
                continue
            earlier = [self._earlier(variable, [row.arm]) for row in rows]
            kept = cuts([_whole(row.counts) for row in rows], earlier, scope.threshold, fold=limits is None)
            if len(kept) < _FEWEST_POINTS:
                continue
            bars = {row.arm: _whole(merged(_whole(row.counts), kept)) for row in rows}
            first = not self.published[variable]
            self.published[variable].append({row.arm: bars[row.arm] for row in rows})
            for row in rows:
                n, own = sizes[row.arm], bars[row.arm]
                ends = {"at_floor": (row.at_floor, own[0]), "at_ceiling": (row.at_ceiling, own[-1])}
                yield row.changed(
                    edges=open_ended(row.edges, kept, limits),
                    counts=without_total(own, scope.threshold) if n is None else own,
                    n=n,
                    **{name: self._at_end(*pair) if first and n else None for name, pair in ends.items()},
                )

    def _at_end(self, count: int | None, bar: int) -> int | None:
        small = self.scope.ledger.small
        return None if small(count) or small(bar - (count or 0)) else count

    def _pooled(
        self, variable: str, arms: Sequence[str], series: Sequence[Counts], edges: Sequence[float]
    ) -> tuple[list[int], list[float]] | None:
        """The edges to keep, by index and as drawn, for a histogram of several arms whose first series is observed."""
        limits = self._limits(variable)
        earlier = [self._earlier(variable, arms), *([] for _ in series[1:])]
        kept = cuts(series, earlier, self.scope.threshold, fold=limits is None)
        if len(kept) < _FEWEST_POINTS:
            return None
        self.published[variable].append({None: merged(series[0], kept)})
        return kept, open_ended(edges, kept, limits)

    def predictive_checks(self) -> Iterator[PredictiveCheck]:
        """The band of a merged bar is the sum of its bins' bands, which is wider than its own would be."""
        scope = self.scope
        for row in scope.results.predictive_checks:
            main, counts = self.fitted.get((row.outcome, row.arm, row.versus)), _whole(row.counts)
            if main is None or scope.ledger.count(sample_of(scope, main), sum(counts)) is None:
                continue
            arms = scope.results.arms if main.model.arms == "together" else (row.arm, row.versus)
            if self._counted(main.model.table, row.outcome):
                continue
            if found := self._pooled(row.outcome, arms, [counts], row.edges):
                kept, edges = found
                bands = {"low": merged(row.low, kept), "high": merged(row.high, kept)}
                yield row.changed(edges=edges, counts=_whole(merged(counts, kept)), **bands)

    def quantiles(self) -> Iterator[Quantiles]:
        """Points with the threshold beyond each end, and between each and the next."""
        scope = self.scope
        for row in scope.results.quantiles:
            main = self.fitted.get((row.outcome, row.arm, row.versus))
            if main is None or (row.level == "residual" and scope.ledger.count(sample_of(scope, main), row.n) is None):
                continue
            n, below, kept = row.n or 0, 0.0, []
            for i, probability in enumerate(row.probabilities):
                if scope.enough(min(probability - below, 1 - probability) * n + 1e-9):
                    below = probability
                    kept.append(i)
            if len(kept) >= _FEWEST_POINTS:
                names = ("probabilities", "expected", "observed")
                yield row.changed(**{name: [getattr(row, name)[i] for i in kept] for name in names})

    def imputation_checks(self) -> Iterator[ImputationCheck]:
        scope, ledger, main = self.scope, self.scope.ledger, self.scope.main
        group = scope.passing(scope.randomised(), main.where).having(*missing_levels(scope.plan), *main.levels)
        if scope.plan.missing and scope.plan.missing.impute == "covariates":
            group = group.having(main.outcome)
        for row in (row for row in scope.results.missing.checks if row.variable not in scope.identifiers):
            observed, imputed = _whole(row.observed), [count or 0.0 for count in row.imputed]
            totals = [
                ledger.count(group.having(row.variable), sum(observed)),
                ledger.count(group.lacking(row.variable), round(sum(imputed))),
            ]
            shown = ImputationCheck(variable=row.variable, ks=row.ks, trace=row.trace)
            shown = self._categorical(row, shown, group) if row.categories else self._bivariate(row, shown, group)
            if None in totals:
                continue
            binned = not row.categories and not self._counted("pupils", row.variable)
            if binned and (found := self._pooled(row.variable, scope.results.arms, [observed, imputed], row.edges)):
                kept, edges = found
                bars = {"observed": _whole(merged(observed, kept)), "imputed": merged(imputed, kept)}
                shown = shown.changed(edges=edges, **bars)
            yield shown

    def _categorical(self, row: ImputationCheck, shown: ImputationCheck, group: Group) -> ImputationCheck:
        scope = self.scope
        scope.ledger.only(group, row.variable, row.categories)
        observed = [
            scope.ledger.count(group.being(row.variable, name), count, secret=scope.names_a_school(row.variable, name))
            for name, count in zip(row.categories, row.observed, strict=True)
        ]
        if None in observed or any(map(scope.ledger.small, row.imputed)):
            return shown
        return shown.changed(categories=row.categories, observed=observed, imputed=row.imputed)

    def _bivariate(self, row: ImputationCheck, shown: ImputationCheck, group: Group) -> ImputationCheck:
        if row.against is None:
            return shown
        scope, group = self.scope, group.having(row.against)
        observed, imputed = _whole(row.observed_n), _whole(row.imputed_n)
        if scope.ledger.count(group.having(row.variable), sum(observed)) is None or not all(
            map(scope.enough, observed)
        ):
            return shown
        if self._counted("pupils", row.against) or self._counted("pupils", row.variable):
            return shown
        # One thin bin would follow from the others, so the counts go together.
        counted = not any(map(scope.ledger.small, imputed))
        counted &= scope.ledger.shows(group.lacking(row.variable))
        return shown.changed(
            against=row.against,
            bin_centres=row.bin_centres,
            observed_n=observed,
            observed_means=row.observed_means,
            imputed_n=imputed if counted else [None] * len(imputed),
            imputed_means=[
                mean if scope.enough(n) else None for mean, n in zip(row.imputed_means, imputed, strict=True)
            ],
        )
