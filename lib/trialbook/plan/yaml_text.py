"""YAML to plain values, with every scalar as it was typed and the line of every key."""

from __future__ import annotations

import re
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from trialbook.errors import InputError, Problem
from trialbook.limits import MAX_DEPTH, MAX_PARAMS_BYTES, MAX_VALUES

from .spec import KeyPath

_PLAIN = {"": None, "~": None, "null": None, ".inf": "inf", "-.inf": "-inf"}


class _Builder:
    """Builds from the parser's events, so that the limits act before any work is done."""

    def __init__(self, text: str, file: str) -> None:
        self.events = YAML(typ="safe", pure=True).parse(text)
        self.file = file
        self.lines: dict[KeyPath, int] = {}
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.size = 0

    def refuse(self, event: Any, message: str, fix: str | None = None) -> InputError:
        return InputError(Problem(message, self.file, event.start_mark.line + 1, fix=fix))

    def document(self) -> Any:
        found: list[Any] = []
        for event in self.events:
            if isinstance(event, events.DocumentStartEvent):
                if found:
                    raise self.refuse(event, "the file holds a second YAML document.", "remove the '---'.")
                found.append(self.value(next(self.events), ()))
        return found[0] if found else None

    def value(self, event: Any, path: KeyPath) -> Any:
        before = self.size
        self.size += 1
        self.lines.setdefault(path, event.start_mark.line + 1)
        if len(path) > MAX_DEPTH:
            raise self.refuse(event, f"the params are nested more than {MAX_DEPTH} deep.")
        value: Any
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.refuse(event, f"'*{event.anchor}' refers to nothing.", "if it is text, put it in quotes.")
            value, size = self.anchors[event.anchor]
            self.size += size
        elif event.tag is not None:
            raise self.refuse(event, "YAML tags are not used here.", "put text that starts with '!' in quotes.")
        elif isinstance(event, events.ScalarEvent):
            value = event.value if event.style else _PLAIN.get(event.value, event.value)
        elif isinstance(event, events.SequenceStartEvent):
            value = []
            while not isinstance(item := next(self.events), events.SequenceEndEvent):
                value.append(self.value(item, (*path, len(value))))
        else:
            value = self.mapping(path)
        if self.size > MAX_VALUES:
            raise self.refuse(event, f"the params hold more than {MAX_VALUES:,} values, counting aliases.")
        if event.anchor and not isinstance(event, events.AliasEvent):
            self.anchors[event.anchor] = value, self.size - before
        return value

    def mapping(self, path: KeyPath) -> dict[str, Any]:
        found: dict[str, Any] = {}
        while not isinstance(event := next(self.events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self.refuse(event, "a key must be plain text.", "put text that holds { or [ in quotes.")
            name, here = event.value, (*path, event.value)
            if name in found:
                raise self.refuse(event, f"'{name}' is given twice (first on line {self.lines[here]}).", "keep one.")
            self.lines[here] = event.start_mark.line + 1
            found[name] = self.value(next(self.events), here)
            if name == "<<" and not isinstance(found[name], dict):
                raise self.refuse(event, "'<<' merges one mapping, such as *name.")
        merged: dict[str, Any] = found.pop("<<", {})
        return merged | found


def parse(text: str, file: str) -> tuple[Any, dict[KeyPath, int]]:
    """The value, and the line on which each key path starts. `No`, `007` and dates stay as text."""
    builder = _Builder(text, file)
    try:
        return builder.document(), builder.lines
    except MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        fix = _likely_fix(text.split("\n")[max(0, mark.line - 2) : mark.line + 1] if mark else [])
        raise InputError(Problem(f"not valid YAML: {error.problem}.", file, mark and mark.line + 1, fix=fix)) from None
    except YAMLError as error:
        raise InputError(Problem(f"not valid YAML: {str(error).splitlines()[0]}.", file)) from None


def _likely_fix(lines: list[str]) -> str:
    """The parser may stop a line or two after the cause."""
    for line in reversed(lines):
        if re.match(r" *\t", line):
            return "indent with spaces, not tabs."
        if re.search(r"^ *\xa0|:\xa0", line):
            return "retype the spaces here or just above: some are no-break spaces, as in text copied from a document."
        if line.startswith("```"):
            return "delete the lines that start with ```."
        if re.search(r'"[^"]*\\', line):
            return "write a path with /, or in single quotes."
    return "indent evenly, close every bracket, and put text that holds ':', '#' or ',' in single quotes."


def decode(content: bytes, file: str) -> str:
    if len(content) > MAX_PARAMS_BYTES:
        raise InputError(
            Problem(f"a params file may be at most {MAX_PARAMS_BYTES:,} bytes.", file, fix="is this the data?")
        )
    try:
        return content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(Problem("the text is not UTF-8.", file, line, fix="save the file as UTF-8.")) from None
