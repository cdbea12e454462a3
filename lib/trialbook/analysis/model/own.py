"""The evaluator's function in the place of an estimator's numerics, so that it goes the way of every other."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from trialbook.analysis.own import Effect, for_a_function
from trialbook.analysis.study import Study
from trialbook.errors import InputError, Problem
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.stats.solving import Solution
from trialbook.stats.types import Bools, Floats, Inference

from .arrays import Arrays
from .failure import NoResult
from .sample import Sample

TREATED = "treated"


def with_function(study: Study, spec: Spec, sample: Sample, arrays: Arrays) -> Arrays:
    """The rows get every column of their table. The model's own are the sample's, which may have been imputed."""
    rows = study.data.tables[spec.table].loc[sample.frame.index].copy()
    rows[sample.frame.columns] = sample.frame
    return replace(arrays, frame=rows, function=study.own.get(spec.function or ""))


def solve(spec: Spec, arrays: Arrays, wanted: Sequence[int]) -> Solution:
    """Only the arm and its interactions get coefficients, from one call of the function for each level.

    The levels' effects are D beta, where D holds those columns for a treated pupil in each level. So beta is D^-1
    times the effects, which are taken to be independent, and its df are Welch's.
    """
    columns = [i for i, term in enumerate(arrays.terms) if term.role in ("arm", "interaction")]
    levels = _levels(arrays)
    if not set(wanted) <= set(columns):
        raise NoResult(notes.OWN_GIVES_ONE_EFFECT())
    if len(levels) != len(columns) or any(len(np.unique(arrays.arm[level])) < 2 for level in levels):
        raise NoResult(notes.OWN_NEEDS_BOTH_ARMS())
    rows = _as_they_stand(spec, arrays)
    values, ses, dfs = np.array([_call(spec, arrays, rows.loc[level]) for level in levels]).T

    inverse = np.linalg.inv([arrays.x[level & (arrays.arm == 1)][0, columns] for level in levels])
    parts = inverse**2 * ses**2
    beta, covariance = np.zeros(arrays.x.shape[1]), np.zeros((arrays.x.shape[1],) * 2)
    beta[columns] = inverse @ values
    covariance[np.ix_(columns, columns)] = inverse @ np.diag(ses**2) @ inverse.T
    df = {column: _welch(part, dfs) for column, part in zip(columns, parts, strict=True)}
    return Solution(beta=beta, inference=Inference(beta, covariance, df), between=(), residual=None)


def _welch(variances: Floats, dfs: Floats) -> float:
    if np.count_nonzero(variances) == 1:
        return float(dfs[variances.argmax()])
    shares = variances / variances.sum()
    return 1 / float(np.sum(shares**2 / dfs)) if np.isfinite(dfs).any() else math.inf


def _levels(arrays: Arrays) -> list[Bools]:
    """The rows in each level of the moderator; with none, all of them."""
    interactions = [term for term in arrays.terms if term.role == "interaction"]
    if any(term.category is None for term in interactions):
        raise NoResult(notes.OWN_GIVES_ONE_EFFECT())
    if not interactions:
        return [np.ones(len(arrays.y), dtype=bool)]
    assert arrays.frame is not None
    codes = pd.factorize(arrays.frame[interactions[0].variable])[0]
    return [codes == code for code in range(codes.max() + 1)]


def _as_they_stand(spec: Spec, arrays: Arrays) -> pd.DataFrame:
    """The outcome may have been transformed or shifted, and the arms allocated again."""
    assert arrays.frame is not None
    arm = next(term.variable for term in arrays.terms if term.role == "arm")
    rows = arrays.frame.copy()
    rows[spec.outcome] = arrays.y
    rows[arm] = pd.Categorical.from_codes(arrays.arm, pd.Index(arrays.arms))
    rows[TREATED] = arrays.arm
    return rows


def _call(spec: Spec, arrays: Arrays, rows: pd.DataFrame) -> tuple[float, float, float]:
    """The estimate, its standard error and its df."""
    if arrays.function is None:
        raise NoResult(notes.OWN_NOT_GIVEN())
    sample = for_a_function(rows)
    sample.attrs["outcome"] = spec.outcome
    try:
        effect = arrays.function(sample)
    except (ArithmeticError, ValueError) as error:  # as from a singular matrix; a slip in the code is left to show
        raise NoResult(notes.OWN_RAISED(error=type(error).__name__)) from None  # its words may quote the data

    fix = "end it with such as: return trialbook.Effect(estimate=fit.params['treated'], se=fit.bse['treated'])."
    if not isinstance(effect, Effect):
        raise InputError(Problem(f"The function '{spec.function}' returned a {type(effect).__name__}.", fix=fix))
    try:
        value, se, df = map(float, (effect.estimate, effect.se, math.inf if effect.df is None else effect.df))
    except (TypeError, ValueError):
        message = f"The function '{spec.function}' must give one number each for the estimate, se and df."
        raise InputError(Problem(message, fix=fix)) from None
    if not (math.isfinite(value) and 0 < se < math.inf and df > 0):
        raise NoResult(notes.OWN_NOT_FINITE())
    if spec.scale == "risk" and abs(value) > 1:
        raise NoResult(notes.OWN_NOT_A_PROPORTION())
    if effect.n is not None and effect.n != len(rows):
        raise NoResult(notes.OWN_DROPPED_ROWS())
    return value, se, df
