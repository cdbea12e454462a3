"""A plan with its data: what every analysis starts from."""

from __future__ import annotations

import hashlib
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from trialbook.data import Dataset
from trialbook.plan.design import Randomisation
from trialbook.plan.load import Origin
from trialbook.plan.primaries import led_by
from trialbook.plan.schema import Plan
from trialbook.plan.spec import Spec, specify
from trialbook.results.base import category_name
from trialbook.stats.types import Bools, Codes

from .own import Functions

Pair = tuple[str, str]  # arm, versus


def seed_for(seed: int, *purpose: object) -> np.random.SeedSequence:
    """A stream named by what it is for, so that adding an analysis moves no other's draws."""
    digest = hashlib.sha256("\x1f".join(map(str, purpose)).encode()).digest()
    return np.random.SeedSequence([seed, int.from_bytes(digest[:16])])


def group_codes(frame: pd.DataFrame, *columns: str) -> Codes:
    """0..G-1 for each combination of the columns, in sort order so that the order of rows does not matter."""
    codes = np.zeros(len(frame), dtype=np.intp)
    for column in columns:
        column_values = frame[column].array
        plain = column_values.codes if isinstance(column_values, pd.Categorical) else frame[column].to_numpy()
        own, values = pd.factorize(plain, sort=True, use_na_sentinel=False)
        codes = pd.factorize(codes * len(values) + own, sort=True)[0].astype(np.intp)
    return codes


def as_categories(values: pd.Series[Any]) -> pd.Categorical:
    """Numbers that differ only by rounding error have one name, and so are one category."""
    found = pd.Categorical(values)
    if isinstance(values.dtype, pd.CategoricalDtype):
        return found
    codes, names = pd.factorize(np.array([category_name(value) for value in found.categories], dtype=object))
    return pd.Categorical.from_codes(np.append(codes, -1)[found.codes], pd.Index(names))


def complete(frame: pd.DataFrame, *columns: str) -> Bools:
    present = np.ones(len(frame), dtype=bool)
    for column in columns:
        present &= ~np.asarray(pd.isna(frame[column].array))
    return present


@dataclass(frozen=True)
class Study:
    plan: Plan
    origin: Origin
    data: Dataset
    workers: int = 1
    own: Functions = field(default_factory=dict)

    @cached_property
    def main(self) -> Spec:
        """The first primary outcome's model, for the design as stated. `model_for` gives one comparison's."""
        return specify(self.plan, self.plan.primary)

    @cached_property
    def randomisations(self) -> dict[Pair, Randomisation]:
        """Those that `randomisation_of` has worked out so far."""
        return {}

    @cached_property
    def ledgers(self) -> dict[str, Any]:
        """Those that `main_ledger` has drawn up so far, by outcome."""
        return {}

    @property
    def pairs(self) -> tuple[Pair, ...]:
        return self.data.comparisons + self.data.exploratory

    @property
    def cluster_trial(self) -> bool:
        """Whether each cluster is wholly in one arm. To know about one comparison, ask `randomisation_of`."""
        return self.plan.design.randomises_clusters

    @cached_property
    def randomised(self) -> pd.DataFrame:
        """The pupils in the primary analysis's population."""
        return self.rows("pupils", self.main.population)

    def about(self, outcome: str) -> Study:
        """The study with this primary outcome first, so that `main` and `randomised` are its own."""
        return self if outcome == self.plan.primary else replace(self, plan=led_by(self.plan, outcome))

    def inputs(self, column: str) -> tuple[str, ...]:
        """The columns that a derived one is made from directly."""
        derivation = self.plan.derive.get(column)
        return self.data.names_in(derivation.value) if derivation else ()

    def sources(self, *columns: str) -> set[str]:
        """These columns, and all that they are made from."""
        return set(columns).union(*(self.sources(*self.inputs(column)) for column in columns))

    def passing(self, expression: str | None) -> Bools:
        """Which of `randomised` pass a condition."""
        return self.data.select("pupils", expression).take(self.randomised.index.to_numpy())

    def rows(self, table: str, *conditions: str | None) -> pd.DataFrame:
        frame = self.data.tables[table]
        masks = [self.data.select(table, condition) for condition in conditions if condition]
        return frame.loc[np.logical_and.reduce(masks)] if masks else frame

    def members(self, arm: str) -> tuple[str, ...]:
        """The arms that a pooled name stands for; any other arm is its own."""
        return self.data.pooled.get(arm, (arm,))

    def in_arm(self, frame: pd.DataFrame, arm: str) -> Bools:
        allocated = frame[self.plan.design.arm].array
        in_each = [np.asarray(allocated == member, dtype=bool) for member in self.members(arm)]
        return np.asarray(np.logical_or.reduce(in_each))

    def arms_beside(self, pair: Pair) -> tuple[str, ...]:
        """Every arm once, in order, with the pair's pooled names in place of the arms that they stand for."""
        named = {member: arm for arm in pair for member in self.members(arm)}
        return tuple(dict.fromkeys(named.get(arm, arm) for arm in self.data.arms))

    def in_pair(self, frame: pd.DataFrame, pair: Pair) -> Bools:
        return self.in_arm(frame, pair[0]) | self.in_arm(frame, pair[1])

    def categories(self, frame: pd.DataFrame, column: str) -> pd.Categorical:
        """A column as categories in sort order, whatever its type."""
        return as_categories(frame[column])

    def is_categorical(self, column: str) -> bool:
        return column in self.data.categorical

    def seed(self, *purpose: object) -> np.random.SeedSequence:
        return seed_for(self.plan.seed, *purpose)
