"""Writers that give the same bytes on every run, so that rewriting the data changes nothing in git."""

from __future__ import annotations

from collections.abc import Mapping
from datetime import datetime
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyreadstat

NOTICE = "Synthetic data: no real pupils or schools"
STAMP = datetime(2020, 1, 1)
_SAV_STAMP = slice(92, 109)  # the creation date and time in an SPSS header

Labels = Mapping[str, dict[int, str]]


def csv(table: pd.DataFrame, path: Path) -> None:
    # "z" drops the sign of a zero, which differs between versions of NumPy.
    table.to_csv(path, index=False, float_format="{:z.10g}".format, lineterminator="\n", encoding="utf-8")


def excel(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    with pd.ExcelWriter(path, engine="xlsxwriter") as writer:
        writer.book.set_properties({"title": NOTICE, "created": STAMP})
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=False)


def stata(table: pd.DataFrame, path: Path, labels: Labels) -> None:
    compact = table.astype(dict.fromkeys(table.select_dtypes("number"), "float32"))
    compact.to_stata(path, write_index=False, time_stamp=STAMP, data_label=NOTICE, value_labels=labels, version=114)


def parquet(table: pd.DataFrame, path: Path) -> None:
    """For item responses, which are whole numbers."""
    compact = table.astype(dict.fromkeys(table.select_dtypes("number"), "Int8"))
    arrow = pa.Table.from_pandas(compact, preserve_index=False).replace_schema_metadata({"notice": NOTICE})
    pq.write_table(arrow, path, compression="zstd")


def spss(table: pd.DataFrame, path: Path, labels: Labels, titles: dict[str, str]) -> None:
    pyreadstat.write_sav(
        table, path, file_label=NOTICE, column_labels=titles, variable_value_labels=dict(labels), row_compress=True
    )
    content = bytearray(path.read_bytes())
    content[_SAV_STAMP] = b"01 Jan 2000:00:00"
    path.write_bytes(content)
