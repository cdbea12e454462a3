"""Checks of the data against the design: who was randomised, and to what."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from trialbook.errors import Problem, closest, some
from trialbook.plan.names import fold
from trialbook.plan.primaries import awards
from trialbook.plan.schema import Plan
from trialbook.plan.spec import KeyPath

from .column import Mask
from .joins import Tables
from .journal import ReportedError
from .text import in_order, quoted

Pairs = tuple[tuple[str, str], ...]

_NPD = re.compile(
    r"pupilmatchingref(anonymous)?(_.+)?|(everfsm_(3|6|all|6_p)|fsmeligible|idaci[sr](core|ank)?(_\d\d)?|"
    r"senprovision(major)?|ethnicgroup(major|minor)|languagegroup(major|minor))_(spr|sum|aut)\d\d|"
    r"everfsm_(3|6|all|6_p)|ks[1245]_(pupilmatchingrefanonymous|matmrk|readmrk|matscore|readscore|att8|p8score)"
)


@dataclass(frozen=True)
class Arms:
    arms: tuple[str, ...]
    control: str
    comparisons: Pairs
    exploratory: Pairs
    pooled: Mapping[str, tuple[str, ...]]


def check_allocated(tables: Tables, table: str, name: str, randomised: Mask) -> None:
    """Every row that counts as randomised has its arm, or its cluster."""
    blank = tables.column(table, name).blank & randomised
    if name == tables.arm and tables.by_cluster:  # say it once, where the cause is
        clusters = tables.clusters_of("pupils" if table == "clusters" else table)
        listed = bool(tables.holders("clusters", name))
        if table == "clusters" and not listed:
            blank &= ~np.isin(np.arange(len(blank)), clusters)
        elif table != "clusters" and not tables.table(table).holds(name):
            blank &= (clusters >= 0) & (table == "pupils" and not listed)
    if blank.any():
        what = "arm" if name == tables.arm else "cluster"
        fix = "fill it in. If these were never randomised, leave them out with model.population."
        if table == "clusters" and not tables.table(table).holds(name):
            fix = "these clusters have no pupils, so give the arm in this file."
        tables.journal.error(tables.table(table).problem(name, blank, f"the {what} is blank.", fix))


def find_arms(tables: Tables, plan: Plan, randomised: Mapping[str, Mask]) -> Arms:
    """The arms of the rows that were randomised, and the plan's names for them resolved."""
    column, design = tables.column("pupils", tables.arm), plan.design
    sizes: dict[str, int] = {}
    for table in ("clusters", "pupils") if tables.by_cluster else ("pupils",):
        codes, values = tables.column(table, tables.arm).coded()
        counts = np.bincount(codes[randomised[table] & (codes >= 0)], minlength=len(values))
        sizes |= {value: int(count) for value, count in zip(values, counts, strict=True) if count}
    values = in_order(sizes)
    listing = some(quoted(v) + (f" ({column.labels[v]})" if v in column.labels else "") for v in values)
    file = tables.table((tables.holders("pupils", tables.arm) or tables.holders("clusters", tables.arm))[0]).file
    if len(values) < 2:
        message = f"a trial needs two arms, but the rows that count as randomised have {listing or 'none'}."
        raise tables.journal.error(Problem(message, file, None, design.arm, "check design.arm and any population."))
    if len(values) > 20:
        message = f"it has {len(values):,} different values, which is too many to be arms: {listing}."
        raise tables.journal.error(Problem(message, file, None, design.arm, "check design.arm."))
    if small := [value for value in values if sizes[value] < max(sizes.values()) / 20]:
        detail = f"{some(map(quoted, small))}, among {listing}."
        fix = "correct it if it is a misspelling or a missing code."
        tables.journal.warn(Problem("one arm is far smaller than another.", file, None, design.arm, fix, detail))

    failed = False

    def resolve(text: str, key: KeyPath) -> str:
        nonlocal failed
        found = column.meanings(text, values)
        if len(found) == 1:
            return found[0]
        near = closest(text, [*values, *column.labels.values()])
        message = f"'{text}' is {'the label of more than one' if found else 'not a'} value of '{design.arm}' in {file}."
        fix = (f"did you mean '{near}'? " if near and not found else "") + f"Its values are {listing}."
        tables.journal.error(tables.origin.problem(key, message, fix[0].lower() + fix[1:]))
        failed = True
        return text

    def side(text: str, key: KeyPath) -> str:
        return next((name for name in pooled if fold(name) == fold(text)), None) or resolve(text, key)

    def pairs(name: str, written: Pairs) -> Pairs:
        return tuple((side(a, ("design", name, i)), side(b, ("design", name, i))) for i, (a, b) in enumerate(written))

    control = resolve(design.control, ("design", "control"))
    pooled = {}
    for name, members in design.pooled.items():
        key = ("design", "pooled", name)
        pooled[name] = tuple(dict.fromkeys(resolve(member, key) for member in members))
        if column.meanings(name, values):
            raise tables.journal.error(tables.origin.problem(key, f"'{name}' is an arm already.", "rename it."))
    stated, exploratory = pairs("comparisons", design.comparisons or ()), pairs("exploratory", design.exploratory)
    for names, _ in awards(plan.security.awarded):
        for depth, name in enumerate(names, 1):
            if name not in (*plan.outcomes, plan.power_subgroup):
                side(name, ("security", "awarded", *names[:depth]))
    for arm in plan.flow.randomised:
        resolve(arm, ("flow", "randomised", arm))
    for name, compliance in plan.compliance.items():
        for arm in compliance.arms:
            side(arm, ("compliance", name, "arms"))
    for cost in plan.cost:
        if cost.arm is not None:
            resolve(cost.arm, ("cost",))
    if failed:
        raise ReportedError
    labelled = plan.variables[design.arm].labels if design.arm in plan.variables else {}
    listed = [value for text in labelled for value in column.meanings(text, values)]
    others = tuple(value for value in dict.fromkeys((*listed, *values)) if value != control)
    comparisons = stated or tuple((arm, control) for arm in others if (arm, control) not in exploratory)
    every = comparisons + exploratory
    overlaps = any(set(pooled.get(arm, [arm])) & set(pooled.get(versus, [versus])) for arm, versus in every)
    if len(set(every)) < len(every) or overlaps or not comparisons:
        message = "a comparison is repeated, has one arm on both sides, or none is left as the headline."
        raise tables.journal.error(tables.origin.problem(("design", "comparisons"), message))
    return Arms((*others, control), control, comparisons, exploratory, pooled)


def warn_of_untyped_outcomes(tables: Tables, plan: Plan) -> None:
    for name, outcome in plan.outcomes.items():
        values = np.asarray(tables.column(outcome.table, fold(name)).values, dtype=float)
        if "type" not in outcome.model_fields_set and np.isin(values[~np.isnan(values)], (0, 1)).all():
            message = "it holds only 0 and 1, but is analysed as a score, with an effect size and months' progress."
            tables.journal.warn(tables.origin.problem(("outcomes", name), message, "give it type: binary."))


def warn_of_protected_data(tables: Tables, plan: Plan) -> None:
    if plan.disclosure is not None:
        return
    for table in tables.own.values():
        if found := [header for header in table.raw.headers if _NPD.fullmatch(header.lower())]:
            message = "its column names are those of the National Pupil Database, but disclosure control is off."
            fix = "add `disclosure: {threshold: 10}` to the params."
            tables.journal.warn(Problem(message, table.file, fix=fix, detail=f"Such as {some(found, 3)}."))
