"""Subgroups, alone and by interaction."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.report.blocks import Block, entries, paragraph
from trialbook.report.estimate_tables import estimate_tables
from trialbook.report.lookup import estimates, fsm_estimates, same_pair
from trialbook.report.phrases import caveats, finding, side, size_and_p
from trialbook.report.scales import scale_of
from trialbook.report.scales.measures import absence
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
    if all(isinstance(row.model.effect_sd, str) and row.scale != "ratio" for row in levels):
        note = "Each subgroup has its own model, and its effect size uses its own SD."
    blocks += estimate_tables(words, levels, "subgroups", "Subgroup analyses", raw=True, notes=[note])
    return [*blocks, *estimate_tables(words, interactions, "interactions", "Interactions with the arm")]


def _interactions_in_words(words: Words) -> Iterator[Block]:
    interactions = estimates(words.results, "interaction")
    for pair in (pair for pair in words.results.comparisons if pair.headline):
        for outcome in words.plan.primaries:
            if rows := [row for row in interactions if row.outcome == outcome and same_pair(row, pair)]:
                yield paragraph(f"These are the interactions for {words.variable(outcome)}{words.which(pair, ', {}')}.")
                yield entries(dict.fromkeys((words.subgroup(row.name or ""), _interaction(words, row)) for row in rows))


def _interaction(words: Words, row: Estimate) -> str:
    if row.estimate is None:
        return f"{absence(row)}."
    contrast = "The change in the effect for each unit"
    if row.group is not None:
        level, first = (words.category(row.moderator or "", value) for value in (row.group, _first_level(words, row)))
        contrast = f"The effect for ‘{level}’ {scale_of(row).contrast} that for ‘{first}’"
    reading = "This suggests that the effect differs." if side(row) else "The data are compatible with no difference."
    return " ".join([f"{contrast} is {size_and_p(row)}.", reading, *caveats(words, row)])


def _first_level(words: Words, interaction: Estimate) -> str:
    """The level that each of the others is compared with."""
    for row in estimates(words.results, "subgroup"):
        if (row.name, row.outcome) == (interaction.name, interaction.outcome) and same_pair(row, interaction):
            return row.group or ""
    return ""
