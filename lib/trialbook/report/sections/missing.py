"""Missing data: how much, what predicts it, which branch of the plan was taken, and how much it could matter."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.plan.spec import specify
from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Table, box, cite, paragraph, tag
from trialbook.report.estimate_tables import estimate_tables
from trialbook.report.lookup import attrition, estimates, main_of, under_their_mains
from trialbook.report.numbers import (
    BLANK,
    combined,
    count,
    count_and_share,
    interval,
    limits,
    number,
    p_value,
    percent,
    places_for,
    total,
)
from trialbook.report.phrases import missing_result, p_equals, size
from trialbook.report.summary_tables import headings, summary_lines
from trialbook.report.words import Words, capital, listed, spelt_out
from trialbook.results.descriptions import code_as_reason
from trialbook.results.missing import MissingnessFit, TippingPoint


def missing(words: Words) -> list[Block]:
    results, found = words.results, words.results.missing
    if not found.amounts:
        return []
    if all(row.missing == 0 for row in found.amounts) and not estimates(results, "imputed", "missing"):
        return [paragraph("Nothing that the primary analysis needs is missing.")]
    amounts, (gone, share) = _amounts(words), attrition(results)
    opening = f"The primary analysis leaves out {count(gone)} {words.pupils}, or {percent(share)} of those randomised."
    blocks: list[Block] = [
        paragraph(opening * (gone is not None), cite("", amounts, " shows what is missing in each arm.")),
        amounts,
        *_comparison(words),
    ]
    if words.plan.missing is None:
        unplanned = "No analysis allows for the missing data, so their bearing on the result has not been examined."
        return [*blocks, *([box("note", tag("p", unplanned))] if (share or 0) > 0.05 else [])]
    blocks += [*_where(words), *figures.missing_patterns(words), *_flux(words)]
    blocks += [*_decision(words), *_models(words), *_analyses(words)]
    return [*blocks, *figures.imputation_checks(words), *_tipping(words), *_lee(words), *map(paragraph, found.notes)]


def _amounts(words: Words) -> Table:
    found, arms = words.results.missing, words.results.arms
    by_key = {(row.variable, row.arm): row for row in found.amounts if row.by is None}
    lines = []
    for variable in dict.fromkeys(name for name, _ in by_key):
        rows = [by_key[variable, arm] for arm in arms]
        cells = [count_and_share(row.missing, row.n) for row in rows]
        cells.append(count_and_share(total(row.missing for row in rows), total(row.n for row in rows)))
        lines.append(Line(words.variable(variable) if variable else "Not in the primary analysis", cells))
        codes = {(row.code, row.arm): row.count for row in found.codes if row.variable == variable}
        for code in dict.fromkeys(code for code, _ in codes):
            counts = [codes.get((code, arm), None if words.results.disclosure else 0) for arm in arms]
            lines.append(Line(code_as_reason(code), [*map(count, counts), count(total(counts))], indent=True))
    columns = [(f"{capital(words.pupils)} missing (%)", name) for name in (*map(words.arm, arms), "Total")]
    source = [*by_key.values(), *found.codes]
    return Table("missing", "Missing data by variable and arm", "Variable", columns, lines, source=source)


def _comparison(words: Words) -> list[Block]:
    rows = words.results.missing.comparison
    lines = list(summary_lines(words, [[row for row in rows if row.sample == s] for s in ("included", "excluded")]))
    caption = f"{capital(words.pupils)} included in the primary analysis, and those left out"
    columns = headings(["Included", "Left out"], rows)
    return [Table("included", caption, "Characteristic", columns, lines, source=rows)] if lines else []


def _where(words: Words) -> Iterator[Block]:
    found = words.results.missing
    groups = {(row.by, row.group): row for row in found.amounts}
    rows = [
        groups[by, group]
        for by in dict.fromkeys(by for by, _ in groups if by)
        for group in words.in_order(by, (group for own, group in groups if own == by and group))
    ]
    if rows:
        lines = [
            Line(
                words.category(row.by or "", row.group or ""),
                [count(row.n), count_and_share(row.missing, row.n)],
                words.variable(row.by or ""),
            )
            for row in rows
        ]
        caption, columns = f"{capital(words.pupils)} left out, by group", ["Randomised", "Not analysed (%)"]
        yield Table("missing_by", caption, "Group", columns, lines, source=rows)
    if any(row.clusters for row in found.cluster_bands):
        bands = found.cluster_bands
        arms = list(dict.fromkeys(row.arm for row in bands))
        counts = {(row.band, row.arm): row.clusters for row in bands}
        names = dict.fromkeys(row.band for row in bands)
        lines = [Line(band, [count(counts.get((band, arm))) for arm in arms]) for band in names]
        caption = f"{capital(words.clusters)} by the share of their {words.pupils} who were not analysed"
        columns = [words.arm(arm) if arm else capital(words.clusters) for arm in arms]
        yield Table("missing_clusters", caption, "Share not analysed", columns, lines, source=bands)


def _flux(words: Words) -> list[Block]:
    rows = words.results.missing.flux
    lines = [
        Line(words.variable(row.variable), [number(row.influx), number(row.outflux), number(row.fico)]) for row in rows
    ]
    note = (
        "Influx is how well a variable’s gaps are covered by other variables, and outflux how well it covers theirs. "
        "Fico is the share of incomplete cases among those who have it."
    )
    table = Table("flux", "Influx, outflux and fico", "Variable", ["Influx", "Outflux", "Fico"], lines, [note], rows)
    return [table] if len(rows) > 1 else []


def _decision(words: Words) -> list[Block]:
    decision, plan = words.results.missing.decision, words.plan.missing
    if decision is None or plan is None:
        return []
    main = specify(words.plan, words.plan.primary)
    who = (
        f"{words.pupils} counted by the plan’s rule" if plan.denominator or main.where else f"{words.pupils} randomised"
    )
    who += " with an outcome" * (plan.impute == "covariates")
    lacking = count_and_share(decision.missing, decision.n)
    share = f"Of the {count(decision.n)} {who}, {lacking} lack one of the model’s variables."
    predictors = f"Missingness is predicted (p < 0.05) by {_names(words, decision.predictors)}."
    known = decision.n is not None and decision.missing is not None
    return [
        paragraph(
            share if known else "The share missing is withheld under disclosure control.",
            decision.reason,
            predictors * bool(decision.predictors),
        )
    ]


def _names(words: Words, columns: tuple[str, ...]) -> str:
    return listed("the arm" if name == words.plan.design.arm else words.variable(name) for name in columns)


def _title(words: Words, model: MissingnessFit) -> str:
    what = f"lacking {words.variables(model.of)}" if model.of else "being left out of the primary analysis"
    return spelt_out(model.name) if model.name else capital(what)


def _models(words: Words) -> Iterator[Block]:
    models, arm = words.results.missing.models, words.plan.design.arm
    lines, notes, subsets = [], [], []
    for model in models:
        title = _title(words, model)
        for term in model.terms:
            label = "Arm" if term.variable == arm else words.variable(term.variable)
            if term.category is not None:
                own = words.arm(term.category) if term.variable == arm else words.category(term.variable, term.category)
                label += f": {own}"
            places = places_for((term.ci_high or 0) - (term.ci_low or 0))
            ratio = interval(term.odds_ratio, term.ci_low, term.ci_high, places)
            lines.append(Line(label, [ratio, p_value(term.p)], title))
        said = [f"{count(model.events)} of {count(model.n)} {words.pupils}." * (None not in (model.events, model.n))]
        if model.failure:
            said.append(f"No model is shown. {words.note(model.cause)}")
        else:
            levels = listed(words.level(name).lower() for name in model.random)
            said.append(f"Random intercepts for {levels}." if levels else "A single-level model.")
        if model.clustering_p is not None:
            said.append(f"Test of whether missingness clusters: {p_equals(model.clustering_p)}.")
        notes.append(" ".join([f"{title}:", *filter(None, said), *map(words.note, model.remarks)]))
        for subset in sorted(model.subsets, key=lambda subset: (subset.bic is None, subset.bic)):
            label = capital(_names(words, (arm, *subset.predictors)))
            subsets.append(Line(label, [number(subset.aic, 1), number(subset.bic, 1)], title))
    if lines:
        columns = ["Odds ratio (95% CI)", "p"]
        yield Table("missingness", "Logistic models of missingness", "Predictor", columns, lines, notes, models)
    else:
        yield from map(paragraph, notes)
    if subsets:
        caption = "Every subset of the predictors of missingness, best first"
        yield Table("missingness_subsets", caption, "Predictors", ["AIC", "BIC"], subsets, source=models)


def _analyses(words: Words) -> Iterator[Block]:
    results = words.results
    rows = estimates(results, "imputed", "missing")
    for row in estimates(results, "imputed"):
        main, pair = main_of(results, row), words.which(row, " for {}")
        what, error = "the estimate", row.monte_carlo_error
        if error is not None and row.sd:
            what, error = "the effect size", error / row.sd
        elif row.model.binary:
            what = "the log odds ratio" if row.model.estimator == "logistic" else "the difference in proportions"
        precision = (
            f"The fraction of missing information is {number(row.missing_information)}, and the Monte Carlo error of "
            f"{what} is {number(error, places_for(error))}."
        )
        yield paragraph(
            missing_result(words, row)
            or f"Over {row.imputations} imputed data sets, the analysis{pair} gives {size(row)}.",
            f"The main analysis gives {size(main)}, and remains the headline." * (main.estimate is not None),
            precision * (row.missing_information is not None),
        )
    ordered = under_their_mains(results, rows)
    yield from estimate_tables(words, ordered, "missing_analyses", "Analyses that allow for missing data")


def _shift(delta: float) -> str:
    return f"{number(abs(delta))} SDs {'higher' if delta > 0 else 'lower'}"


def _tipping_sentences(words: Words, point: TippingPoint) -> Iterator[str]:
    pair = words.which(point, " for {}")
    if point.failure:
        yield f"There is no tipping-point analysis{pair}. {words.note(point.cause)}"
        return
    yield f"Imputation assumes that the data are missing at random, and the tipping-point analysis{pair} relaxes this."
    who = f"{words.pupils} without an outcome in {words.the_arm(point.arm)}"
    reach = f"No shift of up to {number(max((abs(s.delta) for s in point.shifts), default=None))} SDs"
    if point.interval_delta is None:
        yield f"{reach} in the scores of {who} changes whether the interval includes zero."
    else:
        yield (
            f"Whether the interval includes zero would change if {who} had scored "
            f"{_shift(point.interval_delta)} than imputed."
        )
    if point.zero_delta is None:
        yield f"{reach} brings the estimate to zero."
    else:
        yield f"The estimate would be zero if they had scored {_shift(point.zero_delta)}."


def _tipping(words: Words) -> list[Block]:
    points = words.results.missing.tipping_points
    return [*(paragraph(*_tipping_sentences(words, point)) for point in points), *figures.tipping_point(words)]


def _lee(words: Words) -> list[Block]:
    rows = words.results.missing.lee_bounds
    if not rows:
        return []
    lines = []
    for row in rows:
        arm = words.arm(row.trimmed_arm) if row.trimmed_arm else BLANK
        trimmed = ["Neither" if row.trimmed_share == 0 else arm, percent(row.trimmed_share)]
        bounds = limits(row.low, row.high, places_for(row.high, row.low))
        if words.plan.outcomes[words.plan.primary].type == "binary" and row.low is not None and row.high is not None:
            bounds = combined("{} points", limits(100 * row.low, 100 * row.high, 1))
        lines.append(Line(words.comparison(row), [*trimmed, bounds, limits(row.effect_low, row.effect_high)]))
    columns = [("Trimmed", "Arm"), ("Trimmed", "Share"), ("Bounds", "Difference"), ("Bounds", "Effect size")]
    notes = ["The bounds are unadjusted for covariates, and do not include sampling error."]
    table = Table("lee_bounds", "Lee bounds", "Comparison", columns, lines, notes, rows)
    text = (
        f" bounds the effect among {words.pupils} who would have had an outcome in either arm, assuming only that "
        "allocation moves response in one direction."
    )
    return [paragraph(cite("", table, text)), table]
