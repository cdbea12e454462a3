"""Guesses at a trial's design from its pupil file, for someone to confirm. Weak evidence gives no guess."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import clues
from .clues import Clues
from .column import Column, combined
from .names import names_a_pupil
from .text import as_number, as_truth

_CONVINCING = 3  # points of evidence
_LEAD = 1.5  # over any other column that could be the arm
_SLIPS = 0.97  # a few rows in the wrong arm are slips, which `check` will list


@dataclass(frozen=True)
class Choice:
    """A key's likeliest value, if the evidence is good, and the values that it could otherwise have."""

    value: str | None = None
    others: tuple[str, ...] = ()


@dataclass(frozen=True)
class Unit:
    type: Choice = Choice()
    cluster: Choice = Choice()
    within: str | None = None
    delivery: str | None = None


@dataclass(frozen=True)
class Guesses:
    id: str | None = None
    unit: Unit = Unit()
    arm: Choice = Choice()
    control: Choice = Choice()
    strata: tuple[str, ...] = ()
    outcome: Choice = Choice()
    binary: bool = False
    baseline: Choice = Choice()


def guess(columns: Mapping[str, Column], known: Mapping[str, str] | None = None) -> Guesses:
    """`known` holds any of `arm`, `control` and `outcome` that the user has given."""
    known = known or {}
    every = [Clues(name, column, *column.coded()) for name, column in columns.items() if not column.is_date]
    varying = {c.name: c for c in every if len(c.values) > 1}
    ids = [c for c in varying.values() if c.names_each_row and (names_a_pupil(c.name) or c.called(clues.ID))]
    free = [c for c in varying.values() if c not in ids]
    strata = [c for c in free if c.named(clues.STRATUM) and c.discrete and not c.named(f"{clues.PRE}|{clues.POST}")]
    free = [c for c in free if c not in strata]
    groups = [c for c in free if _could_be_groups(c) and _is_named_as_groups(c)]
    free = [c for c in free if c not in groups]

    arm_choice = Choice(known["arm"]) if "arm" in known else _arm(free, groups)
    arm = varying.get(arm_choice.value or "")
    unit = _unit(arm, groups, free) if arm else _unit_of_any([varying[name] for name in arm_choice.others], groups)
    control = _control(arm) if arm else Choice()

    measures = [c for c in free if _could_be_measured(c, arm, groups)]
    outcome_choice = Choice(known["outcome"]) if "outcome" in known else _outcome(measures, free, groups)
    outcome = varying.get(outcome_choice.value or "")
    return Guesses(
        id=max(ids, key=lambda c: names_a_pupil(c.name)).name if ids else None,
        unit=unit,
        arm=arm_choice,
        control=Choice(known["control"]) if "control" in known else control,
        strata=tuple(c.name for c in strata),
        outcome=outcome_choice,
        binary=outcome is not None and outcome.values == ["0", "1"],
        baseline=_baseline(outcome, measures),
    )


def _ranked(points: Mapping[Clues, float]) -> list[Clues]:
    """The most points first, and otherwise in the file's order."""
    return sorted(points, key=lambda c: -points[c])


def _choice(best: Clues | None, ranked: Sequence[Clues]) -> Choice:
    return Choice(best.name if best else None, tuple(c.name for c in ranked if c is not best))


def _could_be_groups(c: Clues) -> bool:
    return c.discrete and c.filled > 0.9 and 4 <= len(c.values) <= len(c.codes) / 2


def _is_named_as_groups(c: Clues) -> bool:
    """Not `school_size`, or the `school_type`."""
    if c.labelled(rf"^({clues.SITE}|{clues.CLASS})( (id|name|number|identifier))?$"):
        return True
    about_them = (clues.ARM, clues.SCORE, clues.PRE, clues.POST, clues.BACKGROUND, r"\b(type|mean|roll)\b")
    is_named = c.named(f"{clues.SITE}|{clues.CLASS}") or c.called(clues.ID)
    return is_named and not c.named("|".join(about_them))


def _arm(free: Sequence[Clues], groups: Sequence[Clues]) -> Choice:
    points = {c: _points_as_arm(c, groups) for c in free if len(c.values) <= 6 and c.discrete and c.filled > 0.2}
    ranked = [c for c in _ranked(points) if points[c] >= 0]
    if not ranked:
        return Choice()
    best = ranked[0]
    # The same allocation under another name is no rival.
    rivals = [c for c in ranked[1:] if not (c.follows(best) and best.follows(c))]
    is_clear = points[best] >= _CONVINCING and all(points[best] >= points[c] + _LEAD for c in rivals)
    is_alone = not rivals and best.values == ["0", "1"] and _was_allocated_whole(best, groups)
    return _choice(best if is_clear or is_alone else None, ranked)


def _points_as_arm(c: Clues, groups: Sequence[Clues]) -> float:
    """Below 0 for a column that is not worth listing."""
    points = 0.0
    rest = re.sub(f"{clues.ARM}|{clues.GROUP}|{clues.BESIDE_ARM}", "", c.words)
    if c.named(clues.ARM):
        points += 2.5 if rest.strip() else 4
    elif c.named(clues.GROUP):
        points += 1
    if c.labelled(clues.ARM) and not c.named(clues.ARM):
        points += 3
    said = [c.says(value) for value in c.values]
    if any(re.search(f"{clues.CONTROL}|{clues.TREATED}", words) for words in said):
        points += 3
    elif set(said) in ({"c", "t"}, {"c", "i"}):
        points += 1
    # In a label, "year" or "district" may only say where the arm applies.
    other_things = "|".join((clues.BACKGROUND, clues.PROCESS, clues.PRE, clues.POST, clues.MIDWAY, clues.SCORE))
    if re.search(other_things, rest) or c.labelled(clues.PROCESS) or (c.labelled(other_things) and not points):
        points -= 3
    counts_from_elsewhere = c.numeric and as_number(c.values[0]) not in (0, 1)
    if counts_from_elsewhere or c.filled < 0.9 or c.smallest_share < 0.08:
        points -= 1.5
    if points >= 0 and _was_allocated_whole(c, groups):
        points += 0.5
    return points


def _was_allocated_whole(arm: Clues, groups: Sequence[Clues]) -> bool:
    return any(arm.follows(group, _SLIPS) for group in groups)


def _unit_of_any(arms: Sequence[Clues], groups: Sequence[Clues]) -> Unit:
    """With the arm unknown, the clusters are known only if every column that could be it says the same."""
    units = [_unit(arm, groups, ()) for arm in arms]
    if len(set(units)) == 1 and units[0].type.value == "cluster":
        return units[0]
    return Unit(cluster=_choice(None, groups))


def _unit(arm: Clues, groups: Sequence[Clues], others: Sequence[Clues]) -> Unit:
    """The largest unit that was allocated whole; failing that, sites, if there are enough for a random intercept."""
    classes = [c for c in (*groups, *others) if c.called(clues.CLASS) and c.discrete and c is not arm]
    delivery = next((c for c in classes if _is_in_only_some_arms(c, arm)), None)
    sites = [c for c in groups if c.called(clues.SITE)]
    whole = [c for c in groups if arm.follows(c, _SLIPS) and len(c.values) > len(arm.values) and c is not delivery]
    whole.sort(key=lambda c: (c not in sites, len(c.values)))
    mixed = [c for c in sites if c not in whole and len(c.values) >= 6]
    if whole and not (mixed and whole[0] in classes):
        return Unit(Choice("cluster"), _choice(whole[0], whole))
    # Whatever it is called, a column of many groups that never mix the arms shows that pupils were not randomised.
    unnamed = [c for c in others if _could_be_groups(c) and len(c.values) >= 8 and arm.follows(c) and c not in classes]
    if unnamed and not whole:
        return Unit(Choice("cluster"), _choice(unnamed[0] if len(unnamed) == 1 else None, unnamed))
    if not mixed:
        return Unit(Choice("individual"), delivery=delivery.name if delivery else None)
    site = mixed[0]
    within = next((c for c in classes if c is not delivery and _allocated_within(site, c, arm)), None)
    kind = Choice("multisite")
    if _share_in_one_arm(site, arm) > 0.2:
        kind = Choice(None, ("two_stage", "multisite", "cluster"))
    return Unit(kind, _choice(site, mixed), within.name if within else None, delivery.name if delivery else None)


def _is_in_only_some_arms(group: Clues, arm: Clues) -> bool:
    """Such as tutors, for which the control arm has a blank or one code."""
    counts = [len(set(group.codes[arm.codes == code]) - {-1}) for code in range(len(arm.values))]
    return min(counts) <= 1 and max(counts) >= 4


def _allocated_within(site: Clues, group: Clues, arm: Clues) -> bool:
    """Each site may have its own class A."""
    codes = combined([site.codes, group.codes])
    classes = replace(group, codes=codes, values=[""] * (codes.max() + 1))
    is_the_arm_again = len(group.values) <= 6 and arm.follows(group)
    return not is_the_arm_again and len(classes.values) <= len(codes) / 3 and arm.follows(classes, _SLIPS)


def _share_in_one_arm(site: Clues, arm: Clues) -> float:
    """Among the sites that are too large for it to be chance."""
    known = (site.codes >= 0) & (arm.codes >= 0)
    counts = np.zeros((len(site.values), len(arm.values)))
    np.add.at(counts, (site.codes[known], arm.codes[known]), 1)
    large = counts[counts.sum(axis=1) >= 8]
    return float(np.mean((large > 0).sum(axis=1) == 1)) if len(large) else 0.0


def _control(arm: Clues) -> Choice:
    """Of 1 and 2, or A and B, either could be the control, and the wrong one reverses every result."""
    for pattern in (clues.CONTROL, clues.PERHAPS_CONTROL):
        if found := [value for value in arm.values if re.search(pattern, arm.says(value))]:
            break
    else:
        found = [value for value in arm.values if as_truth(arm.says(value)) == 0]
        if not found and len(arm.values) == 2:
            untreated = [value for value in arm.values if not re.search(clues.TREATED, arm.says(value))]
            found = untreated if len(untreated) == 1 else []
    # "regular" is the control of "regular with an aide", but of two controls neither is.
    plainest = [value for value in found if all(arm.says(value) in arm.says(other) for other in found)]
    is_reversed = arm.called(clues.CONTROL) and not arm.called(clues.ARM)  # as in a dummy for the control
    best = plainest[0] if len(plainest) == 1 and not is_reversed else None
    return Choice(best, tuple(value for value in arm.values if value != best))


def _could_be_measured(c: Clues, arm: Clues | None, groups: Sequence[Clues]) -> bool:
    """A measure varies among the pupils of a group, and within an arm."""
    is_a_test = c.named(f"{clues.PRE}|{clues.POST}")
    if not c.numeric or c is arm or c.named(f"{clues.ID}|{clues.PROCESS}") or c.labelled(clues.PROCESS):
        return False
    if not is_a_test and (c.named(f"{clues.BACKGROUND}|{clues.ARM}|{clues.GROUP}") or c.labelled(clues.STRATUM)):
        return False
    if not is_a_test and (_counts_rows(c) or names_a_pupil(c.name) or (len(c.values) <= 6 and c.labelled(clues.ARM))):
        return False
    return not any(c.follows(group) for group in (*groups, arm) if group)


def _counts_rows(c: Clues) -> bool:
    """1, 2, 3 for rows, or 1, 1, 2, 2 for pairs."""
    counts = np.bincount(c.codes[c.codes >= 0])
    return not c.column.is_text and counts.min() == counts.max() and set(np.diff(np.unique(c.column.values))) == {1}


def _outcome(measures: Sequence[Clues], columns: Sequence[Clues], groups: Sequence[Clues]) -> Choice:
    earlier = {twin for c in measures for twin in _earlier_twins(c, measures)}
    later = [c for c in measures if c not in earlier and not _is_before(c) and not _has_its_means(c, columns, groups)]
    points = {c: _points_as_outcome(c, measures) for c in later}
    ranked = _ranked(points)
    if not ranked:
        return Choice()
    best = ranked[0]
    is_alone = ranked == [best] and len(best.values) > 10 and len(measures) > 1
    is_clear = points[best] >= _CONVINCING
    return _choice(best if is_clear or is_alone else None, ranked)


def _is_before(c: Clues) -> bool:
    """A label such as "Post-test, adjusted for the baseline" does not overrule the name."""
    before = f"{clues.PRE}|{clues.MIDWAY}"
    return c.named(before) or (c.labelled(before) and not c.called(clues.POST))


def _points_as_outcome(c: Clues, measures: Sequence[Clues]) -> float:
    points = 0.0
    if c.called(clues.POST):
        points += 3
    if _earlier_twins(c, measures):
        points += 2
    if c.called(clues.SCORE):
        points += 0.5
    if c.called(clues.WHOLE_SCORE):
        points += 0.25
    if len(c.values) > 2:
        points += 1
    return points


def _stem(c: Clues) -> str:
    """Its name without what says when it was measured."""
    stem = re.sub(r"\b(pre|post)(?=[a-z]{3})", "", c.words)
    return " ".join(re.sub(rf"{clues.PRE}|{clues.POST}|\d+", " ", stem).split())


def _earlier_twins(c: Clues, measures: Sequence[Clues]) -> list[Clues]:
    """The same measure at an earlier time: `pre_maths` for `maths`, or `score_2023` for `score_2024`."""
    if _is_before(c):
        return []
    twins = [other for other in measures if other is not c and _stem(other) == _stem(c)]
    if before := [other for other in twins if other.named(clues.PRE)]:
        return before
    numbered = {other: int(found[-1]) for other in (c, *twins) if (found := re.findall(r"\d+", other.words))}
    if c not in numbered or len(numbered) > 4 or re.fullmatch(r"q|v|x|var|item|question|", _stem(c)):
        return []  # such as a questionnaire's items
    return sorted((other for other in numbered if numbered[other] < numbered[c]), key=numbered.__getitem__)


def _has_its_means(c: Clues, columns: Sequence[Clues], groups: Sequence[Clues]) -> bool:
    """A file holds each school's mean of a covariate, to adjust for it, and not of the outcome."""
    if c.called(clues.POST):
        return False
    namesakes = [other for other in columns if other is not c and f" {c.words} " in f" {other.words} "]
    return any(other.follows(group) for other in namesakes for group in groups)


def _baseline(outcome: Clues | None, measures: Sequence[Clues]) -> Choice:
    before = [c for c in measures if c is not outcome and c.called(clues.PRE) and _is_before(c)]
    if outcome is None:
        return _choice(None, before)
    twins = _earlier_twins(outcome, measures)
    best = None
    if twins:
        best = twins[0]
    elif len(before) == 1:
        best = before[0]
    return _choice(best, list(dict.fromkeys([*twins, *before])))
