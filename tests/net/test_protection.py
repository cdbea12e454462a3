"""Disclosure control on the lopsided trial. Each rule is tried on both sides of its threshold."""

import numpy as np
import pytest

from net.lopsided import ANALYSED, PUPILS, R, analysed_plainly, binary_row, estimate, results, score_row, shown

PROTECTED = "disclosure.threshold=10"
TUTORED = ANALYSED.index[ANALYSED.arm == "tutor"]
CONTROLS = ANALYSED.index[ANALYSED.arm == "usual"]


def spread(rows, count):
    """So many of these rows, from as many schools as may be."""
    return rows[:: len(rows) // count][:count]


def protected(folder, pupils, **keys):
    return analysed_plainly(folder, pupils, disclosure={"threshold": 10}, **keys)


def test_what_is_not_withheld_is_as_r_has_it():
    assert shown("primary", PROTECTED).tables["primary"].rows == {"Reading": score_row(R.post)}
    assert shown("secondary", PROTECTED).tables["secondary_binary"].rows == {"Passed": binary_row(R.passed)}
    assert shown("subgroups", PROTECTED).tables["subgroups"].rows["FSM: Eligible"] == score_row(R.eligible)
    assert shown("attrition", PROTECTED).tables["attrition"] == shown("attrition").tables["attrition"]


def test_influx_is_withheld_when_one_pattern_is_rare():
    assert (PUPILS.post.isna() & PUPILS.pre.isna()).sum() == 1
    assert {(row.influx, row.outflux, row.fico) for row in results(PROTECTED).missing.flux} == {(None, None, None)}


@pytest.mark.parametrize(("count", "is_shown"), [(19, False), (20, True)])
def test_a_median_needs_twice_the_threshold(tmp_path, count, is_shown):
    chosen = spread(TUTORED, count)
    pupils = ANALYSED.assign(hours=ANALYSED.pre_copy[chosen])
    rows = protected(tmp_path, pupils, describe={"hours": {"variables": ["hours"]}}).descriptives
    (row,) = (row for row in rows if row.arm == "tutor")
    assert row.mean == pytest.approx(pupils.hours.mean())
    assert row.median == (pytest.approx(pupils.hours.median()) if is_shown else None)


@pytest.mark.parametrize("rare", [0, 1], ids=["non-events", "events"])
@pytest.mark.parametrize(("count", "is_shown"), [(9, False), (10, True)])
def test_an_estimate_needs_enough_events_and_non_events(tmp_path, rare, count, is_shown):
    pupils = ANALYSED.assign(passed=ANALYSED.pupil % 2)
    pupils.loc[TUTORED, "passed"] = np.where(TUTORED.isin(spread(TUTORED, count)), rare, 1 - rare)
    main = estimate(protected(tmp_path, pupils, outcomes={"passed": {"type": "binary", "estimator": "ols"}}), "main")
    assert (main.estimate is not None) == is_shown


@pytest.mark.parametrize("rare", [0, 1], ids=["non-compliers", "compliers"])
@pytest.mark.parametrize(("count", "is_shown"), [(6, False), (14, True)])
def test_a_cace_needs_enough_compliers_and_non_compliers(tmp_path, rare, count, is_shown):
    pupils = ANALYSED.copy()
    pupils.loc[TUTORED, "took"] = np.where(TUTORED.isin(spread(TUTORED, count)), rare, 1 - rare)
    cace = estimate(protected(tmp_path, pupils, compliance={"took": "took"}), "cace")
    assert (cace.estimate is not None) == is_shown


@pytest.mark.parametrize(("lost", "is_shown"), [(32, False), (45, True)])
def test_lee_bounds_need_enough_pupils_trimmed(tmp_path, lost, is_shown):
    """Of 182 controls 162 are tested. They are trimmed by 182 × lost / 239 − 20 pupils, which is 4.4 or 14.3."""
    pupils = ANALYSED.copy()
    pupils.loc[[*spread(TUTORED, lost), *spread(CONTROLS, 20)], "post"] = np.nan
    (bounds,) = protected(tmp_path, pupils, missing={"threshold": 0.5, "stress": ["lee_bounds"]}).missing.lee_bounds
    assert (bounds.low is not None) == is_shown


@pytest.mark.parametrize(("count", "published"), [(9, None), (10, 10)])
def test_a_small_count_at_the_floor_is_withheld(tmp_path, count, published):
    pupils = ANALYSED.assign(post=ANALYSED.post.clip(lower=62))
    pupils.loc[spread(TUTORED, count), "post"] = 61
    rows = protected(tmp_path, pupils).histograms
    assert [row.at_floor for row in rows if (row.variable, row.arm) == ("post", "tutor")] == [published]


@pytest.mark.parametrize("rare", [0, 1], ids=["first level", "second level"])
@pytest.mark.parametrize(("count", "is_shown"), [(8, False), (30, True)])
def test_an_interaction_needs_both_its_levels(tmp_path, rare, count, is_shown):
    few = ANALYSED.index.isin([*spread(TUTORED, count), *spread(CONTROLS, count)])
    pupils = ANALYSED.assign(fsm=np.where(few, rare, 1 - rare))
    interaction = estimate(protected(tmp_path, pupils, subgroups={"fsm": "fsm"}), "interaction", "1")
    assert (interaction.estimate is not None) == is_shown
