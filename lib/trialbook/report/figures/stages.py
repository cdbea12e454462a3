"""What each box of the CONSORT diagram says."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from trialbook.report import numbers
from trialbook.report.words import Words, capital
from trialbook.results.descriptions import FlowRow, Loss

from .wording import WITHHELD, counted, shown


@dataclass(frozen=True)
class Line:
    text: str
    kind: Literal["title", "plain", "reason"] = "plain"


@dataclass(frozen=True)
class Box:
    lines: Sequence[Line]
    loss: bool = False
    banner: str = ""


@dataclass(frozen=True)
class Tier:
    """One box for each arm."""

    phase: str
    boxes: Sequence[Box]


def enrolment(words: Words) -> list[tuple[Box, Box | None]]:
    """Each stage up to randomisation, with those who went no further."""
    report, stages = words.plan.report, list[tuple[Box, Box | None]]()
    for i, stage in enumerate(words.plan.flow.before, 1):
        row = stage_row(words, f"before_{i}") or FlowRow(stage="")
        # A count that the params never gave is left out; only one that they did can have been withheld.
        parts = [counted(row.clusters, report.cluster)] * (row.clusters is not None or stage.clusters is not None)
        if row.pupils is not None or stage.pupils is not None or stage.where:
            parts.append(counted(row.pupils, report.pupil))
        losses = [loss for loss in words.results.losses if loss.after == f"before_{i}"]
        excluded = Box([Line("Excluded", "title"), *(_early_reason(words, loss) for loss in losses)], loss=True)
        stages.append(
            (Box([Line(stage.label, "title"), Line(capital(", ".join(parts)))]), excluded if losses else None)
        )
    everyone = Line(capital(counts(words, stage_row(words, "enrolled"))))
    return [*stages, (Box([Line("Randomised", "title"), everyone]), None)]


def tiers(words: Words, arms: Sequence[str]) -> list[Tier]:
    def reached(stage: str, label: str) -> list[Box]:
        return [Box([Line(label, "title"), Line(capital(counts(words, stage_row(words, stage, arm))))]) for arm in arms]

    made = [Tier("Allocation", [_allocated(words, arm) for arm in arms])]
    made += [Tier("Follow-up", reached(f"after_{i}", s.label)) for i, s in enumerate(words.plan.flow.after, 1)]
    made += [
        Tier("Follow-up", [_lost(words, arm) for arm in arms]),
        Tier("Follow-up", reached("post_tested", "Post-tested")),
    ]
    if any(loss.after == "post_tested" for loss in words.results.losses):
        made.append(Tier("Analysis", [_not_analysed(words, arm) for arm in arms]))
    return [*made, Tier("Analysis", [_analysed(words, arm) for arm in arms])]


def stage_row(words: Words, stage: str, arm: str | None = None) -> FlowRow | None:
    return next((row for row in words.results.flow if (row.stage, row.arm) == (stage, arm)), None)


def counts(words: Words, row: FlowRow | None) -> str:
    report, design = words.plan.report, words.plan.design
    clusters, pupils = (row.clusters, row.pupils) if row else (None, None)
    if design.type == "cluster":
        return f"{counted(clusters, report.cluster)}, {counted(pupils, report.pupil)}"
    if design.cluster is None:
        return counted(pupils, report.pupil)
    joint = ", " if None in (clusters, pupils) else " in "
    return counted(pupils, report.pupil) + joint + counted(clusters, report.cluster)


def _early_reason(words: Words, loss: Loss) -> Line:
    report = words.plan.report
    known = [
        counted(n, nouns)
        for n, nouns in ((loss.clusters, report.cluster), (loss.pupils, report.pupil))
        if n is not None
    ]
    amount = ", ".join(known) or WITHHELD * bool(words.results.disclosure)
    return Line(": ".join(filter(None, (loss.reason or "No reason recorded", amount))), "reason")


def _sizes(words: Words, row: FlowRow | None) -> list[Line]:
    if words.plan.design.type != "cluster" or row is None or row.pupils == 0:
        return []
    title, space = f"{capital(words.pupils)} per {words.cluster}", "\N{NO-BREAK SPACE}"
    if row.size_mean is None:
        return [Line(f"{title}: {WITHHELD}")]
    mean, sd = (shown(numbers.number(value, 1)) for value in (row.size_mean, row.size_sd))
    has_sd = row.size_sd is not None or (words.results.disclosure is not None and row.clusters != 1)
    return [Line(f"{title}: mean{space}{mean}" + f",{space}SD{space}{sd}" * has_sd)]


def _allocated(words: Words, arm: str) -> Box:
    report, row = words.plan.report, stage_row(words, "randomised", arm)
    lines = [Line("Allocated", "title"), Line(capital(counts(words, row))), *_sizes(words, row)]
    if unlisted := stage_row(words, "unlisted", arm):
        guess = f" (about {counted(unlisted.pupils, report.pupil)})" * (unlisted.pupils is not None)
        lines.append(Line(f"Listed no {words.pupils}: {counted(unlisted.clusters, report.cluster)}{guess}"))
    if received := stage_row(words, "received", arm):
        others = _beyond(words, row.pupils if row else None, received.pupils)
        lines += [
            Line(f"Received as allocated: {counts(words, received)}"),
            Line(f"Did not receive: {counted(others, report.pupil)}"),
        ]
    return Box(lines, banner=words.arm(arm))


def _beyond(words: Words, whole: int | None, part: int | None) -> int | None:
    """A difference between two counts that are shown, unless it is itself too small to show."""
    rest, protection = numbers.less(whole, part), words.results.disclosure
    return None if rest and protection and rest < protection.threshold else rest


def _gone(words: Words, arm: str, start: str, end: str) -> Line:
    """How many pupils left between two stages: withheld if that would give one of its parts, or a small sum of them."""
    parts = [loss.pupils for loss in words.results.losses if (loss.arm, loss.after) == (arm, start)]
    first, last = (stage_row(words, stage, arm) for stage in (start, end))
    gone = _beyond(words, first.pupils, last.pupils) if first and last else None
    if None in parts and (parts.count(None) == 1 or not _beyond(words, gone, sum(filter(None, parts)))):
        gone = None
    return Line(capital(counted(gone, words.plan.report.pupil)))


def _losses(words: Words, arm: str, after: str, whole_clusters: bool = False) -> list[Loss]:
    wanted = (arm, after, whole_clusters)
    return [loss for loss in words.results.losses if (loss.arm, loss.after, loss.whole_clusters) == wanted]


def _with_pupils(words: Words, clusters: int | None, pupils: int | None) -> str:
    if clusters is None and pupils is None:
        return WITHHELD
    return shown(numbers.count(clusters)) + f" ({counted(pupils, words.plan.report.pupil)})" * (pupils != 0)


def _lost(words: Words, arm: str) -> Box:
    whole, single = _losses(words, arm, "randomised", whole_clusters=True), _losses(words, arm, "randomised")
    lines = [Line("Lost to follow-up", "title"), _gone(words, arm, "randomised", "post_tested")]
    if whole:
        amount = _with_pupils(words, numbers.total(x.clusters for x in whole), numbers.total(x.pupils for x in whole))
        lines += [Line(f"Whole {words.clusters}: {amount}"), *_reasons(words, whole)]
    if whole and single:
        lines.append(Line(f"Other {words.pupils}: {shown(numbers.count(numbers.total(x.pupils for x in single)))}"))
    return Box([*lines, *_reasons(words, single)], loss=True)


def _reasons(words: Words, losses: Sequence[Loss]) -> list[Line]:
    def reason(loss: Loss) -> str:
        return f"{words.variable(loss.column)} missing" if loss.column else loss.reason or "No reason recorded"

    def amount(loss: Loss) -> str:
        if loss.whole_clusters:
            return _with_pupils(words, loss.clusters, loss.pupils)
        return shown(numbers.count(loss.pupils))

    if not any(loss.reason or loss.column for loss in losses):
        return []
    unexplained_last = sorted(losses, key=lambda loss: not (loss.reason or loss.column))
    return [Line(f"{reason(loss)}:\N{NO-BREAK SPACE}{amount(loss)}", "reason") for loss in unexplained_last]


def _not_analysed(words: Words, arm: str) -> Box:
    reasons = _reasons(words, _losses(words, arm, "post_tested"))
    return Box([Line("Not analysed", "title"), _gone(words, arm, "post_tested", "analysed"), *reasons], loss=True)


def _analysed(words: Words, arm: str) -> Box:
    row = stage_row(words, "analysed", arm)
    return Box([Line("Analysed", "title"), Line(capital(counts(words, row))), *_sizes(words, row)])
