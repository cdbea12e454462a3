"""Each way of randomising gets the model that suits it. The answers are from tests/reference/designs/make.R."""

import json

import numpy as np
import pytest
from scipy import stats

from analysis.designs import BINARY, CLUSTER, DESIGNS, MULTISITE, R, analysed, params_of, pupils_of
from analysis.trials import main, one, says
from commands.r_check import compared
from trialbook.cli import main as command
from trialbook.errors import InputError
from trialbook.results import notes

OLS, CACE = {"model": {"estimator": "ols"}}, {"compliance": {"took": "took"}}
ONE_VARIANCE = {"model": {"arm_variances": False}}

# R's name for the answer: the params, and the keys that find the estimate.
CASES = {
    "paired_schools ols": (OLS, {}),
    "paired_schools cace": (CACE, {"kind": "cace"}),
    "paired_schools logistic": ({"design": CLUSTER, "outcomes": BINARY}, {}),
    "paired_schools interaction": ({"subgroups": {"fsm": "fsm"}}, {"kind": "interaction"}),
    "paired_pupils logistic": ({"outcomes": BINARY, "model": {"estimator": "logistic"}}, {}),
    "paired_pupils blocks of six": (
        {
            "design": {"type": "individual", "strata": "block"},
            "derive": {"block": "floor((pair + 2) / 3)"},
            "outcomes": BINARY,
            "model": {"estimator": "logistic"},
        },
        {},
    ),
    "unequal_shares mixed": ({}, {}),
    "unequal_shares ols": (OLS, {}),
    "unequal_shares cace": (CACE | {"model": {"slope": True}}, {"kind": "cace"}),
    "tutors one variance": (ONE_VARIANCE, {}),
    "tutors own variances": ({}, {}),
    "tutors in schools": (ONE_VARIANCE | {"design": MULTISITE | {"delivery": "tutor"}}, {}),
    "tutors ols": (OLS, {}),
    "tutors cace": (CACE, {"kind": "cace"}),
    "two_stage between": (OLS, {"versus": "c"}),
    "two_stage within": (OLS, {"versus": "b"}),
    "classes mixed": ({}, {}),
    "classes by class": (OLS, {}),
    "classes by school": ({"model": {"estimator": "ols", "error_clusters": "school"}}, {}),
    "classes as clusters": ({"design": {"type": "cluster", "cluster": ["school", "form"]}}, {}),
    "factorial margin": ({}, {}),
    "factorial pooled": ({"design": CLUSTER | {"pooled": {"with": ["a", "ab"]}, "comparisons": [["with", "c"]]}}, {}),
}
# These come from numerical derivatives in R.
TOLERANCE = {"df": 1e-3, "se": 1e-4}


@pytest.mark.parametrize("name", R)
def test_the_default_agrees_with_r(name):
    params, keys = CASES[name]
    row = one(analysed(name.split()[0], **params).estimates, **{"kind": "main"} | keys)
    for field, value in R[name].items():
        assert getattr(row, field) == pytest.approx(value, rel=TOLERANCE.get(field, 1e-4)), field
    assert not row.warnings


@pytest.mark.parametrize(
    ("name", "params", "key"),
    [
        ("paired_schools", OLS, "inference: cr2"),
        ("paired_schools", {"outcomes": BINARY}, "inference: small_sample"),
        ("paired_pupils", {"outcomes": BINARY, "model": {"estimator": "logistic"}}, "conditional: true"),
        ("unequal_shares", {}, "within_sites: true"),
    ],
)
def test_format_1_names_the_key_to_change_where_it_is_unsound(name, params, key):
    assert key in " ".join(main(analysed(name, format=1, **params)).warnings)


def test_a_format_1_cace_on_pairs_is_warned_of():
    row = one(analysed("paired_schools", format=1, **CACE).estimates, kind="cace")
    assert row.model.inference == "cr1" and "inference: cr2" in " ".join(row.warnings)


def test_sites_that_each_hold_one_arm_are_analysed_as_clusters_and_the_key_is_named():
    row = main(analysed("paired_schools", MULTISITE | {"strata": "pair"}, **OLS))
    assert row.se == pytest.approx(R["paired_schools ols"]["se"])
    assert "type: cluster" in " ".join(row.warnings)


def test_a_school_in_two_arms_is_steered_to_two_stages_when_some_schools_have_one():
    with pytest.raises(InputError, match="two_stage"):
        analysed("two_stage", CLUSTER)


def test_a_two_stage_trial_counts_a_schools_characteristic_once_for_each_school():
    pupils = pupils_of("two_stage")
    results = analysed("two_stage", DESIGNS["two_stage"] | {"strata": "half"}, pupils.assign(half=pupils.school // 13))
    row = one(results.balance, sample="randomised", variable="half", arm="c", category="1")
    assert (row.table, row.count, row.n) == ("clusters", 6, 12)


def test_levels_listed_innermost_first_are_refused():
    with pytest.raises(InputError, match=r"outermost level in, such as \[school, room\]"):
        analysed("classes", MULTISITE, model={"random": ["room", "school"]})


def test_an_arm_that_is_one_cluster_is_warned_of():
    pupils = pupils_of("paired_schools").query("school == 1 or arm == 'c'")
    assert "design.delivery" in " ".join(main(analysed("paired_schools", CLUSTER, pupils)).warnings)


def test_a_model_that_leaves_out_the_tutors_is_warned_of():
    assert says(main(analysed("tutors", model={"delivery": False})), "tutor")


def test_tutors_in_the_control_arm_are_refused():
    with pytest.raises(InputError, match="control arm"):
        analysed("tutors", {"type": "individual", "delivery": "school"})


def test_the_placebo_test_finds_an_interval_that_is_too_narrow_and_passes_a_sound_one():
    narrow = main(analysed("paired_schools", placebo=400, model={"estimator": "ols", "inference": "hc1"}))
    assert narrow.placebo_coverage < 0.8 and narrow.has_note(notes.FAILS_PLACEBO)
    sound = main(analysed("paired_schools", placebo=400))
    low, high = np.array(stats.binom.interval(0.999, 400, 0.95)) / 400
    assert low <= sound.placebo_coverage <= high and not sound.warnings


def test_the_placebo_test_runs_unasked_for_the_headline_in_format_2_alone():
    outcomes = {"post": {"baseline": "pre"}, "late": {}}
    first, second = analysed("classes", placebo=None, outcomes=outcomes, **OLS).estimates
    assert first.placebo_allocations >= 200 and second.placebo_coverage is None
    assert main(analysed("classes", placebo=None, format=1, **OLS)).placebo_coverage is None


def test_the_studentised_permutation_test_keeps_its_size_when_the_smaller_arm_varies_more():
    """The mean difference is two of Welch's errors. Shuffling pools the variances, and makes it look like four."""
    scores = stats.norm.ppf((np.arange(200) + 0.5) / 200)
    treated = 4 * scores[5::10] / scores[5::10].std(ddof=1)
    treated += 2 * np.sqrt(16 / 20 + scores.var(ddof=1) / 200) - treated.mean()
    pupils = pupils_of("paired_pupils")[:220].assign(post=[*treated, *scores], arm=["a"] * 20 + ["c"] * 200)
    keys = {"pupils": pupils, "outcomes": {"post": {"permutations": 2000}}}
    welch = stats.ttest_ind(treated, scores, equal_var=False).pvalue
    assert main(analysed("paired_pupils", {"type": "individual"}, **keys)).permutation_p == pytest.approx(
        welch, abs=0.02
    )
    plain = main(analysed("paired_pupils", {"type": "individual"}, format=1, **keys))
    assert plain.permutation_p < 0.005 and "permutation_statistic: t" in " ".join(plain.warnings)


@pytest.mark.parametrize(
    ("name", "keys", "answer"),
    [
        ("paired_schools", OLS, "paired_schools ols"),
        ("tutors", ONE_VARIANCE, "tutors one variance"),
        ("classes", {}, "classes mixed"),
    ],
)
def test_the_mdes_is_from_the_models_own_error(name, keys, answer):
    results, fit = analysed(name, **keys), R[answer]
    expected = (stats.t.ppf(0.975, fit["df"]) + stats.t.ppf(0.8, fit["df"])) * fit["se"] / main(results).sd
    assert [row.mdes for row in results.mdes] == pytest.approx([expected] * 2, rel=1e-3)
    assert results.security[0].mdes == pytest.approx(expected, rel=1e-3)


def test_the_mdes_at_randomisation_is_near_that_of_the_trial_with_nobody_lost():
    pupils = pupils_of("unequal_shares")
    pupils["late"] = pupils.post.where(pupils.index % 2 == 0)
    halved = analysed("unequal_shares", pupils=pupils, outcomes={"late": {"baseline": "pre"}})
    at_randomisation, at_analysis = (row.mdes for row in halved.mdes)
    assert at_analysis / at_randomisation == pytest.approx(2**0.5, rel=0.01)


def test_an_assumed_icc_keeps_the_formula_at_randomisation_alone():
    results = analysed("paired_schools", power={"randomisation": {"icc": 0.1}})
    assert [row.method for row in results.mdes] == ["design_effect", "model"]


def test_format_1_keeps_its_formula_and_says_when_the_model_disagrees():
    pupils = pupils_of("paired_schools")
    results = analysed("paired_schools", pupils=pupils.assign(post=pupils.post + pupils.pair), format=1)
    assert {row.method for row in results.mdes} == {"design_effect"}
    assert all("power.from_model: true" in " ".join(row.warnings) for row in results.mdes)


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_the_exported_script_agrees_in_r(name, tmp_path):
    pupils_of(name).to_csv(tmp_path / "pupils.csv", index=False, encoding="utf-8")
    params = params_of(
        name,
        title="Synthetic",
        data={"pupils": "pupils.csv"},
        model={"placebo": 0},
        outcomes={"post": {"baseline": "pre"}} | BINARY,
        analyses={"ols": {"estimator": "ols"}, "logistic": {"estimator": "logistic", "outcomes": "passed"}},
        subgroups={"fsm": "fsm"},
        **CACE,
    )
    (tmp_path / "trial.yml").write_text(json.dumps(params), encoding="utf-8")
    assert command(["export", str(tmp_path / "trial.yml"), "--out", str(tmp_path / "out")]) == 0
    assert len(compared(tmp_path / "out")) > 40


def test_each_comparison_of_a_two_stage_trial_has_an_association_from_its_own_model():
    rows = analysed("two_stage", associations={"before": {"column": "pre"}}, **OLS).estimates
    for versus in ("b", "c"):
        of_the_arm = one(rows, kind="main", versus=versus)
        term = one(of_the_arm.terms, variable="pre")  # it is in the main model already
        slope = one(rows, kind="association", versus=versus)
        assert (slope.estimate, slope.se) == pytest.approx((term.estimate, term.se))


def test_the_second_stage_has_the_mdes_of_a_multisite_trial():
    power = {"from_model": False}
    shared = pupils_of("two_stage").query("arm != 'c'")
    expected = one(analysed("two_stage", MULTISITE | {"control": "b"}, shared, power=power).security, versus="b")
    assert one(analysed("two_stage", power=power).security, versus="b").mdes == pytest.approx(expected.mdes)


def test_the_first_stage_counts_each_school_once_in_the_chance_of_imbalance():
    pupils = pupils_of("two_stage").assign(rural=lambda rows: rows.school % 3)
    pupils = pupils.drop(pupils.query("rural == 0").index[::2])
    results = analysed("two_stage", pupils=pupils, balance={"clusters": ["rural"], "simulate": 100})
    means = pupils.drop_duplicates(["school", "arm"]).groupby("arm").rural.mean()
    assert one(results.chance_imbalance, variable="rural", versus="c").observed == pytest.approx(means.a - means.c)


def test_imbalance_at_baseline_allows_for_the_classes_that_were_randomised():
    row = one(analysed("classes").imbalance, sample="randomised")
    expected = main(analysed("classes", outcomes={"pre": {}}, model={"within_sites": False}))
    assert (row.effect_low, row.effect_high) == pytest.approx((expected.effect_low, expected.effect_high))
