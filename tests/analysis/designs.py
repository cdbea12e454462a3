"""The synthetic trials of tests/reference/designs, and how each was randomised."""

import json
from pathlib import Path

import pandas as pd

from analysis.trials import run

REFERENCE = Path(__file__).parents[1] / "reference" / "designs"
R = json.loads((REFERENCE / "answers.json").read_text(encoding="utf-8"))

CLUSTER = {"type": "cluster", "cluster": "school"}
MULTISITE = {"type": "multisite", "cluster": "school"}
MARGINS = {"pooled": {"with": ["a", "ab"], "without": ["b", "c"]}}
DESIGNS = {
    "paired_schools": CLUSTER | {"strata": "pair"},
    "paired_pupils": {"type": "individual", "strata": "pair"},
    "unequal_shares": MULTISITE,
    "tutors": {"type": "individual", "delivery": "tutor"},
    "two_stage": {"type": "two_stage", "cluster": "school", "comparisons": [["a", "c"], ["a", "b"]]},
    "classes": MULTISITE | {"within": "form"},
    "factorial": CLUSTER | MARGINS | {"comparisons": [["with", "without"]]},
}
BINARY = {"passed": {"baseline": "pre", "type": "binary"}}


def pupils_of(name):
    return pd.read_csv(REFERENCE / f"synthetic_{name}.csv", encoding="utf-8")


def params_of(name, design=None, **keys):
    return {"format": 2, "design": {"arm": "arm", "control": "c"} | (design or DESIGNS[name])} | keys


def analysed(name, design=None, pupils=None, placebo=0, **keys):
    keys["model"] = {"placebo": placebo} | keys.get("model", {})
    return run(pupils_of(name) if pupils is None else pupils, **params_of(name, design, **keys))
