"""A trial's data, checked and ready to analyse."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from trialbook.errors import Problem
from trialbook.plan.names import fold

from .column import Mask
from .design import Delivery
from .expression.evaluate import looks_across_rows
from .expression.syntax import Node, parse
from .joins import Tables
from .journal import Input, Step
from .rework import reworked
from .selection import Selector

_ABOUT_GAPS = {"missing", "is_na", "coalesce", "count"}  # functions whose answer imputation would falsify


@dataclass(frozen=True, eq=False)
class Dataset:
    """Columns are named as the params spell them: float64, datetime64, or categories of text in sort order."""

    tables: Mapping[str, pd.DataFrame]
    categorical: frozenset[str]  # may include a float64 column that is also used as a number
    cluster_level: frozenset[str]
    arms: tuple[str, ...]  # control last
    control: str
    comparisons: tuple[tuple[str, str], ...]
    exploratory: tuple[tuple[str, str], ...]
    pooled: Mapping[str, tuple[str, ...]]  # the arms that each name stands for
    delivery: Delivery
    value_labels: Mapping[str, Mapping[str, str]]
    column_labels: Mapping[str, str]
    missing_reasons: Mapping[str, pd.Series[str]]
    inputs: tuple[Input, ...]
    log: tuple[Step, ...]
    warnings: tuple[Problem, ...]
    _selector: Selector = field(repr=False)
    blind: bool = False  # the allocation is a dummy

    @property
    def joined(self) -> Tables:
        """How the tables' rows are linked."""
        return self._selector.tables

    def select(self, table: str, expression: str | None) -> Mask:
        """The rows for which `expression` is true; missing is not true, and None is every row."""
        if expression is None:
            return np.ones(len(self.tables[table]), dtype=bool)
        return self._selector.checked(table, expression).copy()

    def names_in(self, expression: str) -> tuple[str, ...]:
        """The columns that one of the plan's expressions reads, as the tables spell them."""
        needs = self._selector.tables.needs
        return tuple(dict.fromkeys(needs[fold(name)].name for name in self._tree(expression).names()))

    def summarises(self, expression: str) -> bool:
        """Whether its value for one row depends on the values in others, as a mean does."""
        calls = {node.text for node in self._tree(expression).walk() if node.kind == "call"}
        return looks_across_rows(self._tree(expression)) and not calls & _ABOUT_GAPS

    def recomputed(self, name: str, expression: str, pupils: pd.DataFrame) -> pd.Series[Any] | None:
        """A derived column, from these values of the pupils. None if it cannot be worked out from them."""
        tables, of_clusters = self._selector.tables, name in self.cluster_level
        column = reworked(tables, self._tree(expression), pupils, of_clusters=of_clusters, condition=False)
        if column is None or column.is_date:
            return None
        as_read = self.tables["pupils"][name].dtype
        if isinstance(as_read, pd.CategoricalDtype):
            codes, texts = column.coded()
            codes = np.append(as_read.categories.get_indexer(pd.Index(texts)), -1)[codes]
            return pd.Series(pd.Categorical.from_codes(codes, dtype=as_read))
        return None if column.is_text else pd.Series(column.values)

    def fails(self, condition: str, pupils: pd.DataFrame) -> Mask:
        """The pupils for whom a condition is false on these values, and not merely unknown."""
        column = reworked(self._selector.tables, self._tree(condition), pupils, of_clusters=False, condition=True)
        return np.zeros(len(pupils), dtype=bool) if column is None else np.asarray(column.values == 0)

    def arm_named(self, text: str) -> str:
        """The arm that the params mean by a value or a label. Loading has checked that there is one."""
        if text in self.pooled:
            return text
        tables = self._selector.tables
        return tables.column("pupils", tables.arm).meanings(text, self.arms)[0]

    def _tree(self, expression: str) -> Node:
        return self._selector.trees.get(expression) or parse(expression)
