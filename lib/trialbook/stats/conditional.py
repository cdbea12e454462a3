"""Conditional logistic regression, for pupils randomised in pairs or other small blocks.

A coefficient for each block cannot be estimated from a handful of pupils, and trying biases the rest: with pairs it
squares the odds ratio (Breslow and Day, 1980). Conditioning on each block's number of events removes them instead.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from trialbook.stats.groups import constant_within, group_sums
from trialbook.stats.newton import Evaluation, maximise
from trialbook.stats.solving import Risks, Solution, Task
from trialbook.stats.types import Codes, Convergence, FitError, Floats, Inference, information_criteria

_LARGEST_SE = 50  # of a log odds ratio per SD; beyond it the likelihood is flat, and has no maximum


def solve(task: Task) -> Solution:
    """As R's `survival::clogit`. The columns of x that are constant within blocks have no coefficient."""
    y, x, blocks = task.rows.y, task.rows.x, task.rows.blocks
    assert blocks is not None
    varies = np.array([not constant_within(column, blocks) for column in x.T])
    if not varies[list(task.effects)].all():
        raise FitError("no block holds both of the arms compared")
    centred = _less_block_means(x[:, varies], blocks)
    units = centred.std(axis=0)
    batches = _batches(y, centred / units, blocks)
    if not batches:
        raise FitError("the outcome never varies within a block")

    climb = maximise(lambda beta: _log_likelihood(batches, beta), np.zeros(len(units)))
    information = -climb.at.hessian
    if not climb.converged or np.linalg.eigvalsh(information)[0] < _LARGEST_SE**-2:
        raise FitError("within blocks, the outcome is predicted perfectly or a covariate adds nothing to the others")
    embed = np.eye(len(varies))[:, varies] / units
    beta = embed @ climb.parameters
    aic, bic = information_criteria(climb.at.value, len(units), len(y))
    return Solution(
        beta=beta,
        inference=Inference(beta, embed @ np.linalg.inv(information) @ embed.T, dict.fromkeys(task.wanted, np.inf)),
        between=(),
        residual=None,
        log_likelihood=climb.at.value,
        aic=aic,
        bic=bic,
        convergence=Convergence("Newton on the conditional likelihood", climb.iterations, climb.distance),
        risks=_linear_risks(y, x, varies, blocks),
    )


def _less_block_means(x: Floats, blocks: Codes) -> Floats:
    return np.asarray(x - (group_sums(x.T, blocks) / np.bincount(blocks)).T[blocks])


def _batches(y: Floats, x: Floats, blocks: Codes) -> list[tuple[Floats, Floats]]:
    """The blocks whose outcome varies, as (y, x) shaped (blocks, pupils, ...), for each size and number of events."""
    sizes, events = np.bincount(blocks), np.bincount(blocks, y).astype(int)
    order, first = np.argsort(blocks, kind="stable"), np.cumsum(sizes) - sizes
    batches = []
    for size, count in sorted(set(zip(sizes.tolist(), events.tolist(), strict=True))):
        if 0 < count < size:
            rows = order[first[(sizes == size) & (events == count), None] + np.arange(size)]
            batches.append((y[rows], x[rows]))
    return batches


def _log_likelihood(batches: list[tuple[Floats, Floats]], beta: Floats) -> Evaluation:
    value, scores, hessian = 0.0, [], np.zeros((len(beta), len(beta)))
    for y, x in batches:
        observed = np.einsum("bi,bip->bp", y, x)
        log_total, mean, covariance = _over_subsets(x, x @ beta, round(y[0].sum()))
        value += float(np.sum(observed @ beta - log_total))
        scores.append(observed - mean)
        hessian -= covariance.sum(axis=0)
    return Evaluation(value, np.vstack(scores), hessian)


def _over_subsets(x: Floats, index: Floats, events: int) -> tuple[Floats, Floats, Floats]:
    """Over every set of `events` pupils in each block, weighted by exp(its summed index): the log of the total weight,
    and the mean and covariance of its summed x.

    Pupils are taken in turn (Gail, Lubin and Rubinstein, 1981). A set of k either leaves out the next pupil, or is a
    set of k - 1 with that pupil added, so its moments are those of a mixture of the two.
    """
    count, size, p = x.shape
    log_total = np.full((events + 1, count), -np.inf)
    log_total[0] = 0
    mean, covariance = np.zeros((events + 1, count, p)), np.zeros((events + 1, count, p, p))
    for pupil in range(size):
        for k in range(min(pupil + 1, events), 0, -1):
            with_pupil = log_total[k - 1] + index[:, pupil]
            log_total[k] = np.logaddexp(log_total[k], with_pupil)
            share = np.exp(with_pupil - log_total[k])[:, None]
            gap = mean[k - 1] + x[:, pupil] - mean[k]
            between = gap[:, :, None] * gap[:, None, :] * (1 - share)[:, :, None]
            covariance[k] += share[:, :, None] * (covariance[k - 1] - covariance[k] + between)
            mean[k] += share * gap
    return log_total[events], mean[events], covariance[events]


def _linear_risks(y: Floats, x: Floats, varies: np.ndarray, blocks: Codes) -> Callable[[Floats, Floats], Risks]:
    """The conditional model predicts no risks. These are by least squares within blocks, with errors clustered on them.

    With pairs and no covariates they are each arm's share of events, and the difference has the paired t test's error.
    """

    def risks(x_arm: Floats, x_versus: Floats) -> Risks:
        centred, sizes = _less_block_means(np.column_stack([y, x[:, varies]]), blocks), np.bincount(blocks)
        within_y, within_x = centred[:, 0], centred[:, 1:]
        inverse = np.linalg.inv(within_x.T @ within_x)
        slopes = inverse @ within_x.T @ within_y
        # Each block's share of the error in the slopes, and in the overall mean.
        of_slopes = group_sums(within_x.T * (within_y - within_x @ slopes), blocks).T @ inverse
        of_mean = (np.bincount(blocks, y) - sizes * y.mean()) / len(y)
        shifts = [(everyone - x).mean(axis=0)[varies] for everyone in (x_arm, x_versus)]
        arm, versus = (float(y.mean() + shift @ slopes) for shift in shifts)
        of_arm, of_versus = (of_mean + of_slopes @ shift for shift in shifts)

        def se(influence: Floats) -> float:
            return float(np.sqrt(influence @ influence * len(sizes) / (len(sizes) - 1)))

        if min(arm, versus) <= 1e-12:  # a linear model's risks can fall to zero or below
            return Risks(arm, versus, arm - versus, se(of_arm - of_versus), np.nan, np.nan)
        return Risks(
            arm, versus, arm - versus, se(of_arm - of_versus), arm / versus, se(of_arm / arm - of_versus / versus)
        )

    return risks
