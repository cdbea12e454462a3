"""Dropping the digits that the report does not print. At full precision a number could be solved for its counts."""

from __future__ import annotations

import math

from trialbook.results.rounding import rounded


def blurred(value: float | None, places: int = 2) -> float | None:
    """Rounded as the report prints it."""
    if value is None:
        return None
    return float(rounded(value, places))


def truncated(value: float | None) -> float | None:
    """Cut to three places towards zero, which leaves it to round to fewer places exactly as it would have."""
    if value is None:
        return None
    return math.trunc(value * 1000) / 1000
