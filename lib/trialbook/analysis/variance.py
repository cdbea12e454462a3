"""Where the variance lies: ICCs, pre-test correlations and QQ plots."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from trialbook.plan.spec import Spec, specify
from trialbook.results.estimates import Correlation, Estimate, Icc, Quantiles
from trialbook.stats.groups import constant_within, group_means
from trialbook.stats.icc import anova_icc, model_iccs
from trialbook.stats.mixed import predicted_effects
from trialbook.stats.types import FitError, Floats, Levels

from .arrays import Arrays, Term, levels_of, make_arrays
from .fit import fit
from .measure import Measurement
from .sample import take_sample
from .study import Study, complete, group_codes


def iccs(study: Study) -> Iterator[Icc]:
    """For each continuous outcome of pupils, the primary outcome whatever its type, and the primary's baselines."""
    plan, cluster = study.plan, study.plan.design.cluster
    if cluster is None:
        return
    specs = {
        name: specify(plan, name)
        for name, about in plan.outcomes.items()
        if name == plan.primary or (about.table == "pupils" and about.type == "continuous")
    }
    baselines = [name for name in study.main.baseline if not study.is_categorical(name)]
    specs |= {name: study.main.without(name).changed(outcome=name, baseline=()) for name in baselines}
    for variable, own in specs.items():
        spec = own.changed(
            estimator="mixed",
            binary=False,
            random=own.random or (cluster,),
            crossed=(),
            slope=False,
            arm_variances=False,
            arms="together",
            transform="none",
        )
        frame = study.rows("pupils", spec.population)
        if plan.descriptive_only and not all(column in frame for column in spec.random):
            spec = spec.changed(random=(cluster,))
        adjusted = not plan.descriptive_only and variable in (*plan.primaries, *baselines)
        for model in ("empty", "adjusted") if adjusted else ("empty",):
            yield from _from_model(study, spec, frame, model)
            if own.estimator == "bayes" and not plan.descriptive_only and variable in (*plan.primaries, *baselines):
                yield from _from_model(study, spec.changed(estimator="bayes"), frame, model)
            if adjusted and (random := _further_levels(study, spec)):
                rows = _from_model(study, spec.changed(random=random), frame, model)
                yield from (row.changed(model=f"{model}_nested") for row in rows)
        yield _anova(frame.loc[complete(frame, variable, cluster)], variable, cluster)


def _further_levels(study: Study, spec: Spec) -> tuple[str, ...]:
    """The levels of the first analysis of the primary outcome that adds one, such as the class."""
    plan = study.plan
    if spec.outcome not in (plan.primary, *study.main.baseline):
        return ()
    others = (
        specify(plan, plan.primary, analysis)
        for analysis in plan.analyses.values()
        if plan.primary in plan.outcomes_of(analysis)
    )
    same_rows = (other.random for other in others if other.population == spec.population)
    return next((random for random in same_rows if set(random) > set(spec.random)), ())


def _anova(frame: pd.DataFrame, variable: str, cluster: str) -> Icc:
    row = Icc(variable=variable, level=cluster, model="anova", n=len(frame))
    try:
        _require_spread(frame[variable].to_numpy(dtype=float))
        found = anova_icc(frame[variable].to_numpy(dtype=float), group_codes(frame, cluster))
    except FitError as error:
        return row.changed(failure=error.sentence)
    return row.changed(icc=found.value, ci_low=found.low, ci_high=found.high)


def _require_spread(y: Floats) -> None:
    if len(y) < 3 or np.ptp(y) == 0:
        raise FitError("the variable does not vary")


def empty_arrays(frame: pd.DataFrame, variable: str, random: tuple[str, ...]) -> Arrays:
    """An intercept-only model on every row that has the variable."""
    frame = frame.loc[complete(frame, variable, *random)]
    y = frame[variable].to_numpy(dtype=float)
    _require_spread(y)
    levels: Levels = levels_of(frame, random)
    return Arrays(y, np.ones((len(y), 1)), (Term("intercept"),), levels, np.zeros(len(y), dtype=np.intp), (), None)


def _from_model(study: Study, spec: Spec, frame: pd.DataFrame, model: str) -> Iterator[Icc]:
    name = f"{model}_posterior" if spec.estimator == "bayes" else model
    rows = [Icc(variable=spec.outcome, level=level, model=name) for level in spec.random]
    try:
        if model == "empty":
            arrays = empty_arrays(frame, spec.outcome, spec.random)
        else:
            arrays = make_arrays(study, spec, take_sample(study, spec, study.pairs[0]))
        if model == "empty" and constant_within(arrays.y, arrays.levels.nested[0]):  # such as a school's mean
            yield from (row.changed(n=len(arrays.y), icc=float(i == 0), residual=0) for i, row in enumerate(rows))
            return
        fitted = fit(spec, arrays, study.seed("icc", spec.outcome, model))
        if posterior := fitted.posterior:
            shares = posterior.variances / (posterior.variances.sum(axis=2) + posterior.residual)[..., None]
            found = [(draws.mean(), *np.quantile(draws, [0.025, 0.975])) for draws in np.moveaxis(shares, 2, 0)]
        else:
            assert fitted.mixed
            found = [(icc.value, icc.low, icc.high) for icc in model_iccs(fitted.mixed)]
    except FitError as error:
        yield from (row.changed(failure=error.sentence) for row in rows)
        return
    for row, (value, low, high) in zip(rows, found, strict=True):
        variances = {"variance": fitted.variances[row.level], "residual": fitted.variances["residual"]}
        yield row.changed(n=len(arrays.y), icc=value, ci_low=low, ci_high=high, **variances)


def pearson(a: Floats, b: Floats) -> float | None:
    return float(np.corrcoef(a, b)[0, 1]) if len(a) > 2 and np.ptp(a) > 0 and np.ptp(b) > 0 else None


def correlations(study: Study) -> Iterator[Correlation]:
    cluster = study.plan.design.cluster
    for outcome in study.plan.outcomes:
        spec = specify(study.plan, outcome)
        for baseline in spec.baseline:
            if not study.is_categorical(baseline):
                frame = study.rows(spec.table, spec.population)
                frame = frame.loc[complete(frame, outcome, baseline)]
                post, pre = (frame[name].to_numpy(dtype=float) for name in (outcome, baseline))
                between = None
                if cluster and len(frame):
                    groups = group_codes(frame, cluster)
                    between = pearson(group_means(post, groups), group_means(pre, groups))
                yield Correlation(
                    outcome=outcome, baseline=baseline, n=len(frame), r=pearson(post, pre), r_cluster=between
                )


def quantiles(row: Estimate, found: Measurement) -> Iterator[Quantiles]:
    """Standardised residuals and level effects at up to 99 probabilities, never one point for each pupil."""
    if row.model.binary or row.model.estimator not in ("mixed", "ols"):
        return
    if found.fit.mixed:
        residuals, effects = predicted_effects(found.fit.mixed)
    else:
        residuals, effects = found.arrays.y - found.arrays.x @ found.fit.beta, ()
    for level, values in zip(("residual", *row.model.levels), (residuals, *effects), strict=True):
        points = min(99, len(values) // 2)
        if points >= 3 and values.std() > 0:
            probabilities = np.arange(1, points + 1) / (points + 1)
            observed = np.quantile((values - values.mean()) / values.std(ddof=1), probabilities)
            yield Quantiles(
                outcome=row.outcome,
                arm=row.arm,
                versus=row.versus,
                level=level,
                n=len(values),
                probabilities=probabilities.tolist(),
                expected=special.ndtri(probabilities).tolist(),
                observed=observed.tolist(),
            )
