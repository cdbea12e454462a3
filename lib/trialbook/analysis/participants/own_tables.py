"""Descriptive tables whose figures come from the evaluator's own function."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from trialbook.analysis.own import for_a_function
from trialbook.analysis.study import Study
from trialbook.errors import InputError, Problem, some
from trialbook.results.base import category_name
from trialbook.results.descriptions import OwnCell

from .describe import described

COUNT = "n"


def own_tables(study: Study) -> Iterator[OwnCell]:
    for name, entry in study.plan.describe.items():
        if entry.function in study.own:
            yield from _cells(study, name, described(study, name))


def _cells(study: Study, name: str, rows: pd.DataFrame) -> Iterator[OwnCell]:
    entry, arm = study.plan.describe[name], study.plan.design.arm

    def refusal(message: str, fix: str) -> InputError:
        return InputError(Problem(f"The function '{entry.function}' {message}", fix=fix))

    table = study.own[entry.function or ""](for_a_function(rows))
    groupings = [column for column in (entry.by, arm) if column and column in rows]
    example = f"return such as sample.groupby({groupings})[{entry.variables[0]!r}].agg(n='count', median='median')."
    if not isinstance(table, pd.DataFrame) or COUNT not in table.columns or not table.columns.is_unique:
        raise refusal("must return a DataFrame that has one column `n`, with the count behind each row.", example)
    table = table.reset_index(drop=table.index.names == [None]).rename(columns=str)
    keys = [column for column in groupings if column in table]
    figures = table.drop(columns=[*keys, COUNT])
    other_columns = set(rows.columns) - set(entry.variables)
    others = [name for name in figures.columns if figures[name].dtype.kind not in "fiu" or name in other_columns]
    if others:
        message = f"gives {some(others)}, which is neither a figure, the arm, nor describe.{name}.by."
        raise refusal(message, "set `by` to the one further column that splits its rows.")
    has_one_row_each = not table.duplicated(keys).any() if keys else len(table) == 1
    if not has_one_row_each:
        raise refusal("must give one row for each arm, each level of `by`, or each of both.", example)
    if 2 * (table[COUNT] == 1).sum() > len(table):
        raise refusal(
            "gives rows that are each of one person, and a report holds only aggregates.", "use wider groups."
        )

    for place, values in table.iterrows():
        names = {column: _category(table.at[place, column]) for column in keys}
        in_cell = np.ones(len(rows), dtype=bool)
        for column, category in names.items():
            found = study.categories(rows, column)
            in_cell &= found.isna() if category is None else np.asarray(found == category)
        behind = rows.loc[in_cell, list(entry.variables)]
        if values[COUNT] not in set(behind.count()):
            message = "gives an `n` that is not the number in its row's group who have one of the `variables`."
            raise refusal(message, f"choose the rows with describe.{name}.where, and count those that are not blank.")
        for statistic in figures.columns:
            yield OwnCell(
                sample=name,
                arm=names.get(arm),
                group=names.get(entry.by or ""),
                by_group=entry.by in names,
                statistic=statistic,
                n=int(values[COUNT]),
                value=float(values[statistic]),
                is_extreme=_is_extreme(float(values[statistic]), behind, entry.variables),
            )


def _category(value: Any) -> str | None:
    if pd.isna(value):
        return None
    return value if isinstance(value, str) else category_name(value)


def _is_extreme(value: float, rows: pd.DataFrame, variables: Sequence[str]) -> bool:
    """Whether it is, or is the distance between, the lowest and highest values: each is one person's."""
    for _, values in rows[list(variables)].select_dtypes("number").items():
        low, high = values.min(), values.max()
        if np.isclose(value, [low, high, high - low], rtol=1e-9, atol=0).any():
            return True
    return False
