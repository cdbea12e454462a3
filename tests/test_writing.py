"""What an author adds to the notebook, or leaves out of it."""

import json

import numpy as np
import pandas as pd
import pytest
from lxml.html import fromstring
from nbformat.v4 import new_code_cell, new_output

import made_up
import trialbook
from render import specimen
from render.specimen import shown, text
from trialbook.api.frames import as_html
from trialbook.context import VARIABLE, RunContext
from trialbook.render.omissions import omissions
from trialbook.report.requested import identities, requested

KEYS = {
    "outcomes": {"post": {"baseline": "pre"}, "hours": {}},
    "model": {"estimator": "ols"},
    "analyses": {"bare": {"covariates": []}, "late": {"where": "pre > 0"}},
    "subgroups": {"fsm": "fsm"},
    "describe": {"dose": {"variables": "hours"}},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return made_up.analysed(tmp_path_factory.mktemp("writing"), **KEYS)


def cells_of(table):
    """By column."""
    rows = [[cell.text for cell in row.iter("td")] for row in fromstring(as_html(table)).find("tbody")]
    return [list(column) for column in zip(*rows, strict=True)]


def test_a_frame_is_whole_and_each_column_is_rounded_for_its_size():
    long = "a finding " * 20 + "end"
    frame = pd.DataFrame(
        {
            "year": [2023.0, np.nan],
            "mean": [101.23456, 9.87654],
            "p": [0.04321987, 1.234e-7],
            "own": [0.125, -0.5],
            "tiny": [0.00012345, 0.00054321],
            "words": [long, None],
        }
    )
    assert cells_of(frame) == [
        ["2023", "–"],
        ["101.23", "9.88"],
        ["0.043", "<0.001"],
        ["0.125", "−0.500"],
        ["0.00012", "0.00054"],
        [long, "–"],
    ]
    assert frame["mean"][0] == 101.23456
    assert np.shape(cells_of(pd.DataFrame(np.ones((300, 30))))) == (30, 300)
    assert cells_of(pd.Series([1 / 3], name="share")) == [["0.33"]]
    with pd.option_context("display.precision", 4):
        assert cells_of(pd.DataFrame({"a": [1 / 3]})) == [["0.3333"]]


def test_a_frame_too_large_to_be_a_table_is_shortened_with_a_warning():
    html = as_html(pd.DataFrame({"a": range(5000)}))
    assert html.count("<tr") < 20
    assert (
        "Cell 1 shows a DataFrame that pandas has shortened"
        in omissions(specimen.notebook(shown("text/html", html)))[0]
    )


def showing(*sections):
    rows = [row for section in sections for block in section._blocks for row in getattr(block, "source", ())]
    output = new_output("display_data", {"text/html": ""}, metadata={"trialbook_rows": identities(rows)})
    return new_code_cell("report.part()", outputs=[output])


def test_a_result_that_is_neither_shown_nor_quoted_is_warned_of(results):
    report, front = trialbook.Report(results), specimen.front(requested=requested(results))
    some = showing(report.summary(), report.additional("bare"))
    warnings = omissions(specimen.notebook(front, some, text("It was {{ main.hours.effect }}.")))
    assert [(warning.split()[4], warning.split()[-1]) for warning in warnings] == [
        ("analyses.late,", "report.additional()."),
        ("subgroups.fsm,", "report.subgroups()."),
        ("describe.dose,", "report.describe()."),
    ]
    parts = report.primary(), report.secondary(), report.additional(), report.subgroups(), report.describe()
    assert omissions(specimen.notebook(front, showing(*parts))) == []


def test_a_second_report_cannot_replace_the_results(results, tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, RunContext("trial.yml", folder=str(tmp_path)).encode())
    trialbook.Report(results)
    trialbook.Report(results.changed(estimates=results.estimates[:1]))
    assert len(json.loads((tmp_path / "results.json").read_bytes())["estimates"]) == len(results.estimates)
    assert omissions(specimen.notebook(specimen.front(), specimen.front())) == []
    assert (
        "Cell 2 makes a second Report" in omissions(specimen.notebook(specimen.front(), specimen.front(values={})))[0]
    )

    params = results.provenance.params | {"disclosure": {}}
    with pytest.raises(trialbook.InputError, match="A second Report has other results"):
        trialbook.Report(
            results.changed(provenance=results.provenance.changed(params=params), disclosure={"threshold": 10})
        )


@pytest.mark.parametrize(
    "overrides", ["model.covariates=[fsm]", ["model.covariates=[fsm]"], {"model.covariates": ["fsm"]}]
)
def test_overrides_are_taken_however_papermill_gives_them(tmp_path, overrides):
    assert "fsm" in trialbook.load(made_up.write(tmp_path), overrides).table()
