"""Chooses a reader by a file's content, and reads the formats that store their own types."""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from trialbook.data.calendars import calendar_of
from trialbook.data.text import as_number
from trialbook.errors import InputError, suggestion
from trialbook.limits import MAX_BYTES
from trialbook.plan.names import tidy

from .delimited import read_delimited
from .long import widened
from .raw import EXACT_IN_SINGLE, RawColumn, RawTable, Request, as_typed, cell_text, from_values
from .workbook import OLD_EXCEL, read_workbook


def read_file(path: Path, request: Request) -> tuple[RawTable, str]:
    """The table, and the file's SHA-256."""
    try:
        if not path.is_file():
            raise _absent(path, request)
        if path.stat().st_size > MAX_BYTES:
            fix = "keep only the trial's rows and columns."
            raise request.refuse(f"a data file may be at most {MAX_BYTES // 2**30} GB.", fix)
        with path.open("rb") as file:
            kind, reader = _reader(file.read(32), path.suffix.lower())
        table = reader(path, request) if kind == "text" else _guarded(reader, kind, path, request)
        with path.open("rb") as file:
            return _finished(table), hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        fix = "close it in any other program, and check that you may read it."
        raise request.refuse(f"cannot read the file: {error.strerror or error}.", fix) from None


def read_frame(frame: pd.DataFrame, request: Request) -> tuple[RawTable, str]:
    """The table, and a SHA-256 of its names and values."""
    frame = _with_index(frame)
    digest = hashlib.sha256(repr([str(name) for name in frame.columns]).encode())
    for _, values in frame.items():
        plain = values.map(cell_text) if values.dtype == object else values
        digest.update(pd.util.hash_pandas_object(plain, index=False).to_numpy().tobytes())
    return _finished(_tabulated(frame, list(frame.columns), request, "DataFrame")), digest.hexdigest()


def _finished(table: RawTable) -> RawTable:
    if not len(table.lines):
        raise table.request.refuse("the table has no rows below its header.", "export it again.")
    return widened(table) if table.request.source.long else table


def _absent(path: Path, request: Request) -> InputError:
    beside = [other.name for other in path.parent.iterdir() if other.is_file()] if path.parent.is_dir() else []
    fix = suggestion(path.name, beside, f"correct {request.key}; paths are relative to the params file.")
    return request.refuse("this is a folder." if path.is_dir() else "there is no such file.", fix)


def _reader(start: bytes, suffix: str) -> tuple[str, Callable[[Path, Request], RawTable]]:
    if start.startswith((b"PK\x03\x04", OLD_EXCEL)):
        return "Excel", read_workbook
    if start.startswith(b"PAR1") and (suffix == ".parquet" or start[4:5] == b"\x15"):
        return "Parquet", _read_parquet
    for kind, function, fits in (
        ("SPSS", "read_sav", start.startswith((b"$FL2", b"$FL3")) or suffix in (".sav", ".zsav")),
        ("Stata", "read_dta", start.startswith(b"<stata_dta>") or suffix == ".dta"),
        ("SAS", "read_sas7bdat", suffix == ".sas7bdat"),
        ("SAS transport", "read_xport", start.startswith(b"HEADER RECORD*******LIB")),
    ):
        if fits:
            return kind, partial(_read_statistical, kind, function)
    return "text", read_delimited


def _guarded(reader: Callable[[Path, Request], RawTable], kind: str, path: Path, request: Request) -> RawTable:
    try:
        return reader(path, request)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each library has its own exceptions for a damaged file
        fix = f"if it is damaged or has a password, save it again; if its text is garbled, set {request.key}.encoding."
        raise request.refuse(f"cannot read this as {kind} data: {str(error).rstrip('.')}.", fix) from None


def _with_index(frame: pd.DataFrame) -> pd.DataFrame:
    named = [name for name in frame.index.names if name is not None and name not in frame.columns]
    return frame.reset_index(named) if named else frame


def _tabulated(frame: pd.DataFrame, names: list[Any], request: Request, read_as: str) -> RawTable:
    """`names` is every column in the file. `frame` holds at least the wanted ones, in the same order."""
    request.check_size(len(frame), len(names))
    headers = tuple(tidy(str(name)) for name in names)
    positions = [i for i, name in enumerate(headers) if request.wants(name)]
    held = [values for name, values in frame.items() if request.wants(str(name))]
    columns = {i: from_values(values) for i, values in zip(positions, held, strict=True)}
    return RawTable(request, headers, columns, np.arange(1, len(frame) + 1), read_as)


def _read_parquet(path: Path, request: Request) -> RawTable:
    from pyarrow import parquet

    with path.open("rb") as handle:
        file = parquet.ParquetFile(handle)
        names = file.schema_arrow.names
        request.check_size(file.metadata.num_rows, len(names))
        table = file.read(columns=[name for name in names if request.wants(name)] or names[:1])
    # Whole numbers with gaps would otherwise pass through floats, which spoils long ids.
    frame = table.to_pandas(ignore_metadata=True, types_mapper={pa.int64(): pd.Int64Dtype()}.get)
    return _tabulated(frame, names, request, "Parquet")


def _read_statistical(kind: str, function: str, path: Path, request: Request) -> RawTable:
    import pyreadstat

    read = partial(getattr(pyreadstat, function), str(path), encoding=request.source.encoding)
    about = read(metadataonly=True)[1]
    names = about.column_names
    request.check_size(about.number_rows or 0, len(names))
    options: dict[str, Any] = {} if function == "read_xport" else {"user_missing": True}
    catalogue = path.with_suffix(".sas7bcat")
    frame, about = read(usecols=[name for name in names if request.wants(name)] or names[:1], **options)
    labels = about.variable_value_labels
    if function == "read_sas7bdat" and catalogue.is_file():
        formats = pyreadstat.read_sas7bcat(str(catalogue), encoding=request.source.encoding)[1].value_labels
        labels = {name: formats.get(form, {}) for name, form in about.variable_to_label.items()}

    for name in frame.columns:
        if about.readstat_variable_types.get(name) == "float":
            frame[name] = _from_single(frame[name])
    table = _tabulated(frame, names, request, f"{kind} file")
    for i, column in table.columns.items():
        name = names[i]
        lettered = about.missing_user_values.get(name, ())
        table.columns[i] = _described(column, frame[name], lettered, about.missing_ranges.get(name, ()))
        numeric = about.readstat_variable_types.get(name) != "string"
        texts = {
            _lettered(code) if numeric else tidy(code): tidy(label) for code, label in labels.get(name, {}).items()
        }
        title = tidy(about.column_names_to_labels.get(name) or "") or None
        column = replace(table.columns[i], labels={k: v for k, v in texts.items() if v}, title=title)
        if about.readstat_variable_types.get(name) == "float":
            column = replace(column, exact_below=EXACT_IN_SINGLE)
        if numeric:
            column = replace(column, calendar=calendar_of(kind, about.original_variable_types.get(name) or ""))
        table.columns[i] = column
    return table


def _from_single(values: pd.Series[Any]) -> pd.Series[Any]:
    """Stata's default type. The column may also hold lettered codes, or dates."""
    if values.dtype.kind == "f":
        return pd.Series(as_typed(values.to_numpy()))
    is_number = np.array([isinstance(value, float) for value in values], dtype=bool)
    cells = values.to_numpy(dtype=object, copy=True)
    cells[is_number] = as_typed(cells[is_number].astype(float))
    return pd.Series(cells, dtype=object)


def _lettered(value: Any) -> str:
    """Stata's .a and SAS's .A arrive as bare letters."""
    return f".{value}" if isinstance(value, str) and as_number(value) is None else cell_text(value)


def _described(column: RawColumn, values: pd.Series[Any], lettered: Any, ranges: Any) -> RawColumn:
    """The column with the missing codes that its file declares."""
    if lettered:
        column = replace(from_values(values.map(_lettered).astype(object)), native=True)
    codes = set(map(_lettered, lettered))
    for value in values.dropna().unique() if ranges else ():
        comparable = [r for r in ranges if isinstance(value, str if isinstance(r["lo"], str) else float)]
        if any(r["lo"] <= value <= r["hi"] for r in comparable):
            codes.add(tidy(cell_text(value)))
    return replace(column, missing=frozenset(codes))
