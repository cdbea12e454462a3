"""Merging a histogram's bars until none is thin, even beside another histogram of the same variable."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise

Counts = Sequence[float]


def cuts(series: Sequence[Counts], earlier: Sequence[Sequence[Counts]], threshold: int, *, fold: bool) -> list[int]:
    """The indices of the edges to keep, the first and last among them.

    Every bar of every series reaches the threshold. `earlier` holds, for each series, the bars already published for
    the same variable and arms; no run of bars from either end may differ from a run of those by a small count.
    With `fold`, each end bar is merged with its neighbour in any case, since its outer edge marks an extreme value.
    """
    totals = [[0, *accumulate(counts)] for counts in series]
    others = [[[0, *accumulate(counts)] for counts in own] for own in earlier]
    last = len(series[0])

    def small(gap: float) -> bool:
        return 0 < abs(gap) < threshold

    def allowed(start: int, end: int) -> bool:
        for own, before in zip(totals, others, strict=True):
            bar, above = own[end] - own[start], own[-1] - own[end]
            if min(bar, above) < threshold:
                return False
            for theirs in before:
                if any(small(own[end] - below) or small(above - theirs[-1] + below) for below in theirs):
                    return False
                if any(small(bar - high + low) for low, high in pairwise(theirs)):
                    return False
        return True

    kept = [0]
    for end in range(1 + fold, last - fold):
        if allowed(kept[-1], end):
            kept.append(end)
    return [*kept, last]


def merged(counts: Counts, kept: Sequence[int]) -> list[float]:
    return [sum(counts[start:end]) for start, end in pairwise(kept)]


def open_ended(edges: Sequence[float], kept: Sequence[int], limits: tuple[float, float] | None) -> list[float]:
    """The end bars hold everything beyond the inner edges, and are drawn one bin wide or out to the test's limits."""
    inner, width = [edges[i] for i in kept[1:-1]], edges[1] - edges[0]
    low, high = inner[0] - width, inner[-1] + width
    return [min(low, limits[0]), *inner, max(high, limits[1])] if limits else [low, *inner, high]


def without_total(counts: Sequence[int], threshold: int) -> list[int | None]:
    """Withhold bars from the ends inwards, until the total could be a threshold lower with no bar thin."""
    order = sorted(range(len(counts)), key=lambda i: min(i, len(counts) - 1 - i))
    shown: list[int | None] = list(counts)
    spare = 0
    for i in order:
        shown[i], spare = None, spare + counts[i] - threshold
        if spare >= threshold:
            break
    return shown
