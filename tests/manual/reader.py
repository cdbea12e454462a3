"""A reader at a terminal, in a folder of their own."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from manual.pages import ROOT, read
from render.documents import html_text

FILES = {"report.html", "report.pdf", "report.docx", "review.html", "report.ipynb", "results.json", "tables.xlsx"}
# What git ignores, so that a copy is as a fresh clone.
UNTRACKED = shutil.ignore_patterns(".*", "__pycache__", "*.egg-info", "star", "cells")


@dataclass
class Reader:
    folder: Path
    environment: dict

    def __truediv__(self, name):
        return self.folder / name

    def at(self, folder):
        folder.mkdir(parents=True, exist_ok=True)
        return Reader(folder, self.environment)

    def copy(self, *names):
        for name in names:
            (self / name).parent.mkdir(parents=True, exist_ok=True)
            if (ROOT / name).is_dir():
                shutil.copytree(ROOT / name, self / name, ignore=UNTRACKED)
            else:
                shutil.copy(ROOT / name, self / name)

    def copy_examples(self):
        self.copy("params", "notebooks", "data")

    def sh(self, *texts, status=0, **variables):
        """Pastes these into one shell, which stops at the first failure, and gives all that was printed."""
        need("bash")
        return self._run(["bash", "-e", "-c", "\n".join(texts)], status, variables)

    def python(self, *texts):
        return self._run([sys.executable, "-c", "\n".join(texts)], 0, {})

    def _run(self, command, status, variables):
        done = subprocess.run(
            command,
            cwd=self.folder,
            env=self.environment | variables,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
        )
        assert done.returncode == status, f"{command[-1]}\n{done.stdout[-5000:]}"
        return done.stdout

    def files(self, folder):
        return {path.name for path in (self / folder).iterdir() if path.stat().st_size and path.name[0] != "."}

    def results(self, folder):
        """A report's results, in which nothing may have failed."""
        results = json.loads(read(self / folder / "results.json"))
        assert results["estimates"] and [row["failure"] for row in results["estimates"] if row["failure"]] == []
        return results

    def words(self, folder):
        return html_text(read(self / folder / "report.html"))


def need(*programs):
    for program in programs:
        if not shutil.which(program):
            pytest.skip(f"needs {program}")


def with_trialbook(folder):
    """This environment is active, so pip is kept from fetching anything into it."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    return Reader(folder, os.environ | {"PATH": path, "PIP_NO_INDEX": "1"})


def with_only_python(folder):
    """No environment is active, and `python` is the one that ours was made from."""
    need("bash")
    programs = folder / "bin"
    programs.mkdir()
    for name in ("python", "python3"):
        (programs / name).symlink_to(Path(sys.executable).resolve())
    others = [part for part in os.environ["PATH"].split(os.pathsep) if not Path(part, "trialbook").is_file()]
    ours = ("PYTEST_", "PYTHON", "VIRTUAL_ENV", "MAKE", "MFLAGS")
    environment = {name: value for name, value in os.environ.items() if not name.startswith(ours)}
    environment |= {
        "PATH": os.pathsep.join([str(programs), *others]),
        "PIP_REQUIRE_VIRTUALENV": "1",  # a page that forgot its venv must not install into the machine's Python
        "PIP_ONLY_BINARY": ":all:",  # the manual promises that no compiler is needed
        "PIP_COMPILE": "0",  # most of an install's time; Python compiles and keeps what it imports
    }
    return Reader(folder, environment)
