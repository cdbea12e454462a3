"""Guesses at a trial's design from its pupil file, for someone to correct. Nothing is analysed on them unseen."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from trialbook.plan.names import fold

from .column import Column, Rows
from .text import as_number, as_truth

# Each is searched for in a name's words, joined by spaces.
_ARM = r"\b(arms?|treat\w*|trt|tx|allocat\w*|assign\w*|intervention\d?|condition|randomi[sz]\w*)\b"
_SITE = r"\b(sch(ool)?(id|code)?|cluster|site|cent(re|er)|setting|nursery|college|provider|urn|laestab)\b"
_GROUPING = rf"{_SITE}|\b(class(room)?|teacher)\b|id$"
_ID = r"id$|\b(id|pupil|student|child|upn|uln|ref|participant)\b|matchingref"
_STRATUM = r"\b(strat(a|um)\d?|block)\b"
_POST = r"\b(post\w*(?<!code)|endline|outcome|follow ?up|after|final|t2)\b"
_PRE = r"\b(pre(t+est|score)?|baseline|prior|before|t[01])\b"
_PERSONAL = r"\b(age|sex|gender|(fe)?male|boy|girl|\w*fsm|eal|send?|year|lunch)\b"
_CONTROL = r"\b(control\w*|ctrl|comparison|usual|bau|wait\w*|placebo|none|reg(ular)?|c)\b"


@dataclass(frozen=True)
class Guesses:
    """None where the file gives no hint."""

    type: str = "cluster"
    id: str | None = None
    cluster: str | None = None
    arm: str | None = None
    arms: tuple[str, ...] = ()
    control: str | None = None
    strata: tuple[str, ...] = ()
    outcome: str | None = None
    binary: bool = False
    baseline: str | None = None


@dataclass(frozen=True, eq=False)
class _Candidate:
    name: str
    column: Column
    codes: Rows
    values: list[str]

    def named(self, pattern: str) -> bool:
        return bool(re.search(pattern, _words(self.name)))

    def says(self, value: str) -> str:
        return self.column.labels.get(value, value)

    @property
    def filled(self) -> float:
        return float(np.mean(self.codes >= 0))

    @property
    def discrete(self) -> bool:
        return self.column.is_text or not (self.column.is_date or (self.column.values % 1 > 0).any())

    @property
    def numeric(self) -> bool:
        """Also if a few words are among its numbers, which `check` will then point out."""
        if not self.column.is_text:
            return not self.column.is_date
        return 2 * sum(as_number(value) is not None for value in self.values) > len(self.values)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))))


def _first(candidates: Iterable[_Candidate]) -> _Candidate | None:
    return next(iter(candidates), None)


def guess(columns: Mapping[str, Column]) -> Guesses:
    free = [_Candidate(name, column, *column.coded()) for name, column in columns.items()]
    free = [c for c in free if len(c.values) > 1 and not c.column.is_date]
    identity = _first(c for c in free if len(c.values) == len(c.codes) and c.discrete and c.named(_ID))
    groups = [
        c
        for c in free
        if c.named(_GROUPING) and c.discrete and c.filled > 0.9 and 4 <= len(c.values) <= len(c.codes) / 2
    ]
    arm = _arm([c for c in free if c not in groups], groups)
    kind, cluster = _unit(arm, groups)
    strata = [c for c in free if c.named(_STRATUM) and c.discrete and c not in (arm, cluster)]
    measures = [c for c in free if c.numeric and c not in (identity, arm, *groups, *strata) and not c.named("id$")]
    outcome, baseline = _tests([c for c in measures if not c.named(_PERSONAL)])
    return Guesses(
        type=kind,
        id=identity.name if identity else None,
        cluster=cluster.name if cluster else None,
        arm=arm.name if arm else None,
        arms=tuple(arm.values) if arm else (),
        control=_control(arm) if arm else None,
        strata=tuple(c.name for c in strata),
        outcome=outcome.name if outcome else None,
        binary=outcome is not None and outcome.values == ["0", "1"],
        baseline=baseline.name if baseline else None,
    )


def _allocated_whole(arm: _Candidate, group: _Candidate) -> bool:
    """Whether nearly all rows have their group's usual arm. A few that do not are slips, which `check` will list."""
    known = (arm.codes >= 0) & (group.codes >= 0)
    counts = np.zeros((len(group.values), len(arm.values)))
    np.add.at(counts, (group.codes[known], arm.codes[known]), 1)
    return bool(counts.max(axis=1).sum() >= 0.97 * known.sum())


def _arm(free: list[_Candidate], groups: list[_Candidate]) -> _Candidate | None:
    def merit(c: _Candidate) -> float:
        worded = any(re.search(r"control|intervention|treatment", fold(c.says(value))) for value in c.values)
        whole = c.values == ["0", "1"] and any(_allocated_whole(c, group) for group in groups)
        return 4 * worded + 3 * c.named(_ARM) + c.named(r"\bgroup\b") + 1.5 * whole

    few = [c for c in free if len(c.values) <= 6 and c.discrete and c.filled > 0.2 and not c.named(_PERSONAL)]
    best = max(few, key=merit, default=None)
    return best if best and merit(best) else None


def _unit(arm: _Candidate | None, groups: list[_Candidate]) -> tuple[str, _Candidate | None]:
    """The largest unit that was allocated whole; failing that, sites, if there are enough for a random intercept."""
    sites = [c for c in groups if c.named(_SITE)]
    if arm is None:
        return ("cluster", sites[0]) if sites else ("individual", None)
    if whole := [c for c in groups if _allocated_whole(arm, c)]:
        return "cluster", min(whole, key=lambda c: (c not in sites, len(c.values)))
    site = _first(c for c in sites if len(c.values) >= 6)
    return "multisite" if site else "individual", site


def _control(arm: _Candidate) -> str:
    likely = [v for v in arm.values if re.search(_CONTROL, _words(arm.says(v))) or as_truth(arm.says(v)) == 0]
    return min(likely, key=lambda value: -len(value) * ("control" in fold(value)), default=arm.values[0])


def _tests(measures: list[_Candidate]) -> tuple[_Candidate | None, _Candidate | None]:
    """The post-test, and the pre-test whose name is most like it."""
    before = [c for c in measures if c.named(_PRE)]
    others = sorted((c for c in measures if c not in before), key=lambda c: (not c.named(_POST), len(c.values) <= 10))
    if not others:
        return None, None
    words = set(_words(others[0].name).split())
    return others[0], max(before, key=lambda c: len(words & set(_words(c.name).split())), default=None)
