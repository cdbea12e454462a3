"""A coefficient on its scale: an effect size, risks or a ratio, each with its interval."""

from __future__ import annotations

from typing import assert_never

import numpy as np

from trialbook.analysis.study import Study
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate, Posterior
from trialbook.stats import effect_sizes, intervals
from trialbook.stats.types import FitError, Floats

from .failure import cause_of
from .fit import Seed
from .measure import Measurement, measure
from .posterior import describe_priors, priors_of, summarise_draws
from .resample import bootstrap
from .standardise import find_standardiser

SLOW_R_HAT = 1.01
SLOW_ESS = 400
TRACE_POINTS = 200
COX_DIVISOR = 1.65  # turns a log odds ratio into SDs of a normal score behind the outcome (Cox, 1970)

Fields = dict[str, float]


def seed_of(study: Study, row: Estimate, *purpose: object) -> Seed:
    return study.seed(row.kind, row.name, row.group, row.outcome, row.arm, row.versus, *purpose)


def expressed(study: Study, row: Estimate, measurement: Measurement) -> Estimate:
    if measurement.draws is not None:
        row = _from_the_posterior(study, row, measurement)
        return with_adjusted_means(with_ratio(row), measurement.log_means) if row.scale == "log" else row
    value, se, df = measurement.estimate, measurement.se, measurement.df
    row = with_coefficient(row, value, se, df)
    match row.scale:
        case "difference":
            return _with_effect_size(study, row, measurement)
        case "log":
            return with_adjusted_means(with_ratio(_with_effect_size(study, row, measurement)), measurement.log_means)
        case "risk":
            return row.changed(**_risk_fields(measurement))
        case "odds":
            if study.plan.outcomes[row.outcome].cox_index:
                row = row.changed(**_with_interval("cox_index", value / COX_DIVISOR, se / COX_DIVISOR, df))
            return row.changed(**_exponentiated("odds_ratio", value, se, df), **_risk_fields(measurement))
        case "ratio":
            return with_adjusted_means(with_ratio(row), measurement.log_means)
        case _:
            assert_never(row.scale)


def with_coefficient(row: Estimate, value: float, se: float, df: float) -> Estimate:
    low, high = intervals.interval(value, se, df)
    return row.changed(estimate=value, se=se, df=df, ci_low=low, ci_high=high, p=intervals.p_value(value, se, df))


def with_ratio(row: Estimate) -> Estimate:
    """For a coefficient that is the log of a ratio."""
    with np.errstate(over="ignore"):
        ratio, low, high = np.exp(np.array([row.estimate, row.ci_low, row.ci_high], dtype=float))
    return row.changed(ratio=ratio, ratio_low=low, ratio_high=high)


def with_adjusted_means(row: Estimate, log_means: tuple[float, float] | None) -> Estimate:
    if log_means is None:  # an interaction has none
        return row
    in_own_units = np.expm1 if row.model.transform == "log1p" else np.exp
    arm, versus = in_own_units(log_means)
    return row.changed(adjusted_mean_arm=arm, adjusted_mean_versus=versus)


def over_sd(row: Estimate, sd: float) -> Fields:
    """The difference and its limits, each divided by the SD."""
    assert row.estimate is not None and row.ci_low is not None and row.ci_high is not None
    return {"sd": sd, "effect_size": row.estimate / sd, "effect_low": row.ci_low / sd, "effect_high": row.ci_high / sd}


def by_hedges(spec: Spec, measurement: Measurement, seed: Seed) -> Fields:
    """The effect size and interval of Hedges (2007)."""
    assert measurement.standardiser
    sd, icc = measurement.standardiser.sd, _icc_of(spec, measurement, seed)
    value, se = effect_sizes.hedges_2007(measurement.estimate / sd, measurement.arrays.cluster_sizes(), icc)
    low, high = intervals.interval(value, se, np.inf)
    return {"sd": sd, "effect_size": value, "effect_low": low, "effect_high": high}


def _icc_of(spec: Spec, measurement: Measurement, seed: Seed) -> float:
    """The SD's own ICC; the empty model's where the SD has no model."""
    if measurement.standardiser and measurement.standardiser.icc is not None:
        return measurement.standardiser.icc
    empty = find_standardiser(spec.changed(effect_sd="empty_model"), measurement.arrays, measurement.fit, seed)
    return empty.icc or 0.0


def _with_effect_size(study: Study, row: Estimate, measurement: Measurement) -> Estimate:
    assert measurement.standardiser
    spec, seed = row.model, seed_of(study, row, "interval")
    row = row.changed(**over_sd(row, measurement.standardiser.sd))
    match spec.effect_method:
        case "scaled":
            return row
        case "hedges_2007":
            return row.changed(**by_hedges(spec, measurement, seed))
        case "simulation":
            return _with_limits_from(row, _simulated_effects(spec, measurement, seed))
        case "bootstrap":
            try:
                draws, remarks = bootstrap(spec, measurement.arrays, measurement.column, seed)
            except FitError as error:
                return row.changed(model=spec.changed(effect_method="scaled")).noted(
                    notes.NO_BOOTSTRAP(cause_of(error))
                )
            return _with_limits_from(row, draws).noted(*remarks)
        case _:
            assert_never(spec.effect_method)


def _simulated_effects(spec: Spec, measurement: Measurement, seed: Seed) -> Floats:
    assert spec.draws and measurement.standardiser
    sd_df = np.inf  # for an SD that the params state
    if isinstance(spec.effect_sd, str):
        icc = 0.0 if spec.effect_sd == "within" else _icc_of(spec, measurement, seed)
        sd_df = effect_sizes.total_variance_df(measurement.arrays.cluster_sizes(), icc)
    sd, rng = measurement.standardiser.sd, np.random.default_rng(seed)
    return effect_sizes.simulated_effects(
        measurement.estimate, measurement.se, measurement.df, sd, sd_df, spec.draws, rng
    )


def _with_limits_from(row: Estimate, draws: Floats) -> Estimate:
    # The (draws + 1) p-th in order, as in R's boot.ci; NumPy's default is too narrow when draws are few.
    low, high = np.quantile(draws, [0.025, 0.975], method="weibull")
    return row.changed(effect_low=low, effect_high=high)


def _with_interval(name: str, value: float, se: float, df: float) -> Fields:
    low, high = intervals.interval(value, se, df)
    return {name: value, f"{name}_low": low, f"{name}_high": high}


def _exponentiated(name: str, log_value: float, se: float, df: float) -> Fields:
    logs = _with_interval(name, log_value, se, df)
    with np.errstate(over="ignore"):
        return dict(zip(logs, np.exp(list(logs.values())), strict=True))


def _risk_fields(measurement: Measurement) -> Fields:
    risks, df = measurement.risks, measurement.df
    if risks is None:  # an interaction has none
        return {}
    return {
        "risk_arm": risks.arm,
        "risk_versus": risks.versus,
        **_exponentiated("risk_ratio", np.log(risks.ratio), risks.log_ratio_se, df),
        **_with_interval("risk_difference", risks.difference, risks.difference_se, df),
    }


def _from_the_posterior(study: Study, row: Estimate, measurement: Measurement) -> Estimate:
    """Only a difference has a posterior; `Estimator` refuses to be declared otherwise."""
    model, standardiser = measurement.fit, measurement.standardiser
    assert measurement.draws is not None and standardiser and model.posterior and model.diagnostics
    sds = standardiser.sd if standardiser.draws is None else standardiser.draws
    fields, probabilities = summarise_draws(study.plan, row, measurement.draws, sds)
    r_hat, ess = model.diagnostics.r_hat, min(model.diagnostics.ess_bulk, model.diagnostics.ess_tail)
    priors = tuple(describe_priors(priors_of(row.model, measurement.arrays), row.model))
    posterior = Posterior(priors=priors, r_hat=r_hat, ess=ess, **probabilities)
    if row.kind == "main":
        chains = model.posterior.beta[..., measurement.column]
        posterior = posterior.changed(trace=chains[:, :: max(1, chains.shape[1] // TRACE_POINTS)].tolist())
    if row.imputations is None:  # a mixture of posteriors has no one data set to refit, and no one set of chains
        posterior = posterior.changed(classical=_classical_effect_size(study, row, measurement))
        if r_hat > SLOW_R_HAT or ess < SLOW_ESS:
            row = row.noted(notes.SLOW_MIXING(r_hat=f"{r_hat:.3f}", ess=f"{ess:.0f}"))
    return row.changed(**fields, posterior=posterior)


def _classical_effect_size(study: Study, row: Estimate, bayesian: Measurement) -> tuple[float, float, float] | None:
    try:
        (classical,) = measure(row.model.classical(), bayesian.arrays, seed_of(study, row), [bayesian.column])
    except FitError:
        return None
    assert classical.standardiser
    low, high = intervals.interval(classical.estimate, classical.se, classical.df)
    sd = classical.standardiser.sd
    return classical.estimate / sd, low / sd, high / sd
