"""Cost, and the working behind each rating."""

from __future__ import annotations

from typing import get_args

from trialbook.plan.reporting import Threat
from trialbook.report.blocks import Block, Line, Table, paragraph, rating, slug
from trialbook.report.lookup import awarded_to, never_listed
from trialbook.report.numbers import BLANK, count, number, percent, plain, pounds
from trialbook.report.words import Words, capital, spelt_out

from .summary import cost_summary

_COST_BANDS = ("Very low", "Low", "Moderate", "High", "Very high")
_DIRECTIONS = {"over": "Overstates the impact", "under": "Understates the impact", "unknown": "Unknown"}


def cost(words: Words) -> list[Block]:
    blocks = cost_summary(words) or [paragraph("The programme’s cost has not been estimated.")]
    for stated, found in zip(words.plan.cost, words.results.cost, strict=True):
        years = [f"Year {year + 1}" for year in range(stated.years)]
        lines = [
            Line(
                ingredient.label,
                [*map(pounds, amounts), pounds(sum(amounts))],
                capital(ingredient.type.replace("_", "-")),
            )
            for ingredient, amounts in zip(stated.ingredients, found.ingredients, strict=True)
        ]
        yearly = [sum(amounts) for amounts in zip(*found.ingredients, strict=True)]
        each = [pounds(amount / stated.pupils_per_year) for amount in yearly]
        lines.append(Line(f"Per {words.cluster}", [*map(pounds, yearly), pounds(found.per_school)], "Total"))
        lines.append(Line(f"Per {words.pupil} per year", [*each, pounds(found.per_pupil_per_year)], "Total"))
        name, which = (f"cost_{slug(found.arm)}", f": {words.arm(found.arm)}") if found.arm else ("cost", "")
        notes = [f"With {plain(stated.pupils_per_year)} {words.pupils} in each {words.cluster} each year."]
        caption = f"Cost to one {words.cluster}{which}"
        blocks.append(Table(name, caption, "Ingredient", [*years, "All years"], lines, notes, [found]))
    return blocks


def cost_rating(words: Words) -> list[Block]:
    if not words.results.cost:
        return [paragraph("With no estimate of cost, there is no cost rating.")]
    edges = list(map(pounds, words.plan.bands.cost))
    ranges = [f"Under {edges[0]}", *(f"Up to {edge}" for edge in edges[1:]), f"Over {edges[-1]}"]
    lines = []
    for signs, (band, amount) in enumerate(zip(_COST_BANDS, ranges, strict=True), 1):
        own = [row for row in words.results.cost if row.rating == signs]
        found = "; ".join(
            pounds(row.per_pupil_per_year) + (f" ({words.arm(row.arm)})" if row.arm else "") for row in own
        )
        lines.append(Line(band, [rating("pound", signs), amount, found]))
    columns = ["Rating", f"Cost per {words.pupil} per year", "This programme"]
    return [Table("cost_rating", "Cost rating", "Band", columns, lines, source=words.results.cost, align="left")]


def security_rating(words: Words) -> list[Block]:
    plan, rows = words.plan, words.results.security
    if not rows:
        return [paragraph("With no estimate of impact, there is no security rating.")]

    def padlocks(value: int | None) -> str:
        return BLANK if value is None else rating("padlock", value)

    lines = []
    for row in rows:
        group = words.which(row)
        lines += [
            Line("Design", ["Randomised", padlocks(row.design_padlocks)], group),
            Line("MDES at randomisation", [number(row.mdes), padlocks(row.mdes_padlocks)], group),
            Line(
                f"{capital(words.pupil)} attrition", [percent(row.attrition), padlocks(row.attrition_padlocks)], group
            ),
            Line("Threats to validity", [row.deduction_reason, count(-row.deduction)], group),
            Line(
                "Provisional rating",
                ["The lowest of the first three, less any for threats", padlocks(row.padlocks)],
                group,
            ),
        ]
        if (awarded := awarded_to(words, row)) is not None:
            lines.append(Line("Awarded rating", ["By peer reviewers", padlocks(awarded)], group))
    notes = [
        f"The greatest MDES for five to one padlocks: {', '.join(number(edge) for edge in plan.bands.mdes)}.",
        f"The greatest attrition, to the nearest whole percentage: "
        f"{', '.join(f'{plain(100 * edge)}%' for edge in plan.bands.attrition)}.",
    ]
    if never_listed(words.results, *words.results.arms):
        notes.append(f"Attrition counts the {words.pupils} estimated for {words.clusters} that listed none.")
    working = Table("security", "Security rating", "Criterion", ["This trial", "Padlocks"], lines, notes, rows, "left")

    threats = []
    for name in get_args(Threat):
        cells = ["Not yet judged", "", ""]
        if judged := plan.security.threats.get(name):
            cells = [capital(judged.risk), _DIRECTIONS[judged.direction] * (judged.risk != "low"), judged.comment or ""]
        threats.append(Line(spelt_out(name), cells))
    judgements = Table(
        "threats", "Threats to validity", "Threat", ["Risk", "Direction", "Comment"], threats, align="left"
    )
    return [working, judgements] if plan.security.threats else [working]
