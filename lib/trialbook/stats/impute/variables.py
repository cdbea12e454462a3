"""Incomplete variables, each held at its own level and in standard units.

A depth counts levels from the outside: 0 is the outermost cluster and the last is the pupil.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from trialbook.stats.groups import Groups, in_order
from trialbook.stats.types import Codes, FitError, Floats, Levels

_FEWEST_OBSERVED = 3


@dataclass(frozen=True)
class Variable:
    """`values` (n,) has NaN where missing, and codes for categories. `level` indexes `levels.nested`, or is None.

    A continuous variable with `limits` is a normal score censored at that floor and ceiling, as in a Tobit model.
    """

    values: Floats
    kind: Literal["continuous", "binary", "categorical"]
    level: int | None = None
    limits: tuple[float, float] | None = None


class Hierarchy:
    """The pupils, sorted by `order`, and the nested clusters above them."""

    def __init__(self, levels: Levels, n: int) -> None:
        self.order, nested = in_order(levels.nested, n)
        self.pupils = len(nested)
        self.rows = [Groups(codes) for codes in (*nested, np.arange(n))]
        # above[depth][outer] puts the units at one depth in the clusters at another.
        self.above = [[units.within(outer) for outer in self.rows[:depth]] for depth, units in enumerate(self.rows)]

    def move(self, values: Floats, source: int, target: int) -> Floats:
        """Values of the units at one depth, averaged or repeated to give those at another."""
        if target < source:
            return self.above[source][target].mean(values)
        return values if target == source else self.above[target][source].spread(values)

    def parents(self, depth: int) -> list[Groups]:
        """The nesting of the levels above a depth."""
        return [self.above[inner][inner - 1] for inner in range(1, depth)]


@dataclass(frozen=True)
class Coded:
    """A variable's `values` for the units at `depth`: z-scores, or positions in `categories`.

    A category is the outcome of a series of probit choices: the first or a later one; if later, the second or a later
    one; and so on. Each choice is the sign of a latent normal variable.
    """

    values: Floats
    depth: int
    missing: Codes
    categories: Floats | None
    centre: float = 0.0
    scale: float = 1.0
    limits: tuple[float, float] = (-np.inf, np.inf)

    @property
    def censored(self) -> Floats:
        """(units,): -1 for a score at the floor, 1 at the ceiling, and otherwise 0."""
        floor, ceiling = ((limit - self.centre) / self.scale for limit in self.limits)
        return np.select([self.values <= floor, self.values >= ceiling], [-1.0, 1.0], 0.0)

    @property
    def width(self) -> int:
        """How many normal variables stand for it, and how many columns it takes as a predictor."""
        return 1 if self.categories is None else len(self.categories) - 1

    def targets(self) -> Floats:
        """(width, units): the z-score, or the sign of each latent variable; NaN where nothing is known of it."""
        if self.categories is None:
            return self.values[None]
        steps = np.arange(self.width)[:, None]
        return np.where(self.values >= steps, np.where(self.values == steps, 1.0, -1.0), np.nan)

    def from_normals(self, normals: Floats) -> Floats:
        """(chains, width, units) to values (chains, units)."""
        if self.categories is None:
            return normals[:, 0]
        return np.where((normals > 0).any(axis=1), (normals > 0).argmax(axis=1), self.width).astype(float)

    def columns(self, values: Floats) -> Floats:
        """Values (chains, units) as centred predictors (chains, width, units)."""
        if self.categories is None:
            return values[:, None]
        positions = np.arange(1, self.width + 1)[:, None]
        shares = (self.values == positions).sum(axis=1, keepdims=True) / (len(self.values) - len(self.missing))
        columns: Floats = (values[:, None] == positions) - shares
        return columns

    def decode(self, values: Floats) -> Floats:
        if self.categories is None:
            return np.clip(self.centre + self.scale * values, *self.limits)
        return self.categories[values.astype(np.intp)]


def encode(variable: Variable, index: int, hierarchy: Hierarchy) -> Coded:
    """Check a variable and code it. A cluster's value, seen on any of its rows, is known for them all."""
    depth = hierarchy.pupils if variable.level is None else variable.level
    if variable.level is not None and not 0 <= depth < hierarchy.pupils:
        raise FitError("its level is not one of the model's nested levels", (index,))
    if variable.values.shape != hierarchy.order.shape or np.isinf(variable.values).any():
        raise FitError("it needs one finite or missing value for each row", (index,))
    rows, codes = variable.values[hierarchy.order], hierarchy.rows[depth].codes
    seen = ~np.isnan(rows)
    values = np.full(hierarchy.rows[depth].count, np.nan)
    values[codes[seen]] = rows[seen]
    if (values[codes[seen]] != rows[seen]).any():
        raise FitError("it varies within a cluster, so is not a cluster-level variable", (index,))

    missing, observed = np.flatnonzero(np.isnan(values)), values[~np.isnan(values)]
    if not observed.size:
        raise FitError("it has no observed value", (index,))
    if observed.size < _FEWEST_OBSERVED:
        raise FitError("it has too few observed values", (index,))
    if np.ptp(observed) == 0:
        raise FitError("its observed values are all the same", (index,))
    if variable.kind == "continuous":
        centre, scale = float(observed.mean()), float(observed.std(ddof=1))
        limits = variable.limits or (-np.inf, np.inf)
        return Coded((np.clip(values, *limits) - centre) / scale, depth, missing, None, centre, scale, limits)

    categories, positions = np.unique(observed, return_inverse=True)
    if variable.kind == "binary" and len(categories) > 2:
        raise FitError("it is binary but has more than two values", (index,))
    values[~np.isnan(values)] = positions
    return Coded(values, depth, missing, categories)


def order_choices(variable: Coded, others: Sequence[Coded], complete: Floats, hierarchy: Hierarchy) -> Coded:
    """Split off first the category furthest from the rest on the predictors, and so on.

    A probit cannot tell a middle band from the bands on both sides of it, so the ends must go first. The distance is
    Mahalanobis': the adjusted R^2 of the category's indicator over its variance.
    """
    if variable.categories is None or variable.width == 1:
        return variable
    filled = [
        hierarchy.move(np.where(np.isnan(v.values), 0.0, v.columns(v.values[None])[0]), v.depth, variable.depth)
        for v in others
    ]
    x, left, order = np.vstack([complete, *filled]).T, list(range(variable.width + 1)), []
    while len(left) > 2:
        rows = np.isin(variable.values, left)
        indicators = (variable.values[rows, None] == left).astype(float)
        coefficients, _, rank, _ = np.linalg.lstsq(x[rows], indicators, rcond=1e-8)
        unexplained = ((indicators - x[rows] @ coefficients) ** 2).sum(axis=0) / max(int(rows.sum() - rank), 1)
        variances = indicators.var(axis=0, ddof=1)
        order.append(left.pop(int(((1 - unexplained / variances) / variances).round(6).argmax())))
    order += left
    values, seen = variable.values.copy(), ~np.isnan(variable.values)
    values[seen] = np.argsort(order)[values[seen].astype(np.intp)]
    return replace(variable, values=values, categories=variable.categories[order])
