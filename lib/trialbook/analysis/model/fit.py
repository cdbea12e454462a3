"""Every estimator behind one call. Its declaration names the numerics, whose findings become notes here."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pkgutil import resolve_name

import numpy as np

from trialbook.estimators.declaration import FromNotebook
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.bayes import Diagnostics
from trialbook.stats.small_sample import solve_corrected
from trialbook.stats.solving import Solution, Task
from trialbook.stats.types import Codes

from . import own
from .absorption import can_absorb, with_block_columns
from .arrays import Arrays
from .failure import NoResult
from .posterior import require_convergence, sampling_of

Seed = np.random.SeedSequence

NO_DRAWS = np.random.SeedSequence(0)  # the seed for a fit that draws nothing
ROUGH_QUADRATURE = 0.05  # standard errors


@dataclass(frozen=True, kw_only=True)
class Fit(Solution):
    variances: Mapping[str, float]  # by column name, then `residual`
    other_variances: Mapping[str, float]  # slopes, and each arm's own
    notes: tuple[Note, ...]  # only when columns were wanted
    diagnostics: Diagnostics | None

    def coefficient(self, column: int) -> tuple[float, float, float]:
        """Its estimate, standard error and df."""
        assert self.inference is not None
        variance = float(self.inference.covariance[column, column])
        if not variance > 0:
            raise NoResult(notes.NO_STANDARD_ERROR())
        return float(self.beta[column]), variance**0.5, float(self.inference.df[column])


def fit(spec: Spec, arrays: Arrays, seed: Seed, wanted: Sequence[int] = ()) -> Fit:
    """Fit the model, with standard errors and df for the `wanted` columns. Wanting none skips that work."""
    if arrays.weights is not None and not spec.declaration.supports.weights:
        raise NoResult(notes.TAKES_NO_WEIGHTS())
    if isinstance(spec.declaration.fit, FromNotebook):
        return Fit(
            **vars(own.solve(spec, arrays, wanted)), variances={}, other_variances={}, notes=(), diagnostics=None
        )
    if arrays.blocks is not None and not (spec.conditional or absorbs_its_blocks(spec, arrays)):
        arrays = with_block_columns(arrays)  # such as for the SD's model, or a second opinion
    task = Task(
        rows=_as_the_model_sees_them(spec, arrays),
        arm_count=len(arrays.arms),
        effects=[i for i, term in enumerate(arrays.terms) if term.role in ("arm", "interaction")],
        wanted=wanted,
        inference=spec.plain_inference,
        reml=spec.fit == "reml",
        slope=spec.slope,
        arm_variances=spec.arm_variances,
        limits=spec.limits if spec.declaration.supports.limits else None,
        sampling=sampling_of(spec, arrays) if spec.bayesian else None,
        seed=seed,
    )
    solve = _numerics(spec.declaration.fit)
    if spec.inference == "small_sample":
        solution = solve_corrected(solve, task, counted_clusters(spec, arrays))
    else:
        solution = solve(task)
    variances = dict(zip(spec.levels, map(float, solution.between), strict=True))
    if solution.residual is not None:
        variances["residual"] = float(solution.residual)
    return Fit(
        **vars(solution),
        variances=variances,
        other_variances=dict(_other_variances(spec, arrays, solution)),
        notes=tuple(_findings(spec, arrays, solution)) if wanted else (),
        diagnostics=_diagnostics(solution, wanted),
    )


def counted_clusters(spec: Spec, arrays: Arrays) -> Codes:
    """What the model's errors take to be independent. Where there are no clusters, each row is its own."""
    clusters = arrays.error_clusters if spec.clustered_errors else arrays.units
    if clusters is None:
        clusters = arrays.cluster
    return np.arange(len(arrays.y)) if clusters is None else clusters


def absorbs_its_blocks(spec: Spec, arrays: Arrays) -> bool:
    return arrays.blocks is not None and can_absorb(spec, arrays.blocks, counted_clusters(spec, arrays))


def _as_the_model_sees_them(spec: Spec, arrays: Arrays) -> Arrays:
    """The same arrays serve other models, such as the SD's, which may use fewer of their groupings."""
    if spec.clustered_errors or arrays.units is not None:
        arrays = replace(arrays, cluster=counted_clusters(spec, arrays))
    if arrays.delivery is not None and not spec.delivery:
        arrays = replace(arrays, delivery=None)
    return arrays


@cache
def _numerics(name: str) -> Callable[[Task], Solution]:
    solve: Callable[[Task], Solution] = resolve_name(name)
    return solve


def _diagnostics(solution: Solution, wanted: Sequence[int]) -> Diagnostics | None:
    posterior = solution.posterior
    if posterior is None:
        return None
    coefficients = [posterior.beta[..., i] for i in wanted]
    return require_convergence(*coefficients, *np.moveaxis(posterior.variances, 2, 0), posterior.residual)


def _other_variances(spec: Spec, arrays: Arrays, solution: Solution) -> Iterator[tuple[str, float]]:
    if solution.dispersion is not None:
        yield "dispersion", solution.dispersion
    if solution.slope_covariance is not None:
        for i, arm in enumerate(arrays.arms[1:], 1):
            yield f"slope of {arm}", solution.slope_covariance[i, i]
            yield f"covariance of intercept and {arm}", solution.slope_covariance[0, i]
    if solution.arm_variances is not None:
        for arm, (between, within) in zip(arrays.arms, solution.arm_variances, strict=True):
            if not np.isnan(between):
                yield f"{spec.delivery or spec.random[0]} in {arm}", between
            yield f"residual in {arm}", within


def _findings(spec: Spec, arrays: Arrays, solution: Solution) -> Iterator[Note]:
    if solution.infinite:
        yield notes.SEPARATION(columns=arrays.variables_of(solution.infinite))
    for i, (level, variance) in enumerate(zip(spec.levels, solution.between, strict=True)):
        if variance == 0 and i in solution.unidentified:
            yield notes.UNIDENTIFIED_VARIANCE(column=level)
        elif variance == 0:
            yield notes.ZERO_VARIANCE(column=level)
    if spec.delivery and solution.arm_variances is not None and np.nanmax(solution.arm_variances[:, 0]) == 0:
        yield notes.ZERO_VARIANCE(column=spec.delivery)
    if solution.sandwich_at_zero:
        yield notes.SANDWICH_AT_ZERO()
    if solution.df_from_clusters:
        yield notes.DF_FROM_CLUSTERS()
    if solution.singular_slope:
        yield notes.SINGULAR_SLOPE()
    if solution.quadrature_error > ROUGH_QUADRATURE:
        yield notes.ROUGH_QUADRATURE(moved=f"{solution.quadrature_error:.2f}")
    if solution.overdispersed:
        yield notes.OVERDISPERSED()
    if solution.dispersion == 0:
        yield notes.NO_DISPERSION()
    if solution.beyond_limits:
        yield notes.BEYOND_LIMITS()
