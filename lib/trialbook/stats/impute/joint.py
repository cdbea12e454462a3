"""Imputation from one multivariate normal model, with latent normals for categories.

The variables of each level form a tier with its own covariance matrices at that level and all above. The joint
distribution is the outermost tier's, times the next one's given it, and so on down to the pupils.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from trialbook.stats.bayes.covariance import diagonalise, precision
from trialbook.stats.bayes.gibbs import Gibbs
from trialbook.stats.bayes.regressors import Regressors
from trialbook.stats.impute.chained import Chained
from trialbook.stats.impute.latent import draw_beyond, draw_signed, start_latent
from trialbook.stats.impute.predictors import Fixed, Term, coefficient_prior
from trialbook.stats.impute.variables import Coded, Hierarchy
from trialbook.stats.types import Floats

_CHAINED_STEPS = 2
_FIRST_SWEEPS = 3


class _Tier:
    """The normal variables `y` (chains, k, units) of one depth, regressed on those of the `outer` tiers."""

    def __init__(
        self,
        variables: Sequence[Coded],
        starts: Sequence[Floats],
        outer: Sequence[_Tier],
        fixed: Fixed,
        hierarchy: Hierarchy,
        rng: np.random.Generator,
    ) -> None:
        self.depth: int = variables[0].depth
        self.outer, self._hierarchy, self._q = tuple(outer), hierarchy, len(fixed.columns)
        self.targets = np.vstack([variable.targets() for variable in variables])
        self.latent = [variable.categories is not None for variable in variables for _ in range(variable.width)]
        self.censored = [variable.censored for variable in variables for _ in range(variable.width)]
        self.y: Floats = np.concatenate([_start(v, s, rng) for v, s in zip(variables, starts, strict=True)], axis=1)
        terms = [Term(tier.depth) for tier in outer for _ in tier.latent]
        self.gibbs = Gibbs(
            Regressors(fixed.columns, hierarchy.above[self.depth]),
            coefficient_prior(fixed, terms, ~np.isnan(self.targets), hierarchy, self.depth),
            parents=hierarchy.parents(self.depth),
            scale=1.0,
            shape=(len(self.y), len(self.latent)),
            rng=rng,
        )
        self.refresh()

    def refresh(self) -> None:
        """Take up the outer tiers' present values."""
        if self.outer:
            parts = [self._hierarchy.move(tier.y, tier.depth, self.depth) for tier in self.outer]
            self.gibbs.x.vary(np.concatenate(parts, axis=1))

    def slopes(self, tier: _Tier) -> Floats:
        """(chains, k, that tier's k)."""
        start = self._q + sum(len(before.latent) for before in self.outer[: self.outer.index(tier)])
        return self.gibbs.coefficients[..., start : start + len(tier.latent)]


class _Evidence:
    """What an inner tier says about an outer tier's values, with its effects at that level integrated out."""

    def __init__(self, inner: _Tier, outer: _Tier) -> None:
        self._inner, self._level = inner, outer.depth
        gibbs, groups = inner.gibbs, inner.gibbs.x.groups[outer.depth]
        self._sizes = groups.sizes
        turn, self._back, ratios = diagonalise(gibbs.roots[outer.depth], gibbs.residual)
        self._means = turn @ (groups.mean(gibbs.residuals(inner.y)) + gibbs.effects[outer.depth])
        self._weights = 1 / (ratios[..., None] + 1 / groups.sizes)
        self._slopes = turn @ inner.slopes(outer)

    def about(self, j: int) -> tuple[Floats, Floats]:
        """The curvature and slope of the log likelihood in variable j, each (chains, units)."""
        slopes = self._slopes[..., j, None]
        return (slopes**2 * self._weights).sum(axis=1), (slopes * self._weights * self._means).sum(axis=1)

    def shift(self, j: int, step: Floats) -> None:
        self._means -= self._slopes[..., j, None] * step[:, None]

    def close(self) -> None:
        """Draw the effects that were integrated out."""
        gibbs, sums = self._inner.gibbs, self._back @ self._means * self._sizes
        gibbs.effects[self._level] = gibbs.draw_effects(gibbs.roots[self._level], gibbs.residual, sums, self._sizes)
        self._inner.refresh()


class Joint:
    """Chains side by side, started from a few rounds of chained equations."""

    def __init__(
        self,
        variables: Sequence[Coded],
        fixed: Mapping[int, Fixed],
        hierarchy: Hierarchy,
        chains: int,
        rng: np.random.Generator,
    ) -> None:
        start = Chained(variables, fixed, hierarchy, chains, rng)
        for _ in range(_CHAINED_STEPS):
            start.step()
        self._variables, self._rng = variables, rng
        self._tiers: list[_Tier] = []
        self._places: dict[int, tuple[_Tier, slice]] = {}
        for depth in sorted(fixed):
            members = [i for i, variable in enumerate(variables) if variable.depth == depth]
            own, starts = [variables[i] for i in members], [start.values[i] for i in members]
            tier = _Tier(own, starts, self._tiers, fixed[depth], hierarchy, rng)
            self._tiers.append(tier)
            for i, end in zip(members, np.cumsum([variable.width for variable in own]), strict=True):
                self._places[i] = tier, slice(end - variables[i].width, end)
            for _ in range(_FIRST_SWEEPS):
                tier.gibbs.sweep(tier.y)

    @property
    def values(self) -> list[Floats]:
        """Each variable's present (chains, units)."""
        return [self._variables[i].from_normals(tier.y[:, at]) for i, (tier, at) in sorted(self._places.items())]

    def step(self) -> None:
        for position, tier in enumerate(self._tiers):
            residuals = tier.gibbs.sweep(tier.y)
            evidence = [_Evidence(inner, tier) for inner in self._tiers[position + 1 :]]
            for j in range(len(tier.latent)):
                self._redraw(tier, j, residuals, evidence)
            for source in evidence:
                source.close()

    def _redraw(self, tier: _Tier, j: int, residuals: Floats, evidence: Sequence[_Evidence]) -> None:
        """Draw what is unknown of one normal variable, given everything else."""
        gaps = np.isnan(tier.targets[j])
        if not evidence:
            tier.gibbs.carry_missing(tier.y, residuals, j, 1.0 - gaps)
        row = precision(tier.gibbs.residual)[:, j, None]
        weight, pull = row[..., j], -(row @ residuals)[:, 0]
        for source in evidence:
            curvature, slope = source.about(j)
            weight, pull = weight + curvature, pull + slope

        old = tier.y[:, j]
        mean, sd = old + pull / weight, weight**-0.5
        new = draw_signed(mean, sd, np.where(gaps, 1.0, tier.targets[j]), self._rng) if tier.latent[j] else old.copy()
        centres = mean[:, gaps]
        new[:, gaps] = centres + np.broadcast_to(sd, mean.shape)[:, gaps] * self._rng.standard_normal(centres.shape)
        if (at := np.flatnonzero(tier.censored[j])).size:
            sds = np.broadcast_to(sd, mean.shape)[:, at]
            new[:, at] = draw_beyond(mean[:, at], sds, tier.targets[j, at], tier.censored[j][at], self._rng)
        step = new - old
        tier.y[:, j] = new
        residuals[:, j] += step
        for source in evidence:
            source.shift(j, step)


def _start(variable: Coded, values: Floats, rng: np.random.Generator) -> Floats:
    """(chains, width, units) normal variables that agree with the starting values."""
    if variable.categories is None:
        return values[:, None]
    normals = np.stack([start_latent(signs, len(values), rng) for signs in variable.targets()], axis=1)
    steps = np.arange(variable.width)[:, None]
    chosen, passed = values[:, None] == steps, values[:, None] > steps
    return np.where(chosen, np.abs(normals), np.where(passed, -np.abs(normals), normals))
