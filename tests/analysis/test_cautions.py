"""The situations in which docs/calibration.md finds a miss are warned of, and the others are not."""

import numpy as np
import pandas as pd
import pytest

from analysis.trials import MULTISITE, main, one, run, says


def clusters(sizes, between=0.5):
    rng, school = np.random.default_rng(0), np.repeat(np.arange(len(sizes)), sizes)
    noise = pd.Series(rng.normal(size=len(school)))
    post = noise - 0.9 * noise.groupby(school).transform("mean") + between * rng.normal(size=len(sizes))[school]
    return pd.DataFrame({"school": school, "arm": np.where(school % 2, "tutor", "control"), "post": post})


def warnings(pupils, **model):
    return " ".join(main(run(pupils, outcomes={"post": model})).warnings)


FEW, MANY, UNEQUAL = [10] * 10, [10] * 100, [5] * 96 + [300] * 4


def test_few_or_unequal_clusters_name_the_better_method():
    bootstrap = {"estimator": "ols", "inference": "cr2", "effect_method": "bootstrap", "draws": 100}
    for model, better in (({"estimator": "ols"}, "inference: cr2"), (bootstrap, "effect_method: scaled")):
        assert better in warnings(clusters([10] * 6), **model)
        assert better in warnings(clusters(UNEQUAL), **model)
        assert not warnings(clusters(MANY), **model)


def test_a_z_interval_on_few_clusters_is_told_its_coverage():
    # Ten equal clusters give t on 8 df, of which 91.4% lies within 1.96.
    warning = warnings(clusters(FEW), inference="normal")
    assert "91%" in warning and "inference: satterthwaite" in warning
    assert not warnings(clusters(MANY), inference="normal")


def test_the_small_sample_methods_need_no_warning_unless_the_variance_is_zero():
    assert not warnings(clusters(FEW)) + warnings(clusters(FEW), estimator="ols", inference="cr2")
    assert "wider than necessary" in warnings(clusters(FEW, between=0))


def test_a_bayesian_model_with_no_variance_between_clusters_is_warned_of():
    assert "wider than necessary" in warnings(clusters(MANY, between=0), estimator="bayes")
    assert not warnings(clusters(MANY), estimator="bayes")


@pytest.mark.parametrize(
    ("keys", "warned"),
    [({"baseline": "pre"}, True), ({}, False), ({"baseline": "pre", "effect_sd": "adjusted_model"}, False)],
)
def test_hedges_interval_that_ignores_a_pre_test_is_warned_of(keys, warned):
    pupils = clusters(MANY).assign(pre=lambda d: d.post + np.random.default_rng(1).normal(size=len(d)))
    assert ("too wide" in warnings(pupils, effect_method="hedges_2007", **keys)) == warned


@pytest.mark.parametrize(("sizes", "between", "warned"), [(FEW, 0.5, True), (MANY, 0.5, False), (MANY, 0, True)])
def test_imputation_with_few_clusters_or_no_variance_between_them_is_warned_of(sizes, between, warned):
    pupils = clusters(sizes, between).assign(post=lambda d: d.post.mask(d.index % 10 == 0))
    imputed = run(pupils, outcomes={"post": {}}, missing={"imputations": 2, "burn_in": 1}).estimates[-1]
    assert says(imputed, "imputed interval may be wider") == warned


def test_differences_between_classes_are_not_taken_for_a_varying_effect():
    pupils = clusters([10] * 120, between=1).rename(columns={"school": "room"}).assign(school=lambda d: d.room // 6)
    assert not main(run(pupils, design=MULTISITE, outcomes={"post": {"random": ["school", "room"]}})).warnings


def test_allocation_that_differs_by_a_site_left_out_is_warned_of():
    pupils = clusters([20] * 20)
    tutored = pupils.index % 20 < np.where(pupils.school % 2, 16, 4)
    pupils = pupils.assign(arm=np.where(tutored, "tutor", "control"), took=tutored * 1)
    rows = run(
        pupils,
        design=MULTISITE,
        outcomes={"post": {}},
        analyses={"ols": {"estimator": "ols"}, "fixed": {"estimator": "ols", "covariates": ["school"]}},
        compliance={"plain": "took", "sites": {"column": "took", "first_stage": ["school"]}},
    ).estimates
    assert [row.name for row in rows if says(row, "share allocated")] == ["ols", "plain"]


def test_a_cace_that_would_mislead_is_refused_or_warned_of():
    outcomes = {"capped": {"estimator": "tobit", "limits": [42, 62]}}
    _, plain, tenfold = run(outcomes=outcomes, compliance={"a": "took", "b": {"column": "took", "per": 10}}).estimates
    assert says(plain, "not comparable") and plain.months is None
    assert "yes or no" in tenfold.failure


def test_ignoring_the_clusters_is_warned_of():
    assert "ignores the clustering" in warnings(clusters(MANY), estimator="ols", inference="hc1")


@pytest.mark.parametrize(("spread", "slope", "warned"), [(0, False, False), (1, False, True), (1, True, False)])
def test_an_effect_that_varies_by_site_is_warned_of(spread, slope, warned):
    pupils = clusters([20] * 20).assign(arm=["tutor", "control"] * 200)
    pupils["post"] += spread * (pupils.arm == "tutor") * (pupils.school % 3 - 1)
    row = main(run(pupils, design=MULTISITE, outcomes={"post": {"slope": slope}}))
    assert any("slope: true" in warning for warning in row.warnings) == warned
    assert says(row, "for these sites") != slope


@pytest.mark.parametrize(
    ("spread", "model", "warned"), [(0, {}, False), (1, {}, True), (1, {"inference": "cr2"}, False)]
)
def test_a_subgroup_gap_that_varies_by_cluster_is_warned_of_for_the_interaction(spread, model, warned):
    pupils = clusters([20] * 60).assign(fsm=[0, 0, 0, 1] * 300)
    pupils["post"] += spread * pupils.fsm * (pupils.school % 3 - 1)
    rows = run(pupils, outcomes={"post": {}}, subgroups={"fsm": {"column": "fsm"} | model}).estimates
    kinds = {row.kind for row in rows if says(row, "gap between the subgroups")}
    assert kinds == ({"interaction", "from_interaction"} if warned else set())


def test_differences_between_classes_are_not_taken_for_a_varying_gap():
    pupils = clusters([10] * 120, between=1).rename(columns={"school": "room"})
    pupils = pupils.assign(school=pupils.room // 2, upper=pupils.room % 2)
    pupils["arm"] = np.where(pupils.school % 2, "tutor", "control")
    rows = run(pupils, outcomes={"post": {"random": ["school", "room"]}}, subgroups={"upper": "upper"}).estimates
    interaction = one(rows, kind="interaction")
    assert interaction.p and not says(interaction, "gap between")
