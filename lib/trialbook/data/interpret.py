"""Decides whether a column holds numbers, categories or dates, and refuses what could be read two ways."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trialbook.plan.names import fold

from . import missing_codes
from .cells import Cells
from .column import Column, Floats, Mask, categories, spread
from .dates import DATE_LIKE, read_dates
from .journal import DECIMAL_COMMAS
from .needs import Need
from .numbers import Reading, matches
from .spellings import check_encoding, respelt
from .text import all_yes_no, as_number, as_truth, loose, number_text

_INFINITE = r"^(?i:[+-]?(inf|infinity|∞))$"
_YES_NO = r"^(?i:yes|y|true|t|no|n|false|f|[01](\.0+)?)$"
_NEARLY_NUMBER = r"^[<>~(£$]? ?[+-]?\d+([.,]\d+)*( ?[^\d ]+|[/:]\d+)?$"


def interpret(cells: Cells, need: Need, derived: bool = False) -> Column:
    """Raises `ReportedError` if the column cannot be used. A `derived` column has no file's habits to undo."""
    if not derived:
        missing_codes.apply_codes(cells, need)
        check_encoding(cells)
    column = _values(cells, need, derived)
    reasons = None
    if cells.reasons:
        codes = np.full(len(cells.codes), -1, dtype=np.intp)
        for i, (_, rows) in enumerate(cells.reasons):
            codes[rows] = i
        reasons = categories(codes, [reason for reason, _ in cells.reasons])
    column = replace(column, name=need.name, title=cells.raw.title, reasons=reasons)
    return column if need.secret or column.is_date else _labelled(column, cells, need)


def _values(cells: Cells, need: Need, derived: bool) -> Column:
    if need.variable.type == "date":
        return _dates(cells, need)
    if derived and not cells.raw.native and not need.numeric and not cells.words(DATE_LIKE).all():
        return Column(categories(cells.codes, cells.listed()))
    markers = cells.words(missing_codes.MARKER)
    yes_no = bool((matches(cells.texts, _YES_NO) | markers).all())
    if yes_no and not (markers.any() and _listed(cells, markers, need)):
        missing_codes.apply_markers(cells, markers)
        markers = np.zeros(len(cells.texts), dtype=bool)
    if need.numeric:
        missing_codes.apply_markers(cells, markers)
        return _numbers(cells, need, cells.numbers(), derived)
    plain = ~np.isnan(cells.plain())
    if need.categorical or "id" in need.roles:
        return _categories(cells, need, markers, bool((plain | markers).all()))
    if yes_no and not plain.all():
        return _categories(cells, need, markers, False)
    if "group" in need.roles and not ((plain | markers).all() and _distinct_as_numbers(cells, plain)):
        return _categories(cells, need, markers, bool((plain | markers).all()))
    if cells.raw.labels and len(plain) and all(text in cells.raw.labels for text in cells.listed()):
        cells.note("read as categories, since the file labels every value", plain)
        return _categories(cells, need, markers, True)

    reading = cells.numbers()
    numbers = ~np.isnan(reading.values) | cells.words(_INFINITE)
    if (numbers | markers).all() or _mostly(cells, numbers, markers):
        if markers.any():
            missing_codes.apply_markers(cells, markers)
            reading = cells.numbers()
        return _numbers(cells, need, reading, derived)
    if _mostly(cells, cells.words(DATE_LIKE), markers):
        return _dates(cells, need)
    fix = f"if they are categories, set variables.{need.name}.type to categorical; if not, correct the data."
    nearly = matches(cells.texts, _NEARLY_NUMBER)
    # Classes such as 7A and 7B have several endings; "5 marks" and "6 marks" have one.
    one_unit = (
        nearly.sum() > 2 and len(pc.replace_substring_regex(cells.texts.filter(nearly), r"[\d.,]", "").unique()) == 1
    )
    if (nearly.sum() > 20 or (one_unit and "any" in need.roles)) and _mostly(cells, nearly, markers):
        raise cells.refuse(nearly & ~numbers, "these look like numbers with a unit or sign attached.", fix)
    if numbers.any() and "any" in need.roles:
        return _numbers(cells, need, reading, derived)  # which refuses the words
    if numbers.any():
        cells.warn(numbers, "a few numbers are among its words, and all were read as categories.", fix)
    return _categories(cells, need, markers, False)


def _listed(cells: Cells, which: Mask, need: Need) -> bool:
    return bool({fold(text) for text in cells.listed(which)} & need.real_values)


def _mostly(cells: Cells, which: Mask, markers: Mask) -> bool:
    """Whether `which` is at least half the rows, or half the distinct values."""
    counts = cells.counts()
    return bool(
        which.any() and (2 * which.sum() >= (~markers).sum() or 2 * counts[which].sum() >= counts[~markers].sum())
    )


def _distinct_as_numbers(cells: Cells, plain: Mask) -> bool:
    """False for 1.1 beside 1.10, and for ids too long for a float."""
    values = cells.plain()[plain]
    return len(np.unique(values)) == len(values) and bool((np.abs(values) < 1e15).all())


def _numbers(cells: Cells, need: Need, reading: Reading, derived: bool) -> Column:
    values, name = reading.values.copy(), need.name
    if reading.ambiguous is not None:
        fix = f"set {cells.key}.decimal to '.' or ','."
        raise cells.refuse(reading.ambiguous, "the mark in these numbers could be a decimal or for thousands.", fix)
    infinite = np.isinf(values) | cells.words(_INFINITE)
    if infinite.any():
        raise cells.refuse(
            infinite, "it has infinite values.", f"correct them, or list them in variables.{name}.missing."
        )
    words = np.isnan(values)
    if words.any() and all_yes_no(cells.listed()):
        values[words] = [as_truth(text) for text in cells.listed(words)]
        cells.note("read yes and no as 1 and 0", words)
    elif words.any():
        raise cells.refuse(words, *_why_not_numbers(cells, need, words, reading.mark))
    else:
        _note_signs(cells, values, reading.mark)
    if need.binary and (other := ~np.isin(values, (0, 1))).any():
        fix = f"list missing codes in variables.{name}.missing, or derive a new column such as {name} == 2."
        raise cells.refuse(other, "a binary column holds only 0 and 1, or yes and no.", fix)
    _check_range(cells, values, need)
    if not derived:
        missing_codes.warn_of_sentinels(cells, values, need)
    return Column(spread(values, cells.codes, np.nan), categorical=need.categorical)


def _why_not_numbers(cells: Cells, need: Need, words: Mask, mark: str) -> tuple[str, str]:
    texts = cells.listed(words)
    if all(re.match(DATE_LIKE, text) for text in texts):
        return "it has dates where numbers are needed.", "derive a number, such as age_months(born, tested)."
    if all(re.fullmatch(r"[+-]?[\d., ]*\d", text) for text in texts):
        return f"these do not fit the decimal mark '{mark}'.", f"use one mark throughout, or set {cells.key}.decimal."
    if "#UNCALCULATED" in texts:
        return "it has formulas with no stored result.", "open the workbook in a spreadsheet program, and save it."
    fix = f"correct them, or list those that mean missing in variables.{need.name}.missing"
    if need.binary:
        return (
            "a binary column holds only 0 and 1, or yes and no.",
            f'{fix}; or derive one, such as {need.name} == "A".',
        )
    fix += "." if need.numeric else f"; if the values are categories, set variables.{need.name}.type to categorical."
    return "it has text among its numbers." if not words.all() else "it has text where numbers are needed.", fix


def _note_signs(cells: Cells, values: Floats, mark: str) -> None:
    percent = cells.words("%$")
    fractions = ~percent & (values != 0) & (np.abs(values) <= 1)
    if percent.any() and fractions.any():
        fix = "write them all with the percent sign, or all without."
        raise cells.refuse(fractions, "other values have a percent sign, so these could be shares or percentages.", fix)
    cells.note("dropped the percent sign, keeping the number as written", percent)
    cells.note("dropped the currency sign", cells.words("[£$€]"))
    cells.note("dropped thousands separators", matches(cells.texts, r"\d[, '’]\d" if mark == "." else r"\d[. '’]\d"))
    if mark == ",":
        cells.note(DECIMAL_COMMAS, cells.words(","))


def _check_range(cells: Cells, values: Floats, need: Need) -> None:
    if need.variable.range is None:
        return
    low, high = need.variable.range
    slack = 1e-9 * max(abs(low), abs(high))  # a prorated total can miss its limit by a rounding error
    if (outside := ~((values >= low - slack) & (values <= high + slack))).any():
        message = f"these are outside its range, {number_text(low)} to {number_text(high)}."
        cells.refuse(outside, message, f"correct them, or list those that are codes in variables.{need.name}.missing.")


def _dates(cells: Cells, need: Need) -> Column:
    missing_codes.apply_markers(cells, cells.words(missing_codes.MARKER))
    if need.roles & {"any", "number", "binary"}:
        fix = "derive a number from it, such as age_months(born, tested), and use that."
        raise cells.refuse(np.ones(len(cells.texts), bool), "a date cannot be a covariate, outcome or subgroup.", fix)
    reading = read_dates(cells.listed(), cells.file.request.source.dates)
    if (other := np.isnat(reading.values)).any():
        fix = f"correct them, or list those that mean missing in variables.{need.name}.missing."
        if all(as_number(text) is not None for text in cells.listed(other)):
            fix = f"if these are Excel's day numbers, set {cells.key}.dates to excel. Otherwise {fix}"
        order = f" with the {reading.order.replace('_', ' ')}" if reading.order else ""
        raise cells.refuse(other, f"these are not dates{order}.", fix)
    if reading.ambiguous.any():
        fix = f"set {cells.key}.dates to day_first or month_first."
        raise cells.refuse(reading.ambiguous, "the day could come first or second in these dates.", fix)
    everything = np.ones(len(cells.texts), dtype=bool)
    if reading.order:
        cells.note(f"read dates with the {reading.order.replace('_', ' ')}", everything)
    if reading.short_years:
        cells.warn(everything, "two-digit years were read as 1950 to 2049.", "export the dates with four-digit years.")
    return Column(spread(reading.values, cells.codes, np.datetime64("NaT", "D")))


def _categories(cells: Cells, need: Need, markers: Mask, coded: bool) -> Column:
    """`coded`: every value is a number, or a marker such as NA."""
    if coded and not markers.all() and not _listed(cells, markers, need):
        missing_codes.apply_markers(cells, markers)
    else:
        missing_codes.settle_markers(cells, need)
    cells.respell(pc.replace_substring_regex(cells.texts, r"^(-?\d+)(\.0+|,00?)$", r"\1"))
    cells.respell(pa.array(respelt(cells, need), pa.string()))
    values = cells.plain()
    _check_range(cells, values, need)
    if coded and not np.isnan(values).any():
        missing_codes.warn_of_sentinels(cells, values, need)
    return Column(categories(cells.codes, cells.listed()))


def _labelled(column: Column, cells: Cells, need: Need) -> Column:
    """With display labels keyed by the values as stored: those in the params first, then the file's."""
    if not cells.raw.labels and not need.variable.labels:
        return column
    values = column.coded()[1]
    stored = {loose(value): value for value in values} | {value: value for value in values}
    gone = {*cells.raw.missing, *map(loose, (*need.variable.missing, *cells.file.request.source.missing))}
    gone |= {reason for reason, _ in cells.reasons}
    from_file = {
        stored.get(code, stored.get(loose(code), code)): label
        for code, label in cells.raw.labels.items()
        if code in stored or not (code in gone or label in gone or re.fullmatch(r"\.[A-Za-z_]", code))
    }
    column = replace(column, file_labels=from_file)
    labels: dict[str, str] = {}
    for written, label in need.variable.labels.items():
        labels |= dict.fromkeys(column.meanings(written, values) or [written], label)
    return replace(column, labels=labels | {code: label for code, label in from_file.items() if code not in labels})
