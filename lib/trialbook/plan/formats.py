"""What each format of the params file assumes where the file is silent. No other module asks which format it is."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

LATEST = 2


@dataclass(frozen=True)
class Defaults:
    """Each has a key that states it, so a file can move to a later format and keep its numbers."""

    blank_compliance: Literal["missing", "no"]  # compliance.NAME.blank


DEFAULTS = {
    1: Defaults(blank_compliance="missing"),
    2: Defaults(blank_compliance="no"),
}
