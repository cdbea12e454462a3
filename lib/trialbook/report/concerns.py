"""What a reviewer should look at first."""

from __future__ import annotations

from collections.abc import Callable, Iterator

from markupsafe import Markup

from trialbook.results.estimates import Estimate

from . import registered
from .accounting import about_each_primary, attrition
from .blocks import items, tag
from .lookup import checks, is_causal, main_of
from .numbers import interval, number, percent
from .phrases import side, size
from .scales import measure_beside, scale_of
from .words import Words

IMBALANCE = 0.05  # SDs
ATTRITION = 0.2
ATTRITION_GAP = 0.05


def faults(words: Words) -> Iterator[str]:
    """Warnings from the data and from the fits, each said once."""
    yield from words.results.warnings
    of_the_whole_trial = (row for row in words.results.mdes if row.group == "overall")
    yield from dict.fromkeys(warning for row in of_the_whole_trial for warning in row.warnings)
    raised: dict[str, list[str]] = {}
    for row in words.results.estimates:
        for warning in row.warnings:
            raised.setdefault(warning, []).append(words.estimate(row))
    for warning, names in raised.items():
        first, *more = names
        yield f"{first} and {len(more)} more: {warning}" if more else f"{first}: {warning}"


def _for_each_primary(words: Words, find: Callable[[Words], Iterator[str]]) -> Iterator[str]:
    views = about_each_primary(words)
    for view in views:
        for concern in find(view):
            yield concern if len(views) == 1 else f"{words.variable(view.plan.primary)}: {concern}"


def imbalances(words: Words) -> Iterator[str]:
    return _for_each_primary(words, _imbalances)


def _imbalances(words: Words) -> Iterator[str]:
    for row in words.results.imbalance:
        if abs(row.effect_size or 0) >= IMBALANCE:
            gap = interval(row.effect_size, row.effect_low, row.effect_high)
            yield f"{words.variable(row.variable)} differs by {gap} SDs as {row.sample} ({words.comparison(row)})."


def attrition_concerns(words: Words) -> Iterator[str]:
    return _for_each_primary(words, _attrition_concerns)


def _attrition_concerns(words: Words) -> Iterator[str]:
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
    """An analysis of another population or in other units, or a descriptive one, answers another question."""
    same_population = row.sample.population == main.sample.population
    same_units = measure_beside(row, main) is not None
    return same_population and same_units and is_causal(words, row)


def is_far(row: Estimate, main: Estimate) -> bool:
    measure = measure_beside(row, main)
    if measure is None:
        return False
    value, main_value = measure.value(row), scale_of(main).main.value(main)
    if value is None or main_value is None:
        return False
    return abs(value - main_value) > scale_of(main).far


def _disagreements(words: Words) -> Iterator[str]:
    for row in checks(words.results):
        main = main_of(words.results, row)
        comparable = is_check(words, row, main) and None not in (side(row), side(main))
        if comparable and (is_far(row, main) or side(row) != side(main)):
            yield f"{words.estimate(row)} gives {size(row)}, where the main analysis gives {size(main)}."


def opening(words: Words) -> Markup:
    plan = words.plan
    registration = words.results.registration
    found = registration.departures if registration else ()
    departures = [f"{registered.in_a_line(words, one)} Reason: {one.reason}" for one in found if one.reason]
    departures += [change.what for change in plan.changes if not any(change in one.changes for one in found)]
    departures += [f"Overridden for this run: {override}" for override in words.results.provenance.overrides]
    topics = {
        "Departures from the plan": departures,
        f"Pre-test imbalance of {IMBALANCE} SDs or more": list(imbalances(words)),
        "High or differential attrition": list(attrition_concerns(words)),
        "Warnings about the data, the fits or weak instruments": list(faults(words)),
        "Sensitivity analyses that disagree": list(_disagreements(words)),
    }
    parts = [tag("p", "This is the report with its code. Cards under the tables say how each estimate was made.")]
    if registration:
        unexplained = [f"{registered.in_a_line(words, one)} ({one.dotted})" for one in registered.unexplained(words)]
        topics = {"Departures from the registered plan with no reason": unexplained} | topics
    for topic, concerns in topics.items():
        if concerns:
            parts += [tag("h2", topic), items(concerns)]
    if clear := [topic for topic, concerns in topics.items() if not concerns]:
        parts += [tag("h2", "Looked for and not found"), items(clear)]
        if words.results.disclosure:
            parts.append(tag("p", "Values withheld under disclosure control could not be assessed."))
    return Markup().join(parts)
