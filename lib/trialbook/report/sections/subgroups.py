"""Subgroups, alone and by interaction."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from trialbook.report.blocks import Block, Line, Table, entries, paragraph
from trialbook.report.english import each_further
from trialbook.report.estimate_tables import Column, Heading, certainty, estimate_tables, limits_name, tabulated
from trialbook.report.lookup import estimates, fsm_estimates, main_of, same_pair
from trialbook.report.numbers import count, number, p_value, plain
from trialbook.report.people import analysed_in, in_level
from trialbook.report.phrases import caveats, finding, in_units, p_equals, p_if_any, side
from trialbook.report.review import details
from trialbook.report.scales import heading_of, scale_of
from trialbook.report.scales.difference import is_negligible
from trialbook.report.scales.measures import EFFECT_SIZE
from trialbook.report.words import Words, capital
from trialbook.results.estimates import Estimate


def subgroups(words: Words) -> list[Block]:
    levels, interactions = estimates(words.results, "subgroup"), estimates(words.results, "interaction")
    if not (levels or interactions):
        return []
    blocks: list[Block] = []
    for row in fsm_estimates(words):
        blocks.append(paragraph(*finding(words, row), *caveats(words, row)))
    blocks += _interactions_in_words(words)
    blocks.append(
        paragraph(
            "Subgroup analyses have less power than the main analysis, and are not corrected for multiple testing."
        )
    )
    note = "Each subgroup has its own model."
    if all(isinstance(row.model.effect_sd, str) and scale_of(row).main is EFFECT_SIZE for row in levels):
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

    heading, (certainty_heading, how_certain) = f"{heading_of(rows)} ({limits_name(rows)})", certainty(rows)
    columns: list[Column] = [
        (("Own model", heading), effect),
        (("Own model", certainty_heading), how_certain),
        (("Interaction model", heading), lambda row: effect(other(row))),
        (("Interaction model", certainty_heading), lambda row: how_certain(other(row))),
    ]
    notes = ["In the interaction model, the subgroups share the same variances and covariate coefficients."]
    if any(row.effect_size is not None and isinstance(row.model.effect_sd, str) for row in rows):
        notes.append("That model’s effect sizes use the SD of all the subgroups together.")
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
    notes = ["Each row is a Wald test of whether the effect is the same in all the subgroups that could be compared."]
    if any(row.joint_test and row.joint_test.denominator_df is None for row in rows):
        notes.append("With no denominator df, the test is by chi-squared.")
    columns: list[Heading] = ["F", ("Degrees of freedom", "Numerator"), ("Degrees of freedom", "Denominator"), "p"]
    return [Table("joint_tests", "Whether the effect differs between levels", "Subgroup", columns, lines, notes, rows)]


def _interactions_in_words(words: Words) -> Iterator[Block]:
    interactions = estimates(words.results, "interaction")
    for pair in (pair for pair in words.results.comparisons if pair.headline):
        for outcome in words.plan.primaries:
            if rows := [row for row in interactions if row.outcome == outcome and same_pair(row, pair)]:
                units = words.units(rows[0].model.table)
                comparing = words.for_comparison(pair, ", in the comparison of {}")
                yield paragraph(
                    f"Interaction tests examined whether groups of {units} differed in the effect on "
                    f"{words.phrase(outcome)}{comparing}."
                )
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
        reading = "so the data are compatible with the same effect in each"
        if p < 0.05:
            reading = "which suggests that the effect differs between them"
        verdict = f"A single test across all the subgroups gave {p_equals(p)}, {reading}."
        yield words.subgroup(name), " ".join([verdict, *contrasts, *caveats(words, of_subgroup[0])])


def _interaction(words: Words, row: Estimate) -> str:
    table, column = row.model.table, row.moderator or ""
    if row.estimate is None:
        which = f" for {in_level(words, table, column, row.group)}" if row.group else ""
        if row.withheld or not row.cause:
            return f"The interaction{which} is withheld under disclosure control."
        return f"The interaction{which} could not be estimated."
    measure, test = scale_of(row).leading(row), p_if_any(row)
    if row.group is None:
        variable = words.subgroup_phrase(row.name or "")
        changed = "changed by" if measure.null == 0 else "was multiplied by"
        figures = in_units(row, measure, *test) if measure.null == 0 else measure.with_limits(row, *test)
        result = f"With {each_further(variable)}, the estimated effect {changed} {figures}."
        readings = (
            f"The data are compatible with an effect that does not vary with {variable}.",
            f"This suggests that the effect varies with {variable}.",
        )
    else:
        these, those = (in_level(words, table, column, value) for value in (row.group, _first_level(words, row)))
        units = words.units(table)
        answers = {words.answer(column, value) for value in (row.group, _first_level(words, row))}
        if these.startswith(f"{units} "):
            if answers == {True, False} and words.phrase(column) != "sex" and not row.joint_test:
                those = f"other {units}"
            elif those.startswith(f"{units} "):
                those = f"those{those.removeprefix(units)}"
        sign = 0 if measure is EFFECT_SIZE and is_negligible(row) else measure.sign(row)
        compared = {1: "higher for {} than", 0: "about the same for {} as", -1: "lower for {} than"}[sign]
        if measure is EFFECT_SIZE:
            measure = replace(measure, name="difference in effect size", article="a")
        result = f"the estimated effect was {compared.format(these)} for {those}, with {measure.named(row, *test)}."
        among = analysed_in(words, row, beside=main_of(words.results, row))
        result = capital(result if among == units else f"among {among}, {result}")
        readings = (
            "The data are compatible with the same effect in both groups.",
            "This suggests that the effect differs between the two groups.",
        )
    if row.joint_test:
        return result
    return " ".join([result, readings[bool(side(row))], *caveats(words, row)])


def _first_level(words: Words, interaction: Estimate) -> str:
    """The level that each of the others is compared with."""
    for row in estimates(words.results, "subgroup"):
        if (row.name, row.outcome) == (interaction.name, interaction.outcome) and same_pair(row, interaction):
            return row.group or ""
    return ""
