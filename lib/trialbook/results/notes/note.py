"""A note is a code with its values. Code acts on the code; the English is for people alone."""

from __future__ import annotations

import re
from dataclasses import dataclass
from string import Formatter
from typing import Any, Protocol

from trialbook.errors import some
from trialbook.results.base import Row

_MOST_LISTED = 10

Value = str | tuple[str, ...]  # a number is held as it is printed, so that a note says no more than its text


class Names(Protocol):
    """How a note's columns and arms are called, quotation marks included."""

    def quoted_column(self, column: str) -> str: ...
    def quoted_arm(self, arm: str) -> str: ...
    def groups_of(self, column: str) -> str: ...


class _AsInTheParams:
    def quoted_column(self, column: str) -> str:
        return f"'{column}'"

    def quoted_arm(self, arm: str) -> str:
        return f"'{arm}'"

    def groups_of(self, column: str) -> str:
        return f"levels of '{column}'"


AS_IN_THE_PARAMS = _AsInTheParams()


class Note(Row):
    """Something that an analysis has to say. `text` is as the run wrote it, with any advice on the params."""

    code: str
    values: dict[str, Value] = {}  # noqa: RUF012
    cause: Note | None = None
    warning: bool = False  # a reviewer should not miss it
    text: str

    def says(self, wording: Wording) -> bool:
        return self.code == wording.code

    def worded(self, names: Names) -> str:
        """As the report gives it: with these names, and without advice on the params."""
        return _WORDINGS[self.code].sentence(self, names) if self.code in _WORDINGS else self.text

    def clause(self, names: Names = AS_IN_THE_PARAMS) -> str:
        """A reason as it reads inside another sentence."""
        return _WORDINGS[self.code].filled(self, names) if self.code in _WORDINGS else self.text

    @property
    def advice(self) -> str:
        """What to try in the params, if anything."""
        wording = _WORDINGS.get(self.code)
        if wording and wording.advice:
            return wording.advice.format(**self.values)
        return self.cause.advice if self.cause else ""

    def discreet(self) -> Note:
        """The note without anything that it quotes from the data, for disclosure control."""
        wording = _WORDINGS[self.code]
        if not (wording.quoted or self.cause):
            return self
        values = {name: value for name, value in self.values.items() if name not in wording.quoted}
        return wording(cause=self.cause.discreet() if self.cause else None, **values).changed(warning=self.warning)


@dataclass(frozen=True)
class Wording:
    """The English for one code. Calling it with its values makes a note.

    In the template, `{x:column}`, `{x:columns}`, `{x:groups}` and `{x:arm}` are names, which the report words.
    `{x:data}` is quoted from the data, so the wording needs a `discreet` template that does without it. `{cause}` is
    another note, and `{cause:clause}` is that note inside this one's sentence. No value may be an id or a count of
    people.
    """

    code: str
    template: str
    advice: str = ""
    warning: bool = False
    discreet: str = ""

    def __post_init__(self) -> None:
        if self.code in _WORDINGS:
            raise ValueError(f"Two notes have the code '{self.code}'.")
        if self.quoted and not self.discreet:
            raise ValueError(f"The note '{self.code}' quotes the data, so it needs a discreet wording.")
        _WORDINGS[self.code] = self

    @property
    def quoted(self) -> set[str]:
        """The values that come from the data."""
        return {name for _, name, kind, _ in Formatter().parse(self.template) if name and kind == "data"}

    def __call__(self, cause: Note | None = None, **values: Value) -> Note:
        note = Note(code=self.code, values=values, cause=cause, warning=self.warning, text="")
        text = self.sentence(note, AS_IN_THE_PARAMS)
        return note.changed(text=f"{text} {note.advice}" if note.advice else text)

    def filled(self, note: Note, names: Names) -> str:
        template = self.template if self.quoted <= note.values.keys() else self.discreet
        if names is not AS_IN_THE_PARAMS:  # a terminal gets plain quotation marks, and the report curly ones
            template = re.sub(r"(?<!\S)'", "‘", template).replace("'", "’")
        return _Filler(names).format(template, cause=note.cause, **note.values)

    def sentence(self, note: Note, names: Names) -> str:
        return self.filled(note, names)


class Reason(Wording):
    """Why there is no result. Its template is a clause, so that it can also end another sentence."""

    def sentence(self, note: Note, names: Names) -> str:
        clause = self.filled(note, names).rstrip(".")
        return f"{clause[:1].upper()}{clause[1:]}."


class _Filler(Formatter):
    def __init__(self, names: Names) -> None:
        self.names = names

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, Note):
            return value.clause(self.names) if format_spec == "clause" else value.worded(self.names)
        match format_spec:
            case "column":
                return self.names.quoted_column(value)
            case "columns":
                *first, last = [*map(self.names.quoted_column, value)] or [""]
                if self.names is AS_IN_THE_PARAMS or not 0 < len(first) < _MOST_LISTED:
                    return some([*first, last], _MOST_LISTED)
                return f"{', '.join(first)} and {last}"
            case "groups":
                return self.names.groups_of(value)
            case "arm":
                return self.names.quoted_arm(value)
            case "data":
                return some(value) if isinstance(value, tuple) else str(value)
        return format(value, format_spec)


_WORDINGS: dict[str, Wording] = {}
