"""Figures that run to more than one plot."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def pages(items: Sequence[T], fits: Callable[[Sequence[T]], bool]) -> list[Sequence[T]]:
    """The fewest runs that each fit, and as even in length as that allows."""

    def split(longest: int) -> list[Sequence[T]]:
        runs: list[list[T]] = []
        for item in items:
            if runs and len(runs[-1]) < longest and fits([*runs[-1], item]):
                runs[-1].append(item)
            else:
                runs.append([item])
        return list(runs)

    full = split(len(items))
    if len(full) < 2:
        return full
    even = split(-(-len(items) // len(full)))
    return even if len(even) == len(full) else full


def part(name: str, caption: str, index: int, of: int) -> tuple[str, str]:
    """The name and caption of one of several plots. The first keeps the name, so that references to it hold."""
    return f"{name}_{index + 1}" if index else name, caption + f" ({index + 1} of {of})" * (of > 1)
