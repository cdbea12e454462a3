"""Fitting a likelihood model when a category of some covariate has only one outcome.

That category's coefficient is infinite, and its rows then have likelihood one whatever the other coefficients are.
So the maximum for the rest, the arm among them, is the maximum over the other rows.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from trialbook.errors import some
from trialbook.stats.design import estimable_columns
from trialbook.stats.groups import compact, subset
from trialbook.stats.separation import separating_direction
from trialbook.stats.types import FitError, Floats

from .arrays import Arrays

T = TypeVar("T")

_CERTAIN = 40.0  # log odds at which a risk is 0 or 1 to rounding


@dataclass(frozen=True)
class Finite(Generic[T]):
    """A `model` of `arrays`, the rows and columns that remain. The whole model's beta is embed @ beta + offset."""

    model: T
    arrays: Arrays
    embed: Floats
    offset: Floats
    infinite: tuple[int, ...] = ()  # columns of the whole model that have no estimate
    notes: tuple[str, ...] = ()


def fit_finite(arrays: Arrays, side: Floats, fitter: Callable[[Arrays], T]) -> Finite[T]:
    """Separation that needs an arm, an interaction or a continuous covariate is still a failure."""
    x = arrays.x
    try:
        return Finite(fitter(arrays), arrays, np.eye(x.shape[1]), np.zeros(x.shape[1]))
    except FitError as error:
        wanted = np.array([term.role in ("arm", "interaction") for term in arrays.terms])
        indicators = ((x == x.min(axis=0)) | (x == x.max(axis=0))).all(axis=0) & ~wanted
        if not error.columns:
            raise
        direction, rows = separating_direction(side, x, np.flatnonzero(indicators)[1:].tolist())
        keep = estimable_columns(x[~rows], wanted)
        if not rows.any() or not keep[wanted].all() or rows.all():
            raise
    rest = replace(
        arrays.with_columns(keep),
        y=arrays.y[~rows],
        x=x[~rows][:, keep],
        levels=subset(arrays.levels, ~rows),
        arm=arrays.arm[~rows],
        cluster=None if arrays.cluster is None else compact(arrays.cluster[~rows]),
    )
    try:
        model = fitter(rest)
    except FitError as error:
        raise FitError(error.reason, tuple(np.flatnonzero(keep)[list(error.columns)].tolist())) from error
    infinite = tuple(i for i in range(1, len(keep)) if direction[i] or not keep[i])
    names = some(dict.fromkeys(f"'{arrays.terms[i].variable}'" for i in infinite))
    note = (
        f"In some categories of {names} everyone has the same outcome (separation). "
        "Those rows stay in the sample, but have no bearing on the other coefficients."
    )
    return Finite(model, rest, np.eye(len(keep))[:, keep], _CERTAIN * direction, infinite, (note,))
