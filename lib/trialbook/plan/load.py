"""A params file, with any overrides, to a checked plan."""

from __future__ import annotations

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from trialbook.errors import InputError, Problem, closest, some
from trialbook.limits import MAX_PARAMS_BYTES

from . import letter_case, yaml_text
from .files import faults_in_paths, file_name, report_files
from .formats import LATEST
from .names import fold
from .rules import Fault, faults
from .schema import Plan
from .spec import KeyPath

_SHAPES = {
    "model_type": "should be keys and values, such as {key: value}",
    "dict_type": "should be keys and values, such as {key: value}",
    "tuple_type": "should be a list, such as [a, b]",
    "string_type": "should be one piece of text",
}


@dataclass(frozen=True)
class Origin:
    """Where a plan's keys came from."""

    path: Path
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    overrides: tuple[str, ...] = ()
    # Protected results give a file's name alone. This gives its path again.
    paths_by_name: Mapping[str, str] = field(default_factory=dict)

    def problem(self, key: KeyPath, message: str, fix: str | None = None) -> Problem:
        """A problem placed at `key`, or at the nearest key above it that the file has."""
        dotted = ".".join(map(str, key))
        message = f"{dotted}: {message}" if dotted else message
        for override in self.overrides:
            name = override.partition("=")[0].strip()
            if f"{dotted}.".startswith(f"{name}.") or (name.startswith(f"{dotted}.") and key not in self.lines):
                return Problem(message, f"--set {override}", fix=fix)
        line = next((self.lines[key[:n]] for n in range(len(key), 0, -1) if key[:n] in self.lines), None)
        return Problem(message, self.path.name, line, fix=fix)

    def resolve(self, relative: str) -> Path:
        """A path as written in the params, with either kind of slash."""
        return self.path.parent / self.paths_by_name.get(relative, relative).replace("\\", "/")


@dataclass(frozen=True)
class Params:
    plan: Plan
    origin: Origin

    @cached_property
    def registered(self) -> Plan | None:
        """The plan that `registered` names. Raises `InputError` if it cannot be used."""
        name, key = self.plan.registered, ("registered",)
        if name is None:
            return None
        path = self.origin.resolve(name)
        if not path.is_file():
            raise InputError(
                self.origin.problem(key, f"there is no '{name}'.", "paths are relative to the params file.")
            )
        if path.resolve() == self.origin.path.resolve():
            message = "this is the params file itself, so no departure could be found."
            raise InputError(self.origin.problem(key, message, "name a copy made when the plan was published."))
        return load_params(path).plan


def load_params(path: Path, overrides: Sequence[str] = ()) -> Params:
    """Read and check a params file. Raises `InputError` with every problem found."""
    raw, origin = _read(path, overrides)
    plan, found = _checked(raw)
    if plan is None or found:
        raise InputError(*(origin.problem(*fault) for fault in found))
    if plan.disclosure:
        origin = replace(origin, paths_by_name={file_name(path): path for _, path in report_files(plan)})
    return Params(plan, origin)


def plan_from_text(text: str, file: str) -> Plan:
    """For a text that is not yet saved."""
    raw, lines = yaml_text.parse(text, file)
    plan, found = _checked(raw)
    if plan is None or found:
        raise InputError(*(Origin(Path(file), lines).problem(*fault) for fault in found))
    return plan


def salvage_params(path: Path, overrides: Sequence[str] = ()) -> tuple[Params | None, list[Problem]]:
    """Every problem, and any plan that is left without the keys at fault, so that its data can be checked too."""
    raw, origin = _read(path, overrides)
    problems: list[Problem] = []
    removed: list[KeyPath] = []
    while True:
        plan, found = _checked(raw)
        # What is wrong only because a key was removed is not the user's mistake.
        fresh = [fault for fault in found if not any(_overlap(fault[0], key) for key in removed)]
        problems += [origin.problem(*fault) for fault in fresh]
        if plan and not found:
            return Params(plan, origin), problems
        keys = [_removable(key, raw) for key, _, _ in found]
        if any(key in ((), ("format",)) for key in keys):
            return None, problems
        for key in keys:
            raw = _without(raw, key)
        removed += keys


def _checked(raw: dict[str, Any]) -> tuple[Plan | None, list[Fault]]:
    try:
        plan = Plan.model_validate(raw, context=_spellings(raw))
    except ValidationError as error:
        return None, _explained(error, raw)
    return plan, [*_case_twins(raw), *faults(plan), *faults_in_paths(plan)]


def _overlap(first: KeyPath, second: KeyPath) -> bool:
    return all(a == b for a, b in zip(first, second, strict=False))


def _removable(key: KeyPath, raw: Any) -> KeyPath:
    """The nearest key that the file has, short of a list's items, whose positions must not shift."""
    if key and isinstance(raw, dict) and key[0] in raw:
        return (key[0], *_removable(key[1:], raw[key[0]]))
    return ()


def _without(raw: dict[str, Any], key: KeyPath) -> dict[str, Any]:
    return {
        name: _without(value, key[1:]) if name == key[0] else value for name, value in raw.items() if (name,) != key
    }


def _read(path: Path, overrides: Sequence[str]) -> tuple[dict[str, Any], Origin]:
    try:
        with path.open("rb") as file:
            content = file.read(MAX_PARAMS_BYTES + 1)
    except OSError as error:
        raise InputError(Problem(f"cannot read the params file: {error.strerror}.", str(path))) from None
    raw, lines = yaml_text.parse(yaml_text.decode(content, path.name), path.name)
    origin = Origin(path.absolute(), lines, tuple(overrides))
    if not isinstance(raw, dict):
        raise InputError(Problem("this is not a params file.", path.name, fix="`trialbook new` writes one."))
    for override in overrides:
        raw = _overridden(raw, override)
    return letter_case.respelt(raw), origin


def _overridden(raw: dict[str, Any], override: str) -> dict[str, Any]:
    """`a.b=value` sets a key, making its parents; `a.b=null` removes it. The value is YAML."""
    name, equals, value_text = override.partition("=")
    if not equals or not name.strip():
        raise InputError(Problem("an override is KEY=VALUE.", f"--set {override}", fix="such as model.fit=ml."))
    value = value_text if value_text.startswith("#") else yaml_text.parse(value_text, f"--set {override}")[0]

    def changed(node: Any, parts: list[str]) -> Any:
        if not parts:
            return value
        part, rest = parts[0], parts[1:]
        if isinstance(node, list):
            if not part.isdecimal() or int(part) >= len(node):
                raise InputError(Problem(f"'{part}' is not a position in a list of {len(node)}.", f"--set {override}"))
            return [changed(item, rest) if i == int(part) else item for i, item in enumerate(node)]
        node = copy.copy(node) if isinstance(node, dict) else _longhand(node, name.strip().split(".")[: -len(parts)])
        if value is None and not rest:
            if part not in node:
                raise InputError(Problem(f"there is no '{part}' to remove.", f"--set {override}"))
            del node[part]
        else:
            node[part] = changed(node.get(part), rest)
        return node

    result: dict[str, Any] = changed(raw, name.strip().split("."))
    return result


def _longhand(value: Any, path: list[str]) -> dict[str, Any]:
    """A section that was written as one value, such as `pupils: file.csv`, is written as its first key."""
    section = _section_at(tuple(path))
    if value is None or section is None:
        return {}
    required = [name for name, about in section.model_fields.items() if about.is_required()]
    return {(required or list(section.model_fields))[0]: value}


def _spellings(raw: Mapping[str, Any]) -> dict[str, str]:
    """Results name a column as the outcomes and the design spell it."""
    design, outcomes = raw.get("design"), raw.get("outcomes")
    names = [*(outcomes if isinstance(outcomes, dict) else ()), isinstance(design, dict) and design.get("cluster")]
    return {fold(name): name.strip() for name in reversed(names) if isinstance(name, str)}


def _case_twins(raw: Mapping[str, Any]) -> Iterator[Fault]:
    for section in ("outcomes", "variables", "derive"):
        seen: dict[str, str] = {}
        for name in raw.get(section, ()):
            if (first := seen.setdefault(fold(name), name)) != name:
                yield (section, name), f"this is the same column as '{first}'.", "keep one."


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for part in get_args(annotation):
        yield from _sections_in(part)


def _section_at(path: KeyPath) -> type[BaseModel] | None:
    """The schema's section at a key path, stepping over the user's own names and list positions."""
    section: type[BaseModel] | None = Plan
    named = False
    for part in path:
        if named or isinstance(part, int):
            named = False
        elif section and part in section.model_fields:
            annotation = section.model_fields[part].annotation
            named = getattr(annotation, "__origin__", None) is dict
            section = next(_sections_in(annotation), None)
    return section


def _written_part(location: KeyPath, raw: Any) -> KeyPath:
    """An error's location, less the names that pydantic adds for the members of a union."""
    path: list[str | int] = []
    for part in location:
        if (isinstance(raw, dict) and part in raw) or (isinstance(raw, list) and part in range(len(raw))):
            raw = raw[part]  # type: ignore[index]
            path.append(part)
    return tuple(path)


def _explained(error: ValidationError, raw: Any) -> list[Fault]:
    by_key: dict[KeyPath, list[ErrorDetails]] = {}
    for found in error.errors():
        absent = found["type"] == "missing" and isinstance(found["loc"][-1], str)
        key = (*_written_part(found["loc"][:-1], raw), found["loc"][-1]) if absent else _written_part(found["loc"], raw)
        by_key.setdefault(key, []).append(found)
    # A section whose only entry is at fault is not also worth calling empty.
    keys = [key for key in by_key if not any(other != key and other[: len(key)] == key for other in by_key)]
    return [(key, *_explain(key, by_key[key])) for key in keys]


def _explain(key: KeyPath, errors: list[ErrorDetails]) -> tuple[str, str | None]:
    errors = [error for error in errors if error["loc"][-1:] == ("[key]",)] or errors  # a wrong name before its value
    first = errors[0]
    if key == ("format",):
        message = f"this trialbook reads formats 1 to {LATEST}, not '{first['input']}'."
        return message, "upgrade trialbook, or correct the format."
    if first["type"] == "extra_forbidden":
        section = _section_at(key[:-1])
        known = list(section.model_fields) if section else []
        near = closest(str(key[-1]), known)
        if near is None and first["input"] is None:
            return f"unknown key '{key[-1]}'.", "inside { }, put text that holds a comma in quotes."
        return f"unknown key '{key[-1]}'.", f"did you mean '{near}'?" if near else f"use one of: {some(known, 40)}."
    if first["type"] == "missing":
        return ("this key is required." if isinstance(first["loc"][-1], str) else "the list is too short."), None
    if first["input"] is None:
        return "it has no value.", "give it one, or remove it. Put a value that starts with '#' in quotes."
    wanted = dict.fromkeys(
        _SHAPES.get(e["type"], e["msg"].removeprefix("Input ").partition(", unable")[0]) for e in errors
    )
    given = f"'{first['input']}'" if isinstance(first["input"], str) else "this"
    return f"{given} {' or '.join(wanted)}.".replace("this Tuple", "this list"), None
