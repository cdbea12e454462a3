"""The plan's missing data procedure: which branch it takes, and the analyses on that branch."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache

from trialbook.analysis.estimate import blank, estimate, failed
from trialbook.analysis.sample import take_sample
from trialbook.analysis.study import Study, complete
from trialbook.plan.analyses import Missing
from trialbook.plan.spec import Spec
from trialbook.results.estimates import Estimate
from trialbook.results.missing import Decision, MissingData, MissingnessFit, TippingPoint
from trialbook.stats.types import FitError

from .amounts import describe_missing
from .imputation import Imputed, imputation_checks, imputed_data
from .models import missingness_models
from .pooled import imputed_estimate
from .stress import lee_bounds, tipping_point


def missing_data(study: Study, main: Sequence[Estimate]) -> tuple[MissingData, list[Estimate]]:
    """`main` is the primary outcome's headline comparisons."""
    found, missing = describe_missing(study), study.plan.missing
    if missing is None:
        return found, []

    @cache
    def imputed(outcome_too: bool) -> Imputed:
        return imputed_data(study, missing, outcome_too)

    decision = _threshold(study, missing)
    models = tuple(missingness_models(study, missing)) if decision.above_threshold else ()
    decision = _branch(study, missing, decision, models) if decision.above_threshold else decision
    found = found.changed(models=models, decision=decision)
    rows = []
    if decision.imputed:
        try:
            sets = imputed(missing.impute == "all")
            rows += [_against(imputed_estimate(study, sets, (row.arm, row.versus)), row, missing.gap) for row in main]
            found = found.changed(checks=tuple(imputation_checks(study, sets)))
        except FitError as error:
            samples = [take_sample(study, study.main, (row.arm, row.versus)) for row in main]
            rows += [failed(blank(study, study.main, sample, "imputed"), error) for sample in samples]
    for name, spec in _refits(study, missing, decision):
        rows += [
            estimate(study, spec, take_sample(study, spec, pair), "missing", name)[0] for pair in study.data.comparisons
        ]
    if "tipping_point" in missing.stress:
        try:
            points = [tipping_point(study, imputed(True), pair) for pair in study.data.comparisons]
        except FitError as error:
            points = [
                TippingPoint(arm=arm, versus=versus, failure=error.sentence) for arm, versus in study.data.comparisons
            ]
        found = found.changed(tipping_points=tuple(points))
    if "lee_bounds" in missing.stress:
        found = found.changed(lee_bounds=tuple(lee_bounds(study, (row.arm, row.versus), row.sd) for row in main))
    return found, rows


def _threshold(study: Study, missing: Missing) -> Decision:
    pupils, main = study.randomised, study.main
    counted = study.passing(missing.denominator) & study.passing(main.where)
    if missing.impute == "covariates":
        counted &= complete(pupils, main.outcome)
    n, absent = int(counted.sum()), int((counted & ~complete(pupils, *main.columns)).sum())
    if missing.threshold == "always":
        return Decision(n=n, missing=absent, above_threshold=True, reason="The plan acts whatever the share missing.")
    above = n > 0 and absent / n > missing.threshold
    reason = f"This is {'above' if above else 'not above'} the plan's threshold of {100 * missing.threshold:g}%"
    return Decision(
        n=n, missing=absent, above_threshold=above, reason=reason + ("." if above else ", so nothing was imputed.")
    )


def _branch(study: Study, missing: Missing, decision: Decision, models: Sequence[MissingnessFit]) -> Decision:
    main = study.main
    of_outcome = [model for model in models if not model.of or main.outcome in model.of]
    of_covariates = [model for model in models if not model.of or main.outcome not in model.of]
    deciding = of_covariates if missing.impute == "covariates" else of_outcome
    predictors = tuple(dict.fromkeys(name for model in deciding for name in model.predictors))
    refit = bool(_new(study, predictors)) and missing.impute == "all"
    if missing.rule == "impute":
        impute = True
        reason = "Missing values were therefore imputed." if decision.missing else "There was nothing to impute."
    elif missing.rule == "unless_predicted":
        impute = not predictors
        reason = "Nothing observed predicts missingness, so missing values were imputed."
        reason = (
            reason
            if impute
            else "Missingness is predicted by observed variables, so the plan adjusts for them and does not impute."
        )
    else:
        gaps = not complete(study.randomised, *main.adjusters).all()
        impute = gaps and any(model.predictors for model in of_covariates)
        reason = (
            "A covariate is missing in a way that observed variables predict, so missing values were imputed."
            if impute
            else "Nothing observed predicts which covariates are missing, so nothing was imputed."
            if gaps
            else "Only the outcome is missing, so nothing was imputed."
        )
    if any(model.failure and model.events for model in models):
        reason += " A model of missingness could not be fitted, so a predictor may have been missed."
    if refit:
        reason += " The primary model was refitted with the predictors of missingness added."
    elif predictors and missing.impute == "all":
        reason += " The predictors of missingness are already in the primary model, so it was not refitted."
    return decision.changed(predictors=predictors, refitted=refit, imputed=impute, reason=f"{decision.reason} {reason}")


def _new(study: Study, predictors: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for name in predictors if name not in (study.plan.design.arm, *study.main.columns))


def _refits(study: Study, missing: Missing, decision: Decision) -> Iterator[tuple[str, Spec]]:
    main = study.main.changed(permutations=0)
    if decision.refitted:
        yield "with_predictors", main.changed(covariates=main.covariates + _new(study, decision.predictors))
    if "null_imputation" in missing.stress:
        yield "null_imputation", main.changed(null_imputation=True)
    if "covariates_out" in missing.stress:
        gaps = [name for name in main.adjusters if study.randomised[name].isna().any()]
        for out in [[name] for name in gaps] + ([gaps] if len(gaps) > 1 else []):
            yield f"without {', '.join(out)}", main.without(*out)


def _against(imputed: Estimate, complete_case: Estimate, gap: float) -> Estimate:
    if (
        imputed.effect_size is None
        or complete_case.effect_size is None
        or abs(imputed.effect_size - complete_case.effect_size) <= gap
    ):
        return imputed
    note = f"The imputed and complete-case effect sizes differ by more than {gap:g}, so the missing data matter."
    return imputed.noted(note, warning=True)
