"""Text and labels: the params, the data log, notes, and the names of rare categories."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any, TypeVar

from trialbook.errors import InputError, Problem
from trialbook.plan.schema import Plan
from trialbook.plan.uses import uses
from trialbook.results.base import Row
from trialbook.results.model import InputFile, Results, VariableInfo

from .conditions import LITERAL
from .scope import Scope, identifiers

R = TypeVar("R", bound=Row)


def refuse_identifiers(plan: Plan) -> None:
    """The params are published with the results, and must leave unchanged for the report to be rebuilt."""
    if plan.disclosure is None:
        return
    expressions = {use.key: use.text for use in uses(plan) if use.role == "condition"}
    expressions |= {("derive", name): derivation.value for name, derivation in plan.derive.items()}
    problems = []
    for column in sorted(identifiers(plan)):
        name = rf"(?<![\w.])`?{re.escape(column)}`?(?![\w.])"
        test = r"\s*(?:[=!]=|(?:not\s+)?in\b|%in%)\s*"
        quoted = rf"{name}{test}(?:c?\(|\[)?\s*(?:{LITERAL})|(?:{LITERAL}){test}{name}|\(\s*{name}\s*,\s*[{{\[]"
        places = [key for key, text in expressions.items() if re.search(quoted, text, re.IGNORECASE)]
        if column in plan.variables and plan.variables[column].labels:
            places.append(("variables", column, "labels"))
        for place in places:
            message = f"{'.'.join(map(str, place))} names values of '{column}', and the params leave with the results."
            fix = "put a column in the data that marks those rows, and use that instead."
            problems.append(Problem(message, fix=fix))
    if problems:
        raise InputError(*problems)


def small_counts_stated(scope: Scope) -> Iterator[str]:
    stages = scope.plan.flow.before
    stated = [counts.pupils for stage in stages for counts in (stage, *stage.excluded.values())]
    if any(map(scope.ledger.small, stated)):
        yield (
            "The params state a small count of pupils under flow.before. It is withheld from the flow, but the params "
            "are published as written: combine it with another reason."
        )


def inputs(scope: Scope, shown: Results) -> Iterator[InputFile]:
    """A file's rows are given where the flow gives the same number."""
    totals = {table: {getattr(row, table) for row in shown.flow if row.arm is None} for table in ("pupils", "clusters")}
    for row in scope.results.provenance.inputs:
        yield row if row.rows in totals.get(row.table, ()) else row.changed(rows=None)


def reworded(scope: Scope, shown: Results) -> Results:
    """Name no category that one or two pupils or schools have, and quote no value from the data."""
    names: dict[tuple[str, str], str] = {}
    for column, category in sorted(scope.rare | _rare_groups(scope)):
        # Yes and no, or a point on a scale, name nobody.
        if (
            (column, category) not in scope.rare
            or len(_categories(scope, column)) > 2
            or scope.names_a_school(column, category)
        ):
            names[column, category] = f"Withheld category {1 + sum(own == column for own, _ in names)}"
    used: set[tuple[str | None, str]] = set()

    def name(column: str | None, category: Any) -> Any:
        if isinstance(category, tuple):
            return tuple(name(column, own) for own in category)
        category = names.get((column or "", category), category)
        used.add((column, category))
        return category

    def visit(row: R) -> R:
        changes: dict[str, Any] = {}
        for field, value in ((field, getattr(row, field)) for field in type(row).model_fields):
            if field in ("cause", "remarks") and value:
                changes[field] = tuple(note.discreet() for note in value) if field == "remarks" else value.discreet()
            elif field in ("category", "categories", "group") and value:
                changes[field] = name(_column_of(scope, row, field), value)
            elif isinstance(value, Row):
                changes[field] = visit(value)
            elif isinstance(value, tuple) and value and isinstance(value[0], Row):
                changes[field] = tuple(map(visit, value))
        return row.changed(**changes) if changes else row

    shown = visit(shown)
    used |= {(scope.plan.design.arm, arm) for arm in shown.arms}
    used |= {(row.variable, row.code) for row in shown.missing.codes}

    def labelled(column: str, info: VariableInfo) -> VariableInfo:
        return info.changed(labels={value: text for value, text in info.labels.items() if (column, value) in used})

    return shown.changed(variables={column: labelled(column, info) for column, info in shown.variables.items()})


def _categories(scope: Scope, column: str) -> set[str]:
    return {value for (_, own), values in scope.categories.items() if own == column for value in values}


def _rare_groups(scope: Scope) -> set[tuple[str, str]]:
    """Rare levels of the columns that split a table or an analysis, and that no table describes."""
    sizes: dict[tuple[str, str], list[int]] = {}

    def add(column: str | None, group: str | None, *counts: int | None) -> None:
        if column and group and not _categories(scope, column):
            sizes.setdefault((column, group), []).append(sum(count or 0 for count in counts))

    for row in (row for row in scope.results.estimates if row.kind == "subgroup"):
        column = _column_of(scope, row, "group")
        if row.raw_arm.clusters is None:
            add(column, row.group, row.n_arm, row.n_versus)
        else:
            both = (row.raw_arm.clusters, row.raw_versus.clusters or 0)
            add(column, row.group, *(both if scope.cluster_trial else [max(both)]))
    for amount in scope.results.missing.amounts:
        add(amount.by, amount.group, amount.n)
    totals: dict[tuple[str, str | None, str, str | None], int] = {}
    for own in scope.results.descriptives:
        key = (own.sample, own.group, own.variable, own.category)
        totals[key] = totals.get(key, 0) + (own.n or 0) + (own.missing or 0)
    for (sample, group, _, _), total in totals.items():
        add(scope.plan.describe[sample].by, group, total)
    return {key for key, counts in sizes.items() if scope.few_clusters(max(counts))}


def _column_of(scope: Scope, row: Any, field: str) -> str | None:
    """The column that a row's `category`, `categories` or `group` is a value of."""
    if field != "group":
        return str(row.variable)
    if hasattr(row, "by"):
        return str(row.by)
    if isinstance(getattr(row, "sample", None), str):
        return scope.plan.describe[row.sample].by
    return scope.plan.subgroups[row.name].column if hasattr(row, "kind") else None
