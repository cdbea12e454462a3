"""CONSORT counts: from the data wherever they hold them, and otherwise from the params."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from trialbook.analysis.study import Study, complete
from trialbook.errors import InputError
from trialbook.plan.reporting import EarlyStage
from trialbook.plan.spec import primary_columns
from trialbook.results.descriptions import FlowRow, Loss, code_as_reason


def clusters_randomised(study: Study, arm: str) -> pd.DataFrame:
    """An arm's rows of the clusters table: in a cluster trial, even those that listed no pupils."""
    clusters = study.rows("clusters", study.main.population)
    if study.cluster_trial:
        return clusters.loc[study.in_arm(clusters, arm)]
    return clusters_of(study, study.randomised.loc[study.in_arm(study.randomised, arm)])


def clusters_of(study: Study, pupils: pd.DataFrame) -> pd.DataFrame:
    cluster, clusters = study.plan.design.cluster, study.data.tables["clusters"]
    assert cluster
    return clusters.loc[clusters[cluster].isin(pupils[cluster].unique())]


def unlisted(study: Study, arm: str) -> pd.DataFrame:
    clusters = clusters_randomised(study, arm)
    return clusters.drop(clusters_of(study, study.randomised).index, errors="ignore")


def _counted(study: Study, stage: str, arm: str | None, pupils: pd.DataFrame) -> FlowRow:
    cluster = study.plan.design.cluster
    if cluster is None:
        return FlowRow(stage=stage, arm=arm, pupils=len(pupils))
    sizes = pupils.groupby(cluster, observed=True).size()
    return FlowRow(
        stage=stage, arm=arm, pupils=len(pupils), clusters=len(sizes), size_mean=sizes.mean(), size_sd=sizes.std()
    )


def participant_flow(study: Study) -> tuple[list[FlowRow], list[Loss]]:
    rows = [row for arm in study.data.arms for row in _stages(study, arm)]
    losses = [loss for arm in study.data.arms for loss in (*_not_tested(study, arm), *_not_analysed(study, arm))]
    everyone = _counted(study, "randomised", None, study.randomised)
    if study.cluster_trial:
        everyone = everyone.changed(clusters=sum(row.clusters or 0 for row in rows if row.stage == "randomised"))
    early = [_early(study, i, stage) for i, stage in enumerate(study.plan.flow.before)]
    early_losses = [loss for i in range(len(early)) for loss in _early_losses(study, i)]
    _check_adds_up(study, [*early, everyone], early_losses)
    return [*early, everyone.changed(stage="enrolled", size_mean=None, size_sd=None), *rows], early_losses + losses


def _stages(study: Study, arm: str) -> Iterator[FlowRow]:
    flow, pupils = study.plan.flow, study.randomised
    in_arm = study.in_arm(pupils, arm)
    first = _counted(study, "randomised", arm, pupils.loc[in_arm])
    if study.cluster_trial:
        first = first.changed(clusters=len(clusters_randomised(study, arm)))
    yield first
    if study.cluster_trial and len(empty := unlisted(study, arm)):
        guess = round(empty[flow.estimated_pupils].sum()) if flow.estimated_pupils else None
        yield FlowRow(stage="unlisted", arm=arm, clusters=len(empty), pupils=guess)
    # A control arm with nothing to receive has no value for `received`.
    if flow.received and (arm != study.data.control or (in_arm & study.passing(flow.received)).any()):
        yield _counted(study, "received", arm, pupils.loc[in_arm & study.passing(flow.received)])
    for i, stage in enumerate(flow.after, 1):
        yield _counted(study, f"after_{i}", arm, pupils.loc[in_arm & study.passing(stage.where)])
    yield _counted(study, "post_tested", arm, pupils.loc[in_arm & complete(pupils, study.plan.primary)])
    yield _counted(study, "analysed", arm, pupils.loc[in_arm & study.analysed])


def _reasons(study: Study, frame: pd.DataFrame, column: str | None) -> pd.Series[str]:
    """Each row's reason as the report words it, or "" for none."""
    if column is None:
        return pd.Series("", index=frame.index)
    labels = study.data.value_labels.get(column, {})
    return pd.Series(
        [labels.get(v, v) if isinstance(v, str) else "" for v in study.categories(frame, column)],
        index=frame.index,
        dtype=object,
    )


def _not_tested(study: Study, arm: str) -> Iterator[Loss]:
    flow, cluster = study.plan.flow, study.plan.design.cluster
    pupils = study.randomised.loc[study.in_arm(study.randomised, arm)]
    tested = complete(pupils, study.plan.primary)
    lost = pupils.loc[~tested]
    if study.cluster_trial and cluster:
        gone = clusters_randomised(study, arm).drop(clusters_of(study, pupils.loc[tested]).index, errors="ignore")
        for reason, clusters in gone.groupby(_reasons(study, gone, flow.cluster_reason)):
            count = int(lost[cluster].isin(clusters[cluster]).sum())
            yield Loss(
                after="randomised",
                arm=arm,
                reason=str(reason) or None,
                whole_clusters=True,
                clusters=len(clusters),
                pupils=count,
            )
        lost = lost.loc[~lost[cluster].isin(gone[cluster])]
    reasons = _reasons(study, lost, flow.reason)
    code_of: dict[object, str] = {}
    if (all_codes := study.data.missing_reasons.get(study.plan.primary)) is not None:
        codes = all_codes.loc[lost.index].dropna()
        code_of = {code_as_reason(code): str(code) for code in codes.unique()}
        reasons = reasons.where(reasons != "", codes.map(code_as_reason).reindex(lost.index).fillna(""))
    for why, count in sorted(reasons.value_counts().items(), key=lambda item: (item[0] == "", item[0])):
        yield Loss(after="randomised", arm=arm, reason=str(why) or None, code=code_of.get(why), pupils=count)


def _not_analysed(study: Study, arm: str) -> Iterator[Loss]:
    pupils = study.randomised
    left = study.in_arm(pupils, arm) & complete(pupils, study.plan.primary) & ~study.analysed
    for column, passed in [
        (None, study.passing(study.main.where)),
        *((name, complete(pupils, name)) for name in primary_columns(study.plan)),
    ]:
        if count := int(np.sum(left & ~passed)):
            yield Loss(
                after="post_tested",
                arm=arm,
                column=column,
                reason=None if column else "Excluded by the plan",
                pupils=count,
            )
        left &= passed


def _early(study: Study, i: int, stage: EarlyStage) -> FlowRow:
    name = f"before_{i + 1}"
    if stage.where is None:
        return FlowRow(stage=name, clusters=stage.clusters, pupils=stage.pupils)
    row = _counted(study, name, None, study.rows("pupils", stage.where))
    if stage.pupils not in (None, row.pupils):
        message = f"{stage.pupils:,} pupils are stated, but {row.pupils:,} rows pass `where`."
        raise InputError(study.origin.problem(("flow", "before", i, "pupils"), message, "remove one of the two."))
    # The pupil file cannot count clusters that listed nobody, so it gives a count only where there are none.
    some_listed_nobody = study.cluster_trial and any(len(unlisted(study, arm)) for arm in study.data.arms)
    if stage.clusters is not None or some_listed_nobody:
        return FlowRow(stage=name, pupils=row.pupils, clusters=stage.clusters)
    return FlowRow(stage=name, pupils=row.pupils, clusters=row.clusters)


def _early_losses(study: Study, i: int) -> Iterator[Loss]:
    stages, after = study.plan.flow.before, f"before_{i + 1}"
    stage = stages[i]
    for reason, counts in stage.excluded.items():
        yield Loss(after=after, reason=reason, clusters=counts.clusters, pupils=counts.pupils)
    if stage.where is None:
        return
    here = study.data.select("pupils", stage.where)
    following = next((later.where for later in stages[i + 1 :] if later.where), study.main.population)
    onward = study.data.select("pupils", following)
    if (onward & ~here).any():
        message = f"{np.sum(onward & ~here):,} pupils reach a later stage without reaching '{stage.label}'."
        raise InputError(
            study.origin.problem(("flow", "before", i, "where"), message, "each stage must hold the next.")
        )
    if stage.reason:
        stopped = study.data.tables["pupils"].loc[here & ~onward]
        for why, count in sorted(_reasons(study, stopped, stage.reason).value_counts().items()):
            yield Loss(after=after, reason=str(why) or None, pupils=count)


def _check_adds_up(study: Study, stages: list[FlowRow], losses: list[Loss]) -> None:
    labels = [stage.label for stage in study.plan.flow.before] + ["Randomised"]
    for unit in ("clusters", "pupils"):
        counted = [(i, count) for i, stage in enumerate(stages) if (count := getattr(stage, unit)) is not None]
        for (i, before), (j, after) in pairwise(counted):
            between = {stage.stage for stage in stages[i:j]}
            given = [count for loss in losses if loss.after in between and (count := getattr(loss, unit)) is not None]
            if before < after or (given and sum(given) != before - after):
                message = (
                    f"the {unit} do not add up: {before:,} at '{labels[i]}', less {sum(given):,} excluded, "
                    f"is not the {after:,} at '{labels[j]}'."
                )
                raise InputError(
                    study.origin.problem(("flow", "before", i), message, "correct a count, or add the missing reason.")
                )
