"""Main and sensitivity analyses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from trialbook import context
from trialbook.errors import InputError, Problem, some
from trialbook.plan.analyses import Analysis, ModelKeys
from trialbook.plan.spec import KeyPath, Spec, specify
from trialbook.results.estimates import Estimate
from trialbook.stats.types import FitError

from .arrays import SampleError, make_arrays
from .choice import chosen
from .estimate import estimate
from .measure import Measurement
from .sample import take_sample
from .study import Pair, Study


def main_analyses(study: Study) -> Iterator[tuple[Estimate, Measurement | None]]:
    for outcome in study.plan.outcomes:
        context.progress(f"main analysis of {outcome}")
        spec = specify(study.plan, outcome)
        left_out = [f"'{name}'" for name in study.plan.design.strata if name not in spec.adjusters + spec.levels]
        for pair in study.pairs:
            row, found = estimate(study, spec, take_sample(study, spec, pair), "main")
            problem = None if found else sample_problem(study, spec, pair, ("outcomes", outcome))
            if problem and problem.severity == "error":
                raise InputError(problem)
            if left_out:
                row = row.noted(
                    f"The model does not adjust for these strata as they were randomised: {some(left_out)}."
                )
            if found and _sites_as_given(study, spec):
                row = row.noted("The interval is for these sites, and does not allow for the effect to vary by site.")
            yield row, found


def _sites_as_given(study: Study, spec: Spec) -> bool:
    return study.plan.design.type == "multisite" and not spec.slope and spec.inference not in ("cr1", "cr2")


def sample_problem(study: Study, spec: Spec, pair: Pair, key: KeyPath) -> Problem | None:
    """Why its sample rules a model out. For a primary analysis that is a fault in the params or data, not a finding."""
    try:
        make_arrays(study, spec, take_sample(study, spec, pair))
    except FitError as error:
        fatal = isinstance(error, SampleError) and key[0] == "outcomes" and spec.outcome in study.plan.primaries
        fix = "check its covariates, the strata, `where`, and the columns' missing values."
        problem = study.origin.problem(key, f"{error.reason.rstrip('.')}.", fix)
        return problem if fatal else replace(problem, severity="warning")
    return None


def sensitivity_analyses(study: Study) -> Iterator[Estimate]:
    for name, analysis in study.plan.analyses.items():
        context.progress(f"analysis {name}")
        for outcome in study.plan.outcomes_of(analysis):
            for pair in study.pairs:
                spec, candidates = chosen(study, outcome, pair, (analysis,))
                row, _ = estimate(study, spec, take_sample(study, spec, pair), "sensitivity", name)
                yield qualified(row.changed(candidates=candidates), (analysis,))


def qualified(row: Estimate, layers: Sequence[ModelKeys]) -> Estimate:
    if all(layer.causal for layer in layers if isinstance(layer, Analysis)):
        return row
    return row.noted("This conditions on something decided after randomisation, so it is descriptive and not causal.")
