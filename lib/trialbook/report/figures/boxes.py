"""One box of the CONSORT diagram: its text wrapped to a width, and drawn."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from .colours import GREY, MUTED, WHITE, Pen, tint
from .lettering import Style, measure, wrap
from .sheet import Sheet, rectangle
from .stages import Box, Line

_INDENT = 7.0  # of a reason


@dataclass(frozen=True)
class Setting:
    """One way to set the diagram, more or less tightly."""

    size: float = 8.0  # of the type
    gap: float = 9.0  # between boxes
    pad: float = 3.0  # inside them
    run_in: bool = True  # counts follow their titles on one line, where a whole row has room
    early_reasons: bool = True  # in their boxes, rather than in the note
    arm_reasons: bool = True
    most_lines: int | None = None  # for any one label

    @property
    def plain(self) -> Style:
        return Style(self.size)

    @property
    def bold(self) -> Style:
        return Style(self.size, bold=True)

    def height_of(self, lines: int) -> float:
        """With the padding above and below them."""
        return lines * self.bold.leading + 2 * self.pad


@dataclass(frozen=True)
class _Run:
    """Text in one style. A line of a box has one run, or two where a count follows its title."""

    text: str
    style: Style
    indent: float = 0.0
    bullet: bool = False


@dataclass(frozen=True)
class WrappedBox:
    setting: Setting
    width: float
    is_loss: bool
    banner: list[str]
    lines: list[list[_Run]]

    @property
    def banner_height(self) -> float:
        return self.setting.height_of(len(self.banner)) if self.banner else 0

    @property
    def text_height(self) -> float:
        return self.setting.height_of(max(1, len(self.lines)))

    def draw(
        self, sheet: Sheet, centre: float, top: float, height: float, banner_height: float, colour: str, centred: bool
    ) -> None:
        """The heights are those of its row, so that boxes side by side match."""
        left, right = centre - self.width / 2, centre + self.width / 2
        outline = rectangle(left, top, right, top + height)
        if self.is_loss:
            sheet.fill([outline], WHITE, edge=GREY)
        else:
            sheet.fill([outline], tint(colour, 0.07), edge=colour)
        if banner_height:
            style = replace(self.setting.bold, colour=WHITE)
            spare = banner_height - len(self.banner) * style.leading
            sheet.fill([rectangle(left, top, right, top + banner_height)], colour)
            sheet.lines(centre, top + spare / 2, self.banner, style, "center")
        self._draw_text(sheet, centre, top + banner_height, centred)

    def _draw_text(self, sheet: Sheet, centre: float, top: float, centred: bool) -> None:
        pad, leading = self.setting.pad, self.setting.bold.leading
        bullets = []
        for index, runs in enumerate(self.lines):
            if centred:
                last = runs[-1]
                start = centre - (last.indent + measure(last.text, last.style)) / 2
            else:
                start = centre - self.width / 2 + pad + 1.5
            middle = top + pad + (index + 0.5) * leading
            for run in runs:
                sheet.text(start + run.indent, middle, run.text, run.style)
                if run.bullet:
                    bullets.append((start + 2, middle + 0.4))
        if bullets:
            sheet.stroke(bullets, Pen(MUTED, 0, marker="o", size=1.3))


def wrap_row(boxes: Sequence[Box], width: float, setting: Setting, with_reasons: bool = True) -> list[WrappedBox]:
    """Boxes that stand side by side, and share a title. It is run in with their first lines in all or in none."""
    room = width - 2 * setting.pad - 3
    run_in = setting.run_in and all(_can_run_in(box, room, setting) for box in boxes)
    wrapped = []
    for box in boxes:
        shown = box if with_reasons else _without_reasons(box)
        banner = wrap(box.banner, room, setting.bold, setting.most_lines)
        wrapped.append(WrappedBox(setting, width, box.is_loss, banner, list(_wrap_text(shown, room, setting, run_in))))
    return wrapped


def _without_reasons(box: Box) -> Box:
    lines = [line for line in box.lines if not line.is_reason]
    return replace(box, lines=lines or [Line("See the note for numbers and reasons")])


def _after_title(box: Box, setting: Setting) -> float:
    return measure(f"{box.title}:", setting.bold) + 0.4 * setting.size


def _can_run_in(box: Box, room: float, setting: Setting) -> bool:
    first = box.lines[0]
    return not first.is_reason and _after_title(box, setting) + measure(first.text, setting.plain) <= room


def _wrap_text(box: Box, room: float, setting: Setting, run_in: bool) -> Iterator[list[_Run]]:
    lines = box.lines
    if run_in:
        first, *lines = box.lines
        yield [_Run(f"{box.title}:", setting.bold), _Run(first.text, setting.plain, _after_title(box, setting))]
    else:
        for text in wrap(box.title, room, setting.bold, setting.most_lines):
            yield [_Run(text, setting.bold)]
    for line in lines:
        indent = _INDENT if line.is_reason else 0.0
        for index, text in enumerate(wrap(line.text, room - indent, setting.plain, setting.most_lines)):
            yield [_Run(text, setting.plain, indent, bullet=line.is_reason and index == 0)]
