"""Time whole runs against the floor: papermill and nbconvert on a notebook that only imports the usual libraries.

Times are wall-clock, start-up included, and the median of three. Each run alternates with a run of its peer.
"""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
import pandas as pd
from common import QUICK

ROOT = Path(__file__).resolve().parents[1]
SCRIPTS = Path(sys.executable).parent
PLANS = ("maths_champions", "five_rs", "maths_for_life", "catch_up_numeracy", "adventure_learning")
IMPORTS = "import pandas, statsmodels.api, matplotlib.pyplot, great_tables"
PLAIN = """
format: 2
title: A synthetic trial
synthetic: true
data: {pupils: {path: pupils.csv, id: id}}
design: {type: cluster, cluster: school, arm: arm, control: 0, strata: [region]}
outcomes: {post: {baseline: pre}}
subgroups: {fsm: fsm}
balance: {pupils: [fsm]}
"""

Command = Sequence[str | Path]


def plain_trial(folder: Path, schools: int, size: int) -> Path:
    """A two-arm cluster trial with one subgroup, and a tenth of its post-tests missing."""
    rng, school = np.random.default_rng(1), np.repeat(np.arange(schools), size)
    n = len(school)
    pre = rng.normal(size=n)
    post = 0.6 * pre + 0.1 * (school % 2) + 0.3 * rng.normal(size=schools)[school] + 0.7 * rng.normal(size=n)
    columns = {"id": np.arange(n), "school": school, "arm": school % 2, "region": school // 2 % 9}
    columns |= {"fsm": rng.binomial(1, 0.25, n), "pre": pre, "post": np.where(rng.random(n) < 0.1, np.nan, post)}
    pd.DataFrame(columns).round(3).to_csv(folder / "pupils.csv", index=False)
    (folder / "plain.yml").write_text(PLAIN, encoding="utf-8")
    return folder / "plain.yml"


def _seconds(commands: Sequence[Command]) -> float:
    environment = {**os.environ, "PATH": f"{SCRIPTS}{os.pathsep}{os.environ['PATH']}"}
    start = time.perf_counter()
    for command in commands:
        subprocess.run(command, check=True, capture_output=True, env=environment)
    return time.perf_counter() - start


def timed_row(task: str, ours: Command, peer: str, theirs: Sequence[Command], limit: float) -> dict[str, Any]:
    times = zip(*((_seconds([ours]), _seconds(theirs)) for _ in range(1 if QUICK else 3)), strict=True)
    ours_s, peer_s = map(statistics.median, times)
    return {"task": task, "peer": peer, "ours_s": ours_s, "peer_s": peer_s, "limit": limit}


def measure() -> list[dict[str, Any]]:
    trialbook = SCRIPTS / "trialbook"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(IMPORTS)])
        nbformat.write(notebook, folder / "floor.ipynb")
        floor: list[Command] = [
            [SCRIPTS / "papermill", folder / "floor.ipynb", folder / "ran.ipynb", "-k", "python3", "-l", "python"],
            [SCRIPTS / "jupyter-nbconvert", folder / "ran.ipynb", "--to", "html"],
        ]
        run = [trialbook, "run", "--out", folder / "out"]
        importing = [[sys.executable, "-c", "import statsmodels.api"]]
        plain = [*run, plain_trial(folder, 100, 60), "--to", "html,pdf"]
        return [
            timed_row("`trialbook --help`", [trialbook, "--help"], "importing statsmodels", importing, 0.1),
            timed_row("A plain report, HTML and PDF (6,000 pupils)", plain, "the floor", floor, 2),
            *(
                timed_row(f"{plan}, in full", [*run, ROOT / "params" / f"{plan}.yml"], "the floor", floor, 2.5)
                for plan in (() if QUICK else PLANS)
            ),
        ]
