"""Rows of the results that several sections need."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal, assert_never

from trialbook.errors import InputError, Problem, some
from trialbook.plan.primaries import awards
from trialbook.results.descriptions import FlowRow
from trialbook.results.estimates import Estimate, Kind
from trialbook.results.model import Results
from trialbook.results.ratings import CostRating, SecurityRating

from .numbers import total
from .words import Compared, Words


def estimates(results: Results, *kinds: Kind) -> list[Estimate]:
    return [row for row in results.estimates if row.kind in kinds]


def role_of(row: Estimate) -> Literal["main", "check", "other effect", "contrast", "aside"]:
    """What an estimate is to the reader. A `check` asks the main analysis's question again, in another way."""
    match row.kind:
        case "main":
            return "main"
        case "sensitivity" | "imputed" | "missing":
            return "check"
        case "subgroup" | "cace" | "joint":
            return "other effect"
        case "interaction":
            return "contrast"
        case "from_interaction" | "association":
            return "aside"
        case _:
            assert_never(row.kind)


def checks(results: Results) -> list[Estimate]:
    return [row for row in results.estimates if role_of(row) == "check"]


def same_pair(first: Compared, second: Compared) -> bool:
    return (first.arm, first.versus) == (second.arm, second.versus)


def is_headline(results: Results, row: Compared) -> bool:
    return any(pair.headline and same_pair(pair, row) for pair in results.comparisons)


def headlines(results: Results, *kinds: Kind) -> list[Estimate]:
    """The primary outcomes' headline comparisons: in the main analysis, or else in these kinds."""
    return [row for row in estimates(results, *kinds or ("main",)) if is_primary_headline(results, row)]


def is_primary_headline(results: Results, row: Estimate) -> bool:
    return row.outcome in results.plan.primaries and is_headline(results, row)


def is_secondary(words: Words, row: Estimate) -> bool:
    """Whether it is of a further outcome that is a finding in its own right."""
    return row.outcome not in words.plan.primaries and not words.plan.outcomes[row.outcome].check


def main_of(results: Results, row: Estimate) -> Estimate:
    """The main analysis of the same outcome and comparison."""
    return next(main for main in estimates(results, "main") if main.outcome == row.outcome and same_pair(main, row))


def under_their_mains(results: Results, rows: Sequence[Estimate]) -> list[Estimate]:
    """Each main analysis that these are variations on, followed by them."""
    ordered = []
    for main in estimates(results, "main"):
        if variations := [row for row in rows if main_of(results, row) is main]:
            ordered += [main, *variations]
    return ordered


def counts_downwards(row: Estimate) -> bool:
    """Whether its posterior probabilities are of a lower outcome, because lower is better."""
    return row.posterior is not None and bool(row.posterior.falls_below)


def bettering(row: Estimate, threshold: float = 0.0) -> float | None:
    """The posterior probability that the effect size is above a threshold or, where lower is better, below minus it."""
    if row.posterior is None:
        return None
    if counts_downwards(row):
        return dict(row.posterior.falls_below).get(-threshold)
    return dict(row.posterior.exceeds).get(threshold)


def fsm_estimates(words: Words) -> list[Estimate]:
    """The headlines again, for the subgroup that the report singles out: as a rule, free school meals."""
    plan, results = words.plan, words.results
    rows = [row for row in headlines(results, "subgroup") if row.name == plan.power_subgroup]
    labels = {row.group or "": words.category(plan.subgroups[row.name or ""].column, row.group or "") for row in rows}
    return [row for row in rows if row.group == plan.power.singled_out(labels)]


def is_causal(words: Words, row: Estimate) -> bool:
    plan, name = words.plan, row.name or ""
    match row.kind:
        case "subgroup" | "interaction" | "from_interaction":
            base = plan.subgroups[name].analysis
            return plan.subgroups[name].causal and (base is None or plan.analyses[base].causal)
        case "sensitivity":
            return plan.analyses[name].causal
        case "association":
            return False
        case "main" | "cace" | "imputed" | "missing" | "joint":
            return True
        case _:
            assert_never(row.kind)


def stage(results: Results, name: str, arm: str | None = None) -> FlowRow:
    """One arm's counts at a stage of the flow; with no arm, the whole trial's."""
    rows = [row for row in results.flow if row.stage == name]
    if stored := [row for row in rows if row.arm == arm]:
        return stored[0]
    if arm is None and name == "randomised":
        return stage(results, "enrolled")
    if arm or not rows:
        return FlowRow(stage=name, arm=arm)
    # In other designs a site holds several arms, so the arms' counts of them do not add.
    clusters = total(row.clusters for row in rows) if results.plan.design.randomises_clusters else None
    return FlowRow(stage=name, pupils=total(row.pupils for row in rows), clusters=clusters)


def security_of(words: Words, row: Estimate) -> SecurityRating | None:
    """The rating of a headline result, or of the same in the subgroup that the report singles out."""
    if row.kind != "main" and (row.kind, row.name) != ("subgroup", words.plan.power_subgroup):
        return None
    ratings = (rating for rating in words.results.ratings if same_pair(rating, row))
    return next((rating for rating in ratings if (rating.outcome, rating.group) == (row.outcome, row.group)), None)


def rated_estimate(words: Words, rating: SecurityRating) -> Estimate | None:
    return next((row for row in words.results.estimates if security_of(words, row) is rating), None)


def awarded_to(words: Words, rating: SecurityRating) -> int | None:
    """The closest match in `security.awarded`. An award that names no outcome is for the first, and for everyone."""
    plan, matches = words.plan, []
    for names, padlocks in awards(plan.security.awarded):
        outcome = next((name for name in names if name in plan.primaries), plan.primary)
        is_of_subgroup = plan.power_subgroup in names
        arms = [name for name in names if name not in (outcome, plan.power_subgroup)]
        is_this_result = (outcome, is_of_subgroup) == (rating.outcome, rating.group is not None)
        if is_this_result and all(words.means(name, rating.arm) for name in arms):
            matches.append((len(arms), len(names), padlocks))
    return max(matches)[-1] if matches else None


def padlocks_of(words: Words, rating: SecurityRating | None) -> int | None:
    """The rating as awarded, and until then our provisional one. No result has no rating."""
    row = rated_estimate(words, rating) if rating else None
    if rating is None or row is None or row.estimate is None:
        return None
    awarded = awarded_to(words, rating)
    return rating.padlocks if awarded is None else awarded


def cost_of(words: Words, arm: str) -> CostRating | None:
    costs = sorted(words.results.cost, key=lambda cost: cost.arm is None)
    return next((cost for cost in costs if cost.arm is None or words.means(cost.arm, arm)), None)


def asked_for(names: Sequence[str], known: Sequence[str], section: str) -> Sequence[str]:
    """The entries of a params section that a notebook asks for; with none named, all of them."""
    if unknown := [name for name in names if name not in known]:
        fix = f"choose from: {some(known) or 'none are defined'}."
        raise InputError(Problem(f"The notebook asks for {some(unknown)}, not in the params' `{section}`.", fix=fix))
    return names or known
