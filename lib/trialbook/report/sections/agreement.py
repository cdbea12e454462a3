"""How far further analyses lie from their main ones. Every one is summed up, told, or said to have no result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.errors import plural
from trialbook.report.concerns import is_check, is_far
from trialbook.report.lookup import estimates, is_causal, main_of
from trialbook.report.numbers import plain, spelt
from trialbook.report.phrases import interval_name, side, size
from trialbook.report.scales import measure_beside, scale_of
from trialbook.report.scales.measures import Measure
from trialbook.report.words import Words, capital, listed
from trialbook.results.estimates import Estimate


def agreement(words: Words, rows: Sequence[Estimate], kind: str = "additional analyses") -> Iterator[str]:
    """A paragraph for each main analysis. Two or more checks of it are summed up, and any other is told by itself."""
    for main in estimates(words.results, "main"):
        further = [row for row in rows if main_of(words.results, row) is main]
        if not further:
            continue
        first, *rest = _clauses(words, further, main, kind)
        if len(words.plan.outcomes) > 1 or words.several_comparisons:
            arms = f" comparing {words.the_arm(main.arm)} with {words.the_arm(main.versus)},"
            first = f"for {words.phrase(main.outcome)},{arms if words.several_comparisons else ''} {first}"
        yield " ".join(f"{capital(clause)}." for clause in (first, *rest))


def _clauses(words: Words, further: Sequence[Estimate], main: Estimate, kind: str) -> Iterator[str]:
    fitted = [row for row in further if row.estimate is not None]
    checks = [row for row in fitted if is_check(words, row, main) and _value(row, main) is not None]
    if main.estimate is None:
        checks = []
    if len(checks) > 1:
        which = f"the {spelt(len(further))} {kind}"
        if len(checks) < len(further):
            which = f"{spelt(len(checks))} of {which} were checks on the main result, and these"
        yield _summed_up(which, checks, main)
        yield from _how_they_differ(words, checks, main)
    elif checks:
        effect = _measure(checks[0], main).named(checks[0])
        yield f"{words.the_analysis(checks[0])} gave {effect}, compared with {_bare(main, main)} in the main analysis"

    others = [row for row in fitted if row not in checks]
    descriptive = [row for row in others if not is_causal(words, row)]
    for row in sorted(others, key=lambda row: row in descriptive):
        aside = ", which is descriptive and not causal," if descriptive == [row] else ""
        yield f"{words.the_analysis(row)}{aside} gave {size(row)}"
    if len(descriptive) > 1:
        which = "these" if len(descriptive) == len(fitted) else "the last"
        yield f"{which} {spelt(len(descriptive))} analyses are descriptive and not causal"
    if failed := [row for row in further if row.estimate is None and not row.withheld]:
        yield f"{_names(words, failed)} gave no result"
    if withheld := [row for row in further if row.estimate is None and row.withheld]:
        yield f"disclosure control withholds the {plural('result', len(withheld))} of {_names(words, withheld)}"


def _summed_up(which: str, checks: Sequence[Estimate], main: Estimate) -> str:
    measure, its_own = scale_of(main).main, _bare(main, main)
    in_order = sorted(checks, key=lambda row: _value(row, main) or 0.0)
    lowest, highest = _bare(in_order[0], main), _bare(in_order[-1], main)
    if lowest == highest == its_own:
        return f"{which} gave the same {measure.name} as the main analysis ({its_own})"
    spread = f"{measure.name}s from {lowest.removesuffix(measure.unit)} to {highest}"
    if lowest == highest:
        spread = f"{measure.article} {measure.name} of {lowest}"
    return f"{which} gave {spread}, compared with {its_own} in the main analysis"


def _how_they_differ(words: Words, checks: Sequence[Estimate], main: Estimate) -> Iterator[str]:
    scale = scale_of(main)
    if far := [row for row in checks if is_far(row, main)]:
        each = listed(f"{words.the_analysis(row)} ({_bare(row, main)})" for row in far)
        rounding = "" if all(_looks_far(row, main) for row in far) else " before rounding"
        yield f"{each} differed from the main estimate by more than {plain(scale.far)}{scale.far_unit}{rounding}"

    interval = interval_name(main) if len({interval_name(row) for row in (main, *checks)}) == 1 else "interval"
    null, sides = scale.main.null_in_words, [(row, side(row)) for row in checks]
    if not side(main):
        if clear := [row for row, its_side in sides if its_side]:
            yield f"the {interval} excludes {null} in {_names(words, clear)}, but not in the main analysis"
        return
    if opposed := [row for row, its_side in sides if its_side and its_side != side(main)]:
        yield f"in {_names(words, opposed)}, the whole {interval} lies on the other side of {null}"
    if unclear := sum(its_side == 0 for _, its_side in sides):
        some = "all" if unclear == len(checks) else spelt(unclear)
        yield (
            f"the result is sensitive to the choice of analysis: in {some} of the {spelt(len(checks))} checks, "
            f"the {interval} includes {null}"
        )


def _looks_far(row: Estimate, main: Estimate) -> bool:
    """Whether the printed figures show it too: 0.244 and 0.186 are printed only 0.05 apart."""
    one, other = (round(_value(each, main) or 0.0, _measure(each, main).places(each)) for each in (row, main))
    return round(abs(one - other), 10) > scale_of(main).far


def _names(words: Words, rows: Sequence[Estimate]) -> str:
    return listed(map(words.the_analysis, rows))


def _measure(row: Estimate, main: Estimate) -> Measure:
    return measure_beside(row, main) or scale_of(row).main


def _value(row: Estimate, main: Estimate) -> float | None:
    return _measure(row, main).value(row)


def _bare(row: Estimate, main: Estimate) -> str:
    return _measure(row, main).bare(row)
