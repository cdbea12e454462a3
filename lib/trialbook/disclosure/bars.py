"""Merging a histogram's bars until none is thin, even beside another histogram of the same variable."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate, pairwise

Counts = Sequence[float]


def whole_counts(counts: Sequence[float | None]) -> list[int]:
    return [round(count or 0) for count in counts]


def cuts(series: Sequence[Counts], earlier: Sequence[Sequence[Counts]], threshold: int, *, fold: bool) -> list[int]:
    """The indices of the edges to keep, the first and last among them.

    Every bar of every series reaches the threshold. `earlier` holds, for each series, the bars already published for
    the same variable and arms; no run of bars from either end may differ from a run of those by a small count.
    With `fold`, each end bar is merged with its neighbour in any case, since its outer edge marks an extreme value.
    """
    totals = [_running_totals(counts) for counts in series]
    earlier_totals = [[_running_totals(counts) for counts in histograms] for histograms in earlier]
    last = len(series[0])
    inner_edges = range(2, last - 1) if fold else range(1, last)

    kept = [0]
    for edge in inner_edges:
        pairs = zip(totals, earlier_totals, strict=True)
        if all(_can_cut(ours, theirs, kept[-1], edge, threshold) for ours, theirs in pairs):
            kept.append(edge)
    return [*kept, last]


def _running_totals(counts: Counts) -> Counts:
    """How many lie below each edge."""
    return [0, *accumulate(counts)]


def _can_cut(totals: Counts, earlier_totals: Sequence[Counts], start: int, end: int, threshold: int) -> bool:
    """Whether one series may have a bar from edge `start` to edge `end`."""
    below = totals[end]
    bar = totals[end] - totals[start]
    above = totals[-1] - totals[end]
    if bar < threshold or above < threshold:
        return False
    gaps = []
    for earlier in earlier_totals:
        gaps += [below - earlier_below for earlier_below in earlier]
        gaps += [above - earlier[-1] + earlier_below for earlier_below in earlier]
        gaps += [bar - high + low for low, high in pairwise(earlier)]
    return not any(0 < abs(gap) < threshold for gap in gaps)


def merged(counts: Counts, kept: Sequence[int]) -> list[float]:
    return [sum(counts[start:end]) for start, end in pairwise(kept)]


def open_ended(edges: Sequence[float], kept: Sequence[int], limits: tuple[float, float] | None) -> list[float]:
    """The end bars hold everything beyond the inner edges, and are drawn one bin wide or out to the test's limits."""
    inner = [edges[index] for index in kept[1:-1]]
    width = edges[1] - edges[0]
    low, high = inner[0] - width, inner[-1] + width
    if limits:
        low, high = min(low, limits[0]), max(high, limits[1])
    return [low, *inner, high]


def without_total(counts: Sequence[int], threshold: int) -> list[int | None]:
    """Withhold bars from the ends inwards, until the total could be a threshold lower with no bar thin."""
    from_the_ends = sorted(range(len(counts)), key=lambda index: min(index, len(counts) - 1 - index))
    shown: list[int | None] = list(counts)
    spare = 0
    for index in from_the_ends:
        shown[index] = None
        spare += counts[index] - threshold
        if spare >= threshold:
            break
    return shown
