"""What a spreadsheet did to a column, and the rows that someone added to it."""

from datetime import date, time

import pandas as pd
import pytest

from data.loading import CLUSTER, as_csv, as_rows, load, refusal, stata, values, warned, with_arms, workbook

ADJUSTED = {"model": {"covariates": ["x"]}}
DATED = {"variables": {"x": {"type": "date"}}}


def in_excel(cells, formats=None, **keys):
    """`cells` start at C2."""
    return load({"p.xlsx": workbook(formats=formats, Pupils=as_rows(with_arms(x=cells)))}, **keys or ADJUSTED)


@pytest.mark.parametrize("number_format", ["0%", "0.0%"])
@pytest.mark.parametrize("cells", [[0.68, 0.07, 55, 90], [0.68, 0.07, "55%", "90%"]])
def test_percentages_among_plain_numbers_are_read_as_shown(cells, number_format):
    data = in_excel(cells, dict.fromkeys(("C2", "C3"), number_format))
    assert values(data, "x") == [68, 7, 55, 90] and "rows 2, 3" in warned(data)


def test_a_column_that_is_all_shares_is_left_alone():
    data = in_excel([0.68, 0.07, 0.55, 0.9], {"C2": "0%", "C3": "0%"})
    assert (values(data, "x"), warned(data)) == ([0.68, 0.07, 0.55, 0.9], "")


def test_percentages_that_cannot_be_put_on_one_scale_are_refused():
    assert "different scales" in refusal(in_excel, [0.68, 70, 55, 90], {"C2": "0%", "C3": "0%"})


@pytest.mark.parametrize(
    "cells",
    [
        [date(2024, 10, 5), "13-15", "16-20", "13-15"],
        [date(2024, 4, 3), "13/20", "15/20", "17/20"],
        [date(1900, 1, 12), 14, 15, 17],
        [time(8, 10), 14, 15, 17],
    ],
)
def test_cells_that_became_dates_or_times_are_refused_without_advice_to_drop_them(cells):
    said = refusal(in_excel, cells)
    assert "a spreadsheet may have converted them" in said and "row 2" in said and "missing" not in said


def test_dates_that_were_half_converted():
    cells = [date(2015, 5, 3), "25/03/2015", date(2014, 11, 12), "30/09/2014"]
    assert "dates to half_converted" in refusal(in_excel, cells, **DATED)
    data = in_excel(cells, source={"dates": "half_converted"}, **DATED)
    assert values(data, "x") == list(pd.to_datetime(["2015-03-05", "2015-03-25", "2014-12-11", "2014-09-30"]))


def test_stored_dates_beside_typed_ones_are_sound_if_any_has_a_late_day():
    data = in_excel([date(2015, 5, 23), "25/03/2015", date(2014, 11, 12), "30/09/2014"], **DATED)
    assert values(data, "x")[2] == pd.Timestamp("2014-11-12")


LONG_IDS = [202400000000040000 + 100 * i for i in range(4)]


@pytest.mark.parametrize(
    "files",
    [
        {"p.xlsx": workbook(Pupils=as_rows(with_arms(school=LONG_IDS)))},
        {"p.csv": as_csv(with_arms(school=[123456789012345000 + 1000 * i for i in range(4)]))},
        {"p.dta": lambda path: pd.DataFrame(with_arms(school=pd.array([2e8, 3e8] * 2, "float32"))).to_stata(path)},
        {"p.dta": stata(with_arms(school=[float(number) for number in LONG_IDS]))},
    ],
)
def test_ids_that_lost_their_last_digits(files):
    assert "column 'school': these ids were stored as numbers too long" in refusal(load, files, design=CLUSTER)


def test_long_ids_stored_as_text_are_whole():
    ids = [str(number + 1) for number in LONG_IDS]
    assert values(load({"p.xlsx": workbook(Pupils=as_rows(with_arms(school=ids)))}, design=CLUSTER), "school") == ids


@pytest.mark.parametrize("cells", [["=B2*2", "=B3*2", "=B4*2", "=B5*2"], [3, "=B3*2", 5, 8]])
def test_formulas_with_no_result_are_not_read_as_blanks(cells):
    assert "column 'x': it has formulas with no stored result" in refusal(in_excel, cells)
    assert warned(in_excel(cells, title="x is not used")) == ""


SCORES = {"Ash": [11, 14, 19, 12, 15, 20], "Oak": [21, 30, 24, 22, 28, 27]}
EVERY_SCORE = [*SCORES["Ash"], *SCORES["Oak"]]


def with_summaries(summary, above=False):
    rows = [["id", "school", "arm", "y"]]
    for (school, scores), arm in zip(SCORES.items(), "CT", strict=True):
        pupils = [[f"{school[0]}{i}", school, arm, score] for i, score in enumerate(scores)]
        extra = [summary(school, arm, scores)]
        rows += extra + pupils if above else pupils + extra
    return rows


@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize(
    "summary",
    [
        lambda school, arm, scores: ["Mean", school, arm, round(sum(scores) / 6, 1)],
        lambda school, arm, scores: ["", f"{school} Total", "", sum(scores)],
        lambda school, arm, scores: ["Class average", school, arm, sum(scores) / 6],
        lambda school, arm, scores: ["", school, arm, sum(scores) / 6],
        lambda school, arm, scores: ["", school, arm, sum(scores)],
    ],
)
def test_rows_of_totals_and_averages_are_left_out(summary, above):
    rows = with_summaries(summary, above)
    for files in ({"p.xlsx": workbook(Pupils=rows)}, {"p.csv": "\n".join(",".join(map(str, row)) for row in rows)}):
        data = load(files, design=CLUSTER)
        assert values(data, "y") == EVERY_SCORE and "totals or averages were left out" in warned(data)


def test_rows_that_look_like_averages_but_do_not_add_up_are_refused():
    rows = with_summaries(lambda school, arm, scores: ["", f"{school} average", arm, 3.25])
    assert "'Ash average', 'Oak average' on rows 8, 15" in refusal(load, {"p.xlsx": workbook(Pupils=rows)})


def test_averages_under_any_other_name_give_themselves_away():
    rows = with_summaries(lambda school, arm, scores: ["Moyenne", school, arm, round(sum(scores) / 6, 2)])
    assert "averages of the others: rows 8, 15" in refusal(load, {"p.xlsx": workbook(Pupils=rows)})
    assert len(values(load({"p.xlsx": workbook(Pupils=rows)}, variables={"y": {"as_stored": True}}), "y")) == 14


def test_half_marks_and_prorated_scores_are_not_averages():
    assert warned(load({"p.csv": as_csv(with_arms(y=[14, 17, 15.5, *EVERY_SCORE, 23.33]))})) == ""


def test_shares_among_percentages_with_no_format_left():
    said = refusal(load, {"p.csv": as_csv(with_arms(y=[0.68, 0.45, 0.7, 55, 90, 62, 100]))})
    assert "look like shares" in said and "lines 2, 3, 4" in said
    assert warned(load({"p.csv": as_csv(with_arms(y=[0.68, 0.45, 0.7, 2.5, 55, 90, 62]))})) == ""


def test_a_pupil_rated_average_or_lacking_a_name_is_kept():
    ratings = ["Low", "Average", "High", "High", "Low", "Average"] * 2
    names = ["", *"BCDEF", "", *"HIJKL"]
    data = load({"p.csv": as_csv({"name": names} | with_arms(y=EVERY_SCORE, rating=ratings))})
    assert (values(data, "y"), warned(data)) == (EVERY_SCORE, "")
