"""Pareto-smoothed importance weights (Vehtari, Simpson, Gelman, Yao and Gabry, 2024), for many rows at once.

arviz-stats takes the rows one at a time, which is most of a model comparison's time. The tests compare the two.
"""

from __future__ import annotations

import math

import numpy as np

from trialbook.stats.types import Floats


def smoothed(log_ratios: Floats) -> tuple[Floats, Floats]:
    """For each row of draws: normalised log weights, and the shape k of their tail. A k over 0.7 is unreliable.

    The largest ratios are replaced by the quantiles of a generalised Pareto distribution that is fitted to them.
    """
    draws = log_ratios.shape[1]
    length = int(min(draws / 5, 3 * math.sqrt(draws)))
    logs = log_ratios - log_ratios.max(axis=1, keepdims=True)
    rows = np.arange(len(logs))[:, None]
    largest = np.argpartition(logs, -length - 1, axis=1)[:, -length - 1 :]
    largest = largest[rows, np.argsort(logs[rows, largest], axis=1)]
    cutoff, tail = np.exp(logs[rows, largest[:, :1]]), largest[:, 1:]

    shape, scale = _fit_pareto(np.exp(logs[rows, tail]) - cutoff)
    probabilities = (np.arange(length) + 0.5) / length
    quantiles = scale * np.expm1(-shape * np.log1p(-probabilities)) / shape
    # None may exceed the largest ratio. A tail with no spread has no fit, and is left as it is.
    logs[rows, tail] = np.where(np.isfinite(quantiles), np.minimum(np.log(quantiles + cutoff), 0), logs[rows, tail])
    return logs - log_sum_exp(logs)[:, None], np.nan_to_num(shape[:, 0], nan=np.inf)


def _fit_pareto(excesses: Floats) -> tuple[Floats, Floats]:
    """The shape and scale of each sorted row, by the posterior mean of Zhang and Stephens (2009)."""
    n = excesses.shape[1]
    points = 30 + int(math.sqrt(n))
    quartile = excesses[:, [int(n / 4 + 0.5) - 1]]
    with np.errstate(all="ignore"):
        grid = 1 / excesses[:, -1:] + (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile)
        shapes = np.log1p(-grid[:, :, None] * excesses[:, None]).mean(axis=2)
        log_likelihood = n * (np.log(-grid / shapes) - shapes - 1)
        theta = (grid * np.exp(log_likelihood - log_sum_exp(log_likelihood)[:, None])).sum(axis=1, keepdims=True)
        shape = np.log1p(-theta * excesses).mean(axis=1, keepdims=True)
        # A weak prior, worth ten draws, pulls the shape towards a half.
        return (n * shape + 5) / (n + 10), -shape / theta


def log_sum_exp(values: Floats) -> Floats:
    top = values.max(axis=1)
    sums: Floats = top + np.log(np.exp(values - top[:, None]).sum(axis=1))
    return sums
