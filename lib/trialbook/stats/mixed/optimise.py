"""Minimise a smooth deviance of a few unbounded parameters: a coarse search, then Newton's method from each dip.

An objective maps a batch of points (B, k) to their values (B,), so all of a step's differences cost one call.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from trialbook.stats.types import FitError, Floats

Objective = Callable[[Floats], Floats]

STEP = 1e-3  # of the central differences
LIMIT = 13.0  # beyond this the residual variance is lost in rounding
_CLOSE = 1e-4  # a Newton step this short leaves an error of about its square
_ITERATIONS = 200
LINE = np.concatenate([[0.0, 0.1], np.arange(0.2, 3.1, 0.2), [3.3, 3.7, 4.2, 5.0, 6.0, 7.5, 9.0]])
_SCAN = np.array([0.0, 0.3, 0.6, 1.0, 1.4, 1.8, 2.3, 3.0, 4.0, 5.5, 7.5])
_AXES = {2: [0.1, 0.5, 1.0, 1.5, 2.1, 3.0, 4.5], 3: [0.1, 0.8, 1.6, 2.6, 4.0], 4: [0.2, 1.3, 2.8]}
_FRACTIONS = 0.5 ** np.arange(1, 15)


@dataclass(frozen=True)
class Minimum:
    at: Floats
    value: float
    iterations: int
    gradient: float  # in units of the parameters' standard errors, before the last step
    converged: bool = True


def minimise(objective: Objective, size: int, noise: float, starts: Floats | None = None) -> Minimum:
    """The lowest minimum found. Without `starts`, the objective must be even in each parameter.

    `noise` is the objective's rounding error.
    """
    if size == 0:
        return Minimum(np.zeros(0), float(objective(np.zeros((1, 0)))[0]), 0, 0.0)
    if size == 1 and starts is None:
        best = _lowest(_line_minima(objective, noise))
    else:
        best = _lowest([newton(objective, s, noise) for s in (_dips(objective, size) if starts is None else starts)])
        for _ in range(10):
            # Look along each axis for a better peak, or for the end of a plateau.
            points = np.tile(best.at, (size, len(_SCAN), 1))
            points[range(size), :, range(size)] = _SCAN
            points = points.reshape(-1, size)
            values = objective(points)
            if not values.min() < best.value - 1e-7 - 10 * noise:
                break
            best = newton(objective, points[values.argmin()], noise)
    if np.abs(best.at).max() > LIMIT:
        raise FitError("the outcome does not vary within clusters once the covariates are allowed for")
    if not best.converged:
        raise FitError("the search for the variance components did not converge")
    return best


def newton(objective: Objective, at: Floats, noise: float) -> Minimum:
    """Newton's method with a line search. It follows negative curvature, as zero is a saddle when not a minimum."""
    offsets = stencil(len(at))
    flat = max(1e-6, 2 * noise / STEP**2)
    values = objective(at + offsets)
    for iteration in range(1, _ITERATIONS + 1):
        value = float(values[0])
        if not np.isfinite(values).all() or np.abs(at).max() > LIMIT:
            break
        gradient, hessian = derivatives(values, len(at))
        curvatures, axes = np.linalg.eigh(hessian)
        slopes = gradient @ axes
        moves = -slopes / np.maximum(np.abs(curvatures), flat)
        gain = float(-slopes @ moves)
        if curvatures[0] < -flat:
            moves[0] = math.copysign(max(abs(moves[0]), 0.3), moves[0])
        elif np.abs(moves).max() < _CLOSE or gain < noise:
            # The last step is trusted only where the curvature is real.
            at = at + axes @ np.where(curvatures > flat, moves, 0.0)
            return Minimum(at, value - gain / 2, iteration, math.sqrt(gain / 2))
        step = axes @ moves / max(1.0, float(np.abs(moves).max()))
        values = objective(at + step + offsets)
        if not values[0] < value:
            shorter = objective(at + _FRACTIONS[:, None] * step)
            if not shorter.min() < value - noise:
                return Minimum(at, value, iteration, math.sqrt(gain / 2), gain < 1e-6)
            step = step * _FRACTIONS[shorter.argmin()]
            values = objective(at + step + offsets)
        at = at + step
    return Minimum(at, float(values[0]), iteration, math.inf, False)


@cache
def stencil(size: int) -> Floats:
    """Offsets for `derivatives`: the centre, a step along each axis and each pair of axes, then their opposites."""
    axes = np.eye(size)
    forward = np.vstack([axes, *(axes[i] + axes[j] for i, j in itertools.combinations(range(size), 2))])
    return np.asarray(STEP * np.vstack([np.zeros((1, size)), forward, -forward]))


def derivatives(values: Floats, size: int) -> tuple[Floats, Floats]:
    """The gradient and Hessian from an objective's values on the stencil."""
    forward, backward = values[1:].reshape(2, -1) - values[0]
    second = (forward + backward) / STEP**2
    hessian = np.diag(second[:size])
    for pair, (i, j) in enumerate(itertools.combinations(range(size), 2), size):
        hessian[i, j] = hessian[j, i] = (second[pair] - second[i] - second[j]) / 2
    return (forward[:size] - backward[:size]) / (2 * STEP), hessian


def _lowest(minima: list[Minimum]) -> Minimum:
    """A search that failed wins only if it was clearly lower, which makes the whole fit a failure."""
    if not minima:
        raise FitError("the likelihood cannot be computed for these data")
    return min(minima, key=lambda minimum: minimum.value + (0.0 if minimum.converged else 1e-6))


def _dips(objective: Objective, size: int) -> Floats:
    """The lowest few points of a grid that are no higher than their neighbours."""
    axis = _AXES.get(size, [0.3, 1.8])
    points = np.array(list(itertools.product(axis, repeat=size)))
    values = objective(points).reshape((len(axis),) * size)
    dip = np.isfinite(values)
    for direction in range(size):
        along, flags = values.swapaxes(0, direction), dip.swapaxes(0, direction)
        flags[1:] &= along[1:] <= along[:-1]
        flags[:-1] &= along[:-1] <= along[1:]
    return points[dip.ravel()][np.argsort(values[dip])[:4]]


def _line_minima(objective: Objective, noise: float) -> list[Minimum]:
    grid, values = LINE.tolist(), [math.inf, *objective(LINE[:, None]).tolist(), math.inf]
    minima = []
    for i, at in enumerate(grid):
        before, value, after = values[i : i + 3]
        if not (value < before and value <= after):
            continue
        if after == math.inf:
            minima.append(newton(objective, np.array([at]), noise))
            continue
        low, high = grid[max(i - 1, 0)], grid[i + 1]
        if i and before < math.inf:  # the vertex of the parabola through the three points
            falling, rising = (value - before) / (at - low), (after - value) / (high - at)
            at = (low + at) / 2 - falling * (high - low) / (2 * (rising - falling))
        minima.append(_bracketed(objective, low, at, high))
    return minima


def _bracketed(objective: Objective, low: float, at: float, high: float) -> Minimum:
    """Newton's method in one dimension, falling back on bisection. Plain floats, as a bootstrap's time goes here."""
    for iteration in range(1, _ITERATIONS + 1):
        value, forward, backward = objective(at + stencil(1)).tolist()
        slope, curvature = (forward - backward) / (2 * STEP), (forward + backward - 2 * value) / STEP**2
        move = -slope / curvature if curvature > 0 else math.inf
        if abs(move) < _CLOSE:
            return Minimum(np.array([at + move]), value + slope * move / 2, iteration, math.sqrt(-slope * move / 2))
        if high - low < 1e-7:
            return Minimum(np.array([at]), value, iteration, abs(slope))
        low, high = (low, at) if slope > 0 and at > 0 else (at, high)
        at = at + move if low < at + move < high else (low + high) / 2
    return Minimum(np.array([at]), value, _ITERATIONS, math.inf, False)
