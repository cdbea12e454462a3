"""Time least squares and a CACE with CR2 errors against estimatr, in one run, on the Balsakhi trial.

Times are CPU seconds per call on one thread, with the df. The last row is ours alone, on ten times the pupils in the
same clusters: a matrix of a cluster's pupils by its pupils would make that a hundred times as slow.
"""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from common import DATA, QUICK, can_compare, in_r
from mixed import seconds
from threadpoolctl import threadpool_limits

from trialbook.stats.iv import fit_iv
from trialbook.stats.ols import fit_ols

PEERS = """
library(estimatr)
b <- read.csv("balsakhi.csv"); b <- b[complete.cases(b[c("post_totnorm", "pre_totnorm")]), ]
b$took <- b$bal * (b$pre_totnorm < 0)
seconds <- function(f) { f(); median(replicate(rounds, sum(system.time(for (i in 1:3) f())[1:2]))) / 3 }
ols <- function() lm_robust(post_totnorm ~ bal + pre_totnorm + std, b, clusters = divid)
cace <- function() iv_robust(post_totnorm ~ took + pre_totnorm + std | bal + pre_totnorm + std, b, clusters = divid)
cat(jsonlite::toJSON(auto_unbox = TRUE, digits = NA, list(
  ols = seconds(ols), cace = seconds(cace), errors = c(ols()$std.error[["bal"]], cace()$std.error[["took"]]))))
"""


def measure() -> list[dict[str, Any]]:
    """Empty when the data or R are absent. Compliance is made up: the pupils who started below the mean."""
    if not can_compare("robust", "estimatr"):
        return []
    data = pd.read_csv(DATA / "balsakhi.csv", encoding="utf-8").dropna(subset=["post_totnorm", "pre_totnorm"])
    y, cluster = data["post_totnorm"].to_numpy(), pd.factorize(data["divid"])[0]
    x = np.column_stack([np.ones(len(y)), data[["bal", "pre_totnorm", "std"]]])
    took, covariates = x[:, 1] * (x[:, 2] < 0), np.delete(x, 1, axis=1)
    tenfold = np.tile(np.arange(len(y)), 10)
    large_y, large_x, large_cluster = y[tenfold], x[tenfold], cluster[tenfold]

    def ols() -> float:
        return float(fit_ols(y, x, range(4), "cr2", cluster).inference.covariance[1, 1] ** 0.5)

    def cace() -> float:
        return fit_iv(y, took, x[:, 1], covariates, cluster, "cr2").se

    r = in_r(PEERS, rounds=1 if QUICK else 5)
    if not np.allclose([ols(), cace()], r["errors"], rtol=1e-6):
        raise RuntimeError("estimatr's errors differ from ours, so the times would not compare like with like")
    with threadpool_limits(1):
        ols_s, cace_s = seconds(ols, 20), seconds(cace, 20)
        large_s = seconds(lambda: fit_ols(large_y, large_x, range(4), "cr2", large_cluster), 3)
    return [
        {"task": "CR2 errors (Balsakhi)", "peer": "estimatr", "ours_s": ols_s, "peer_s": r["ols"], "target": 10},
        {"task": "A CR2 CACE (Balsakhi)", "peer": "estimatr", "ours_s": cace_s, "peer_s": r["cace"], "target": 10},
        {"task": "CR2, ten times the pupils", "peer": "Balsakhi", "ours_s": large_s, "peer_s": ols_s, "limit": 12},
    ]
