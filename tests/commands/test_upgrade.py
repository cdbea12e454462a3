import json

import pytest

from analysis.designs import BINARY, DESIGNS, params_of, pupils_of
from trialbook.analysis.run import analyse
from trialbook.cli import main
from trialbook.data import load_dataset
from trialbook.plan import yaml_text
from trialbook.plan.load import load_params
from trialbook.plan.yaml_edit import with_key

OLD = """\
# Our trial
title: Reading  # working title
design:
  type: cluster
  cluster: school
  arm: arm
  control: 007
outcomes:
  post:
    estimator: ols  # as in the protocol

  # Added later
  passed: {type: binary}
compliance:
  took: took  # from the register
"""


def numbers(path):
    params = load_params(path)
    results = analyse(params, load_dataset(params))
    fields = ("kind", "name", "outcome", "n_arm", "estimate", "se", "df", "effect_size", "permutation_p")
    estimates = [[getattr(row, field) for field in fields] for row in results.estimates]
    return estimates, [row.mdes for row in results.mdes], results.iccs, results.correlations, results.security


@pytest.mark.parametrize("name", [name for name in DESIGNS if name != "two_stage"])
def test_the_numbers_are_kept(name, tmp_path):
    pupils = pupils_of(name)
    pupils["took"] = pupils.took.where(pupils.index % 11 != 0)
    pupils.to_csv(tmp_path / "pupils.csv", index=False, encoding="utf-8")
    params = params_of(
        name,
        format=1,
        title="Synthetic",
        data={"pupils": "pupils.csv"},
        model={"placebo": 0},
        outcomes={"late": {"baseline": "pre"}} | BINARY,
        analyses={
            "ols": {"estimator": "ols", "permutations": 20},
            "logistic": {"estimator": "logistic", "outcomes": "passed"},
        },
        subgroups={"fsm": "fsm"},
        compliance={"took": "took"},
    )
    path = tmp_path / "trial.yml"
    path.write_text(json.dumps(params, indent=2), encoding="utf-8")
    before = numbers(path)
    assert main(["upgrade", str(path)]) == 0
    assert load_params(path).plan.format == 2 and numbers(path) == before


@pytest.mark.parametrize(("newline", "encoding"), [("\n", "utf-8"), ("\r\n", "utf-8-sig"), ("\r\n", "utf-16")])
def test_comments_spelling_and_line_endings_are_kept(tmp_path, capsys, newline, encoding):
    path = tmp_path / "trial.yml"
    path.write_bytes(OLD.replace("\n", newline).encode(encoding))
    assert main(["upgrade", str(path)]) == 0
    lines = path.read_bytes().decode(encoding).split(newline)
    assert lines[:3] == ["# Our trial", "format: 2", "title: Reading  # working title"]
    assert [line for line in OLD.splitlines() if line not in lines] == [
        "  passed: {type: binary}",
        "  took: took  # from the register",
    ]
    assert "    inference: cr1  # as in format 1" in lines and "  passed: {type: binary, inference: normal}" in lines
    assert any(line.startswith("  took: {column: took, ") and line.endswith("# from the register") for line in lines)
    assert "outcomes.post.inference: cr1" in capsys.readouterr().out

    upgraded = path.read_bytes()
    assert main(["upgrade", str(path)]) == 0
    assert path.read_bytes() == upgraded and "already" in capsys.readouterr().out


def test_a_file_that_no_key_can_keep_is_left_as_it_is(tmp_path, capsys):
    path = tmp_path / "trial.yml"
    text = OLD + "analyses:\n  both: {estimator: mixed, outcomes: [post, passed]}\n"
    path.write_text(text, encoding="utf-8")
    assert main(["upgrade", str(path)]) == 2
    assert path.read_text(encoding="utf-8") == text and "analyses.both" in capsys.readouterr().err


@pytest.mark.parametrize(
    "text",
    [
        "a:\nz: 1",
        "a: ~\nz: 1\n",
        "a: {}\nz: 1\n",
        "a: {b: {}}\nz: 1\n",
        "a:\n  b:\n    note: |\n      two\n      lines\n\nz: 1\n",
        "a:\n  b:\n    list:\n    - 1\n    - [2, 3]  # end\nz: 1\n",
        "x: &x {d: 4}\na: {b: *x}\nz: 1\n",
        "a: {\n  b: {d: 'é, }',},  # odd\n}\nz: 1\n",
        "z: 1",
    ],
)
def test_a_key_can_be_added_however_its_section_is_written(text):
    before, _ = yaml_text.parse(text, "before")
    after, _ = yaml_text.parse(with_key(text, ["a", "b", "c"], "new"), "after")
    section = (before.get("a") or {}).get("b", {})
    assert after == before | {"a": {"b": section | {"c": "new"}}}
