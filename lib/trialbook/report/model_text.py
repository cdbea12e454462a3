"""A model in words, from the specification that was fitted. Every sentence can stand without the one before."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import assert_never

from trialbook.plan.spec import FollowUp, Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate

from .numbers import count, plain, spelt
from .people import covered
from .scales import scale_of
from .sources import BELL_AND_MCCAFFREY
from .words import Words, listed

Aspects = dict[str, str]  # what is said of each choice in a model; empty where there is nothing to say

_TRANSFORMS = {
    "log": "its logarithm",
    "log1p": "the logarithm of its value plus one",
    "sqrt": "its square root",
    "square": "its square",
    "rank_normal": "the normal scores of its ranks",
}
# What to say when a model lacks something that the one beside it has.
_LACKS = {
    "interact": "The covariates are not interacted with the arm.",
    "weights": "The model is not weighted.",
    "intercepts": "The model has no random intercepts.",
    "slope": "The effect is taken to be the same at every site.",
    "delivery": "The model does not allow for the delivery groups.",
    "variances": "The arms share their variances.",
    "within sites": "The effect is not confined to comparisons within sites.",
    "transform": "The outcome is not transformed.",
    "gaps": "Those who lack a covariate are left out.",
}


def as_fitted(row: Estimate) -> Spec:
    """An estimate's model, without whatever was asked for and could not be done."""
    spec = row.model
    for note in row.remarks:
        if note.says(notes.CONSTANT_COLUMN):
            spec = spec.without(str(note.values["column"]))
        elif note.says(notes.NO_PERMUTATION_TEST):
            spec = spec.changed(permutations=0)
        elif note.says(notes.NO_BOOTSTRAP):
            spec = spec.changed(effect_method="scaled")
    return spec


def fallbacks(words: Words, row: Estimate) -> Iterator[str]:
    """Where the errors that were used are not quite those of the model as it is described."""
    because = f"Because a variance was estimated as zero{words.for_comparison(row)}"
    if any(note.says(notes.SANDWICH_AT_ZERO) for note in row.remarks):
        yield f"{because}, the standard errors used were instead robust to clustering."
    if any(note.says(notes.DF_FROM_CLUSTERS) for note in row.remarks):
        yield (
            f"{because}, the degrees of freedom used were instead the number of {words.clusters} less the number of "
            f"{words.cluster}-level coefficients."
        )


def describe_model(words: Words, spec: Spec, pretest: str = "") -> list[str]:
    """The whole model. `pretest` is said in place of its own, if it stands for several outcomes' models."""
    return list(filter(None, _aspects(words, spec, pretest).values()))


def describe_terms_and_errors(words: Words, spec: Spec) -> list[str]:
    """The part that holds for two-stage least squares too."""
    return list(filter(None, _terms_and_errors(words, spec, "").values()))


def departures(words: Words, spec: Spec, base: Spec) -> list[str]:
    """Only what sets a model apart from another of the same kind."""
    these, those = _aspects(words, spec, ""), _aspects(words, base, "")
    sentences = []
    for aspect, sentence in these.items():
        if aspect == "sample" and (spec.population, spec.where) != (base.population, base.where):
            sentences.append(_change_of_sample(words, spec, base))
            continue
        if sentence == those.get(aspect, ""):
            continue
        if aspect == "adjustment":
            sentences.append(_change_of_adjustment(words, spec, base))
        else:
            sentences.append(sentence or _LACKS.get(aspect, ""))
    return list(filter(None, sentences))


def same_kind(spec: Spec, other: Spec) -> bool:
    same_estimator = spec.declaration is other.declaration
    return same_estimator and spec.outcome_type == other.outcome_type and spec.method == other.method


def _aspects(words: Words, spec: Spec, pretest: str) -> Aspects:
    aspects = {"kind": _kind(spec)}
    if spec.declaration.own:
        aspects |= _of_a_function(words, spec)
    else:
        aspects |= _terms_and_errors(words, spec, pretest) | {"effect": " ".join(scale_of(spec).method(spec))}
    return aspects | {"permutations": _permutations(words, spec)}


def _of_a_function(words: Words, spec: Spec) -> Aspects:
    """Only the evaluators can say what it adjusts for, or how it finds its errors."""
    method = (spec.method or "").strip()
    aspects = {"method": method if method.endswith((".", "?", "!")) else f"{method}.", "needs": ""}
    if spec.adjusters and not spec.null_imputation:
        aspects["needs"] = f"The sample is those who have the outcome and {words.phrases(spec.adjusters)}."
    effect = f"The estimate is {'a difference in proportions' if spec.binary else 'the log of a ratio'}."
    if scale_of(spec).standardised:
        effect = " ".join(scale_of(spec).method(spec))
    return aspects | _sample(words, spec) | {"effect": effect}


def _terms_and_errors(words: Words, spec: Spec, pretest: str) -> Aspects:
    aspects = {"adjustment": _adjustment(words, spec, pretest), "interact": "", "exposure": "", "weights": ""}
    if spec.interact and (spec.adjusters or spec.cluster_means):
        aspects["interact"] = "Each covariate is centred on the sample’s mean and interacted with the arm."
    if spec.exposure:
        aspects["exposure"] = f"The count is modelled as a rate, relative to {words.phrase(spec.exposure)}."
    if spec.weights:
        aspects["weights"] = f"The model, and each arm’s mean and SD, are weighted by {words.weights(spec)}."
    if spec.follow_up:
        aspects["weights"] += f" {describe_follow_up(words, spec.follow_up)}"
    aspects |= _random_part(words, spec) | _sample(words, spec)
    if len(words.results.arms) > 2:
        aspects["arms"] = "Each comparison uses only the arms being compared."
        if spec.arms == "together":
            aspects["arms"] = "All the arms are analysed in one model."
    return aspects | {"errors": _sampling(spec) if spec.bayesian else describe_errors(words, spec)}


def describe_follow_up(words: Words, follow_up: FollowUp) -> str:
    if not follow_up.predictors:
        return "That probability is the share of each arm who were followed up."
    return f"That probability comes from a logistic regression, in each arm, on {words.phrases(follow_up.predictors)}."


def _kind(spec: Spec) -> str:
    kind = spec.declaration.description.kind(spec)
    if spec.declaration.supports.limits and spec.limits:
        ends = zip(("floor", "ceiling"), spec.limits, strict=True)
        if finite := [f"a {end} of {plain(limit, 6)}" for end, limit in ends if math.isfinite(limit)]:
            kind += f", allowing for {listed(finite)}"
    return f"The analysis uses {kind}."


def _adjustment(words: Words, spec: Spec, pretest: str = "") -> str:
    terms = [words.intercept(name) for name in spec.adjusters if not (pretest and name in spec.baseline)]
    if pretest:
        terms.insert(0, pretest)
    sentence = f"The model adjusts for {listed(terms)}"
    if spec.cluster_means:
        means = f"each {words.cluster}’s average for {words.phrases(spec.cluster_means)}"
        sentence = f"{sentence}. It also adjusts for {means}" if terms else f"The model adjusts for {means}"
    return f"{sentence}." if terms or spec.cluster_means else "The model has no covariates."


def _change_of_adjustment(words: Words, spec: Spec, base: Spec) -> str:
    """The change alone, where that is shorter than the whole list."""
    added = listed(words.intercept(name) for name in spec.adjusters if name not in base.adjusters)
    dropped = [words.intercept(name) for name in base.adjusters if name not in spec.adjusters]
    if spec.cluster_means != base.cluster_means or not set(spec.adjusters) & set(base.adjusters):
        return _adjustment(words, spec)
    if added and dropped:
        return f"The model adjusts for {added} in place of {listed(dropped)}."
    if added:
        return f"The model also adjusts for {added}."
    if dropped:
        return f"The model does not adjust for {listed(dropped, 'or')}."
    return ""  # the same columns in another order


def _change_of_sample(words: Words, spec: Spec, base: Spec) -> str:
    these, those = (covered(words, each.table, each.population, each.where) for each in (spec, base))
    if not (spec.population or spec.where):
        return f"The analysis covers all the {these} in the data."
    if these == those:  # neither condition has words of its own
        return f"The analysis covers a different set of {words.units(spec.table)}, which the analysis plan defines."
    return f"The analysis covers {these}."


def _random_part(words: Words, spec: Spec) -> Aspects:
    aspects = dict.fromkeys(("intercepts", "slope", "delivery", "variances", "within sites", "blocks"), "")
    names = [words.intercept(name) for name in spec.random]
    if names:
        within = [f", and one for each {inner} within each {outer}" for outer, inner in pairwise(names)]
        aspects["intercepts"] = f"There is a random intercept for each {names[0]}{''.join(within)}."
    if spec.crossed:
        crossed = listed(map(words.intercept, spec.crossed))
        aspects["intercepts"] = f"{aspects['intercepts']} A crossed random intercept allows for {crossed}.".strip()
    if spec.slope:
        aspects["slope"] = f"The effect may vary by {names[0]}, and may be correlated with the {names[0]}’s intercept."
    if spec.delivery and spec.delivery_intercepts:
        group = words.phrase(spec.delivery)
        aspects["delivery"] = (
            f"Where the programme is delivered in groups, there is a random intercept for each {group}."
        )
    if spec.arm_variances:
        which = "variances" if spec.delivery else f"{names[0]}-level and residual variances"
        aspects["variances"] = f"Each arm has its own {which}."
    if spec.within_sites:
        aspects["within sites"] = f"The effect comes only from comparisons within {words.clusters}."
    if spec.site_shares:
        aspects["within sites"] = (
            f"The effect comes only from comparisons within {words.clusters}, because the model allows for any "
            f"differences between them in the share of {words.pupils} in each arm."
        )
    if spec.conditional:
        aspects["blocks"] = (
            f"The model conditions on the number of events in each {words.intercept(spec.conditional)}, and the "
            "percentages come from a linear model within the same blocks."
        )
    return aspects


def _sample(words: Words, spec: Spec) -> Aspects:
    aspects = dict.fromkeys(("sample", "transform", "gaps"), "")
    if (these := covered(words, spec.table, spec.population, spec.where)) != words.units(spec.table):
        aspects["sample"] = f"The analysis covers {these}."
    if spec.transform != "none":
        aspects["transform"] = f"The outcome is replaced by {_TRANSFORMS[spec.transform]}."
    if spec.null_imputation:
        aspects["gaps"] = "A missing covariate is set to zero, with an indicator that it was missing."
    return aspects


def _permutations(words: Words, spec: Spec) -> str:
    if not spec.permutations:
        return ""
    sentence = f"A permutation test repeats the randomisation {count(spec.permutations)} times"
    if blocks := words.results.randomisation().blocks:
        sentence += f", stratified by {listed(map(words.intercept, blocks))}"
    if spec.permutation_statistic == "t":
        sentence += ", and compares the t statistics"
    return f"{sentence}."


def describe_errors(words: Words, spec: Spec, errors: str = "Standard errors") -> str:
    groups = _error_groups(words, spec)
    match spec.inference:
        case "satterthwaite":
            return "Confidence intervals and p-values use the t distribution with Satterthwaite’s degrees of freedom."
        case "normal":
            return "Confidence intervals and p-values use the normal distribution."
        case "small_sample":
            return _small_sample(spec, groups, errors)
        case "cr1":
            units = words.clusters if groups == words.cluster else "those groups"
            return (
                f"{errors} are robust to clustering by {groups} (CR1), and tests use the t distribution with one "
                f"degree of freedom fewer than the number of {units}."
            )
        case "cr2":
            return (
                f"{errors} are robust to {f'clustering by {groups}' if groups else 'unequal variances'} (CR2), with "
                f"the small-sample correction and degrees of freedom of {BELL_AND_MCCAFFREY.citation}."
            )
        case "hc1":
            return f"{errors} are robust to unequal variances (HC1)."
        case "classical":
            return f"{errors} assume that the residuals are independent and have equal variance."
        case _:
            assert_never(spec.inference)


def _error_groups(words: Words, spec: Spec) -> str | None:
    """What clustered errors are clustered by, in the singular. None if there is nothing but the rows."""
    if spec.error_clusters:
        return " within ".join(map(words.intercept, reversed(spec.error_clusters)))
    if spec.delivery:
        return words.phrase(spec.delivery)
    return words.cluster if words.plan.design.cluster else None


def _small_sample(spec: Spec, groups: str | None, errors: str) -> str:
    errors += " are"
    if spec.clustered_errors:
        errors += f" robust to clustering by {groups} and" if groups else " robust and"
    tests = "and tests use the t distribution with"
    if spec.delivery:
        return f"{errors} corrected for the number of groups, {tests} one degree of freedom fewer than that number."
    if groups is None:
        return f"{errors} corrected for the number of coefficients, {tests} the residual degrees of freedom."
    return (
        f"{errors} corrected for the number of clusters, {tests} degrees of freedom equal to that number less the "
        "number of cluster-level coefficients."
    )


def _sampling(spec: Spec) -> str:
    assert spec.priors is not None
    priors = {"weak": "weakly informative", "diffuse": "diffuse"}[spec.priors.kind]
    stated = []
    if spec.priors.effect:
        mean, sd = (plain(value, 6) for value in spec.priors.effect)
        stated.append(f"the effect has a normal prior with mean {mean} and SD {sd}")
    if spec.priors.coefficient_scale:
        stated.append(f"the coefficients’ priors have a scale of {plain(spec.priors.coefficient_scale, 6)}")
    if spec.priors.sd_scale:
        stated.append(f"the SDs’ priors have a scale of {plain(spec.priors.sd_scale, 6)}")
    if stated:
        priors += f", except that {listed(stated)}"
    sampler = "Hamiltonian Monte Carlo" if spec.sampler == "hmc" else "Markov chain Monte Carlo"
    chains = spelt(spec.chains or 0)
    return f"The priors are {priors}, and {count(spec.draws)} draws are taken by {sampler} in {chains} chains."
