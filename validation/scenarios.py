"""The synthetic trials of the calibration study, and the methods that are tried on each."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import expit

from trialbook.results.estimates import Estimate

EFFECT = 0.2  # in SDs of the outcome within an arm
LOG_ODDS_RATIO = 0.4
CORRELATION = 0.6  # of pre-test and post-test, at both levels
MEAN_SIZE = 20
LIMITS = (-1.0, 1.5)  # about 13% at the floor and 8% at the ceiling
CLUSTERS = (10, 30, 100)
ICCS = (0.0, 0.05, 0.2)


@dataclass(frozen=True)
class Method:
    """`params` are laid over the scenario's plan, and `kind` says which estimate is judged."""

    name: str
    params: Mapping[str, Any] = field(default_factory=dict)
    kind: str = "main"
    trials: int = 2000


@dataclass(frozen=True)
class Cell:
    scenario: str
    clusters: int  # in an individual trial, pupils over MEAN_SIZE
    icc: float
    method: Method

    @property
    def design(self) -> str:
        return next((kind for kind in ("multisite", "individual") if kind in self.scenario), "cluster")

    @property
    def binary(self) -> bool:
        return "binary" in self.scenario

    @property
    def linear(self) -> bool:
        """Whether taking the effect out of the data would move the interval by just that much."""
        is_ranked = self.method.params.get("model", {}).get("transform") == "rank_normal"
        return not (self.binary or is_ranked) and self.scenario != "floor and ceiling"

    @property
    def effect_size(self) -> float:
        """The true one. The adjusted model's SD is what the pre-test leaves."""
        adjusted = self.method.params.get("model", {}).get("effect_sd") == "adjusted_model"
        return EFFECT / np.sqrt(1 - CORRELATION**2) if adjusted else EFFECT

    @property
    def truth(self) -> float:
        return true_log_risk_ratio(self) if self.binary else self.effect_size

    def judged(self, row: Estimate) -> Any:
        """The estimate of `truth`, and its limits."""
        if self.binary:
            return np.log(np.array([row.risk_ratio, row.risk_ratio_low, row.risk_ratio_high], float))
        return row.effect_size, row.effect_low, row.effect_high

    def trial(self, rng: np.random.Generator, with_effect: bool) -> pd.DataFrame:
        return simulate(self, rng, with_effect)

    def plan(self) -> dict[str, Any]:
        design = {"type": self.design, "arm": "arm", "control": "0"}
        return {
            "title": "Synthetic",
            "design": design | ({} if self.design == "individual" else {"cluster": "school"}),
            "outcomes": {"post": {"baseline": "pre", "type": "binary" if self.binary else "continuous"}},
            **self.method.params,
        }


def _model(name: str, trials: int = 2000, **keys: Any) -> Method:
    return Method(name, {"model": keys}, trials=trials)


def cells() -> Iterator[Cell]:
    mixed, logistic = _model("mixed"), _model("logistic")
    cr1, cr2 = _model("OLS, CR1", estimator="ols"), _model("OLS, CR2", estimator="ols", inference="cr2")
    cace = Method("CACE", {"compliance": {"took": "took"}}, "cace")
    imputation = Method("imputation", {"missing": {"imputations": 10}}, "imputed", 500)
    logged, ranked = (
        Method(f"imputation, {name}", {**imputation.params, "model": {"transform": transform}}, "imputed", 500)
        for name, transform in (("log", "log"), ("normal scores", "rank_normal"))
    )
    split_pretest = {
        "derive": {"school_pre": "cluster_mean(pre)", "pre_within": "pre - school_pre"},
        "outcomes": {"post": {"baseline": "pre_within", "covariates": "school_pre"}},
    }
    derived = Method("imputation, derived covariates", {**imputation.params, **split_pretest}, "imputed", 500)
    bayes = _model("Bayes", 500, estimator="bayes", draws=2000)
    bootstrap = _model("OLS, bootstrap", 500, estimator="ols", effect_method="bootstrap", draws=199)
    multilevel = Method("CACE, multilevel", {"compliance": {"took": {"column": "took", "multilevel": True}}}, "cace")
    hedges = _model("mixed, Hedges 2007", effect_method="hedges_2007")
    adjusted = _model("mixed, Hedges 2007, adjusted SD", effect_method="hedges_2007", effect_sd="adjusted_model")
    simulation = _model("mixed, simulation", effect_method="simulation", draws=2000)
    mixed_bootstrap = _model("mixed, bootstrap", 500, effect_method="bootstrap", draws=199)
    subgroups = {"subgroups": {"fsm": "fsm"}}
    subgroup, interaction = (Method(f"mixed, {kind}", subgroups, kind) for kind in ("subgroup", "interaction"))
    robust_interaction = Method("mixed, CR2, interaction", subgroups | {"model": {"inference": "cr2"}}, "interaction")
    grid = list(product(CLUSTERS, ICCS))
    zero, middle, high = ([(count, icc) for count in CLUSTERS] for icc in ICCS)
    for scenario, methods, designs in (
        ("equal clusters", [mixed, cr1, bayes, bootstrap], grid),
        ("equal clusters", [cr2], zero),
        ("equal clusters", [hedges, adjusted, simulation, mixed_bootstrap], middle),
        ("unequal clusters", [mixed, cr1], grid),
        ("unequal clusters", [cr2], middle),
        ("three levels", [_model("mixed", random=["school", "class"])], grid),
        ("subgroups", [subgroup, interaction], grid),
        ("subgroups, gap varies", [interaction, robust_interaction], middle),
        ("missing at random", [imputation], grid),
        ("missing at random", [derived], [(30, 0.2)]),
        ("missing at random, skewed", [logged, ranked], [(30, 0.2)]),
        ("non-compliance", [cace], grid),
        ("non-compliance", [multilevel], middle),
        ("binary", [logistic], grid),
        ("binary", [cr2], middle),
        ("floor and ceiling", [_model("Tobit", estimator="tobit", limits=LIMITS)], middle),
        ("multisite", [mixed], grid),
        ("multisite, effect varies", [mixed, _model("mixed, slope", slope=True)], high),
        ("individual", [_model("OLS, HC1")], [(2, 0.0), (10, 0.0)]),
    ):
        yield from (Cell(scenario, count, icc, method) for method in methods for count, icc in designs)


def _log_odds(cell: Cell, pre: Any, school: Any) -> Any:
    """In the control arm, from standard normal `school` effects. The ICC is on the latent scale."""
    return -0.8 + 0.7 * pre + school * np.sqrt(cell.icc / (1 - cell.icc) * np.pi**2 / 3)


def true_log_risk_ratio(cell: Cell) -> float:
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    index = _log_odds(cell, nodes[:, None], nodes)
    return float(np.log(weights @ expit(index + LOG_ODDS_RATIO) @ weights / (weights @ expit(index) @ weights)))


def simulate(cell: Cell, rng: np.random.Generator, with_effect: bool = True) -> pd.DataFrame:
    count = cell.clusters
    sizes = np.full(count, MEAN_SIZE)
    if cell.scenario == "unequal clusters":  # a coefficient of variation of 1.3
        sizes = np.maximum(2, np.round(MEAN_SIZE * rng.lognormal(-0.5, 1, count))).astype(int)
    school = np.repeat(np.arange(count), sizes)
    n = len(school)
    room = np.arange(n) // (MEAN_SIZE // 2)
    arm = school % 2 if cell.design == "cluster" else np.arange(n) % 2

    def score() -> Any:
        between, within = rng.standard_normal(count)[school], rng.standard_normal(n)
        if cell.scenario == "three levels":  # a tenth of the variance within schools is between their two classes
            within = np.sqrt(0.1) * rng.standard_normal(2 * count)[room] + np.sqrt(0.9) * within
        return np.sqrt(cell.icc) * between + np.sqrt(1 - cell.icc) * within

    pre, noise = score(), score()
    took = arm.astype(float)
    if cell.scenario == "non-compliance":  # about two thirds, and more of those who would do well anyway
        took *= rng.random(n) < expit(0.9 + noise + 0.5 * rng.standard_normal(count)[school])
    effect = EFFECT * with_effect
    if cell.scenario == "multisite, effect varies":
        effect = effect + 0.2 * rng.standard_normal(count)[school]
    columns = {}
    if cell.scenario == "three levels":
        columns["class"] = as_categories(room)
    if cell.scenario.startswith("subgroups"):  # about 28% are in it, and only they gain
        fsm = rng.random(n) < expit(-1 + 0.5 * rng.standard_normal(count)[school])
        effect, columns["fsm"] = effect * fsm, as_categories(1 * fsm)
        if cell.scenario == "subgroups, gap varies":
            noise = noise + 0.2 / np.sqrt(1 - CORRELATION**2) * rng.standard_normal(count)[school] * (fsm - 0.5)
    post = effect * took + CORRELATION * pre + np.sqrt(1 - CORRELATION**2) * noise
    if cell.binary:
        index = _log_odds(cell, pre, rng.standard_normal(count)[school]) + LOG_ODDS_RATIO * with_effect * arm
        post = (rng.random(n) < expit(index)).astype(float)
    if cell.scenario == "floor and ceiling":
        post = np.clip(post, *LIMITS)
    if cell.scenario.startswith("missing at random"):  # each by the other's value, never both, and unlike in each arm
        which, chance = rng.random(n) < 0.5, rng.random(n)
        no_pre = which & (chance < expit(-0.5 + 1.5 * post * (2 * arm - 1)))
        no_post = ~which & (chance < expit(-1 - pre * arm))
        pre, post = np.where(no_pre, np.nan, pre), np.where(no_post, np.nan, post)
    if cell.scenario == "missing at random, skewed":
        post = np.exp(post)
    columns |= {"school": as_categories(school), "arm": as_categories(arm), "pre": pre, "post": post, "took": took}
    return pd.DataFrame(columns)


def as_categories(codes: Any) -> pd.Categorical:
    return pd.Categorical.from_codes(codes, dtype=_numbered(codes.max() + 1))


@cache
def _numbered(count: int) -> pd.CategoricalDtype:
    return pd.CategoricalDtype([str(i) for i in range(count)])
