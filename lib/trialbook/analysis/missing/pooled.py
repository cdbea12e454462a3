"""The primary analysis on each imputed data set, combined."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from trialbook.analysis.arrays import make_arrays
from trialbook.analysis.cautions import no_cluster_variance, too_few
from trialbook.analysis.estimate import blank, failed, filled, seed_of
from trialbook.analysis.measure import Measurement, measure
from trialbook.analysis.sample import take_sample
from trialbook.analysis.standardise import Standardiser
from trialbook.analysis.study import Pair, Study
from trialbook.results.estimates import ArmSummary, Estimate
from trialbook.stats.bayes import Diagnostics
from trialbook.stats.logistic import Risks
from trialbook.stats.pooling import pool
from trialbook.stats.types import FitError

from .imputation import Imputed

FEWEST_DRAWS = 800  # for each imputed data set, so that its chains can be checked


def imputed_estimate(study: Study, imputed: Imputed, pair: Pair) -> Estimate:
    """Rubin's rules; for a Bayesian model, the posteriors mixed."""
    main = study.main
    # These two intervals ignore the model's standard error, which is where imputation's uncertainty is.
    method = "scaled" if main.effect_method in ("hedges_2007", "bootstrap") else main.effect_method
    spec = main.changed(effect_method=method, permutations=0, null_imputation=False)
    each = (
        spec.changed(draws=max(FEWEST_DRAWS, (spec.draws or 0) // imputed.count)) if spec.estimator == "bayes" else spec
    )
    rows: list[Estimate] = []
    found: list[Measurement] = []
    try:
        for m, table in enumerate(imputed.tables(study.data.tables["pupils"])):
            sample = take_sample(study, spec, pair, table=table)
            rows.append(blank(study, spec, sample, "imputed"))
            (one,) = measure(each, make_arrays(study, spec, sample), seed_of(study, rows[0], m))
            # Only the first keeps its arrays, so memory does not grow with the imputations.
            found.append(
                replace(one, arrays=found[0].arrays, fit=replace(one.fit, mixed=None, logit=None, posterior=None))
                if found
                else one
            )
    except FitError as error:
        return failed(rows[0], FitError(f"in an imputed data set: {error.reason}"))

    row = rows[0].changed(
        raw_arm=_averaged([row.raw_arm for row in rows]),
        raw_versus=_averaged([row.raw_versus for row in rows]),
        imputations=imputed.count,
    )
    values, variances = np.array([(one.estimate, one.se**2) for one in found]).T
    together = pool(values, variances, float(np.mean([one.df for one in found])))
    first = found[0]
    record = replace(
        first.fit,
        aic=None,
        bic=None,
        notes=tuple(dict.fromkeys(_in_some(note, found) for one in found for note in one.fit.notes)),
        other_variances={},
        diagnostics=_worst(found),
        variances={name: float(np.mean([one.fit.variances[name] for one in found])) for name in first.fit.variances},
    )
    combined = replace(
        first,
        fit=record,
        estimate=together.estimate,
        se=together.se,
        df=together.df,
        scale=_scale(found),
        risks=_risks(found),
        draws=None if first.draws is None else np.concatenate([one.draws for one in found if one.draws is not None]),
    )
    row = filled(study, row, combined).changed(
        missing_information=together.missing_information, monte_carlo_error=together.monte_carlo_error
    )
    if method != main.effect_method:
        row = row.noted(
            "The effect size's interval is the pooled interval over the SD, so that it allows for imputation."
        )
    if imputed.variables and study.cluster_trial:
        wide = "the imputed interval can be wider than it need be, so compare the estimates."
        if too_few(study, first.arrays, "imputation"):
            row = row.noted(f"With few clusters {wide}", warning=True)
        elif no_cluster_variance(spec, first.arrays, first.fit):
            row = row.noted(f"With no variance between clusters {wide}", warning=True)
    return row.noted(*imputed.notes)


def _in_some(note: str, found: Sequence[Measurement]) -> str:
    return note if all(note in one.fit.notes for one in found) else f"In some imputed data sets only: {note}"


def _averaged(summaries: Sequence[ArmSummary]) -> ArmSummary:
    means, sds = np.array([(s.mean, s.sd) for s in summaries], dtype=float).T
    return summaries[0].changed(mean=means.mean(), sd=np.sqrt(np.mean(sds**2)), events=None)


def _scale(found: Sequence[Measurement]) -> Standardiser | None:
    scales = [one.scale for one in found if one.scale]
    if not scales:
        return None
    iccs, draws = [s.icc for s in scales if s.icc is not None], [s.draws for s in scales if s.draws is not None]
    sd = float(np.sqrt(np.mean([s.sd**2 for s in scales])))
    return Standardiser(sd, float(np.mean(iccs)) if iccs else None, np.concatenate(draws) if draws else None)


def _risks(found: Sequence[Measurement]) -> Risks | None:
    risks = [one.risks for one in found if one.risks]
    if not risks:
        return None
    arm, versus, gap, gap_se, ratio, log_se = np.array(
        [(r.arm, r.versus, r.difference, r.difference_se, r.ratio, r.log_ratio_se) for r in risks]
    ).T
    difference = pool(gap, gap_se**2, np.inf)
    logged = pool(np.log(ratio), log_se**2, np.inf) if np.isfinite(ratio).all() else None
    return Risks(
        arm=arm.mean(),
        versus=versus.mean(),
        difference=difference.estimate,
        difference_se=difference.se,
        ratio=np.exp(logged.estimate) if logged else np.nan,
        log_ratio_se=logged.se if logged else np.nan,
    )


def _worst(found: Sequence[Measurement]) -> Diagnostics | None:
    checks = [one.fit.diagnostics for one in found if one.fit.diagnostics]
    if not checks:
        return None
    return Diagnostics(max(d.r_hat for d in checks), sum(d.ess_bulk for d in checks), sum(d.ess_tail for d in checks))
