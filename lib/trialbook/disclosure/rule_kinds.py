"""The kinds of rule that a field of the results can have. `building.py` carries them out.

Only a `Key` is copied from the unprotected row. Every other field is withheld unless code supplies its value.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from trialbook.plan.schema import Plan

Unit = Literal["cases", "clusters in the design", "degrees of freedom", "stated in params"]


@dataclass(frozen=True)
class Key:
    """Names the row, or is a setting, and is kept as it is. Anything but text or a flag needs a `reason`."""

    fields: str  # names, with spaces between them
    reason: str = ""


@dataclass(frozen=True)
class Count:
    """Supplied from the ledger. A small count of cases is withheld even if it is supplied."""

    fields: str
    unit: Unit | Callable[[Any], Unit] = "cases"  # or a function of the row
    in_pack: bool = True  # whether the output checker's pack lists it

    def unit_in(self, row: object) -> Unit:
        return self.unit if isinstance(self.unit, str) else self.unit(row)


@dataclass(frozen=True)
class Statistic:
    """Supplied where it is safe. It is withheld even then if one of the row's counts that it `needs` is withheld."""

    fields: str
    needs: str = ""


@dataclass(frozen=True)
class Schools:
    """How many schools the row's people are in. It is never shown.

    If they are one or two, or it is not known, the row's counts and statistics are withheld even if they are supplied.
    """

    fields: str


@dataclass(frozen=True)
class Category:
    """A value of a column. One that would name a school or a person is withheld. A rare one's row is left out."""

    fields: str
    column: Callable[[Plan, Any], str | None]  # finds the column, given the row


@dataclass(frozen=True)
class Text:
    """Words that depend on the data, such as a reason for loss. They are shown as supplied."""

    fields: str


@dataclass(frozen=True)
class Notes:
    """Shown without whatever they quote from the data."""

    fields: str


@dataclass(frozen=True)
class Rows:
    """Rows with rules of their own. Each must have been built from those rules."""

    fields: str


@dataclass(frozen=True)
class Never:
    """Always withheld."""

    fields: str


Rule = Key | Count | Statistic | Schools | Category | Text | Notes | Rows | Never
