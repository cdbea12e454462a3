"""An estimate in words, right for negative, null and imprecise effects alike."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from trialbook.errors import plural
from trialbook.results.estimates import Estimate
from trialbook.results.ratings import SecurityRating

from .english import each_further
from .lookup import awarded_to, bettering, counts_downwards, estimates, is_causal, main_of
from .model_text import as_fitted
from .numbers import number, places_for, plain, probability, spelt
from .people import analysed_in
from .scales import scale_of
from .scales.difference import progress
from .scales.measures import EFFECT_SIZE, Measure
from .scales.telling import Telling
from .words import Words, capital

_EITHER_WAY = "the data are compatible with an effect in either direction"
_UNDER_A_MONTH = "too small to count as a month’s progress"
_MOST_NAMED = 2  # covariates, in a sentence about the effect


def side(row: Estimate) -> int | None:
    """1 if the whole interval is above no effect, -1 if below, and 0 if it includes it."""
    return scale_of(row).leading(row).side(row)


def size(row: Estimate) -> str:
    """The measure that the report leads with, named: "an effect size of 0.21 (95% CI 0.10 to 0.32)"."""
    return scale_of(row).leading(row).named(row)


def p_equals(p: float | None) -> str:
    if p is not None and p < 0.001:
        return "p < 0.001"
    if p is not None and p >= 0.9995:
        return "p > 0.999"
    return f"p = {number(p, 3)}"


def p_if_any(row: Estimate) -> list[str]:
    """For the brackets that hold its interval. A Bayesian estimate has no p-value."""
    return [] if row.p is None else [p_equals(row.p)]


def equivalent_progress(row: Estimate) -> str:
    """A clause to follow the effect's size, if it has months."""
    if row.months is None:
        return ""
    return f", equivalent to {progress(row.months)}" if row.months else f", which is {_UNDER_A_MONTH}"


def caveats(words: Words, row: Estimate) -> list[str]:
    """Sentences that must go wherever the result does."""
    return [] if is_causal(words, row) else ["This analysis is descriptive and not causal."]


def rating_name(words: Words, row: SecurityRating) -> str:
    """A rating is provisional until the peer reviewers award it."""
    return "provisional security rating" if awarded_to(words, row) is None else "security rating"


def threats_in_words(words: Words, row: SecurityRating) -> str:
    """Why the rating does or does not lose padlocks."""
    if words.plan.security.threats:
        return row.deduction_reason
    return "Threats to validity were not assessed for the provisional rating."


def padlocks_in_words(padlocks: int) -> str:
    return f"{spelt(padlocks) if padlocks else 'zero'} {plural('padlock', padlocks)} out of five"


def missing_result(words: Words, row: Estimate) -> str | None:
    """Why there is no number to report, if there is none."""
    if row.estimate is not None:
        return None
    what = {"cace": "complier effect", "imputed": "imputed estimate of the effect"}.get(row.kind, "effect")
    effect = f"The {what} on {words.phrase(row.outcome)}{words.for_comparison(row)}"
    if row.kind == "cace" and len(words.plan.compliance) > 1:
        effect += f", with compliance measured by {words.compliance_phrase(row.name or '')},"
    if row.sample.level:
        effect += f" among {analysed_in(words, row)}"
    if row.cause and not row.withheld:
        return f"{effect} could not be estimated. {words.note(row.cause.cause or row.cause)}"
    return f"{effect} is withheld under disclosure control."


def _allowing(words: Words, row: Estimate) -> str:
    """What makes the estimate something other than the difference between the raw figures."""
    spec = as_fitted(row)
    if spec.declaration.own:
        return "by the evaluators’ own method"
    others = [name for name in (*spec.adjusters, *spec.cluster_means) if name not in spec.baseline]
    if spec.baseline:
        start = "starting scores" if all(map(words.is_a_number, spec.baseline)) else "starting points"
        return f"after allowing for {start}{' and other characteristics' if others else ''}"
    if set(others) - {words.plan.design.cluster}:
        named = words.phrases(others) if len(others) <= _MOST_NAMED else "the characteristics in the model"
        return f"after allowing for {named}"
    if others or spec.within_sites:
        return f"after allowing for differences between {words.clusters}"
    if spec.levels:
        group = words.intercept(spec.levels[0]).removeprefix("the ")
        return f"after allowing for similarities between {words.units(spec.table)} in the same {group}"
    return ""


def _telling(words: Words, row: Estimate, *further: str) -> Telling:
    """Only a primary result says whom the plan analyses. Any other says how its own sample differs."""
    first = next(main for main in estimates(words.results, "main") if main.outcome == words.plan.primary)
    is_primary = row.kind == "main" and row.outcome in words.plan.primaries
    units, among = words.units(row.model.table), analysed_in(words, row, beside=None if is_primary else first)
    the_arm = words.named_arm if row.model.table == "clusters" else words.the_arm
    return Telling(
        units=units,
        among="" if among == units else among,
        allowing=_allowing(words, row),
        arm=the_arm(row.arm),
        versus=the_arm(row.versus),
        outcome=words.phrase(row.outcome),
        trait=words.trait(row.outcome),
        further=further,
    )


def _which_way_is_better(words: Words, row: Estimate) -> str:
    return "" if words.plan.outcomes[row.outcome].higher_is_better else scale_of(row).lower_is_better


def _in_months(words: Words, row: Estimate, months: int) -> str:
    parts = _telling(words, row)
    if row.model.baseline or not row.model.covariates:  # "progress" says as much
        parts = replace(parts, allowing="")
    where = f"in {parts.outcome}, on average,"
    if months:
        made = f"the equivalent of {progress(months)} {where} compared with"
    else:
        made = f"about the same progress {where} as"
    return parts.sentence(f"{parts.first} made {made} {parts.others}") + f" This is {size(row)}."


def _raw_means(words: Words, row: Estimate) -> Iterator[str]:
    """A reader who sees means that point the other way must be told that both are right."""
    arm, versus = row.raw_arm.mean, row.raw_versus.mean
    if arm is None or versus is None or row.estimate is None or row.model.binary or row.model.exposure:
        return
    first, second = (number(mean, places_for(row.raw_arm.sd, row.raw_versus.sd)) for mean in (arm, versus))
    if (arm - versus) * row.estimate < 0 and first != second and scale_of(row).leading(row).sign(row):
        yield (
            f"The unadjusted mean was {'higher' if arm > versus else 'lower'} in {words.the_arm(row.arm)} "
            f"({first}, compared with {second})."
        )


def interval_name(row: Estimate) -> str:
    return "credible interval" if row.model.bayesian else "confidence interval"


def compatibility(words: Words, row: Estimate) -> str:
    """What the interval does and does not rule out."""
    interval_side = side(row)
    if interval_side is None:
        return ""
    if interval_side == 0:
        return f"The {interval_name(row)} includes {scale_of(row).leading(row).null_in_words}, so {_EITHER_WAY}."
    whole = f"The whole of the {interval_name(row)}"
    lies = f"{whole} lies {'above' if interval_side > 0 else 'below'} {scale_of(row).leading(row).null_in_words}"
    if knows_what_is_better(words, row):
        arm_did_better = (interval_side > 0) == words.plan.outcomes[row.outcome].higher_is_better
        lies = f"{whole} favours {words.the_arm(row.arm if arm_did_better else row.versus)}"
    return f"{lies}, but {doubt(row)}." if doubt(row) else f"{lies}."


def knows_what_is_better(words: Words, row: Estimate) -> bool:
    """That higher is better is only the default, and the outcome may be an illness. It is certain for attainment."""
    return row.months is not None or not words.plan.outcomes[row.outcome].higher_is_better


def doubt(row: Estimate) -> str:
    """Why an interval that excludes no effect does not settle the effect's direction."""
    if row.p is not None and row.p >= 0.05:
        return f"by the model’s own standard error {_EITHER_WAY}"
    if row.adjusted and row.adjusted.p is not None and row.adjusted.p >= 0.05:
        return f"once multiple testing is allowed for, {_EITHER_WAY}"
    return ""


def finding(words: Words, row: Estimate) -> list[str]:
    """A main result in full."""
    if why_absent := missing_result(words, row):
        return [why_absent]
    scale = scale_of(row)
    sentences = [scale.told(row, _telling(words, row, *p_if_any(row)))]
    if row.months is not None:
        sentences.append(
            f"This is equivalent to {progress(row.months)}." if row.months else f"This is {_UNDER_A_MONTH}."
        )
    sentences += [_which_way_is_better(words, row), compatibility(words, row), *_raw_means(words, row)]
    sentences += scale.adjusted_means(row, words.the_arm(row.arm), words.the_arm(row.versus))
    for measure in scale.further:
        if measure.value(row) is not None:
            sentences.append(f"The {measure.name} was {measure.with_limits(row)}.")
    if (chance := bettering(row)) is not None:
        better = "below zero, and so a benefit," if counts_downwards(row) else "above zero"
        sentences.append(f"The posterior probability of an effect size {better} is {_in_words(chance)}.")
    if row.n_arm is not None and row.n_versus is not None:
        sentences.append(f"This result is based on {words.counted(row.n_arm + row.n_versus, row.model.table)}.")
    return list(filter(None, sentences))


def _in_words(chance: float) -> str:
    return probability(chance).replace(">", "greater than ").replace("<", "less than ")


def conclusion(words: Words, row: Estimate) -> str:
    """A result for a reader who will see nothing else."""
    if why_absent := missing_result(words, row):
        return why_absent
    result = scale_of(row).told(row, _telling(words, row)) if row.months is None else _in_months(words, row, row.months)
    why = doubt(row) if side(row) else _EITHER_WAY
    return " ".join(
        filter(None, (result, _which_way_is_better(words, row), why and f"The result is uncertain: {why}."))
    )


def verdict(words: Words, row: Estimate) -> int:
    """1 if the result clearly favours the arm, -1 if it clearly favours the other, and otherwise 0."""
    if doubt(row):
        return 0
    higher = side(row) or 0
    return higher if words.plan.outcomes[row.outcome].higher_is_better else -higher


def in_units(row: Estimate, measure: Measure, *further: str) -> str:
    """Completes "the effect was ...": "0.05 standard deviations (95% CI ...)", or "a ratio of ..."."""
    if measure is EFFECT_SIZE:
        return replace(measure, unit=" standard deviations").with_limits(row, *further)
    return measure.with_limits(row, *further) if measure.unit else measure.named(row, *further)


def for_dose(words: Words, row: Estimate) -> str:
    """Such as "each further lesson taught"."""
    return each_further(words.compliance_phrase(row.name or ""), None if row.per == 1 else plain(row.per))


def complier_effect(words: Words, row: Estimate, *further: str) -> str:
    """With no full stop."""
    measure, among = scale_of(row).leading(row), analysed_in(words, row, beside=main_of(words.results, row))
    where = f" in {words.the_arm(row.arm)}" if words.several_comparisons else ""
    opening = "" if among == words.units(row.model.table) else f"among {among}, "
    outcome = words.phrase(row.outcome)
    if row.dose:
        effect = f"the estimated effect on {outcome} of {for_dose(words, row)}{where}"
        return capital(f"{opening}{effect} was {in_units(row, measure, *further)}")
    defined = f"with compliance defined as {words.compliance_phrase(row.name or '')}"
    effect = f"the estimated {measure.name} for {outcome} among compliers{where}"
    return capital(f"{opening}{defined}, {effect} was {measure.with_limits(row, *further)}")
