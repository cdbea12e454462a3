"""Bayesian models compared by how well each predicts a score that it has not seen (PSIS-LOO)."""

from __future__ import annotations

import numpy as np

from trialbook import context
from trialbook.analysis.model.arrays import ARM
from trialbook.analysis.model.failure import NoResult, cause_of
from trialbook.analysis.model.fit import fit
from trialbook.analysis.model.matrix import make_arrays
from trialbook.analysis.model.sample import define_sample, take_sample
from trialbook.analysis.study import Pair, Study
from trialbook.plan.spec import Spec, ladder_specs
from trialbook.progress import counted
from trialbook.results import notes
from trialbook.results.estimates import Rung
from trialbook.stats import bayes
from trialbook.stats.types import FitError


def ladder(study: Study, pair: Pair) -> list[Rung]:
    """Predictive fit compares only on the same rows, so each model takes those that all of them can use."""
    specs, main = ladder_specs(study.plan), study.main
    every_column = [column for spec in specs.values() for column in spec.columns]
    rungs, scores = {}, {}
    for name, spec in counted(specs.items(), "models compared", len(specs)):
        context.progress(f"model comparison: {name}")
        on_main_rows = spec.changed(
            where=main.where, population=main.population, arms=main.arms, transform=main.transform
        )
        rungs[name] = Rung(name=name, arm=pair[0], versus=pair[1])
        try:
            scores[name] = _leave_one_out(study, on_main_rows, pair, name, every_column)
        except FitError as error:
            rungs[name] = rungs[name].changed(cause=cause_of(error))
    for name, score in scores.items():
        best = max(scores.values(), key=lambda score: score.elpd)
        gaps = score.pointwise - best.pointwise
        rungs[name] = rungs[name].changed(
            n=len(gaps),
            elpd=score.elpd,
            se=score.se,
            p_loo=score.p_loo,
            high_k=score.high_k,
            max_k=score.max_k,
            difference=gaps.sum(),
            difference_se=np.sqrt(len(gaps)) * gaps.std(ddof=1),
        )
    return list(rungs.values())


def _leave_one_out(study: Study, spec: Spec, pair: Pair, name: str, required: list[str]) -> bayes.Loo:
    if not spec.bayesian:
        raise NoResult(notes.NOT_BAYESIAN())
    sample = take_sample(study, spec, pair, define_sample(study, spec, pair).requiring(*required))
    arrays = make_arrays(study, spec, sample)
    posterior = fit(spec, arrays, study.seed("ladder", name, *pair), [ARM]).posterior
    assert posterior
    return bayes.loo(posterior, arrays.y, arrays.x, arrays.levels, seed=study.seed("loo", name, *pair))
