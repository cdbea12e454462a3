"""Params values in any letter case: `type: Cluster` and `estimator: OLS` are respelt as the schema spells them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from types import UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import BaseModel

from .names import fold
from .schema import Plan


def respelt(raw: dict[str, Any]) -> dict[str, Any]:
    """The params with each choice, and each reference to a name that they define, in its proper letter case."""
    data = raw.get("data")
    tables = data.get("tables") if isinstance(data, dict) else None
    defined = {
        "table": ["pupils", "clusters", *_names(tables)],
        "analysis": _names(raw.get("analyses")),
        "subgroup": _names(raw.get("subgroups")),
    }
    result: dict[str, Any] = _value(raw, Plan, defined)
    return result


def _names(section: Any) -> list[str]:
    return list(section) if isinstance(section, dict) else []


def _alternatives(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) is Annotated:
        yield from _alternatives(get_args(annotation)[0])
    elif get_origin(annotation) in (Union, UnionType):
        for part in get_args(annotation):
            yield from _alternatives(part)
    else:
        yield annotation


def _value(value: Any, annotation: Any, defined: dict[str, list[str]]) -> Any:
    for kind in _alternatives(annotation):
        origin, parts = get_origin(kind), get_args(kind)
        if origin is Literal:
            value = _chosen(value, parts)
        elif origin is tuple and isinstance(value, list):
            value = [_value(item, parts[0], defined) for item in value]
        elif origin is tuple:  # one item, written without its brackets
            value = _value(value, parts[0], defined)
        elif origin is dict and isinstance(value, dict):
            value = {name: _value(item, parts[1], defined) for name, item in value.items()}
        elif origin is None and isinstance(kind, type) and issubclass(kind, BaseModel):
            value = _section(value, kind, defined)
    return value


def _section(value: Any, section: type[BaseModel], defined: dict[str, list[str]]) -> Any:
    fields = section.model_fields
    if not isinstance(value, dict):  # a section written as the value of its first key
        return _value(value, next(iter(fields.values())).annotation, defined)
    result = dict(value)
    for name in value.keys() & fields.keys():
        result[name] = _chosen(_value(value[name], fields[name].annotation, defined), defined.get(name, ()))
    return result


def _chosen(value: Any, choices: Iterable[Any]) -> Any:
    if not isinstance(value, str):
        return value
    same = [choice for choice in choices if isinstance(choice, str) and fold(choice) == fold(value)]
    return same[0] if len(same) == 1 else value
