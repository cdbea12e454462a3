"""Counts, exposures and weights: columns that can hold only certain numbers."""

from __future__ import annotations

import numpy as np
import pandas as pd

from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.stats.types import Floats

from .failure import SampleError


def weights_of(spec: Spec, frame: pd.DataFrame) -> Floats | None:
    return _above_zero(frame, spec.weights)


def exposure_of(spec: Spec, frame: pd.DataFrame) -> Floats | None:
    """It also refuses a count that is not one."""
    if spec.outcome_type != "count":
        return None
    counts = frame[spec.outcome].to_numpy(dtype=float)
    if (counts < 0).any() or not np.allclose(counts, counts.round(), rtol=0, atol=1e-6):
        raise SampleError(notes.NOT_A_COUNT(column=spec.outcome))
    return _above_zero(frame, spec.exposure)


def _above_zero(frame: pd.DataFrame, column: str | None) -> Floats | None:
    if column is None:
        return None
    values = frame[column].to_numpy(dtype=float)
    if not (values > 0).all():
        raise SampleError(notes.NOT_ABOVE_ZERO(column=column))
    return values
