"""Small synthetic trials with everything that makes disclosure control hard: rare categories and little attrition."""

import json

import numpy as np
import pandas as pd

from trialbook.analysis.run import analyse
from trialbook.data import load_dataset
from trialbook.plan.load import load_params

ETHNICITIES = ("Asian", "Black", "Roma", "White")
REASONS = ("Absent", "Ill", "Moved")


def pupils(seed, design="cluster", arms=2, schools=24, size=12, lost=0.0, gaps=0.0, schools_lost=0, rare=0.01):
    """`lost` is the share with no post-test, by arm if a list; `gaps`, the most that any other column lacks."""
    rng = np.random.default_rng(seed)
    school = np.repeat(np.arange(schools), rng.integers(size - 3, size + 4, schools))
    n = len(school)
    arm = school % arms if design == "cluster" else np.arange(n) % arms
    pre = rng.normal(50, 10, n)
    post = 0.7 * pre + rng.normal(0, 3, schools)[school] + 2 * (arm > 0) + rng.normal(0, 7, n)
    frame = pd.DataFrame(
        {
            "school": [f"SCH{9000 + i}" for i in school],
            "arm": np.array(["Control", "Tutoring", "Online"])[arm],
            "region": np.array(["North", "South"])[school // arms % 2],
            "ethnicity": rng.choice(ETHNICITIES, n, p=[0.2, 0.08, rare, 0.72 - rare]),
            "fsm": (rng.random(n) < rng.choice([0.04, 0.3])).astype(float),
            "age": np.where(rng.random(n) < rng.choice([0.02, 0.3]), 4, 5),
            "pre": pre.round(3),
            "post": post.round(3),
        }
    )
    for column in ("pre", "ethnicity", "fsm"):
        frame.loc[rng.random(n) < gaps * rng.choice([0, 0.3, 1]), column] = np.nan
    gone = rng.random(n) < np.broadcast_to(lost, arms)[arm]
    frame["why"] = np.where(gone, rng.choice([*REASONS, ""], n, p=[0.5, 0.05, 0.3, 0.15]), "")
    frame.loc[gone | (school < schools_lost), "post"] = np.nan
    return frame


def plan(design="cluster", **changes):
    return {
        "title": "A synthetic trial",
        "synthetic": True,
        "data": {"pupils": "pupils.csv"},
        "design": {"type": design, "arm": "arm", "control": "Control"}
        | ({} if design == "individual" else {"cluster": "school"}),
        "outcomes": {"post": {"baseline": "pre"}},
        "disclosure": {"threshold": 10},
    } | changes


def write(folder, frame, params):
    frame.to_csv(folder / "pupils.csv", index=False)
    (folder / "trial.yml").write_text(json.dumps(params, indent=1), encoding="utf-8")
    return folder / "trial.yml"


def analysed(folder, frame, params):
    """The results before any disclosure control."""
    loaded = load_params(write(folder, frame, params))
    return analyse(loaded, load_dataset(loaded))


def random_trial(seed):
    """The data and params of a trial with a random design, plan and pattern of loss."""
    rng = np.random.default_rng([seed, 1])
    design, arms = ("cluster", "individual", "multisite")[seed % 3], 2 + (rng.random() < 0.25)
    frame = pupils(
        seed,
        design,
        arms,
        schools=int(rng.choice([18, 24, 36])),
        size=int(rng.choice([6, 12, 20])),
        lost=rng.choice([0, 0.01, 0.04, 0.15, 0.3], arms),
        gaps=rng.choice([0, 0.02, 0.1]),
        schools_lost=int(rng.choice([0, 0, 1, 3])) if design == "cluster" else 0,
    )
    outcomes = {"post": {"baseline": "pre"}, "passed": {"type": "binary", "baseline": "pre", "estimator": "ols"}}
    params = plan(
        design,
        derive={"passed": f"post >= {rng.choice([22, 36])}"},
        outcomes=outcomes,
        model={"arms": str(rng.choice(["separate", "together"]))}
        | ({"where": "age > 4"} if rng.random() < 0.2 else {})
        | ({"covariates": ["fsm"]} if rng.random() < 0.3 else {}),
        analyses={
            "plain": {"baseline": [], "covariates": [], "estimator": "ols"},
            "older": {"where": "age > 4"},
            "fuller": {"add_covariates": ["ethnicity"]},
            "poorer": {"where": "fsm == 1"},
        },
        subgroups={"fsm": "fsm"} | ({"ethnicity": "ethnicity"} if rng.random() < 0.4 else {}),
        balance={"pupils": ["ethnicity", "fsm"]},
        flow={"reason": "why", "after": [{"label": "Pre-tested", "where": "not missing(pre)"}]},
        describe={"crossed": {"variables": ["ethnicity", "pre"], "by": "fsm"}} if rng.random() < 0.4 else {},
        descriptive_only=bool(rng.random() < 0.1),
    )
    if rng.random() < 0.5:
        params["missing"] = {"by": ["ethnicity"], "imputations": 2, "burn_in": 2, "multilevel": False}
        params["missing"] |= {"predictors": ["pre", "fsm"], "stress": ["lee_bounds", "covariates_out"]}
    return frame, params
