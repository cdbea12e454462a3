"""The linear mixed model as an estimator."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from trialbook.stats.groups import constant_within, df_between
from trialbook.stats.mixed import delivery
from trialbook.stats.mixed.fit import MixedFit, fit_mixed
from trialbook.stats.mixed.inference import mixed_inference
from trialbook.stats.solving import Solution, Task
from trialbook.stats.types import Codes, FitError


def solve(task: Task) -> Solution:
    rows = task.rows
    if rows.delivery is not None:
        return delivery.solve(task)
    slope = (rows.arm[:, None] == np.arange(1, task.arm_count)).astype(float) if task.slope else None
    variance_groups = rows.arm if task.arm_variances else None
    model = fit_mixed(rows.y, rows.x, rows.levels, reml=task.reml, slope=slope, variance_groups=variance_groups)
    solution = Solution(
        beta=model.beta,
        inference=None,
        between=model.variances,
        residual=model.residual,
        log_likelihood=model.log_likelihood,
        aic=model.aic,
        bic=model.bic,
        convergence=model.convergence,
        mixed=model,
    )
    if not task.wanted:
        return solution

    assert task.inference in ("satterthwaite", "normal", "cr1", "cr2")
    inference = mixed_inference(model, task.wanted, task.inference, rows.cluster)
    df = _df_at_zero(task, model) if task.inference == "satterthwaite" else {}
    inference = replace(inference, df={**inference.df, **df})
    return replace(
        solution,
        inference=inference,
        unidentified=model.unidentified,
        df_from_clusters=task.wanted[0] in df,
        singular_slope=task.slope and model.singular,
        slope_covariance=model.slope_covariance,
        arm_variances=model.group_variances,
    )


def _df_at_zero(task: Task, model: MixedFit) -> dict[int, float]:
    """With no variance between clusters, Satterthwaite's df would count pupils for a coefficient that compares them."""
    rows, cluster = task.rows, task.rows.cluster
    if cluster is None:
        return {}
    level = next((i for i, codes in enumerate(rows.levels.all) if _same_groups(codes, cluster)), None)
    if level is None or level in model.unidentified or model.variances[level] > 0:
        return {}
    randomised = task.effects if constant_within(rows.arm, cluster) else ()
    columns = [i for i in task.wanted if i in randomised or constant_within(rows.x[:, i], cluster)]
    df = df_between(rows.x, cluster)
    if df >= 1:
        return dict.fromkeys(columns, float(df))
    if task.wanted[0] in columns:
        raise FitError("there are no more clusters than cluster-level coefficients")
    return {}


def _same_groups(a: Codes, b: Codes) -> bool:
    return constant_within(a, b) and constant_within(b, a)
