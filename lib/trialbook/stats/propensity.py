"""Each row's fitted chance of an event, from a logistic regression whose coefficients are of no interest."""

from __future__ import annotations

import warnings

import numpy as np

from trialbook.stats.design import independent_columns
from trialbook.stats.likelihood import whiten
from trialbook.stats.types import Bools, FitError, Floats


def fitted_chances(event: Bools, x: Floats) -> Floats:
    """Separation does no harm here: the chances settle at 0 or 1 though the coefficients never do."""
    from statsmodels.genmod.families import Binomial
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    if event.all() or not event.any():
        return event.astype(float)
    basis, _ = whiten(x[:, independent_columns(x)])
    with warnings.catch_warnings(), np.errstate(over="ignore", divide="ignore"):
        warnings.simplefilter("ignore", PerfectSeparationWarning)
        result = GLM(event.astype(float), basis, Binomial()).fit(tol=1e-7)
    if not result.converged:
        raise FitError("the model of who was followed up did not converge")
    return np.asarray(result.fittedvalues)
