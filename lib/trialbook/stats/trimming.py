"""Trimmed means, for bounds on an effect."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from trialbook.stats.types import Bools, Codes, Floats

FEWEST_TO_TRIM = 20  # in each arm of a block; in fewer, the response rates differ mostly by chance


@dataclass(frozen=True)
class Bounds:
    low: float
    high: float
    trimmed: tuple[float, float]  # the share of the outcomes trimmed from the arm, and from the other


def trimmed_means(values: Floats, share: float, weights: Floats | None = None) -> tuple[float, float]:
    """The mean without the highest, then the lowest, `share` of values, splitting the one at the cut (Lee, 2009)."""
    weights = np.ones(len(values)) if weights is None else weights
    rising = np.argsort(values, kind="stable")
    means = []
    for order in (rising, rising[::-1]):
        before = np.cumsum(weights[order]) - weights[order]
        kept = np.clip(weights.sum() * (1 - share) - before, 0, weights[order])
        means.append(float(np.average(values[order], weights=kept)))
    return means[0], means[1]


def lee_bounds_within(y: Floats, treated: Bools, blocks: Codes, with_a_row: tuple[float, float]) -> Bounds | None:
    """Each block's bounds, averaged by its number who would respond in either arm (Lee, 2009, proposition 1b).

    `y` is NaN for those with no outcome, and `with_a_row` is the share of each arm that is here at all. Small blocks
    are trimmed together, with each row weighted by one over its arm's share of its block, so that both arms stand for
    the same mix of blocks. Blocks that hold one arm are taken as one. None if no block has outcomes in both arms.
    """
    in_arms = np.array([np.bincount(blocks, side) for side in (treated, ~treated)])
    blocks = np.where(in_arms.min(axis=0)[blocks] > 0, blocks + 1, 0)
    in_arms = np.array([np.bincount(blocks, side) for side in (treated, ~treated)])
    in_own_arm = np.where(treated, in_arms[0, blocks], in_arms[1, blocks])
    weights = in_arms.sum(axis=0)[blocks] / in_own_arm
    smaller_arm = in_arms.min(axis=0)[blocks]
    cells = np.where(smaller_arm >= FEWEST_TO_TRIM, blocks, -1)

    responded, limits, sizes = ~np.isnan(y), [], []
    trimmed, responders = np.zeros(2), np.zeros(2)
    for cell in np.unique(cells[smaller_arm > 0]):
        sides = [(cells == cell) & (smaller_arm > 0) & side for side in (treated, ~treated)]
        rates = np.array([np.average(responded[rows], weights=weights[rows]) for rows in sides]) * with_a_row
        counts = np.array([np.sum(rows & responded) for rows in sides])
        responders += counts
        if rates.min() == 0:
            trimmed += counts
            continue
        shares = 1 - rates.min() / rates
        (arm_lowest, arm_highest), (other_lowest, other_highest) = (
            trimmed_means(y[rows & responded], share, weights[rows & responded])
            for rows, share in zip(sides, shares, strict=True)
        )
        limits.append((arm_lowest - other_highest, arm_highest - other_lowest))
        sizes.append(rates.min() * sum(rows.sum() for rows in sides))
        trimmed += counts * shares
    if not limits:
        return None
    low, high = np.average(limits, axis=0, weights=sizes)
    from_arm, from_other = np.round(trimmed / responders, 12)
    return Bounds(float(low), float(high), (float(from_arm), float(from_other)))
