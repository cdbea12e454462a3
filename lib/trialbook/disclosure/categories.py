"""What the results say of each column's categories: which there are, which are rare, and what to call those."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cached_property

from trialbook.results.base import category_name
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results

from .moments import Moments, few_values, frequencies
from .params import identifier_columns

# With two schools, each could take its own figure from the total and be left with the other's.
FEWEST_CLUSTERS = 3

TableAndColumn = tuple[str, str]
ColumnAndCategory = tuple[str, str]


def one_or_two(count: float | None) -> bool:
    """Whether so few schools, or pupils, could be recognised."""
    return count is not None and 0 < count < FEWEST_CLUSTERS


class Categories:
    def __init__(self, results: Results) -> None:
        self._results = results
        self._summaries = (
            *results.balance,
            *results.outcome_summaries,
            *results.descriptives,
            *results.missing.comparison,
        )
        self.identifiers = identifier_columns(results.plan)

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

    def names_a_school(self, column: str, category: str | None) -> bool:
        """Whether the pupils in a category are those of one or two schools."""
        return (column, category) in self._rare and self.is_categorical("clusters", column)

    def published_name(self, column: str, category: str) -> str:
        return self._stand_ins.get((column, category), category)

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

    def counts_behind(self, table: str, column: str, moments: Moments) -> dict[str, int]:
        """The count of each value that a mean and SD stand for. Empty unless the column has two or three values."""
        values = self._few_values.get((table, column))
        if values is None:
            return {}
        counts = frequencies(values, moments)
        if counts is None:
            return {}
        return dict(zip(map(category_name, values), counts, strict=True))

    @cached_property
    def _few_values(self) -> dict[TableAndColumn, tuple[float, ...]]:
        """The values of each numeric column whose means and SDs show that it has only two or three."""
        samples: dict[TableAndColumn, list[Moments]] = defaultdict(list)
        extremes: dict[TableAndColumn, list[float]] = defaultdict(list)
        for row in self._summaries:
            if row.n and row.mean is not None:
                samples[row.table, row.variable].append(Moments(row.n, row.mean, row.sd))
                extremes[row.table, row.variable] += [value for value in (row.min, row.max) if value is not None]
        for estimate in self._results.estimates:
            if estimate.kind == "imputed" or estimate.model.weights:  # such a mean stands for no whole counts
                continue
            for n, raw in ((estimate.n_arm, estimate.raw_arm), (estimate.n_versus, estimate.raw_versus)):
                if n and raw.mean is not None:
                    samples[estimate.sample.table, estimate.outcome].append(Moments(n, raw.mean, raw.sd))
        values = {key: few_values(moments, extremes[key]) for key, moments in samples.items()}
        return {key: few for key, few in values.items() if few}

    @cached_property
    def _rare(self) -> set[ColumnAndCategory]:
        """The described categories that only one or two pupils, or schools, have in any sample."""
        sizes: dict[tuple[str, str, str], Counter[str]] = defaultdict(Counter)
        for row in self._summaries:
            if row.category is not None:
                sizes[row.table, row.variable, row.category][row.sample] += row.count or 0
        return {
            (column, category)
            for (_, column, category), by_sample in sizes.items()
            if one_or_two(max(by_sample.values()))
        }

    @cached_property
    def _stand_ins(self) -> dict[ColumnAndCategory, str]:
        """What to call each category that may not be named."""
        to_rename = self._rare_levels()
        for column, category in self._rare:
            # Yes and no name nobody, unless they mark out a school.
            if len(self._in_any_table(column)) > 2 or self.names_a_school(column, category):
                to_rename.add((column, category))
        names = {}
        renamed: Counter[str] = Counter()
        for column, category in sorted(to_rename):
            renamed[column] += 1
            names[column, category] = f"Withheld category {renamed[column]}"
        return names

    def _in_any_table(self, column: str) -> set[str]:
        return {category for (_, name), categories in self.listed.items() if name == column for category in categories}

    def _rare_levels(self) -> set[ColumnAndCategory]:
        """The rare levels of columns that split a table or an analysis, and that no table describes."""
        described = {column for _, column in self.listed}
        largest: dict[ColumnAndCategory, int] = defaultdict(int)
        for column, level, size in self._level_sizes():
            if column and level and column not in described:
                largest[column, level] = max(size, largest[column, level])
        return {key for key, size in largest.items() if one_or_two(size)}

    def _level_sizes(self) -> Iterator[tuple[str | None, str | None, int]]:
        """A column, one of its levels and that level's size, each time that a result is split by a column."""
        results = self._results
        for estimate in results.estimates:
            if level := estimate.sample.level:
                yield level.variable, level.category, self._size_of_subgroup(estimate)
        for amount in results.missing.amounts:
            yield amount.by, amount.group, amount.n or 0
        over_arms: Counter[tuple[str, str | None, str, str | None]] = Counter()
        for row in results.descriptives:
            over_arms[row.sample, row.group, row.variable, row.category] += (row.n or 0) + (row.missing or 0)
        for (name, group, _, _), size in over_arms.items():
            yield results.plan.describe[name].by, group, size

    def _size_of_subgroup(self, row: Estimate) -> int:
        """In schools, or in pupils if the trial has no schools."""
        if row.raw_arm.clusters is None:
            return (row.n_arm or 0) + (row.n_versus or 0)
        schools = (row.raw_arm.clusters, row.raw_versus.clusters or 0)
        if self._results.plan.design.randomises_clusters:
            return sum(schools)
        return max(schools)  # a site can be in both arms
