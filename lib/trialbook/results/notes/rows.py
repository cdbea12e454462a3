"""Rows that carry notes.

results.json gives each note twice: by its code, in `cause` and `remarks`, and as text, in `failure`, `notes` and
`warnings`. On reading, the text says which notes there are, so a file that has only the text still opens.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, Self

from pydantic import computed_field, model_validator

from trialbook.results import notes
from trialbook.results.base import Row

from .note import Note, Wording
from .stored import from_text


def coded(texts: Iterable[str], known: Iterable[Any]) -> list[Note]:
    """The note for each text: one of those `known` if it has that text."""
    by_text = {note.text: note for note in map(Note.model_validate, filter(None, known))}
    return [by_text.get(text) or from_text(text) for text in texts]


def are_texts(value: object) -> bool:
    return isinstance(value, list | tuple) and all(isinstance(text, str) for text in value)


class Fallible(Row):
    """A result that may be absent, and then has a `cause`."""

    cause: Note | None = None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def failure(self) -> str | None:
        return self.cause.text if self.cause else None

    @property
    def withheld(self) -> bool:
        return self.cause is not None and self.cause.says(notes.WITHHELD)

    @model_validator(mode="before")
    @classmethod
    def _failure_as_cause(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or "failure" not in fields:
            return fields
        fields = dict(fields)
        text = fields.pop("failure")
        if isinstance(text, str):
            (text,) = coded([text], [fields.get("cause")])
        return fields | {"cause": text}


class Remarked(Fallible):
    """A result that may also have notes beside it."""

    remarks: tuple[Note, ...] = ()

    @computed_field  # type: ignore[prop-decorator]
    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(note.text for note in self.remarks)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def warnings(self) -> tuple[str, ...]:
        """The notes that a reviewer should not miss."""
        return tuple(note.text for note in self.remarks if note.warning)

    def noted(self, *remarks: Note) -> Self:
        return self.changed(remarks=self.remarks + remarks) if remarks else self

    def has_note(self, *wordings: Wording, **values: str) -> bool:
        """Whether it has any of these notes, with these values."""
        candidates = (note for note in self.remarks if any(map(note.says, wordings)))
        return any(values.items() <= note.values.items() for note in candidates)

    @model_validator(mode="before")
    @classmethod
    def _texts_as_remarks(cls, fields: Any) -> Any:
        if not isinstance(fields, dict) or not are_texts(fields.get("notes")):
            return fields
        fields = dict(fields)
        warnings = fields.pop("warnings") if are_texts(fields.get("warnings")) else ()
        remarks = coded(fields.pop("notes"), fields.get("remarks") or ())
        return fields | {"remarks": [note.changed(warning=note.text in warnings) for note in remarks]}
