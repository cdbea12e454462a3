"""R code in the making, and users' text inside it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from trialbook.report.spreadsheet import as_text

from .names import one_line
from .recipe import Variable, numeric_test

INTERVAL = frozenset({"df", "ci_low", "ci_high", "p", "effect_low", "effect_high"})
FITTED = INTERVAL | {"estimate", "se", "sd", "effect_size", "risk_ratio", "risk_difference", "first_stage_f"}


@dataclass
class Code:
    """Lines that leave `b` (estimate, SE and df), `ci`, `s` (the SD) and `effect` or `risk` behind them."""

    lines: list[str] = field(default_factory=list)
    loose: set[str] = field(default_factory=set)  # the results that R only comes near

    def add(self, *lines: str) -> None:
        self.lines += lines

    def nearest(self, remark: str, loose: Iterable[str]) -> None:
        self.add(comment(remark))
        self.loose |= set(loose)

    def within(self, opening: str, body: Code, *last: str, closing: str = "}") -> None:
        self.add(opening, *(f"  {line}" for line in (*body.lines, *last)), closing)
        self.loose |= body.loose


def comment(text: str) -> str:
    return f"# {one_line(text)}"


def string(text: str) -> str:
    """In ASCII, so that it means the same in every locale."""

    def escaped(c: str) -> str:
        if " " <= c <= "~":
            return f"\\{c}" if c in '"\\' else c
        point = ord(c) if c != "\0" and not "\ud800" <= c <= "\udfff" else 0xFFFD  # R can hold neither
        return f"\\u{point:04x}" if point <= 0xFFFF else f"\\U{point:08x}"

    return f'"{"".join(map(escaped, text))}"'


def strings(texts: Iterable[str]) -> str:
    return f"c({', '.join(map(string, texts))})"


def equals(variable: Variable, value: str, frame: str = "") -> str:
    name = frame + variable.name
    return f"{name} == {string(as_text(value))}" if variable.text else numeric_test(name, value)
