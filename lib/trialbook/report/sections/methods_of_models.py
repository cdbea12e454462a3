"""The methods of each analysis. A model is described in full once, and a variation on it by what changes."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.plan.analyses import Analysis
from trialbook.plan.spec import BAYES, Spec, ladder_specs
from trialbook.report.blocks import Block, Equation, entries, paragraph
from trialbook.report.english import without_capital
from trialbook.report.equations import equation
from trialbook.report.lookup import estimates, main_of, same_pair
from trialbook.report.model_text import as_fitted, departures, describe_errors, describe_model, fallbacks, same_kind
from trialbook.report.numbers import plain, spelt
from trialbook.report.people import who
from trialbook.report.scales import scale_of
from trialbook.report.sources import VEHTARI
from trialbook.report.words import Words, capital, listed, spelt_out
from trialbook.results.estimates import Estimate, Kind

from .participants import pooled_arms

_UNCHANGED = "The model is that of the main analysis."


def _rows(words: Words, kind: Kind, name: str | None = None) -> list[Estimate]:
    return [row for row in estimates(words.results, kind) if row.name == name]


def _main(words: Words, outcome: str) -> Estimate:
    """That of the first comparison."""
    return next(row for row in _rows(words, "main") if row.outcome == outcome)


def _priors(words: Words, kind: Kind) -> str:
    """Those of the first Bayesian estimate of this kind."""
    return next((" ".join(row.posterior.priors) for row in estimates(words.results, kind) if row.posterior), "")


def primary(words: Words) -> Iterator[Block]:
    plan, main = words.plan, _main(words, words.plan.primary)
    spec, units = as_fitted(main), words.units(main.model.table)
    compared = f"{capital(units)} are compared in the arms to which they were allocated, whatever they received"
    needed = "the outcome" if spec.null_imputation or not spec.adjusters else "the outcome and every covariate"
    yield paragraph(
        f"The primary {'outcomes are' if plan.primaries[1:] else 'outcome is'} {words.phrases(plan.primaries)}.",
        f"{compared}." if spec.where else f"{compared} (intention to treat).",
        f"Only those with data on {needed} are included.",
    )
    first, *rest = describe_model(words, spec)
    if plan.primaries[1:]:
        first = f"For {words.phrase(plan.primary)}, {without_capital(first)}"
    of_each_comparison = [row for row in _rows(words, "main") if row.outcome == plan.primary]
    yield paragraph(first, *rest, *(text for row in of_each_comparison for text in fallbacks(words, row)))
    if not spec.declaration.own:
        tex, symbols = equation(words, spec)
        yield from (Equation(tex), paragraph(symbols))
    if spec.bayesian:
        yield paragraph(_priors(words, "main"), "A fit whose chains have not converged is not reported.")
    yield from _other_outcomes(words, plan.primaries[1:])
    if words.several_comparisons:
        yield paragraph(*_comparisons(words), *pooled_arms(words), *_other_models(words, main))
    if any(row.placebo_coverage is not None for row in _rows(words, "main")):
        yield paragraph(
            "As a check on the confidence interval, the randomisation is repeated many times to see how often the "
            "model would find an effect where there is none (a placebo test)."
        )
    if plan.design.multiplicity and spec.bayesian:
        yield paragraph("Bayesian estimates have no p-values, and are not corrected for multiple testing.")
    elif method := plan.design.multiplicity:
        yield paragraph(
            f"The headline comparisons are corrected for multiple testing by {method.capitalize()}’s method, and the "
            "corrected intervals are given beside the 95% intervals."
        )


def _comparisons(words: Words) -> Iterator[str]:
    for is_headline, kind in ((True, "headline"), (False, "exploratory")):
        compared = [pair for pair in words.results.comparisons if pair.headline == is_headline]
        pairs = [words.against(pair) for pair in compared]
        if len(pairs) == 1:
            yield f"The {kind} comparison sets {pairs[0]}."
        elif len({pair.versus for pair in compared}) == 1:
            arms = listed(words.the_arm(pair.arm) for pair in compared)
            yield f"The {kind} comparisons set {arms}, in turn, against {words.the_arm(compared[0].versus)}."
        elif pairs:
            yield f"The {kind} comparisons set {', '.join(pairs[:-1])}, and {pairs[-1]}."


def _other_models(words: Words, first: Estimate) -> Iterator[str]:
    """A comparison that was randomised in another way than the first has another model."""
    for row in _rows(words, "main"):
        if row.outcome == first.outcome and (changes := _variation(words, as_fitted(row), as_fitted(first))):
            yield f"The model is different for {words.against(row)}."
            yield from changes


def _variation(words: Words, spec: Spec, base: Spec) -> list[str]:
    return departures(words, spec, base) if same_kind(spec, base) else describe_model(words, spec)


def secondary(words: Words) -> Iterator[Block]:
    yield from _other_outcomes(words, [name for name in words.plan.outcomes if name not in words.plan.primaries])


def _other_outcomes(words: Words, outcomes: Sequence[str]) -> Iterator[Block]:
    """Outcomes whose models differ only in their pre-tests share a paragraph."""

    def all_but_the_pretest(spec: Spec) -> tuple[str, ...]:
        return spec.table, *describe_model(words, spec.without(*spec.baseline))

    first = as_fitted(_main(words, words.plan.primary))
    alike: dict[tuple[object, ...], list[Spec]] = {}
    for spec in (as_fitted(_main(words, name)) for name in outcomes):
        alike.setdefault((bool(spec.baseline), all_but_the_pretest(spec)), []).append(spec)
    for (_, model), specs in alike.items():
        spec, names = specs[0], words.phrases(spec.outcome for spec in specs)
        share_a_pretest = len({each.baseline for each in specs}) == 1
        if model == all_but_the_pretest(first):
            pretests = _change_of_pretest(words, spec, first) if share_a_pretest else ", each with its own pre-test"
            yield paragraph(f"The model for {words.phrase(first.outcome)} is also used for {names}{pretests}.")
            continue
        if spec.table != first.table:
            names += f" (measured on {words.units(spec.table)})"
        opening, *rest = describe_model(words, spec, "" if share_a_pretest else "each outcome’s own pre-test")
        yield paragraph(f"For {names}, {without_capital(opening)}", *rest)


def _change_of_pretest(words: Words, spec: Spec, first: Spec) -> str:
    if spec.baseline == first.baseline:
        return ""
    if not spec.baseline:
        return ", but with no pre-test"
    if not any(map(words.is_labelled, spec.baseline)):
        return ", with its own pre-test"
    return f", with {words.phrases(spec.baseline)} as the pre-test{'s' if spec.baseline[1:] else ''}"


def compliance(words: Words) -> Iterator[Block]:
    rows = estimates(words.results, "cace")
    if not rows:
        return
    has_covariates = any(row.model.adjusters or row.model.cluster_means for row in rows)
    sentences = [
        "The complier average causal effect (CACE) is estimated by two-stage least squares, with allocation as the "
        "instrument."
    ]
    if any(main_of(words.results, row).model.adjusters for row in rows):
        sentences.append("Both stages include the main model’s covariates.")
    if any(scale_of(row).standardised for row in rows):
        sentences.append("The effect size uses the same SD as the main analysis.")
    yield paragraph(
        *sentences,
        "The method assumes that allocation affects the outcome only through compliance, and that it makes nobody "
        "less likely to comply.",
    )
    first, second = (
        rf" + \boldsymbol{{{letter}}}^\top \mathbf{{x}}_i" if has_covariates else ""
        for letter in (r"\lambda", r"\gamma")
    )
    yield Equation(rf"C_i = \pi_0 + \pi_1 T_i{first} + \eta_i")
    yield Equation(rf"Y_i = \alpha + \tau \hat{{C}}_i{second} + \varepsilon_i")
    yield paragraph("Here C is compliance, Ĉ is its prediction from the first stage, and τ is the CACE.")
    for name in dict.fromkeys(row.name for row in rows):
        yield paragraph(*_definition_of_compliance(words, _rows(words, "cace", name)))


def _definition_of_compliance(words: Words, rows: Sequence[Estimate]) -> Iterator[str]:
    row, name = rows[0], rows[0].name or ""
    about, stages = words.plan.compliance[name], row.model
    verb = "measured by" if row.dose or not words.is_yes_or_no(about.column) else "defined as"
    names = list(words.plan.compliance)
    earlier = [words.plan.compliance[other].column for other in names[: names.index(name)]]
    if about.column in earlier:
        yield f"A further analysis also uses {words.compliance_phrase(name)}."
    else:
        opening = "In a further analysis, compliance" if earlier else "Compliance"
        yield f"{opening} is {verb} {words.compliance_phrase(name)}."
    if about.where:
        yield f"This analysis is limited to {who(words, stages.table, about.where)}."
    if about.per != 1:
        yield f"The effect is reported for {plain(about.per)} units."
    if about.first_stage:
        yield f"Both stages also adjust for {words.phrases(about.first_stage)}."
    if stages.site_shares != main_of(words.results, row).model.site_shares:
        yield f"Both stages have a coefficient for each {words.cluster}."
    ways: dict[str, list[str]] = {}
    for each in rows:
        ways.setdefault(_errors_of_two_stages(words, each.model), []).append(each.outcome)
    for sentence, outcomes in ways.items():
        only = f"For {words.phrases(dict.fromkeys(outcomes))}, {without_capital(sentence)}"
        yield sentence if len(ways) == 1 else only


def _errors_of_two_stages(words: Words, stages: Spec) -> str:
    if not stages.levels:
        return describe_errors(words, stages)
    terms = "random intercepts and slopes" if stages.slope else "random intercepts"
    levels = listed(map(words.intercept, stages.levels))
    return (
        f"The stages are fitted by generalised least squares, with {terms} for {levels}. The standard errors are "
        "the model’s own, and allow for the first stage."
    )


def _circumstances(words: Words, about: Analysis, rows: Sequence[Estimate]) -> Iterator[str]:
    """All that is said of an analysis beside its model."""
    if about.choose:
        models = spelt(len(about.choose) + 1)
        yield f"{capital(models)} candidate models are compared, and the one with the lowest BIC is reported."
    outcomes = list(dict.fromkeys(row.outcome for row in rows))
    if outcomes != [words.plan.primary]:
        yield f"The {'outcomes analysed are' if outcomes[1:] else 'outcome analysed is'} {words.phrases(outcomes)}."
    if not about.causal:
        yield "The result is descriptive and not causal, because it depends on events after randomisation."


def subgroups(words: Words) -> Iterator[Block]:
    plan, results = words.plan, words.results
    of_each = {name: _rows(words, "subgroup", name) or _rows(words, "interaction", name) for name in plan.subgroups}
    of_each = {name: rows for name, rows in of_each.items() if rows}
    if not of_each:
        return
    with_levels = [name for name, rows in of_each.items() if rows[0].kind == "subgroup"]
    sentences = []
    if with_levels:
        by_each = dict.fromkeys(f"by {words.subgroup_phrase(name)}" for name in with_levels)
        sentences += [
            f"Subgroups are defined {listed(by_each)}.",
            "The main model is fitted separately to each subgroup.",
        ]
    if any(row.name in with_levels and row.group for row in estimates(results, "interaction")):
        sentences.append("It is also fitted to the subgroups together, with an interaction between subgroup and arm.")
    if tested := dict.fromkeys(row.name or "" for row in results.estimates if row.joint_test):
        sentences.append(f"For {_defined_by(words, list(tested))}, one Wald test compares all the subgroups.")
    if continuous := [name for name in of_each if name not in with_levels]:
        sentences.append(
            f"An interaction with the arm tests whether the effect varies with {_defined_by(words, continuous)}."
        )
    yield paragraph(*sentences)

    alike: dict[str, list[str]] = {}
    for name, rows in of_each.items():
        if text := " ".join(_of_one_subgroup(words, name, rows)):
            alike.setdefault(text, []).append(words.subgroup(name))
    if alike:
        yield entries(("; ".join(labels), text) for text, labels in alike.items())


def _defined_by(words: Words, names: Sequence[str]) -> str:
    return listed(dict.fromkeys(map(words.subgroup_phrase, names)))


def _of_one_subgroup(words: Words, name: str, rows: Sequence[Estimate]) -> Iterator[str]:
    about, row = words.plan.subgroups[name], rows[0]
    spec, main = row.model.without(about.column), main_of(words.results, row).model.without(about.column)
    if row.kind == "interaction":  # these do not apply to one, and are no change of plan
        main = main.changed(permutations=0, effect_method=spec.effect_method)
    yield from _variation(words, spec, main)
    for interaction in _rows(words, "interaction", name)[:1]:
        if interaction.model.clustered_errors and not spec.clustered_errors:
            yield describe_errors(words, interaction.model, "The interaction’s standard errors")
    yield from _circumstances(words, about, rows)


def additional(words: Words) -> Iterator[Block]:
    plan = words.plan
    if lines := list(_each_additional(words)):
        which = "Each" if lines[1:] else "The"
        yield paragraph(f"{which} additional analysis repeats the main analysis, with the changes described below.")
        yield entries(lines)
    if not words.model(plan.primary).bayesian and (priors := _priors(words, "sensitivity")):
        first = next(row for row in estimates(words.results, "sensitivity") if row.posterior)
        yield paragraph(f"The priors of {words.the_analysis(first)} are as follows.", priors)
    if plan.bayes.ladder:
        yield paragraph(
            "The following Bayesian models are compared by leave-one-out cross-validation with Pareto smoothing "
            f"({VEHTARI.citation})."
        )
        yield entries(_each_rung(words))
    if plan.bayes.joint:
        yield paragraph(
            f"A joint model is fitted to {words.phrases(plan.bayes.joint)}, with a covariance matrix at each level.",
            _priors(words, "joint"),
        )


def _each_additional(words: Words) -> Iterator[tuple[str, str]]:
    described: list[Estimate] = []  # in full
    for name, about in words.plan.analyses.items():
        rows = _rows(words, "sensitivity", name)
        if not rows:
            continue
        row = rows[0]
        spec, main = as_fitted(row), as_fitted(main_of(words.results, row))
        earlier = next((one for one in described if one.outcome == row.outcome and same_kind(spec, one.model)), None)
        if same_kind(spec, main):
            sentences = departures(words, spec, main) or [_UNCHANGED]
        elif earlier:
            sentences = [
                f"The starting point is {words.the_analysis(earlier)}.",
                *departures(words, spec, as_fitted(earlier)),
            ]
        else:
            sentences = describe_model(words, spec)
            described.append(row)
        sentences += [*fallbacks(words, row), *_circumstances(words, about, rows), *_other_kinds(words, rows)]
        yield words.analysis(row), " ".join(sentences)


def _other_kinds(words: Words, rows: Sequence[Estimate]) -> Iterator[str]:
    """One analysis can give each outcome another kind of model."""
    first = rows[0].model
    for row in rows[1:]:
        kind = row.model.declaration.description.kind(row.model)
        is_a_change = not same_kind(row.model, main_of(words.results, row).model)
        if same_pair(row, rows[0]) and is_a_change and kind != first.declaration.description.kind(first):
            yield f"For {words.phrase(row.outcome)}, it uses {kind}."


def _each_rung(words: Words) -> Iterator[tuple[str, str]]:
    base = words.model(words.plan.primary, BAYES)
    for name, spec in ladder_specs(words.plan).items():
        changes = departures(words, spec.changed(draws=base.draws), base)
        yield spelt_out(name), " ".join(changes) or "The terms are those of the primary model."
