"""The arrays that the estimators take, with what each column stands for."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd

from trialbook.analysis.own import Function
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.rows import EACH_ROW, GROUP_CODES, WHOLE_MODEL, Rows
from trialbook.stats.types import Bools, Codes, FitError, Floats

from .failure import NoResult, cause_of

ARM = 1  # the column of x that holds the arm being compared

Role = Literal["intercept", "arm", "covariate", "cluster_mean", "gap", "interaction", "centred", "share"]


@dataclass(frozen=True)
class Term:
    """What one column of x stands for."""

    role: Role
    variable: str = ""
    category: str | None = None
    arm: str | None = None
    of: Term | None = None  # a `centred` column is the arm's times this term's, less its mean


@dataclass(frozen=True, kw_only=True)
class Arrays(Rows):
    terms: tuple[Term, ...] = field(metadata=WHOLE_MODEL)
    arms: tuple[str, ...] = field(metadata=WHOLE_MODEL)  # the name for each number in `arm`
    confounded: frozenset[Term] = field(default=frozenset(), metadata=WHOLE_MODEL)  # the others can stand in for them
    unreported: frozenset[str] = field(default=frozenset(), metadata=WHOLE_MODEL)  # strata, sites and other ids
    notes: tuple[Note, ...] = field(default=(), metadata=WHOLE_MODEL)
    compares_clusters: bool = field(default=False, metadata=WHOLE_MODEL)  # each cluster was allocated to one arm
    units: Codes | None = field(default=None, metadata=GROUP_CODES)  # the groups that were allocated, if not rows
    pairs: Codes | None = field(default=None, metadata=GROUP_CODES)  # the matched pairs, if the model has them
    error_clusters: Codes | None = field(default=None, metadata=GROUP_CODES)  # if not the design's clusters
    block_column: str = field(default="", metadata=WHOLE_MODEL)  # whose categories the `blocks` are
    frame: pd.DataFrame | None = field(default=None, metadata=EACH_ROW)  # for the evaluator's own `function`
    function: Function | None = field(default=None, metadata=WHOLE_MODEL)

    def keeping(self, *roles: Role) -> Arrays:
        """The model with only these kinds of term, beside the intercept."""
        kept = self.with_columns(np.array([term.role in ("intercept", *roles) for term in self.terms]))
        return kept if "covariate" in roles else replace(kept, blocks=None)

    def with_columns(self, keep: Bools) -> Arrays:
        return replace(self, x=self.x[:, keep], terms=tuple(compress(self.terms, keep)))

    def variables_of(self, columns: tuple[int, ...]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.terms[i].variable for i in columns if self.terms[i].variable))

    def cluster_sizes(self) -> list[Floats]:
        """In the arm compared, then in the arm it is compared against. Without clusters, everyone is their own."""
        cluster = np.arange(len(self.y)) if self.cluster is None else self.cluster
        counts = [np.bincount(cluster[self.arm == i]) for i in (1, 0)]
        return [sizes[sizes > 0].astype(float) for sizes in counts]

    @property
    def rows_share_clusters(self) -> bool:
        """False where there are no clusters, or each row is a cluster of its own."""
        return self.cluster is not None and bool(self.cluster.max() + 1 < len(self.y))


def blamed(error: FitError, arrays: Arrays) -> NoResult:
    """The failure, with the variables at fault named."""
    if variables := arrays.variables_of(error.columns):
        return NoResult(notes.BECAUSE_OF(cause=cause_of(error), columns=variables))
    return NoResult(cause_of(error))
