"""Everything that a report is made from."""

from __future__ import annotations

from functools import cached_property
from typing import Any, Literal

from pydantic import PrivateAttr, computed_field, model_validator

from trialbook.plan.departures import Registration
from trialbook.plan.design import Randomisation
from trialbook.plan.primaries import led_by
from trialbook.plan.schema import Plan

from .base import Count, Row
from .descriptions import ChanceImbalance, FlowRow, Histogram, Imbalance, Loss, OwnCell, Summary
from .earlier import with_every_key
from .estimates import Correlation, EffectDefinition, Estimate, Icc, JointQuantity, PredictiveCheck, Quantiles, Rung
from .ledger import Entry
from .missing import MissingData
from .notes import Note
from .notes.rows import are_texts, coded
from .ratings import CostRating, Mdes, SecurityRating
from .register import Register


class InputFile(Row):
    table: str
    path: str
    sha256: str
    rows: Count
    columns: int
    read_as: str


class DataStep(Row):
    """Something that was read, recoded, joined or derived."""

    table: str
    column: str | None
    action: str
    count: Count


class Provenance(Row):
    params: dict[str, Any]
    params_file: str
    overrides: tuple[str, ...] = ()
    inputs: tuple[InputFile, ...] = ()
    packages: dict[str, str]
    seed: int
    blind: bool = False  # the arms are a dummy allocation
    registered: dict[str, Any] | None = None  # the params that `registered` names
    functions: dict[str, str] = {}  # noqa: RUF012  (the code of the evaluator's own, by name)


class Comparison(Row):
    arm: str
    versus: str
    headline: bool = True
    randomisation: Randomisation | None = None  # as the data show it; ask `Results.randomisation`


class VariableInfo(Row):
    """What the data say about a column: its label, and its values' labels in display order."""

    label: str | None = None
    categorical: bool = False
    binary: bool = False  # its values are the numbers 0 and 1
    labels: dict[str, str] = {}  # noqa: RUF012


class Protection(Row):
    """The disclosure control that these results have been through."""

    threshold: int
    rules: tuple[str, ...] = ()


class Account(Row):
    """For a primary outcome after the first, what `Results` holds under the same names for the first."""

    outcome: str
    flow: tuple[FlowRow, ...] = ()
    losses: tuple[Loss, ...] = ()
    balance: tuple[Summary, ...] = ()
    imbalance: tuple[Imbalance, ...] = ()
    mdes: tuple[Mdes, ...] = ()
    missing: MissingData = MissingData()


class Results(Row):
    """The aggregate results of one run, as `results.json` holds them."""

    format: Literal[1] = 1
    provenance: Provenance
    arms: tuple[str, ...] = ()  # control last
    pooled: dict[str, tuple[str, ...]] = {}  # noqa: RUF012  (the arms that each pooled name stands for)
    comparisons: tuple[Comparison, ...] = ()
    variables: dict[str, VariableInfo] = {}  # noqa: RUF012
    estimates: tuple[Estimate, ...] = ()
    effect_definitions: tuple[EffectDefinition, ...] = ()
    iccs: tuple[Icc, ...] = ()
    correlations: tuple[Correlation, ...] = ()
    ledger: tuple[Entry, ...] = ()
    flow: tuple[FlowRow, ...] = ()
    losses: tuple[Loss, ...] = ()
    balance: tuple[Summary, ...] = ()
    imbalance: tuple[Imbalance, ...] = ()
    chance_imbalance: tuple[ChanceImbalance, ...] = ()
    outcome_summaries: tuple[Summary, ...] = ()
    descriptives: tuple[Summary, ...] = ()
    own_tables: tuple[OwnCell, ...] = ()
    histograms: tuple[Histogram, ...] = ()
    quantiles: tuple[Quantiles, ...] = ()
    ladder: tuple[Rung, ...] = ()
    joint: tuple[JointQuantity, ...] = ()
    predictive_checks: tuple[PredictiveCheck, ...] = ()
    missing: MissingData = MissingData()
    mdes: tuple[Mdes, ...] = ()
    further_primaries: tuple[Account, ...] = ()
    security: tuple[SecurityRating, ...] = ()
    further_security: tuple[SecurityRating, ...] = ()  # for format 1 params, whose `security` is the first outcome's
    cost: tuple[CostRating, ...] = ()
    data_log: tuple[DataStep, ...] = ()
    remarks: tuple[Note, ...] = ()  # warnings about the run as a whole
    disclosure: Protection | None = None

    _register: Register | None = PrivateAttr(None)  # held only between the analysis and its disclosure control

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(note.text for note in self.remarks)

    @model_validator(mode="before")
    @classmethod
    def _as_stored(cls, fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        fields = with_every_key(fields)
        if are_texts(fields.get("warnings")):
            remarks = coded(fields.pop("warnings"), fields.get("remarks") or ())
            fields["remarks"] = [note.changed(warning=True) for note in remarks]
        return fields

    @cached_property
    def plan(self) -> Plan:
        return Plan.model_validate(self.provenance.params)

    def randomisation(self, arm: str | None = None, versus: str | None = None) -> Randomisation:
        """One comparison's, by default the first's. Without data, or from an earlier release, it is as stated."""
        for pair in self.comparisons:
            if pair.randomisation and (arm is None or (pair.arm, pair.versus) == (arm, versus)):
                return pair.randomisation
        return self.plan.design.as_stated

    def members(self, arm: str) -> tuple[str, ...]:
        """The arms that a pooled name stands for; any other arm is its own."""
        return self.pooled.get(arm, (arm,))

    @cached_property
    def registration(self) -> Registration | None:
        if self.provenance.registered is None:
            return None
        randomisations = tuple(pair.randomisation for pair in self.comparisons) or (None,)
        return Registration(Plan.model_validate(self.provenance.registered), self.plan, randomisations)

    @property
    def ratings(self) -> tuple[SecurityRating, ...]:
        return self.security + self.further_security

    def about(self, outcome: str) -> Results:
        """A view in which this primary outcome is the first, and the missing data procedure is its alone."""
        changes: dict[str, Any] = {"plan": led_by(self.plan, outcome), "further_primaries": ()}
        for account in self.further_primaries:
            if account.outcome == outcome:
                changes |= {name: value for name, value in account if name != "outcome"} | {"chance_imbalance": ()}
        changes["estimates"] = tuple(
            row for row in self.estimates if row.outcome == outcome or row.kind not in ("imputed", "missing")
        )
        return self.model_copy(update=changes)

    def changed(self, **changes: Any) -> Results:
        results = Results(**{name: getattr(self, name) for name in Results.model_fields} | changes)
        results._register = self._register
        return results

    def __repr__(self) -> str:
        return f"<Results of {self.plan.title!r}: {len(self.estimates)} estimates>"
