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
from packaging.specifiers import SpecifierSet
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


def pins_for(python):
    lines = [line for line in (ROOT / "constraints.txt").read_text(encoding="utf-8").splitlines() if line[0] != "#"]
    assert all(re.fullmatch(r"[\w.-]+==[\w.]+(; python_(full_)?version .+)?", line) for line in lines)
    versions = {"python_version": python.rpartition(".")[0], "python_full_version": python}
    return [pin for pin in map(Requirement, lines) if not pin.marker or pin.marker.evaluate(versions)]


def test_the_pins_allow_the_oldest_python_and_cover_windows():
    """As far as the packages installed here can tell. `make windows` asks the index."""
    pins = {canonicalize_name(pin.name): pin for pin in pins_for("3.11.0")}
    assert {"colorama", "tzdata"} <= pins.keys()
    for package in metadata.distributions():
        pin = pins.get(canonicalize_name(package.name))
        if pin and package.version in pin.specifier:
            assert "3.11.0" in SpecifierSet(package.metadata.get("Requires-Python") or ""), pin


def test_the_workflow_runs_the_tests_on_three_systems():
    job = YAML(typ="safe").load(ROOT / ".github" / "workflows" / "tests.yml")["jobs"]["tests"]
    assert {name.partition("-")[0] for name in job["strategy"]["matrix"]["os"]} == {"ubuntu", "windows", "macos"}
    assert "pytest" in job["steps"][-1]["run"] and "if" not in job["steps"][-1]


@pytest.mark.parametrize("python", ["3.11.2", "3.11.9", "3.14.0", "3.15.0"])
def test_the_constraints_are_names_and_versions_that_satisfy_the_project(python):
    pins = pins_for(python)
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
