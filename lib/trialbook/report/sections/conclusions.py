"""What the results come to: the key conclusions."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from trialbook.report.blocks import Block, box, items, tag
from trialbook.report.lookup import (
    estimates,
    fsm_estimates,
    headlines,
    is_headline,
    is_secondary,
    padlocks_of,
    same_pair,
    security_of,
    stage,
)
from trialbook.report.numbers import spelt
from trialbook.report.phrases import (
    caveats,
    conclusion,
    doubt,
    knows_what_is_better,
    padlocks_in_words,
    rating_name,
    side,
    verdict,
)
from trialbook.report.words import Words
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
        yield [f"Results for {words.phrase(words.plan.primary)} are available for {words.counted(tested)}."]


def _comparative(words: Words) -> Iterator[list[str]]:
    results = words.results
    yield [_headline(words, row) for row in headlines(results)]
    yield [_in_the_subgroup(words, row) for row in fsm_estimates(words)]
    mains = [row for row in estimates(results, "main") if is_headline(results, row)]
    secondary = [row for row in mains if is_secondary(words, row)]
    if len(secondary) <= MOST_SECONDARIES_TOLD:
        yield [_of_a_secondary(words, row) for row in secondary]
    else:
        yield [" ".join(secondaries(words, secondary))]


def _headline(words: Words, row: Estimate) -> str:
    return " ".join([conclusion(words, row), *_its_rating(words, row)])


def _its_rating(words: Words, row: Estimate, subject: str = "This finding") -> Iterator[str]:
    rating = security_of(words, row)
    if rating and (padlocks := padlocks_of(words, rating)) is not None:
        yield f"{subject} has a {rating_name(words, rating)} of {padlocks_in_words(padlocks)}."


def _in_the_subgroup(words: Words, row: Estimate) -> str:
    sentences = [conclusion(words, row)]
    if not row.cause:
        sentences += ["This finding rests on a smaller sample than the overall one."]
    return " ".join([*sentences, *_its_rating(words, row, "It"), *caveats(words, row)])


def _of_a_secondary(words: Words, row: Estimate) -> str:
    return f"{conclusion(words, row)} This was a secondary outcome."


def secondaries(words: Words, rows: Sequence[Estimate]) -> Iterator[str]:
    """Many secondary outcomes, in a few sentences. Each is in just one of them."""
    for pair in words.results.comparisons:
        of_the_pair = [row for row in rows if same_pair(row, pair)]
        if len(of_the_pair) == 1:
            yield _of_a_secondary(words, of_the_pair[0])
        elif of_the_pair:
            yield from _which_are_clear(words, of_the_pair, pair)
    if any(verdict(words, row) for row in rows):
        yield "These results are not corrected for multiple testing, so some of the differences may be due to chance."


def _direction(words: Words, row: Estimate) -> str:
    if knows_what_is_better(words, row):
        return "better" if verdict(words, row) > 0 else "worse"
    return "higher" if side(row) == 1 else "lower"


def _which_are_clear(words: Words, rows: Sequence[Estimate], pair: Comparison) -> Iterator[str]:
    def named(some: Sequence[Estimate]) -> str:
        return words.phrases(row.outcome for row in some)

    borderline = [row for row in rows if side(row) and doubt(row)]
    uncertain = [row for row in rows if side(row) == 0]
    absent = [row for row in rows if side(row) is None]
    by_direction: dict[str, list[Estimate]] = {}
    for row in rows:
        if verdict(words, row):
            by_direction.setdefault(_direction(words, row), []).append(row)

    either_way = "the results are compatible with an effect in either direction"
    comparing = words.for_comparison(pair, " in the comparison of {}")
    outcomes = f"{spelt(len(rows))} secondary outcomes{comparing}"
    if len(uncertain) == len(rows):
        yield f"For {'both' if len(rows) == 2 else 'all'} {outcomes.removeprefix('two ')}, {either_way}."
        return
    if by_direction:
        (direction, first), *others = by_direction.items()
        compared = f"{direction} in {words.the_arm(pair.arm)} than in {words.the_arm(pair.versus)}"
        which = f"{spelt(len(first))} of the {spelt(len(rows))}"
        if len(first) == len(rows):
            which = "both" if len(rows) == 2 else f"all {spelt(len(rows))}"
        yield f"Results were {compared} for {which} secondary outcomes: {named(first)}."
        yield from (f"They were {direction} for {named(some)}." for direction, some in others)
        clear = [row for row in rows if verdict(words, row)]
        if downwards := [row for row in clear if not words.plan.outcomes[row.outcome].higher_is_better]:
            values = "scores" if all(row.effect_size is not None for row in downwards) else "values"
            yield f"For {named(downwards)}, lower {values} are better."
    else:
        yield f"None of the {outcomes} shows a clear difference."
    if borderline:
        yield f"For {named(borderline)}, the evidence of a difference is borderline."
    if absent:
        yield f"There is no result for {named(absent)}."
    if uncertain:
        yield f"For {named(uncertain) if len(uncertain) == 1 else f'the other {spelt(len(uncertain))}'}, {either_way}."
