"""Where the variance lies: ICCs and pre-test correlations."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Literal

import numpy as np
import pandas as pd

from trialbook.analysis.model.arrays import Arrays, Term
from trialbook.analysis.model.failure import NoResult, cause_of
from trialbook.analysis.model.fit import Fit, fit
from trialbook.analysis.model.matrix import levels_of, make_arrays
from trialbook.analysis.model.sample import take_sample
from trialbook.analysis.study import Study, complete, group_codes
from trialbook.plan.spec import Spec, specify
from trialbook.results import notes
from trialbook.results.estimates import Correlation, Icc
from trialbook.stats.groups import constant_within, group_means
from trialbook.stats.icc import anova_icc, model_iccs
from trialbook.stats.mixed import MixedFit
from trialbook.stats.types import FitError, Floats

Terms = Literal["empty", "adjusted"]


def iccs(study: Study) -> Iterator[Icc]:
    """For each continuous outcome of pupils, the primary outcome whatever its type, and the primary's baselines."""
    plan, cluster = study.plan, study.plan.design.cluster
    if cluster is None:
        return
    specs = {}
    for name, outcome in plan.outcomes.items():
        if name == plan.primary or (outcome.table == "pupils" and outcome.type == "continuous"):
            specs[name] = specify(plan, name)
    baselines = [name for name in study.main.baseline if not study.is_categorical(name)]
    specs |= {name: study.main.without(name).changed(outcome=name, baseline=()) for name in baselines}
    for variable, spec in specs.items():
        in_full = not plan.descriptive_only and variable in (*plan.primaries, *baselines)
        yield from _iccs_of(study, spec, cluster, in_full=in_full)


def _iccs_of(study: Study, planned: Spec, cluster: str, *, in_full: bool) -> Iterator[Icc]:
    """From the empty model and by ANOVA. `in_full` adds the adjusted model, any posterior and any further level."""
    frame = _rows_for(study, planned.outcome if planned.outcome in study.plan.outcomes else study.plan.primary)
    random = planned.random or (cluster,)
    if study.plan.descriptive_only and not all(column in frame for column in random):
        random = (cluster,)
    linear = planned.changed(
        estimator="mixed",
        inference="satterthwaite",
        outcome_type="continuous",
        weights=None,
        random=random,
        crossed=(),
        slope=False,
        arm_variances=False,
        delivery=None,
        conditional=None,
        error_clusters=(),
        within_sites=None,
        arms="together",
        transform="none",
    )
    every_terms: tuple[Terms, ...] = ("empty", "adjusted") if in_full else ("empty",)
    for terms in every_terms:
        yield from _from_model(study, linear, frame, terms, terms)
        if in_full and planned.bayesian:
            bayesian = linear.changed(estimator=planned.estimator)
            yield from _from_model(study, bayesian, frame, terms, f"{terms}_posterior")
        if in_full and (deeper := _further_levels(study, linear)):
            yield from _from_model(study, linear.changed(random=deeper), frame, terms, f"{terms}_nested")
    yield _anova(frame.loc[complete(frame, planned.outcome, cluster)], planned.outcome, cluster)


def _rows_for(study: Study, outcome: str) -> pd.DataFrame:
    """Those that the outcome's ICCs and correlations, and its baseline's, may use."""
    plan, spec = study.plan, specify(study.plan, outcome)
    if (plan.icc_rows or plan.defaults.icc_rows) == "all":
        return study.rows(spec.table, spec.population)
    frame = study.rows(spec.table, spec.population, spec.where)
    return frame.loc[complete(frame, *((outcome,) if plan.descriptive_only else spec.required))]


def _further_levels(study: Study, spec: Spec) -> tuple[str, ...]:
    """The levels of the first analysis of the primary outcome that adds one, such as the class."""
    plan = study.plan
    if spec.outcome not in (plan.primary, *study.main.baseline):
        return ()
    for analysis in plan.analyses.values():
        if plan.primary in plan.outcomes_of(analysis):
            other = specify(plan, plan.primary, analysis)
            if other.population == spec.population and set(other.random) > set(spec.random):
                return other.random
    return ()


def _anova(frame: pd.DataFrame, variable: str, cluster: str) -> Icc:
    row = Icc(variable=variable, level=cluster, model="anova", n=len(frame))
    try:
        icc = anova_icc(_varying(frame, variable), group_codes(frame, cluster))
    except FitError as error:
        return row.changed(cause=cause_of(error))
    return row.changed(icc=icc.value, ci_low=icc.low, ci_high=icc.high)


def _varying(frame: pd.DataFrame, variable: str) -> Floats:
    values = frame[variable].to_numpy(dtype=float)
    if len(values) < 3 or np.ptp(values) == 0:
        raise NoResult(notes.CONSTANT_VARIABLE())
    return values


def empty_arrays(frame: pd.DataFrame, variable: str, random: tuple[str, ...]) -> Arrays:
    """An intercept-only model on every row that has the variable."""
    frame = frame.loc[complete(frame, variable, *random)]
    y = _varying(frame, variable)
    return Arrays(
        y=y,
        x=np.ones((len(y), 1)),
        terms=(Term("intercept"),),
        levels=levels_of(frame, random),
        arm=np.zeros(len(y), dtype=np.intp),
        arms=(),
        cluster=None,
    )


def _from_model(study: Study, spec: Spec, frame: pd.DataFrame, terms: Terms, name: str) -> list[Icc]:
    rows = [Icc(variable=spec.outcome, level=level, model=name) for level in spec.random]
    try:
        if terms == "adjusted":
            arrays = make_arrays(study, spec, take_sample(study, spec, study.pairs[0]))
        else:
            arrays = empty_arrays(frame, spec.outcome, spec.random)
            if constant_within(arrays.y, arrays.levels.nested[0]):  # such as a school's mean
                return [row.changed(n=len(arrays.y), icc=float(i == 0), residual=0) for i, row in enumerate(rows)]
        model = fit(spec, arrays, study.seed("icc", spec.outcome, terms))
        shares = _shares_of_variance(model)
    except FitError as error:
        return [row.changed(cause=cause_of(error)) for row in rows]
    estimated = [
        row.changed(
            n=len(arrays.y),
            icc=share,
            ci_low=low,
            ci_high=high,
            variance=model.variances[row.level],
            residual=model.variances["residual"],
        )
        for row, (share, low, high) in zip(rows, shares, strict=True)
    ]
    for i in model.mixed.unidentified if isinstance(model.mixed, MixedFit) else ():
        if i < len(rows):
            estimated[i] = rows[i].changed(cause=notes.NO_ICC_OF_ITS_OWN(column=rows[i].level))
    return estimated


def _shares_of_variance(model: Fit) -> list[tuple[float, float | None, float | None]]:
    """Each level's ICC, with its 95% limits."""
    if posterior := model.posterior:
        shares = posterior.variances / (posterior.variances.sum(axis=2) + posterior.residual)[..., None]
        return [(draws.mean(), *np.quantile(draws, [0.025, 0.975])) for draws in np.moveaxis(shares, 2, 0)]
    assert isinstance(model.mixed, MixedFit)
    return [(icc.value, icc.low, icc.high) for icc in model_iccs(model.mixed)]


def pearson(a: Floats, b: Floats) -> float | None:
    if len(a) <= 2 or not (np.ptp(a) > 0 and np.ptp(b) > 0):
        return None
    return float(np.corrcoef(a, b)[0, 1])


def correlations(study: Study) -> Iterator[Correlation]:
    for outcome in study.plan.outcomes:
        spec = specify(study.plan, outcome)
        for baseline in spec.baseline:
            if not study.is_categorical(baseline):
                yield _correlation(study, spec, baseline)


def _correlation(study: Study, spec: Spec, baseline: str) -> Correlation:
    frame, cluster = _rows_for(study, spec.outcome), study.plan.design.cluster
    frame = frame.loc[complete(frame, spec.outcome, baseline)]
    post, pre = (frame[name].to_numpy(dtype=float) for name in (spec.outcome, baseline))
    between = None
    if cluster and len(frame):
        groups = group_codes(frame, cluster)
        between = pearson(group_means(post, groups), group_means(pre, groups))
    return Correlation(outcome=spec.outcome, baseline=baseline, n=len(frame), r=pearson(post, pre), r_cluster=between)
