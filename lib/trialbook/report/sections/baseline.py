"""Balance at baseline."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.errors import InputError, Problem
from trialbook.plan.spec import specify
from trialbook.report import figures
from trialbook.report.accounting import for_each_primary
from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.concerns import IMBALANCE
from trialbook.report.lookup import same_pair, stage
from trialbook.report.numbers import count, interval, number, percent
from trialbook.report.summary_tables import headings, summary_lines
from trialbook.report.words import Words, capital
from trialbook.results.descriptions import Imbalance, Summary

_EFFECT_SIZE = "Effect size (95% CI)"


def characteristics(words: Words) -> list[Block]:
    return for_each_primary(words, _characteristics)


def _characteristics(words: Words) -> list[Block]:
    randomised = balance_table(words, "randomised")
    analysed = balance_table(words, "analysed")
    opening = paragraph(
        cite("", randomised, " compares the arms as randomised, and ")
        + cite("", analysed, " compares them as analysed."),
        "Differences between the arms at baseline are described, but not tested.",
        *_imbalance_sentences(words),
    )
    blocks: list[Block] = [opening, randomised, analysed]
    if words.results.imbalance and words.several_comparisons:
        blocks.append(_imbalance_table(words))
    return blocks + _chance_imbalance(words)


def balance_table(words: Words, sample: str) -> Table:
    if sample not in ("randomised", "analysed"):
        raise InputError(Problem(f"There is no balance table '{sample}'.", fix="ask for 'randomised' or 'analysed'."))
    results = words.results
    rows = [row for row in results.balance if row.sample == sample]
    imbalances = [row for row in results.imbalance if row.sample == sample]
    has_national = any(_national_figure(words, row.variable) is not None for row in rows)
    # With several comparisons the effect sizes have a table of their own.
    has_effect_sizes = bool(imbalances) and not words.several_comparisons

    def further_cells(variable: str, category: str | None) -> list[str]:
        cells = []
        if has_national:
            cells.append(_national_cell(words, variable, category))
        if has_effect_sizes:
            cells.append(_effect_size_cell(imbalances, variable, category))
        return cells

    lines: list[Line] = []
    for table, unit in (("clusters", words.cluster), ("pupils", words.pupil)):
        lines += summary_lines(words, _by_arm(words, rows, table), f"{capital(unit)} level", further_cells)
    if not lines:
        return _counts_table(words, sample)

    columns = headings([words.arm(arm) for arm in results.arms], rows)
    notes = []
    if has_national:
        columns.append("National")
    if has_effect_sizes:
        columns.append(_EFFECT_SIZE)
        notes.append(_effect_size_note(words))
    caption = f"Baseline characteristics of the arms as {sample}"
    return Table(f"balance_{sample}", caption, "Characteristic", columns, lines, notes, [*rows, *imbalances])


def _by_arm(words: Words, rows: Sequence[Summary], table: str) -> list[list[Summary]]:
    return [[row for row in rows if row.table == table and row.arm == arm] for arm in words.results.arms]


def _counts_table(words: Words, sample: str) -> Table:
    """What stands for the balance table when there is no characteristic to compare."""
    arms = words.results.arms
    counts = Line(capital(words.pupils), [count(stage(words.results, sample, arm).pupils) for arm in arms])
    columns = [words.arm(arm) for arm in arms]
    note = "The plan names no baseline characteristics."
    return Table(f"balance_{sample}", f"The arms as {sample}", "Characteristic", columns, [counts], [note])


def _national_figure(words: Words, variable: str) -> float | dict[str, float] | None:
    """The national mean, or the national percentage in each category, if the params give it."""
    about = words.plan.variables.get(variable)
    return about.national if about else None


def _national_cell(words: Words, variable: str, category: str | None) -> str:
    national = _national_figure(words, variable)
    if isinstance(national, float) and category is None:
        return number(national)
    if isinstance(national, dict) and category is not None:
        # The params may give a category's value or its label.
        for name in (category, words.category(variable, category)):
            if name in national:
                return percent(national[name] / 100)
    return ""


def _effect_size_cell(imbalances: Sequence[Imbalance], variable: str, category: str | None) -> str:
    by_variable = {row.variable: row for row in imbalances}
    if category or variable not in by_variable:
        return ""
    return _effect_size(by_variable[variable])


def _effect_size(row: Imbalance) -> str:
    return interval(row.effect_size, row.effect_low, row.effect_high)


def _effect_size_note(words: Words) -> str:
    if words.plan.design.clustering:
        return (
            "The effect size is the estimated difference between the arms at pre-test, in standard deviations. It "
            "comes from a model that allows for clustering, so it may not match the means shown."
        )
    return "The effect size is the difference between the arms’ pre-test means, in standard deviations."


def _imbalance_table(words: Words) -> Table:
    rows = words.results.imbalance
    cells_by_line: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        cells_by_line.setdefault((row.variable, words.comparison(row)), []).append(_effect_size(row))
    lines = [Line(words.variable(column), cells, comparison) for (column, comparison), cells in cells_by_line.items()]
    columns = [(_EFFECT_SIZE, "As randomised"), (_EFFECT_SIZE, "As analysed")]
    return Table("imbalance", "Pre-test differences", "Pre-test", columns, lines, source=rows)


def _imbalance_sentences(words: Words) -> Iterator[str]:
    """On the primary outcome's first pre-test."""
    pretests = specify(words.plan, words.plan.primary).baseline[:1]
    rows = [row for row in words.results.imbalance if row.variable in pretests]
    as_randomised = [row for row in rows if row.sample == "randomised" and row.effect_size is not None]
    for randomised in as_randomised:
        analysed = next(row for row in rows if row.sample == "analysed" and same_pair(row, randomised))
        sizes = _sizes(randomised, analysed)
        if randomised is as_randomised[0]:
            which_way = f"{words.the_arm(randomised.arm)} minus {words.the_arm(randomised.versus)}"
            yield f"As an effect size, the difference in {words.phrase(randomised.variable)} ({which_way}) was {sizes}."
        else:
            yield f"For {words.against(randomised)}, it was {sizes}."
    if not words.plan.descriptive_only and any(abs(row.effect_size or 0) >= IMBALANCE for row in rows):
        yield f"The primary analysis adjusts for {words.phrases(pretests)}."


def _sizes(randomised: Imbalance, analysed: Imbalance) -> str:
    sizes = f"{number(randomised.effect_size)} as randomised"
    if number(analysed.effect_size) == number(randomised.effect_size):
        sizes = f"{number(randomised.effect_size)}, both as randomised and as analysed"
    elif analysed.effect_size is not None:
        sizes += f" and {number(analysed.effect_size)} as analysed"
    return sizes


def _chance_imbalance(words: Words) -> list[Block]:
    plots = figures.chance_imbalance(words)
    if not plots:
        return []
    strata = ", with the same stratification," if words.results.randomisation().blocks else ""
    times = count(words.plan.balance.simulate)
    text = f"The randomisation was repeated {times} times{strata} to show what differences arise by chance."
    return [paragraph(text, cite("", plots[0], " places each observed difference among those that arose.")), *plots]
