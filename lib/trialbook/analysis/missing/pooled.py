"""The primary analysis on each imputed data set, combined."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from trialbook.analysis.model.cautions import no_cluster_variance, too_few_clusters
from trialbook.analysis.model.estimate import unfitted_estimate, with_failure, with_result
from trialbook.analysis.model.express import seed_of
from trialbook.analysis.model.failure import NoResult, cause_of
from trialbook.analysis.model.fit import Fit
from trialbook.analysis.model.measure import Measurement, measure
from trialbook.analysis.model.sample import define_sample, take_sample
from trialbook.analysis.model.standardise import Standardiser
from trialbook.analysis.model.terms import pooled_terms
from trialbook.analysis.randomisation import model_for
from trialbook.analysis.study import Pair, Study
from trialbook.plan.spec import Spec
from trialbook.progress import counted
from trialbook.results import notes
from trialbook.results.estimates import ArmSummary, Estimate
from trialbook.results.notes import Note
from trialbook.stats.bayes import Diagnostics
from trialbook.stats.pooling import pool
from trialbook.stats.solving import Risks
from trialbook.stats.types import FitError

from .imputation import Imputed

FEWEST_DRAWS = 800  # for each imputed data set, so that its chains can be checked


def imputed_estimate(study: Study, imputed: Imputed, pair: Pair) -> Estimate:
    """Rubin's rules; for a Bayesian model, the posteriors mixed."""
    spec = model_for(study, pair, study.plan.primary).changed(permutations=0, null_imputation=False)
    # These two intervals ignore the model's standard error, which is where imputation's uncertainty is.
    if spec.effect_method in ("hedges_2007", "bootstrap"):
        spec = spec.changed(effect_method="scaled")
    for_each_set = spec
    if spec.bayesian:
        for_each_set = spec.changed(draws=max(FEWEST_DRAWS, (spec.draws or 0) // imputed.count))
    definition = define_sample(study, spec, pair)
    filled_in = [column for column in definition.required if imputed.outcome_too or column != spec.outcome]
    definition = definition.changed(imputed=filled_in)

    rows: list[Estimate] = []
    measurements: list[Measurement] = []
    for m, table in enumerate(counted(imputed.tables(study), "imputed data sets", imputed.count)):
        sample = take_sample(study, spec, pair, definition, table)
        rows.append(unfitted_estimate(study, spec, sample, "imputed"))
        try:
            (measurement,) = measure(for_each_set, imputed.arrays(study, spec, sample, m), seed_of(study, rows[0], m))
        except FitError as error:
            return with_failure(rows[0], NoResult(notes.IN_AN_IMPUTATION(cause_of(error))))
        measurements.append(_lightened(measurement, measurements[0]) if measurements else measurement)

    row = rows[0].changed(
        raw_arm=_averaged([row.raw_arm for row in rows]),
        raw_versus=_averaged([row.raw_versus for row in rows]),
        imputations=imputed.count,
    )
    row = _with_pooled_result(study, row, measurements)
    return row.noted(*_remarks(study, spec, imputed, measurements[0]), *imputed.notes)


def _lightened(measurement: Measurement, first: Measurement) -> Measurement:
    """Only the first keeps its arrays, so that memory does not grow with the imputations."""
    fit = replace(measurement.fit, mixed=None, risks=None, posterior=None)
    return replace(measurement, arrays=first.arrays, fit=fit)


def _with_pooled_result(study: Study, row: Estimate, measurements: Sequence[Measurement]) -> Estimate:
    values, variances = np.array([(each.estimate, each.se**2) for each in measurements]).T
    pooled = pool(values, variances, float(np.mean([each.df for each in measurements])))
    draws = [each.draws for each in measurements if each.draws is not None]
    log_means = [each.log_means for each in measurements if each.log_means]
    combined = replace(
        measurements[0],
        fit=_pooled_fit([each.fit for each in measurements]),
        estimate=pooled.estimate,
        se=pooled.se,
        df=pooled.df,
        standardiser=_pooled_standardiser([each.standardiser for each in measurements if each.standardiser]),
        risks=_pooled_risks([each.risks for each in measurements if each.risks]),
        terms=pooled_terms([each.terms for each in measurements]),
        log_means=tuple(np.mean(log_means, axis=0)) if log_means else None,
        draws=np.concatenate(draws) if draws else None,
    )
    return with_result(study, row, combined).changed(
        missing_information=pooled.missing_information, monte_carlo_error=pooled.monte_carlo_error
    )


def _remarks(study: Study, spec: Spec, imputed: Imputed, first: Measurement) -> Iterator[Note]:
    if spec.effect_method != study.main.effect_method:
        yield notes.POOLED_INTERVAL()
    if imputed.variables and first.arrays.compares_clusters:
        if too_few_clusters(first.arrays, "imputation"):
            yield notes.IMPUTED_WITH_FEW_CLUSTERS()
        elif no_cluster_variance(spec, first.arrays, first.fit):
            yield notes.IMPUTED_WITH_NO_VARIANCE()


def _averaged(summaries: Sequence[ArmSummary]) -> ArmSummary:
    means, sds = np.array([(summary.mean, summary.sd) for summary in summaries], dtype=float).T
    return summaries[0].changed(mean=means.mean(), sd=np.sqrt(np.mean(sds**2)), events=None)


def _pooled_fit(fits: Sequence[Fit]) -> Fit:
    """The first fit, with the mean of each variance, the worst of the diagnostics and every fit's notes."""
    distinct: list[Note] = []
    for fit in fits:
        distinct += [note for note in fit.notes if note not in distinct]
    remarks = [note if all(note in fit.notes for fit in fits) else notes.IN_SOME_IMPUTATIONS(note) for note in distinct]
    return replace(
        fits[0],
        aic=None,
        bic=None,
        notes=tuple(remarks),
        variances={name: float(np.mean([fit.variances[name] for fit in fits])) for name in fits[0].variances},
        other_variances={},
        diagnostics=_pooled_diagnostics([fit.diagnostics for fit in fits if fit.diagnostics]),
    )


def _pooled_diagnostics(checks: Sequence[Diagnostics]) -> Diagnostics | None:
    if not checks:
        return None
    return Diagnostics(
        max(check.r_hat for check in checks),
        sum(check.ess_bulk for check in checks),
        sum(check.ess_tail for check in checks),
    )


def _pooled_standardiser(standardisers: Sequence[Standardiser]) -> Standardiser | None:
    if not standardisers:
        return None
    iccs = [each.icc for each in standardisers if each.icc is not None]
    draws = [each.draws for each in standardisers if each.draws is not None]
    return Standardiser(
        sd=float(np.sqrt(np.mean([each.sd**2 for each in standardisers]))),
        icc=float(np.mean(iccs)) if iccs else None,
        draws=np.concatenate(draws) if draws else None,
    )


def _pooled_risks(risks: Sequence[Risks]) -> Risks | None:
    if not risks:
        return None
    differences, difference_ses = np.array([(each.difference, each.difference_se) for each in risks]).T
    difference = pool(differences, difference_ses**2, np.inf)
    ratios, log_ratio_ses = np.array([(each.ratio, each.log_ratio_se) for each in risks]).T
    ratio = log_ratio_se = np.nan
    if np.isfinite(ratios).all():
        log_ratio = pool(np.log(ratios), log_ratio_ses**2, np.inf)
        ratio, log_ratio_se = np.exp(log_ratio.estimate), log_ratio.se
    return Risks(
        arm=float(np.mean([each.arm for each in risks])),
        versus=float(np.mean([each.versus for each in risks])),
        difference=difference.estimate,
        difference_se=difference.se,
        ratio=ratio,
        log_ratio_se=log_ratio_se,
    )
