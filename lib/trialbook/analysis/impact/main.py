"""Main and sensitivity analyses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pandas as pd

from trialbook import context
from trialbook.analysis.model.estimate import estimate_effect
from trialbook.analysis.model.failure import SampleError, cause_of
from trialbook.analysis.model.matrix import make_arrays
from trialbook.analysis.model.measure import Measurement
from trialbook.analysis.model.sample import take_sample
from trialbook.analysis.randomisation import contradictions, model_for, randomisation_of
from trialbook.analysis.study import Pair, Study
from trialbook.errors import InputError, Problem
from trialbook.plan.analyses import Analysis, ModelKeys
from trialbook.plan.spec import KeyPath, Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.results.notes import Note
from trialbook.stats.types import FitError

from .choice import choose_model


def main_analyses(study: Study) -> Iterator[tuple[Estimate, Measurement | None]]:
    for outcome in study.plan.outcomes:
        context.progress(f"main analysis of {outcome}")
        for pair in study.pairs:
            spec = model_for(study, pair, outcome)
            row, measurement = estimate_effect(study, spec, take_sample(study, spec, pair), "main")
            if measurement is None:
                problem = sample_problem(study, spec, pair, ("outcomes", outcome))
                if problem and problem.severity == "error":
                    raise InputError(problem)
            yield row.noted(*_how_to_read_it(study, row)), measurement


def _how_to_read_it(study: Study, row: Estimate) -> Iterator[Note]:
    spec, pair = row.model, (row.arm, row.versus)
    yield from _on_the_strata(study, spec)
    yield from contradictions(study, pair)
    allows_for_other_sites = spec.slope or (spec.clustered_errors and not (spec.delivery or spec.error_clusters))
    if randomisation_of(study, pair).site and not row.cause and not allows_for_other_sites:
        yield notes.THESE_SITES()


def _on_the_strata(study: Study, spec: Spec) -> Iterator[Note]:
    """Which of them the model leaves out, unless another of its terms holds all that they do."""
    if spec.declaration.own:  # its terms are not known
        return
    frame, left_out, as_numbers = study.data.tables[spec.table], [], []
    for stratum in study.plan.design.strata:
        if stratum in spec.adjusters + spec.levels:
            continue
        terms = [name for name in spec.adjusters if stratum in frame and _determines(study, frame, name, stratum)]
        if not terms:
            left_out.append(stratum)
        elif not any(map(study.is_categorical, terms)):
            as_numbers.append(terms[0])
    if as_numbers:
        yield notes.STRATUM_AS_A_NUMBER(columns=tuple(as_numbers))
    if left_out:
        yield notes.STRATA_NOT_ADJUSTED(columns=tuple(left_out))


def _determines(study: Study, frame: pd.DataFrame, column: str, stratum: str) -> bool:
    """Whether each of a column's categories lies within one stratum or, for a number, the strata are bands of it."""
    pairs = frame[[column, stratum]].dropna().drop_duplicates().sort_values(column)
    if pairs[column].duplicated().any():
        return False
    changes = (pairs[stratum] != pairs[stratum].shift()).sum()
    return study.is_categorical(column) or bool(changes == pairs[stratum].nunique())


def sample_problem(study: Study, spec: Spec, pair: Pair, key: KeyPath) -> Problem | None:
    """Why its sample rules a model out. For a primary analysis that is a fault in the params or data, not a finding."""
    try:
        make_arrays(study, spec, take_sample(study, spec, pair))
    except FitError as error:
        fix = "check its covariates, the strata, `where`, and the columns' missing values."
        if advice := cause_of(error).advice:
            fix = advice[0].lower() + advice[1:]
        problem = study.origin.problem(key, f"{error.reason.rstrip('.')}.", fix)
        is_primary_analysis = key[0] == "outcomes" and spec.outcome in study.plan.primaries
        if is_primary_analysis and isinstance(error, SampleError):
            return problem
        return replace(problem, severity="warning")
    return None


def sensitivity_analyses(study: Study) -> Iterator[Estimate]:
    for name, analysis in study.plan.analyses.items():
        context.progress(f"analysis {name}")
        for outcome in study.plan.outcomes_of(analysis):
            for pair in study.pairs:
                spec, candidates = choose_model(study, outcome, pair, (analysis,))
                row, _ = estimate_effect(study, spec, take_sample(study, spec, pair), "sensitivity", name)
                row = row.changed(candidates=candidates).noted(*_on_the_strata(study, spec))
                yield noted_if_not_causal(row, (analysis,))


def noted_if_not_causal(row: Estimate, layers: Sequence[ModelKeys]) -> Estimate:
    if all(layer.causal for layer in layers if isinstance(layer, Analysis)):
        return row
    return row.noted(notes.NOT_CAUSAL())
