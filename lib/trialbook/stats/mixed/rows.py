"""Back to the rows: multiply by a fitted model's inverse covariance, and predict its random effects."""

from __future__ import annotations

import numpy as np

from trialbook.stats.groups import group_sums, per_group
from trialbook.stats.mixed.criterion import dummy_scales
from trialbook.stats.mixed.fit import MixedFit, Solution
from trialbook.stats.types import Floats


def predicted_effects(fit: MixedFit) -> tuple[Floats, tuple[Floats, ...]]:
    """The conditional residuals, and each level's predicted intercepts G Z' V^-1 (y - x beta): lme4's `ranef`."""
    solution = fit.solution
    structure = solution.criterion.structure
    weighted = solution.criterion.basis.scale * solve(solution, solution.marginal_residuals())
    effects = [level_ratios(solution, i) * np.bincount(codes, weighted) for i, codes in enumerate(structure.levels.all)]
    if structure.slope is not None:
        sums = group_sums(np.vstack([weighted, structure.slope * weighted]), structure.levels.all[0])
        effects[0] = slope_ratios(solution)[0] @ sums
    return residual_ratios(solution) * weighted, tuple(effects)


def solve(solution: Solution, values: Floats) -> Floats:
    """V^-1 values, for V the covariance of y over the residual variance, by Woodbury's identity."""
    structure = solution.criterion.structure
    weighted = _solve_chain(solution, values)
    if not structure.dense:
        return weighted
    from scipy.linalg import cho_solve

    crossed = [structure.levels.all[i] for i in structure.dense]
    scales = dummy_scales(structure, solution.ratios)[0]
    sums = np.concatenate([np.bincount(codes, weighted) for codes in crossed])
    effects = scales * cho_solve((solution.factor[: len(scales), : len(scales)], True), scales * sums)
    offsets = np.cumsum([0, *(len(structure.counts[i]) for i in structure.dense[:-1])])
    explained = np.sum([effects[offset + codes] for offset, codes in zip(offsets, crossed, strict=True)], axis=0)
    return _solve_chain(solution, values - explained)


def level_ratios(solution: Solution, level: int) -> Floats:
    """The variance ratio of each group's intercept (zero for the level that has slopes)."""
    structure, ratios = solution.criterion.structure, solution.ratios
    if level == 0 and ratios.groups is not None and structure.groups is not None:
        return np.asarray(ratios.groups[0, per_group(structure.groups, structure.levels.all[0]), 0])
    return np.full(len(structure.counts[level]), ratios.levels[0, level])


def residual_ratios(solution: Solution) -> Floats:
    """Each row's residual variance over the first variance group's."""
    groups, ratios = solution.criterion.structure.groups, solution.ratios.groups
    if groups is None or ratios is None:
        return np.ones(solution.criterion.basis.rows.shape[1])
    return np.asarray(ratios[0, groups, 1])


def slope_ratios(solution: Solution) -> Floats:
    """The covariance of a cluster's intercept and slopes, over the residual variance."""
    root = solution.ratios.slope_root
    assert root is not None
    return np.asarray(root[0] @ root[0])


def _solve_chain(solution: Solution, values: Floats) -> Floats:
    structure = solution.criterion.structure
    design = np.ones((1, len(values)))
    if structure.slope is not None:
        design = np.vstack([design, structure.slope])
    solved = np.vstack([design, values]) / residual_ratios(solution)
    for level in reversed(structure.chain):
        codes, ratio = structure.levels.all[level], level_ratios(solution, level)
        sums = group_sums(solved, codes)
        solved -= solved[0] * (sums * ratio / (1 + ratio * sums[0]))[:, codes]
    if structure.slope is not None:
        cluster, covariance = structure.levels.all[0], slope_ratios(solution)
        products = covariance @ np.array([group_sums(row * solved, cluster) for row in design]).transpose(2, 0, 1)
        effects = np.linalg.solve(np.eye(len(design)) + products[:, :, :-1], products[:, :, -1:])[:, :, 0]
        solved[-1] -= (solved[:-1] * effects[cluster].T).sum(axis=0)
    return np.asarray(solved[-1])
