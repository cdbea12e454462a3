"""Numbers as a report should print them, written without the report's own code."""

import re

_DECIMAL = re.compile(r"(−?\d+\.\d+(?:~−?\d+\.\d+)?)")


def fixed(value, places=2):
    return f"{value:z,.{places}f}".replace("-", "−")


def limit(value, places, null):
    """An interval's end has more decimals if it would otherwise read as no effect."""
    while parsed(fixed(value, places).replace(",", "")) == null:
        places += 1
    return fixed(value, places)


def percent(part, whole=1):
    return f"{fixed(100 * part / whole, 1)}%"


def counted(part, whole):
    return f"{part} ({percent(part, whole)})"


def cell(three, places=2, null=0):
    """A value and its limits in a table: "0.21 (0.10, 0.32)"."""
    value, low, high = fixed(three[0], places), *(limit(end, places, null) for end in three[1:])
    return f"{value} ({low}, {high})"


def p_cell(p):
    return "<0.001" if p < 0.001 else fixed(p, 3)


def p_equals(p):
    return "p < 0.001" if p < 0.001 else f"p = {fixed(p, 3)}"


def quoted(three, p=None, places=2, unit="", null=0):
    """A value and its limits in a sentence: "0.21 (95% CI 0.10 to 0.32; p = 0.004)"."""
    value, low, high = fixed(three[0], places), *(limit(end, places, null) for end in three[1:])
    test = "" if p is None else f"; {p_equals(p)}"
    return f"{value}{unit} (95% CI {low} to {high}{test})"


def points(three, p=None):
    return quoted(three, p, places=1, unit=" percentage points")


def parsed(text):
    return float(text.replace("−", "-"))


class Nearly:
    """Equal to the same text, but each decimal may be out by one in its last place.

    It is for numbers that come from random draws or from other rounded numbers. "0.48~0.50" is anything in that range.
    """

    def __init__(self, text):
        self.text = text

    def __repr__(self):
        return f"Nearly({self.text!r})"

    def __eq__(self, other):
        expected, actual = _DECIMAL.split(self.text), _DECIMAL.split(other)
        return expected[::2] == actual[::2] and all(map(_close, expected[1::2], actual[1::2]))


def _close(expected, actual):
    ends = [parsed(end) for end in expected.split("~")]
    slack = 1.001 * 10 ** -len(actual.partition(".")[2])
    return min(ends) - slack <= parsed(actual) <= max(ends) + slack
