"""Results by name, as text, for the narrative to quote with {{ name }}."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import product

from trialbook.errors import InputError, Problem, closest
from trialbook.results.descriptions import Summary
from trialbook.results.estimates import Estimate
from trialbook.results.model import Results

from .accounting import about_each_primary, attrition
from .lookup import bettering, is_headline, padlocks_of, stage
from .numbers import count, number, p_value, percent, places_for, plain, pounds, probability, share_of, total
from .phrases import p_equals
from .scales import scale_of
from .summary_tables import figures_of
from .words import Words

Named = Iterator[tuple[str, str]]


def _name(*parts: str | None) -> str:
    return ".".join(part for part in parts if part is not None)


def _estimate(row: Estimate) -> Named:
    yield "n", count(total((row.n_arm, row.n_versus)))
    yield "n_arm", count(row.n_arm)
    yield "n_versus", count(row.n_versus)
    yield "p", p_value(row.p)
    yield "p_equals", p_equals(row.p)
    yield from scale_of(row).quotable(row)
    if row.received:
        yield "first_stage_f", number(row.first_stage_f, 1)
    if row.posterior:
        for threshold, share in row.posterior.exceeds:
            yield f"above.{plain(threshold, 4)}", probability(share)
            yield f"benefit.{plain(threshold, 4)}", probability(bettering(row, threshold))


def _estimates(words: Words) -> Named:
    """The primary outcome may be left out of a name, and so may the comparison if it is the only headline one."""
    results = words.results
    one_headline = sum(pair.headline for pair in results.comparisons) == 1
    for row in results.estimates:
        stems = [_name(row.kind, row.name, row.group, row.outcome)]
        if row.outcome == words.plan.primary:
            stems.append("primary" if row.kind == "main" else _name(row.kind, row.name, row.group))
        pairs: list[str | None] = []
        if words.several_comparisons:
            pairs.append(f"{row.arm}_v_{row.versus}")
        if one_headline and is_headline(results, row):
            pairs.append(None)
        fields = list(_estimate(row))
        for stem, pair in product(stems, pairs):
            yield from ((_name(stem, pair, field), text) for field, text in fields)


def _summary(stem: str, row: Summary) -> Named:
    stem = _name(stem, row.sample, row.group, row.variable, row.category, row.arm)
    yield f"{stem}.n", count(row.n)
    if row.category is None:
        for name, value in (("mean", row.mean), ("sd", row.sd), ("median", row.median)):
            yield f"{stem}.{name}", number(value, places_for(row.sd))
    else:
        yield f"{stem}.count", count(row.count)
        yield f"{stem}.percent", percent(share_of(row.count, row.n))


def _participants(words: Words) -> Named:
    """A further primary outcome's names start with its own, as `maths.attrition.percent` does."""
    first, *further = about_each_primary(words)
    yield from _of_the_primary(first.results)
    for view in further:
        named = (*_of_the_primary(view.results), *_mdes(view.results))
        yield from ((_name(view.plan.primary, name), text) for name, text in named)
    results = words.results
    for summary in results.descriptives + results.outcome_summaries:
        yield from _summary("describe", summary)
    for cell, text in figures_of(results.own_tables).items():
        stem = _name("describe", cell.sample, cell.group, cell.arm)
        yield from ((f"{stem}.n", count(cell.n)), (f"{stem}.{cell.statistic}", text))


def _of_the_primary(results: Results) -> Named:
    for arm in (None, *results.arms):
        for name in dict.fromkeys(row.stage for row in results.flow if row.stage != "enrolled"):
            row = stage(results, name, arm)
            yield _name(name, arm, "pupils"), count(row.pupils)
            yield _name(name, arm, "clusters"), count(row.clusters)
        lost, share = attrition(results, arm)
        yield _name("attrition", arm, "pupils"), count(lost)
        yield _name("attrition", arm, "percent"), percent(share)
    for summary in results.balance:
        yield from _summary("balance", summary)


def _mdes(results: Results) -> Named:
    for row in results.mdes:
        yield _name("mdes", row.stage, row.name, None if row.group == "overall" else row.group), number(row.mdes)


def _padlocks(words: Words) -> Named:
    one_headline = sum(pair.headline for pair in words.results.comparisons) == 1
    for rating in words.results.ratings:
        outcome = None if rating.outcome == words.plan.primary else rating.outcome
        stem = _name(outcome, "padlocks", None if rating.group is None else words.plan.power_subgroup)
        if one_headline:
            yield stem, count(padlocks_of(words, rating))
        if words.several_comparisons:
            yield f"{stem}.{rating.arm}_v_{rating.versus}", count(padlocks_of(words, rating))


def _design(words: Words) -> Named:
    results = words.results
    yield "title", words.plan.title
    for icc in results.iccs:
        level = None if icc.level == words.plan.design.cluster else icc.level
        yield _name("icc", icc.variable, level, None if icc.model == "empty" else icc.model), number(icc.icc, 3)
    for pair in results.correlations:
        yield _name("correlation", pair.outcome, pair.baseline), number(pair.r)
    yield from _mdes(results)
    yield from _padlocks(words)
    for cost in results.cost:
        yield _name("cost", cost.arm, "per_pupil"), pounds(cost.per_pupil_per_year)
        yield _name("cost", cost.arm, "per_cluster"), pounds(cost.per_school)


def values(words: Words) -> dict[str, str]:
    return dict((*_estimates(words), *_participants(words), *_design(words)))


def fill_in_values(words: Words, text: str) -> str:
    """Text with each {{ name }} replaced."""
    known = values(words)

    def value(mark: re.Match[str]) -> str:
        if (name := mark[1].strip()) not in known:
            near = closest(name, known)
            raise InputError(Problem(f"There is no value called {mark[0]}.", fix=near and f"Did you mean {near}?"))
        return known[name]

    return re.sub(r"\{\{(.*?)\}\}", value, text)
