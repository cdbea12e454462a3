"""What the benchmarks share: the real trials, R, and the switch for a quick slice."""

from __future__ import annotations

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

DATA = Path(__file__).resolve().parents[2] / "shared" / "trials" / "data"
QUICK = os.environ.get("TRIALBOOK_QUICK") == "1"


def can_compare(part: str, *packages: str) -> bool:
    """Whether the real trials, R and these packages are here. If not, says that the part is skipped."""
    packages = (*packages, "jsonlite")
    find = ["Rscript", "-e", "invisible(find.package(commandArgs(TRUE)[1]))"]
    if DATA.is_dir() and shutil.which("Rscript"):
        found = (subprocess.run([*find, name], capture_output=True).returncode == 0 for name in packages)
        if all(found):
            return True
    print(f"Skipped {part}: it needs the trials in {DATA}, and R with {', '.join(packages)}.", file=sys.stderr)
    return False


def in_r(script: str, **counts: int) -> Any:
    """The JSON that the script prints, run on one thread among the trials, with `counts` as variables."""
    one_thread = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    script = "".join(f"{name} <- {count}\n" for name, count in counts.items()) + script
    run = subprocess.run(
        ["Rscript", "-"], input=script, cwd=DATA, env=one_thread, stdout=subprocess.PIPE, encoding="utf-8", check=True
    )
    return json.loads(run.stdout)
