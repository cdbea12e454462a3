"""A page's fragment of params, laid over a small plan for made_up.pupils()."""

import json

import numpy as np

import trialbook

BASE = {
    "title": "A made-up trial",
    "data": {"pupils": {"path": "pupils.csv", "id": "id"}},
    "design": {"type": "cluster", "cluster": "school", "arm": "arm", "control": "usual"},
    "outcomes": {"post": {"baseline": "pre"}},
}


def write(folder, text, pupils, **keys):
    """The text goes in as it stands, so that trialbook reads its YAML. `keys` are added to the base plan's."""
    folder.mkdir(parents=True, exist_ok=True)
    if pupils is not None:
        pupils.to_csv(folder / "pupils.csv", index=False)
    given = {line.partition(":")[0] for line in text.splitlines()}
    assert not given & keys.keys()
    rest = "".join(f"{key}: {json.dumps(value)}\n" for key, value in (BASE | keys).items() if key not in given)
    (folder / "trial.yml").write_text(rest + text, encoding="utf-8")
    return folder / "trial.yml"


def analysed(params, overrides=()):
    """The trial and its results, in which nothing may have failed."""
    trial = trialbook.load(params, overrides=overrides)
    results = trialbook.analyse(trial)
    assert results.estimates and [row.failure for row in results.estimates if row.failure] == []
    return trial, results


def estimate(results, name=None):
    (row,) = (row for row in results.estimates if row.name == name)
    return row


def size(row):
    return row.n_arm + row.n_versus


def same(column, expected):
    np.testing.assert_allclose(column.astype(float), np.asarray(expected, float), rtol=1e-9, atol=1e-9)
