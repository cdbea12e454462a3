"""Columns that are the arm's times another's: a subgroup's interactions, and the centred covariates of Lin (2013).

With each covariate centred on the sample, the arm's coefficient is the effect at the sample's mean. In a linear model
that is the average effect, however the effect varies with the covariates.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.stats.types import Codes, Floats

from .aliasing import without_aliased
from .arrays import ARM, Arrays, Term
from .fit import counted_clusters

MOST_ALONE = 0.2  # as a share of the rows; the variance would be understated by about as much


def is_too_fine(spec: Spec, arrays: Arrays, categories: Codes) -> bool:
    """Whether many units are alone in their arm of a category, as each member of a matched pair is.

    The products would fit each such unit exactly, and so take its variation out of the standard error. Where the
    errors rest on how sites differ, the site is such a unit.
    """
    units = np.arange(len(arrays.y)) if arrays.units is None else arrays.units
    if spec.clustered_errors or spec.slope:
        units = counted_clusters(spec, arrays)
    cells = categories * len(arrays.arms) + arrays.arm
    units_in_cell = np.bincount(np.unique(np.column_stack([cells, units]), axis=0)[:, 0])
    return bool(np.mean(units_in_cell[cells] == 1) > MOST_ALONE)


def with_centred_products(arrays: Arrays, moderator: str | None, too_fine: Sequence[str]) -> Arrays:
    """Add each arm times each covariate but those `too_fine`. A moderator has its interactions already."""
    covariates = [
        term
        for term in arrays.terms
        if term.role == "cluster_mean" or (term.role in ("covariate", "gap") and term.variable not in too_fine)
    ]
    arms = [term.arm for term in arrays.terms if term.role == "arm"]
    products = [
        Term("centred", term.variable, term.category, arm, of=term)
        for term in covariates
        if not (term.role == "covariate" and term.variable == moderator)
        for arm in arms
    ]
    x = np.pad(arrays.x, ((0, 0), (0, len(products))))
    widened = with_products_remade(replace(arrays, x=x, terms=(*arrays.terms, *products), notes=()))
    # A covariate that is constant in one arm has no slope of its own there, and takes the other arm's.
    kept = without_aliased(widened, ids=set(arrays.unreported))
    left_out = [notes.NOT_INTERACTED(column=name) for name in too_fine]
    return replace(kept, confounded=arrays.confounded, notes=(*arrays.notes, *left_out, *kept.notes))


def with_products_remade(arrays: Arrays) -> Arrays:
    """After the arms' columns have been changed, or the rows redrawn."""
    if not any(term.role in ("centred", "interaction") for term in arrays.terms):
        return arrays
    x = arrays.x.copy()
    columns = dict(zip(arrays.terms, x.T, strict=True))
    in_arm = {term.arm: values for term, values in columns.items() if term.role == "arm"}
    for i, term in enumerate(arrays.terms):
        moderator = Term("covariate", term.variable, term.category)
        if term.of is not None and term.arm in in_arm:
            x[:, i] = in_arm[term.arm] * (columns[term.of] - arrays.mean(columns[term.of]))
        elif term.role == "interaction" and term.arm in in_arm and moderator in columns:
            x[:, i] = in_arm[term.arm] * columns[moderator]
    return replace(arrays, x=x)


def everyone_in_each_arm(arrays: Arrays) -> tuple[Floats, Floats]:
    """The design matrix with everyone in the arm compared, and with everyone in the other."""
    x_versus = arrays.x * [term.role != "arm" for term in arrays.terms]
    x_arm = x_versus.copy()
    x_arm[:, ARM] = 1
    return with_products_remade(replace(arrays, x=x_arm)).x, with_products_remade(replace(arrays, x=x_versus)).x
