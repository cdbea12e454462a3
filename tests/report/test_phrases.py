"""Sentences must be right for every sign and precision of effect. The estimates here are set by hand."""

import pytest

import made_up
from trialbook.report import phrases
from trialbook.report.concerns import is_far
from trialbook.report.words import Words
from trialbook.results.estimates import Adjusted


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    outcomes = {
        "post": {"label": "Reading", "baseline": "pre"},
        "hours": {"label": "Difficulties", "higher_is_better": False, "attainment": False},
        "passed": {"label": "Passed", "type": "binary"},
    }
    return made_up.analysed(tmp_path_factory.mktemp("phrases"), outcomes=outcomes)


def effect(row, size, low, high, months):
    return row.changed(effect_size=size, effect_low=low, effect_high=high, months=months)


@pytest.mark.parametrize(
    ("numbers", "expected", "uncertain"),
    [
        ((0.21, 0.10, 0.32, 3), ["scored higher", "three additional months’ progress", "favours the new"], False),
        ((-0.21, -0.32, -0.1, -3), ["scored lower", "three months’ less progress", "favours the usual arm"], False),
        ((0.06, -0.2, 0.32, 1), ["one additional month’s progress", "either direction", "−0.20 to 0.32"], True),
        ((-0.004, -0.1, 0.1, 0), ["about the same", "too small to count as a month", "effect size of 0.00"], True),
    ],
)
def test_a_finding_follows_the_sign_and_the_interval(results, numbers, expected, uncertain):
    words, row = Words(results), effect(results.estimates[0], *numbers)
    text = " ".join(phrases.finding(words, row))
    assert all(part in text for part in expected), text
    assert ("uncertain" in phrases.conclusion(words, row)) == uncertain


@pytest.mark.parametrize(("gap", "far"), [(0.019, False), (0.021, True), (-0.021, True)])
def test_a_check_of_a_binary_outcome_disagrees_beyond_two_points(results, gap, far):
    main = results.estimates[2].changed(risk_difference=0.1)
    assert is_far(main.changed(risk_difference=0.1 + gap), main) == far


def test_where_lower_is_better_a_fall_favours_the_arm(results):
    text = " ".join(phrases.finding(Words(results), effect(results.estimates[1], -0.3, -0.4, -0.2, None)))
    assert "scored lower" in text and "a lower score is better" in text and "favours the new arm" in text
    assert "month" not in text


def test_a_binary_outcome_is_told_in_points(results):
    row = results.estimates[2].changed(risk_difference=-0.052, risk_difference_low=-0.11, risk_difference_high=0.006)
    text = phrases.conclusion(Words(results), row)
    assert "of pupils passed" in text and "−5.2 percentage points (95% CI −11.0 to 0.6)" in text and "uncertain" in text


def test_a_result_that_does_not_survive_the_correction_is_uncertain(results):
    row = effect(results.estimates[0], 0.2, 0.01, 0.39, 3)
    row = row.changed(adjusted=Adjusted(p=0.08, level=0.975, ci_low=-0.02, ci_high=0.42))
    assert "uncertain: once multiple testing is allowed for" in phrases.conclusion(Words(results), row)


@pytest.mark.parametrize(
    ("low", "printed", "verdict"), [(0.004, "0.004", 1), (-0.004, "−0.004", 0), (3e-4, "0.0003", 1)]
)
def test_a_limit_that_would_round_to_zero_shows_its_side_and_is_judged_by_it(results, low, printed, verdict):
    words, row = Words(results), effect(results.estimates[0], 0.2, low, 0.4, 3).changed(p=0.045)
    assert f"(95% CI {printed} to 0.40)" in phrases.conclusion(words, row)
    assert phrases.verdict(words, row) == verdict
    assert ("includes zero" in phrases.compatibility(words, row)) == (verdict == 0)


def test_an_interval_that_its_p_value_contradicts_is_not_called_clear(results):
    words, row = Words(results), effect(results.estimates[0], 0.2, 0.02, 0.4, 3).changed(p=0.06)
    assert "either direction" in phrases.compatibility(words, row) and "uncertain" in phrases.conclusion(words, row)
    assert phrases.verdict(words, row) == 0


def test_a_failed_fit_gives_its_reason_and_no_number(results):
    row = results.estimates[0].changed(estimate=None, failure="It did not converge.")
    assert phrases.finding(Words(results), row) == [
        "The effect on reading could not be estimated. It did not converge."
    ]
