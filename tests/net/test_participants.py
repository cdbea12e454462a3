"""Who took part in the lopsided trial. The counts are those of its data file."""

import pytest

from net.lopsided import ANALYSED, PUPILS, R, by_arm, shown
from net.printing import cell, fixed, percent


def test_the_counts_that_these_tests_spell_out():
    assert PUPILS.groupby("arm").school.agg(["size", "nunique"]).to_numpy().tolist() == [[329, 15], [225, 11]]
    assert ANALYSED.groupby("arm").school.agg(["size", "nunique"]).to_numpy().tolist() == [[239, 14], [182, 11]]


def test_flow():
    sentences = shown("flow").sentences
    assert sentences[:2] == [
        "The trial randomised 554 pupils in 26 schools: 329 (15 schools) in the Tutoring arm and 225 (11 schools) "
        "in the Usual teaching arm.",
        "The primary analysis included 421 pupils in 25 schools.",
    ]
    assert sentences[5:8] == [
        "Randomised: 26 schools, 554 pupils.",
        "Tutoring: allocated 15 schools, 329 pupils; analysed 14 schools, 239 pupils.",
        "Usual teaching: allocated 11 schools, 225 pupils; analysed 11 schools, 182 pupils.",
    ]


def test_attrition_is_a_share_of_those_randomised():
    attrition = shown("attrition")
    assert attrition.sentences == [
        f"Of the pupils randomised, 133 ({percent(133, 554)}) were not analysed: {percent(90, 329)} in the Tutoring "
        f"arm and {percent(43, 225)} in the Usual teaching arm (the table)."
    ]
    counts = {"Tutoring": (329, 239, 15, 14), "Usual teaching": (225, 182, 11, 11), "Total": (554, 421, 26, 25)}
    for column, (pupils, pupils_kept, schools, schools_kept) in counts.items():
        assert attrition.tables["attrition"].column(column) == {
            "Pupils / Randomised": str(pupils),
            "Pupils / Analysed": str(pupils_kept),
            "Pupils / Number lost": str(pupils - pupils_kept),
            "Pupils / Percentage lost": percent(pupils - pupils_kept, pupils),
            "Schools / Randomised": str(schools),
            "Schools / Analysed": str(schools_kept),
            "Schools / Number lost": str(schools - schools_kept),
            "Schools / Percentage lost": percent(schools - schools_kept, schools),
        }


def share(values, value):
    return f"{(values == value).sum()}/{len(values)} (0)", percent((values == value).mean())


def mean(values):
    return f"{values.count()} ({values.isna().sum()})", f"{fixed(values.mean())} ({fixed(values.std())})"


def median(values):
    return "", f"{values.median():g} ({values.min():g}, {values.max():g})"


@pytest.mark.parametrize(("sample", "everyone"), [("randomised", PUPILS), ("analysed", ANALYSED)], ids=["all", "kept"])
def test_balance(sample, everyone):
    rows = shown("characteristics").tables[f"balance_{sample}"].rows
    for arm, pupils in by_arm(everyone).items():
        schools = pupils.drop_duplicates("school")
        expected = {
            "School level / Region / north": share(schools.region, "north"),
            "School level / Region / south": share(schools.region, "south"),
            "School level / Roll": mean(schools.roll),
            "School level / Roll / Median (min, max)": median(schools.roll),
            "Pupil level / FSM / Not eligible": share(pupils.fsm, 0),
            "Pupil level / FSM / Eligible": share(pupils.fsm, 1),
            "Pupil level / Pre-test": mean(pupils.pre),
            "Pupil level / Pre-test / Median (min, max)": median(pupils.pre),
        }
        for row, cells in expected.items():
            assert (rows[row][f"{arm} / n/N or n (missing)"], rows[row][f"{arm} / % or mean (SD)"]) == cells
    assert rows["Pupil level / Pre-test"]["Effect size (95% CI)"] == cell(getattr(R.imbalance, sample))


def test_imbalance_in_words():
    assert shown("characteristics").sentences[2:] == [
        f"As an effect size, the difference in the pre-test (the Tutoring arm minus the Usual teaching arm) was "
        f"{fixed(R.imbalance.randomised[0])} as randomised and {fixed(R.imbalance.analysed[0])} as analysed.",
        "The primary analysis adjusts for the pre-test.",
    ]
