"""Time the Bayesian sampler against rstanarm, in one run, on the TVSFP trial (pupils in classes in schools).

Times are CPU seconds, warm-up included, per 1,000 effective draws (bulk) of an arm's effect. Both run four chains on
one thread under the same priors, and keep 8,000 draws.
"""

from __future__ import annotations

import statistics
import time
from typing import Any

import numpy as np
import pandas as pd
from common import DATA, QUICK, can_compare, in_r
from threadpoolctl import threadpool_limits

from trialbook.stats.bayes import Priors, diagnose, sample_posterior
from trialbook.stats.types import Levels

CHAINS, WARM_UP, KEPT, REPEATS = (2, 150, 150, 1) if QUICK else (4, 1000, 2000, 5)
# In posterior SDs. A slice's few draws leave more Monte Carlo error.
TOLERANCE = 0.5 if QUICK else 0.1
PEER = """
suppressMessages(library(rstanarm))
d <- read.csv("tvsfp.csv"); d$arm <- relevel(factor(d$arm), "control")
seconds <- sum(system.time(fit <- stan_lmer(post ~ arm + pre + (1 | school) + (1 | class), d,
  chains = chains, iter = warm_up + kept, warmup = warm_up, cores = 1, seed = 1, refresh = 0))[1:2])
cat(jsonlite::toJSON(list(seconds = seconds, draws = t(as.array(fit)[, , "armcc"])), auto_unbox = TRUE, digits = NA))
"""


def measure() -> list[dict[str, Any]]:
    """One row per comparison. `target` is the speed-up required. Empty when the data or R are absent."""
    if not can_compare("bayes", "rstanarm"):
        return []
    data = pd.read_csv(DATA / "tvsfp.csv", encoding="utf-8")
    arms = pd.get_dummies(data["arm"]).drop(columns="control")
    y, x = data["post"].to_numpy(dtype=float), np.column_stack([np.ones(len(data)), arms, data["pre"]])
    levels = Levels(tuple(pd.factorize(data[name])[0] for name in ("school", "class")))
    costs = []
    with threadpool_limits(1):
        for seed in np.random.SeedSequence(1).spawn(REPEATS):
            start = time.process_time()
            posterior = sample_posterior(y, x, levels, priors=Priors(), draws=CHAINS * KEPT, chains=CHAINS, seed=seed)
            seconds = time.process_time() - start
            effect = posterior.beta[..., 1 + list(arms).index("cc")]
            costs.append(1000 * seconds / diagnose(effect).ess_bulk)

    r = in_r(PEER, chains=CHAINS, warm_up=WARM_UP, kept=KEPT)
    if abs(np.mean(r["draws"]) - effect.mean()) > TOLERANCE * effect.std():
        raise RuntimeError("rstanarm's posterior differs from ours, so the times would not compare like with like")
    peer = 1000 * r["seconds"] / diagnose(np.array(r["draws"])).ess_bulk
    task = "1,000 effective posterior draws (TVSFP)"
    return [{"task": task, "peer": "rstanarm", "ours_s": statistics.median(costs), "peer_s": peer, "target": 20}]
