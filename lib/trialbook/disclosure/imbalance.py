"""Differences between the arms at baseline. They stand for the balance table's means and counts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.results.descriptions import ChanceImbalance, Imbalance, Summary

from .building import values_of
from .coarsening import blurred
from .scope import Scope


def protect_imbalance(scope: Scope, shown_balance: Sequence[Summary]) -> Iterator[Imbalance]:
    """An effect size stands for a difference in means. Without the means it is blurred, or withheld."""
    true_sizes = {(row.sample, row.variable, row.arm): row.n or 0 for row in scope.results.balance}
    shown_means = {(row.sample, row.variable, row.arm) for row in shown_balance if row.mean is not None}
    for row in scope.results.imbalance:
        arms = (row.arm, row.versus)
        columns = [(row.sample, row.variable, arm) for arm in arms]
        sample = scope.randomised() if row.sample == "randomised" else scope.analysed()
        schools = scope.census.count_schools(scope.in_arms(sample, arms).having(row.variable))
        too_few_df = scope.between_clusters(*arms) and not scope.enough(schools - 2)
        # In arms of ten times the threshold, no one pupil shows in the second decimal place.
        large_arms = all(scope.enough(true_sizes.get(column, 0) // 10) for column in columns)

        effect = values_of(row, "effect_size effect_low effect_high")
        if too_few_df or scope.rests_on_a_few(sample, row.variable, arms):
            yield scope.build(row)
        elif shown_means.issuperset(columns):
            yield scope.build(row, **effect)
        elif large_arms:
            yield scope.build(row, **{name: blurred(value) for name, value in effect.items()})
        else:
            yield scope.build(row)


def protect_chance_imbalance(scope: Scope, shown_balance: Sequence[Summary]) -> Iterator[ChanceImbalance]:
    """A difference is shown where the balance table shows both the figures that it is between."""
    shown_figures = set()
    for summary in shown_balance:
        has_a_figure = summary.count is not None or summary.mean is not None
        if summary.sample == "randomised" and summary.n is not None and has_a_figure:
            shown_figures.add((summary.variable, summary.category, summary.arm))

    for row in scope.results.chance_imbalance:
        if row.variable in scope.identifiers:
            continue
        if all((row.variable, row.category, arm) in shown_figures for arm in (row.arm, row.versus)):
            yield scope.build(row, **values_of(row, "category observed low high as_large"))
        else:
            yield scope.build(row, category=row.category)
