"""The CONSORT diagram's boxes, arrows and phases, laid out to fit one page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count, groupby, pairwise

from .boxes import Setting, WrappedBox, wrap_row
from .colours import MUTED, Pen, tint
from .lettering import measure
from .sheet import GAP, HEIGHT, WIDTH, Point, Sheet, rectangle
from .stages import EnrolmentStage, Tier

_PHASE_WIDTH = 15.0  # of the band down the left that names each phase
_LEFT, _RIGHT = 23.0, WIDTH - 1
_MIDDLE = (_LEFT + _RIGHT) / 2
_EXCLUDED_LEFT = _MIDDLE + 26
_TOP = 1.0
_LINK = Pen(MUTED, 0.8)


def fit_to_page(early: Sequence[EnrolmentStage], later: Sequence[Tier], colour: str) -> Diagram:
    """The diagram in the roomiest setting that fits."""
    diagrams = (Diagram(early, later, setting, colour) for setting in _settings())
    return next(diagram for diagram in diagrams if diagram.height <= HEIGHT)


def _settings() -> Iterator[Setting]:
    """Roomiest first, and without end. Only a diagram with a great many stages reaches type smaller than 8 pt."""
    yield Setting(size=8.5, gap=15, pad=5, run_in=False)
    yield Setting(size=8.5, gap=12, pad=4, run_in=False)
    yield Setting(size=8.5, gap=12, pad=4)
    yield Setting(size=8, gap=11, pad=3.5)
    yield Setting(size=8, gap=8, pad=2.5)
    yield Setting(early_reasons=False)
    yield Setting(arm_reasons=False)
    no_reasons = Setting(early_reasons=False, arm_reasons=False)
    yield no_reasons
    for step in count():
        scale = 0.94**step
        yield replace(no_reasons, size=8 * scale, gap=8 * scale, pad=2.5 * scale, most_lines=4)


@dataclass(frozen=True)
class _Step:
    """A row of boxes, the space below it, and any box of exclusions in that space."""

    phase: str
    top: float
    boxes: Sequence[WrappedBox]
    centres: Sequence[float]
    space: float
    excluded: WrappedBox | None = None

    @property
    def banner_height(self) -> float:
        return max(box.banner_height for box in self.boxes)

    @property
    def height(self) -> float:
        return self.banner_height + max(box.text_height for box in self.boxes)

    @property
    def bottom(self) -> float:
        return self.top + self.height


class Diagram:
    def __init__(self, early: Sequence[EnrolmentStage], later: Sequence[Tier], setting: Setting, colour: str) -> None:
        self.setting, self.colour = setting, colour
        self.steps: list[_Step] = []
        self._add_early_stages(early)
        self._add_tiers(later)
        self.height = self.steps[-1].bottom + 1

    def _next_top(self) -> float:
        if not self.steps:
            return _TOP
        return self.steps[-1].bottom + self.steps[-1].space

    def _add_early_stages(self, stages: Sequence[EnrolmentStage]) -> None:
        setting = self.setting
        phase = "Enrolment" if len(stages) > 1 else "Allocation"
        for stage in stages:
            excluded, space = None, setting.gap
            if stage.excluded:
                (excluded,) = wrap_row([stage.excluded], _RIGHT - _EXCLUDED_LEFT, setting, setting.early_reasons)
                space += excluded.text_height
            elif stage is stages[-1]:
                space += setting.gap  # for the fork to the arms
            boxes = wrap_row([stage.reached], 220, setting)
            self.steps.append(_Step(phase, self._next_top(), boxes, [_MIDDLE], space, excluded))

    def _add_tiers(self, tiers: Sequence[Tier]) -> None:
        width, centres = _arm_columns(len(tiers[0].boxes))
        for tier in tiers:
            boxes = wrap_row(tier.boxes, width, self.setting, self.setting.arm_reasons)
            self.steps.append(_Step(tier.phase, self._next_top(), boxes, centres, self.setting.gap))

    def draw(self) -> Sheet:
        sheet = Sheet(self.height)
        for step in self.steps:
            is_alone = len(step.boxes) == 1
            for box, centre in zip(step.boxes, step.centres, strict=True):
                box.draw(sheet, centre, step.top, step.height, step.banner_height, self.colour, centred=is_alone)
        self._draw_links(sheet)
        self._draw_phases(sheet)
        return sheet

    def _draw_links(self, sheet: Sheet) -> None:
        """What lies between the steps: arrows, the fork to the arms, and the boxes of exclusions."""
        gap = self.setting.gap
        arrows: list[tuple[Point, Point]] = []
        for step, following in pairwise(self.steps):
            start, end = step.bottom, following.top
            if len(following.centres) > len(step.centres):
                fork = start + 0.8 * gap
                first, last = following.centres[0] - 0.4, following.centres[-1] + 0.4
                sheet.stroke([(_MIDDLE, start), (_MIDDLE, fork), GAP, (first, fork), (last, fork)], _LINK)
                start = fork
            arrows += [((x, start), (x, end)) for x in following.centres]
            if box := step.excluded:
                centre, halfway = _EXCLUDED_LEFT + box.width / 2, (start + end) / 2
                box.draw(sheet, centre, start + gap / 2, box.text_height, 0, self.colour, centred=False)
                arrows.append(((_MIDDLE, halfway), (_EXCLUDED_LEFT, halfway)))
        sheet.arrows(arrows, _LINK)

    def _draw_phases(self, sheet: Sheet) -> None:
        style = replace(self.setting.bold, colour=self.colour)
        top = _TOP
        for phase, steps in groupby(self.steps, lambda step: step.phase):
            bottom = max(step.bottom for step in steps)
            sheet.fill([rectangle(0, top, _PHASE_WIDTH, bottom)], tint(self.colour, 0.14))
            if measure(phase, style) + 1 <= bottom - top:
                sheet.text(_PHASE_WIDTH / 2, (top + bottom) / 2, phase, style, "center", upright=True)
            top = bottom + 3


def _arm_columns(arms: int) -> tuple[float, list[float]]:
    """The width of each arm's column, and their centres."""
    if arms == 2:
        gutter = 24
    elif arms == 3:
        gutter = 10
    else:
        gutter = 6
    width = min(230, (_RIGHT - _LEFT - gutter * (arms - 1)) / arms)
    return width, [_MIDDLE + (index - (arms - 1) / 2) * (width + gutter) for index in range(arms)]
