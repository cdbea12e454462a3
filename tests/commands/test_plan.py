"""`trialbook plan`, and the outline of results that it and `check` are made from."""

import re
from pathlib import Path

import nbformat
import pytest
from lxml.html import fromstring
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

import made_up
import trialbook
from trialbook import cli
from trialbook.analysis.model import fit
from trialbook.analysis.outline import outline_before_data, outline_with_data
from trialbook.plan.load import load_params
from trialbook.report.blocks import Plot, Table
from trialbook.report.sections.contents import section_names
from trialbook.report.sections.exhibits import EXHIBITS, could_be, exhibit_names
from trialbook.report.sections.shells import shells
from trialbook.report.values import values
from trialbook.report.words import Words

KEYS = {
    "variables": {"arm": {"labels": {"new": "Reading Together", "usual": "Usual teaching"}}, "fsm": {"type": "binary"}},
    "outcomes": {
        "post": {"label": "Reading", "baseline": "pre"},
        "passed": {"type": "binary", "estimator": "logistic"},
    },
    "analyses": {"bare": {"label": "No covariates", "covariates": []}},
    "subgroups": {"fsm": "fsm", "pre": "pre"},
    "compliance": {"took": "took"},
    "associations": {"hours": {"column": "hours"}},
    "describe": {"dose": {"variables": ["hours", "fsm"], "histograms": True}},
    "missing": {"imputations": 2, "burn_in": 2},
    "power": {"clusters": [20, 20], "pupils": [400, 400], "icc": 0.15, "r": 0.6},
}
BIB = "@book{lee2031, author = {Lee, A.}, title = {A made-up book}, year = {2031}, publisher = {Nobody}}"


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    return trialbook.load(made_up.write(tmp_path_factory.mktemp("plan"), **KEYS))


@pytest.fixture(scope="module")
def report(trial):
    return trialbook.Report(trialbook.analyse(trial))


@pytest.fixture(scope="module")
def exhibits(report):
    blocks = (block for name in section_names() for block in getattr(report, name)()._blocks)
    return [block for block in blocks if isinstance(block, Table | Plot)]


def with_narrative(folder, *texts, **keys):
    code = new_code_cell('params = "trial.yml"', metadata={"tags": ["parameters"]})
    own = new_code_cell(
        "report.primary()\nreport.attrition()\nmine", metadata={"trialbook": {"name": "mine", "caption": "Mine"}}
    )
    nbformat.write(new_notebook(cells=[code, own, *map(new_markdown_cell, texts)]), folder / "report.ipynb")
    (folder / "sources.bib").write_text(BIB, encoding="utf-8")
    return made_up.write(folder, **KEYS | keys, notebook="report.ipynb", report={"bibliography": "sources.bib"})


def test_each_shell_is_the_reports_table_with_nothing_in_it(trial, exhibits):
    empty = {table.name: table for table in shells(Words(outline_before_data(trial._params), True))[1:]}
    full = {table.name: table for table in exhibits if isinstance(table, Table)}
    assert {"summary", "attrition", "balance_randomised", "primary", "secondary", "compliance"} <= empty.keys()
    for name, shell in empty.items():
        assert (shell.caption, shell.headings) == (full[name].caption, full[name].headings), name
        assert not "".join(cell for line in shell.lines for cell in line.cells).strip()
    for name in ("summary", "primary", "subgroups", "interactions", "additional"):
        labels = [[line.label.partition(" [")[0] for line in tables[name].lines] for tables in (empty, full)]
        assert labels[0] == labels[1]


def test_the_plan_needs_no_data_and_takes_the_notebooks_narrative(tmp_path, capsys):
    path = with_narrative(
        tmp_path,
        "# Introduction\n## Background\nAs others found [@lee2031].\n## Project team\nNot for the plan.",
        "## Sample size\nWe aim for {{ mdes.protocol }}, and got {{ randomised.pupils }} ({{ table.mdes }}).",
    )
    path.with_suffix(".csv").unlink()
    assert cli.main(["plan", str(path), "--out", str(tmp_path / "out"), "--to", "html"]) == 0
    assert capsys.readouterr().err == ""
    page = fromstring((tmp_path / "out" / "plan.html").read_bytes())
    text = " ".join(page.find(".//main").text_content().split())
    mdes = outline_before_data(load_params(path)).mdes[0].mdes
    for said in (
        "As others found (Lee 2031).",
        "A Made-up Book",
        f"We aim for {mdes:.2f}, and got [not yet known] (Table 2).",
        "This is a two-arm cluster-randomised",
        "Reading Together and Usual teaching",
        "The analysis uses a linear mixed model",
    ):
        assert said.casefold() in text.casefold()
    assert not re.search(r"Not for the plan|\b(was|were) (run|a two)|did not call|Not estimated|Withheld", text)


def test_a_correction_for_arms_that_are_not_named_is_refused(tmp_path, capsys):
    assert cli.main(["plan", str(made_up.write(tmp_path)), "--set=design.multiplicity=holm"]) == 2
    assert "number of comparisons" in capsys.readouterr().err


def test_the_outline_has_every_name_that_a_run_gives(trial, report, exhibits):
    known = values(Words(outline_with_data(trial._params, trial._source)))
    assert [name for name in report.values() if name not in known and not name.startswith("missing.")] == []
    possible = set(exhibit_names(trial._params.plan, set(section_names())))
    names = [f"{'table' if isinstance(item, Table) else 'figure'}.{item.name}" for item in exhibits]
    assert [name for name in names if not could_be(name, possible)] == [], "add it to EXHIBITS"


def test_the_manual_lists_the_same_tables_and_figures():
    page = (Path(__file__).parents[2] / "docs" / "notebook.md").read_text(encoding="utf-8")
    rows = [line.split("|") for line in page.partition("## The report's parts")[2].splitlines() if line.count("|") == 5]
    for column, kind in ((3, 0), (4, 1)):
        listed = {name for row in rows for name in re.findall(r"`(\w+)`", row[column])}
        assert listed == {name for names in EXHIBITS.values() for name in names[kind].split()}


def test_check_finds_every_unknown_name_and_citation_and_fits_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(fit, "_numerics", None)
    sound = "{{ primary.effect }} {{ subgroup.fsm.1.p }} {{ table.primary }} {{ table.mine }} [@lee2031] `{{ code }}`"
    assert cli.main(["check", str(with_narrative(tmp_path, sound))]) == 0
    capsys.readouterr()
    unsound = [
        "{{ primary.efect }}",
        "{{ subgroup.fsm.2.p }}",
        "{{ table.primry }}",
        "{{ table.subgroups }}",
        "@lee2013",
    ]
    assert cli.main(["check", str(with_narrative(tmp_path, sound, " ".join(unsound[:-1]), "[@lee2013]"))]) == 2
    said = capsys.readouterr().out
    assert all(name in said for name in unsound) and "5 errors" in said
    assert "report.ipynb: Cell 4" in said and "The closest name is {{ primary.effect }}" in said


def test_check_knows_the_names_of_a_further_primary_outcome(tmp_path):
    outcomes = {"post": {}, "passed": {"type": "binary", "primary": True}}
    text = "{{ passed.attrition.percent }} {{ passed.padlocks }} {{ table.attrition_passed }}"
    assert cli.main(["check", str(with_narrative(tmp_path, text, outcomes=outcomes))]) == 0


@pytest.mark.parametrize(
    ("about", "warned"), [({}, True), ({"type": "continuous"}, False), ({"type": "binary"}, False)]
)
def test_a_subgroup_of_unknown_kind_is_warned_of(about, warned, tmp_path, capsys):
    keys = KEYS | {"variables": KEYS["variables"] | {"age": about}, "subgroups": {"age": "age", "pre": "pre"}}
    assert cli.main(["plan", str(made_up.write(tmp_path, **keys)), "--to", "html", "--out", str(tmp_path / "out")]) == 0
    said = capsys.readouterr().err
    assert ("do not say what 'age' holds" in said) == warned and "'pre'" not in said
