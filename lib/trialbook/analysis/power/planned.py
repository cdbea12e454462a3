"""Minimum detectable effect sizes from stated assumptions. No data are needed."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any, assert_never

import numpy as np

from trialbook.analysis.study import seed_for
from trialbook.errors import InputError
from trialbook.limits import MAX_SIMULATED_CLUSTERS
from trialbook.plan.design import Design, Randomisation
from trialbook.plan.load import Origin
from trialbook.plan.reporting import Assumptions
from trialbook.plan.schema import Plan
from trialbook.plan.spec import KeyPath
from trialbook.results import notes
from trialbook.results.ratings import Mdes
from trialbook.stats import power
from trialbook.stats.types import Floats

Inputs = dict[str, Any]

SIMULATIONS = 4_000
SIZES = ("clusters", "pupils", "cluster_size", "cv", "classes", "kinds", "stated")


def given(*layers: Assumptions | None) -> Inputs:
    """Later layers over earlier ones. Only the last can state an MDES."""
    inputs: Inputs = {}
    for layer in layers:
        inputs.pop("stated", None)
        if layer:
            inputs |= {name: value for name in Assumptions.model_fields if (value := getattr(layer, name)) is not None}
    return inputs


def mdes_row(
    plan: Plan, inputs: Mapping[str, Any], comparisons: int, error: tuple[float, float] | None = None, **keys: Any
) -> Mdes:
    """`error` is a model's standard error in SDs, and its df. With that no formula is needed."""
    method = inputs.get("method", usual_method(plan.design, plan.design.as_stated))
    kinds = []
    if method == "simulation":
        kinds = [power.ClusterKind(kind.clusters, kind.size) for kind in inputs.get("kinds", ())]
    values = _with_defaults(plan, inputs, comparisons, kinds)
    shown = {name: value for name, value in values.items() if name in Mdes.model_fields and value is not None}
    row = Mdes(**keys, **shown, method="model" if error else method, stated=inputs.get("stated"))
    try:
        if values["pupils"] is None:
            return row.changed(cause=notes.MDES_LACKS_PUPILS())
        if method == "simulation" and not kinds:
            raise ValueError("a simulation needs kinds of cluster")
        if kinds and sum(values["clusters"]) > MAX_SIMULATED_CLUSTERS:
            return row.changed(cause=notes.TOO_MANY_TO_SIMULATE(most=f"{MAX_SIMULATED_CLUSTERS:,}"))
        assumed = power.Assumptions(**values)
        if error:
            mdes = power.mdes_with_error(assumed, *error)
            sizes = _effect_sizes_around(mdes)
            curve = power.power_with_error(assumed, *error, sizes)
        elif kinds:
            seed = seed_for(plan.seed, "power", row.stage, row.group, row.name)
            mdes = power.simulated_mdes(assumed, kinds, draws=SIMULATIONS, rng=np.random.default_rng(seed))
            sizes = _effect_sizes_around(mdes)
            curve = power.simulated_power(assumed, kinds, sizes, draws=SIMULATIONS, rng=np.random.default_rng(seed))
        else:
            mdes = power.mdes(assumed, method)
            sizes = _effect_sizes_around(mdes)
            curve = power.power(assumed, method, sizes)
    except ValueError as fault:
        return row.changed(cause=notes.NO_MDES(reason=str(fault).rstrip(".")))
    if assumed.clusters and assumed.cluster_size is None:
        row = row.changed(cluster_size=sum(assumed.pupils) * (1 - assumed.attrition) / sum(assumed.clusters))
    if row.method == "design_effect":
        row = row.changed(design_effect=power.design_effect(assumed))
    return row.changed(mdes=mdes, curve=tuple(zip(sizes.tolist(), curve.tolist(), strict=True)))


def usual_method(design: Design, randomisation: Randomisation) -> str:
    """The formula for one comparison, unless the params name another."""
    match design.type:
        case "cluster":
            return "design_effect"
        case "two_stage":
            return "design_effect" if randomisation.unit else "multisite"
        case "multisite" | "individual":
            return design.type
        case _:
            assert_never(design.type)


def _with_defaults(plan: Plan, inputs: Mapping[str, Any], comparisons: int, kinds: list[power.ClusterKind]) -> Inputs:
    values: Inputs = {"clusters": None, "pupils": None, "alpha": 0.05, "power": 0.8, "sides": 2}
    values |= {field.name: inputs[field.name] for field in fields(power.Assumptions) if field.name in inputs}
    corrected_tests = comparisons * len(plan.primaries) if plan.design.multiplicity else 1
    values["alpha"] /= inputs.get("tests", corrected_tests)
    if kinds:
        values["clusters"] = tuple(sum(kind.clusters[i] for kind in kinds) for i in (0, 1))
        values["pupils"] = tuple(sum(kind.clusters[i] * kind.mean_size for kind in kinds) for i in (0, 1))
    return values


def _effect_sizes_around(mdes: float) -> Floats:
    """Where to draw the power curve."""
    return np.linspace(0, 1.8 * mdes, 31)


def planned_power(plan: Plan, origin: Origin, comparisons: int, *, with_data: bool) -> Iterator[Mdes]:
    """The protocol and the scenarios; without data, also a randomisation whose counts are stated."""

    def row(key: KeyPath, inputs: Inputs, stage: str, group: str = "overall", name: str | None = None) -> Mdes:
        made = mdes_row(plan, inputs, comparisons, stage=stage, group=group, name=name)
        if made.failure:
            raise InputError(origin.problem(("power", *key), made.failure))
        return made

    settings, subgroup = plan.power, plan.power_subgroup or "subgroup"
    protocol, randomisation = settings.protocol, settings.randomisation
    if protocol:
        yield row(("protocol",), given(settings, protocol), "protocol")
    elif settings.pupils or settings.kinds:
        yield row(("protocol",), given(settings), "protocol")
    if protocol and protocol.subgroup:
        yield row(("protocol", "subgroup"), given(settings, protocol, protocol.subgroup), "protocol", subgroup)
    if not with_data and randomisation and randomisation.pupils:
        yield row(("randomisation",), carried_over(plan, subgroup=False) | given(randomisation), "randomisation")
        if randomisation.subgroup and randomisation.subgroup.pupils:
            inputs = carried_over(plan, subgroup=True) | stated_for_subgroup(plan) | given(randomisation.subgroup)
            inputs.setdefault("clusters", randomisation.clusters)
            yield row(("randomisation", "subgroup"), inputs, "randomisation", subgroup)
    for name, changes in settings.scenarios.items():
        yield row(("scenarios", name), given(settings, protocol, changes), "scenario", name=name)


def carried_over(plan: Plan, *, subgroup: bool) -> Inputs:
    """The protocol's assumptions, less its sizes, which later stages have their own of."""
    protocol = plan.power.protocol
    inputs = given(plan.power, protocol, protocol.subgroup if protocol and subgroup else None)
    if inputs.get("method") == "simulation":
        del inputs["method"]
    return {name: value for name, value in inputs.items() if name not in SIZES or name == "classes"}


def stated_for_subgroup(plan: Plan) -> Inputs:
    """What the subgroup shares of the assumptions stated at randomisation."""
    return {name: value for name, value in given(plan.power.randomisation).items() if name not in SIZES}
