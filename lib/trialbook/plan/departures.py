"""How a plan departs from the one that was registered. Every key counts, unless it is listed here."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from pydantic import BaseModel

from trialbook.errors import some

from .analyses import ModelKeys
from .design import Randomisation
from .reporting import Change
from .schema import Plan
from .sources import Data, Variable
from .spec import Spec, planned, specify
from .upgrade import in_format

Key = tuple[str, ...]

# Words, and what can be known only once the trial has run.
_NOT_THE_ANALYSIS = {
    *((name,) for name in ("title", "synthetic", "notebook", "report", "disclosure", "registered", "changes")),
    *((name,) for name in ("flow", "security", "cost")),
    ("power", "randomisation"),
}
_WORDING = ("label", "labels", "phrase", "phrases", "measure", "national")
_CHECKS_ON_A_COLUMN = ("range", "level")
_LISTS_IN_ANY_ORDER = ("baseline", "covariates", "add_covariates", "cluster_means", "strata", "outcomes", "missing")
_JOINT = ("bayes", "joint")
PRIMARY = ("outcomes",)  # the key of a change in which outcome comes first


@dataclass(frozen=True)
class Departure:
    key: Key
    planned: Any  # None where the key is absent
    done: Any
    changes: tuple[Change, ...] = ()  # the evaluator's entries that name it

    @property
    def dotted(self) -> str:
        return ".".join(self.key)

    @property
    def reason(self) -> str:
        return " ".join(change.why for change in self.changes if change.why)


class _Model(NamedTuple):
    layers: list[Key]  # where its keys are set, innermost last
    specs: list[Spec]  # one for each randomisation


@dataclass(frozen=True)
class Registration:
    """Two plans. A model's defaults follow from each of the trial's `randomisations`; None is the design as stated."""

    registered: Plan
    plan: Plan
    randomisations: Sequence[Randomisation | None] = (None,)

    @cached_property
    def _comparable(self) -> Plan:
        """Upgrading the params is no departure, but dropping a default that they used to have is."""
        if self.registered.format < self.plan.format:
            return in_format(self.registered, self.plan.format)
        return self.registered

    @cached_property
    def departures(self) -> tuple[Departure, ...]:
        found = [Departure(*difference) for difference in _differences(self._comparable, self.plan, ())]
        if self.registered.primary != self.plan.primary:
            found.insert(0, Departure(PRIMARY, self.registered.primary, self.plan.primary))
        found = [one for one in map(self._in_effect, found) if one]
        return tuple(
            Departure(one.key, one.planned, one.done, tuple(c for c in self.plan.changes if _names(c, one)))
            for one in found
        )

    @property
    def warnings(self) -> Iterator[str]:
        if unexplained := [departure.dotted for departure in self.departures if not departure.reason]:
            yield (
                f"No reason is given for departing from the registered plan in: {some(unexplained, 12)}. "
                f"Add to `changes` such as {{key: {unexplained[0]}, why: ...}}."
            )
        for key in (key for change in self.plan.changes for key in change.key):
            if not any(_covers(key, departure) for departure in self.departures):
                yield f"`changes` names {key}, which is as the registered plan has it."

    def is_planned(self, entry: Key, outcome: str) -> bool:
        """Whether the registered plan has this entry, such as ("subgroups", "fsm"), for this outcome."""
        plan = self.registered
        if entry == ("missing",):
            return plan.missing is not None and outcome in plan.primaries
        if entry == _JOINT:
            return outcome in plan.bayes.joint
        about = getattr(plan, entry[0]).get(entry[1])
        return about is not None and (entry[0] == "outcomes" or outcome in plan.outcomes_of(about))

    def bearing_on(self, entry: Key, outcome: str, texts: Iterable[str]) -> list[Departure]:
        """The departures that change one analysis. `texts` are its columns and conditions."""
        models = [key for key in self._models_now if key[-1] == outcome and key[: len(entry)] == entry]
        models = models or [("outcomes", outcome, outcome)]  # the other kinds start from the main model
        layers = {layer for key in models for layer in self._models_now[key].layers}
        used = self._with_their_inputs(texts)

        def bears(departure: Departure) -> bool:
            key = departure.key
            if key == PRIMARY:
                return entry[0] == "outcomes" and outcome in (departure.planned, departure.done)
            if key[0] in ("derive", "variables"):
                return _mentions(used, key[1])
            if key[:2] in (("design", "comparisons"), ("design", "exploratory"), ("design", "multiplicity")):
                return entry[0] == "outcomes" and outcome in self.plan.primaries and bool(self._corrections)
            if key[0] in ("design", "data", "format"):
                return True
            if self._is_of_a_model(key):
                return key[:-1] in layers and any(self._moved(model, key[-1]) for model in models)
            if key[-1] == "outcomes" or (key[-1] == "primary" and entry[0] != "outcomes"):
                return False  # these add rows, or move them
            return any(key[: len(place)] == place for place in (entry, *layers))

        return list(filter(bears, self.departures))

    @property
    def _corrections(self) -> set[str]:
        return {plan.design.multiplicity for plan in (self.registered, self.plan) if plan.design.multiplicity}

    def _with_their_inputs(self, texts: Iterable[str]) -> str:
        used = " ".join((*texts, *self.plan.design.columns))
        for name, derivation in reversed(self.plan.derive.items()):
            if _mentions(used, name):
                used += f" {derivation.value}"
        return used

    @cached_property
    def _models_before(self) -> dict[Key, _Model]:
        return dict(self._models_of(self._comparable))

    @cached_property
    def _models_now(self) -> dict[Key, _Model]:
        return dict(self._models_of(self.plan))

    def _models_of(self, plan: Plan) -> Iterator[tuple[Key, _Model]]:
        """Each under the key of its entry, followed by its outcome."""
        for model in planned(plan):
            outcome, layers = model.spec.outcome, [tuple(map(str, key)) for key, _ in model.layers]
            specs = [specify(plan, outcome, *model.changes, randomisation=each) for each in self.randomisations]
            yield (*layers[-1], outcome), _Model(layers, specs)

    def _is_of_a_model(self, key: Key) -> bool:
        models = (*self._models_before.values(), *self._models_now.values())
        is_a_layer = any(key[:-1] in model.layers for model in models)
        return is_a_layer and key[-1] in ModelKeys.model_fields

    def _values(self, model: Key, name: str) -> list[tuple[Any, Any]]:
        """What a model key comes to in each plan. There is none for a model that only one of them has."""
        if model not in self._models_before or model not in self._models_now:
            return []
        field = name.removeprefix("add_")
        before, after = self._models_before[model].specs, self._models_now[model].specs
        # A key that is not one of the model's own fields may show in any of them.
        return [(getattr(old, field, old), getattr(new, field, new)) for old, new in zip(before, after, strict=True)]

    def _moved(self, model: Key, name: str) -> bool:
        return any(not _same(name, old, new) for old, new in self._values(model, name))

    def _in_effect(self, departure: Departure) -> Departure | None:
        """Stating a model's default, or moving a key to another layer, changes no model and is no departure."""
        key = departure.key
        if not self._is_of_a_model(key):
            return departure
        models = [model for model, (layers, _) in self._models_now.items() if key[:-1] in layers]
        moved = [pair for model in models for pair in self._values(model, key[-1]) if not _same(key[-1], *pair)]
        if not moved:
            return None
        old, new = moved[0]
        if isinstance(old, Spec) or (departure.planned is not None and departure.done is not None):
            return departure
        return Departure(key, old, new)  # so that a reader is told what the default was


def _differences(old: Any, new: Any, key: Key) -> Iterator[tuple[Key, Any, Any]]:
    if key in _NOT_THE_ANALYSIS:
        return
    if key == ("data",):
        old, new = _missing_codes(old), _missing_codes(new)
        for place in old | new:
            if old.get(place) != new.get(place):
                yield (*key, *place), old.get(place), new.get(place)
        return
    if key[:-1] == ("variables",):  # a column may gain an entry only to be labelled
        old, new = old or Variable(), new or Variable()
    if isinstance(old, BaseModel) and isinstance(new, BaseModel):
        ignored = _WORDING + _CHECKS_ON_A_COLUMN if isinstance(old, Variable) else _WORDING
        for name in type(old).model_fields:
            if name not in ignored:
                yield from _differences(getattr(old, name), getattr(new, name), (*key, name))
    elif isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name), new.get(name), (*key, name))
    elif not _same(key[-1], old, new):
        yield key, old, new


def _missing_codes(data: Data | None) -> dict[Key, set[str]]:
    """Of all that says how to read a file, only these can leave anyone out."""
    if data is None:
        return {}
    sources = {("pupils",): data.pupils, ("clusters",): data.clusters}
    further = {("tables", name): source for name, source in data.tables.items()}
    every = (*sources.items(), *further.items())
    return {(*place, "missing"): set(source.missing) for place, source in every if source and source.missing}


def _same(name: str, old: Any, new: Any) -> bool:
    if name in _LISTS_IN_ANY_ORDER and isinstance(old, tuple) and isinstance(new, tuple):
        return set(old) == set(new)
    return bool(old == new)


def _mentions(text: str, column: str) -> bool:
    """A range of columns, as in item1:item8, may take in any."""
    return bool(re.search(rf"(?<!\w){re.escape(column)}(?!\w)|[a-z_]\w*:[a-z_]", text, re.IGNORECASE))


def _covers(key: str, departure: Departure) -> bool:
    """Whether one is the other, or is a key within it."""
    first, second = (f"{text.strip().casefold()}." for text in (key, departure.dotted))
    return second.startswith(first) or (first.startswith(second) and departure.key != PRIMARY)


def _names(change: Change, departure: Departure) -> bool:
    return any(_covers(key, departure) for key in change.key)
