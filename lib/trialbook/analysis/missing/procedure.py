"""The plan's missing data procedure: which branch it takes, and the analyses on that branch."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import assert_never

from trialbook.analysis.model.estimate import estimate_effect, unfitted_estimate, with_failure
from trialbook.analysis.model.failure import cause_of
from trialbook.analysis.model.sample import main_ledger, take_sample
from trialbook.analysis.model.unrecorded import unrecorded
from trialbook.analysis.randomisation import model_for
from trialbook.analysis.study import Pair, Study, complete
from trialbook.plan.analyses import Missing
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.results.missing import Decision, MissingData, MissingnessFit, TippingPoint
from trialbook.stats.types import FitError

from .amounts import describe_missing
from .bounds import lee_bounds
from .checks import imputation_checks
from .imputation import Imputed, imputed_data
from .models import missingness_models
from .pooled import imputed_estimate
from .stress import tipping_point
from .weighting import weighted_for_follow_up


def missing_data(study: Study, main: Sequence[Estimate]) -> tuple[MissingData, list[Estimate]]:
    """`main` is the primary outcome's headline comparisons."""
    results, missing = describe_missing(study), study.plan.missing
    if missing is None:
        return results, []
    # The plan's rules refuse a first outcome that cannot be imputed. A further one has the rest of the procedure.
    can_impute = study.main.declaration.supports.imputation

    @cache
    def impute(outcome_too: bool) -> Imputed:
        return imputed_data(study, missing, outcome_too)

    decision = _against_threshold(study, missing)
    if decision.above_threshold:
        results = results.changed(models=tuple(missingness_models(study, missing)))
        decision = _branch(study, missing, decision, results.models)
    if decision.imputed and not can_impute:
        reason = "The plan calls for imputation, but a count cannot be imputed."
        decision = decision.changed(imputed=False, reason=f"{decision.reason} {reason}")

    rows, pairs = [], study.data.comparisons
    if decision.imputed:
        try:
            imputed = impute(missing.impute == "all")
        except FitError as error:
            rows += [with_failure(_complete_cases_as_imputed(study, row), error) for row in main]
        else:
            for row in main:
                rows.append(_noted_if_far(imputed_estimate(study, imputed, (row.arm, row.versus)), row, missing.gap))
            results = results.changed(checks=tuple(imputation_checks(study, imputed)))
    for refits in zip(*(_refits(study, pair, missing, decision) for pair in pairs), strict=True):
        for pair, (name, spec) in zip(pairs, refits, strict=True):
            rows.append(estimate_effect(study, spec, take_sample(study, spec, pair), "missing", name)[0])
    results = results.changed(decision=_as_it_went(decision, missing, rows))
    if not can_impute:
        if {"inverse_probability", "tipping_point", "lee_bounds"} & set(missing.stress):
            note = "Weighting, tipping points and bounds are not available for a count."
            results = results.changed(notes=(*results.notes, note))
        return results, rows
    if "inverse_probability" in missing.stress:
        rows += weighted_for_follow_up(study, missing, main)
    if "tipping_point" in missing.stress:
        results = results.changed(tipping_points=_tipping_points(study, impute))
    if "lee_bounds" in missing.stress:
        results = results.changed(lee_bounds=[lee_bounds(study, (row.arm, row.versus), row.sd) for row in main])
    return results, rows


def _complete_cases_as_imputed(study: Study, main: Estimate) -> Estimate:
    """The row for an imputation that could not be made."""
    return unfitted_estimate(study, main.model, take_sample(study, main.model, (main.arm, main.versus)), "imputed")


def _as_it_went(decision: Decision, missing: Missing, rows: Sequence[Estimate]) -> Decision:
    """The branch says what the plan calls for. What was done is told from the estimates that came of it."""
    reasons = [decision.reason]
    imputed = any(row.kind == "imputed" and row.imputations for row in rows)
    if imputed and decision.missing:
        reasons.append("Missing values were therefore imputed.")
    elif decision.imputed and not imputed:
        reasons.append("The plan calls for imputation, but it failed, so no result allows for it.")
    refitted = any(row.name == "with_predictors" and row.estimate is not None for row in rows)
    if refitted:
        reasons.append("The primary model was refitted with the predictors of missingness added.")
    elif decision.refitted:
        reasons.append("The primary model could not be refitted with the predictors of missingness.")
    elif decision.predictors and missing.impute == "all":
        reasons.append("The primary model already included every predictor of missingness, so it was not refitted.")
    return decision.changed(imputed=imputed, refitted=refitted, reason=" ".join(reasons))


def _tipping_points(study: Study, impute: Callable[[bool], Imputed]) -> list[TippingPoint]:
    try:
        imputed = impute(True)
    except FitError as error:
        return [TippingPoint(arm=arm, versus=versus, cause=cause_of(error)) for arm, versus in study.data.comparisons]
    return [tipping_point(study, imputed, pair) for pair in study.data.comparisons]


def _against_threshold(study: Study, missing: Missing) -> Decision:
    ledger = main_ledger(study)
    counted = ledger.retained & study.data.select("pupils", missing.denominator)
    no_row = 0
    if missing.impute == "covariates":
        counted &= complete(ledger.table, study.main.outcome)
    elif missing.denominator is None:
        no_row = sum(unrecorded(study, arm).not_in_file for arm in study.data.arms)
    n = int(counted.sum()) + no_row
    absent = int((counted & ~complete(ledger.table, *study.main.columns)).sum()) + no_row
    if missing.threshold == "always":
        above, reason = True, "The plan’s procedure applies however much is missing."
    elif n > 0 and absent / n > missing.threshold:
        above, reason = True, f"This is above the plan’s threshold of {100 * missing.threshold:g}%."
    else:
        above = False
        reason = f"This is not above the plan’s threshold of {100 * missing.threshold:g}%, so nothing was imputed."
    return Decision(n=n, missing=absent, not_in_file=no_row or None, above_threshold=above, reason=reason)


def _branch(study: Study, missing: Missing, decision: Decision, models: Sequence[MissingnessFit]) -> Decision:
    """What is done above the threshold. A model that is of no one variable counts as of them all."""
    outcome = study.main.outcome
    of_outcome = [model for model in models if not model.of or outcome in model.of]
    of_covariates = [model for model in models if not model.of or outcome not in model.of]
    deciding = of_covariates if missing.impute == "covariates" else of_outcome
    predictors = tuple(dict.fromkeys(name for model in deciding for name in model.predictors))
    covariates_predicted = any(model.predictors for model in of_covariates)

    impute, why = _whether_to_impute(study, missing, decision, bool(predictors), covariates_predicted)
    reasons = [decision.reason, *filter(None, [why])]
    if any(model.cause and model.events for model in models):
        reasons.append("A model of missingness could not be fitted, so a predictor may have been missed.")
    refit = missing.impute == "all" and bool(_not_in_the_model(study, predictors))
    return decision.changed(predictors=predictors, refitted=refit, imputed=impute, reason=" ".join(reasons))


def _whether_to_impute(
    study: Study, missing: Missing, decision: Decision, predicted: bool, covariates_predicted: bool
) -> tuple[bool, str]:
    if decision.not_in_file and decision.not_in_file == decision.missing:
        return False, "Those who are missing have no row in the data, so nothing could be imputed."
    match missing.rule:
        case "impute":
            return True, "" if decision.missing else "There was nothing to impute."
        case "unless_predicted":
            if predicted:
                return False, (
                    "Observed variables predicted missingness, so the plan calls for adjustment rather than imputation."
                )
            return True, "None of the variables examined predicted missingness."
        case "by_variable":
            if complete(study.randomised, *study.main.adjusters).all():
                return False, "Only the outcome was missing, so nothing was imputed."
            if covariates_predicted:
                return True, "Observed variables predicted which covariates were missing."
            return (
                False,
                "None of the variables examined predicted which covariates were missing, so nothing was imputed.",
            )
        case _:
            assert_never(missing.rule)


def _not_in_the_model(study: Study, predictors: Sequence[str]) -> tuple[str, ...]:
    return tuple(name for name in predictors if name not in (study.plan.design.arm, *study.main.columns))


def _refits(study: Study, pair: Pair, missing: Missing, decision: Decision) -> Iterator[tuple[str, Spec]]:
    main = model_for(study, pair, study.plan.primary).changed(permutations=0)
    if decision.refitted:
        yield (
            "with_predictors",
            main.changed(covariates=main.covariates + _not_in_the_model(study, decision.predictors)),
        )
    if "null_imputation" in missing.stress:
        yield "null_imputation", main.changed(null_imputation=True)
    if "covariates_out" in missing.stress:
        with_gaps = [name for name in main.adjusters if study.randomised[name].isna().any()]
        for name in with_gaps:
            yield f"without {name}", main.without(name)
        if len(with_gaps) > 1:
            yield f"without {', '.join(with_gaps)}", main.without(*with_gaps)


def _noted_if_far(imputed: Estimate, complete_case: Estimate, gap: float) -> Estimate:
    match imputed.scale:
        case "difference" | "log":
            first, second = imputed.effect_size, complete_case.effect_size
            warning = notes.MISSING_DATA_MATTER(gap=f"{gap:g}")
        case "risk" | "odds":
            first, second = imputed.risk_difference, complete_case.risk_difference
            warning = notes.MISSING_DATA_MOVE_RISKS(points=f"{100 * gap:g}")
        case "ratio":
            first, second = imputed.estimate, complete_case.estimate
            warning = notes.MISSING_DATA_MOVE_RATIO(gap=f"{gap:g}")
        case _:
            assert_never(imputed.scale)
    if first is None or second is None or abs(first - second) <= gap:
        return imputed
    return imputed.noted(warning)
