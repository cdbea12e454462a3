"""What one estimate's commands must do, in the export's names and in neither language."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from trialbook.estimators.commands import Delivery, Regression, number
from trialbook.plan.design import Design, Randomisation
from trialbook.plan.spec import Spec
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
    def design(self) -> Design:
        return self.results.plan.design

    @property
    def file(self) -> str:
        return self.names.files[self.row.sample.table]

    @property
    def seed(self) -> int:
        """Within the range that Stata takes."""
        return self.results.plan.seed % 2**31

    def new(self, wanted: str) -> str:
        """The name of a column that the commands make: always the same, and never one of the data's."""
        if wanted not in self._made:
            self._made[wanted] = unused(wanted, {*self.names.taken, *self._made.values()})
        return self._made[wanted]

    def variable(self, column: str) -> Variable:
        info = self.results.variables.get(column)
        categorical = info is not None and info.categorical
        return Variable(self.name_of(column), categorical, text=categorical and column not in self.names.numbers)

    def name_of(self, column: str) -> str:
        """What the export calls one of the params' columns."""
        return self.names.columns.get(column) or self.new(column)

    def names_of(self, *columns: str) -> tuple[str, ...]:
        return tuple(self.name_of(column) for column in dict.fromkeys(columns))

    @property
    def outcome(self) -> str:
        return self.name_of(self.spec.outcome)

    @property
    def arm(self) -> Variable:
        return self.variable(self.design.arm)

    @property
    def cluster(self) -> str | None:
        """None too where each row is a cluster."""
        if self.design.cluster is None or self.row.sample.table == "clusters":
            return None
        return self.name_of(self.design.cluster)

    @property
    def cluster_trial(self) -> bool:
        return self.randomisation.between_clusters and self.cluster is not None

    @property
    def randomisation(self) -> Randomisation:
        return self.results.randomisation(self.row.arm, self.row.versus)

    def for_model(self, spec: Spec) -> Recipe:
        """The same sample and columns, with another model."""
        return replace(self, row=self.row.changed(model=spec))

    def _one_column(self, columns: tuple[str, ...]) -> str:
        names = self.names_of(*columns)
        return names[0] if len(names) == 1 else self.new("_".join(names))

    @property
    def combined_columns(self) -> dict[str, tuple[str, ...]]:
        """The groupings that take several columns to identify: a new column for each, with its parts."""
        groupings = [self.spec.error_clusters, self.randomisation.unit if self.unit else ()]
        return {self._one_column(columns): self.names_of(*columns) for columns in groupings if len(columns) > 1}

    @property
    def unit(self) -> str | None:
        """The column of the groups that were allocated; None if rows were."""
        return self._one_column(self.randomisation.unit) if self.randomisation.unit and self.cluster else None

    @property
    def delivery_group(self) -> str:
        return self.new("delivery_group")

    @property
    def delivery_within(self) -> tuple[str, ...]:
        return self.names_of(*self.randomisation.delivery_within)

    @property
    def error_groups(self) -> str | None:
        """The column that takes the cluster's place in the errors and the bootstrap, if any does."""
        if self.spec.error_clusters:
            return self._one_column(self.spec.error_clusters)
        return self.delivery_group if self.spec.delivery else None

    @property
    def pairs(self) -> str | None:
        blocks = self.randomisation.small_blocks
        return self.name_of(blocks) if blocks and self.randomisation.paired and blocks in self.spec.adjusters else None

    @property
    def arm_values(self) -> list[str]:
        """The pair compared, then the sample's other arms."""
        return list(dict.fromkeys((self.row.arm, self.row.versus, *self.row.sample.arms)))

    @property
    def arms(self) -> list[Indicator]:
        """The arm compared, then any others in the model."""
        others = [Indicator(self.new(f"other_{i}"), self.arm, arm) for i, arm in enumerate(self.arm_values[2:], 1)]
        return [Indicator(self.treated, self.arm, self.row.arm), *others]

    @property
    def arm_columns(self) -> tuple[str, ...]:
        return tuple(arm.name for arm in self.arms)

    @property
    def treated(self) -> str:
        return self.new("treated")

    @property
    def conditions(self) -> dict[str, str]:
        """The 0/1 columns that select rows, with the expression that each stands for."""
        return {self.names.conditions[text]: text for text in self.row.sample.conditions}

    @property
    def required(self) -> tuple[str, ...]:
        return self.names_of(*self.row.sample.required)

    @property
    def subgroup_column(self) -> str | None:
        """The params' column that the sample is one level of, or that the arm is interacted with."""
        level = self.row.sample.level
        return level.variable if level else self.moderator

    @property
    def moderator(self) -> str | None:
        """The params' column that the arm is interacted with."""
        return self.row.moderator or self.row.level_of

    @property
    def leading_terms(self) -> tuple[str, ...]:
        """The arms' columns. An association has its own column first, and only the arms that its sample needs."""
        if self.row.slope_on is None:
            return self.arm_columns
        present = [arm.name for arm in self.arms if arm.value in self.row.sample.arms]
        if self.row.versus not in self.row.sample.arms:
            present = present[1:]
        return (self.name_of(self.row.slope_on), *present)

    @property
    def borrows_sd(self) -> bool:
        """Whether its SD is the main analysis's."""
        return bool(self.row.received or self.row.slope_on)

    @property
    def received(self) -> str | None:
        """For a CACE, the column of compliance."""
        return self.name_of(self.row.received) if self.row.received else None

    @property
    def compares_arms(self) -> bool:
        """Whether the coefficient is the plain difference between two arms, so that each has a risk to predict."""
        return not (self.row.received or self.row.moderator or self.row.slope_on)

    @property
    def from_imputation(self) -> bool:
        """It goes by kind, since an imputation that failed has no `imputations` and may have the complete cases."""
        return self.row.kind == "imputed"

    @property
    def groups(self) -> list[Indicator]:
        """For an interaction with groups: each group after the first, this estimate's own leading.

        For one level's effect they are the other groups, so that its own is the one that they are compared with.
        """
        row = self.row
        if self.moderator is None or row.group is None:
            return []
        moderator = self.variable(self.moderator)
        siblings = [other.group for other in self.results.estimates if _analysis(other) == _analysis(row)]
        others = dict.fromkeys(group for group in siblings if group is not None and group != row.group)
        groups = [Indicator(self.new(f"level_{i}"), moderator, group) for i, group in enumerate(others, 1)]
        return groups if row.level_of else [Indicator(self.new("level"), moderator, row.group), *groups]

    @property
    def moderators(self) -> list[str]:
        """The numeric columns that the arm is interacted with, this estimate's own leading."""
        if self.moderator is None:
            return []
        return [group.name for group in self.groups] or [self.name_of(self.moderator)]

    def _varying(self, columns: tuple[str, ...]) -> list[Variable]:
        return [
            self.variable(column) for column in columns if not self.row.has_note(notes.CONSTANT_COLUMN, column=column)
        ]

    @property
    def adjusters(self) -> list[Variable]:
        apart = (self.subgroup_column, self.row.slope_on, self.spec.conditional)
        return self._varying(tuple(column for column in self.spec.adjusters if column not in apart))

    @property
    def not_interacted(self) -> list[Variable]:
        """The adjusters that `interact` leaves alone."""
        columns = self.spec.adjusters
        return [self.variable(column) for column in columns if self.row.has_note(notes.NOT_INTERACTED, column=column)]

    @property
    def cluster_means(self) -> list[Variable]:
        return self._varying(self.spec.cluster_means)

    @property
    def aliased(self) -> bool:
        """Whether some of the model's columns may add nothing to the others."""
        return self.row.has_note(*notes.ALIASING) or self.spec.null_imputation or self.spec.site_shares

    @property
    def strata(self) -> tuple[str, ...]:
        """What the randomisation was within."""
        blocks = self.randomisation.blocks
        return self.names_of(*(name for name in blocks if not self.row.has_note(notes.STRATUM_IGNORED, column=name)))

    @property
    def imputation_columns(self) -> list[str]:
        """The params' columns in the imputation model, beside the arm and the levels."""
        missing, spec = self.results.plan.missing, self.spec
        auxiliary = missing.auxiliary if missing else ()
        columns = dict.fromkeys((spec.outcome, *spec.adjusters, *spec.cluster_means, *auxiliary))
        return [column for column in columns if column not in (self.design.arm, self.design.cluster, *spec.levels)]

    @property
    def remarks(self) -> list[str]:
        """What holds in either language."""
        remarks = [f"{name} is 1 where: {text}" for name, text in self.conditions.items()]
        if self.row.cause and not self.row.withheld:
            remarks.append("trialbook gives no result for this model, so any answer here needs care.")
        if self.results.disclosure and self.subgroup_column:
            remarks.append("Disclosure control may have hidden a group's name; the exported scripts have them all.")
        if self.row.joint_test:
            remarks.append("The joint test is Wald's, of the arm's product with every level, with these same errors.")
        has_its_own_scale = self.spec.transform != "none" or self.spec.limits is not None
        if self.from_imputation and (
            has_its_own_scale or self.row.sample.undecided or self.row.has_note(notes.REDERIVED)
        ):
            remarks.append(
                "This imputes the columns as they stand. trialbook imputes on the analysed scale, and then derives "
                "columns and applies conditions again."
            )
        if self.row.candidates:
            remarks.append("This is the candidate model with the lowest BIC, fitted by ML to the rows that all share.")
        return remarks

    def regression(self, terms: Sequence[str]) -> Regression:
        """The model on these terms, for a declaration to write. Its target is the first of them."""
        spec = self.spec
        if self.row.has_note(notes.SANDWICH_AT_ZERO):  # with no variance between clusters, the model is single-level
            spec = spec.changed(random=())
        return Regression(
            outcome=self.outcome,
            terms=tuple(terms),
            target=terms[0],
            arm=self.arm.name,
            arms=self.arm_columns,
            cluster=(self.error_groups if spec.clustered_errors else self.unit) or self.cluster,
            blocks=self.name_of(spec.conditional) if spec.conditional else None,
            delivery=self._delivery() if spec.delivery_intercepts else None,
            nested=self.names_of(*spec.random),
            crossed=self.names_of(*spec.crossed),
            weights=self.name_of(spec.weights) if spec.weights else None,
            exposure=self.name_of(spec.exposure) if spec.exposure else None,
            new_column=self.new,
            inference=spec.plain_inference,
            clustered_errors=spec.clustered_errors,
            reml=spec.fit == "reml",
            slope=spec.slope,
            arm_variances=spec.arm_variances,
            limits=spec.limits,
            priors=spec.priors,
            draws=spec.draws,
            chains=spec.chains,
            seed=self.seed,
            joint=self.row.kind == "joint",
            df_from_clusters=self._df_from_clusters(),
            df=self.row.df,
            dispersion=self.row.other_variances.get("dispersion"),
        )

    def _delivery(self) -> Delivery:
        versus = f"1 - {' - '.join(self.arm_columns)}"
        in_each = {self.row.versus: versus} | {indicator.value: indicator.name for indicator in self.arms}
        grouped = set(self.randomisation.delivery_arms)
        arms = tuple((ones, bool(grouped & set(self.results.members(arm)))) for arm, ones in in_each.items())
        return Delivery(group=self.delivery_group, grouped=self.new("grouped"), arms=arms)

    def _df_from_clusters(self) -> bool:
        if self.row.received:  # a CACE has no note of it
            return self.cluster_trial and self.row.variances.get(self.design.cluster or "") == 0
        return self.row.has_note(notes.DF_FROM_CLUSTERS)


def _analysis(row: Estimate) -> tuple[str | None, ...]:
    """What the estimates from one model share."""
    return row.kind, row.name, row.outcome, row.arm, row.versus


def recipe_of(results: Results, row: Estimate) -> Recipe:
    return Recipe(results, row, names_of(results))


def numeric_test(name: str, value: str) -> str:
    """A group's name holds 15 digits, which cannot match a number such as a third exactly."""
    try:
        text = number(float(value))
    except ValueError:  # disclosure control replaced the group's name
        return "0"
    if sum(map(str.isdigit, value)) < 15:
        return f"{name} == {text}"
    return f"abs({name} / {text} - 1) < 1e-14"
