"""A covariate with very many categories, such as matched pairs or sites, fitted without a column for each.

Least squares gives the same coefficients once every variable has lost its category's mean (Frisch, Waugh and Lovell).
That takes one pass over the rows, where a column for each category takes time in proportion to their number squared.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import pandas as pd

from trialbook.analysis.study import Study
from trialbook.limits import MAX_MODEL_CELLS
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.stats.groups import constant_within
from trialbook.stats.types import Codes

from .arrays import Arrays, Term
from .failure import SampleError

MOST_CATEGORIES = 30  # a covariate with more is a set of fixed effects: they are not reported, and may well be ids


def column_to_absorb(study: Study, spec: Spec, frame: pd.DataFrame, moderator: str | None) -> str | None:
    """The adjuster with the most categories, if it has many and the model needs no column of it."""
    if not spec.declaration.supports.absorption or spec.interact:
        return None
    categorical = [name for name in spec.adjusters if study.is_categorical(name) and name != moderator]
    counts = {name: frame[name].nunique() for name in categorical if frame[name].notna().all()}
    largest = max(counts, key=counts.__getitem__, default=None)
    return largest if largest and counts[largest] > MOST_CATEGORIES else None


def can_absorb(spec: Spec, blocks: Codes, clusters: Codes) -> bool:
    """CR2 adjusts for each cluster's leverage, to which the blocks add unless each lies within one cluster."""
    if not spec.declaration.supports.absorption:
        return False
    return spec.inference != "cr2" or (spec.weights is None and constant_within(clusters, blocks))


def with_block_columns(arrays: Arrays) -> Arrays:
    """The same model with a column for each block after the first. The other columns keep their places."""
    assert arrays.blocks is not None
    later = np.arange(1, arrays.blocks.max() + 1)
    if len(later) * len(arrays.y) > MAX_MODEL_CELLS:
        raise SampleError(notes.TOO_MANY_CATEGORIES(column=arrays.block_column))
    terms = (*arrays.terms, *(Term("covariate", arrays.block_column, str(block)) for block in later))
    return replace(arrays, x=np.column_stack([arrays.x, arrays.blocks[:, None] == later]), terms=terms, blocks=None)
