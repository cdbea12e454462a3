"""What review.html adds to each result."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

from markupsafe import escape

from trialbook.results.estimates import Estimate

from .blocks import Prose, fold, items, tag
from .equations import formula
from .equivalents import r_command, stata_command
from .model_text import describe_model, describe_terms_and_errors
from .numbers import count, number, percent, places_for, plain, total
from .registered import in_a_line, standing
from .requested import card_of
from .scales import scale_of
from .scales.measures import absence
from .words import Words, capital


def details(words: Words, row: Estimate) -> Prose:
    """One estimate's model, sample, fit and warnings, with the commands that would check it."""
    title = f"{words.variable(row.outcome)} · {words.analysis(row)}{words.which(row, ' · {}')}"
    lesser_notes = [note.text for note in row.remarks if not note.warning]
    against_the_plan = ""
    if words.results.registration:
        state, departures = standing(words, row)
        title += f" · {state.capitalize()}"
        against_the_plan = items(in_a_line(words, departure) for departure in departures) if departures else ""
    conditions = list(_conditions(row))
    entries = {
        "Changed from the plan": against_the_plan,
        "Model": " ".join(_model(words, row)),
        "Formula": "" if row.model.declaration.own else tag("code", _formula(words, row)),
        "Columns": items(_columns(words, row)),
        "Conditions": items(conditions) if conditions else "",
        "Code": code_of(words, row.model.function) if row.model.declaration.own else "",
        "Sample": items(_sample(words, row, arm) for arm in row.sample.arms),
        "Fit": " ".join(_fit(row)),
        "Placebo test": _placebo(row),
        "Warnings": items(row.warnings) if row.warnings else "None.",
        "Notes": items(lesser_notes) if lesser_notes else "",
        "R": tag("pre", r_command(words.results, row)),
        "Stata": tag("pre", stata_command(words.results, row)),
    }
    pairs = (tag("dt", term) + tag("dd", text) for term, text in entries.items() if text)
    return Prose(fold(title, tag("dl", *pairs), card=card_of(row)), review=True)


def index(words: Words) -> list[dict[str, str]]:
    """A line for every estimate, under its outcome and comparison. The documents add where each is reported."""
    lines = [
        {
            "card": card_of(row),
            "group": words.titled(words.variable(row.outcome), row),
            "label": words.analysis(row),
            "standing": standing(words, row)[0].capitalize() if words.results.registration else "",
            "model": _model_in_brief(row),
            "formula": "" if row.model.declaration.own else _formula(words, row),
            "sample": _sample_in_brief(words, row),
            "result": _result(row),
            "warnings": " ".join(row.warnings) or "None",
        }
        for row in words.results.estimates
    ]
    groups = [line["group"] for line in lines]
    return sorted(lines, key=lambda line: groups.index(line["group"]))


def _model_in_brief(row: Estimate) -> str:
    if row.received:
        return "Two-stage least squares"
    kind, _, _how_fitted = row.model.declaration.description.kind(row.model).partition(", fitted")
    return capital(kind.removeprefix("an ").removeprefix("a "))


def _sample_in_brief(words: Words, row: Estimate) -> str:
    analysed = total((row.n_arm, row.n_versus))
    if analysed is None:
        return "Withheld" if words.results.disclosure else "None"
    return f"{count(analysed)} {words.units(row.model.table)}"


def _result(row: Estimate) -> str:
    if row.cause:
        return absence(row)
    measure = scale_of(row).leading(row)
    return f"{capital(measure.name)} {measure.cell_with_unit(row)}"


def _conditions(row: Estimate) -> Iterator[str]:
    sample = row.sample
    stated = {"Population": sample.population, "Eligible": sample.eligible, "Analysed if": sample.where}
    for role, expression in stated.items():
        if expression:
            yield escape(f"{role}: ") + tag("code", expression)


def _columns(words: Words, row: Estimate) -> Iterator[str]:
    """Each column that it rests on, with its label, and with its expression if the params derive it."""
    level = row.sample.level.variable if row.sample.level else None
    own = (row.moderator, row.level_of, row.slope_on, row.received, level)
    columns = list(dict.fromkeys([row.outcome, *row.model.columns, *row.sample.required, *filter(None, own)]))
    expressions = list(row.sample.conditions)
    derived = {name: derivation.value for name, derivation in words.plan.derive.items()}
    for name in reversed(derived):  # each is made from those before it
        is_named = re.compile(rf"(?<!\w){re.escape(name)}(?!\w)", re.IGNORECASE).search
        if name not in columns and any(map(is_named, expressions)):
            columns.append(name)
        if name in columns:
            expressions.append(derived[name])
    for column in columns:
        code = tag("code", f"{column} = {derived[column]}" if column in derived else column)
        label = words.variable(column)
        yield code if label == column else escape(f"{label}: ") + code


def code_of(words: Words, function: str | None) -> str:
    code = words.results.provenance.functions.get(function or "")
    return tag("pre", code) if code else f"The source of '{function}' could not be read."


def _model(words: Words, row: Estimate) -> Iterator[str]:
    if row.received:
        yield f"Two-stage least squares, with allocation as the instrument for {words.variable(row.received)}."
        yield from describe_terms_and_errors(words, row.model)
        if scale_of(row).standardised:
            yield "The effect size uses the main analysis’s SD."
        return
    if row.slope_on:
        yield f"The slope on {words.variable(row.slope_on)}, in {row.model.declaration.description.kind(row.model)}."
        yield from describe_terms_and_errors(words, row.model.without(row.slope_on))
        return
    yield from describe_model(words, row.model)
    if row.level_of:
        yield f"It is fitted to every level of {words.variable(row.level_of)}, each with an effect of its own."
    if row.imputations:
        yield f"It is fitted to each of {row.imputations} imputed data sets, and the results are combined."
    if row.posterior:
        yield from row.posterior.priors


def _formula(words: Words, row: Estimate) -> str:
    arm = words.plan.design.arm
    if row.received:
        return f"{formula(words, row.model, row.received)}, with {row.received} instrumented by {arm}"
    if moderator := row.moderator or row.level_of:
        return formula(words, row.model, f"{arm} * {moderator}")
    if row.slope_on and len(row.sample.arms) == 1:
        return formula(words, row.model, "1")
    if level := row.sample.level:
        return f"{formula(words, row.model, arm)}, where {level.variable} is {level.category}"
    return formula(words, row.model, arm)


def _sample(words: Words, row: Estimate, arm: str) -> str:
    kept = f"{words.arm(arm)}: {_analysed(words, row, arm)}"
    reasons = []
    for out in row.exclusions:
        if out.arm == arm:
            how_many = "a withheld number" if out.count is None else count(out.count)
            why = f"lacking {words.variable(out.column)}" if out.column else "outside the condition"
            reasons.append(f"{how_many} {why}")
    if reasons:
        return f"{kept}; excluded {', then '.join(reasons)}."
    if words.results.disclosure:  # it may have taken the exclusions away
        return f"{kept}."
    return f"{kept}; none excluded."


def _analysed(words: Words, row: Estimate, arm: str) -> str:
    sides = {row.arm: (row.n_arm, row.raw_arm), row.versus: (row.n_versus, row.raw_versus)}
    if arm not in sides:
        return "also in the model"
    n, raw = sides[arm]
    analysed = f"{'a withheld number of' if n is None else count(n)} {words.units(row.model.table)}"
    if raw.clusters and row.model.table != "clusters":
        return f"{analysed} in {count(raw.clusters)} {words.clusters}"
    return analysed


def _placebo(row: Estimate) -> str:
    if row.placebo_coverage is None or not row.placebo_allocations:
        return ""
    error = math.sqrt(0.95 * 0.05 / row.placebo_allocations)
    first_step = "With the estimated effect taken out, the" if row.model.declaration.linear else "The"
    return (
        f"{first_step} arms were allocated again as the trial allocated them, {count(row.placebo_allocations)} times. "
        f"The 95% interval covered zero in {percent(row.placebo_coverage)} of them (Monte Carlo error "
        f"{number(100 * error, 1)} points). The test cannot see bias from missing data, an effect that varies, "
        "variance that the programme itself adds, or a design that is stated wrongly."
    )


def _figure(value: float | None) -> str:
    return plain(value, places_for(value) + 4)


def _fit(row: Estimate) -> Iterator[str]:
    if row.failure:
        yield f"No result. {row.failure}"
        return
    df = "" if row.df is None else f", on {plain(row.df)} df"
    yield f"Estimate {_figure(row.estimate)}, standard error {_figure(row.se)}{df}."
    if row.sd:
        yield f"The SD for the effect size is {_figure(row.sd)}."
    if variances := row.variances | row.other_variances:
        yield f"Variances: {'; '.join(f'{name} {_figure(value)}' for name, value in variances.items())}."
    if row.aic is not None:
        yield f"AIC {number(row.aic, 1)}, BIC {number(row.bic, 1)}."
    if record := row.convergence:
        gradient = "" if record.gradient is None else f"; final gradient {record.gradient:.0e}"
        yield f"Converged ({record.method}; iterations {record.iterations}{gradient})."
    elif row.posterior:
        yield f"Converged (largest R-hat {number(row.posterior.r_hat, 3)}; effective draws {count(row.posterior.ess)})."
    elif row.model.declaration.description.solved_directly:
        yield "Solved directly, with no iteration."
