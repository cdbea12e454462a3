"""An estimate in words, right for negative, null and imprecise effects alike."""

from __future__ import annotations

from decimal import Decimal

from trialbook.results.estimates import Estimate
from trialbook.results.rounding import rounded

from . import numbers
from .lookup import exceeding
from .numbers import count, limits, number, p_value, places_for
from .words import Words, capital

_NEGLIGIBLE = Decimal("0.05")  # the least effect size that is a month's progress


def interval_name(row: Estimate) -> str:
    return "95% credible interval" if row.model.estimator == "bayes" else "95% CI"


def absence(row: Estimate) -> str:
    """Why a row has no numbers."""
    return "Not estimated" if row.cause and not row.withheld else "Withheld"


def with_limits(row: Estimate, value: float | None, low: float | None, high: float | None, places: int = 2) -> str:
    """Such as "0.21 (95% CI 0.10 to 0.32)"."""
    if value is None:
        return absence(row).lower()
    return f"{number(value, places)} ({interval_name(row)} {limits(low, high, places)})"


def points(row: Estimate) -> tuple[float | None, float | None, float | None]:
    """The difference in percentage points, and its limits."""
    shares = (row.risk_difference, row.risk_difference_low, row.risk_difference_high)
    if row.model.binary and row.model.estimator != "logistic":  # so too a linear model's interaction
        shares = (row.estimate, row.ci_low, row.ci_high)
    value, low, high = (None if share is None else 100 * share for share in shares)
    return value, low, high


def _per_unit(row: Estimate) -> bool:
    """The effect of one day or one mark can be far smaller than any effect of a whole programme."""
    return row.dose or (row.kind == "interaction" and row.group is None)


def score_places(row: Estimate) -> int:
    return places_for(row.se if _per_unit(row) else None, row.sd, row.raw_versus.sd)


def effect_places(row: Estimate) -> int:
    return places_for((row.effect_high or 0) - (row.effect_low or 0)) if _per_unit(row) else 2


def effect(row: Estimate) -> str:
    return with_limits(row, row.effect_size, row.effect_low, row.effect_high, effect_places(row))


def in_points(row: Estimate) -> str:
    value, low, high = points(row)
    if value is None:
        return absence(row).lower()
    return f"{number(value, 1)} percentage points ({interval_name(row)} {limits(low, high, 1)})"


def headline_limits(row: Estimate) -> tuple[float | None, float | None]:
    """Those of the measure that the report leads with."""
    if row.effect_size is not None:
        return row.effect_low, row.effect_high
    return points(row)[1:] if points(row)[0] is not None else (row.ci_low, row.ci_high)


def side(row: Estimate) -> int | None:
    """1 if the whole interval is above zero, -1 if below, and 0 if it includes zero."""
    low, high = headline_limits(row)
    return None if low is None or high is None else (low > 0) - (high < 0)


def size(row: Estimate) -> str:
    """The measure that the report leads with, named: "an effect size of 0.21 (95% CI 0.10 to 0.32)"."""
    if row.effect_size is not None:
        return f"an effect size of {effect(row)}"
    if points(row)[0] is not None:
        return f"a difference of {in_points(row)}"
    if row.odds_ratio is not None:
        name = "a ratio of odds ratios" if row.kind == "interaction" else "an odds ratio"
        return f"{name} of {with_limits(row, row.odds_ratio, row.odds_ratio_low, row.odds_ratio_high)}"
    return f"a difference of {with_limits(row, row.estimate, row.ci_low, row.ci_high, score_places(row))}"


def p_equals(p: float | None) -> str:
    text = p_value(p)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def size_and_p(row: Estimate) -> str:
    return size(row) if row.p is None else f"{size(row)[:-1]}; {p_equals(row.p)})"


def progress(months: int) -> str:
    """Such as "two months' less progress"."""
    if not months:
        return "no additional months’ progress"
    unit = "month’s" if abs(months) == 1 else "months’"
    return f"{numbers.spelt(abs(months))} {unit} {'more' if months > 0 else 'less'} progress"


def missing_result(words: Words, row: Estimate) -> str | None:
    """Why there is no number to report, if there is none."""
    if row.estimate is not None:
        return None
    pair = words.which(row, " for {}")
    what = f"The effect on {words.variable(row.outcome)}{pair}"
    if absence(row) == "Withheld":
        return f"{what} is withheld under disclosure control."
    return f"{what} could not be estimated. {words.note(row.cause)}"


def direction(words: Words, row: Estimate, who: str = "") -> str:
    """Who did better, with no full stop. It goes by the figure as printed, so it never disagrees with a table."""
    units, outcome = words.units(row.model.table), words.variable(row.outcome)
    subject = f"{who}, {units}" if who else capital(units)
    subject, others = f"{subject} in {words.the_arm(row.arm)}", f"those in {words.the_arm(row.versus)}"
    if row.model.binary:
        shown = rounded(points(row)[0] or 0.0, 1)
        how = f"{'more' if shown > 0 else 'less'} likely than" if shown else "about as likely as"
        return f"{subject} were {how} {others} to have the outcome ‘{outcome}’"
    shown = rounded(row.effect_size or 0.0, 2)
    shown *= bool(side(row)) or abs(shown) >= _NEGLIGIBLE
    how = (
        f"{'higher' if shown > 0 else 'lower'} on {outcome}, on average, than"
        if shown
        else f"about the same on {outcome} as"
    )
    better = " (lower scores are better)" * (not words.plan.outcomes[row.outcome].higher_is_better)
    return f"{subject} scored {how} {others}{better}"


def compatibility(words: Words, row: Estimate) -> str:
    """What the interval does and does not rule out."""
    found = side(row)
    if found is None:
        return ""
    if not found:
        return "The interval includes zero, so the data are compatible with an effect in either direction."
    favoured = row.arm if (found > 0) == words.plan.outcomes[row.outcome].higher_is_better else row.versus
    if doubt := _doubt(row):
        return f"The interval lies in favour of {words.the_arm(favoured)}, but {doubt}."
    return f"The range of effects compatible with the data lies wholly in favour of {words.the_arm(favoured)}."


def _doubt(row: Estimate) -> str:
    """Why an interval that excludes zero does not settle the effect's direction."""
    if row.p is not None and row.p >= 0.05:
        return "by the model’s own standard error the data are compatible with an effect in either direction"
    if row.adjusted and row.adjusted.p is not None and row.adjusted.p >= 0.05:
        return "allowing for multiple testing, the data are compatible with an effect in either direction"
    places = (
        effect_places(row) if row.effect_size is not None else 1 if points(row)[0] is not None else score_places(row)
    )
    if any(limit is not None and rounded(limit, places) == 0 for limit in headline_limits(row)):
        return "the data are also compatible with an effect very close to zero"
    return ""


def finding(words: Words, row: Estimate) -> list[str]:
    """A main result in full."""
    if absent := missing_result(words, row):
        return [absent]
    sentences = [f"{direction(words, row)}: {size_and_p(row)}."]
    if row.model.binary and row.risk_ratio is not None:
        sentences.append(
            f"The risk ratio was {with_limits(row, row.risk_ratio, row.risk_ratio_low, row.risk_ratio_high)}."
        )
    if row.months is not None:
        sentences.append(f"This is equivalent to {progress(row.months)}.")
    sentences.append(compatibility(words, row))
    if (above := exceeding(row)) is not None:
        sentences.append(
            f"The posterior probability that the effect size is above zero is {numbers.probability(above)}."
        )
    if row.n_arm is not None and row.n_versus is not None:
        sentences.append(f"The comparison is of {count(row.n_arm + row.n_versus)} {words.units(row.model.table)}.")
    return sentences


def conclusion(words: Words, row: Estimate, who: str = "") -> str:
    """A result for a reader who will see nothing else."""
    if absent := missing_result(words, row):
        return f"{who}: {absent}" if who else absent
    lead = direction(words, row, who)
    if row.months is not None:
        subject = f"{who}, {words.pupils}" if who else capital(words.pupils)
        lead = (
            f"{subject} in {words.the_arm(row.arm)} made the equivalent of {progress(row.months)} in "
            f"{words.variable(row.outcome)}, on average, compared with those in {words.the_arm(row.versus)}"
        )
        lead += " (lower scores are better)" * (not words.plan.outcomes[row.outcome].higher_is_better)
    text = f"{lead}: {size(row)}."
    doubt = _doubt(row) if side(row) else "the data are compatible with an effect in either direction"
    return f"{text} This result is uncertain: {doubt}." if doubt else text


def verdict(words: Words, row: Estimate) -> int:
    """1 if the result clearly favours the arm, -1 if it clearly favours the other, and otherwise 0."""
    clear = 0 if _doubt(row) else side(row) or 0
    return clear if words.plan.outcomes[row.outcome].higher_is_better else -clear
