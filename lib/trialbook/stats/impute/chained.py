"""Imputation by chained equations: each variable in turn from a mixed model of its observed values on the others.

Two variables that say much the same, such as a score and its grade, are not imputed from each other in a row that lacks
both. Their two models fit no one joint distribution, and each would hand the other's error back, so that the chain
drifts however long it runs. The first is drawn without the second, and the second given the first: one block of a
Gibbs sampler.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from trialbook.stats.bayes.gibbs import Gibbs
from trialbook.stats.bayes.regressors import Regressors
from trialbook.stats.groups import Groups
from trialbook.stats.impute.latent import draw_beyond, draw_signed, start_latent
from trialbook.stats.impute.predictors import Fixed, Term, coefficient_prior
from trialbook.stats.impute.variables import Coded, Hierarchy
from trialbook.stats.types import Codes, Floats

_FIRST_SWEEPS = 4
_LATENT_SWEEPS = 2  # a probit's parameters move more slowly than a linear model's
# The share of one variable's variance that another must explain for the two to say much the same. Linear models of two
# numbers agree unless one is nearly a function of the other; a probit and a linear model disagree much sooner.
_ALIKE_NUMBERS = 0.8
_ALIKE_WITH_CATEGORIES = 0.2


class _Equation:
    """The model of one continuous variable, or of one latent variable of a categorical one."""

    def __init__(
        self,
        variable: Coded,
        target: Floats,
        fixed: Fixed,
        varying: Sequence[Term],
        hierarchy: Hierarchy,
        chains: int,
        rng: np.random.Generator,
    ) -> None:
        seen, depth = ~np.isnan(target), variable.depth
        self._seen, self._missing = np.flatnonzero(seen), variable.missing
        self._signs = None if variable.categories is None else target[seen]
        self._y = np.tile(target[seen], (chains, 1)) if self._signs is None else start_latent(self._signs, chains, rng)
        self._censored = np.flatnonzero(variable.censored[seen])
        self._limits, self._sides = target[seen][self._censored], variable.censored[seen][self._censored]
        self._fixed = fixed.columns[:, variable.missing]
        self._clusters = [groups.codes[variable.missing] for groups in hierarchy.above[depth]]
        x = Regressors(fixed.columns[:, seen], [Groups(g.codes[seen], g.count) for g in hierarchy.above[depth]])
        prior = coefficient_prior(fixed, varying, seen[None], hierarchy, depth)
        self._gibbs = Gibbs(x, prior, parents=hierarchy.parents(depth), scale=1.0, shape=(chains, 1), rng=rng)

    def draw(self, varying: Floats, sweeps: int) -> Floats:
        """Update the parameters given the other variables' columns, then draw (chains, missing) normal values."""
        gibbs, q = self._gibbs, len(self._fixed)
        if varying.size:
            gibbs.x.vary(varying.take(self._seen, axis=2))
        is_latent = self._signs is not None or self._censored.size > 0
        for _ in range(sweeps * _LATENT_SWEEPS if is_latent else sweeps):
            if is_latent and gibbs.coefficients.size:
                self._redraw_latent()
            gibbs.sweep(self._y[:, None])
        mean = gibbs.coefficients[:, 0, :q] @ self._fixed
        mean += (gibbs.coefficients[..., q:] @ varying.take(self._missing, axis=2))[:, 0]
        for clusters, effects in zip(self._clusters, gibbs.effects, strict=True):
            mean += effects[:, 0, clusters]
        draws: Floats = mean + gibbs.residual[:, 0] * gibbs.rng.standard_normal(mean.shape)
        return draws

    def _redraw_latent(self) -> None:
        gibbs, at = self._gibbs, self._censored
        mean, sd = self._y - gibbs.residuals(self._y[:, None])[:, 0], np.abs(gibbs.residual[:, 0])
        if self._signs is not None:
            self._y = draw_signed(mean, sd, self._signs, gibbs.rng)
        else:
            self._y[:, at] = draw_beyond(mean[:, at], sd, self._limits, self._sides, gibbs.rng)

    def uncensor(self, values: Floats) -> None:
        """Put the scores drawn beyond the limits into the variable's `values`, for the others to be imputed from."""
        values[:, self._seen[self._censored]] = self._y[:, self._censored]


@dataclass(frozen=True)
class _Model:
    """How some of a variable's gaps are filled."""

    gaps: Codes
    sources: Sequence[tuple[int, int]]  # the other variables, and the depths at which each predicts this one
    equations: Sequence[_Equation]


def _echoes(variable: Coded, other: Coded) -> bool:
    """Whether the other is absent from most of this variable's gaps, and says much the same where both are seen."""
    if other.depth != variable.depth or not variable.missing.size:
        return False
    if np.isnan(other.values[variable.missing]).mean() <= 0.5:
        return False
    both = ~np.isnan(variable.values) & ~np.isnan(other.values)
    if both.sum() <= 2 * (variable.width + other.width):
        return False
    first, second = (each.columns(each.values[None])[0][:, both].T for each in (variable, other))
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    # The sum of the squared canonical correlations, which is R^2 when either has one column.
    shared = np.trace(np.linalg.pinv(first) @ second @ (np.linalg.pinv(second) @ first))
    both_are_numbers = variable.categories is None and other.categories is None
    return bool(shared > (_ALIKE_NUMBERS if both_are_numbers else _ALIKE_WITH_CATEGORIES))


class Chained:
    """Chains side by side; `values` holds each variable's present (chains, units).

    They start from a pass in which each variable, the most complete first, is imputed from those before it. For a
    monotone pattern of missingness that is already the answer, and otherwise it is close.
    """

    def __init__(
        self,
        variables: Sequence[Coded],
        fixed: Mapping[int, Fixed],
        hierarchy: Hierarchy,
        chains: int,
        rng: np.random.Generator,
    ) -> None:
        self._variables, self._hierarchy = variables, hierarchy
        self.values = [np.tile(variable.values, (chains, 1)) for variable in variables]
        # Each variable as a predictor, at each depth down to its own; zero until it is first imputed.
        self._columns = [
            [np.zeros((chains, variable.width, units.count)) for units in hierarchy.rows[: variable.depth + 1]]
            for variable in variables
        ]
        self._order = sorted(range(len(variables)), key=lambda i: np.isnan(variables[i].values).mean())
        self._models: list[list[_Model]] = [[] for _ in variables]
        for i, variable in enumerate(variables):
            for gaps, left_out in self._split_gaps(i):
                sources = self._sources(i, left_out)
                terms = [Term(depth) for other, depth in sources for _ in range(variables[other].width)]
                part = replace(variable, missing=gaps)
                equations = [
                    _Equation(part, target, fixed[variable.depth], terms, hierarchy, chains, rng)
                    for target in variable.targets()
                ]
                self._models[i].append(_Model(gaps, sources, equations))
        self.step(_FIRST_SWEEPS)

    def _split_gaps(self, i: int) -> list[tuple[Codes, list[int]]]:
        """A variable's gaps in at most two sets, each with the variables that are not to predict it there."""
        variable, later = self._variables[i], self._order[self._order.index(i) + 1 :]
        echoes = [j for j in later if _echoes(variable, self._variables[j])]
        lacks_them_all = np.ones(len(variable.missing), dtype=bool)
        for j in echoes:
            lacks_them_all &= np.isnan(self._variables[j].values[variable.missing])
        sets = [(variable.missing[lacks_them_all], echoes), (variable.missing[~lacks_them_all], [])]
        return [(gaps, left_out) for gaps, left_out in sets if gaps.size]

    def _sources(self, i: int, left_out: Sequence[int]) -> list[tuple[int, int]]:
        own = self._variables[i].depth
        others = [j for j in range(len(self._variables)) if j != i and j not in left_out]
        return [(j, depth) for j in others for depth in range(min(own, self._variables[j].depth) + 1)]

    def step(self, sweeps: int = 1) -> None:
        move = self._hierarchy.move
        for i in self._order:
            variable, values = self._variables[i], self.values[i]
            for model in self._models[i]:
                parts = [move(self._columns[j][depth], depth, variable.depth) for j, depth in model.sources]
                varying = np.concatenate([np.empty((len(values), 0, values.shape[1])), *parts], axis=1)
                normals = np.stack([equation.draw(varying, sweeps) for equation in model.equations], axis=1)
                values[:, model.gaps] = variable.from_normals(normals)
                model.equations[0].uncensor(values)
            columns = variable.columns(values)
            self._columns[i] = [move(columns, variable.depth, depth) for depth in range(variable.depth + 1)]
