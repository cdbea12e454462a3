import numpy as np
import pytest

from stats.linear_data import ANSWERS, codes, design, dummies, levels, standard_errors, trial
from trialbook.stats.mixed import fit_mixed, mixed_inference, predicted_effects
from trialbook.stats.ols import fit_ols, least_squares
from trialbook.stats.types import FitError, Levels

CASES = ANSWERS["mixed"]


def fit_case(case, data=None):
    data = trial(case["data"]) if data is None else data
    return fit_mixed(
        data[case["y"]],
        design(data, case["x"]),
        levels(data, case["nested"], case["crossed"]),
        reml=case["reml"],
        slope=design(data, case["slope"])[:, 1:] if case["slope"] else None,
        variance_groups=codes(data["arm"]) if case.get("by_arm") else None,
    )


def check_fit(fit, expected, tolerance):
    assert fit.beta == pytest.approx(expected["beta"], abs=tolerance * min(expected["se"]))
    assert standard_errors(fit) == pytest.approx(expected["se"], rel=tolerance)
    assert fit.log_likelihood == pytest.approx(expected["log_likelihood"], abs=1e-6)
    assert fit.parameters == expected["parameters"]
    assert predicted_effects(fit)[0][:12] == pytest.approx(expected["residuals"], abs=tolerance)
    if "cr1_se" in expected:
        cr1, cr2 = (mixed_inference(fit, range(len(fit.beta)), method) for method in ("cr1", "cr2"))
        assert standard_errors(cr1) == pytest.approx(expected["cr1_se"], rel=tolerance)
        assert standard_errors(cr2) == pytest.approx(expected["cr2_se"], rel=tolerance)
        assert list(cr2.df.values()) == pytest.approx(expected["cr2_df"], rel=tolerance)


@pytest.mark.parametrize("name", CASES)
def test_agrees_with_lme4_lmertest_and_clubsandwich(name):
    case = CASES[name]
    fit = fit_case(case)
    check_fit(fit, case, 1e-5)
    assert [*fit.variances, fit.residual] == pytest.approx([*case["variances"], case["residual"]], abs=1e-5)
    assert (fit.aic, fit.bic) == pytest.approx((case["aic"], case["bic"]), abs=1e-5)
    assert fit.singular == case["singular"]
    df = mixed_inference(fit, range(len(fit.beta)), "satterthwaite").df
    assert list(df.values()) == pytest.approx(case["df"], rel=1e-4)
    for ours, theirs in zip(predicted_effects(fit)[1], case["effects"], strict=True):
        assert ours[:8] == pytest.approx(theirs, abs=1e-5)
    if case["slope"]:
        assert fit.slope_covariance == pytest.approx(np.array(case["first_covariance"]), abs=1e-5)


@pytest.mark.parametrize("name", CASES)
def test_a_model_too_large_for_one_batch_agrees_with_lme4_too(name, monkeypatch):
    monkeypatch.setattr("trialbook.stats.mixed.criterion._BATCH", 1)
    check_fit(fit_case(CASES[name]), CASES[name], 1e-5)


@pytest.mark.parametrize("method", ["reml", "ml"])
def test_arm_specific_variances_agree_with_nlme(method):
    expected, data = ANSWERS["by_arm"][method], trial("cluster")[2:]
    fit = fit_case({**CASES["three_levels"], "nested": ["school"], "by_arm": True, "reml": method == "reml"}, data)
    check_fit(fit, expected, 1e-4)
    variances = np.array(expected["group_variances"])
    assert fit.group_variances == pytest.approx(variances, rel=1e-4)
    by_row = variances[codes(data["arm"])]
    assert (fit.variances[0], fit.residual) == pytest.approx(by_row.mean(axis=0), rel=1e-4)


def test_arm_specific_variances_with_deeper_and_crossed_levels_match_the_dense_likelihood():
    data = trial("cluster")
    y, x, arm = data["y"], design(data, ["arm", "pre"]), codes(data["arm"])
    fit = fit_case({**CASES["three_levels"], "crossed": ["marker"], "by_arm": True, "reml": False})
    school, classes, marker = (data[name][:, None] == data[name] for name in ("school", "class", "marker"))

    def dense(v):
        inverse = np.linalg.inv(school * v[:2][arm] + np.diag(v[2:4][arm]) + classes * v[4] + marker * v[5])
        e = y - x @ np.linalg.solve(x.T @ inverse @ x, x.T @ inverse @ y)
        return (np.linalg.slogdet(inverse)[1] - e @ inverse @ e - len(y) * np.log(2 * np.pi)) / 2

    best = np.array([*fit.group_variances.T.ravel(), *fit.variances[1:]])
    assert fit.log_likelihood == pytest.approx(dense(best), abs=1e-8)
    for step in np.vstack([np.eye(6), -np.eye(6)]):
        assert dense(np.abs(best + 1e-3 * step)) < fit.log_likelihood


def test_an_arm_of_single_pupils_gives_welchs_test_on_balanced_cluster_means():
    rng = np.random.default_rng(3)
    cluster = np.concatenate([np.arange(40), 40 + np.repeat(np.arange(9), 6)])
    arm = (cluster >= 40).astype(np.intp)
    y = rng.normal(size=49)[cluster] + rng.normal(size=len(arm))
    fit = fit_mixed(y, np.column_stack([np.ones(len(y)), arm]), Levels((cluster,)), variance_groups=arm)
    a, b = y[:40].var(ddof=1) / 40, y[40:].reshape(9, 6).mean(axis=1).var(ddof=1) / 9
    assert fit.group_variances[0] == pytest.approx([0, 40 * a], rel=1e-5)
    assert fit.covariance[1, 1] == pytest.approx(a + b, rel=1e-5)
    welch = (a + b) ** 2 / (a**2 / 39 + b**2 / 8)
    assert mixed_inference(fit, [1], "satterthwaite").df[1] == pytest.approx(welch, rel=1e-4)


def test_zero_variance_is_exact_with_the_ols_coefficients():
    data, fit = trial("cluster"), fit_case(CASES["zero_variance"])
    beta, residual = least_squares(data["flat"], design(data, ["arm", "pre"]))
    assert fit.variances == (0.0,)
    assert [*fit.beta, fit.residual] == pytest.approx([*beta, residual], rel=1e-12)


@pytest.mark.parametrize("sd", [0.5, 30, 3000])
def test_a_balanced_trial_gives_the_anova_answers_whatever_the_icc(sd):
    rng = np.random.default_rng(5)
    y = sd * rng.normal(size=(12, 1)) + rng.normal(size=(12, 20))
    cluster = np.repeat(np.arange(12), 20)
    fit = fit_mixed(y.ravel(), np.column_stack([np.ones(240), cluster < 6]), Levels((cluster,)))
    within, between = y.var(axis=1, ddof=1).mean(), y.mean(axis=1).reshape(2, 6).var(axis=1, ddof=1).mean()
    assert (fit.variances[0], fit.residual) == pytest.approx((between - within / 20, within), rel=1e-5)
    assert mixed_inference(fit, [1], "satterthwaite").df[1] == pytest.approx(10, rel=1e-4)
    assert mixed_inference(fit, [1], "cr1").df[1] == 11
    assert mixed_inference(fit, [1], "normal").df[1] == np.inf


def test_finds_the_higher_of_two_peaks():
    cluster = np.repeat(np.arange(6), [60, 60, 60, 1, 1, 1])
    noise = np.random.default_rng(0).normal(size=183)
    noise -= (np.bincount(cluster, noise) / np.bincount(cluster))[cluster]
    ratios = np.concatenate([[0], np.geomspace(1e-3, 1e2, 60)])
    inverses = [np.linalg.inv(np.eye(183) + ratio * (cluster[:, None] == cluster)) for ratio in ratios]
    winners = set()
    for spread in (3.0, 3.4, 3.8, 4.2):
        y = noise + np.array([0, 0, 0, spread, -spread, 0])[cluster]
        dense = np.array(
            [
                np.linalg.slogdet(w)[1]
                - 183 * (1 + np.log(2 * np.pi * (y @ w @ y - (w @ y).sum() ** 2 / w.sum()) / 183))
                for w in inverses
            ]
        )
        fit = fit_mixed(y, np.ones((183, 1)), Levels((cluster,)), reml=False)
        assert 2 * fit.log_likelihood >= dense.max() - 1e-9
        assert dense[0] > dense[1]
        winners.add(fit.singular)
    assert winners == {True, False}


def test_one_class_per_school_gives_the_variance_to_schools():
    case = CASES["two_levels"]
    fit = fit_case({**case, "nested": ["school", "school"]})
    assert fit.variances == (pytest.approx(case["variances"][0], rel=1e-5), 0.0)
    assert fit.unidentified == (1,)
    assert mixed_inference(fit, [1], "satterthwaite").df[1] == pytest.approx(case["df"][1], rel=1e-4)


@pytest.mark.parametrize("reml", [True, False])
def test_sites_that_are_also_fixed_effects_leave_least_squares(reml):
    data, expected = trial("multisite"), ANSWERS["ols"]["cr2_fixed_sites"]
    x = np.column_stack([design(data, ["arm", "pre"]), dummies(data["school"])[:, 1:]])
    fit = fit_mixed(data["y"], x, levels(data, ["school"]), reml=reml)
    assert (fit.variances, fit.unidentified) == ((0.0,), (0,))
    cr2 = mixed_inference(fit, [1, 2], "cr2")
    assert standard_errors(cr2)[1:3] == pytest.approx(expected["se"], rel=1e-8)
    assert list(cr2.df.values()) == pytest.approx(expected["df"], rel=1e-8)
    assert mixed_inference(fit, [1], "satterthwaite").df[1] == pytest.approx(len(x) - reml * x.shape[1])


def test_fixed_sites_with_a_varying_effect_give_the_paired_t_test():
    rng = np.random.default_rng(8)
    site, arm = np.repeat(np.arange(15), 8), np.tile([0.0, 1.0], 60)
    y = rng.normal(size=15)[site] + 2 * arm * rng.normal(size=15)[site] + rng.normal(size=120)
    x = np.column_stack([np.ones(120), arm, dummies(site)[:, 1:]])
    result = mixed_inference(fit_mixed(y, x, Levels((site,)), slope=arm[:, None]), [1], "satterthwaite")
    differences = np.bincount(site, y * (2 * arm - 1)) / 4
    assert (result.covariance[1, 1], result.df[1]) == pytest.approx((differences.var(ddof=1) / 15, 14), rel=1e-4)


STRUCTURES = {
    **{name: CASES[name] for name in ("two_levels", "zero_variance", "three_levels", "crossed", "slope")},
    "slope_singular": CASES["slope_singular"],
    "by_arm": {**CASES["three_levels"], "by_arm": True},
}


def arm_summary(case, data):
    fit = fit_case(case, data)
    results = [
        mixed_inference(fit, [1], m) for m in (["satterthwaite"] if case["crossed"] else ["satterthwaite", "cr2"])
    ]
    rest = [value for result in results for value in (standard_errors(result)[1] / fit.residual**0.5, result.df[1])]
    return fit.beta[1], [fit.singular, *rest]


@pytest.mark.parametrize("name", STRUCTURES)
@pytest.mark.parametrize("change", ["shuffle", "relabel", "tiny", "huge", "offset", "swap"])
def test_changes_that_should_change_nothing(name, change):
    case, rng = STRUCTURES[name], np.random.default_rng(11)
    data, factor = trial(case["data"]).copy(), 1.0
    estimate, rest = arm_summary(case, data)
    if change == "shuffle":
        data = rng.permutation(data)
    elif change == "relabel":
        for level in case["nested"] + case["crossed"]:
            data[level] = rng.permutation(len(data))[codes(data[level])]
    elif change == "offset":
        data[case["y"]] += 1e8
        data["pre"] -= 1e8
    elif change == "swap":
        data["arm"], factor = 1 - data["arm"], -1.0
    else:
        factor = 1e-9 if change == "tiny" else 1e9
        data[case["y"]] *= factor
        data["pre"] /= factor
    changed, changed_rest = arm_summary(case, data)
    assert changed / factor == pytest.approx(estimate, abs=2e-6)
    assert changed_rest == pytest.approx(rest, rel=2e-5)


def test_a_large_trial_recovers_its_variances():
    rng = np.random.default_rng(2)
    classes = rng.permutation(300_000) // 25
    school = classes // 4
    y = 0.5 * rng.normal(size=3000)[school] + 0.3 * rng.normal(size=12_000)[classes] + rng.normal(size=300_000)
    fit = fit_mixed(y, np.column_stack([np.ones(len(y)), school % 2]), Levels((school, classes)))
    assert [*fit.variances, fit.residual] == pytest.approx([0.25, 0.09, 1], rel=0.1)
    assert mixed_inference(fit, [1], "satterthwaite").df[1] == pytest.approx(2998, rel=1e-3)


def test_refuses_what_cannot_be_estimated():
    data = trial("cluster")
    y, x, school = data["y"], design(data, ["arm", "pre"]), levels(data, ["school"])
    for reason, arguments, options in [
        ("constant", (np.full(len(y), 0.1), x, school), {}),
        ("predict it exactly", (3 * data["pre"] + 1, x, school), {}),
        ("does not vary within", (data["size"], x[:, :2], school), {}),
        ("does not vary within", (data["size"] + data["pre"], x, school), {}),
        ("missing or infinite", (np.where(data["lone"], np.nan, y), x, school), {}),
        ("combination", (y, np.column_stack([x, 1 - x[:, 1]]), school), {}),
        ("single row", (y, x, Levels((np.arange(len(y)),))), {}),
        ("only one", (y, x, Levels((np.zeros(len(y), dtype=np.intp),))), {}),
        ("cannot vary by site", (y, x, school), {"slope": x[:, 1:2]}),
        ("lie in one arm", (y, x, school), {"variance_groups": codes(data["took"])}),
    ]:
        with pytest.raises(FitError, match=reason):
            fit_mixed(*arguments, **options)
    with pytest.raises(FitError, match="crossed"):
        mixed_inference(fit_case(CASES["crossed"]), [1], "cr1")
    with pytest.raises(ValueError, match="two groups of the level above"):
        fit_mixed(y, x, levels(data, ["school", "marker"]))


def test_one_cluster_per_arm_has_no_standard_error():
    data = trial("cluster")
    data = data[np.isin(data["school"], [10, 11])]
    x, cluster = design(data, ["arm"]), codes(data["school"])
    with pytest.raises(FitError, match="too few clusters"):
        mixed_inference(fit_mixed(data["y"], x, Levels((cluster,))), [1], "satterthwaite")
    for method in ("cr1", "cr2"):
        with pytest.raises(FitError, match="too few clusters"):
            fit_ols(data["y"], x, [1], method, cluster)
