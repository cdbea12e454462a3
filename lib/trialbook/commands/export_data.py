"""The analysis data as CSV and Stata files, with their codebook."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from trialbook.analysis.study import as_categories
from trialbook.data import Dataset
from trialbook.plan.schema import Plan
from trialbook.plan.uses import uses
from trialbook.report.equivalents.names import Names, one_line, own_code
from trialbook.report.spreadsheet import as_text, write_rows

_LABEL_LENGTH = 80  # Stata's limit on a variable's label
_MOST_LABELS = 65_536  # and on the values that one variable may label
_STAMP = datetime(2000, 1, 1)  # so that the same data give the same file


@dataclass(frozen=True)
class Exported:
    """One column of one file. `source` is its name in the params, or the condition that it stands for."""

    name: str
    source: str
    kind: str
    values: pd.Series[Any]
    label: str
    value_labels: dict[str, str]
    derivation: str = ""

    @property
    def categories(self) -> list[str]:
        return [str(value) for value in self.values.cat.categories] if self.kind == "category" else []

    @property
    def codes(self) -> dict[str, int]:
        """Each category's number in Stata: its own if it is one, else the next that is free."""
        own = {value: code for value in self.categories if (code := own_code(value)) is not None}
        free = count(max(own.values(), default=0) + 1)
        return {value: own[value] if value in own else next(free) for value in self.categories}


def _number(value: float) -> str:
    return "" if np.isnan(value) else repr(float(value) + 0.0).removesuffix(".0")


def columns_of(plan: Plan, data: Dataset, names: Names, table: str) -> list[Exported]:
    """What the plan uses on this table, its derived columns, and a 0/1 column for each condition."""
    frame, used = data.tables[table], [use for use in uses(plan) if use.table == table]
    wanted = {plan.design.arm, plan.design.cluster, *plan.derive, *(u.text for u in used if u.role != "condition")}
    columns = []
    for source, name in names.columns.items():
        if source not in wanted or source not in frame:
            continue
        values = frame[source]
        if values.dtype.kind == "M":
            kind = "date"
        elif isinstance(values.dtype, pd.CategoricalDtype):
            kind = "category"
        elif source in data.categorical and source not in names.numbers:
            kind, values = "category", pd.Series(as_categories(values), values.index)
        else:
            kind = "number"
        outcome, variable = plan.outcomes.get(source), plan.variables.get(source)
        labels = (outcome and outcome.label, variable and variable.label, data.column_labels.get(source))
        label = next((text for text in labels if text), "")
        derivation = plan.derive[source].value if source in plan.derive else ""
        columns.append(Exported(name, source, kind, values, label, dict(data.value_labels.get(source, {})), derivation))
    for text in dict.fromkeys(use.text for use in used if use.role == "condition"):
        passed = pd.Series(data.select(table, text), frame.index, dtype=float)
        columns.append(Exported(names.conditions[text], text, "condition", passed, "", {}))
    return columns


def _texts(column: Exported) -> Iterable[str]:
    if column.kind == "category":
        texts = [*map(as_text, column.categories), ""]  # a missing value's code is -1
        return (texts[code] for code in column.values.cat.codes)
    if column.kind == "date":
        return map(str, column.values.dt.strftime("%Y-%m-%d").fillna(""))
    return map(_number, column.values)


def write_csv(columns: Sequence[Exported], path: Path) -> None:
    write_rows(path, [[column.name for column in columns], *zip(*map(_texts, columns), strict=True)], for_excel=False)


def write_dta(columns: Sequence[Exported], path: Path) -> None:
    """Categories become labelled numbers, which Stata's factor variables need."""
    values: dict[str, Any] = {}
    labels: dict[Any, Any] = {}
    for column in columns:
        values[column.name] = column.values
        if column.kind == "category":
            codes = column.codes
            values[column.name] = np.array([*codes.values(), np.nan])[column.values.cat.codes]
            # The commands find a recoded value by its label, so only a column of its own codes takes other labels.
            own = all(own_code(value) is not None for value in codes)
            texts = {code: column.value_labels.get(value, value) if own else value for value, code in codes.items()}
            if 0 < len(texts) <= _MOST_LABELS:
                labels[column.name] = texts
    # Stata's own commands put a variable's label through macro expansion.
    inert = str.maketrans({"`": "'", "$": "＄"})
    titles = {c.name: one_line(c.label or c.source).translate(inert)[:_LABEL_LENGTH] for c in columns}
    pd.DataFrame(values).to_stata(
        path,
        write_index=False,
        version=118,
        time_stamp=_STAMP,
        convert_dates={column.name: "td" for column in columns if column.kind == "date"},
        variable_labels=titles,
        value_labels=labels,
    )


def write_codebook(files: dict[str, list[Exported]], path: Path) -> None:
    """A row for each column, and then one for each of its categories."""

    def rows() -> Iterator[Sequence[str]]:
        yield "file", "column", "in_params", "type", "label", "derived_as", "value", "stata_code", "rows"
        for file, columns in files.items():
            for column in columns:
                known = str(column.values.notna().sum())
                yield file, column.name, column.source, column.kind, column.label, column.derivation, "", "", known
                counts = column.values.value_counts()
                for value, code in column.codes.items():
                    label = column.value_labels.get(value, "")
                    yield file, column.name, "", "value", label, "", value, str(code), str(counts[value])

    write_rows(path, ([as_text(text) for text in row] for row in rows()), for_excel=True)
