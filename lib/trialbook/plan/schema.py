"""The params file as a whole."""

from __future__ import annotations

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from .analyses import Analysis, Association, Bayes, Compliance, Missing, ModelKeys, Outcome, Subgroup
from .base import ColumnName, Many, Section, Text, key, shorthand
from .design import Design
from .formats import DEFAULTS, LATEST, Defaults
from .reporting import Appearance, Balance, Bands, Change, Cost, Description, Disclosure, Flow, Power, Security
from .sources import Data, Derivation, Variable

# `post:` or `missing:` with nothing after it means that section with its defaults.
_BLANK_IS_EMPTY = BeforeValidator(lambda value: {} if value is None else value)


class Plan(Section):
    """A trial's analysis plan."""

    format: int = key(1, "The version of this file's format, which fixes the defaults.", ge=1, le=LATEST)
    title: Text = key(..., "The report's title.")
    synthetic: bool = key(False, "The data are made up, and every page must say so.")
    notebook: str | None = key(None, "The notebook to run. Default: the standard one.")
    seed: int = key(1, "The seed of every random draw.", ge=0)
    descriptive_only: bool = key(False, "Describe each arm and make no comparison.")
    data: Data | None = key(None, "The data files. `trialbook plan` and `trialbook power` need none.")
    variables: dict[ColumnName, Annotated[Variable, shorthand("label")]] = key({}, "Labels and types, by column.")
    derive: dict[ColumnName, Annotated[Derivation, shorthand("value")]] = key({}, "New columns, in order.")
    design: Design = key(..., "How the trial was randomised.")
    outcomes: dict[ColumnName, Annotated[Outcome, _BLANK_IS_EMPTY]] = key(
        ..., "By column. The first is the primary outcome.", min_length=1
    )
    model: ModelKeys = key(ModelKeys(), "The main model, for every outcome.")
    analyses: dict[Text, Analysis] = key({}, "Sensitivity and additional analyses, by name.")
    subgroups: dict[Text, Annotated[Subgroup, shorthand("column")]] = key({}, "Subgroup analyses, by name.")
    compliance: dict[Text, Annotated[Compliance, shorthand("column")]] = key({}, "Definitions of compliance, by name.")
    associations: dict[Text, Annotated[Association, shorthand("column")]] = key(
        {}, "Slopes on something other than the arm, by name. They are never called effects."
    )
    bayes: Bayes = key(Bayes(), "Model comparison, joint models and thresholds.")
    missing: Annotated[Missing | None, _BLANK_IS_EMPTY] = key(None, "The missing data procedure.")
    flow: Flow = key(Flow(), "Participant flow.")
    balance: Balance = key(Balance(), "Baseline characteristics.")
    describe: dict[Text, Description] = key({}, "Descriptive tables, by name.")
    power: Power = key(Power(), "Minimum detectable effect sizes.")
    icc_rows: Literal["analysed", "all"] | None = key(
        None, "The rows for ICCs and correlations: those `analysed`, the default, or `all` that have the variable."
    )
    security: Security = key(Security(), "The security rating.")
    cost: Many[Cost] = key((), "The programme's cost, or a list with one for each arm.")
    bands: Bands = key(Bands(), "Thresholds for months' progress and the ratings.")
    registered: str | None = key(None, "The params file as it stood when the plan was published.")
    changes: tuple[Annotated[Change, shorthand("done")], ...] = key((), "Changes from the analysis plan.")
    report: Appearance = key(Appearance(), "The cover, words and style.")
    disclosure: Annotated[Disclosure | None, _BLANK_IS_EMPTY] = key(None, "Disclosure control. Off unless set.")

    def as_stored(self) -> dict[str, Any]:
        return self.model_dump(mode="json", exclude_none=True)

    @property
    def defaults(self) -> Defaults:
        return DEFAULTS[self.format]

    @property
    def mdes_from_model(self) -> bool:
        """By default. Delivery groups and two stages have no formula."""
        return self.defaults.mdes_from_model or self.design.delivery is not None or self.design.type == "two_stage"

    @property
    def primary(self) -> str:
        return next(iter(self.outcomes))

    @property
    def primaries(self) -> tuple[str, ...]:
        return tuple(name for name, outcome in self.outcomes.items() if outcome.primary or name == self.primary)

    def outcomes_of(self, entry: Analysis | Association | Compliance) -> tuple[str, ...]:
        return entry.outcomes or (self.primary,)

    @property
    def power_subgroup(self) -> str | None:
        """The entry of `subgroups` that has its own columns in the MDES table."""
        return self.power.subgroup or next((name for name in self.subgroups if name.casefold() == "fsm"), None)
