"""Reading the data again as if they had been allocated otherwise, for a blind run.

The arm and the columns that betray it are put in place before anything is derived or selected, so that every derived
column and every condition follows the dummy allocation.
"""

from __future__ import annotations

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .column import Column, Rows, collapsed, spread
from .joins import Tables


@dataclass(frozen=True)
class Moves:
    """Each row takes the `moved` columns of its donor: one whose true arm is the row's dummy arm. Names are folded."""

    true: Tables
    donors: Mapping[str, Rows]  # for the pupils, the clusters, and each table that stands alone
    moved: frozenset[str]
    blanked: frozenset[str]
    moved_tables: frozenset[str]  # further tables that have rows for only some arms

    def apply(self, tables: Tables) -> None:
        known = tables.memo.known
        for table in self.moved_tables:
            known.update(self._links(table))
        for name in sorted(self.moved | self.blanked | {self.true.arm}):
            if name != self.true.arm and self._follows_its_table(name):
                continue
            action = "left blank" if name in self.blanked else "moved with the dummy allocation"
            tables.journal.note("pupils", tables.needs[name].name, f"{action}, for a blind run")
            for table in self.true.own:
                if self._is_held(table, name):
                    known[table, name] = self._column(table, name)
            for own in tables.own.values():
                if own.holds(name):  # a table keeps only the columns that were read from it
                    own.column(name)

    def _follows_its_table(self, name: str) -> bool:
        return all(table in self.moved_tables for table, own in self.true.own.items() if own.holds(name))

    def _is_held(self, table: str, name: str) -> bool:
        """Any other further table takes the column from the pupils or clusters, whose own has been replaced."""
        if table in ("pupils", "clusters"):
            return self.true.memo.known.get((table, name)) is not None
        return self.true.own[table].holds(name) and (name == self.true.arm or table not in self.moved_tables)

    def _links(self, table: str) -> dict[Hashable, Rows]:
        """The table's rows go to whoever has their owner as a donor."""
        true, links = self.true, dict[Hashable, Rows]()
        if parent := true.parent(table):
            links["link", table] = spread(true.link(table), self.donors[parent], -1)
        if true.cluster and (parent != "pupils" or true.own[table].holds(true.cluster)):
            recipients = np.argsort(self.donors["clusters"])
            links["clusters of", table] = spread(recipients, true.clusters_of(table), -1)
        return links

    def _column(self, table: str, name: str) -> Column:
        true = self.true
        if name in self.blanked:
            column = true.column(table, name)
            return replace(column.take(np.full(true.own[table].rows, -1)), reasons=None)
        is_the_clusters = true.by_cluster if name == true.arm else true.of_clusters(name)
        if table != "clusters" and is_the_clusters and (table, name) != ("pupils", true.arm):
            rows = self._links(table).get(("clusters of", table)) if table in self.moved_tables else None
            return self._column("clusters", name).take(true.clusters_of(table) if rows is None else rows)
        if true.parent(table) == "pupils":
            rows = self._links(table)["link", table] if table in self.moved_tables else true.link(table)
            return collapsed(self._column("pupils", name), rows, true.own[table].rows)[0]
        return true.column(table, name).take(self.donors["clusters" if true.parent(table) else table])
