"""The columns that describe the randomisation: a cluster known by several, and the groups that delivered an arm."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from trialbook.errors import Problem, some
from trialbook.plan.design import Design
from trialbook.plan.names import fold

from .column import Column, Mask, Rows, categories
from .joins import Tables
from .journal import ReportedError
from .table import Table
from .text import quoted

NEARLY_ALL = 0.8
SMALLEST_GROUPS = 3  # pupils on average, were the groups split by a stratum


@dataclass(frozen=True)
class Delivery:
    """How to read `design.delivery`."""

    arms: tuple[str, ...] = ()  # those that have groups
    no_group: tuple[str, ...] = ()  # what the other arms have in the column, such as 0 or "none"
    within: tuple[str, ...] = ()  # the columns in each value of which the ids start again


def combine_cluster(tables: Tables, design: Design) -> None:
    """Give each file that has all of the cluster's columns one more, which names the cluster."""
    parts = [fold(name) for name in design.cluster_parts]
    for name, table in list(tables.own.items()) if parts else ():
        with suppress(ReportedError):
            if name in ("pupils", "clusters") or all(map(table.holds, parts)):
                table.derive(tables.cluster, partial(_combined, tables, table, parts))


def _combined(tables: Tables, table: Table, parts: Sequence[str]) -> Column:
    coded = [_part(tables, table, part).coded() for part in parts]
    distinct, rows = np.unique(np.column_stack([codes for codes, _ in coded]), axis=0, return_inverse=True)
    names: list[str | None] = []
    for codes in distinct:
        values = [texts[code] for code, (_, texts) in zip(codes, coded, strict=True) if code >= 0]
        # A value's own slashes are doubled, so that "a/b" with "c" is not "a" with "b/c".
        names.append(" / ".join(value.replace("/", "//") for value in values) if len(values) == len(parts) else None)
    return Column(categories(rows.ravel(), names), tables.needs[tables.cluster].name)


def _part(tables: Tables, table: Table, name: str) -> Column:
    """In the pupil file's codes, since each file may have numbered its labels by itself."""
    key = ("design", "cluster")
    column = tables.key_column(table.name, name, key)
    if table.name == "pupils":
        return column
    return tables.recoded_like(tables.key_column("pupils", name, key), column, name, ("pupils", table.name))


def find_delivery(tables: Tables, design: Design, control: str, randomised: Mask) -> Delivery:
    """An arm has groups if the column takes several values in it."""
    if design.delivery is None:
        return Delivery()
    key = ("design", "delivery")
    groups, names = tables.require("pupils", design.delivery, key).coded()
    arm_codes, arms = tables.column("pupils", tables.arm).coded()
    values = {
        arm: [names[code] for code in np.unique(groups[randomised & (arm_codes == i) & (groups >= 0)])]
        for i, arm in enumerate(arms)
    }
    grouped = tuple(arm for arm in arms if len(values[arm]) > 1)
    if control in grouped:
        message = f"'{design.delivery}' has several values in the control arm: {some(map(quoted, values[control]), 4)}."
        fix = "leave it blank there. If every arm has groups, name the column in model.random or model.crossed instead."
        raise tables.journal.error(tables.origin.problem(key, message, fix))
    if not grouped:
        message = f"no arm has more than one value of '{design.delivery}', so there are no groups to compare."
        raise tables.journal.error(tables.origin.problem(key, message, "check the column, or remove the key."))
    no_group = tuple(value for arm in arms if arm not in grouped for value in values[arm])
    in_grouped_arm = randomised & np.isin(arm_codes, [arms.index(arm) for arm in grouped])
    alone = in_grouped_arm & np.isin(groups, [-1, *map(names.index, no_group)])
    action = "took a programme pupil with no group as a group of one"
    tables.journal.note("pupils", design.delivery, action, int(alone.sum()))
    within = design.delivery_within
    if within is None:
        within = _where_ids_start_again(tables, design, groups, in_grouped_arm & ~alone)
    return Delivery(grouped, no_group, within)


def _where_ids_start_again(tables: Tables, design: Design, groups: Rows, in_a_group: Mask) -> tuple[str, ...]:
    """Tutor 1 of each school would otherwise be one tutor. One who teaches in all looks the same, so it warns."""
    groups, found = groups[in_a_group], []
    # Every tutor may well teach in each of a few strata, such as boys and girls, or in each of two schools.
    fewest_values = dict.fromkeys(design.strata, 6) | {design.cluster: 3, design.arm: 2}
    for name, fewest in fewest_values.items():
        if name is None:
            continue
        values = tables.column("pupils", fold(name)).coded()[0][in_a_group]
        places, ids = np.unique(np.column_stack([values + 1, groups]), axis=0).T
        ids_in_each = np.bincount(places)[np.unique(places)]
        one_has_every_id = ids_in_each.max() >= NEARLY_ALL * len(np.unique(ids))
        one_id_is_in_all = np.bincount(ids).max() >= NEARLY_ALL * len(ids_in_each)
        would_be_groups = len(groups) >= SMALLEST_GROUPS * len(ids) or name not in design.strata
        if len(ids_in_each) >= fewest and one_has_every_id and one_id_is_in_all and would_be_groups:
            found.append(name)
    if design.cluster in found:  # its strata add nothing, or else would split real groups
        found = [name for name in found if name not in design.strata]
    if found:
        columns = ", ".join(found)
        message = f"its ids seem to start again in each {' and '.join(found)}, and were taken to be different groups."
        fix = f"set design.delivery_within to [{columns}] to confirm, or to [] if an id is one group everywhere."
        tables.journal.warn(Problem(message, tables.table("pupils").file, None, design.delivery, fix))
    return tuple(found)
