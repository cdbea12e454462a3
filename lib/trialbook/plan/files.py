"""The files that a plan names."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from pathlib import PureWindowsPath
from typing import Any

from .schema import Plan
from .spec import KeyPath

# What YAML makes of a backslash and a letter inside double quotes.
_ESCAPED = re.compile("[\x00-\x1f\x85\u2028\u2029]")
_AS_TYPED = dict(zip("\0\a\b\t\n\v\f\r\x1b\x85\u2028\u2029", "0abtnvfreNLP", strict=True))


def data_files(plan: Plan) -> Iterator[tuple[KeyPath, str]]:
    """Each one's key, and its path as written."""
    if plan.data is None:
        return
    yield ("data", "pupils", "path"), plan.data.pupils.path
    if plan.data.clusters:
        yield ("data", "clusters", "path"), plan.data.clusters.path
    for name, source in plan.data.tables.items():
        yield ("data", "tables", name, "path"), source.path


def report_files(plan: Plan) -> Iterator[tuple[KeyPath, str]]:
    """Those that a report is built from, with or without the data."""
    if plan.notebook:
        yield ("notebook",), plan.notebook
    for name in ("logo", "reference_docx", "csl"):
        if path := getattr(plan.report, name):
            yield ("report", name), path
    for index, path in enumerate(plan.report.bibliography):
        yield ("report", "bibliography", index), path


def named_files(plan: Plan) -> Iterator[tuple[KeyPath, str]]:
    yield from data_files(plan)
    yield from report_files(plan)
    if plan.registered:
        yield ("registered",), plan.registered


def file_name(path: str) -> str:
    """Without its folders, with either kind of slash."""
    return PureWindowsPath(path).name


def without_folders(value: Any, *plans: Plan) -> Any:
    """A copy of some JSON data in which each of these plans' files has its name alone, wherever it is mentioned.

    A path can give a user's name, a project's number and the layout of a secure server.
    """
    paths = {path for plan in plans for _, path in named_files(plan) if file_name(path) != path}
    names = {path: file_name(path) for path in paths}
    names |= {json.dumps(path, ensure_ascii=False)[1:-1]: name for path, name in names.items()}  # as in an override
    if not names:
        return value
    pattern = re.compile("|".join(map(re.escape, sorted(names, key=len, reverse=True))))

    def shortened(part: Any) -> Any:
        if isinstance(part, str):
            return pattern.sub(lambda found: names[found[0]], part)
        if isinstance(part, dict):
            return {key: shortened(inner) for key, inner in part.items()}
        if isinstance(part, list | tuple):
            return [shortened(inner) for inner in part]
        return part

    return shortened(value)


def faults_in_paths(plan: Plan) -> Iterator[tuple[KeyPath, str, str | None]]:
    for key, path in named_files(plan):
        if _ESCAPED.search(path):
            typed = _ESCAPED.sub(lambda found: "\\" + _AS_TYPED.get(found[0], "?"), path)
            message = f'inside double quotes, a backslash makes a tab, a newline or the like, so "{typed}" is no path.'
            yield key, message, "write it with /, or in single quotes."
    if plan.disclosure is None:
        return
    seen: dict[str, str] = {}
    for key, path in report_files(plan):
        if (first := seen.setdefault(file_name(path).casefold(), path)) != path:
            yield key, f"it has the same name as '{first}', and both go into the release folder.", "rename one."
