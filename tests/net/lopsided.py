"""The lopsided synthetic trial: its data, R's answers, and its reports."""

import json
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

import trialbook
from net.printing import cell, counted, fixed, p_cell
from net.reading import read

FOLDER = Path(__file__).parents[1] / "reference" / "net"
R = json.loads((FOLDER / "answers.json").read_text(encoding="utf-8"), object_hook=lambda keys: SimpleNamespace(**keys))
PUPILS = pd.read_csv(FOLDER / "synthetic.csv")
ANALYSED = PUPILS.dropna(subset=["post", "pre"])
ARMS = {"tutor": "Tutoring", "usual": "Usual teaching"}
N_IN_MODEL = "n in model (Tutoring; Usual teaching)"


@cache
def results(*overrides, params="lopsided.yml"):
    return trialbook.analyse(trialbook.load(FOLDER / params, overrides=overrides))


@cache
def report(*overrides, params="lopsided.yml"):
    return trialbook.Report(results(*overrides, params=params))


@cache
def shown(part, *overrides, params="lopsided.yml"):
    return read(getattr(report(*overrides, params=params), part)())


def analysed_plainly(folder, pupils=PUPILS, **keys):
    """The results of a plan with the main model and little else, for a test that needs one thing changed."""
    params = {
        "title": "A lopsided synthetic trial",
        "synthetic": True,
        "data": {"pupils": "pupils.csv"},
        "variables": {"arm": {"labels": ARMS}},
        "design": {"type": "cluster", "cluster": "school", "arm": "arm", "control": "usual", "strata": ["region"]},
        "model": {"baseline": "pre"},
        "outcomes": {"post": {"label": "Reading"}},
    }
    pupils.to_csv(folder / "pupils.csv", index=False)
    (folder / "trial.yml").write_text(json.dumps(params | keys), encoding="utf-8")
    return trialbook.analyse(trialbook.load(folder / "trial.yml"))


def estimate(results, kind, group=None):
    (row,) = (row for row in results.estimates if (row.kind, row.group) == (kind, group))
    return row


def by_arm(pupils):
    """Each arm's label, with its rows."""
    return {label: pupils[pupils.arm == arm] for arm, label in ARMS.items()}


def sizes(answer):
    return f"{answer.tutor.n + answer.usual.n} ({answer.tutor.n}; {answer.usual.n})"


def schools(answer):
    """The column of each arm's schools, counted in whichever of the data's samples has R's numbers of pupils."""
    outcomes = ("post", "writing", "anxiety", "passed", "spelling")
    samples = [PUPILS, *(PUPILS.dropna(subset=[name, other]) for name in outcomes for other in (name, "pre"))]
    samples += [ANALYSED.dropna(subset="fsm"), *(level for _, level in ANALYSED.groupby("fsm"))]
    tutor, usual = next(
        arms
        for arms in (list(by_arm(sample).values()) for sample in samples)
        if list(map(len, arms)) == [answer.tutor.n, answer.usual.n]
    )
    return {"Schools (each arm)": f"{tutor.school.nunique()}; {usual.school.nunique()}"}


def score_row(answer):
    """A continuous outcome's row in a table that describes each arm."""
    tutor, usual = answer.tutor, answer.usual
    return {
        "Tutoring / n (missing)": f"{tutor.n} ({tutor.missing})",
        "Tutoring / Mean (SD)": f"{fixed(tutor.mean)} ({fixed(tutor.sd)})",
        "Usual teaching / n (missing)": f"{usual.n} ({usual.missing})",
        "Usual teaching / Mean (SD)": f"{fixed(usual.mean)} ({fixed(usual.sd)})",
    } | model_row(answer)


def model_row(answer):
    """A continuous outcome's row in a table of models."""
    return {
        N_IN_MODEL: sizes(answer),
        **schools(answer),
        "Adjusted difference (95% CI)": cell(answer.difference),
        "Effect size (95% CI)": cell(answer.effect),
        "p": p_cell(answer.p),
    }


def risk_cells(answer):
    return {
        "Odds ratio (95% CI)": cell(answer.odds_ratio, null=1),
        "Risk ratio (95% CI)": cell(answer.risk_ratio, null=1),
        "Difference, % points (95% CI)": cell(answer.points, 1),
        "p": p_cell(answer.p),
    }


def binary_row(answer):
    tutor, usual = answer.tutor, answer.usual
    return {
        "Tutoring / n (missing)": f"{tutor.n} ({tutor.missing})",
        "Tutoring / Count (%)": counted(tutor.events, tutor.n),
        "Usual teaching / n (missing)": f"{usual.n} ({usual.missing})",
        "Usual teaching / Count (%)": counted(usual.events, usual.n),
        **schools(answer),
    } | risk_cells(answer)
