"""Columns of a design matrix that earlier ones determine."""

from __future__ import annotations

from dataclasses import replace
from itertools import compress
from typing import assert_never

import numpy as np

from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.design import independent_columns
from trialbook.stats.types import Bools, Floats

from .arrays import Arrays, Term

MOST_NAMED = 12  # a column with more categories may well hold ids


def without_aliased(arrays: Arrays, ids: set[str | None]) -> Arrays:
    """Drop each such column, and say so. The categories of the columns in `ids` are never named."""
    x = arrays.x_within_blocks
    keep = independent_columns(x)
    if keep.all():
        return arrays
    variables = dict.fromkeys(term.variable for term in compress(arrays.terms, ~keep & ~_is_a_share(arrays)))
    confounded = set(compress(arrays.terms, _in_a_dependency(x, keep)))
    if arrays.blocks is not None:  # it has no coefficients to be spoilt, and is named if the arm's is
        confounded.add(Term("covariate", arrays.block_column))
    return replace(
        arrays.with_columns(keep),
        confounded=frozenset(confounded),
        notes=tuple(_what_was_dropped(arrays, keep, variable, is_id=variable in ids) for variable in variables),
    )


def _is_a_share(arrays: Arrays) -> Bools:
    """The sites' shares are no term that the plan asked for. Where other terms do their work, they go unremarked."""
    return np.array([term.role == "share" for term in arrays.terms])


def _what_was_dropped(arrays: Arrays, keep: Bools, variable: str, *, is_id: bool) -> Note:
    its_columns = np.array([term.variable == variable for term in arrays.terms]) & ~_is_a_share(arrays)
    dropped = list(compress(arrays.terms, its_columns & ~keep))
    constant = not np.ptp(arrays.x[:, its_columns], axis=0).any()
    why = notes.CONSTANT if constant else notes.ALIASED
    role = dropped[0].role
    match role:
        case "interaction" | "centred":
            return notes.DROPPED_INTERACTION(column=variable, why=why)
        case "cluster_mean":
            return notes.DROPPED_CLUSTER_MEAN(column=variable, why=why)
        case "gap":
            return notes.DROPPED_INDICATOR(column=variable, why=why)
        case "intercept" | "arm" | "covariate" | "share":
            if len(dropped) == its_columns.sum() or dropped[0].category is None:
                return notes.CONSTANT_COLUMN(column=variable) if constant else notes.ALIASED_COLUMN(column=variable)
            if is_id or its_columns.sum() >= MOST_NAMED:
                return notes.DROPPED_CATEGORIES(column=variable, why=why)
            categories = tuple(str(term.category) for term in dropped)
            return notes.DROPPED_CATEGORIES(column=variable, categories=categories, why=why)
        case _:
            assert_never(role)


def _in_a_dependency(x: Floats, keep: Bools) -> Bools:
    """A kept column that helps to make a dropped one has no coefficient of its own."""
    varying = np.ptp(x, axis=0) > 0
    z = (x - x.mean(axis=0)) / np.where(varying, x.std(axis=0), 1)
    involved = ~keep
    if (~keep & varying).any():
        weights = np.linalg.lstsq(z[:, keep & varying], z[:, ~keep & varying], rcond=None)[0]
        involved[keep & varying] = np.abs(weights).max(axis=1) > 1e-6
    return involved
