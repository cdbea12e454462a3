"""Params for the parts of the report around the estimates: flow, balance, power, ratings and appearance."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import Field

from trialbook.limits import MAX_CLUSTER_SIZE, MAX_DRAWS
from trialbook.style import COLOUR

from .analyses import Positive
from .base import ColumnName, Count, Expression, Many, Section, Share, Text, key, shorthand

Correlation = Annotated[float, Field(gt=-1, lt=1)]
Padlocks = Annotated[int, Field(ge=0, le=5)]
Threat = Literal[
    "confounding",
    "concurrent_interventions",
    "experimental_effects",
    "implementation_fidelity",
    "missing_data",
    "measurement_of_outcomes",
    "selective_reporting",
]


class Counts(Section):
    """Numbers that the data do not hold."""

    clusters: Count | None = key(None, "Clusters.")
    pupils: Count | None = key(None, "Pupils.")


class EarlyStage(Counts):
    """A stage before randomisation. Its counts come from `where`, or are stated."""

    label: Text = key(..., "Such as `Approached`.")
    where: Expression | None = key(None, "The rows of the pupil file that reached this stage.")
    reason: ColumnName | None = key(None, "With `where`: the column that says why a row went no further.")
    excluded: dict[Text, Counts] = key({}, "Those who went no further, by reason. They must add up.")


class LateStage(Section):
    """A stage between allocation and the post-test, counted from the data."""

    label: Text = key(..., "Such as `Tested at baseline`.")
    where: Expression = key(..., "The pupils who reached it.")


class Flow(Section):
    """The CONSORT diagram, beyond what follows from the primary analysis."""

    before: tuple[EarlyStage, ...] = key((), "Stages before randomisation, in order.")
    randomised: dict[Text, Counts] = key({}, "By arm, the numbers randomised, if the data hold only those followed up.")
    after: tuple[LateStage, ...] = key((), "Stages to count within each arm, such as baseline testing.")
    received: Expression | None = key(None, "The pupils who received what their arm was allocated.")
    reason: ColumnName | None = key(None, "The column that says why a pupil has no post-test.")
    cluster_reason: ColumnName | None = key(None, "The column that says why a whole cluster was lost.")
    estimated_pupils: ColumnName | None = key(
        None, "For clusters that listed no pupils: a column with an estimate. Default: the mean size."
    )


class Balance(Section):
    """The baseline tables. They always have the primary baseline, and any strata with up to eight categories."""

    pupils: Many[ColumnName] = key((), "Pupils' characteristics.")
    clusters: Many[ColumnName] = key((), "Clusters' characteristics.")
    simulate: int = key(0, "Re-randomise this many times, to place the observed imbalance.", ge=0, le=MAX_DRAWS)


class Description(Section):
    """A descriptive table by arm."""

    variables: Many[ColumnName] = key(..., "The columns to summarise.")
    label: Text | None = key(None, "Its caption.")
    phrase: Text | None = key(None, "What it describes, for the sentence that cites it.")
    by: ColumnName | None = key(None, "Summarise within each level of this column: a cross-tabulation.")
    where: Expression | None = key(None, "The rows to describe.")
    population: Expression | None = key(None, "Default: the primary analysis's.")
    table: str = key("pupils", "`pupils`, `clusters`, or one of `data.tables`.")
    function: str | None = key(None, "A function in `analyse(trial, own=...)` that gives the table's figures.")
    histograms: bool = key(False, "Also plot each continuous column, with its floor and ceiling shares.")


class ClusterKind(Section):
    """For power by simulation: clusters whose sizes are Poisson."""

    clusters: tuple[Count, Count] = key(..., "How many in the arm, and in control.")
    size: Positive = key(..., "Their mean size.", le=MAX_CLUSTER_SIZE)


class Assumptions(Section):
    """Inputs to a minimum detectable effect size (MDES). One that is left out is inherited."""

    method: Literal["design_effect", "bloom", "multisite", "individual", "simulation"] | None = key(
        None, "Default: `design_effect` for a cluster trial, else the design's own."
    )
    clusters: tuple[Positive, Positive] | None = key(None, "Clusters in the arm, and in control.")
    pupils: tuple[Positive, Positive] | None = key(None, "Pupils in the arm, and in control, before attrition.")
    cluster_size: Positive | None = key(None, "The design effect's mean size. Default: the mean after attrition.")
    cv: Annotated[float, Field(ge=0)] | None = key(None, "The coefficient of variation of cluster size.")
    icc: Share | None = key(None, "The intra-cluster correlation.")
    icc_class: Share | None = key(None, "The share of variance at a middle level.")
    classes: Positive | None = key(None, "Units of the middle level in each cluster.")
    r: Correlation | None = key(None, "The pre-test and post-test correlation among pupils.")
    r_class: Correlation | None = key(None, "That correlation at the middle level.")
    r_cluster: Correlation | None = key(None, "That correlation among clusters.")
    attrition: Share | None = key(None, "The share of pupils expected to be lost.")
    alpha: Annotated[float, Field(gt=0, lt=1)] | None = key(None, "Default: 0.05.")
    tests: int | None = key(None, "Divide alpha by this. Default: the tests under `design.multiplicity`.", ge=1)
    power: Annotated[float, Field(gt=0, lt=1)] | None = key(None, "Default: 0.8.")
    sides: int | None = key(None, "1 or 2. Default: 2.", ge=1, le=2)
    cluster_covariates: Count | None = key(None, "For `bloom`: cluster-level covariates, which cost df.")
    noncentral: bool | None = key(None, "Use the noncentral t, as Optimal Design does, in place of Bloom's multiplier.")
    effect_variance: Annotated[float, Field(ge=0)] | None = key(None, "For `multisite`: the effect size's variance.")
    kinds: tuple[ClusterKind, ...] | None = key(None, "For `simulation`: each kind of cluster.")
    stated: Positive | None = key(None, "The MDES that the plan states, to show beside ours. Never inherited.")


class PowerStage(Assumptions):
    """Assumptions at one stage of the trial."""

    subgroup: Assumptions | None = key(None, "What differs for the subgroup.")


class Power(Assumptions):
    """The MDES table. Assumptions given here hold for the protocol, randomisation and scenarios."""

    subgroup: str | None = key(None, "The entry of `subgroups` to give its own columns. Default: `fsm`, if any.")
    group: Text | None = key(None, "Its level. Needed unless the column is 0 and 1, or has a yes.")
    from_model: bool | None = key(
        None,
        "Find the MDES at randomisation and analysis from the main model's error. "
        "Default: true, except at a stage for which the params assume a method, an ICC or a correlation.",
    )
    protocol: PowerStage | None = key(None, "As planned.")
    randomisation: PowerStage | None = key(None, "Counts come from the data, as does any ICC or `r` never assumed.")
    scenarios: dict[Text, Assumptions] = key({}, "Named changes to the protocol's assumptions, such as attrition.")

    def singled_out(self, labels: Mapping[str, str]) -> str | None:
        """Which of the subgroup's values, given with their labels, is meant. Sort order would pick "Non-FSM"."""
        wanted = (self.group.casefold(),) if self.group else ("yes", "y", "true", "fsm", "eligible")
        found = [value for value, label in labels.items() if {value.casefold(), label.casefold()} & set(wanted)]
        denial = re.search(r"\b(no|not|non|never)\b", labels.get("1", "no"), re.IGNORECASE)
        if set(labels) <= {"0", "1"} and not (found or self.group or denial):
            return "1"
        return found[0] if len(found) == 1 else None


class Judgement(Section):
    """The evaluator's view of one threat to validity."""

    risk: Literal["low", "moderate", "high"] = key(..., "How serious it is.")
    direction: Literal["over", "under", "unknown"] = key("unknown", "Whether it would overstate the impact.")
    comment: Text | None = key(None, "Why.")


class Security(Section):
    """The padlock rating."""

    threats: dict[Threat, Annotated[Judgement, shorthand("risk")]] = key({}, "Threats judged so far.")
    subgroup: bool = key(False, "Also rate the result of the subgroup that the summary singles out, as a rule FSM.")
    awarded: Padlocks | dict[Text, Padlocks | dict[Text, Padlocks | dict[Text, Padlocks]]] | None = key(
        None,
        "The rating that peer reviewers gave the first primary outcome, or ratings by primary outcome, arm or that "
        "subgroup's name, such as `{reading: 4, maths: {A: 3, B: 2}, fsm: 3}`.",
    )


class Ingredient(Section):
    """One thing that a school pays for."""

    label: Text = key(..., "What it is.")
    type: Literal["start_up", "recurring"] = key(..., "One amount is paid in the first year, or in every year.")
    amount: Many[Annotated[float, Field(ge=0)]] = key(..., "Pounds per school: one amount, or one for each year.")


class StaffTime(Section):
    """Time that one kind of staff give to one activity. It is reported beside the cost, and is not priced."""

    role: Text = key(..., "Whose time it is, such as Teacher.")
    label: Text = key(..., "What it is spent on.")
    type: Literal["start_up", "recurring"] = key(..., "One figure is for the first year, or for every year.")
    hours: Many[Annotated[float, Field(ge=0)]] = key(..., "Hours per school: one figure, or one for each year.")


class Cost(Section):
    """The cost of one arm's programme."""

    ingredients: tuple[Ingredient, ...] = key(..., "What a school pays for.", min_length=1)
    pupils_per_year: Positive = key(..., "Pupils who take part in one school each year.")
    years: int = key(3, "Years to spread the cost over.", ge=1, le=10)
    arm: Text | None = key(None, "The arm, where there are several programmes.")
    illustrative: bool = key(False, "The figures are made up, and the report must say so.")
    staff_time: tuple[StaffTime, ...] = key((), "The time that the programme asks of a school's staff.")

    def by_year(self, figures: tuple[float, ...], type: Literal["start_up", "recurring"]) -> tuple[float, ...]:
        """An ingredient's pounds, or an activity's hours, in each year."""
        later = figures[0] if type == "recurring" else 0.0
        return figures + (later,) * (self.years - len(figures))


class Bands(Section):
    """Thresholds, each list in rising order."""

    months: tuple[float, ...] = key(
        (0.05, 0.10, 0.19, 0.27, 0.36, 0.45, 0.53, 0.62, 0.70, 0.79, 0.88, 0.96),
        "The least effect size for 1, 2, ... months' progress.",
        min_length=1,
    )
    mdes: tuple[float, float, float, float, float] = key(
        (0.20, 0.29, 0.39, 0.49, 0.59), "The greatest MDES for 5, 4, ... 1 padlocks."
    )
    attrition: tuple[float, float, float, float, float] = key(
        (0.1, 0.2, 0.3, 0.4, 0.5), "The greatest attrition for 5, 4, ... 1 padlocks."
    )
    cost: tuple[float, float, float, float] = key(
        (80, 200, 720, 1200), "Pounds per pupil per year: one sign is under the first, and the others end at the rest."
    )


class Change(Section):
    """A departure from the analysis plan."""

    done: Text | None = key(None, "What was done. Needed unless there is a `key`.")
    planned: Text | None = key(None, "What the plan said.")
    why: Text | None = key(None, "The reason.")
    # Last, because it hides the function of the same name.
    key: Many[Text] = key((), "With `registered`: the keys that this explains, such as `model.covariates`.")

    @property
    def what(self) -> str:
        return self.done or ", ".join(self.key)


class Appearance(Section):
    """The report's cover, words and style."""

    subtitle: Text = key("Evaluation report", "Under the title.")
    date: Text | None = key(None, "As it should be printed.")
    evaluators: Many[Text] = key((), "Names for the cover.")
    logo: str | None = key(None, "A PNG, JPEG or SVG file for the cover.")
    colour: str = key(COLOUR, "For headings and table headers; quote it.", pattern=r"^#[0-9a-fA-F]{6}$")
    pupil: tuple[Text, Text] = key(("pupil", "pupils"), "The word for a participant, and its plural.")
    cluster: tuple[Text, Text] = key(("school", "schools"), "The word for a cluster, and its plural.")
    conditions: dict[Text, Text] = key(
        {}, "Those who meet each `where` or `population`, inside a sentence, such as `{age < 19: students under 19}`."
    )
    reference_docx: str | None = key(None, "A Word file whose styles report.docx takes.")
    bibliography: Many[str] = key((), "Files of references to cite as `[@key]`: BibTeX, BibLaTeX, RIS or CSL JSON.")
    csl: str | None = key(None, "A CSL file, for the style of citations. Default: Chicago, by author and date.")


class Disclosure(Section):
    """Disclosure control for a secure environment."""

    threshold: int = key(10, "The smallest count that may be shown.", ge=2)
