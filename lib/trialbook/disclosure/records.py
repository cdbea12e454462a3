"""The run's records of its data: the files that it read, and the labels of their values."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.results.descriptions import FlowRow
from trialbook.results.model import Provenance, VariableInfo

from .building import Values
from .scope import Scope


def protect_provenance(scope: Scope, shown_flow: Sequence[FlowRow]) -> Provenance:
    """A file's number of rows is given only where the flow shows the same number."""
    totals = [row for row in shown_flow if row.arm is None]
    shown_sizes = {"pupils": {row.pupils for row in totals}, "clusters": {row.clusters for row in totals}}
    inputs = []
    for file in scope.results.provenance.inputs:
        if file.rows in shown_sizes.get(file.table, ()):
            inputs.append(scope.build(file, rows=file.rows))
        else:
            inputs.append(scope.build(file))
    return scope.build(scope.results.provenance, inputs=inputs)


def protect_variables(scope: Scope, shown_tables: Values) -> dict[str, VariableInfo]:
    """A value keeps its label only if the protected results name that value."""
    results = scope.results
    named: set[tuple[str | None, str]] = {(scope.plan.design.arm, arm) for arm in results.arms}
    named |= {(row.variable, row.code) for row in shown_tables["missing"].codes}
    for table in shown_tables.values():
        named.update(scope.builder.categories_in(table))

    variables = {}
    for column, info in results.variables.items():
        labels = {value: label for value, label in info.labels.items() if (column, value) in named}
        variables[column] = scope.build(info, labels=labels)
    return variables
