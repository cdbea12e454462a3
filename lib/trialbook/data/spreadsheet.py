"""What a spreadsheet did to a column: cells stored unlike the rest, digits lost, and formulas that gave no result."""

from __future__ import annotations

import re

import numpy as np

from .cells import Cells
from .column import Mask, spread
from .needs import Need
from .numbers import matches
from .text import UNCALCULATED, number_text

_MONTH = "(?i:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
TIME = r"^((\d+ days?, )?\d+:\d\d:\d\d(\.\d+)?|-\d+ days?, .*)$"
# As a workbook's cell is read, and as Excel writes it to CSV.
_CONVERTED = rf"^(\d{{4}}-\d\d-\d\d|\d\d?/\d\d?/\d{{4}}|\d\d?-{_MONTH}(-\d\d)?|{_MONTH}-\d\d)$|{TIME}"
_FIGURES = r"^[<>]?\d+([-/:.,]\d+)?\+?$"
_ERROR = r"^#(DIV/0!|REF!|VALUE!|NAME\?|NUM!|SPILL!|CALC!|ERROR!?)$"
_AS_TYPED = "retype them in a column formatted as text, or export the file again from where it came."


def refuse_uncalculated(cells: Cells) -> None:
    if (stale := cells.words(f"^{UNCALCULATED}$")).any():
        fix = "open the workbook, recalculate it in full (Ctrl+Alt+F9 in Excel), paste the column as values, and save."
        raise cells.refuse(stale, "it has formulas with no stored result.", fix)


def refuse_errors(cells: Cells) -> None:
    if (errors := cells.words(_ERROR)).any():
        fix = f"correct the formulas; or, if these have no value, list the error under variables.{cells.name}.missing."
        raise cells.refuse(errors, "it has a spreadsheet's errors among its values.", fix)


def refuse_converted(cells: Cells, need: Need) -> None:
    """A spreadsheet makes a date of 3/4 or 5-10, and a time of 8:10, and leaves 13/20 or 13-15 as it is."""
    converted = cells.words(_CONVERTED)
    if converted.any() and not need.variable.as_stored and matches(cells.texts.filter(~converted), _FIGURES).any():
        message = "these are dates or times, unlike the rest of the column: a spreadsheet may have converted them."
        raise cells.refuse(converted, message, _AS_TYPED)


def align_percentages(cells: Cells, need: Need) -> None:
    """A cell typed as 68% holds 0.68. Among cells that hold 68, it is read as it is shown."""
    if cells.raw.percent is None or not cells.raw.percent.any() or need.variable.as_stored:
        return
    reading = cells.numbers()
    values = spread(reading.values, cells.codes, np.nan)
    formatted = cells.raw.percent & ~np.isnan(values)
    others = ~formatted & ~np.isnan(values)
    signed = cells.rows(cells.words("%$"))
    others_are_shares = not signed.any() and bool((np.abs(values[others]) <= 1).all())
    shares = formatted & (np.abs(values) <= 1)
    if others_are_shares or not (values[shares] != 0).any():
        return
    # 68 that was formatted afterwards shows as 6800%. Beyond 100, nothing says which cells are on which scale.
    if (formatted & ~shares).any() or (np.abs(values[others & ~signed]) > 100).any():
        message = "these are formatted as percentages, unlike other cells, and the two may be on different scales."
        fix = f"enter them all in one way; or, if they are right, set variables.{need.name}.as_stored to true."
        raise cells.refuse(cells.held_in(formatted), message, fix)
    shown = [number_text(round(100 * value, 10)).replace(".", reading.mark) for value in values[formatted]]
    message = "some cells are formatted as percentages and the rest are not. All were read as shown, so 68% is 68."
    cells.warn(
        cells.held_in(formatted), message, "check that the others are percentages too, and enter all in one way."
    )
    cells.journal.note(cells.table, cells.name, "read percent-formatted cells as they are shown", int(formatted.sum()))
    cells.rewrite(formatted, shown)


def check_digits(cells: Cells, need: Need) -> None:
    """Ids that were stored as numbers, and were too long for it, may no longer tell rows or groups apart."""
    sizes = np.abs(np.nan_to_num(cells.plain()))
    rounded = sizes >= cells.raw.exact_below
    if not rounded.any():
        rounded = _end_in_zeros(cells, sizes >= 1e15)
    if not rounded.any() or need.variable.as_stored:
        return
    message = "these ids were stored as numbers too long to be held exactly, so their last digits are lost."
    fix = (
        "export the file again from where it came, with this column as text. "
        f"If every id is still its own, set variables.{need.name}.as_stored to true."
    )
    if need.roles <= {"id", "input"} and not need.joins:  # any two that became the same are found as repeats
        cells.warn(rounded, message, fix)
    else:
        raise cells.refuse(rounded, message, fix)


def _end_in_zeros(cells: Cells, long: Mask) -> Mask:
    """A spreadsheet keeps 15 digits, and writes zeros for the rest."""
    rounded = [re.fullmatch(r"\d{15}0+", text) for text in cells.listed(long)]
    if len(rounded) > 2 and all(rounded):
        return long
    return np.zeros(len(long), dtype=bool)
