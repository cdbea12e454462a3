"""The words that figures share."""

from __future__ import annotations

from trialbook.report import numbers

WITHHELD = "withheld"


def sentences(*parts: str) -> str:
    return " ".join(filter(None, parts))


def shown(text: str) -> str:
    """A formatted number, where a blank can only mean that it was withheld."""
    return text.replace(numbers.BLANK, WITHHELD)


def counted(count: int | None, nouns: tuple[str, str]) -> str:
    """Such as "12 schools", which is kept on one line."""
    if count is None:
        return f"number of {nouns[1]} {WITHHELD}"
    return f"{numbers.count(count)}\N{NO-BREAK SPACE}{nouns[count != 1]}"
