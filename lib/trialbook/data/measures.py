"""A column read as numbers, going by its labels where it has any."""

from __future__ import annotations

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from trialbook.errors import some

from . import labels, missing_codes, spreadsheet
from .cells import Cells
from .column import Column, Floats, Mask, spread
from .dates import DATE_LIKE
from .journal import DECIMAL_COMMAS
from .needs import Need
from .numbers import matches
from .text import as_number, number_text

INFINITE = r"^(?i:[+-]?(inf|infinity|∞))$"
_SEVERAL = r"^([1-9]|1\d|20)(, ?([1-9]|1\d|20))+$"


def as_numbers(cells: Cells, need: Need, derived: bool) -> Column:
    name, stored_codes = need.name, None
    # An expression sees the codes, and itself objects if it uses as a number one that is not.
    if need.analysed and not need.variable.as_stored:
        stored_codes = _apply_labels(cells, need)
    _refuse_several_answers(cells, need)
    reading = cells.numbers()
    values = reading.values.copy()
    if reading.ambiguous is not None:
        fix = f"set {cells.key}.decimal to '.' or ','."
        raise cells.refuse(reading.ambiguous, "the mark in these numbers could be a decimal or for thousands.", fix)
    if (infinite := np.isinf(values) | cells.words(INFINITE)).any():
        fix = f"correct them, or list them in variables.{name}.missing."
        raise cells.refuse(infinite, "it has infinite values.", fix)
    words = np.isnan(values)
    if not words.any():
        _note_signs(cells, values, reading.mark)
    elif by_value := labels.truths(cells.listed()):
        values[words] = [by_value[text] for text in cells.listed(words)]
        cells.note("read yes and no as 1 and 0", words)
    else:
        spreadsheet.refuse_converted(cells, need)
        raise cells.refuse(words, *_why_not_numbers(cells, need, words, reading.mark))
    if need.binary and (other := ~np.isin(values, (0, 1))).any():
        fix = (
            f"say which code is which, as in `{name}: {{labels: {{1: Yes, 2: No}}}}` under variables, "
            f"and list any missing codes in variables.{name}.missing."
        )
        raise cells.refuse(other, "a binary column holds only 0 and 1, or yes and no.", fix)
    if stored_codes is None:
        check_range(cells, values, need)
    if not derived:
        missing_codes.warn_of_sentinels(cells, values, need)
    return Column(spread(values, cells.codes, np.nan), categorical=need.categorical, stored_codes=stored_codes)


def _apply_labels(cells: Cells, need: Need) -> tuple[float, float] | None:
    """Does what the labels settle, and objects to the rest. Returns the codes for no and yes, if it replaced them."""
    if not (cells.labels or need.variable.labels) or np.isnan(cells.plain()).any():
        return None
    _drop_labelled_gaps(cells, need)
    if labels.are_numerals(cells.listed(), cells.labels):
        cells.note("read the labels as the numbers, in place of their codes", ~np.isnan(cells.plain()))
        cells.respell(pa.array([cells.labels[code] for code in cells.listed()], pa.string()))
        cells.labels = {}
        missing_codes.apply_codes(cells, need)
        missing_codes.apply_markers(cells, cells.words(missing_codes.MARKER))
        return None
    values = cells.listed()
    by_value = labels.truths(values, need.variable.labels, cells.labels)
    if need.numeric and by_value and labels.recodes(by_value):
        check_range(cells, cells.plain(), need)
        cells.note("read the codes labelled yes and no as 1 and 0", ~np.isnan(cells.plain()))
        cells.recode({code: number_text(truth) for code, truth in by_value.items()})
        no, yes = (next(float(code) for code in by_value if by_value[code] == truth) for truth in (0, 1))
        return no, yes
    every_label = {**cells.labels, **need.variable.labels}
    found = labels.objection(need.name, values, cells.labels, every_label) or _two_categories(cells, need)
    if found is None or (found.kind == "yes and no" and not need.numeric):  # as a covariate, any two codes will do
        return None
    at_fault = np.isin(values, found.codes)
    detail = f"{some(found.evidence(every_label), 6)} on {cells.place(at_fault)}."
    problem = replace(cells.problem(at_fault, f"{found.message}.", found.fix), detail=detail)
    if found.certain:
        raise cells.journal.error(problem)
    cells.journal.warn(problem)
    return None


def _drop_labelled_gaps(cells: Cells, need: Need) -> None:
    """A code labelled such as Absent is missing, if it could not be the lowest or highest answer."""
    values = cells.listed()
    gaps = labels.no_value_codes(values, cells.labels)
    rest = [value for value in values if value not in gaps]
    if not gaps or not rest:
        return
    low, high = min(map(float, rest)), max(map(float, rest))
    are_yes_and_no = labels.truths(rest, cells.labels) is not None and all(value in cells.labels for value in rest)
    for code in gaps:
        if are_yes_and_no or float(code) < min(low, 0) or float(code) > high + 1:
            which, label = np.array(cells.listed()) == code, cells.labels[code]
            fix = f"list it under variables.{need.name}.missing to confirm."
            doubt = "was read as missing, going by its label."
            cells.warn(which, f"{code} ({label}) {doubt}", fix, without_value=f"a code {doubt}")
            cells.note(f"read the code {code} ({label}) as missing", which)
            cells.make_missing(which, [label])


def _two_categories(cells: Cells, need: Need) -> labels.Objection | None:
    """Such as 1 = Attended and 2 = Did not. As a number, the second would count as more."""
    values = cells.listed()
    is_measure = "number" in need.roles and need.variable.type != "continuous"
    named = [value for value in values if value in cells.labels and as_number(cells.labels[value]) is None]
    if not is_measure or sorted(values) != ["1", "2"] or not named or len(cells.labels) > 2:
        return None
    fix = (
        f"derive a column that is true for one of them, such as {need.name} == {named[0]}, and use that; "
        f"or, if the codes are amounts, set variables.{need.name}.type to continuous."
    )
    return labels.Objection("other", tuple(values), "it has two labelled categories where a number is needed", fix)


def _refuse_several_answers(cells: Cells, need: Need) -> None:
    """2,3 may be two boxes ticked. True decimals would soon show a 2,0 or a 3,3, or be halves."""
    with_comma = cells.words(",")
    if not with_comma.any() or cells.file.request.source.decimal == ",":
        return
    if not matches(cells.texts.filter(with_comma), _SEVERAL).all():
        return
    answers = [[int(part) for part in text.split(",")] for text in cells.listed(with_comma)]
    later = {part for parts in answers for part in parts[1:]}
    if any(len(set(parts)) < len(parts) for parts in answers) or (later == {5} and cells.file.delimiter != ","):
        return
    fix = (
        f"if they are, set variables.{need.name}.type to categorical, and pick out an answer with such as "
        f"includes({need.name}, {answers[0][0]})."
    )
    if all(len(parts) == 2 for parts in answers):
        fix += f" If they are decimals, set {cells.key}.decimal to ','."
    raise cells.refuse(with_comma, "these could be several answers in one cell.", fix)


def _why_not_numbers(cells: Cells, need: Need, words: Mask, mark: str) -> tuple[str, str]:
    texts = cells.listed(words)
    if all(re.match(DATE_LIKE, text) for text in texts):
        return "it has dates where numbers are needed.", "derive a number, such as age_months(born, tested)."
    if all(re.fullmatch(r"[+-]?[\d., ]*\d", text) for text in texts):
        return f"these do not fit the decimal mark '{mark}'.", f"use one mark throughout, or set {cells.key}.decimal."
    fix = f"correct them, or list those that mean missing in variables.{need.name}.missing"
    if need.binary:
        message = "a binary column holds only 0 and 1, or yes and no."
        return message, f'{fix}; or derive one, such as {need.name} == "A".'
    if not need.numeric:
        fix += f"; if the values are categories, set variables.{need.name}.type to categorical"
    if words.all():
        return "it has text where numbers are needed.", f"{fix}."
    return "it has text among its numbers.", f"{fix}."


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


def check_range(cells: Cells, values: Floats, need: Need) -> None:
    if need.variable.range is None:
        return
    low, high = need.variable.range
    slack = 1e-9 * max(abs(low), abs(high))  # a prorated total can miss its limit by a rounding error
    if (outside := ~((values >= low - slack) & (values <= high + slack))).any():
        message = f"these are outside its range, {number_text(low)} to {number_text(high)}."
        cells.refuse(outside, message, f"correct them, or list those that are codes in variables.{need.name}.missing.")
