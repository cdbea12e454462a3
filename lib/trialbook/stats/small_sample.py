"""A small-sample correction for any model that is fitted by maximum likelihood to clusters.

Maximum likelihood ignores the degrees of freedom that the q cluster-level coefficients use up, so with G clusters it
understates their variance by (G - q) / G, as it does a sample's variance. The correction puts that back, and tests
by t on G - q df. With matched pairs q is over G / 2, and the uncorrected interval covers about 82%.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from trialbook.stats.groups import constant_within
from trialbook.stats.solving import Risks, Solution, Task
from trialbook.stats.types import Codes, FitError, Floats, Inference

_ARMS = 2  # a coefficient that varies within clusters costs only its mean in each arm


def solve_corrected(solve: Callable[[Task], Solution], task: Task, clusters: Codes) -> Solution:
    """`task.inference` is `normal` for the model's own errors, or `cr1` for a sandwich on these `clusters`."""
    solution, sandwich = solve(task), task.inference == "cr1"
    if not task.wanted:
        return solution
    outermost = task.rows.levels.nested[:1]
    if not sandwich and not any(solution.between) and all(constant_within(clusters, level) for level in outermost):
        # A variance held at zero is no longer too small by a known factor. The sandwich, which it would otherwise
        # match, has no such floor.
        solution, sandwich = solve(replace(task, inference="cr1", rows=replace(task.rows, cluster=clusters))), True
        solution = replace(solution, sandwich_at_zero=True)
    assert solution.inference is not None

    factors, df = correction(task.rows.x, clusters, task.rows.delivery, sandwich=sandwich)
    if any(df[column] < 1 for column in task.wanted):
        raise FitError("there are no more clusters than cluster-level coefficients")
    covariance = solution.inference.covariance * np.outer(factors, factors)
    inference = Inference(solution.beta, covariance, {column: float(df[column]) for column in task.wanted})
    risks = None
    if solution.risks and task.effects:  # an association may have no arm to give risks for
        risks = _with_wider_errors(solution.risks, float(factors[task.effects[0]]))
    return replace(solution, inference=inference, risks=risks)


def correction(x: Floats, clusters: Codes, delivery: Codes | None, *, sandwich: bool) -> tuple[Floats, Floats]:
    """For each column of x: what its standard error is multiplied by, and its df."""
    units = int(clusters.max()) + 1
    if delivery is not None:  # the pupils who have no group would make the clusters seem many
        count = int(np.sum(np.bincount(delivery[delivery >= 0]) > 1))
        df = np.full(x.shape[1], count - 1.0)
    else:
        of_clusters = np.array([constant_within(column, clusters) for column in x.T])
        count = units
        df = count - np.where(of_clusters, float(of_clusters.sum()), _ARMS)
    ratios = count / np.maximum(df, 1)
    if sandwich:  # it has been scaled by G / (G - 1) already
        ratios *= (units - 1) / units
    return np.sqrt(ratios), df


def _with_wider_errors(find: Callable[[Floats, Floats], Risks], factor: float) -> Callable[[Floats, Floats], Risks]:
    def widened(x_arm: Floats, x_versus: Floats) -> Risks:
        risks = find(x_arm, x_versus)
        return replace(risks, difference_se=risks.difference_se * factor, log_ratio_se=risks.log_ratio_se * factor)

    return widened
