"""Which counts to withhold, so that no small one can be worked out.

For each small group there must be another set of data, agreeing with every count that is shown, in which that group
reaches the threshold. A linear programme finds the one that disturbs the least valued counts, and those are withheld:
the sequential heuristic of Kelly, Golden and Assad (1992), Networks 22, 397-417.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import optimize, sparse

from .census import Census
from .groups import Group, Trait
from .ledger import Book, Worth
from .secrets import Secret, find_secrets, zeros_of_a_school
from .system import linear_system

_TOLERANCE = 1e-6
# The cost of each pupil by which a group falls short of its margin. A school's size is not worth the headline.
_FAILURE = 50.0 * Worth.ANALYSED
_SCHOOL_FAILURE = Worth.RANDOMISED / 2
_NUDGE = 1e-4  # a reward for protecting other groups on the way, too slight to be worth withholding anything for


class InconsistentCountsError(Exception):
    """The counts do not fit their definitions, so nothing can be proved about them."""


def to_show(book: Book, arms: Sequence[Trait], threshold: int, census: Census) -> list[Group]:
    """The groups whose counts may be shown."""
    if not book.consistent:
        raise InconsistentCountsError
    cells = list(book.cells.values())
    worth = np.array([cell.worth for cell in cells], dtype=float)
    values = np.array([cell.value for cell in cells], dtype=float)
    is_small = (values > 0) & (values < threshold)
    is_secret = np.array([cell.secret for cell in cells])
    withheld = is_small | is_secret | zeros_of_a_school(book, threshold) | (worth == Worth.UNSHOWN)

    def least_worth(secret: Secret) -> float:
        return float(worth[[secret.whole, *secret.parts]].min())

    # Nothing can be done for a secret whose counts the reader has in any case.
    secrets = [secret for secret in find_secrets(book, threshold, census) if least_worth(secret) < Worth.KNOWN]
    if secrets:
        # The dearest choices come first, so that the cheap ones can lean on what those have withheld.
        secrets.sort(key=least_worth, reverse=True)
        # Between counts of equal worth, the smaller says less.
        costs = worth * (1 + 0.5 * values / (values + 10 * threshold))
        withheld = _withhold_complements(_Programme(book, arms, secrets), withheld, costs)
    return [group for group, is_withheld in zip(book.cells, withheld, strict=True) if not is_withheld]


class _Programme:
    """The search for other data. Its unknowns, in order, are:

    - the linear system's, which are the sizes of groups in those other data;
    - how far each count rises from its true value;
    - how far each count falls;
    - each secret's progress towards its margin.
    """

    def __init__(self, book: Book, arms: Sequence[Trait], secrets: Sequence[Secret]) -> None:
        system = linear_system(book, arms)
        cells = list(book.cells.values())
        self._n_sizes = system.counts.shape[1]

        signed_margins = np.array([secret.margin for secret in secrets], dtype=float)
        self.margins = np.abs(signed_margins)
        self._failure_costs = np.where(signed_margins > 0, _FAILURE, _SCHOOL_FAILURE)
        # `progress @ changes` is how far these changes in the counts take each secret towards its margin.
        progress = sparse.lil_array((len(secrets), len(cells)))
        for row, secret in enumerate(secrets):
            progress[row, secret.whole] = np.sign(secret.margin)
            for part in secret.parts:
                progress[row, part] = -np.sign(secret.margin)
        self.progress = progress.tocsr()

        values = np.array([cell.value for cell in cells], dtype=float)
        can_move = np.array([cell.worth < Worth.KNOWN for cell in cells])
        most_rise = np.where(can_move, np.inf, 0)
        most_fall = np.where(can_move, values - [cell.least for cell in cells], 0)
        self._upper_bounds = np.concatenate([np.full(self._n_sizes, np.inf), most_rise, most_fall])

        # Each count, less its rise and plus its fall, is its true value. The system's own relations hold too.
        identity = sparse.eye_array(len(cells))
        self._constraints = sparse.block_array(
            [[system.counts, -identity, identity], [system.zero, None, None], [system.positive, None, None]],
            format="csr",
        )
        equalities = np.concatenate([values, np.zeros(system.zero.shape[0])])
        n_inequalities = system.positive.shape[0]
        self._lowest = np.append(equalities, np.zeros(n_inequalities))
        self._highest = np.append(equalities, np.full(n_inequalities, np.inf))

    def find_changes(self, costs: np.ndarray, pending: np.ndarray) -> np.ndarray:
        """The change in each count that takes the first pending secret to its margin at the least cost."""
        n_counts, n_pending = len(costs), len(pending)
        progress = self.progress[pending]
        # A secret's progress is no more than the rises and falls give it.
        achieved = sparse.hstack([sparse.csr_array((n_pending, self._n_sizes)), progress, -progress])
        constraints = optimize.LinearConstraint(
            sparse.block_array([[self._constraints, None], [achieved, -sparse.eye_array(n_pending)]], format="csc"),
            np.append(self._lowest, np.zeros(n_pending)),
            np.append(self._highest, np.full(n_pending, np.inf)),
        )
        bounds = optimize.Bounds(
            np.append(np.zeros(len(self._upper_bounds)), np.full(n_pending, -np.inf)),
            np.append(self._upper_bounds, self.margins[pending]),
        )
        rewards = np.append(self._failure_costs[pending[0]], np.full(n_pending - 1, _NUDGE))
        objective = np.concatenate([np.zeros(self._n_sizes), costs, costs, -rewards])

        solution = optimize.milp(objective, constraints=constraints, bounds=bounds)
        if solution.x is None or not solution.success:
            raise InconsistentCountsError
        rise, fall = solution.x[self._n_sizes : self._n_sizes + 2 * n_counts].reshape(2, n_counts)
        return np.asarray(rise - fall)


def _withhold_complements(programme: _Programme, withheld: np.ndarray, costs: np.ndarray) -> np.ndarray:
    """Take the secrets in turn, and withhold each count that has to change for one to reach its margin."""
    pending = np.arange(len(programme.margins))
    while len(pending):
        # A count that is withheld already costs nothing more, and one that is known cannot change.
        is_free = withheld | (costs >= Worth.KNOWN)
        changes = programme.find_changes(np.where(is_free, 0, costs), pending)
        withheld = withheld | (np.abs(changes) > _TOLERANCE)
        # The same changes often protect later secrets too.
        falls_short = programme.progress @ changes < programme.margins - _TOLERANCE
        later = pending[1:]
        pending = later[falls_short[later]]
    return withheld
