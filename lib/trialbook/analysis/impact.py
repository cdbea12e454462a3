"""Main and sensitivity analyses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from trialbook import context
from trialbook.errors import InputError, some
from trialbook.plan.analyses import Analysis, ModelKeys
from trialbook.plan.spec import Spec, specify
from trialbook.results.estimates import Adjusted, Candidate, EffectDefinition, Estimate
from trialbook.stats import effects
from trialbook.stats.types import FitError

from .arrays import ARM, SampleError, make_arrays
from .estimate import Measurement, classical, estimate, hedges, icc_of, seed_of, sentence
from .fit import fit
from .sample import take_sample
from .standardise import standardiser
from .study import Pair, Study

Fitted = tuple[Estimate, Measurement | None]


def main_analyses(study: Study) -> Iterator[Fitted]:
    for outcome in study.plan.outcomes:
        context.progress(f"main analysis of {outcome}")
        spec = specify(study.plan, outcome)
        left_out = [f"'{name}'" for name in study.plan.design.strata if name not in spec.adjusters + spec.levels]
        for pair in study.pairs:
            row, found = estimate(study, spec, take_sample(study, spec, pair), "main")
            if found is None:
                _refuse_if_impossible(study, spec, pair)
            if left_out:
                row = row.noted(
                    f"The model does not adjust for these strata as they were randomised: {some(left_out)}."
                )
            if found and _sites_as_given(study, spec):
                row = row.noted("The interval is for these sites, and does not allow for the effect to vary by site.")
            yield row, found


def _sites_as_given(study: Study, spec: Spec) -> bool:
    return study.plan.design.type == "multisite" and not spec.slope and spec.inference not in ("cr1", "cr2")


def _refuse_if_impossible(study: Study, spec: Spec, pair: Pair) -> None:
    """A primary analysis that its sample rules out is a fault in the params or the data, not a finding."""
    try:
        make_arrays(study, spec, take_sample(study, spec, pair))
    except SampleError as error:
        if spec.outcome in study.plan.primaries:
            fix = "check its covariates, the strata, `where`, and the columns' missing values."
            raise InputError(study.origin.problem(("outcomes", spec.outcome), f"{error}.", fix)) from None
    except FitError:
        return


def sensitivity_analyses(study: Study) -> Iterator[Estimate]:
    for name, analysis in study.plan.analyses.items():
        context.progress(f"analysis {name}")
        for outcome in analysis.outcomes or (study.plan.primary,):
            for pair in study.pairs:
                spec, candidates = chosen(study, outcome, pair, (analysis,))
                row, _ = estimate(study, spec, take_sample(study, spec, pair), "sensitivity", name)
                yield qualified(row.changed(candidates=candidates), (analysis,))


def qualified(row: Estimate, layers: Sequence[ModelKeys]) -> Estimate:
    if all(layer.causal for layer in layers if isinstance(layer, Analysis)):
        return row
    return row.noted("This conditions on something decided after randomisation, so it is descriptive and not causal.")


def chosen(study: Study, outcome: str, pair: Pair, layers: Sequence[ModelKeys]) -> tuple[Spec, tuple[Candidate, ...]]:
    """The model with the lowest BIC among an analysis and its `choose` options. One that fails is passed over."""
    base = specify(study.plan, outcome, *layers)
    options = {name: keys for layer in layers if isinstance(layer, Analysis) for name, keys in layer.choose.items()}
    if not options:
        return base, ()
    specs: dict[str | None, Spec] = {None: base}
    specs |= {name: specify(study.plan, outcome, *layers, keys) for name, keys in options.items()}
    shared = tuple(column for spec in specs.values() for column in spec.columns)
    candidates = []
    for name, spec in specs.items():
        # Likelihoods compare only on the same rows, and only by ML where the fixed parts may differ.
        by_ml = classical(spec).changed(fit="ml")
        try:
            if _likelihood_of(by_ml) != _likelihood_of(classical(base)):
                raise FitError(
                    "its rows, or its outcome's scale or distribution, differ, so its BIC cannot be compared"
                )
            arrays = make_arrays(study, by_ml, take_sample(study, by_ml, pair, also=shared))
            model = fit(by_ml, arrays, study.seed("choose"), [ARM])
            candidates.append(Candidate(name=name, bic=model.bic, aic=model.aic))
        except FitError as error:
            candidates.append(Candidate(name=name, failure=sentence(error)))
    best = min(candidates, key=lambda candidate: np.inf if candidate.bic is None else candidate.bic)
    return specs[best.name], tuple(c.changed(chosen=c is best and c.failure is None) for c in candidates)


def _likelihood_of(spec: Spec) -> tuple[object, ...]:
    """What two models must share for their likelihoods to be of the same data."""
    family = {"logistic": "logistic", "tobit": spec.limits}.get(spec.estimator)
    return family, spec.transform, spec.where, spec.population, spec.arms, spec.null_imputation


def _widened(row: Estimate, level: float) -> dict[str, float]:
    """The effect size's own 95% limits, moved out by the ratio of critical values."""
    if row.effect_size is None or row.effect_low is None or row.effect_high is None:
        return {}
    df = np.inf if row.model.effect_method == "hedges_2007" else row.df or np.inf
    ratio = effects.critical_value(df, level) / effects.critical_value(df)
    limits = {"effect_low": row.effect_low, "effect_high": row.effect_high}
    return {name: row.effect_size + ratio * (limit - row.effect_size) for name, limit in limits.items()}


def with_multiplicity(study: Study, rows: list[Estimate]) -> list[Estimate]:
    """Correct the headline comparisons of the primary outcomes. One that has no p still counts as a test."""
    method = study.plan.design.multiplicity
    family = [
        i
        for i, row in enumerate(rows)
        if row.outcome in study.plan.primaries and (row.arm, row.versus) in study.data.comparisons
    ]
    if method is None:
        return rows
    adjusted, levels = effects.adjust(np.array([1.0 if (p := rows[i].p) is None else p for i in family]), method)
    rows = list(rows)
    for i, p, level in zip(family, adjusted, levels, strict=True):
        row = rows[i]
        if row.p is not None and row.estimate is not None and row.se is not None:
            low, high = effects.interval(row.estimate, row.se, row.df or np.inf, level)
            sizes = _widened(row, level)
            rows[i] = row.changed(adjusted=Adjusted(p=p, level=level, ci_low=low, ci_high=high, **sizes))
        elif row.posterior:
            rows[i] = row.noted("A Bayesian estimate has no p-value, so it is not corrected for multiple testing.")
    return rows


def effect_definitions(study: Study, row: Estimate, found: Measurement) -> Iterator[EffectDefinition]:
    """A main estimate over every SD, so that a reader can compare it with trials that chose another."""
    if found.scale is None or row.ci_low is None or row.ci_high is None:
        return
    spec, seed = classical(row.model), seed_of(study, row)
    names = ["empty_model", "arm_model", "adjusted_model", "pooled"]
    if spec.table != "clusters" and found.arrays.cluster is not None:
        names += ["pooled_effective_n", "within"] if study.cluster_trial else ["within"]
    key = {"outcome": row.outcome, "arm": row.arm, "versus": row.versus}

    def over(definition: str, sd: float) -> EffectDefinition:
        assert row.ci_low is not None and row.ci_high is not None
        sizes = {"effect_size": found.estimate / sd, "effect_low": row.ci_low / sd, "effect_high": row.ci_high / sd}
        return EffectDefinition(**key, definition=definition, sd=sd, **sizes)

    for name in names:
        try:
            yield over(
                name,
                standardiser(
                    spec.changed(effect_sd=name), found.arrays, None if found.fit.posterior else found.fit, seed
                ).sd,
            )
        except FitError:
            yield EffectDefinition(**key, definition=name, sd=None, effect_size=None, effect_low=None, effect_high=None)
    stated = None if isinstance(spec.effect_sd, str) else spec.effect_sd
    if population := study.plan.outcomes[row.outcome].population_sd or stated:
        yield over("population", population)
    if study.cluster_trial and spec.table != "clusters" and found.scale.icc is not None and spec.effect_sd != "within":
        yield EffectDefinition(
            **key,
            definition="hedges_2007",
            sd=found.scale.sd,
            **hedges(found, found.scale.sd, icc_of(spec, found, seed)),
        )
