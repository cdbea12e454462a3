"""A model in words, from the specification that was fitted."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import assert_never

from trialbook.plan.spec import FollowUp, Spec

from .numbers import count, plain
from .scales import scale_of
from .sources import BELL_AND_MCCAFFREY
from .words import Words, listed

_TRANSFORMS = {
    "log": "its logarithm",
    "log1p": "the logarithm of one more than it",
    "sqrt": "its square root",
    "square": "its square",
    "rank_normal": "the normal scores of its ranks",
}


def describe_model(words: Words, spec: Spec) -> list[str]:
    """The whole model, a sentence for each choice."""
    sentences = [_kind(spec), *describe_terms_and_errors(words, spec), *scale_of(spec).method(spec)]
    if spec.declaration.own:
        sentences = [_kind(spec), *_of_a_function(words, spec)]
    if spec.permutations:
        sentences.append(f"A permutation test re-randomises within strata {count(spec.permutations)} times.")
        if spec.permutation_statistic == "t":
            sentences.append("It compares the estimate over its standard error.")
    return sentences


def _of_a_function(words: Words, spec: Spec) -> Iterator[str]:
    """Only the evaluators can say what it adjusts for, or how it finds its errors."""
    method = (spec.method or "").strip()
    yield method if method.endswith((".", "?", "!")) else f"{method}."
    if spec.adjusters and not spec.null_imputation:
        yield f"Its sample is those who have the outcome and {words.variables(spec.adjusters)}."
    yield from _sample(spec)
    if scale_of(spec).standardised:
        yield from scale_of(spec).method(spec)
    else:
        yield f"Its estimate is {'a difference in proportions' if spec.binary else 'the log of a ratio'}."


def describe_terms_and_errors(words: Words, spec: Spec) -> Iterator[str]:
    """The part that holds for two-stage least squares too."""
    yield _adjustment(words, spec)
    if spec.interact and (spec.adjusters or spec.cluster_means):
        yield "Each covariate is centred on the sample’s mean and interacted with the arm."
    if spec.exposure:
        yield f"The count is modelled as a rate for each unit of {words.variable(spec.exposure)}."
    if spec.weights:
        yield f"The model and each arm’s mean and SD are weighted by {words.weights(spec)}."
    if spec.follow_up:
        yield describe_follow_up(words, spec.follow_up)
    yield from _random_part(words, spec)
    yield from _sample(spec)
    if len(words.results.arms) > 2:
        yield (
            "All arms are in one model."
            if spec.arms == "together"
            else "Each comparison is fitted to its own two arms."
        )
    yield _sampling(spec) if spec.bayesian else describe_errors(words, spec)


def describe_follow_up(words: Words, follow_up: FollowUp) -> str:
    if not follow_up.predictors:
        return "That probability is the share of each arm who were followed up."
    return f"That probability is from a logistic regression in each arm on {words.variables(follow_up.predictors)}."


def _kind(spec: Spec) -> str:
    kind = spec.declaration.description.kind(spec)
    if spec.declaration.supports.limits and spec.limits:
        ends = zip(("floor", "ceiling"), spec.limits, strict=True)
        if finite := [f"a {end} of {plain(limit, 6)}" for end, limit in ends if math.isfinite(limit)]:
            kind += f", allowing for {listed(finite)}"
    return f"The model is {kind}."


def _adjustment(words: Words, spec: Spec) -> str:
    terms = [words.intercept(name) if name == spec.within_sites else words.variable(name) for name in spec.adjusters]
    terms += [f"the {words.cluster} mean of {words.variable(name)}" for name in spec.cluster_means]
    return f"It adjusts for {listed(terms)}." if terms else "It has no covariates."


def _random_part(words: Words, spec: Spec) -> Iterator[str]:
    names = [words.intercept(name) for name in spec.random]
    nested = [*names[:1], *(f"{inner} within {outer}" for outer, inner in pairwise(names))]
    crossed = [f"{words.intercept(name)} (crossed)" for name in spec.crossed]
    if spec.levels:
        yield f"It has a random intercept for {listed(nested + crossed)}."
    if spec.slope:
        yield f"The effect varies by {names[0]}, correlated with the intercept."
    if spec.delivery and spec.delivery_intercepts:
        yield f"Where an arm was delivered in groups ({words.variable(spec.delivery)}), each has a random intercept."
    if spec.arm_variances:
        yield (
            "Each arm has its own variances."
            if spec.delivery
            else f"Each arm has its own {names[0]} and residual variance."
        )
    if spec.site_shares:
        yield (
            f"Each {words.cluster}’s share of {words.pupils} in the arm is a further covariate, so the effect comes "
            f"only from comparisons within {words.clusters}."
        )
    if spec.conditional:
        yield (
            f"It conditions on the number of events in each block ({words.intercept(spec.conditional)}). The risks "
            "are from a linear model within the same blocks."
        )


def _sample(spec: Spec) -> Iterator[str]:
    if spec.population:
        yield f"The population is those who meet the condition ‘{spec.population}’."
    if spec.where:
        yield f"It is limited to those who meet the condition ‘{spec.where}’."
    if spec.transform != "none":
        yield f"The outcome is replaced by {_TRANSFORMS[spec.transform]}."
    if spec.null_imputation:
        yield "A missing covariate is set to zero, with an indicator that it was missing."


def describe_errors(words: Words, spec: Spec) -> str:
    groups = _error_groups(words, spec)
    match spec.inference:
        case "satterthwaite":
            return "Intervals and p-values use the t distribution with Satterthwaite’s degrees of freedom."
        case "normal":
            return "Intervals and p-values use the normal distribution."
        case "small_sample":
            return _small_sample(words, spec, groups)
        case "cr1":
            units = words.clusters if groups == words.cluster else "those groups"
            return (
                f"Standard errors are robust to clustering by {groups} (CR1), with t on one degree of freedom "
                f"fewer than the number of {units}."
            )
        case "cr2":
            return (
                f"Standard errors are robust to {f'clustering by {groups}' if groups else 'unequal variances'}, with "
                f"the correction and degrees of freedom of {BELL_AND_MCCAFFREY.citation} (CR2)."
            )
        case "hc1":
            return "Standard errors are robust to unequal variances (HC1)."
        case "classical":
            return "Standard errors assume independent errors of equal variance."
        case _:
            assert_never(spec.inference)


def _error_groups(words: Words, spec: Spec) -> str | None:
    """What clustered errors are clustered by, in the singular. None if there is nothing but the rows."""
    if spec.error_clusters:
        return " within ".join(map(words.intercept, reversed(spec.error_clusters)))
    if spec.delivery:
        return f"delivery group ({words.variable(spec.delivery)})"
    return words.cluster if words.plan.design.cluster else None


def _small_sample(words: Words, spec: Spec, groups: str | None) -> str:
    errors = "Standard errors are"
    if spec.clustered_errors:
        errors += f" robust to clustering by {groups}, and" if groups else " robust, and"
    if spec.delivery:
        return f"{errors} corrected for the number of groups, with t on one degree of freedom fewer than that."
    if groups is None:
        return f"{errors} corrected for the number of coefficients, with t on the residual degrees of freedom."
    return (
        f"{errors} corrected for the number of clusters, with t on as many degrees of freedom as the clusters less "
        "the cluster-level coefficients."
    )


def _sampling(spec: Spec) -> str:
    assert spec.priors is not None
    if spec.priors.effect or spec.priors.coefficient_scale or spec.priors.sd_scale:
        priors = "the priors that the plan states"
    else:
        priors = {"weak": "weakly informative priors", "diffuse": "diffuse priors"}[spec.priors.kind]
    sampler = "Hamiltonian Monte Carlo" if spec.sampler == "hmc" else "Markov chain Monte Carlo"
    return f"It has {priors}, and {count(spec.draws)} draws are taken by {sampler} in {spec.chains} chains."


def departures(words: Words, spec: Spec, base: Spec) -> list[str]:
    """Only what sets a model apart from another."""
    of_the_base, sentences = describe_model(words, base), []
    for sentence in describe_model(words, spec):
        if sentence in of_the_base:
            continue
        if sentence == _adjustment(words, spec):
            sentences += _change_of_adjustment(words, spec, base)
        else:
            sentences.append(sentence)
    return [*sentences, *_what_it_lacks(spec, base)]


def _change_of_adjustment(words: Words, spec: Spec, base: Spec) -> list[str]:
    """The change alone, where that is shorter than the whole list."""
    added = [name for name in spec.adjusters if name not in base.adjusters]
    dropped = [name for name in base.adjusters if name not in spec.adjusters]
    if spec.cluster_means != base.cluster_means or len(added) + len(dropped) >= len(spec.adjusters):
        return [_adjustment(words, spec)]
    if added and dropped:
        return [f"It adjusts for {words.variables(added)} in place of {words.variables(dropped)}."]
    if added:
        return [f"It also adjusts for {words.variables(added)}."]
    if dropped:
        return [f"It does not adjust for {words.variables(dropped)}."]
    return []  # the same columns in another order


def _what_it_lacks(spec: Spec, base: Spec) -> Iterator[str]:
    """A model's own description is silent on these."""
    if base.levels and not spec.levels and spec.declaration is base.declaration:
        yield "It has no random intercepts."
    if base.interact and not spec.interact:
        yield "The covariates are not interacted with the arm."
    if base.weights and not spec.weights:
        yield "It is not weighted."
    if base.slope and not spec.slope:
        yield "The effect does not vary by site."
    if base.delivery and not spec.delivery:
        yield "It does not allow for the delivery groups."
    if base.within_sites and not spec.within_sites:
        yield "The effect is not confined to comparisons within sites."
    if base.arm_variances and not spec.arm_variances and spec.declaration.supports.arm_variances:
        yield "The arms share their variances."
    if base.population and not spec.population:
        yield "The population is everyone in the data."
    if base.where and not spec.where:
        yield "It takes the whole population."
    if base.transform != "none" and spec.transform == "none":
        yield "The outcome is not transformed."
    if base.null_imputation and not spec.null_imputation:
        yield "Those who lack a covariate are left out."
