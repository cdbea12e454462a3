"""`trialbook new`: a commented params file and a notebook to edit."""

from __future__ import annotations

import json
import os
import re
import shlex
import subprocess
import sys
from collections.abc import Mapping
from importlib import resources
from pathlib import Path

import nbformat

from trialbook.data.column import Column
from trialbook.data.guess import guess
from trialbook.data.preview import preview
from trialbook.errors import InputError, Problem, some
from trialbook.plan.names import fold
from trialbook.render.run import STANDARD_NOTEBOOK, relative_path

from .starter import FILL_IN, GUESS, NOTEBOOK, SCHEMA, starter_params

_QUESTIONS = {
    "arm": "Which column holds the allocation?",
    "control": "Which of its values is the control arm?",
    "outcome": "Which column is the primary outcome?",
}


def main(folder: Path, data: Path | None) -> int:
    # A report's folder takes the params file's name, so two trials must not both have params.yml.
    name = folder.resolve().name
    params = folder / f"{re.sub(r'[^-_0-9A-Za-zÀ-ſ]+', '_', name).strip('-_') or 'trial'}.yml"
    if taken := [path for path in (params, folder / NOTEBOOK) if os.path.lexists(path)]:
        fix = "choose another folder, or move it. Nothing was written."
        raise InputError(*(Problem("this file already exists.", str(path), fix=fix) for path in taken))

    seen = preview(data) if data else None
    columns = seen.columns if seen else {}
    given = _ask(columns) if _at_a_terminal() else {}
    title = " ".join(re.split(r"[-_\s]+", name)).strip() or "Trial"
    source = relative_path(data, folder) if data else None
    text = starter_params(title[0].upper() + title[1:], source, seen, guess(columns, given), given)
    files = {params: text, folder / NOTEBOOK: _notebook(params.name)}
    if not os.path.lexists(folder / SCHEMA):
        files[folder / SCHEMA] = (resources.files("trialbook") / "schemas" / SCHEMA).read_text(encoding="utf-8")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, content in files.items():
            with path.open("x", encoding="utf-8", newline="\n") as file:
                file.write(content)
    except OSError as error:
        raise InputError(Problem(f"cannot write here: {error.strerror}.", str(folder))) from None

    edits = []
    if f"# {GUESS}:" in text:
        edits.append(f"confirm each line marked {GUESS}")
    if FILL_IN in text:
        edits.append(f"complete each line marked {FILL_IN}")
    argument = subprocess.list2cmdline([params]) if os.name == "nt" else shlex.quote(str(params))
    print(f"Wrote to {folder}: {', '.join(path.name for path in files)}\n\nNext:")
    print(f"  1. In {params}, {' and '.join(edits) or 'check the keys'}, going by the analysis plan.")
    print(f"  2. trialbook check {argument}")
    print(f"  3. trialbook run {argument}")
    print(f"  4. Write the narrative in {folder / NOTEBOOK}, and run again.")
    return 0


def _at_a_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _ask(columns: Mapping[str, Column]) -> dict[str, str]:
    """Asks for what could not be guessed. Each answer may settle the next question."""
    given: dict[str, str] = {}
    for key, question in _QUESTIONS.items():
        choice = getattr(guess(columns, given), key)
        allowed = choice.others if key == "control" else columns
        if choice.value is not None or not allowed:
            continue
        likely = f" Perhaps one of: {some(choice.others, 8)}." if choice.others else ""
        while key not in given:
            try:
                answer = input(f"{question}{likely}\n  (Enter leaves it for later) > ")
            except EOFError:
                return given
            if not answer.strip():
                break
            if same := [name for name in allowed if fold(name) == fold(answer)]:
                given[key] = answer if answer in same else same[0]
            else:
                print(f"  That is not one of: {some(allowed, 30)}.")
    return given


def _notebook(params: str) -> str:
    notebook = nbformat.reads(STANDARD_NOTEBOOK.read_text(encoding="utf-8"), as_version=4)
    for cell in notebook.cells:
        if "parameters" in cell.metadata.get("tags", ()):
            cell.source = cell.source.replace('"params.yml"', json.dumps(params, ensure_ascii=False))
    return f"{nbformat.writes(notebook)}\n"
