"""A model in words and as an equation, from the specification that was fitted."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

from trialbook.plan.spec import Spec

from .numbers import count, plain
from .words import Words, listed

SD_NAMES = {
    "empty_model": "the total SD from a model with no predictors",
    "arm_model": "the total SD from a model with the arm as its only predictor",
    "adjusted_model": "the total SD that remains in the adjusted model",
    "pooled": "the pooled SD of the two arms",
    "pooled_effective_n": "the SD of the two arms, pooled by their effective sample sizes",
    "within": "the SD within clusters, from a model with no predictors",
}
_INFERENCE = {
    "satterthwaite": "Intervals and p-values use the t distribution with Satterthwaite’s degrees of freedom.",
    "normal": "Intervals and p-values use the normal distribution.",
    "cr1": "Standard errors are robust to clustering by {cluster} (CR1), with t on one degree of freedom fewer than "
    "the number of {clusters}.",
    "cr2": "Standard errors are robust to clustering by {cluster}, with the correction and degrees of freedom of Bell "
    "and McCaffrey (2002) (CR2).",
    "hc1": "Standard errors are robust to unequal variances (HC1).",
    "classical": "Standard errors assume independent errors of equal variance.",
}
_TRANSFORMS = {
    "log": "its logarithm",
    "log1p": "the logarithm of one more than it",
    "sqrt": "its square root",
    "square": "its square",
    "rank_normal": "the normal scores of its ranks",
}


def _kind(spec: Spec) -> str:
    if spec.estimator == "mixed":
        return f"a linear mixed model, fitted by {'restricted ' * (spec.fit == 'reml')}maximum likelihood"
    if spec.estimator == "ols":
        return f"{'a linear probability model' if spec.binary else 'a linear regression'}, fitted by least squares"
    if spec.estimator == "logistic":
        return "a multilevel logistic model, fitted by adaptive quadrature" if spec.levels else "a logistic regression"
    if spec.estimator == "tobit":
        low, high = (plain(limit, 6) if abs(limit) != float("inf") else "" for limit in spec.limits or (0, 0))
        ends = listed(f"a {end} of {at}" for end, at in (("floor", low), ("ceiling", high)) if at)
        return f"a {'multilevel ' * bool(spec.levels)}Tobit model" + f", allowing for {ends}" * bool(ends)
    return f"a Bayesian {'multilevel' if spec.levels else 'linear'} model"


def _adjustment(words: Words, spec: Spec) -> str:
    terms = [words.variable(name) for name in spec.adjusters]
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
    if spec.arm_variances:
        yield f"Each arm has its own {names[0]} and residual variance."


def _inference(words: Words, spec: Spec) -> str:
    if spec.estimator != "bayes":
        return _INFERENCE[spec.inference].format(cluster=words.cluster, clusters=words.clusters)
    sampler = "Hamiltonian Monte Carlo" if spec.sampler == "hmc" else "Markov chain Monte Carlo"
    priors = "diffuse" if spec.priors and spec.priors.kind == "diffuse" else "weakly informative"
    own = spec.priors and (spec.priors.effect or spec.priors.coefficient_scale or spec.priors.sd_scale)
    return (
        f"It has {'the priors that the plan states' if own else f'{priors} priors'}, and {count(spec.draws)} draws "
        f"are taken by {sampler} in {spec.chains} chains."
    )


def _effect_size(spec: Spec) -> Iterator[str]:
    if spec.binary:
        averaged = " and over the random effects" * bool(spec.levels)
        yield (
            f"The risk ratio and the difference in percentage points come from risks averaged "
            f"over the sample{averaged}."
        )
        return
    sd = SD_NAMES[spec.effect_sd] if isinstance(spec.effect_sd, str) else f"a fixed SD of {plain(spec.effect_sd, 6)}"
    latent = ", on the uncensored scale" * (spec.estimator == "tobit" and "model" in sd)
    yield f"The effect size is the adjusted difference divided by {sd}{latent}."
    if spec.estimator == "bayes":
        yield "It is computed for each draw, and reported as the posterior mean with equal-tailed 95% limits."
        return
    yield {
        "scaled": "Its interval is that of the difference, divided by the same SD.",
        "hedges_2007": "It is corrected for clustering, and its interval found, by the method of Hedges (2007).",
        "simulation": f"Its interval comes from {count(spec.draws)} simulations of the difference and the SD.",
        "bootstrap": f"Its interval comes from {count(spec.draws)} bootstrap samples of what was randomised.",
    }[spec.effect_method]


def _sample(spec: Spec) -> Iterator[str]:
    if spec.population:
        yield f"The population is those who meet the condition ‘{spec.population}’."
    if spec.where:
        yield f"It is limited to those who meet the condition ‘{spec.where}’."
    if spec.transform != "none":
        yield f"The outcome is replaced by {_TRANSFORMS[spec.transform]}."
    if spec.null_imputation:
        yield "A missing covariate is set to zero, with an indicator that it was missing."


def described(words: Words, spec: Spec) -> list[str]:
    """The whole model, a sentence for each choice."""
    sentences = [f"The model is {_kind(spec)}.", _adjustment(words, spec), *_random_part(words, spec), *_sample(spec)]
    if len(words.results.arms) > 2:
        together = spec.arms == "together"
        sentences.append("All arms are in one model." if together else "Each comparison is fitted to its own two arms.")
    sentences += [_inference(words, spec), *_effect_size(spec)]
    if spec.permutations:
        sentences.append(f"A permutation test re-randomises within strata {count(spec.permutations)} times.")
    return sentences


def departures(words: Words, spec: Spec, base: Spec) -> list[str]:
    """Only what sets a model apart from another."""
    shared = described(words, base)
    own = [sentence for sentence in described(words, spec) if sentence not in shared]
    if spec.adjusters != base.adjusters and spec.cluster_means == base.cluster_means and spec.adjusters:
        added = [name for name in spec.adjusters if name not in base.adjusters]
        dropped = [name for name in base.adjusters if name not in spec.adjusters]
        if len(added) + len(dropped) < len(spec.adjusters):
            change = {
                (True, True): f"It adjusts for {words.variables(added)} in place of {words.variables(dropped)}.",
                (True, False): f"It also adjusts for {words.variables(added)}.",
                (False, True): f"It does not adjust for {words.variables(dropped)}.",
            }.get((bool(added), bool(dropped)), "")
            own = [change if sentence == _adjustment(words, spec) else sentence for sentence in own]
    lifted = {
        "It has no random intercepts.": base.levels and not spec.levels and spec.estimator == base.estimator,
        "The effect does not vary by site.": base.slope and not spec.slope,
        "The arms share their variances.": base.arm_variances and not spec.arm_variances,
        "The population is everyone in the data.": base.population and not spec.population,
        "It takes the whole population.": base.where and not spec.where,
        "The outcome is not transformed.": base.transform != "none" and spec.transform == "none",
        "Those who lack a covariate are left out.": base.null_imputation and not spec.null_imputation,
    }
    return [*filter(None, own), *(sentence for sentence, applies in lifted.items() if applies)]


def equation(words: Words, spec: Spec) -> tuple[str, str]:
    """The model in LaTeX, and a sentence that says what its symbols are. Users' text is kept out of the LaTeX."""
    several = spec.arms == "together" and len(words.results.arms) > 2
    terms = [r"\beta_0", r"\boldsymbol{\beta}_1^\top \mathbf{T}_i" if several else r"\beta_1 T_i"]
    unit = words.pupil if spec.table == "pupils" else words.cluster if spec.table == "clusters" else "participant"
    meanings = [
        f"Y is the outcome of {unit} i" + ", before censoring" * (spec.estimator == "tobit"),
        "T indicates the arm" if several else "T is 1 in the arm compared and 0 in the arm that it is compared with",
    ]
    if spec.adjusters or spec.cluster_means:
        terms.append(r"\boldsymbol{\gamma}^\top \mathbf{x}_i")
        meanings.append("x holds the covariates")
    for letter, index, name in zip("uvwabcd", "jklmnpq", spec.levels, strict=False):
        terms.append(f"{letter}_{{{index}[i]}}")
        meanings.append(f"{letter} is the random intercept of {words.intercept(name)} {index}")
    if spec.slope:
        terms.append("s_{j[i]} T_i")
        meanings.append("s is its random slope")
    left = {"logistic": r"\mathrm{logit} \, P(Y_i = 1)", "tobit": "Y_i^*"}.get(spec.estimator, "Y_i")
    if spec.estimator != "logistic":
        terms.append(r"\varepsilon_i")
        meanings.append("ε is the residual")
    normal = " The random terms are normal, with mean zero." * bool(spec.levels)
    return f"{left} = {' + '.join(terms)}", f"Here {listed(meanings)}.{normal}"


def formula(words: Words, spec: Spec, arm: str, extra: str = "") -> str:
    """In the notation of lme4, with the columns as the params name them."""
    outcome = spec.outcome if spec.transform == "none" else f"{spec.transform}({spec.outcome})"
    terms = [arm, *spec.adjusters, *(f"{words.cluster}_mean({name})" for name in spec.cluster_means)]
    for i in range(len(spec.random)):
        slope = f" + {words.plan.design.arm}" * (spec.slope and not i)
        terms.append(f"(1{slope} | {':'.join(spec.random[: i + 1])})")
    terms += [f"(1 | {name})" for name in spec.crossed]
    return f"{outcome} ~ {' + '.join(terms)}{extra}"
