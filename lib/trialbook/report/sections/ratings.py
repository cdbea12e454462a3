"""Cost, and the working behind each rating."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import get_args

from trialbook.plan.reporting import Cost, Judgement, Threat
from trialbook.report.accounting import unlisted_in_words
from trialbook.report.blocks import Block, Line, Table, paragraph, rating, slug
from trialbook.report.lookup import awarded_to
from trialbook.report.numbers import BLANK, combined, count, number, percent, plain, plain_percent, pounds
from trialbook.report.phrases import threats_in_words
from trialbook.report.words import Words, capital, listed, spelt_out
from trialbook.results.ratings import CostRating, SecurityRating

from .summary import cost_summary

_COST_BANDS = ("Very low", "Low", "Moderate", "High", "Very high")
_INGREDIENT_TYPES = {"start_up": "Start-up", "recurring": "Recurring"}
_DIRECTIONS = {"over": "Overstates the impact", "under": "Understates the impact", "unknown": "Unknown"}


def cost(words: Words) -> list[Block]:
    blocks = cost_summary(words) or [paragraph("The programme’s cost has not been estimated.")]
    for stated, row in zip(words.plan.cost, words.results.cost, strict=True):
        blocks.append(_cost_table(words, stated, row))
        if stated.staff_time:
            blocks.append(_staff_time_table(words, stated, row))
    return blocks


def _cost_table(words: Words, stated: Cost, row: CostRating) -> Table:
    lines = []
    for ingredient, amounts in zip(stated.ingredients, row.ingredients, strict=True):
        cells = [*map(pounds, amounts), pounds(sum(amounts))]
        lines.append(Line(ingredient.label, cells, _INGREDIENT_TYPES[ingredient.type]))
    per_cluster = [sum(amounts) for amounts in zip(*row.ingredients, strict=True)]
    per_pupil = [amount / stated.pupils_per_year for amount in per_cluster]
    lines += [
        Line(f"Per {words.cluster}", [*map(pounds, per_cluster), pounds(row.per_school)], "Total"),
        Line(f"Per {words.pupil} per year", [*map(pounds, per_pupil), pounds(row.per_pupil_per_year)], "Total"),
        Line(f"Cumulative, per {words.cluster}", [*map(pounds, accumulate(per_cluster)), ""], "Total"),
    ]
    name, caption = _of_the_arm(
        words, row, "cost", f"{'Illustrative cost' if stated.illustrative else 'Cost'} to one {words.cluster}"
    )
    note = f"The figures assume {plain(stated.pupils_per_year)} {words.pupils} in each {words.cluster} each year."
    return Table(name, caption, "Ingredient", _years(stated), lines, [note], [row])


def _staff_time_table(words: Words, stated: Cost, row: CostRating) -> Table:
    def line(label: str, hours: Sequence[float], role: str) -> Line:
        return Line(label, [*map(plain, hours), plain(sum(hours))], role)

    yearly = [stated.by_year(time.hours, time.type) for time in stated.staff_time]
    lines = [line(time.label, hours, time.role) for time, hours in zip(stated.staff_time, yearly, strict=True)]
    if len(lines) > 1:
        lines.append(line("All staff", [sum(hours) for hours in zip(*yearly, strict=True)], "Total"))
    name, caption = _of_the_arm(words, row, "staff_time", f"Hours of staff time in one {words.cluster}")
    note = "These hours are not priced, and add nothing to the cost."
    return Table(name, caption, "Role and activity", _years(stated), lines, [note], [row])


def _years(stated: Cost) -> list[str]:
    return [*(f"Year {year}" for year in range(1, stated.years + 1)), "All years"]


def _of_the_arm(words: Words, row: CostRating, name: str, caption: str) -> tuple[str, str]:
    if row.arm is None:
        return name, caption
    return f"{name}_{slug(row.arm)}", f"{caption}: {words.arm(row.arm)}"


def cost_rating(words: Words) -> list[Block]:
    rows = words.results.cost
    if not rows:
        return [paragraph("With no estimate of cost, there is no cost rating.")]
    lines = []
    for signs, (band, amounts) in enumerate(zip(_COST_BANDS, _band_amounts(words), strict=True), 1):
        in_band = [row for row in rows if row.rating == signs]
        lines.append(Line(band, [rating("pound", signs), amounts, _costs_cell(words, in_band)]))
    columns = ["Rating", f"Cost per {words.pupil} per year", "This programme"]
    notes = ["The cost is illustrative."] if any(cost.illustrative for cost in words.plan.cost) else []
    return [Table("cost_rating", "Cost rating", "Band", columns, lines, notes, rows, "left")]


def _band_amounts(words: Words) -> list[str]:
    edges = [pounds(edge) for edge in words.plan.bands.cost]
    return ["Under " + edges[0], *("Up to " + edge for edge in edges[1:]), "Over " + edges[-1]]


def _costs_cell(words: Words, rows: Sequence[CostRating]) -> str:
    """Such as "£52 (Tutoring); £70 (Mentoring)"."""
    cell = ""
    for row in rows:
        if cell:
            cell += "; "
        cell += pounds(row.per_pupil_per_year)
        if row.arm:
            cell = combined("{} ({})", cell, words.arm(row.arm))
    return cell


def security_rating(words: Words) -> list[Block]:
    rows = words.results.ratings
    if not rows:
        return [paragraph("With no estimate of impact, there is no security rating.")]
    lines = [line for row in rows for line in _security_lines(words, row)]
    columns, notes = ["This trial", "Padlocks"], list(_security_notes(words))
    blocks: list[Block] = [Table("security", "Security rating", "Criterion", columns, lines, notes, rows, "left")]
    if words.plan.security.threats:
        blocks.append(_threats_table(words))
    return blocks


def _security_lines(words: Words, row: SecurityRating) -> list[Line]:
    criteria = [
        ("Design", "Randomised", _padlocks(row.design_padlocks)),
        ("MDES at randomisation", number(row.mdes), _padlocks(row.mdes_padlocks)),
        (f"{capital(words.pupil)} attrition", percent(row.attrition), _padlocks(row.attrition_padlocks)),
        ("Threats to validity", threats_in_words(words, row), count(-row.deduction)),
        ("Provisional rating", "The lowest of the first three, less any for threats", _padlocks(row.padlocks)),
    ]
    awarded = awarded_to(words, row)
    if awarded is not None:
        criteria.append(("Awarded rating", "By peer reviewers", _padlocks(awarded)))
    which = [words.variable(row.outcome)] if _of_several_results(words) else []
    if row.group is not None:
        which.append(words.rated_subgroup(row))
    heading = ", ".join(filter(None, [*which, words.which(row)]))
    return [Line(label, [evidence, padlocks], heading) for label, evidence, padlocks in criteria]


def _of_several_results(words: Words) -> bool:
    return len({(row.outcome, row.group) for row in words.results.ratings}) > 1


def _padlocks(value: int | None) -> str:
    return BLANK if value is None else rating("padlock", value)


def _security_notes(words: Words) -> Iterator[str]:
    bands = words.plan.bands
    mdes_edges = listed(number(edge) for edge in bands.mdes)
    attrition_edges = listed(map(plain_percent, bands.attrition))
    yield f"From five padlocks down to one, the upper limits on the MDES are {mdes_edges}."
    yield f"Attrition is rounded to a whole percentage, and its upper limits, in the same order, are {attrition_edges}."
    if unlisted := unlisted_in_words(words, "Attrition includes"):
        yield unlisted


def _threats_table(words: Words) -> Table:
    judgements = words.plan.security.threats
    lines = [Line(spelt_out(threat), _judgement_cells(judgements.get(threat))) for threat in get_args(Threat)]
    return Table("threats", "Threats to validity", "Threat", ["Risk", "Direction", "Comment"], lines, align="left")


def _judgement_cells(judgement: Judgement | None) -> list[str]:
    if judgement is None:
        return ["Not yet judged", "", ""]
    direction = "" if judgement.risk == "low" else _DIRECTIONS[judgement.direction]
    return [capital(judgement.risk), direction, judgement.comment or ""]
