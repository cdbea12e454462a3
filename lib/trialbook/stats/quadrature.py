"""The likelihood of a linear index with normal random intercepts, by adaptive Gauss-Hermite quadrature.

Row i contributes g(side_i, t_i), a log density that is concave in the index t_i = x_i'gamma + sum_l theta_l u_l,
where each level's u is standard normal. The parameters are (gamma, theta), outermost level first.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.sparse import csc_array

from trialbook.stats.groups import per_group
from trialbook.stats.newton import Evaluation
from trialbook.stats.types import Codes, Floats

# (side (n, ...), t (n, ...)) -> g and its first two derivatives in t, each shaped as t
Density = Callable[[Floats, Floats], tuple[Floats, Floats, Floats]]

_LONGEST_STEP = 4.0  # in SDs of an intercept: Newton's method is slow to come back down an exponential
_BLOCK_CELLS = 50_000  # rows times nodes held at once: small enough to stay in the processor's cache


class _Block:
    """Some whole outermost clusters, with their codes renumbered from zero."""

    def __init__(self, side: Floats, x: Floats, outer: Codes, inner: Codes) -> None:
        self.side, self.x = side, x
        self.inner = np.unique(inner, return_inverse=True)[1]
        self.parent = per_group(outer - outer.min(), self.inner)
        self._rows = _adder(self.inner, np.ones((len(x), 1)))
        self._rows_by_x = _adder(self.inner, x)
        self._children = _adder(self.parent, np.ones((len(self.parent), 1)))

    def sum_rows(self, values: Floats) -> Floats:
        """(rows, ...) -> (inner clusters, ...)."""
        return _add(self._rows, values)

    def sum_rows_by_x(self, values: Floats) -> Floats:
        """(rows, ...) -> (inner clusters, columns of x, ...), each row weighted by its x."""
        return _add(self._rows_by_x, values).reshape(len(self.parent), -1, *values.shape[1:])

    def sum_children(self, values: Floats) -> Floats:
        """(inner clusters, ...) -> (outer clusters, ...)."""
        return _add(self._children, values)


def _adder(codes: Codes, weights: Floats) -> csc_array[np.float64]:
    n, p = weights.shape
    targets = (codes[:, None] * p + np.arange(p)).ravel()
    return csc_array((weights.ravel(), targets, np.arange(n + 1) * p), shape=((int(codes.max()) + 1) * p, n))


def _add(adder: csc_array[np.float64], values: Floats) -> Floats:
    return np.asarray(adder @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])


@cache
def _rule(points: int) -> tuple[Floats, Floats]:
    """Nodes z and log weights w such that the integral of f(z) / sqrt(2 pi) is about sum(exp(w) f(z))."""
    z, weights = np.polynomial.hermite_e.hermegauss(points)
    return z, np.log(weights / weights.sum()) + z**2 / 2


def _mode(shape: tuple[int, ...], derivatives: Callable[[Floats], tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """Maximise many functions at once, given their slopes and curvatures (minus second derivatives, at least 1).

    Newton's method can bounce across a logistic likelihood for ever, so it is kept inside a shrinking bracket.
    """
    u, last = np.zeros(shape), np.zeros(shape)
    low, high = np.full(shape, -np.inf), np.full(shape, np.inf)
    for _ in range(100):
        slope, curvature = derivatives(u)
        step = np.clip(slope / curvature, -_LONGEST_STEP, _LONGEST_STEP)
        moving = step * slope > 1e-18
        if not moving.any():
            break
        low = np.where(slope > 0, u, np.maximum(low, u + slope))
        high = np.where(slope < 0, u, np.minimum(high, u + slope))
        bouncing = (step * last < 0) & (np.abs(step) > np.abs(last) / 2)
        last = np.where(moving & (bouncing | (u + step < low) | (u + step > high)), (low + high) / 2 - u, step)
        u = u + last
    return u, curvature


def _nodes(mode: Floats, curvature: Floats, points: int) -> tuple[Floats, Floats]:
    """Nodes centred and scaled on each posterior, and log weights that include the standard normal prior."""
    z, log_weights = _rule(points)
    nodes = mode[..., None] + z / np.sqrt(curvature)[..., None]
    return nodes, log_weights - (nodes**2 + np.log(curvature)[..., None]) / 2


def _normalise(log_terms: Floats) -> tuple[Floats, Floats]:
    """The log of the sum over the last axis, and each term's share of it."""
    top = log_terms.max(axis=-1, keepdims=True)
    terms = np.exp(log_terms - top)
    total = terms.sum(axis=-1, keepdims=True)
    return (top + np.log(total))[..., 0], terms / total


@dataclass(frozen=True)
class _Inner:
    """The inner integrals of G clusters over K nodes, at each of M values of the outer effect."""

    mode: Floats  # (G, M)
    curvature: Floats  # (G, M)
    nodes: Floats  # (G, M, K)
    value: Floats  # (G, M)
    posterior: Floats  # (G, M, K)
    first: Floats  # (n, M, K): g'
    second: Floats  # (n, M, K): g''


def _integrate_inner(density: Density, block: _Block, offset: Floats, theta: float, points: int) -> _Inner:
    def derivatives(v: Floats) -> tuple[Floats, Floats]:
        _, first, second = density(block.side, offset + (theta * v)[block.inner])
        return theta * block.sum_rows(first) - v, 1 - theta**2 * block.sum_rows(second)

    mode, curvature = _mode((len(block.parent), offset.shape[1]), derivatives)
    nodes, log_weights = _nodes(mode, curvature, points)
    g, first, second = density(block.side, offset[..., None] + (theta * nodes)[block.inner])
    return _Inner(mode, curvature, nodes, *_normalise(block.sum_rows(g) + log_weights), first, second)


def _outer_nodes(density: Density, block: _Block, index: Floats, theta: Floats, points: int) -> tuple[Floats, Floats]:
    """Adapt to the outer effect's marginal posterior: the joint mode misses it when inner clusters are small."""

    def derivatives(u: Floats) -> tuple[Floats, Floats]:
        offset = index + (theta[0] * u)[block.parent][block.inner]
        inner = _integrate_inner(density, block, offset, theta[1], points)
        first = block.sum_rows(inner.first)
        mean = (inner.posterior * first).sum(axis=-1)
        second = (inner.posterior * (block.sum_rows(inner.second) + (first - mean[..., None]) ** 2)).sum(axis=-1)
        slope = theta[0] * block.sum_children(mean) - u
        curvature = 1 - theta[0] ** 2 * block.sum_children(np.minimum(second, 0))
        # Centring to a ten-thousandth of the posterior's SD is ample, and each further step costs an integral.
        return np.where(slope**2 < 1e-8 * curvature, 0.0, slope), curvature

    mode, curvature = _mode((int(block.parent.max()) + 1, 1), derivatives)
    return _nodes(mode[:, 0], curvature[:, 0], points)


def _moving_nodes(density: Density, block: _Block, index: Floats, theta: float, inner: _Inner) -> tuple[Floats, float]:
    """What each cluster's score gains because its nodes follow the parameters, and the roughness.

    With f the log integrand, m its mode and c its curvature, the gain is E[f'] dm - (E[f'(v - m)] + 1) dc / 2c.
    Both brackets vanish for a true integral. With them the score is the exact slope of the rule's own value.
    """
    mode, curvature, nodes, posterior = inner.mode, inner.curvature, inner.nodes[:, 0], inner.posterior[:, 0]
    slope = theta * block.sum_rows(inner.first)[:, 0] - nodes
    shift = (posterior * slope).sum(axis=1, keepdims=True)
    stretch = (posterior * slope * (nodes - mode)).sum(axis=1, keepdims=True) + 1

    h = 1e-4
    _, first, second = density(block.side, index + (theta * mode)[block.inner] + np.array([0, -h, h]))
    first, second, third = first[:, :1], second[:, :1], (second[:, 2:] - second[:, 1:2]) / (2 * h)
    sum1, sum2, sum3 = (block.sum_rows(d) for d in (first, second, third))
    d_mode = np.hstack([theta * block.sum_rows_by_x(second[:, 0]), sum1 + theta * mode * sum2]) / curvature
    d_curvature = -np.hstack([theta**2 * block.sum_rows_by_x(third[:, 0]), theta * (2 * sum2 + theta * mode * sum3)])
    d_curvature -= theta**3 * sum3 * d_mode
    return shift * d_mode - stretch * d_curvature / (2 * curvature), float(np.abs(stretch).max())


def _spread(deviations: Floats, weights: Floats) -> Floats:
    """The weighted sum of outer products over the last axis."""
    flat = (deviations * np.sqrt(weights)[..., None]).reshape(-1, deviations.shape[-1])
    return flat.T @ flat


def _evaluate_block(density: Density, block: _Block, parameters: Floats, points: int) -> Evaluation:
    """The score is the posterior mean of the score given u; the Hessian adds its variance (Louis, 1982)."""
    x, p = block.x, block.x.shape[1]
    offset, theta = (x @ parameters[:p])[:, None], parameters[p:]
    effects, log_weights = [], np.zeros(1)
    if len(theta) == 2:
        outer_nodes, log_weights = _outer_nodes(density, block, offset, theta, points)
        effects.append(outer_nodes[block.parent][..., None])
        offset = offset + theta[0] * outer_nodes[block.parent][block.inner]
    inner = _integrate_inner(density, block, offset, theta[-1], points)
    u = np.stack(np.broadcast_arrays(*effects, inner.nodes), axis=-1)  # (G, M, K, levels)
    values, outer_posterior = _normalise(block.sum_children(inner.value) + log_weights)
    joint = outer_posterior[block.parent][..., None] * inner.posterior

    given_both = np.concatenate(
        [np.moveaxis(block.sum_rows_by_x(inner.first), 1, -1), block.sum_rows(inner.first)[..., None] * u], axis=-1
    )
    given_outer = inner.posterior[:, :, None] @ given_both
    totals = block.sum_children(given_outer[:, :, 0])
    scores = outer_posterior[:, None] @ totals
    hessian = _spread(given_both - given_outer, joint) + _spread(totals - scores, outer_posterior)

    weighted = inner.second * joint[block.inner]
    mixed = x.T @ np.stack([np.einsum("imk,imk->i", weighted, u[block.inner, ..., k]) for k in range(len(theta))], 1)
    hessian += np.block(
        [[(x.T * weighted.sum(axis=(1, 2))) @ x, mixed], [mixed.T, -_spread(u, -block.sum_rows(weighted))]]
    )
    if len(theta) == 2:
        return Evaluation(float(values.sum()), scores[:, 0], hessian)
    gain, roughness = _moving_nodes(density, block, offset, theta[0], inner)
    return Evaluation(float(values.sum()), scores[:, 0] + gain[np.argsort(block.parent)], hessian, roughness)


def likelihood(
    density: Density, side: Floats, x: Floats, nested: Sequence[Codes], points: int
) -> Callable[[Floats], Evaluation]:
    """The log-likelihood of (gamma, theta) for up to two nested levels, with `points` nodes at each."""

    def independent(parameters: Floats) -> Evaluation:
        g, first, second = density(side, x @ parameters)
        return Evaluation(float(g.sum()), first[:, None] * x, (x.T * second) @ x)

    if not nested:
        return independent

    order = np.argsort(nested[0], kind="stable")
    starts = np.flatnonzero(np.diff(nested[0][order], prepend=-1))
    firsts = np.unique(starts * points ** len(nested) // _BLOCK_CELLS, return_index=True)[1]
    blocks = [
        _Block(side[rows], x[rows], nested[0][rows], nested[-1][rows])
        for rows in (order[a:b] for a, b in pairwise([*starts[firsts], len(x)]))
    ]

    def integrated(parameters: Floats) -> Evaluation:
        value, scores, hessian, roughness = 0.0, [], np.zeros((len(parameters),) * 2), 0.0
        for block in blocks:
            part = _evaluate_block(density, block, parameters, points)
            value, hessian = value + part.value, hessian + part.hessian
            roughness = max(roughness, part.roughness)
            scores.append(part.scores)
        return Evaluation(value, np.concatenate(scores), hessian, roughness)

    return integrated
