"""The manual's ways to install, each into a new environment. They need the package index: pytest -m install"""

import re
import shutil

import pytest

import made_up
from manual.pages import ROOT, runs
from manual.reader import FILES, need, with_only_python, with_trialbook

pytestmark = pytest.mark.install

# The suite inside the suite is cut to a few quick tests.
NARROW = {"PYTEST_ADDOPTS": "tests/test_api.py"}
PASSED = re.compile(r"^=+ \d+ passed", re.MULTILINE)


@pytest.fixture
def clone(tmp_path):
    reader = with_only_python(tmp_path).at(tmp_path / "trialbook")
    reader.copy("benchmarks", "lib", "tests", "LICENSE", "Makefile", "README.md", "constraints.txt", "pyproject.toml")
    reader.copy_examples()
    return reader


def has_jupyterlab(reader):
    return re.search(r"^\d+\.\d+\.\d+$", reader.sh(".venv/bin/jupyter-lab --version"), re.MULTILINE)


@runs("README.md", commands="make report")
@runs("validation.md", benchmark="make benchmark", quick="`TRIALBOOK_QUICK=1`")
def test_with_make(commands, benchmark, quick, clone):
    need("make")
    assert PASSED.search(clone.sh(commands.text, **NARROW))
    assert clone.files("reports/maths_champions") == FILES and clone.results("reports/maths_champions")

    if (ROOT.parent / "shared").is_dir():
        (clone.folder.parent / "shared").symlink_to(ROOT.parent / "shared")
    said = clone.sh(f"export {quick.text}", benchmark.text)
    rows = [line for line in said.splitlines() if line.endswith("| not judged |")]
    for part, peer in {
        "mixed": "lmerTest",
        "robust": "estimatr",
        "logistic": "glmer",
        "imputation": "mice",
        "bayes": "rstanarm",
    }.items():
        assert any(peer in row for row in rows) != (f"Skipped {part}:" in said)
    for task in ("trialbook --help", "A plain report", "10,000 pupils"):
        assert any(task in row for row in rows)


@runs("README.md", windows="python -m venv")
@runs("first-report.md", activate="`source .venv/bin/activate`", lab="`pip install jupyterlab`")
@runs("examples.md", star="[star]")
def test_without_make_and_then_the_extras(windows, activate, lab, star, clone):
    # These are Windows' lines, in bash: only the one that activates the environment is translated.
    assert PASSED.search(clone.sh(windows.text.replace(r".venv\Scripts\activate", activate.text), **NARROW))
    assert clone.files("reports/maths_champions") == FILES and clone.results("reports/maths_champions")

    clone.sh(activate.text, star.text)
    assert clone.files("reports/star") == FILES
    wanted = {"name": "textbook", "outcome": "total", "arm": "small"}
    (row,) = (row for row in clone.results("reports/star")["estimates"] if wanted.items() <= row.items())
    assert (row["estimate"], row["se"]) == pytest.approx((13.90, 2.45), abs=0.005)  # Stock and Watson

    clone.sh(activate.text, lab.text)
    assert has_jupyterlab(clone)


@runs("README.md", create="`conda env create -f environment.yml`", activate="`conda activate trialbook`")
@runs("README.md", dev='`pip install -e ".[dev]"`', rest="python -m venv")
def test_with_conda(create, activate, dev, rest, clone):
    need("conda")
    clone.copy("environment.yml")
    envs = clone.folder.parent / "envs"
    lines = 'eval "$(conda shell.bash hook)"', create.text, activate.text, dev.text, *rest.lines[3:]
    # pip does not count a conda environment as a virtual one.
    assert PASSED.search(clone.sh(*lines, CONDA_ENVS_PATH=str(envs), PIP_REQUIRE_VIRTUALENV="0", **NARROW))
    assert (envs / "trialbook/bin/trialbook").is_file()
    assert clone.files("reports/maths_champions") == FILES and clone.results("reports/maths_champions")


@runs("secure.md", build="pip wheel", install="--no-index", lab='`".[lab]"`', with_lab='`"trialbook[lab]"`')
def test_offline(build, install, lab, with_lab, clone):
    active = {"PATH": with_trialbook(clone.folder).environment["PATH"]}  # the build needs a pip, and installs nothing
    clone.sh(build.text, **active)
    inside = clone.at(clone.folder.parent / "inside")
    (clone / "wheels").rename(inside / "wheels")
    clone = clone.at(clone.folder.rename(clone.folder.with_name("moved")))  # so that nothing can lean on it
    inside.sh(install.text)

    made_up.pupils().to_csv(inside / "pupils.csv", index=False)
    inside.sh(".venv/bin/trialbook new trial --data pupils.csv", ".venv/bin/trialbook run trial/*.yml --out report")
    assert inside.files("report") == FILES and inside.results("report")

    clone.sh(build.text.replace(" . ", f" {lab.text} "), **active)
    shutil.copytree(clone / "wheels", inside / "wheels", dirs_exist_ok=True)
    inside.sh(install.lines[-1].replace(" trialbook", f" {with_lab.text}"))
    assert has_jupyterlab(inside)
