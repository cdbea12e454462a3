"""Synthetic trials for each way of randomising, analysed with format 2's defaults.

These judge the coefficient, whose true value is the same however the variance is split between the levels.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scenarios import CORRELATION, EFFECT, LIMITS, LOG_ODDS_RATIO, MEAN_SIZE, Cell, Method, as_categories
from scipy.special import expit

from trialbook.results.estimates import Estimate

Rng = np.random.Generator
Columns = dict[str, Any]  # codes for each grouping, `treated`, and `shared`: what each pupil's groups add to the score

CLUSTER = {"type": "cluster", "cluster": "school"}
MULTISITE = {"type": "multisite", "cluster": "school"}
GROUP_SIZE = 8


def _effects(groups: Any, variance: float, rng: Rng) -> Any:
    return np.sqrt(variance) * rng.standard_normal(groups.max() + 1)[groups]


def _schools(count: int, icc: float, rng: Rng) -> Columns:
    school = np.repeat(np.arange(count), MEAN_SIZE)
    return {"school": school, "arm": school % 2, "shared": _effects(school, icc, rng)}


def _schools_in_blocks(size: int) -> Callable[[int, float, Rng], Columns]:
    def make(count: int, icc: float, rng: Rng) -> Columns:
        columns = _schools(count, icc, rng)
        block = columns["school"] // size
        return columns | {"block": block, "shared": columns["shared"] + _effects(block, 0.1, rng)}

    return make


def _paired_pupils(count: int, icc: float, rng: Rng) -> Columns:
    pupil = np.arange(count * MEAN_SIZE)
    return {"block": pupil // 2, "arm": pupil % 2, "shared": _effects(pupil // 2, icc, rng)}


def _one_school_in_four(count: int, icc: float, rng: Rng) -> Columns:
    columns = _schools(count, icc, rng)
    return columns | {"arm": (columns["school"] % 4 == 0).astype(int)}


def _shares_differ(count: int, icc: float, rng: Rng) -> Columns:
    """Half the sites give the programme to four in five, and those sites score higher anyway."""
    columns = _schools(count, icc, rng)
    is_keen, place = columns["school"] % 2, np.arange(count * MEAN_SIZE) % MEAN_SIZE
    arm = place < MEAN_SIZE * np.where(is_keen, 0.8, 0.2)
    return columns | {"arm": arm.astype(int), "shared": columns["shared"] + 0.5 * is_keen}


def _gap_varies(count: int, icc: float, rng: Rng) -> Columns:
    columns = _schools(count, icc, rng)
    fsm = (rng.random(count * MEAN_SIZE) < expit(-1 + _effects(columns["school"], 0.25, rng))).astype(int)
    gap = _effects(columns["school"], 0.4**2, rng) * (fsm - 0.5)
    return columns | {"fsm": fsm, "treated": columns["arm"] * fsm, "shared": columns["shared"] + gap}


def _tutors(count: int, icc: float, rng: Rng) -> Columns:
    """`count` tutors, and as many pupils again with none. Two tutors serve each school."""
    pupil = np.arange(2 * count * GROUP_SIZE)
    arm, group = pupil % 2, pupil // (2 * GROUP_SIZE)
    tutor = np.where(arm == 1, group + 1, 0)
    return {"school": group // 2, "arm": arm, "tutor": tutor, "shared": arm * _effects(group, icc, rng)}


def _tutors_in_schools(count: int, icc: float, rng: Rng) -> Columns:
    columns = _tutors(count, icc, rng)
    return columns | {"shared": columns["shared"] + _effects(columns["school"], 0.1, rng)}


def _two_stage(count: int, icc: float, rng: Rng) -> Columns:
    """Arm 0 is whole schools. In the other schools, half the pupils are in arm 1 and half in arm 2."""
    columns = _schools(count, icc, rng)
    return columns | {"arm": columns["arm"] * (1 + np.arange(count * MEAN_SIZE) % 2)}


def _classes_in_schools(count: int, icc: float, rng: Rng) -> Columns:
    """Each school has forms 0 to 3, of ten pupils each."""
    room = np.repeat(np.arange(4 * count), 10)
    shared = _effects(room // 4, 0.1, rng) + _effects(room, icc, rng)
    return {"school": room // 4, "form": room % 4, "arm": room % 2, "shared": shared}


def _classes_across_schools(count: int, icc: float, rng: Rng) -> Columns:
    columns = _classes_in_schools(count, icc, rng)
    return columns | {"arm": np.repeat(rng.permutation(4 * count) % 2, 10)}


def _factorial(count: int, icc: float, rng: Rng) -> Columns:
    """Arms 1 and 3 have the programme; arms 2 and 3 have another, which adds as much."""
    columns = _schools(count, icc, rng)
    arm = columns["school"] % 4
    return columns | {"arm": arm, "treated": arm % 2, "shared": columns["shared"] + EFFECT * (arm >= 2)}


DESIGNS: dict[str, tuple[Callable[[int, float, Rng], Columns], dict[str, Any]]] = {
    "few schools": (_schools, CLUSTER),
    "matched pairs of schools": (_schools_in_blocks(2), CLUSTER | {"strata": "block"}),
    "blocks of four schools": (_schools_in_blocks(4), CLUSTER | {"strata": "block"}),
    "matched pairs of pupils": (_paired_pupils, {"type": "individual", "strata": "block"}),
    "one school in four": (_one_school_in_four, CLUSTER),
    "allocation differs by site": (_shares_differ, MULTISITE),
    "a gap that varies widely": (_gap_varies, CLUSTER),
    "tutors": (_tutors, {"type": "individual", "delivery": "tutor"}),
    "tutors in schools": (_tutors_in_schools, MULTISITE | {"delivery": "tutor"}),
    "two stages, between schools": (_two_stage, CLUSTER | {"type": "two_stage", "comparisons": [["1", "0"]]}),
    "two stages, within schools": (_two_stage, CLUSTER | {"type": "two_stage", "comparisons": [["1", "2"]]}),
    "classes within schools": (_classes_in_schools, MULTISITE | {"within": "form"}),
    "clusters known by two columns": (_classes_across_schools, {"type": "cluster", "cluster": ["school", "form"]}),
    "a factorial margin": (
        _factorial,
        CLUSTER | {"pooled": {"with": ["1", "3"], "without": ["0", "2"]}, "comparisons": [["with", "without"]]},
    ),
}


@dataclass(frozen=True)
class DesignCell(Cell):
    @property
    def design(self) -> str:
        return "individual" if self.scenario == "matched pairs of pupils" else "cluster"

    @property
    def binary(self) -> bool:
        return self.method.name.startswith("logistic")

    @property
    def linear(self) -> bool:
        return not self.binary and not self.method.name.startswith("Tobit")

    @property
    def truth(self) -> float:
        return LOG_ODDS_RATIO if self.binary else EFFECT

    def judged(self, row: Estimate) -> tuple[float | None, float | None, float | None]:
        return row.estimate, row.ci_low, row.ci_high

    def plan(self) -> dict[str, Any]:
        design = {"arm": "arm", "control": "0"} | DESIGNS[self.scenario][1]
        plan = {"format": 2} | super().plan() | {"design": design}
        return plan | {"model": {"placebo": 0} | plan.get("model", {})}

    def trial(self, rng: Rng, with_effect: bool) -> pd.DataFrame:
        columns = DESIGNS[self.scenario][0](self.clusters, self.icc, rng)
        shared, treated = columns.pop("shared"), columns.pop("treated", columns["arm"] == 1)
        pre, noise = rng.standard_normal((2, len(shared)))
        took = treated.astype(float)
        if self.method.kind == "cace":  # about two thirds, and more of those who would do well anyway
            took *= rng.random(len(took)) < expit(0.9 + noise)
        spread = np.sqrt(1 - CORRELATION**2)
        post = EFFECT * with_effect * took + CORRELATION * pre + shared + spread * noise
        if self.binary:
            log_odds = -0.8 + LOG_ODDS_RATIO * with_effect * took + 0.7 * pre + shared * np.pi / np.sqrt(3)
            post = (rng.random(len(post)) < expit(log_odds)).astype(float)
        elif not self.linear:
            post = np.clip(post, *LIMITS)
        groups = {name: as_categories(codes) for name, codes in columns.items()}
        return pd.DataFrame(groups | {"pre": pre, "post": post, "took": took})


def design_cells() -> Iterator[Cell]:
    def model(name: str, trials: int = 2000, **keys: Any) -> Method:
        return Method(name, {"model": keys}, trials=trials)

    mixed, ols = model("mixed"), model("OLS", estimator="ols")
    logistic, tobit = model("logistic", 1000), model("Tobit", 1000, estimator="tobit", limits=LIMITS)
    cace = Method("CACE", {"compliance": {"took": "took"}}, "cace")
    interaction = Method("mixed, interaction", {"subgroups": {"fsm": "fsm"}}, "interaction")
    conditional = model("logistic, conditional", 1000, estimator="logistic")
    by_school = model("OLS, errors by school", estimator="ols", error_clusters="school")
    one_variance = model("mixed, one residual variance", arm_variances=False)
    for scenario, methods, sizes, icc in (
        ("few schools", [logistic, tobit], (10, 30), 0.1),
        ("matched pairs of schools", [mixed, ols, cace, logistic], (20,), 0.1),
        ("blocks of four schools", [mixed, ols, logistic], (20,), 0.1),
        ("matched pairs of pupils", [model("OLS"), conditional], (10,), 0.3),
        ("one school in four", [mixed, ols], (24,), 0.1),
        ("allocation differs by site", [mixed, ols, cace], (20,), 0.05),
        ("a gap that varies widely", [interaction], (30, 60), 0.1),
        ("tutors", [mixed], (10, 30), 0.1),
        ("tutors", [one_variance, ols, cace], (20,), 0.1),
        ("tutors in schools", [mixed], (20,), 0.1),
        ("two stages, between schools", [mixed], (30,), 0.1),
        ("two stages, within schools", [mixed], (30,), 0.1),
        ("classes within schools", [mixed, ols, by_school], (12,), 0.1),
        ("clusters known by two columns", [mixed], (12,), 0.1),
        ("a factorial margin", [mixed], (32,), 0.1),
    ):
        yield from (DesignCell(scenario, count, icc, method) for method in methods for count in sizes)
