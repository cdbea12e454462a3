"""What the results say of each column's categories: which there are, and which are too rare to name."""

from __future__ import annotations

from collections import defaultdict
from functools import cache, cached_property

from trialbook.results.base import category_name
from trialbook.results.model import Results

from .census import Census
from .groups import Group
from .moments import Moments, few_values, frequencies
from .params import identifier_columns

TableAndColumn = tuple[str, str]


class Categories:
    def __init__(self, results: Results, census: Census, threshold: int) -> None:
        self._census = census
        self._threshold = threshold
        self.is_rare = cache(self._is_rare)
        self._results = results
        self._summaries = (
            *results.balance,
            *results.outcome_summaries,
            *results.descriptives,
            *results.missing.comparison,
            *(row for account in results.further_primaries for row in (*account.balance, *account.missing.comparison)),
        )
        self.identifiers = identifier_columns(results.plan)
        if parts := results.plan.design.cluster_parts:  # the school need not be listed first
            self.identifiers.add(max(parts, key=lambda part: len(census.distinct_values(Group("pupils"), part))))

    @cached_property
    def listed(self) -> dict[TableAndColumn, list[str]]:
        """Every category of each column that a table describes, and the values of each number that has few."""
        described: dict[TableAndColumn, list[str]] = defaultdict(list)
        for row in self._summaries:
            if row.category is not None and row.category not in described[row.table, row.variable]:
                described[row.table, row.variable].append(row.category)
        numbers = {key: list(map(category_name, values)) for key, values in self._few_values.items()}
        return numbers | described

    def is_categorical(self, table: str, column: str) -> bool:
        return (table, column) in self.listed

    def _is_rare(self, column: str | None, category: str) -> bool:
        """Whether a category may not be named: in every table, its people are a small count or one or two schools."""
        if column is None or column in self.identifiers or column == self._results.plan.design.arm:
            return False
        census = self._census
        groups = [Group(table).being(column, category) for table in census.tables]
        groups = [group for group in groups if census.knows(group) and census.members(group).any()]
        if not groups:
            return False
        return all(self._is_rare_in_table(group, column) for group in groups)

    def _is_rare_in_table(self, group: Group, column: str) -> bool:
        census = self._census
        if group.table == "clusters":
            return census.is_a_school_or_two(group)
        members = census.members(group)
        if not census.are_few(group.table, members):
            return False
        # A few pupils' yes or no names nobody, unless it marks out a school.
        has_two_values = len(census.distinct_values(Group(group.table), column)) <= 2
        marks_a_school = members.sum() >= self._threshold or self.is_categorical("clusters", column)
        return marks_a_school or not has_two_values

    def meant_by(self, table: str, column: str, text: str) -> str | None:
        """The category that the params mean by `text`, which may be its label. None if the results leave doubt."""
        results = self._results
        if column == results.plan.design.arm:
            categories = set(results.arms)
        else:
            categories = set(self.listed.get((table, column), ()))
        for row in results.estimates:
            level = row.sample.level
            if level and level.variable == column and level.category:
                categories.add(level.category)
        labels = results.variables[column].labels if column in results.variables else {}
        matches = [category for category in categories if text in (category, labels.get(category))]
        return matches[0] if len(matches) == 1 else None

    def counts_behind(self, group: Group, column: str, moments: Moments) -> dict[str, int]:
        """The counts that a mean and SD stand for, by value. For most columns there are none.

        With two or three values, they give the count of each. Where most people share one value, such as no absences,
        the mean is made by the others, so it is protected as their number is.
        """
        census = self._census
        values = self._few_values.get((group.table, column), ())
        if census.knows(group):
            values = values or census.telling_values(group.table, column)
            return {category_name(value): census.count_with_value(group, column, value) for value in values}
        counts = frequencies(values, moments) if values else None
        if counts is None:
            return {}
        return dict(zip(map(category_name, values), counts, strict=True))

    @cached_property
    def _few_values(self) -> dict[TableAndColumn, tuple[float, ...]]:
        """The values of each numeric column whose means and SDs show that it has only two or three."""
        samples: dict[TableAndColumn, list[Moments]] = defaultdict(list)
        for row in self._summaries:
            if row.n and row.mean is not None:
                samples[row.table, row.variable].append(Moments(row.n, row.mean, row.sd))
        for estimate in self._results.estimates:
            if estimate.kind == "imputed" or estimate.model.weights:  # such a mean stands for no whole counts
                continue
            for n, raw in ((estimate.n_arm, estimate.raw_arm), (estimate.n_versus, estimate.raw_versus)):
                if n and raw.mean is not None:
                    samples[estimate.sample.table, estimate.outcome].append(Moments(n, raw.mean, raw.sd))
        found = {}
        for (table, column), moments in samples.items():
            # A school's characteristic may be held in the pupils' table alone.
            holder = table if self._census.knows(Group(table).having(column)) else "pupils"
            if values := few_values(moments, self._census.distinct_values(Group(holder), column)):
                found[table, column] = values
        return found
