"""Where everyone randomised is in one analysis. Every count of people in the results is read from here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from trialbook.analysis.study import Study, complete
from trialbook.results.estimates import Exclusion
from trialbook.results.samples import SampleDefinition
from trialbook.stats.types import Bools

NEARLY_ALL = 0.9


@dataclass(frozen=True)
class Ledger:
    """Each mask has an entry for every row of `table`.

    A row that is `eligible` is in exactly one of `excluded`, the masks of `lacking`, and `analysed`. `unrecorded.py`
    counts those who were randomised and have no row.
    """

    definition: SampleDefinition
    table: pd.DataFrame  # with any blanks that count as 0 filled in
    in_arm: Mapping[str, Bools]
    eligible: Bools  # randomised, and among those whom the analysis is about
    excluded: Bools  # by the plan's `where`
    lacking: Mapping[str, Bools]  # by the first required column that the row lacks
    analysed: Bools

    @property
    def retained(self) -> Bools:
        """Those whom the plan would analyse, if they had everything."""
        return self.eligible & ~self.excluded

    @property
    def missing(self) -> Bools:
        return self.retained & ~self.analysed

    def rows(self, mask: Bools) -> pd.DataFrame:
        return self.table.loc[mask]

    @cached_property
    def exclusions(self) -> tuple[Exclusion, ...]:
        reasons: list[tuple[str | None, Bools]] = [(None, self.excluded), *self.lacking.items()]
        return tuple(
            Exclusion(arm=arm, column=column, count=count)
            for column, left_out in reasons
            for arm, in_arm in self.in_arm.items()
            if (count := int(np.sum(left_out & in_arm)))
        )


def draw_up(study: Study, definition: SampleDefinition, table: pd.DataFrame | None = None) -> Ledger:
    """`table` stands in for the data, row for row, as an imputed data set does."""
    if table is None:
        table = study.data.tables[definition.table]
    if blank := definition.blank_is_zero:
        in_its_arms = np.logical_or.reduce([study.in_arm(table, arm) for arm in blank.arms])
        unrecorded = in_its_arms & ~complete(table, blank.variable)
        table = table.assign(**{blank.variable: table[blank.variable].mask(unrecorded, 0.0)})

    in_arm = {arm: study.in_arm(table, arm) for arm in definition.arms}
    eligible = np.logical_or.reduce(list(in_arm.values())) & _eligible(study, definition, table)
    excluded = eligible & ~study.data.select(definition.table, definition.retained)
    remaining, lacking = eligible & ~excluded, {}
    for column in definition.required:
        lacking[column] = remaining & ~complete(table, column)
        remaining = remaining & ~lacking[column]
    return Ledger(definition, table, in_arm, eligible, excluded, lacking, remaining)


def _eligible(study: Study, definition: SampleDefinition, table: pd.DataFrame) -> Bools:
    """The rows that the analysis is about. The others are not counted as left out."""
    eligible = study.data.select(definition.table, definition.population)
    if definition.eligible:
        eligible = eligible & study.data.select(definition.table, definition.eligible)
    if level := definition.level:
        eligible = eligible & np.asarray(study.categories(table, level.variable) == level.category)
    return eligible


def with_undecided(study: Study, definition: SampleDefinition) -> SampleDefinition:
    """Name the required columns whose absence leaves `where` unknown, so that those who lack them count as missing.

    `post > 0` is unknown without the post-test because it reads it. `test_date < ...` is unknown for the same reason,
    though only the data show it: nearly all of those with no date have no post-test.
    """
    where, table = definition.where, study.data.tables[definition.table]
    if where is None:
        return definition
    if definition.table != "pupils" and not all(name in table for name in study.data.names_in(where)):
        return definition  # it was written for pupils, and passes a row if any of its pupils pass
    unknown = study.data.select(definition.table, f"missing({where}\n)")
    unknown &= study.data.select(definition.table, definition.population)
    read = study.sources(*study.data.names_in(where))

    undecided = []
    for column in definition.required:
        lacks_it = unknown & ~complete(table, column)
        shares_a_gap = any(name in table and table[name].isna().any() for name in read & study.sources(column))
        if lacks_it.any() and (shares_a_gap or lacks_it.sum() >= NEARLY_ALL * unknown.sum()):
            undecided.append(column)
    return definition.changed(undecided=undecided)
