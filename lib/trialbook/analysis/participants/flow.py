"""CONSORT counts: from the data wherever they hold them, and otherwise from the params."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from trialbook.analysis.model.sample import main_ledger
from trialbook.analysis.model.unrecorded import Unrecorded, clusters_of, clusters_randomised, unrecorded
from trialbook.analysis.study import Study, complete
from trialbook.errors import InputError
from trialbook.plan.primaries import every_cohort
from trialbook.plan.reporting import EarlyStage
from trialbook.results.descriptions import FlowRow, Loss, code_as_reason
from trialbook.results.ledger import Entry


def ledger_entries(study: Study) -> Iterator[Entry]:
    ledger = main_ledger(study)
    for arm, in_arm in ledger.in_arm.items():
        with_no_row = Unrecorded(0, 0, np.empty(0), None)
        if ledger.definition.table == "pupils":
            with_no_row = unrecorded(study, arm)
        yield Entry(
            outcome=study.plan.primary,
            arm=arm,
            table=ledger.definition.table,
            randomised=np.sum(ledger.eligible & in_arm) + with_no_row.not_in_file,
            analysed=np.sum(ledger.analysed & in_arm),
            excluded=np.sum(ledger.excluded & in_arm),
            missing=np.sum(ledger.missing & in_arm) + with_no_row.not_in_file,
            not_in_file=with_no_row.not_in_file,
            unlisted=with_no_row.unlisted,
            unlisted_basis=with_no_row.basis,
        )


def _counted(study: Study, stage: str, arm: str | None, pupils: pd.DataFrame) -> FlowRow:
    cluster = study.plan.design.cluster
    if cluster is None:
        return FlowRow(stage=stage, arm=arm, pupils=len(pupils))
    sizes = pupils.groupby(cluster, observed=True).size()
    return FlowRow(
        stage=stage, arm=arm, pupils=len(pupils), clusters=len(sizes), size_mean=sizes.mean(), size_sd=sizes.std()
    )


def participant_flow(study: Study, *, is_first: bool = True) -> tuple[list[FlowRow], list[Loss]]:
    """Those in the data who are in no primary outcome's population are counted in the first outcome's flow alone."""
    rows = [row for arm in study.data.arms for row in _stages(study, arm)]
    losses = [loss for arm in study.data.arms for loss in (*_not_tested(study, arm), *_not_analysed(study, arm))]
    by_arm = [row for row in rows if row.stage == "randomised"]
    enrolled = FlowRow(stage="enrolled", pupils=sum(row.pupils or 0 for row in by_arm))
    if study.cluster_trial:
        enrolled = enrolled.changed(clusters=sum(row.clusters or 0 for row in by_arm))
    else:
        enrolled = enrolled.changed(clusters=_counted(study, "enrolled", None, study.randomised).clusters)
    try:
        early, early_losses = _up_to_randomisation(study, enrolled, every_cohort(study.plan))
    except InputError as error:
        try:  # the early stages may be those of the first outcome's cohort alone
            early, early_losses = _up_to_randomisation(study, enrolled, study.main.population)
        except InputError:
            raise error from None
    outside = int(np.sum(~study.data.select("pupils", every_cohort(study.plan))))
    if outside and is_first and not any(stage.where for stage in study.plan.flow.before):
        rows.append(FlowRow(stage="outside", pupils=outside))
    return [*early, *rows], early_losses + losses


def _up_to_randomisation(study: Study, enrolled: FlowRow, in_trial: str | None) -> tuple[list[FlowRow], list[Loss]]:
    """`in_trial` is the condition for being randomised, in this outcome's cohort or another's."""
    early = [_early(study, i, stage) for i, stage in enumerate(study.plan.flow.before)]
    losses = [loss for i in range(len(early)) for loss in _early_losses(study, i, in_trial)]
    others = study.rows("pupils", in_trial).drop(study.randomised.index)
    if others.empty:
        _check_adds_up(study, [*early, enrolled], losses)
        return [*early, enrolled], losses
    everyone = FlowRow(stage="all_cohorts", pupils=(enrolled.pupils or 0) + len(others))
    if cluster := study.plan.design.cluster:
        further_clusters = set(others[cluster]) - set(study.randomised[cluster])
        everyone = everyone.changed(clusters=(enrolled.clusters or 0) + len(further_clusters))
    _check_adds_up(study, [*early, everyone], losses)
    in_another = Loss(after="all_cohorts", reason="In another outcome’s cohort", pupils=len(others))
    return [*early, everyone, enrolled], [*losses, in_another]


def _stages(study: Study, arm: str) -> Iterator[FlowRow]:
    flow, pupils, with_no_row = study.plan.flow, study.randomised, unrecorded(study, arm)
    in_arm = study.in_arm(pupils, arm)
    first = _counted(study, "randomised", arm, pupils.loc[in_arm])
    if study.cluster_trial:
        first = first.changed(clusters=(first.clusters or 0) + with_no_row.clusters)
    if with_no_row.not_in_file:
        stated = int(in_arm.sum()) + with_no_row.not_in_file
        mean = stated / first.clusters if first.clusters else None
        first = first.changed(pupils=stated, size_mean=mean, size_sd=None)
    yield first
    if with_no_row.clusters:
        estimate = with_no_row.unlisted if with_no_row.basis else None
        yield FlowRow(stage="unlisted", arm=arm, clusters=with_no_row.clusters, pupils=estimate)
    # A control arm with nothing to receive has no value for `received`.
    if flow.received and (arm != study.data.control or (in_arm & study.passing(flow.received)).any()):
        yield _counted(study, "received", arm, pupils.loc[in_arm & study.passing(flow.received)])
    for i, stage in enumerate(flow.after, 1):
        yield _counted(study, f"after_{i}", arm, pupils.loc[in_arm & study.passing(stage.where)])
    yield _counted(study, "post_tested", arm, pupils.loc[in_arm & complete(pupils, study.plan.primary)])
    ledger = main_ledger(study)
    yield _counted(study, "analysed", arm, ledger.rows(ledger.analysed & ledger.in_arm[arm]))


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
        by_reason = {str(why): rows for why, rows in gone.groupby(_reasons(study, gone, flow.cluster_reason))}
        # Those that only `flow.randomised` tells of have no reason.
        listed_nobody = len(clusters_randomised(study, arm)) - len(clusters_of(study, pupils))
        if only_stated := unrecorded(study, arm).clusters - listed_nobody:
            by_reason.setdefault("", gone.iloc[:0])
        for reason, clusters in by_reason.items():
            count = int(lost[cluster].isin(clusters[cluster]).sum())
            yield Loss(
                after="randomised",
                arm=arm,
                reason=reason or None,
                whole_clusters=True,
                clusters=len(clusters) + (0 if reason else only_stated),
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
    if absent := unrecorded(study, arm).not_in_file:
        yield Loss(after="randomised", arm=arm, reason="Not in the data", in_file=False, pupils=absent)


def _not_analysed(study: Study, arm: str) -> Iterator[Loss]:
    ledger = main_ledger(study)
    tested = ledger.in_arm[arm] & complete(ledger.table, study.plan.primary)
    if count := int(np.sum(tested & ledger.excluded)):
        yield Loss(after="post_tested", arm=arm, reason="Excluded by the plan", pupils=count)
    for column, lacking in ledger.lacking.items():
        if count := int(np.sum(tested & lacking)):
            yield Loss(after="post_tested", arm=arm, column=column, pupils=count)


def _early(study: Study, i: int, stage: EarlyStage) -> FlowRow:
    name = f"before_{i + 1}"
    if stage.where is None:
        return FlowRow(stage=name, clusters=stage.clusters, pupils=stage.pupils)
    row = _counted(study, name, None, study.rows("pupils", stage.where))
    if stage.pupils not in (None, row.pupils):
        message = f"{stage.pupils:,} pupils are stated, but {row.pupils:,} rows pass `where`."
        raise InputError(study.origin.problem(("flow", "before", i, "pupils"), message, "remove one of the two."))
    # The pupil file cannot count clusters that listed nobody, so it gives a count only where there are none.
    some_listed_nobody = any(unrecorded(study, arm).clusters for arm in study.data.arms)
    if stage.clusters is not None or some_listed_nobody:
        return FlowRow(stage=name, pupils=row.pupils, clusters=stage.clusters)
    return FlowRow(stage=name, pupils=row.pupils, clusters=row.clusters)


def _early_losses(study: Study, i: int, in_trial: str | None) -> Iterator[Loss]:
    stages, after = study.plan.flow.before, f"before_{i + 1}"
    stage = stages[i]
    for reason, counts in stage.excluded.items():
        yield Loss(after=after, reason=reason, clusters=counts.clusters, pupils=counts.pupils)
    if stage.where is None:
        return
    here = study.data.select("pupils", stage.where)
    following = next((later.where for later in stages[i + 1 :] if later.where), in_trial)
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
