"""The notebook and results of a failed run, kept until a run succeeds."""

from __future__ import annotations

import hashlib
import json
import os
import shlex
import subprocess
from contextlib import suppress
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from trialbook.context import SPARE_RESULTS
from trialbook.render.publish import OURS, free_name


def keep(notebook: NotebookNode, out: Path, *, protected: bool) -> Path | None:
    """Save it and say where, or None if it cannot be saved.

    An error may quote data, so under disclosure control it stays outside the folder that will be released.
    """
    inside, outside = _places(out)
    path = outside if protected else inside
    notebook.metadata["trialbook_failed"] = _fingerprint(notebook)
    if os.path.lexists(path) and not _is_ours(path):
        path = free_name(path, "new")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(nbformat.writes(notebook).encode("utf-8", "replace"))
    except OSError:
        with suppress(OSError):
            path.unlink()
        return None
    return path


def keep_results(staged: Path, out: Path, *, protected: bool) -> str:
    """Save the results, if the run got as far as making them. Returns a line that says how to use them, or nothing."""
    made = [path for path in (staged / "results.json", staged.with_name(SPARE_RESULTS)) if path.is_file()]
    if not made or (protected and not json.loads(made[0].read_bytes()).get("disclosure")):
        return ""
    path = _results_place(out)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(made[0].read_bytes())
    except OSError:
        return ""
    argument = subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))
    return f"\nThe results are kept. To rebuild from them, refitting nothing, add to the command: --from {argument}"


def _results_place(out: Path) -> Path:
    """Among our own files, where it cannot be taken for the last report's, or replace a file of the user's."""
    return out / OURS / "kept-results.json"


def clear(out: Path) -> list[str]:
    """Remove ours. Returns a warning for any that has to stay."""
    with suppress(OSError):
        _results_place(out).unlink()
    for place in _places(out):
        with suppress(OSError):
            for path in list(place.parent.iterdir()):
                if path.name.startswith(f"{place.stem}.") and path.suffix == ".ipynb" and _is_ours(path):
                    path.unlink()
    left, _ = _places(out)
    return [f"{left.name} is not as a run left it, so it has been kept. It may quote data."] if left.exists() else []


def _places(out: Path) -> tuple[Path, Path]:
    """Where a failed notebook may be: inside the folder, or beside it."""
    return out / "failed.ipynb", out.parent / f"{out.name}.failed.ipynb"


def _fingerprint(notebook: NotebookNode) -> str:
    """Of the cells' sources only: opening a notebook in Jupyter saves it again, but is not an edit."""
    return hashlib.sha256(json.dumps([cell["source"] for cell in notebook["cells"]]).encode()).hexdigest()


def _is_ours(path: Path) -> bool:
    try:
        notebook = nbformat.reader.reads(path.read_text(encoding="utf-8"))
        return bool(notebook["metadata"]["trialbook_failed"] == _fingerprint(notebook))
    except (OSError, ValueError, KeyError, AttributeError, nbformat.ValidationError):
        return False
