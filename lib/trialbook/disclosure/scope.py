"""What disclosure control knows of a trial: its groups of pupils, its categories, and which columns name schools."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property

from trialbook.plan.schema import Plan
from trialbook.plan.spec import primary_columns, specify
from trialbook.plan.uses import uses
from trialbook.results.base import category_name
from trialbook.results.descriptions import FlowRow
from trialbook.results.model import Results

from .conditions import cut_from, traits_of
from .groups import Group, Logic, Trait, Traits
from .ledger import Ledger, Worth
from .moments import Moments, few_values, frequencies

# With two schools, each could take its own figure from the total and be left with the other's.
FEWEST_CLUSTERS = 3

_IN_FILE = Trait("part", "in the file")


def identifiers(plan: Plan) -> set[str]:
    """The columns whose values name a school, a class or a person."""
    names = {use.text for use in uses(plan) if use.key[-1] in ("random", "crossed")} - set(plan.design.strata)
    if data := plan.data:
        sources = (data.pupils, data.clusters, *data.tables.values())
        names |= {source.id[0] for source in sources if source and len(source.id) == 1}
    return names | ({plan.design.cluster} if plan.design.cluster else set())


class Scope:
    def __init__(self, results: Results, threshold: int) -> None:
        self.results, self.plan, self.threshold = results, results.plan, threshold
        self.main = specify(self.plan, self.plan.primary)
        self.primary_columns = primary_columns(self.plan)
        self.cluster_trial = self.plan.design.type == "cluster"
        self.identifiers = identifiers(self.plan)
        self.summaries = (
            *results.balance,
            *results.outcome_summaries,
            *results.descriptives,
            *results.missing.comparison,
        )
        self._spellings = {name.casefold(): name for name in (*self.plan.derive, *results.variables)}
        self.ledger = Ledger(threshold, self._logic())
        for (table, column), values in self.categories.items():
            self.ledger.only(Group(table), column, values)

    @cached_property
    def categories(self) -> dict[tuple[str, str], list[str]]:
        """By table and column, for the columns that are described, and so have every category listed."""
        found: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        for row in self.summaries:
            if row.category is not None:
                found[row.table, row.variable][row.category] = None
        few = {key: [category_name(value) for value in values] for key, values in self.few_valued.items()}
        return few | {key: list(values) for key, values in found.items()}

    @cached_property
    def few_valued(self) -> dict[tuple[str, str], tuple[float, ...]]:
        samples: dict[tuple[str, str], list[Moments]] = defaultdict(list)
        extremes: dict[tuple[str, str], list[float]] = defaultdict(list)
        for row in self.summaries:
            if row.n and row.mean is not None:
                samples[row.table, row.variable].append(Moments(row.n, row.mean, row.sd))
                extremes[row.table, row.variable] += [value for value in (row.min, row.max) if value is not None]
        for own in (row for row in self.results.estimates if row.kind != "imputed"):
            for n, raw in ((own.n_arm, own.raw_arm), (own.n_versus, own.raw_versus)):
                if n and raw.mean is not None:
                    samples[own.model.table, own.outcome].append(Moments(n, raw.mean, raw.sd))
        return {key: values for key, own in samples.items() if (values := few_values(own, extremes[key]))}

    @cached_property
    def rare(self) -> set[tuple[str, str]]:
        """The columns and categories that only one or two pupils, or schools, have."""
        totals: dict[tuple[str, str, str, str], int] = defaultdict(int)
        for row in self.summaries:
            if row.category is not None:
                totals[row.table, row.variable, row.category, row.sample] += row.count or 0
        most: dict[tuple[str, str, str], int] = defaultdict(int)
        for (table, variable, category, _), total in totals.items():
            most[table, variable, category] = max(total, most[table, variable, category])
        return {(variable, category) for (_, variable, category), total in most.items() if 0 < total < FEWEST_CLUSTERS}

    def _logic(self) -> dict[str, Logic]:
        made = {name: cut_from(derivation.value) for name, derivation in self.plan.derive.items()}
        same = {name: self._column(source) for name, source in made.items() if source}
        gaps: dict[tuple[str, str], int] = defaultdict(int)
        for row in (row for row in self.results.balance if row.sample == "randomised" and row.table == "pupils"):
            gaps[row.table, row.variable] += row.missing or 0
        for amount in (amount for amount in self.results.missing.amounts if amount.variable):
            gaps["pupils", amount.variable or ""] += amount.missing or 0
        whole = [column for (_, column), missing in gaps.items() if not missing]
        design, before = self.plan.design, self.plan.flow.before
        logic = {}
        for table in dict.fromkeys(("pupils", "clusters", *(self.plan.data.tables if self.plan.data else ()))):
            known = Group(table).having(design.arm, *filter(None, [design.cluster]))
            if table == "pupils":
                known = known.having(*whole).also(self.early(len(before) - 1).traits)
            logic[table] = Logic(same, self.rows(table, self.main.population).traits, known.traits)
        return logic

    def _column(self, name: str) -> str:
        return self._spellings.get(name.casefold(), name)

    def value(self, table: str, column: str, text: str) -> str | None:
        """The category that params mean by `text`, where the results list the column's categories."""
        listed = self.results.arms if column == self.plan.design.arm else self.categories.get((table, column), ())
        groups = [
            row.group
            for row in self.results.estimates
            if row.kind == "subgroup" and row.group and self.plan.subgroups[row.name or ""].column == column
        ]
        info = self.results.variables.get(column)
        labels = info.labels if info else {}
        found = {value for value in (*listed, *groups) if text in (value, labels.get(value))}
        return found.pop() if len(found) == 1 else None

    def passing(self, group: Group, *conditions: str | None) -> Group:
        def traits(condition: str | None) -> Iterator[Trait]:
            return traits_of(condition, self._column, lambda column, text: self.value(group.table, column, text))

        return group.also(trait for condition in conditions for trait in traits(condition))

    def rows(self, table: str, *conditions: str | None) -> Group:
        return self.passing(Group(table, frozenset([_IN_FILE])), *conditions)

    def early(self, last: int) -> Group:
        """Those who reached a stage before randomisation, counting from 0, and so every stage before it."""
        traits: Traits = frozenset()
        for i, stage in enumerate(self.plan.flow.before[: last + 1]):
            traits |= (self.rows("pupils", stage.where) if stage.where else Group("").part("stage", i)).traits
        return Group("pupils", traits)

    def in_arm(self, group: Group, arm: str | None) -> Group:
        return group if arm is None else group.being(self.plan.design.arm, arm)

    def in_arms(self, group: Group, arms: Iterable[str]) -> Group:
        for arm in set(self.results.arms) - set(arms):
            group = group.less(self.in_arm(group, arm))
        return group

    def randomised(self, arm: str | None = None) -> Group:
        return self.in_arm(self.rows("pupils", self.main.population), arm)

    def analysed(self, arm: str | None = None) -> Group:
        return self.passing(self.randomised(arm), self.main.where).having(*self.primary_columns)

    def stage(self, stage: str, arm: str | None) -> FlowRow:
        """A stage of the flow as it was counted; one that nobody is listed at is empty."""
        found = (row for row in self.results.flow if (row.stage, row.arm) == (stage, arm))
        return next(found, FlowRow(stage=stage, arm=arm, clusters=0, pupils=0))

    def enough(self, n: float | None) -> bool:
        return n is not None and n >= self.threshold

    def few_clusters(self, clusters: float | None) -> bool:
        return clusters is not None and 0 < clusters < FEWEST_CLUSTERS

    def names_a_school(self, column: str, category: str | None) -> bool:
        """Whether the pupils in a category are those of one or two schools."""
        return (column, category) in self.rare and ("clusters", column) in self.categories

    def counts_behind(self, table: str, column: str, moments: Moments) -> dict[str, int]:
        """The counts that a mean and SD stand for, if the column has only two or three values."""
        values = self.few_valued.get((table, column), ())
        counts = frequencies(values, moments) if values else None
        return {category_name(value): count for value, count in zip(values, counts or (), strict=False)}

    def mean_allowed(self, group: Group, column: str, moments: Moments, worth: Worth) -> bool:
        """Whether the counts that a mean stands for may be shown. `group` is those who have the column."""
        counts = self.counts_behind(group.table, column, moments)
        shown = [self.ledger.count(group.being(column, value), count, worth) for value, count in counts.items()]
        return self.enough(moments.n) and None not in shown
