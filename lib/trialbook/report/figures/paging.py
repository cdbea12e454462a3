"""Figures that run to more than one plot."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def pages(items: Sequence[T], fits: Callable[[Sequence[T]], bool]) -> list[Sequence[T]]:
    """The fewest runs that each fit, and as even in length as that allows."""
    fullest = _fill_in_turn(items, fits, longest=len(items))
    if len(fullest) < 2:
        return fullest
    even = _fill_in_turn(items, fits, longest=math.ceil(len(items) / len(fullest)))
    return even if len(even) == len(fullest) else fullest


def in_runs_of(most: int, items: Sequence[T]) -> list[Sequence[T]]:
    return pages(items, lambda run: len(run) <= most)


def _fill_in_turn(items: Sequence[T], fits: Callable[[Sequence[T]], bool], longest: int) -> list[Sequence[T]]:
    runs: list[list[T]] = []
    for item in items:
        if runs and len(runs[-1]) < longest and fits([*runs[-1], item]):
            runs[-1].append(item)
        else:
            runs.append([item])
    return list(runs)


def page_name_and_caption(name: str, caption: str, page: int, of: int) -> tuple[str, str]:
    """Pages count from 1. The first keeps the figure's name, so that references to it hold."""
    if page > 1:
        name = f"{name}_{page}"
    if of > 1:
        caption = f"{caption} ({page} of {of})"
    return name, caption
