"""The trial's design."""

from __future__ import annotations

from collections.abc import Iterator
from typing import assert_never

from trialbook.errors import plural
from trialbook.plan.design import Randomisation
from trialbook.plan.spec import specify
from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.numbers import spelt
from trialbook.report.words import Words, capital, listed


def design(words: Words) -> list[Block]:
    kind = _kind(words)
    lines = [
        Line("Design", [capital(kind)], "Trial"),
        Line("Arms", [listed(map(words.arm, words.results.arms))], "Trial"),
        *(Line(label, [text], "Trial") for label, text in _randomisation(words)),
    ]
    for name in words.plan.outcomes:
        lines.append(Line(words.variable(name), [_describe_outcome(words, name)], _outcome_heading(words, name)))
    table = Table("design", "Trial design", "Feature", ["Description"], lines, align="left")
    article = "an" if kind.startswith(("eight", "eleven")) else "a"
    opening = f"This {'is' if words.before_data else 'was'} {article} {kind}."
    return [paragraph(opening, cite("", table, " sets out its design.")), table]


def derivations(words: Words) -> list[Block]:
    lines = [Line(words.variable(name), [" ".join(entry.value.split())]) for name, entry in words.plan.derive.items()]
    table = Table("derivations", "Derived variables", "Variable", ["Definition"], lines, align="left")
    return [paragraph(cite("", table, " defines the variables that are made from others.")), table] if lines else []


def _kind(words: Words) -> str:
    arms = f"{spelt(len(words.results.arms))}-arm"
    match words.plan.design.type:
        case "cluster":
            return f"{arms} cluster-randomised controlled trial"
        case "multisite":
            return f"{arms} multisite randomised controlled trial"
        case "two_stage":
            return f"{arms} controlled trial, randomised in two stages"
        case "individual":
            return f"{arms} individually randomised controlled trial"
        case _:
            assert_never(words.plan.design.type)


def _randomisation(words: Words) -> Iterator[tuple[str, str]]:
    results, design = words.results, words.plan.design
    for name, members in results.pooled.items():
        yield words.arm(name), f"{listed(map(words.arm, members))}, taken together"

    each = {words.arms_compared(pair): results.randomisation(pair.arm, pair.versus) for pair in results.comparisons}
    by_unit: dict[str, list[str]] = {}
    for comparison, randomisation in each.items():
        by_unit.setdefault(_unit(words, randomisation), []).append(comparison)
    if len(by_unit) > 1:
        unit = " ".join(f"{capital(unit)}, for {listed(comparisons)}." for unit, comparisons in by_unit.items())
    elif design.type == "two_stage":
        unit = f"{words.cluster}, and then {_unit(words, design.randomisation(between_clusters=False))}"
    else:
        unit = _unit(words, results.randomisation())
    yield "Unit of randomisation", capital(unit)

    strata = capital(words.phrases(design.strata)) or "None"
    if each and all(one.paired and one.small_blocks in design.strata for one in each.values()):
        strata += " (matched pairs)"
    yield "Stratification variables", strata
    if differ := dict.fromkeys(name for one in each.values() for name in one.shares_differ_by):
        yield "Share allocated to each arm", f"Differs by {listed(map(words.intercept, differ))}"
    if design.delivery:
        arms = results.randomisation().delivery_arms
        where = listed(map(words.the_arm, arms)) or "the programme"
        yield "Delivery groups", f"{words.variable(design.delivery)}, in {where} only"


def _unit(words: Words, randomisation: Randomisation) -> str:
    if randomisation.between_clusters:
        return words.cluster
    unit = words.phrase(randomisation.unit[-1]) if randomisation.unit else words.pupil
    return f"{unit}, within {words.cluster}" if randomisation.site else unit


def _outcome_heading(words: Words, name: str) -> str:
    if name not in words.plan.primaries:
        return "Other scorings, as checks" if words.plan.outcomes[name].check else "Secondary outcomes"
    if len(words.plan.primaries) > 1:
        return "Primary outcomes"
    return "Primary outcome"


def _describe_outcome(words: Words, name: str) -> str:
    outcome = words.plan.outcomes[name]
    facts = []
    if measure := (outcome.measure or "").rstrip("."):
        facts.append(measure)
    match outcome.type:
        case "binary":
            facts.append("Binary")
        case "count":
            facts.append(f"A count, relative to {words.phrase(outcome.exposure)}" if outcome.exposure else "A count")
        case "continuous":
            pass
        case _:
            assert_never(outcome.type)
    if outcome.table != "pupils":
        facts.append(f"Measured on {words.units(outcome.table)}")
    facts.append(_describe_baseline(words, name))
    return " ".join(f"{fact}." for fact in facts)


def _describe_baseline(words: Words, outcome: str) -> str:
    baselines = specify(words.plan, outcome).baseline
    if not baselines:
        return "No pre-test"
    named = (words.phrase(name) if words.is_labelled(name) else name for name in baselines)
    return f"{plural('Pre-test', len(baselines))}: {listed(named)}"
