"""Calls to the pandoc that pypandoc-binary installs."""

from __future__ import annotations

import json
import shutil
import subprocess
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from trialbook.render.theme import TEMPLATES


@cache
def _program() -> str:
    # pypandoc's own search starts every pandoc it can find, and prefers a newer one of the system's.
    spec = find_spec("pypandoc")
    folder = Path(spec.origin).parent / "files" if spec and spec.origin else TEMPLATES
    for name in ("pandoc.exe", "pandoc"):
        if (folder / name).is_file():
            return str(folder / name)
    if installed := shutil.which("pandoc"):
        return installed
    raise RuntimeError("pandoc was not found. Install it with: pip install pypandoc-binary")


def run(arguments: list[str], payload: object, folder: Path) -> bytes:
    """What pandoc writes, given `payload` as JSON."""
    done = subprocess.run(
        [_program(), *arguments], input=json.dumps(payload).encode(), capture_output=True, cwd=folder, check=False
    )
    if done.returncode:
        raise RuntimeError(f"pandoc failed: {done.stderr.decode('utf-8', 'replace').strip()}")
    return done.stdout


def convert(job: str, items: list[Any]) -> list[Any]:
    """Each item through one of the jobs in convert.lua, all in a single process."""
    if not items:
        return []
    converted: list[Any] = json.loads(run(["lua", "convert.lua"], {"job": job, "items": items}, TEMPLATES))
    return converted
