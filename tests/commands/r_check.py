"""Running R, and the check.R that `trialbook export` writes."""

import os
import re
import shutil
import subprocess

import pandas as pd
import pytest


def rscript(*arguments, cwd=None, env=None):
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    environment = os.environ | (env or {})
    return subprocess.run(
        ["Rscript", *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        cwd=cwd,
        env=environment,
    )


def needs(package):
    if rscript("-e", f"find.package('{package}')").returncode:
        pytest.skip(f"the R package {package} is not installed")


def compared(folder, *arguments):
    done = rscript(folder / "check.R", *arguments)
    if absent := re.search("Not installed.*", done.stdout):
        pytest.skip(absent[0])
    assert done.returncode == 0, done.stdout + done.stderr
    return pd.read_csv(folder / "comparison.csv")
