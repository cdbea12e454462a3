"""Departures from the registered plan, in words, and how each analysis stands beside that plan."""

from __future__ import annotations

import json
from typing import Any

from pydantic import BaseModel

from trialbook.plan.departures import PRIMARY, Departure, Key
from trialbook.plan.schema import Plan
from trialbook.results.estimates import Estimate
from trialbook.results.origins import entry_of

from .numbers import plain
from .words import Words, capital, listed, spelt_out

_ENTRIES = {
    "outcomes": "Outcome",
    "analyses": "Additional analysis",
    "subgroups": "Subgroup analysis",
    "compliance": "Compliance analysis",
    "associations": "Association",
    "describe": "Descriptive table",
    "derive": "Derived variable",
    "variables": "Variable",
}
_SECTIONS = {
    "model": "Main model",
    "missing": "Missing data procedure",
    "bayes": "Bayesian analyses",
    "balance": "Baseline tables",
    "power": "Sample size",
    "bands": "Thresholds",
    "format": "Set of default methods (format)",
    "seed": "Seed of the random draws",
}
_KEYS = {
    "add_covariates": "covariates",
    "arm": "allocation",
    "baseline": "pre-test",
    "column": "variable",
    "effect_method": "the effect size’s interval",
    "effect_sd": "SD for the effect size",
    "fit": "fitting method",
    "inference": "standard errors",
    "missing": "codes taken as missing",
    "multiplicity": "correction for multiple testing",
    "primary": "whether it is primary",
    "random": "random intercepts",
    "value": "definition",
    "where": "who is analysed",
}
_VALUES = {
    "mixed": "mixed model",
    "ols": "least squares",
    "own": "the evaluators’ own",
    "reml": "restricted maximum likelihood",
    "ml": "maximum likelihood",
    "cr1": "cluster-robust (CR1)",
    "cr2": "cluster-robust (CR2)",
    "hc1": "robust (HC1)",
}
_CODED = ("estimator", "fit", "inference", "effect_sd", "effect_method", "rule", "transform", "stress", "multiplicity")


def subject(words: Words, departure: Departure) -> str:
    """Such as "Main model: covariates"."""
    section, *rest = departure.key
    if departure.key == PRIMARY:
        return "Primary outcome"
    title = _SECTIONS.get(section, spelt_out(section))
    if section in _ENTRIES:
        title = f"{_ENTRIES[section]} ‘{_entry(words, section, rest.pop(0))}’"
    parts = ", ".join(_KEYS.get(part, part.replace("_", " ")) for part in rest)
    return f"{title}: {parts}" if parts else title


def _entry(words: Words, section: str, name: str) -> str:
    assert words.results.registration
    if section in ("derive", "variables"):
        return words.variable(name)
    plans: tuple[Plan, ...] = (words.plan, words.results.registration.registered)
    labels = (about.label for plan in plans if (about := getattr(plan, section).get(name)))
    if label := next(filter(None, labels), None):
        return str(label)
    if section == "outcomes":
        return words.variable(name)
    return words.subgroup(name) if section == "subgroups" else spelt_out(name)


def planned_and_done(words: Words, departure: Departure) -> tuple[str, str]:
    planned, done = departure.planned, departure.done
    if departure.key != PRIMARY and departure.key[-1] == "outcomes":  # the primary one, if none is named
        planned, done = planned or words.plan.primary, done or words.plan.primary
    if planned is None and isinstance(done, BaseModel):
        return "Not in the plan", "Added"
    if done is None and isinstance(planned, BaseModel):
        return "In the plan", "Left out"
    return _value(words, departure.key, planned), _value(words, departure.key, done)


def _value(words: Words, key: Key, value: Any) -> str:
    if value is None or value == ():
        return "Everyone" if key[-1] in ("where", "population") else "None"
    if isinstance(value, bool):
        return "Yes" if value else "No"
    if isinstance(value, int | float):
        return plain(value, 6)
    if isinstance(value, BaseModel):
        return json.dumps(value.model_dump(mode="json", exclude_defaults=True), ensure_ascii=False)
    if isinstance(value, set):
        return listed(sorted(value))
    if isinstance(value, tuple) and key[-1] in ("comparisons", "exploratory"):
        return listed(" v ".join(map(words.arm, pair)) for pair in value)
    if isinstance(value, tuple):
        return listed(_value(words, key, item) for item in value)
    if key[-1] in _CODED:
        return capital(_VALUES.get(value, value.replace("_", " ")))
    return words.variable(value)


def in_a_line(words: Words, departure: Departure) -> str:
    planned, done = planned_and_done(words, departure)
    return f"{subject(words, departure)}. Planned: {planned.rstrip('.')}. Done: {done.rstrip('.')}."


def standing(words: Words, row: Estimate) -> tuple[str, list[Departure]]:
    """Whether an analysis is "planned", "changed" or "added", with the departures that changed it."""
    registration = words.results.registration
    assert registration
    entry = entry_of(row)
    if not registration.is_planned(entry, row.outcome) or _is_a_new_comparison(words, row):
        return "added", []
    about = (row.moderator, row.level_of, row.slope_on, row.received)
    texts = (*row.model.columns, *row.sample.required, *row.sample.conditions, *filter(None, about))
    departures = registration.bearing_on(entry, row.outcome, texts)
    return "changed" if departures else "planned", departures


def _is_a_new_comparison(words: Words, row: Estimate) -> bool:
    assert words.results.registration
    design = words.results.registration.registered.design
    if design.comparisons is None and row.versus == words.results.arms[-1] and row.arm in words.results.arms:
        return False
    pairs = (*(design.comparisons or ()), *design.exploratory)
    return not any(words.means(arm, row.arm) and words.means(versus, row.versus) for arm, versus in pairs)


def unexplained(words: Words) -> list[Departure]:
    registration = words.results.registration
    return [departure for departure in registration.departures if not departure.reason] if registration else []
