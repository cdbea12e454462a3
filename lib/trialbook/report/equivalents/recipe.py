"""What one estimate's commands must do, in the export's names and in neither language."""

from __future__ import annotations

from dataclasses import dataclass, field

from trialbook.plan.spec import Spec, specify
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results

from .names import Names, names_of, unused


@dataclass(frozen=True)
class Variable:
    name: str
    categorical: bool = False
    text: bool = False  # exported as categories and not as numbers


@dataclass(frozen=True)
class Indicator:
    """A new 0/1 column."""

    name: str
    of: Variable
    value: str


@dataclass(frozen=True)
class Recipe:
    results: Results
    row: Estimate
    names: Names
    _made: dict[str, str] = field(default_factory=dict)

    @property
    def spec(self) -> Spec:
        return self.row.model

    @property
    def file(self) -> str:
        return self.names.files[self.spec.table]

    def new(self, wanted: str) -> str:
        """The name of a column that the commands make: always the same, and never one of the data's."""
        if wanted not in self._made:
            self._made[wanted] = unused(wanted, {*self.names.taken, *self._made.values()})
        return self._made[wanted]

    def variable(self, column: str) -> Variable:
        info = self.results.variables.get(column)
        categorical = bool(info and info.categorical)
        name = self.names.columns.get(column) or self.new(column)
        return Variable(name, categorical, categorical and column not in self.names.numbers)

    def listed(self, *columns: str) -> list[str]:
        return [self.variable(column).name for column in dict.fromkeys(columns)]

    @property
    def outcome(self) -> str:
        return self.variable(self.spec.outcome).name

    @property
    def arm(self) -> Variable:
        return self.variable(self.results.plan.design.arm)

    @property
    def cluster(self) -> str | None:
        """None too where each row is a cluster."""
        column = self.results.plan.design.cluster
        return self.variable(column).name if column and self.spec.table != "clusters" else None

    @property
    def cluster_trial(self) -> bool:
        return self.results.plan.design.type == "cluster" and self.cluster is not None

    @property
    def arm_values(self) -> list[str]:
        pair = [self.row.arm, self.row.versus]
        return pair + [arm for arm in self.results.arms if arm not in pair and self.spec.arms == "together"]

    @property
    def arms(self) -> list[Indicator]:
        """The arm compared, then any others in the model."""
        others = [Indicator(self.new(f"other_{i}"), self.arm, arm) for i, arm in enumerate(self.arm_values[2:], 1)]
        return [Indicator(self.new("treated"), self.arm, self.row.arm), *others]

    @property
    def treated(self) -> str:
        return self.new("treated")

    @property
    def conditions(self) -> dict[str, str]:
        """The 0/1 columns that select rows, with the expression that each stands for."""
        texts = [self.spec.population, self.spec.where]
        if self.row.kind == "cace":
            texts.append(self.results.plan.compliance[self.row.name or ""].where)
        return {self.names.conditions[text]: text for text in texts if text}

    @property
    def by(self) -> str | None:
        """The subgroup's column."""
        within = self.row.kind in ("subgroup", "interaction")
        return self.results.plan.subgroups[self.row.name or ""].column if within else None

    @property
    def received(self) -> str | None:
        """The compliance column."""
        return self.results.plan.compliance[self.row.name or ""].column if self.row.kind == "cace" else None

    @property
    def per(self) -> float:
        return self.results.plan.compliance[self.row.name or ""].per

    @property
    def required(self) -> list[str]:
        """The params' columns on which a row must be complete."""
        spec = self.spec
        columns = list(spec.required)
        if self.received:
            columns += [*specify(self.results.plan, spec.outcome).levels, self.received]
        if self.by and self.row.kind == "interaction":
            columns.append(self.by)
        return list(dict.fromkeys(columns))

    @property
    def levels(self) -> list[Indicator]:
        """For an interaction with groups: each group after the first, this estimate's own leading."""
        row = self.row
        if self.by is None or row.kind != "interaction" or row.group is None:
            return []
        same = (row.kind, row.name, row.outcome, row.arm, row.versus)
        groups = [e.group for e in self.results.estimates if (e.kind, e.name, e.outcome, e.arm, e.versus) == same]
        ordered = dict.fromkeys(group for group in (row.group, *groups) if group is not None)
        return [
            Indicator(self.new(f"level_{i}" if i else "level"), self.variable(self.by), group)
            for i, group in enumerate(ordered)
        ]

    @property
    def moderators(self) -> list[str]:
        """The numeric columns that the arm is interacted with, this estimate's own leading."""
        if self.by is None or self.row.kind != "interaction":
            return []
        return [level.name for level in self.levels] or self.listed(self.by)

    def _varying(self, columns: tuple[str, ...]) -> list[Variable]:
        return [
            self.variable(column) for column in columns if not self.row.has_note(notes.CONSTANT_COLUMN, column=column)
        ]

    @property
    def adjusters(self) -> list[Variable]:
        return self._varying(tuple(column for column in self.spec.adjusters if column != self.by))

    @property
    def cluster_means(self) -> list[Variable]:
        return self._varying(self.spec.cluster_means)

    @property
    def aliased(self) -> bool:
        """Whether some of the model's columns may add nothing to the others."""
        return self.row.has_note(*notes.ALIASING) or self.spec.null_imputation

    @property
    def zero_variance(self) -> bool:
        """Whether the df are counted from the clusters because their variance is estimated as zero."""
        if self.row.kind == "cace":
            return self.cluster_trial and self.row.variances.get(self.results.plan.design.cluster or "") == 0
        return self.row.has_note(notes.DF_FROM_CLUSTERS)

    @property
    def sd_intercepts(self) -> tuple[list[str], list[str]]:
        """The nested and crossed intercepts of the SD's model. OLS has none, so it borrows the cluster's."""
        spec, row = self.spec, self.row
        if spec.estimator != "ols" or self.cluster is None:
            return self.listed(*spec.random), self.listed(*spec.crossed)
        counts = (row.raw_arm.clusters or 0, row.raw_versus.clusters or 0)
        clusters = sum(counts) if self.cluster_trial else max(counts)
        absorbed = self.results.plan.design.cluster in spec.adjusters or 0 < clusters <= (row.coefficients or 0)
        singletons = 0 < clusters == (row.n_arm or 0) + (row.n_versus or 0)
        return ([] if singletons or (spec.effect_sd == "adjusted_model" and absorbed) else [self.cluster]), []

    @property
    def strata(self) -> list[str]:
        """What the randomisation was within."""
        design = self.results.plan.design
        strata = [name for name in design.strata if not self.row.has_note(notes.STRATUM_IGNORED, column=name)]
        return self.listed(*strata, *design.sites)

    @property
    def imputed(self) -> list[str]:
        """The params' columns in the imputation model, beside the arm and the levels."""
        plan, spec = self.results.plan, self.spec
        auxiliary = plan.missing.auxiliary if plan.missing else ()
        columns = dict.fromkeys((spec.outcome, *spec.adjusters, *spec.cluster_means, *auxiliary))
        return [column for column in columns if column not in (plan.design.arm, plan.design.cluster, *spec.levels)]

    @property
    def remarks(self) -> list[str]:
        """What holds in either language."""
        remarks = [f"{name} is 1 where: {text}" for name, text in self.conditions.items()]
        if self.row.cause and not self.row.withheld:
            remarks.append("trialbook gives no result for this model, so any answer here needs care.")
        if self.results.disclosure and self.by:
            remarks.append("Disclosure control may have hidden a group's name; the exported scripts have them all.")
        if self.row.candidates:
            remarks.append("This is the candidate model with the lowest BIC, fitted by ML to the rows that all share.")
        return remarks


def recipe_of(results: Results, row: Estimate) -> Recipe:
    return Recipe(results, row, names_of(results))


def number(value: float) -> str:
    """A finite number as both languages read it."""
    return repr(float(value)).removesuffix(".0")


def numeric_test(name: str, value: str) -> str:
    """A group's name holds 15 digits, which cannot match a number such as a third exactly."""
    try:
        text = number(float(value))
    except ValueError:  # disclosure control replaced the group's name
        return "0"
    return f"{name} == {text}" if sum(map(str.isdigit, value)) < 15 else f"abs({name} / {text} - 1) < 1e-14"
