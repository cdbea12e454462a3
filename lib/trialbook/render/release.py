"""The release folder: everything that leaves a secure environment, and nothing else.

It is made afresh by each protected run. The notebook and the params are rewritten, not copied, because the user's own
files can hold what no checker would see: a saved output, a comment, or a path.
"""

from __future__ import annotations

import io
import json
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from ruamel.yaml import YAML

from trialbook.errors import InputError
from trialbook.plan.files import file_name, report_files, without_folders
from trialbook.plan.load import Params
from trialbook.plan.schema import Plan
from trialbook.render.notebook import attach_images, has_tag, numbered_cells
from trialbook.render.publish import RELEASE

_STANDARD_NAME = "report.ipynb"  # for the standard notebook
_REGISTERED = "registered"
_CELL_METADATA = ("tags", "trialbook")
_PARAMS_LINE = re.compile(r"""^(params\s*(?::[^=\n]+)?=\s*)[rR]?(?:"[^"\n]*"|'[^'\n]*')""", re.MULTILINE)
_README = """\
This folder holds everything that is to leave the secure environment. Start with checker/README.txt.

results.json
    The results, after disclosure control. Every table and figure is made from it.
checker/
    Each table and figure as a flat file, with the counts that it rests on.
report/
    The report, the copy for a reviewer, and the tables as a workbook.
{params}
    The analysis plan, without its comments or the folders of its files.
{notebook}
    The notebook's text and code, with no outputs.

Any other file is one that the plan names, such as a logo or the registered plan.

To rebuild the report outside, with no data, run this in a copy of the folder:

    trialbook run "{params}" --from results.json
"""


def write_release(staged: Path, params: Params, notebook: NotebookNode, notebook_folder: Path) -> None:
    """Add the folder to a run's files in `staged`. `notebook` is as its author saved it."""
    release = staged / RELEASE
    written = sorted(path for path in staged.iterdir() if path.is_file())
    (release / "report").mkdir(parents=True)
    for path in written:
        if path.name == "results.json":
            shutil.copyfile(path, release / path.name)
        elif path.suffix != ".ipynb":  # the executed notebook has outputs that no cell shows
            shutil.copyfile(path, release / "report" / path.name)
    if (staged / "checker").is_dir():
        shutil.copytree(staged / "checker", release / "checker")

    params_name = params.origin.path.name
    keys = _released_keys(params, has_word_file=(staged / "report.docx").exists())
    clean = clean_notebook(notebook, params_name)
    attach_images(clean, notebook_folder)
    texts = {
        "README.txt": _README.format(params=params_name, notebook=keys["notebook"]),
        params_name: _as_yaml(keys),
        keys["notebook"]: nbformat.v4.writes(clean) + "\n",
    }
    if params.registered:
        (release / _REGISTERED).mkdir()
        texts[keys["registered"]] = _as_yaml(_keys_set(params.registered))
    for name, text in texts.items():
        (release / name).write_bytes(text.encode("utf-8", "replace"))
    for name, content in _copied_files(params):
        (release / name).write_bytes(content)


def clean_notebook(notebook: NotebookNode, params_name: str) -> NotebookNode:
    """A new notebook with only what its reader can see: each cell's source, its tags and the images that it shows."""
    cells: list[dict[str, Any]] = []
    for _, cell in numbered_cells(notebook):
        if has_tag(cell, "injected-parameters"):
            continue
        source = cell["source"]
        if has_tag(cell, "parameters"):
            source = _PARAMS_LINE.sub(lambda line: line[1] + json.dumps(params_name, ensure_ascii=False), source)
        metadata = {key: value for key, value in cell["metadata"].items() if key in _CELL_METADATA}
        clean = {"cell_type": cell["cell_type"], "id": f"cell-{len(cells) + 1}", "source": source, "metadata": metadata}
        if cell["cell_type"] == "code":
            clean |= {"outputs": [], "execution_count": None}
        elif images := {name: image for name, image in cell.get("attachments", {}).items() if name in source}:
            clean["attachments"] = images
        cells.append(clean)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    made: NotebookNode = nbformat.from_dict(
        {"nbformat": 4, "nbformat_minor": 5, "metadata": {"kernelspec": kernel}, "cells": cells}
    )
    return made


def _keys_set(plan: Plan) -> dict[str, Any]:
    """By the file or by an override."""
    keys: dict[str, Any] = without_folders(plan.model_dump(mode="json", exclude_unset=True, exclude_none=True), plan)
    return keys


def _released_keys(params: Params, *, has_word_file: bool) -> dict[str, Any]:
    """Each file is named as it is in the release folder."""
    keys = _keys_set(params.plan)
    if "registered" in keys:  # it may have the same name as the params
        keys["registered"] = f"{_REGISTERED}/{keys['registered']}"
    keys.setdefault("notebook", _STANDARD_NAME)
    # A reference document may be an earlier, unprotected report. This run's Word file has the same styles.
    if keys.get("report", {}).pop("reference_docx", None) and has_word_file:
        keys["report"]["reference_docx"] = "report/report.docx"
    return keys


def _as_yaml(keys: dict[str, Any]) -> str:
    yaml, text = YAML(), io.StringIO()
    yaml.width = 10_000  # an expression stays on one line
    yaml.dump(keys, text)
    return text.getvalue()


def _copied_files(params: Params) -> Iterator[tuple[str, bytes]]:
    for key, path in report_files(params.plan):
        if key[-1] in ("notebook", "reference_docx"):
            continue
        try:
            yield file_name(path), params.origin.resolve(path).read_bytes()
        except OSError as error:
            raise InputError(params.origin.problem(key, f"cannot read '{path}': {error.strerror}.")) from None
