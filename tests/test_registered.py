"""Departures from a registered plan."""

import pytest
from lxml.html import fromstring

import made_up
import trialbook
from trialbook.commands import upgrade
from trialbook.plan.departures import Registration
from trialbook.plan.load import load_params
from trialbook.render import reviewing
from trialbook.report import concerns, review
from trialbook.report.registered import standing
from trialbook.report.review import details
from trialbook.report.words import Words
from trialbook.results.compare import compare
from trialbook.results.reuse import reused

PLANNED = {
    "derive": {"double": "2 * hours", "dose": "double / 2"},
    "outcomes": {"post": {"label": "Reading", "baseline": "pre"}, "passed": {"type": "binary", "covariates": []}},
    "model": {"estimator": "ols"},
    "analyses": {"bare": {"covariates": []}, "late": {"where": "pre > 0"}},
    "subgroups": {"fsm": "fsm"},
    "compliance": {"dose": "dose"},
}


def departures(folder, *overrides):
    path = made_up.write(folder, made_up.pupils(schools=2), **PLANNED)
    found = Registration(load_params(path).plan, load_params(path, overrides).plan).departures
    return {one.dotted: (one.planned, one.done) for one in found}


@pytest.mark.parametrize(
    "override",
    [
        "title=Another",
        "outcomes.post.label=Maths",
        "variables.pre=Pre-test",
        "data.pupils.path=later.csv",
        "data=null",
        "security.awarded=3",
        "model.fit=reml",
        "model.covariates=[region]",
        "outcomes.post.estimator=ols",
    ],
)
def test_wording_files_and_a_default_spelt_out_are_no_departure(tmp_path, override):
    assert departures(tmp_path, override) == {}


@pytest.mark.parametrize(
    ("override", "values"),
    [
        ("model.add_covariates=fsm", (("region",), ("region", "fsm"))),
        ("model.estimator=mixed", ("ols", "mixed")),
        ("analyses.late.where=pre > 1", ("pre > 0", "pre > 1")),
        ("design.multiplicity=holm", (None, "holm")),
        ("variables.post.missing=0", ((), ("0",))),
        ("data.pupils.missing=0", (None, {"0"})),
        ("seed=2", (1, 2)),
    ],
)
def test_each_change_is_one_departure(tmp_path, override, values):
    assert departures(tmp_path, override) == {override.partition("=")[0]: values}


def test_an_upgrade_is_no_departure_but_a_new_default_is(tmp_path):
    assert departures(tmp_path, "format=2")["outcomes.post.inference"] == ("cr1", "cr2")
    path = tmp_path / "trial.yml"
    registered = load_params(path).plan
    upgrade.main(path)
    assert Registration(registered, load_params(path).plan).departures == ()


def test_another_primary_outcome_is_a_departure(tmp_path):
    swapped = "outcomes={passed: {type: binary, covariates: []}, post: {baseline: pre}}"
    assert departures(tmp_path, swapped) == {"outcomes": ("post", "passed")}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    folder = tmp_path_factory.mktemp("registered")
    made_up.write(folder, name="plan", **PLANNED)
    done = {
        "registered": "plan.yml",
        "derive": {"double": "3 * hours", "dose": "double / 2"},
        "analyses": {"bare": {"covariates": [], "outcomes": ["post", "passed"]}, "extra": {"where": "pre < 0"}},
        "subgroups": {"fsm": {"column": "fsm", "covariates": []}},
        "changes": [
            {"key": "analyses.late", "why": "Too few took the late test."},
            {"key": "model.fit", "why": "A slip."},
            "The post-test was a week late.",
        ],
    }
    return made_up.write(folder, **PLANNED | done)


@pytest.fixture(scope="module")
def results(path):
    return trialbook.analyse(trialbook.load(path))


def test_the_report_lists_every_departure_with_its_reason(results):
    found, others = (block for block in trialbook.Report(results).changes()._blocks if hasattr(block, "lines"))
    none = "No reason is given."
    assert {line.label: line.cells for line in found.lines} == {
        "Derived variable ‘double’: definition": ["2 * hours", "3 * hours", none],
        "Additional analysis ‘Bare’: outcomes": ["Reading", "Reading and passed", none],
        "Additional analysis ‘Late’": ["In the plan", "Left out", "Too few took the late test."],
        "Additional analysis ‘Extra’": ["Not in the plan", "Added", none],
        "Subgroup analysis ‘Free school meals’: covariates": ["region", "None", none],
    }
    assert "The post-test was a week late." in others.lines[-1].cells
    unexplained, stray = results.registration.warnings
    assert "derive.double.value" in unexplained and "analyses.late" not in unexplained
    assert "model.fit" in stray


def test_the_review_opens_with_those_that_have_no_reason_and_marks_each_analysis(results):
    words = Words(results)
    opening = fromstring(str(concerns.opening(words)))
    assert opening.find("h2").text == "Departures from the registered plan with no reason"
    assert len(opening.find("ul")) == 4
    assert {(row.name or row.kind, row.outcome, standing(words, row)[0]) for row in results.estimates} == {
        ("main", "post", "planned"),
        ("main", "passed", "planned"),
        ("bare", "post", "planned"),
        ("bare", "passed", "added"),
        ("extra", "post", "added"),
        ("fsm", "post", "changed"),
        ("dose", "post", "changed"),  # through the column that its own is derived from
    }
    assert "· Planned" in details(words, results.estimates[0]).html
    _heading, _text, index = (entry.block for entry in reviewing.index(review.index(words), []))
    assert index.head[0].cells[1].content == ("Against the plan",)
    marks = [row.cells[1].content[0].lower() for row in index.body if not row.group]
    assert sorted(marks) == sorted(standing(words, row)[0] for row in results.estimates)


def test_a_rebuild_takes_new_reasons_and_needs_no_registered_file(results, path, tmp_path):
    (tmp_path / path.name).write_bytes(path.read_bytes())
    rebuilt = reused(
        results, load_params(tmp_path / path.name, ["changes=[{key: [derive, analyses, subgroups], why: So.}]"])
    )
    assert list(rebuilt.registration.warnings) == []
    edited = results.provenance.changed(registered=results.provenance.registered | {"seed": 5})
    assert [change.name for change in compare(results, results.changed(provenance=edited)).params] == [
        "the registered plan.seed"
    ]


@pytest.mark.parametrize(("name", "said"), [("trial.yml", "itself"), ("absent.yml", "there is no 'absent.yml'")])
def test_a_plan_that_cannot_be_compared_is_refused(path, name, said):
    with pytest.raises(trialbook.InputError, match=said):
        trialbook.analyse(trialbook.load(path, [f"registered={name}"]))
