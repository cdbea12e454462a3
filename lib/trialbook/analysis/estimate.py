"""The one path from a sample to an estimate, which every analysis takes."""

from __future__ import annotations

from dataclasses import asdict
from typing import Any

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.results.estimates import Estimate, Kind, Optimiser, Posterior
from trialbook.stats import effect_sizes, intervals
from trialbook.stats.types import FitError

from .arrays import make_arrays
from .cautions import cautions, unequal_allocation
from .fit import Seed
from .measure import Measurement, measure
from .posterior import described, posterior_fields, priors_of
from .ratings import months
from .resample import bootstrap, permutation_p
from .sample import Sample, sample_fields
from .standardise import Standardiser, cluster_sizes, standardiser
from .study import Study


def blank(
    study: Study, spec: Spec, sample: Sample, kind: Kind, name: str | None = None, group: str | None = None
) -> Estimate:
    """An estimate's identity and sample, with no result yet."""
    arm, versus = sample.pair
    return Estimate(
        kind=kind,
        name=name,
        group=group,
        outcome=spec.outcome,
        arm=arm,
        versus=versus,
        model=spec,
        **sample_fields(study, spec, sample),
    )


def seed_of(study: Study, row: Estimate, *purpose: object) -> Seed:
    return study.seed(row.kind, row.name, row.group, row.outcome, row.arm, row.versus, *purpose)


def failed(row: Estimate, error: FitError) -> Estimate:
    return row.changed(failure=error.sentence).noted(f"Not estimated. {error.sentence}", warning=True)


def estimate(
    study: Study, spec: Spec, sample: Sample, kind: Kind, name: str | None = None, group: str | None = None
) -> tuple[Estimate, Measurement | None]:
    """Fit one comparison. One that cannot be fitted is returned with its reason and no result."""
    row = blank(study, spec, sample, kind, name, group)
    try:
        (found,) = measure(spec, make_arrays(study, spec, sample), seed_of(study, row))
        row = filled(study, row, found)
    except FitError as error:
        return failed(row, error), None
    row = row.noted(*unequal_allocation(study, spec, sample.frame), warning=True)
    if spec.permutations:
        try:
            p, notes = permutation_p(study, spec, sample.frame, found.arrays, seed_of(study, row, "permutations"))
            row = row.changed(permutation_p=p).noted(*notes)
        except FitError as error:
            row = row.noted(f"There is no permutation test. {error.sentence}", warning=True)
    return row, found


def filled(study: Study, row: Estimate, found: Measurement) -> Estimate:
    """Express a measurement: interval, p, effect size or risks, months, and the fit's record."""
    spec, model = row.model, found.fit
    row = (
        row.changed(
            variances=model.variances,
            other_variances=model.other_variances,
            coefficients=found.arrays.x.shape[1],
            aic=model.aic,
            bic=model.bic,
            convergence=model.convergence and Optimiser(**asdict(model.convergence)),
        )
        .noted(*found.arrays.notes, *model.notes)
        .noted(*cautions(study, spec, found.arrays, model), warning=True)
    )
    if found.draws is not None:
        row = _bayesian(study, row, found)
    else:
        row = row.changed(**coefficient_fields(found.estimate, found.se, found.df))
        if found.scale:
            row = _standardised(study, row, found, found.scale)
        else:
            row = row.changed(**_binary_fields(row, found))
    return with_months(study, row)


def coefficient_fields(value: float, se: float, df: float) -> dict[str, Any]:
    low, high = intervals.interval(value, se, df)
    return {
        "estimate": value,
        "se": se,
        "df": df,
        "ci_low": low,
        "ci_high": high,
        "p": intervals.p_value(value, se, df),
    }


def scaled(row: Estimate, sd: float) -> Estimate:
    assert row.estimate is not None and row.ci_low is not None and row.ci_high is not None
    return row.changed(sd=sd, effect_size=row.estimate / sd, effect_low=row.ci_low / sd, effect_high=row.ci_high / sd)


def with_months(study: Study, row: Estimate) -> Estimate:
    about = study.plan.outcomes.get(row.outcome)  # a pre-test is not an outcome
    if about is None or row.effect_size is None or row.kind == "interaction":
        return row
    if not (about.table == "pupils" and about.higher_is_better if about.attainment is None else about.attainment):
        return row
    return row.changed(months=months(row.effect_size if about.higher_is_better else -row.effect_size, study.plan.bands))


def icc_of(spec: Spec, found: Measurement, seed: Seed) -> float:
    """The SD's own ICC; the empty model's where the SD has no model."""
    if found.scale and found.scale.icc is not None:
        return found.scale.icc
    return standardiser(spec.changed(effect_sd="empty_model"), found.arrays, found.fit, seed).icc or 0.0


def hedges(found: Measurement, sd: float, icc: float) -> dict[str, float]:
    value, se = effect_sizes.hedges_2007(found.estimate / sd, cluster_sizes(found.arrays), icc)
    low, high = intervals.interval(value, se, np.inf)
    return {"effect_size": value, "effect_low": low, "effect_high": high}


def _standardised(study: Study, row: Estimate, found: Measurement, scale: Standardiser) -> Estimate:
    spec, seed = row.model, seed_of(study, row, "interval")
    row = scaled(row, scale.sd)
    if spec.effect_method == "scaled":
        return row
    if spec.effect_method == "hedges_2007":
        return row.changed(**hedges(found, scale.sd, icc_of(spec, found, seed)))
    assert spec.draws
    if spec.effect_method == "bootstrap":
        try:
            draws, notes = bootstrap(study, spec, found.arrays, found.column, seed)
        except FitError as error:
            instead = f"The effect size's interval is the model's over the SD, not a bootstrap's. {error.sentence}"
            return row.changed(model=spec.changed(effect_method="scaled")).noted(instead, warning=True)
        row = row.noted(*notes)
    else:
        known = not isinstance(spec.effect_sd, str)
        icc = 0.0 if known or spec.effect_sd == "within" else icc_of(spec, found, seed)
        sd_df = np.inf if known else effect_sizes.total_variance_df(cluster_sizes(found.arrays), icc)
        draws = effect_sizes.simulated_effects(
            found.estimate, found.se, found.df, scale.sd, sd_df, spec.draws, np.random.default_rng(seed)
        )
    # The (draws + 1) p-th in order, as in R's boot.ci; NumPy's default is too narrow when draws are few.
    low, high = np.quantile(draws, [0.025, 0.975], method="weibull")
    return row.changed(effect_low=low, effect_high=high)


def _binary_fields(row: Estimate, found: Measurement) -> dict[str, float]:
    fields: dict[str, float] = {}

    def add(name: str, value: float, se: float, logged: bool) -> None:
        three = np.array([value, *intervals.interval(value, se, found.df)])
        with np.errstate(over="ignore"):
            fields.update(zip((name, f"{name}_low", f"{name}_high"), np.exp(three) if logged else three, strict=True))

    if row.model.estimator == "logistic":
        add("odds_ratio", found.estimate, found.se, logged=True)
    if risks := found.risks:
        fields |= {"risk_arm": risks.arm, "risk_versus": risks.versus}
        add("risk_ratio", np.log(risks.ratio), risks.log_ratio_se, logged=True)
        add("risk_difference", risks.difference, risks.difference_se, logged=False)
    return fields


def _bayesian(study: Study, row: Estimate, found: Measurement) -> Estimate:
    spec, model = row.model, found.fit
    assert found.draws is not None and found.scale and model.posterior and model.diagnostics
    fields, own = posterior_fields(
        study, found.draws, found.scale.sd if found.scale.draws is None else found.scale.draws
    )
    chains = model.posterior.beta[..., found.column]
    r_hat, ess = model.diagnostics.r_hat, min(model.diagnostics.ess_bulk, model.diagnostics.ess_tail)
    posterior = Posterior(
        priors=tuple(described(priors_of(spec, found.arrays))),
        r_hat=r_hat,
        ess=ess,
        trace=chains[:, :: max(1, chains.shape[1] // 200)].tolist() if row.kind == "main" else (),
        classical=None if row.kind == "imputed" else _classical(study, row, found),
        **own,
    )
    row = row.changed(**fields, posterior=posterior)
    if row.kind != "imputed" and (r_hat > 1.01 or ess < 400):
        row = row.noted(
            f"The chains mixed slowly (R-hat {r_hat:.3f}, effective draws {ess:.0f}). Try more draws.", warning=True
        )
    return row


def _classical(study: Study, row: Estimate, found: Measurement) -> tuple[float, float, float] | None:
    try:
        (other,) = measure(row.model.classical(), found.arrays, seed_of(study, row), [found.column])
    except FitError:
        return None
    assert other.scale
    low, high = intervals.interval(other.estimate, other.se, other.df)
    return other.estimate / other.scale.sd, low / other.scale.sd, high / other.scale.sd
