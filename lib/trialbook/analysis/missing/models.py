"""Logistic models of who is missing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from trialbook import context
from trialbook.analysis.arrays import Arrays, make_arrays
from trialbook.analysis.fit import Fit, fit
from trialbook.analysis.sample import Sample, take_sample
from trialbook.analysis.study import Study, complete
from trialbook.plan.analyses import Missing, MissingnessModel
from trialbook.plan.spec import Spec, missing_levels
from trialbook.results.missing import MissingnessFit, Subset, Term
from trialbook.stats.intervals import interval, p_value
from trialbook.stats.types import FitError

INDICATOR = "missingness indicator"
MOST_FOR_SUBSETS = 8
NEARLY_ALL = 0.9


def missingness_models(study: Study, missing: Missing) -> Iterator[MissingnessFit]:
    main, balance, design = study.main, study.plan.balance, study.plan.design
    with_gaps = [name for name in (main.outcome, *main.adjusters) if study.randomised[name].isna().any()]
    models: list[tuple[str | None, MissingnessModel]] = list(missing.models.items())
    for name, model in models or [(None, MissingnessModel(of=(variable,))) for variable in with_gaps]:
        context.progress(f"missingness model: {name or model.of[0]}")
        predictors = missing.predictors if model.predictors is None else model.predictors
        if predictors is None:
            of_a_covariate = (main.outcome,) if model.of else ()
            predictors = (*main.adjusters, *balance.pupils, *balance.clusters, *of_a_covariate)
        usable = [
            p
            for p in dict.fromkeys(predictors)
            if p not in (*model.of, design.cluster, design.arm) and p in study.randomised
        ]
        blind = _absent_with(study, model.of, usable)
        candidates = tuple(p for p in usable if p not in blind)
        row = _model(study, missing, MissingnessFit(name=name, of=model.of, candidates=candidates))
        notes = (f"'{p}' is not a predictor here, as nearly all of those missing lack it too." for p in blind)
        yield row.changed(notes=(*notes, *row.notes))


def _absent_with(study: Study, of: tuple[str, ...], predictors: list[str]) -> list[str]:
    """Predictors that would take out of the model the very people that it is about."""
    pupils = _indicator(study, of).loc[study.randomised.index]
    lost = pupils.loc[pupils[INDICATOR] == 1]
    return [name for name in predictors if len(lost) and lost[name].isna().mean() >= NEARLY_ALL]


def _indicator(study: Study, of: tuple[str, ...]) -> pd.DataFrame:
    pupils = study.data.tables["pupils"]
    absent = pupils[list(of)].isna().all(axis=1).to_numpy() if of else ~complete(pupils, *study.main.required)
    return pupils.assign(**{INDICATOR: absent.astype(float)})


def _arrays(study: Study, spec: Spec, sample: Sample) -> Arrays:
    """Here the arm is a predictor like any other, and may be one in which nobody is missing."""
    arrays = make_arrays(study, spec, sample)
    terms = tuple(replace(t, role="covariate", category=t.arm) if t.role == "arm" else t for t in arrays.terms)
    return replace(arrays, terms=terms)


def _fitted(study: Study, spec: Spec, sample: Sample) -> tuple[Spec, Arrays, Fit]:
    """A number that separates the missing from the rest leaves nothing else to estimate, and is left out."""
    while True:
        arrays = _arrays(study, spec, sample)
        try:
            return spec, arrays, fit(spec, arrays, study.seed("missingness"))
        except FitError as error:
            blamed = {arrays.terms[i].variable for i in error.columns} & set(spec.covariates)
            if not blamed:
                raise FitError(arrays.blame(error)) from error
            spec = spec.changed(covariates=tuple(name for name in spec.covariates if name not in blamed))


def _model(study: Study, missing: Missing, row: MissingnessFit) -> MissingnessFit:
    levels = missing_levels(study.plan)
    single = Spec(
        outcome=INDICATOR,
        table="pupils",
        binary=True,
        estimator="logistic",
        inference="normal",
        effect_sd="pooled",
        covariates=row.candidates,
        arms="together",
        population=study.main.population,
        where=study.main.where,
    )
    pair = (study.data.arms[0], study.data.control)
    sample = take_sample(study, single, pair, also=levels, table=_indicator(study, row.of))
    row = row.changed(n=len(sample.frame), events=round(sample.frame[INDICATOR].sum()))
    if not row.events:
        return row.changed(failure="Nobody who has all the predictors is missing.")
    notes = []
    try:
        spec, arrays, model = _fitted(study, single, sample)
        if levels:
            try:
                nested = _fitted(study, spec.changed(random=levels), sample)
                row = row.changed(clustering_p=_clustering_p(model, nested[2], len(levels)))
                if missing.multilevel is True or (missing.multilevel and (row.clustering_p or 0) < 0.05):
                    spec, arrays, model = nested
            except FitError as error:
                notes.append(
                    f"The multilevel model could not be fitted, so this one ignores clustering. {error.sentence}"
                )
        found = _predictors(study, spec, arrays, model)
    except FitError as error:
        return row.changed(failure=error.sentence)
    perfect = tuple(name for name in row.candidates if name not in spec.covariates)
    notes += [f"'{name}' tells the missing from the rest exactly, so it has no odds ratio." for name in perfect]
    if model.infinite:
        notes.append("A category in which everyone, or no one, is missing has no odds ratio.")
    if any(exclusion.column for exclusion in sample.exclusions):
        notes.append("Those who lack a predictor are not in this model.")
    if missing.all_subsets and len(spec.covariates) > MOST_FOR_SUBSETS:
        notes.append(f"Subsets are fitted for at most {MOST_FOR_SUBSETS} predictors.")
    elif missing.all_subsets:
        row = row.changed(subsets=tuple(_subsets(study, spec, sample)))
    terms = tuple(_odds_ratios(arrays, model))
    return row.changed(random=spec.random, terms=terms, predictors=found + perfect, notes=(*notes, *arrays.notes))


def _clustering_p(single: Fit, nested: Fit, levels: int) -> float:
    """A likelihood ratio test on the boundary: half of chi-squared for one level, and conservative for two."""
    assert single.logit and nested.logit
    ratio = 2 * (nested.logit.log_likelihood - single.logit.log_likelihood)
    if ratio <= 1e-8:
        return 1.0
    return float(special.chdtrc(levels, ratio) + (special.chdtrc(levels - 1, ratio) if levels > 1 else 0)) / 2


def _odds_ratios(arrays: Arrays, model: Fit) -> Iterator[Term]:
    assert model.inference
    for i, term in enumerate(arrays.terms[1:], 1):
        ratio = low = high = p = None
        if i not in model.infinite:
            beta, se = model.beta[i], float(np.sqrt(model.inference.covariance[i, i]))
            with np.errstate(over="ignore"):
                ratio, low, high = np.exp([beta, *interval(beta, se, np.inf)])
            p = p_value(beta, se, np.inf)
        yield Term(variable=term.variable, category=term.category, odds_ratio=ratio, ci_low=low, ci_high=high, p=p)


def _predictors(study: Study, spec: Spec, arrays: Arrays, model: Fit) -> tuple[str, ...]:
    """The variables whose joint test has p below 0.05: Wald's, or the likelihood ratio's where that has no meaning."""
    assert model.inference and model.logit
    found = []
    for variable in dict.fromkeys(term.variable for term in arrays.terms[1:]):
        own = [i for i, term in enumerate(arrays.terms) if term.variable == variable]
        if set(own) & set(model.infinite):
            without = arrays.with_columns(np.array([term.variable != variable for term in arrays.terms]))
            smaller = fit(spec, without, study.seed("missingness")).logit
            assert smaller
            statistic = max(0.0, 2 * (model.logit.log_likelihood - smaller.log_likelihood))
        else:
            beta = model.beta[own]
            statistic = float(beta @ np.linalg.solve(model.inference.covariance[np.ix_(own, own)], beta))
        if special.chdtrc(len(own), statistic) < 0.05:
            found.append(variable)
    return tuple(found)


def _subsets(study: Study, spec: Spec, sample: Sample) -> Iterator[Subset]:
    for size in range(len(spec.covariates) + 1):
        for chosen in combinations(spec.covariates, size):
            smaller = spec.changed(covariates=chosen)
            try:
                model = fit(smaller, _arrays(study, smaller, sample), study.seed("missingness"))
                yield Subset(predictors=chosen, aic=model.aic, bic=model.bic)
            except FitError as error:
                yield Subset(predictors=chosen, failure=error.sentence)
