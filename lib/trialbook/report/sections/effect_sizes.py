"""How the effect sizes were made, and what each other definition would give."""

from __future__ import annotations

from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.estimate_tables import Column, arm_names, difference_cell, tabulated
from trialbook.report.lookup import estimates, same_pair
from trialbook.report.numbers import BLANK, count, interval, number, places_for
from trialbook.report.phrases import score_places
from trialbook.report.words import Words
from trialbook.results.estimates import Estimate

_DEFINITIONS = {
    "empty_model": "Total SD, model with no predictors",
    "arm_model": "Total SD, model with the arm alone",
    "adjusted_model": "Total SD, adjusted model",
    "pooled": "Pooled SD of the two arms",
    "pooled_effective_n": "Pooled SD, by effective sample size",
    "within": "SD within {clusters}",
    "population": "Population SD",
    "hedges_2007": "Hedges (2007), corrected for clustering",
}


def effect_sizes(words: Words) -> list[Block]:
    results = words.results
    rows = [row for row in estimates(results, "main") if not row.model.binary]
    if not rows:
        return [paragraph("This report has no standardised effect sizes.")]

    def sd_by(row: Estimate, name: str) -> float | None:
        own = (d for d in results.effect_definitions if d.outcome == row.outcome and same_pair(d, row))
        return next((d.sd for d in own if d.definition == name), None)

    def unadjusted(row: Estimate) -> str:
        first, second = row.raw_arm.mean, row.raw_versus.mean
        known = first is not None and second is not None and row.model.transform == "none"
        return number((first or 0) - (second or 0), score_places(row)) if known else BLANK

    def raw_variance(row: Estimate, sd: float | None) -> str:
        return _squared(sd) if row.model.transform == "none" else BLANK

    arm, versus = arm_names(words, rows)
    columns: list[Column] = [
        (("Difference", "Unadjusted"), unadjusted),
        (("Difference", "Adjusted"), lambda row: difference_cell(row).partition(" ")[0]),
        ((arm, "n (missing)"), lambda row: f"{count(row.n_arm)} ({count(row.raw_arm.missing)})"),
        ((arm, "Variance"), lambda row: raw_variance(row, row.raw_arm.sd)),
        ((versus, "n (missing)"), lambda row: f"{count(row.n_versus)} ({count(row.raw_versus.missing)})"),
        ((versus, "Variance"), lambda row: raw_variance(row, row.raw_versus.sd)),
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
    parts = tabulated(words, rows, columns, "effect_sizes", "Effect size estimation", notes, annotated=False)

    lines = []
    for row in rows:
        used: str = row.model.effect_sd if isinstance(row.model.effect_sd, str) else "population"
        used = "hedges_2007" if row.model.effect_method == "hedges_2007" else used
        group = words.titled(words.variable(row.outcome), row)
        for d in (d for d in results.effect_definitions if d.outcome == row.outcome and same_pair(d, row)):
            label = _DEFINITIONS[d.definition].format(clusters=words.clusters) + " [a]" * (d.definition == used)
            lines.append(
                Line(
                    label, [number(d.sd, places_for(d.sd)), interval(d.effect_size, d.effect_low, d.effect_high)], group
                )
            )
    notes = ["[a] The definition that this report uses."]
    if any(row.model.effect_method in ("simulation", "bootstrap") or row.posterior for row in rows):
        notes.append(
            "Here the SD is taken as known, so a row can differ slightly from the main result, "
            "which allows for its uncertainty."
        )
    if any(d.definition == "hedges_2007" for d in results.effect_definitions):
        notes.append(
            "The interval of Hedges (2007) does not use the model’s standard error, so it can "
            "disagree with the p-value."
        )
    caption, headings = "Effect sizes by each definition", ["SD", "Effect size (95% interval)"]
    table = Table("effect_definitions", caption, "Definition", headings, lines, notes, results.effect_definitions)
    text = paragraph(
        cite("", parts, " gives the parts of each effect size."),
        cite(
            "Trials differ in the SD that they divide by, so ", table, " gives the same differences by each definition."
        )
        if lines
        else "",
    )
    return [text, parts, *([table] if lines else [])]


def _squared(sd: float | None) -> str:
    return BLANK if sd is None else number(sd**2, places_for(sd**2))
