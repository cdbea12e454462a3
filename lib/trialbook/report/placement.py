"""What goes where: the sentence that introduces each table and figure, and which of them belong in an appendix.

The documents use a sentence only if the text has not cited the exhibit already (see `render/introductions.py`).
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from trialbook.plan.schema import Plan
from trialbook.results.estimates import Estimate

from .blocks import Block, Plot, Table

_POWER = "Statistical power"
_BALANCE = "Further checks of balance"
_SCORES = "Distributions of the scores"
_DESCRIPTIVE = "Descriptive tables"
_MISSING = "Missing data"
_ANALYSES = "Further results"
_MODELS = "Model checks"


@dataclass(frozen=True)
class Place:
    """In `lead`, {} is "Table 3". It may be "Table 3 and Table 4", so a verb of which it is the subject ends in {s}."""

    lead: str = ""
    appendix: str = ""  # its title; none for the body
    topic: str = ""  # completes "Appendix F has ...", in the body


_TABLES = {
    "summary": Place("The main findings are brought together in {}."),
    "design": Place("The design is set out in {}."),
    "scenarios": Place(
        "The sample size was also worked out under the assumptions in {}.", _POWER, "other scenarios for the MDES"
    ),
    "mdes": Place("The effect that the trial could detect depends on its size and on the assumptions in {}."),
    "attrition": Place("The losses from each arm are counted in {}."),
    "balance_randomised": Place("{} compare{s} the arms as they were randomised."),
    "balance_analysed": Place(
        "{} repeat{s} the baseline comparison for those who were analysed.", _BALANCE, "the balance as analysed"
    ),
    "imbalance": Place("For each comparison, the difference at pre-test is expressed as an effect size in {}."),
    "describe": Place("", _DESCRIPTIVE, "further descriptive statistics"),
    "floor_ceiling": Place(
        "Scores at either end of the scale are counted in {}.", _SCORES, "the numbers at the floor and ceiling"
    ),
    "primary": Place("The full results are in {}."),
    "multiplicity": Place("{} set{s} the corrected results beside the uncorrected ones."),
    "secondary": Place("Each arm’s results are given in {}."),
    "posterior": Place("The posterior probabilities are in {}."),
    "ladder": Place("In {}, the Bayesian models are compared by how well they predict.", _MODELS, "model comparisons"),
    "joint": Place("The estimates from that model are in {}."),
    "joint_relations": Place(
        "The joint model also estimates how the outcomes are related ({}).", _ANALYSES, "the links between outcomes"
    ),
    "compliance": Place("{} report{s} each complier analysis, with its first stage."),
    "missing": Place("{} break{s} down the missing data by variable and arm.", _MISSING, "the amounts missing"),
    "included": Place(
        "In {}, those left out of the analysis are compared with the rest.",
        _MISSING,
        "a profile of those left out",
    ),
    "missing_by": Place("The share left out is given for each group in {}.", _MISSING, "a profile of those left out"),
    "missing_clusters": Place(
        "{} show{s} whether the losses were spread out or concentrated in a few places.",
        _MISSING,
        "the patterns of missing data",
    ),
    "flux": Place(
        "How far each variable can help to fill the gaps in the others is measured in {}.",
        _MISSING,
        "the patterns of missing data",
    ),
    "missingness": Place(
        "The chance of being missing was modelled by logistic regression ({}).", _MISSING, "the models of missingness"
    ),
    "missingness_subsets": Place(
        "Each combination of the predictors is ranked in {}.", _MISSING, "the models of missingness"
    ),
    "missing_analyses": Place(
        "The analyses that allow for missing data are set beside the main one in {}.",
        _MISSING,
        "the estimates in full",
    ),
    "lee_bounds": Place(
        "Trimming the arms to the same rate of response gives the bounds in {}.", _MISSING, "bounds on the effect"
    ),
    "subgroups": Place("The results within each subgroup are in {}."),
    "interactions": Place("Whether the effect varies is tested in {}."),
    "joint_tests": Place(
        "Where a subgroup has three or more levels, they are tested together ({}).", _ANALYSES, "the joint tests"
    ),
    "subgroup_models": Place(
        "A subgroup’s effect can also be read from the interaction model, and {} compare{s} the two estimates.",
        _ANALYSES,
        "the subgroup effects from the interaction model",
    ),
    "additional": Place("These analyses are set beside the main ones in {}."),
    "additional_choice": Place(
        "Where the plan left a choice between models, the candidates are compared in {}.",
        _MODELS,
        "the choice between models",
    ),
    "associations": Place("The estimates are given in {}."),
    "iccs": Place("The intra-cluster correlations are listed in {}."),
    "correlations": Place(
        "Each outcome’s correlation with its baseline is in {}.", _ANALYSES, "the pre-test correlations"
    ),
    "variances": Place(
        "{} divide{s} the unexplained variance between the levels of each model.", _MODELS, "the variance components"
    ),
    "effect_sizes": Place("The calculation of each effect size is shown in {}."),
    "effect_definitions": Place("Other definitions of the effect size give the values in {}."),
    "coefficients": Place("The coefficients of the primary analysis are listed in {}."),
    "cost": Place("{} show{s} what is paid for, and when."),
    "staff_time": Place("The programme also takes up the time of staff ({})."),
    "cost_rating": Place("The rating follows from the cost each year, by the bands in {}."),
    "security": Place("The padlocks are worked out in {}."),
    "threats": Place("{} record{s} the judgement of each threat to validity."),
    "departures": Place("Every difference from the registered plan is listed in {}."),
    "changes": Place("The changes are listed in {}."),
}
_FIGURES = {
    "power_curves": Place("{} show{s} how power depends on the true effect size.", _POWER, "the power curves"),
    "flow": Place("The flow through the trial is drawn in {}."),
    "chance_imbalance": Place(
        "In {}, each difference at baseline is set against those that chance alone would give.",
        _BALANCE,
        "the imbalance to be expected by chance",
    ),
    "distributions": Place("The spread of values in each arm can be seen in {}.", _SCORES, "histograms by arm"),
    "posterior": Place(
        "The whole posterior distribution of the effect is drawn in {}.", _ANALYSES, "the posterior distributions"
    ),
    "missing_patterns": Place(
        "{} show{s} which variables tend to be missing together.", _MISSING, "the patterns of missing data"
    ),
    "imputation_traces": Place(
        "Whether the imputation had settled can be judged from {}.", _MISSING, "checks of the imputation"
    ),
    "imputation_distributions": Place(
        "Imputed values are compared with observed ones in {}.", _MISSING, "checks of the imputation"
    ),
    "imputation_bivariate": Place(
        "The imputed values should also keep the relations between variables ({}).",
        _MISSING,
        "checks of the imputation",
    ),
    "tipping_point": Place(
        "{} follow{s} the estimate as the imputed outcomes are shifted.", _MISSING, "a plot of the tipping point"
    ),
    "forest": Place(
        "The estimates of impact are drawn on one scale in {}.", _ANALYSES, "a plot of the remaining outcomes"
    ),
    "qq": Place("The assumption of normality can be checked against {}."),
    "chains": Place("{} trace{s} the Markov chains, which should overlap and show no trend."),
    "posterior_predictive": Place("Data simulated from the fitted model are compared with the real data in {}."),
}


def place_of(item: Table | Plot) -> Place:
    """That of the longest name with which its own begins, so that `flow_2` goes with `flow`."""
    if isinstance(item, Table) and item.is_shell:
        return Place()
    if isinstance(item, Table) and item.lead:
        return replace(place_of(replace(item, lead="")), lead=item.lead)
    places = _TABLES if isinstance(item, Table) else _FIGURES
    if item.name.startswith("additional_") and item.name.endswith("_choice"):
        return places["additional_choice"]
    stems = [stem for stem in places if f"{item.name}_".startswith(f"{stem}_")]
    return places[max(stems, key=len)] if stems else Place()


def set_aside(plan: Plan, blocks: Sequence[Block]) -> list[Block]:
    """The same blocks, with those that belong in an appendix marked."""
    return [
        replace(block, aside=True) if isinstance(block, Table | Plot) and _is_aside(plan, block) else block
        for block in blocks
    ]


def _is_aside(plan: Plan, item: Table | Plot) -> bool:
    place = place_of(item)
    if place.appendix in (_DESCRIPTIVE, _SCORES) and plan.descriptive_only:
        return False  # they are its findings
    if place is _FIGURES["forest"]:
        return not any(isinstance(row, Estimate) and row.outcome in plan.primaries for row in item.source)
    if place is _TABLES["missing_analyses"]:
        return bool(plan.analyses)  # otherwise it is the body's one table of checks
    return bool(place.appendix)
