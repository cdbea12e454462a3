"""A fit's other coefficients."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from trialbook.plan.spec import Spec
from trialbook.results.estimates import Coefficient
from trialbook.stats import intervals
from trialbook.stats.design import Basis, orthonormalise
from trialbook.stats.groups import group_sums
from trialbook.stats.pooling import pool
from trialbook.stats.types import FitError, Floats

from .absorption import MOST_CATEGORIES
from .arrays import Arrays
from .fit import Fit, Seed, fit


def reported_columns(arrays: Arrays) -> list[int]:
    sizes = Counter(term.variable for term in arrays.terms if term.role == "covariate")
    hidden = arrays.unreported | {variable for variable, size in sizes.items() if size >= MOST_CATEGORIES}
    hidden_roles = {"share"}
    if arrays.blocks is not None:  # each has an intercept of its own
        hidden_roles.add("intercept")
    shown = [(i, term) for i, term in enumerate(arrays.terms) if term.role not in hidden_roles]
    return [i for i, term in shown if term.role == "arm" or term.variable not in hidden]


def fit_with_terms(spec: Spec, arrays: Arrays, seed: Seed, columns: Sequence[int]) -> Fit:
    """With errors for the reported columns too. One of those that can have none does not cost `columns` theirs."""
    others = [] if spec.bayesian or spec.declaration.own else [i for i in reported_columns(arrays) if i not in columns]
    while True:
        try:
            return fit(spec, arrays, seed, [*columns, *others])
        except FitError as error:
            if not set(error.columns) & set(others):
                raise
            others = [i for i in others if i not in error.columns]


def terms_of(arrays: Arrays, model: Fit) -> tuple[Coefficient, ...]:
    columns = reported_columns(arrays)
    basis = _basis_of(arrays, model)
    terms = []
    for column in columns:
        pull = np.abs(basis.to_beta[column] @ basis.q)
        term, values = arrays.terms[column], arrays.x[:, column]
        by_cluster = None if arrays.cluster is None else group_sums(pull[None], arrays.cluster)[0]
        terms.append(
            Coefficient(
                role=term.role,
                variable=term.variable or None,
                category=term.category,
                arm=term.arm,
                of=term.of.role if term.of else None,
                **_numbers(model, column),
                is_slope=term.category is None and len(np.unique(values)) > 3,
                rests_on_rows=_smaller_side(pull),
                rests_on_clusters=None if by_cluster is None else _smaller_side(by_cluster),
            )
        )
    return tuple(terms)


def _basis_of(arrays: Arrays, model: Fit) -> Basis:
    """A mixed model has made it already."""
    if model.mixed is not None:
        return model.mixed.solution.criterion.basis
    return orthonormalise(arrays.y, arrays.x_within_blocks)


def _smaller_side(pulls: Floats) -> float:
    """A coefficient sets some rows against others. For two groups, this is exactly the size of the smaller."""
    return float(pulls.sum() / (2 * pulls.max()))


def _numbers(model: Fit, column: int) -> dict[str, float]:
    if model.posterior is not None:
        draws = model.posterior.beta[..., column].ravel()
        low, high = np.quantile(draws, [0.025, 0.975])
        return {"estimate": draws.mean(), "se": draws.std(ddof=1), "ci_low": low, "ci_high": high}
    assert model.inference is not None
    # Separation moves the intercept too, where it is the first category that has one outcome.
    if column in model.infinite or (column == 0 and model.infinite):
        return {}
    variance = model.inference.covariance[column, column]
    if column not in model.inference.df or not variance > 0:
        return {"estimate": model.beta[column]}
    return _tested(model.beta[column], variance**0.5, model.inference.df[column])


def _tested(value: float, se: float, df: float) -> dict[str, float]:
    low, high = intervals.interval(value, se, df)
    return {
        "estimate": value,
        "se": se,
        "df": df,
        "ci_low": low,
        "ci_high": high,
        "p": intervals.p_value(value, se, df),
    }


def pooled_terms(data_sets: Sequence[Sequence[Coefficient]]) -> tuple[Coefficient, ...]:
    """By Rubin's rules, for each coefficient that has a test in every imputed data set."""
    by_name = [{term.name: term for term in terms if term.p is not None} for terms in data_sets]
    terms = []
    for name, first in by_name[0].items():
        if all(name in each for each in by_name):
            numbers = [(each[name].estimate, each[name].se, each[name].df or np.inf) for each in by_name]
            values, ses, dfs = np.array(numbers, dtype=float).T
            pooled = pool(values, ses**2, float(dfs.mean()))
            terms.append(first.changed(**_tested(pooled.estimate, pooled.se, pooled.df)))
    return tuple(terms)
