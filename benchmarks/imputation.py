"""Time multiple imputation against mice's 2l.pan with lme4, in one run, on the Balsakhi trial.

The task is 30 imputations with a burn-in of 20, each fitted, then pooled. Times are CPU seconds on one thread. The peer
makes 3 imputations, and its time is multiplied by 10.
"""

from __future__ import annotations

import statistics
import time
from typing import Any

import numpy as np
import pandas as pd
from common import DATA, QUICK, can_compare, in_r
from threadpoolctl import threadpool_limits

from trialbook.stats.impute import Variable, impute
from trialbook.stats.impute.run import Method
from trialbook.stats.mixed import fit_mixed, mixed_inference
from trialbook.stats.pooling import Pooled, pool
from trialbook.stats.types import Levels

IMPUTATIONS, PEER_IMPUTATIONS, BURN_IN, REPEATS = (2, 2, 1, 1) if QUICK else (30, 3, 20, 3)
# In standard errors. A slice's few imputations leave more Monte Carlo error.
TOLERANCE = 1 if QUICK else 0.3
PEER = """
suppressMessages({ library(mice); library(lme4); library(pan) })
gaps <- c("post_totnorm", "mid_totnorm")
d <- read.csv("balsakhi.csv")[c("divid", "bal", "std", "pre_totnorm", gaps)]
roles <- make.predictorMatrix(d); roles[, "divid"] <- -2
roles[, c("pre_totnorm", gaps)] <- 3; diag(roles) <- 0  # 3: the variable and its cluster mean
seconds <- sum(system.time({
  sets <- mice(d, m, ifelse(names(d) %in% gaps, "2l.pan", ""), roles, maxit = burn_in, seed = 1, printFlag = FALSE)
  fits <- lapply(complete(sets, "all"), function(s) lmer(post_totnorm ~ bal + std + pre_totnorm + (1 | divid), s))
  pooled <- pool.scalar(sapply(fits, function(f) fixef(f)[[2]]), sapply(fits, function(f) vcov(f)[2, 2]))
})[1:2])
cat(jsonlite::toJSON(list(seconds = seconds, estimate = pooled$qbar), auto_unbox = TRUE, digits = NA))
"""


def analyse(data: pd.DataFrame, method: Method) -> Pooled:
    x = np.column_stack([np.ones(len(data)), data[["bal", "std", "pre_totnorm"]]])
    levels = Levels((pd.factorize(data["divid"])[0],))
    variables = [Variable(data[name].to_numpy(), "continuous") for name in ("post_totnorm", "mid_totnorm")]
    seed = np.random.SeedSequence(1)
    imputed = impute(variables, x, levels, method=method, imputations=IMPUTATIONS, burn_in=BURN_IN, seed=seed)
    y, gaps, rows = variables[0].values.copy(), np.isnan(variables[0].values), []
    for values in imputed.values[0]:
        y[gaps] = values
        fit = mixed_inference(fit_mixed(y, x, levels), [1], "satterthwaite")
        rows.append((fit.beta[1], fit.covariance[1, 1], fit.df[1]))
    estimates, variances, dfs = np.transpose(rows)
    return pool(estimates, variances, dfs.mean())


def measure() -> list[dict[str, Any]]:
    """One row per comparison. `target` is the speed-up required. Empty when the data or R are absent."""
    if not can_compare("imputation", "mice", "pan", "lme4"):
        return []
    data, methods = pd.read_csv(DATA / "balsakhi.csv", encoding="utf-8"), ("chained", "joint")
    times, results = {method: [] for method in methods}, {}
    with threadpool_limits(1):
        for method in methods * REPEATS:
            start = time.process_time()
            results[method] = analyse(data, method)
            times[method].append(time.process_time() - start)

    r = in_r(PEER, m=PEER_IMPUTATIONS, burn_in=BURN_IN)
    if any(abs(result.estimate - r["estimate"]) > TOLERANCE * result.se for result in results.values()):
        raise RuntimeError("mice's estimate differs from ours, so the times would not compare like with like")
    return [
        {
            "task": f"{IMPUTATIONS} {method} imputations, fitted and pooled (Balsakhi)",
            "peer": "mice (2l.pan) and lme4",
            "ours_s": statistics.median(times[method]),
            "peer_s": r["seconds"] * IMPUTATIONS / PEER_IMPUTATIONS,
            "target": 50,
        }
        for method in methods
    ]
