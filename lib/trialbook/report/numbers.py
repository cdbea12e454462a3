"""Numbers as the report prints them. This is the only place where they are rounded.

Each is a `Printed`: a string that remembers its unrounded value. Build a table's cell with `combined` or `+`, not with
an f-string, so that tables.xlsx gets the numbers.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

from trialbook.results.rounding import rounded

from .printed import Number, Printed, Style, named
from .printed import combined as combined

BLANK = Printed(Number("–", None))  # does not apply, or is withheld
_MOST_FURTHER_PLACES = 3
_SPELT = ("no", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten", "eleven", "twelve")


def _digits(value: float, places: int) -> str:
    if places > 8 or abs(value) >= 1e12:  # a row of zeros would hide the figures
        return f"{value:.2e}".replace("-", "−") if value else "0"
    return f"{rounded(value, places):,f}".replace("-", "−")


def _printed(digits: str, value: float, style: Style = "plain", *, before: str = "", after: str = "") -> Printed:
    mantissa, _, exponent = digits.partition("e")
    places = len(mantissa.partition(".")[2])
    return Printed(Number(before + digits + after, float(value), places, "scientific" if exponent else style))


def number(value: float | None, places: int = 2) -> Printed:
    if value is None:
        return BLANK
    return _printed(_digits(value, places), value)


def count(value: float | None) -> Printed:
    return number(value, 0)


def plain(value: float | None, places: int = 2) -> Printed:
    """Without trailing zeros: for an assumption, or a number that is often whole."""
    if value is None:
        return BLANK
    digits = _digits(value, places)
    if "." in digits and "e" not in digits:
        digits = digits.rstrip("0").rstrip(".")
    return _printed(digits, value)


def places_for(*scales: float | None) -> int:
    """Decimals for values on the scale of the first of these that is known: two, or more for tiny units."""
    scale = next((abs(scale) for scale in scales if scale), 1.0)
    return max(2, 1 - math.floor(math.log10(scale)))


def column_of_numbers(values: Sequence[float]) -> list[str]:
    """A column of an author's own table, of which nothing is known but its values. They share their decimals."""
    sizes = sorted(abs(value) for value in values if value)
    if all(value.is_integer() for value in values):  # counts or years, which a blank has made floats
        return [f"{value:.0f}".replace("-", "−") for value in values]
    for places in (1, 2, 3, 4):
        if all(math.isclose(value, round(value, places), rel_tol=1e-7) for value in values):
            return [number(value, places) for value in values]  # the author has rounded them
    places = 1 if sizes[0] >= 100 else places_for(sizes[-1])
    if sizes[0] < 0.1:
        places = max(places, 3)
    least = 10.0**-places
    # A small p-value must not read as zero.
    return [f"<{number(least, places)}" if 0 < value < least / 2 else number(value, places) for value in values]


def percent(share: float | None, places: int = 1) -> Printed:
    if share is None:
        return BLANK
    return _printed(_digits(100 * share, places), share, "percent", after="%")


def plain_percent(share: float) -> Printed:
    """Without trailing zeros: 95%, or 97.5%."""
    return _printed(plain(100 * share), share, "percent", after="%")


def share_of(part: float | None, whole: float | None) -> float | None:
    if part is None or not whole:
        return None
    return part / whole


def count_and_share(part: int | None, whole: int | None) -> Printed:
    """Such as "12 (4.8%)"."""
    if part is None:
        return BLANK
    return combined("{n} ({percent})", n=count(part), percent=percent(share_of(part, whole)))


def count_and_missing(n: int | None, missing: int | None) -> Printed:
    """Such as "250 (12)"."""
    return combined("{n} ({missing})", n=count(n), missing=count(missing))


def mean_and_sd(mean: float | None, sd: float | None, places: int) -> Printed:
    """Such as "101.20 (14.85)"."""
    if mean is None:
        return BLANK
    return combined("{mean} ({SD})", mean=number(mean, places), SD=number(sd, places))


def total(values: Iterable[int | None]) -> int | None:
    """Unknown if any part is."""
    parts = list(values)
    if None in parts:
        return None
    return sum(part or 0 for part in parts)


def less(whole: int | None, part: int | None) -> int | None:
    if whole is None or part is None:
        return None
    return whole - part


def p_value(p: float | None) -> Printed:
    if p is not None and p < 0.001:
        return _printed("0.001", p, "below", before="<")
    if p is not None and p >= 0.9995:
        return _printed("0.999", p, "above", before=">")
    return number(p, 3)


def probability(p: float | None) -> Printed:
    """A share of draws, which cannot show that anything is certain."""
    if p is None or 0.005 <= p < 0.995:
        return number(p)
    if p < 0.5:
        return _printed("0.01", p, "below", before="<")
    return _printed("0.99", p, "above", before=">")


def limit(value: float | None, places: int, null: float | None) -> Printed:
    """An interval's end, with as many more decimals as it takes to show which side of the `null` value it is on."""
    enough = (each for each in range(places, places + _MOST_FURTHER_PLACES + 1) if rounded(value or 0, each) != null)
    return number(value, next(enough, places))


def limits(low: float | None, high: float | None, places: int = 2, null: float | None = None) -> Printed:
    """Such as "0.10 to 0.32"."""
    if low is None and high is None:
        return BLANK
    return combined("{lower} to {upper}", lower=limit(low, places, null), upper=limit(high, places, null))


def interval(
    value: float | None, low: float | None, high: float | None, places: int = 2, null: float | None = 0
) -> Printed:
    """Such as "0.21 (0.10, 0.32)"."""
    if value is None or (low is None and high is None):
        return number(value, places)
    return bracketed(estimate=number(value, places), lower=limit(low, places, null), upper=limit(high, places, null))


def bracketed(**parts: str) -> Printed:
    """A number and its two ends, by name. A comma cannot part ends that have commas of their own, so "to" does."""
    middle, low, high = (named(name, part) for name, part in parts.items())
    if "," in low or "," in high:
        return combined("{} ({} to {})", middle, low, high)
    return combined("{} ({}, {})", middle, low, high)


def months(value: int | None) -> Printed:
    if value is not None and value > 0:
        return _printed(str(value), value, "signed", before="+")
    return count(value)


def pounds(value: float) -> Printed:
    is_whole = rounded(value, 2) % 1 == 0
    return _printed(_digits(value, 0 if is_whole else 2), value, "pounds", before="£")


def spelt(value: int) -> str:
    return _SPELT[value] if 0 <= value < len(_SPELT) else count(value)
