"""Weighting by the inverse of the probability of being followed up.

Among those who have the model's other columns, each arm has its own logistic model of who has the outcome. The errors
take the weights as known, which as a rule makes them a little too large.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from trialbook import context
from trialbook.analysis.model.estimate import estimate_effect, unfitted_estimate, with_failure
from trialbook.analysis.model.matrix import columns_of
from trialbook.analysis.model.sample import define_sample, take_sample
from trialbook.analysis.model.unrecorded import not_in_file
from trialbook.analysis.randomisation import randomisation_of
from trialbook.analysis.study import Pair, Study, complete
from trialbook.plan.analyses import Missing
from trialbook.plan.spec import FollowUp, Spec
from trialbook.plan.variants import model_for_weights
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.stats.propensity import fitted_chances
from trialbook.stats.types import FitError, Floats

from .models import predictors_of_follow_up

NAME = "inverse_probability"
WEIGHT = "weight for follow-up"
LEAST_CHANCE = 0.05  # below it, one pupil stands for more than twenty


def weighted_for_follow_up(study: Study, missing: Missing, main: Sequence[Estimate]) -> Iterator[Estimate]:
    """Where the main model takes no weights, least squares without them comes first, to show what they alone do."""
    context.progress("weighting for follow-up")
    predictors = predictors_of_follow_up(study, missing)
    for row in main:
        pair = (row.arm, row.versus)
        spec = model_for_weights(study.plan, row.model, randomisation_of(study, pair))
        if not row.model.declaration.supports.weights:
            yield estimate_effect(study, spec, take_sample(study, spec, pair), "missing", "least_squares")[0]
        yield _weighted(study, spec, pair, predictors)


def _weighted(study: Study, unweighted: Spec, pair: Pair, predictors: tuple[str, ...]) -> Estimate:
    spec = unweighted.changed(weights=WEIGHT, follow_up=FollowUp(predictors=predictors, times=unweighted.weights))
    definition = define_sample(study, unweighted, pair)
    sample = take_sample(study, unweighted, pair, definition)
    with_or_without = definition.changed(required=[name for name in definition.required if name != spec.outcome])
    rows = take_sample(study, unweighted, pair, with_or_without).frame.index
    candidates = study.data.tables[spec.table].loc[rows]
    try:
        chances = _chances(study, candidates, definition.arms, predictors)
    except FitError as error:
        return with_failure(unfitted_estimate(study, unweighted, sample, "missing", NAME).changed(model=spec), error)

    weights = 1 / chances.loc[sample.frame.index]
    if unweighted.weights:
        weights *= sample.frame[unweighted.weights]
    sample = replace(sample, frame=sample.frame.assign(**{WEIGHT: weights}))
    row = estimate_effect(study, spec, sample, "missing", NAME)[0]
    if any(not_in_file(study, definition, arm) for arm in pair):
        row = row.noted(notes.CANNOT_WEIGHT_FOR_ABSENT())
    elif len(sample.frame) == len(candidates):
        return row.noted(notes.NOBODY_LOST())
    if chances.min() < LEAST_CHANCE:
        return row.noted(notes.SELDOM_FOLLOWED_UP(chance=f"{LEAST_CHANCE:.0%}"))
    return row


def _chances(study: Study, frame: pd.DataFrame, arms: Sequence[str], predictors: Sequence[str]) -> pd.Series[float]:
    followed, chances = complete(frame, study.main.outcome), np.ones(len(frame))
    x = np.column_stack([np.ones(len(frame)), *_predictor_columns(study, frame, predictors)])
    for arm in arms:
        in_arm = study.in_arm(frame, arm)
        chances[in_arm] = fitted_chances(followed[in_arm], x[in_arm])
    return pd.Series(chances, frame.index)


def _predictor_columns(study: Study, frame: pd.DataFrame, predictors: Sequence[str]) -> Iterator[Floats]:
    """Each has an indicator of its gaps, so that nobody is left out for lacking a predictor."""
    for name in predictors:
        yield from (np.nan_to_num(values) for _, values in columns_of(study, frame, name))
        yield np.asarray(frame[name].isna(), dtype=float)
