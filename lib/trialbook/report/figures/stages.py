"""What each box of the CONSORT diagram says."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from trialbook.plan.reporting import EarlyStage
from trialbook.report import accounting, numbers
from trialbook.report.words import Words, capital
from trialbook.results.descriptions import FlowRow, Loss

from .wording import NO_BREAK, WITHHELD, counted, shown


@dataclass(frozen=True)
class Line:
    text: str
    is_reason: bool = False  # a reason has a bullet, and moves to the note if the page is full


@dataclass(frozen=True)
class Box:
    title: str
    lines: Sequence[Line]
    is_loss: bool = False
    banner: str = ""


@dataclass(frozen=True)
class EnrolmentStage:
    """A stage up to randomisation, and any who went no further."""

    reached: Box
    excluded: Box | None = None


@dataclass(frozen=True)
class Tier:
    """A stage after randomisation, with one box for each arm."""

    phase: str
    boxes: Sequence[Box]


def enrolment_stages(words: Words) -> list[EnrolmentStage]:
    stages = [
        _early_stage(words, f"before_{number}", stated) for number, stated in enumerate(words.plan.flow.before, 1)
    ]
    randomised = [EnrolmentStage(_reached_box(words, "Randomised", "enrolled"))]
    if _stage_row(words, "all_cohorts"):
        others = [_early_reason(words, loss) for loss in words.results.losses if loss.after == "all_cohorts"]
        randomised = [
            EnrolmentStage(
                _reached_box(words, "Randomised", "all_cohorts"), Box("Not followed here", others, is_loss=True)
            ),
            EnrolmentStage(_reached_box(words, "In this outcome’s cohort", "enrolled")),
        ]
    if outside := _stage_row(words, "outside"):
        box = randomised[0].reached
        line = Line(f"Also in the data, outside the population: {counted(outside.pupils, words.plan.report.pupil)}")
        randomised[0] = replace(randomised[0], reached=replace(box, lines=[*box.lines, line]))
    return [*stages, *randomised]


def tiers(words: Words, arms: Sequence[str]) -> list[Tier]:
    in_order = [Tier("Allocation", [_allocated_box(words, arm) for arm in arms])]
    for number, stated in enumerate(words.plan.flow.after, 1):
        in_order.append(Tier("Follow-up", [_reached_box(words, stated.label, f"after_{number}", arm) for arm in arms]))
    in_order.append(Tier("Follow-up", [_lost_box(words, arm) for arm in arms]))
    in_order.append(Tier("Follow-up", [_reached_box(words, "Post-tested", "post_tested", arm) for arm in arms]))
    if any(loss.after == "post_tested" for loss in words.results.losses):
        in_order.append(Tier("Analysis", [_not_analysed_box(words, arm) for arm in arms]))
    in_order.append(Tier("Analysis", [_analysed_box(words, arm) for arm in arms]))
    return in_order


def headcount(words: Words, stage: str, arm: str | None = None) -> str:
    """Such as "20 schools, 500 pupils". The unit that was randomised comes first."""
    report, design = words.plan.report, words.plan.design
    row = _stage_row(words, stage, arm) or FlowRow(stage=stage)
    clusters, pupils = counted(row.clusters, report.cluster), counted(row.pupils, report.pupil)
    if design.randomises_clusters:
        return f"{clusters}, {pupils}"
    if design.cluster is None:
        return pupils
    if row.clusters is None or row.pupils is None:
        return f"{pupils}, {clusters}"
    return f"{pupils} in {clusters}"


def _stage_row(words: Words, stage: str, arm: str | None = None) -> FlowRow | None:
    return next((row for row in words.results.flow if (row.stage, row.arm) == (stage, arm)), None)


def _pupils_at(words: Words, stage: str, arm: str) -> int | None:
    row = _stage_row(words, stage, arm)
    return row.pupils if row else None


def _headcount_line(words: Words, stage: str, arm: str | None) -> Line:
    return Line(capital(headcount(words, stage, arm)))


def _reached_box(words: Words, title: str, stage: str, arm: str | None = None) -> Box:
    return Box(title, [_headcount_line(words, stage, arm)])


def _early_stage(words: Words, stage: str, stated: EarlyStage) -> EnrolmentStage:
    report = words.plan.report
    row = _stage_row(words, stage) or FlowRow(stage=stage)
    # A count that the params never gave is left out; only one that they did can have been withheld.
    counts = []
    if row.clusters is not None or stated.clusters is not None:
        counts.append(counted(row.clusters, report.cluster))
    if row.pupils is not None or stated.pupils is not None or stated.where:
        counts.append(counted(row.pupils, report.pupil))
    reached = Box(stated.label, [Line(capital(", ".join(counts)))])
    reasons = [_early_reason(words, loss) for loss in words.results.losses if loss.after == stage]
    if not reasons:
        return EnrolmentStage(reached)
    return EnrolmentStage(reached, Box("Excluded", reasons, is_loss=True))


def _early_reason(words: Words, loss: Loss) -> Line:
    counts = []
    if loss.clusters is not None:
        counts.append(counted(loss.clusters, words.plan.report.cluster))
    if loss.pupils is not None:
        counts.append(counted(loss.pupils, words.plan.report.pupil))
    text = loss.reason or "No reason recorded"
    if counts:
        text += f": {', '.join(counts)}"
    elif words.results.disclosure:
        text += f": {WITHHELD}"
    return Line(text, is_reason=True)


def _allocated_box(words: Words, arm: str) -> Box:
    report = words.plan.report
    lines = [_headcount_line(words, "randomised", arm), *_cluster_size_lines(words, "randomised", arm)]
    if unlisted := _stage_row(words, "unlisted", arm):
        text = f"Listed no {words.pupils}: {counted(unlisted.clusters, report.cluster)}"
        if unlisted.pupils is not None:
            text += f" (about {counted(unlisted.pupils, report.pupil)})"
        lines.append(Line(text))
    if received := _stage_row(words, "received", arm):
        in_file = numbers.less(
            _pupils_at(words, "randomised", arm), accounting.counted(words.results, "not_in_file", arm)
        )
        did_not = _safe_difference(words, in_file, received.pupils)
        lines.append(Line(f"Received as allocated: {headcount(words, 'received', arm)}"))
        lines.append(Line(f"Did not receive: {counted(did_not, report.pupil)}"))
    return Box("Allocated", lines, banner=words.arm(arm))


def _lost_box(words: Words, arm: str) -> Box:
    with_their_clusters = _losses(words, arm, "randomised", whole_clusters=True)
    one_by_one = _losses(words, arm, "randomised")
    lines = [_pupils_lost_line(words, arm, "randomised", "post_tested")]
    if with_their_clusters:
        clusters = numbers.total(loss.clusters for loss in with_their_clusters)
        pupils = numbers.total(loss.pupils for loss in with_their_clusters)
        lines.append(Line(f"Whole {words.clusters}: {_clusters_with_pupils(words, clusters, pupils)}"))
        lines += _reason_lines(words, with_their_clusters)
        if one_by_one:
            others = numbers.total(loss.pupils for loss in one_by_one)
            lines.append(Line(f"Other {words.pupils}: {shown(numbers.count(others))}"))
    lines += _reason_lines(words, one_by_one)
    return Box("Lost to follow-up", lines, is_loss=True)


def _not_analysed_box(words: Words, arm: str) -> Box:
    reasons = _reason_lines(words, _losses(words, arm, "post_tested"))
    return Box("Not analysed", [_pupils_lost_line(words, arm, "post_tested", "analysed"), *reasons], is_loss=True)


def _analysed_box(words: Words, arm: str) -> Box:
    return Box("Analysed", [_headcount_line(words, "analysed", arm), *_cluster_size_lines(words, "analysed", arm)])


def _cluster_size_lines(words: Words, stage: str, arm: str) -> list[Line]:
    row = _stage_row(words, stage, arm)
    if not words.plan.design.randomises_clusters or row is None or row.pupils == 0:
        return []
    title = f"{capital(words.pupils)} per {words.cluster}"
    if row.size_mean is None:
        return [Line(f"{title}: {WITHHELD}")]
    text = f"{title}: mean{NO_BREAK}{numbers.number(row.size_mean, 1)}"
    sd_may_be_withheld = words.results.disclosure is not None and row.clusters != 1  # one cluster has no SD
    if row.size_sd is not None or sd_may_be_withheld:
        text += f",{NO_BREAK}SD{NO_BREAK}{shown(numbers.number(row.size_sd, 1))}"
    return [Line(text)]


def _safe_difference(words: Words, whole: int | None, part: int | None) -> int | None:
    """The difference between two counts that are shown, unless it is itself too small to show."""
    difference, protection = numbers.less(whole, part), words.results.disclosure
    if difference and protection and difference < protection.threshold:
        return None
    return difference


def _pupils_lost_line(words: Words, arm: str, start: str, end: str) -> Line:
    """How many pupils left between two stages."""
    lost = _safe_difference(words, _pupils_at(words, start, arm), _pupils_at(words, end, arm))
    by_reason = [loss.pupils for loss in words.results.losses if (loss.arm, loss.after) == (arm, start)]
    if _gives_away_a_part(words, lost, by_reason):
        lost = None
    return Line(capital(counted(lost, words.plan.report.pupil)))


def _gives_away_a_part(words: Words, total: int | None, parts: Sequence[int | None]) -> bool:
    """Whether a reader could subtract the parts shown from the total, and learn a withheld one or a small sum."""
    withheld = parts.count(None)
    if withheld == 0:
        return False
    if withheld == 1:
        return True
    sum_of_withheld = _safe_difference(words, total, sum(part or 0 for part in parts))
    return sum_of_withheld is None or sum_of_withheld == 0


def _losses(words: Words, arm: str, after: str, whole_clusters: bool = False) -> list[Loss]:
    wanted = (arm, after, whole_clusters)
    return [loss for loss in words.results.losses if (loss.arm, loss.after, loss.whole_clusters) == wanted]


def _clusters_with_pupils(words: Words, clusters: int | None, pupils: int | None) -> str:
    """Such as "3 (50 pupils)"."""
    if clusters is None and pupils is None:
        return WITHHELD
    text = shown(numbers.count(clusters))
    if pupils != 0:
        text += f" ({counted(pupils, words.plan.report.pupil)})"
    return text


def _reason_lines(words: Words, losses: Sequence[Loss]) -> list[Line]:
    """Losses with no reason come last, and are listed only beside some that have one."""
    explained = [loss for loss in losses if loss.reason or loss.column]
    unexplained = [loss for loss in losses if not (loss.reason or loss.column)]
    if not explained:
        return []
    return [_reason_line(words, loss) for loss in explained + unexplained]


def _reason_line(words: Words, loss: Loss) -> Line:
    reason = loss.reason or "No reason recorded"
    if loss.column:
        reason = f"{words.variable(loss.column)} missing"
    if loss.whole_clusters:
        amount = _clusters_with_pupils(words, loss.clusters, loss.pupils)
    else:
        amount = shown(numbers.count(loss.pupils))
    return Line(f"{reason}:{NO_BREAK}{amount}", is_reason=True)
