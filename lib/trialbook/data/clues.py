"""What a column's name, its label in the file and its values say about its part in a trial."""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .column import Column, Rows, combined
from .names import words_of
from .text import as_number

# Each is searched for among words joined by spaces.
ARM = r"\b(arms?|treat(ment)?s?|treated|trt|tx|alloc\w*|assign(ed|ment)?|intervention|condition|randomi[sz]\w*|itt)\b"
BESIDE_ARM = r"\b(trial|study|random|status|dummy|to|original|initial|final)\b"
GROUP = r"\b(group|grp|prog(ram|ramme)?|experiment(al)?)\b"
CONTROL = r"\b(control\w*|ctrl|comparison|usual|bau|wait\w*|placebo|untreated|regular)\b"
PERHAPS_CONTROL = r"^(c|con|reg|none|no|standard)$"
TREATED = r"\b(intervention|treat(ment|ed)?|experimental)\b"
SITE = r"\b(sch(ool)?(id|code)?|cluster|site|cent(re|er)|setting|nursery|college|provider|village|urn|laestab)\b"
CLASS = r"\b(class(room)?(id)?|form|teacher|tutor)\b"
ID = r"id$|\b(id|code|ref|upn|uln|urn)\b|matchingref"
STRATUM = r"\b(strat(a|um|ification)|blocks?|pairs?|matched|triplet|batch)\b"
POST = r"\b(post\w*(?<!code)|end ?line|outcome|follow ?up|fu|after|final|exit)\b"
PRE = r"\b(pre(t+est|score|math\w*|read\w*)?|base ?(line)?|bl|prior|before|initial|entry)\b"
MIDWAY = r"\b(mid\w*|interim)\b"
SCORE = r"\b(score|test|marks?|tot\w*|overall|read\w*|math\w*|english|science|writing|literacy|numeracy|attainment)\b"
WHOLE_SCORE = r"\b(tot\w*|overall|composite|primary)\b"
BACKGROUND = (
    r"\b((?<!ing )age|sex|gender|(fe)?male|boy|girl|\w*fsm|eal|ell|send?|year|grade level|lunch|ses|ethnic\w*|race"
    r"|white|black|district|region|area|zone|county|state|urban|rural|north\w*|south\w*|cohort|size|private|public)\b"
)
# What happened after allocation, or in collecting the data.
PROCESS = (
    r"\b(took|take ?up|receiv\w+|attend\w*|compli\w+|sessions?|dos(e|age)|fidelity|attrit\w*|missing|absent|present"
    r"|withdr\w+|consent\w*|complet\w+|tested|flag|date|weights?|wt|order|rank|prob\w*)\b"
)


@dataclass(frozen=True, eq=False)
class Clues:
    name: str
    column: Column
    codes: Rows
    values: list[str]

    @cached_property
    def words(self) -> str:
        return words_of(self.name)

    def named(self, pattern: str) -> bool:
        return bool(re.search(pattern, self.words))

    def labelled(self, pattern: str) -> bool:
        return bool(re.search(pattern, words_of(self.column.title or "")))

    def called(self, pattern: str) -> bool:
        return self.named(pattern) or self.labelled(pattern)

    def says(self, value: str) -> str:
        """The words of a value's label, or of the value."""
        return words_of(self.column.labels.get(value, value))

    @property
    def filled(self) -> float:
        return float(np.mean(self.codes >= 0))

    @property
    def smallest_share(self) -> float:
        counts = np.bincount(self.codes[self.codes >= 0])
        return float(counts.min() / counts.sum())

    @cached_property
    def discrete(self) -> bool:
        return self.column.is_text or not (self.column.values % 1 > 0).any()

    @cached_property
    def numeric(self) -> bool:
        """Also if a few words are among its numbers, which `check` will then point out."""
        if not self.column.is_text:
            return True
        return 2 * sum(as_number(value) is not None for value in self.values) > len(self.values)

    @property
    def names_each_row(self) -> bool:
        return self.discrete and len(self.values) == len(self.codes)

    def follows(self, group: Clues, share: float = 1.0) -> bool:
        """Whether at least this share of rows have their group's usual value."""
        cells = combined([group.codes, self.codes])
        known = cells >= 0
        most = np.zeros(len(group.values))
        np.maximum.at(most, group.codes[known], np.bincount(cells[known])[cells[known]])
        return bool(known.any() and most.sum() >= share * known.sum())
