"""Which values mean missing: declared codes, software's own markers, and codes that look undeclared."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from trialbook.plan.names import fold

from .cells import Cells
from .column import Floats, Mask
from .labels import truths
from .needs import Need
from .numbers import numeric_columns
from .text import as_number, loose, means_no_value, number_text

# Written by R, pandas, Stata, SAS and databases. Never a number, but perhaps a category.
_SOFTWARE = r"^(NA|NaN|nan|<NA>|NaT|NULL|null|\\N|#NULL!|\.|\.[A-Za-z_])$"
MARKER = rf"{_SOFTWARE}|^(?i:#?n/a|na)$"
SENTINELS = [
    *(-1, -7, -8, -9),
    *(sign * code for sign in (1, -1) for code in (77, 88, 97, 98, 99, 777, 888, 997, 998, 999, 8888, 9998, 9999)),
    *(99_999, -99_999, 999_999, -999_999),
]
_UNMISTAKABLE = [code for code in SENTINELS if not -2 < code < 100]


def apply_codes(cells: Cells, need: Need) -> None:
    """Make missing the codes that the params or the file declare, keeping each as a reason."""
    shared = cells.file.request.source.missing
    if need.identifies:  # school 99 and arm A are real, whatever those mean in a column of marks
        shared = tuple(code for code in shared if not code.isdecimal() and len(code) > 1)
    labels, own = cells.labels, (*need.variable.missing, *sorted(cells.raw.missing))
    codes = tuple(dict.fromkeys((*own, *shared)))
    for code in codes:
        for stored in (code, *(value for value, label in labels.items() if fold(label) == fold(code))):
            which = _spelling(cells, stored)
            if not which.any():
                continue
            label = labels.get(loose(stored)) or labels.get(stored)
            is_explained = code in own or stored != code or means_no_value(label or "") or need.identifies
            if not is_explained and _is_an_answer(cells, need, which, code, codes):
                continue
            reason = f"{stored} ({label})" if label else stored
            cells.note(f"read the code {reason} as missing", which)
            cells.make_missing(which, [label or stored] * int(which.sum()))


def _is_an_answer(cells: Cells, need: Need, which: Mask, code: str, codes: Sequence[str]) -> bool:
    """A code for the whole file may be a real answer in this column. Where it could be either, this asks."""
    others = ~np.logical_or.reduce([cells.words(MARKER), *(_spelling(cells, other) for other in codes)])
    fix = (
        f"if it means missing here, list it under variables.{need.name}.missing too. "
        f"If not, move it from {cells.key}.missing to the missing codes of each variable in which it is one."
    )
    if others.sum() <= 3 and _completes_yes_and_no(code, cells.listed(others)):
        cells.warn(which, f"'{code}' was kept as an answer, since the column's other values are its opposite.", fix)
        return True
    if (number := as_number(code)) is None:
        if _among_letters(cells, which, codes):
            cells.warn(which, f"'{code}' was read as missing, in a column of other letters.", fix)
        elif _among_words(cells, code, others):
            cells.warn(which, f"'{code}' was read as missing, in a column of other words.", fix)
        return False
    rest = cells.numbers().values[others]
    rest = rest[~np.isnan(rest)]
    if len(ordinary := rest[~np.isin(rest, _UNMISTAKABLE)]):
        rest = ordinary
    low, high = need.variable.range or (-np.inf, np.inf)
    if len(rest) < 2 or not low <= number <= high:
        return False
    is_inside = rest.min() < number < rest.max()
    is_next = number >= 0 and number in (rest.min() - 1, rest.max() + 1)
    if (is_inside and np.mean(rest % 1 == 0) > 0.2) or (is_next and loose(code) in cells.labels):
        raise cells.refuse(which, f"{code} is a missing code for the file, but could be a real value here.", fix)
    if is_inside or is_next:
        cells.warn(which, f"{code} was read as missing, but could be a real value in this column.", fix)
    return False


def _completes_yes_and_no(code: str, others: Sequence[str]) -> bool:
    """N, where the only other answer is Y."""
    by_value = truths([code, *others])
    return bool(others) and by_value is not None and all(by_value[other] != by_value[code] for other in others)


def _among_words(cells: Cells, code: str, others: Mask) -> bool:
    """None may mean no score in one column, and no special needs in another."""
    is_plain_word = len(code) > 1 and code.isalpha() and not means_no_value(code) and not is_marker(code)
    return is_plain_word and bool(others.any()) and bool(cells.words(r"^\D+$")[others].all())


def is_marker(text: str) -> bool:
    return bool(re.search(MARKER, text))


def _among_letters(cells: Cells, which: Mask, codes: Sequence[str]) -> bool:
    """A for "absent" in a column of marks may be a grade or a class in another."""
    letters = cells.words("^[A-Za-z]$")
    if not letters[which].all() or not np.isnan(cells.plain()).all():
        return False
    return bool(set(map(fold, cells.listed(letters))) - {*map(fold, codes), "y", "n"})


def _spelling(cells: Cells, code: str) -> Mask:
    """The texts that are `code`: -99, -99.0 and -99,00 are one."""
    if (number := as_number(code)) is None:
        # The pattern spares a column of long ids from being folded one by one.
        worded = cells.words(f"^.{{{min(len(fold(code)), 999)}}}$|[^ -~]")
        worded[worded] = [fold(text) == fold(code) for text in cells.listed(worded)]
        return worded
    reading = cells.numbers()
    settled = ~np.isnan(reading.values) & (True if reading.ambiguous is None else ~reading.ambiguous)
    return np.asarray(np.where(settled, reading.values, cells.plain()) == number)


def apply_markers(cells: Cells, which: Mask) -> None:
    """Make missing the likes of NA, which cannot be values of this column."""
    texts = cells.listed(which)
    for position, text in zip(np.flatnonzero(which), texts, strict=True):
        cells.note(f"read '{text}' as missing", np.arange(len(which)) == position)
    typed = which & ~cells.words(_SOFTWARE)
    if typed.any():
        fix = f"list it under {cells.key}.missing to confirm."
        cells.warn(typed, f"'{cells.listed(typed)[0]}' was read as missing.", fix)
    cells.make_missing(which, texts)


def settle_markers(cells: Cells, need: Need) -> None:
    """Among words, NA may be a category. It is missing only if this is how the file writes its gaps."""
    which = cells.words(MARKER)
    which[which] = [fold(text) not in need.real_values for text in cells.listed(which)]
    if not which.any():
        return
    habit = {text for texts in numeric_columns(cells.file.head) for text in texts}
    has_blanks = (cells.codes < 0).sum() > sum(rows.sum() for _, rows in cells.reasons)
    for text in cells.listed(which):
        this = np.asarray(pc.equal(cells.texts, text).to_numpy(zero_copy_only=False))
        if text.startswith((".", "#", "<", "\\")):
            apply_markers(cells, this)
        elif text in habit and not has_blanks:
            fix = f"confirm it under {cells.key}.missing; or, if it is a category, list it in its variable's labels."
            cells.warn(this, f"'{text}' was read as missing, as it is in the file's numeric columns.", fix)
            cells.note(f"read '{text}' as missing", this)
            cells.make_missing(this, [text])
        else:
            fix = f"if it means missing, list it under variables.{need.name}.missing; if not, under its labels."
            if need.roles & {"arm", "cluster"}:
                raise cells.refuse(this, f"'{text}' could be a name, or could mean missing.", fix)
            cells.warn(this, f"'{text}' was kept as a category.", fix)


def warn_of_sentinels(cells: Cells, values: Floats, need: Need) -> None:
    """Warn of a value such as -99 or 999 that stands apart from the rest."""
    suspect = np.isin(values, SENTINELS)
    if not suspect.any() or suspect.all() or need.identifies or need.variable.range or need.variable.as_stored:
        return
    rest = values[~suspect]
    low, high = rest.min(), rest.max()
    for code in np.unique(values[suspect]):
        # -1 is an ordinary value of a short scale, and 99 of a percentage.
        apart = max(low - code, code - high) > max((high - low) / 5, 5) and not (0 < code < 100 and high > 70)
        lone_negative = code < 0 <= low and (code < -1 or len(rest) > 10)
        if (apart or lone_negative) and number_text(code) not in need.variable.labels:
            fix = f"if it means missing, list it under variables.{need.name}.missing; if not, give the column's range."
            doubt = "looks like a missing code, but was read as a value."
            cells.warn(values == code, f"{number_text(code)} {doubt}", fix, without_value=f"a value {doubt}")
