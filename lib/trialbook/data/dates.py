"""Dates as people write them. The order of day and month is never guessed."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from .column import Mask
from .text import as_number

Dates = NDArray[np.datetime64]

_MONTHS = "january february march april may june july august september october november december"
_MONTH = {name[:n]: i for i, name in enumerate(_MONTHS.split(), 1) for n in (3, 9)} | {"sept": 9}
_TIME = r"(?:[T ]\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)? ?(?:[AaPp][Mm]|Z|[+-]\d\d:?\d\d)?)?"
_YEAR_FIRST = rf"(\d{{4}})[-/.](\d\d?)[-/.](\d\d?){_TIME}"
_YEAR_LAST = rf"(\d\d?)[-/.](\d\d?)[-/.](\d{{4}}|\d\d){_TIME}"
_DAY_NAME = rf"(\d\d?)(?:st|nd|rd|th)?[-/ ]?([A-Za-z]{{3,9}})\.?,?[-/ ]?(\d{{4}}|\d\d){_TIME}"
_NAME_DAY = rf"([A-Za-z]{{3,9}})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{{4}}){_TIME}"
DATE_LIKE = f"^(?:{_YEAR_FIRST}|{_YEAR_LAST}|{_DAY_NAME}|{_NAME_DAY})$"


@dataclass(frozen=True)
class DateReading:
    values: Dates  # NaT where the text is not a date
    order: str | None  # "day_first" or "month_first", where it mattered
    ambiguous: Mask
    short_years: bool


def read_dates(texts: Sequence[str], stated: str | None) -> DateReading:
    """Read a column's distinct texts. One that is a date in only one order settles the order of the others."""
    day, month = (
        np.array([_date(text, order, stated) for text in texts], dtype="datetime64[D]")
        for order in ("day_first", "month_first")
    )
    only_day, only_month = np.isnat(month) & ~np.isnat(day), np.isnat(day) & ~np.isnat(month)
    differ = (day != month) & ~(np.isnat(day) & np.isnat(month))
    short = [m for text in texts if (m := re.fullmatch(_YEAR_LAST, text) or re.fullmatch(_DAY_NAME, text))]
    short = [m for m in short if len(m[3]) == 2]
    unsettled = np.zeros(len(texts), dtype=bool)
    if stated in ("day_first", "month_first"):
        order = stated
    else:
        order = "month_first" if only_month.sum() > only_day.sum() else "day_first"
        # 14/03/12 could also start with its year.
        if not (only_day | only_month).any() or any(m[2].isdecimal() for m in short):
            unsettled = differ
    return DateReading(day if order == "day_first" else month, order if differ.any() else None, unsettled, bool(short))


def _date(text: str, order: str, stated: str | None) -> date | None:
    if found := re.fullmatch(_YEAR_FIRST, text) or re.fullmatch(r"((?:19|20)\d\d)(\d\d)(\d\d)", text):
        year, month, day = found.groups()
    elif found := re.fullmatch(_YEAR_LAST, text):
        day, month, year = found.groups() if order == "day_first" else found.group(2, 1, 3)
    elif found := re.fullmatch(_DAY_NAME, text):
        day, month, year = found.groups()
    elif found := re.fullmatch(_NAME_DAY, text):
        month, day, year = found.groups()
    elif stated == "excel" and 61 <= (serial := as_number(text) or 0) < 100_000:
        return date(1899, 12, 30) + timedelta(int(serial))
    else:
        return None
    full_year = int(year)
    if len(year) == 2:
        full_year += 2000 if full_year < 50 else 1900
    try:
        return date(full_year, _MONTH.get(month.lower()) or int(month), int(day))
    except ValueError:
        return None
