"""Stacks sheets that hold the same columns, such as one for each school."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from trialbook.data.text import quoted
from trialbook.errors import some
from trialbook.plan.names import fold

from .raw import LINES_IN_A_SHEET, RawColumn, RawTable

SHEET = "sheet"  # the column that holds each row's sheet's name


def stacked(sheets: Mapping[str, RawTable]) -> RawTable:
    """Columns are matched by name, whatever their order."""
    tables = list(sheets.values())
    request = tables[0].request
    sizes = [len(table.lines) for table in tables]
    request.check_size(sum(sizes), 0)
    spelt = {fold(header): header for table in reversed(tables) for header in table.headers if header}
    names = list(dict.fromkeys(fold(header) for table in tables for header in table.headers if header))
    columns = {i: _stacked_column(sheets, spelt[name]) for i, name in enumerate(names) if request.wants(name)}
    _refuse_a_sheet_of_everyone(sheets, list(columns.values()))
    headers = [spelt[name] for name in names]
    if SHEET not in names:
        columns[len(headers)] = RawColumn(pa.array(np.repeat(list(sheets), sizes).tolist(), pa.string()))
        headers.append(SHEET)
    notes: Counter[str] = Counter()
    head = []
    for table in tables:
        notes.update(dict(table.notes))
        at = {fold(header): i for i, header in enumerate(table.headers)}
        head += [[cells[at[name]] if name in at else "" for name in names] for cells in table.head[:100]]
    return replace(
        tables[0],
        headers=tuple(headers),
        columns=columns,
        lines=np.concatenate([table.lines + i * LINES_IN_A_SHEET for i, table in enumerate(tables)]),
        sheets=tuple(sheets),
        read_as=f"workbook, {len(tables)} sheets stacked",
        head=head,
        notes=tuple(notes.items()),
        warnings=tuple(
            replace(warning, detail=f"Sheet {quoted(name)}: {warning.detail}")
            for name, table in sheets.items()
            for warning in table.warnings
        ),
    )


def _stacked_column(sheets: Mapping[str, RawTable], header: str) -> RawColumn:
    parts, lacking, doubts = [], [], []
    for name, table in sheets.items():
        found = [column for i, column in table.columns.items() if fold(table.headers[i]) == fold(header)]
        if len(found) != 1:
            lacking.append(name)
            found = [RawColumn(pa.nulls(len(table.lines), pa.string()))]
        parts.append(found[0])
        if found[0].doubt:
            doubts.append(replace(found[0].doubt, detail=f"See the sheet {quoted(name)}."))
    column = RawColumn(
        pa.chunked_array([pa.chunked_array(part.text).combine_chunks() for part in parts], pa.string()),
        percent=np.concatenate([part.shown_as_percent() for part in parts]),
        exact_below=min(part.exact_below for part in parts),
        doubt=doubts[0] if doubts else None,
    )
    if not lacking:
        return column
    request = next(iter(sheets.values())).request
    message = f"the column '{header}' is absent, or named twice, on these sheets: {some(map(quoted, lacking))}."
    fix = f"head it alike on every sheet, or list the sheets to read under {request.key}.sheet."
    return replace(column, fault=request.refuse(message, fix).problems[0])


def _refuse_a_sheet_of_everyone(sheets: Mapping[str, RawTable], columns: Sequence[RawColumn]) -> None:
    """A sheet that gathers the rows of the others would count every pupil twice."""
    sizes = [len(table.lines) for table in sheets.values()]
    largest = int(np.argmax(sizes))
    if 2 * sizes[largest] != sum(sizes) or sizes[largest] < 10:
        return
    rows = list(zip(*(column.text.to_pylist() for column in columns if not column.fault), strict=True))
    start, end = sum(sizes[:largest]), sum(sizes[: largest + 1])
    if rows and Counter(rows[start:end]) == Counter(rows[:start] + rows[end:]):
        name, table = list(sheets.items())[largest]
        message = f"the sheet {quoted(name)} repeats the rows of the others."
        raise table.request.refuse(message, f"set {table.request.key}.sheet to that one alone.")
