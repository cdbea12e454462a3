"""Each comparison's randomisation as the data show it, the model that follows, and how to allocate it again."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from trialbook.plan.analyses import ModelKeys
from trialbook.plan.design import Randomisation
from trialbook.plan.spec import Spec, specify
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.groups import constant_within, first_rows
from trialbook.stats.types import Codes

from .study import Pair, Study, complete, group_codes

SMALL_BLOCK = 10  # units on average; a logistic coefficient for each inflates the log odds by a tenth or more
SHARES_DIFFER = 0.01  # the p-value below which blocks are taken to have allocated different shares


def model_for(study: Study, pair: Pair, outcome: str, *changes: ModelKeys) -> Spec:
    """The plan's model, with the defaults that this comparison's randomisation calls for."""
    return specify(study.plan, outcome, *changes, randomisation=randomisation_of(study, pair))


def randomisation_of(study: Study, pair: Pair) -> Randomisation:
    if pair not in study.randomisations:
        study.randomisations[pair] = _as_the_data_show(study, pair)
    return study.randomisations[pair]


def _as_the_data_show(study: Study, pair: Pair) -> Randomisation:
    design, table = study.plan.design, study.data.tables["pupils"]
    compared = study.in_pair(table, pair) & complete(table, *design.clustering)
    pupils = table.loc[compared, list(design.columns)]
    arm = study.in_arm(pupils, pair[0]).astype(np.intp)
    if len(pupils) == 0:
        return design.as_stated

    # Whatever the params say, a comparison is between clusters if no cluster holds both of its arms.
    between_clusters = bool(design.clustering) and constant_within(arm, group_codes(pupils, *design.clustering))
    stated = design.randomisation(between_clusters=between_clusters)
    units = _units(stated, pupils)
    strata = tuple(name for name in stated.strata if constant_within(group_codes(pupils, name), units))
    groups = {"delivery_arms": study.data.delivery.arms, "delivery_within": study.data.delivery.within}
    found = stated.model_copy(update={"strata": strata} | groups)
    if not any(member in found.delivery_arms for arm in pair for member in study.members(arm)):
        found = found.model_copy(update={"delivery": None})

    one_row_each = first_rows(units)
    blocks = {name: group_codes(pupils, name)[one_row_each] for name in found.blocks}
    sizes = {name: np.bincount(codes) for name, codes in blocks.items()}
    finest = min(sizes, key=lambda name: sizes[name].mean(), default=None)
    facts: dict[str, object] = {
        "shares_differ_by": tuple(name for name, codes in blocks.items() if shares_differ(codes, arm[one_row_each]))
    }
    if finest and len(sizes[finest]) > 1 and sizes[finest].mean() <= SMALL_BLOCK:
        facts |= {"small_blocks": finest, "paired": bool(np.median(sizes[finest]) == 2)}
    return found.model_copy(update=facts)


def contradictions(study: Study, pair: Pair) -> Iterator[Note]:
    """Where the data show that this comparison was not randomised as the design says."""
    design = study.plan.design
    if design.type == "multisite" and randomisation_of(study, pair).between_clusters:
        pupils = study.data.tables["pupils"]
        pupils = pupils.loc[complete(pupils, design.arm, *design.clustering)]
        in_one_arm = constant_within(group_codes(pupils, design.arm), group_codes(pupils, *design.clustering))
        yield notes.NOT_WITHIN_SITES(type="cluster" if in_one_arm else "two_stage")
    if design.type == "two_stage" and randomisation_of(study, pair).between_clusters:
        (cluster,) = design.clustering
        listed = study.data.tables["clusters"][cluster].isin(study.data.tables["pupils"][cluster])
        if not (listed.all() or study.plan.flow.randomised):
            yield notes.UNLISTED_IN_NO_ARM()


def shares_differ(blocks: Codes, arm: Codes) -> bool:
    """Pearson's test of arm by block, with one entry for each unit allocated."""
    counts = np.zeros((blocks.max() + 1, arm.max() + 1))
    np.add.at(counts, (blocks, arm), 1)
    counts = counts[counts.any(axis=1)][:, counts.any(axis=0)]
    expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(arm)
    df = (counts.shape[0] - 1) * (counts.shape[1] - 1)
    return df > 0 and bool(special.chdtrc(df, np.sum((counts - expected) ** 2 / expected)) < SHARES_DIFFER)


def delivery_groups(study: Study, frame: pd.DataFrame, column: str) -> Codes:
    """Each row's group, or -1 in an arm that has none. In an arm that has them, a pupil with no group is their own."""
    values, delivery = frame[column], study.data.delivery
    in_a_grouped_arm = np.logical_or.reduce([study.in_arm(frame, arm) for arm in delivery.arms])
    alone = np.asarray(values.isna() | values.isin(delivery.no_group))
    groups = np.where(alone, len(frame) + np.arange(len(frame)), group_codes(frame, *delivery.within, column))
    codes = np.full(len(frame), -1, dtype=np.intp)
    codes[in_a_grouped_arm] = np.unique(groups[in_a_grouped_arm], return_inverse=True)[1]
    return codes


def _units(randomisation: Randomisation, frame: pd.DataFrame) -> Codes:
    if randomisation.unit and all(name in frame for name in randomisation.unit):
        return group_codes(frame, *randomisation.unit)
    return np.arange(len(frame))


@dataclass(frozen=True)
class Allocation:
    """A randomisation as it applies to some rows."""

    units: Codes  # each row's unit
    blocks: Codes  # each unit's block

    def again(self, arm: Codes, rng: np.random.Generator) -> Iterator[Codes]:
        """Each unit's arm, shuffled within blocks between the two arms compared (0 and 1). `arm` is each row's."""
        allocated = arm[first_rows(self.units)]
        blocks = np.where(allocated < 2, self.blocks, self.blocks.max() + allocated)  # any other arm stays as it is
        in_order = np.argsort(blocks, kind="stable")
        while True:
            shuffled = np.empty_like(allocated)
            shuffled[in_order] = allocated[np.argsort(blocks + rng.random(len(allocated)))]
            yield shuffled

    def afresh(self, arm: Codes, rng: np.random.Generator) -> Codes:
        """Each unit's arm in a new allocation of them all, which tells nothing of the true one but the blocks' totals.

        The arms are sorted before they are dealt, so that knowing the seed cannot undo it. Blocks that hold one arm
        would stay as they are, so they are dealt as one block. An arm of -1 is none, and stays so.
        """
        allocated = arm[first_rows(self.units)]
        dealt = np.flatnonzero(allocated >= 0)
        arms, blocks = allocated[dealt], self.blocks[dealt]
        mixed = np.flatnonzero(np.bincount(np.unique(np.column_stack([blocks, arms]), axis=0)[:, 0]) > 1)
        in_one_arm = ~np.isin(blocks, mixed)
        can_be_dealt_alone = len(np.unique(arms[in_one_arm])) > 1 or not mixed.size
        blocks = np.where(in_one_arm, -1 if can_be_dealt_alone else mixed[0], blocks)
        fresh = allocated.copy()
        fresh[dealt[np.lexsort((rng.random(len(dealt)), blocks))]] = arms[np.lexsort((arms, blocks))]
        return fresh

    def could_differ(self, arm: Codes) -> bool:
        """Whether any block holds both of the arms compared."""
        allocated = arm[first_rows(self.units)]
        return bool(np.intersect1d(self.blocks[allocated == 0], self.blocks[allocated == 1]).size)


def allocation_of(randomisation: Randomisation, frame: pd.DataFrame) -> Allocation:
    units = _units(randomisation, frame)
    blocks = group_codes(frame, *(name for name in randomisation.blocks if name in frame))
    return Allocation(units, blocks[first_rows(units)])
