"""The lopsided trial's power, padlocks and cost."""

import pytest

import trialbook
from net.lopsided import R, analysed_plainly, shown
from net.printing import fixed, percent
from net.reading import read


def test_the_minimum_detectable_effect_size():
    assert shown("sample_size").sentences[1:3] == [
        f"The protocol’s assumptions give an MDES of {fixed(R.mdes.protocol)}.",
        f"The MDES was {fixed(R.mdes.randomisation)} at randomisation and {fixed(R.mdes.analysis)} at analysis.",
    ]
    table = shown("mdes").tables["mdes"]
    assert table.rows["Minimum detectable effect size / MDES"] == {
        "Protocol / Overall": fixed(R.mdes.protocol),
        "Randomisation / Overall": fixed(R.mdes.randomisation),
        "Randomisation / FSM": fixed(R.mdes.randomisation_fsm),
        "Analysis / Overall": fixed(R.mdes.analysis),
        "Analysis / FSM": fixed(R.mdes.analysis_fsm),
    }
    rows = ("Schools / Tutoring", "Schools / Usual teaching", "Pupils / Tutoring", "Pupils / Usual teaching")
    for column, counts in {
        "Protocol / Overall": ["16", "12", "400", "240"],
        "Randomisation / Overall": ["15", "11", "329", "225"],
        "Analysis / Overall": ["14", "11", "239", "182"],
    }.items():
        assert [table.rows[row][column] for row in rows] == counts


def test_padlocks():
    """An MDES of 0.30 to 0.39 allows three, and so does attrition of 21% to 30%. One high threat costs one."""
    assert shown("security").sentences == [
        "The primary finding has a provisional security rating of two padlocks out of five.",
        f"At randomisation, the minimum detectable effect size was {fixed(R.mdes.randomisation)}.",
        f"Of the pupils randomised, {percent(133, 554)} were not included in the analysis.",
        "Of the seven threats to validity, two have been judged.",
        "One threat is high.",
        "This lowers the rating by one padlock.",
        "Peer reviewers decide the final rating.",
    ]
    table = shown("security_rating").tables["security"]
    assert table.column("Padlocks") == {
        "Design": "5 of 5 padlocks",
        "MDES at randomisation": "3 of 5 padlocks",
        "Pupil attrition": "3 of 5 padlocks",
        "Threats to validity": "−1",
        "Provisional rating": "2 of 5 padlocks",
    }
    assert table.rows["MDES at randomisation"]["This trial"] == fixed(R.mdes.randomisation)
    assert table.rows["Pupil attrition"]["This trial"] == percent(133, 554)


def test_cost():
    """£900 once and £1,250 a year come to £4,650 in three years, which is shared among 3 × 8 pupils."""
    cost = shown("cost")
    assert (
        cost.sentences
        == shown("cost_summary").sentences
        == [
            "The programme costs £4,650 per school over three years.",
            "With 8 pupils taking part each year, this is £193.75 per pupil per year.",
        ]
    )
    years = ("Year 1", "Year 2", "Year 3", "All years")
    assert {row: [cells[year] for year in years] for row, cells in cost.tables["cost"].rows.items()} == {
        "Start-up / Training": ["£900", "£0", "£0", "£900"],
        "Recurring / Tutors": ["£1,250", "£1,250", "£1,250", "£3,750"],
        "Total / Per school": ["£2,150", "£1,250", "£1,250", "£4,650"],
        "Total / Per pupil per year": ["£268.75", "£156.25", "£156.25", "£193.75"],
        "Total / Cumulative, per school": ["£2,150", "£3,400", "£4,650", ""],
    }
    bands = shown("cost_rating").tables["cost_rating"].column("This programme")
    assert bands == {"Very low": "", "Low": "£193.75", "Moderate": "", "High": "", "Very high": ""}


def test_staff_time_is_given_by_role_and_adds_nothing_to_the_cost(tmp_path):
    time = [
        {"role": "Teacher", "label": "Training", "type": "start_up", "hours": 7.5},
        {"role": "Assistant", "label": "Sessions", "type": "recurring", "hours": [30, 20, 20]},
        {"role": "Teacher", "label": "Planning", "type": "recurring", "hours": 4},
    ]
    books = {"label": "Books", "type": "recurring", "amount": 100}
    results = analysed_plainly(tmp_path, cost={"ingredients": [books], "pupils_per_year": 10, "staff_time": time})
    table = read(trialbook.Report(results).cost()).tables["staff_time"]
    assert {row: list(cells.values()) for row, cells in table.rows.items()} == {
        "Teacher / Training": ["7.5", "0", "0", "7.5"],
        "Teacher / Planning": ["4", "4", "4", "12"],
        "Assistant / Sessions": ["30", "20", "20", "70"],
        "Total / All staff": ["41.5", "24", "24", "89.5"],
    }
    assert results.cost[0].per_pupil_per_year == 10


@pytest.mark.parametrize(
    ("bands", "for_mdes", "for_attrition"),
    [({"mdes": [0.5, 0.6, 0.7, 0.8, 0.9]}, 5, 3), ({"mdes": [0.1, 0.2, 0.25, 0.3, 0.9]}, 1, 3)],
    ids=["attrition", "mdes"],
)
def test_the_weaker_criterion_sets_the_padlocks(tmp_path, bands, for_mdes, for_attrition):
    results = analysed_plainly(tmp_path, bands=bands, power={"icc": 0.12, "r": 0.6})
    padlocks = read(trialbook.Report(results).security_rating()).tables["security"].column("Padlocks")
    assert padlocks["MDES at randomisation"] == f"{for_mdes} of 5 padlocks"
    assert padlocks["Pupil attrition"] == f"{for_attrition} of 5 padlocks"
    assert padlocks["Provisional rating"] == f"{min(for_mdes, for_attrition)} of 5 padlocks"
