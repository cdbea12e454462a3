"""`trialbook diff`, on runs of a small synthetic trial."""

import re

import numpy as np
import pandas as pd
import pytest

from trialbook import cli
from trialbook.analysis.run import analyse
from trialbook.commands.diff import main
from trialbook.data import load_dataset
from trialbook.plan.load import load_params
from trialbook.results.compare import compare
from trialbook.results.files import write_results

PARAMS = """
title: Synthetic
data: {pupils: pupils.csv}
design: {type: cluster, cluster: school, arm: arm, control: C}
outcomes: {post: {baseline: pre}}
model: {estimator: ols, effect_sd: 1}
"""


def run(folder, *overrides, effect=0.5, lost=0):
    """Both arms have the same noise, so the estimate is exactly `effect`."""
    rng = np.random.default_rng(1)
    half = pd.DataFrame({"school": np.repeat(range(20), 20), "pre": rng.normal(size=400)})
    half["post"] = half["pre"] + rng.normal(size=400)
    treated = half.assign(arm="A", school=half["school"] + 20, post=half["post"] + effect)
    pupils = pd.concat([half.assign(arm="C"), treated])
    pupils.loc[pupils.index % 20 < lost, "post"] = np.nan
    folder.mkdir(exist_ok=True)
    pupils.to_csv(folder / "pupils.csv", index=False)
    (folder / "trial.yml").write_text(PARAMS, encoding="utf-8")
    params = load_params(folder / "trial.yml", overrides)
    return analyse(params, load_dataset(params))


@pytest.fixture(scope="module")
def first(tmp_path_factory):
    return run(tmp_path_factory.mktemp("first"))


@pytest.fixture
def diff(first, tmp_path, capsys):
    def against(results, old=first):
        (tmp_path / "new").mkdir(exist_ok=True)
        write_results(old, tmp_path / "old.json")
        write_results(results, tmp_path / "new" / "results.json")
        return main(tmp_path / "old.json", tmp_path / "new"), capsys.readouterr().out

    return against


def with_estimate(results, **changes):
    return results.changed(estimates=[results.estimates[0].changed(**changes)])


def test_a_rerun_is_the_same(diff, tmp_path):
    status, text = diff(run(tmp_path, "title=Synthetic"))
    assert status == 0
    assert "the same" in text


def test_a_new_title_changes_no_result(diff, tmp_path):
    status, text = diff(run(tmp_path, "title=Another"))
    assert status == 1
    assert text.startswith("No result changed.")
    assert "title: Synthetic -> Another" in text


def test_corrected_data_move_the_headline(diff, tmp_path):
    status, text = diff(run(tmp_path, effect=0.01))
    assert status == 1
    assert text.startswith("A headline moved.")
    assert "Primary analysis (post): months' progress: 6 -> 0" in text
    assert "interval: above zero -> includes zero" in text
    assert "pupils.csv): its contents changed" in text
    assert re.search(r"Primary results\n.*effect size 0.50 \(.*\) -> 0.01 \(", text)
    assert "Unchanged: params, package versions, other estimates." in text


def test_a_small_change_is_shown_and_moves_no_headline(diff, tmp_path):
    _, text = diff(run(tmp_path, effect=0.50001))
    assert text.startswith("No headline moved.")
    assert "estimate: 0.5 -> 0.50001" in text


def test_attrition_moves_the_padlocks(diff, tmp_path):
    _, text = diff(run(tmp_path, lost=9))
    assert ": padlocks: " in text
    assert "pupils 800 -> 440" in text
    assert "Participant flow (analysed, A): pupils: 400 -> 220" in text


def test_an_analysis_is_added_or_removed(diff, first, tmp_path):
    more = run(tmp_path, "analyses.simple={baseline: []}")
    _, text = diff(more)
    assert text.startswith("No headline moved.")
    assert "Added: Simple (post): effect size 0.50 (" in text
    assert "Removed: Simple" in diff(first, more)[1]


def test_another_primary_outcome_is_a_change(tmp_path):
    orders = ("outcomes={post: {}, pre: {}}", "outcomes={pre: {}, post: {}}")
    found = compare(*(run(tmp_path, order) for order in orders))
    assert ("post", "pre") in [(change.old, change.new) for change in found.headlines]
    assert ("post", "pre") in [(change.old, change.new) for change in found.params]


def test_a_package_version_is_a_difference(diff, first):
    packages = first.provenance.packages | {"numpy": "0.1"}
    status, text = diff(first.changed(provenance=first.provenance.changed(packages=packages)))
    assert status == 1
    assert f"numpy: {first.provenance.packages['numpy']} -> 0.1" in text


def test_rounding_error_and_the_order_of_rows_are_not_differences(first):
    assert not compare(first, with_estimate(first, se=first.estimates[0].se * (1 + 1e-9)))
    assert not compare(with_estimate(first, estimate=1e-17), with_estimate(first, estimate=-1e-17))
    assert not compare(first, first.changed(flow=first.flow[::-1]))


def test_a_change_in_tiny_units_is_still_a_change(first):
    assert compare(*(with_estimate(first, estimate=value, se=1e-20) for value in (1e-20, 2e-20)))


def test_a_failed_estimate_moves_the_headline(diff, first):
    gone = dict.fromkeys(("estimate", "ci_low", "ci_high", "effect_size", "effect_low", "effect_high", "months"))
    _, text = diff(with_estimate(first, failure="It did not converge.", **gone))
    assert "interval: above zero -> no result" in text
    assert "failure: (none) -> It did not converge." in text


def test_every_part_of_the_results_is_compared(first):
    for name, field in type(first).model_fields.items():
        if getattr(first, name) and name not in ("format", "provenance", "ledger"):
            emptied = first.changed(**{name: field.default})
            assert compare(first, emptied), name
            assert compare(emptied, first), name


def test_a_warning_is_shown_as_text(diff, first):
    _, text = diff(first.changed(warnings=["\x1b[2Jlook\nhere"]))
    assert "Warnings: gained:  [2Jlook here" in text


@pytest.mark.parametrize("content", [None, "", "[]", '{"format": 2}'])
def test_trouble_is_status_2(first, tmp_path, capsys, content):
    write_results(first, tmp_path / "good.json")
    if content is not None:
        (tmp_path / "bad.json").write_text(content, encoding="utf-8")
    assert cli.main(["diff", str(tmp_path / "good.json"), str(tmp_path / "bad.json")]) == 2
    assert "bad.json" in capsys.readouterr().err
