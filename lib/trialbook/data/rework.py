"""An expression computed again on other values, such as those of an imputed data set."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from trialbook.plan.names import fold

from .column import Column, Floats, Rows, collapsed, merged, spread
from .expression.context import Scope
from .expression.evaluate import compute
from .expression.syntax import ExpressionError, Node
from .joins import Tables


@dataclass(frozen=True)
class _StandIn:
    """The pupils or the clusters, with the values of `pupils` in place of those that were read."""

    tables: Tables
    table: str
    pupils: pd.DataFrame

    @property
    def rows(self) -> int:
        return self.tables.table(self.table).rows

    def column(self, name: str) -> Column:
        spelt = self.tables.needs[fold(name)].name
        if spelt not in self.pupils:
            raise ExpressionError(f"'{name}' is not a column of the pupils.")
        values = self.pupils[spelt]
        as_read = self.tables.column("pupils", fold(name))
        if as_read.is_date:  # dates are never imputed
            return self.tables.column(self.table, fold(name))
        column = replace(as_read, values=values.array if as_read.is_text else values.to_numpy(dtype=float))
        if self.table == "pupils":
            return column
        of_clusters, _ = collapsed(column, self.tables.clusters_of("pupils"), self.rows)
        return merged(of_clusters, self.tables.column("clusters", fold(name)))[0]

    def per_cluster(self, names: Sequence[str], summarise: Callable[[Scope, Rows, int], Floats]) -> Floats:
        clusters_of, clusters = self.tables.clusters_of, self.tables.table("clusters").rows
        summary = summarise(replace(self, table="pupils"), clusters_of("pupils"), clusters)
        return spread(summary, clusters_of(self.table), float("nan"))

    def note(self, action: str, count: int) -> None:
        """The log is of the data as they were read."""

    def warn(self, message: str, fix: str, detail: str) -> None:
        """So are the warnings."""


def reworked(tables: Tables, tree: Node, pupils: pd.DataFrame, *, of_clusters: bool, condition: bool) -> Column | None:
    """A value for each pupil, or None if the expression cannot be computed from their columns."""
    scope = _StandIn(tables, "clusters" if of_clusters else "pupils", pupils)
    try:
        column = compute(tree, scope, condition)
    except ExpressionError:
        return None
    return column.take(tables.clusters_of("pupils")) if of_clusters else column
