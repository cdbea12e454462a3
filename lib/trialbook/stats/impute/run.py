"""Running one independent chain for each imputation."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from trialbook.stats.impute.chained import Chained
from trialbook.stats.impute.joint import Joint
from trialbook.stats.impute.predictors import Fixed, fixed_predictors
from trialbook.stats.impute.variables import Coded, Hierarchy, Variable, encode, order_choices
from trialbook.stats.types import Codes, FitError, Floats, Levels

Method = Literal["chained", "joint"]

# However short the burn-in, its iterations hold at least this many steps in all.
_FEWEST_STEPS = {"chained": 20, "joint": 40}
_BLOCK_CELLS = 60_000  # chains times rows in one block, to stay near the processor's cache
_CELLS_FOR_PROCESSES = 6e7  # a few seconds' work
_STREAM = 7919  # keeps the blocks' seeds apart from any the caller spawns


@dataclass(frozen=True)
class Imputations:
    """Per variable, `values` (imputations, rows missing) in row order; and their mean after each iteration.

    `trace` is (variables, imputations, iterations). A variable with nothing missing traces its observed mean.
    """

    values: tuple[Floats, ...]
    trace: Floats


@dataclass(frozen=True)
class _Job:
    method: Method
    variables: Sequence[Coded]
    wanted: Sequence[Codes]  # per variable, the unit of each row that is missing
    fixed: Mapping[int, Fixed]
    hierarchy: Hierarchy
    iterations: int
    steps: int


def impute(
    variables: Sequence[Variable],
    complete: Floats,
    levels: Levels,
    *,
    method: Method,
    imputations: int,
    burn_in: int,
    seed: np.random.SeedSequence,
    workers: int = 1,
    watched: Callable[[Iterable[Imputations], int], Iterable[Imputations]] = lambda blocks, count: blocks,
) -> Imputations:
    """Impute `variables` from each other and the `complete` (n, q) predictors, assuming they are missing at random.

    Each imputation is the state of its own chain after `burn_in` iterations. Chains run in blocks whose sizes and seeds
    depend only on the data and `seed`, so `workers` changes no number. `watched` sees the blocks as they finish.
    """
    if imputations < 1 or burn_in < 1:
        raise FitError("imputation needs at least one imputation and one iteration of burn-in")
    if levels.crossed:
        raise FitError("imputation models have nested levels only")
    if not np.isfinite(complete).all():
        raise FitError("a predictor given as complete has a missing or infinite value")
    if not variables:
        return Imputations((), np.empty((0, imputations, burn_in)))

    n = len(complete)
    hierarchy = Hierarchy(levels, n)
    coded = [encode(variable, i, hierarchy) for i, variable in enumerate(variables)]
    position = np.argsort(hierarchy.order)
    wanted = [
        hierarchy.rows[c.depth].codes[position[np.isnan(v.values)]] for v, c in zip(variables, coded, strict=True)
    ]
    fixed = {depth: fixed_predictors(complete, hierarchy, depth) for depth in {c.depth for c in coded}}
    coded = [order_choices(c, [v for v in coded if v is not c], fixed[c.depth].columns, hierarchy) for c in coded]
    job = _Job(method, coded, wanted, fixed, hierarchy, burn_in, math.ceil(_FEWEST_STEPS[method] / burn_in))

    count = min(imputations, math.ceil(imputations * n / _BLOCK_CELLS))
    blocks = [
        (len(chains), np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, _STREAM, i)))
        for i, chains in enumerate(np.array_split(np.arange(imputations), count))
    ]
    cells = imputations * n * burn_in * job.steps * sum(c.width for c in coded if c.depth == hierarchy.pupils)
    if workers != 1 and count > 1 and cells > _CELLS_FOR_PROCESSES:
        from joblib import Parallel, delayed

        parallel = Parallel(n_jobs=min(workers, count), return_as="generator")
        finishing = parallel(delayed(_run_block)(job, *block) for block in blocks)
    else:
        finishing = (_run_block(job, *block) for block in blocks)
    parts = list(watched(finishing, count))

    values = tuple(np.concatenate([part.values[i] for part in parts]) for i in range(len(variables)))
    if failed := tuple(i for i, imputed in enumerate(values) if not np.isfinite(imputed).all()):
        raise FitError("its imputation model gave values that are not finite", failed)
    return Imputations(values, np.concatenate([part.trace for part in parts], axis=1))


def _run_block(job: _Job, chains: int, seed: np.random.SeedSequence) -> Imputations:
    from threadpoolctl import threadpool_limits

    trace = np.empty((len(job.variables), chains, job.iterations))
    kind = Chained if job.method == "chained" else Joint
    # The number of BLAS threads changes the rounding, and differs between a worker and its parent.
    with threadpool_limits(1):
        try:
            sampler = kind(job.variables, job.fixed, job.hierarchy, chains, np.random.default_rng(seed))
            for iteration in range(job.iterations):
                for _ in range(job.steps):
                    sampler.step()
                state = list(zip(job.variables, sampler.values, job.wanted, strict=True))
                for i, (variable, values, units) in enumerate(state):
                    trace[i, :, iteration] = variable.decode(values[:, units] if units.size else values).mean(axis=1)
        except np.linalg.LinAlgError as error:
            reason = "the imputation model is singular: a variable may be an exact combination of others"
            raise FitError(reason, tuple(range(len(job.variables)))) from error
    return Imputations(tuple(variable.decode(values[:, units]) for variable, values, units in state), trace)
