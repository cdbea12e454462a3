"""Do the intervals cover? `python validation/calibration.py` writes the tables of docs/calibration.md.

Finished cells are kept in validation/cells/, so a run that is stopped carries on where it left off.
Words after the command limit it to the cells whose names hold all of them, and only their rows are rewritten.
TRIALBOOK_QUICK=1 runs two trials of each cell, to show that the study works, and saves nothing.
"""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

import numpy as np
import scenarios
from counts import count_cells
from designs import design_cells
from scenarios import EFFECT, MEAN_SIZE, Cell
from threadpoolctl import threadpool_limits

from trialbook.analysis.impact.compliance import compliance_analyses
from trialbook.analysis.impact.main import main_analyses
from trialbook.analysis.impact.subgroups import subgroup_analyses
from trialbook.analysis.missing.imputation import imputed_data
from trialbook.analysis.missing.pooled import imputed_estimate
from trialbook.analysis.study import Study, seed_for
from trialbook.data import load_dataset
from trialbook.plan.load import Origin, Params
from trialbook.plan.schema import Plan
from trialbook.results.estimates import Estimate
from trialbook.stats.types import Floats

SEED = 20_260_101
BAND = (0.935, 0.965)
RECHECKED = 20  # trials of a finished cell that are run again, to see that the code still gives the same answers
STORE = Path(__file__).parent / "cells"
PAGE = Path(__file__).parents[1] / "docs" / "calibration.md"
HEADING = "## Results\n"
QUICK = os.environ.get("TRIALBOOK_QUICK") == "1"


@dataclass(frozen=True)
class Summary:
    """Each figure has its Monte Carlo standard error. Trials that gave no result are counted and left out."""

    trials: int
    failed: int
    bias: tuple[float, float]
    coverage: tuple[float, float]
    type_1: tuple[float, float]


def cells() -> list[Cell]:
    return [*scenarios.cells(), *design_cells(), *count_cells()]


def estimates(cell: Cell, with_effect: bool = True) -> Iterator[Estimate]:
    """One synthetic trial after another, through the functions that `analyse` calls."""
    params = Params(Plan.model_validate(cell.plan()), Origin(Path("synthetic.yml")))
    rng = np.random.default_rng(seed_for(SEED, cell.scenario, cell.clusters, cell.icc, with_effect))
    frame = cell.trial(rng, with_effect)
    # Reading is the same each time, so only the first trial is read.
    data = load_dataset(params, {"pupils": frame})
    design, made = params.plan.design, {}
    if design.cluster_parts:  # reading gave the cluster a column of its own
        made[design.cluster] = data.tables["pupils"][design.cluster]
    while True:
        plan = params.plan.model_copy(update={"seed": int(rng.integers(2**31))})
        study = Study(plan, params.origin, replace(data, tables={**data.tables, "pupils": frame.assign(**made)}))
        if plan.derive:  # its columns are made as it is read
            study = replace(study, data=load_dataset(params, {"pupils": frame}))
        if plan.missing:
            yield imputed_estimate(study, imputed_data(study, plan.missing, outcome_too=True), study.pairs[0])
        elif plan.subgroups:
            yield next(row for row in subgroup_analyses(study) if (row.kind, row.group) == (cell.method.kind, "1"))
        else:
            main, _ = next(main_analyses(study))
            yield next(compliance_analyses(study, [main])) if cell.method.kind == "cace" else main
        frame = cell.trial(rng, with_effect)


def run(cell: Cell, trials: int) -> tuple[Floats, float]:
    """Each trial's error, whether it covered and whether it was a false positive; and the share with a warning."""
    truth = cell.truth
    nulls = estimates(cell, with_effect=False)
    records, warned = np.full((trials, 3), np.nan), 0
    with threadpool_limits(1):
        for i, row in enumerate(islice(estimates(cell), trials)):
            warned += bool(row.warnings)
            value, low, high = np.array(cell.judged(row), float)
            test, null = (row, EFFECT) if cell.linear else (next(nulls), 0.0)
            if not np.isnan(value + low + high) and test.ci_low is not None and test.ci_high is not None:
                records[i] = value - truth, low <= truth <= high, not test.ci_low <= null <= test.ci_high
    return records, warned / trials


def summarise(records: Floats) -> Summary:
    done = records[~np.isnan(records[:, 0])]
    figures = zip(done.mean(axis=0).tolist(), (done.std(axis=0, ddof=1) / np.sqrt(len(done))).tolist(), strict=True)
    return Summary(len(records), len(records) - len(done), *figures)


def name_of(cell: Cell) -> str:
    return re.sub(r"[^\w.]+", "-", f"{cell.scenario} {cell.method.name} g{cell.clusters} icc{cell.icc:g}".lower())


def finished(cell: Cell) -> tuple[Summary, float]:
    path = STORE / f"{name_of(cell)}.npy"
    first, warned = run(cell, RECHECKED)
    kept = np.load(path) if path.exists() else np.empty((0, 3))
    if len(kept) != cell.method.trials or not np.allclose(kept[:RECHECKED], first, atol=1e-6, equal_nan=True):
        print(f"running {name_of(cell)}", file=sys.stderr, flush=True)
        kept = run(cell, cell.method.trials)[0]
        STORE.mkdir(exist_ok=True)
        np.save(path.with_suffix(".part.npy"), kept)
        path.with_suffix(".part.npy").replace(path)
    return summarise(kept), warned


def tried(cell: Cell) -> tuple[Summary, float]:
    records, warned = run(cell, 2)  # the fewest that have a standard error
    return summarise(records), warned


def line(cell: Cell, found: Summary, warned: float) -> str:
    coverage = f"{100 * found.coverage[0]:.1f} ({100 * found.coverage[1]:.1f})"
    columns = (
        cell.method.name,
        f"{cell.clusters * MEAN_SIZE} pupils" if cell.design == "individual" else cell.clusters,
        f"{cell.icc:g}",
        f"{found.trials:,}" + (f" ({found.failed} failed)" if found.failed else ""),
        f"{found.bias[0]:+.3f} ({found.bias[1]:.3f})",
        coverage if BAND[0] <= round(found.coverage[0], 3) <= BAND[1] else f"**{coverage}**",
        f"{100 * found.type_1[0]:.1f} ({100 * found.type_1[1]:.1f})",
        {0: "", 1: "yes"}.get(warned, "sometimes"),
    )
    return f"| {' | '.join(map(str, columns))} |"


def tables(rows: dict[str, list[str]]) -> str:
    lines = []
    for title, of_table in rows.items():
        lines += ["", f"### {title}", ""]
        lines += ["| Method | Clusters | ICC | Trials | Bias | Coverage, % | Type I error, % | Warns |"]
        lines += ["|---|--:|--:|--:|--:|--:|--:|---|", *of_table]
    return "\n".join(lines) + "\n"


def rewrite_page(fresh: dict[str, list[str]]) -> None:
    """Each new row replaces the one for the same method, clusters and ICC, or else ends its table."""
    opening, _, results = PAGE.read_text("utf-8").partition(HEADING)
    rows = {}
    for table in results.split("### ")[1:]:
        title, _, _, _, *lines = table.strip().splitlines()
        rows[title] = lines
    for title, lines in fresh.items():
        by_cell = {tuple(row.split("|")[1:4]): row for row in (*rows.get(title, ()), *lines)}
        rows[title] = list(by_cell.values())
    PAGE.write_text(opening + HEADING + tables(rows), "utf-8", newline="\n")


def main(words: Sequence[str]) -> None:
    chosen = [cell for cell in cells() if all(word.lower() in name_of(cell) for word in words)]
    rows: dict[str, list[str]] = {}
    with ProcessPoolExecutor() as pool:
        for cell, result in zip(chosen, pool.map(tried if QUICK else finished, chosen), strict=True):
            rows.setdefault(cell.scenario.capitalize(), []).append(line(cell, *result))
    print(tables(rows))
    if QUICK:
        print("A quick slice: these figures are not evidence, and nothing was saved.")
    else:
        rewrite_page(rows)


if __name__ == "__main__":
    main(sys.argv[1:])
