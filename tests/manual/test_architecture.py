"""The manual's new estimator, added to a copy of the library with nothing else changed."""

import json
import os
import re
import shutil
import subprocess
import sys

import numpy as np
import pytest
from bs4 import BeautifulSoup

import made_up
from manual.pages import PAGES, ROOT, read, runs


def python(library, *arguments):
    environment = os.environ | {"PYTHONPATH": str(library)}
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, encoding="utf-8", env=environment, cwd=ROOT
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.mark.slow
@runs("architecture.md", numerics="stats/gamma.py", declaration="estimators/gamma.py", key="`estimator: gamma`")
def test_an_estimator_takes_one_declaration_and_one_numerics_file(numerics, declaration, key, tmp_path):
    shutil.copytree(ROOT / "lib/trialbook", tmp_path / "lib/trialbook")
    for snippet in (numerics, declaration):
        (tmp_path / snippet.lines[0].removeprefix("# ")).write_text(snippet.text, encoding="utf-8")

    # With the arm as its only term, a gamma regression's ratio is that of the means: 12.3 over 10.
    pupils = made_up.pupils(schools=20, size=10)
    school = np.repeat(np.arange(20), 10)
    spread = np.tile([-2, -1, 0, 1, 2], 40) + np.where(school % 4 < 2, 1, -1)
    pupils["books"] = spread + np.where(pupils.arm == "new", 12 + (pupils.index % 10 < 3), 10)
    assert pupils.groupby("arm").books.mean().to_dict() == pytest.approx({"new": 12.3, "usual": 10})
    pupils["prizes"] = (pupils.arm == "new") * (pupils.index % 3)
    outcomes = {"books": {"label": "Books read", "covariates": []} | key.keys, "prizes": key.keys}
    params = made_up.write(tmp_path, pupils, outcomes=outcomes)
    python(tmp_path / "lib", "-m", "trialbook", "run", params, "--to", "html", "--out", tmp_path / "out")

    row, none_in_control = json.loads(read(tmp_path / "out/results.json"))["estimates"]
    assert none_in_control["ratio"] is None and "above zero" in none_in_control["failure"]
    assert (row["scale"], row["ratio"], row["months"]) == ("ratio", pytest.approx(1.23), None)
    page = " ".join(BeautifulSoup(read(tmp_path / "out/report.html"), "html.parser").body.get_text(" ").split())
    assert "average for books read was 23% higher for" in page and "a ratio of 1.23 (95% CI" in page
    assert "The analysis uses a gamma regression" in page
    assert not [words for words in ("Bayesian", "months’ progress") if words in page]

    arguments = ("tests/estimators", "-k", "gamma", "-p", "no:cacheprovider", "--basetemp", tmp_path / "tests")
    assert re.search(r"\b1 (passed|skipped)", python(tmp_path / "lib", "-m", "pytest", *arguments))


def test_the_layers_listed_are_those_of_the_library():
    table = read(PAGES["architecture.md"]).partition("## ")[0]
    folders = {f"{path.parent.name}/" for path in ROOT.glob("lib/trialbook/*/__init__.py")}
    modules = {path.name for path in ROOT.glob("lib/trialbook/[a-z]*.py")}
    assert [name for name in sorted(folders | modules) if f"`{name}`" not in table] == []
