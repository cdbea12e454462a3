"""The keys that a plan must state to keep its numbers in the latest format.

Each is found by comparing the models that the plan gives in the two formats, so a key is added only if it is needed.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from . import yaml_text
from .analyses import ModelKeys
from .design import Design, Randomisation
from .schema import Plan
from .spec import Spec, planned, specify, subgroup_layers
from .variants import interaction_model, two_stage_model


@dataclass(frozen=True)
class Statement:
    """A key, and the value that it used to have by default."""

    key: tuple[str, ...]
    value: str  # as YAML

    def __str__(self) -> str:
        return f"{'.'.join(self.key)}: {self.value}"


def differences(old: Plan, new: Plan) -> Iterator[Statement]:
    """What `new` must state to be analysed as `old` is. State the first and ask again: one key can settle several."""
    for randomisation in _possible_randomisations(old.design):
        yield from _of_models(old, new, randomisation)
        yield from _of_interactions(old, new, randomisation)
        yield from _of_compliance(old, new, randomisation)
    if _mdes_from_model(old) != _mdes_from_model(new):
        yield Statement(("power", "from_model"), "false")
    if old.missing and new.missing and "lee_bounds" in old.missing.stress:
        within = old.missing.bounds_within or old.defaults.bounds_within
        has_blocks = any(randomisation.blocks for randomisation in _possible_randomisations(old.design))
        if has_blocks and within != (new.missing.bounds_within or new.defaults.bounds_within):
            yield Statement(("missing", "bounds_within"), within)
    if (old_rows := old.icc_rows or old.defaults.icc_rows) != (new.icc_rows or new.defaults.icc_rows):
        yield Statement(("icc_rows",), old_rows)


def _possible_randomisations(design: Design) -> Iterator[Randomisation]:
    """Only the data can tell whether a stratum or site is a pair, so the file is made right either way."""
    stated = [design.as_stated]
    if design.type == "two_stage":
        stated.append(design.randomisation(between_clusters=False))
    for randomisation in stated:
        yield randomisation
        yield from (randomisation.model_copy(update={"small_blocks": name}) for name in randomisation.blocks)


def _mdes_from_model(plan: Plan) -> bool:
    return plan.mdes_from_model if plan.power.from_model is None else plan.power.from_model


def _of_models(old: Plan, new: Plan, randomisation: Randomisation) -> Iterator[Statement]:
    for before, after in zip(planned(old), planned(new), strict=True):
        was, now = (
            specify(plan, model.spec.outcome, *model.changes, randomisation=randomisation)
            for plan, model in ((old, before), (new, after))
        )
        if was.within_sites != now.within_sites:
            yield Statement(("model", "within_sites"), "false")
        if was.permutation_statistic != now.permutation_statistic:
            yield Statement(("model", "permutation_statistic"), was.permutation_statistic)
        if was.inference != now.inference:
            innermost, _ = after.layers[-1]
            yield Statement((*map(str, innermost), "inference"), was.inference)
        if was.conditional != now.conditional:
            yield Statement(("model", "conditional"), "false")


def _of_interactions(old: Plan, new: Plan, randomisation: Randomisation) -> Iterator[Statement]:
    def model(plan: Plan, name: str, outcome: str) -> Spec:
        layers: tuple[ModelKeys, ...] = subgroup_layers(plan, plan.subgroups[name])
        spec = specify(plan, outcome, *layers, randomisation=randomisation)
        return interaction_model(plan, spec, layers, within_clusters=bool(randomisation.unit))

    for name, subgroup in old.subgroups.items():
        if any(model(old, name, outcome) != model(new, name, outcome) for outcome in old.outcomes_of(subgroup)):
            yield Statement(("subgroups", name, "gap_varies"), "false")


def _of_compliance(old: Plan, new: Plan, randomisation: Randomisation) -> Iterator[Statement]:
    for name, compliance in old.compliance.items():
        blank = compliance.blank or old.defaults.blank_compliance
        if blank != (new.compliance[name].blank or new.defaults.blank_compliance):
            yield Statement(("compliance", name, "blank"), blank)
        for outcome in old.outcomes_of(compliance):
            was, now = (
                two_stage_model(
                    plan, plan.compliance[name], specify(plan, outcome, randomisation=randomisation), randomisation
                )
                for plan in (old, new)
            )
            if was != now:
                yield Statement(("compliance", name, "inference"), was.inference)


def in_format(old: Plan, format: int) -> Plan:
    """The same analysis in a later format, as `trialbook upgrade` would write it; or `old`, if there is none."""
    params, stated = old.as_stored(), set()
    params["format"] = format
    while needed := next(differences(old, Plan.model_validate(params)), None):
        if needed.key in stated:
            return old
        stated.add(needed.key)
        section = params
        for name in needed.key[:-1]:
            section = section.setdefault(name, {})
        section[needed.key[-1]] = yaml_text.parse(needed.value, "")[0]
    return Plan.model_validate(params)
