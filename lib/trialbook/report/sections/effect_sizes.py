"""How the effect sizes were made, and what each other definition would give."""

from __future__ import annotations

from collections.abc import Sequence

from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.estimate_tables import Column, arm_names, tabulated
from trialbook.report.lookup import estimates, same_pair
from trialbook.report.numbers import BLANK, count_and_missing, interval, number, places_for
from trialbook.report.scales import scale_of
from trialbook.report.scales.measures import DIFFERENCE
from trialbook.report.sources import HEDGES
from trialbook.report.words import Words
from trialbook.results.estimates import EffectDefinition, Estimate

_DEFINITIONS = {
    "empty_model": "Total SD, model with no predictors",
    "arm_model": "Total SD, model with the arm alone",
    "adjusted_model": "Total SD, adjusted model",
    "pooled": "Pooled SD of the two arms",
    "pooled_effective_n": "Pooled SD, by effective sample size",
    "control": "SD of the comparison arm",
    "within": "SD within {clusters}",
    "population": "Population SD",
    "hedges_2007": f"{HEDGES.citation}, corrected for clustering",
}


def effect_sizes(words: Words) -> list[Block]:
    rows = [row for row in estimates(words.results, "main") if scale_of(row).standardised]
    if not rows and any(row.cox_index is not None for row in estimates(words.results, "main")):
        return [paragraph("The effect size of a binary outcome is the Cox index: its log odds ratio, divided by 1.65.")]
    if not any(scale_of(row).standardised for row in words.results.estimates):
        return [paragraph(f"This report has no standardised effect sizes, because {_why_none(words)}.")]
    if not rows:
        return [paragraph("No main analysis has a standardised effect size.")]
    primaries = [row for row in rows if row.outcome in words.plan.primaries]
    parts, by_definition = _parts(words, rows), _by_definition(words, primaries)
    opening = cite("", parts, " shows how each effect size is calculated.")
    if not by_definition.lines:
        return [paragraph(opening), parts]
    why = cite(
        "Trials differ in which SD they use to define an effect size, so ",
        by_definition,
        " shows the effect size under each definition.",
    )
    return [paragraph(opening, why), parts, by_definition]


def _why_none(words: Words) -> str:
    if not words.results.estimates:
        return "it does not compare the arms"
    if all(row.model.binary for row in words.results.estimates):
        return "every outcome analysed is binary (yes or no)"
    return "the effects on its outcomes are expressed as ratios or in percentage points"


def _definitions_of(words: Words, row: Estimate) -> list[EffectDefinition]:
    """The one that the report uses is the main result itself, so that it has one value throughout."""
    rows = [each for each in words.results.effect_definitions if each.outcome == row.outcome and same_pair(each, row)]
    as_reported = {name: getattr(row, name) for name in ("sd", "effect_size", "effect_low", "effect_high")}
    return [each.changed(**as_reported) if each.definition == _definition_used(row) else each for each in rows]


def _squared(sd: float | None) -> str:
    return BLANK if sd is None else number(sd**2, places_for(sd**2))


def _raw_difference(row: Estimate) -> str:
    if row.raw_arm.mean is None or row.raw_versus.mean is None or row.model.transform != "none":
        return BLANK
    return number(row.raw_arm.mean - row.raw_versus.mean, DIFFERENCE.places(row))


def _raw_variance(row: Estimate, sd: float | None) -> str:
    return _squared(sd) if row.model.transform == "none" else BLANK


def _parts(words: Words, rows: Sequence[Estimate]) -> Table:
    def sd_by(row: Estimate, definition: str) -> float | None:
        return next((each.sd for each in _definitions_of(words, row) if each.definition == definition), None)

    arm, versus = arm_names(words, rows)
    columns: list[Column] = [
        (("Difference", "Unadjusted"), _raw_difference),
        (("Difference", "Adjusted"), lambda row: number(row.estimate, DIFFERENCE.places(row))),
        ((arm, "n (missing)"), lambda row: count_and_missing(row.n_arm, row.raw_arm.missing)),
        ((arm, "Variance"), lambda row: _raw_variance(row, row.raw_arm.sd)),
        ((versus, "n (missing)"), lambda row: count_and_missing(row.n_versus, row.raw_versus.missing)),
        ((versus, "Variance"), lambda row: _raw_variance(row, row.raw_versus.sd)),
        (("Variance", "Pooled"), lambda row: _squared(sd_by(row, "pooled"))),
        (("Variance", "Used"), lambda row: _squared(row.sd)),
    ]
    if any(sd_by(row, "population") for row in rows):
        columns.append((("Variance", "Population"), lambda row: _squared(sd_by(row, "population"))))
    notes = ["The variance used is the square of the SD by which the adjusted difference is divided."]
    if any(row.model.transform != "none" for row in rows):
        notes.append(
            "A transformed outcome is on its transformed scale, so its raw difference and variances are not given."
        )
    return tabulated(words, rows, columns, "effect_sizes", "Effect size estimation", notes, annotated=False)


def _definition_used(row: Estimate) -> str:
    if row.model.effect_method == "hedges_2007":
        return "hedges_2007"
    return row.model.effect_sd if isinstance(row.model.effect_sd, str) else "population"


def _by_definition(words: Words, rows: Sequence[Estimate]) -> Table:
    definitions, lines = [each for row in rows for each in _definitions_of(words, row)], []
    for row in rows:
        for each in _definitions_of(words, row):
            label = _DEFINITIONS[each.definition].format(clusters=words.clusters)
            if each.definition == _definition_used(row):
                label += " [a]"
            effect_size = interval(each.effect_size, each.effect_low, each.effect_high)
            group = words.titled(words.variable(row.outcome), row)
            lines.append(Line(label, [number(each.sd, places_for(each.sd)), effect_size], group))
    notes = ["[a] This is the definition used in this report."]
    has_hedges = any(each.definition == "hedges_2007" for each in definitions)
    if any(row.model.effect_method in ("simulation", "bootstrap") or row.posterior for row in rows):
        but = f", except in the method of {HEDGES.citation}" if has_hedges else ""
        notes.append(
            "For the definition used in this report, the interval allows for uncertainty in the SD. In the other "
            f"rows, the SD is estimated by likelihood or from the scores. It is then treated as known{but}."
        )
    if has_hedges:
        notes.append(
            f"The interval of {HEDGES.citation} does not use the model’s standard error, so it can "
            "disagree with the p-value."
        )
    caption, headings = "Effect sizes under each definition", ["SD", "Effect size (95% interval)"]
    return Table("effect_definitions", caption, "Definition", headings, lines, notes, definitions)
