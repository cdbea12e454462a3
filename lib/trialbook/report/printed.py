"""Text that remembers the numbers in it, so that a spreadsheet can be given them unrounded."""

from __future__ import annotations

from dataclasses import dataclass, replace
from string import Formatter
from typing import Literal

from markupsafe import Markup

Style = Literal["plain", "scientific", "percent", "pounds", "signed", "below", "above"]


@dataclass(frozen=True)
class Number:
    """One number, and how it was printed.

    A percentage's value is the share, so 12.5% is 0.125. "below" and "above" are printed as a bound, such as "<0.001".
    """

    text: str
    value: float | None  # None if it is withheld or does not apply
    places: int = 0
    style: Style = "plain"
    name: str = ""  # what it is, such as "SD": its heading in a spreadsheet, if its cell holds other numbers too


class Printed(str):
    """A string made of pieces, each of them literal text or a `Number`.

    `+` and `combined` keep the pieces. An f-string or a string method gives ordinary text, without the numbers.
    """

    pieces: tuple[str | Number, ...]

    def __new__(cls, *pieces: str | Number) -> Printed:
        text = "".join(piece.text if isinstance(piece, Number) else piece for piece in pieces)
        printed = super().__new__(cls, text)
        printed.pieces = tuple(piece for piece in pieces if piece != "")
        return printed

    def __getnewargs__(self) -> tuple[str | Number, ...]:  # type: ignore[override]
        return self.pieces

    def __add__(self, other: str) -> str:
        if isinstance(other, Markup) or not isinstance(other, str):
            return NotImplemented  # Markup then does the adding, and escapes this text
        return Printed(*self.pieces, *pieces_of(other))

    def __radd__(self, other: str) -> str:
        if not isinstance(other, str):
            return NotImplemented
        return Printed(other, *self.pieces)


def pieces_of(text: str) -> tuple[str | Number, ...]:
    return text.pieces if isinstance(text, Printed) else (text,)


def named(name: str, text: str) -> Printed:
    """The same text, with this name on each number that has none yet."""
    pieces: list[str | Number] = []
    for piece in pieces_of(text):
        if isinstance(piece, Number) and not piece.name:
            pieces.append(replace(piece, name=name))
        else:
            pieces.append(piece)
    return Printed(*pieces)


def combined(template: str, /, *parts: str, **named_parts: str) -> Printed:
    """Like `template.format(...)`, but the numbers in the parts are kept.

    In `combined("{mean} ({SD})", mean=number(mean), SD=number(sd))`, a spreadsheet heads the two numbers "mean" and
    "SD". A bare `{}` takes the next part, and names nothing. The template is ours: a user's text goes in as a part.
    """
    pieces: list[str | Number] = []
    unnamed = iter(parts)
    for literal, name, _, _ in Formatter().parse(template):
        pieces.append(literal)
        if name is None:
            continue
        part = named_parts[name] if name else next(unnamed)
        if isinstance(part, Markup):
            raise TypeError("Markup cannot be combined with numbers: its tags would be printed.")
        pieces += named(name, part).pieces
    return Printed(*pieces)
