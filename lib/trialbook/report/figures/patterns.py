"""Which variables are missing together."""

from __future__ import annotations

from trialbook.report import numbers
from trialbook.report.blocks import Plot
from trialbook.report.words import Words, capital
from trialbook.results.missing import Pattern

from .colours import GREY, GRID, MUTED, Pen, lead
from .lettering import Style, measure, wrap
from .paging import pages, part
from .sheet import HEIGHT, WIDTH, Sheet, rectangle
from .wording import counted, sentences, shown

_MOST = 9  # patterns side by side, each with room for its count
_BODY, _SMALL = Style(8.5), Style(8)
_BARS, _KEY, _LABELS = 84.0, 20.0, 150.0


def missing_patterns(words: Words) -> list[Plot]:
    """A column for each of the commonest patterns, under a bar for its count; a row for each variable with gaps."""
    every = words.results.missing.patterns
    patterns = every[:_MOST]
    lacking = dict.fromkeys(variable for pattern in patterns for variable in pattern.missing)
    rows = [(variable, wrap(words.variable(variable), _LABELS, _BODY, 3)) for variable in lacking]

    def described(pattern: Pattern) -> str:
        which = words.variables(pattern.missing) or "nothing"
        return f"Missing {which}: {counted(pattern.count, words.plan.report.pupil)}."

    rarer = len(every) - len(patterns)
    note = sentences(
        f"Each column is one combination of missing values among the {words.pupils} randomised.",
        f"Not shown: {counted(rarer, ('rarer pattern', 'rarer patterns'))}." * bool(rarer),
        "Variables that are present in every pattern shown are left out.",
    )
    alt = sentences("Patterns of missing data.", *map(described, patterns))
    split = pages(rows, lambda page: _BARS + _KEY + sum(_depth(lines) for _, lines in page) <= HEIGHT)
    return [
        Plot(
            *part("missing_patterns", "Patterns of missing data", i, len(split)),
            alt,
            _draw(words, patterns, list(page)).figure,
            note,
            patterns,
        )
        for i, page in enumerate(split)
    ]


def _depth(lines: list[str]) -> float:
    return max(1, len(lines)) * _BODY.leading + 7


def _draw(words: Words, patterns: tuple[Pattern, ...], rows: list[tuple[str, list[str]]]) -> Sheet:
    sheet, colour = Sheet(_BARS + _KEY + sum(_depth(lines) for _, lines in rows)), lead(words.plan.report.colour)
    heading = wrap(capital(words.pupils), _LABELS, Style(bold=True), 2)
    labels = max(measure(line, Style(bold=True)) for line in (*heading, *(x for _, lines in rows for x in lines)))
    labels = min(labels, _LABELS) + 8
    step = min(64, (WIDTH - labels) / len(patterns))
    left = (WIDTH - step * len(patterns) + labels) / 2
    columns = [(left + i * step + 1, left + (i + 1) * step - 1, pattern) for i, pattern in enumerate(patterns)]

    tallest, floor = max(pattern.count or 1 for pattern in patterns), _BARS - 4
    sheet.lines(left - 6, floor - len(heading) * _BODY.leading, heading, Style(bold=True), "right")
    for start, end, pattern in columns:
        top = floor - (floor - 14) * (pattern.count or 0) / tallest
        sheet.fill([rectangle(start + 0.2 * step, top, end - 0.2 * step, floor)], GREY)
        sheet.text((start + end) / 2, top - 6, shown(numbers.count(pattern.count)), _SMALL, "center")
    sheet.stroke([(columns[0][0], floor), (columns[-1][1], floor)], Pen(MUTED, 0.7))

    y = _BARS
    for variable, lines in rows:
        sheet.lines(left - 6, y + 3.5, lines, _BODY, "right")
        for fill, missing in ((GRID, False), (colour, True)):
            own = [(start, end) for start, end, pattern in columns if (variable in pattern.missing) == missing]
            sheet.fill([rectangle(start, y + 1, end, y + _depth(lines) - 1) for start, end in own], fill)
        y += _depth(lines)
    for x, fill, label in ((left + 1, colour, "Missing"), (left + 60, GRID, "Present")):
        sheet.fill([rectangle(x, y + 8, x + 14, y + 15)], fill)
        sheet.text(x + 18, y + 11.5, label, _SMALL)
    return sheet
