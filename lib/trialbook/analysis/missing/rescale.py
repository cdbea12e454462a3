"""Imputed values of a transformed outcome, put back on the scale that it was measured on."""

from __future__ import annotations

from typing import assert_never

import numpy as np

from trialbook.analysis.model.matrix import transformed
from trialbook.plan.analyses import Transform
from trialbook.stats.types import Floats


def untransformed(draws: Floats, transform: Transform, observed: Floats) -> Floats:
    """The scores that `transform` would turn into `draws`. A root or a square below zero has none, and is given 0."""
    match transform:
        case "none":
            return draws
        case "log":
            return np.exp(draws)
        case "log1p":
            return np.expm1(draws)
        case "sqrt":
            return np.square(np.maximum(draws, 0))
        case "square":
            return np.sqrt(np.maximum(draws, 0))
        case "rank_normal":
            return _at_normal_scores(draws, observed)
        case _:
            assert_never(transform)


def _at_normal_scores(draws: Floats, observed: Floats) -> Floats:
    """Between the observed scores, and just beyond the extreme ones, so that ranking them again keeps their order."""
    scores, first = np.unique(observed, return_index=True)
    normal = transformed(observed, "rank_normal")[first]
    beyond = draws - np.clip(draws, normal[0], normal[-1])
    return np.asarray(np.interp(draws, normal, scores) + 1e-6 * np.ptp(scores) * beyond)
