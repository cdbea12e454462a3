"""Missing data: what predicts it, which branch of the plan was taken, and how much it could matter."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.plan.spec import specify
from trialbook.report import figures
from trialbook.report.accounting import counted
from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.estimate_tables import estimate_tables
from trialbook.report.lookup import estimates, main_of, under_their_mains
from trialbook.report.model_text import describe_follow_up
from trialbook.report.numbers import (
    BLANK,
    count,
    count_and_share,
    interval,
    limits,
    number,
    p_value,
    percent,
    places_for,
    spelt,
)
from trialbook.report.phrases import missing_result, p_equals, size
from trialbook.report.scales import scale_of
from trialbook.report.scales.measures import absence
from trialbook.report.words import Words, capital, listed, spelt_out
from trialbook.results.estimates import Estimate
from trialbook.results.missing import LeeBounds, MissingnessFit, Term, TippingPoint


def procedure(words: Words) -> Iterator[Block]:
    results = words.results
    if sentences := list(_decision(words)):
        yield paragraph(*sentences)
    yield from _models(words)
    yield from _subsets(words)
    yield from (paragraph(*_imputed(words, row)) for row in estimates(results, "imputed"))
    yield from (paragraph(*_weighted(words, row)) for row in estimates(results, "missing") if row.model.follow_up)
    rows = under_their_mains(results, estimates(results, "imputed", "missing"))
    # Imputed data have means, but no whole number of events.
    with_means = bool(estimates(results, "imputed")) and not any(row.model.binary for row in rows)
    notes = ["With imputation, means are averaged over the imputed data sets."] if with_means else []
    caption = "Analyses that allow for missing data"
    yield from estimate_tables(words, rows, "missing_analyses", caption, raw=with_means, notes=notes)
    yield from figures.imputation_checks(words)
    yield from (paragraph(*_tipping_point(words, point)) for point in results.missing.tipping_points)
    yield from figures.tipping_point(words)
    yield from _lee_bounds(words)
    yield from map(paragraph, results.missing.notes)


def _decision(words: Words) -> Iterator[str]:
    decision, plan = words.results.missing.decision, words.plan.missing
    if decision is None or plan is None:
        return
    has_exclusions = specify(words.plan, words.plan.primary).where and counted(words.results, "excluded") != 0
    narrowed = plan.denominator or has_exclusions
    who = f"{words.pupils} to whom the plan’s rule applies" if narrowed else f"{words.pupils} randomised"
    if not narrowed and counted(words.results, "unlisted"):
        who = f"{words.pupils} listed"
    if plan.impute == "covariates":
        who = f"{words.pupils} with an outcome" + (" to whom the plan’s rule applies" if narrowed else "")
    if decision.n is None or decision.missing is None:
        yield "The share missing is withheld under disclosure control."
    else:
        lacking = count_and_share(decision.missing, decision.n)
        yield f"Of the {count(decision.n)} {who}, {lacking} lacked at least one of the model’s variables."
    yield decision.reason
    if decision.predictors:
        predictors = "predictors of missingness were" if decision.predictors[1:] else "predictor of missingness was"
        yield f"At p < 0.05, the {predictors} {_names(words, decision.predictors)}."


def _names(words: Words, columns: tuple[str, ...]) -> str:
    return listed("the arm" if name == words.plan.design.arm else words.phrase(name) for name in columns)


def _title(words: Words, model: MissingnessFit) -> str:
    if model.name:
        return spelt_out(model.name)
    return f"Lacking {words.phrases(model.of)}" if model.of else "Being left out of the primary analysis"


def _term_label(words: Words, term: Term) -> str:
    if term.variable == words.plan.design.arm:
        return "Arm" if term.category is None else f"Arm: {words.arm(term.category)}"
    if term.category is None:
        return words.variable(term.variable)
    return f"{words.variable(term.variable)}: {words.category(term.variable, term.category)}"


def _rests_on_too_few(model: MissingnessFit) -> bool:
    """With a handful missing, and no more of them than there are odds ratios, those can run into the millions."""
    return model.events is not None and model.events < 10 and 0 < model.events <= len(model.terms)


def _about_model(words: Words, model: MissingnessFit) -> Iterator[str]:
    subject = "The model of exclusion from the primary analysis"
    if model.of:
        subject = f"The model of missingness in {'both ' if len(model.of) == 2 else ''}{words.phrases(model.of)}"
    if model.cause:
        yield f"{subject} is not shown. {words.note(model.cause)}"
    elif model.random:
        intercepts = "random intercepts" if model.random[1:] else "a random intercept"
        yield f"{subject} has {intercepts} for {listed(map(words.intercept, model.random))}."
    else:
        yield f"{subject} has no random intercepts."
    if model.events is not None and model.n is not None and not model.cause:
        yield f"It is based on {words.counted(model.n)}, of whom {count(model.events)} had missing data."
    if _rests_on_too_few(model):
        yield "That is too few to estimate its odds ratios, so they are not shown."
    if model.clustering_p is not None:
        evidence = "evidence" if model.clustering_p < 0.05 else "no clear evidence"
        yield f"There was {evidence} that missingness was clustered ({p_equals(model.clustering_p)})."
    yield from map(words.note, model.remarks)


def _models(words: Words) -> Iterator[Block]:
    models, lines = words.results.missing.models, []
    for model in models:
        if _rests_on_too_few(model):
            continue
        for term in model.terms:
            places = places_for((term.ci_high or 0) - (term.ci_low or 0))
            cells = [interval(term.odds_ratio, term.ci_low, term.ci_high, places, null=1), p_value(term.p)]
            lines.append(Line(_term_label(words, term), cells, _title(words, model)))
    notes = [" ".join(_about_model(words, model)) for model in models]
    if lines:
        columns = ["Odds ratio (95% CI)", "p"]
        notes.insert(0, "An odds ratio above 1 means that data were more likely to be missing.")
        yield Table("missingness", "Logistic models of missingness", "Predictor", columns, lines, notes, models)
    else:
        yield from map(paragraph, notes)


def _subsets(words: Words) -> Iterator[Block]:
    models, lines = words.results.missing.models, []
    for model in models:
        for subset in sorted(model.subsets, key=lambda subset: (subset.bic is None, subset.bic)):
            label = capital(_names(words, (words.plan.design.arm, *subset.predictors)))
            lines.append(Line(label, [number(subset.aic, 1), number(subset.bic, 1)], _title(words, model)))
    if lines:
        caption = "Every subset of the predictors of missingness, best first"
        yield Table("missingness_subsets", caption, "Predictors", ["AIC", "BIC"], lines, source=models)


def _imputed(words: Words, row: Estimate) -> Iterator[str]:
    analysis = f"the analysis{words.for_comparison(row, ' of {}')}"
    yield (
        missing_result(words, row)
        or f"Across {spelt(row.imputations or 0)} imputed data sets, {analysis} gave {size(row)}."
    )
    main = main_of(words.results, row)
    if main.estimate is not None:
        yield f"The main analysis gave {size(main)}, and remains the headline result."
    if row.missing_information is not None:
        what, error = scale_of(row).coefficient_name, row.monte_carlo_error
        if error is not None and row.sd:
            what, error = "the effect size", error / row.sd
        yield (
            f"The fraction of missing information was {number(row.missing_information)}, and the Monte Carlo error of "
            f"{what} was {number(error, places_for(error))}."
        )


def _weighted(words: Words, row: Estimate) -> Iterator[str]:
    assert row.model.follow_up
    analysis = f"a least squares fit{words.for_comparison(row)}"
    if row.estimate is None:
        yield f"Weighted by {words.weights(row.model)}, {analysis} is {absence(row).lower()}."
        return
    yield f"Weighted by {words.weights(row.model)}, {analysis} gave {size(row)}."
    yield describe_follow_up(words, row.model.follow_up)
    main = main_of(words.results, row)
    beside = (other for other in estimates(words.results, "missing") if main_of(words.results, other) is main)
    unweighted = next((other for other in beside if other.name == "least_squares"), main)
    if unweighted.estimate is not None:
        yield f"Without the weighting, the fit gave {size(unweighted)}."
    yield f"The weighting assumes that the {words.pupils} lost resemble those followed up who had the same chance."


def _shift(delta: float) -> str:
    return f"{number(abs(delta))} SDs {'higher' if delta > 0 else 'lower'}"


def _tipping_point(words: Words, point: TippingPoint) -> Iterator[str]:
    pair = words.for_comparison(point)
    if point.cause:
        yield f"There is no tipping-point analysis{pair}. {words.note(point.cause)}"
        return
    yield f"The tipping-point analysis{pair} relaxes the imputation’s assumption that data are missing at random."
    who = f"{words.pupils} without an outcome in {words.the_arm(point.arm)}"
    reach = f"No shift of up to {number(max((abs(s.delta) for s in point.shifts), default=None))} SDs"
    if point.interval_delta is None:
        yield f"{reach} in the scores of {who} changed whether the interval included zero."
    else:
        yield (
            f"The conclusion drawn from the interval would change if {who} had scored "
            f"{_shift(point.interval_delta)} than imputed."
        )
    if point.zero_delta is None:
        yield f"{reach} brought the estimate to zero."
    else:
        yield f"The estimate would be zero if they had scored {_shift(point.zero_delta)} than imputed."


def _lee_line(words: Words, row: LeeBounds) -> Line:
    trimmed: str = BLANK
    if row.trimmed_share == 0:
        trimmed = "Neither"
    elif row.trimmed_arm:
        trimmed = words.arm(row.trimmed_arm)
    bounds: str = BLANK
    if row.low is not None and row.high is not None:
        bounds = scale_of(specify(words.plan, words.plan.primary)).raw_bounds(row.low, row.high)
    cells = [trimmed, percent(row.trimmed_share), bounds, limits(row.effect_low, row.effect_high)]
    return Line(words.comparison(row), cells)


def _lee_bounds(words: Words) -> list[Block]:
    rows = words.results.missing.lee_bounds
    if not rows:
        return []
    lines = [_lee_line(words, row) for row in rows]
    columns = [("Trimmed", "Arm"), ("Trimmed", "Share"), ("Bounds", "Difference"), ("Bounds", "Effect size")]
    notes = ["The bounds are unadjusted for covariates, and do not include sampling error."]
    if specify(words.plan, words.plan.primary).weights:
        notes.append("Unlike the main analysis, they are not weighted.")
    if within := dict.fromkeys(name for row in rows for name in row.within):
        blocks = listed(words.intercept(name) for name in within)
        notes.append(f"The arms are compared within each {blocks}, as they were allocated.")
    for row in rows:
        if row.other_trimmed_share:
            share = percent(row.other_trimmed_share)
            notes.append(
                f"The other arm was trimmed where it responded more: {share} of it{words.which(row, ' ({})')}."
            )
    table = Table("lee_bounds", "Lee bounds", "Comparison", columns, lines, notes, rows)
    text = (
        f" bounds the effect among {words.pupils} who would have had an outcome in either arm, assuming only that "
        "allocation moves response in one direction."
    )
    return [paragraph(cite("", table, text)), table]
