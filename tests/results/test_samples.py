"""An estimate's stored sample and scale: that they are true, and that results without them gain the same."""

import json

import numpy as np
import pytest

import made_up
import trialbook

PUPILS = made_up.pupils(arms=("new", "other", "usual"), schools=36, size=15)
PUPILS["pre"] = PUPILS.pre.where(np.arange(len(PUPILS)) % 11 > 0)
PUPILS["fsm"] = PUPILS.fsm.where(np.arange(len(PUPILS)) % 13 > 0)
PUPILS["took"] = ((PUPILS.arm != "usual") & (np.arange(len(PUPILS)) % 4 > 0)).astype(float)
PUPILS.loc[(PUPILS.arm == "usual") | (np.arange(len(PUPILS)) % 17 == 0), "took"] = np.nan
KEYS = {
    "outcomes": {"post": {"baseline": "pre"}, "passed": {"type": "binary"}},
    "model": {"population": "id > 70010"},
    "analyses": {
        "together": {"arms": "together"},
        "high": {"where": "pre > 0"},
        "linear": {"estimator": "ols", "outcomes": ["passed"]},
    },
    "subgroups": {"fsm": "fsm"},
    "compliance": {"took": {"column": "took", "where": "id < 70500", "outcomes": ["post", "passed"]}},
    "missing": {"imputations": 2, "burn_in": 1, "impute": "covariates"},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return made_up.analysed(tmp_path_factory.mktemp("trial"), PUPILS, **KEYS)


def taken(sample):
    rows = PUPILS[PUPILS.arm.isin(sample.arms)].copy()
    for condition in sample.conditions:
        rows = rows.query(condition)
    if sample.level:
        rows = rows[rows[sample.level.variable] == float(sample.level.category)]
    if zero := sample.blank_is_zero:
        rows.loc[(rows.arm == zero.arm) & rows[zero.variable].isna(), zero.variable] = 0
    return rows.dropna(subset=[column for column in sample.required if column not in sample.imputed])


def test_the_definition_alone_gives_each_estimates_rows(results):
    assert {row.kind for row in results.estimates} >= {
        "main",
        "sensitivity",
        "subgroup",
        "interaction",
        "cace",
        "imputed",
    }
    for row in results.estimates:
        sizes = taken(row.sample).arm.value_counts()
        assert (row.n_arm, row.n_versus) == (sizes[row.arm], sizes[row.versus]), (row.kind, row.name)


def test_the_scale_is_that_of_the_coefficient(results):
    scales = {(row.kind, row.outcome): row.scale for row in results.estimates}
    assert scales["main", "post"] == scales["cace", "post"] == "difference"
    assert scales["main", "passed"] == "odds"
    assert scales["sensitivity", "passed"] == scales["cace", "passed"] == "risk"


def test_results_stored_without_them_gain_the_same(results):
    stored = json.loads(results.model_dump_json())
    for row in stored["estimates"]:
        if row["kind"] == "from_interaction":  # it has always been stored with them
            continue
        for key in ("scale", "sample", "moderator", "received", "per"):
            del row[key]
    # Then, nobody counted as missing where a condition was unknown.
    expected = tuple(row.changed(sample=row.sample.changed(undecided=())) for row in results.estimates)
    assert trialbook.Results.model_validate(stored).estimates == expected
