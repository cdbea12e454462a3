"""What every table's protection works with: the unprotected results, the trial's groups of pupils, and the ledger."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from copy import copy
from functools import partial

from trialbook.errors import InputError, Problem
from trialbook.plan.primaries import every_cohort, on_pupils
from trialbook.plan.spec import primary_columns, specify
from trialbook.results.descriptions import FlowRow
from trialbook.results.model import Results
from trialbook.results.samples import SampleDefinition, sample_for

from .building import Builder
from .categories import Categories
from .census import Census
from .conditions import cut_from, traits_of
from .groups import Group, Logic, Trait, Traits
from .ledger import Ledger, Undecided, Worth
from .moments import Moments
from .statistics import Statistics

_IN_FILE = Trait("in file", "")
_AS_STATED = Trait("part", "randomised, as stated")


class Scope:
    def __init__(self, results: Results, threshold: int) -> None:
        self.results = results
        self.plan = results.plan
        self.threshold = threshold
        self.is_first = True  # whether its primary outcome is the plan's first
        self.main = specify(self.plan, self.plan.primary)
        self.primary_columns = primary_columns(self.plan)
        self.cluster_trial = self.plan.design.randomises_clusters
        self._spellings = {name.casefold(): name for name in (*self.plan.derive, *results.variables)}

        if results._register is None:
            message = "These results were stored without disclosure control, which cannot be applied without the data."
            raise InputError(Problem(message, fix="run again beside the data, with `disclosure` in the params."))
        self.census = Census(results._register, threshold)
        self.statistics = Statistics(self.census, threshold)
        self.categories = Categories(results, self.census, threshold)
        self.identifiers = self.categories.identifiers
        self.builder = Builder(results, threshold, self.categories, self.census)
        self.build = self.builder.build

        self.ledger = Ledger(self._logic_by_table(), self.census)
        for (table, column), categories in self.categories.listed.items():
            self.ledger.record_levels(Group(table), column, categories)
        for sample in {row.sample.retained: row.sample for row in results.estimates if row.sample.undecided}.values():
            self.ledger.books[sample.table].undecided += self._as_two_groups(sample)

    def about(self, outcome: str) -> Scope:
        """For another primary outcome's tables. Its counts go in the same ledger."""
        scope = copy(self)
        scope.results = self.results.about(outcome)
        scope.plan = scope.results.plan
        scope.main, scope.primary_columns = specify(scope.plan, outcome), primary_columns(scope.plan)
        scope.is_first = outcome == self.plan.primary
        return scope

    # Thresholds.

    def small(self, count: float | None) -> bool:
        """Zero is not small."""
        return count is not None and 0 < count < self.threshold

    def enough(self, count: float | None) -> bool:
        return count is not None and count >= self.threshold

    def rests_on_a_few(self, group: Group, column: str, arms: Iterable[str] | None = None) -> bool:
        """Whether, in any of these arms, the group is one or two schools or the column has only a few events.

        A model of several arms together gives away one arm's figures once the others' are known.
        """
        cells = [self.in_arm(group.having(column), arm) for arm in arms or self.results.arms]
        return any(self.census.is_a_school_or_two(cell) or self.census.rests_on_a_few(cell, column) for cell in cells)

    def mean_allowed(self, group: Group, column: str, moments: Moments, worth: Worth) -> bool:
        """Whether a mean has enough cases, and any counts that it stands for are shown. `group` has the column."""
        counts = self.categories.counts_behind(group, column, moments)
        shown = [self.ledger.count(group.being(column, value), count, worth) for value, count in counts.items()]
        return self.enough(moments.n) and None not in shown and not self.census.rests_on_a_few(group, column)

    # Groups.

    def passing(self, group: Group, *conditions: str | None) -> Group:
        find_category = partial(self.categories.meant_by, group.table)
        for condition in conditions:
            group = group.also(traits_of(condition, self._spelling, find_category))
        return group

    def rows(self, table: str, *conditions: str | None) -> Group:
        """The rows of a file that pass these conditions."""
        return self.passing(Group(table, frozenset([_IN_FILE])), *conditions)

    def before_randomisation(self, stages: int) -> Group:
        """The pupils who got through this many of the stages before randomisation."""
        group = Group("pupils")
        for index, stage in enumerate(self.plan.flow.before[:stages]):
            if stage.where:
                in_file = self.rows("pupils", stage.where)
                group = group.also(in_file.traits)
            else:  # the params give its count
                group = group.part("stage", index)
        return group

    def in_arm(self, group: Group, arm: str | None) -> Group:
        """With no arm, the whole group."""
        if arm is None:
            return group
        if arm in self.results.pooled:
            return self.in_arms(group, [arm])
        return group.being(self.plan.design.arm, arm)

    def in_arms(self, group: Group, arms: Iterable[str]) -> Group:
        for other_arm in set(self.results.arms).difference(*map(self.members, arms)):
            group = group.less(self.in_arm(group, other_arm))
        return group

    def between_clusters(self, arm: str | None = None, versus: str | None = None) -> bool:
        """Whether a comparison, by default the first, is of whole schools. A two-stage trial has both kinds."""
        return self.results.randomisation(arm, versus).between_clusters

    def randomised(self, arm: str | None = None) -> Group:
        return self.in_arm(self.rows("pupils", self.main.population), arm)

    def analysed(self, arm: str | None = None) -> Group:
        return self.passing(self.randomised(arm), self.main.where).having(*self.primary_columns)

    @property
    def sample(self) -> SampleDefinition:
        """The primary analysis's."""
        mains = (row for row in self.results.estimates if (row.kind, row.outcome) == ("main", self.plan.primary))
        main = next(mains, None)
        return main.sample if main else sample_for(self.main, ("", ""), ())

    def retained(self, arm: str | None = None) -> Group:
        """Those randomised whom the plan does not exclude."""
        return self.passing(self.randomised(arm), self.sample.retained)

    def as_stated(self, arm: str | None = None) -> Group:
        """Everyone that `flow.randomised` counts, in the file or not."""
        earlier = self.before_randomisation(len(self.plan.flow.before))
        return self.in_arm(earlier.also([_AS_STATED]).having(self.plan.design.arm), arm)

    def not_in_file(self, arm: str | None = None) -> int:
        arms = self.members(arm) if arm else self.results.arms
        entries = (row for row in self.results.ledger if row.outcome == self.plan.primary and row.arm in arms)
        return sum(row.not_in_file or 0 for row in entries)

    def with_absent(self, shown: int | None, absent: int | None, arm: str | None) -> int | None:
        """A count of those in the file, with those who are not. They are the stated number less all who are."""
        if not absent or shown is None:
            return shown
        arms = self.members(arm) if arm else self.results.arms
        is_safe = all(self.ledger.shows(self.randomised(each)) for each in arms)
        return shown + absent if is_safe else None

    def members(self, arm: str) -> tuple[str, ...]:
        return self.results.members(arm)

    def stage(self, stage: str, arm: str | None) -> FlowRow:
        """The true counts at a stage of the flow, of pupils in the file. A stage that is not listed is empty."""
        rows = [
            row
            for row in self.results.flow
            if row.stage == stage and row.arm in (self.members(arm) if arm else (None,))
        ]
        if not rows:
            return FlowRow(stage=stage, arm=arm, clusters=0, pupils=0)
        found = rows[0]
        if len(rows) > 1:  # a pooled name; its arms may share their sites
            clusters = [row.clusters or 0 for row in rows]
            pupils = sum(row.pupils or 0 for row in rows)
            found = FlowRow(
                stage=stage, arm=arm, pupils=pupils, clusters=sum(clusters) if self.cluster_trial else max(clusters)
            )
        if stage in ("randomised", "enrolled") and (absent := self.not_in_file(arm)):
            return found.changed(pupils=(found.pupils or 0) - absent)
        return found

    # What a reader knows without counting.

    def _logic_by_table(self) -> dict[str, Logic]:
        plan = self.plan
        tables = ["pupils", "clusters"]
        if plan.data:
            tables += plan.data.tables
        logic = {}
        for table in tables:
            population = self.rows(table, self.main.population)
            # What is true of everyone in the population.
            everyone = Group(table).having(plan.design.arm)
            if plan.design.cluster:
                everyone = everyone.having(plan.design.cluster)
            if table == "pupils":
                everyone = everyone.having(*self._complete_columns())
                everyone = everyone.also(self.before_randomisation(len(plan.flow.before)).traits)
                if self.not_in_file():
                    everyone = everyone.also([_AS_STATED])
            implications = tuple(self._implications(table))
            logic[table] = Logic(self._missing_with(table), population.traits, everyone.traits, implications)
        return logic

    def _missing_with(self, table: str) -> dict[str, str]:
        """Each column that is blank in the same rows as another, with the one name that stands for them all.

        Two scores from one test paper are, and a reader would guess it from their counts.
        """
        first_with_blanks: dict[bytes, str] = {}
        missing_with = {}
        for column in self.results.variables if table in self.census.tables else ():
            present = self.census.members(Group(table).having(column))
            if present.any() and not present.all():
                missing_with[column] = first_with_blanks.setdefault(present.tobytes(), column)
        for name, derivation in self.plan.derive.items():
            if name not in missing_with and (source := cut_from(derivation.value)):
                missing_with[name] = missing_with.get(self._spelling(source), self._spelling(source))
        return missing_with

    def _implications(self, table: str) -> Iterator[tuple[Traits, Traits]]:
        """Each cohort lies within them all, and those who pass a `where` within those whom it does not exclude."""
        populations = dict.fromkeys(specify(self.plan, outcome).population for outcome in on_pupils(self.plan))
        if table == "pupils" and len(populations) > 1:
            allocated = self.rows(table, every_cohort(self.plan)).having(
                *self.plan.design.clustering, self.plan.design.arm
            )
            yield from ((self.rows(table, population).traits, allocated.traits) for population in populations)
            yield self.rows(table, every_cohort(self.plan)).traits, allocated.traits
        undecided = [row.sample for row in self.results.estimates if row.sample.undecided and row.sample.table == table]
        samples = {sample.retained: sample for sample in undecided}.values()
        for sample in samples:
            yield (
                self.rows(table, sample.retained).having(*sample.undecided).traits,
                self.rows(table, sample.where).traits,
            )
        for sample in samples:
            passed = self.rows(table, sample.where).traits
            if not any(trait.kind == "is" for trait in passed):  # a category must be spelt as its fellows are
                yield passed, self.rows(table, sample.retained).traits

    def _as_two_groups(self, sample: SampleDefinition) -> Iterator[Undecided]:
        """Those whom a sample's `where` retains, if the data confirm that they can be told so simply."""
        everyone, members = Group(sample.table), self.census.members
        retained, passed = self.passing(everyone, sample.retained), self.passing(everyone, sample.where)
        decided = everyone.having(*sample.undecided)
        rest = everyone.also(trait for trait in passed.traits if members(everyone.also([trait]).less(decided)).any())
        if len(retained.traits) == 1 and (members(retained) == members(passed) | members(rest.less(decided))).all():
            yield Undecided(min(retained.traits), passed=passed.traits, rest=rest.traits, columns=decided.traits)

    def _complete_columns(self) -> list[str]:
        """The columns that the results show no randomised pupil to lack."""
        blanks: Counter[str] = Counter()
        for row in self.results.balance:
            if row.sample == "randomised" and row.table == "pupils":
                blanks[row.variable] += row.missing or 0
        for amount in self.results.missing.amounts:
            if amount.variable:
                blanks[amount.variable] += amount.missing or 0
        return [column for column, count in blanks.items() if count == 0]

    def _spelling(self, name: str) -> str:
        """A column's name as the results spell it. An expression may have it in another case."""
        return self._spellings.get(name.casefold(), name)
