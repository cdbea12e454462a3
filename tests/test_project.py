"""The files around the library."""

import ast
import json
import re
import sys
import tomllib
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from ruamel.yaml import YAML

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NOTEBOOKS = [*ROOT.glob("notebooks/*.ipynb"), *ROOT.glob("lib/**/*.ipynb")]
NEEDED_UNIMPORTED = {
    "pypandoc-binary": "render/pandoc.py runs the pandoc program that it ships",
    "jupyterlab": "the `lab` extra is for editing the notebooks",
    "import-linter": "`make lint` runs it",
    "mypy": "`make lint` runs it",
    "ruff": "`make lint` runs it",
    "pandas-stubs": "mypy reads it",
    "scipy-stubs": "mypy reads it",
    "pytest-xdist": "`make test` uses its -n",
}


def test_conda_and_pip_ask_for_the_same_packages():
    python, _, pip = YAML(typ="safe").load(ROOT / "environment.yml")["dependencies"]
    assert python == f"python{PROJECT['requires-python']}"
    assert pip["pip"] == [*PROJECT["dependencies"], "-e ."]


@pytest.mark.parametrize("python", ["3.11", "3.14", "3.15"])
def test_the_constraints_are_names_and_versions_that_satisfy_the_project(python):
    lines = [line for line in (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines() if line[0] != "#"]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+(; python_version .+)?", line) for line in lines)
    pins = [pin for pin in map(Requirement, lines) if not pin.marker or pin.marker.evaluate({"python_version": python})]
    pinned = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(pinned) == len(pins)
    for wanted in map(Requirement, PROJECT["dependencies"]):
        assert pinned[canonicalize_name(wanted.name)] in wanted.specifier


def imported_by(*folders):
    """For each outside module that the code in these folders imports, the packages that could provide it."""
    modules = set()
    for path in (path for folder in folders for path in ROOT.glob(f"{folder}/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                modules |= {alias.name.partition(".")[0] for alias in node.names}
            elif isinstance(node, ast.ImportFrom) and not node.level:
                modules.add(node.module.partition(".")[0])
    providers = metadata.packages_distributions()
    outside = modules - sys.stdlib_module_names - {"trialbook", "pydantic_core"}
    return {module: set(map(canonicalize_name, providers.get(module, [module]))) for module in outside}


def names(requirements):
    return {canonicalize_name(Requirement(text).name) for text in requirements}


def test_every_package_that_the_library_imports_is_declared():
    declared = names(PROJECT["dependencies"] + PROJECT["optional-dependencies"]["hmc"])
    for module, packages in imported_by("lib").items():
        assert declared & packages, module


def test_every_declared_package_is_imported_or_has_a_reason():
    extras = names(text for extra in PROJECT["optional-dependencies"].values() for text in extra)
    by_library = set().union(*imported_by("lib").values())
    by_anything = set().union(*imported_by("lib", "tests", "scripts", "benchmarks", "data").values())
    assert (names(PROJECT["dependencies"]) - by_library) | (extras - by_anything) == set(NEEDED_UNIMPORTED)


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.name)
def test_notebooks_have_parameters_and_no_outputs(path):
    cells = json.loads(path.read_text(encoding="utf-8"))["cells"]
    assert any("parameters" in cell["metadata"].get("tags", ()) for cell in cells)
    assert not any(cell.get("outputs") for cell in cells)
