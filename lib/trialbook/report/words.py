"""What the report calls things: arms, columns, categories, analyses, pupils and schools."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, assert_never

from trialbook.plan.analyses import ModelKeys
from trialbook.plan.schema import Plan
from trialbook.plan.spec import Spec, specify
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results
from trialbook.results.notes import Note

_CODE = re.compile(r"-?[\d.]+|yes|no|true|false|[ynftic]", re.IGNORECASE)
_COMMON_NOUNS = ("intervention", "control", "treatment", "comparison")
_REFITS = {
    "with_predictors": "With the predictors of missingness",
    "null_imputation": "Null imputation, with indicators",
    "inverse_probability": "Least squares, weighted for follow-up",
    "least_squares": "Least squares, not weighted for follow-up",
}


class Compared(Protocol):
    @property
    def arm(self) -> str: ...
    @property
    def versus(self) -> str: ...


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def spelt_out(name: str) -> str:
    """A name in the params, for want of a label."""
    return capital(name.replace("_", " "))


def listed(items: Iterable[str], joint: str = "and") -> str:
    """Such as "a, b and c". Semicolons part items that have commas of their own."""
    *first, last = [*items] or [""]
    if not first:
        return last
    if any(", " in item for item in (*first, last)):
        return f"{'; '.join(first)}; {joint} {last}"
    return f"{', '.join(first)} {joint} {last}"


@dataclass(frozen=True)
class Words:
    results: Results
    before_data: bool = False  # for the analysis plan, whose results are only an outline

    @property
    def plan(self) -> Plan:
        return self.results.plan

    @property
    def pupil(self) -> str:
        return self.plan.report.pupil[0]

    @property
    def pupils(self) -> str:
        return self.plan.report.pupil[1]

    @property
    def cluster(self) -> str:
        return self.plan.report.cluster[0]

    @property
    def clusters(self) -> str:
        return self.plan.report.cluster[1]

    def model(self, outcome: str, *changes: ModelKeys) -> Spec:
        """The plan's model, as it is fitted to the first comparison."""
        return specify(self.plan, outcome, *changes, randomisation=self.results.randomisation())

    def units(self, table: str) -> str:
        """What a table's rows are, in the plural."""
        if table in ("pupils", "clusters"):
            return self.pupils if table == "pupils" else self.clusters
        source = self.plan.data.tables.get(table) if self.plan.data else None
        return (source.label if source else None) or table

    def variable(self, column: str) -> str:
        sources = (self.plan.outcomes, self.plan.variables, self.results.variables)
        labels = (about.label for source in sources if (about := source.get(column)))
        if label := next(filter(None, labels), None):
            return label
        if column == self._fsm:
            return "Free school meals"
        return f"Baseline ({column})" if column in self._baselines else column

    @cached_property
    def _fsm(self) -> str | None:
        """The column of the subgroup called `fsm`, whose meaning is known without a label."""
        return next((about.column for name, about in self.plan.subgroups.items() if name.casefold() == "fsm"), None)

    @cached_property
    def _baselines(self) -> set[str]:
        return {column for keys in (self.plan.model, *self.plan.outcomes.values()) for column in keys.baseline or ()}

    def note(self, note: Note | None) -> str:
        """A note from the analysis as the report gives it: with labels, and without its advice on params."""
        return note.worded(self) if note else ""

    def quoted_column(self, column: str) -> str:
        return f"‘{self.variable(column)}’" if column in self.results.variables else f"'{column}'"

    def quoted_arm(self, arm: str) -> str:
        return f"‘{self.arm(arm)}’" if arm in self.results.arms else self.quoted_column(arm)

    @cached_property
    def _fsm_is_binary(self) -> bool:
        rows = (
            row for row in self.results.estimates if row.kind == "subgroup" and (row.name or "").casefold() == "fsm"
        )
        return {row.group for row in rows} == {"0", "1"}

    def weights(self, spec: Spec) -> str:
        """What a weighted model is weighted by."""
        if spec.follow_up is None:
            return self.variable(spec.weights or "")
        inverse = "the inverse of the probability of being followed up"
        return f"{self.variable(spec.follow_up.times)} times {inverse}" if spec.follow_up.times else inverse

    def variables(self, columns: Iterable[str]) -> str:
        return listed(map(self.variable, columns))

    def level(self, column: str) -> str:
        """A level of a multilevel model."""
        if column in ("residual", self.plan.design.cluster):
            return capital(self.pupil if column == "residual" else self.cluster)
        return self.variable(column)

    def intercept(self, column: str) -> str:
        """What a random intercept is for, in a sentence."""
        return self.cluster if column == self.plan.design.cluster else self.variable(column)

    def _label(self, column: str, value: str) -> str | None:
        stated, in_data = self.plan.variables.get(column), self.results.variables.get(column)
        return (stated.labels.get(value) if stated else None) or (in_data.labels.get(value) if in_data else None)

    def category(self, column: str, value: str) -> str:
        if label := self._label(column, value):
            return label
        if self._is_yes_or_no(column):
            return {"0": "No", "1": "Yes"}.get(value, value)
        return value

    def _is_yes_or_no(self, column: str) -> bool:
        declared = (self.plan.outcomes.get(column), self.plan.variables.get(column))
        if any(about and about.type == "binary" for about in declared):
            return True
        return column == self._fsm and self._fsm_is_binary

    def in_order(self, column: str, values: Iterable[str]) -> list[str]:
        """Categories in the order of their labels, where the params list some or the data have them all."""
        stated, in_data = self.plan.variables.get(column), self.results.variables.get(column)
        present, order = list(dict.fromkeys(values)), list(stated.labels if stated else ())
        if in_data and (order or all(value in in_data.labels for value in present)):
            order += in_data.labels
        return sorted(present, key=lambda value: order.index(value) if value in order else len(order))

    def arm(self, arm: str) -> str:
        """Its label; a bare code such as 0 or 1 would tell a reader nothing."""
        arms = self.results.arms
        if label := self._label(self.plan.design.arm, arm):
            return label
        if arm in _COMMON_NOUNS or arm in self.results.pooled:
            return capital(arm)
        if not all(map(_CODE.fullmatch, arms)):
            return arm
        if arm == arms[-1]:
            return "Control"
        return "Intervention" if len(arms) == 2 else f"Arm {arm}"

    def means(self, name: str, arm: str) -> bool:
        """The params may give an arm's code or its label."""
        return name.casefold() in (arm.casefold(), self.arm(arm).casefold())

    def the_arm(self, arm: str) -> str:
        """In a sentence: "the control arm"."""
        label = self.arm(arm)
        if label.startswith("Arm "):  # a user's own label may too, and "the Arm B arm" would not do
            return f"arm {label.removeprefix('Arm ')}"
        if label.lower() in _COMMON_NOUNS:
            label = label.lower()
        return f"the {label} arm"

    @property
    def several_comparisons(self) -> bool:
        """Whether a reader must be told which arms are compared."""
        return len(self.results.comparisons) > 1 or len(self.results.arms) > 2

    def arms_compared(self, row: Compared) -> str:
        return f"{self.arm(row.arm)} v {self.arm(row.versus)}"

    def comparison(self, row: Compared) -> str:
        exploratory = {(pair.arm, pair.versus) for pair in self.results.comparisons if not pair.headline}
        if (row.arm, row.versus) in exploratory:
            return f"{self.arms_compared(row)} (exploratory)"
        return self.arms_compared(row)

    def which(self, row: Compared, form: str = "{}") -> str:
        """The comparison, set in `form`; nothing where the trial has only one."""
        return form.format(self.comparison(row)) if self.several_comparisons else ""

    def titled(self, title: str, row: Compared) -> str:
        return title + self.which(row, ": {}")

    def subgroup(self, name: str) -> str:
        about = self.plan.subgroups.get(name)
        return (about.label or self.variable(about.column)) if about else capital(name)

    def association(self, name: str) -> str:
        about = self.plan.associations[name]
        label = about.label or f"Association with {self.variable(about.column)}"
        shares_its_column = sum(other.column == about.column for other in self.plan.associations.values()) > 1
        return f"{label} ({name.replace('_', ' ')})" if shares_its_column and not about.label else label

    def analysis(self, row: Estimate) -> str:
        """What sets an estimate apart from the others of its outcome and comparison."""
        name = row.name or ""
        match row.kind:
            case "main":
                return "Primary analysis" if row.outcome in self.plan.primaries else "Main analysis"
            case "sensitivity":
                return self.plan.analyses[name].label or spelt_out(name)
            case "subgroup":
                return self._subgroup_level(name, row.group)
            case "interaction":
                return f"{self._subgroup_level(name, row.group)} (interaction)"
            case "from_interaction":
                return f"{self._subgroup_level(name, row.group)} (from the interaction model)"
            case "association":
                return self.association(name)
            case "cace":
                return f"CACE: {self.plan.compliance[name].label or spelt_out(name)}"
            case "imputed":
                return "Multiple imputation"
            case "missing":
                return _REFITS.get(name) or f"Without {self.variables(self._covariates_left_out(row))}"
            case "joint":
                return "Joint model"
            case _:
                assert_never(row.kind)

    def _subgroup_level(self, name: str, level: str | None) -> str:
        if level is None:
            return self.subgroup(name)
        return f"{self.subgroup(name)}: {self.category(self.plan.subgroups[name].column, level)}"

    def _covariates_left_out(self, row: Estimate) -> list[str]:
        main = next(main for main in self.results.estimates if main.kind == "main" and main.outcome == row.outcome)
        return [column for column in main.model.adjusters if column not in row.model.adjusters]

    def estimate(self, row: Estimate) -> str:
        """Enough to tell it from every other: "Primary analysis (Reading)"."""
        return f"{self.analysis(row)} ({self.variable(row.outcome)}{self.which(row, ', {}')})"
