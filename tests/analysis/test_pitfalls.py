"""Awkward data: each has a right answer, or a reason in its place."""

import re

import numpy as np
import pytest
from pytest import approx

import made_up
import trialbook
from analysis.trials import CLUSTER, INDIVIDUAL, MULTISITE, main, named, one, run, says, trial
from trialbook.errors import InputError

BINARY = {"passed": {"type": "binary", "baseline": "pre"}}


def test_zero_variance_gives_the_ols_coefficient_and_the_clusters_df():
    pupils = trial()
    results = run(
        pupils,
        outcomes={"flat": {}},
        analyses={"trusts": {"random": ["trust", "school"]}, "urban": {"covariates": ["urban"]}},
    )
    row, means = main(results), pupils.groupby("arm").flat.mean()
    assert row.estimate == approx(means["tutor"] - means["control"])
    assert row.variances["school"] == 0 == one(results.iccs, variable="flat", model="empty").icc
    assert says(row, "estimated as zero")
    assert (row.df, named(results, "trusts").df, named(results, "urban").df) == (22, 22, 21)


def test_sites_that_are_both_fixed_and_random_are_noted():
    results = run(
        trial("multisite"),
        design=MULTISITE | {"strata": ["school"]},
        analyses={"ols": {"estimator": "ols", "inference": "classical"}},
    )
    row, ols = main(results), named(results, "ols")
    assert says(row, "cannot be told apart") and not says(row, "estimated as zero")
    assert (row.estimate, row.se, row.df) == approx((ols.estimate, ols.se, ols.df))


def test_the_later_of_two_aliased_columns_is_dropped_and_named():
    results = run(model={"covariates": ["region", "area"]}, analyses={"region": {"covariates": ["region"]}})
    assert says(main(results), "'area' is aliased")
    assert main(results).estimate == approx(named(results, "region").estimate)


def test_an_aliased_arm_stops_the_primary_analysis_and_fails_any_other():
    pupils = trial().assign(funded=lambda d: np.where(d.arm == "tutor", "yes", "no"))
    with pytest.raises(InputError, match="cannot be told apart from 'funded'"):
        run(pupils, model={"covariates": ["funded"]})
    row = named(run(pupils, analyses={"funded": {"covariates": ["funded"]}}), "funded")
    assert "'funded'" in row.failure and row.estimate is None


def test_separation_by_arm_is_a_failure_and_the_rest_still_run():
    pupils = trial().assign(passed=lambda d: d.passed.where(d.arm == "tutor", 0))
    results = run(pupils, outcomes={"post": {}} | BINARY, analyses={"c": {"outcomes": "passed", "covariates": "needs"}})
    for row in (one(results.estimates, kind="main", outcome="passed"), named(results, "c")):
        assert "separation" in row.failure and "'arm'" in row.failure
        assert row.estimate is row.risk_ratio is None
    assert main(results).estimate is not None


def test_separation_by_a_number_is_a_failure_that_names_it():
    pupils = trial().assign(passed=lambda d: (d.age > 120) * 1)
    assert "'age'" in main(run(pupils, outcomes=BINARY, model={"covariates": ["age"]})).failure


@pytest.mark.parametrize("rare", ["a first", "z last"])
@pytest.mark.parametrize("outcome", [0, 1])
def test_a_separated_category_leaves_the_fit_of_the_other_rows(rare, outcome):
    pupils = trial().dropna(subset=["passed", "pre"]).reset_index(drop=True)
    aside = pupils.index.isin(pupils.index[pupils.passed == outcome][[0, 50, 100]])
    pupils["tier"] = np.where(aside, rare, np.where(pupils.age > 120, "m", "n"))
    keys = {"outcomes": BINARY, "model": {"covariates": ["tier"]}}
    row, rest = main(run(pupils, **keys)), main(run(pupils[~aside], **keys))
    assert says(row, "'tier'") and row.n_arm + row.n_versus == len(pupils)
    assert (row.estimate, row.se) == approx((rest.estimate, rest.se), rel=1e-6)
    assert row.risk_arm == approx((1 - aside.mean()) * rest.risk_arm + aside.mean() * outcome)


def test_a_category_wholly_at_the_floor_leaves_the_tobit_fit_of_the_other_rows():
    pupils = trial("individual").dropna(subset=["capped", "pre"]).reset_index(drop=True)
    aside = pupils.index == pupils.capped.idxmin()
    keys = {"design": INDIVIDUAL, "outcomes": {"capped": {"estimator": "tobit", "limits": [42, 62]}}}
    row = main(run(pupils.assign(odd=aside * 1), **keys, model={"covariates": ["odd"]}))
    rest = main(run(pupils[~aside], **keys))
    assert says(row, "'odd'") and (row.estimate, row.se) == approx((rest.estimate, rest.se), rel=1e-6)


def test_chains_that_have_not_converged_are_no_result(monkeypatch):
    from trialbook.stats import bayes

    monkeypatch.setattr(bayes, "diagnose", lambda draws: bayes.Diagnostics(1.2, 30, 30))
    row = named(run(analyses={"bayes": {"estimator": "bayes", "draws": 200}}), "bayes")
    assert "did not converge" in row.failure and row.estimate is row.effect_size is None


def test_each_exclusion_is_counted_once_by_arm_and_reason():
    pupils = trial()
    row = named(run(pupils, analyses={"a": {"where": "age > 116", "covariates": ["fsm"]}}), "a")
    for arm, n in (("tutor", row.n_arm), ("control", row.n_versus)):
        own = pupils[pupils.arm == arm]
        older = own[own.age > 116]
        assert {e.column: e.count for e in row.exclusions if e.arm == arm} == {
            None: len(own) - len(older),
            "post": older.post.isna().sum(),
            "pre": older.dropna(subset="post").pre.isna().sum(),
            "fsm": older.dropna(subset=["post", "pre"]).fsm.isna().sum(),
        }
        assert n == len(older.dropna(subset=["post", "pre", "fsm"]))


def test_a_category_absent_from_an_arm_is_a_zero_and_a_reason():
    results = run(subgroups={"region": "region"}, balance={"clusters": ["region"]})
    assert one(results.balance, sample="randomised", category="island", arm="tutor").count == 0
    for kind in ("subgroup", "interaction"):
        assert named(results, "region", kind=kind, group="island").failure
        assert named(results, "region", kind=kind, group="west").estimate is not None


def test_a_subgroup_with_one_level_has_no_interaction():
    results = run(trial().assign(year="Y5"), subgroups={"year": "year"})
    assert named(results, "year", kind="subgroup").estimate == approx(main(results).estimate)
    assert "fewer than two levels" in named(results, "year", kind="interaction").failure


def test_a_cluster_level_column_is_summarised_over_clusters_and_may_not_vary():
    pupils = trial()
    row = one(run(pupils, balance={"clusters": ["size"]}).balance, sample="randomised", variable="size", arm="tutor")
    schools = pupils[pupils.arm == "tutor"].drop_duplicates("school")
    assert (row.n, row.mean) == (12, approx(schools["size"].mean()))
    with pytest.raises(InputError, match="age"):
        run(pupils, balance={"clusters": ["age"]})


def test_a_baseline_that_is_constant_within_clusters_has_an_icc_of_one():
    results = run(outcomes={"post": {"baseline": ["pre", "size"]}})
    assert [one(results.iccs, variable="size", model=model).icc for model in ("empty", "anova")] == approx([1, 1])


def test_notes_name_no_id_and_count_nobody():
    pupils = trial("multisite").assign(teacher=lambda d: "T" + (9000 + d.school).astype(str))
    results = run(
        pupils,
        design=MULTISITE,
        analyses={
            "teachers": {"estimator": "ols", "covariates": ["urban", "teacher"]},
            "tiny": {"where": "school == 1 and age > 123", "covariates": ["tier", "marker", "fsm"]},
        },
    )
    assert says(named(results, "teachers"), "Part of 'teacher'") and named(results, "tiny").failure
    assert not [note for row in results.estimates for note in row.notes if re.search(r"\d{3}|\b\d", note)]


def test_a_stratum_that_the_model_leaves_out_is_noted():
    assert says(main(run(design=CLUSTER | {"strata": ["region"]}, model={"covariates": ["fsm"]})), "'region'")


def test_numbers_that_differ_by_rounding_error_are_one_group(tmp_path):
    data = made_up.pupils()
    data["share"] = np.array([0.3, 0.1 + 0.2, 0.5, 0.5])[data.index % 4]
    results = made_up.analysed(tmp_path, data, missing={"by": ["share"], "threshold": 0.9})
    assert {row.group: row.n for row in results.missing.amounts if row.by} == {"0.3": 400, "0.5": 400}


def test_a_table_joined_to_the_pupils_takes_their_arm_and_population(tmp_path):
    data = made_up.pupils().assign(room=lambda d: d.index // 10, cohort=lambda d: 1 + (d.index % 80 < 10))
    rooms = data.groupby("room").agg(climate=("pre", "mean"), arm=("arm", "first"), cohort=("cohort", "first"))
    rooms["climate"].to_csv(tmp_path / "rooms.csv")
    data.to_csv(tmp_path / "pupils.csv", index=False)
    params = made_up.write(
        tmp_path,
        model={"population": "cohort == 1 and not missing(pre)"},
        outcomes={"post": {}, "climate": {"table": "rooms", "estimator": "ols", "covariates": []}},
    )
    files = ["data.pupils=pupils.csv", "data.tables.rooms={path: rooms.csv, on: room}"]
    results = trialbook.analyse(trialbook.load(params, overrides=files))
    row, kept = one(results.estimates, outcome="climate"), rooms[rooms.cohort == 1].groupby("arm").climate
    assert (row.n_arm, row.n_versus) == (30, 40)
    assert row.estimate == approx(kept.mean()["new"] - kept.mean()["usual"])
