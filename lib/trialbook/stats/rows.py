"""The arrays that a model is fitted to, and how to take some of their rows."""

from __future__ import annotations

from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from trialbook.stats.groups import compact, count_with_blocks, subset, within_blocks
from trialbook.stats.types import Bools, Codes, Floats, Levels

# Each field says what taking rows does to it. A field that does not say is an error.
EACH_ROW = {"take": lambda values, rows: values.take(rows, axis=0)}
GROUP_CODES = {"take": lambda codes, rows: compact(codes[rows])}  # numbered again, without the groups that are gone
LEVELS = {"take": subset}
WHOLE_MODEL = {"take": lambda value, rows: value}


@dataclass(frozen=True, kw_only=True)
class Rows:
    """`arm` is 0 for the arm compared against, 1 for the arm compared, and 2 up for any others in the model."""

    y: Floats = field(metadata=EACH_ROW)
    x: Floats = field(metadata=EACH_ROW)
    arm: Codes = field(metadata=EACH_ROW)
    levels: Levels = field(metadata=LEVELS)
    cluster: Codes | None = field(metadata=GROUP_CODES)
    weights: Floats | None = field(default=None, metadata=EACH_ROW)
    exposure: Floats | None = field(default=None, metadata=EACH_ROW)  # what a count is out of
    delivery: Codes | None = field(default=None, metadata=EACH_ROW)  # each row's group; -1 in an arm that has none
    # Groups that each have an intercept, and no column in x. Least squares absorbs them; logistic models condition.
    blocks: Codes | None = field(default=None, metadata=GROUP_CODES)

    def mean(self, values: Floats) -> Floats:
        """Over the rows, with any weights."""
        return np.asarray(np.average(values, axis=0, weights=self.weights))

    @property
    def x_within_blocks(self) -> Floats:
        """What of x is left to estimate its coefficients from."""
        return within_blocks(self.x, self.blocks, self.weights)

    @property
    def coefficient_count(self) -> int:
        return count_with_blocks(self.x, self.blocks)

    def residuals(self, beta: Floats) -> Floats:
        return within_blocks(self.y - self.x @ beta, self.blocks, self.weights)

    def take(self, rows: Codes | Bools, **given: Any) -> Self:
        """These rows of every field that has rows. A field that is `given` is used as it stands."""
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        taken = {}
        for each in fields(self):
            if "take" not in each.metadata:
                raise TypeError(f"The field '{each.name}' does not say what taking rows does to it.")
            value = getattr(self, each.name)
            if each.name not in given and value is not None:
                taken[each.name] = each.metadata["take"](value, positions)
        return replace(self, **taken, **given)
