"""The evaluator's own functions: what one returns, and how it is called."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

Function = Callable[["pd.DataFrame"], object]
Functions = Mapping[str, Function]


@dataclass(frozen=True)
class Effect:
    """The effect of `treated` in the outcome's units: for a binary outcome a difference in proportions, and for a
    count the log of a ratio.

    `df` is None for a z test. `n` is the rows that the fit used: give it, and a row that it dropped is noticed.
    """

    estimate: float
    se: float
    df: float | None = None
    n: int | None = None


def for_a_function(rows: pd.DataFrame) -> pd.DataFrame:
    """A copy that the function may change. A category that nobody is in would give its model an empty column."""
    rows = rows.reset_index(drop=True).copy()
    for name in rows.select_dtypes("category"):
        rows[name] = rows[name].cat.remove_unused_categories()
    return rows


def code_of(function: Function) -> str:
    """Its source, or nothing where Python has none."""
    try:
        return textwrap.dedent(inspect.getsource(getattr(function, "func", function))).strip()
    except (OSError, TypeError):
        return ""
