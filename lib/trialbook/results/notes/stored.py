"""Notes from results that hold their text and no code. This is the one place where English is read."""

from __future__ import annotations

import re

from trialbook.results import notes

from .note import Names, Note, Wording

_QUOTED_NAME = re.compile(r"(arm |)(?<!\w)'([^']+)'(?!\w)")
_ADVICE = re.compile(r"(?<=\.) Try .*")
_MISSING_CODE = re.compile(r"\S+ looks like a missing code")

# The notes that code acts on, as they were worded when they had no code. Rewording one today must not touch this.
_COLUMN = "'(?P<column>.*)'"
_DROPPED = r"is (?P<why>constant in this sample|aliased with earlier terms) and was dropped\."
_PATTERNS = {
    notes.WITHHELD: r"Withheld by disclosure control\.",
    notes.DF_FROM_CLUSTERS: r"Degrees of freedom are therefore the clusters less the cluster-level coefficients\.",
    notes.STRATUM_IGNORED: rf"Re-randomisation ignores {_COLUMN}, which is not a property of the unit randomised\.",
    notes.CONSTANT_COLUMN: rf"{_COLUMN} is constant in this sample and was dropped\.",
    notes.ALIASED_COLUMN: rf"{_COLUMN} is aliased with earlier terms and was dropped\.",
    notes.DROPPED_CATEGORIES: rf"Part of {_COLUMN}(?: \((?P<categories>.*)\))? {_DROPPED}",
    notes.DROPPED_INTERACTION: rf"Part of the interaction with {_COLUMN} {_DROPPED}",
    notes.DROPPED_CLUSTER_MEAN: rf"The cluster mean of {_COLUMN} {_DROPPED}",
    notes.DROPPED_INDICATOR: rf"The missing indicator of {_COLUMN} {_DROPPED}",
}


class _Uncoded(Wording):
    """Any other note. Its names are those in quotation marks, and its advice is a last sentence that starts "Try"."""

    def filled(self, note: Note, names: Names) -> str:
        def named(match: re.Match[str]) -> str:
            return f"arm {names.quoted_arm(match[2])}" if match[1] else names.quoted_column(match[2])

        return _QUOTED_NAME.sub(named, _ADVICE.sub("", note.text))


_UNCODED = _Uncoded("uncoded", "")


def from_text(text: str) -> Note:
    for wording, pattern in _PATTERNS.items():
        if match := re.fullmatch(pattern, text):
            values = {name: value for name, value in match.groupdict().items() if value is not None}
            return Note(code=wording.code, values=values, text=text)
    if _MISSING_CODE.search(text):
        without_value = _MISSING_CODE.sub("a value looks like a missing code", text)
        return notes.DATA_WARNING_WITH_VALUE(warning=text, without_value=without_value)
    return Note(code=_UNCODED.code, text=text)
