"""Each branch of the missing data procedure, on gaps whose cause is known."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from pytest import approx
from scipy.special import expit

import trialbook
from analysis.trials import INDIVIDUAL, main, named, one, run, says, trial
from trialbook.report.blocks import Table

QUICK = {"imputations": 3, "burn_in": 2}


def full():
    """40 schools of 20, with a true effect of 0.3. `mid` is a later test, close to the outcome."""
    rng, school = np.random.default_rng(4), np.arange(800) // 20
    pre = rng.normal(size=800)
    post = 0.3 * (school % 2) + 0.6 * pre + 0.25 * rng.normal(size=40)[school] + 0.7 * rng.normal(size=800)
    arm = np.where(school % 2, "tutor", "control")
    return pd.DataFrame(
        {"school": school, "arm": arm, "pre": pre, "post": post, "mid": post + 0.4 * rng.normal(size=800)}
    )


def blanked(column, chance):
    pupils = full()
    return pupils.assign(**{column: pupils[column].mask(np.random.default_rng(6).random(800) < chance(pupils))})


def evenly(column, every=5):
    return blanked(column, lambda d: d.index % every == 0)


def kinds(results):
    return {(row.kind, row.name) for row in results.estimates} - {("main", None)}


IMPUTED, REFITTED = ("imputed", None), ("missing", "with_predictors")


def test_without_a_procedure_gaps_are_only_described():
    pupils = trial()
    results = run(pupils)
    found, tutor = results.missing, pupils[pupils.arm == "tutor"]
    assert found.decision is None and not kinds(results)
    assert one(found.amounts, variable="pre", arm="tutor").missing == tutor.pre.isna().sum()
    assert one(found.amounts, variable=None, arm="tutor").missing == len(tutor) - main(results).n_arm
    assert one(found.patterns, missing=("pre",)).count == (pupils.pre.isna() & pupils.post.notna()).sum()
    seen = pupils[["post", "pre"]].notna()
    flux = one(found.flux, variable="pre")
    assert flux.influx == approx((~seen.pre & seen.post).sum() / seen.sum().sum())
    assert flux.outflux == approx((seen.pre & ~seen.post).sum() / (~seen).sum().sum())
    assert flux.fico == approx((~seen.post[seen.pre]).mean())


def test_the_threshold_must_be_exceeded_on_the_plan_s_own_denominator():
    pupils = evenly("post", 20)
    results = run(pupils, missing=QUICK)
    assert (results.missing.decision.missing, results.missing.decision.n, kinds(results)) == (40, 800, set())
    counted = pupils.assign(listed=(pupils.index % 20 < 10) * 1)
    results = run(counted, missing=QUICK | {"denominator": "listed == 1"})
    assert (results.missing.decision.n, kinds(results)) == (400, {IMPUTED})


def test_imputing_nothing_gives_the_main_analysis():
    results = run(full(), missing=QUICK | {"threshold": "always"})
    row, complete = one(results.estimates, kind="imputed"), main(results)
    assert (row.estimate, row.se, row.df, row.sd) == approx((complete.estimate, complete.se, complete.df, complete.sd))
    assert row.missing_information == 0


@pytest.mark.parametrize(
    ("rule", "column", "predicted", "expected"),
    [
        ("impute", "post", False, {IMPUTED}),
        ("impute", "post", True, {IMPUTED, REFITTED}),
        ("unless_predicted", "post", False, {IMPUTED}),
        ("unless_predicted", "post", True, {REFITTED}),
        ("by_variable", "post", False, set()),
        ("by_variable", "post", True, {REFITTED}),
        ("by_variable", "pre", False, set()),
        ("by_variable", "pre", True, {IMPUTED}),
    ],
)
def test_each_rule_takes_its_branch(rule, column, predicted, expected):
    pupils = blanked(column, lambda d: expit(-1.5 - 1.5 * d.mid)) if predicted else evenly(column)
    results = run(pupils, missing=QUICK | {"rule": rule, "predictors": ["mid"]})
    assert kinds(results) == expected
    if REFITTED in expected:
        adjusted = main(run(pupils, model={"covariates": ["mid"]}))
        assert named(results, "with_predictors").estimate == approx(adjusted.estimate)


def test_the_missingness_model_is_a_logistic_regression_and_has_all_its_subsets():
    pupils = blanked("post", lambda d: expit(-1.5 - d.mid))
    keys = {"rule": "by_variable", "predictors": ["pre", "mid"], "multilevel": False, "all_subsets": True}
    (model,) = run(pupils, missing=keys).missing.models
    gone = pupils.assign(gone=pupils.post.isna() * 1)
    expected = smf.logit("gone ~ arm + pre + mid", gone).fit(disp=0)
    assert [term.odds_ratio for term in model.terms] == approx(np.exp(expected.params[1:]).tolist())
    assert [term.p for term in model.terms] == approx(expected.pvalues[1:].tolist(), rel=1e-4)
    assert len(model.subsets) == 4
    assert one(model.subsets, predictors=("pre",)).bic == approx(smf.logit("gone ~ arm + pre", gone).fit(disp=0).bic)


def test_missingness_is_modelled_by_cluster_only_if_it_clusters():
    keys = {"rule": "by_variable", "multilevel": "if_clustered"}
    (even,) = run(evenly("post"), missing=keys).missing.models
    (lumpy,) = run(blanked("post", lambda d: np.where(d.school % 5 == 0, 0.7, 0.05)), missing=keys).missing.models
    assert (even.random, even.clustering_p) == ((), 1)
    assert lumpy.random == ("school",) and lumpy.clustering_p < 1e-6


@pytest.mark.parametrize(
    ("chance", "predictor"),
    [
        (lambda d: 0.3 * (d.arm == "tutor"), "arm"),
        (lambda d: np.where(d.school < 4, 1, 0.05), "band"),
        (lambda d: d.pre < -1, "pre"),
    ],
)
def test_a_perfect_predictor_of_missingness_is_still_a_predictor(chance, predictor):
    pupils = blanked("post", chance).assign(band=lambda d: np.where(d.school < 4, "closed", "open"))
    found = run(pupils, missing={"rule": "unless_predicted", "predictors": ["band", "pre"]}).missing
    assert predictor in found.decision.predictors and not found.decision.imputed
    assert all(term.odds_ratio is None for term in found.models[0].terms if term.variable == predictor)


def test_the_report_gives_no_odds_ratios_that_rest_on_two_pupils():
    pupils = evenly("post").assign(pre=lambda d: d.pre.mask(d.index.isin([101, 322])))
    results = run(pupils, missing={"rule": "by_variable", "predictors": ["pre", "mid", "post"], "multilevel": False})
    blocks = trialbook.Report(results).missing()._blocks
    table = next(block for block in blocks if isinstance(block, Table) and block.name == "missingness")
    assert [model.events for model in results.missing.models] == [160, 2]
    assert len({line.group for line in table.lines}) == 1 and len(table.lines) == 3
    assert ["too few to estimate" in note for note in table.notes] == [False, False, True]


def test_a_predictor_that_goes_missing_with_the_variable_is_left_out_and_named():
    pupils = evenly("pre").assign(mid=lambda d: d.mid.where(d.pre.notna()))
    (model,) = run(pupils, missing={"rule": "by_variable", "predictors": ["mid", "post"]}).missing.models
    assert (model.events, [term.variable for term in model.terms]) == (160, ["arm", "post"])
    assert says(model, "'mid'")


@pytest.mark.parametrize("keys", [{}, {"method": "joint"}, {"within_arm": True}], ids=str)
def test_imputation_undoes_the_bias_of_complete_cases(keys):
    pupils = blanked("post", lambda d: expit(-1 + 2 * d.mid) * (d.arm == "tutor"))
    results = run(pupils, missing={"imputations": 10, "burn_in": 5, "auxiliary": ["mid"]} | keys)
    row, truth = one(results.estimates, kind="imputed"), main(run(full()))
    assert main(results).estimate < truth.estimate - 0.2
    assert row.estimate == approx(truth.estimate, abs=0.05) and row.se == approx(truth.se, rel=0.15)
    assert (row.n_arm, row.imputations) == (400, 10) and says(row, "differ by more than 0.05")


def test_imputing_covariates_only_leaves_out_those_with_no_outcome():
    pupils = trial()
    results = run(pupils, missing=QUICK | {"impute": "covariates", "threshold": 0.01})
    row, tested = one(results.estimates, kind="imputed"), pupils.dropna(subset="post")
    assert row.n_arm + row.n_versus == results.missing.decision.n == len(tested)
    assert results.missing.decision.missing == tested.pre.isna().sum()
    assert [check.variable for check in results.missing.checks] == ["pre"]


@pytest.mark.parametrize("method", ["chained", "joint"])
def test_each_variable_is_imputed_by_its_kind_and_at_its_level(method):
    pupils = trial()
    pupils["region"] = pupils.region.mask(pupils.school == 105)
    keys = {"model": {"covariates": ["fsm", "tier", "region"]}, "missing": QUICK | {"method": method, "predictors": []}}
    checks = run(pupils, **keys).missing.checks
    assert one(checks, variable="fsm").categories == ("0", "1")
    assert sum(one(checks, variable="tier").imputed) == approx(pupils.tier.isna().sum())
    assert 0 < one(checks, variable="pre").ks < 0.5
    # In each imputation the whole school goes to one region.
    schools = 3 * np.array(one(checks, variable="region").imputed) / (pupils.school == 105).sum()
    assert schools == approx(schools.round()) and schools.sum() == approx(3)


def test_a_variable_missing_for_a_whole_arm_is_named():
    results = run(missing=QUICK | {"auxiliary": ["dose"]})
    failure = one(results.estimates, kind="imputed").failure
    assert "'dose'" in failure and "'control'" in failure and main(results).estimate is not None


def test_a_binary_outcome_s_risks_are_pooled():
    results = run(outcomes={"passed": {"type": "binary", "baseline": "pre"}}, missing=QUICK)
    row = one(results.estimates, kind="imputed")
    assert row.risk_difference == approx(row.risk_arm - row.risk_versus)
    assert row.risk_ratio == approx(main(results).risk_ratio, rel=0.1)


def test_covariates_are_taken_out_one_at_a_time_and_together():
    analyses = {"fsm": {"baseline": []}, "none": {"baseline": [], "covariates": []}, "null": {"null_imputation": True}}
    missing = {"threshold": 0.9, "stress": ["covariates_out", "null_imputation"]}
    results = run(model={"covariates": ["fsm"]}, analyses=analyses, missing=missing)
    for stress, same in (("without pre", "fsm"), ("without pre, fsm", "none"), ("null_imputation", "null")):
        assert named(results, stress).estimate == named(results, same).estimate


def test_the_tipping_point_of_a_difference_in_means_is_the_effect_over_the_share_missing():
    missing = QUICK | {"stress": ["tipping_point"]}
    results = run(evenly("post"), design=INDIVIDUAL, outcomes={"post": {}}, missing=missing)
    (point,), row = results.missing.tipping_points, one(results.estimates, kind="imputed")
    assert point.zero_delta == approx(-row.effect_size / 0.2, abs=0.002)
    assert point.zero_delta < point.interval_delta < 0
    assert one(point.shifts, delta=0).effect_low == approx(row.effect_low)


def test_lee_bounds_trim_the_arm_that_lost_fewer():
    post = [1, 2, 3, 4, 10] * 2 + [2, 2, 3, 5, np.nan] * 2
    pupils = pd.DataFrame({"arm": ["tutor"] * 10 + ["control"] * 10, "post": post})
    missing = {"threshold": 0.9, "stress": ["lee_bounds"]}
    (bounds,) = run(pupils, design=INDIVIDUAL, outcomes={"post": {}}, missing=missing).missing.lee_bounds
    assert (bounds.trimmed_arm, bounds.trimmed_share) == ("tutor", approx(0.2))
    assert (bounds.low, bounds.high) == approx((10 / 4 - 3, 19 / 4 - 3))


def imputed(results):
    return one(results.estimates, kind="imputed")


@pytest.mark.parametrize(
    ("transform", "skewed"),
    [("log", np.exp), ("rank_normal", lambda y: np.exp(2 * y)), ("sqrt", lambda y: np.maximum(y + 2, 0) ** 2)],
)
def test_an_outcome_is_imputed_on_the_scale_that_is_analysed(transform, skewed):
    pupils = full().assign(post=lambda d: skewed(d.post))
    keys = {"model": {"transform": transform}}
    gaps = pupils.assign(post=pupils.post.mask(pupils.index % 5 < 2))
    results = run(gaps, missing={"imputations": 20, "burn_in": 3}, **keys)
    # The gaps are completely at random, so imputing adds only noise to the complete cases' answer.
    assert imputed(results).estimate == approx(main(results).estimate, abs=0.03)
    assert imputed(results).sd == approx(main(run(pupils, **keys)).sd, rel=0.06)


@pytest.mark.parametrize("method", ["chained", "joint"])
def test_a_tobit_outcome_is_imputed_with_its_floor_and_ceiling(method):
    pupils = evenly("post", 2).assign(post=lambda d: d.post.clip(-3, 0.2))  # about half are at the ceiling
    keys = {"model": {"estimator": "tobit", "limits": [-3, 0.2]}, "design": INDIVIDUAL}
    results = run(pupils, missing={"imputations": 20, "burn_in": 10, "method": method}, **keys)
    assert imputed(results).estimate == approx(main(results).estimate, abs=0.04)
    assert imputed(results).variances["residual"] == approx(main(results).variances["residual"], rel=0.1)


@pytest.mark.parametrize("within", ["pre - school_pre", "centre(pre, by=school)"])
def test_derived_columns_are_worked_out_again_from_imputed_inputs(within):
    keys = {
        "derive": {"school_pre": "cluster_mean(pre)", "within": within},
        "outcomes": {"post": {"baseline": "within", "covariates": ["school_pre"]}},
    }
    pupils = blanked("pre", lambda d: expit(3 * d.post) * (d.arm == "tutor"))
    results, truth = run(pupils, missing={"imputations": 20, "burn_in": 5}, **keys), main(run(full(), **keys))
    assert abs(main(results).estimate - truth.estimate) > 0.15
    assert imputed(results).estimate == approx(truth.estimate, abs=0.07)
    assert [check.variable for check in results.missing.checks] == ["pre"]


@pytest.mark.parametrize(
    ("derived", "modelled", "note"),
    [
        ("pre ^ 2", ["pre"], "worked out again from"),
        ("ifelse(pre > 0, 'high', 'low')", ["pre"], "worked out again from"),
        ("coalesce(pre, 0) ^ 2", ["pre"], None),
        ("log(pre + 1.01)", ["pre", "extra"], "could not be worked out again"),
    ],
)
def test_a_column_is_derived_again_only_where_that_fills_its_gaps(derived, modelled, note):
    pupils = evenly("pre").assign(pre=lambda d: d.pre.clip(-1))
    results = run(pupils, derive={"extra": derived}, model={"covariates": ["extra"]}, missing=QUICK)
    assert [check.variable for check in results.missing.checks] == modelled and imputed(results).n_arm == 400
    assert says(imputed(results), note) if note else not says(imputed(results), "worked out")


def test_a_condition_on_an_imputed_covariate_is_applied_to_the_imputed_values():
    results = run(evenly("pre", 2), model={"where": "pre < 0"}, missing=QUICK)
    row = imputed(results)
    assert row.n_arm + row.n_versus == approx((full().pre < 0).sum(), abs=40)


def test_an_auxiliary_that_bands_the_outcome_and_is_missing_with_it_moves_nothing():
    pupils = evenly("post", 3)
    pupils["grade"] = pd.cut(pupils.post, [-9, -0.5, 0, 0.5, 9], labels=list("DCBA")).astype(object)
    results = run(pupils, missing={"imputations": 20, "burn_in": 40, "auxiliary": ["grade"]})
    assert imputed(results).estimate == approx(main(results).estimate, abs=0.025)
    assert imputed(results).sd == approx(main(results).sd, rel=0.03)


def test_a_predictor_that_most_of_those_lost_lack_is_left_out():
    pupils = evenly("post").assign(mid=lambda d: d.mid.where(d.post.notna() | (d.mid > 0.7)))
    found = run(pupils, missing={"rule": "by_variable", "predictors": ["mid"]}).missing
    assert (found.models[0].events, found.decision.predictors) == (160, ()) and says(found.models[0], "'mid'")


def test_an_imputation_that_failed_is_not_said_to_have_been_made():
    decision = run(missing=QUICK | {"auxiliary": ["dose"]}).missing.decision
    assert not decision.imputed and "imputed" not in decision.reason and "failed" in decision.reason


def lee(pupils):
    design = INDIVIDUAL | {"type": "multisite", "cluster": "school"}
    missing = {"threshold": 0.9, "stress": ["lee_bounds"]}
    return one(run(pupils, design=design, outcomes={"post": {}}, missing=missing).missing.lee_bounds)


def test_lee_bounds_are_found_within_sites_and_averaged_over_those_who_always_respond():
    def site(name, level, tutor, control):
        arms = ["tutor"] * len(tutor) + ["control"] * len(control)
        return pd.DataFrame({"school": name, "arm": arms, "post": level + np.array([*tutor, *control])})

    first = site(1, 100, [1, 2, 3, 4, 10] * 16, [2, 2, 3, 5, np.nan] * 4)  # -0.5 to 1.75, for 80 of 100
    second = site(2, 0, [1, np.nan] * 10, [0, 2] * 30)  # -1 to 1, for 40 of 80
    bounds = lee(pd.concat([first, second], ignore_index=True))
    assert (bounds.low, bounds.high) == approx(((-0.5 * 80 - 40) / 120, (1.75 * 80 + 40) / 120))


def test_lee_bounds_in_small_sites_are_not_moved_by_unequal_shares():
    school = np.arange(200) // 10
    treated = np.arange(200) % 10 < np.where(school % 2, 8, 2)
    pupils = pd.DataFrame({"school": school, "arm": np.where(treated, "tutor", "control")})
    bounds = lee(pupils.assign(post=10 * (school % 2) + treated + 0.01 * school))
    assert (bounds.low, bounds.high) == approx((1, 1))
