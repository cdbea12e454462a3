"""Parses each of the plan's expressions once, and remembers the rows that each condition selects."""

from __future__ import annotations

from collections.abc import Collection

from trialbook.errors import InputError, Problem
from trialbook.plan.load import Origin
from trialbook.plan.names import fold
from trialbook.plan.spec import KeyPath

from .column import Mask
from .derive import select
from .expression.evaluate import check_calls
from .expression.syntax import ExpressionError, Node, parse
from .joins import Tables
from .journal import Journal, ReportedError
from .table import Memo


def parsed(text: str, key: KeyPath, origin: Origin, journal: Journal) -> Node | None:
    try:
        tree = parse(text)
        check_calls(tree)
    except ExpressionError as error:
        journal.error(origin.problem(key, error.message, error.fix))
        return None
    return tree


class Selector:
    def __init__(self, tables: Tables, trees: dict[str, Node | None], inherited: Collection[str | None]) -> None:
        self.tables, self.trees, self.inherited = tables, trees, inherited
        self.memo = Memo()

    def rows(self, table: str, text: str, key: KeyPath) -> Mask:
        """Raises `ReportedError`."""
        if text not in self.trees:
            self.trees[text] = parsed(text, key, self.tables.origin, self.tables.journal)
        tree = self.trees[text]
        if tree is None:
            raise ReportedError
        return self.memo.get((table, text), lambda: select(self.tables, table, tree, key, text in self.inherited))

    def checked(self, table: str, text: str) -> Mask:
        """For after loading, when only the columns that the plan uses are still held."""
        if (known := self.memo.known.get((table, text))) is not None:
            rows: Mask = known
            return rows
        tables = self.tables
        self.memo.known.pop((table, text), None)
        try:
            tree = self.trees[text] = parsed(text, (), tables.origin, tables.journal)
            used = {name for own in tables.own.values() for name in own.used()}
            if unused := [name for name in (tree.names() if tree else ()) if fold(name) not in used]:
                message = f"'{unused[0]}' is not a column that the plan uses."
                raise InputError(Problem(message, fix="list it under variables in the params."))
            return self.rows(table, text, ())
        except ReportedError:
            errors = [problem for problem in tables.journal.problems if problem.severity == "error"]
            tables.journal.problems.clear()
            raise InputError(*errors or [Problem(f"'{text}' cannot be used on the {table}.")]) from None
