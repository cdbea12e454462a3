"""Time the linear mixed model against lme4, lmerTest and statsmodels, in one run, on public trials.

Times are CPU seconds per call on one thread: the median of several rounds, after a warm-up. The peers keep their
default settings, except that lme4's bootstrap fits skip the derivative check, as a careful user's would.
Our bootstrap draws are made as a report makes them for this model: from the clusters' sums, a batch at a time.
"""

from __future__ import annotations

import statistics
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from common import DATA, QUICK, can_compare, in_r
from threadpoolctl import threadpool_limits

from trialbook.analysis.model.resample import DRAWS_AT_ONCE
from trialbook.stats.mixed import fit_mixed, mixed_inference
from trialbook.stats.mixed.redrawn import ClusterSums
from trialbook.stats.types import Levels

ROUNDS, PEER_CALLS = (1, 1) if QUICK else (5, 4)
PEERS = """
suppressMessages(library(lmerTest))
b <- read.csv("balsakhi.csv"); b <- b[complete.cases(b[c("post_totnorm", "pre_totnorm")]), ]
s <- read.csv("star.csv"); s <- s[!is.na(s$total_k), ]; s$class <- interaction(s$school, s$class, drop = TRUE)
seconds <- function(f) { f(); median(replicate(rounds, sum(system.time(for (i in 1:calls) f())[1:2]))) / calls }
adjusted <- post_totnorm ~ bal + pre_totnorm + std + (1 | divid)
quick <- lmerControl(calc.derivs = FALSE)
cat(jsonlite::toJSON(auto_unbox = TRUE, digits = NA, list(
  two = seconds(function() coef(summary(lmer(adjusted, b)))),
  draw = seconds(function() {
    lme4::lmer(adjusted, b, control = quick); lme4::lmer(post_totnorm ~ (1 | divid), b, control = quick)
  }),
  three = seconds(function() lme4::lmer(total_k ~ arm + (1 | school) + (1 | class), s)),
  two_estimate = fixef(lmer(adjusted, b))[["bal"]],
  three_estimate = fixef(lme4::lmer(total_k ~ arm + (1 | school) + (1 | class), s))[["armsmall"]])))
"""


def seconds(task: Callable[[], object], calls: int) -> float:
    task()
    rounds = []
    for _ in range(ROUNDS):
        start = time.process_time()
        for _ in range(calls):
            task()
        rounds.append((time.process_time() - start) / calls)
    return statistics.median(rounds)


def measure() -> list[dict[str, Any]]:
    """One row per comparison. `target` is the speed-up required, if any. Empty when the data or R are absent."""
    if not can_compare("mixed", "lmerTest"):
        return []
    from statsmodels.regression.mixed_linear_model import MixedLM

    two = pd.read_csv(DATA / "balsakhi.csv", encoding="utf-8").dropna(subset=["post_totnorm", "pre_totnorm"])
    y, cluster = two["post_totnorm"].to_numpy(), pd.factorize(two["divid"])[0]
    x = np.column_stack([np.ones(len(y)), two[["bal", "pre_totnorm", "std"]]])
    star = pd.read_csv(DATA / "star.csv", encoding="utf-8").dropna(subset=["total_k"])
    star_y = star["total_k"].to_numpy(dtype=float)
    star_x = np.column_stack([np.ones(len(star)), pd.get_dummies(star["arm"], drop_first=True)])
    nested = Levels((pd.factorize(star["school"])[0], star.groupby(["school", "class"]).ngroup().to_numpy()))
    rng, count = np.random.default_rng(1), cluster.max() + 1

    def with_df() -> float:
        return float(mixed_inference(fit_mixed(y, x, Levels((cluster,))), [1], "satterthwaite").beta[1])

    def three_levels() -> float:
        return float(fit_mixed(star_y, star_x, nested).beta[-1])

    def draws() -> None:
        models = [ClusterSums(y, columns, cluster, reml=True) for columns in (x, x[:, :1])]
        times = np.array([np.bincount(rng.integers(count, size=count), minlength=count) for _ in range(DRAWS_AT_ONCE)])
        for model in models:
            model.refit(times.astype(float))

    r = in_r(PEERS, rounds=ROUNDS, calls=PEER_CALLS)
    if not np.allclose([with_df(), three_levels()], [r["two_estimate"], r["three_estimate"]], rtol=1e-4):
        raise RuntimeError("lme4's estimates differ from ours, so the times would not compare like with like")
    with threadpool_limits(1):
        ours, statsmodels = seconds(with_df, 100), seconds(lambda: MixedLM(y, x, cluster).fit(), 1)
        rows = [
            ("Two-level fit with df (Balsakhi)", "lmerTest", ours, r["two"], 30),
            ("Two-level fit with df (Balsakhi)", "statsmodels MixedLM (no df)", ours, statsmodels, None),
            ("Bootstrap draw, two fits (Balsakhi)", "lme4", seconds(draws, 2) / DRAWS_AT_ONCE, r["draw"], 100),
            ("Three-level fit (STAR)", "lme4", seconds(three_levels, 30), r["three"], 10),
        ]
    return [dict(zip(("task", "peer", "ours_s", "peer_s", "target"), row, strict=True)) for row in rows]
