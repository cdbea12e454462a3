"""The columns and tables that would betray the allocation if they stayed with their rows in a blind run."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from trialbook.plan.names import fold
from trialbook.plan.schema import Plan
from trialbook.plan.spec import planned

from .column import spread
from .dataset import Dataset
from .expression.syntax import parse

Names = frozenset[str]

# How much commoner a value is in one arm than in another. Chance does not part randomised arms by so much.
_CLEAR_GAP = 0.5
_GAP_IF_CONSTANT = 0.25  # where one arm has no other value, for a column that the plan takes to precede allocation


def find_telltales(plan: Plan, data: Dataset) -> tuple[Names, Names, Names]:
    """The columns to move with the allocation, those to leave blank, and the further tables to move whole.

    Some are known from the params, as compliance is. The rest are known by their values.
    """
    design, flow, models = plan.design, plan.flow, [model.spec for model in planned(plan)]
    ids = [name for name, need in data.joined.needs.items() if need.joins or "cluster" in need.roles]
    ids += [name for own in data.joined.own.values() for name in own.raw.request.source.id]
    who = [spec.population for spec in models] + [stage.where for stage in flow.before]
    fixed = _sources(plan, [*ids, design.within, *design.cluster_parts, *design.strata], who)
    of_outcomes = _sources(plan, plan.outcomes)
    earlier = [name for spec in models for name in spec.adjusters] + [entry.column for entry in plan.subgroups.values()]
    at_baseline = of_outcomes | _sources(plan, [*earlier, *plan.balance.pupils, *plan.balance.clusters])

    named = [design.delivery, *(entry.column for entry in plan.compliance.values())]
    declared = {fold(name) for name in named if name} - set(map(fold, plan.derive))
    declared |= _sources(plan, [*named, design.arm], [flow.received]) - at_baseline
    found = set(_told_by_their_values(plan, data, at_baseline))
    # An outcome is never moved, for it would take the true effect with it. A reason for leaving may name the programme.
    reasons = {fold(name) for name in (flow.reason, flow.cluster_reason) if name}
    blanked = (found & of_outcomes) | (reasons - at_baseline)
    blanked -= fixed | declared | {fold(design.arm), fold(plan.primary)}
    moved = (declared | found) - blanked - fixed - set(map(fold, plan.outcomes))
    return frozenset(moved), frozenset(blanked), frozenset(_tables_of_some_arms(plan, data))


def _sources(plan: Plan, columns: Iterable[str | None], conditions: Iterable[str | None] = ()) -> set[str]:
    """The columns of the files that these are made from."""
    derived = {fold(name): entry.value for name, entry in plan.derive.items()}
    names = {fold(name) for name in columns if name}
    names |= {fold(name) for text in conditions if text for name in parse(text).names()}
    inputs = [derived[name] for name in names & derived.keys()]
    return (names - derived.keys()) | (_sources(plan, (), inputs) if inputs else set())


def _told_by_their_values(plan: Plan, data: Dataset, at_baseline: set[str]) -> Iterator[str]:
    derived, of_outcomes = set(map(fold, plan.derive)), _sources(plan, plan.outcomes)
    for table, frame in data.tables.items():
        if plan.design.arm not in frame or data.joined.parent(table):  # a joined table's columns are the pupils' too
            continue
        for column in frame.columns:
            name = fold(column)
            values = frame[column].isna() if name in of_outcomes else frame[column]  # an effect is no telltale
            gap, is_constant = _gap(values, frame[plan.design.arm])
            if name in at_baseline:
                tells = is_constant and gap >= _GAP_IF_CONSTANT
                if name in of_outcomes:  # only if a whole arm lacks it
                    tells = tells and bool(values.groupby(frame[plan.design.arm], observed=True).all().any())
            else:
                tells = gap >= _CLEAR_GAP or (is_constant and gap > 0)
            if tells and name not in derived:
                yield name


def _gap(values: pd.Series[Any], arm: pd.Series[Any]) -> tuple[float, bool]:
    """The most by which a value's share differs between arms, and whether some arm has only one. Blank is a value."""
    codes, arms = pd.factorize(values, use_na_sentinel=False)[0], pd.factorize(arm)[0]
    if arms.max(initial=-1) < 1:
        return 0.0, False
    counts = np.zeros((arms.max() + 1, codes.max() + 1))
    np.add.at(counts, (arms[arms >= 0], codes[arms >= 0]), 1)
    shares = counts / counts.sum(axis=1, keepdims=True)
    return float(np.ptp(shares, axis=0).max()), bool(shares.max() == 1)


def _tables_of_some_arms(plan: Plan, data: Dataset) -> Iterator[str]:
    joined, arm = data.joined, data.tables["pupils"][plan.design.arm]
    for table in plan.data.tables if plan.data else ():
        if joined.parent(table) == "pupils":
            has_a_row = joined.link(table) >= 0
        elif joined.parent(table):
            has_a_row = spread(joined.link(table), joined.clusters_of("pupils"), -1) >= 0
        elif joined.cluster:
            has_a_row = np.isin(joined.clusters_of("pupils"), joined.clusters_of(table))
        else:
            continue
        if pd.Series(~has_a_row).groupby(arm, observed=True).all().any():
            yield table
