"""A trial's data, checked and ready to analyse."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from trialbook.errors import Problem

from .column import Mask
from .design import Delivery
from .joins import Tables
from .journal import Input, Step
from .selection import Selector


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
