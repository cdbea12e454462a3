"""A params file to a plan: values as typed, and every fault at its line."""

import math

import pytest

from trialbook.analysis.provenance import provenance
from trialbook.errors import InputError
from trialbook.plan import yaml_text
from trialbook.plan.load import load_params, salvage_params
from trialbook.results.files import read_results, write_results
from trialbook.results.model import Results

BASE = """\
title: Café
data:
  pupils: pupils.csv
design:
  type: cluster
  cluster: school
  arm: arm
  control: C
outcomes:
  post: {baseline: pre}
"""


@pytest.fixture
def load(tmp_path):
    def load(content=BASE, *overrides, using=load_params):
        (tmp_path / "p.yml").write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        return using(tmp_path / "p.yml", overrides)

    return load


@pytest.fixture
def problems(load):
    def problems(*args):
        with pytest.raises(InputError) as caught:
            load(*args)
        return caught.value.problems

    return problems


@pytest.mark.parametrize("typed", ["No", "off", "007", "1.10", "1e3", "0x1F", "2024-09-01", "12:30", "None", "TRUE"])
def test_values_are_taken_as_typed(load, typed):
    more = f"variables:\n  x:\n    missing: [{typed}]\n    labels:\n      {typed}: Kept\nreport:\n  date: {typed}\n"
    plan = load(BASE.replace("control: C", f"control: {typed}") + more).plan
    assert (plan.design.control, plan.report.date) == (typed, typed)
    assert (plan.variables["x"].missing, plan.variables["x"].labels) == ((typed,), {typed: "Kept"})


def test_numbers_and_switches_are_understood_where_they_are_wanted(load):
    plan = load(BASE + "seed: 007\nsynthetic: yes\nmodel: {effect_sd: 1.5e1}\nmissing:\n").plan
    assert (plan.seed, plan.synthetic, plan.model.effect_sd, plan.missing.imputations) == (7, True, 15, 30)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_saved_on_windows(load, encoding):
    assert load(BASE.replace("\n", "\r\n").encode(encoding)).plan == load().plan


def test_paths_are_relative_to_the_file_with_either_slash(load, tmp_path):
    assert load().origin.resolve("data\\pupils.csv") == tmp_path / "data" / "pupils.csv"


def test_a_column_has_one_spelling_throughout(load):
    more = "variables: {POST: Reading, Pupil’s  age: Age}\nmodel: {covariates: pupil's age, random: SCHOOL}\n"
    plan = load(BASE + more).plan
    assert list(plan.variables) == ["post", *plan.model.covariates]
    assert plan.model.random == ("school",)


def test_anchors_and_merges(load):
    plan = load(BASE + "analyses:\n  a: &a {fit: ml, covariates: x}\n  b: {<<: *a, covariates: []}\n").plan
    assert (plan.analyses["b"].fit, plan.analyses["b"].covariates) == ("ml", ())


def test_a_test_with_no_ceiling_survives_the_results_file(load, tmp_path):
    params = load(BASE + "model: {estimator: tobit, limits: [0, .inf]}\n")
    write_results(Results(provenance=provenance(params)), tmp_path / "results.json")
    assert read_results(tmp_path).plan.model.limits == (0, math.inf)


@pytest.mark.parametrize(
    ("more", "line", "words"),
    [
        ("modle: {}", 11, "did you mean 'model'?"),
        ("model:\n  fit: ml\n  covariate: [a]", 13, "did you mean 'covariates'?"),
        ("subgroups:\n  fsm:\n    column: fsm\n    wher: x", 14, "did you mean 'where'?"),
        ("flow:\n  before:\n    - label: A\n      pupil: 3", 14, "did you mean 'pupils'?"),
        ("model: {zzz: 1}", 11, "use one of: estimator"),
        ("  other: {label: Reading, writing}", 11, "holds a comma in quotes"),
        ("model:\n  estimator: lmer", 12, "'lmer' should be 'bayes', 'linear_mixed', 'logistic', 'mixed'"),
        ("seed: one", 11, "integer"),
        ("seed: -1", 11, "greater than or equal to 0"),
        ("model: {effect_sd: .nan}", 11, "model.effect_sd"),
        ("format: 3", 11, "reads formats 1 to 2"),
        ("report:\n  colour: #123456", 12, "starts with '#' in quotes"),
        ("compliance:\n  a: {label: A}", 12, "compliance.a.column: this key is required"),
        ("analyses: [a]", 11, "should be keys and values"),
        ("title: Again", 11, "given twice (first on line 1)"),
        ("  POST: {}", 11, "the same column as 'post'"),
        ("---\ntitle: B", 11, "second YAML document"),
        ("notebook: !!python/name:os.getcwd", 11, "tags are not used"),
        ("model: *main", 11, "refers to nothing"),
        ("derive:\n  a: recode(x, {1: 2})", 12, "in single quotes"),
        ("model:\n\tfit: ml", 12, "not tabs"),
        ("seed:\xa01\nformat: 1", 12, "no-break spaces"),
        ('notebook: "C:\\Users\\me.ipynb"', 11, "write a path with /"),
        ("```", 11, "delete the lines"),
    ],
)
def test_a_fault_is_placed_and_explained(problems, more, line, words):
    (problem,) = problems(BASE + more + "\n")
    assert (problem.file, problem.line) == ("p.yml", line)
    assert words in str(problem)


def test_every_fault_is_listed(problems):
    assert {p.line for p in problems(BASE + "seed: x\nmodle: {}\nbalance: {pupil: a}\n")} == {11, 12, 13}


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "not a params file"),
        ("a,b\n1,2", "not a params file"),
        ("a: \x00", "not valid YAML"),
        (BASE.encode("cp1252"), "line 1: the text is not UTF-8"),
        ("#" * (yaml_text.MAX_PARAMS_BYTES + 1), "at most 1,000,000 bytes"),
        ("a: " + "[" * 5_000, "nested more than 20 deep"),
        ("a: &a [*a]", "refers to nothing"),
        ("k0: &k0 x\n" + "".join(f"k{i + 1}: &k{i + 1} [{f'*k{i}, ' * 9}]\n" for i in range(12)), "100,000 values"),
    ],
    ids=lambda value: str(value[:12]),
)
def test_files_that_are_not_params_or_are_past_the_limits(problems, content, words):
    assert words in str(problems(content)[0])


def test_an_absent_file(tmp_path):
    with pytest.raises(InputError, match="cannot read the params file"):
        load_params(tmp_path / "absent.yml")


def test_overrides(load):
    plan = load(
        BASE + "model: {covariates: [a, b], fit: ml}\n",
        "design.control=No",
        "model.covariates.1=c",
        "model.fit=null",
        "data.pupils.missing=[-99, 007]",
        'analyses.higher.where=tier == "H"',
        "report.colour=#112233",
        "seed=2",
        "seed=3",
    ).plan
    assert (plan.design.control, plan.model.covariates, plan.model.fit, plan.seed) == ("No", ("a", "c"), None, 3)
    assert (plan.data.pupils.path, plan.data.pupils.missing) == ("pupils.csv", ("-99", "007"))
    assert (plan.analyses["higher"].where, plan.report.colour) == ('tier == "H"', "#112233")


def test_an_override_changes_one_use_of_an_anchor(load):
    plan = load(BASE + "analyses: {a: &a {fit: ml}, b: *a}\n", "analyses.a.fit=reml").plan
    assert (plan.analyses["a"].fit, plan.analyses["b"].fit) == ("reml", "ml")


@pytest.mark.parametrize(
    ("override", "words"),
    [
        ("model.fit", "KEY=VALUE"),
        ("model.fitt=ml", "did you mean 'fit'?"),
        ("modle.fit=ml", "did you mean 'model'?"),
        ("model.fit=mle", "'mle' should be"),
        ("model.fit=null", "no 'fit' to remove"),
        ("model.covariates=[a", "not valid YAML"),
    ],
)
def test_a_faulty_override_is_named(problems, override, words):
    (problem,) = problems(BASE, override)
    assert problem.file == f"--set {override}"
    assert words in str(problem)


@pytest.mark.parametrize(
    ("overrides", "key", "words"),
    [
        (["design.cluster=null"], "design", "needs 'cluster'"),
        (["design.comparisons=[[A, A]]"], "design.comparisons", "one arm on both sides"),
        (["data.tables.pupils=a.csv"], "data.tables.pupils", "cannot be called"),
        (["analyses.a.outcomes=posts"], "analyses.a.outcomes", "did you mean 'post'?"),
        (["subgroups.s={column: x, analysis: none}"], "subgroups.s.analysis", "not one of the analyses"),
        (["outcomes.post.table=clusters"], "outcomes.post", "measured on pupils"),
        (["model={estimator: ols, inference: satterthwaite}"], "model.inference", "does not apply"),
        (["model={crossed: x, inference: cr1}"], "model.inference", "none crossed"),
        (["model.estimator=tobit"], "outcomes.post", "limits: [low, high]"),
        (["model.estimator=logistic"], "model.estimator", "not a binary outcome"),
        (["outcomes.post={type: binary, transform: log}"], "outcomes.post.transform", "cannot be transformed"),
        (["model.slope=true"], "model.slope", "constant within a cluster"),
        (["design.type=multisite", "model.effect_method=hedges_2007"], "model.effect_method", "for cluster trials"),
        (["model.covariates=[ARM]"], "model.covariates", "the outcome or the arm"),
        (["variables.x.range=[5, 1]"], "variables.x.range", "above the highest"),
        (["bands.months=[0.2, 0.1]"], "bands.months", "must rise"),
        (["bayes.joint=[post]"], "bayes.joint", "two or more"),
        (["flow.before=[{label: Asked}]"], "flow.before.0", "has no count"),
    ],
)
def test_keys_that_do_not_make_sense_together(problems, overrides, key, words):
    assert any(p.message.startswith(f"{key}: ") and words in str(p) for p in problems(BASE, *overrides))


def test_a_plan_is_salvaged_without_its_faulty_keys(load):
    more = "seed: x\nsubgroups:\n  a: {colum: x}\n  b: y\nmodel: {slope: true, fit: ml}\n"
    params, found = load(BASE + more, using=salvage_params)
    assert [problem.line for problem in found] == [11, 13, 13, 15]
    assert (params.plan.seed, list(params.plan.subgroups), params.plan.model.fit) == (1, ["b"], "ml")


def test_nothing_is_salvaged_without_a_design(load):
    params, found = load(BASE.replace("type: cluster", "type: clustered"), using=salvage_params)
    assert (params, [problem.line for problem in found]) == (None, [5])
