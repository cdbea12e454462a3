"""The CONSORT diagram of participant flow, with its note and alt text.

stages.py words the boxes, boxes.py sets each box's text, and diagram.py fits them to one page.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import asdict
from typing import Any

from trialbook.report.accounting import counted
from trialbook.report.blocks import Plot
from trialbook.report.numbers import total
from trialbook.report.words import Words, capital
from trialbook.results.descriptions import FlowRow, Loss

from .boxes import Setting
from .colours import lead
from .diagram import fit_to_page
from .paging import in_runs_of, page_name_and_caption
from .stages import Box, EnrolmentStage, Tier, enrolment_stages, headcount, tiers
from .wording import sentences

_MOST_ARMS = 6  # side by side; beyond that a column is narrower than a word


def flow(words: Words) -> list[Plot]:
    if not words.results.flow:
        return []
    arms_by_page = in_runs_of(_MOST_ARMS, words.results.arms)
    plots = []
    for number, arms in enumerate(arms_by_page, 1):
        name, caption = page_name_and_caption("flow", "Participant flow", number, len(arms_by_page))
        plots.append(_plot(words, arms, name, caption))
    return plots


def _plot(words: Words, arms: Sequence[str], name: str, caption: str) -> Plot:
    early, later = enrolment_stages(words), tiers(words, arms)
    diagram = fit_to_page(early, later, lead(words.plan.report.colour))
    note = sentences(*_notes(words), *_displaced_reasons(words, arms, early, later, diagram.setting))
    rows: list[FlowRow | Loss] = [*words.results.flow, *words.results.losses]
    source = tuple(row for row in rows if row.arm is None or row.arm in arms)
    return Plot(name, caption, _alt(words, arms), diagram.draw().figure, note, source, steps=_steps(early, later))


def _steps(early: Sequence[EnrolmentStage], later: Sequence[Tier]) -> list[list[dict[str, Any]]]:
    rows: list[Sequence[Box]] = [[box] for stage in early for box in (stage.reached, stage.excluded) if box]
    rows += [tier.boxes for tier in later]
    return [[asdict(box) for box in row] for row in rows]


def _alt(words: Words, arms: Sequence[str]) -> str:
    parts = [f"Flow diagram. Randomised: {headcount(words, 'enrolled')}."]
    for arm in arms:
        allocated, analysed = headcount(words, "randomised", arm), headcount(words, "analysed", arm)
        parts.append(f"{words.arm(arm)}: allocated {allocated}; analysed {analysed}.")
    return sentences(*parts)


def _notes(words: Words) -> Iterator[str]:
    stages = {row.stage for row in words.results.flow}
    yield f"The numbers post-tested and analysed are for {words.phrase(words.plan.primary)}."
    if "unlisted" in stages:
        yield (
            f"{capital(words.clusters)} that listed no {words.pupils} count as allocated and then lost; their "
            f"{words.pupils} are in no other number here."
        )
    excluded = counted(words.results, "excluded")
    tested_and_excluded = [
        loss.pupils for loss in words.results.losses if loss.after == "post_tested" and not loss.column
    ]
    if excluded and excluded != total(tested_and_excluded):
        yield "Any whom the plan excludes and who have no post-test are shown as lost to follow-up."
    if "after_1" in stages:
        yield "Losses to follow-up are counted from allocation."


def _displaced_reasons(
    words: Words, arms: Sequence[str], early: Sequence[EnrolmentStage], later: Sequence[Tier], setting: Setting
) -> Iterator[str]:
    """The reasons that the boxes had no room for."""
    if not setting.early_reasons:
        for stage in early:
            if stage.excluded:
                yield _box_as_sentences(f"After ‘{stage.reached.title}’", stage.excluded)
    if not setting.arm_reasons:
        for tier in later:
            for arm, box in zip(arms, tier.boxes, strict=True):
                if any(line.is_reason for line in box.lines):
                    yield _box_as_sentences(words.arm(arm), box)


def _box_as_sentences(where: str, box: Box) -> str:
    return f"{where}, {box.title.lower()}. {'; '.join(line.text for line in box.lines)}."
