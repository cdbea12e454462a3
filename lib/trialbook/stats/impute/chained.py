"""Imputation by chained equations: each variable in turn from a mixed model of its observed values on the others."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from trialbook.stats.bayes.gibbs import Gibbs
from trialbook.stats.bayes.regressors import Regressors
from trialbook.stats.groups import Groups
from trialbook.stats.impute.latent import draw_signed, start_latent
from trialbook.stats.impute.predictors import Fixed, Term, coefficient_prior
from trialbook.stats.impute.variables import Coded, Hierarchy
from trialbook.stats.types import Floats

_FIRST_SWEEPS = 4
_LATENT_SWEEPS = 2  # a probit's parameters move more slowly than a linear model's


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
        for _ in range(sweeps if self._signs is None else sweeps * _LATENT_SWEEPS):
            if self._signs is not None and gibbs.coefficients.size:
                mean = self._y - gibbs.residuals(self._y[:, None])[:, 0]
                self._y = draw_signed(mean, np.abs(gibbs.residual[:, 0]), self._signs, gibbs.rng)
            gibbs.sweep(self._y[:, None])
        mean = gibbs.coefficients[:, 0, :q] @ self._fixed
        mean += (gibbs.coefficients[..., q:] @ varying.take(self._missing, axis=2))[:, 0]
        for clusters, effects in zip(self._clusters, gibbs.effects, strict=True):
            mean += effects[:, 0, clusters]
        draws: Floats = mean + gibbs.residual[:, 0] * gibbs.rng.standard_normal(mean.shape)
        return draws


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
        self._equations = []
        for i, variable in enumerate(variables):
            terms = [Term(depth) for other, depth in self._sources(i) for _ in range(variables[other].width)]
            self._equations.append(
                [
                    _Equation(variable, target, fixed[variable.depth], terms, hierarchy, chains, rng)
                    for target in variable.targets()
                ]
            )
        self._order = sorted(range(len(variables)), key=lambda i: np.isnan(variables[i].values).mean())
        self.step(_FIRST_SWEEPS)

    def _sources(self, i: int) -> list[tuple[int, int]]:
        """The other variables, and the depths at which each predicts this one."""
        own = self._variables[i].depth
        return [(j, d) for j, other in enumerate(self._variables) if j != i for d in range(min(own, other.depth) + 1)]

    def step(self, sweeps: int = 1) -> None:
        move = self._hierarchy.move
        for i in self._order:
            variable, values = self._variables[i], self.values[i]
            if variable.missing.size:
                parts = [move(self._columns[j][depth], depth, variable.depth) for j, depth in self._sources(i)]
                varying = np.concatenate([np.empty((len(values), 0, values.shape[1])), *parts], axis=1)
                normals = np.stack([equation.draw(varying, sweeps) for equation in self._equations[i]], axis=1)
                values[:, variable.missing] = variable.from_normals(normals)
            columns = variable.columns(values)
            self._columns[i] = [move(columns, variable.depth, depth) for depth in range(variable.depth + 1)]
