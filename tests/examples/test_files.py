import re
import subprocess
import sys

import nbformat
import pandas as pd
import pyreadstat
import pytest

from examples.trials import ROOT, SYNTHETIC, results_of
from trialbook.plan.load import load_params

READERS = {
    ".csv": lambda path: {"": pd.read_csv(path)},
    ".dta": lambda path: {"": pd.read_stata(path)},
    ".sav": lambda path: {"": pyreadstat.read_sav(path)[0]},
    ".parquet": lambda path: {"": pd.read_parquet(path)},
    ".xlsx": lambda path: pd.read_excel(path, sheet_name=None, engine="calamine"),
}


def test_the_committed_data_are_what_the_seeds_give(tmp_path):
    subprocess.run([sys.executable, ROOT / "data/make.py", tmp_path], check=True)
    folders = list(tmp_path.iterdir())
    assert len(folders) == 5
    for folder in folders:
        committed = ROOT / "data" / folder.name
        assert {path.name for path in folder.iterdir()} == {path.name for path in committed.iterdir()}
        for path in folder.iterdir():
            made, kept = (READERS[path.suffix](file) for file in (path, committed / path.name))
            assert made.keys() == kept.keys()
            for sheet in made:
                pd.testing.assert_frame_equal(made[sheet], kept[sheet], obj=path.name)


@pytest.mark.parametrize("name", SYNTHETIC)
def test_a_synthetic_example_says_so_and_has_a_notebook_without_outputs(name):
    params = load_params(ROOT / "params" / f"{name}.yml")
    assert params.plan.synthetic
    assert not params.plan.report.evaluators
    path = params.origin.resolve(params.plan.notebook)
    code = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert not any(cell.outputs for cell in code)
    assert code[0].source == f'params = "../params/{path.stem}.yml"\noverrides = []'
    assert all(re.fullmatch(r"report\.\w+\(\)", cell.source) for cell in code[2:])


@pytest.mark.parametrize("name", [*SYNTHETIC, "star"])
def test_nothing_fails_and_the_data_raise_no_warning(name):
    results = results_of(name)
    for rows in (results.estimates, results.iccs, results.mdes, results.ladder):
        assert [row for row in rows if row.failure] == []
    assert results.warnings == ()
