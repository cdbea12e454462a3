import nbformat
import pytest

from trialbook.commands import check

PARAMS = """\
title: Synthetic
data:
  pupils: {path: pupils.csv, id: id, missing: A}
design: {type: cluster, cluster: school, arm: arm, control: C}
outcomes:
  post: {baseline: pre}
"""
PUPILS = "id,school,arm,pre,post,wing\n" + "".join(
    f"{i},{i % 6},{'CT'[i % 2]},{i * 7 % 11},{'A' if i == 1 else i * 5 % 13},{'EW'[i % 2]}\n" for i in range(24)
)


@pytest.fixture
def checked(tmp_path, capsys):
    def checked(*overrides, params=PARAMS, pupils=PUPILS):
        (tmp_path / "pupils.csv").write_text(pupils, encoding="utf-8")
        (tmp_path / "p.yml").write_text(params, encoding="utf-8")
        return check.main(tmp_path / "p.yml", overrides), capsys.readouterr().out

    return checked


def test_a_sound_trial_gets_a_summary(checked, tmp_path):
    status, said = checked()
    assert status == 0
    assert said.splitlines() == [
        "pupils.csv: 24 rows, 6 columns (UTF-8 text, commas)",
        "  post: read the code A as missing (1 row)",
        "Arm 'T': 12 in 3 clusters randomised; 11 in 3 clusters in the primary analysis",
        "Control arm 'C': 12 in 3 clusters randomised; 12 in 3 clusters in the primary analysis",
        "",
        "6 schools (column 'school'), with 24 pupils, were randomised to 'T' or the control, 'C' (column 'arm').",
        "A difference is 'T' minus 'C'.",
        "The primary outcome 'post' runs from 0 to 12, with a mean of 6.1, and is missing for 1.",
        "  Its baseline 'pre' runs from 0 to 10, with a mean of 4.88, and is missing for nobody.",
        "",
        "0 errors, 0 warnings.",
    ]
    assert {path.name for path in tmp_path.iterdir()} == {"p.yml", "pupils.csv"}


def test_each_primary_outcome_is_called_one(checked):
    params = PARAMS.replace("post: {baseline: pre}", "post: {primary: true}\n  pre: {primary: true}")
    assert checked(params=params)[1].count("The primary outcome '") == 2


@pytest.mark.parametrize(
    ("design", "words"),
    [
        ("type: individual, strata: site", "48 pupils were randomised one by one within strata of 'site', to"),
        ("type: multisite, cluster: site", "48 pupils were randomised one by one within 6 schools (column 'site'), to"),
        ("type: multisite, cluster: site, within: form", "12 groups (column 'form'), with 48 pupils, were randomised"),
        ("type: cluster, cluster: [site, form], strata: site", "were randomised within pairs of 'site', to"),
    ],
)
def test_it_ends_by_saying_who_was_randomised_and_within_what(checked, design, words):
    rows = "".join(f"{i},{i // 8},{'AB'[i % 2]},{'CT'[i % 2]},{int(i % 4 == 0)}\n" for i in range(48))
    params = PARAMS.replace("type: cluster, cluster: school", design).replace("baseline: pre", "type: binary")
    _, said = checked(params=params, pupils=f"id,site,form,arm,post\n{rows}")
    assert words in said and "'post' is 1, or yes, for 25%, and is missing for nobody." in said


def test_problems_in_params_and_data_are_listed_together_with_warnings_apart(checked):
    status, said = checked(
        params=PARAMS + "modle: {}\nsubgroups: {fsm: fsm}\nnotebook: absent.ipynb\n",
        pupils=PUPILS + "3,1,C,-99,abs,E\n",
    )
    errors, warnings = said.split("Warnings\n")
    assert status == 2
    for words in (
        "p.yml, line 7: modle: unknown key",
        "p.yml, line 8: subgroups.fsm.column: there is no column 'fsm'",
        "absent.ipynb: The notebook cannot be read",
        "pupils.csv, column 'id': an id is repeated: 3.\n  See lines 5, 26.",
        "pupils.csv, column 'arm': a cluster is in more than one arm: school 1.",
        "'abs' on line 26",
    ):
        assert words in errors
    assert "pupils.csv, column 'pre': -99 looks like a missing code" in warnings
    assert said.endswith("6 errors, 1 warning.\n")


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        (["report.logo=absent.png"], "'absent.png' cannot be used"),
        (["report.logo=pupils.csv"], "not a PNG, JPEG or SVG"),
        (["report.reference_docx=pupils.csv"], "not a Word document"),
        (["notebook=bare.ipynb"], "no code cell tagged `parameters`"),
        (["flow.before=[{label: Asked, pupils: 30, excluded: {Declined: {pupils: 2}}}]"], "do not add up"),
        (["power.protocol={icc: 0.1}"], "power.protocol: The size of the sample is not stated. Give the pupils"),
        (["subgroups.fsm=wing", "power.group=N"], "'wing' has no value 'N'"),
        (["model.covariates=wing"], "the arm cannot be told apart from 'wing'"),
        (["data.pupils.path=pupil.csv"], "did you mean 'pupils.csv'?"),
        (["disclosure={}", "analyses.a.where=school != 3"], "names values of 'school'"),
        (["data=null"], "the params name no data"),
        (["data=[a]"], "should be keys and values"),
        (["design.type=other"], "The data could not be checked yet."),
        (["title=[a"], "not valid YAML"),
    ],
)
def test_whatever_else_would_stop_a_run(checked, tmp_path, overrides, words):
    nbformat.write(nbformat.v4.new_notebook(), tmp_path / "bare.ipynb")
    status, said = checked(*overrides)
    assert words in said
    assert (status, said.splitlines()[-1]) == (2, "1 error, 0 warnings.")


def test_an_impossible_sensitivity_analysis_is_only_a_warning(checked):
    status, said = checked('analyses.east.where=wing == "E"')
    assert status == 0
    assert "analyses.east: nobody in the arm 'T'" in said
    assert said.endswith("0 errors, 1 warning.\n")
