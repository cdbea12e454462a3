"""Logistic models of who is missing."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy import special

from trialbook import context
from trialbook.analysis.model.arrays import Arrays, blamed
from trialbook.analysis.model.failure import cause_of
from trialbook.analysis.model.fit import Fit, fit
from trialbook.analysis.model.matrix import make_arrays
from trialbook.analysis.model.sample import Sample, main_ledger, take_sample
from trialbook.analysis.randomisation import randomisation_of
from trialbook.analysis.study import Study, complete
from trialbook.plan.analyses import Missing, MissingnessModel
from trialbook.plan.spec import Spec, missing_levels
from trialbook.results import notes
from trialbook.results.missing import MissingnessFit, Subset, Term
from trialbook.results.notes import Note
from trialbook.results.samples import sample_for
from trialbook.stats.intervals import interval, p_value
from trialbook.stats.types import FitError

from .blocks import numerous_blocks

INDICATOR = "missingness indicator"
MOST_FOR_SUBSETS = 8


def missingness_models(study: Study, missing: Missing) -> Iterator[MissingnessFit]:
    main = study.main
    models: list[tuple[str | None, MissingnessModel]] = list(missing.models.items())
    if not models:
        with_gaps = [name for name in (main.outcome, *main.adjusters) if study.randomised[name].isna().any()]
        models = [(None, MissingnessModel(of=(variable,))) for variable in with_gaps]
    for name, model in models:
        context.progress(f"missingness model: {name or model.of[0]}")
        offered = _offered_predictors(study, missing, model)
        absent = _absent_with(study, model.of, offered)
        row = MissingnessFit(name=name, of=model.of, candidates=[name for name in offered if name not in absent])
        yield _with_model(study, missing, row.noted(*(notes.PREDICTOR_ABSENT(column=name) for name in absent)))


def predictors_of_follow_up(study: Study, missing: Missing) -> tuple[str, ...]:
    """The candidates for a model, in each arm, of who has the primary outcome."""
    model = MissingnessModel(of=(study.main.outcome,))
    offered = _offered_predictors(study, missing, model)
    if missing.predictors is None:  # in one arm a pair is one unit, so it would predict follow-up exactly
        small_blocks = {randomisation_of(study, pair).small_blocks for pair in study.data.comparisons}
        offered = [name for name in offered if name not in small_blocks]
    absent = _absent_with(study, model.of, offered)
    return tuple(name for name in offered if name not in absent)


def _offered_predictors(study: Study, missing: Missing, model: MissingnessModel) -> list[str]:
    main, balance, design = study.main, study.plan.balance, study.plan.design
    predictors = missing.predictors if model.predictors is None else model.predictors
    if predictors is None:
        predictors = (*main.adjusters, *balance.pupils, *balance.clusters)
        if model.of:  # the outcome may tell who lacks a covariate
            predictors += (main.outcome,)
    never = (*model.of, design.cluster, design.arm, numerous_blocks(study))
    return [name for name in dict.fromkeys(predictors) if name not in never and name in study.randomised]


def _absent_with(study: Study, of: tuple[str, ...], predictors: list[str]) -> list[str]:
    """Predictors that would take out of the model most of the very people that it is about."""
    pupils = _indicator(study, of).loc[main_ledger(study).retained]
    lost = pupils.loc[pupils[INDICATOR] == 1]
    return [name for name in predictors if len(lost) and lost[name].isna().mean() > 0.5]


def _indicator(study: Study, of: tuple[str, ...]) -> pd.DataFrame:
    pupils = study.data.tables["pupils"]
    absent = pupils[list(of)].isna().all(axis=1).to_numpy() if of else ~complete(pupils, *study.main.required)
    return pupils.assign(**{INDICATOR: absent.astype(float)})


def _arrays(study: Study, spec: Spec, sample: Sample) -> Arrays:
    """Here the arm is a predictor like any other, and may be one in which nobody is missing."""
    arrays = make_arrays(study, spec, sample)
    terms = tuple(replace(t, role="covariate", category=t.arm) if t.role == "arm" else t for t in arrays.terms)
    return replace(arrays, terms=terms)


def _fit_what_can_be(study: Study, spec: Spec, sample: Sample) -> tuple[Spec, Arrays, Fit]:
    """A number that separates the missing from the rest leaves nothing else to estimate, and is left out."""
    while True:
        arrays = _arrays(study, spec, sample)
        try:
            return spec, arrays, fit(spec, arrays, study.seed("missingness"))
        except FitError as error:
            separating = set(arrays.variables_of(error.columns)) & set(spec.covariates)
            if not separating:
                raise blamed(error, arrays) from error
            spec = spec.without(*separating)


def _with_model(study: Study, missing: Missing, row: MissingnessFit) -> MissingnessFit:
    levels = missing_levels(study.plan)
    single = Spec(
        outcome=INDICATOR,
        table="pupils",
        outcome_type="binary",
        estimator="logistic",
        inference="normal",
        effect_sd="pooled",
        covariates=row.candidates,
        arms="together",
        population=study.main.population,
        where=main_ledger(study).definition.retained,
    )
    pair = (study.data.arms[0], study.data.control)
    definition = sample_for(single, pair, study.data.arms).requiring(*levels)
    sample = take_sample(study, single, pair, definition, _indicator(study, row.of))
    row = row.changed(n=len(sample.frame), events=round(sample.frame[INDICATOR].sum()))
    if not row.events:
        return row.changed(cause=notes.NOBODY_MISSING())
    remarks: list[Note] = []
    try:
        spec, arrays, model = _fit_what_can_be(study, single, sample)
        if levels:
            try:
                nested_spec, nested_arrays, nested = _fit_what_can_be(study, spec.changed(random=levels), sample)
            except FitError as error:
                remarks.append(notes.SINGLE_LEVEL_INSTEAD(cause_of(error)))
            else:
                clustering_p = _clustering_p(model, nested, len(levels))
                row = row.changed(clustering_p=clustering_p)
                if missing.multilevel is True or (missing.multilevel == "if_clustered" and clustering_p < 0.05):
                    spec, arrays, model = nested_spec, nested_arrays, nested
        predictors = _predictors(study, spec, arrays, model)
    except FitError as error:
        return row.changed(cause=cause_of(error))

    perfect = tuple(name for name in row.candidates if name not in spec.covariates)
    remarks += [notes.PERFECT_PREDICTOR(column=name) for name in perfect]
    if model.infinite:
        remarks.append(notes.SEPARATED_CATEGORY())
    if any(exclusion.column for exclusion in sample.exclusions):
        remarks.append(notes.LACKING_A_PREDICTOR())
    if missing.all_subsets and len(spec.covariates) > MOST_FOR_SUBSETS:
        remarks.append(notes.TOO_MANY_FOR_SUBSETS(most=str(MOST_FOR_SUBSETS)))
    elif missing.all_subsets:
        row = row.changed(subsets=tuple(_subsets(study, spec, sample)))
    row = row.changed(random=spec.random, terms=tuple(_odds_ratios(arrays, model)), predictors=predictors + perfect)
    return row.noted(*remarks, *arrays.notes)


def _likelihood_ratio(larger: Fit, smaller: Fit) -> float:
    assert larger.log_likelihood is not None and smaller.log_likelihood is not None
    return 2 * (larger.log_likelihood - smaller.log_likelihood)


def _clustering_p(single: Fit, nested: Fit, levels: int) -> float:
    """A likelihood ratio test on the boundary: half of chi-squared for one level, and conservative for two."""
    ratio = _likelihood_ratio(nested, single)
    if ratio <= 1e-8:
        return 1.0
    with_one_fewer = special.chdtrc(levels - 1, ratio) if levels > 1 else 0
    return float(special.chdtrc(levels, ratio) + with_one_fewer) / 2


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
    assert model.inference
    predictors = []
    for variable in dict.fromkeys(term.variable for term in arrays.terms[1:]):
        columns = [i for i, term in enumerate(arrays.terms) if term.variable == variable]
        if set(columns) & set(model.infinite):
            without = arrays.with_columns(np.array([term.variable != variable for term in arrays.terms]))
            statistic = max(0.0, _likelihood_ratio(model, fit(spec, without, study.seed("missingness"))))
        else:
            beta = model.beta[columns]
            statistic = float(beta @ np.linalg.solve(model.inference.covariance[np.ix_(columns, columns)], beta))
        if special.chdtrc(len(columns), statistic) < 0.05:
            predictors.append(variable)
    return tuple(predictors)


def _subsets(study: Study, spec: Spec, sample: Sample) -> Iterator[Subset]:
    for size in range(len(spec.covariates) + 1):
        for chosen in combinations(spec.covariates, size):
            smaller = spec.changed(covariates=chosen)
            try:
                model = fit(smaller, _arrays(study, smaller, sample), study.seed("missingness"))
                yield Subset(predictors=chosen, aic=model.aic, bic=model.bic)
            except FitError as error:
                yield Subset(predictors=chosen, cause=cause_of(error))
