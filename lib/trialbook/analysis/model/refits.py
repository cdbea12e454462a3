"""What the bootstrap, the permutation test and the placebo test share: the same fit, many times over."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from trialbook.progress import counted
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.design import estimable_columns
from trialbook.stats.types import FitError, Floats

from .arrays import Arrays
from .failure import NoResult
from .products import with_products_remade

MOST_FAILURES = 0.05


def repeat(what: str, count: int, refit: Callable[[], float]) -> tuple[Floats, list[Note]]:
    values = []
    for _ in counted(range(count), what, count):
        try:
            values.append(refit())
        except FitError:
            continue
    failed = 1 - len(values) / count
    if failed > MOST_FAILURES:
        raise NoResult(notes.TOO_MANY_REFITS_FAILED(share=f"{failed:.0%}", what=what))
    remarks = [notes.SOME_REFITS_FAILED(share=f"{failed:.2%}", what=what)] if failed else []
    return np.array(values), remarks


def full_rank(arrays: Arrays, target: int) -> tuple[Arrays, int]:
    """A resample can lose a rare category, or alias the arm. Gives the columns that remain, and the target's place."""
    arrays = with_products_remade(arrays)
    keep = estimable_columns(arrays.x_within_blocks, np.arange(arrays.x.shape[1]) == target)
    if keep.all():
        return arrays, target
    if not keep[target]:
        raise NoResult(notes.ARM_ALIASED())
    return arrays.with_columns(keep), int(keep[:target].sum())
