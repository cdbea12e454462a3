"""Main and sensitivity analyses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from trialbook import context
from trialbook.analysis.model.estimate import estimate_effect
from trialbook.analysis.model.failure import SampleError
from trialbook.analysis.model.matrix import make_arrays
from trialbook.analysis.model.measure import Measurement
from trialbook.analysis.model.sample import take_sample
from trialbook.analysis.study import Pair, Study
from trialbook.errors import InputError, Problem
from trialbook.plan.analyses import Analysis, ModelKeys
from trialbook.plan.spec import KeyPath, Spec, specify
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.stats.types import FitError

from .choice import choose_model


def main_analyses(study: Study) -> Iterator[tuple[Estimate, Measurement | None]]:
    design = study.plan.design
    for outcome in study.plan.outcomes:
        context.progress(f"main analysis of {outcome}")
        spec = specify(study.plan, outcome)
        strata_left_out = tuple(name for name in design.strata if name not in spec.adjusters + spec.levels)
        for_these_sites = bool(design.sites) and not spec.slope and not spec.clustered_errors
        for pair in study.pairs:
            row, measurement = estimate_effect(study, spec, take_sample(study, spec, pair), "main")
            if measurement is None:
                problem = sample_problem(study, spec, pair, ("outcomes", outcome))
                if problem and problem.severity == "error":
                    raise InputError(problem)
            if strata_left_out:
                row = row.noted(notes.STRATA_NOT_ADJUSTED(columns=strata_left_out))
            if measurement and for_these_sites:
                row = row.noted(notes.THESE_SITES())
            yield row, measurement


def sample_problem(study: Study, spec: Spec, pair: Pair, key: KeyPath) -> Problem | None:
    """Why its sample rules a model out. For a primary analysis that is a fault in the params or data, not a finding."""
    try:
        make_arrays(study, spec, take_sample(study, spec, pair))
    except FitError as error:
        fix = "check its covariates, the strata, `where`, and the columns' missing values."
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
                yield noted_if_not_causal(row.changed(candidates=candidates), (analysis,))


def noted_if_not_causal(row: Estimate, layers: Sequence[ModelKeys]) -> Estimate:
    if all(layer.causal for layer in layers if isinstance(layer, Analysis)):
        return row
    return row.noted(notes.NOT_CAUSAL())
