"""Small synthetic trials for the tests of reading, joining and deriving."""

import json
import tempfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pyreadstat
import pytest

from trialbook.data import load_dataset
from trialbook.errors import InputError
from trialbook.plan.load import Origin, Params, load_params
from trialbook.plan.schema import Plan

SHARED = Path(__file__).parents[3] / "shared" / "trials"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the real trials in ../shared are absent")

INDIVIDUAL = {"type": "individual", "arm": "arm", "control": "C"}
CLUSTER = {"type": "cluster", "cluster": "school", "arm": "arm", "control": "C"}


def plan(**keys):
    return {"title": "Synthetic", "design": INDIVIDUAL, "outcomes": {"y": {}}} | keys


def load(files, **keys):
    """Write `files` (name: text, bytes or a function of the path) and load them. The first holds the pupils."""
    source = keys.pop("source", {})
    data = {"pupils": {"path": next(iter(files)), **source}} | keys.pop("data", {})
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, content in files.items():
            if callable(content):
                content(folder / file)
            else:
                (folder / file).write_bytes(content.encode("utf-8") if isinstance(content, str) else content)
        (folder / "p.yml").write_text(json.dumps(plan(data=data, **keys), ensure_ascii=False), encoding="utf-8")
        return load_dataset(load_params(folder / "p.yml"))


def with_column(cells, delimiter=",", **keys):
    """A file whose column `x` holds `cells`, exactly as written. Unless told otherwise, it is a covariate."""
    rows = [("arm", "y", "x"), *(("CT"[i % 2], str(2 * i), cell) for i, cell in enumerate(cells))]
    return load({"p.csv": "\n".join(map(delimiter.join, rows))}, **{"model": {"covariates": ["x"]}} | keys)


def from_frame(columns, **keys):
    """Load columns handed over as a DataFrame, adding an arm and an outcome."""
    frame = pd.DataFrame(columns)
    rows = np.arange(len(frame))
    frame = frame.assign(
        **{k: v for k, v in {"arm": np.where(rows % 2, "T", "C"), "y": rows}.items() if k not in frame}
    )
    return load_dataset(Params(Plan.model_validate(plan(**keys)), Origin(Path("p.yml"))), {"pupils": frame})


def derived(expression, **columns):
    return values(from_frame(columns or {"x": [1, 2]}, derive={"new": expression}), "new")


def values(data, column, table="pupils"):
    return [None if pd.isna(value) else value for value in data.tables[table][column]]


def logged(data, column=None):
    return {step.action: step.count for step in data.log if step.column == column}


def warned(data):
    return "\n".join(map(str, data.warnings))


def refusal(action, *args, **keys):
    with pytest.raises(InputError) as caught:
        action(*args, **keys)
    return "\n".join(str(problem) for problem in caught.value.problems if problem.severity == "error")


def stata(columns, labels=None, **options):
    """Writes a Stata file, with value labels by column."""
    frame = pd.DataFrame(columns)
    return lambda path: pyreadstat.write_dta(frame, str(path), variable_value_labels=labels or {}, **options)


def spss(columns, labels=None):
    return lambda path: pyreadstat.write_sav(pd.DataFrame(columns), str(path), variable_value_labels=labels or {})


def workbook(merge=None, formats=None, **sheets):
    """Writes each sheet's rows. `formats` are number formats, by cell."""

    def write(path):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
            if merge:
                sheet.merge_cells(merge)
            for cell, number_format in (formats or {}).items():
                sheet[cell].number_format = number_format
        book.save(path)

    return write


def with_arms(**columns):
    """Adds an arm that alternates, and an outcome unless there is one."""
    size = len(next(iter(columns.values())))
    return {"arm": ["CT"[i % 2] for i in range(size)], "y": [float(i) for i in range(size)]} | columns


def as_rows(columns):
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def as_csv(columns):
    return pd.DataFrame(columns).to_csv(index=False)
