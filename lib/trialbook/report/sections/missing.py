"""Missing data: how much is missing, and from whom."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.report import figures
from trialbook.report.accounting import attrition, counted, for_each_primary, unlisted_in_words
from trialbook.report.blocks import Block, Line, Table, box, cite, paragraph, tag
from trialbook.report.lookup import estimates
from trialbook.report.numbers import (
    count,
    count_and_share,
    number,
    percent,
    total,
)
from trialbook.report.summary_tables import headings, summary_lines
from trialbook.report.words import Words, capital
from trialbook.results.descriptions import code_as_reason
from trialbook.results.missing import Amount

from .missing_procedure import procedure


def missing(words: Words) -> list[Block]:
    return for_each_primary(words, _missing)


def _with_no_row(words: Words) -> Iterator[str]:
    if absent := counted(words.results, "not_in_file"):
        yield f"This figure includes {count(absent)} with no record in the data, whom the tables of missing data omit."
    if unlisted := unlisted_in_words(words, "This figure includes"):
        yield f"{unlisted} They do not appear in the tables of missing data."


def _missing(words: Words) -> list[Block]:
    results = words.results
    if not results.missing.amounts:
        return []
    amounts, (lost, share) = _amounts(words), attrition(results)
    has_no_gaps = all(row.missing == 0 for row in results.missing.amounts)
    if has_no_gaps and lost == 0 and not estimates(results, "imputed", "missing"):
        return [paragraph("No data were missing from the primary analysis.")]
    opening = []
    analysis = "description of the primary outcome" if words.plan.descriptive_only else "primary analysis"
    if lost is not None:
        opening = [
            f"The {analysis} left out {words.counted(lost)}, or {percent(share)} of those randomised.",
            *_with_no_row(words),
        ]
    blocks = [
        paragraph(*opening, cite("", amounts, " shows what is missing in each arm.")),
        amounts,
        *_comparison(words),
    ]
    if results.missing.decision:
        blocks += [*_by_group(words), *_by_cluster(words), *figures.missing_patterns(words), *_flux(words)]
        blocks += procedure(words)
    elif (share or 0) > 0.05 and not words.plan.descriptive_only:
        unplanned = "No analysis allows for the missing data, so their bearing on the result has not been examined."
        blocks.append(box("note", tag("p", unplanned)))
    return blocks


def _amounts(words: Words) -> Table:
    missing_data, arms = words.results.missing, words.results.arms
    by_key = {(row.variable, row.arm): row for row in missing_data.amounts if row.by is None}
    lines = []
    for variable in dict.fromkeys(name for name, _ in by_key):
        rows = [by_key[variable, arm] for arm in arms]
        cells = [count_and_share(row.missing, row.n) for row in rows]
        cells.append(count_and_share(total(row.missing for row in rows), total(row.n for row in rows)))
        lines.append(Line(words.variable(variable) if variable else "Not in the primary analysis", cells))
        codes = {(row.code, row.arm): row.count for row in missing_data.codes if row.variable == variable}
        for code in dict.fromkeys(code for code, _ in codes):
            counts = [codes.get((code, arm), None if words.results.disclosure else 0) for arm in arms]
            lines.append(Line(code_as_reason(code), [*map(count, counts), count(total(counts))], indent=True))
    columns = [(f"{capital(words.pupils)} missing (%)", name) for name in (*map(words.arm, arms), "Total")]
    source = [*by_key.values(), *missing_data.codes]
    return Table("missing", "Missing data by variable and arm", "Variable", columns, lines, source=source)


def _comparison(words: Words) -> list[Block]:
    rows = words.results.missing.comparison
    lines = list(summary_lines(words, [[row for row in rows if row.sample == s] for s in ("included", "excluded")]))
    caption = f"{capital(words.pupils)} included in the primary analysis, and those left out"
    columns = headings(["Included", "Left out"], rows)
    return [Table("included", caption, "Characteristic", columns, lines, source=rows)] if lines else []


def _by_group(words: Words) -> Iterator[Block]:
    by_column: dict[str, list[Amount]] = {}
    for row in words.results.missing.amounts:
        if row.by:
            by_column.setdefault(row.by, []).append(row)
    rows, lines = [], []
    for column, amounts in by_column.items():
        groups = {row.group: row for row in amounts if row.group}
        labelled = [(words.category(column, group), groups[group]) for group in words.in_order(column, groups)]
        for label, row in [*labelled, *(("Not recorded", row) for row in amounts if not row.group)]:
            lines.append(Line(label, [count(row.n), count_and_share(row.missing, row.n)], words.variable(column)))
            rows.append(row)
    if lines:
        caption, columns = f"{capital(words.pupils)} left out, by group", ["Randomised", "Not analysed (%)"]
        yield Table("missing_by", caption, "Group", columns, lines, source=rows)


def _by_cluster(words: Words) -> Iterator[Block]:
    rows = words.results.missing.cluster_bands
    if not any(row.clusters for row in rows):
        return
    arms, bands = list(dict.fromkeys(row.arm for row in rows)), dict.fromkeys(row.band for row in rows)
    counts = {(row.band, row.arm): row.clusters for row in rows}
    lines = [Line(band, [count(counts.get((band, arm))) for arm in arms]) for band in bands]
    caption = f"{capital(words.clusters)} by the share of their {words.pupils} who were not analysed"
    columns = [words.arm(arm) if arm else capital(words.clusters) for arm in arms]
    yield Table("missing_clusters", caption, "Share not analysed", columns, lines, source=rows)


def _flux(words: Words) -> list[Block]:
    rows = words.results.missing.flux
    lines = [
        Line(words.variable(row.variable), [number(row.influx), number(row.outflux), number(row.fico)]) for row in rows
    ]
    note = (
        "Influx and outflux run from 0 to 1. Influx is higher the more often a variable is missing where the other "
        "variables are observed. Outflux is higher the more often a variable is observed where the others are "
        "missing, and so could help to impute them. Fico (the fraction of incomplete cases) is the share of those "
        "with a value for the variable who lack a value for at least one other."
    )
    table = Table("flux", "Influx, outflux and fico", "Variable", ["Influx", "Outflux", "Fico"], lines, [note], rows)
    return [table] if len(rows) > 1 else []
