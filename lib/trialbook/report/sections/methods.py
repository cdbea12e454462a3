"""The statistical methods, written from the plan that ran, so that they cannot disagree with it."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.plan.analyses import Analysis, Missing
from trialbook.plan.spec import BAYES, Spec, ladder_specs, specify, subgroup_layers
from trialbook.report.blocks import Block, Equation, Line, Prose, Table, entries, heading, paragraph
from trialbook.report.lookup import estimates
from trialbook.report.model_text import departures, described, equation
from trialbook.report.numbers import number, plain
from trialbook.report.words import Words, capital, listed, spelt_out

_REFERENCES = {
    "Barnard and Rubin (1999)": "Barnard, J. and Rubin, D. B. (1999). Small-sample degrees of freedom with multiple "
    "imputation. Biometrika, 86(4), 948–955.",
    "Bell and McCaffrey (2002)": "Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for "
    "linear regression with multi-stage samples. Survey Methodology, 28(2), 169–181.",
    "Hedges (2007)": "Hedges, L. V. (2007). Effect sizes in cluster-randomized designs. Journal of Educational and "
    "Behavioral Statistics, 32(4), 341–370.",
    "Huang and Wand, 2013": "Huang, A. and Wand, M. P. (2013). Simple marginally noninformative prior distributions "
    "for covariance matrices. Bayesian Analysis, 8(2), 439–452.",
    "Lee (2009)": "Lee, D. S. (2009). Training, wages, and sample selection: estimating sharp bounds on treatment "
    "effects. Review of Economic Studies, 76(3), 1071–1102.",
    "Vehtari, Gelman and Gabry, 2017": "Vehtari, A., Gelman, A. and Gabry, J. (2017). Practical Bayesian model "
    "evaluation using leave-one-out cross-validation and WAIC. Statistics and Computing, 27(5), 1413–1432.",
}
_RULES = {
    "impute": "missing values are imputed",
    "by_variable": "missing values are imputed if a covariate’s absence is predicted",
    "unless_predicted": "missing values are imputed only if nothing predicts missingness",
}
_STRESS = {
    "null_imputation": "setting missing covariates to zero with an indicator",
    "covariates_out": "leaving out the covariates that have gaps",
    "tipping_point": "shifting the imputed outcomes of one arm until the conclusion changes",
    "lee_bounds": "the bounds of Lee (2009)",
}


def methods(words: Words) -> list[Block]:
    packages = words.results.provenance.packages
    software = paragraph(
        f"The analysis was run with trialbook {packages['trialbook']} on Python {packages['python']}.",
        "Every number in the tables comes from that run, and none was retyped.",
        f"The results have been through disclosure control. Counts below {protection.threshold} are withheld, as is "
        "anything that would give one away, so a withheld number is not always small."
        if (protection := words.results.disclosure)
        else "",
    )
    if words.plan.descriptive_only:
        text = (
            "The analysis is descriptive. Each arm is summarised by counts and percentages, or by means, SDs and "
            "medians. No model compares the arms, so the programme is given no interval, p-value or effect size."
        )
        return [paragraph(text), software]
    parts = {
        "Primary analysis": _primary(words),
        "Secondary analysis": _secondary(words),
        "Analysis in the presence of non-compliance": _compliance(words),
        "Missing data analysis": _missing(words),
        "Subgroup analyses": _subgroups(words),
        "Additional analyses": _additional(words),
        "Estimation of effect sizes": _effect_sizes(words),
        "Estimation of ICCs": _iccs(words),
        "Software": iter([software]),
    }
    return [block for title, part in parts.items() if (own := list(part)) for block in (heading(title), *own)]


def references(words: Words) -> list[Block]:
    """The sources that the generated text cites."""
    text = "".join(block.html for block in methods(words) if isinstance(block, Prose))
    text += "Hedges (2007)" * any(row.definition == "hedges_2007" for row in words.results.effect_definitions)
    return [paragraph(entry) for citation, entry in _REFERENCES.items() if citation in text]


def _main(words: Words) -> Spec:
    return specify(words.plan, words.plan.primary)


def _priors(words: Words, kind: str) -> str:
    rows = (row for row in estimates(words.results, kind) if row.posterior)
    return next((" ".join(row.posterior.priors) for row in rows if row.posterior), "")


def _primary(words: Words) -> Iterator[Block]:
    plan, spec = words.plan, _main(words)
    yield paragraph(
        f"The primary outcome is {words.variable(plan.primary)}.",
        f"{capital(words.pupils)} are compared in the arms to which they were allocated, whatever they received"
        + (", but only those who meet a condition are analysed." if spec.where else " (intention to treat)."),
        f"The analysis includes those who have "
        f"{'the outcome' if spec.null_imputation else 'every variable in the model'}.",
    )
    tex, symbols = equation(words, spec)
    yield from (paragraph(*described(words, spec)), Equation(tex), paragraph(symbols))
    if spec.estimator == "bayes":
        yield paragraph(_priors(words, "main"), "A fit whose chains have not converged is not reported.")
    yield from (_outcome(words, name) for name in plan.primaries[1:])
    if words.several_comparisons:
        headline = [words.comparison(pair) for pair in words.results.comparisons if pair.headline]
        others = [
            words.comparison(pair).removesuffix(" (exploratory)")
            for pair in words.results.comparisons
            if not pair.headline
        ]
        yield paragraph(
            f"The headline comparison{'s are' if len(headline) > 1 else ' is'} {listed(headline)}.",
            f"{listed(others)} {'are' if len(others) > 1 else 'is'} exploratory." * bool(others),
        )
    if plan.design.multiplicity and spec.estimator == "bayes":
        yield paragraph("Bayesian estimates have no p-values, and are not corrected for multiple testing.")
    elif method := plan.design.multiplicity:
        yield paragraph(
            f"The headline comparisons are corrected for multiple testing by {method.capitalize()}’s method, and the "
            "intervals that match the correction are given beside the 95% ones."
        )


def _unlike(words: Words, spec: Spec, base: Spec) -> str:
    return " ".join(departures(words, spec, base)) or "The model is the same."


def _outcome(words: Words, name: str) -> Prose:
    return paragraph(
        f"{words.variable(name)} is also a primary outcome.", _unlike(words, specify(words.plan, name), _main(words))
    )


def _secondary(words: Words) -> Iterator[Block]:
    plan = words.plan
    alike: dict[str, list[str]] = {}
    for name, outcome in plan.outcomes.items():
        if name not in plan.primaries:
            unit = f"Measured on {words.units(outcome.table)}. " * (outcome.table != "pupils")
            alike.setdefault(unit + _unlike(words, specify(plan, name), _main(words)), []).append(name)
    if alike:
        yield paragraph("Secondary outcomes are analysed as the primary one is, with these differences.")
        yield entries((words.variables(names), text) for text, names in alike.items())


def _compliance(words: Words) -> Iterator[Block]:
    if not words.plan.compliance:
        return
    errors = f"robust to clustering by {words.cluster}" if words.plan.design.type == "cluster" else "robust"
    yield paragraph(
        "The complier average causal effect (CACE) is estimated by two-stage least squares, with allocation as the "
        f"instrument and the main model’s covariates in both stages. Standard errors are {errors}, and the effect "
        "size uses the main analysis’s SD. The method assumes that allocation affects the outcome only through "
        "compliance, and that it makes nobody less likely to comply."
    )
    yield Equation(r"C_i = \pi_0 + \pi_1 T_i + \boldsymbol{\lambda}^\top \mathbf{x}_i + \eta_i")
    yield Equation(r"Y_i = \alpha + \tau \hat{C}_i + \boldsymbol{\gamma}^\top \mathbf{x}_i + \varepsilon_i")
    yield paragraph(
        "Here C is compliance, Ĉ is its prediction from the first stage, and τ is the CACE. It is defined as follows."
    )
    lines, plan = [], words.plan
    for name, about in plan.compliance.items():
        sentences = [
            f"Compliance is derived as ‘{plan.derive[about.column].value}’."
            if about.column in plan.derive
            else f"Compliance is recorded as ‘{words.variable(about.column)}’.",
            f"The effect is that of {plain(about.per)} units." * (about.per != 1),
            f"Both stages also adjust for {words.variables(about.first_stage)}." * bool(about.first_stage),
            "Both stages have random intercepts, and the standard errors allow for the first stage."
            * (about.multilevel and plan.design.cluster is not None),
            f"It is limited to those who meet the condition ‘{about.where}’." * bool(about.where),
        ]
        lines.append((about.label or spelt_out(name), " ".join(filter(None, sentences))))
    yield entries(lines)


def _imputation(words: Words, missing: Missing) -> Iterator[str]:
    how = "chained equations" if missing.method == "chained" else "a joint multivariate normal model"
    what = "covariates, but never outcomes," if missing.impute == "covariates" else "outcomes and covariates"
    levels = " that respects the levels of the design" * (words.plan.design.type != "individual")
    yield (
        f"Where imputation is used, {what} are "
        f"imputed {missing.imputations} times, after a burn-in of {missing.burn_in} iterations, by {how}"
        f"{levels.replace('respects', 'respect') if missing.method == 'chained' else levels}."
    )
    yield "Each arm is imputed by itself." if missing.within_arm else "The arm is in the imputation model."
    if missing.auxiliary:
        yield f"The imputation model also draws on {words.variables(missing.auxiliary)}."
    if _main(words).estimator == "bayes":
        yield "The posterior draws from the imputed data sets are mixed."
    else:
        yield "Results are pooled by Rubin’s rules, with the degrees of freedom of Barnard and Rubin (1999)."
    yield f"A gap of more than {plain(missing.gap, 4)} between the imputed and complete-case effect sizes is flagged."


def _missing(words: Words) -> Iterator[Block]:
    missing = words.plan.missing
    described_by = (
        f"Missing data are described by variable and arm, and {words.pupils} left out are compared with those included."
    )
    if missing is None:
        yield paragraph(described_by, "Nothing is imputed.")
        return
    when = (
        "Whatever the share missing"
        if missing.threshold == "always"
        else f"If more than {plain(100 * missing.threshold)}% are missing"
    )
    refit = "The primary model is refitted with any predictors that it lacks." * (missing.impute == "all")
    yield paragraph(
        described_by, f"{when}, missingness is modelled by logistic regression, and {_RULES[missing.rule]}.", refit
    )
    unused = "In this trial the rule did not call for it." * (not estimates(words.results, "imputed"))
    yield paragraph(*_imputation(words, missing), "Imputation never replaces the headline result.", unused)
    if tests := [_STRESS[name] for name in missing.stress if not (name == "tipping_point" and _main(words).binary)]:
        yield paragraph(f"The result is also tested by {listed(tests)}.")


def _entry(words: Words, about: Analysis, spec: Spec) -> str:
    outcomes = f"It is run for {words.variables(about.outcomes)}." * (about.outcomes not in ((), (words.plan.primary,)))
    options = listed(f"‘{name.replace('_', ' ')}’" for name in about.choose)
    sentences = [
        *departures(words, spec, specify(words.plan, spec.outcome)),
        f"It is compared with {options} by BIC, and the best is reported." * bool(about.choose),
        outcomes,
        "It is descriptive, because it conditions on something decided after randomisation." * (not about.causal),
    ]
    return " ".join(filter(None, sentences))


def _subgroups(words: Words) -> Iterator[Block]:
    plan = words.plan
    if not plan.subgroups:
        return
    yield paragraph(
        "The main model is fitted within each level of a subgroup, and to everyone with the subgroup and its "
        "interaction with the arm added. A continuous variable has the interaction alone."
    )
    lines = []
    for name, about in plan.subgroups.items():
        spec = specify(plan, plan.outcomes_of(about)[0], *subgroup_layers(plan, about))
        by = f"The variable is ‘{words.variable(about.column)}’." * (
            words.subgroup(name) != words.variable(about.column)
        )
        lines.append((words.subgroup(name), f"{by} {_entry(words, about, spec)}".strip()))
    yield entries(lines)


def _additional(words: Words) -> Iterator[Block]:
    plan = words.plan
    lines = []
    for name, about in plan.analyses.items():
        text = _entry(words, about, specify(plan, plan.outcomes_of(about)[0], about))
        lines.append((about.label or spelt_out(name), text or "The model is the same."))
    if lines:
        yield from (paragraph("Each of these repeats the main analysis, with the changes stated."), entries(lines))
    if _main(words).estimator != "bayes" and (priors := _priors(words, "sensitivity")):
        yield paragraph("The first Bayesian analysis has these priors.", priors)
    if plan.bayes.ladder:
        yield paragraph(
            "These Bayesian models are compared by leave-one-out cross-validation with Pareto smoothing (Vehtari, "
            "Gelman and Gabry, 2017). Each is stated by how it differs from the primary model."
        )
        base = specify(plan, plan.primary, BAYES)
        yield entries((spelt_out(name), _unlike(words, spec, base)) for name, spec in ladder_specs(plan).items())
    if plan.bayes.joint:
        yield paragraph(
            f"{words.variables(plan.bayes.joint)} are modelled jointly, with a covariance matrix at each level.",
            _priors(words, "joint"),
        )


def _effect_sizes(words: Words) -> Iterator[Block]:
    if all(outcome.type == "binary" for outcome in words.plan.outcomes.values()):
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


def changes(words: Words) -> list[Block]:
    blocks: list[Block] = []
    if stated := words.plan.changes:
        lines = [
            Line(str(i), [change.planned or "", change.done, change.why or ""]) for i, change in enumerate(stated, 1)
        ]
        columns = ["What the plan said", "What was done", "Why"]
        blocks.append(Table("changes", "Changes from the analysis plan", "No.", columns, lines, align="left"))
    if overrides := words.results.provenance.overrides:
        blocks.append(paragraph(f"For this run, these params were overridden: {'; '.join(overrides)}."))
    return blocks or [paragraph("No change from the analysis plan is recorded.")]
