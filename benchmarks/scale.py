"""A million pupils in 10,000 schools, with a subgroup, to HTML and PDF, against a tenth as many.

Memory is the peak, sampled every 20 ms, of the resident memory of the command and all its children together.
"""

from __future__ import annotations

import tempfile
import time
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

import psutil
from common import QUICK
from reports import SCRIPTS, plain_trial

MOST_GB = 1
SCHOOLS, NAME = (100, "10,000") if QUICK else (10_000, "A million")  # of 100 pupils each


def _run(schools: int) -> tuple[float, float]:
    """Seconds and gigabytes."""
    with tempfile.TemporaryDirectory() as name:
        params = plain_trial(Path(name), schools, 100)
        command = [SCRIPTS / "trialbook", "run", params, "--out", Path(name, "out"), "--to", "html,pdf"]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=DEVNULL, stderr=DEVNULL)
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(p.memory_info().rss for p in (process, *process.children(recursive=True))))
            time.sleep(0.02)
        if not Path(name, "out", "report.pdf").exists():
            raise RuntimeError("the run failed")
        return time.perf_counter() - start, peak / 1e9


def measure() -> list[dict[str, Any]]:
    (small, _), (large, memory) = _run(SCHOOLS // 10), _run(SCHOOLS)
    verdict = "within" if memory <= MOST_GB else "**missed**: over"
    task = f"{NAME} pupils, HTML and PDF (peak {memory:.2f} GB, {verdict} {MOST_GB} GB)"
    return [{"task": task, "peer": f"{10 * SCHOOLS:,} pupils", "ours_s": large, "peer_s": small, "limit": 12}]
