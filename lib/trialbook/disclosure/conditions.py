"""As much of a params condition as ties it to other counts: its simple tests, joined by `and`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from .groups import Trait

NAME = r"[^\W\d][\w.]*|`[^`]+`"
LITERAL = r"""-?\d+(?:\.\d+)?|"[^"\\]*"|'[^'\\]*'"""

_AND = re.compile(r"\band\b|&&?", re.IGNORECASE)
_LOOSER = re.compile(r"\b(or|if)\b|[|#]", re.IGNORECASE)
_PRESENT = re.compile(rf"(?:not\s+|!\s*)(?:missing|is\.na)\(\s*({NAME})\s*\)")
_EQUAL = re.compile(rf"({NAME})(?:\s*==\s*({LITERAL}))?")
_CUT = re.compile(rf"\s*({NAME})\s*(?:[<>]=?|[=!]=)\s*(?:{LITERAL})\s*")


def traits_of(
    condition: str | None, column: Callable[[str], str], value: Callable[[str, str], str | None]
) -> Iterator[Trait]:
    """`column` gives a name's spelling in the results, and `value` the category that a literal stands for, if any."""
    for test in _tests(condition or "true"):
        if test.lower() == "true":
            continue
        if present := _PRESENT.fullmatch(test):
            yield Trait("has", column(present[1].strip("`")))
            continue
        if equal := _EQUAL.fullmatch(test):
            name = column(equal[1].strip("`"))
            if (category := value(name, (equal[2] or "1").strip("\"'"))) is not None:
                yield Trait("is", name, category)
                continue
        yield Trait("if", " ".join(test.split()))


def _tests(condition: str) -> list[str]:
    parts = [part.strip() for part in _AND.split(condition)]
    whole = all(
        part.count("(") == part.count(")") and not (part.count('"') % 2 or part.count("'") % 2) for part in parts
    )
    return parts if whole and not _LOOSER.search(condition) else [condition.strip()]


def cut_from(expression: str) -> str | None:
    """The column that an expression such as `grade >= 4` is made from, and so is missing with."""
    found = _CUT.fullmatch(expression)
    return found[1].strip("`") if found else None
