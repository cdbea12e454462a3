"""Who took part: flow and attrition."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.plan.spec import specify
from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Prose, Table, cite, paragraph
from trialbook.report.lookup import attrition as number_and_share_lost
from trialbook.report.lookup import never_listed, stage
from trialbook.report.numbers import count, percent
from trialbook.report.words import Words, capital, listed
from trialbook.results.descriptions import FlowRow


def flow(words: Words) -> list[Block]:
    sentences = [recruited(words)]
    if unlisted := _unlisted_rows(words):
        by_arm = listed(f"{count(row.clusters)} in {words.the_arm(row.arm or '')}" for row in unlisted)
        sentences.append(f"Some {words.clusters} were randomised but listed no {words.pupils}: {by_arm}.")
    if analysed := _headcount(words, "analysed"):
        if words.plan.descriptive_only:
            sentences.append(f"The description of the primary outcome includes {analysed}.")
        else:
            sentences.append(f"The primary analysis includes {analysed}.")
    plots = figures.flow(words)
    if plots:
        sentences.append(cite("", plots[0], " shows the flow through the trial."))
    return [paragraph(*sentences), *plots]


def recruited(words: Words) -> str:
    everyone = _headcount(words, "randomised")
    if not everyone:
        return "The number randomised is withheld under disclosure control."
    headcounts = {arm: _headcount(words, "randomised", arm) for arm in words.results.arms}
    if not all(headcounts.values()):
        return f"The trial randomised {everyone}."
    by_arm = listed(f"{headcount} in {words.the_arm(arm)}" for arm, headcount in headcounts.items())
    return f"The trial randomised {everyone}: {by_arm}."


def _headcount(words: Words, stage_name: str, arm: str | None = None) -> str:
    """Such as "500 pupils in 20 schools": whichever counts disclosure control has left, if any."""
    row = stage(words.results, stage_name, arm)
    counts = []
    if row.pupils is not None:
        counts.append(f"{count(row.pupils)} {words.pupils}")
    if row.clusters is not None:
        counts.append(f"{count(row.clusters)} {words.clusters}")
    return " in ".join(counts)


def _unlisted_rows(words: Words) -> list[FlowRow]:
    """Each arm's clusters that were randomised but listed no pupils."""
    return [row for row in words.results.flow if row.stage == "unlisted"]


def attrition(words: Words) -> list[Block]:
    table = _attrition_table(words)
    return [_attrition_paragraph(words, table), table]


def _attrition_table(words: Words) -> Table:
    lines = _attrition_lines(words, "pupils")
    if words.plan.design.randomises_clusters:
        lines += _attrition_lines(words, "clusters")
    columns = [*map(words.arm, words.results.arms), "Total"]
    notes = list(_attrition_notes(words))
    source = [row for row in words.results.flow if row.stage in ("randomised", "analysed", "enrolled")]
    return Table("attrition", "Attrition from randomisation to analysis", "Stage", columns, lines, notes, source)


def _attrition_lines(words: Words, unit: str) -> list[Line]:
    """`unit` is "pupils" or "clusters". There is a cell for each arm, and then one for the whole trial."""
    results, heading = words.results, capital(words.units(unit))
    arms = [*results.arms, None]

    def counts_at(stage_name: str) -> list[str]:
        return [count(getattr(stage(results, stage_name, arm), unit)) for arm in arms]

    losses = [number_and_share_lost(results, arm, unit) for arm in arms]
    return [
        Line("Randomised", counts_at("randomised"), heading),
        Line("Analysed", counts_at("analysed"), heading),
        Line("Number lost", [count(lost) for lost, _ in losses], heading),
        Line("Percentage lost", [percent(share) for _, share in losses], heading),
    ]


def _attrition_notes(words: Words) -> Iterator[str]:
    results, pupils = words.results, words.pupils
    if _unlisted_rows(words):
        yield f"{capital(words.clusters)} that listed no {pupils} count as lost; their {pupils} are not counted."
    estimated = never_listed(results, *results.arms)
    lost, _ = number_and_share_lost(results)
    randomised = stage(results, "randomised").pupils
    if estimated and lost is not None and randomised is not None:
        share = (lost + estimated) / (randomised + estimated)
        yield f"With the {count(estimated)} estimated for them, attrition is {percent(share)}."


def _attrition_paragraph(words: Words, table: Table) -> Prose:
    lost, share = number_and_share_lost(words.results)
    if lost is None:
        return paragraph(cite("", table, " shows attrition, as far as disclosure control allows."))
    if lost == 0:
        return paragraph(cite(f"Every {words.pupil} randomised was analysed (", table, ")."))
    finding = f"Of the {words.pupils} randomised, {count(lost)} ({percent(share)}) were not analysed"
    if by_arm := _shares_lost_by_arm(words):
        finding += f": {listed(by_arm)}"
    sentences: list[str] = [cite(f"{finding} (", table, ").")]
    if condition := specify(words.plan, words.plan.primary).where:
        sentences.append(
            f"This includes those whom the plan leaves out, because they do not meet the condition ‘{condition}’."
        )
    return paragraph(*sentences)


def _shares_lost_by_arm(words: Words) -> list[str]:
    """Such as "4.8% in the control arm", for each arm whose share is not withheld."""
    phrases = []
    for arm in words.results.arms:
        _, share = number_and_share_lost(words.results, arm)
        if share is not None:
            phrases.append(f"{percent(share)} in {words.the_arm(arm)}")
    return phrases
