"""The statistical methods, written from the plan that ran, so that they cannot disagree with it."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.plan.analyses import Analysis, Compliance, Missing
from trialbook.plan.spec import BAYES, Spec, ladder_specs, subgroup_layers
from trialbook.plan.variants import two_stage_model
from trialbook.report.blocks import Block, Equation, Prose, entries, heading, paragraph, reference_list
from trialbook.report.equations import equation
from trialbook.report.lookup import estimates
from trialbook.report.model_text import departures, describe_errors, describe_model
from trialbook.report.numbers import number, plain, plain_percent
from trialbook.report.scales import scale_of
from trialbook.report.sources import BARNARD_AND_RUBIN, HEDGES, LEE, SOURCES, VEHTARI, Source
from trialbook.report.words import Words, capital, listed, spelt_out
from trialbook.results.estimates import Kind

from . import associations

_RULES = {
    "impute": "missing values are imputed",
    "by_variable": "missing values are imputed if a covariate’s absence is predicted",
    "unless_predicted": "missing values are imputed only if nothing predicts missingness",
}
_IMPUTATION_METHODS = {  # each with the verb that agrees with it
    "chained": ("chained equations", "respect"),
    "joint": ("a joint multivariate normal model", "respects"),
}
_STRESS = {
    "null_imputation": "setting missing covariates to zero with an indicator",
    "covariates_out": "leaving out the covariates that have gaps",
    "tipping_point": "shifting the imputed outcomes of one arm until the conclusion changes",
    "lee_bounds": f"the bounds of {LEE.citation}",
    "inverse_probability": "weighting a least squares fit by the inverse of the probability of being followed up",
}


def methods(words: Words) -> list[Block]:
    if words.plan.descriptive_only:
        text = (
            "The analysis is descriptive. Each arm is summarised by counts and percentages, or by means, SDs and "
            "medians. No model compares the arms, so the programme is given no interval, p-value or effect size."
        )
        return [paragraph(text), *_software(words)]
    parts = {
        "Imbalance at baseline": _balance,
        "Primary analysis": _primary,
        "Secondary analysis": _secondary,
        "Analysis in the presence of non-compliance": _compliance,
        "Missing data analysis": _missing,
        "Subgroup analyses": _subgroups,
        "Additional analyses": _additional,
        "Associations": associations.methods,
        "Estimation of effect sizes": _effect_sizes,
        "Estimation of ICCs": _iccs,
        "Software": _software,
    }
    blocks: list[Block] = []
    for title, write in parts.items():
        if part := list(write(words)):
            blocks += [heading(title), *part]
    return blocks


def references(words: Words) -> list[Block]:
    return [reference_list(source.reference for source in cited_sources(words))]


def cited_sources(words: Words) -> list[Source]:
    """The sources that the generated text cites."""
    text = "".join(block.html for block in methods(words) if isinstance(block, Prose))
    cited = {source for source in SOURCES if source.citation in text}
    if any(row.definition == "hedges_2007" for row in words.results.effect_definitions):
        cited.add(HEDGES)
    return [source for source in SOURCES if source in cited]


def _software(words: Words) -> Iterator[Block]:
    packages = words.results.provenance.packages
    if words.before_data:
        software = f"The analysis will be run with trialbook {packages['trialbook']}, or a later release."
        disclosure = words.plan.disclosure
        yield paragraph(software, f"Counts below {disclosure.threshold} will be withheld." if disclosure else "")
        return
    sentences = [
        f"The analysis was run with trialbook {packages['trialbook']} on Python {packages['python']}.",
        "Every number in the tables comes from that run, and none was retyped.",
    ]
    if protection := words.results.disclosure:
        sentences.append(
            f"The results have been through disclosure control. Counts below {protection.threshold} are withheld, as "
            "is anything that would give one away, so a withheld number is not always small."
        )
    yield paragraph(*sentences)


def _balance(words: Words) -> Iterator[Block]:
    """The report says this beside its tables."""
    if words.before_data and (columns := dict.fromkeys(row.variable for row in words.results.balance)):
        yield paragraph(
            f"The arms are described as randomised and as analysed, on {words.variables(columns)}.",
            "No difference is tested.",
            "Each pre-test’s difference is given as an effect size." if words.results.imbalance else "",
        )


def _main(words: Words) -> Spec:
    return words.model(words.plan.primary)


def _priors(words: Words, kind: Kind) -> str:
    """Those of the first Bayesian estimate of this kind."""
    return next((" ".join(row.posterior.priors) for row in estimates(words.results, kind) if row.posterior), "")


def _primary(words: Words) -> Iterator[Block]:
    plan, spec = words.plan, _main(words)
    whom = ", but only those who meet a condition are analysed" if spec.where else " (intention to treat)"
    needed = "the outcome" if spec.null_imputation else "every variable in the model"
    yield paragraph(
        f"The primary outcome is {words.variable(plan.primary)}.",
        f"{capital(words.pupils)} are compared in the arms to which they were allocated, whatever they received{whom}.",
        f"The analysis includes those who have {needed}.",
    )
    yield paragraph(*describe_model(words, spec))
    if not spec.declaration.own:
        tex, symbols = equation(words, spec)
        yield from (Equation(tex), paragraph(symbols))
    if spec.bayesian:
        yield paragraph(_priors(words, "main"), "A fit whose chains have not converged is not reported.")
    for name in plan.primaries[1:]:
        yield paragraph(f"{words.variable(name)} is also a primary outcome.", _unlike(words, words.model(name), spec))
    if words.several_comparisons:
        yield paragraph(*_comparisons(words), *_other_models(words, spec))
    if any(row.placebo_coverage is not None for row in estimates(words.results, "main")):
        yield paragraph(
            "As a check on the interval, the arms were allocated again many times as the trial allocated them, to see "
            "how often this model would find an effect where there is none (a placebo test)."
        )
    if plan.design.multiplicity and spec.bayesian:
        yield paragraph("Bayesian estimates have no p-values, and are not corrected for multiple testing.")
    elif method := plan.design.multiplicity:
        yield paragraph(
            f"The headline comparisons are corrected for multiple testing by {method.capitalize()}’s method, and the "
            "intervals that match the correction are given beside the 95% ones."
        )


def _comparisons(words: Words) -> Iterator[str]:
    headline = [words.arms_compared(pair) for pair in words.results.comparisons if pair.headline]
    exploratory = [words.arms_compared(pair) for pair in words.results.comparisons if not pair.headline]
    yield f"The headline {'comparisons are' if len(headline) > 1 else 'comparison is'} {listed(headline)}."
    if exploratory:
        yield f"{listed(exploratory)} {'are' if len(exploratory) > 1 else 'is'} exploratory."


def _other_models(words: Words, first: Spec) -> Iterator[str]:
    """A comparison that was randomised in another way than the first has another model."""
    for row in estimates(words.results, "main"):
        if row.outcome == first.outcome and (differences := departures(words, row.model, first)):
            yield f"The model for {words.arms_compared(row)} differs from the one above."
            yield from differences


def _unlike(words: Words, spec: Spec, base: Spec) -> str:
    return " ".join(departures(words, spec, base)) or "The model is the same."


def _secondary(words: Words) -> Iterator[Block]:
    plan = words.plan
    alike: dict[str, list[str]] = {}
    for name, outcome in plan.outcomes.items():
        if name not in plan.primaries:
            text = _unlike(words, words.model(name), _main(words))
            if outcome.table != "pupils":
                text = f"Measured on {words.units(outcome.table)}. {text}"
            alike.setdefault(text, []).append(name)
    if alike:
        yield paragraph("Secondary outcomes are analysed as the primary one is, with these differences.")
        yield entries((words.variables(names), text) for text, names in alike.items())


def _compliance(words: Words) -> Iterator[Block]:
    if not words.plan.compliance:
        return
    yield paragraph(
        "The complier average causal effect (CACE) is estimated by two-stage least squares, with allocation as the "
        "instrument and the main model’s covariates in both stages. The effect "
        "size uses the main analysis’s SD. The method assumes that allocation affects the outcome only through "
        "compliance, and that it makes nobody less likely to comply."
    )
    yield Equation(r"C_i = \pi_0 + \pi_1 T_i + \boldsymbol{\lambda}^\top \mathbf{x}_i + \eta_i")
    yield Equation(r"Y_i = \alpha + \tau \hat{C}_i + \boldsymbol{\gamma}^\top \mathbf{x}_i + \varepsilon_i")
    yield paragraph(
        "Here C is compliance, Ĉ is its prediction from the first stage, and τ is the CACE. It is defined as follows."
    )
    yield entries(
        (about.label or spelt_out(name), " ".join(_definition_of_compliance(words, about)))
        for name, about in words.plan.compliance.items()
    )


def _definition_of_compliance(words: Words, about: Compliance) -> Iterator[str]:
    if derivation := words.plan.derive.get(about.column):
        yield f"Compliance is derived as ‘{derivation.value}’."
    else:
        yield f"Compliance is recorded as ‘{words.variable(about.column)}’."
    if about.per != 1:
        yield f"The effect is that of {plain(about.per)} units."
    if about.first_stage:
        yield f"Both stages also adjust for {words.variables(about.first_stage)}."
    main = words.model(words.plan.outcomes_of(about)[0])
    stages = two_stage_model(words.plan, about, main, words.results.randomisation())
    if stages.site_shares != main.site_shares:
        yield f"Both stages have a coefficient for each {words.cluster}."
    if stages.levels:
        slope = " and slopes" if stages.slope else ""
        yield f"Both stages have random intercepts{slope}, and the standard errors allow for the first stage."
    else:
        yield describe_errors(words, stages)
    if about.where:
        yield f"It is limited to those who meet the condition ‘{about.where}’."


def _imputation(words: Words, missing: Missing) -> Iterator[str]:
    method, respects = _IMPUTATION_METHODS[missing.method]
    if words.plan.design.clustering:
        method += f" that {respects} the levels of the design"
    what = "covariates, but never outcomes," if missing.impute == "covariates" else "outcomes and covariates"
    yield (
        f"Where imputation is used, {what} are "
        f"imputed {missing.imputations} times, after a burn-in of {missing.burn_in} iterations, by {method}."
    )
    main = _main(words)
    within_arm = missing.within_arm or main.interact
    yield "Each arm is imputed by itself." if within_arm else "The arm is in the imputation model."
    if missing.impute == "all" and main.transform != "none":
        yield "The outcome is imputed after it is transformed."
    if missing.impute == "all" and main.limits:
        yield "The outcome is imputed as a score with a floor and a ceiling."
    if missing.auxiliary:
        yield f"The imputation model also draws on {words.variables(missing.auxiliary)}."
    if _main(words).bayesian:
        yield "The posterior draws from the imputed data sets are mixed."
    else:
        yield f"Results are pooled by Rubin’s rules, with the degrees of freedom of {BARNARD_AND_RUBIN.citation}."
    effects = scale_of(_main(words)).gap_between
    yield f"A gap of more than {plain(missing.gap, 4)} between the imputed and complete-case {effects} is flagged."
    yield "Imputation never replaces the headline result."
    if not estimates(words.results, "imputed"):
        yield "In this trial the rule did not call for it."
    elif not any(row.imputations or row.withheld for row in estimates(words.results, "imputed")):
        yield "In this trial the rule called for it, but it failed."


def _missing(words: Words) -> Iterator[Block]:
    missing = words.plan.missing
    sentences = [
        f"Missing data are described by variable and arm, and {words.pupils} left out are compared with those included."
    ]
    if missing is None:
        yield paragraph(*sentences, "Nothing is imputed.")
        return
    when = "Whatever the share missing"
    if missing.threshold != "always":
        when = f"If more than {plain_percent(missing.threshold)} are missing"
    sentences.append(f"{when}, missingness is modelled by logistic regression, and {_RULES[missing.rule]}.")
    if missing.impute == "all":
        sentences.append("The primary model is refitted with any predictors that it lacks.")
    yield paragraph(*sentences)
    yield paragraph(*_imputation(words, missing))
    can_shift = scale_of(_main(words)).standardised  # the shift is in SDs
    if tests := [_STRESS[name] for name in missing.stress if can_shift or name != "tipping_point"]:
        yield paragraph(f"The result is also tested by {listed(tests)}.")


def _changes_made(words: Words, about: Analysis, spec: Spec) -> Iterator[str]:
    yield from departures(words, spec, words.model(spec.outcome))
    if about.choose:
        options = listed(f"‘{name.replace('_', ' ')}’" for name in about.choose)
        yield f"It is compared with {options} by BIC, and the best is reported."
    if words.plan.outcomes_of(about) != (words.plan.primary,):
        yield f"It is run for {words.variables(about.outcomes)}."
    if not about.causal:
        yield "It is descriptive, because it conditions on something decided after randomisation."


def _subgroups(words: Words) -> Iterator[Block]:
    plan = words.plan
    if not plan.subgroups:
        return
    yield paragraph(
        "The main model is fitted within each level of a subgroup, and to everyone with the subgroup and its "
        "interaction with the arm added. That model also gives the effect in each level and, with three or more "
        "levels, one Wald test of whether they differ. A continuous variable has the interaction alone."
    )
    lines = []
    for name, about in plan.subgroups.items():
        spec = words.model(plan.outcomes_of(about)[0], *subgroup_layers(plan, about))
        sentences = list(_changes_made(words, about, spec))
        sentences += _errors_of_interaction(words, name, spec)
        if words.subgroup(name) != words.variable(about.column):
            sentences.insert(0, f"The variable is ‘{words.variable(about.column)}’.")
        lines.append((words.subgroup(name), " ".join(sentences)))
    yield entries(lines)


def _errors_of_interaction(words: Words, name: str, spec: Spec) -> Iterator[str]:
    fitted = next((row.model for row in estimates(words.results, "interaction") if row.name == name), spec)
    if fitted.clustered_errors and not spec.clustered_errors:
        yield f"The interaction allows the gap between the levels to vary by {words.cluster}."
        yield describe_errors(words, fitted).replace("Standard errors", "Its standard errors")


def _additional(words: Words) -> Iterator[Block]:
    plan = words.plan
    lines = []
    for name, about in plan.analyses.items():
        text = " ".join(_changes_made(words, about, words.model(plan.outcomes_of(about)[0], about)))
        lines.append((about.label or spelt_out(name), text or "The model is the same."))
    if lines:
        yield from (paragraph("Each of these repeats the main analysis, with the changes stated."), entries(lines))
    if not _main(words).bayesian and (priors := _priors(words, "sensitivity")):
        yield paragraph("The first Bayesian analysis has these priors.", priors)
    if plan.bayes.ladder:
        yield paragraph(
            "These Bayesian models are compared by leave-one-out cross-validation with Pareto smoothing "
            f"({VEHTARI.citation}). Each is stated by how it differs from the primary model."
        )
        base = words.model(plan.primary, BAYES)
        yield entries((spelt_out(name), _unlike(words, spec, base)) for name, spec in ladder_specs(plan).items())
    if plan.bayes.joint:
        yield paragraph(
            f"{words.variables(plan.bayes.joint)} are modelled jointly, with a covariance matrix at each level.",
            _priors(words, "joint"),
        )


def _effect_sizes(words: Words) -> Iterator[Block]:
    if not any(scale_of(words.model(outcome)).standardised for outcome in words.plan.outcomes):
        return
    yield paragraph(
        "For a continuous outcome, the effect size (Hedges’ g) is the adjusted difference between the arms over the SD "
        "named with each model above. An estimated SD comes from the same sample, and no "
        "small-sample factor is applied."
    )
    yield Equation(r"g = \frac{\hat{\beta}_1}{s}")
    if any(row.months is not None for row in words.results.estimates):
        edges = words.plan.bands.months
        yield paragraph(
            "For attainment, the effect size at two decimals is translated into months of progress: "
            f"{listed(f'{i} from {number(edge)}' for i, edge in enumerate(edges[:4], 1))}, and so on. "
            f"Negative effects mirror these."
        )


def _iccs(words: Words) -> Iterator[Block]:
    if words.results.iccs:
        yield paragraph(
            f"The intra-cluster correlation (ICC) is the share of the variance that lies between "
            f"{words.clusters}. It is "
            "estimated for the pre-test and the post-test from a mixed model with no predictors, from the adjusted "
            "model, and by one-way analysis of variance."
        )
