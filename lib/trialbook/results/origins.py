"""Which entry of the params asked for an estimate."""

from __future__ import annotations

from .estimates import Estimate

# Each kind of estimate but `main` is from a named entry in one of `_SECTIONS`, or from the `_WHOLE` of a key.
_SECTIONS = {
    "sensitivity": "analyses",
    "subgroup": "subgroups",
    "interaction": "subgroups",
    "from_interaction": "subgroups",
    "cace": "compliance",
    "association": "associations",
}
_WHOLE = {"imputed": ("missing",), "missing": ("missing",), "joint": ("bayes", "joint")}


def entry_of(row: Estimate) -> tuple[str, ...]:
    """Such as ("subgroups", "fsm")."""
    if row.kind == "main":
        return ("outcomes", row.outcome)
    if row.kind in _WHOLE:
        return _WHOLE[row.kind]
    return (_SECTIONS[row.kind], row.name or "")
