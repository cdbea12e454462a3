"""An estimate in words, right for negative, null and imprecise effects alike."""

from __future__ import annotations

from trialbook.results.estimates import Estimate
from trialbook.results.ratings import SecurityRating

from .lookup import awarded_to, bettering, counts_downwards, is_causal
from .numbers import count, number, probability
from .scales import scale_of
from .scales.difference import progress
from .words import Words, capital

_EITHER_WAY = "the data are compatible with an effect in either direction"


def side(row: Estimate) -> int | None:
    """1 if the whole interval is above no effect, -1 if below, and 0 if it includes it."""
    return scale_of(row).leading(row).side(row)


def size(row: Estimate) -> str:
    """The measure that the report leads with, named: "an effect size of 0.21 (95% CI 0.10 to 0.32)"."""
    return scale_of(row).leading(row).named(row)


def size_and_p(row: Estimate) -> str:
    if row.p is None:
        return size(row)
    return scale_of(row).leading(row).named(row, p_equals(row.p))


def p_equals(p: float | None) -> str:
    if p is not None and p < 0.001:
        return "p < 0.001"
    return f"p = {number(p, 3)}"


def equivalent_progress(row: Estimate) -> str:
    """A clause to follow the effect's size, if it has months."""
    return "" if row.months is None else f", equivalent to {progress(row.months)}"


def caveats(words: Words, row: Estimate) -> list[str]:
    """Sentences that must go wherever the result does."""
    return [] if is_causal(words, row) else ["This analysis is descriptive, not causal."]


def rating_name(words: Words, row: SecurityRating) -> str:
    """A rating is provisional until the peer reviewers award it."""
    return "provisional security rating" if awarded_to(words, row) is None else "security rating"


def missing_result(words: Words, row: Estimate) -> str | None:
    """Why there is no number to report, if there is none."""
    if row.estimate is not None:
        return None
    what = "complier effect" if row.kind == "cace" else "effect"
    effect = f"The {what} on {words.variable(row.outcome)}{words.which(row, ' for {}')}"
    if row.kind == "imputed":
        effect = f"With imputation, the result for {words.variable(row.outcome)}{words.which(row, ' for {}')}"
    if row.cause and not row.withheld:
        return f"{effect} could not be estimated. {words.note(row.cause)}"
    return f"{effect} is withheld under disclosure control."


def _subject(words: Words, row: Estimate, units: str, opening: str) -> str:
    """Such as "Pupils in the new arm", after any opening such as "In the subgroup ..."."""
    who = f"{opening}, {units}" if opening else capital(units)
    return f"{who} in {words.the_arm(row.arm)}"


def _which_way_is_better(words: Words, row: Estimate) -> str:
    return "" if words.plan.outcomes[row.outcome].higher_is_better else scale_of(row).lower_is_better


def _who_did_better(words: Words, row: Estimate, opening: str = "") -> str:
    """With no full stop."""
    subject = _subject(words, row, words.units(row.model.table), opening)
    compared = scale_of(row).compared(row, words.variable(row.outcome), f"those in {words.the_arm(row.versus)}")
    return f"{subject} {compared}{_which_way_is_better(words, row)}"


def _who_made_progress(words: Words, row: Estimate, months: int, opening: str) -> str:
    return (
        f"{_subject(words, row, words.pupils, opening)} made the equivalent of {progress(months)} in "
        f"{words.variable(row.outcome)}, on average, compared with those in {words.the_arm(row.versus)}"
        f"{_which_way_is_better(words, row)}"
    )


def compatibility(words: Words, row: Estimate) -> str:
    """What the interval does and does not rule out."""
    interval_side = side(row)
    if interval_side is None:
        return ""
    if interval_side == 0:
        return f"The interval includes {scale_of(row).main.null_in_words}, so {_EITHER_WAY}."
    arm_did_better = (interval_side > 0) == words.plan.outcomes[row.outcome].higher_is_better
    favoured = words.the_arm(row.arm if arm_did_better else row.versus)
    if doubt := _doubt(row):
        return f"The interval lies in favour of {favoured}, but {doubt}."
    return f"The range of effects compatible with the data lies wholly in favour of {favoured}."


def _doubt(row: Estimate) -> str:
    """Why an interval that excludes no effect does not settle the effect's direction."""
    if row.p is not None and row.p >= 0.05:
        return f"by the model’s own standard error {_EITHER_WAY}"
    if row.adjusted and row.adjusted.p is not None and row.adjusted.p >= 0.05:
        return f"allowing for multiple testing, {_EITHER_WAY}"
    if scale_of(row).leading(row).has_a_limit_at_null(row):
        return "the data are also compatible with an effect very close to zero"
    return ""


def finding(words: Words, row: Estimate) -> list[str]:
    """A main result in full."""
    if why_absent := missing_result(words, row):
        return [why_absent]
    sentences = [f"{_who_did_better(words, row)}: {size_and_p(row)}."]
    sentences += scale_of(row).adjusted_means(row, words.the_arm(row.arm), words.the_arm(row.versus))
    for measure in scale_of(row).further:
        if measure.value(row) is not None:
            sentences.append(f"The {measure.name} was {measure.with_limits(row)}.")
    if row.months is not None:
        sentences.append(f"This is equivalent to {progress(row.months)}.")
    sentences.append(compatibility(words, row))
    if (chance := bettering(row)) is not None:
        better = "below zero, and so a benefit," if counts_downwards(row) else "above zero"
        sentences.append(f"The posterior probability that the effect size is {better} is {probability(chance)}.")
    if row.n_arm is not None and row.n_versus is not None:
        sentences.append(f"The comparison is of {count(row.n_arm + row.n_versus)} {words.units(row.model.table)}.")
    return sentences


def conclusion(words: Words, row: Estimate, opening: str = "") -> str:
    """A result for a reader who will see nothing else."""
    if why_absent := missing_result(words, row):
        return f"{opening}: {why_absent}" if opening else why_absent
    if row.months is None:
        result = f"{_who_did_better(words, row, opening)}: {size(row)}."
    else:
        result = f"{_who_made_progress(words, row, row.months, opening)}: {size(row)}."
    doubt = _doubt(row) if side(row) else _EITHER_WAY
    return f"{result} This result is uncertain: {doubt}." if doubt else result


def verdict(words: Words, row: Estimate) -> int:
    """1 if the result clearly favours the arm, -1 if it clearly favours the other, and otherwise 0."""
    if _doubt(row):
        return 0
    higher = side(row) or 0
    return higher if words.plan.outcomes[row.outcome].higher_is_better else -higher
