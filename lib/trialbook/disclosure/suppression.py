"""Which counts to withhold, so that no small one can be worked out.

For each small group there must be another set of data, agreeing with every count that is shown, in which that group
reaches the threshold. A linear programme finds the one that disturbs the least valued counts, and those are withheld:
the sequential heuristic of Kelly, Golden and Assad (1992), Networks 22, 397-417.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse

from .groups import Group, Trait
from .ledger import Book, Worth
from .system import linear_system

_TOLERANCE = 1e-6
# The cost of each pupil by which a group falls short of its margin. A school's size is not worth the headline.
_FAILURE = 50.0 * Worth.ANALYSED
_SCHOOL_FAILURE = Worth.RANDOMISED / 2
_NUDGE = 1e-4  # a reward for protecting other groups on the way, too slight to be worth withholding anything for


class InconsistentCountsError(Exception):
    """The counts do not fit their definitions, so nothing can be proved about them."""


@dataclass(frozen=True)
class Secret:
    """A count, less any others, that for all a reader can tell might be `margin` greater (or, if negative, less)."""

    whole: int
    parts: tuple[int, ...]
    margin: int


def secrets(book: Book, threshold: int) -> Iterator[Secret]:
    """Small counts, small gaps between a group and one within it, and small remainders after a set of categories."""
    groups, values = list(book.cells), [cell.value for cell in book.cells.values()]
    by_value = defaultdict(list)
    families = defaultdict(list)
    places = {group: i for i, group in enumerate(groups)}
    for i, (group, cell) in enumerate(book.cells.items()):
        by_value[cell.value].append(i)
        if 0 < cell.value < threshold:
            yield Secret(i, (), threshold - cell.value)
        elif cell.secret:
            yield Secret(i, (), -(threshold // 2))
        for trait in sorted(trait for trait in group.traits if trait.kind == "is"):
            wider = Group(group.table, group.traits - {trait, Trait("has", trait.name)}, group.without)
            if (parent := places.get(book.logic.normal(wider) or group, i)) != i:
                families[parent, trait.name].append(i)
    for i, outer in enumerate(groups):
        for gap in range(1, min(threshold, values[i])):
            for j in by_value.get(values[i] - gap, ()):
                if groups[j].within(outer) or _differ_by_conditions(groups[j], outer):
                    yield Secret(i, (j,), threshold - gap)
    for (i, _), members in families.items():
        if 0 < (rest := values[i] - sum(values[j] for j in members)) < threshold:
            yield Secret(i, tuple(members), threshold - rest)


def _differ_by_conditions(a: Group, b: Group) -> bool:
    """`age >= 6` lies within `age >= 5`, though only the reader can see that it does."""
    return not (a.without or b.without) and all(trait.kind == "if" for trait in a.traits ^ b.traits)


def to_show(book: Book, arms: Sequence[Trait], threshold: int) -> list[Group]:
    if not book.consistent:
        raise InconsistentCountsError
    cells = list(book.cells.values())
    worth = np.array([cell.worth for cell in cells], dtype=float)
    values = np.array([cell.value for cell in cells], dtype=float)
    withheld = ((values > 0) & (values < threshold)) | [cell.secret for cell in cells] | (worth == Worth.UNSHOWN)
    wanted = [
        secret
        for secret in dict.fromkeys(secrets(book, threshold))
        if worth[[secret.whole, *secret.parts]].min() < Worth.KNOWN
    ]
    if wanted:
        # The dearest choices come first, so that the cheap ones can lean on what those have withheld.
        wanted.sort(key=lambda secret: -worth[[secret.whole, *secret.parts]].min())
        # Between counts of equal worth, the smaller says less.
        costs = worth * (1 + 0.5 * values / (values + 10 * threshold))
        withheld = _complemented(_Programme(book, arms, wanted), withheld, costs)
    return [group for group, hidden in zip(book.cells, withheld, strict=True) if not hidden]


class _Programme:
    """The unknowns are the system's, then each count's rise, its fall, and each secret's progress to its margin."""

    def __init__(self, book: Book, arms: Sequence[Trait], wanted: Sequence[Secret]) -> None:
        system, cells = linear_system(book, arms), list(book.cells.values())
        self.size, n = system.counts.shape[1], len(cells)
        margins = np.array([secret.margin for secret in wanted], dtype=float)
        self.margins, self.failures = np.abs(margins), np.where(margins > 0, _FAILURE, _SCHOOL_FAILURE)
        signed = sparse.lil_array((len(wanted), n))
        for i, secret in enumerate(wanted):
            signed[i, secret.whole] = np.sign(secret.margin)
            for part in secret.parts:
                signed[i, part] = -1
        self.signed = signed.tocsr()
        free = np.array([cell.worth < Worth.KNOWN for cell in cells])
        values = np.array([cell.value for cell in cells], dtype=float)
        falls = values - [cell.least for cell in cells]
        self.most = np.concatenate([np.full(self.size, np.inf), np.where(free, np.inf, 0), falls * free])
        one = sparse.eye_array(n)
        self.rows = sparse.block_array(
            [[system.counts, -one, one], [system.zero, None, None], [system.positive, None, None]], format="csr"
        )
        equal = np.concatenate([values, np.zeros(system.zero.shape[0])])
        self.low, self.high = (np.append(equal, np.full(system.positive.shape[0], limit)) for limit in (0, np.inf))

    def moves(self, costs: np.ndarray, pending: np.ndarray) -> np.ndarray:
        """The change in each count that takes the first pending secret to its margin at the least cost."""
        n, signed = len(costs), self.signed[pending]
        progress = sparse.hstack([sparse.csr_array((len(pending), self.size)), signed, -signed])
        rows = sparse.block_array([[self.rows, None], [progress, -sparse.eye_array(len(pending))]], format="csc")
        rewards = np.append(self.failures[pending[0]], np.full(len(pending) - 1, _NUDGE))
        found = optimize.milp(
            np.concatenate([np.zeros(self.size), costs, costs, -rewards]),
            constraints=optimize.LinearConstraint(
                rows, np.append(self.low, np.zeros(len(pending))), np.append(self.high, np.full(len(pending), np.inf))
            ),
            bounds=optimize.Bounds(
                np.append(np.zeros(len(self.most)), np.full(len(pending), -np.inf)),
                np.append(self.most, self.margins[pending]),
            ),
        )
        if found.x is None or not found.success:
            raise InconsistentCountsError
        rise, fall = found.x[self.size : self.size + 2 * n].reshape(2, n)
        return np.asarray(rise - fall)


def _complemented(programme: _Programme, withheld: np.ndarray, costs: np.ndarray) -> np.ndarray:
    pending = np.arange(len(programme.margins))
    while len(pending):
        moves = programme.moves(np.where(withheld | (costs >= Worth.KNOWN), 0, costs), pending)
        withheld = withheld | (np.abs(moves) > _TOLERANCE)
        short = programme.signed @ moves < programme.margins - _TOLERANCE
        pending = pending[1:][short[pending[1:]]]
    return withheld
