"""Params to a checked dataset: read, derive, join and check, gathering every problem on the way."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from types import MappingProxyType

import numpy as np
import pandas as pd

from trialbook.errors import InputError, Problem, some
from trialbook.plan.load import Params
from trialbook.plan.names import fold
from trialbook.plan.schema import Plan
from trialbook.plan.sources import FurtherSource, Source
from trialbook.plan.spec import KeyPath, planned, specify
from trialbook.plan.uses import Use, uses

from . import checks
from .column import Column, Mask
from .dataset import Dataset
from .derive import derive
from .design import Delivery, combine_cluster, find_delivery
from .expression.syntax import Node
from .joins import Tables
from .journal import DECIMAL_COMMAS, READ, Input, Journal, ReportedError
from .moves import Moves
from .needs import Needs
from .read.files import read_file, read_frame
from .read.raw import Request
from .repeats import warn_of_repeated_pupils
from .selection import Selector, parsed
from .sizes import too_many_categories
from .suitability import check_columns
from .table import Table

_Sources = dict[str, tuple[Source, KeyPath]]


def load_dataset(
    params: Params, frames: Mapping[str, pd.DataFrame] = MappingProxyType({}), moves: Moves | None = None
) -> Dataset:
    """`frames` replace files, by the table's name. Raises one `InputError` that holds every problem."""
    plan, journal = params.plan, Journal()
    sources, used = _sources(params, frames), uses(plan)
    expressions: list[tuple[KeyPath, str]] = [(("derive", name), entry.value) for name, entry in plan.derive.items()]
    expressions += [(use.key, use.text) for use in used if use.role == "condition"]
    trees: dict[str, Node | None] = {}
    for key, text in expressions:
        if text not in trees:
            trees[text] = parsed(text, key, params.origin, journal)
    needs = _needs(params, sources, used, trees, journal)
    files, digests = _read(params, sources, frames, needs, journal)
    tables = Tables(params, files, sources.keys() - files.keys(), needs, journal)

    combine_cluster(tables, plan.design)
    if moves:
        moves.apply(tables)
    names = list(map(fold, plan.derive))
    for i, (name, entry) in enumerate(plan.derive.items()):
        with suppress(ReportedError):
            derive(tables, name, trees[entry.value], entry.table, names[i:])
    _check_keys(tables, sources)
    populations = _populations(plan)
    selector = Selector(tables, trees, {plan.model.where, plan.model.population, *populations["pupils"]})
    _fetch(tables, selector, plan, used)
    arms, delivery = None, Delivery()
    with suppress(ReportedError):
        arms, delivery = _check_design(tables, selector, plan, populations)
    check_columns(tables, plan)
    checks.warn_of_protected_data(tables, plan)
    if arms is not None and not journal.failed:
        columns = _columns(tables, used)
        if not journal.failed:
            checks.warn_of_untyped_outcomes(tables, plan)
            dataset = _dataset(tables, selector, arms, delivery, columns, digests)
            if too_large := list(too_many_categories(params, dataset)):
                raise InputError(*too_large, *dataset.warnings)
            return replace(dataset, blind=moves is not None)
    raise InputError(*sorted(journal.problems, key=lambda problem: problem.severity))


def _sources(params: Params, frames: Mapping[str, pd.DataFrame]) -> _Sources:
    data = params.plan.data
    sources: _Sources = {}
    for name in ("pupils", "clusters"):
        if (source := getattr(data, name, None)) or name in frames:
            sources[name] = source or Source(path="DataFrame"), ("data", name)
    sources |= {name: (source, ("data", "tables", name)) for name, source in (data.tables if data else {}).items()}
    if "pupils" not in sources:
        fix = "add such as `data: {pupils: pupils.csv}`."
        raise InputError(params.origin.problem(("data",), "the params name no data.", fix))
    if "clusters" in sources and params.plan.design.cluster is None:
        raise InputError(
            params.origin.problem(("design",), "there is nothing to join the clusters on.", "set cluster.")
        )
    for name, frame in frames.items():
        if name not in sources or not isinstance(frame, pd.DataFrame):
            fix = f"give a pandas DataFrame for any of: {some(sources)}."
            raise InputError(Problem(f"what was given as '{name}' cannot stand in for a table.", fix=fix))
        sources[name] = sources[name][0].model_copy(update={"path": "DataFrame"}), sources[name][1]
    return sources


def _needs(
    params: Params, sources: _Sources, used: tuple[Use, ...], trees: Mapping[str, Node | None], journal: Journal
) -> Needs:
    plan, needs = params.plan, Needs()
    for use in used:
        if use.role != "condition":
            needs.add([use.text], use.role)
    needs.add([plan.design.arm], "arm")
    needs.add([plan.design.cluster], "cluster")
    needs.add([plan.design.within, plan.design.delivery], "id")
    needs.add([*plan.variables, *plan.derive])
    for name, variable in plan.variables.items():
        needs[fold(name)].variable = variable
    for source, _ in sources.values():
        for name in (*source.row_id, *(source.on if isinstance(source, FurtherSource) else ())):
            # A key that is analysed too, such as the year group, is read as the analysis needs it.
            analysed = fold(name) in needs and needs[fold(name)].roles & {"any", "number", "binary", "arm"}
            needs.add([name], *(() if analysed else ("id",)))
            needs[fold(name)].joins |= isinstance(source, FurtherSource) and name in source.on
    for tree in trees.values():
        needs.add(tree.names() if tree else (), "input")
    for role in ("arm", "cluster"):
        for need in needs.values():
            if role in need.roles and need.variable.type not in (None, "categorical"):
                need.variable = need.variable.model_copy(update={"type": None})
            if role in need.roles and need.numeric:
                need.roles -= {"number", "binary"}
                message, fix = f"'{need.name}' is the {role}, and is also used as a number.", "derive a copy for that."
                journal.error(params.origin.problem(("design", role), message, fix))
    # Naming an arm in the design says that it is a real value, even if it is "NA".
    needs[fold(plan.design.arm)].stated = {fold(plan.design.control)}
    return needs


def _read(
    params: Params, sources: _Sources, frames: Mapping[str, pd.DataFrame], needs: Needs, journal: Journal
) -> tuple[dict[str, Table], dict[str, str]]:
    files, digests = {}, {}
    for name, (source, key) in sources.items():
        wanted = {*needs, *(column.removeprefix(f"{fold(name)}.") for column in needs)}
        if source.long:
            wanted.add(fold(source.long))
        request = Request(source, ".".join(map(str, key)), wanted, with_pupil_ids=name == "pupils")
        try:
            if name in frames:
                raw, digests[name] = read_frame(frames[name], request)
            else:
                raw, digests[name] = read_file(params.origin.resolve(source.path), request)
        except InputError as error:
            journal.problems += error.problems
            continue
        files[name] = Table(name, raw, needs, journal)
        for action, count in ((READ, len(raw.lines)), *raw.notes):
            journal.note(name, None, action, count)
        for warning in raw.warnings:
            journal.warn(warning)
    return files, digests


def _check_keys(tables: Tables, sources: _Sources) -> None:
    for name, (source, key) in sources.items():
        with suppress(ReportedError):
            if source.row_id:
                tables.unique(name, tuple(map(fold, source.row_id)), (*key, "id"))
        with suppress(ReportedError):
            if name in tables.on:
                tables.link(name)
            elif tables.cluster:
                tables.clusters_of(name)


def _populations(plan: Plan) -> dict[str, set[str | None]]:
    """For each table that is analysed or described, the conditions under which a row counts as randomised."""
    found: dict[str, set[str | None]] = {}
    specs = [model.spec for model in planned(plan)]
    for spec in specs:
        found.setdefault(spec.table, set()).add(spec.population)
    for entry in plan.describe.values():
        found.setdefault(entry.table, set()).add(entry.population or specs[0].population)
    if plan.design.cluster:
        found.setdefault("clusters", set()).update(found["pupils"])
    return found


def _has_no_arm(tables: Tables, table: str, name: str) -> bool:
    """A site of a multisite trial is in every arm."""
    return table == "clusters" and name == tables.arm and not tables.by_cluster


def _fetch(tables: Tables, selector: Selector, plan: Plan, used: tuple[Use, ...]) -> None:
    """Interpret and check whatever the plan names."""
    reported: set[str] = set()  # a misspelt name is one problem, however many analyses inherit it
    for use in used:
        try:
            if use.role == "condition":
                selector.rows(use.table, use.text, use.key)
            elif use.text not in reported and not _has_no_arm(tables, use.table, fold(use.text)):
                column = tables.require(use.table, use.text, use.key)
                if (
                    column.blank.all()
                    and use.text not in plan.derive
                    and fold(use.text) not in (tables.arm, tables.cluster)
                ):
                    file = tables.table(use.table).file
                    tables.journal.warn(Problem("it is missing in every row.", file, None, use.text, "check the file."))
        except ReportedError:
            if use.role != "condition" and not tables.reaches(use.table, fold(use.text)):
                reported.add(use.text)
    for written, variable in plan.variables.items():
        name, key = fold(written), ("variables", written)
        holders = [own for own in tables.own.values() if own.holds(name)]
        with suppress(ReportedError):
            if variable.level == "cluster" and not tables.cluster:
                raise tables.journal.error(tables.origin.problem(key, "there are no clusters.", "set design.cluster."))
            if variable.level == "pupil" and tables.of_clusters(name):
                message = "it has level: pupil, but is in the clusters' file or balance table."
                raise tables.journal.error(tables.origin.problem(key, message, "remove one or the other."))
            if written not in reported and (not holders or variable.level == "cluster"):
                tables.require("clusters" if variable.level == "cluster" else "pupils", written, key)
            for own in holders:
                if name != tables.cluster:
                    own.column(name)


def _check_design(
    tables: Tables, selector: Selector, plan: Plan, populations: Mapping[str, set[str | None]]
) -> tuple[checks.Arms, Delivery]:
    randomised: dict[str, Mask] = {}
    for table, conditions in populations.items():
        with suppress(ReportedError):
            everyone = np.ones(tables.table(table).rows, dtype=bool)
            key = ("model", "population")
            chosen = [
                everyone if text is None else selector.rows(table, text, key) for text in sorted(conditions, key=str)
            ]
            randomised[table] = np.logical_or.reduce(chosen)
            for name in filter(None, (tables.cluster, tables.arm)):
                with suppress(ReportedError):
                    if tables.reaches(table, name) and not _has_no_arm(tables, table, name):
                        checks.check_allocated(tables, table, name, randomised[table])
    if plan.outcomes[plan.primary].table == "pupils" and not tables.journal.failed and "pupils" in randomised:
        population = specify(plan, plan.primary).population
        everyone = randomised["pupils"] if population is None else selector.rows("pupils", population, ("model",))
        warn_of_repeated_pupils(tables, everyone)
    needed = {"pupils", "clusters"} if tables.by_cluster else {"pupils"}
    if not tables.reaches("pupils", tables.arm) or not needed <= set(randomised):
        raise ReportedError
    arms = checks.find_arms(tables, plan, randomised)
    return arms, find_delivery(tables, plan.design, arms.control, randomised["pupils"])


def _columns(tables: Tables, used: tuple[Use, ...]) -> dict[str, dict[str, Column]]:
    """Each table's columns: those used on it, its own, and those that reach it by a join."""
    of_clusters = [name for name in tables.needs if tables.of_clusters(name) and _in_use(tables, name)]
    design = [name for name in (tables.cluster, tables.arm) if name]
    result: dict[str, dict[str, Column]] = {}
    for table, own in tables.own.items():
        names = {*own.used(), *(fold(u.text) for u in used if u.table == table and u.role != "condition")}
        if table == "pupils":
            names |= {name for child in tables.on for name in tables.own[child].used()}
        if tables.parent(table) is None:
            names |= {*of_clusters, *(name for name in design if tables.by_cluster or name != tables.arm)}
        result[table] = {}
        for name in tables.needs:
            with suppress(ReportedError):
                if name in names and not _has_no_arm(tables, table, name):
                    joined_key = table in tables.on and name == tables.cluster and table not in (u.table for u in used)
                    result[table][name] = own.column(name) if joined_key else tables.column(table, name)
    return result


def _in_use(tables: Tables, name: str) -> bool:
    return any(name in own.used() for table, own in tables.own.items() if not tables.stands_alone(table))


def _dataset(
    tables: Tables,
    selector: Selector,
    arms: checks.Arms,
    delivery: Delivery,
    columns: Mapping[str, Mapping[str, Column]],
    digests: Mapping[str, str],
) -> Dataset:
    spelt = {name: need.name for name, need in tables.needs.items()}
    frames = {
        table: pd.DataFrame(
            {spelt[name]: column.values for name, column in held.items()}, pd.RangeIndex(tables.own[table].rows)
        )
        for table, held in columns.items()
    }
    every = {name: column for held in reversed(list(columns.values())) for name, column in held.items()}
    inputs = []
    for table, digest in digests.items():
        own = tables.own[table]
        read_as = own.raw.read_as
        if any(step.table == table and step.action == DECIMAL_COMMAS for step in tables.journal.steps):
            read_as += ", decimal commas"
        inputs.append(Input(table, own.file, digest, own.rows, sum(map(bool, own.raw.headers)), read_as))
        own.raw = replace(own.raw, columns={}, head=())  # the text is no longer needed, and may be large
    return Dataset(
        tables=frames,
        categorical=frozenset(spelt[name] for name, column in every.items() if column.is_text or column.categorical),
        cluster_level=frozenset(spelt[name] for name in every if tables.of_clusters(name) and name != tables.cluster),
        arms=arms.arms,
        control=arms.control,
        comparisons=arms.comparisons,
        exploratory=arms.exploratory,
        pooled=arms.pooled,
        delivery=delivery,
        value_labels={spelt[name]: dict(column.labels) for name, column in every.items() if column.labels},
        column_labels={spelt[name]: column.title for name, column in every.items() if column.title},
        missing_reasons={
            spelt[name]: pd.Series(np.asarray(column.reasons, dtype=object), dtype=object)
            for name, column in columns["pupils"].items()
            if column.reasons is not None
        },
        inputs=tuple(inputs),
        log=tuple(tables.journal.steps),
        warnings=tuple(tables.journal.problems),
        _selector=selector,
    )
