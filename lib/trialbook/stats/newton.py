"""Newton's method for a log-likelihood that need not be concave everywhere."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from trialbook.stats.types import Floats

_TOLERANCE = 1e-6  # standard errors


@dataclass(frozen=True)
class Evaluation:
    """The log-likelihood at one point. A unit is an outermost cluster, or a row where there are no levels."""

    value: float
    scores: Floats  # (units, parameters)
    hessian: Floats
    roughness: float = 0.0  # one level only: the rule's worst error on an identity that true integrals satisfy

    @property
    def gradient(self) -> Floats:
        return np.asarray(self.scores.sum(axis=0))


Objective = Callable[[Floats], Evaluation]


@dataclass(frozen=True)
class Climb:
    """Where the optimiser stopped. `distance` is the length of the next Newton step, in standard errors."""

    parameters: Floats
    at: Evaluation
    iterations: int
    distance: float
    converged: bool


def maximise(objective: Objective, start: Floats, limit: int = 60) -> Climb:
    """Converged means a negative definite Hessian and a step of under a millionth of a standard error."""
    parameters, at, iterations = start, objective(start), 0
    while True:
        gradient = at.gradient
        curvatures, axes = np.linalg.eigh(-at.hessian)
        sizes = np.maximum(np.abs(curvatures), 1e-15 * np.abs(curvatures).max() + 1e-100)
        inverse = (axes / sizes) @ axes.T
        step = inverse @ gradient
        distance = float(np.sqrt(max(step @ gradient, 0)))
        concave = bool(curvatures[0] > 0)
        converged = concave and distance < _TOLERANCE
        if converged or iterations == limit:
            break
        if not concave:
            # A zero SD is always stationary, so the gradient alone cannot lead away from it.
            step += axes[:, 0] * np.copysign(min(0.5 / np.sqrt(sizes[0]), 1), axes[:, 0] @ gradient)
        step /= max(1, np.abs(step).max() / (2 + 2 * np.abs(parameters).max()))
        for _ in range(20):
            trial = objective(parameters + step)
            # Close to the top, rounding and quadrature error swamp the change in value but not the gradient.
            close = concave and distance < 0.3 and abs(trial.value - at.value) < 0.1
            if trial.value > at.value or (close and trial.gradient @ inverse @ trial.gradient < distance**2):
                break
            step /= 2
        else:
            break
        parameters, at, iterations = parameters + step, trial, iterations + 1
    return Climb(parameters, at, iterations, distance, converged)


def with_differenced_hessian(objective: Objective) -> Objective:
    """Replace the Hessian by central differences of the gradient."""

    def differenced(parameters: Floats) -> Evaluation:
        h = 1e-4
        steps = h * np.eye(len(parameters))
        rows = np.array([objective(parameters + s).gradient - objective(parameters - s).gradient for s in steps])
        return replace(objective(parameters), hessian=(rows + rows.T) / (4 * h))

    return differenced
