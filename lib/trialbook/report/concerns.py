"""What a reviewer should look at first."""

from __future__ import annotations

from collections.abc import Iterator

from markupsafe import Markup

from trialbook.results.estimates import Estimate

from .blocks import items, tag
from .lookup import attrition, estimates, is_causal, main_of
from .numbers import interval, number, percent
from .phrases import side, size
from .words import Words

IMBALANCE = 0.05  # SDs
ATTRITION = 0.2
ATTRITION_GAP = 0.05
DISAGREEMENT = 0.05  # SDs
DISAGREEMENT_POINTS = 0.02


def faults(words: Words) -> Iterator[str]:
    """Warnings from the data and from the fits, each said once."""
    yield from words.results.warnings
    raised: dict[str, list[str]] = {}
    for row in words.results.estimates:
        for warning in row.warnings:
            raised.setdefault(warning, []).append(words.estimate(row))
    for warning, names in raised.items():
        yield f"{names[0]}{f' and {len(names) - 1} more' * (len(names) > 1)}: {warning}"


def imbalances(words: Words) -> Iterator[str]:
    for row in words.results.imbalance:
        if abs(row.effect_size or 0) >= IMBALANCE:
            gap = interval(row.effect_size, row.effect_low, row.effect_high)
            yield f"{words.variable(row.variable)} differs by {gap} SDs as {row.sample} ({words.comparison(row)})."


def attrition_concerns(words: Words) -> Iterator[str]:
    results = words.results
    if (overall := attrition(results)[1] or 0) > ATTRITION:
        yield f"{percent(overall)} of {words.pupils} randomised were not analysed."
    for pair in results.comparisons:
        first, second = (attrition(results, arm)[1] for arm in (pair.arm, pair.versus))
        if first is not None and second is not None and abs(first - second) >= ATTRITION_GAP:
            yield (
                f"Attrition differs by {number(100 * abs(first - second), 1)} percentage points: {percent(first)} in "
                f"{words.the_arm(pair.arm)} and {percent(second)} in {words.the_arm(pair.versus)}."
            )
    if results.plan.missing is None and not results.plan.descriptive_only and overall > 0.05:
        yield f"More than 5% of {words.pupils} were not analysed, and the params have no missing data procedure."


def is_check(words: Words, row: Estimate, main: Estimate) -> bool:
    """An analysis of another population, or a descriptive one, answers another question."""
    return row.model.population == main.model.population and is_causal(words, row)


def is_far(row: Estimate, main: Estimate) -> bool:
    if row.effect_size is not None and main.effect_size is not None:
        return abs(row.effect_size - main.effect_size) > DISAGREEMENT
    if row.risk_difference is not None and main.risk_difference is not None:
        return abs(row.risk_difference - main.risk_difference) > DISAGREEMENT_POINTS
    return False


def _disagreements(words: Words) -> Iterator[str]:
    for row in estimates(words.results, "sensitivity", "imputed", "missing"):
        main = main_of(words.results, row)
        comparable = is_check(words, row, main) and None not in (side(row), side(main))
        if comparable and (is_far(row, main) or side(row) != side(main)):
            yield f"{words.estimate(row)} gives {size(row)}, where the main analysis gives {size(main)}."


def opening(words: Words) -> Markup:
    plan = words.plan
    departures = [change.done for change in plan.changes]
    departures += [f"Overridden for this run: {override}" for override in words.results.provenance.overrides]
    topics = {
        "Departures from the plan": departures,
        f"Pre-test imbalance of {IMBALANCE} SDs or more": list(imbalances(words)),
        "High or differential attrition": list(attrition_concerns(words)),
        "Warnings about the data, the fits or weak instruments": list(faults(words)),
        "Sensitivity analyses that disagree": list(_disagreements(words)),
    }
    parts = [tag("p", "This is the report with its code. Each table of estimates is followed by how each was made.")]
    for topic, found in topics.items():
        parts += [tag("h2", topic), items(found)] if found else []
    if clear := [topic for topic, found in topics.items() if not found]:
        partial = [tag("p", "Values withheld under disclosure control could not be assessed.")]
        parts += [tag("h2", "Looked for and not found"), items(clear), *partial * bool(words.results.disclosure)]
    return Markup().join(parts)
