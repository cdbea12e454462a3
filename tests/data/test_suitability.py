"""A column that can be read, but is not what its part in the analysis needs."""

import numpy as np
import pytest

from data.loading import derived, from_frame, refusal, values, warned, with_column

_ = None
BASELINE = {"outcomes": {"y": {"baseline": "x"}}, "model": {}}
SCORES = [10 + i * 7 % 31 for i in range(60)]
CODES = [f"{letter}{digit}x" for letter in "abcde" for digit in range(5)] * 2


def adjusted_for(**column):
    return from_frame(column, model={"covariates": list(column)})


def test_a_baseline_that_becomes_dozens_of_categories_stops_the_run():
    said = refusal(with_column, CODES, **BASELINE)
    assert "a great many categories" in said and "'a0x'" in said and "variables.x.type" in said
    assert warned(with_column(CODES, variables={"x": {"type": "categorical"}}, **BASELINE)) == ""


def test_a_covariate_with_dozens_of_categories_is_queried_unless_it_names_groups():
    assert "a great many categories" in warned(adjusted_for(level=CODES))
    assert "a great many categories" in refusal(adjusted_for, level=CODES[:25])
    assert warned(adjusted_for(school=CODES)) == ""


def test_numbered_groups_are_not_fitted_as_a_slope_in_silence():
    assert "fitted as one slope" in warned(adjusted_for(region=[1, 2, 3, 4] * 2))
    assert warned(adjusted_for(region_size=[1, 2, 3, 4] * 2)) == ""


@pytest.mark.parametrize("cells", [["0"] * 6, ["A"] * 6, ["1", "", "1", "1", "", ""]])
def test_a_constant_baseline_stops_the_run_and_a_constant_covariate_is_queried(cells):
    assert "column 'x': it is a baseline, but has only one value" in refusal(with_column, cells, **BASELINE)
    assert "it is a covariate, but has only one value" in warned(with_column(cells))


@pytest.mark.parametrize(
    "cells",
    [
        ["8y 10m", "9y 1m", "10y 0m", "7y 11m"],
        ["8 years 10 months", "9 years, 1 month", "10 years", "7 yrs 11 mths"],
        ["8Y10M", "9Y01M", "10Y", "7Y11M"],
    ],
)
def test_ages_in_words_are_read_as_months(cells):
    assert values(with_column([f'"{cell}"' for cell in cells]), "x") == [106, 109, 120, 95]


@pytest.mark.parametrize("mark", [":", ";", "-", "/", "."])
def test_ages_in_figures_are_read_as_months_if_the_params_say_so(mark):
    cells = [age.replace(" ", mark) for age in ("8 10", "9 01", "10 00", "7 11")]
    assert values(with_column(cells, variables={"x": {"type": "years_months"}}), "x") == [106, 109, 120, 95]
    assert mark == "." or "type to years_months" in refusal(with_column, cells)


def test_years_and_months_are_not_taken_for_decimals():
    ages = [8.1, 9.01, 10.0, 7.11, 8.04, 9.07]
    assert "type to years_months" in refusal(adjusted_for, reading_age=ages)
    assert "type to years_months" in warned(adjusted_for(ra=ages))
    data = from_frame({"ra": ages}, variables={"ra": {"type": "years_months"}})
    assert values(data, "ra") == [106, 109, 120, 95, 100, 115]


def test_one_month_is_not_guessed_from_ten():
    cells = ["8.1", "9.3", "7.11", "8.5"]
    assert "one month or ten" in refusal(with_column, cells, variables={"x": {"type": "years_months"}})


@pytest.mark.parametrize(
    ("cells", "delimiter"), [(['"2,3"', "1", '"1,4"', "2"], ","), (["1,2,4", "1", "3", "2,3"], ";")]
)
def test_several_answers_are_not_a_decimal(cells, delimiter):
    assert "several answers in one cell" in refusal(with_column, cells, delimiter)


def test_decimal_commas_are_not_several_answers():
    assert values(with_column(["2,3", "1,0", "3,3", "2"], ";"), "x") == [2.3, 1, 3.3, 2]


def test_one_of_several_answers_can_be_picked_out():
    keys = {"variables": {"x": {"type": "categorical"}}, "derive": {"d": "includes(x, 2)"}, "model": {}}
    assert values(with_column(['"2,3"', "12", '"1,2"', "", "2"], **keys), "d") == [1, 0, 1, _, 1]
    assert derived('includes(x, "art")', x=["Maths; Art", "Martial arts"]) == [1, 0]


def test_a_missing_code_for_the_file_may_be_an_answer_in_one_column():
    data = with_column(["Y", "N", "N", "Y"], source={"missing": "N"})
    assert values(data, "x") == ["Y", "N", "N", "Y"] and "kept as an answer" in warned(data)
    assert "'A' was read as missing" in warned(with_column(["A", "B", "C", "B"], source={"missing": "A"}))


def test_a_missing_code_that_lies_among_the_scores_must_be_confirmed():
    cells, source = ["85", "99", "104", "112"], {"missing": 99}
    assert "could be a real value here" in refusal(with_column, cells, source=source)
    data = with_column(cells, source=source, variables={"x": {"missing": 99}})
    assert (values(data, "x"), warned(data)) == ([85, _, 104, 112], "")
    assert warned(with_column(["15", "99", "24", "31"], source=source)) == ""


@pytest.mark.parametrize("name", ["age", "ageMonths", "Reading age", "sessions_attended", "pct_fsm"])
@pytest.mark.parametrize("value", [-3, -99])
def test_an_amount_cannot_be_negative(name, value):
    said = refusal(adjusted_for, **{name: [*SCORES, value]})
    assert "cannot be negative" in said and f"'{value}' on row 61" in said


def test_ages_from_dates_subtracted_the_wrong_way():
    assert "an age cannot be negative" in refusal(adjusted_for, age=[-score for score in SCORES])


def test_a_derived_age_cannot_be_negative():
    keys = {"derive": {"age": "2024 - born"}, "model": {"covariates": ["age"]}}
    assert "an age cannot be negative" in refusal(from_frame, {"born": [2014, 2015] * 5 + [2051]}, **keys)


def test_what_may_be_negative_is_not_queried():
    assert warned(adjusted_for(age=np.array(SCORES) - 25, age_gap=[*SCORES[1:], -3])) == ""
    keys = {"model": {"covariates": ["age"]}, "variables": {"age": {"range": [-5, 50]}}}
    assert warned(from_frame({"age": [*SCORES, -3]}, **keys)) == ""


@pytest.mark.parametrize("slip", [340, -34])
def test_a_value_far_from_the_rest_is_queried(slip):
    assert f"lie far from all the rest.\n  '{slip}' on row 61" in warned(adjusted_for(x=[*SCORES, slip]))


def test_ordinary_spreads_are_seldom_queried():
    rng = np.random.default_rng(1)
    draws = [rng.normal, lambda size: rng.gamma(2, size=size), lambda size: rng.poisson(3, size)]
    for size in (30, 100, 1000):
        columns = {f"x{i}": draws[i % 3](size=size) for i in range(60)}
        assert len(adjusted_for(**columns).warnings) <= 1


def test_a_percentage_above_100_is_queried():
    assert "above 100" in warned(adjusted_for(pct=[90, 95, 80, 70, 85, 120]))
