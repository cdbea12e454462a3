"""The provisional padlock rating and the cost rating. Neither needs the data."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterable

from trialbook.plan.reporting import Bands, Cost, Judgement
from trialbook.results.model import Results
from trialbook.results.ratings import CostRating, SecurityRating
from trialbook.results.rounding import rounded


def padlocks(value: float | None, edges: tuple[float, ...]) -> int | None:
    """Read from the value at two decimals, as the bands are written."""
    return None if value is None else len(edges) - bisect_left(edges, float(rounded(value, 2)))


def deduction(threats: Iterable[Judgement]) -> tuple[int, str]:
    """Padlocks lost to threats. Where the published rules leave a gap, the next more serious rule is used."""
    threats = list(threats)
    if not threats:
        return 0, "No threat to validity has been judged yet."
    high = sum(threat.risk == "high" for threat in threats)
    moderate = [threat.direction for threat in threats if threat.risk == "moderate"]
    same_way = max(moderate.count("over"), moderate.count("under"))
    if high >= 2:
        return 2, "Two or more threats are high."
    if high and len(moderate) >= 2:
        return 2, "One threat is high and at least two are moderate."
    if len(moderate) > 4:
        return 2, "More than four threats are moderate."
    if high:
        return 1, "One threat is high."
    if same_way >= 2:
        return 1, "At least two moderate threats point the same way."
    if len(moderate) > 2:
        return 1, "Three or four threats are moderate."
    if len(moderate) == 2:
        return 0, "Two threats are moderate, but they are not known to point the same way."
    return 0, "One threat is moderate, and none is high." if moderate else "No threat is moderate or high."


def rate_cost(cost: Cost, bands: Bands) -> CostRating:
    yearly = [cost.by_year(ingredient.amount, ingredient.type) for ingredient in cost.ingredients]
    total = sum(map(sum, yearly))
    each = total / cost.years / cost.pupils_per_year
    printed = float(rounded(each, 2))
    rating = 1 if printed < bands.cost[0] else 2 + bisect_left(bands.cost[1:], printed)
    return CostRating(arm=cost.arm, ingredients=tuple(yearly), per_school=total, per_pupil_per_year=each, rating=rating)


def rated(results: Results) -> Results:
    """Apply the plan's judgements of threats and its costs, which may be made after the analysis."""
    plan = results.plan
    lost, reason = deduction(plan.security.threats.values())

    def judged(rating: SecurityRating) -> SecurityRating:
        final = None
        if rating.mdes_padlocks is not None and rating.attrition_padlocks is not None:
            final = max(0, min(rating.design_padlocks, rating.mdes_padlocks, rating.attrition_padlocks) - lost)
        return rating.changed(deduction=lost, deduction_reason=reason, padlocks=final)

    costs = tuple(rate_cost(cost, plan.bands) for cost in plan.cost)
    security, further = (tuple(map(judged, rows)) for rows in (results.security, results.further_security))
    return results.changed(security=security, further_security=further, cost=costs)
