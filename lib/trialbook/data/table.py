"""One table's own columns, each interpreted when it is first asked for."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping
from typing import Any, TypeVar

from trialbook.errors import Problem, some
from trialbook.plan.names import fold

from .cells import Cells
from .column import Column, Mask
from .interpret import interpret
from .journal import Journal, ReportedError
from .needs import Needs
from .read.raw import RawTable
from .text import quoted

T = TypeVar("T")


class Memo:
    """Remembers failures as well as results, so that each problem is reported once."""

    def __init__(self) -> None:
        self.known: dict[Hashable, Any] = {}

    def get(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self.known:
            try:
                self.known[key] = make()
            except ReportedError:
                self.known[key] = None
        if self.known[key] is None:
            raise ReportedError
        result: T = self.known[key]
        return result


class Table:
    """Columns are asked for by folded name. `wave2.score` is the `score` of the table called wave2."""

    def __init__(self, name: str, raw: RawTable, needs: Needs, journal: Journal) -> None:
        self.name, self.raw, self.needs, self.journal = name, raw, needs, journal
        self.file = raw.request.source.path
        self.rows = len(raw.lines)
        self.derived: set[str] = set()
        self.memo = Memo()
        self.positions: dict[str, list[int]] = defaultdict(list)
        for i, header in enumerate(raw.headers):
            self.positions[fold(header)].append(i)

    def _found(self, name: str) -> list[int]:
        return self.positions.get(name) or self.positions.get(name.removeprefix(f"{fold(self.name)}.")) or []

    def holds(self, name: str) -> bool:
        return name in self.derived or bool(self._found(name))

    def file_labels(self, name: str) -> Mapping[str, str]:
        """Without interpreting the column."""
        stored = [self.raw.columns[i] for i in self._found(name) if i in self.raw.columns]
        return stored[0].labels if stored else {}

    def column(self, name: str) -> Column:
        return self.memo.get(name, lambda: self._read(name))

    def derive(self, name: str, make: Callable[[], Column]) -> None:
        """Add a column. If `make` fails, the table still holds the name, so that no one reports it absent."""
        try:
            self.memo.get(name, make)
        finally:
            self.derived.add(name)

    def used(self) -> list[str]:
        return [str(name) for name, column in self.memo.known.items() if column is not None]

    def _read(self, name: str) -> Column:
        need, found = self.needs[name], self._found(name)
        if len(found) > 1:
            exact = [i for i in found if self.raw.headers[i] == need.name]
            twins = some(f"{quoted(self.raw.headers[i])} (column {i + 1})" for i in found)
            if len(exact) != 1:
                message = f"more than one column has this name: {twins}."
                raise self.journal.error(Problem(message, self.file, None, need.name, "rename all but one."))
            message = "another column's name differs only in letter case. The one spelt as in the params was used."
            self.journal.warn(Problem(message, self.file, None, need.name, "rename one.", f"{twins}."))
            found = exact
        column = self.raw.columns[found[0]]
        if column.fault:
            raise self.journal.error(column.fault)
        if column.doubt and not need.variable.as_stored:
            raise self.journal.error(column.doubt)
        return interpret(Cells(column, self.raw, self.name, need.name, self.journal), need)

    def problem(self, name: str | None, rows: Mask, message: str, fix: str) -> Problem:
        return Problem(message, self.file, None, name and self.needs[name].name, fix, f"See {self.raw.place(rows)}.")
