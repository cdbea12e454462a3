"""Time a two-level logistic fit against lme4's glmer (nAGQ = 25), on the same data in the same run.

Times are CPU seconds, the best of several fits, and include the standard errors.
"""

from __future__ import annotations

import subprocess
import tempfile
import time
import timeit
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import DATA, QUICK, can_compare
from threadpoolctl import threadpool_limits

from trialbook.stats.logistic import LogisticFit, fit_logistic
from trialbook.stats.types import Levels

TARGET = 10

GLMER = """
suppressMessages(library(lme4))
d <- read.csv(commandArgs(TRUE)[1])
form <- reformulate(c(names(d)[-(1:2)], "(1 | cluster)"), "y")
seconds <- Inf
for (i in 1:2) seconds <- min(seconds, sum(system.time({
  m <- glmer(form, d, binomial, nAGQ = 25)
  se <- sqrt(diag(vcov(m)))
})[1:2]))
cat(seconds, fixef(m)[2], se[2])
"""


def _samples() -> dict[str, pd.DataFrame]:
    """Each has the outcome, the cluster, the arm and then any covariates."""
    b = pd.read_csv(DATA / "balsakhi.csv", encoding="utf-8").dropna(subset=["pre_totnorm", "post_totnorm"])
    w = pd.read_csv(DATA / "worms.csv", encoding="utf-8").dropna(subset=["infected_99"])
    gained = (b["post_totnorm"] > b["pre_totnorm"]).astype(int)
    return {
        "Balsakhi": pd.DataFrame(
            {"y": gained, "cluster": b["divid"], "arm": b["bal"], "pre": b["pre_totnorm"], "grade": b["std"] - 3}
        ),
        "worms": pd.DataFrame({"y": w["infected_99"], "cluster": w["school"], "arm": w["assigned"]}),
    }


def _ours(sample: pd.DataFrame) -> LogisticFit:
    x = np.column_stack([np.ones(len(sample)), sample.iloc[:, 2:].to_numpy(float)])
    return fit_logistic(sample["y"].to_numpy(float), x, Levels((pd.factorize(sample["cluster"])[0],)))


def _compare(name: str, sample: pd.DataFrame) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder, "glmer.R"), Path(folder, "sample.csv")
        script.write_text(GLMER, encoding="utf-8")
        sample.to_csv(data, index=False, encoding="utf-8")
        output = subprocess.run(["Rscript", script, data], capture_output=True, check=True, encoding="utf-8").stdout
    peer_s, estimate, se = map(float, output.split())
    fit = _ours(sample)
    if not np.allclose([fit.beta[1], np.sqrt(fit.covariance[1, 1])], [estimate, se], rtol=0, atol=0.005 * se):
        raise RuntimeError(f"{name}: the two fits disagree, so their times cannot be compared")
    with threadpool_limits(1):
        ours_s = min(timeit.repeat(lambda: _ours(sample), timer=time.process_time, number=3, repeat=3)) / 3
    task = f"Two-level logistic fit, {name} ({len(sample):,} pupils, {sample['cluster'].nunique()} clusters)"
    return {"task": task, "peer": "lme4 glmer, nAGQ = 25", "ours_s": ours_s, "peer_s": peer_s, "target": TARGET}


def measure() -> list[dict[str, Any]]:
    if not can_compare("logistic", "lme4"):
        return []
    return [_compare(name, sample) for name, sample in _samples().items() if not QUICK or name == "worms"]
