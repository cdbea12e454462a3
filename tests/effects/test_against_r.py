"""Ratios, counts, weights and slopes against the answers that tests/reference/effects/make_answers.R stored."""

from functools import cache

import pytest

from analysis.trials import main, named, one
from effects.plans import ABSENCES, ANSWERS, HOURS, WEIGHTED, assert_as_in_r, run

ITERATED = 2e-4  # two optimisers, and a df from numerical derivatives


def test_a_logged_outcome_and_its_cace_are_ratios():
    results = run(outcomes=HOURS, compliance={"took": "took"})
    assert_as_in_r(main(results), "log", ITERATED)
    assert_as_in_r(named(results, "took"), "log_cace")


@pytest.mark.parametrize("estimator", ["poisson", "negative_binomial"])
@pytest.mark.parametrize("inference", ["normal", "hc1", "cr1"])
def test_single_level_counts(estimator, inference):
    results = run(outcomes=ABSENCES, model={"estimator": estimator, "inference": inference, "random": []})
    assert_as_in_r(main(results), f"{estimator} {inference}", ITERATED)


@pytest.mark.parametrize("estimator", ["poisson", "negative_binomial"])
def test_counts_with_a_cluster_intercept(estimator):
    results = run(outcomes=ABSENCES, model={"estimator": estimator, "inference": "normal"})
    assert_as_in_r(main(results), f"{estimator} mixed", ITERATED)


def test_the_sandwich_of_counts_with_a_cluster_intercept():
    assert_as_in_r(main(run(outcomes=ABSENCES, model={"inference": "cr1"})), "negative_binomial mixed cr1", ITERATED)


def test_counts_with_two_intercepts_are_near_the_laplace_approximation():
    results = run(outcomes=ABSENCES, model={"random": ["school", "form"], "inference": "normal"})
    assert_as_in_r(main(results), "negative_binomial nested, by Laplace", 0.01)


def test_the_default_for_counts_is_negative_binomial_with_the_small_sample_correction():
    row, uncorrected = main(run(outcomes=ABSENCES)), ANSWERS["negative_binomial mixed"]
    assert (row.df, row.effect_size, row.months) == (26, None, None)
    assert row.se == pytest.approx(uncorrected["se"] * (28 / 26) ** 0.5, rel=ITERATED)


@pytest.mark.parametrize("inference", ["hc1", "cr1", "cr2"])
def test_weights_reach_the_errors_the_sd_the_means_and_the_cace(inference):
    compliance = {"took": {"column": "took", "inference": inference}}
    results = run(model=WEIGHTED | {"inference": inference}, compliance=compliance)
    assert_as_in_r(main(results), f"weighted {inference}")
    assert_as_in_r(main(results).raw_versus, "weighted control arm")
    assert_as_in_r(named(results, "took"), f"weighted cace {inference}")


def test_weights_with_other_errors():
    results = run(model=WEIGHTED, analyses={"plain": {"inference": "classical"}, "pair": {"error_clusters": "pair"}})
    assert_as_in_r(named(results, "plain"), "weighted classical")
    assert_as_in_r(named(results, "pair"), "weighted by pair")


@pytest.mark.parametrize(("model", "name"), [({}, "follow-up"), (WEIGHTED, "follow-up, weighted")])
def test_weighting_for_follow_up(model, name):
    missing = {"threshold": 0.9, "stress": "inverse_probability", "predictors": ["pre", "fsm", "motivation"]}
    assert_as_in_r(named(run(model=model, missing=missing), "inverse_probability"), name, 1e-5)


def test_covariates_are_centred_on_each_analysis_s_own_sample():
    model = {"estimator": "ols", "interact": True, "covariates": ["band"]}
    results = run(model=model, subgroups={"fsm": "fsm"}, analyses={"weighted": {"weights": "weight"}})
    assert_as_in_r(main(results), "interacted")
    assert_as_in_r(named(results, "fsm", kind="subgroup", group="1"), "interacted, fsm")
    assert_as_in_r(named(results, "weighted"), "interacted, weighted")


def test_terms_are_every_coefficient_but_those_of_strata():
    design = {"type": "cluster", "cluster": "school", "arm": "arm", "control": "control", "strata": ["region"]}
    terms = main(run(design=design, model={"add_covariates": ["band"]})).terms
    assert [term.variable for term in terms] == [None, "arm", "pre", "band", "band"]
    for term, name in zip((terms[0], *terms[2:]), ("(Intercept)", "pre", "bandlow", "bandmiddle"), strict=True):
        assert_as_in_r(term, f"term {name}", 1e-3)


def test_an_association_is_within_the_arms_that_have_its_column():
    results = run(associations={"dose": "sessions", "keen": "motivation"})
    assert named(results, "dose").sample.arms == ("tutor",)
    assert_as_in_r(named(results, "dose"), "sessions in one arm", ITERATED)
    assert_as_in_r(named(results, "keen"), "motivation in both arms", ITERATED)


@cache
def by_band(name):
    model = {"inference": "satterthwaite"} if name == "mixed" else {"estimator": "ols", "inference": name}
    return run(model=model, subgroups={"band": "band"}).estimates


@pytest.mark.parametrize("name", ["mixed", "cr2"])
@pytest.mark.parametrize("level", ["high", "low", "middle"])
def test_each_level_s_effect_in_the_interaction_model(name, level):
    assert_as_in_r(one(by_band(name), kind="from_interaction", group=level), f"{name} {level}", 1e-3)


@pytest.mark.parametrize("name", ["mixed", "cr1"])
def test_the_joint_test(name):
    assert_as_in_r(one(by_band(name), kind="interaction", group="low").joint_test, f"{name} joint", ITERATED)


def test_the_joint_test_with_cr2_is_near_clubsandwich_s_which_finds_its_df_another_way():
    test, theirs = one(by_band("cr2"), kind="interaction", group="low").joint_test, ANSWERS["cr2 joint"]
    assert test.denominator_df == pytest.approx(theirs["denominator_df"], rel=0.1)
    assert test.p == pytest.approx(theirs["p"], abs=0.005)


def test_the_control_sd_and_the_cox_index():
    outcomes = {
        "post": {"baseline": "pre", "effect_sd": "control"},
        "passed": {"type": "binary", "baseline": "pre", "cox_index": True, "inference": "normal"},
    }
    results = run(outcomes=outcomes)
    assert_as_in_r(main(results), "control_sd")
    assert_as_in_r(one(results.estimates, outcome="passed"), "cox", 1e-3)
