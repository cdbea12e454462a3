"""Designs and model keys that are each sound alone, taken together."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf

from analysis.designs import MULTISITE, analysed, params_of, pupils_of
from analysis.trials import main, one
from commands.r_check import compared
from report.prose import prose_of
from trialbook.cli import main as command
from trialbook.results import notes

LIN = {"estimator": "ols", "interact": True}
CACE = {"compliance": {"took": "took"}}
TUTORED = MULTISITE | {"delivery": "tutor"}
ONE_VARIANCE = {"model": {"arm_variances": False}}


def tutored(arms=("a", "c")):
    """Eight schools, with three groups of four in each arm. `tutor` starts again in each, and `group` does not."""
    rng = np.random.default_rng(1)
    rows = pd.MultiIndex.from_product([range(8), arms, range(1, 4), range(4)], names=["school", "arm", "tutor", "seat"])
    pupils = rows.to_frame(index=False).assign(group=np.arange(len(rows)) // 4, pre=rng.normal(size=len(rows)))
    taught = pupils.arm != "c"
    pupils["post"] = pupils.pre + taught * rng.normal(size=len(rows))[pupils.group] + rng.normal(size=len(rows))
    return pupils.assign(tutor=pupils.tutor.where(taught), group=pupils.group.where(taught), took=taught.astype(int))


def numbers(results):
    return [value for row in results.estimates for value in (row.estimate, row.se, row.df)]


@pytest.mark.parametrize(
    ("design", "arms", "key"),
    [
        (TUTORED, ("a", "c"), "[school]"),
        ({"type": "individual", "strata": "school", "delivery": "tutor"}, ("a", "c"), "[school]"),
        (TUTORED | {"comparisons": [["a", "b"]]}, ("a", "b", "c"), "[school, arm]"),
    ],
)
def test_tutors_ids_that_start_again_are_different_groups(design, arms, key):
    keys = {"pupils": tutored(arms)} | ONE_VARIANCE | CACE
    unique = analysed("tutors", design | {"delivery": "group"}, **keys)
    guessed = analysed("tutors", design, **keys)
    stated = analysed("tutors", design | {"delivery_within": key.strip("[]").split(", ")}, **keys)
    assert numbers(guessed) == numbers(stated) == pytest.approx(numbers(unique), rel=1e-4)
    assert f"delivery_within to {key}" in " ".join(guessed.warnings)
    assert not unique.warnings and not stated.warnings


def test_tutors_who_are_said_to_serve_every_school_stay_whole():
    results = analysed("tutors", TUTORED | {"delivery_within": []}, tutored(), **ONE_VARIANCE)
    assert results.randomisation().delivery_within == () and not results.warnings


def test_matched_pairs_are_not_interacted_with_the_arm():
    """Each school would have a coefficient of its own, and the standard error would be next to nothing."""
    pupils = pupils_of("paired_schools").assign(treated=lambda rows: (rows.arm == "a").astype(float))
    pupils["product"] = pupils.treated * (pupils.pre - pupils.pre.mean())
    by_hand = main(analysed("paired_schools", pupils=pupils, model={"estimator": "ols", "add_covariates": "product"}))
    row = main(analysed("paired_schools", model=LIN))
    assert (row.estimate, row.se, row.df) == pytest.approx((by_hand.estimate, by_hand.se, by_hand.df))
    assert row.has_note(notes.NOT_INTERACTED, column="pair")


def test_a_stratum_with_several_units_in_each_arm_is_interacted():
    row = main(analysed("paired_pupils", {"type": "individual", "strata": "fsm"}, model=LIN))
    assert row.coefficients == 6 and not row.has_note(notes.NOT_INTERACTED)


def test_follow_up_is_weighted_for_in_a_trial_of_pairs():
    missing = {"imputations": 2, "burn_in": 1, "stress": "inverse_probability"}
    results = analysed("paired_pupils", outcomes={"late": {"baseline": "pre"}}, missing=missing)
    row = one(results.estimates, name="inverse_probability")
    pupils = pupils_of("paired_pupils").assign(seen=lambda rows: rows.late.notna().astype(int))
    chances = pd.concat(smf.logit("seen ~ pre", arm).fit(disp=0).predict(arm) for _, arm in pupils.groupby("arm"))
    seen = pupils.assign(weight=1 / chances).dropna(subset="late")
    fit = smf.wls("late ~ I(arm == 'a') + pre + C(pair)", seen, weights=seen.weight).fit()
    assert row.estimate == pytest.approx(fit.params.iloc[1], rel=1e-5)


def test_a_count_in_pairs_allows_for_the_pairs_coefficients():
    """Poisson's ratio is that of the arms' totals, and its error follows from each pair's residual."""
    pupils = pupils_of("paired_pupils")[:120]
    pupils["absences"] = 1 + np.random.default_rng(2).negative_binomial(2, 0.3, len(pupils))
    keys = {"pupils": pupils, "outcomes": {"absences": {"type": "count", "estimator": "poisson"}}}
    a, c = (pupils.absences[pupils.arm == arm].to_numpy() for arm in "ac")
    by_pair = np.sqrt(np.sum((a / a.sum() - c / c.sum()) ** 2))
    row = main(analysed("paired_pupils", **keys))
    assert (row.ratio, row.df) == pytest.approx((a.sum() / c.sum(), 59))
    assert row.se == pytest.approx(by_pair, rel=0.03) and not row.warnings
    assert "inference: small_sample" in " ".join(main(analysed("paired_pupils", format=1, **keys)).warnings)


def test_a_two_stage_trial_says_when_its_attrition_leaves_out_a_school():
    pupils = pupils_of("two_stage")
    keys = {"tables": {"clusters": pupils[["school"]].drop_duplicates()}}
    results = analysed("two_stage", pupils=pupils[pupils.school > 2], **keys)
    assert one(results.estimates, versus="c").has_note(notes.UNLISTED_IN_NO_ARM)
    assert not one(analysed("two_stage", **keys).estimates, versus="c").warnings


@pytest.mark.slow
@pytest.mark.parametrize("name", ["tutors", "paired_pupils"])
def test_the_exported_script_agrees_in_r(name, tmp_path):
    if name == "tutors":
        pupils, params = tutored(), params_of(name, TUTORED, outcomes={"post": {}}, **ONE_VARIANCE, **CACE)
    else:
        pupils = pupils_of(name)[:120].assign(absences=1 + np.random.default_rng(2).poisson(4, 120))
        outcomes = {"post": {"baseline": "pre"} | LIN, "absences": {"type": "count", "estimator": "poisson"}}
        params = params_of(name, outcomes=outcomes, model={"placebo": 0})
    pupils.to_csv(tmp_path / "pupils.csv", index=False, encoding="utf-8")
    params |= {"title": "Synthetic", "data": {"pupils": "pupils.csv"}}
    (tmp_path / "trial.yml").write_text(json.dumps(params), encoding="utf-8")
    assert command(["export", str(tmp_path / "trial.yml"), "--out", str(tmp_path / "out")]) == 0
    assert len(compared(tmp_path / "out")) >= 6


def test_a_slope_within_one_arm_of_matched_pairs_drops_the_pairs():
    pupils = pupils_of("paired_pupils")
    results = analysed("paired_pupils", associations={"took": {"column": "took", "where": "arm == 'a'"}})
    row = one(results.estimates, kind="association")
    fit = smf.ols("post ~ took + pre", pupils[pupils.arm == "a"]).fit(cov_type="HC1")
    assert (row.estimate, row.se) == pytest.approx((fit.params.took, fit.bse.took))
    assert row.has_note(notes.BLOCKS_OF_ONE)


def test_a_count_as_a_further_primary_outcome_has_all_the_procedure_but_imputation():
    pupils = tutored()
    counts = np.random.default_rng(3).poisson(3, len(pupils))
    pupils["absences"] = np.where(pupils.pre + pupils.post > 1.5, np.nan, counts)
    outcomes = {"post": {}, "absences": {"type": "count", "primary": True}}
    missing = {"predictors": "pre", "stress": "lee_bounds"}
    results = analysed("tutors", {"type": "individual"}, pupils, outcomes=outcomes, missing=missing)
    decision = results.about("absences").missing.decision
    assert (decision.missing, decision.predictors) == (pupils.absences.isna().sum(), ("pre",))
    assert one(results.estimates, name="with_predictors").outcome == "absences"
    assert "a count cannot be imputed" in prose_of(results, "missing")


def test_a_logistic_model_with_no_variance_at_either_level_is_reported():
    pupils = tutored().assign(passed=lambda rows: rows.seat % 2, form=lambda rows: rows.arm)
    outcomes = {"passed": {"type": "binary"}}
    results = analysed("classes", pupils=pupils, outcomes=outcomes)
    assert main(results).variances == {"school": 0, "form": 0}
    assert prose_of(results, "iccs", "diagnostics")


def test_imputing_in_pairs_keeps_the_variance_of_the_scores():
    """A coefficient for each pair in the imputation model made the interval too narrow."""
    pupils = pupils_of("paired_pupils")[:200].assign(post=np.random.default_rng(4).normal(size=200))
    keys = {"outcomes": {"post": {}}, "missing": {"imputations": 40, "predictors": "fsm"}}
    whole = main(analysed("paired_pupils", pupils=pupils, **keys))
    kept = np.random.default_rng(5).random(200) < 0.5
    results = analysed("paired_pupils", pupils=pupils.assign(post=pupils.post.where(kept)), **keys)
    imputed = one(results.estimates, kind="imputed")
    # The pairs tell nothing here, so half the scores give an error that is larger by the root of two.
    assert imputed.se == pytest.approx(whole.se * 2**0.5, rel=0.15)
    assert imputed.has_note(notes.BLOCKS_AS_A_LEVEL)


def test_sites_are_not_interacted_with_the_arm_when_the_errors_are_clustered_by_site():
    plain = main(analysed("unequal_shares", outcomes={"post": {}}, model={"estimator": "ols", "inference": "cr2"}))
    row = main(analysed("unequal_shares", outcomes={"post": {}}, model=LIN | {"inference": "cr2"}))
    assert row.se == pytest.approx(plain.se) and row.has_note(notes.NOT_INTERACTED, column="school")
