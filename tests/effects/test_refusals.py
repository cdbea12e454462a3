"""What cannot be done with counts, weights and slopes is refused in words; what is doubtful is noted."""

import numpy as np
import pandas as pd
import pytest

from analysis.trials import INDIVIDUAL, main, named, one, says
from effects.plans import ABSENCES, HOURS, WEIGHTED, pupils, run
from net.reading import read
from trialbook import InputError, Report
from trialbook.results import notes

FOLLOW_UP = {"threshold": 0.9, "stress": "inverse_probability"}
TOBIT = {"estimator": "tobit", "limits": [30, 80]}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"model": {"weights": "weight"}}, "how a weight is split between the levels"),
        ({"model": WEIGHTED, "analyses": {"a": {"estimator": "bayes"}}}, "takes no weights"),
        ({"model": WEIGHTED | {"effect_sd": "empty_model"}}, "needs variance components"),
        ({"model": WEIGHTED, "compliance": {"a": {"column": "took", "multilevel": True}}}, "remove multilevel"),
        ({"model": TOBIT, "missing": FOLLOW_UP}, "ignores the floor and ceiling"),
        ({"outcomes": ABSENCES, "model": {"estimator": "poisson", "weights": "weight"}}, "takes no weights"),
        ({"outcomes": ABSENCES, "compliance": {"took": "took"}}, "has no complier effect"),
        ({"outcomes": ABSENCES, "missing": {}}, "cannot be fitted to imputed data"),
        ({"outcomes": ABSENCES, "analyses": {"a": {"transform": "log1p"}}}, "cannot be transformed"),
        ({"outcomes": ABSENCES, "analyses": {"a": {"effect_sd": "control"}}}, "has no effect size"),
        ({"outcomes": {"post": {"exposure": "weeks"}}}, "only a count has an exposure"),
        ({"outcomes": {"post": {"cox_index": True}}}, "made from a log odds ratio"),
        ({"model": {"effect_sd": "control", "effect_method": "hedges_2007"}}, "an SD from both arms"),
        ({"associations": {"a": "post"}}, "has no slope"),
        ({"associations": {"a": "band"}}, "band"),
    ],
)
def test_refused(keys, words):
    with pytest.raises(InputError) as raised:
        run(**keys)
    assert words in " ".join(str(raised.value).split())


@pytest.mark.parametrize(
    ("column", "value", "keys", "reason"),
    [
        ("weight", 0, {"model": WEIGHTED}, "must be above zero"),
        ("weeks", -1, {"outcomes": ABSENCES}, "must be above zero"),
        ("absences", 1.5, {"outcomes": ABSENCES}, "negative or not whole"),
        ("hours", 0, {"outcomes": HOURS}, "too low for the 'log'"),
    ],
)
def test_a_value_that_cannot_be_used_gives_no_result(column, value, keys, reason):
    frame = pupils().dropna(subset=["pre", "post"]).astype({column: float})
    frame.loc[frame.index[5], column] = value
    try:
        said = main(run(frame, **keys)).failure
    except InputError as error:
        said = str(error)
    assert reason in said


def test_a_weighted_plan_can_have_an_unweighted_mixed_model_beside_it():
    results = run(model=WEIGHTED, analyses={"mixed": {"estimator": "mixed", "weights": "none"}})
    assert named(results, "mixed").estimate == pytest.approx(main(run()).estimate)


def test_lee_bounds_say_that_they_are_not_weighted():
    results = run(model=WEIGHTED, missing={"threshold": 0.9, "stress": "lee_bounds"})
    assert results.missing.lee_bounds[0].effect_low is None
    assert "they are not weighted" in " ".join(read(Report(results).missing()).tables["lee_bounds"].notes)


def test_the_scale_of_weights_and_of_an_exposure_does_not_matter():
    frame = pupils()
    for keys in ({"model": WEIGHTED}, {"outcomes": ABSENCES}):
        rescaled = main(run(frame.assign(weight=frame.weight * 1e4, weeks=frame.weeks * 5), **keys))
        row = main(run(frame, **keys))
        assert (rescaled.estimate, rescaled.se, rescaled.df) == pytest.approx((row.estimate, row.se, row.df), rel=1e-4)


def test_a_poisson_model_with_its_own_errors_warns_of_overdispersion():
    model = {"estimator": "poisson", "inference": "normal"}
    assert main(run(outcomes=ABSENCES, design=INDIVIDUAL, model=model)).has_note(notes.OVERDISPERSED)
    frame = pupils()
    true_poisson = frame.assign(absences=np.random.default_rng(1).poisson(frame.weeks / 8))
    assert not main(run(true_poisson, outcomes=ABSENCES, design=INDIVIDUAL, model=model)).warnings


def test_an_arm_with_no_events_has_no_ratio():
    frame = pupils()
    row = main(run(frame.assign(absences=frame.absences * (frame.arm == "control")), outcomes=ABSENCES))
    assert row.ratio is None and row.failure


def test_weighting_for_follow_up_removes_the_bias_that_complete_cases_have():
    """The programme gives 1 to half the pupils and nothing to the rest, and most of those who gain are lost."""
    rng, n = np.random.default_rng(4), 6000
    arm, fsm = np.arange(n) % 2, rng.integers(0, 2, n)
    post = np.where(rng.random(n) < 0.75 * arm * fsm, np.nan, arm * fsm + rng.normal(0, 0.5, n))
    frame = pd.DataFrame({"arm": np.where(arm, "tutor", "control"), "fsm": fsm, "post": post})
    results = run(frame, design=INDIVIDUAL, outcomes={"post": {}}, missing=FOLLOW_UP | {"predictors": ["fsm"]})
    assert main(results).estimate == pytest.approx(0.2, abs=0.05)
    assert named(results, "inverse_probability").estimate == pytest.approx(0.5, abs=0.05)


def test_weighting_says_when_it_changes_nothing_and_when_it_cannot_help():
    frame = pupils()
    results = run(frame.dropna(subset="post"), missing=FOLLOW_UP)
    row = named(results, "inverse_probability")
    assert row.has_note(notes.NOBODY_LOST) and row.se == pytest.approx(named(results, "least_squares").se)
    assert row.sd == pytest.approx(main(results).sd)

    flow = {"randomised": {"tutor": {"pupils": 253}, "control": {"pupils": 239}}}
    row = named(run(frame.dropna(subset="post"), missing=FOLLOW_UP, flow=flow), "inverse_probability")
    assert row.has_note(notes.CANNOT_WEIGHT_FOR_ABSENT) and not row.has_note(notes.NOBODY_LOST)

    lost = frame.assign(post=frame.post.mask((frame.band == "high") & (frame.arm == "tutor")))
    row = named(run(lost, missing=FOLLOW_UP | {"predictors": ["band"]}), "inverse_probability")
    assert row.estimate is not None and row.has_note(notes.SELDOM_FOLLOWED_UP)


def test_an_association_that_cannot_be_found_says_why():
    results = run(associations={"a": {"column": "took", "where": "arm == 'control'"}})
    assert says(named(results, "a"), "is constant in this sample")


def test_a_slope_on_a_school_s_own_value_counts_schools_even_with_no_variance_between_them():
    frame = pupils()
    row = named(run(frame.assign(fidelity=frame.sessions * 0 + frame.school % 5), associations={"a": "fidelity"}), "a")
    assert row.df < 15


def test_two_levels_need_no_joint_test():
    assert one(run(subgroups={"fsm": "fsm"}).estimates, kind="interaction").joint_test is None


@pytest.mark.parametrize("higher_is_better", [True, False])
def test_the_probability_of_benefit_follows_the_outcome_s_direction(higher_is_better):
    """The programme raises the score by four standard errors."""
    outcomes = {"post": {"baseline": "pre", "higher_is_better": higher_is_better}}
    results = run(outcomes=outcomes, model={"estimator": "bayes", "draws": 1000})
    (cells,) = read(Report(results).bayesian()).tables["posterior"].rows.values()
    (of_any_benefit,) = (text for heading, text in cells.items() if heading.endswith(" / 0"))
    assert float(of_any_benefit.lstrip("<>")) == pytest.approx(float(higher_is_better), abs=0.011)
