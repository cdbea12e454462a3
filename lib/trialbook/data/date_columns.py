"""A column read as dates."""

from __future__ import annotations

import re

import numpy as np
import pyarrow as pa

from . import missing_codes
from .calendars import as_dates
from .cells import Cells
from .column import Column, Mask, spread
from .dates import read_dates
from .needs import Need
from .text import as_number

_STORED = r"^\d{4}-\d\d-\d\d$"  # as a workbook's date cell is read
_TYPED = r"^\d\d?[-/.]\d\d?[-/.](\d{4}|\d\d)$"


def as_date_column(cells: Cells, need: Need) -> Column:
    missing_codes.apply_markers(cells, cells.words(missing_codes.MARKER))
    if need.roles & {"any", "number", "binary"}:
        fix = "derive a number from it, such as age_months(born, tested), and use that."
        raise cells.refuse(np.ones(len(cells.texts), bool), "a date cannot be a covariate, outcome or subgroup.", fix)
    stated = cells.file.request.source.dates
    if calendar := cells.raw.calendar or ("days" if stated == "stata" else None):
        _count_from_the_start(cells, calendar)
    _undo_half_conversion(cells, need)
    reading = read_dates(cells.listed(), stated)
    if (other := np.isnat(reading.values)).any():
        order = f" with the {reading.order.replace('_', ' ')}" if reading.order else ""
        raise cells.refuse(other, f"these are not dates{order}.", _fix(cells, need, other))
    if reading.ambiguous.any():
        fix = f"set {cells.key}.dates to day_first or month_first."
        raise cells.refuse(reading.ambiguous, "the day could come first or second in these dates.", fix)
    everything = np.ones(len(cells.texts), dtype=bool)
    if reading.order:
        cells.note(f"read dates with the {reading.order.replace('_', ' ')}", everything)
    if reading.short_years:
        cells.warn(everything, "two-digit years were read as 1950 to 2049.", "export the dates with four-digit years.")
    return Column(spread(reading.values, cells.codes, np.datetime64("NaT", "D")))


def _respell(cells: Cells, which: Mask, spellings: list[str]) -> None:
    texts = np.array(cells.listed(), dtype=object)
    texts[which] = spellings
    cells.respell(pa.array(texts, pa.string()))


def _count_from_the_start(cells: Cells, calendar: str) -> None:
    counts = cells.plain()
    which = np.abs(counts) < (1e6 if calendar == "days" else 1e14)  # 20240901 is a date as it is written
    if which.any():
        cells.note(f"read {calendar} as dates", which)
        _respell(cells, which, [str(day) for day in as_dates(counts[which], calendar)])


def _undo_half_conversion(cells: Cells, need: Need) -> None:
    """A spreadsheet that expects the month first stores 05/03/2015 as 3 May, and leaves 25/03/2015 as text.

    So every stored date has a day of 12 or less, and every date left as text has one above 12.
    """
    stored, typed = cells.words(_STORED), cells.words(_TYPED)
    if not stored.any() or not typed.any() or need.variable.as_stored:
        return
    dates = [text.split("-") for text in cells.listed(stored)]
    could_be_swapped = all(int(day) <= 12 for _, _, day in dates) and any(month != day for _, month, day in dates)
    could_not_convert = all(max(map(int, re.split(r"\D", text)[:2])) > 12 for text in cells.listed(typed))
    if not (could_be_swapped and could_not_convert):
        return
    if cells.file.request.source.dates != "half_converted":
        message = (
            "these are stored as dates and have no day after the 12th, while the rest are text and have none before "
            "the 13th. A spreadsheet has probably swapped their days and months."
        )
        fix = (
            f"check one against its source. If they are swapped, set {cells.key}.dates to half_converted; "
            f"if not, set variables.{need.name}.as_stored to true."
        )
        raise cells.refuse(stored, message, fix)
    cells.note("swapped back the days and months that a spreadsheet had converted", stored)
    _respell(cells, stored, [f"{year}-{day}-{month}" for year, month, day in dates])


def _fix(cells: Cells, need: Need, other: Mask) -> str:
    fix = f"correct them, or list those that mean missing in variables.{need.name}.missing."
    numbers = [as_number(text) or 0.0 for text in cells.listed(other)]
    if not all(1_000 <= number < 100_000 and not 1_900 <= number <= 2_100 for number in numbers):
        return fix
    # The two are 60 years apart, so show what each would give.
    in_excel, in_stata = read_dates([str(numbers[0])], "excel").values[0], as_dates(np.array(numbers[:1]), "days")[0]
    return (
        f"if the first is {in_excel}, set {cells.key}.dates to excel; if it is {in_stata}, as Stata and SAS count, "
        f"set it to stata. Otherwise {fix}"
    )
