"""Problems in a user's params, data or notebook, told so that they can be fixed."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class Problem:
    """What is wrong, where, and the likely fix.

    An error stops the run and is seen only by whoever holds the data, so it may quote values.
    A warning's `message` and `fix` go into the results: they hold no id or row. Those go in `detail`.
    If its message quotes a value, `without_value` is the message that disclosure control gives instead.
    """

    message: str
    file: str | None = None
    line: int | None = None
    column: str | None = None
    fix: str | None = None
    detail: str | None = None
    severity: Literal["error", "warning"] = "error"
    without_value: str | None = None

    def __str__(self) -> str:
        place = [self.file, self.line and f"line {self.line}", self.column and f"column '{self.column}'"]
        where = ", ".join(part for part in place if part)
        lines = [f"{where}: {self.message}" if where else self.message]
        lines += [f"  {self.detail}"] if self.detail else []
        lines += [f"  Fix: {self.fix}"] if self.fix else []
        return "\n".join(lines)


class InputError(Exception):
    """One or more problems that the user can fix. The command line prints them and exits with status 2."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    def _render_traceback_(self) -> list[str]:
        # IPython shows this in place of a traceback.
        return str(self).splitlines()


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    by_lower = {choice.lower(): choice for choice in choices}
    found = difflib.get_close_matches(word.lower(), by_lower, n=1, cutoff=0.7)
    return by_lower[found[0]] if found else None


def suggestion(word: str, choices: Iterable[str], otherwise: str) -> str:
    """A fix for a name that is not among the choices."""
    near = closest(word, choices)
    return f"did you mean '{near}'?" if near else otherwise


def plural(noun: str, amount: float) -> str:
    """For our own regular nouns."""
    return noun if amount == 1 else f"{noun}s"


def some(items: Iterable[object], most: int = 10) -> str:
    """A list cut short: "1, 2, 3 and 40 more"."""
    listed = list(items)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(map(str, listed[:most])) + rest
