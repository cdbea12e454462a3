"""Synthetic trials of overdispersed counts with an exposure, analysed with format 2's defaults."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scenarios import MEAN_SIZE, Cell, Method, as_categories

from trialbook.results.estimates import Estimate

LOG_RATIO = -0.25
DISPERSION = 1.0  # of the negative binomial counts
SPELL = 3  # the mean length of a spell of absence


@dataclass(frozen=True)
class CountCell(Cell):
    """`icc` is the variance of the schools' log rates."""

    @property
    def linear(self) -> bool:
        return False

    @property
    def truth(self) -> float:
        return LOG_RATIO

    def judged(self, row: Estimate) -> tuple[float | None, float | None, float | None]:
        return row.estimate, row.ci_low, row.ci_high

    def plan(self) -> dict[str, Any]:
        outcomes = {"post": {"type": "count", "baseline": "pre", "exposure": "weeks"}}
        return super().plan() | {"format": 2, "outcomes": outcomes, "model": {"placebo": 0}}

    def trial(self, rng: np.random.Generator, with_effect: bool) -> pd.DataFrame:
        school = np.repeat(np.arange(self.clusters), MEAN_SIZE)
        n = len(school)
        arm = school % 2 if self.design == "cluster" else np.arange(n) % 2
        pre, weeks = rng.standard_normal(n), rng.integers(15, 40, n).astype(float)
        of_school = np.sqrt(self.icc) * rng.standard_normal(self.clusters)[school]
        mean = weeks * np.exp(-2 + LOG_RATIO * with_effect * arm - 0.4 * pre + of_school)
        if "spells" in self.scenario:  # the variance is five times the mean, which is not the negative binomial's
            spells = rng.poisson(mean / SPELL)
            post = spells + rng.poisson(rng.gamma(spells, SPELL - 1))
        else:
            post = rng.poisson(mean * rng.gamma(1 / DISPERSION, DISPERSION, n))
        groups = {"school": as_categories(school), "arm": as_categories(arm)}
        return pd.DataFrame(groups | {"pre": pre, "weeks": weeks, "post": post.astype(float)})


def count_cells() -> Iterator[Cell]:
    for scenario, clusters, variance, trials in (
        ("counts, individual", 10, 0.0, 1000),
        ("counts in spells, individual", 10, 0.0, 2000),
        ("counts", 10, 0.1, 1000),
        ("counts in spells", 30, 0.1, 1000),
        ("counts in spells, multisite", 10, 0.1, 1000),
    ):
        yield CountCell(scenario, clusters, variance, Method("negative binomial", trials=trials))
