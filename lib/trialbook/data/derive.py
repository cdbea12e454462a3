"""Computes the plan's expressions on its tables: new columns, and selections of rows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import numpy as np

from trialbook.errors import Problem
from trialbook.plan.names import fold
from trialbook.plan.spec import KeyPath

from .cells import Cells
from .column import Column, Floats, Mask, Rows, spread
from .expression.context import Scope
from .expression.evaluate import PER_CLUSTER, compute, looks_across_rows
from .expression.syntax import ExpressionError, Node
from .interpret import interpret
from .joins import Tables
from .journal import DERIVED, ReportedError
from .read.raw import from_values


@dataclass(frozen=True)
class _TableScope:
    tables: Tables
    table: str
    key: KeyPath
    making: str | None = None  # the derived column

    @property
    def rows(self) -> int:
        return self.tables.table(self.table).rows

    def column(self, name: str) -> Column:
        return self.tables.require(self.table, name, self.key)

    def per_cluster(self, names: Sequence[str], summarise: Callable[[Scope, Rows, int], Floats]) -> Floats:
        tables = self.tables
        if not tables.cluster:
            raise ExpressionError("there are no clusters to summarise.", "set design.cluster.")
        members = replace(self, table=_members(tables, names))
        with members.placed():
            summary = summarise(members, tables.clusters_of(members.table), tables.table("clusters").rows)
        return spread(summary, tables.clusters_of(self.table), np.nan)

    def note(self, action: str, count: int) -> None:
        where = "" if self.making else f", in {'.'.join(map(str, self.key))}"
        self.tables.journal.note(self.table, self.making, action + where, count)

    def warn(self, message: str, fix: str, detail: str) -> None:
        self.tables.journal.warn(replace(self.tables.origin.problem(self.key, message, fix), detail=detail))

    @contextmanager
    def placed(self) -> Iterator[None]:
        """Report an expression's error at its line in the params, with the rows at fault."""
        try:
            yield
        except ExpressionError as error:
            problem = self.tables.origin.problem(self.key, error.message, error.fix)
            if error.rows is not None:
                own = self.tables.table(self.table)
                problem = replace(problem, detail=f"See {own.file}, {own.raw.place(error.rows)}.")
            raise self.tables.journal.error(problem) from None

    def compute(self, tree: Node, condition: bool = False) -> Column:
        # Fetching first reports every absent column, and not just the first.
        failed = False
        for name in tree.names(skip=PER_CLUSTER):
            try:
                self.column(name)
            except ReportedError:
                failed = True
        if failed:
            raise ReportedError
        with self.placed():
            return compute(tree, self, condition)


def _members(tables: Tables, names: Sequence[str]) -> str:
    """The table whose rows a cluster's summary counts: the one with a row for each value of its inputs."""
    inputs = [name for name in map(fold, names) if not tables.of_clusters(name)]
    if not inputs or all(map(tables.table("pupils").holds, inputs)):
        return "pupils"
    return _further(tables, inputs) or "pupils"


def _further(tables: Tables, inputs: Sequence[str]) -> str | None:
    """The further table that holds every input. One that stands alone must hold something that pupils lack."""
    for table, own in tables.own.items():
        if table in ("pupils", "clusters") or not all(map(own.holds, inputs)):
            continue
        if tables.stands_alone(table):
            if not all(tables.holders("pupils", name) for name in inputs):
                return table
        elif all(tables.holders("pupils", name) == [table] for name in inputs):
            return table
    return None


def _home(tables: Tables, tree: Node) -> str:
    inputs = [fold(name) for name in tree.names(skip=PER_CLUSTER)]
    own = [name for name in inputs if not tables.of_clusters(name) and name != tables.cluster]
    if not own:
        summarises = any(node.kind == "call" and node.text.startswith(PER_CLUSTER) for node in tree.walk())
        return "clusters" if tables.cluster and (inputs or summarises) else "pupils"
    table = _further(tables, [name for name in own if name != tables.arm] or own)
    # With a cluster's column among its inputs, a joined table does not hold them all.
    return table if table and (tables.stands_alone(table) or all(map(tables.own[table].holds, inputs))) else "pupils"


def derive(tables: Tables, written: str, tree: Node | None, stated: str | None, later: Sequence[str]) -> None:
    """Add a derived column. `tree` is None if it could not be parsed; `later` are those not yet derived."""
    name, key = fold(written), ("derive", written)
    table = stated or (_home(tables, tree) if tree else "pupils")
    sharing = [other for other in tables.own if other == table or not tables.stands_alone(other)]
    if tables.stands_alone(table):
        sharing = [other for other in sharing if other in (table, "clusters")]
    if clash := [tables.own[other].file for other in sharing if tables.own[other].holds(name)]:
        message = f"{clash[0]} already has a column '{written}'."
        raise tables.journal.error(tables.origin.problem(key, message, "give the new column another name."))

    def make(on: str) -> Column:
        if tree is None:
            raise ReportedError
        if early := [n for n in tree.names() if fold(n) in later and not tables.reaches(on, fold(n))]:
            message = f"'{early[0]}' is used before it is derived."
            raise tables.journal.error(tables.origin.problem(key, message, "move it above this one."))
        return _conformed(tables, on, name, _TableScope(tables, on, key, written).compute(tree))

    if tree and not stated and tables.parent(table) == "pupils" and not looks_across_rows(tree):
        # Pupils with no row there need their own result: missing(score) is true for them, not missing.
        with suppress(ReportedError):
            tables.table(table).derive(name, lambda: make(table))
            tables.memo.get(("pupils", name), lambda: make("pupils"))
    else:
        tables.table(table).derive(name, lambda: make(table))


def _conformed(tables: Tables, table: str, name: str, column: Column) -> Column:
    """A derived column passes the same checks as one that was read."""
    own, need = tables.table(table), tables.needs[name]
    if column.is_text or column.is_date or column.labels or not need.any_number_will_do:
        raw = replace(from_values(column.values), labels=column.labels)
        result = interpret(Cells(raw, own.raw, table, need.name, tables.journal), need, derived=True)
    else:
        result = Column(column.values, need.name)
    tables.journal.note(table, need.name, DERIVED, int((~result.blank).sum()))
    if own.rows and result.blank.all():
        tables.journal.warn(Problem("it is missing in every row.", own.file, None, need.name, "check its inputs."))
    return result


def select(tables: Tables, table: str, tree: Node, key: KeyPath, inherited: bool) -> Mask:
    """The rows for which a condition is true.

    An `inherited` condition was written for pupils. On another table, the parts of it that name pupils' columns
    pass a cluster if any of its pupils passes or it has none, and any other row if its cluster passes.
    """

    def true(on: str, parts: list[Node]) -> Mask:
        result = np.ones(tables.table(on).rows, dtype=bool)
        for part in parts:
            result &= _TableScope(tables, on, key).compute(part, condition=True).values == 1
        return result

    def has(name: str) -> bool:
        shared = tables.of_clusters(name) or name == tables.cluster or (name == tables.arm and table != "clusters")
        return shared or tables.table(table).holds(name)

    if table == "pupils" or not inherited or all(has(fold(name)) for name in tree.names(skip=PER_CLUSTER)):
        return true(table, [tree])
    parts = list(_conjuncts(tree))
    direct = [part for part in parts if all(has(fold(name)) for name in part.names(skip=PER_CLUSTER))]
    passing = true("pupils", [part for part in parts if part not in direct])
    if tables.parent(table) == "pupils":
        return true(table, direct) & _any_member(tables.link(table), passing, tables.table(table).rows)
    if not tables.cluster:
        return true(table, direct)
    clusters = _any_member(tables.clusters_of("pupils"), passing, tables.table("clusters").rows)
    return np.asarray(true(table, direct) & spread(clusters, tables.clusters_of(table), False))


def _any_member(groups: Rows, passing: Mask, size: int) -> Mask:
    positions = np.arange(size)
    return np.asarray(np.isin(positions, groups[passing]) | ~np.isin(positions, groups))


def _conjuncts(tree: Node) -> Iterator[Node]:
    if (tree.kind, tree.text) == ("operator", "and"):
        for part in tree.parts:
            yield from _conjuncts(part)
    else:
        yield tree
