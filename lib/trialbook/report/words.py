"""What the report calls things: arms, columns, categories, analyses, pupils and schools.

Each has a label, for headings and tables, and a phrase, for sentences. `people` has the words for groups of pupils.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, assert_never

from trialbook.plan.analyses import Compliance, ModelKeys, Subgroup
from trialbook.plan.names import fold
from trialbook.plan.schema import Plan
from trialbook.plan.spec import Spec, specify
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results
from trialbook.results.notes import Note
from trialbook.results.ratings import SecurityRating

from . import english
from .english import Trait, quoted
from .english import capital as capital
from .english import listed as listed
from .english import spelt_out as spelt_out
from .numbers import count

_CODE = re.compile(r"-?[\d.]+|yes|no|true|false|[ynftic]", re.IGNORECASE)
_COMMON_NOUNS = ("intervention", "control", "treatment", "comparison")
_REFITS = {  # each with its label and its phrase
    "with_predictors": ("With the predictors of missingness", "the analysis with the predictors of missingness"),
    "null_imputation": ("Null imputation, with indicators", "the analysis with indicators for missing covariates"),
    "inverse_probability": ("Least squares, weighted for follow-up", "the least squares fit weighted for follow-up"),
    "least_squares": ("Least squares, not weighted for follow-up", "the least squares fit without those weights"),
}


class Compared(Protocol):
    @property
    def arm(self) -> str: ...
    @property
    def versus(self) -> str: ...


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

    def counted(self, n: int, table: str = "pupils") -> str:
        """Such as "1 pupil" or "1,200 pupils"."""
        singular = {"pupils": self.pupil, "clusters": self.cluster}.get(table)
        return f"{count(n)} {singular if n == 1 and singular else self.units(table)}"

    def variable(self, column: str) -> str:
        if label := self._label_of(column):
            return label
        if column == self._fsm:
            return "Free school meals"
        return f"Baseline ({column})" if column in self._baselines else column

    def _label_of(self, column: str) -> str | None:
        stated = (about.label for source in (self.plan.outcomes, self.plan.variables) if (about := source.get(column)))
        if label := next(filter(None, stated), None):
            return label
        in_data = self.results.variables.get(column)
        return english.without_stata_coding(in_data.label) if in_data and in_data.label else None

    def _phrase_of(self, column: str) -> str | None:
        stated = (about.phrase for source in (self.plan.outcomes, self.plan.variables) if (about := source.get(column)))
        return next(filter(None, stated), None)

    def _borrowed_label(self, column: str) -> str | None:
        """Its own, or else that of the one subgroup or definition of compliance that is made from it."""
        entries: list[Subgroup | Compliance] = [*self.plan.subgroups.values(), *self.plan.compliance.values()]
        labels = [about.label for about in entries if about.column == column]
        if len(labels) == 1 and column != self._fsm:
            return self._label_of(column) or labels[0]
        return self._label_of(column)

    def phrase(self, column: str) -> str:
        """A variable inside a sentence, as in "The model adjusts for ..."."""
        if phrase := self._phrase_of(column):
            return phrase
        label = self._borrowed_label(column)
        if label is None:
            return self._unlabelled(column)
        if self.is_yes_or_no(column) or english.means_tested(label):
            return self.trait(column).noun
        if self._has_categories(column):
            trait = self.trait(column)
            if trait.kind == "act" or trait.text.startswith(("eligible ", "ever eligible ")):
                return trait.noun
        return english.noun_phrase(label)

    def _unlabelled(self, column: str) -> str:
        if column == self.plan.design.cluster:
            return self.cluster
        if column == self.plan.design.arm:
            return "the arm"
        if column == self._fsm or (len(column) > 1 and english.sex_named(column)):
            return self.trait(column).noun
        if self._baselines == {column}:
            return "the pre-test"
        for name, outcome in self.plan.outcomes.items():
            if outcome.baseline == (column,) and name not in self._baselines and self._label_of(name):
                return f"the pre-test of {self.phrase(name)}"
        return english.unlabelled(column)

    def phrases(self, columns: Iterable[str], joint: str = "and") -> str:
        *first, last = [*map(self.phrase, columns)] or [""]
        if any(" and " in text for text in (*first, last)) and first and ", " not in "".join((*first, last)):
            return f"{', '.join(first)}, {joint} {last}"
        return listed((*first, last), joint)

    def trait(self, column: str) -> Trait:
        """What a yes-or-no variable says of those who have it."""
        if stated := self._phrase_of(column):
            return Trait.named(stated)
        fallback = "fsm" if column == self._fsm else column.replace("_", " ")
        return Trait.named(self._borrowed_label(column) or fallback)

    def stated_phrase(self, column: str, value: str) -> str | None:
        """The params' words for those with one value of a column, which they may name by its label."""
        about = self.plan.variables.get(column)
        names = [value, self.category(column, value)]
        if about is None:
            return None
        names += [code for code, label in about.labels.items() if label == value]
        return next((about.phrases[name] for name in names if name in about.phrases), None)

    def worded_column(self, name: str) -> str | None:
        """The column that an expression names, if a reader could be told what it is."""
        name = name.strip("`")
        known = (*self.plan.outcomes, *self.plan.variables, *self.results.variables, *self._baselines)
        column = next((column for column in known if fold(column) == fold(name)), name)
        about = self.plan.variables.get(column)
        if self._borrowed_label(column) or (about and (about.phrase or about.phrases)):
            return column
        is_usual = english.is_numbered(column) or english.names_fsm(column) or column.lower() in ("age", "sex")
        return column if is_usual or column in (self.plan.design.arm, self._fsm, *self._baselines) else None

    def answer(self, column: str, value: str) -> bool | None:
        """Whether a value of a column means yes or no. None if it means neither."""
        text = self.category(column, value).casefold()
        if text in ("0", "1"):
            counts_something = column in self.results.variables and not self.results.variables[column].binary
            if counts_something or self.trait(column).kind not in ("act", "state"):
                return None
        if text in english.YES | english.NO:
            return text in english.YES
        return None

    def is_of_clusters(self, column: str) -> bool:
        """Whether the params say that it is a characteristic of schools."""
        about, design = self.plan.variables.get(column), self.plan.design
        is_a_stratum_of_clusters = column in design.strata and design.randomises_clusters
        return (
            bool(about and about.level == "cluster") or column in self.plan.balance.clusters or is_a_stratum_of_clusters
        )

    def _has_categories(self, column: str) -> bool:
        in_data = self.results.variables.get(column)
        return in_data is None or in_data.categorical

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
        if column == self.plan.design.cluster:
            return quoted(self.cluster)
        return quoted(self._borrowed_label(column) or self.variable(column))

    def groups_of(self, column: str) -> str:
        """What a level's variance lies between."""
        return self.clusters if column == self.plan.design.cluster else f"levels of {self.quoted_column(column)}"

    def quoted_arm(self, arm: str) -> str:
        return quoted(self.arm(arm)) if arm in self.results.arms else self.quoted_column(arm)

    @cached_property
    def _fsm_is_binary(self) -> bool:
        rows = (
            row for row in self.results.estimates if row.kind == "subgroup" and (row.name or "").casefold() == "fsm"
        )
        return {row.group for row in rows} == {"0", "1"}

    def weights(self, spec: Spec) -> str:
        """What a weighted model is weighted by."""
        if spec.follow_up is None:
            return self.phrase(spec.weights or "")
        inverse = "the inverse of the probability of being followed up"
        return f"{self.phrase(spec.follow_up.times)} times {inverse}" if spec.follow_up.times else inverse

    def variables(self, columns: Iterable[str]) -> str:
        return listed(map(self.variable, columns))

    def level(self, column: str) -> str:
        """A level of a multilevel model."""
        if column in ("residual", self.plan.design.cluster):
            return capital(self.pupil if column == "residual" else self.cluster)
        return self.variable(column)

    def intercept(self, column: str) -> str:
        """What a random intercept is for, in a sentence."""
        return self.cluster if column == self.plan.design.cluster else self.phrase(column)

    def _label(self, column: str, value: str) -> str | None:
        stated, in_data = self.plan.variables.get(column), self.results.variables.get(column)
        return (stated.labels.get(value) if stated else None) or (in_data.labels.get(value) if in_data else None)

    def category(self, column: str, value: str) -> str:
        if label := self._label(column, value):
            return label
        if self.is_yes_or_no(column):
            return {"0": "No", "1": "Yes"}.get(value, value)
        return value

    def is_yes_or_no(self, column: str) -> bool:
        """A column of 0 and 1 is, if its label says what 1 means. "Sex" does not."""
        declared = (self.plan.outcomes.get(column), self.plan.variables.get(column))
        if any(about and about.type == "binary" for about in declared):
            return True
        if self.holds_0_and_1(column) and self.trait(column).kind in ("act", "state"):
            return True
        return column == self._fsm and self._fsm_is_binary

    def is_labelled(self, column: str) -> bool:
        return bool(self._label_of(column) or self._phrase_of(column))

    def is_a_number(self, column: str) -> bool:
        in_data = self.results.variables.get(column)
        return not (self.is_yes_or_no(column) or (in_data and (in_data.categorical or in_data.binary)))

    def holds_0_and_1(self, column: str) -> bool:
        return column in self.results.variables and self.results.variables[column].binary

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

    def arm_called(self, name: str) -> str:
        return next((arm for arm in self.results.arms if self.means(name, arm)), name)

    def the_arm(self, arm: str) -> str:
        """In a sentence, after "in": "the control arm"."""
        return self.stated_phrase(self.plan.design.arm, arm) or self.named_arm(arm)

    def named_arm(self, arm: str) -> str:
        """The same by its label, for a sentence about schools: they cannot be "in programme schools"."""
        return english.arm_phrase(self.arm(arm), beside=map(self.arm, self.results.arms))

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

    def against(self, row: Compared) -> str:
        """The comparison in a sentence."""
        return f"{self.the_arm(row.arm)} against {self.the_arm(row.versus)}"

    def for_comparison(self, row: Compared, form: str = " for {}") -> str:
        """The same, set in `form`; nothing where the trial has only one."""
        return form.format(self.against(row)) if self.several_comparisons else ""

    def titled(self, title: str, row: Compared) -> str:
        return title + self.which(row, ": {}")

    def subgroup(self, name: str) -> str:
        about = self.plan.subgroups.get(name)
        return (about.label or self.variable(about.column)) if about else capital(name)

    def subgroup_phrase(self, name: str) -> str:
        about = self.plan.subgroups[name]
        return about.phrase or self.phrase(about.column)

    def compliance_phrase(self, name: str) -> str:
        """Completes "Compliance is defined as ...", or names a dose."""
        about = self.plan.compliance[name]
        if about.phrase:
            return about.phrase
        is_worded = self._phrase_of(about.column) or self._label_of(about.column)
        if about.label and not is_worded and self.is_yes_or_no(about.column):
            return Trait.named(about.label).noun
        return self.phrase(about.column)

    def analysis_phrase(self, name: str) -> str:
        about = self.plan.analyses[name]
        return about.phrase or english.analysis_phrase(about.label or spelt_out(name))

    def the_analysis(self, row: Estimate) -> str:
        """The main analysis, or one that repeats it, as the subject of a sentence."""
        if row.kind == "sensitivity":
            return self.analysis_phrase(row.name or "")
        if row.kind == "imputed":
            return "the analysis with multiple imputation"
        if row.kind == "missing":
            left_out = self.phrases(self._covariates_left_out(row))
            return _REFITS[row.name][1] if row.name in _REFITS else f"the analysis without {left_out}"
        if row.kind == "main":
            return f"the {self.analysis(row).lower()}"
        return english.analysis_phrase(self.analysis(row))

    def association(self, name: str) -> str:
        about = self.plan.associations[name]
        label = about.label or f"Association with {self.phrase(about.column)}"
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
                if name in _REFITS:
                    return _REFITS[name][0]
                return f"Without {self.phrases(self._covariates_left_out(row))}"
            case "joint":
                return "Joint model"
            case _:
                assert_never(row.kind)

    def rated_subgroup(self, rating: SecurityRating) -> str:
        return self._subgroup_level(self.plan.power_subgroup or "", rating.group)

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
