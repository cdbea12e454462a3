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
        ((0.21, 0.10, 0.32, 3), ["scored higher", "three months’ more progress", "in favour of the new arm"], False),
        ((-0.21, -0.32, -0.1, -3), ["scored lower", "three months’ less progress", "favour of the usual arm"], False),
        ((0.06, -0.2, 0.32, 1), ["one month’s more progress", "either direction", "−0.20 to 0.32"], True),
        ((-0.004, -0.1, 0.1, 0), ["about the same", "no additional months’ progress", "effect size of 0.00"], True),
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
    assert "scored lower" in text and "lower scores are better" in text and "in favour of the new arm" in text
    assert "month" not in text


def test_a_binary_outcome_is_told_in_points(results):
    row = results.estimates[2].changed(risk_difference=-0.052, risk_difference_low=-0.11, risk_difference_high=0.006)
    text = phrases.conclusion(Words(results), row)
    assert "less likely" in text and "−5.2 percentage points (95% CI −11.0 to 0.6)" in text and "uncertain" in text


def test_a_result_that_does_not_survive_the_correction_is_uncertain(results):
    row = effect(results.estimates[0], 0.2, 0.01, 0.39, 3)
    row = row.changed(adjusted=Adjusted(p=0.08, level=0.975, ci_low=-0.02, ci_high=0.42))
    assert "uncertain: allowing for multiple testing" in phrases.conclusion(Words(results), row)


@pytest.mark.parametrize(("low", "p", "told"), [(0.004, 0.045, "very close to zero"), (0.02, 0.06, "either direction")])
def test_an_interval_that_only_just_excludes_zero_is_not_called_clear(results, low, p, told):
    words, row = Words(results), effect(results.estimates[0], 0.2, low, 0.4, 3).changed(p=p)
    assert told in phrases.compatibility(words, row) and told in phrases.conclusion(words, row)
    assert phrases.verdict(words, row) == 0


def test_a_failed_fit_gives_its_reason_and_no_number(results):
    row = results.estimates[0].changed(estimate=None, failure="It did not converge.")
    assert phrases.finding(Words(results), row) == [
        "The effect on Reading could not be estimated. It did not converge."
    ]
