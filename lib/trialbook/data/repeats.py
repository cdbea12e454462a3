"""Notices a pupil file in which a pupil has several rows, such as one for each test."""

from __future__ import annotations

import numpy as np

from trialbook.errors import Problem
from trialbook.plan.names import fold

from . import names
from .cells import Cells
from .column import Mask, Rows, combined, duplicated
from .joins import Tables
from .journal import Journal
from .missing_codes import MARKER
from .table import Table


def warn_of_repeated_pupils(tables: Tables, randomised: Mask) -> None:
    table = tables.table("pupils")
    stated = set(map(fold, table.raw.request.source.row_id))
    stored = {}
    for position, column in table.raw.columns.items():
        name = table.raw.headers[position]
        if column.fault or stated == {fold(name)}:  # an id that stands alone is known to be unique
            continue
        if fold(name) in stated or names.names_an_id(name) or names.names_a_time(name):
            stored[name] = _codes(table, position)[randomised]
    allocation = [tables.column("pupils", name).coded()[0][randomised] for name in (tables.cluster, tables.arm) if name]
    times = list(filter(names.names_a_time, stored))

    for name, ids in stored.items():
        need = tables.needs.get(fold(name))
        is_something_else = name in times or names.names_groups(name) or fold(name) == tables.cluster
        if is_something_else or (need and need.variable.as_stored):
            continue
        pupils = combined([ids, *allocation])
        repeated = duplicated(pupils)
        if not repeated.any():
            continue
        time = next((other for other in times if _tells_apart(pupils, stored[other])), None)
        has_a_row_each_time = time is not None and repeated.mean() > 0.5
        # An id also repeats where each school or class numbers its own pupils, but then it is found in several.
        stays_put = _count(pupils) == _count(ids[pupils >= 0])
        is_expected = fold(name) in stated and repeated.mean() <= 0.5  # such as a few who are in both cohorts
        if names.names_a_pupil(name):
            is_in_doubt = has_a_row_each_time or (stays_put and not is_expected)
        else:
            is_in_doubt = has_a_row_each_time and stays_put
        if is_in_doubt:
            rows = np.zeros(table.rows, dtype=bool)
            rows[randomised] = pupils == pupils[repeated][0]
            tables.journal.warn(_problem(table, name, time, rows))
            return


def _codes(table: Table, position: int) -> Rows:
    """Each row's value as it is written, since the params may not ask for this column to be understood."""
    cells = Cells(table.raw.columns[position], table.raw, table.name, table.raw.headers[position], Journal())
    cells.drop(cells.words(MARKER))
    return cells.codes


def _count(codes: Rows) -> int:
    return len(np.unique(codes[codes >= 0]))


def _tells_apart(ids: Rows, times: Rows) -> bool:
    return bool((times >= 0).any()) and not duplicated(combined([ids, times])).any()


def _problem(table: Table, name: str, time: str | None, rows: Mask) -> Problem:
    key = table.raw.request.key
    message = "a pupil seems to have several rows, and each row is analysed as another pupil."
    fix = (
        f"if there is a row for each time, set {key}.long to {time or 'the column of times'} and {key}.id to {name}. "
        f"If a row is a duplicate, delete it. If they are different pupils, set variables.{name}.as_stored to true."
    )
    return Problem(message, table.file, None, name, fix, f"Such as {table.raw.place(rows)}.")
