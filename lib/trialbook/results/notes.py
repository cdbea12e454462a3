"""Text in the results that code reads as well as people. Stored results hold it, so it must not be reworded."""

from __future__ import annotations

import re

WITHHELD = "Withheld by disclosure control."
DF_FROM_CLUSTERS = "Degrees of freedom are therefore the clusters less the cluster-level coefficients."


def dropped(what: str, *, constant: bool) -> str:
    return f"{what} is {'constant in this sample' if constant else 'aliased with earlier terms'} and was dropped."


def constant_column(name: str) -> str:
    return dropped(f"'{name}'", constant=True)


def tells_of_aliasing(note: str) -> bool:
    """Whether a term was dropped for any reason but that its whole column is constant."""
    return note.endswith(" and was dropped.") and note != constant_column(note[1:].rpartition("'")[0])


def ignored_stratum(name: str) -> str:
    return f"Re-randomisation ignores '{name}', which is not a property of the unit randomised."


def coded(code: str) -> str:
    """A missing code, as a reason for loss."""
    return f"Coded {code}"


def without_advice(note: str) -> str:
    """Advice on the params goes in a last sentence that starts with "Try"."""
    return re.sub(r"(?<=\.) Try .*", "", note)
