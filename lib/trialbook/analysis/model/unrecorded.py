"""Those who were randomised and have no row: in clusters that listed nobody, or left out of a file of completers."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from trialbook.analysis.study import Study
from trialbook.errors import InputError
from trialbook.plan.reporting import Counts
from trialbook.results.ledger import SizeBasis
from trialbook.results.samples import SampleDefinition
from trialbook.stats.types import Floats


@dataclass(frozen=True)
class Unrecorded:
    """In one arm. Where `flow.randomised` states its pupils, none is estimated."""

    not_in_file: int  # pupils
    clusters: int  # that have no row among the pupils
    sizes: Floats  # an estimate for each of those clusters
    basis: SizeBasis | None  # of the estimates

    @property
    def unlisted(self) -> int:
        """The pupils estimated."""
        return round(float(self.sizes.sum()))

    @property
    def pupils(self) -> int:
        return self.not_in_file + self.unlisted

    def with_sizes(self, listed: Floats) -> Floats:
        """The size of each of the arm's clusters at randomisation, given those of the clusters in the data."""
        if self.basis:
            return np.append(listed, self.sizes)
        sizes = np.append(listed, np.full(self.clusters, listed.mean()))
        return np.asarray(sizes * ((listed.sum() + self.not_in_file) / sizes.sum()))


def clusters_of(study: Study, pupils: pd.DataFrame) -> pd.DataFrame:
    cluster, clusters = study.plan.design.cluster, study.data.tables["clusters"]
    assert cluster
    return clusters.loc[clusters[cluster].isin(pupils[cluster].unique())]


def clusters_randomised(study: Study, arm: str) -> pd.DataFrame:
    """An arm's rows of the clusters table: in a cluster trial, even those that listed no pupils."""
    clusters = study.rows("clusters", study.main.population)
    if study.cluster_trial:
        return clusters.loc[study.in_arm(clusters, arm)]
    return clusters_of(study, study.randomised.loc[study.in_arm(study.randomised, arm)])


def unrecorded(study: Study, arm: str) -> Unrecorded:
    """For the primary outcome. A pooled name has its arms' together."""
    each = [_in_one_arm(study, member) for member in study.members(arm)]
    return Unrecorded(
        not_in_file=sum(part.not_in_file for part in each),
        clusters=sum(part.clusters for part in each),
        sizes=np.concatenate([part.sizes for part in each]),
        basis=each[0].basis,
    )


def not_in_file(study: Study, definition: SampleDefinition, arm: str) -> int:
    """Those of `flow.randomised` who belong to this sample and have no row. Nobody can say what group they are in."""
    is_of_everyone = (definition.table, definition.population) == ("pupils", study.main.population)
    if not study.plan.flow.randomised or not is_of_everyone or definition.level or definition.eligible:
        return 0
    return unrecorded(study, arm).not_in_file


def _in_one_arm(study: Study, arm: str) -> Unrecorded:
    pupils = study.randomised.loc[study.in_arm(study.randomised, arm)]
    written, stated = _stated(study, arm)
    absent = _excess(study, written, "pupils", stated.pupils, len(pupils))
    if not study.cluster_trial:
        return Unrecorded(absent, 0, np.empty(0), None)
    in_file = clusters_randomised(study, arm)
    empty = in_file.drop(clusters_of(study, pupils).index, errors="ignore")
    clusters = len(empty) + _excess(study, written, "clusters", stated.clusters, len(in_file))
    if stated.pupils is not None or not clusters:
        return Unrecorded(absent, clusters, np.empty(0), None)

    sizes = np.full(clusters, np.nan)
    if column := study.plan.flow.estimated_pupils:
        sizes[: len(empty)] = empty[column]
    unknown = np.isnan(sizes)
    sizes[unknown] = len(study.randomised) / study.randomised[study.plan.design.cluster].nunique()
    if unknown.all():
        return Unrecorded(absent, clusters, sizes, "mean")
    return Unrecorded(absent, clusters, sizes, "both" if unknown.any() else "estimate")


def _stated(study: Study, arm: str) -> tuple[str, Counts]:
    """The arm's entry in `flow.randomised`, and its key there, which may be a label."""
    for written, counts in study.plan.flow.randomised.items():
        if study.data.arm_named(written) == arm:
            return written, counts
    return arm, Counts()


def _excess(study: Study, arm: str, unit: str, stated: int | None, in_file: int) -> int:
    if stated is None:
        return 0
    if stated < in_file:
        message = f"{stated:,} {unit} are stated, but the data have {in_file:,} in this arm."
        fix = "give the number randomised, including those in the data."
        raise InputError(study.origin.problem(("flow", "randomised", arm, unit), message, fix))
    return stated - in_file
