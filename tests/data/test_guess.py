"""A guess is right or absent: names, labels and structure must agree, and weak evidence only lists candidates."""

import numpy as np
import pytest

from data.loading import SHARED, needs_shared
from trialbook.data.column import Column, categories
from trialbook.data.guess import guess
from trialbook.data.preview import preview

_ = None
ROWS = np.arange(240)
SCHOOL = ROWS // 20
BY_SCHOOL, BY_DISTRICT, BY_PUPIL = SCHOOL % 2, SCHOOL // 6, ROWS % 2
EARLY, LATE = np.random.default_rng(0).integers(10, 60, (2, 240))


def column(cells, title=None, labels=None):
    if isinstance(cells[0], str):
        return Column(categories(np.arange(len(cells)), list(map(str, cells))), title=title)
    return Column(np.asarray(cells, dtype=float), title=title, labels=labels or {})


def guessed(**columns):
    return guess({name: cells if isinstance(cells, Column) else column(cells) for name, cells in columns.items()})


@pytest.mark.parametrize(
    ("columns", "arm"),
    [
        ({"district": BY_DISTRICT, "kq": BY_SCHOOL}, "kq"),
        ({"district": BY_DISTRICT}, _),
        ({"zb": BY_DISTRICT, "kq": BY_SCHOOL}, _),
        ({"zb": BY_DISTRICT, "kq": BY_PUPIL}, _),
        ({"zb": BY_DISTRICT, "kq": column(BY_SCHOOL, "Assigned to the programme")}, "kq"),
        ({"zb": BY_DISTRICT, "kq": column(BY_PUPIL, labels={"0": "Control", "1": "Tutoring"})}, "kq"),
        ({"treatment_received": BY_SCHOOL * BY_PUPIL, "allocation": BY_SCHOOL}, "allocation"),
        ({"treat1": SCHOOL % 3 == 1, "treat2": SCHOOL % 3 == 2}, _),
        ({"age_group": BY_PUPIL, "year_group": BY_DISTRICT}, _),
    ],
)
def test_the_arm(columns, arm):
    assert guessed(school=SCHOOL, **columns, post=LATE).arm.value == arm


@pytest.mark.parametrize(
    ("values", "control"),
    [
        ([0, 1], "0"),
        ([1, 2], _),
        (["A", "B"], _),
        (["Treatment", "Delayed"], "Delayed"),
        (["Waiting list", "Coached"], "Waiting list"),
        (["Active control", "Passive control", "New"], _),
    ],
)
def test_the_control_is_not_guessed_from_its_order(values, control):
    assert guessed(arm=[values[i % len(values)] for i in ROWS]).control.value == control


def test_a_label_says_which_code_is_the_control():
    assert guessed(treat=column(BY_PUPIL, labels={"0": "Yes", "1": "No"})).control.value == "1"


@pytest.mark.parametrize(
    ("columns", "outcome", "baseline"),
    [
        ({"pre": EARLY}, _, _),
        ({"pair": ROWS // 2, "couple": ROWS // 2, "kq": BY_SCHOOL, "pre": EARLY}, _, _),
        ({"ppvt": EARLY, "wj": LATE}, _, _),
        ({"ppvt": EARLY, "passed": LATE > 30}, _, _),
        ({"v1": column(LATE, "Reading at follow-up"), "v2": column(EARLY, "Reading at baseline")}, "v1", "v2"),
        ({"maths_t0": EARLY, "maths_t1": LATE}, "maths_t1", "maths_t0"),
        ({"read_pre": LATE, "pre_maths": EARLY, "maths": LATE}, "maths", "pre_maths"),
        ({"post_tested": LATE > 12, "postcode": EARLY, "posttest": LATE}, "posttest", _),
    ],
)
def test_the_outcome_and_its_baseline(columns, outcome, baseline):
    found = guessed(school=SCHOOL, arm=BY_SCHOOL, **columns)
    assert (found.outcome.value, found.baseline.value) == (outcome, baseline)
    assert not {"pre", "pair", "couple", "kq", "arm", "school"} & set(found.outcome.others)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"school": SCHOOL, "class": ROWS // 10, "arm": BY_SCHOOL}, ("cluster", "school", _, _)),
        ({"ecole": SCHOOL, "arm": BY_SCHOOL}, ("cluster", "ecole", _, _)),
        ({"school": SCHOOL, "pair_id": SCHOOL // 2, "arm": BY_SCHOOL}, ("cluster", "school", _, _)),
        ({"school": SCHOOL, "arm": BY_PUPIL}, ("multisite", "school", _, _)),
        ({"school": SCHOOL, "form": BY_PUPIL, "arm": (ROWS + SCHOOL) % 2}, ("multisite", "school", "form", _)),
        ({"school": SCHOOL, "arm": BY_SCHOOL * BY_PUPIL}, (_, "school", _, _)),
        ({"tutor": BY_PUPIL * (1 + SCHOOL), "arm": BY_PUPIL}, ("individual", _, _, "tutor")),
    ],
)
def test_what_was_randomised(columns, expected):
    unit = guessed(**columns).unit
    assert (unit.type.value, unit.cluster.value, unit.within, unit.delivery) == expected


@needs_shared
@pytest.mark.parametrize(
    ("file", "kind", "cluster", "arm", "control", "outcome", "left_open"),
    [
        ("balsakhi.csv", "cluster", "divid", "bal", "0", "post_totnorm", 0),
        ("balsakhi.dta", "cluster", "divid", "bal", "0", "post_tot", 4),
        ("eefanalytics_crt.csv", "cluster", "School", "Intervention", "0", "Posttest", 0),
        ("eefanalytics_mst.csv", "multisite", "School", "Intervention", "0", "Posttest", 0),
        ("mindspark.csv", "individual", _, "treat", "0", "math_post", 0),
        ("star.csv", "multisite", "school", "arm", "reg", "total_k", 1),
        ("success_for_all.csv", "cluster", "schid", "sfa", "0", "wattack", 0),
        ("tvsfp.csv", "cluster", "school", "arm", "control", "post", 0),
        ("tvsfp.sas7bdat", "cluster", "SID", "CURRICULUM", "0", "POSTSCORE", 2),
        ("worms.csv", "cluster", "school", "assigned", "0", "infected_99", 1),
    ],
)
def test_real_trials(file, kind, cluster, arm, control, outcome, left_open):
    found = guess(preview(SHARED / "data" / file).columns)
    choices = (found.unit.type, found.unit.cluster, found.arm, found.control, found.outcome)
    differing = [
        c for c, right in zip(choices, (kind, cluster, arm, control, outcome), strict=True) if c.value != right
    ]
    assert [choice.value for choice in differing] == [None] * left_open
    assert arm in (found.arm.value, *found.arm.others[:8]) and outcome in (
        found.outcome.value,
        *found.outcome.others[:8],
    )
