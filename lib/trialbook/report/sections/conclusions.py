"""What the results come to: the key conclusions, and sentences that sum up several analyses."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.report.blocks import Block, box, items, tag
from trialbook.report.concerns import DISAGREEMENT, DISAGREEMENT_POINTS, is_check, is_far
from trialbook.report.lookup import (
    awarded_to,
    estimates,
    fsm_estimates,
    headlines,
    is_causal,
    is_headline,
    main_of,
    padlocks_of,
    same_pair,
    stage,
)
from trialbook.report.numbers import count, number, plain, spelt
from trialbook.report.phrases import conclusion, points, side, size, verdict
from trialbook.report.words import Words, listed
from trialbook.results.estimates import Estimate

from .participants import recruited

MOST_CONCLUSIONS = 5


def key_conclusions(words: Words, own: Sequence[str] = ()) -> list[Block]:
    """The headlines always stay. Any other set is given whole or not at all, since part would be a selection."""
    drafts, *lesser = _descriptive(words) if words.plan.descriptive_only else _comparative(words)
    lesser = [texts for texts in lesser if texts]
    room = MOST_CONCLUSIONS - len(own) - len(drafts)
    if sum(map(len, lesser)) > room:
        lesser = [[" ".join(texts)] for texts in lesser][: max(room, 0)]
    drafts += [text for texts in lesser for text in texts]
    return [box("key", tag("p", tag("strong", "Key conclusions")), items([*drafts, *own], "ol"))]


def _descriptive(words: Words) -> Iterator[list[str]]:
    yield ["This report describes each arm and makes no comparison, so it says nothing about the programme’s impact."]
    yield [recruited(words)]
    if (tested := stage(words.results, "analysed").pupils) is not None:
        yield [f"{words.variable(words.plan.primary)} is described for {count(tested)} {words.pupils}."]


def _comparative(words: Words) -> Iterator[list[str]]:
    results = words.results
    yield [conclusion(words, row) + _secure(words, row) for row in headlines(results)]
    smaller = " It rests on a smaller sample than the overall result."
    yield [
        conclusion(words, row, f"In the subgroup ‘{words.analysis(row)}’")
        + (smaller + caveat(words, row)) * (not row.failure)
        for row in fsm_estimates(words)
    ]
    others = [
        row
        for row in estimates(results, "main")
        if row.outcome not in words.plan.primaries and is_headline(results, row)
    ]
    if len(others) <= 2:
        yield [conclusion(words, row, "On a secondary outcome") for row in others if row.estimate is not None]
    else:
        yield [" ".join(secondaries(words, others))]


def _secure(words: Words, row: Estimate) -> str:
    padlocks = padlocks_of(words, row)
    if padlocks is None or row.outcome != words.plan.primary:
        return ""
    return (
        f" The finding has a {'provisional ' * (awarded_to(words, row) is None)}security rating of {padlocks} out of 5."
    )


def caveat(words: Words, row: Estimate) -> str:
    return "" if is_causal(words, row) else " This analysis is descriptive, not causal."


def secondaries(words: Words, rows: Sequence[Estimate]) -> Iterator[str]:
    for pair in words.results.comparisons:
        own = [row for row in rows if same_pair(row, pair)]
        if len(own) < 2:
            yield from (conclusion(words, row, "On the secondary outcome") for row in own)
            continue
        clear = [
            f"favours {words.the_arm(arm)} on {listed(names)}"
            for sign, arm in ((1, pair.arm), (-1, pair.versus))
            if (names := [words.variable(row.outcome) for row in own if verdict(words, row) == sign])
        ]
        absent = [words.variable(row.outcome) for row in own if row.estimate is None]
        lead = f"Of the {spelt(len(own))} secondary outcomes" + words.which(pair, " for {}")
        yield (
            f"{lead}, the whole interval {', and '.join(clear)}."
            if clear
            else f"{lead}, none shows a clear difference between the arms."
        )
        if clear and any(row.estimate is not None and not verdict(words, row) for row in own):
            yield "The rest are uncertain."
        if absent:
            yield f"There is no result for {listed(absent)}."
    if any(verdict(words, row) for row in rows):
        yield "These tests are not corrected for their number, so some differences may be due to chance."


def agreement(words: Words, rows: Sequence[Estimate], what: str) -> Iterator[str]:
    """How far a set of further analyses lie from their main ones."""
    for main in estimates(words.results, "main"):
        own = [row for row in rows if main_of(words.results, row) is main and row.estimate is not None]
        if not own or main.estimate is None:
            continue
        subject = f"For {words.variable(main.outcome)}" + words.which(main, " ({})")
        checks = [row for row in own if is_check(words, row, main) and _value(row) is not None]
        ordered = sorted(checks, key=lambda row: _value(row) or 0.0) if len(checks) > 1 else []
        for row in (row for row in own if row not in ordered):
            against = f", against {_bare(main)} in the main analysis" * (row in checks)
            yield f"{subject}, ‘{words.analysis(row)}’ gives {size(row)}{against}.{caveat(words, row)}"
        if not ordered:
            continue
        measure = "differences" if main.model.binary else "effect sizes"
        far = listed(f"‘{words.analysis(row)}’" for row in checks if is_far(row, main))
        flipped = listed(f"‘{words.analysis(row)}’" for row in checks if side(row) != side(main))
        margin = f"{plain(100 * DISAGREEMENT_POINTS)} points" if main.model.binary else plain(DISAGREEMENT)
        said = f"The gap is more than {margin} for {far}." if far else f"All are within {margin} of it."
        if flipped:
            unlike = "does not lie wholly on the same side of zero" if side(main) else "excludes zero"
            said += f" Unlike the main one, the interval {unlike} for {flipped}."
        low, high = _bare(ordered[0]), _bare(ordered[-1])
        spread = f"of {low}" if low == high else f"from {low} to {high}"
        yield (
            f"{subject}, the {spelt(len(ordered))} {what} give {measure} {spread}, against "
            f"{_bare(main)} in the main analysis. {said}"
        )


def _value(row: Estimate) -> float | None:
    return points(row)[0] if row.model.binary else row.effect_size


def _bare(row: Estimate) -> str:
    return f"{number(_value(row), 1)} percentage points" if row.model.binary else number(_value(row))
