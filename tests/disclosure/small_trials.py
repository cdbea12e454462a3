"""Small synthetic trials with everything that makes disclosure control hard: rare categories and little attrition."""

import json

import numpy as np
import pandas as pd

import trialbook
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
    return analyse(loaded, load_dataset(loaded), own=OWN)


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


def difference(sample):
    """An evaluator's own estimate."""
    scores = sample.groupby("treated")["post"]
    error = (scores.var() / scores.count()).sum() ** 0.5
    return trialbook.Effect(estimate=scores.mean().diff().iloc[-1], se=error, df=len(sample) - 2)


def means(sample):
    """An evaluator's own table."""
    return sample.groupby(["place", "arm"], observed=True)["post"].agg(n="count", mean="mean")


OWN = {"difference": difference, "means": means}
FEATURES = ("places", "pooled", "two_stage", "delivery", "second", "stated", "counts", "associations", "own", "weights")
FEATURES += ("undecided",)


def trial_with(feature, seed):
    """A random trial with one further kind of design or result. It has fewer columns, to keep the reader quick."""
    rng = np.random.default_rng([seed, FEATURES.index(feature)])
    design = {"two_stage": "cluster", "delivery": "individual"}.get(feature, ("cluster", "multisite")[seed % 2])
    arms = 3 if feature in ("pooled", "two_stage") else 2
    frame = pupils(
        seed,
        design,
        arms,
        schools=int(rng.choice([24, 36])),
        size=int(rng.choice([12, 24])),
        lost=rng.choice([0, 0.02, 0.15, 0.3], arms),
        gaps=rng.choice([0, 0.02, 0.1]),
        schools_lost=int(rng.choice([0, 0, 1])) if design == "cluster" else 0,
    ).drop(columns="ethnicity")
    frame["why"], n, school = "", len(frame), frame["school"].str[3:].astype(int) - 9000
    params = plan(
        design,
        format=int(rng.choice([1, 2])),
        derive={"passed": "post >= 22"},
        model={"placebo": 0} | ({"covariates": ["fsm"]} if rng.random() < 0.3 else {}),
        analyses={"older": {"where": "age > 4"}, "plain": {"baseline": [], "covariates": [], "estimator": "ols"}},
        subgroups={"fsm": "fsm"},
        balance={"pupils": ["fsm"]},
        flow={},
        describe={},
        descriptive_only=False,
    )
    if rng.random() < 0.5:
        params["missing"] = {"threshold": 0.9, "predictors": ["pre", "fsm"], "stress": ["lee_bounds"]}

    if feature in ("places", "own", "counts"):
        # The Isles have no more than two schools in any arm.
        isles = school >= school.max() - rng.integers(0, 3 if design == "cluster" else 2)
        frame["place"] = np.where(isles, "Isles", np.array(["North", "South", "West"])[school // arms % 3])
        params["describe"]["places"] = {"variables": ["post", "fsm"], "by": "place"}
        params["subgroups"]["place"] = "place"
    match feature:
        case "places":
            params["analyses"]["mainland"] = {"where": "place != 'Isles'"}
            params["describe"]["mainland"] = {"variables": ["pre"], "where": "place != 'Isles'"}
            params["balance"]["pupils"].append("place")
            params["model"]["covariates"] = [*params["model"].get("covariates", []), "place"]
        case "pooled" | "two_stage":
            params["design"]["pooled"] = {"Either": ["Tutoring", "Online"]}
            params["design"]["comparisons"] = [["Either", "Control"], ["Tutoring", "Online"]]
            if feature == "two_stage":
                params["design"]["type"] = "two_stage"
                frame["arm"] = frame["arm"].where(frame["arm"] == "Control", np.resize(["Tutoring", "Online"], n))
            else:
                params["design"]["exploratory"] = [["Tutoring", "Control"]]
        case "delivery":
            frame["tutor"] = ("TUT" + (frame.index // 24).astype(str)).where(frame["arm"] != "Control")
            params["design"]["delivery"] = "tutor"
            params["describe"]["tutors"] = {"variables": ["post"], "by": "tutor"}
        case "second":
            # Nearly the same pupils sat both tests.
            differs = rng.random(n) < rng.choice([0.01, 0.1])
            frame["second"] = (frame["pre"].fillna(50) + rng.normal(0, 9, n)).mask(frame["post"].isna() ^ differs)
            frame.loc[~frame.duplicated("school"), "second"] = 50.5  # so that no school is lost whole
            params["outcomes"]["second"] = {"baseline": "pre", "primary": True}
            params["outcomes"]["post"]["primary"] = True
        case "stated":
            stated = frame["arm"].value_counts() + rng.choice([2, 7, 40], arms)
            params["flow"]["randomised"] = {arm: {"pupils": int(count)} for arm, count in stated.items()}
        case "counts":
            chance = np.where(frame["fsm"] == 1, rng.choice([0.03, 0.3]), 0.25)
            absences = (rng.random(n) < chance) * rng.integers(1, 6, n)
            frame["absences"] = pd.Series(absences).where(frame["post"].notna())
            params["outcomes"]["absences"] = {"type": "count", "baseline": "pre"}
            params["subgroups"] = {"fsm": {"column": "fsm", "outcomes": ["absences"]}}
            params["describe"]["places"]["variables"] = ["absences"]
        case "associations":
            has_hours = (frame["arm"] != "Control") & (rng.random(n) > rng.choice([0.01, 0.2]))
            frame["hours"] = pd.Series(rng.uniform(0, 20, n).round(1)).where(has_hours)
            params["associations"] = {"hours": {"column": "hours"}, "poor": {"column": "fsm", "where": "age > 4"}}
        case "own":
            params["analyses"]["difference"] = {"estimator": "own", "method": "Means.", "where": "place != 'Isles'"}
            params["describe"]["means"] = {"variables": ["post"], "by": "place", "function": "means"}
        case "undecided":  # a condition on the pre-test, which some pupils lack
            frame.loc[rng.random(n) < rng.choice([0.01, 0.08]), "pre"] = np.nan
            params["model"]["where"] = f"pre < {rng.choice([58, 72])}"
        case "weights":
            frame["weight"] = rng.uniform(0.5, 2, n).round(2)
            params["outcomes"]["passed"] = {
                "type": "binary",
                "baseline": "pre",
                "estimator": "ols",
                "weights": "weight",
            }
    return frame, params
