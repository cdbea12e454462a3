"""A blocked Gibbs sampler for k normal outcomes with random intercepts: the joint model, and every imputation model.

Arrays are (chains, k, units), in standard units. Each level is visited in turn. Rotating the outcomes makes both its
covariance and the residual one diagonal, so its effects integrate out group by group and are drawn in one block with
the coefficients.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from trialbook.stats.bayes.covariance import diagonalise, draw_root, interweave, inverse, precision
from trialbook.stats.bayes.regressors import NormalPrior, Regressors, ScaledPrior
from trialbook.stats.groups import Groups
from trialbook.stats.types import Floats

_LARGE_GROUP = 8  # below this, recentring costs more time than it saves


class Gibbs:
    """The chains' present state.

    `parents[i]` puts the groups of level i + 1 in those of level i, for as many levels as are nested. `scale` is that
    of the SDs' priors, and `shape` is (chains, k).
    """

    def __init__(
        self,
        x: Regressors,
        prior: NormalPrior | ScaledPrior,
        *,
        parents: Sequence[Groups],
        scale: float,
        shape: tuple[int, int],
        rng: np.random.Generator,
    ) -> None:
        self.x, self.prior, self.scale, self.rng = x, prior, scale, rng
        self.coefficients = np.zeros((*shape, 0))
        self.effects = [np.zeros((*shape, groups.count)) for groups in x.groups]
        # Scattered starts, so that agreement between chains means something.
        identity = np.eye(shape[1])
        self.residual = rng.uniform(0.6, 1.0, (*shape, 1)) * identity
        self.roots = [rng.uniform(0.15, 0.6, (*shape, 1)) * identity for _ in x.groups]
        self._recentred = [
            (outer, groups) for outer, groups in enumerate(parents) if x.groups[outer + 1].sizes.mean() >= _LARGE_GROUP
        ]

    def sweep(self, y: Floats) -> Floats:
        """Update every parameter given complete outcomes, and return the residuals."""
        groups = self.x.groups
        crosses = self.x.cross(y)
        if not groups:
            turn = inverse(self.residual)
            grams = np.broadcast_to(self.x.gram[..., None, :, :], (*crosses.shape, crosses.shape[-1]))
            self.coefficients = self.prior.draw(grams, turn @ crosses, turn, self.residual, self.rng)
        for level, own in enumerate(groups):
            rest, rest_crosses = y, crosses
            for other, effects in enumerate(self.effects):
                if other != level:
                    rest = rest - groups[other].spread(effects)
                    rest_crosses = rest_crosses - effects @ self.x.sums[other].mT
            self._visit(level, own.sum(rest), rest_crosses)
        for outer, parents in self._recentred:
            self._recentre(outer, parents)

        residuals = self.residuals(y)
        squares, count = self.prior.squares(self.coefficients)
        squares = squares + residuals @ residuals.mT
        self.residual = draw_root(self.residual, squares, count + y.shape[-1], self.scale, self.rng)
        return residuals

    def residuals(self, y: Floats) -> Floats:
        residuals = y - self.x.predict(self.coefficients)
        for groups, effects in zip(self.x.groups, self.effects, strict=True):
            residuals -= groups.spread(effects)
        return residuals

    def draw_effects(self, root: Floats, noise: Floats, sums: Floats, sizes: Floats) -> Floats:
        """Effects with root `root`, from groups' sums of `sizes` terms: the effect plus errors with root `noise`."""
        turn, back, ratios = diagonalise(root, noise)
        return self._shrink(turn @ sums, ratios[..., None] / (1 + ratios[..., None] * sizes), back)

    def _shrink(self, sums: Floats, shares: Floats, back: Floats) -> Floats:
        effects: Floats = back @ (shares * sums + np.sqrt(shares) * self.rng.standard_normal(sums.shape))
        return effects

    def _visit(self, level: int, sums: Floats, crosses: Floats) -> None:
        """Draw the coefficients with this level's effects, then its covariance, given the other levels."""
        sizes, x_sums = self.x.groups[level].sizes, self.x.sums[level]
        turn, back, ratios = diagonalise(self.roots[level], self.residual)
        shares = ratios[..., None] / (1 + ratios[..., None] * sizes)
        stacked = x_sums[..., None, :, :]
        grams = self.x.gram[..., None, :, :] - (stacked * shares[:, :, None]) @ stacked.mT
        crosses = turn @ crosses - (shares * (turn @ sums)) @ x_sums.mT
        self.coefficients = self.prior.draw(grams, crosses, turn, back, self.rng)

        sums = sums - self.coefficients @ x_sums
        effects = self._shrink(turn @ sums, shares, back)
        root = draw_root(self.roots[level], effects @ effects.mT, len(sizes), self.scale, self.rng)
        self.roots[level], self.effects[level] = interweave(
            root, effects, sums, sizes, self.residual, self.scale, self.rng
        )

    def _recentre(self, outer: int, parents: Groups) -> None:
        """Share out the sum of two nested levels' effects afresh: large groups fix that sum, and little else."""
        totals = self.effects[outer + 1] + parents.spread(self.effects[outer])
        sums, noise = parents.sum(totals), self.roots[outer + 1]
        effects = self.draw_effects(self.roots[outer], noise, sums, parents.sizes)
        self.roots[outer], effects = interweave(
            self.roots[outer], effects, sums, parents.sizes, noise, self.scale, self.rng
        )
        self.effects[outer], self.effects[outer + 1] = effects, totals - parents.spread(effects)

    def carry_missing(self, y: Floats, residuals: Floats, outcome: int, known: Floats) -> None:
        """Redraw one outcome's effects with its missing values carried along; `known` (n,) is 0 at those, else 1.

        Otherwise a cluster's effect and its imputed values would hold each other in place. Changes `y` and `residuals`.
        """
        row = precision(self.residual)[:, outcome, None]
        for groups, root, effects in zip(self.x.groups, self.roots, self.effects, strict=True):
            level_row = precision(root)[:, outcome, None]
            weight = row[..., outcome] * groups.sum(known) + level_row[..., outcome]
            pull = groups.sum((row @ residuals)[:, 0] * known) - (level_row @ effects)[:, 0]
            step = pull / weight + self.rng.standard_normal(pull.shape) / np.sqrt(weight)
            effects[:, outcome] += step
            moved = groups.spread(step)
            y[:, outcome] += moved * (1 - known)
            residuals[:, outcome] -= moved * known
