"""Setting one key in a params file's text, leaving every other character as it was."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from ruamel.yaml import YAML, events

from .names import fold


@dataclass
class _Node:
    """A value and where it stands in the text."""

    event: Any
    start: int
    end: int  # just after its last character, before any comment
    entries: dict[str, _Node] = field(default_factory=dict)  # a mapping's values, by key
    column: int = 0  # of a mapping's keys


def with_key(text: str, path: Sequence[str], value: str, *, comment: str = "", shorthand: str | None = None) -> str:
    """`value` is YAML. `shorthand` is the key that the section stands for, should it be written as one value."""
    node = _top_mapping(text)
    rest = list(path)
    while rest and (inner := _entry(node, rest[0])):
        node, rest = inner, rest[1:]
    if not rest:
        return text[: node.start] + value + text[node.end :]
    if not isinstance(node.event, events.MappingStartEvent):
        return text[: node.start] + _as_a_mapping(node, _in_braces(rest, value), shorthand) + text[node.end :]
    if node.event.flow_style:
        if not node.entries:
            return f"{text[: node.end - 1]}{_in_braces(rest, value)}{text[node.end - 1 :]}"
        end = max(inner.end for inner in node.entries.values())
        return f"{text[:end]}, {_in_braces(rest, value)}{text[end:]}"

    newline = "\r\n" if "\r\n" in text else "\n"
    lines = [f"{' ' * (node.column + 2 * depth)}{key}:" for depth, key in enumerate(rest)]
    lines[-1] += f" {value}  # {comment}" if comment else f" {value}"
    end_of_line = (text + newline).index(newline, node.end)
    return text[:end_of_line] + newline + newline.join(lines) + text[end_of_line:]


def with_first_key(text: str, key: str, value: str) -> str:
    """At the top level, below any opening comments."""
    top = _top_mapping(text)
    if key in top.entries or top.event.flow_style:
        return with_key(text, [key], value)
    newline = "\r\n" if "\r\n" in text else "\n"
    return f"{text[: top.start]}{key}: {value}{newline}{' ' * top.column}{text[top.start :]}"


def _top_mapping(text: str) -> _Node:
    stream = YAML(typ="safe", pure=True).parse(text)
    return _read(next(event for event in stream if isinstance(event, events.MappingStartEvent)), stream, text)


def _entry(node: _Node, name: str) -> _Node | None:
    """An outcome's key may be spelt in another case than the plan gives it."""
    return node.entries.get(name) or next((v for key, v in node.entries.items() if fold(key) == fold(name)), None)


def _in_braces(path: Sequence[str], value: str) -> str:
    """The entry as it is written between braces."""
    first, *rest = path
    return f"{first}: {{{_in_braces(rest, value)}}}" if rest else f"{first}: {value}"


def _as_a_mapping(node: _Node, entry: str, shorthand: str | None) -> str:
    event = node.event
    if isinstance(event, events.AliasEvent):
        return f"{{<<: *{event.anchor}, {entry}}}"
    if node.start == node.end:
        return f" {{{entry}}}"
    if not event.style and event.value in ("~", "null"):
        return f"{{{entry}}}"
    name = event.value if event.value.isidentifier() else json.dumps(event.value, ensure_ascii=False)
    return f"{{{shorthand}: {name}, {entry}}}"


def _read(event: Any, stream: Iterator[Any], text: str) -> _Node:
    start = event.start_mark.index
    if not isinstance(event, events.CollectionStartEvent):
        # A block of text ends after its blank lines.
        return _Node(event, start, start + len(text[start : event.end_mark.index].rstrip()))
    children: list[_Node] = []
    while not isinstance(following := next(stream), events.CollectionEndEvent):
        child = _read(following, stream, text)
        if children and child.start == child.end:  # the parser places a blank value at whatever comes next
            child.start = child.end = text.find(":", children[-1].end, child.end) + 1 or child.end
        children.append(child)
    node = _Node(event, start, following.end_mark.index if event.flow_style else children[-1].end)
    if isinstance(event, events.MappingStartEvent) and children:
        node.entries = {key.event.value: value for key, value in zip(children[::2], children[1::2], strict=True)}
        node.column = children[0].event.start_mark.column
    return node
