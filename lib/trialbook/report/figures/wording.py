"""The words that figures share."""

from __future__ import annotations

from trialbook.report import numbers

WITHHELD = "withheld"
NO_BREAK = "\N{NO-BREAK SPACE}"


def sentences(*parts: str) -> str:
    """The parts with a space between them. Empty ones are skipped."""
    return " ".join(part for part in parts if part)


def shown(text: str) -> str:
    """A formatted number, where a blank can only mean that it was withheld."""
    return text.replace(numbers.BLANK, WITHHELD)


def counted(count: int | None, nouns: tuple[str, str]) -> str:
    """Such as "12 schools", which is kept on one line."""
    singular, plural = nouns
    if count is None:
        return f"number of {plural} {WITHHELD}"
    noun = singular if count == 1 else plural
    return f"{numbers.count(count)}{NO_BREAK}{noun}"


def sample_size(n: int | None) -> str:
    if n is None:
        return f"n {WITHHELD}"
    return f"n = {numbers.count(n)}"
