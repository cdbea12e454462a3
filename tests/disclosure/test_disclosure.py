"""Each rule of disclosure control, on a trial made to need it."""

import os
import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest

from disclosure.small_trials import analysed, plan, pupils
from trialbook.disclosure import protect
from trialbook.disclosure.bars import cuts
from trialbook.errors import InputError
from trialbook.results.files import read_results, write_results

WITHHELD = "Withheld by disclosure control."


@pytest.fixture
def run(tmp_path):
    def both(frame, design="cluster", **changes):
        results = analysed(tmp_path, frame, plan(design, **changes))
        shown = protect(results)
        assert not any("reconcile" in warning for warning in shown.warnings)
        return results, shown

    return both


def blank(frame, column, count, arm="Tutoring"):
    """Remove a value from pupils spread over an arm's schools."""
    rows = frame.index[(frame["arm"] == arm) & frame[column].notna()]
    frame.loc[rows[:: len(rows) // count][:count], column] = np.nan
    return frame


def marked(frame, column, **counts):
    """A column of categories with these counts in each arm, and `Most` for the rest."""
    frame[column] = "Most"
    for _, own in frame.groupby("arm"):
        labels = [label for label, count in counts.items() for _ in range(count)]
        frame.loc[own.index[:: len(own) // len(labels)][: len(labels)], column] = np.random.default_rng(0).permutation(
            labels
        )
    return frame


def flow(results, stage):
    return {row.arm: row.pupils for row in results.flow if row.stage == stage}


def estimate(results, kind, name=None, group=None):
    return next(row for row in results.estimates if (row.kind, row.name, row.group) == (kind, name, group))


def counts(results, variable, sample="randomised", arm="Tutoring"):
    return {r.category: r.count for r in results.balance if (r.variable, r.sample, r.arm) == (variable, sample, arm)}


def test_it_is_off_unless_set_and_is_applied_once(run, tmp_path):
    results, shown = run(pupils(1), disclosure={"threshold": 7})
    assert shown.disclosure.threshold == 7
    assert "1 to 6" in shown.disclosure.rules[0]
    assert protect(shown) is shown
    write_results(shown, tmp_path / "results.json")
    assert protect(read_results(tmp_path)).model_dump() == shown.model_dump()
    params = {key: value for key, value in results.provenance.params.items() if key != "disclosure"}
    unset = results.changed(provenance=results.provenance.changed(params=params))
    assert protect(unset) is unset


def test_with_nothing_small_every_count_and_estimate_is_kept(run):
    frame = blank(blank(pupils(1, size=30), "post", 40), "post", 30, "Control")
    results, shown = run(frame)
    for name in ("flow", "losses", "iccs", "correlations", "mdes", "security", "imbalance"):
        assert getattr(shown, name) == getattr(results, name), name
    assert [row.changed(terms=()) for row in shown.estimates] == [row.changed(terms=()) for row in results.estimates]
    assert shown.balance == tuple(row.changed(min=None, max=None, clusters=None) for row in results.balance)


def test_a_small_loss_costs_that_arms_randomised_n_and_what_would_give_it(run):
    results, shown = run(blank(blank(pupils(1, size=30), "post", 3), "post", 40, "Control"))
    assert flow(shown, "randomised") == flow(results, "randomised") | {"Tutoring": None}
    assert flow(shown, "analysed") == flow(results, "analysed")
    assert flow(shown, "enrolled") == {None: None}
    assert shown.provenance.inputs[0].rows is None
    assert next(row for row in shown.flow if row.stage == "randomised").size_mean is None
    assert (shown.security[0].attrition, shown.security[0].padlocks) == (None, results.security[0].padlocks)
    mdes = shown.mdes[0]
    assert (mdes.pupils[0], mdes.cluster_size, mdes.design_effect, mdes.curve) == (None, None, None, ())
    assert mdes.mdes == shown.security[0].mdes == round(results.mdes[0].mdes, 2)
    assert estimate(shown, "main").effect_size == estimate(results, "main").effect_size
    assert all(row.influx is row.outflux is row.fico is None for row in shown.missing.flux)


def test_a_randomised_n_that_the_params_state_costs_the_analysed_n_instead(run):
    frame = blank(pupils(1, size=30), "post", 3)
    stated = [int((frame["arm"] == arm).sum()) for arm in ("Tutoring", "Control")]
    results, shown = run(frame, power={"randomisation": {"pupils": stated}})
    assert flow(shown, "analysed")["Tutoring"] is estimate(shown, "main").n_arm is None
    assert estimate(shown, "main").estimate == estimate(results, "main").estimate


def test_a_small_category_takes_the_next_smallest_with_it(run):
    _, shown = run(marked(pupils(1, size=30), "group", Few=4, Some=20, Many=60), balance={"pupils": ["group"]})
    found = counts(shown, "group")
    assert (list(found), found["Some"], found["Many"]) == (["Many", "Most", "Some"], None, 60)
    assert found["Most"] > 200


def test_two_small_categories_do_not_protect_each_other_if_their_sum_is_small(run):
    _, shown = run(marked(pupils(1, size=30), "group", A=3, B=4, Some=20, Many=60), balance={"pupils": ["group"]})
    assert [name for name, count in counts(shown, "group").items() if count is None] == [
        "Some"
    ]  # A and B are not listed
    _, shown = run(marked(pupils(1, size=30), "group", A=6, B=7, Some=20, Many=60), balance={"pupils": ["group"]})
    assert [name for name, count in counts(shown, "group").items() if count is None] == ["A", "B"]


@pytest.mark.parametrize("values", [(0, 1), (3, 7), (0, 1, 2)])
def test_the_mean_of_a_variable_with_few_values_is_its_counts(run, values):
    frame = marked(pupils(1, size=30), "group", Few=4)
    frame["level"] = np.where(frame["group"] == "Few", values[-1], np.resize(values[:-1], len(frame)))
    _, shown = run(frame, balance={"pupils": ["level"]})
    assert {(row.mean, row.sd, row.median) for row in shown.balance if row.variable == "level"} == {(None,) * 3}
    assert all(row.mean for row in shown.balance if row.variable == "pre")


def test_a_sample_a_few_larger_than_the_main_one_has_no_n_mean_spread_or_df(run):
    analyses = {"wider": {"baseline": [], "covariates": ["fsm"]}, "plain": {"baseline": []}}
    results, shown = run(blank(pupils(1, "individual", size=30), "pre", 1), "individual", analyses=analyses)
    true, row = estimate(results, "sensitivity", "wider"), estimate(shown, "sensitivity", "wider")
    assert {row.n_arm, row.raw_arm.mean, row.raw_arm.sd, row.sd, row.df, row.se, row.aic, row.bic} == {None}
    assert (row.estimate, row.ci_low, row.n_versus) == (true.estimate, true.ci_low, true.n_versus)
    assert f"{row.effect_size:.2f} {row.p:.3f}" == f"{true.effect_size:.2f} {true.p:.3f}"
    # With the control arm's mean, an unadjusted difference is the other arm's mean.
    assert estimate(shown, "sensitivity", "plain").failure == WITHHELD


def test_one_condition_within_another_is_differenced_too(run):
    frame = marked(pupils(1, size=30), "group", Few=3, Some=80)
    frame["score"] = frame["group"].map({"Some": 1, "Few": 2, "Most": 3})
    _, shown = run(frame, analyses={"two": {"where": "score >= 2"}, "three": {"where": "score >= 3"}})
    assert None in (estimate(shown, "sensitivity", "two").n_arm, estimate(shown, "sensitivity", "three").n_arm)


def test_estimates_on_too_few_pupils_events_or_df_are_withheld(run):
    frame = marked(pupils(1, size=30), "group", Few=8, Some=40)
    frame["excluded"] = (frame["group"] == "Few").astype(int)
    frame["trained"] = ((frame["arm"] == "Tutoring") & (frame["group"] != "Few")).astype(int)
    outcomes = {"post": {"baseline": "pre"}, "excluded": {"type": "binary", "estimator": "ols", "baseline": "pre"}}
    results, shown = run(frame, subgroups={"group": "group"}, outcomes=outcomes, compliance={"trained": "trained"})
    assert not any(row.failure for row in results.estimates)
    withheld = {(row.kind, row.outcome, row.group) for row in shown.estimates if row.failure == WITHHELD}
    assert withheld == {
        ("main", "excluded", None),
        ("cace", "post", None),
        ("subgroup", "post", "Few"),
        ("from_interaction", "post", "Few"),
        *(("interaction", "post", level) for level in ("Most", "Some")),  # each is measured from Few
    }
    assert {(row.estimate, row.risk_arm, row.p, row.notes) for row in shown.estimates if row.failure} == {
        (None, None, None, ())
    }
    results, shown = run(pupils(1, schools=8, size=30))
    assert estimate(results, "main").df < 10
    assert estimate(shown, "main").failure == WITHHELD
    assert not (shown.effect_definitions or shown.quantiles or any(row.icc for row in shown.iccs))


def test_histograms_have_no_thin_bar_and_no_edge_at_an_extreme(run):
    frame = pupils(1, size=30)
    frame[["pre", "post"]] = frame[["pre", "post"]].round()
    results, shown = run(frame)
    assert len(shown.histograms) == len(results.histograms) == 4
    for row in shown.histograms:
        values = frame.loc[frame["arm"] == row.arm, row.variable]
        assert list(row.counts) == np.histogram(values, [-np.inf, *row.edges[1:-1], np.inf])[0].tolist()
        assert min(row.counts) >= 10
        assert len(row.counts) >= 8
        assert frame[row.variable].min() < row.edges[0] < row.edges[-1] < frame[row.variable].max()
        assert row.at_floor in (0, None)


def test_a_histogram_does_not_give_a_withheld_n(run):
    _, shown = run(blank(blank(pupils(1, size=30), "pre", 2), "post", 50))
    assert flow(shown, "post_tested")["Tutoring"] is None
    row = next(row for row in shown.histograms if (row.variable, row.arm) == ("post", "Tutoring"))
    assert row.n is row.counts[0] is None
    assert sum(count is not None for count in row.counts) >= 4


def test_a_second_histogram_differs_from_the_first_by_no_small_count():
    first, second = [40, 50, 60, 50, 40], [37, 38, 60, 30, 25]
    assert cuts([second], [[]], 10, fold=False) == [0, 1, 2, 3, 4, 5]
    kept = cuts([second], [[first]], 10, fold=False)
    assert kept == [0, 2, 3, 4, 5]
    assert all(sum(first[a:b]) - sum(second[a:b]) not in range(1, 10) for a, b in pairwise(kept))


def test_qq_points_have_the_threshold_beyond_and_between_them(run):
    results, shown = run(pupils(1, schools=60))
    assert [row.level for row in shown.quantiles] == [row.level for row in results.quantiles]
    for true, row in zip(results.quantiles, shown.quantiles, strict=True):
        assert (np.diff([0, *row.probabilities, 1]) * row.n).min() >= 10 - 1e-6
        assert set(row.observed) < set(true.observed)


def test_rare_reasons_are_pooled_until_they_can_be_shown(run):
    frame = blank(pupils(1, size=30), "post", 55)
    frame.loc[frame["post"].isna(), "why"] = ["Died"] + ["Excluded"] * 2 + ["Ill"] * 12 + ["Moved"] * 40
    _, shown = run(frame, flow={"reason": "why"})
    assert [(row.reason, row.pupils) for row in shown.losses] == [("Moved", 40), ("Other or withheld reasons", 15)]
    assert "Died" not in shown.model_dump_json()


def test_one_school_lost_is_counted_but_not_described(run):
    frame = pupils(1, schools=60, size=20)
    lost = frame["school"] == "SCH9001"
    frame.loc[lost, ["post", "closure"]] = np.nan, "Burnt down"
    results, shown = run(frame, flow={"cluster_reason": "closure"}, balance={"clusters": ["region"]})
    assert [row.clusters for row in shown.flow] == [row.clusters for row in results.flow]
    assert flow(shown, "randomised") == flow(results, "randomised")
    assert "Burnt" not in shown.model_dump_json()
    assert counts(shown, "region") == {"North": 15, "South": 15}
    after = [row for row in shown.balance if (row.sample, row.arm) == ("analysed", "Tutoring")]
    excluded = [row for row in shown.missing.comparison if row.sample == "excluded"]
    assert {(row.count, row.mean) for row in (*after, *excluded)} == {(None, None)}
    assert {row.mean for row in shown.missing.comparison} == {None}  # with the balance table, it would give theirs


def test_a_subgroup_does_not_describe_the_one_school_lost(run):
    frame = pupils(1, schools=60, size=40)
    frame["fsm"] = np.arange(len(frame)) % 2
    frame.loc[frame["school"] == "SCH9001", "post"] = np.nan
    results, shown = run(frame, balance={"pupils": ["fsm"]}, subgroups={"fsm": "fsm"})
    assert estimate(results, "subgroup", "fsm", "1").raw_arm.missing >= 10
    row = estimate(shown, "subgroup", "fsm", "1")
    randomised = next(own for own in shown.balance if (own.variable, own.arm) == ("fsm", "Tutoring"))
    assert row.n_arm is not None
    assert row.raw_arm.missing is randomised.mean is None


def test_a_subgroup_does_not_give_a_withheld_count_of_schools(run):
    frame = pupils(1, schools=60)
    frame["region"] = np.where(frame["school"] < "SCH9014", "North", "South")
    results, shown = run(
        frame, balance={"clusters": ["region"]}, subgroups={"region": "region"}, model={"estimator": "ols"}
    )
    assert counts(results, "region") == {"North": 7, "South": 23}
    assert counts(shown, "region") == {"North": None, "South": None}
    for level in ("North", "South"):
        true, row = (estimate(own, "subgroup", "region", level) for own in (results, shown))
        assert {row.raw_arm.clusters, row.raw_versus.clusters, row.df, row.se} == {None}
        assert row.effect_size == true.effect_size


def test_no_school_rare_category_or_extreme_value_is_named(run):
    frame = pupils(1, "multisite", size=30, lost=0.2)
    frame["trust"] = np.where(frame["school"] == "SCH9003", "Lonely Trust", frame["region"])
    frame["language"] = np.where(frame.index == 5, "Cornish", np.where(frame["fsm"] == 1, "English", "Polish"))
    frame["same"] = frame["language"]
    frame.loc[7, "pre"] = 9999
    results, shown = run(
        frame,
        "multisite",
        model={"covariates": ["language", "same"]},
        balance={"pupils": ["language", "school"], "clusters": ["trust"]},
        subgroups={"site": "school", "trust": "trust"},
        describe={"sites": {"variables": ["post"], "by": "school"}, "trusts": {"variables": ["post"], "by": "trust"}},
        missing={
            "by": ["school", "trust"],
            "imputations": 2,
            "burn_in": 2,
            "multilevel": False,
            "predictors": ["trust"],
        },
    )
    for secret in ("SCH90", "Lonely", "Cornish", ":9999.0", "9999 looks"):
        assert secret in results.model_dump_json()
        assert secret not in shown.model_dump_json(), secret
    assert [row.group for row in shown.estimates if (row.kind, row.name) == ("subgroup", "trust")] == ["North", "South"]
    assert "Withheld category" not in shown.model_dump_json()


@pytest.mark.parametrize("where", ['school != "SCH9001"', 'not (SCHOOL in ["SCH9001", "SCH9002"])'])
def test_params_that_name_a_school_are_refused(run, where):
    with pytest.raises(InputError, match=r"analyses\.fewer\.where names values of 'school'"):
        run(pupils(1), analyses={"fewer": {"where": where}})


def test_a_small_count_stated_in_the_params_is_withheld_from_the_flow_with_a_warning(run):
    frame = pupils(1)
    stage = {"label": "Agreed", "pupils": len(frame) + 3, "excluded": {"Opted out": {"pupils": 3}}}
    _, shown = run(frame, flow={"before": [stage]})
    assert flow(shown, "before_1") == {None: None}
    assert flow(shown, "enrolled") == {None: len(frame)}
    assert [row.pupils for row in shown.losses] == [None]
    assert "published as written" in shown.warnings[-1]


def test_counts_that_contradict_each_other_are_all_withheld(run):
    results, _ = run(blank(pupils(1), "post", 3))
    wrong = results.changed(flow=[row.changed(pupils=row.pupils + 50) for row in results.flow])
    shown = protect(wrong)
    assert {row.pupils for row in shown.flow} == {estimate(shown, "main").n_arm} == {None}
    assert "could not reconcile" in shown.warnings[-1]


def test_the_same_counts_are_withheld_in_every_process(run, tmp_path):
    frame = pupils(3, arms=3, lost=0.05, gaps=0.05)
    _, shown = run(frame, balance={"pupils": ["ethnicity", "fsm"]}, subgroups={"fsm": "fsm"})
    code = "import trialbook; print(trialbook.analyse(trialbook.load('trial.yml')).model_dump_json())"
    for seed in "12":
        env = os.environ | {"PYTHONHASHSEED": seed, "PYTHONUTF8": "1"}
        done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, env=env, capture_output=True, check=True)
        assert done.stdout.decode().strip() == shown.model_dump_json()


def test_small_counts_of_schools_are_shown_in_the_flow_but_not_by_characteristic(run):
    frame = pupils(1, schools=60)
    frame = frame[(frame["arm"] == "Control") | (frame["school"] < "SCH9016")].copy()
    frame["region"] = np.where(frame["school"] < "SCH9006", "North", "South")
    results, shown = run(frame, balance={"clusters": ["region"]})
    assert counts(results, "region", arm="Control") == {"North": 3, "South": 27}
    for arm in results.arms:
        assert counts(shown, "region", arm=arm) == {"North": None, "South": None}
    assert [row.clusters for row in shown.flow] == [row.clusters for row in results.flow]


def test_a_predictor_that_the_missing_lack_too_costs_no_counts(run):
    frame = pupils(2, schools=40, size=30, lost=0.2)
    frame.loc[frame["post"].isna() & (frame.index % 2 == 0), "pre"] = np.nan
    _, shown = run(frame, missing={"imputations": 2, "burn_in": 2})
    model = next(row for row in shown.missing.models if row.of == ("pre",))
    assert (model.candidates, model.n, model.events) == ((), len(frame), frame["pre"].isna().sum())
    assert flow(shown, "randomised") == frame["arm"].value_counts().to_dict()


def test_a_rare_missing_code_is_withheld_with_its_complement(run):
    frame = pupils(2, schools=40, size=30).astype({"pre": object})
    tutored = frame.index[frame["arm"] == "Tutoring"]
    frame.loc[tutored[::12][:40], "pre"], frame.loc[tutored[1::50][:3], "pre"] = "A", "Q"
    results, shown = run(frame, variables={"pre": {"missing": ["A", "Q"]}})
    assert {row.code: row.count for row in results.missing.codes} == {"A": 40, "Q": 3}
    assert {row.code: row.count for row in shown.missing.codes} == {"A": None, "Q": None}
