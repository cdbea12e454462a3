"""Decides whether a column holds numbers, categories or dates, and refuses what could be read two ways."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trialbook.plan.names import fold

from . import ages, labels, missing_codes, spreadsheet
from .calendars import gives_the_day
from .cells import Cells
from .column import Column, Mask, categories
from .date_columns import as_date_column
from .dates import DATE_LIKE
from .measures import INFINITE, as_numbers, check_range
from .needs import Need
from .numbers import matches
from .spellings import check_encoding, respelt
from .text import loose

_YES_NO = r"^(?i:yes|y|true|t|no|n|false|f|[01](\.0+)?)$"
_NEARLY_NUMBER = r"^[<>~(£$]? ?[+-]?\d+([.,]\d+)*( ?[^\d ]+|[/:]\d+)?$"
_DOZENS = 20


def interpret(cells: Cells, need: Need, derived: bool = False) -> Column:
    """Raises `ReportedError` if the column cannot be used. A `derived` column has no file's habits to undo."""
    if not derived:
        spreadsheet.refuse_uncalculated(cells)
        missing_codes.apply_codes(cells, need)
        check_encoding(cells)
        spreadsheet.align_percentages(cells, need)
        if need.identifies or need.categorical:
            spreadsheet.check_digits(cells, need)
    column = _values(cells, need, derived)
    reasons = None
    if cells.reasons:
        codes = np.full(len(cells.codes), -1, dtype=np.intp)
        for i, (_, rows) in enumerate(cells.reasons):
            codes[rows] = i
        reasons = categories(codes, [reason for reason, _ in cells.reasons])
    column = replace(column, name=need.name, title=cells.raw.title, reasons=reasons, as_stored=need.variable.as_stored)
    if column.is_date:
        return column
    return _labelled(replace(column, calendar=cells.raw.calendar), cells, need)


def _values(cells: Cells, need: Need, derived: bool) -> Column:
    """As the params say, where they say."""
    is_stored_date = gives_the_day(cells.raw.calendar) and need.roles <= {"input"} and need.variable.type is None
    if need.variable.type == "date" or is_stored_date:
        return as_date_column(cells, need)
    if derived and not cells.raw.native and not need.numeric and not cells.words(DATE_LIKE).all():
        return Column(categories(cells.codes, cells.listed()))
    markers = cells.words(missing_codes.MARKER)
    if _are_ages(cells, need, markers):
        missing_codes.apply_markers(cells, markers)
        ages.read_as_months(cells, need)
        return as_numbers(cells, need, derived)
    yes_no = bool((matches(cells.texts, _YES_NO) | markers).all())
    if need.numeric or (yes_no and not _listed(cells, markers, need)):
        missing_codes.apply_markers(cells, markers)
        markers = np.zeros(len(cells.texts), dtype=bool)
    if need.numeric:
        return as_numbers(cells, need, derived)
    plain = ~np.isnan(cells.plain())
    coded = bool((plain | markers).all())
    if need.categorical or "id" in need.roles:
        return _categories(cells, need, markers, coded)
    if yes_no and not plain.all():
        return _categories(cells, need, markers, False)
    if "group" in need.roles and not (coded and _distinct_as_numbers(cells, plain)):
        return _categories(cells, need, markers, coded)
    if _labels_make_categories(cells, need, plain):
        return _categories(cells, need, markers, True)
    return _by_content(cells, need, markers, derived)


def _by_content(cells: Cells, need: Need, markers: Mask, derived: bool) -> Column:
    numbers = ~np.isnan(cells.numbers().values) | cells.words(INFINITE)
    if (numbers | markers).all() or _mostly(cells, numbers, markers):
        missing_codes.apply_markers(cells, markers)
        return as_numbers(cells, need, derived)
    if _mostly(cells, cells.words(DATE_LIKE), markers):
        if "any" in need.roles:
            spreadsheet.refuse_converted(cells, need)
        return as_date_column(cells, need)
    fix = f"if they are categories, set variables.{need.name}.type to categorical; if not, correct the data."
    nearly = matches(cells.texts, _NEARLY_NUMBER)
    # Classes such as 7A and 7B have several endings; "5 marks" and "6 marks" have one.
    endings = pc.replace_substring_regex(cells.texts.filter(nearly), r"[\d.,]", "").unique()
    one_unit = nearly.sum() > 2 and len(endings) == 1
    if (nearly.sum() > _DOZENS or (one_unit and "any" in need.roles)) and _mostly(cells, nearly, markers):
        spreadsheet.refuse_converted(cells, need)
        raise cells.refuse(nearly & ~numbers, "these look like numbers with a unit or sign attached.", fix)
    if numbers.any() and "any" in need.roles:
        return as_numbers(cells, need, derived)  # which refuses the words
    if numbers.any():
        cells.warn(numbers, "a few numbers are among its words, and all were read as categories.", fix)
    return _categories(cells, need, markers, False)


def _are_ages(cells: Cells, need: Need, markers: Mask) -> bool:
    """8y 10m is an age. 8:10 may be one, or a time or a mark, so the params must say."""
    if need.variable.type == "years_months":
        return True
    if need.categorical or need.identifies or need.binary:
        return False
    if _mostly(cells, cells.words(ages.WORDED), markers):
        return True
    could_be_ages, times = cells.words(ages.SEPARATED), cells.words(spreadsheet.TIME)
    if not (need.analysed or (could_be_ages | times).sum() > _DOZENS):
        return False
    otherwise = "if they are amounts, write each as one number"
    if not need.numeric:
        otherwise += f"; if they are categories, set variables.{need.name}.type to categorical"
    if could_be_ages.sum() > max(2, 0.8 * (~markers).sum()):
        raise cells.refuse(could_be_ages, "these are not plain numbers.", f"{ages.fix_for(need.name)}; {otherwise}.")
    if times.any() and (times | markers).all():
        raise cells.refuse(times, "it holds times, and not numbers.", f"{otherwise}.")
    return False


def _labels_make_categories(cells: Cells, need: Need, plain: Mask) -> bool:
    if not cells.labels or not len(plain):
        return False
    unlabelled = np.array([text not in cells.labels for text in cells.listed()])
    if not unlabelled.any():
        cells.note("read as categories, since the file labels every value", plain)
        return True
    if "any" not in need.roles or need.variable.as_stored or not plain.all():
        return False
    if not labels.name_categories(dict(zip(cells.listed(), cells.counts().tolist(), strict=True)), cells.labels):
        return False
    cells.note("read as categories, since the file labels most values", plain)
    unlabelled[unlabelled] = [fold(text) not in need.real_values for text in cells.listed(unlabelled)]
    if unlabelled.any():
        fix = f"name each under variables.{need.name}.labels, or list it under variables.{need.name}.missing."
        cells.warn(unlabelled, "some codes have no label, unlike the rest. Each was kept as a category.", fix)
    return True


def _listed(cells: Cells, which: Mask, need: Need) -> bool:
    return bool({fold(text) for text in cells.listed(which)} & need.real_values)


def _mostly(cells: Cells, which: Mask, markers: Mask) -> bool:
    """Whether `which` is at least half the rows, or half the distinct values."""
    if not which.any():
        return False
    counts = cells.counts()
    return bool(2 * which.sum() >= (~markers).sum() or 2 * counts[which].sum() >= counts[~markers].sum())


def _distinct_as_numbers(cells: Cells, plain: Mask) -> bool:
    """False for 1.1 beside 1.10, and for ids too long for a float."""
    values = cells.plain()[plain]
    return len(np.unique(values)) == len(values) and bool((np.abs(values) < 1e15).all())


def _categories(cells: Cells, need: Need, markers: Mask, coded: bool) -> Column:
    """`coded`: every value is a number, or a marker such as NA."""
    if coded and not markers.all() and not _listed(cells, markers, need):
        missing_codes.apply_markers(cells, markers)
    else:
        missing_codes.settle_markers(cells, need)
    spreadsheet.refuse_errors(cells)
    spreadsheet.refuse_converted(cells, need)
    cells.respell(pc.replace_substring_regex(cells.texts, r"^(-?\d+)(\.0+|,00?)$", r"\1"))
    cells.respell(pa.array(respelt(cells, need), pa.string()))
    values = cells.plain()
    check_range(cells, values, need)
    if coded and not np.isnan(values).any():
        missing_codes.warn_of_sentinels(cells, values, need)
    return Column(categories(cells.codes, cells.listed()))


def _labelled(column: Column, cells: Cells, need: Need) -> Column:
    """With display labels keyed by the values as stored: those in the params first, then the file's."""
    if not cells.labels and not need.variable.labels:
        return column
    values = column.coded()[1]
    stored = {loose(value): value for value in values} | {value: value for value in values}
    gone = {*cells.raw.missing, *map(loose, (*need.variable.missing, *cells.file.request.source.missing))}
    gone |= {reason for reason, _ in cells.reasons}
    from_file = {
        stored.get(code, stored.get(loose(code), code)): label
        for code, label in cells.labels.items()
        if code in stored or not (code in gone or label in gone or re.fullmatch(r"\.[A-Za-z_]", code))
    }
    column = replace(column, file_labels=from_file)
    if need.secret:  # its labels serve to match it to another file's, and are never shown
        return column
    shown: dict[str, str] = {}
    for written, label in need.variable.labels.items():
        value = cells.recoded.get(loose(written), written)
        shown |= dict.fromkeys(column.meanings(value, values) or [value], label)
    return replace(column, labels=shown | {code: label for code, label in from_file.items() if code not in shown})
