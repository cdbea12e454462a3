"""Subgroups, alone and by interaction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from trialbook.report.blocks import Block, Line, Table, entries, paragraph
from trialbook.report.estimate_tables import Column, Heading, certainty, estimate_tables, limits_name, tabulated
from trialbook.report.lookup import estimates, fsm_estimates, same_pair
from trialbook.report.numbers import count, number, p_value, plain
from trialbook.report.phrases import caveats, finding, p_equals, side, size_and_p
from trialbook.report.review import details
from trialbook.report.scales import by_layout, scale_of
from trialbook.report.scales.measures import RATIO, absence
from trialbook.report.words import Words
from trialbook.results.estimates import Estimate


def subgroups(words: Words) -> list[Block]:
    levels, interactions = estimates(words.results, "subgroup"), estimates(words.results, "interaction")
    if not (levels or interactions):
        return []
    blocks: list[Block] = []
    for row in fsm_estimates(words):
        blocks.append(paragraph(f"{words.analysis(row)}.", *finding(words, row), *caveats(words, row)))
    blocks += _interactions_in_words(words)
    blocks.append(
        paragraph("Subgroup analyses have less power than the main one, and are not corrected for multiple testing.")
    )
    note = "Each subgroup has its own model."
    if all(isinstance(row.model.effect_sd, str) and scale_of(row).main is not RATIO for row in levels):
        note = "Each subgroup has its own model, and its effect size uses its own SD."
    blocks += estimate_tables(words, levels, "subgroups", "Subgroup analyses", raw=True, notes=[note])
    blocks += estimate_tables(words, interactions, "interactions", "Interactions with the arm")
    return [*blocks, *_joint_tests(words, interactions), *_by_each_model(words, levels)]


def _subgroup_of(row: Estimate) -> tuple[str | None, ...]:
    return row.name, row.outcome, row.arm, row.versus


def _by_each_model(words: Words, levels: Sequence[Estimate]) -> list[Block]:
    """Each level's effect from its own model, beside that from the interaction model."""
    shared = {(_subgroup_of(row), row.group): row for row in estimates(words.results, "from_interaction")}
    rows = [row for row in levels if (_subgroup_of(row), row.group) in shared]
    if not rows:
        return []

    def other(row: Estimate) -> Estimate:
        return shared[_subgroup_of(row), row.group]

    def effect(row: Estimate) -> str:
        return scale_of(row).main.cell_with_unit(row)

    first, _ = next(by_layout(rows))
    heading, (certainty_heading, how_certain) = f"{first.summary_heading} ({limits_name(rows)})", certainty(rows)
    columns: list[Column] = [
        (("Own model", heading), effect),
        (("Own model", certainty_heading), how_certain),
        (("Interaction model", heading), lambda row: effect(other(row))),
        (("Interaction model", certainty_heading), lambda row: how_certain(other(row))),
    ]
    notes = ["In the interaction model the levels share the covariates’ coefficients and the variances."]
    if any(row.effect_size is not None and isinstance(row.model.effect_sd, str) for row in rows):
        notes.append("Its effect sizes use the SD of all the levels together.")
    caption = "Each subgroup’s effect, by its own model and by the interaction model"
    table = tabulated(words, rows, columns, "subgroup_models", caption, notes, annotated=False)
    lines = [replace(line, estimate=other(row)) for line, row in zip(table.lines, rows, strict=True)]
    return [
        replace(table, lines=lines, source=[*rows, *map(other, rows)]),
        *(details(words, other(row)) for row in rows),
    ]


def _joint_tests(words: Words, interactions: Sequence[Estimate]) -> list[Block]:
    rows = list({_subgroup_of(row): row for row in interactions if row.joint_test}.values())
    lines = []
    for row in rows:
        assert row.joint_test
        test, group = row.joint_test, words.titled(words.variable(row.outcome), row)
        cells = [number(test.f), count(test.numerator_df), plain(test.denominator_df, 1), p_value(test.p)]
        lines.append(Line(words.subgroup(row.name or ""), cells, group))
    if not lines:
        return []
    notes = [
        "Each is a Wald test that the effect is the same in every level that has an interaction, and in the first."
    ]
    if any(row.joint_test and row.joint_test.denominator_df is None for row in rows):
        notes.append("With no denominator df, the test is by chi-squared.")
    columns: list[Heading] = ["F", ("Degrees of freedom", "Numerator"), ("Degrees of freedom", "Denominator"), "p"]
    return [Table("joint_tests", "Whether the effect differs between levels", "Subgroup", columns, lines, notes, rows)]


def _interactions_in_words(words: Words) -> Iterator[Block]:
    interactions = estimates(words.results, "interaction")
    for pair in (pair for pair in words.results.comparisons if pair.headline):
        for outcome in words.plan.primaries:
            if rows := [row for row in interactions if row.outcome == outcome and same_pair(row, pair)]:
                yield paragraph(f"These are the interactions for {words.variable(outcome)}{words.which(pair, ', {}')}.")
                yield entries(dict.fromkeys(_told(words, rows)))


def _told(words: Words, rows: Sequence[Estimate]) -> Iterator[tuple[str, str]]:
    """With three or more levels the one joint test gives the verdict, as some contrast may stand out by chance."""
    for name, grouped in groupby(rows, lambda row: row.name or ""):
        of_subgroup = list(grouped)
        contrasts = [_interaction(words, row) for row in of_subgroup]
        p = next((row.joint_test.p for row in of_subgroup if row.joint_test), None)
        if p is None:
            yield from ((words.subgroup(name), contrast) for contrast in contrasts)
            continue
        verdict = [f"One test across the levels gives {p_equals(p)}.", _reading(p < 0.05)]
        yield words.subgroup(name), " ".join([*verdict, *contrasts, *caveats(words, of_subgroup[0])])


def _reading(differs: bool) -> str:
    return "This suggests that the effect differs." if differs else "The data are compatible with no difference."


def _interaction(words: Words, row: Estimate) -> str:
    if row.estimate is None:
        return f"{absence(row)}."
    contrast = "The change in the effect for each unit"
    if row.group is not None:
        level, first = (words.category(row.moderator or "", value) for value in (row.group, _first_level(words, row)))
        contrast = f"The effect for ‘{level}’ {scale_of(row).contrast} that for ‘{first}’"
    result = f"{contrast} is {size_and_p(row)}."
    if row.joint_test:
        return result
    return " ".join([result, _reading(bool(side(row))), *caveats(words, row)])


def _first_level(words: Words, interaction: Estimate) -> str:
    """The level that each of the others is compared with."""
    for row in estimates(words.results, "subgroup"):
        if (row.name, row.outcome) == (interaction.name, interaction.outcome) and same_pair(row, interaction):
            return row.group or ""
    return ""
