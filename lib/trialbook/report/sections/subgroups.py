"""Subgroups, alone and by interaction."""

from __future__ import annotations

from trialbook.report.blocks import Block, entries, paragraph
from trialbook.report.estimate_tables import estimate_tables
from trialbook.report.lookup import estimates, fsm_estimates, same_pair
from trialbook.report.phrases import absence, finding, side, size_and_p
from trialbook.report.words import Words
from trialbook.results.estimates import Estimate

from .conclusions import caveat


def subgroups(words: Words) -> list[Block]:
    results = words.results
    within, between = estimates(results, "subgroup"), estimates(results, "interaction")
    blocks: list[Block] = []
    for row in fsm_estimates(words):
        blocks.append(paragraph(f"{words.analysis(row)}.", *finding(words, row), caveat(words, row).strip()))
    for pair in (pair for pair in results.comparisons if pair.headline):
        for outcome in words.plan.primaries:
            if own := [row for row in between if row.outcome == outcome and same_pair(row, pair)]:
                lead = f"These are the interactions for {words.variable(outcome)}{words.which(pair, ', {}')}."
                blocks += [paragraph(lead), entries(dict.fromkeys(_interaction(words, row) for row in own))]
    if within or between:
        blocks.append(
            paragraph(
                "Subgroup analyses have less power than the main one, and are not corrected for multiple testing."
            )
        )
    own_sd = all(isinstance(row.model.effect_sd, str) for row in within)
    notes = [f"Each subgroup has its own model{', and its effect size uses its own SD' * own_sd}."]
    blocks += estimate_tables(words, within, "subgroups", "Subgroup analyses", raw=True, notes=notes)
    notes = [
        "An interaction is the effect in that level less the effect in the first, or the change in "
        "the effect for one unit."
    ]
    return [*blocks, *estimate_tables(words, between, "interactions", "Interactions with the arm", notes=notes)]


def _interaction(words: Words, row: Estimate) -> tuple[str, str]:
    name = row.name or ""
    column = words.plan.subgroups[name].column
    siblings = [own for own in estimates(words.results, "subgroup") if own.name == name and same_pair(own, row)]
    first = next((own.group for own in siblings if own.outcome == row.outcome), None)
    if row.estimate is None:
        return words.subgroup(name), f"{absence(row)}."
    contrast = "The change in the effect for each unit"
    if row.group is not None:
        level, base = (words.category(column, value) for value in (row.group, first or ""))
        contrast = (
            f"The effect for ‘{level}’ {'over' if row.model.estimator == 'logistic' else 'less'} that for ‘{base}’"
        )
    reading = "This suggests that the effect differs." if side(row) else "The data are compatible with no difference."
    return words.subgroup(name), f"{contrast} is {size_and_p(row)}. {reading}{caveat(words, row)}"
