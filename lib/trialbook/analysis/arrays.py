"""A sample as the arrays that the estimators take."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import compress
from typing import Literal

import numpy as np
import pandas as pd
from scipy import special

from trialbook.errors import some
from trialbook.plan.analyses import Transform
from trialbook.plan.spec import Spec
from trialbook.results.notes import constant_column, dropped
from trialbook.stats.design import independent_columns
from trialbook.stats.types import Bools, Codes, FitError, Floats, Levels

from .sample import Sample
from .study import Study, group_codes

ARM = 1  # the column of x that holds the arm being compared
MOST_NAMED = 12  # a column with more categories may well hold ids
MAX_CELLS = 400_000_000  # of a design matrix: 3.2 GB


class SampleError(FitError):
    """The sample itself cannot give the comparison, whatever the estimator."""


@dataclass(frozen=True)
class Term:
    role: Literal["intercept", "arm", "covariate", "cluster_mean", "gap", "interaction"]
    variable: str = ""
    category: str | None = None
    arm: str | None = None


@dataclass(frozen=True)
class Arrays:
    """`arm` is 0 for the arm compared against, 1 for the arm compared, and 2 up for any others in the model."""

    y: Floats
    x: Floats
    terms: tuple[Term, ...]
    levels: Levels
    arm: Codes
    arms: tuple[str, ...]
    cluster: Codes | None
    confounded: frozenset[Term] = frozenset()  # terms that the others can stand in for
    notes: tuple[str, ...] = ()

    def keeping(self, *roles: str) -> Arrays:
        """The model with only these kinds of term, beside the intercept."""
        return self.with_columns(np.array([term.role in ("intercept", *roles) for term in self.terms]))

    def with_columns(self, keep: Bools) -> Arrays:
        return replace(self, x=self.x[:, keep], terms=tuple(compress(self.terms, keep)))

    def blame(self, error: FitError) -> str:
        """The reason for a failure, with the variables at fault named."""
        names = dict.fromkeys(f"'{self.terms[i].variable}'" for i in error.columns if self.terms[i].variable)
        return error.reason + f" (because of {some(names)})" * bool(names)


def columns_of(
    study: Study, frame: pd.DataFrame, name: str, role: Literal["covariate", "cluster_mean"] = "covariate"
) -> list[tuple[Term, Floats]]:
    """A variable's columns: itself, or a dummy for each category present but the first. Gaps are NaN."""
    if not study.is_categorical(name):
        return [(Term(role, name), frame[name].to_numpy(dtype=float))]
    values = study.categories(frame, name).remove_unused_categories()
    if len(values.categories) * len(frame) > MAX_CELLS:
        raise SampleError(f"'{name}' has too many categories to be a covariate; make it a random intercept")
    blank = np.where(values.codes < 0, np.nan, 0.0)
    return [
        (Term(role, name, str(level)), blank + (values.codes == i)) for i, level in enumerate(values.categories) if i
    ]


def levels_of(frame: pd.DataFrame, random: tuple[str, ...], crossed: tuple[str, ...] = ()) -> Levels:
    nested = tuple(group_codes(frame, *random[: i + 1]) for i in range(len(random)))
    return Levels(nested, tuple(group_codes(frame, column) for column in crossed))


def make_arrays(study: Study, spec: Spec, sample: Sample, moderator: str | None = None) -> Arrays:
    """Intercept, arms, moderator, adjusters, then interactions: R's order, so the same aliased columns go."""
    frame, design = sample.frame, study.plan.design
    for name in sample.pair:
        if not study.in_arm(frame, name).any():
            lacking = some(f"'{e.column}'" for e in sample.exclusions if e.arm == name and e.column)
            reason = f"nobody in the arm '{name}' has everything that this analysis needs"
            raise SampleError(reason + (f" (they lack {lacking})" if lacking else ""))
    others = [name for name in study.data.arms if name not in sample.pair and study.in_arm(frame, name).any()]
    arms = (sample.pair[1], sample.pair[0], *others)
    arm = np.argmax([study.in_arm(frame, name) for name in arms], axis=0)
    cluster = group_codes(frame, design.cluster) if design.cluster else None

    treated = [(Term("arm", design.arm, arm=name), (arm == i).astype(float)) for i, name in enumerate(arms) if i]
    by = columns_of(study, frame, moderator) if moderator else []
    columns = [(Term("intercept"), np.ones(len(frame))), *treated, *by]
    columns += _adjusters(study, spec, frame, cluster, moderator)
    columns += [
        (Term("interaction", level.variable, level.category, which.arm), dummy * values)
        for level, values in by
        for which, dummy in treated
    ]
    y = _transformed(frame[spec.outcome].to_numpy(dtype=float), spec.transform)
    if np.ptp(y) == 0:
        raise FitError(f"'{spec.outcome}' is the same for everyone in this sample")
    levels = levels_of(frame, spec.random, spec.crossed)
    arrays = without_aliased(
        Arrays(y, np.column_stack([v for _, v in columns]), tuple(t for t, _ in columns), levels, arm, arms, cluster),
        unnamed={design.cluster, *spec.levels},
    )
    present = {term.variable for term, _ in columns}
    notes = [constant_column(name) for name in spec.adjusters if name not in present]
    if not moderator and treated[0][0] in arrays.confounded:
        culprits = dict.fromkeys(
            f"'{t.variable}'" for t in sorted(arrays.confounded, key=repr) if t.role == "covariate"
        )
        raise SampleError(f"the arm cannot be told apart from {some(culprits) or 'the other terms'} in this sample")
    if len(y) <= arrays.x.shape[1]:
        raise SampleError("there are no more rows than coefficients")
    return replace(arrays, notes=(*notes, *arrays.notes))


def _adjusters(
    study: Study, spec: Spec, frame: pd.DataFrame, cluster: Codes | None, moderator: str | None
) -> Iterator[tuple[Term, Floats]]:
    for name in spec.adjusters:
        if name != moderator:
            yield from ((term, np.nan_to_num(values)) for term, values in columns_of(study, frame, name))
            if (gap := frame[name].isna().to_numpy()).any():  # only under null imputation
                yield Term("gap", name), gap.astype(float)
    if cluster is not None:
        for name in spec.cluster_means:
            for term, values in columns_of(study, frame, name, "cluster_mean"):
                yield term, _known_means(values, cluster)[cluster]


def _known_means(values: Floats, cluster: Codes) -> Floats:
    """Null imputation leaves gaps, which must not count as zeros. A cluster with no value gets the overall mean."""
    known = ~np.isnan(values)
    counts, totals = np.bincount(cluster, known), np.bincount(cluster, np.nan_to_num(values))
    return np.where(counts > 0, totals / np.maximum(counts, 1), totals.sum() / max(counts.sum(), 1))


def without_aliased(arrays: Arrays, unnamed: set[str | None]) -> Arrays:
    """Drop each column that earlier ones determine, and say so. The categories of `unnamed` columns are ids."""
    keep = independent_columns(arrays.x)
    if keep.all():
        return arrays
    notes = []
    for name in dict.fromkeys(term.variable for term, kept in zip(arrays.terms, keep, strict=True) if not kept):
        own = np.array([term.variable == name for term in arrays.terms])
        gone = [term for term, out in zip(arrays.terms, own & ~keep, strict=True) if out]
        nameable = name not in unnamed and own.sum() < MOST_NAMED
        if gone[0].role == "interaction":
            what = f"Part of the interaction with '{name}'"
        elif gone[0].role in ("cluster_mean", "gap"):
            what = f"The {'cluster mean' if gone[0].role == 'cluster_mean' else 'missing indicator'} of '{name}'"
        elif len(gone) == own.sum() or gone[0].category is None:
            what = f"'{name}'"
        else:
            what = f"Part of '{name}'" + (f" ({some(t.category for t in gone)})" if nameable else "")
        notes.append(dropped(what, constant=not np.ptp(arrays.x[:, own], axis=0).any()))
    involved = _in_a_dependency(arrays.x, keep)
    return replace(
        arrays.with_columns(keep), confounded=frozenset(compress(arrays.terms, involved)), notes=tuple(notes)
    )


def _in_a_dependency(x: Floats, keep: Bools) -> Bools:
    """A kept column that helps to make a dropped one has no coefficient of its own."""
    varying = np.ptp(x, axis=0) > 0
    z = (x - x.mean(axis=0)) / np.where(varying, x.std(axis=0), 1)
    involved = ~keep
    if (~keep & varying).any():
        weights = np.linalg.lstsq(z[:, keep & varying], z[:, ~keep & varying], rcond=None)[0]
        involved[keep & varying] = np.abs(weights).max(axis=1) > 1e-6
    return involved


def _transformed(y: Floats, transform: Transform) -> Floats:
    if transform == "none":
        return y
    if transform == "rank_normal":  # Blom's scores, with ties averaged
        return np.asarray(special.ndtri((pd.Series(y).rank().to_numpy() - 0.375) / (len(y) + 0.25)))
    with np.errstate(all="ignore"):
        result: Floats = getattr(np, transform)(y)
    if not np.isfinite(result).all() or (transform == "square" and y.min() < 0):
        raise FitError(f"the outcome has values too low for the '{transform}' transformation")
    return result
