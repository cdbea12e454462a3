"""Why an analysis has no result."""

from __future__ import annotations

from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.types import FitError


class NoResult(FitError):
    """A failure that has a note of its own. The numerics, which know no notes, raise a plain `FitError`."""

    def __init__(self, note: Note) -> None:
        super().__init__(note.clause())
        self.note = note


class SampleError(NoResult):
    """The sample itself cannot give the comparison, whatever the estimator."""


def cause_of(error: FitError) -> Note:
    return error.note if isinstance(error, NoResult) else notes.NUMERICS(reason=error.reason)
