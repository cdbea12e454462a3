"""The methods for missing data: the plan's rule, and whatever it led to."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.plan.analyses import Missing
from trialbook.report.blocks import Block, paragraph
from trialbook.report.lookup import estimates, headlines
from trialbook.report.numbers import plain, plain_percent
from trialbook.report.scales import scale_of
from trialbook.report.sources import BARNARD_AND_RUBIN, LEE
from trialbook.report.words import Words, listed

_RULES = {
    "impute": "missing values are imputed",
    "by_variable": "missing values are imputed if anything predicts which covariates are missing",
    "unless_predicted": "missing values are imputed only if nothing predicts missingness",
}
_IMPUTATION_METHODS = {  # each with the verb that agrees with it
    "chained": ("chained equations", "allow"),
    "joint": ("a joint multivariate normal model", "allows"),
}
_STRESS = {
    "null_imputation": "setting missing covariates to zero with an indicator",
    "covariates_out": "leaving out the covariates that have gaps",
    "tipping_point": "shifting the imputed outcomes of one arm until the conclusion changes",
    "lee_bounds": f"calculating the bounds of {LEE.citation}",
    "inverse_probability": "weighting a least squares fit by the inverse of the probability of being followed up",
}


def missing(words: Words) -> Iterator[Block]:
    procedure, amounts = words.plan.missing, words.results.missing.amounts
    if procedure is None and amounts and all(row.missing == 0 for row in amounts):
        return
    described = (
        f"Missing data are described by variable and by arm, and the {words.pupils} left out of the primary analysis "
        "are compared with those included."
    )
    if procedure is None:
        yield paragraph(described, "No missing values are imputed.")
        return
    when = "Whatever the share missing"
    if procedure.threshold != "always":
        when = f"If more than {plain_percent(procedure.threshold)} of {words.pupils} have missing data"
    sentences = [described, f"{when}, missingness is modelled by logistic regression, and {_RULES[procedure.rule]}."]
    if procedure.impute == "all":
        sentences.append("Any predictors of missingness that the primary model lacks are added in a further analysis.")
    imputed = estimates(words.results, "imputed")
    if words.before_data or any(row.imputations or row.withheld for row in imputed):
        yield from (paragraph(*sentences), paragraph(*_imputation(words, procedure)))
    elif imputed:
        yield paragraph(*sentences, "In this trial, the rule called for imputation, but it failed.")
    else:
        yield paragraph(*sentences, "In this trial, the rule did not call for imputation.")
    if tests := [_STRESS[name] for name in procedure.stress if _was_run(words, name)]:
        yield paragraph(
            f"The result’s sensitivity to missing data is also tested {listed(f'by {test}' for test in tests)}."
        )


def _was_run(words: Words, test: str) -> bool:
    results = words.results
    if words.before_data:
        return test != "tipping_point" or scale_of(headlines(results)[0]).standardised  # the shift is in SDs
    if test == "tipping_point":
        return any(not point.cause for point in results.missing.tipping_points)
    if test == "lee_bounds":
        return bool(results.missing.lee_bounds)
    names = {row.name or "" for row in estimates(results, "missing")}
    if test == "covariates_out":  # each is named for its covariates
        return bool(names - {*_STRESS, "with_predictors", "least_squares"}) or test in names
    return test in names


def _imputation(words: Words, procedure: Missing) -> Iterator[str]:
    main = headlines(words.results)[0]
    method, allows = _IMPUTATION_METHODS[procedure.method]
    if words.plan.design.clustering:
        method += f" that {allows} for clustering"
    what = "covariates (but not outcomes)" if procedure.impute == "covariates" else "outcomes and covariates"
    yield (
        f"Missing {what} are imputed {procedure.imputations} times by {method}, after a burn-in of "
        f"{procedure.burn_in} iterations."
    )
    within_arm = procedure.within_arm or main.model.interact
    yield "Each arm is imputed separately." if within_arm else "The imputation model includes the arm."
    if procedure.impute == "all" and main.model.transform != "none":
        yield "The outcome is imputed after it is transformed."
    if procedure.impute == "all" and main.model.limits:
        yield "The outcome is imputed as a score with a floor and a ceiling."
    if procedure.auxiliary:
        opening = "The auxiliary variables are" if procedure.auxiliary[1:] else "The auxiliary variable is"
        yield f"{opening} {words.phrases(procedure.auxiliary)}."
    if main.model.bayesian:
        yield "The posterior draws from the imputed data sets are combined."
    else:
        yield f"Results are pooled by Rubin’s rules, with the degrees of freedom of {BARNARD_AND_RUBIN.citation}."
    gap = f"{plain(procedure.gap, 4)} between the imputed and complete-case {scale_of(main).gap_between}"
    if main.model.binary:
        gap = f"{plain(100 * procedure.gap)} percentage points between the imputed and complete-case effects"
    yield f"A gap of more than {gap} is flagged, but imputation never replaces the headline result."
