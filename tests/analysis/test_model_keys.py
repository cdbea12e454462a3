"""The keys that the stored R answers do not reach, each against a derivation or the same model written another way."""

from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from analysis.trials import CLUSTER, INDIVIDUAL, MULTISITE, main, named, one, run, says, trial


def numbers(row):
    return row.n_arm, row.n_versus, row.estimate, row.se, row.df, row.effect_size


def complete(design="cluster"):
    return trial(design).dropna(subset=["post", "pre"]).reset_index(drop=True)


def test_cluster_means_are_those_of_the_sample():
    by_hand = complete().assign(mean=lambda d: d.groupby("school").pre.transform("mean"))
    expected = main(run(by_hand, model={"covariates": ["mean"]}))
    assert numbers(main(run(model={"cluster_means": ["pre"]}))) == approx(numbers(expected))


def test_null_imputation_is_a_zero_and_an_indicator_and_spares_cluster_means():
    tested = trial().dropna(subset="post")
    by_hand = tested.assign(
        mean=tested.groupby("school").pre.transform("mean"),
        gap=tested.pre.isna() * 1,
        pre=tested.pre.fillna(0),
        tier=tested.tier.fillna("Unknown"),
    )
    row = main(run(model={"null_imputation": True, "covariates": ["tier"], "cluster_means": ["pre"]}))
    assert numbers(row) == approx(numbers(main(run(by_hand, model={"covariates": ["gap", "tier", "mean"]}))))


@pytest.mark.parametrize(
    ("name", "function"),
    [
        ("log", np.log),
        ("log1p", np.log1p),
        ("sqrt", np.sqrt),
        ("square", np.square),
        ("rank_normal", lambda y: stats.norm.ppf((stats.rankdata(y) - 3 / 8) / (len(y) + 1 / 4))),
    ],
)
def test_a_transform_is_the_analysis_of_the_transformed_outcome(name, function):
    expected = main(run(complete().assign(post=lambda d: function(d.post))))
    assert numbers(main(run(model={"transform": name}))) == approx(numbers(expected))


def test_a_logarithm_of_negative_scores_is_a_failure():
    assert "too low" in main(run(outcomes={"flat": {"transform": "log"}})).failure


def test_tobit_censors_scores_beyond_a_limit_at_that_limit_and_says_so():
    model = {"estimator": "tobit", "limits": [42, 62]}
    row, capped = (main(run(d, model=model)) for d in (trial(), trial().assign(post=lambda d: d.post.clip(42, 62))))
    assert (row.estimate, row.se, row.sd) == approx((capped.estimate, capped.se, capped.sd))
    assert says(row, "beyond the limits") and not says(capped, "beyond the limits")


def test_arm_variances_in_a_balanced_trial_are_welch_s_test_of_the_cluster_means():
    rng, school = np.random.default_rng(3), np.repeat(np.arange(18), 10)
    spread = np.where(school < 8, 3, 1)
    post = spread * (rng.normal(size=18)[school] + rng.normal(size=180))
    pupils = pd.DataFrame({"school": school, "arm": np.where(school < 8, "tutor", "control"), "post": post})
    row = main(run(pupils, outcomes={"post": {"arm_variances": True}}))
    means = pupils.groupby("school").post.mean()
    welch = stats.ttest_ind(means[:8], means[8:], equal_var=False)
    assert (row.estimate / row.se, row.df, row.p) == approx((welch.statistic, welch.df, welch.pvalue), rel=1e-4)


def test_choose_compares_ml_fits_of_the_same_rows_and_reports_the_best():
    options = {"fsm": {"add_covariates": "fsm"}, "ols": {"estimator": "ols"}, "log": {"transform": "log"}}
    analyses = {"best": {"choose": options}, "fsm": options["fsm"], "ml": {"fit": "ml", "where": "fsm >= 0"}}
    results = run(analyses=analyses)
    row = named(results, "best")
    assert one(row.candidates, name=None).bic == approx(named(results, "ml").bic)
    assert "cannot be compared" in one(row.candidates, name="log").failure
    assert one(row.candidates, chosen=True) == min((c for c in row.candidates if c.bic), key=lambda c: c.bic)
    assert numbers(row) == numbers(named(results, one(row.candidates, chosen=True).name))


def test_simulation_over_a_known_sd_gives_the_t_interval_and_is_wider_over_an_estimated_one():
    simulated = {"effect_method": "simulation", "draws": 400_000}
    results = run(model={"effect_sd": 10}, analyses={"known": simulated})
    row, known = main(results), named(results, "known")
    assert (known.effect_low, known.effect_high) == approx((row.effect_low, row.effect_high), abs=0.004)

    # A large effect among few pupils, where the SD's uncertainty shows: Hedges and Olkin's variance.
    pupils = complete("individual").assign(post=lambda d: d.post + 20 * (d.arm == "tutor"))
    row = main(run(pupils, design=INDIVIDUAL, outcomes={"post": simulated | {"inference": "classical"}}))
    variance = 1 / row.n_arm + 1 / row.n_versus + row.effect_size**2 / (2 * (len(pupils) - 2))
    assert row.effect_high - row.effect_low == approx(2 * 1.96 * np.sqrt(variance), rel=0.015)


@pytest.mark.parametrize(
    ("name", "design", "inference"),
    [("cluster", CLUSTER, "cr1"), ("multisite", MULTISITE, "cr1"), ("individual", INDIVIDUAL, "hc1")],
)
def test_the_bootstrap_has_the_spread_of_the_sandwich_for_what_it_redraws(name, design, inference):
    model = {"estimator": "ols", "inference": inference, "effect_sd": 1, "effect_method": "bootstrap", "draws": 1000}
    row = main(run(trial(name), design=design, model=model))
    assert row.effect_high - row.effect_low == approx(2 * 1.96 * row.se, rel=0.12)
    assert row.effect_size == row.estimate


def test_the_bootstrap_of_matched_pairs_does_not_collapse():
    rng = np.random.default_rng(5)
    pupils = pd.DataFrame(
        {"school": np.arange(200) // 2, "arm": ["tutor", "control"] * 100, "post": rng.normal(size=200)}
    )
    model = {"estimator": "ols", "effect_sd": 1, "effect_method": "bootstrap", "draws": 1000}
    row = main(run(pupils, design=MULTISITE, outcomes={"post": model}))
    assert row.effect_high - row.effect_low == approx(2 * 1.96 * row.se, rel=0.12)


def test_a_school_drawn_twice_is_two_schools_with_their_own_classes():
    from trialbook.analysis.model.arrays import Arrays, Term
    from trialbook.analysis.model.resample import Redrawing
    from trialbook.stats.types import Levels

    school, room = np.arange(48) // 6, np.arange(48) // 3
    arrays = Arrays(
        y=school * 1.0,
        x=np.ones((48, 1)),
        terms=(Term("intercept"),),
        levels=Levels((school, room)),
        arm=school % 2,
        arms=("a", "b"),
        cluster=school,
    )
    redraw = Redrawing(arrays, school)
    drawn = redraw.rows_of(redraw.units(np.random.default_rng(0)))
    assert len(set(drawn.y)) < 8
    assert [np.bincount(codes).tolist() for codes in drawn.levels.nested] == [[6] * 8, [3] * 16]
    assert np.bincount(drawn.arm).tolist() == [24, 24]


@pytest.mark.parametrize("keys", [{}, {"fit": "ml", "covariates": ["region"]}])
@pytest.mark.parametrize("outcome", ["post", "flat"])
def test_a_bootstrap_from_cluster_sums_is_the_one_from_rows(outcome, keys, monkeypatch):
    """One region has a single school, so some draws lose its column; `flat` has no variance between schools."""
    from trialbook.analysis.model import resample

    outcomes = {outcome: {"baseline": "pre", "effect_method": "bootstrap", "draws": 100} | keys}
    from_sums = main(run(outcomes=outcomes))
    monkeypatch.setattr(resample, "MOST_SUMS", 0)
    from_rows = main(run(outcomes=outcomes))
    limits = (from_rows.effect_low, from_rows.effect_high)
    assert (from_sums.effect_low, from_sums.effect_high) == approx(limits, abs=1e-5)


def test_the_permutation_p_is_that_of_every_allocation_within_strata():
    rng, school = np.random.default_rng(8), np.repeat(np.arange(8), 3)
    post = rng.normal(size=24) + 5 * (school >= 4) + 0.7 * (school % 2)
    arm = np.where(school % 2, "tutor", "control")
    pupils = pd.DataFrame({"school": school, "block": school // 4, "arm": arm, "post": post})
    model = {"estimator": "ols", "covariates": [], "permutations": 2000}
    row = main(run(pupils, design=CLUSTER | {"strata": ["block"]}, outcomes={"post": model}))
    treated = [np.isin(school, a + b) for a, b in product(combinations(range(4), 2), combinations(range(4, 8), 2))]
    exact = np.mean([abs(post[t].mean() - post[~t].mean()) >= abs(row.estimate) - 1e-9 for t in treated])
    assert row.permutation_p == approx(exact, abs=3 * np.sqrt(exact * (1 - exact) / 2000))


@pytest.mark.parametrize("within_sites", [False, True])
def test_pupils_are_reallocated_as_they_were_randomised(within_sites):
    place = np.arange(12)
    post = np.random.default_rng(8).normal(size=12) + 4 * (place // 4) + 1.2 * (place % 2)
    pupils = pd.DataFrame({"school": place // 4, "arm": np.where(place % 2, "tutor", "control"), "post": post})
    model = {"estimator": "ols", "permutations": 2000}
    row = main(run(pupils, design=MULTISITE if within_sites else INDIVIDUAL, outcomes={"post": model}))
    treated = [np.isin(place, chosen) for chosen in combinations(place, 6)]
    treated = [t for t in treated if not within_sites or (t.reshape(3, 4).sum(axis=1) == 2).all()]
    exact = np.mean([abs(post[t].mean() - post[~t].mean()) >= abs(row.estimate) - 1e-9 for t in treated])
    assert row.permutation_p == approx(exact, abs=3 * np.sqrt(exact * (1 - exact) / 2000))


@pytest.mark.parametrize("method", ["bonferroni", "holm"])
def test_multiplicity_covers_the_headline_comparisons_alone(method):
    design = CLUSTER | {"multiplicity": method, "exploratory": [["tutor", "books"]]}
    rows = run(trial(arms=None), design=design).estimates
    tutor, books = (one(rows, arm=arm, versus="control") for arm in ("tutor", "books"))
    assert one(rows, versus="books").adjusted is None
    assert (tutor.adjusted.p, tutor.adjusted.level) == approx((2 * tutor.p, 0.975))
    assert books.adjusted.p == approx(books.p if method == "holm" else min(1, 2 * books.p))
    high = tutor.estimate + stats.t.ppf(0.9875, tutor.df) * tutor.se
    assert (tutor.adjusted.ci_high, tutor.adjusted.effect_high) == approx((high, high / tutor.sd))


def test_the_adjusted_interval_of_hedges_2007_widens_its_own():
    results = run(trial(arms=None), design=CLUSTER | {"multiplicity": "holm"}, model={"effect_method": "hedges_2007"})
    row = one(results.estimates, arm="tutor")
    se = (row.effect_high - row.effect_size) / stats.norm.ppf(0.975)
    assert row.adjusted.effect_high == approx(row.effect_size + stats.norm.ppf(0.9875) * se)


def test_outcomes_of_clusters_and_of_other_people_use_their_own_tables():
    rng, pupils = np.random.default_rng(2), trial()
    schools = pupils.drop_duplicates("school")[["school", "arm"]].assign(quality=rng.normal(size=24))
    staff = pd.DataFrame({"school": np.repeat(schools.school.to_numpy(), 3)})
    staff["confidence"] = rng.normal(size=72) + np.repeat(rng.normal(size=24), 3)
    results = run(
        pupils.drop(columns="arm"),
        tables={"clusters": schools, "staff": staff},
        data={"pupils": "p.csv", "clusters": "c.csv", "tables": {"staff": "s.csv"}},
        outcomes={
            "post": {},
            "quality": {"table": "clusters", "inference": "classical"},
            "confidence": {"table": "staff"},
        },
    )
    tutor = (schools.arm == "tutor").to_numpy()
    means = staff.groupby("school").confidence.mean().to_numpy()
    for outcome, values, n in (("quality", schools.quality, 12), ("confidence", means, 36)):
        row, test = one(results.estimates, outcome=outcome), stats.ttest_ind(values[tutor], values[~tutor])
        assert (row.n_arm, row.months) == (n, None)
        assert (row.estimate / row.se, row.df) == approx((test.statistic, 22), rel=1e-4)


def test_cace_is_the_itt_when_everyone_complies_and_scales_with_per():
    pupils = trial().assign(took=lambda d: np.where(d.arm == "tutor", 1, np.nan))
    compliance = {
        "levels": {"column": "took", "multilevel": True},
        "plain": "took",
        "one": "dose",
        "ten": {"column": "dose", "per": 10},
    }
    results = run(pupils, compliance=compliance, analyses={"ols": {"estimator": "ols"}})
    assert numbers(named(results, "levels")) == approx(numbers(main(results)))
    assert numbers(named(results, "plain"))[:5] == approx(numbers(named(results, "ols"))[:5])
    each, ten = named(results, "one"), named(results, "ten")
    assert (ten.effect_low, ten.p) == approx((10 * each.effect_low, each.p))
    assert each.dose and each.months is None and not named(results, "plain").dose


def test_cace_is_wald_s_ratio_and_warns_of_a_weak_instrument():
    pupils = trial("individual").dropna(subset="post")
    pupils = pupils.assign(took=pupils.took.fillna(0), weak=(pupils.age > 120) * 1)
    results = run(pupils, design=INDIVIDUAL, outcomes={"post": {}}, compliance={"took": "took", "weak": "weak"})
    gap = pupils.groupby("arm")[["post", "took"]].mean().diff().loc["tutor"]
    row = named(results, "took")
    assert row.estimate == approx(gap.post / gap.took)
    assert row.first_stage_correlation == approx(np.corrcoef(pupils.took, pupils.arm == "tutor")[0, 1])
    assert says(named(results, "weak"), "weak") and not row.warnings


def test_extra_first_stage_covariates_enter_both_stages():
    extra = run(compliance={"took": {"column": "took", "first_stage": ["age"]}})
    adjusted = run(model={"covariates": ["age"]}, compliance={"took": "took"})
    assert numbers(named(extra, "took"))[:5] == approx(numbers(named(adjusted, "took"))[:5])


def test_the_within_cluster_effect_size_and_a_further_level_s_icc():
    results = run(complete(), analyses={"within": {"effect_sd": "within"}, "classes": {"random": ["school", "class"]}})
    assert named(results, "within").sd ** 2 == approx(one(results.iccs, variable="post", model="empty").residual)
    three = named(results, "classes").variances
    share = one(results.iccs, variable="post", model="adjusted_nested", level="class").icc
    assert share == approx(three["class"] / sum(three.values()))


def test_a_descriptive_report_compares_nothing():
    pupils = trial()
    results = run(pupils, descriptive_only=True, subgroups={"fsm": "fsm"}, compliance={"took": "took"}, missing={})
    assert not (results.estimates or results.imbalance or results.security or results.missing.models)
    assert one(results.outcome_summaries, arm="tutor").mean == approx(pupils[pupils.arm == "tutor"].post.mean())
