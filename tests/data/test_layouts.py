"""The layouts that people are sent: rows under the names, names in two rows, many sheets, and a row for each time."""

import pandas as pd
import pytest

from data.loading import CLUSTER, as_csv, load, refusal, stata, values, warned, with_arms, workbook

_ = None
BODY = "".join(f"P{i},{'CT'[i % 2]},{10 + i}\n" for i in range(6))
SCORES = [10, 11, 12, 13, 14, 15]


def test_a_survey_export_loses_its_wording_and_import_ids():
    ids = ",".join(f'"{{""ImportId"":""QID{i}""}}"' for i in range(3))
    data = load({"p.csv": f'id,arm,y\nYour code,Group,"How many books, roughly?"\n{ids}\n{BODY}'})
    assert (values(data, "y"), warned(data)) == (SCORES, "")


@pytest.mark.parametrize("row", ["Your code,Group,How many books?", ",,marks", ",,(out of 40)"])
def test_a_row_of_wording_or_units_is_left_out_with_a_warning_until_it_is_confirmed(row):
    files = {"p.csv": f"id,arm,y\n{row}\n{BODY}"}
    data = load(files)
    assert values(data, "y") == SCORES and "first_row" in warned(data)
    data = load(files, source={"first_row": 3})
    assert (values(data, "y"), warned(data)) == (SCORES, "")


@pytest.mark.parametrize("word", ["absent", "sixteen"])
def test_a_first_pupil_with_a_word_for_a_score_is_not_taken_for_wording(word):
    assert f"'{word}' on line 2" in refusal(load, {"p.csv": f"id,arm,y\nP9,T,{word}\n{BODY}"})


def test_a_header_that_is_repeated_among_the_rows_is_skipped():
    assert values(load({"p.csv": f"id,arm,y\n{BODY}id,arm,y\nP9,T,3\n"}), "y") == [*SCORES, 3]


@pytest.mark.parametrize("source", [{}, {"header": [1, 2]}])
def test_names_in_two_rows_are_joined(source):
    rows = [[_, "Autumn", _, "Summer", _], ["arm", "Raw", "Scaled", "Raw", "Scaled"]]
    rows += [["CT"[i % 2], i, 100 + i, 10 + i, 110 + i] for i in range(6)]
    outcomes = {"summer raw": {"baseline": "Autumn Scaled"}}
    data = load({"p.xlsx": workbook("B1:C1", Marks=rows)}, source=source, outcomes=outcomes)
    assert (values(data, "summer raw"), values(data, "Autumn Scaled")[0]) == (SCORES, 100)


ASH, OAK = [["arm", "y"], ["C", 1], ["C", 2]], [["Oak School"], [], ["Y", "Arm"], [3, "T"]]
BY_SHEET = {"design": CLUSTER | {"cluster": "sheet"}, "source": {"sheet": "*"}}


def test_sheets_are_stacked_by_their_columns_names_and_notes_are_skipped():
    files = {"p.xlsx": workbook(Notes=[["Marked in June"]], Ash=ASH, Oak=OAK)}
    data = load(files, **BY_SHEET)
    assert (values(data, "sheet"), values(data, "y"), warned(data)) == (["Ash", "Ash", "Oak"], [1, 2, 3], "")
    assert 'or to "*"' in refusal(load, files)


def test_a_fault_is_placed_on_its_sheet():
    assert "row 5 of 'Oak'" in refusal(load, {"p.xlsx": workbook(Ash=ASH, Oak=[*OAK, ["abs", "T"]])}, **BY_SHEET)


def test_a_sheet_with_other_headings_is_not_lost_in_silence():
    renamed = {"p.xlsx": workbook(Ash=ASH, Oak=OAK, Elm=[["arm", "mark"], ["T", 4]])}
    assert "absent, or named twice, on these sheets: 'Elm'" in refusal(load, renamed, **BY_SHEET)
    retyped = {"p.xlsx": workbook(Ash=ASH, Oak=OAK, Elm=[["group", "mark"], ["T", 4], ["T", 5]])}
    assert "'Elm'" in warned(load(retyped, **BY_SHEET))


LONG = {
    "child": ["a", "a", "b", "b", "c", "d", "d"],
    "school": [1, 1, 1, 1, 2, 2, 2],
    "arm": ["C", "C", "C", "C", "T", "T", "T"],
    "wave": ["pre", "post", "post", "pre", "pre", "pre", "post"],
    "y": [1, 2, 4, 3, 5, 7, 8],
}
SPREAD = {"source": {"id": "child", "long": "wave"}, "outcomes": {"y_post": {"baseline": "y_pre"}}, "design": CLUSTER}


def test_a_long_file_is_spread_and_a_pupil_with_one_row_is_kept():
    data = load({"p.csv": as_csv(LONG)}, **SPREAD)
    assert (values(data, "y_pre"), values(data, "y_post"), warned(data)) == ([1, 3, 5, 7], [2, 4, _, 8], "")


def test_a_long_file_may_name_its_times_by_label():
    file = stata(LONG | {"wave": [1, 2, 2, 1, 1, 1, 2]}, {"wave": {1: "Pre", 2: "Post"}})
    assert values(load({"p.dta": file}, **SPREAD), "y_post") == [2, 4, _, 8]


@pytest.mark.parametrize(
    ("changes", "keys", "words"),
    [
        ({"wave": ["pre"] * 7}, {}, "more than one row for the same 'wave'"),
        ({"arm": [*"CTCCTTT"]}, {}, "column 'arm': it changes from one 'wave' to another"),
        ({}, {"outcomes": {"y": {}}}, "such as y_post or y_pre"),
        ({}, {"source": {"id": "child"}, "outcomes": {"y": {}}}, "set data.pupils.long to the column of times"),
    ],
)
def test_a_long_file_that_cannot_be_spread(changes, keys, words):
    assert words in refusal(load, {"p.csv": as_csv(LONG | changes)}, **SPREAD | keys)


@pytest.mark.parametrize(
    ("names", "source"),
    [
        ({}, {}),
        ({}, {"id": ["child", "wave"]}),
        ({"child": "code"}, {"id": ["code", "wave"]}),
        ({"child": "code"}, {}),
        ({"child": "StudentID", "wave": "which"}, {}),
        ({"wave": "which"}, {"id": ["child", "which"]}),
    ],
)
def test_a_long_file_that_is_taken_for_pupils_is_queried(names, source):
    files = {"p.csv": as_csv({names.get(name, name): cells for name, cells in LONG.items()})}
    said = warned(load(files, source=source, design=CLUSTER))
    assert f"column '{names.get('child', 'child')}': a pupil seems to have several rows" in said
    assert "lines 2, 3" in said and "data.pupils.long" in said


@pytest.mark.parametrize("source", [{}, {"id": ["school", "class", "pupil"]}])
def test_pupils_numbered_within_their_classes_are_not_a_long_file(source):
    columns = {"school": [1] * 4 + [2] * 4, "class": [*"AABB"] * 2, "pupil": [1, 2] * 4, "arm": [*"CCCCTTTT"]}
    assert warned(load({"p.csv": as_csv(columns | {"y": range(8)})}, source=source, design=CLUSTER)) == ""


@pytest.mark.parametrize(
    ("display", "stored", "day"),
    [
        *((display, 20340, "2015-09-09") for display in ("%td", "%tdDD/NN/CCYY", "%d", "%-tdMon_dd,_CCYY", "%dD_m_Y")),
        *((display, 20340.5 * 86_400_000, "2015-09-09") for display in ("%tc", "%tC", "%tcDDmonCCYY_HH:MM")),
        ("%tw", 55 * 52 + 2, "2015-01-15"),
        ("%tmCCYY-NN", 55 * 12 + 8, "2015-09-01"),
        ("%tq", 55 * 4 + 2, "2015-07-01"),
        ("%th", 55 * 2 + 1, "2015-07-01"),
        ("%ty", 2015, "2015-01-01"),
    ],
)
def test_every_stata_date_format(display, stored, day):
    file = stata(with_arms(born=[float(stored)] * 2), variable_format={"born": display})
    assert values(load({"p.dta": file}, variables={"born": {"type": "date"}}), "born") == [pd.Timestamp(day)] * 2
    assert values(load({"p.dta": file}, derive={"age": 'age_years(born, "2024-12-31")'}), "age") == [9, 9]


def test_day_numbers_with_no_format_are_shown_both_ways():
    files, keys = {"p.csv": as_csv(with_arms(born=[20340, 20341]))}, {"variables": {"born": {"type": "date"}}}
    said = refusal(load, files, **keys)
    assert "1955-09-08" in said and "2015-09-09" in said
    assert values(load(files, source={"dates": "stata"}, **keys), "born")[0] == pd.Timestamp("2015-09-09")


def test_params_values_in_any_letter_case():
    data = load(
        {"p.csv": as_csv(LONG)},
        source={"id": "Child", "long": "WAVE", "dates": "Day_First"},
        design={"type": "Cluster", "cluster": "SCHOOL", "arm": "Arm", "control": "c"},
        outcomes={"Y_post": {"type": "Continuous", "table": "Pupils"}},
        variables={"y_pre": {"type": "CATEGORICAL"}},
        model={"estimator": "OLS", "inference": "CR2", "effect_sd": "Pooled"},
        analyses={"Plain": {"covariates": []}},
        subgroups={"s": {"column": "y_pre", "analysis": "plain"}},
    )
    assert data.control == "C" and "y_pre" in data.categorical
