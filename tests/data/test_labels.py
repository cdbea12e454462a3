"""Value labels say what a code means: in a join, as yes and no, and among scores."""

import pytest

from data.loading import CLUSTER, as_csv, load, logged, refusal, spss, stata, values, warned, with_arms

_ = None
YES_NO = {1: "Yes", 2: "No"}
PUPILS = stata({"school": [1, 1, 2, 3], "y": [1, 2, 3, 4]}, {"school": {1: "Ash", 2: "Elm", 3: "Oak"}})


def joined(schools, name="s.dta", pupils=PUPILS, **keys):
    return load({"p.dta": pupils, name: schools}, **{"design": CLUSTER, "data": {"clusters": name}} | keys)


def labelled(cells, labels, **keys):
    return load({"p.sav": spss(with_arms(x=cells), {"x": labels})}, **keys)


def test_clusters_are_joined_by_label_where_each_file_numbered_them():
    data = joined(stata({"school": [1, 2, 3], "arm": ["T", "C", "C"]}, {"school": {1: "Oak", 2: "ash", 3: "Elm"}}))
    assert values(data, "arm") == ["C", "C", "C", "T"]


def test_a_file_of_names_joins_a_file_of_labelled_codes():
    assert values(joined("school,arm\nOak,T\nAsh,C\nElm,T\n", "s.csv"), "arm") == ["C", "C", "T", "T"]


def test_labels_with_nothing_in_common_are_not_joined_by_code():
    schools = stata({"school": [1, 2, 3], "arm": ["T", "C", "C"]}, {"school": {1: "Fir", 2: "Yew", 3: "Box"}})
    said = refusal(joined, schools)
    assert "1 is 'Ash' in one and 'Fir' in the other" in said and "variables.school.as_stored" in said
    assert values(joined(schools, variables={"school": {"as_stored": True}}), "arm") == ["T", "T", "C", "C"]


def test_a_cluster_known_by_two_columns_is_joined_by_label():
    pupils = stata({"school": [1, 1, 2, 2], "form": [7, 8, 7, 8], "y": [1, 2, 3, 4]}, {"school": {1: "Ash", 2: "Oak"}})
    forms = {"school": [1, 1, 2, 2], "form": [7, 8, 7, 8], "arm": ["T", "C", "C", "T"]}
    design = CLUSTER | {"cluster": ["school", "form"]}
    data = joined(stata(forms, {"school": {1: "Oak", 2: "Ash"}}), pupils=pupils, design=design)
    assert values(data, "arm") == ["C", "T", "T", "C"]


def test_a_further_table_is_joined_by_label():
    pupils = stata(with_arms(teacher=[1, 1, 2, 2]), {"teacher": {1: "Ng", 2: "Roy"}})
    teachers = stata({"teacher": [1, 2], "years": [20, 5]}, {"teacher": {1: "Roy", 2: "Ng"}})
    tables = {"tables": {"staff": {"path": "t.dta", "on": "teacher"}}}
    data = load({"p.dta": pupils, "t.dta": teachers}, data=tables, model={"covariates": ["years"]})
    assert values(data, "years") == [5, 5, 20, 20]


def test_blanks_are_filled_and_columns_compared_by_label():
    ids = [1, 2, 3, 4]
    first = stata(with_arms(id=ids, sex=[1, 2, _, _], was=[1, 1, 2, 2]), dict.fromkeys(("sex", "was"), YES_NO))
    reversed_labels = {name: {1: "No", 2: "Yes"} for name in ("sex", "now")}
    second = stata({"id": ids, "sex": [2, 1, 1, 2], "now": [2, 1, 1, 2]}, reversed_labels)
    data = load(
        {"p.dta": first, "q.dta": second},
        data={"tables": {"later": {"path": "q.dta", "on": "id"}}},
        model={"covariates": ["sex"]},
        derive={"same": "was == now"},
    )
    assert [data.value_labels["sex"][code] for code in values(data, "sex")] == ["Yes", "No", "No", "Yes"]
    assert values(data, "same") == [1, 0, 1, 0]


def test_teachers_take_the_pupils_codes_for_the_arm():
    arms = {1: "Control", 2: "Tutored"}
    pupils = stata({"arm": [1, 2, 1, 2], "y": [1, 2, 3, 4]}, {"arm": arms})
    teachers = stata({"arm": [1, 1, 2], "z": [5, 6, 7]}, {"arm": {1: "Tutored", 2: "Control"}})
    data = load(
        {"p.dta": pupils, "t.dta": teachers},
        data={"tables": {"staff": "t.dta"}},
        design={"type": "individual", "arm": "arm", "control": "Control"},
        outcomes={"y": {}, "z": {"table": "staff"}},
    )
    assert [arms[int(code)] for code in values(data, "arm", "staff")] == ["Tutored", "Tutored", "Control"]


@pytest.mark.parametrize(
    ("labels", "cells"),
    [
        (YES_NO, [1, 2, 2, 1]),
        ({1: "No", 2: "Yes"}, [2, 1, 1, 2]),
        ({0: "Yes", 1: "No"}, [0, 1, 1, 0]),
        ({1: "1. Yes, attended", 5: "5. No"}, [1, 5, 5, 1]),
    ],
)
@pytest.mark.parametrize(
    ("keys", "column"),
    [
        ({"compliance": {"took": "x"}}, "x"),
        ({"outcomes": {"x": {"type": "binary"}}}, "x"),
        ({"derive": {"d": "ifelse(x, 1, 0)"}}, "d"),
        ({"derive": {"d": "x == true"}}, "d"),
    ],
)
def test_yes_is_one_whatever_its_code(labels, cells, keys, column):
    assert values(labelled(cells, labels, **keys), column) == [1, 0, 0, 1]


def test_labels_in_the_params_say_which_is_yes():
    files = {"p.csv": as_csv(with_arms(x=[1, 2, 2, 1]))}
    assert "labels: {1: Yes, 2: No}" in refusal(load, files, compliance={"took": "x"})
    assert values(load(files, compliance={"took": "x"}, variables={"x": {"labels": YES_NO}}), "x") == [1, 0, 0, 1]


def test_a_condition_selects_those_labelled_yes_and_a_number_is_still_the_code():
    data = labelled([1, 2, 2, 1], YES_NO, compliance={"took": "x"}, analyses={"a": {"where": "x"}})
    assert data.select("pupils", "x").tolist() == data.select("pupils", "x == 1").tolist() == [True, False, False, True]
    assert data.select("pupils", "x == 2").tolist() == [False, True, True, False]


def test_codes_for_yes_and_no_are_not_added_up():
    assert "1 (Yes), 2 (No)" in refusal(labelled, [1, 2, 2, 1], YES_NO, derive={"total": "row_sum(x, y)"})


def test_taking_part_is_not_a_code_that_says_otherwise():
    labels = {0: "Complied", 1: "Did not comply"}
    assert "is labelled 'Did not comply'" in refusal(labelled, [0, 1, 1, 0], labels, compliance={"took": "x"})
    assert warned(labelled([0, 1, 1, 0], {0: labels[1], 1: labels[0]}, compliance={"took": "x"})) == ""


def test_two_other_categories_are_not_a_dose():
    said = refusal(labelled, [1, 2, 2, 1], {1: "Attended", 2: "Stayed away"}, compliance={"took": "x"})
    assert "1 (Attended), 2 (Stayed away)" in said and "x == 1" in said


@pytest.mark.parametrize(("code", "label"), [(-2, "Absent"), (55, "Did not sit"), (997, "Refused")])
def test_a_code_beyond_the_scores_is_missing_if_its_label_says_so(code, label):
    data = labelled([10, 14, code, 30, 22, 18], {code: label}, outcomes={"x": {}})
    assert values(data, "x") == [10, 14, _, 30, 22, 18]
    assert label in warned(data) and logged(data, "x") == {f"read the code {code} ({label}) as missing": 1}


@pytest.mark.parametrize(("code", "label"), [(0, "Absent"), (20, "Not tested"), (-3, "Mislaid"), (80, "Abwesend")])
def test_any_other_labelled_code_among_scores_stops_the_run(code, label):
    cells = [10, 14, code, 30, 22, 18]
    said = refusal(labelled, cells, {code: label}, outcomes={"x": {}})
    assert f"{code} ({label})" in said and "variables.x.missing" in said
    assert values(labelled(cells, {code: label}, outcomes={"x": {}}, variables={"x": {"missing": label}}), "x")[2] is _
    assert f"{code} ({label})" in refusal(labelled, cells, {code: label}, derive={"gain": "x - y"})


@pytest.mark.parametrize("labels", [{1: "Never", 5: "Always"}, {5: "5 or more"}])
def test_labels_that_only_anchor_a_scale_are_no_cause_for_doubt(labels):
    data = labelled([1, 2, 3, 4, 5, 3], labels, model={"covariates": ["x"]})
    assert (values(data, "x"), warned(data)) == ([1, 2, 3, 4, 5, 3], "")


def test_scores_that_were_encoded_are_read_from_their_labels():
    assert values(labelled([1, 2, 3, 1], {1: "10", 2: "25", 3: "9"}, outcomes={"x": {}}), "x") == [10, 25, 9, 10]


@pytest.mark.parametrize("stray", [0, 4, 12])
def test_one_unlabelled_code_leaves_categories_as_categories(stray):
    data = labelled([1, 2, 3, 1, 2, stray], {1: "North", 2: "East", 3: "West"}, model={"covariates": ["x"]})
    assert "x" in data.categorical and f"'{stray}' on row 6" in warned(data)
