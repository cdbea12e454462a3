"""The published schemas and the params reference keep in step with the code."""

import json
import runpy
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator
from pydantic import ValidationError
from ruamel.yaml import YAML

from data.loading import SHARED
from trialbook.analysis.run import analyse
from trialbook.data import load_dataset
from trialbook.plan import yaml_text
from trialbook.plan.load import load_params
from trialbook.plan.schema import Plan
from trialbook.results.files import write_results

ROOT = Path(__file__).parents[1]
BASE = "title: T\ndesign: {type: cluster, cluster: s, arm: a, control: 0}\noutcomes:\n  y:\n"
EXAMPLES = [*sorted((ROOT / "params").glob("*.yml")), *sorted((SHARED / "cases").glob("*.yml"))]


def faults(name, document):
    schema = json.loads((ROOT / "lib" / "trialbook" / "schemas" / f"{name}.schema.json").read_text(encoding="utf-8"))
    return [error.message for error in Draft202012Validator(schema).iter_errors(document)]


def as_an_editor_reads(content):
    return json.loads(json.dumps(YAML(typ="safe").load(content), default=str))


def loads(content):
    try:
        Plan.model_validate(yaml_text.parse(content, "p.yml")[0])
    except ValidationError:
        return False
    return True


def test_the_generated_files_are_fresh():
    generated = runpy.run_path(str(ROOT / "scripts" / "reference.py"))["generated"]()
    stale = [path.name for path, content in generated.items() if path.read_text(encoding="utf-8") != content]
    assert not stale, "run: python scripts/reference.py"
    for path, content in generated.items():
        if path.suffix == ".json":
            Draft202012Validator.check_schema(json.loads(content))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_the_schema_and_the_loader_agree_on_whole_files(path):
    content = path.read_text(encoding="utf-8")
    assert (not faults("params", as_an_editor_reads(content))) == loads(content) == ("misspelt" not in path.stem)


@pytest.mark.parametrize(
    "more",
    [
        "data: {pupils: p.csv, clusters: s.csv, tables: {t: t.csv}}",
        "data: {pupils: {path: p.csv, id: 2019, missing: -99, sheet: 1}}",
        "variables: {x: Label, w: {labels: {0: No, 1: true}, missing: [-9, A]}}",
        "derive: {a: x + 1, b: 1, c: {value: true}}",
        "subgroups: {fsm: fsm}\ncompliance: {dose: days}",
        "model: {covariates: x, priors: diffuse, where: true, limits: [-.inf, inf]}",
        "missing:\ndisclosure:\nsynthetic: yes",
        "missing: {stress: lee_bounds, threshold: always}",
        "security: {threats: {confounding: low}}",
        "changes: [Fewer schools]\nreport: {date: 2024-09-01, evaluators: A team}",
        "cost: {pupils_per_year: 9, ingredients: [{label: Books, type: start_up, amount: 5}]}",
    ],
)
def test_every_shorthand_is_accepted(more):
    assert loads(BASE + more)
    assert faults("params", as_an_editor_reads(BASE + more)) == []


@pytest.mark.parametrize(
    "more",
    [
        "modle: {}",
        "model: {covariate: x}",
        "model: {priors: vague}",
        "model: {draws: 1}",
        "data: {pupils: {path: p.csv, sheets: 1}}",
        "subgroups: {fsm: {label: FSM}}",
        "security: {threats: {weather: low}}",
        "synthetic: maybe",
    ],
)
def test_mistakes_are_rejected(more):
    assert not loads(BASE + more)
    assert faults("params", as_an_editor_reads(BASE + more))


def test_real_results_validate(tmp_path):
    data = ROOT / "params" / "maths_champions.yml"
    params = load_params(data, ["missing={imputations: 2, burn_in: 1, threshold: always}", "describe=null"])
    write_results(analyse(params, load_dataset(params)), tmp_path / "results.json")
    results = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))
    assert faults("results", results) == []
    assert faults("params", results["provenance"]["params"]) == []
    results["estimates"][0]["se"] = "0.1"
    assert faults("results", results)
