"""The choice by BIC between an analysis and its `choose` options."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from trialbook.analysis.model.arrays import ARM
from trialbook.analysis.model.failure import NoResult, cause_of
from trialbook.analysis.model.fit import fit
from trialbook.analysis.model.matrix import make_arrays
from trialbook.analysis.model.sample import define_sample, take_sample
from trialbook.analysis.randomisation import model_for
from trialbook.analysis.study import Pair, Study
from trialbook.plan.analyses import Analysis, ModelKeys
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.estimates import Candidate
from trialbook.stats.types import FitError


def choose_model(
    study: Study, outcome: str, pair: Pair, layers: Sequence[ModelKeys]
) -> tuple[Spec, tuple[Candidate, ...]]:
    """The model with the lowest BIC among an analysis and its `choose` options. One that fails is passed over."""
    base = model_for(study, pair, outcome, *layers)
    options = {name: keys for layer in layers if isinstance(layer, Analysis) for name, keys in layer.choose.items()}
    if not options:
        return base, ()
    specs: dict[str | None, Spec] = {None: base}
    specs |= {name: model_for(study, pair, outcome, *layers, keys) for name, keys in options.items()}
    every_column = [column for spec in specs.values() for column in spec.columns]
    candidates = []
    for name, spec in specs.items():
        # Likelihoods compare only on the same rows, and only by ML where the fixed parts may differ.
        by_ml = spec.classical().changed(fit="ml")
        if _likelihood_of(by_ml) != _likelihood_of(base.classical()):
            candidates.append(Candidate(name=name, cause=notes.BIC_NOT_COMPARABLE()))
            continue
        sample = take_sample(study, by_ml, pair, define_sample(study, by_ml, pair).requiring(*every_column))
        try:
            model = fit(by_ml, make_arrays(study, by_ml, sample), study.seed("choose"), [ARM])
            if model.bic is None:
                raise NoResult(notes.NO_BIC())
            candidates.append(Candidate(name=name, bic=model.bic, aic=model.aic))
        except FitError as error:
            candidates.append(Candidate(name=name, cause=cause_of(error)))
    best = min(candidates, key=lambda candidate: np.inf if candidate.bic is None else candidate.bic)
    marked = (candidate.changed(chosen=candidate is best and not candidate.cause) for candidate in candidates)
    return specs[best.name], tuple(marked)


def _likelihood_of(spec: Spec) -> tuple[object, ...]:
    """What two models must share for their likelihoods to be of the same data."""
    limits = spec.limits if spec.declaration.supports.limits else None
    rows = (spec.where, spec.population, spec.arms, spec.null_imputation, spec.weights, spec.conditional)
    return spec.declaration.likelihood, limits, spec.transform, rows
