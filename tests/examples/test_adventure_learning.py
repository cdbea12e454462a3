import pytest

from examples.trials import balanced, counts, estimate, has_interval, mdes, one, results_of, rows

ARMS = ("Outward Bound", "Commando Joe's")
FSM = "EVERFSM_6_P_SPR19"
BASELINES = {
    "srl_t3": ("srl_t1",),
    "srl_t2": ("srl_t1",),
    "sdq_t3": ("sdq_t1",),
    "sei_t2": ("sei_t1",),
    "sei_t3": ("sei_t1",),
    "maths_t3": ("KS2_MATSCORE",),
    "attainment8": ("KS2_MATSCORE", "KS2_READSCORE", "KS2_GPSSCORE"),
}


@pytest.fixture
def results():
    return results_of("adventure_learning")


@pytest.mark.parametrize("outcome", BASELINES)
def test_three_pairwise_models_for_each_outcome(results, outcome):
    for arm, versus in (*((arm, "Control") for arm in ARMS), ARMS):
        row = estimate(results, "main", outcome=outcome, arm=arm, versus=versus)
        assert (row.model.arms, row.model.effect_sd) == ("separate", "empty_model")
        assert row.model.adjusters == BASELINES[outcome]
        assert (row.months is not None) == (outcome in ("maths_t3", "attainment8"))


def test_bonferroni_covers_the_two_headline_comparisons_alone(results):
    corrected = [row for row in results.estimates if row.adjusted]
    assert [(row.outcome, row.arm, row.versus) for row in corrected] == [("srl_t3", arm, "Control") for arm in ARMS]
    for row in corrected:
        assert (row.adjusted.p, row.adjusted.level) == pytest.approx((min(1, 2 * row.p), 0.975))


@pytest.mark.parametrize("arm", ARMS)
def test_each_programmes_further_analyses(results, arm):
    pair = {"arm": arm, "versus": "Control"}
    estimate(results, "subgroup", "fsm", group="1", **pair)
    assert estimate(results, "cace", "attended", **pair).model.covariates == ("percent_fsm", "roll")
    assert estimate(results, "imputed", **pair).imputations == 20
    assert FSM in estimate(results, "missing", "with_predictors", **pair).model.covariates
    assert one(results.imbalance, sample="randomised", variable="srl_t1", **pair).effect_size is not None


def test_missingness_by_centre_instructor_and_variable(results):
    assert {row.by for row in results.missing.amounts} == {None, "srl_band", "centre", "instructor"}
    assert [model.of for model in results.missing.models] == [(), ("srl_t3",), ("srl_t1",)]
    assert all(model.terms and model.random == ("school",) for model in results.missing.models)


@pytest.mark.parametrize("variable", ["srl_t1", "srl_t3"])
def test_variance_decomposition(results, variable):
    row = one(results.iccs, variable=variable, model="empty")
    assert has_interval(results, variable=variable, model="empty")
    assert row.icc == pytest.approx(row.variance / (row.variance + row.residual))


def test_flow_and_balance(results):
    assert counts(results, "randomised", "clusters") == {"Outward Bound": 33, "Commando Joe's": 32, "Control": 32}
    assert balanced(results, "pupils") | balanced(results, "clusters") >= {FSM, "gender", "ofsted", "srl_t1"}


def test_mdes(results):
    assert [mdes(results, "protocol", group) for group in ("overall", "fsm")] == [(0.2142, 0.21), (0.2523, 0.25)]
    ours = [round(row.mdes, 4) for row in rows(results.mdes, stage="scenario")]
    assert ours[:11] == [0.2337, 0.2797, 0.2600, 0.3171, 0.1939, 0.2253, 0.2284, 0.2655, 0.1881, 0.2077, 0.2185]
    assert all(round(row.mdes, 2) == row.stated for row in results.mdes if row.stage != "analysis")
