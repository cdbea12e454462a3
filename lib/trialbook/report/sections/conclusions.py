"""What the results come to: the key conclusions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.report.blocks import Block, box, items, tag
from trialbook.report.lookup import (
    estimates,
    fsm_estimates,
    headlines,
    is_headline,
    padlocks_of,
    same_pair,
    security_of,
    stage,
)
from trialbook.report.numbers import count, spelt
from trialbook.report.phrases import caveats, conclusion, rating_name, verdict
from trialbook.report.words import Words, listed
from trialbook.results.estimates import Estimate
from trialbook.results.model import Comparison

from .participants import recruited

MOST_CONCLUSIONS = 5
MOST_SECONDARIES_TOLD = 2


def key_conclusions(words: Words, written: Sequence[str] = ()) -> list[Block]:
    """The headlines always stay. Any other set is given whole or not at all, since part would be a selection."""
    drafts, *lesser_sets = _descriptive(words) if words.plan.descriptive_only else _comparative(words)
    lesser = [text for texts in lesser_sets for text in texts]
    room = max(0, MOST_CONCLUSIONS - len(written) - len(drafts))
    if len(lesser) > room:
        lesser = [" ".join(texts) for texts in lesser_sets if texts][:room]
    return [box("key", tag("p", tag("strong", "Key conclusions")), items([*drafts, *lesser, *written], "ol"))]


def _descriptive(words: Words) -> Iterator[list[str]]:
    yield ["This report describes each arm and makes no comparison, so it says nothing about the programme’s impact."]
    yield [recruited(words)]
    if (tested := stage(words.results, "analysed").pupils) is not None:
        yield [f"{words.variable(words.plan.primary)} is described for {count(tested)} {words.pupils}."]


def _comparative(words: Words) -> Iterator[list[str]]:
    results = words.results
    yield [_headline(words, row) for row in headlines(results)]
    yield [_in_the_subgroup(words, row) for row in fsm_estimates(words)]
    mains = [row for row in estimates(results, "main") if is_headline(results, row)]
    secondary = [row for row in mains if row.outcome not in words.plan.primaries]
    if len(secondary) <= MOST_SECONDARIES_TOLD:
        yield [conclusion(words, row, "On a secondary outcome") for row in secondary if row.estimate is not None]
    else:
        yield [" ".join(secondaries(words, secondary))]


def _headline(words: Words, row: Estimate) -> str:
    return " ".join([conclusion(words, row), *_its_rating(words, row)])


def _its_rating(words: Words, row: Estimate) -> Iterator[str]:
    rating = security_of(words, row)
    if rating and (padlocks := padlocks_of(words, rating)) is not None:
        yield f"The finding has a {rating_name(words, rating)} of {padlocks} out of 5."


def _in_the_subgroup(words: Words, row: Estimate) -> str:
    sentences = [conclusion(words, row, f"In the subgroup ‘{words.analysis(row)}’")]
    if not row.cause:
        sentences += ["It rests on a smaller sample than the overall result.", *caveats(words, row)]
    return " ".join([*sentences, *_its_rating(words, row)])


def secondaries(words: Words, rows: Sequence[Estimate]) -> Iterator[str]:
    """Many secondary outcomes, in a few sentences."""
    for pair in words.results.comparisons:
        of_the_pair = [row for row in rows if same_pair(row, pair)]
        if len(of_the_pair) == 1:
            yield conclusion(words, of_the_pair[0], "On the secondary outcome")
        elif of_the_pair:
            yield from _which_are_clear(words, of_the_pair, pair)
    if any(verdict(words, row) for row in rows):
        yield "These tests are not corrected for their number, so some differences may be due to chance."


def _which_are_clear(words: Words, rows: Sequence[Estimate], pair: Comparison) -> Iterator[str]:
    clear = []
    for sign, arm in ((1, pair.arm), (-1, pair.versus)):
        if outcomes := [words.variable(row.outcome) for row in rows if verdict(words, row) == sign]:
            clear.append(f"favours {words.the_arm(arm)} on {listed(outcomes)}")
    opening = f"Of the {spelt(len(rows))} secondary outcomes{words.which(pair, ' for {}')}"
    if not clear:
        yield f"{opening}, none shows a clear difference between the arms."
    else:
        yield f"{opening}, the whole interval {', and '.join(clear)}."
        if any(row.estimate is not None and not verdict(words, row) for row in rows):
            yield "The rest are uncertain."
    if absent := [words.variable(row.outcome) for row in rows if row.estimate is None]:
        yield f"There is no result for {listed(absent)}."
