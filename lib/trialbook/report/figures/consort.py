"""The CONSORT diagram, laid out to fit one page."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, count, groupby, pairwise

from trialbook.report.blocks import Plot
from trialbook.report.words import Words, capital
from trialbook.results.descriptions import FlowRow, Loss

from .colours import GREY, MUTED, WHITE, Pen, lead, tint
from .lettering import Style, measure, wrap
from .paging import pages, part
from .sheet import GAP, HEIGHT, WIDTH, Sheet, rectangle
from .stages import Box, Line, Tier, counts, enrolment, stage_row, tiers
from .wording import sentences

_MOST_ARMS = 6  # side by side; beyond that a column is narrower than a word
_LEFT, _RIGHT, _BAND, _INDENT = 23.0, WIDTH - 1, 15.0, 7.0
_MIDDLE = (_LEFT + _RIGHT) / 2
_ASIDE = _MIDDLE + 26
_LINK = Pen(MUTED, 0.8)


@dataclass(frozen=True)
class _Fit:
    """One way to set the diagram."""

    size: float = 8.0
    gap: float = 9.0
    pad: float = 3.0
    run_in: bool = True  # counts follow their titles on one line, where a whole row has room
    early_reasons: bool = True  # in their boxes, rather than in the note
    arm_reasons: bool = True
    most: int | None = None  # lines for any one label


def _fits() -> Iterator[_Fit]:
    """Roomiest first. Only a diagram with a great many stages reaches type smaller than 8 pt."""
    yield from (
        _Fit(8.5, 15, 5, run_in=False),
        _Fit(8.5, 12, 4, run_in=False),
        _Fit(8.5, 12, 4),
        _Fit(8, 11, 3.5),
        _Fit(8, 8, 2.5),
    )
    yield from (_Fit(early_reasons=False), _Fit(arm_reasons=False))
    bare = _Fit(early_reasons=False, arm_reasons=False)
    yield bare
    for step in count():
        scale = 0.94**step
        yield replace(bare, size=8 * scale, gap=8 * scale, pad=2.5 * scale, most=4)


def flow(words: Words) -> list[Plot]:
    if not words.results.flow:
        return []
    groups = pages(words.results.arms, lambda arms: len(arms) <= _MOST_ARMS)
    return [_plot(words, arms, *part("flow", "Participant flow", i, len(groups))) for i, arms in enumerate(groups)]


def _plot(words: Words, arms: Sequence[str], name: str, caption: str) -> Plot:
    early, later = enrolment(words), tiers(words, arms)
    diagram = next(
        d for fit in _fits() if (d := _Diagram(early, later, fit, lead(words.plan.report.colour))).height <= HEIGHT
    )
    moved = []
    if not diagram.fit.early_reasons:
        moved += [_spelt_out(f"After ‘{stage.lines[0].text}’", lost) for stage, lost in early if lost]
    if not diagram.fit.arm_reasons:
        moved += [_spelt_out(words.arm(a), box) for tier in later for a, box in zip(arms, tier.boxes, strict=True)]
    stages = {row.stage for row in words.results.flow}
    note = sentences(
        f"Post-tested and analysed refer to {words.variable(words.plan.primary)}.",
        f"{capital(words.clusters)} that listed no {words.pupils} count as allocated and then lost; their "
        f"{words.pupils} are in no other number." * ("unlisted" in stages),
        "Losses to follow-up are counted from allocation." * ("after_1" in stages),
        *moved,
    )
    alt = sentences(
        f"Flow diagram. Randomised: {counts(words, stage_row(words, 'enrolled'))}.",
        *(
            f"{words.arm(arm)}: allocated {counts(words, stage_row(words, 'randomised', arm))}; "
            f"analysed {counts(words, stage_row(words, 'analysed', arm))}."
            for arm in arms
        ),
    )
    rows: list[FlowRow | Loss] = [*words.results.flow, *words.results.losses]
    source = tuple(row for row in rows if row.arm in (None, *arms))
    return Plot(name, caption, alt, diagram.draw().figure, note, source)


def _spelt_out(where: str, box: Box) -> str:
    """A box's reasons, for the note."""
    if not any(line.kind == "reason" for line in box.lines):
        return ""
    title, *rest = (line.text for line in box.lines)
    return f"{where}, {title.lower()}. {'; '.join(rest)}."


@dataclass(frozen=True)
class _Run:
    """Text on one of a box's lines."""

    line: int
    indent: float
    text: str
    style: Style
    bullet: bool = False


@dataclass(frozen=True)
class _Set:
    """A box with its text wrapped."""

    box: Box
    width: float
    banner: list[str]
    runs: list[_Run]
    height: float  # below the banner


@dataclass(frozen=True)
class _Step:
    """A row of boxes, the space below it, and any box of exclusions in that space."""

    phase: str
    boxes: Sequence[_Set]
    centres: Sequence[float]
    space: float
    banner: float = 0.0
    aside: _Set | None = None

    @property
    def height(self) -> float:
        return self.banner + max(box.height for box in self.boxes)


class _Diagram:
    def __init__(self, early: Sequence[tuple[Box, Box | None]], later: Sequence[Tier], fit: _Fit, colour: str) -> None:
        self.fit, self.colour, self.heavy = fit, colour, Style(fit.size, bold=True)
        self.steps: list[_Step] = []
        for stage, lost in early:
            aside = self._set([lost], _RIGHT - _ASIDE, fit.early_reasons)[0] if lost else None
            space = fit.gap + (aside.height if aside else fit.gap * (stage is early[-1][0]))
            phase = "Enrolment" if len(early) > 1 else "Allocation"
            self.steps.append(_Step(phase, self._set([stage], 220), [_MIDDLE], space, aside=aside))
        arms = len(later[0].boxes)
        gutter = 24 if arms == 2 else 10 if arms == 3 else 6
        column = min(230, (_RIGHT - _LEFT - gutter * (arms - 1)) / arms)
        centres = [_MIDDLE + (i - (arms - 1) / 2) * (column + gutter) for i in range(arms)]
        for tier in later:
            boxes = self._set(tier.boxes, column, fit.arm_reasons)
            lines = max(len(box.banner) for box in boxes)
            self.steps.append(_Step(tier.phase, boxes, centres, fit.gap, self._depth(lines) if lines else 0))
        self.tops = list(accumulate((step.height + step.space for step in self.steps), initial=1.0))
        self.height = self.tops[-1] - fit.gap + 1

    def _depth(self, lines: int) -> float:
        return lines * self.heavy.leading + 2 * self.fit.pad

    def _set(self, boxes: Sequence[Box], width: float, reasons: bool = True) -> list[_Set]:
        fit, plain = self.fit, Style(self.fit.size)
        room = width - 2 * fit.pad - 3
        offset = measure(f"{boxes[0].lines[0].text}:", self.heavy) + 0.4 * fit.size
        run_in = fit.run_in and all(
            len(box.lines) > 1 and box.lines[1].kind == "plain" and offset + measure(box.lines[1].text, plain) <= room
            for box in boxes
        )
        made = []
        for box in boxes:
            lines, runs = [line for line in box.lines if reasons or line.kind != "reason"], []
            if len(lines) == 1 < len(box.lines):
                lines.append(Line("See the note for numbers and reasons"))
            if run_in:
                runs = [_Run(0, 0, f"{lines[0].text}:", self.heavy), _Run(0, offset, lines[1].text, plain)]
            for line in lines[len(runs) :]:
                style, indent = self.heavy if line.kind == "title" else plain, _INDENT * (line.kind == "reason")
                for i, text in enumerate(wrap(line.text, room - indent, style, fit.most)):
                    runs.append(_Run(runs[-1].line + 1 if runs else 0, indent, text, style, bool(indent) and not i))
            banner = wrap(box.banner, room, self.heavy, fit.most)
            made.append(_Set(box, width, banner, runs, self._depth(runs[-1].line + 1 if runs else 1)))
        return made

    def draw(self) -> Sheet:
        sheet, gap = Sheet(self.height), self.fit.gap
        for step, top in zip(self.steps, self.tops, strict=False):
            for box, x in zip(step.boxes, step.centres, strict=True):
                self._box(sheet, box, x, top, step.height, step.banner, centred=len(step.boxes) == 1)
        arrows = []
        for (step, following), end in zip(pairwise(self.steps), self.tops[1:], strict=False):
            start = end - step.space
            if len(following.centres) > len(step.centres):
                fork, first, last = start + 0.8 * gap, following.centres[0] - 0.4, following.centres[-1] + 0.4
                sheet.stroke([(_MIDDLE, start), (_MIDDLE, fork), GAP, (first, fork), (last, fork)], _LINK)
                start = fork
            arrows += [((x, start), (x, end)) for x in following.centres]
            if aside := step.aside:
                self._box(sheet, aside, _ASIDE + aside.width / 2, start + gap / 2, aside.height)
                arrows.append(((_MIDDLE, (start + end) / 2), (_ASIDE, (start + end) / 2)))
        sheet.arrows(arrows, _LINK)
        top = 1.0
        for phase, own in groupby(zip(self.steps, self.tops, strict=False), lambda pair: pair[0].phase):
            bottom = max(at + step.height for step, at in own)
            self._phase(sheet, phase, top, bottom)
            top = bottom + 3
        return sheet

    def _box(
        self, sheet: Sheet, box: _Set, x: float, top: float, height: float, banner: float = 0, centred: bool = False
    ) -> None:
        left, right, leading = x - box.width / 2, x + box.width / 2, self.heavy.leading
        fill, edge = (WHITE, GREY) if box.box.loss else (tint(self.colour, 0.07), self.colour)
        sheet.fill([rectangle(left, top, right, top + height)], fill, edge)
        if banner:
            sheet.fill([rectangle(left, top, right, top + banner)], self.colour)
            start = top + (banner - len(box.banner) * leading) / 2
            sheet.lines(x, start, box.banner, replace(self.heavy, colour=WHITE), "center")
        lengths = {run.line: run.indent + measure(run.text, run.style) for run in box.runs}
        bullets = []
        for run in box.runs:
            start = x - lengths[run.line] / 2 if centred else left + self.fit.pad + 1.5
            y = top + banner + self.fit.pad + (run.line + 0.5) * leading
            sheet.text(start + run.indent, y, run.text, run.style)
            bullets += [(start + 2, y + 0.4)] * run.bullet
        if bullets:
            sheet.stroke(bullets, Pen(MUTED, 0, marker="o", size=1.3))

    def _phase(self, sheet: Sheet, phase: str, top: float, bottom: float) -> None:
        style = replace(self.heavy, colour=self.colour)
        sheet.fill([rectangle(0, top, _BAND, bottom)], tint(self.colour, 0.14))
        if measure(phase, style) + 1 <= bottom - top:
            sheet.text(_BAND / 2, (top + bottom) / 2, phase, style, "center", upright=True)
