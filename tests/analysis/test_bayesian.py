"""`estimator: bayes` through the one analysis path. With weak priors it should be close to the likelihood's answer."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from analysis.trials import INDIVIDUAL, main, named, one, run, says, trial
from trialbook.analysis.impact.ladder import ladder
from trialbook.analysis.model.posterior import describe_priors
from trialbook.analysis.study import Study
from trialbook.data import load_dataset
from trialbook.plan.load import load_params
from trialbook.plan.spec import Spec
from trialbook.stats.bayes import Priors

BAYES = {"estimator": "bayes", "draws": 2000}
TVSFP = Path(__file__).parents[3] / "shared" / "trials" / "cases" / "bayes-tvsfp.yml"


def test_main_subgroup_and_imputed_fits_follow_the_mixed_model():
    keys = {"subgroups": {"fsm": "fsm"}, "missing": {"imputations": 3, "burn_in": 2}}
    results = run(model=BAYES, **keys)
    for row, mixed in zip(results.estimates, run(**keys).estimates, strict=True):
        assert row.estimate == approx(mixed.estimate, abs=0.15 * mixed.se)
        assert row.se == approx(mixed.se, rel=0.15) and row.p is None
        if row.kind != "imputed":
            assert row.posterior.classical == approx((mixed.effect_size, mixed.effect_low, mixed.effect_high))
    likelihood, posterior = (one(results.iccs, variable="post", model=model) for model in ("empty", "empty_posterior"))
    assert posterior.ci_low < likelihood.icc < posterior.ci_high


def test_diffuse_priors_give_the_t_distribution_and_an_own_prior_is_weighed_by_its_precision():
    plain = {"estimator": "bayes", "effect_sd": 10, "draws": 20_000}
    analyses = {"diffuse": plain | {"priors": "diffuse"}, "own": plain | {"priors": {"effect": [0, 1]}}}
    keys = {"model": {"inference": "classical"}, "analyses": analyses, "bayes": {"thresholds": [0.3]}}
    results = run(trial("individual"), design=INDIVIDUAL, **keys)
    ols, diffuse, own = main(results), named(results, "diffuse"), named(results, "own")
    assert (diffuse.ci_low, diffuse.ci_high) == approx((ols.ci_low, ols.ci_high), abs=0.07 * ols.se)
    for size, chance in diffuse.posterior.exceeds:
        assert chance == approx(stats.t.sf(10 * size, ols.df, ols.estimate, ols.se), abs=0.012)
    assert [size for size, _ in diffuse.posterior.exceeds] == [0, 0.05, 0.1, 0.3]
    assert own.estimate == approx(ols.estimate / (1 + ols.se**2), rel=0.04)
    assert own.posterior.priors[0].startswith("The coefficient of the arm has a normal prior with mean 0")


def test_the_ladder_ranks_models_on_the_rows_that_all_can_use():
    rungs = {"pooled": {"random": [], "draws": 800}, "schools": {"covariates": ["fsm"], "draws": 800}}
    pooled, schools = run(bayes={"ladder": rungs}).ladder
    assert pooled.n == schools.n == len(trial().dropna(subset=["post", "pre", "fsm"]))
    assert schools.difference == 0 and pooled.difference == approx(pooled.elpd - schools.elpd)
    assert pooled.difference < -2 * pooled.difference_se
    assert pooled.p_loo == approx(4, abs=1)  # three coefficients and a variance


def test_the_joint_model_keeps_pupils_with_one_outcome_and_finds_the_correlation():
    pupils = trial("individual")
    outcomes = {"post": {"priors": {"effect": [0, 0.01]}, "draws": 2000}, "pre": {}}
    results = run(pupils, design=INDIVIDUAL, outcomes=outcomes, bayes={"joint": ["post", "pre"]})
    post, pre = (one(results.estimates, kind="joint", outcome=name) for name in outcomes)
    assert (post.n_arm + post.n_versus, pre.n_arm + pre.n_versus) == (pupils.post.count(), pupils.pre.count())
    within_arm = pupils[["post", "pre"]] - pupils.groupby("arm")[["post", "pre"]].transform("mean")
    assert one(results.joint, quantity="correlation").value == approx(within_arm.corr().post.pre, abs=0.03)
    assert one(results.joint, quantity="difference").value == approx(post.effect_size - pre.effect_size)
    assert "correlation" in post.posterior.priors[-1] and says(post, "was not used")
    assert np.sign(post.ci_low) == 1


@pytest.mark.skipif(not TVSFP.exists(), reason="the TVSFP data are other people's, and are in ../shared only")
def test_elpd_loo_is_rstanarm_s_on_tvsfp():
    params = load_params(TVSFP, ["bayes.ladder.main={}"])
    study = Study(params.plan, params.origin, load_dataset(params))
    (rung,) = ladder(study, study.pairs[0])
    assert rung.elpd == approx(-2677.3, abs=1.5)
    assert rung.p_loo == approx(53.7, abs=1.5)


def test_priors_are_described_for_the_terms_that_the_model_has():
    model = Spec(outcome="post", table="pupils", estimator="bayes", inference="normal", effect_sd="pooled")
    assert "2.5 times the outcome’s" in next(describe_priors(Priors(), model))
    assert "random intercept" not in " ".join(describe_priors(Priors(), model))
    multilevel = model.changed(random=("school",))
    assert [*describe_priors(Priors(), multilevel)][-1].endswith("the residual standard deviation.")
    assert "0.5 times" in [*describe_priors(Priors(sd_scale=0.5), multilevel)][-1]
    assert "of the arm has a normal prior with mean 1" in next(describe_priors(Priors(coefficients={1: (1, 2)}), model))
    assert "half-t" in [*describe_priors(Priors(), multilevel, joint=True)][-1]
