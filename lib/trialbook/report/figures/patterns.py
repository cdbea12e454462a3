"""Which variables are missing together."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words, capital
from trialbook.results.missing import Pattern

from .colours import GREY, GRID, MUTED, Pen, lead
from .lettering import Style, measure, wrap
from .paging import page_name_and_caption, pages
from .sheet import HEIGHT, WIDTH, Sheet, rectangle
from .wording import counted, sentences, shown

_MOST_PATTERNS = 9  # side by side, each with room for its count
_BODY, _BOLD, _SMALL = Style(8.5), Style(8.5, bold=True), Style(8)
_BARS_HEIGHT, _KEY_HEIGHT, _WIDEST_LABEL = 84.0, 20.0, 150.0


@dataclass(frozen=True)
class _VariableRow:
    variable: str
    label: list[str]

    @property
    def height(self) -> float:
        return max(1, len(self.label)) * _BODY.leading + 7


@dataclass(frozen=True)
class _PatternColumn:
    pattern: Pattern
    left: float
    right: float


def missing_patterns(words: Words) -> list[Plot]:
    """A column for each of the commonest patterns, under a bar for its count; a row for each variable with gaps."""
    patterns = words.results.missing.patterns[:_MOST_PATTERNS]
    variables = dict.fromkeys(variable for pattern in patterns for variable in pattern.missing)
    rows = [_VariableRow(variable, wrap(words.variable(variable), _WIDEST_LABEL, _BODY, 3)) for variable in variables]
    alt = sentences("Patterns of missing data.", *(_describe_pattern(words, pattern) for pattern in patterns))
    all_pages = pages(rows, lambda page: _height(page) <= HEIGHT)
    plots = []
    for number, page in enumerate(all_pages, 1):
        name, caption = page_name_and_caption("missing_patterns", "Patterns of missing data", number, len(all_pages))
        plots.append(Plot(name, caption, alt, _draw(words, patterns, page).figure, _note(words), patterns))
    return plots


def _describe_pattern(words: Words, pattern: Pattern) -> str:
    variables = words.variables(pattern.missing) or "nothing"
    return f"Missing {variables}: {counted(pattern.count, words.plan.report.pupil)}."


def _note(words: Words) -> str:
    notes = [f"Each column is one combination of missing values among the {words.pupils} randomised."]
    if rarer := words.results.missing.patterns[_MOST_PATTERNS:]:
        notes.append(f"Not shown: {counted(len(rarer), ('rarer pattern', 'rarer patterns'))}.")
    notes.append("Variables that are present in every pattern shown are left out.")
    return sentences(*notes)


def _height(rows: Sequence[_VariableRow]) -> float:
    return _BARS_HEIGHT + _KEY_HEIGHT + sum(row.height for row in rows)


def _draw(words: Words, patterns: Sequence[Pattern], rows: Sequence[_VariableRow]) -> Sheet:
    heading = wrap(capital(words.pupils), _WIDEST_LABEL, _BOLD, 2)
    label_lines = [*heading, *(line for row in rows for line in row.label)]
    label_width = min(max(measure(line, _BOLD) for line in label_lines), _WIDEST_LABEL) + 8
    step = min(64, (WIDTH - label_width) / len(patterns))
    left = (WIDTH - step * len(patterns) + label_width) / 2  # so that the labels and columns together are centred
    columns = [
        _PatternColumn(pattern, left + index * step + 1, left + (index + 1) * step - 1)
        for index, pattern in enumerate(patterns)
    ]

    sheet, colour = Sheet(_height(rows)), lead(words.plan.report.colour)
    axis = _BARS_HEIGHT - 4
    sheet.lines(left - 6, axis - len(heading) * _BODY.leading, heading, _BOLD, "right")
    _draw_bars(sheet, columns, axis, inset=0.2 * step)
    top = _BARS_HEIGHT
    for row in rows:
        sheet.lines(left - 6, top + 3.5, row.label, _BODY, "right")
        _draw_cells(sheet, columns, row, top, colour)
        top += row.height
    for x, fill, label in ((left + 1, colour, "Missing"), (left + 60, GRID, "Present")):
        sheet.fill([rectangle(x, top + 8, x + 14, top + 15)], fill)
        sheet.text(x + 18, top + 11.5, label, _SMALL)
    return sheet


def _draw_bars(sheet: Sheet, columns: Sequence[_PatternColumn], axis: float, inset: float) -> None:
    greatest = max(column.pattern.count or 1 for column in columns)
    for column in columns:
        count = column.pattern.count
        top = axis - (axis - 14) * (count or 0) / greatest
        sheet.fill([rectangle(column.left + inset, top, column.right - inset, axis)], GREY)
        sheet.text((column.left + column.right) / 2, top - 6, shown(numbers.count(count)), _SMALL, "center")
    sheet.stroke([(columns[0].left, axis), (columns[-1].right, axis)], Pen(MUTED, 0.7))


def _draw_cells(sheet: Sheet, columns: Sequence[_PatternColumn], row: _VariableRow, top: float, colour: str) -> None:
    present, missing = [], []
    for column in columns:
        cell = rectangle(column.left, top + 1, column.right, top + row.height - 1)
        if row.variable in column.pattern.missing:
            missing.append(cell)
        else:
            present.append(cell)
    sheet.fill(present, GRID)
    sheet.fill(missing, colour)
