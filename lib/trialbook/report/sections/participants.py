"""Who took part: flow and attrition."""

from __future__ import annotations

from trialbook.plan.spec import specify
from trialbook.report import figures
from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.lookup import attrition as lost
from trialbook.report.lookup import never_listed, stage
from trialbook.report.numbers import count, percent
from trialbook.report.words import Words, capital, listed
from trialbook.results.descriptions import FlowRow


def _counted(words: Words, row: FlowRow) -> str:
    """Whichever counts disclosure control has left, if any."""
    pupils = f"{count(row.pupils)} {words.pupils}" if row.pupils is not None else ""
    clusters = f"{count(row.clusters)} {words.clusters}" if row.clusters is not None else ""
    return " in ".join(filter(None, (pupils, clusters)))


def recruited(words: Words) -> str:
    everyone = _counted(words, stage(words.results, "randomised"))
    arms = {arm: _counted(words, stage(words.results, "randomised", arm)) for arm in words.results.arms}
    if not everyone:
        return "The number randomised is withheld under disclosure control."
    each = listed(f"{counted} in {words.the_arm(arm)}" for arm, counted in arms.items())
    return f"The trial randomised {everyone}{f': {each}' * all(arms.values())}."


def flow(words: Words) -> list[Block]:
    plots, unlisted = figures.flow(words), [row for row in words.results.flow if row.stage == "unlisted"]
    empty = ""
    if unlisted:
        by_arm = listed(f"{count(row.clusters)} in {words.the_arm(row.arm or '')}" for row in unlisted)
        empty = f"Some {words.clusters} were randomised but listed no {words.pupils}: {by_arm}."
    kept = "The description of the primary outcome" if words.plan.descriptive_only else "The primary analysis"
    counted = _counted(words, stage(words.results, "analysed"))
    analysed = f"{kept} includes {counted}." * bool(counted)
    shown = cite("", plots[0], " shows the flow through the trial.") if plots else ""
    return [paragraph(recruited(words), empty, analysed, shown), *plots]


def attrition(words: Words) -> list[Block]:
    results = words.results
    arms: list[str | None] = [*results.arms, None]
    lines = []
    for unit in ("pupils", "clusters") if words.plan.design.type == "cluster" else ("pupils",):
        group = capital(words.units(unit))
        for name in ("randomised", "analysed"):
            lines.append(Line(capital(name), [count(getattr(stage(results, name, arm), unit)) for arm in arms], group))
        lines.append(Line("Number lost", [count(lost(results, arm, unit)[0]) for arm in arms], group))
        lines.append(Line("Percentage lost", [percent(lost(results, arm, unit)[1]) for arm in arms], group))
    notes = []
    if any(row.stage == "unlisted" for row in results.flow):
        notes.append(
            f"{capital(words.clusters)} that listed no {words.pupils} count as lost; their "
            f"{words.pupils} are not counted."
        )
    if guess := never_listed(results, *results.arms):
        gone, listed_pupils = lost(results)[0], stage(results, "randomised").pupils
        share = None if gone is None or listed_pupils is None else (gone + guess) / (listed_pupils + guess)
        notes += [f"With the {count(guess)} estimated for them, attrition is {percent(share)}."] * (share is not None)
    columns = [*map(words.arm, results.arms), "Total"]
    source = [row for row in results.flow if row.stage in ("randomised", "analysed", "enrolled")]
    table = Table("attrition", "Attrition from randomisation to analysis", "Stage", columns, lines, notes, source)
    gone, share = lost(results)
    by_arm = [
        f"{percent(own)} in {words.the_arm(arm)}" for arm in results.arms if (own := lost(results, arm)[1]) is not None
    ]
    text = f"Of the {words.pupils} randomised, {count(gone)} ({percent(share)}) were not analysed"
    if gone == 0:
        text, by_arm = f"Every {words.pupil} randomised was analysed", []
    if gone is None:
        return [paragraph(cite("", table, " shows attrition, as far as disclosure control allows.")), table]
    where = specify(words.plan, words.plan.primary).where
    narrowed = f"This includes those whom the plan leaves out, because they do not meet the condition ‘{where}’."
    return [
        paragraph(
            cite(text + f": {listed(by_arm)}" * bool(by_arm) + " (", table, ")."), narrowed * bool(where and gone)
        ),
        table,
    ]
