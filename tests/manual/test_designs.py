"""Each design on the manual's page, on a trial that was randomised so."""

import runpy

import pytest

import made_up
from analysis.designs import pupils_of
from analysis.test_combinations import tutored
from manual.pages import ROOT, find, read, runs
from manual.plans import analysed, write
from trialbook.plan.load import load_params

# Words that find the params, the trial, and what the page says of the model.
DESIGNS = [
    ("cluster: school, strata: pair", "paired_schools", {"random": ("school",), "covariates": ("pair",)}),
    ("[school, form]", "classes", {"random": ("school:form",)}),
    ("type: multisite, cluster: school, arm", "unequal_shares", {"within_sites": "school", "slope": False}),
    ("within: form", "classes", {"random": ("school", "form")}),
    ("type: individual, strata", "paired_pupils", {"estimator": "ols", "covariates": ("pair",)}),
    ("delivery: tutor", "tutors", {"delivery": "tutor", "arm_variances": True}),
    ("type: two_stage", "two_stage", {"random": ("school",), "within_sites": None}),
    ("pooled:", "factorial", {"random": ("school",)}),
]


@pytest.mark.parametrize(
    ["fragment", "trial", "model"],
    [(find("designs.md", words), trial, model) for words, trial, model in DESIGNS],
    ids=[words for words, _, _ in DESIGNS],
)
def test_a_design_gets_the_model_that_the_page_describes(fragment, trial, model, tmp_path):
    keys = {"format": 2, "data": {"pupils": "pupils.csv"}, "model": {"placebo": 0}}
    results = analysed(write(tmp_path, fragment.text, pupils_of(trial), **keys))[1]
    assert {key: getattr(results.estimates[0].model, key) for key in model} == model
    assert not any(row.warnings for row in results.estimates)


@runs("designs.md", numbered="`delivery_within: school`", shared="`delivery_within: []`")
def test_saying_what_a_tutors_id_means(numbered, shared, tmp_path):
    design = {"type": "multisite", "cluster": "school", "delivery": "tutor", "arm": "arm", "control": "c"}
    keys = {"format": 2, "data": {"pupils": "pupils.csv"}, "model": {"placebo": 0, "arm_variances": False}}
    for setting, within in ((numbered, ("school",)), (shared, ())):
        results = analysed(write(tmp_path, "", tutored(), design=design | setting.keys, **keys))[1]
        assert results.randomisation().delivery_within == within and not results.warnings


@runs("designs.md", command="trialbook upgrade")
def test_upgrading(command, reader):
    path = made_up.write(reader.folder)
    reader.sh(command.text)
    assert load_params(path).plan.format == 2


def test_the_picture_is_the_one_that_its_script_draws():
    assert runpy.run_path(str(ROOT / "scripts/designs_picture.py"))["picture"]() == read(ROOT / "docs/designs.svg")
