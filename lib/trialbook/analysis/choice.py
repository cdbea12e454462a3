"""The choice by BIC between an analysis and its `choose` options."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from trialbook.plan.analyses import Analysis, ModelKeys
from trialbook.plan.spec import Spec, specify
from trialbook.results.estimates import Candidate
from trialbook.stats.types import FitError

from .arrays import ARM, make_arrays
from .fit import fit
from .sample import take_sample
from .study import Pair, Study


def chosen(study: Study, outcome: str, pair: Pair, layers: Sequence[ModelKeys]) -> tuple[Spec, tuple[Candidate, ...]]:
    """The model with the lowest BIC among an analysis and its `choose` options. One that fails is passed over."""
    base = specify(study.plan, outcome, *layers)
    options = {name: keys for layer in layers if isinstance(layer, Analysis) for name, keys in layer.choose.items()}
    if not options:
        return base, ()
    specs: dict[str | None, Spec] = {None: base}
    specs |= {name: specify(study.plan, outcome, *layers, keys) for name, keys in options.items()}
    shared = tuple(column for spec in specs.values() for column in spec.columns)
    candidates = []
    for name, spec in specs.items():
        # Likelihoods compare only on the same rows, and only by ML where the fixed parts may differ.
        by_ml = spec.classical().changed(fit="ml")
        try:
            if _likelihood_of(by_ml) != _likelihood_of(base.classical()):
                raise FitError(
                    "its rows, or its outcome's scale or distribution, differ, so its BIC cannot be compared"
                )
            arrays = make_arrays(study, by_ml, take_sample(study, by_ml, pair, also=shared))
            model = fit(by_ml, arrays, study.seed("choose"), [ARM])
            candidates.append(Candidate(name=name, bic=model.bic, aic=model.aic))
        except FitError as error:
            candidates.append(Candidate(name=name, failure=error.sentence))
    best = min(candidates, key=lambda candidate: np.inf if candidate.bic is None else candidate.bic)
    return specs[best.name], tuple(c.changed(chosen=c is best and c.failure is None) for c in candidates)


def _likelihood_of(spec: Spec) -> tuple[object, ...]:
    """What two models must share for their likelihoods to be of the same data."""
    family = {"logistic": "logistic", "tobit": spec.limits}.get(spec.estimator)
    return family, spec.transform, spec.where, spec.population, spec.arms, spec.null_imputation
