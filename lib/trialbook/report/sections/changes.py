"""Changes from the analysis plan: those that the evaluator lists, and those found from the registered params."""

from __future__ import annotations

from trialbook.plan.departures import Registration
from trialbook.report.blocks import Block, Line, Table, cite, paragraph
from trialbook.report.registered import planned_and_done, subject
from trialbook.report.words import Words

_COLUMNS = ("What the plan said", "What was done", "Why")


def changes(words: Words) -> list[Block]:
    registration, stated = words.results.registration, words.plan.changes
    blocks: list[Block] = []
    if registration:
        blocks += _departures(words, registration)
        beside_one = [change for departure in registration.departures for change in departure.changes]
        stated = tuple(change for change in stated if change not in beside_one)
    if stated:
        lines = [
            Line(str(i), [change.planned or "", change.what, change.why or ""]) for i, change in enumerate(stated, 1)
        ]
        caption = "Other changes from the analysis plan" if len(blocks) > 1 else "Changes from the analysis plan"
        blocks.append(Table("changes", caption, "No.", _COLUMNS, lines, align="left"))
    if overrides := words.results.provenance.overrides:
        blocks.append(paragraph(f"For this run, these params were overridden: {'; '.join(overrides)}."))
    return blocks or [paragraph("No change from the analysis plan is recorded.")]


def _departures(words: Words, registration: Registration) -> list[Block]:
    opening = "The settings of the analysis that was run were compared with those of the registered plan."
    if not registration.departures:
        return [paragraph(opening, "They do not differ.")]
    lines = []
    for departure in registration.departures:
        planned, done = planned_and_done(words, departure)
        # The evaluator's words are added to ours. They never replace them.
        planned = ". ".join([planned, *(change.planned for change in departure.changes if change.planned)])
        done = ". ".join([done, *(change.done for change in departure.changes if change.done)])
        lines.append(Line(subject(words, departure), [planned, done, departure.reason or "No reason is given."]))
    table = Table("departures", "Departures from the registered plan", "Subject", _COLUMNS, lines, align="left")
    return [paragraph(opening, cite("", table, " lists every difference.")), table]
