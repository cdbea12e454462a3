"""Spreads a file with a row for each pupil and time into one with a row for each pupil."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from trialbook.data.column import Mask, Rows, combined, duplicated, spread
from trialbook.data.missing_codes import is_marker
from trialbook.data.text import in_order, loose
from trialbook.errors import InputError, Problem, some, suggestion
from trialbook.limits import MAX_TIMES
from trialbook.plan.names import fold, tidy

from .raw import RawColumn, RawTable


def widened(table: RawTable) -> RawTable:
    """`score` becomes `score_2023` and `score_2024`. It keeps its own name too, if it is the same at every time."""
    request = table.request
    source = request.source
    assert source.long is not None
    if not source.row_keys:
        fix = f"set {request.key}.id to the column that says whose row it is."
        raise request.refuse(f"{request.key}.long needs an id, to gather each pupil's rows.", fix)
    keys = [_position(table, name) for name in source.row_keys]
    clock = _position(table, source.long)
    owners = pd.factorize(combined([_key_codes(table, key)[0] for key in keys]))[0]
    times, names = _times(table, clock)
    row_at = np.full((len(names), owners.max() + 1), -1, dtype=np.intp)
    row_at[times, owners] = np.arange(len(owners))
    if (twice := duplicated(combined([owners, times]))).any():
        message = f"an id has more than one row for the same '{source.long}'."
        fix = f"keep one row for each, or list under {request.key}.id every column that it takes to identify a pupil."
        raise InputError(_problem(table, keys[0], twice, message, fix))

    first = np.unique(owners, return_index=True)[1]
    headers: list[str] = []
    columns: dict[int, RawColumn] = {}
    for position, header in enumerate(table.headers):
        if not header or position == clock:
            continue
        column = table.columns.get(position)
        if column is not None:
            columns[len(headers)] = _lasting(table, position, owners, first, [names[0][0], names[-1][0]])
        headers.append(header)
        if position in keys:
            continue
        for rows, spellings in zip(row_at, names, strict=True):
            asked = [time for time in spellings if request.wants(f"{header}_{time}")]
            for time in asked or spellings[:1]:
                if column is not None and asked:
                    title = column.title and f"{column.title} ({spellings[0]})"
                    lines = spread(table.lines, rows, 0)
                    columns[len(headers)] = replace(column.take(rows), lines=lines, title=title)
                headers.append(f"{header}_{time}")
    request.check_size(0, len(headers))
    notes = (*table.notes, (f"spread the rows for each '{source.long}' into columns", len(owners)))
    return replace(table, headers=tuple(headers), columns=columns, lines=table.lines[first], notes=notes)


def _problem(table: RawTable, position: int, rows: Mask, message: str, fix: str) -> Problem:
    return Problem(message, table.request.source.path, None, table.headers[position], fix, f"See {table.place(rows)}.")


def _position(table: RawTable, name: str) -> int:
    found = [i for i, header in enumerate(table.headers) if fold(header) == fold(name)]
    if len(found) > 1:
        raise table.request.refuse(f"more than one column is called '{name}'.", "rename all but one.")
    if not found:
        fix = suggestion(name, table.headers, f"its columns are: {some(filter(None, table.headers), 30)}.")
        raise table.request.refuse(f"there is no column '{name}'.", fix)
    return found[0]


def _distinct(column: RawColumn) -> tuple[Rows, list[str]]:
    encoded = pa.chunked_array(column.text).combine_chunks().fill_null("").dictionary_encode()
    return encoded.indices.to_numpy().astype(np.intp), [tidy(text) for text in encoded.dictionary.to_pylist()]


def _key_codes(table: RawTable, position: int) -> tuple[Rows, list[str]]:
    codes, texts = _distinct(table.columns[position])
    if (blank := np.array([not text or is_marker(text) for text in texts])[codes]).any():
        message = "it is blank, so the row cannot be placed."
        raise InputError(_problem(table, position, blank, message, "fill it in, or delete the row."))
    tidied, distinct = pd.factorize(np.array(texts, dtype=object))
    return tidied[codes], distinct.tolist()


def _times(table: RawTable, position: int) -> tuple[Rows, list[list[str]]]:
    """Each row's time, and each time's names: its value, and any label that the file gives it."""
    codes, texts = _key_codes(table, position)
    spelt: dict[str, str] = {}
    for text in texts:
        spelt.setdefault(loose(text), text.removesuffix(".0"))
    if len(spelt) > MAX_TIMES:
        message = f"'{table.headers[position]}' has {len(spelt):,} values, which is too many to be times."
        raise table.request.refuse(message, f"check {table.request.key}.long.")
    ordered = in_order(spelt.values())
    times = np.array([ordered.index(spelt[loose(text)]) for text in texts])[codes]
    labels = table.columns[position].labels
    return times, [list(dict.fromkeys([time, labels.get(time, time)])) for time in ordered]


def _lasting(table: RawTable, position: int, owners: Rows, first: Rows, times: Sequence[str]) -> RawColumn:
    """A column's one value for each pupil. If it has more than one, any use of it is an error."""
    column, header = table.columns[position], table.headers[position]
    codes, texts = _distinct(column)
    gaps = {"", *map(loose, (*column.missing, *table.request.source.missing))}
    values = pd.factorize(np.array([loose(text) for text in texts], dtype=object))[0][codes]
    is_value = np.array([loose(text) not in gaps and not is_marker(text) for text in texts])[codes]
    is_filled = np.array([bool(text) for text in texts])[codes]
    chosen = first.copy()
    for rows in (np.flatnonzero(is_filled), np.flatnonzero(is_value)):  # a value before a code, and a code before a gap
        chosen[owners[rows[::-1]]] = rows[::-1]
    result = replace(column.take(chosen), lines=table.lines[chosen])
    if (changes := is_value & (values != values[chosen[owners]])).any():
        message = f"it changes from one '{table.request.source.long}' to another, so a pupil has no one value."
        fix = f"say which is meant, such as {' or '.join(f'{header}_{time}' for time in times)}."
        return replace(result, fault=_problem(table, position, changes, message, fix))
    return result
