"""A raw column as its distinct texts, so that each is examined once however many rows hold it."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from trialbook.errors import Problem, some
from trialbook.plan.names import tidy

from .column import Floats, Mask, Rows, spread
from .journal import Journal, ReportedError
from .numbers import Reading, matches, plain_numbers, read_numbers
from .read.raw import RawColumn, RawTable
from .text import quoted


class Cells:
    """Masks passed to the methods have one entry for each distinct text."""

    def __init__(self, raw: RawColumn, file: RawTable, table: str, name: str, journal: Journal) -> None:
        self.raw, self.file, self.table, self.name, self.journal = raw, file, table, name, journal
        self.key = file.request.key
        self.reasons: list[tuple[str, Mask]] = []  # each with the rows it accounts for
        self.labels = dict(raw.labels)  # the file's
        self.recoded: Mapping[str, str] = {}
        self.texts: Any
        self.codes: Rows
        self._plain: Floats | None = None
        self._reading: Reading | None = None
        self.codes, self.texts = _encoded(raw.text)
        untidy = self.words('[^ -~]|^ | $|  |^="')
        if untidy.any():
            tidied = pa.array([_tidied(text) for text in self.texts.filter(untidy).to_pylist()], pa.string())
            self.respell(pc.replace_with_mask(self.texts, pa.array(untidy), tidied))
        self.drop(self.words("^$"))

    def respell(self, texts: Any) -> None:
        """Replace each distinct text, merging those that become the same."""
        if not texts.equals(self.texts):
            codes, self.texts = _encoded(texts)
            self.codes = spread(codes, self.codes, -1)
            self._plain = self._reading = None

    def recode(self, new_codes: Mapping[str, str]) -> None:
        """Give every value a new code, which takes its label."""
        self.respell(pa.array([new_codes[text] for text in self.listed()], pa.string()))
        self.labels = {new_codes[code]: label for code, label in self.labels.items() if code in new_codes}
        self.recoded = new_codes

    def rewrite(self, rows: Mask, texts: Sequence[str]) -> None:
        """Replace the text in some rows, whatever other rows share it."""
        every = self.texts.take(pa.array(self.codes, mask=self.codes < 0))
        self.codes, self.texts = _encoded(pc.replace_with_mask(every, pa.array(rows), pa.array(texts, pa.string())))
        self._plain = self._reading = None

    def drop(self, which: Mask) -> None:
        if which.any():
            self.respell(pc.if_else(pa.array(which), pa.scalar(None, pa.string()), self.texts))

    def make_missing(self, which: Mask, reasons: Iterable[str]) -> None:
        for position, reason in zip(np.flatnonzero(which), reasons, strict=True):
            self.reasons.append((reason, self.codes == position))
        self.drop(which)

    def listed(self, which: Mask | None = None) -> list[str]:
        texts: list[str] = (self.texts if which is None else self.texts.filter(which)).to_pylist()
        return texts

    def rows(self, which: Mask) -> Mask:
        return spread(which, self.codes, False)

    def held_in(self, rows: Mask) -> Mask:
        return np.isin(np.arange(len(self.texts)), self.codes[rows])

    def numbers(self) -> Reading:
        if self._reading is None:
            stated = "." if self.raw.native else self.file.request.source.decimal
            self._reading = read_numbers(self.texts, self.plain(), stated, self.file.delimiter, self.file.head)
        return self._reading

    def plain(self) -> Floats:
        """The texts that are numbers as a program would write them; NaN for the rest."""
        if self._plain is None:
            self._plain = plain_numbers(self.texts)
        return self._plain

    def words(self, pattern: str) -> Mask:
        """The texts that match, among those that are not plain numbers. A column of scores has few to search."""
        which = np.isnan(self.plain())
        which[which] = matches(self.texts.filter(which), pattern)
        return which

    def counts(self) -> Rows:
        return np.bincount(self.codes[self.codes >= 0], minlength=len(self.texts))

    def note(self, action: str, which: Mask) -> None:
        self.journal.note(self.table, self.name, action, int(self.rows(which).sum()))

    def refuse(self, which: Mask, message: str, fix: str) -> ReportedError:
        return self.journal.error(self.problem(which, message, fix))

    def warn(self, which: Mask, message: str, fix: str, without_value: str | None = None) -> None:
        self.journal.warn(replace(self.problem(which, message, fix), without_value=without_value))

    def place(self, which: Mask) -> str:
        return self.file.place(self.rows(which), self.raw)

    def problem(self, which: Mask, message: str, fix: str) -> Problem:
        detail = f"{some(map(quoted, self.listed(which)), 6)} on {self.place(which)}."
        return Problem(message, self.file.request.source.path, None, self.name, fix, detail)


def _encoded(texts: Any) -> tuple[Rows, Any]:
    if isinstance(texts, pa.ChunkedArray):
        texts = texts.combine_chunks()
    encoded = texts.cast(pa.string()).dictionary_encode()
    return encoded.indices.fill_null(-1).to_numpy().astype(np.intp), encoded.dictionary


def _tidied(text: str) -> str:
    text = tidy(text)
    if guarded := re.fullmatch(r'="(.*)"', text):  # how exports stop Excel from dropping leading zeros
        return guarded[1].strip()
    return re.sub("[！-～]+", lambda wide: unicodedata.normalize("NFKC", wide[0]), text)
