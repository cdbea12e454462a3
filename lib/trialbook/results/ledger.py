"""Where everyone randomised is, for each primary outcome."""

from __future__ import annotations

from typing import Literal

from .base import Count, Row

# How clusters that listed nobody were sized: by `flow.estimated_pupils`, at the mean of the rest, or some each way.
SizeBasis = Literal["estimate", "mean", "both"]


class Entry(Row):
    """One arm in a primary outcome's main analysis: `randomised` is `analysed` + `excluded` + `missing`.

    `missing` includes those `not_in_file`, who are known only from `flow.randomised`. `unlisted` is an estimate of the
    pupils in clusters that listed none. They are lost too, and are in no other count.
    """

    outcome: str
    arm: str
    table: str = "pupils"
    randomised: Count = None
    analysed: Count = None
    excluded: Count = None
    missing: Count = None
    not_in_file: Count = None
    unlisted: Count = None
    unlisted_basis: SizeBasis | None = None
