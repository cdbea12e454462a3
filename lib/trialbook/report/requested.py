"""The params entry that each result comes from, so that a run can tell which of them its notebook never shows."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from typing import Any

from trialbook.results.base import Row
from trialbook.results.descriptions import Summary
from trialbook.results.estimates import Estimate, Rung
from trialbook.results.model import Results
from trialbook.results.origins import entry_of

# The part of the report that shows each section of the params.
_CALLS = {
    "analyses": "additional",
    "subgroups": "subgroups",
    "compliance": "compliance",
    "associations": "associations",
    "missing": "missing",
    "bayes": "bayesian",
    "describe": "describe",
}


def identities(rows: Iterable[Row]) -> list[str]:
    """A name for each of these results that the params can ask for by name."""
    return list(dict.fromkeys(filter(None, map(_identity, rows))))


def card_of(row: Estimate) -> str:
    """The id of its card in review.html. It is made from names alone, and is the same in every run."""
    return "card_" + hashlib.sha256(str(_identity(row)).encode()).hexdigest()[:10]


def _identity(row: Row) -> str | None:
    if isinstance(row, Estimate):
        return "|".join(part or "" for part in (row.kind, row.name, row.group, row.outcome, row.arm, row.versus))
    if isinstance(row, Summary):
        return f"describe|{row.sample}"
    if isinstance(row, Rung):
        return "ladder"
    return None


def requested(results: Results) -> dict[str, dict[str, Any]]:
    """By params entry: the call that shows it, its rows' identities, and how the names that quote it begin."""
    found: dict[str, dict[str, Any]] = {}

    def add(entry: tuple[str, ...], row: Row, *stems: str) -> None:
        if entry[0] == "outcomes":
            call = "primary" if entry[1] in results.plan.primaries else "secondary"
        else:
            call = _CALLS[entry[0]]
        about = found.setdefault(".".join(entry), {"call": call, "rows": [], "stems": []})
        about["rows"] = list(dict.fromkeys([*about["rows"], _identity(row)]))
        about["stems"] = list(dict.fromkeys([*about["stems"], *stems]))

    for row in results.estimates:
        if row.kind == "main" and row.outcome == results.plan.primary:
            add(entry_of(row), row, f"main.{row.outcome}", "primary")
        elif row.kind == "main":
            add(entry_of(row), row, f"main.{row.outcome}")
        else:
            add(entry_of(row), row, f"{row.kind}.{row.name}" if row.name else row.kind)
    for summary in results.descriptives:
        add(("describe", summary.sample), summary, f"describe.{summary.sample}")
    for rung in results.ladder:
        add(("bayes", "ladder"), rung)
    return found
