"""Balance at baseline."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.errors import InputError, Problem
from trialbook.plan.spec import specify
from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.concerns import IMBALANCE
from trialbook.report.lookup import stage
from trialbook.report.numbers import count, interval, number, percent
from trialbook.report.summary_tables import headings, summary_lines
from trialbook.report.words import Words, capital


def characteristics(words: Words) -> list[Block]:
    results = words.results
    first, second = (balance_table(words, sample) for sample in ("randomised", "analysed"))
    opening = cite("", first, " compares the arms as randomised, and ") + cite("", second, " as analysed.")
    untested = "Any difference at randomisation is due to chance, so none is tested."
    blocks: list[Block] = [paragraph(opening, untested, *_imbalance_sentences(words)), first, second]
    if results.imbalance and words.several_comparisons:
        cells: dict[tuple[str, str], list[str]] = {}
        for row in results.imbalance:
            cell = interval(row.effect_size, row.effect_low, row.effect_high)
            cells.setdefault((words.variable(row.variable), words.comparison(row)), []).append(cell)
        lines = [Line(label, own, group) for (label, group), own in cells.items()]
        columns = [("Effect size (95% CI)", "As randomised"), ("Effect size (95% CI)", "As analysed")]
        blocks.append(Table("imbalance", "Pre-test differences", "Pre-test", columns, lines, source=results.imbalance))
    return [*blocks, *_chance(words)]


def balance_table(words: Words, sample: str) -> Table:
    if sample not in ("randomised", "analysed"):
        raise InputError(Problem(f"There is no balance table '{sample}'.", fix="ask for 'randomised' or 'analysed'."))
    rows = [row for row in words.results.balance if row.sample == sample]
    gaps = [row for row in words.results.imbalance if row.sample == sample]
    # With several comparisons the effect sizes have a table of their own.
    beside = {row.variable: row for row in gaps} if not words.several_comparisons else {}
    stated = {row.variable: about.national for row in rows if (about := words.plan.variables.get(row.variable))}
    national = {name: value for name, value in stated.items() if value is not None}

    def extra(variable: str, category: str | None) -> list[str]:
        known, gap = national.get(variable), None if category else beside.get(variable)
        figure = number(known) if isinstance(known, float) and category is None else ""
        if isinstance(known, dict) and category is not None:
            share = known.get(category, known.get(words.category(variable, category)))
            figure = "" if share is None else percent(share / 100)
        effect = interval(gap.effect_size, gap.effect_low, gap.effect_high) if gap else ""
        return [figure] * bool(national) + [effect] * bool(beside)

    lines: list[Line] = []
    for table, unit in (("clusters", words.cluster), ("pupils", words.pupil)):
        sides = [[row for row in rows if row.table == table and row.arm == arm] for arm in words.results.arms]
        lines += summary_lines(words, sides, f"{capital(unit)} level", extra)
    if not lines:
        cells = [count(stage(words.results, sample, arm).pupils) for arm in words.results.arms]
        arms, counts = list(map(words.arm, words.results.arms)), [Line(capital(words.pupils), cells)]
        note = "The plan names no baseline characteristics."
        return Table(f"balance_{sample}", f"The arms as {sample}", "Characteristic", arms, counts, [note])
    columns = headings(list(map(words.arm, words.results.arms)), rows)
    columns += ["National"] * bool(national) + ["Effect size (95% CI)"] * bool(beside)
    clustered = ""
    if words.plan.design.type != "individual":
        clustered = ". It is from a model that allows for clustering, so it need not follow from the means shown"
    notes = [f"The effect size is the difference between the arms’ pre-test means, in SDs{clustered}."] * bool(beside)
    caption = f"Baseline characteristics of the arms as {sample}"
    return Table(f"balance_{sample}", caption, "Characteristic", columns, lines, notes, [*rows, *gaps])


def _imbalance_sentences(words: Words) -> Iterator[str]:
    pretests = specify(words.plan, words.plan.primary).baseline[:1]
    rows = [row for row in words.results.imbalance if row.variable in pretests]
    for first in (row for row in rows if row.sample == "randomised" and row.effect_size is not None):
        key = (first.variable, first.arm, first.versus)
        later = next(row for row in rows if row.sample == "analysed" and (row.variable, row.arm, row.versus) == key)
        analysed = f" and {number(later.effect_size)} as analysed" * (later.effect_size is not None)
        yield (
            f"On {words.variable(first.variable)}, {words.the_arm(first.arm)} less {words.the_arm(first.versus)} "
            f"is an effect size of {number(first.effect_size)} as randomised{analysed}."
        )
    if any(abs(row.effect_size or 0) >= IMBALANCE for row in rows):
        yield "The primary analysis adjusts for this."


def _chance(words: Words) -> list[Block]:
    plots = figures.chance_imbalance(words)
    if not plots:
        return []
    text = f"The same units were allocated again {count(words.plan.balance.simulate)} times, within their strata."
    return [paragraph(text, cite("", plots[0], " places each observed difference among those that arose.")), *plots]
