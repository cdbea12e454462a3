"""R code in the making, and users' text inside it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from trialbook.estimators.commands import Nearest
from trialbook.report.spreadsheet import as_text

from .names import one_line
from .recipe import Variable, numeric_test


@dataclass
class Code:
    """Lines that leave `b` (estimate, SE and df), `ci`, `s` (the SD) and `effect`, `risk` or `ratio` behind them."""

    lines: list[str] = field(default_factory=list)
    loose: set[str] = field(default_factory=set)  # the results that R only comes near
    also_needs: set[str] = field(default_factory=set)  # packages that no line names

    def add(self, *lines: str | Nearest) -> None:
        for line in lines:
            if isinstance(line, Nearest):
                self.lines.append(comment(line.remark))
                self.loose |= line.results
            else:
                self.lines.append(line)

    def extend(self, other: Code, indent: str = "") -> None:
        self.lines += [indent + line for line in other.lines]
        self.loose |= other.loose
        self.also_needs |= other.also_needs

    def within(self, opening: str, body: Code, *last: str, closing: str = "}") -> None:
        self.add(opening)
        self.extend(body, indent="  ")
        self.add(*(f"  {line}" for line in last), closing)


def comment(text: str) -> str:
    return f"# {one_line(text)}"


def string(text: str) -> str:
    """In ASCII, so that it means the same in every locale."""
    return f'"{"".join(map(_escape, text))}"'


def _escape(character: str) -> str:
    if character in '"\\':
        return f"\\{character}"
    if " " <= character <= "~":
        return character
    if character == "\0" or "\ud800" <= character <= "\udfff":  # R can hold neither
        return "\\ufffd"
    if ord(character) <= 0xFFFF:
        return f"\\u{ord(character):04x}"
    return f"\\U{ord(character):08x}"


def strings(texts: Iterable[str]) -> str:
    return f"c({', '.join(map(string, texts))})"


def equals(variable: Variable, value: str, frame: str = "") -> str:
    name = frame + variable.name
    if variable.text:
        return f"{name} == {string(as_text(value))}"
    return numeric_test(name, value)
