"""Design matrices: which columns to keep, and a well-conditioned basis to compute in."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from trialbook.stats.types import Bools, FitError, Floats

ALIASED = 1e-7  # R's qr tolerance: the share of a column's length that the earlier columns must leave
_ROUNDING = 4e-16  # relative error of a stored value
_BLOCK = 16_384  # rows at a time, so that large designs stay in cache and are copied only once


@dataclass(frozen=True)
class Basis:
    """A regression in orthonormal form, in which units and offsets have no effect on the arithmetic.

    `q` (p, n) spans x, with x @ to_beta = q.T, and y = x @ ols + scale * residual. `residual` has length one,
    unless x fits y exactly: then `scale` and `residual` are zero.
    """

    rows: Floats  # (p + 1, n): q, then the residual
    to_beta: Floats  # (p, p), upper triangular
    ols: Floats
    scale: float

    @property
    def q(self) -> Floats:
        return self.rows[:-1]

    @property
    def residual(self) -> Floats:
        return self.rows[-1, :]

    def require_residual(self) -> None:
        if self.scale == 0:
            raise FitError("the outcome is constant, or the covariates predict it exactly")


def independent_columns(x: Floats) -> Bools:
    """Mark the columns to keep, from left to right, so that the earlier of two aliased columns stays.

    The rule is that of R's `qr`, applied after centring so that an offset cannot make a column look constant.
    Cross-products settle the clear cases; a doubtful column is judged by its residual on the rows themselves.
    """
    n, p = x.shape
    keep = np.zeros(p, dtype=np.bool_)
    if n == 0 or p == 0:
        return keep
    rows = _transposed(x, p)
    means = _centre(rows)
    gram = rows @ rows.T
    _require_finite(gram)
    lengths = np.sqrt(gram.diagonal())
    noise = _ROUNDING * np.hypot(lengths, math.sqrt(n) * means)
    directions = np.zeros((p, p))  # row j combines `rows` into the unit vector that column j adds
    for j in range(p):
        earlier = directions[:j, :j]
        along = earlier @ gram[:j, j]
        weights = along @ earlier
        left = math.sqrt(max(gram[j, j] - along @ along, 0.0))
        floor = max(ALIASED * lengths[j], noise[j] + np.abs(weights) @ noise[:j])
        if floor < lengths[j] and left < 1e-3 * lengths[j]:
            rows[j] -= weights @ rows[:j]
            rows[j] -= (earlier @ (rows[:j] @ rows[j])) @ earlier @ rows[:j]
            left, weights = float(np.linalg.norm(rows[j])), np.zeros(j)
            if left > floor:
                gram[j] = gram[:, j] = rows @ rows[j]
        if left > floor:
            keep[j] = True
            directions[j, :j], directions[j, j] = -weights / left, 1 / left
    return keep


def estimable_columns(x: Floats, wanted: Bools) -> Bools:
    """As `independent_columns`, but a `wanted` column is kept only if none of the others can stand in for it."""
    order = np.argsort(wanted, kind="stable")
    keep = np.empty(len(order), dtype=np.bool_)
    keep[order] = independent_columns(x[:, order])
    return keep


def orthonormalise(y: Floats, x: Floats) -> Basis:
    """Cholesky QR of the centred [x, y], with Householder QR and a second pass when that is ill-conditioned."""
    n, p = x.shape
    if n <= p:
        raise FitError("there are too few rows for the coefficients")
    rows = _transposed(x, p + 1)
    rows[p] = y
    means = _centre(rows)
    gram = rows @ rows.T
    _require_finite(gram)
    lengths = np.sqrt(gram.diagonal())
    noise = _ROUNDING * math.sqrt(n) * np.abs(means)
    whiten = _quick_whitener(gram, lengths) if (lengths > noise).all() else None
    exact = False
    if whiten is None:
        whiten, exact = _careful_whitener(rows, lengths, noise)
    else:
        _transform(rows, whiten)
    whiten[:, 0] -= whiten @ means
    if exact:
        rows[p] = 0.0
    return Basis(rows, whiten[:p, :p].T, -whiten[p, :p] / whiten[p, p], 0.0 if exact else float(1 / whiten[p, p]))


def _quick_whitener(gram: Floats, lengths: Floats) -> Floats | None:
    try:
        whiten = np.linalg.inv(np.linalg.cholesky(gram / lengths / lengths[:, None]))
    except np.linalg.LinAlgError:
        return None
    return whiten / lengths if np.abs(whiten).max() < 100 else None


def _careful_whitener(rows: Floats, lengths: Floats, noise: Floats) -> tuple[Floats, bool]:
    """Orthonormalise `rows` in place. Returns the matrix that did it, and whether the last row had nothing left."""
    p = len(rows) - 1
    r = np.zeros((0, p + 1))
    for start in range(0, rows.shape[1], _BLOCK):
        r = np.asarray(np.linalg.qr(np.vstack([r, rows[:, start : start + _BLOCK].T]), mode="r"))
    spent = np.abs(r.diagonal()) <= np.maximum(1e-11 * lengths, noise)
    if spent[:p].any():
        raise FitError("a column is a combination of the others", (int(spent.argmax()),))
    exact = bool(spent[p])
    if exact:
        r[p, p] = 1.0
    units = np.abs(r).max(axis=0)
    whiten = np.linalg.inv(r / units * np.sign(r.diagonal())[:, None]).T / units
    _transform(rows, whiten)
    size = p if exact else p + 1
    again = np.eye(p + 1)
    again[:size, :size] = np.linalg.inv(np.linalg.cholesky(rows[:size] @ rows[:size].T))
    _transform(rows, again)
    return again @ whiten, exact


def _transposed(x: Floats, height: int) -> Floats:
    rows = np.empty((height, len(x)))
    for start in range(0, len(x), _BLOCK):
        rows[: x.shape[1], start : start + _BLOCK] = x[start : start + _BLOCK].T
    return rows


def _centre(rows: Floats) -> Floats:
    """Centre every row but the first in place, if the first is an intercept. Returns what was taken off."""
    means = np.zeros(len(rows))
    if (rows[0] == 1).all():
        with np.errstate(invalid="ignore"):  # infinite values are reported by the caller
            means[1:] = rows[1:].sum(axis=1) / rows.shape[1]
            rows[1:] -= means[1:, None]
    return means


def _transform(rows: Floats, matrix: Floats) -> None:
    for start in range(0, rows.shape[1], _BLOCK):
        rows[:, start : start + _BLOCK] = matrix @ rows[:, start : start + _BLOCK]


def _require_finite(gram: Floats) -> None:
    if not math.isfinite(gram.trace()):
        raise FitError("the model's variables hold a missing or infinite value")
