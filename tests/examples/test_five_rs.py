import pytest

from examples.trials import R, balanced, counts, described, estimate, has_interval, mdes, one, results_of, rows

SETTINGS = {"setting_type", "resits", "premium", "percent_fsm"}


@pytest.fixture
def results():
    return results_of("five_rs")


@pytest.fixture
def descriptive():
    return results_of("five_rs_descriptive")


@pytest.mark.parametrize(
    ("outcome", "estimator"),
    [("maths", "mixed"), ("attitude", "mixed"), ("passed", "logistic"), ("all_papers", "logistic")],
)
def test_outcomes(results, outcome, estimator):
    row = estimate(results, "main", outcome=outcome)
    assert (row.model.estimator, row.model.random, row.model.effect_sd) == (estimator, ("setting",), "arm_model")
    assert row.model.adjusters == ("ks2", "setting_type", "resits", "premium")
    assert (row.risk_ratio is not None) == (estimator == "logistic")


def test_analyses_of_timing_and_tier_are_called_descriptive(results):
    found = [estimate(results, "sensitivity", name) for name in ("timing", "november", "may", "foundation")]
    found.append(estimate(results, "interaction", "timing", group="November"))
    assert all(any("not causal" in note for note in row.notes) for row in found)
    timing, november, may, foundation, _ = found
    assert november.n_arm + may.n_arm == timing.n_arm > foundation.n_arm
    assert "attempt" in set(timing.model.covariates) & set(may.model.covariates)


def test_residuals_and_a_transformed_outcome(results):
    assert rows(results.quantiles, outcome="maths", level="residual")
    assert estimate(results, "sensitivity", "transformed").model.transform == "rank_normal"


def test_class_level(results):
    assert estimate(results, "sensitivity", "classes").variances["class"] > 0
    assert has_interval(results, variable="maths", level="teacher", model="empty_nested")
    assert all(has_interval(results, variable="maths", model=model) for model in ("empty", "adjusted"))


def test_free_school_meals(results):
    for kind in ("subgroup", "interaction"):
        estimate(results, kind, "fsm", group="1")


def test_multilevel_complier_effect(results):
    row = estimate(results, "cace", "trained")
    assert row.model.random == ("setting",)
    assert row.first_stage_f > 10
    assert 0 < row.first_stage_correlation < 1


def test_missingness_is_predicted_so_the_model_is_refitted(results):
    assert {row.sample for row in results.missing.comparison} == {"included", "excluded"}
    assert one(results.missing.models, of=("maths",)).random == ("setting",)
    assert "fsm" in estimate(results, "missing", "with_predictors").model.covariates
    assert not results.missing.decision.imputed


def test_ten_settings_listed_nobody(results):
    assert counts(results, "randomised", "clusters") == {"5Rs": 44, "Control": 44}
    assert counts(results, "randomised", "pupils") == {"5Rs": 2148, "Control": 1668}
    assert counts(results, "unlisted", "clusters") == {"5Rs": 3, "Control": 7}
    assert counts(results, "unlisted", "pupils") == {"5Rs": 152, "Control": 518}
    analysed = sum(counts(results, "analysed", "pupils").values())
    assert results.security[0].attrition == pytest.approx(1 - analysed / 4486)


def test_descriptive_tables(results):
    assert balanced(results, "clusters") >= SETTINGS
    assert rows(results.imbalance, variable="ks2")
    assert {row.group for row in rows(results.descriptives, sample="marks")} == {"AQA", "Edexcel", "OCR"}
    assert described(results, "subscales") == {"self_confidence", "enjoyment"}
    assert described(results, "outcomes") == set(results.plan.outcomes)


def test_mdes(results):
    found = [mdes(results, stage, group) for stage in ("protocol", "randomisation") for group in ("overall", "fsm")]
    assert found == [(0.2237, 0.22), (0.2497, 0.25), (0.2316, 0.23), (0.2655, 0.26)]
    scenarios = [mdes(results, "scenario", name=name) for name in results.plan.power.scenarios]
    assert scenarios == [(0.2559, 0.25), (0.2505, 0.25), (0.2877, 0.29)]


def test_the_descriptive_report_reruns_the_notebook_and_compares_nothing(results, descriptive):
    assert descriptive.plan.notebook == results.plan.notebook
    assert not (descriptive.estimates or descriptive.imbalance or descriptive.security)


def test_the_descriptive_reports_tables(descriptive):
    assert {row.variable for row in descriptive.outcome_summaries} == {"maths", "passed"}
    assert described(descriptive, "entries") | described(descriptive, "settings") == {"entered", "percent_entered"}
    assert {row.category for row in rows(descriptive.descriptives, sample="papers")} == {None, "0", "1", "2", "3"}
    assert len(rows(descriptive.descriptives, sample="tiers")) == 2 * 3 * 2  # tier by board by arm
    assert described(descriptive, "entering") >= SETTINGS
    for arm, entering in counts(descriptive, "after_1", "clusters").items():
        assert one(descriptive.descriptives, sample="entering", variable="resits", arm=arm).n == entering


@pytest.mark.parametrize("arm", R["descriptive"])
def test_november_scores_agree_with_r(descriptive, arm):
    row = one(descriptive.outcome_summaries, variable="maths", arm=arm)
    assert {"n": row.n, "mean": row.mean, "sd": row.sd} == pytest.approx(R["descriptive"][arm])
