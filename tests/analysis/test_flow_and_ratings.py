"""Flow, attrition, months, padlocks and cost, against counts made by hand and the EEF's published pairs."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from analysis.trials import main, one, run, trial
from trialbook.analysis.model.months import months
from trialbook.analysis.power.ratings import deduction, padlocks, rate_cost
from trialbook.errors import InputError
from trialbook.plan.reporting import Bands, Cost, Judgement

BANDS = Bands()


def small():
    """Eight schools of ten. School 1 leaves; three controls miss the post-test, and two others the pre-test."""
    rng, school = np.random.default_rng(1), np.arange(80) // 10
    pupils = pd.DataFrame({"school": school, "arm": np.where(school % 2, "tutor", "control"), "why": None})
    pupils["pre"] = rng.normal(size=80) + rng.normal(size=8)[school]
    pupils["post"] = pupils.pre + rng.normal(size=80)
    pupils.loc[(school == 1) | pupils.index.isin([0, 1, 20]), "post"] = np.nan
    pupils.loc[[30, 31], "pre"] = np.nan
    pupils.loc[[0, 1, 20], "why"] = ["Absent", "Absent", "Moved"]
    return pupils


def test_the_flow_accounts_for_everyone():
    results = run(small(), flow={"reason": "why"})
    counts = {(row.stage, row.arm): (row.clusters, row.pupils) for row in results.flow if row.arm}
    assert counts == {
        ("randomised", "tutor"): (4, 40),
        ("post_tested", "tutor"): (3, 30),
        ("analysed", "tutor"): (3, 28),
        ("randomised", "control"): (4, 40),
        ("post_tested", "control"): (4, 37),
        ("analysed", "control"): (4, 37),
    }
    assert {(row.arm, row.whole_clusters, row.reason or row.column, row.pupils) for row in results.losses} == {
        ("tutor", True, None, 10),
        ("tutor", False, "pre", 2),
        ("control", False, "Absent", 2),
        ("control", False, "Moved", 1),
    }
    (rating,) = results.security
    assert (rating.attrition, rating.attrition_padlocks) == (approx(15 / 80), 4)
    assert rating.padlocks == min(4, rating.mdes_padlocks)


def test_stated_counts_must_add_up_to_those_randomised():
    stage = {"label": "Approached", "clusters": 20, "excluded": {"Declined": {"clusters": 11}}}
    with pytest.raises(InputError, match="do not add up"):
        run(small(), flow={"before": [stage]})


def test_pre_test_imbalance_allows_for_clustering():
    pupils = small().assign(pre=lambda d: d.pre.fillna(0))
    row = one(run(pupils).imbalance, sample="randomised")
    means = pupils.groupby("school").pre.mean()
    # With equal clusters the mixed model is the t test of their means.
    interval = stats.ttest_ind(means[1::2], means[::2]).confidence_interval()
    sd = (means[1::2].mean() - means[::2].mean()) / row.effect_size
    assert (sd * row.effect_low, sd * row.effect_high) == approx(tuple(interval), rel=1e-4)


PUBLISHED = {0.04: 0, -0.05: -1, 0.09: 1, 0.10: 2, 0.18: 2, 0.25: 3, 0.29: 4, 0.47: 6, 0.56: 7}


@pytest.mark.parametrize(("size", "expected"), [*PUBLISHED.items(), (0.045, 1), (0.0449, 0), (-0.185, -3), (2, 12)])
def test_months(size, expected):
    assert months(size, BANDS) == expected


def test_months_are_for_attainment_and_follow_the_better_direction():
    outcomes = {
        "post": {"baseline": "pre"},
        "capped": {"attainment": False},
        "worse": {"baseline": "pre", "higher_is_better": False, "attainment": True},
    }
    results = run(trial().assign(worse=lambda d: -d.post), outcomes=outcomes)
    assert 0.27 <= main(results).effect_size < 0.355
    assert [row.months for row in results.estimates] == [4, None, 4]


def test_padlock_bands_hold_their_upper_edges():
    sizes = (0.2, 0.204, 0.21, 0.29, 0.3, 0.39, 0.49, 0.59, 0.6)
    assert [padlocks(size, BANDS.mdes) for size in sizes] == [5, 5, 4, 4, 3, 3, 2, 1, 0]
    assert [padlocks(lost, BANDS.attrition) for lost in (0, 0.1, 0.11, 0.3, 0.5, 0.51)] == [5, 5, 4, 3, 1, 0]


@pytest.mark.parametrize(
    ("threats", "lost"),
    [
        ("low, moderate, moderate", 0),
        ("moderate over, moderate under", 0),
        ("moderate over, moderate over", 1),
        ("moderate, moderate, moderate, moderate", 1),
        ("high", 1),
        ("high, moderate, moderate", 2),
        ("high, high", 2),
    ],
)
def test_threats_take_off_padlocks(threats, lost):
    judged = [Judgement(**dict(zip(("risk", "direction"), t.split(), strict=False))) for t in threats.split(",")]
    assert deduction(judged)[0] == lost


def cost(amount, kind, pupils):
    ingredient = {"label": "Training", "type": kind, "amount": amount}
    return rate_cost(Cost(ingredients=[ingredient], pupils_per_year=pupils), BANDS)


def test_cost_is_per_pupil_per_year_over_three_years():
    published = cost(688, "start_up", 20)
    assert (round(published.per_pupil_per_year, 2), published.rating) == (11.47, 1)
    pounds = (79.99, 80, 200, 200.01, 720, 721, 1200, 1201)
    assert [cost(amount, "recurring", 1).rating for amount in pounds] == [1, 2, 2, 3, 3, 4, 4, 5]
