"""Saved results under params that may since have been edited."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from trialbook.errors import InputError, Problem
from trialbook.plan.files import file_name, without_folders
from trialbook.plan.load import Params
from trialbook.plan.schema import Plan
from trialbook.plan.spec import KeyPath

from .model import Results

# What can change with no model refitted: whole sections, and keys of any section.
_SECTIONS = ("title", "notebook", "report", "security", "cost", "changes", "registered")
_KEYS = ("label", "labels", "phrase", "phrases", "measure", "national")
_ORDERED = (("outcomes",), ("derive",))


def reused(results: Results, params: Params, *, blind: bool = False) -> Results:
    """The results with these params' words and judgements. Refuses if the analysis would have been different."""
    if blind and not results.provenance.blind:
        message = "These results are of the true allocation, so a blind run cannot be rebuilt from them."
        raise InputError(Problem(message, fix="run without --from."))
    fix = "restore it, or run again beside the data."
    earlier, plan = results.plan, params.plan
    registered = _registered(results, params)
    overrides = params.origin.overrides
    if results.disclosure:  # it gives each file's name alone
        overrides = tuple(without_folders(overrides, plan))
        registered = registered and without_folders(registered, Plan.model_validate(registered))
        earlier, plan = (Plan.model_validate(without_folders(each.as_stored(), each)) for each in (earlier, plan))
    problems = [
        params.origin.problem(key, f"the results were made with {_shown(old)}, not {_shown(new)}.", fix)
        for key, old, new in _differences(earlier, plan, ())
    ]
    if problems:
        raise InputError(*problems)
    old = results.provenance
    overrides = tuple(dict.fromkeys(old.overrides + overrides))
    return results.changed(provenance=old.changed(params=plan.as_stored(), overrides=overrides, registered=registered))


def _registered(results: Results, params: Params) -> dict[str, Any] | None:
    """The results hold the registered plan, so its file need not have come with them."""
    name = params.plan.registered
    is_the_same = name and file_name(name) == file_name(results.plan.registered or "")
    if name and is_the_same and not params.origin.resolve(name).exists():
        return results.provenance.registered
    return params.registered.as_stored() if params.registered else None


def _differences(old: Any, new: Any, key: KeyPath) -> Iterator[tuple[KeyPath, Any, Any]]:
    if key[:-1] == ("variables",):  # a column may gain an entry only to be labelled
        old, new = old or type(new)(), new or type(old)()
    if isinstance(old, BaseModel) and isinstance(new, BaseModel):
        for name in type(old).model_fields:
            if name not in (_SECTIONS if isinstance(old, Plan) else _KEYS):
                yield from _differences(getattr(old, name), getattr(new, name), (*key, name))
    elif isinstance(old, dict) and isinstance(new, dict):
        if key in _ORDERED and old.keys() == new.keys() and list(old) != list(new):
            yield key, list(old), list(new)
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), (*key, name))
    elif (
        isinstance(old, tuple)
        and isinstance(new, tuple)
        and len(old) == len(new)
        and isinstance(next(iter(old), 0), BaseModel)
    ):
        for i, pair in enumerate(zip(old, new, strict=True)):
            yield from _differences(*pair, (*key, i))
    elif old != new:
        yield key, old, new


def _shown(value: Any) -> str:
    if value is None:
        return "nothing here"
    return json.dumps(value, ensure_ascii=False, default=lambda part: part.model_dump(exclude_defaults=True))
