"""Many strata, and a subgroup with many levels, each against a smaller trial of the same kind.

Times are wall-clock for a whole run to HTML, start-up included, and the median of three.
"""

from __future__ import annotations

import json
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import QUICK
from reports import SCRIPTS, Command, timed_row

PAIRS, FEWER_LEVELS, MORE_LEVELS = (100, 5, 20) if QUICK else (3000, 50, 200)


def paired_trial(folder: Path, name: str, **keys: Any) -> Path:
    """Pupils randomised in pairs, with a tenth of their post-tests missing."""
    rng, pupil = np.random.default_rng(1), np.arange(2 * PAIRS)
    pre = rng.normal(size=len(pupil))
    post = 0.6 * pre + 0.1 * (pupil % 2) + 0.3 * rng.normal(size=PAIRS)[pupil // 2] + 0.7 * rng.normal(size=len(pupil))
    columns = {"pair": pupil // 2, "arm": pupil % 2, "pre": pre, "fsm": rng.binomial(1, 0.25, len(pupil))}
    columns |= {f"area_{levels}": pupil // 2 % levels for levels in (FEWER_LEVELS, MORE_LEVELS)}
    columns["post"] = np.where(rng.random(len(pupil)) < 0.1, np.nan, post)
    pd.DataFrame(columns).round(3).to_csv(folder / "pupils.csv", index=False)
    params = {
        "format": 2,
        "title": "A synthetic trial",
        "synthetic": True,
        "data": {"pupils": "pupils.csv"},
        "design": {"type": "individual", "arm": "arm", "control": 0, "strata": keys.pop("strata", [])},
        "outcomes": {"post": {"baseline": "pre"}},
        "subgroups": {"fsm": "fsm"},
    }
    (folder / f"{name}.yml").write_text(json.dumps(params | keys), encoding="utf-8")
    return folder / f"{name}.yml"


def by_area(levels: int) -> dict[str, Any]:
    return {"variables": {f"area_{levels}": {"type": "categorical"}}, "subgroups": {"area": f"area_{levels}"}}


def measure() -> list[dict[str, Any]]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)

        def run(name: str, **keys: Any) -> Command:
            params = paired_trial(folder, name, **keys)
            return [SCRIPTS / "trialbook", "run", params, "--out", folder / name, "--to", "html"]

        pairs, plain = run("pairs", strata=["pair"]), run("plain")
        more, fewer = run("more", **by_area(MORE_LEVELS)), run("fewer", **by_area(FEWER_LEVELS))
        return [
            timed_row(f"{PAIRS:,} matched pairs of pupils", pairs, "the same trial without strata", [plain], 1.5),
            timed_row(f"A subgroup of {MORE_LEVELS} levels", more, f"{FEWER_LEVELS} levels", [fewer], 4),
        ]
