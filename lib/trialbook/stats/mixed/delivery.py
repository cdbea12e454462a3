"""The partially nested model: a random intercept for groups, such as tutors, that only some arms have.

It is the model with variance groups, in which an arm without delivery groups is one cluster whose variance is held at
zero. Any other levels, such as the site, are crossed with the groups, since a tutor may serve several sites.
"""

from __future__ import annotations

import numpy as np

from trialbook.stats.groups import compact, per_group
from trialbook.stats.mixed.fit import fit_mixed
from trialbook.stats.mixed.inference import mixed_inference
from trialbook.stats.mixed.structure import Held
from trialbook.stats.solving import Solution, Task
from trialbook.stats.types import FitError, Levels


def solve(task: Task) -> Solution:
    rows = task.rows
    assert rows.delivery is not None
    grouped = rows.delivery >= 0
    # Each arm has its own variances; or else all share the residual's, and those with groups share the groups'.
    kinds = compact(rows.arm * 2 + grouped if task.arm_variances else grouped.astype(np.intp))
    groups = np.unique(kinds * (rows.delivery.max() + 2) + rows.delivery + 1, return_inverse=True)[1]
    has_groups = per_group(grouped, kinds)
    if (np.bincount(per_group(kinds, groups))[has_groups] < 2).any():
        raise FitError("an arm has only one delivery group, so the variance between groups cannot be estimated")

    held = Held(no_clusters=tuple(np.flatnonzero(~has_groups).tolist()), one_residual=not task.arm_variances)
    levels = Levels(nested=(groups,), crossed=rows.levels.all)
    model = fit_mixed(rows.y, rows.x, levels, reml=task.reml, variance_groups=kinds, held=held)
    assert model.group_variances is not None and task.inference in ("satterthwaite", "normal")
    by_kind = model.group_variances.copy()
    by_kind[~has_groups, 0] = np.nan
    # A pooled arm can hold both kinds. Its later kind is the one with groups.
    kind_of_arm = [kinds[rows.arm == arm].max() for arm in range(task.arm_count)]
    return Solution(
        beta=model.beta,
        inference=mixed_inference(model, task.wanted, task.inference) if task.wanted else None,
        between=model.variances[1:],
        residual=model.residual,
        log_likelihood=model.log_likelihood,
        aic=model.aic,
        bic=model.bic,
        convergence=model.convergence,
        unidentified=[level - 1 for level in model.unidentified if level],
        arm_variances=by_kind[kind_of_arm],
    )
