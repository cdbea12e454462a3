import pytest

from examples.trials import balanced, counts, estimate, has_interval, mdes, one, results_of, rows

EXAMS = ("uniform_mark", "passed")
OUTCOMES = (*EXAMS, "self_efficacy")
COVARIATES = ("ks2", "ks4", "setting_type", "fsm")


@pytest.fixture
def results():
    return results_of("maths_for_life")


@pytest.mark.parametrize("outcome", OUTCOMES)
def test_outcomes_by_ols_with_clustered_errors(results, outcome):
    model = estimate(results, "main", outcome=outcome).model
    assert (model.estimator, model.inference, model.effect_sd) == ("ols", "cr1", "pooled_effective_n")
    assert model.adjusters == COVARIATES


@pytest.mark.parametrize("outcome", EXAMS)
def test_second_cohort_and_both_together(results, outcome):
    second, both = (estimate(results, "sensitivity", name, outcome) for name in ("second_cohort", "pooled"))
    assert (second.model.adjusters, both.model.adjusters) == ((*COVARIATES, "second_year"), (*COVARIATES, "cohort"))
    assert both.n_arm == estimate(results, "main", outcome=outcome).n_arm + second.n_arm


@pytest.mark.parametrize(
    ("name", "outcome"), [*(("multilevel", o) for o in OUTCOMES), *(("pooled_multilevel", o) for o in EXAMS)]
)
def test_multilevel_checks_are_linear_and_chosen_by_bic(results, name, outcome):
    row = estimate(results, "sensitivity", name, outcome)
    assert (row.model.estimator, row.model.cluster_means) == ("mixed", ("ks2", "ks4", "fsm"))
    assert len(row.candidates) == 3
    assert one(row.candidates, chosen=True).bic == min(candidate.bic for candidate in row.candidates)


@pytest.mark.parametrize(
    ("name", "outcome"),
    [*(("fsm", o) for o in OUTCOMES), *((n, o) for n in ("second_cohort_fsm", "pooled_fsm") for o in EXAMS)],
)
def test_free_school_meals_for_every_effect_without_mature_learners(results, name, outcome):
    for kind, group in (("subgroup", "0"), ("subgroup", "1"), ("interaction", "1")):
        assert "age < 19" in estimate(results, kind, name, outcome, group).model.where


def test_interaction_with_the_type_of_setting(results):
    for group in "234":
        estimate(results, "interaction", "setting_type", group=group)


def test_complier_effect_of_each_lesson(results):
    everyone, eligible = (estimate(results, "cace", name) for name in ("lessons", "lessons_fsm"))
    assert 1 < everyone.first_stage_estimate < 5
    assert "fsm" in everyone.model.covariates
    assert eligible.n_arm == estimate(results, "subgroup", "fsm", group="1").n_arm


def test_three_missingness_models_with_all_their_subsets(results):
    models = results.missing.models
    assert [(m.of, len(m.subsets)) for m in models] == [(("ks2",), 8), (("ks4",), 4), (("ks2", "ks4"), 4)]
    assert all(m.terms and m.clustering_p is not None for m in models)
    assert not any(subset.failure for m in models for subset in m.subsets)


def test_covariates_are_imputed_and_outcomes_never(results):
    assert {check.variable for check in results.missing.checks} == {"ks2", "ks4"}
    imputed, null = estimate(results, "imputed"), estimate(results, "missing", "null_imputation")
    without = [estimate(results, "missing", f"without {names}") for names in ("ks2", "ks4", "ks2, ks4")]
    assert imputed.n_arm == null.n_arm == without[-1].n_arm > estimate(results, "main").n_arm


def test_flow_balance_and_icc(results):
    assert counts(results, "randomised", "pupils") == {"Maths-for-Life": 3240, "Control": 2735}
    assert len(rows(results.losses, reason="Passed in November")) == 2
    assert balanced(results, "pupils") | balanced(results, "clusters") == {"sex", *COVARIATES}
    assert {row.variable for row in results.imbalance} == {"ks2", "ks4"}
    assert has_interval(results, variable="uniform_mark", model="anova")


def test_mdes(results):
    assert [mdes(results, "randomisation", group) for group in ("overall", "fsm")] == [(0.2271, 0.23), (0.2821, 0.29)]
    by_formula = [row.mdes for row in rows(results.mdes, stage="scenario")]
    assert by_formula == pytest.approx([0.219, 0.247], abs=5e-4)
    simulated = rows(results.mdes, stage="protocol", method="simulation")
    assert [row.stated for row in simulated] == [0.15, 0.22]
    # Unequal clusters can only cost power.
    assert all(row.mdes > equal for row, equal in zip(simulated, by_formula, strict=True))
