"""Each kind of effect through every analysis, disclosure control, the prose, `diff`, and the R and Stata code."""

import json
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import trialbook
from analysis.trials import CLUSTER, main, named, one
from commands.r_check import compared
from effects.plans import ABSENCES, HOURS, WEIGHTED, pupils
from net.reading import read
from trialbook.commands import export
from trialbook.report.differences import summary
from trialbook.report.equivalents import stata_command
from trialbook.report.words import Words
from trialbook.results.compare import compare

EVERY_ANALYSIS = {
    "analyses": {"with_fsm": {"add_covariates": "fsm"}},
    "subgroups": {"band": "band"},
    "associations": {"dose": "sessions"},
    "compliance": {"took": "took"},
    "missing": {"imputations": 2, "burn_in": 2, "threshold": "always", "stress": "inverse_probability"},
}
OF_THE_ARM = {"main", "sensitivity", "subgroup", "from_interaction", "imputed", "missing"}
PARTS = ("methods", "primary", "compliance", "subgroups", "additional", "associations", "effect_sizes")


@dataclass
class Feature:
    keys: dict
    holds: object  # of each estimate of these kinds
    kinds: set
    words: str
    stata: str
    refused: tuple = ()  # test_refusals.py has the words


FEATURES = {
    "log": Feature(
        {"outcomes": HOURS},
        lambda row: row.ratio == pytest.approx(np.exp(row.estimate)),
        OF_THE_ARM | {"interaction", "cace", "association"},
        "adjusted geometric means were",
        '"Ratio "',
    ),
    "count": Feature(
        {"outcomes": ABSENCES},
        lambda row: row.ratio == pytest.approx(np.exp(row.estimate)) and row.effect_size is None,
        OF_THE_ARM - {"imputed", "missing"} | {"interaction", "association"},
        "rate, relative to weeks",
        "exposure(weeks)",
        refused=("compliance", "missing"),
    ),
    "weights": Feature(
        {"model": WEIGHTED},
        lambda row: row.raw_arm.effective_n < row.n_arm,
        OF_THE_ARM | {"interaction", "cace", "association"},
        "are weighted by weight",
        "[aweight = weight",
    ),
    "interact": Feature(
        {"model": {"interact": True}},
        lambda row: row.model.interact,
        OF_THE_ARM | {"interaction", "cace"},
        "centred on the sample’s mean",
        "centred_term",
    ),
    "control SD": Feature(
        {"model": {"effect_sd": "control"}},
        lambda row: row.sd == pytest.approx(row.raw_versus.sd),
        OF_THE_ARM | {"interaction", "cace"},
        "SD of the comparison arm",
        "local sd",
    ),
    "Cox index": Feature(
        {"outcomes": {"passed": {"type": "binary", "baseline": "pre", "cox_index": True}}},
        lambda row: row.cox_index == pytest.approx(row.estimate / 1.65),
        OF_THE_ARM - {"missing"} | {"interaction"},
        "effect size by the Cox index",
        '"Cox index "',
    ),
}


@dataclass
class Run:
    feature: Feature
    params: Path
    results: trialbook.Results

    def rows(self):
        return [row for row in self.results.estimates if row.kind in self.feature.kinds]


def analysed(folder, feature, data, **more):
    keys = {name: value for name, value in EVERY_ANALYSIS.items() if name not in feature.refused}
    plan = {"format": 2, "title": "Synthetic", "synthetic": True, "data": {"pupils": "pupils.csv"}, "design": CLUSTER}
    plan |= {"outcomes": {"post": {"baseline": "pre"}}} | keys | feature.keys | more
    plan["model"] = plan.get("model", {}) | {"placebo": 0}
    data.to_csv(folder / "pupils.csv", index=False, encoding="utf-8")
    (folder / "plan.yml").write_text(json.dumps(plan), encoding="utf-8")
    return Run(feature, folder / "plan.yml", trialbook.analyse(trialbook.load(folder / "plan.yml")))


def data():
    """Whoever lacks the post-test lacks the other outcomes, and nobody lacks the pre-test."""
    frame = pupils().dropna(subset="pre")
    return frame.assign(**{name: frame[name].where(frame.post.notna()) for name in ("hours", "passed")})


@pytest.fixture(scope="module", params=FEATURES)
def run(request, tmp_path_factory):
    return analysed(tmp_path_factory.mktemp("effects"), FEATURES[request.param], data())


def test_every_analysis_has_it(run):
    assert [(row.kind, row.failure) for row in run.results.estimates if row.failure] == []
    assert {row.kind for row in run.rows()} == run.feature.kinds
    assert [(row.kind, row.name) for row in run.rows() if not run.feature.holds(row)] == []


def test_the_report_tells_it(run):
    report = trialbook.Report(run.results)
    shown = {part: read(getattr(report, part)()) for part in PARTS}
    text = " ".join(sentence for part in shown.values() for sentence in part.sentences if "$$" not in sentence)
    assert run.feature.words in text
    assert not re.search(r"\b(nan|None|not estimated)\b|[{}]", text)
    assert {"subgroup_models", "joint_tests"} <= set(shown["subgroups"].tables)
    association = " ".join(shown["associations"].sentences)
    assert "was associated with" in association and not re.search("effect|month", association)


@pytest.mark.slow
def test_r_agrees(run):
    assert export.main(run.params, run.params.parent / "export", []) == 0
    table = compared(run.params.parent / "export")
    checked = table[(table.quantity == "estimate") & (table.verdict == "agrees")]
    assert len(checked) == sum(row.kind != "imputed" for row in run.results.estimates)  # mice is slow
    if main(run.results).model.declaration.linear:
        assert list(table[table.quantity == "joint_f"].verdict) == ["agrees"] * 2


def test_stata_has_it(run):
    for row in run.rows():
        if row.kind != "imputed":  # mi estimate pools the coefficient alone
            assert run.feature.stata in stata_command(run.results, row), row.kind


def test_diff_names_what_moved(run, tmp_path):
    frame = data()
    fewer = analysed(tmp_path, run.feature, frame[frame.school > 2]).results
    assert not compare(run.results, run.results)
    lines = summary(compare(run.results, fewer), Words(run.results), Words(fewer))
    assert len(lines["Primary results"]) == 1
    for words in ("(from the interaction model)", "Association with sessions", "the joint test's p"):
        assert any(words in line for line in lines["Other estimates"]), words
    assert any(change.name.startswith("terms.") for change in compare(run.results, fewer).estimates[0].changes)


def test_disclosure_control_shows_the_whole_trial_and_withholds_a_small_level(run, tmp_path):
    frame = data()
    few = frame.dropna(subset="post").drop_duplicates("school").index[:14]  # seven pupils in each arm
    frame.loc[few, "band"] = "rare"
    shown = analysed(tmp_path, run.feature, frame, disclosure={"threshold": 10}).results
    assert main(shown).estimate == pytest.approx(main(run.results).estimate)
    assert [term.variable for term in main(shown).terms][:2] == ["arm", "pre"]  # never the intercept
    assert not any(row.terms for row in shown.estimates if row.kind != "main")
    for row in shown.estimates:
        assert row.joint_test is None, "with the other interactions it would give the small level's"
        if row.group == "rare":
            assert {name for name, value in row if isinstance(value, float)} <= {"per"}
    assert one(shown.estimates, kind="from_interaction", group="middle").estimate is not None
    assert named(shown, "dose").raw_arm.mean is None
