"""As much of a params condition as ties it to other counts: its simple tests, joined by `and`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator

from .groups import Trait

NAME = r"[^\W\d][\w.]*|`[^`]+`"
LITERAL = r"""-?\d+(?:\.\d+)?|"[^"\\]*"|'[^'\\]*'"""

_AND = re.compile(r"\band\b|&&?", re.IGNORECASE)
_LOOSER = re.compile(r"\b(or|if)\b|[|#]", re.IGNORECASE)  # whatever binds less tightly than `and`
_PRESENT = re.compile(rf"(?:not\s+|!\s*)(?:missing|is\.na)\(\s*({NAME})\s*\)")
_EQUAL = re.compile(rf"({NAME})(?:\s*==\s*({LITERAL}))?")
_CUT = re.compile(rf"\s*({NAME})\s*(?:[<>]=?|[=!]=)\s*(?:{LITERAL})\s*")


def traits_of(
    condition: str | None, spell_column: Callable[[str], str], find_category: Callable[[str, str], str | None]
) -> Iterator[Trait]:
    """The traits of a row that passes the condition.

    `spell_column` gives a name as the results spell it. `find_category` gives the category of a column that a literal
    stands for, if any.
    """
    for test in split_tests(condition or "true"):
        if test.lower() == "true":
            continue
        if present := _PRESENT.fullmatch(test):
            yield Trait("has", spell_column(present[1].strip("`")))
            continue
        if equal := _EQUAL.fullmatch(test):
            column = spell_column(equal[1].strip("`"))
            literal = equal[2] or "1"  # `fsm` alone means `fsm == 1`
            category = find_category(column, literal.strip("\"'"))
            if category is not None:
                yield Trait("is", column, category)
                continue
        yield Trait("if", " ".join(test.split()))


def split_tests(condition: str) -> list[str]:
    """The tests that `and` joins. If the condition is anything but a plain list of them, it is one test."""
    tests = [test.strip() for test in _AND.split(condition)]
    if _LOOSER.search(condition) or not all(map(_is_balanced, tests)):
        return [condition.strip()]
    return tests


def _is_balanced(text: str) -> bool:
    brackets_close = text.count("(") == text.count(")")
    quotes_close = text.count('"') % 2 == 0 and text.count("'") % 2 == 0
    return brackets_close and quotes_close


def cut_from(expression: str) -> str | None:
    """The column that an expression such as `grade >= 4` is made from, and so is missing with."""
    match = _CUT.fullmatch(expression)
    return match[1].strip("`") if match else None
