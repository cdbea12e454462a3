"""The trial's design."""

from __future__ import annotations

from typing import assert_never

from trialbook.plan.spec import specify
from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.numbers import spelt
from trialbook.report.words import Words, capital, listed


def design(words: Words) -> list[Block]:
    kind, unit = _kind_and_unit(words)
    lines = [
        Line("Design", [capital(kind)], "Trial"),
        Line("Arms", [listed(map(words.arm, words.results.arms))], "Trial"),
        Line("Unit of randomisation", [capital(unit)], "Trial"),
        Line("Stratification variables", [words.variables(words.plan.design.strata) or "None"], "Trial"),
    ]
    for name in words.plan.outcomes:
        lines.append(Line(words.variable(name), [_describe_outcome(words, name)], _outcome_heading(words, name)))
    table = Table("design", "Trial design", "Feature", ["Description"], lines, align="left")
    return [paragraph(f"This was a {kind}.", cite("", table, " sets out its design.")), table]


def _kind_and_unit(words: Words) -> tuple[str, str]:
    """What kind of trial it was, and what was randomised."""
    arms = f"{spelt(len(words.results.arms))}-arm"
    match words.plan.design.type:
        case "cluster":
            return f"{arms} cluster-randomised controlled trial", words.cluster
        case "multisite":
            return f"{arms} multisite randomised controlled trial", f"{words.pupil}, within {words.cluster}"
        case "individual":
            return f"{arms} individually randomised controlled trial", words.pupil
        case _:
            assert_never(words.plan.design.type)


def _outcome_heading(words: Words, name: str) -> str:
    if name not in words.plan.primaries:
        return "Secondary outcomes"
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
            facts.append(
                f"A count, as a rate for {words.variable(outcome.exposure)}" if outcome.exposure else "A count"
            )
        case "continuous":
            pass
        case _:
            assert_never(outcome.type)
    if outcome.table != "pupils":
        facts.append(f"Measured on {words.units(outcome.table)}")
    facts.append(_describe_baseline(words, name))
    return " ".join(f"{fact}." for fact in facts)


def _describe_baseline(words: Words, outcome: str) -> str:
    labels = words.variables(specify(words.plan, outcome).baseline)
    if not labels:
        return "No baseline"
    # A user's own label may be "Baseline reading". Only its text can tell us that the word would be said twice.
    if labels.startswith("Baseline"):
        return labels
    return f"Baseline: {labels}"
