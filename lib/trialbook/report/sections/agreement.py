"""How far further analyses lie from their main ones."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.report.concerns import is_check, is_far
from trialbook.report.lookup import estimates, main_of
from trialbook.report.numbers import plain, spelt
from trialbook.report.phrases import caveats, side, size
from trialbook.report.scales import measure_beside, scale_of
from trialbook.report.scales.measures import Measure
from trialbook.report.words import Words, listed
from trialbook.results.estimates import Estimate


def agreement(words: Words, rows: Sequence[Estimate]) -> Iterator[str]:
    """Two or more checks of one main analysis are summed up together. Any other analysis is told by itself."""
    for main in estimates(words.results, "main"):
        if main.estimate is None:
            continue
        further = [row for row in rows if main_of(words.results, row) is main and row.estimate is not None]
        checks = [row for row in further if is_check(words, row, main) and _value(row, main) is not None]
        opening = f"For {words.variable(main.outcome)}{words.which(main, ' ({})')}"
        for row in further:
            gives = f"{opening}, ‘{words.analysis(row)}’ gives"
            if row not in checks:
                yield " ".join([f"{gives} {size(row)}.", *caveats(words, row)])
            elif len(checks) == 1:
                yield f"{gives} {_measure(row, main).named(row)}, against {_bare(main, main)} in the main analysis."
        if len(checks) > 1:
            yield " ".join(_summed_up(words, opening, checks, main))


def _summed_up(words: Words, opening: str, checks: Sequence[Estimate], main: Estimate) -> Iterator[str]:
    scale = scale_of(main)
    in_order = sorted(checks, key=lambda row: _value(row, main) or 0.0)
    lowest, highest = _bare(in_order[0], main), _bare(in_order[-1], main)
    spread = f"of {lowest}" if lowest == highest else f"from {lowest} to {highest}"
    yield (
        f"{opening}, the {spelt(len(checks))} further analyses give {scale.main.name}s {spread}, "
        f"against {_bare(main, main)} in the main analysis."
    )
    margin = f"{plain(scale.far)}{scale.far_unit}"
    if far := [row for row in checks if is_far(row, main)]:
        yield f"The gap is more than {margin} for {_names(words, far)}."
    else:
        yield f"All are within {margin} of it."
    if unlike := [row for row in checks if side(row) != side(main)]:
        how = "does not lie wholly on the same side of" if side(main) else "excludes"
        yield f"Unlike the main one, the interval {how} {scale.main.null_in_words} for {_names(words, unlike)}."


def _names(words: Words, rows: Sequence[Estimate]) -> str:
    return listed(f"‘{words.analysis(row)}’" for row in rows)


def _measure(row: Estimate, main: Estimate) -> Measure:
    return measure_beside(row, main) or scale_of(row).main


def _value(row: Estimate, main: Estimate) -> float | None:
    return _measure(row, main).value(row)


def _bare(row: Estimate, main: Estimate) -> str:
    return _measure(row, main).bare(row)
