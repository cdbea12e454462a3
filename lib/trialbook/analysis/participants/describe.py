"""Summaries and histograms by arm, which make no comparison."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from trialbook.analysis.study import Study
from trialbook.plan.spec import specify
from trialbook.results.descriptions import Histogram, Summary
from trialbook.stats.types import Bools, Floats

MOST_BINS = 30


def described_as_categories(study: Study, column: str) -> bool:
    outcome, variable = study.plan.outcomes.get(column), study.plan.variables.get(column)
    return study.is_categorical(column) or any(about and about.type == "binary" for about in (outcome, variable))


def count_clusters(study: Study, rows: pd.DataFrame, chosen: Bools) -> int | None:
    """How many clusters the chosen rows are in."""
    cluster = study.plan.design.cluster
    if cluster is None or cluster not in rows:
        return None
    return int(rows[cluster][chosen].nunique(dropna=False))


def summarise(study: Study, table: str, rows: pd.DataFrame, variable: str, **keys: Any) -> Iterator[Summary]:
    """One row for a number; one for each category that the table has anywhere, even if these rows have none."""
    values = rows[variable]
    keys |= {"table": table, "variable": variable, "n": values.count(), "missing": values.isna().sum()}
    keys["clusters"] = count_clusters(study, rows, values.notna().to_numpy())
    if described_as_categories(study, variable):
        everywhere = study.categories(study.data.tables[table], variable)
        counts = everywhere[rows.index.to_numpy()].value_counts()
        yield from (
            Summary(**keys, category=str(category), count=counts[category]) for category in everywhere.categories
        )
    elif keys["n"]:
        yield Summary(
            **keys, mean=values.mean(), sd=values.std(), median=values.median(), min=values.min(), max=values.max()
        )
    else:
        yield Summary(**keys)


def by_arm(study: Study, table: str, rows: pd.DataFrame, variable: str, **keys: Any) -> Iterator[Summary]:
    if study.plan.design.arm not in rows:  # the sites of a multisite trial belong to no arm
        yield from summarise(study, table, rows, variable, **keys)
        return
    for arm in study.data.arms:
        yield from summarise(study, table, rows.loc[study.in_arm(rows, arm)], variable, arm=arm, **keys)


def outcome_summaries(study: Study) -> Iterator[Summary]:
    """The outcomes of a descriptive report. Otherwise each estimate describes its own sample."""
    for outcome in study.plan.outcomes if study.plan.descriptive_only else ():
        spec = specify(study.plan, outcome)
        yield from by_arm(
            study, spec.table, study.rows(spec.table, spec.population, spec.where), outcome, sample="outcomes"
        )


def described(study: Study, name: str) -> pd.DataFrame:
    entry = study.plan.describe[name]
    return study.rows(entry.table, entry.population or study.main.population, entry.where)


def descriptives(study: Study) -> Iterator[Summary]:
    for name, entry in study.plan.describe.items():
        rows = described(study, name)
        groups: dict[str | None, pd.DataFrame] = {None: rows}
        if entry.by:
            values = study.categories(rows, entry.by).remove_unused_categories()
            groups = {str(group): rows.loc[np.asarray(values == group)] for group in values.categories}
            if values.isna().any():
                groups[None] = rows.loc[values.isna()]
        # An arm that `where` leaves out, such as control in a table of attendance, has nothing to describe.
        left_out = set()
        if entry.where and len(rows) and study.plan.design.arm in rows:
            left_out = {arm for arm in study.data.arms if not study.in_arm(rows, arm).any()}
        for group, in_group in groups.items():
            for variable in entry.variables:
                summaries = by_arm(study, entry.table, in_group, variable, sample=name, group=group)
                yield from (row for row in summaries if row.arm not in left_out)


def bin_edges(values: Floats) -> Floats:
    """Round edges. Whole-number scores get whole-number widths, or the bars would be jagged."""
    low, high = float(values.min()), float(values.max())
    bins = int(np.clip(np.sqrt(len(values)), 5, MOST_BINS))
    if (values == np.round(values)).all():
        width = max(1.0, np.ceil((high - low + 1) / bins))
        return low - 0.5 + width * np.arange((high - low) // width + 2)
    rough = (high - low) / bins or 1.0
    power = 10 ** np.floor(np.log10(rough))
    width = next(step * power for step in (1, 2, 2.5, 5, 10) if step * power >= rough)
    return np.asarray(width * np.arange(np.floor(low / width - 1e-9), np.floor(high / width + 1e-9) + 2), dtype=float)


def histograms(study: Study) -> Iterator[Histogram]:
    plan = study.plan
    wanted: dict[tuple[str, str], pd.DataFrame] = {}
    for outcome in plan.outcomes:
        spec = specify(plan, outcome)
        if spec.table == "pupils":
            pretest = spec.baseline[:1] if outcome == plan.primary else ()
            for variable in (*pretest, outcome):
                wanted.setdefault(("outcomes", variable), study.rows("pupils", spec.population, spec.where))
    for name, entry in plan.describe.items():
        if entry.histograms:
            wanted |= {(name, variable): described(study, name) for variable in entry.variables}
    for (sample, variable), rows in wanted.items():
        if not described_as_categories(study, variable) and rows[variable].count() and plan.design.arm in rows:
            yield from _histogram(study, sample, variable, rows.loc[rows[variable].notna()])


def _histogram(study: Study, sample: str, variable: str, rows: pd.DataFrame) -> Iterator[Histogram]:
    values = rows[variable].to_numpy(dtype=float)
    about = study.plan.variables.get(variable)
    declared = about.range if about else None
    floor, ceiling = declared or (values.min(), values.max())
    edges = bin_edges(values)
    for arm in study.data.arms:
        in_arm = study.in_arm(rows, arm)
        scores = values[in_arm]
        yield Histogram(
            sample=sample,
            variable=variable,
            arm=arm,
            edges=edges.tolist(),
            counts=np.histogram(scores, edges)[0].tolist(),
            n=len(scores),
            at_floor=int(np.sum(scores <= floor)),
            at_ceiling=int(np.sum(scores >= ceiling)),
            declared=bool(declared),
            clusters=count_clusters(study, rows, in_arm),
        )
