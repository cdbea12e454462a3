"""What the plan asks of each column."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from trialbook.plan.names import fold
from trialbook.plan.sources import Variable

_NUMERIC_TYPES = ("continuous", "binary", "years_months")


@dataclass
class Need:
    """Roles are those of `plan.uses`, and `id` (names a row), `arm`, `cluster` and `input` (of an expression)."""

    name: str  # as the params spell it
    roles: set[str] = field(default_factory=set)
    variable: Variable = field(default_factory=Variable)
    stated: set[str] = field(default_factory=set)
    joins: bool = False  # it is a key between tables

    @property
    def real_values(self) -> set[str]:
        """Folded values that the params name, and that are therefore not missing codes or slips."""
        return self.stated | set(map(fold, self.variable.labels))

    @property
    def numeric(self) -> bool:
        return bool(self.roles & {"number", "binary"}) or self.variable.type in _NUMERIC_TYPES

    @property
    def analysed(self) -> bool:
        """Its values are used as they are, and not only through an expression."""
        return self.numeric or "any" in self.roles

    @property
    def binary(self) -> bool:
        return "binary" in self.roles or self.variable.type == "binary"

    @property
    def categorical(self) -> bool:
        return "category" in self.roles or self.variable.type == "categorical"

    @property
    def any_number_will_do(self) -> bool:
        asked = self.binary or self.categorical or self.identifies or self.variable.type in ("date", "years_months")
        return not (asked or self.variable.range or self.variable.labels)

    @property
    def identifies(self) -> bool:
        """Its values are names, so 999 or A is an ordinary value."""
        return bool(self.roles & {"id", "arm", "cluster", "group"})

    @property
    def secret(self) -> bool:
        """Its values may never reach the results."""
        return bool(self.roles & {"id", "cluster"})


class Needs(dict[str, Need]):
    """By folded name. The first spelling met is kept."""

    def add(self, names: Iterable[str | None], *roles: str) -> None:
        for name in filter(None, names):
            self.setdefault(fold(name), Need(name)).roles.update(roles)
