"""Numbers as the report prints them. This is the only place where they are rounded."""

from __future__ import annotations

import math
from collections.abc import Iterable

from trialbook.results.rounding import rounded

BLANK = "–"  # does not apply, or is withheld
_SPELT = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")


def number(value: float | None, places: int = 2) -> str:
    if value is None:
        return BLANK
    if places > 8 or abs(value) >= 1e12:  # a row of zeros would hide the figures
        return f"{value:.2e}".replace("-", "−") if value else "0"
    return f"{rounded(value, places):,f}".replace("-", "−")


def count(value: float | None) -> str:
    return number(value, 0)


def plain(value: float | None, places: int = 2) -> str:
    """Without trailing zeros: for an assumption, or a number that is often whole."""
    text = number(value, places)
    return text.rstrip("0").rstrip(".") if "." in text and "e" not in text else text


def places_for(*scales: float | None) -> int:
    """Decimals for values on the scale of the first of these that is known: two, or more for tiny units."""
    scale = next((abs(scale) for scale in scales if scale), 1.0)
    return max(2, 1 - math.floor(math.log10(scale)))


def percent(share: float | None, places: int = 1) -> str:
    return BLANK if share is None else f"{number(100 * share, places)}%"


def share_of(part: float | None, whole: float | None) -> float | None:
    return None if part is None or not whole else part / whole


def count_and_share(part: int | None, whole: int | None) -> str:
    """Such as "12 (4.8%)"."""
    return BLANK if part is None else f"{count(part)} ({percent(share_of(part, whole))})"


def total(values: Iterable[int | None]) -> int | None:
    """Unknown if any part is."""
    parts = list(values)
    return None if None in parts else sum(part or 0 for part in parts)


def less(whole: int | None, part: int | None) -> int | None:
    return None if whole is None or part is None else whole - part


def p_value(p: float | None) -> str:
    return "<0.001" if p is not None and p < 0.001 else number(p, 3)


def probability(p: float | None) -> str:
    """A share of draws, which cannot show that anything is certain."""
    if p is not None and not 0.005 <= p < 0.995:
        return "<0.01" if p < 0.5 else ">0.99"
    return number(p)


def limits(low: float | None, high: float | None, places: int = 2) -> str:
    return BLANK if low is None and high is None else f"{number(low, places)} to {number(high, places)}"


def interval(value: float | None, low: float | None, high: float | None, places: int = 2) -> str:
    """Such as "0.21 (0.10, 0.32)"."""
    if value is None or (low is None and high is None):
        return number(value, places)
    return bracketed(number(value, places), number(low, places), number(high, places))


def bracketed(value: str, low: str, high: str) -> str:
    """A comma cannot part numbers that have commas of their own."""
    return f"{value} ({low}{' to' if ',' in low + high else ','} {high})"


def months(value: int | None) -> str:
    return f"+{value}" if value and value > 0 else count(value)


def pounds(value: float) -> str:
    return f"£{number(value, 0 if rounded(value, 2) % 1 == 0 else 2)}"


def spelt(value: int) -> str:
    return _SPELT[value] if 0 <= value < len(_SPELT) else count(value)
