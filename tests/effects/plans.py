"""The synthetic trial of tests/reference/effects, and R's answers for it."""

import json
from pathlib import Path

import pandas as pd
import pytest

from analysis import trials

REFERENCE = Path(__file__).parents[1] / "reference" / "effects"
ANSWERS = json.loads((REFERENCE / "answers.json").read_text(encoding="utf-8"))

HOURS = {"hours": {"baseline": "pre", "transform": "log", "higher_is_better": False}}
ABSENCES = {"absences": {"type": "count", "baseline": "pre", "exposure": "weeks", "higher_is_better": False}}
WEIGHTED = {"estimator": "ols", "weights": "weight"}


def pupils():
    return pd.read_csv(REFERENCE / "synthetic.csv", encoding="utf-8")


def run(data=None, *, model=None, **keys):
    """In format 2, without the placebo test, which is slow."""
    return trials.run(pupils() if data is None else data, format=2, model={"placebo": 0} | (model or {}), **keys)


def assert_as_in_r(row, name, tolerance=1e-6):
    """`tolerance` is relative. Variances and the dispersion are found by their names."""
    assert getattr(row, "failure", None) is None, row.failure
    found = dict(row) | getattr(row, "variances", {}) | getattr(row, "other_variances", {})
    ours = {key: found[key] for key in ANSWERS[name]}
    assert ours == pytest.approx(ANSWERS[name], rel=tolerance), (ours, ANSWERS[name])
