"""CSV files in which nothing is a formula."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

# A spreadsheet set to another delimiter also starts a cell after a semicolon or a tab.
_FORMULA = re.compile(r"(^|[;\t\r\n])(?=[ \"]*[=+\-@＝＋－＠'])")
_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?(e[+-][0-9]+)?")


def as_text(text: str) -> str:
    """Text as a CSV file holds it: an apostrophe goes before whatever a spreadsheet would run. No two become one."""
    return text if _NUMBER.fullmatch(text) else _FORMULA.sub(r"\1'", text)


def write_rows(path: Path, rows: Iterable[Sequence[str]], *, for_excel: bool) -> None:
    """Excel reads a CSV as UTF-8 only after a byte order mark, which R would take for part of the first name."""
    with path.open("w", encoding="utf-8-sig" if for_excel else "utf-8", errors="replace", newline="") as file:
        csv.writer(file).writerows(rows)
