"""What was read and done, for the reviewer, and what is wrong, for whoever holds the data."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from trialbook.errors import Problem

# The actions that code asks about.
READ = "read"
DERIVED = "derived"
DECIMAL_COMMAS = "read decimal commas"


@dataclass(frozen=True)
class Input:
    table: str
    path: str  # as the params write it
    sha256: str
    rows: int
    columns: int
    read_as: str


@dataclass(frozen=True)
class Step:
    """`action` goes into the results, so it holds no count, id or pupil's value, other than a missing code."""

    table: str
    column: str | None
    action: str
    count: int | None = None  # rows affected


class ReportedError(Exception):
    """The cause is in the journal already. Whatever depends on the thing that failed is skipped in silence."""


@dataclass
class Journal:
    steps: list[Step] = field(default_factory=list)
    problems: list[Problem] = field(default_factory=list)

    def note(self, table: str, column: str | None, action: str, count: int | None = None) -> None:
        step = Step(table, column, action, None if count is None else int(count))
        if count != 0 and step not in self.steps:
            self.steps.append(step)

    def error(self, problem: Problem) -> ReportedError:
        """Record a problem. Raise the result if the work in hand cannot go on."""
        self._record(problem)
        return ReportedError()

    def warn(self, problem: Problem) -> None:
        self._record(replace(problem, severity="warning"))

    def _record(self, problem: Problem) -> None:
        if problem not in self.problems:
            self.problems.append(problem)

    @property
    def failed(self) -> bool:
        return any(problem.severity == "error" for problem in self.problems)
