"""The rules that go by who is in a cell: one or two schools, a few events, rare names and rounded figures."""

import re

import numpy as np
import pytest

import trialbook
from disclosure.small_trials import plan, pupils, write

WITHHELD = "Withheld by disclosure control."


@pytest.fixture
def run(tmp_path):
    def protected(frame, design="cluster", own=None, of_design=(), **changes):
        params = plan(design, **changes)
        params["design"].update(of_design)
        shown = trialbook.analyse(trialbook.load(write(tmp_path, frame, params)), own)
        assert not any("reconcile" in warning for warning in shown.warnings)
        return shown

    return protected


def with_isles(schools=60, size=30):
    """The Isles have two control schools and one in the other arm."""
    frame = pupils(1, schools=schools, size=size)
    frame["region"] = np.array(["North", "South", "West"])[frame["school"].str[3:].astype(int) % 3]
    frame.loc[frame["school"] < "SCH9003", "region"] = "Isles"
    return frame.assign(island=(frame["region"] == "Isles").astype(int))


def figures(row):
    return {row.n, row.count, row.mean, row.sd, row.median, row.rounded_mean, row.rounded_share}


@pytest.mark.parametrize("design", ["cluster", "multisite"])
@pytest.mark.parametrize(
    "keys",
    [{"where": "region == 'Isles'"}, {"where": "island > 0"}, {"population": "island"}, {"by": "island"}],
    ids=str,
)
def test_one_or_two_schools_are_not_described_however_they_are_picked_out(run, design, keys):
    frame = with_isles()
    if design == "multisite":
        frame = frame.assign(arm=np.resize(["Control", "Tutoring"], len(frame))).query("school != 'SCH9000'")
    table = {"variables": ["post", "fsm", "ethnicity"], "histograms": True} | keys
    shown = run(frame, design, describe={"few": table})
    assert all(figures(row) == {None} for row in shown.descriptives if row.group != "0")
    assert "by" in keys or not [row for row in shown.histograms if row.sample == "few"]
    assert shown.estimates[0].raw_arm.mean is not None


def test_a_schools_mean_does_not_follow_from_the_other_regions(run):
    shown = run(with_isles(), describe={"regions": {"variables": ["post"], "by": "region"}})
    for arm in shown.arms:
        means = {row.group: row.mean for row in shown.descriptives if row.arm == arm}
        assert means.pop("Isles") is None
        assert list(means.values()).count(None) == 1


def test_an_analysis_that_leaves_out_one_school_has_no_mean(run):
    shown = run(with_isles(), analyses={"mainland": {"where": "island < 1"}})
    main, mainland = shown.estimates
    assert None not in (main.raw_arm.mean, main.n_arm, mainland.estimate)
    assert {mainland.raw_arm.mean, mainland.raw_versus.mean, mainland.n_arm, mainland.n_versus} == {None}


@pytest.mark.parametrize(
    ("usual", "others", "keys"),
    [
        (0, [1], {"estimator": "ols"}),
        (2, [1], {}),
        (0, [1, 2, 3, 7], {}),
        (100, [35.5, 80.25, 99], {"estimator": "ols"}),
        (0, [1, 2, 3], {"type": "count"}),
    ],
)
def test_a_few_events_are_found_by_their_values_whatever_the_type(run, usual, others, keys):
    def with_events(in_control, in_tutoring):
        frame = pupils(1, size=30).assign(excl=float(usual))
        for arm, events in (("Control", in_control), ("Tutoring", in_tutoring)):
            frame.loc[frame.index[frame["arm"] == arm][::13][:events], "excl"] = np.resize(others, events)
        return run(frame, outcomes={"excl": {"baseline": "pre"} | keys})

    few = with_events(2, 4)
    assert (few.estimates[0].failure, few.estimates[0].raw_arm.mean) == (WITHHELD, None)
    assert not any(row.icc for row in few.iccs if row.variable == "excl")
    assert not any(row.r for row in few.correlations)
    assert with_events(22, 24).estimates[0].estimate is not None


def test_events_that_are_all_in_one_school_are_few(run):
    frame = pupils(1, size=30)
    frame["excl"] = ((frame["school"] == "SCH9001") | ((frame["arm"] == "Control") & (frame.index % 9 == 0))) * 1
    assert run(frame, outcomes={"excl": {"baseline": "pre", "estimator": "ols"}}).estimates[0].failure == WITHHELD


def test_a_rare_category_leaves_no_mark_of_its_place_or_size(run):
    def listing(name, count):
        frame = pupils(1, size=30, rare=0)
        frame.loc[frame.index[frame["arm"] == "Tutoring"][::35][:count], "ethnicity"] = name
        keys = {"balance": {"pupils": ["ethnicity"]}, "subgroups": {"ethnicity": "ethnicity"}}
        shown = run(frame, missing={"by": ["ethnicity"]}, **keys)
        assert name not in shown.model_dump_json()
        amounts = [row.group for row in shown.missing.amounts]
        return [row.category for row in shown.balance], [row.group for row in shown.estimates], amounts

    assert listing("Chinese", 1) == listing("Traveller", 7)


@pytest.mark.parametrize(("yes", "no"), [("Yes", "No"), (1.0, 0.0)])
def test_five_blanks_in_six_thousand_leave_a_rounded_share(run, yes, no):
    frame = pupils(1, schools=100, size=60, lost=0.1)
    frame["fsm"] = np.where(np.random.default_rng(1).random(len(frame)) < 0.3, yes, no)
    frame.loc[[10, 100, 1000, 2000, 4000], "fsm"] = np.nan
    shown = run(frame, balance={"pupils": ["fsm"]})
    rows = [row for row in shown.balance if row.variable == "fsm" and row.category != "No"]
    assert len(rows) == 4 and any(row.rounded_share for row in rows)
    for row in rows:
        sample = frame[(frame["arm"] == row.arm) & (frame["post"].notna() | (row.sample == "randomised"))]
        share = row.rounded_share or row.mean or row.count / row.n
        assert share == pytest.approx(sample["fsm"].dropna().eq(yes).mean(), abs=0.025)
    table = trialbook.Report(shown).balance().as_raw_html()
    assert re.search(r"about \d\d%", table) and "is rounded" in table


def test_a_few_blanks_in_a_small_trial_leave_no_rounded_share(run):
    frame = pupils(1, size=6).assign(fsm=lambda frame: np.resize(["Yes", "No", "No"], len(frame)))
    frame.loc[[3, 9], "fsm"] = np.nan
    assert not any(row.rounded_share for row in run(frame, balance={"pupils": ["fsm"]}).balance)


@pytest.mark.parametrize("order", [["school", "form"], ["form", "school"]])
def test_the_school_in_a_combined_cluster_is_never_named(run, order):
    frame = pupils(1, size=60).assign(form=lambda frame: np.resize(["A", "B", "C"], len(frame)))
    shown = run(frame, of_design={"cluster": order}, describe={"schools": {"variables": ["post"], "by": "school"}})
    assert shown.estimates[0].raw_arm.clusters == 36 and "SCH9" not in shown.model_dump_json()


def test_a_figure_of_the_evaluators_own_is_withheld_if_it_could_be_a_rounded_share_of_a_few(run):
    def shares(sample):
        scores = sample.groupby("arm")["post"]
        few, many = (lambda post, top=top: round(100 * top / len(post), 1) for top in (3, 40))
        return scores.agg(n="count", few=few, many=many)

    shown = run(
        pupils(1, size=30), own={"shares": shares}, describe={"top": {"variables": ["post"], "function": "shares"}}
    )
    assert {(cell.statistic, cell.value is None) for cell in shown.own_tables} == {("few", True), ("many", False)}
