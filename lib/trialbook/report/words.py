"""What the report calls things: arms, columns, categories, analyses, pupils and schools."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from trialbook.plan.schema import Plan
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results
from trialbook.results.notes import Note

_CODE = re.compile(r"-?[\d.]+|yes|no|true|false|[ynftic]", re.IGNORECASE)
_COMMON_NOUNS = ("intervention", "control", "treatment", "comparison")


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
    mark = "; " if any(", " in item for item in (*first, last)) else ", "
    return f"{mark.join(first)}{';' if mark == '; ' else ''} {joint} {last}" if first else last


@dataclass(frozen=True)
class Words:
    results: Results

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
        stated, found = self.plan.variables.get(column), self.results.variables.get(column)
        return (stated.labels.get(value) if stated else None) or (found.labels.get(value) if found else None)

    def category(self, column: str, value: str) -> str:
        binary = any(
            about and about.type == "binary"
            for about in (self.plan.outcomes.get(column), self.plan.variables.get(column))
        )
        binary |= column == self._fsm and self._fsm_is_binary
        return self._label(column, value) or ({"0": "No", "1": "Yes"}.get(value, value) if binary else value)

    def in_order(self, column: str, values: Iterable[str]) -> list[str]:
        """Categories in the order of their labels, where the params list some or the data have them all."""
        stated, found = self.plan.variables.get(column), self.results.variables.get(column)
        present, order = list(dict.fromkeys(values)), list(stated.labels if stated else ())
        if found and (order or all(value in found.labels for value in present)):
            order += found.labels
        return sorted(present, key=lambda value: order.index(value) if value in order else len(order))

    def arm(self, arm: str) -> str:
        """Its label; a bare code such as 0 or 1 would tell a reader nothing."""
        arms = self.results.arms
        if label := self._label(self.plan.design.arm, arm):
            return label
        if arm in _COMMON_NOUNS:
            return capital(arm)
        if not all(map(_CODE.fullmatch, arms)):
            return arm
        return "Control" if arm == arms[-1] else "Intervention" if len(arms) == 2 else f"Arm {arm}"

    def the_arm(self, arm: str) -> str:
        """In a sentence: "the control arm"."""
        label = self.arm(arm)
        if label.startswith("Arm "):
            return f"arm {label[4:]}"
        return f"the {label.lower() if label.lower() in _COMMON_NOUNS else label} arm"

    @property
    def several_comparisons(self) -> bool:
        """Whether a reader must be told which arms are compared."""
        return len(self.results.comparisons) > 1 or len(self.results.arms) > 2

    def comparison(self, row: Compared) -> str:
        exploratory = any(
            (c.arm, c.versus, c.headline) == (row.arm, row.versus, False) for c in self.results.comparisons
        )
        return f"{self.arm(row.arm)} v {self.arm(row.versus)}" + " (exploratory)" * exploratory

    def which(self, row: Compared, form: str = "{}") -> str:
        """The comparison, set in `form`; nothing where the trial has only one."""
        return form.format(self.comparison(row)) if self.several_comparisons else ""

    def titled(self, title: str, row: Compared) -> str:
        return title + self.which(row, ": {}")

    def subgroup(self, name: str) -> str:
        about = self.plan.subgroups.get(name)
        return (about.label or self.variable(about.column)) if about else capital(name)

    def analysis(self, row: Estimate) -> str:
        """What sets an estimate apart from the others of its outcome and comparison."""
        name = row.name or ""
        if row.kind in ("subgroup", "interaction"):
            column = self.plan.subgroups[name].column
            level = f": {self.category(column, row.group)}" if row.group is not None else ""
            return f"{self.subgroup(name)}{level}" + " (interaction)" * (row.kind == "interaction")
        if row.kind in ("sensitivity", "cace"):
            label = (self.plan.analyses[name] if row.kind == "sensitivity" else self.plan.compliance[name]).label
            label = label or spelt_out(name)
            return f"CACE: {label}" if row.kind == "cace" else label
        if row.kind == "missing" and name.startswith("without "):
            return f"Without {self.variables(name.removeprefix('without ').split(', '))}"
        return {
            "main": "Primary analysis" if row.outcome in self.plan.primaries else "Main analysis",
            "imputed": "Multiple imputation",
            "joint": "Joint model",
            "with_predictors": "With the predictors of missingness",
            "null_imputation": "Null imputation, with indicators",
        }[name or row.kind]

    def estimate(self, row: Estimate) -> str:
        """Enough to tell it from every other: "Primary analysis (Reading)"."""
        return f"{self.analysis(row)} ({self.variable(row.outcome)}{self.which(row, ', {}')})"
