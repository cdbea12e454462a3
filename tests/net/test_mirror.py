"""Exchanging the arms mirrors every sentence and table, in random trials of each design.

There are two ways to exchange them. Reversing the comparison must turn each claim over, by the rules in mirror.py.
Exchanging the labels in the data must give that same report, with each arm called by the other's name.
"""

import json
import re
from functools import cache

import numpy as np
import pandas as pd
import pytest

import trialbook
from net.mirror import mirrored_cell, mirrored_sentences, renamed
from net.printing import Nearly
from net.reading import parts, read

SEEDS = {"cluster": 1, "multisite": 2, "individual": 3}
# Imputation draws afresh when the arms change, and these sentences report nothing but the draws' noise.
NOISE = re.compile(r"(?<=Monte Carlo error of the effect size was )\S+\d|(?<=the imputed mean ranges from ).*\d")
# A tipping point shifts the first arm alone, so reversing the comparison asks a different question.
TIPPING = re.compile(
    r"The conclusion drawn from the interval would change if|The estimate would be zero if|No shift of up to"
    r"|The effect size runs from|(A limit of the interval|The estimate) is zero at a shift of"
)


def random_pupils(design, seed):
    """Synthetic data in which the arms differ in size, spread and attrition, and each effect has a random size."""
    rng = np.random.default_rng(seed)
    school = np.repeat(np.arange(20), rng.integers(8, 25, 20))
    n = len(school)
    tutored = school % 5 < 3 if design == "cluster" else rng.random(n) < 0.6
    fsm = rng.random(n) < 0.4
    pre = rng.normal(50, 9, n) + rng.normal(0, 3, 20)[school]

    def score(effect):
        return 0.6 * pre + effect * tutored + rng.normal(0, 2, 20)[school] + rng.normal(0, 6 + tutored, n)

    def with_gaps(values):
        return np.where(rng.random(n) < rng.uniform(0.03, 0.25, 2)[tutored.astype(int)], np.nan, values)

    def clear():
        return rng.choice([-1, 1]) * rng.uniform(4, 7)

    post = score(clear() + clear() * fsm / 2)
    return pd.DataFrame(
        {
            "school": school,
            "arm": np.where(tutored, "tutor", "usual"),
            "region": np.where(school % 2, "north", "south"),
            "fsm": fsm.astype(int),
            "took": np.where(tutored, rng.random(n) < 0.8, rng.random(n) < 0.1).astype(int),
            "pre": pre,
            "post": with_gaps(post),
            "post_copy": post + rng.normal(0, 0.002, n),  # all but determines the imputed values
            "writing": with_gaps(score(clear())),
            "anxiety": with_gaps(score(clear())),
            "spelling": with_gaps(score(0)),
            "passed": with_gaps(score(clear()) > 30),
        }
    )


def params(design, control):
    both = ["post", "passed"]
    outcomes = {
        "post": {"label": "Reading"},
        "anxiety": {"label": "Anxiety", "higher_is_better": False},
        "passed": {"label": "Passed", "type": "binary"},
    }
    # Two, three and four secondary outcomes are each told in their own way.
    if design != "cluster":
        outcomes["writing"] = {"label": "Writing"}
    if design == "individual":
        outcomes["spelling"] = {"label": "Spelling"}
    clustering = {} if design == "individual" else {"cluster": "school"}
    return {
        "title": "A random synthetic trial",
        "synthetic": True,
        "data": {"pupils": "pupils.csv"},
        "variables": {"arm": {"labels": {"tutor": "Tutoring", "usual": "Usual teaching"}}, "pre": "Pre-test"},
        "design": {"type": design, "arm": "arm", "control": control, "strata": ["region"]} | clustering,
        "model": {"baseline": "pre"},
        "outcomes": outcomes,
        "analyses": {"unadjusted": {"baseline": [], "outcomes": both}, "simple": {"covariates": []}},
        "subgroups": {"fsm": {"column": "fsm", "outcomes": both}},
        "compliance": {"took": "took"},
        "balance": {"pupils": ["fsm"]},
        "describe": {"meals": {"variables": ["fsm", "pre"], "by": "region"}},
        "missing": {
            "threshold": "always",
            "predictors": ["fsm"],
            "auxiliary": ["post_copy"],
            "imputations": 2,
            "stress": ["tipping_point", "lee_bounds"],
        },
        "cost": {"pupils_per_year": 10, "ingredients": [{"label": "Books", "type": "recurring", "amount": 500}]},
    }


@pytest.fixture(scope="module", params=SEEDS)
def shown(request, tmp_path_factory):
    """Every part of one trial's report: "as it is", "reversed" or "relabelled"."""
    design = request.param

    @cache
    def whole_report(version):
        pupils = random_pupils(design, SEEDS[design])
        if version != "as it is":  # to comply is now to do what the other arm was allocated
            pupils["took"] = 1 - pupils["took"]
        if version == "relabelled":
            pupils["arm"] = pupils["arm"].map(renamed)
        folder = tmp_path_factory.mktemp(design)
        pupils.to_csv(folder / "pupils.csv", index=False)
        control = "tutor" if version == "reversed" else "usual"
        (folder / "trial.yml").write_text(json.dumps(params(design, control)), encoding="utf-8")
        report = trialbook.Report(trialbook.analyse(trialbook.load(folder / "trial.yml")))
        return {part: read(getattr(report, part)()) for part in parts()}

    return whole_report


def sentences(section):
    return [NOISE.sub("…", sentence) for sentence in section.sentences]


def cells(section):
    return {
        (name, row, column): text
        for name, table in section.tables.items()
        for row, texts in table.rows.items()
        for column, text in texts.items()
        if not row.endswith("Intercept")  # it is the mean of whichever arm is the reference
    }


def trimmings(section):
    return {name: [table.caption, table.stub, *table.notes] for name, table in section.tables.items()}


def differences(expected, actual):
    """Cells that are not as expected. One that is in only one of the two reports is an error too."""
    assert expected.keys() == actual.keys()
    return {place: (text, actual[place]) for place, text in expected.items() if Nearly(text) != actual[place]}


def test_reversing_the_comparison_mirrors_every_sentence(shown):
    for part in parts():
        first, second = (
            [sentence for sentence in sentences(shown(version)[part]) if not TIPPING.match(sentence)]
            for version in ("as it is", "reversed")
        )
        expected = mirrored_sentences(first)
        if part == "flow":  # the diagram's alt text has a sentence for each arm, with control last
            expected[-3], expected[-2] = expected[-2], expected[-3]
        assert second == [Nearly(sentence) for sentence in expected]


def test_reversing_the_comparison_mirrors_every_table(shown):
    for part in parts():
        first, second = shown("as it is")[part], shown("reversed")[part]
        expected = {}
        for (name, row, column), text in cells(first).items():
            new_row, new_column, new_text = mirrored_cell(name, row, column, text)
            expected[name, new_row, new_column] = new_text
        assert not differences(expected, cells(second))
        assert trimmings(second) == trimmings(first)


def test_exchanging_the_labels_in_the_data_gives_the_reversed_report_under_the_other_names(shown):
    for part in parts():
        first, second = shown("reversed")[part], shown("relabelled")[part]
        assert sentences(second) == [Nearly(renamed(sentence)) for sentence in sentences(first)]
        expected = {tuple(map(renamed, place)): renamed(text) for place, text in cells(first).items()}
        assert not differences(expected, cells(second))
        assert trimmings(second) == {name: list(map(renamed, texts)) for name, texts in trimmings(first).items()}
