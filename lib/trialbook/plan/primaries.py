"""Each primary outcome is accounted for as the first is: by the same code, on the plan with that outcome first."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from .reporting import Power
from .schema import Plan
from .spec import specify

# What `power` assumes about the test, and not about the first outcome's scores or pupils.
_OF_EVERY_OUTCOME = {"alpha", "tests", "power", "sides", "noncentral", "subgroup", "group", "from_model"}


def led_by(plan: Plan, outcome: str) -> Plan:
    """The same analyses, with another primary outcome first. What was stated of the first alone is left out."""
    if outcome == plan.primary:
        return plan
    outcomes = dict(plan.outcomes)
    outcomes[plan.primary] = outcomes[plan.primary].model_copy(update={"primary": True})
    changes: dict[str, Any] = {"outcomes": {outcome: outcomes[outcome]} | outcomes}
    for section in ("analyses", "subgroups", "compliance", "associations"):
        entries = getattr(plan, section).items()
        changes[section] = {name: it.model_copy(update={"outcomes": plan.outcomes_of(it)}) for name, it in entries}

    flow: dict[str, Any] = {"before": ()}
    if specify(plan, outcome).population != specify(plan, plan.primary).population:
        flow["estimated_pupils"] = None
    changes["flow"] = plan.flow.model_copy(update=flow)

    stages = (plan.power, plan.power.protocol, plan.power.randomisation)
    assumed = {name: value for stage in stages if stage for name, value in stage if value is not None}
    assumed |= {"subgroup": plan.power.subgroup}
    changes["power"] = Power(**{name: value for name, value in assumed.items() if name in _OF_EVERY_OUTCOME})
    return plan.model_copy(update=changes)


def on_pupils(plan: Plan) -> tuple[str, ...]:
    """The primary outcomes that have a flow of pupils."""
    return tuple(name for name in plan.primaries if plan.outcomes[name].table == "pupils")


def every_cohort(plan: Plan) -> str | None:
    """The condition for being in the population of any of those outcomes."""
    populations = list(dict.fromkeys(specify(plan, name).population for name in on_pupils(plan)))
    if None in populations:
        return None
    if len(populations) == 1:
        return populations[0]
    return " or ".join(f"({population}\n)" for population in sorted(map(str, populations)))


def awards(awarded: int | Mapping[str, Any] | None, *names: str) -> Iterator[tuple[tuple[str, ...], int]]:
    """Each rating in `security.awarded`, with the names of the outcome, arm or subgroup that lead to it."""
    if isinstance(awarded, Mapping):
        for name, inner in awarded.items():
            yield from awards(inner, *names, name)
    elif awarded is not None:
        yield names, awarded


def rates_subgroup(plan: Plan) -> bool:
    named = {name for names, _ in awards(plan.security.awarded) for name in names}
    return plan.security.subgroup or plan.power_subgroup in named
