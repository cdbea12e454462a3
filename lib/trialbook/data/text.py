"""When two pieces of text are the same value, and the order in which values are listed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from trialbook.plan.names import fold

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]{1,3})?")
_TRUTH = dict.fromkeys(("yes", "y", "true", "t", "1"), 1.0) | dict.fromkeys(("no", "n", "false", "f", "0"), 0.0)
_NO_VALUE = re.compile(
    r"((pupil|child|student|test|paper|system|user) )?"
    r"(abs|absent|missing|missed|refus\w+|declined|unknown|withdr\w+|left|moved|ill|sick|exempt\w*|disappl\w+|invalid|void"
    r"|skipped|omitted|lost|spoilt|excluded|ineligible|inapplicable|unavailable|incomplete|n/?a|dk|prefer not"
    r"|no (answer|response|reply|score|mark|data|result|test|consent|information)|(don'?t|do not|does not) (know|apply)"
    r"|(not|did not|didn'?t|unable to) (known|applicable|test(ed)?|assessed|administered|stated|answer(ed)?|recorded"
    r"|available|given|entered|asked|take|taken|sit|sat|present|respond|obtained|reached|scored|access))"
    r"\b\D*"
)
UNCALCULATED = "#UNCALCULATED"  # in place of a formula that has no stored result
# The Unicode collation's order for ASCII signs, all of which come before digits and letters.
_SIGNS = str.maketrans({sign: chr(1 + i) for i, sign in enumerate(" _-,;:!?.'\"()[]{}@*/\\&#%`^+<=>|~$")})


def as_number(text: str) -> float | None:
    return float(text) if _NUMBER.fullmatch(text) else None


def loose(text: str) -> str:
    """As `fold`, and the same for 7, 007 and 7.0. Exact however long the number."""
    text = fold(text)
    if not _NUMBER.fullmatch(text) or "e" in text:
        return text
    plain = f"{Decimal(text):f}"
    return plain.rstrip("0").rstrip(".") if "." in plain else plain


def as_truth(text: str) -> float | None:
    """1 for a way of writing yes, 0 for no."""
    return _TRUTH.get(loose(text))


def all_yes_no(texts: Collection[str]) -> bool:
    """Whether all are ways of writing yes or no. F and N alone, as for free meals or not, are two categories."""
    if any(as_truth(text) is None for text in texts):
        return False
    return set(map(fold, texts)) not in ({"f", "n"}, {"t", "y"})


def means_no_value(text: str) -> bool:
    """Whether a label or a word, such as Absent or Not known, usually says why there is no value."""
    return bool(_NO_VALUE.fullmatch(fold(text)))


def number_text(number: float) -> str:
    """1, not 1.0."""
    return str(int(number)) if float(number).is_integer() and abs(number) < 1e18 else repr(float(number))


def in_order(texts: Iterable[str]) -> list[str]:
    texts = list(texts)
    return [texts[i] for i in sort_order(pa.array(texts, pa.string()))]


def sort_order(texts: Any) -> NDArray[np.intp]:
    """Of an Arrow array: by value where all are numbers, else as R sorts in an English locale."""
    if not len(texts):
        return np.zeros(0, dtype=np.intp)
    if pc.all(pc.match_substring_regex(texts, f"^{_NUMBER.pattern}$")).as_py():
        keys = [pc.utf8_ltrim(texts, "+").cast(pa.float64()), texts]
    else:
        # As one string, since a column of ids may have a million. Tidy text holds no line break.
        joined = "\n".join(texts.to_pylist())
        accented = unicodedata.normalize("NFD", joined.casefold())
        marks = {ord(c): None for c in set(accented) if unicodedata.combining(c)}
        bare = accented.replace("\n", "\0").translate(_SIGNS | marks)
        keys = [pa.array(key) for key in (bare.split("\0"), accented.split("\n"), joined.swapcase().split("\n"))]
    table = pa.table(keys, names=list(map(str, range(len(keys)))))
    return np.asarray(pc.sort_indices(table, [(name, "ascending") for name in table.column_names]), dtype=np.intp)


def quoted(text: str) -> str:
    return f"'{text}'" if len(text) <= 40 else f"'{text[:37]}...'"
