"""The same model on other allocations that the trial could have made: the permutation test and the placebo test."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from trialbook.analysis.randomisation import allocation_of, randomisation_of
from trialbook.analysis.study import Study, group_codes
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.groups import constant_within, group_means
from trialbook.stats.ols import least_squares

from .arrays import ARM, Arrays
from .failure import NoResult
from .fit import Seed, fit
from .matrix import make_arrays
from .refits import full_rank, repeat
from .sample import Sample


@dataclass(frozen=True)
class Fitted:
    """A model with the rows that it was fitted to."""

    spec: Spec
    sample: Sample
    arrays: Arrays
    moderator: str | None = None


def reallocated(study: Study, fitted: Fitted, seed: Seed) -> Iterator[Arrays]:
    """The arrays again and again, with the two arms compared allocated afresh. Raises `NoResult` if they cannot be."""
    arrays, sample = fitted.arrays, fitted.sample
    randomisation = randomisation_of(study, sample.pair)
    if randomisation.delivery and fitted.spec.table == "pupils":
        raise NoResult(notes.NO_GROUP_TO_JOIN())
    allocation = allocation_of(randomisation, sample.frame)
    # Building the model with the arms exchanged gives each row's terms as they would be in the other arm.
    exchanged = make_arrays(study, fitted.spec, replace(sample, pair=sample.pair[::-1]), fitted.moderator)
    if not allocation.could_differ(arrays.arm) or exchanged.x.shape != arrays.x.shape:
        raise NoResult(notes.NO_OTHER_ALLOCATION())
    of_arm = [i for i, term in enumerate(arrays.terms) if term.arm == sample.pair[0] and term.role != "share"]
    sources = {replace(arrays.terms[i], role="share"): i for i in of_arm}
    shares = {i: sources[term] for i, term in enumerate(arrays.terms) if term in sources}
    as_it_was, as_it_would_be = arrays.x[:, of_arm], exchanged.x[:, of_arm]

    def each() -> Iterator[Arrays]:
        for by_unit in allocation.again(arrays.arm, np.random.default_rng(seed)):
            arm, x = by_unit[allocation.units], arrays.x.copy()
            x[:, of_arm] = np.where((arm == arrays.arm)[:, None], as_it_was, as_it_would_be)
            for share, source in shares.items():
                assert arrays.cluster is not None
                x[:, share] = group_means(x[:, source], arrays.cluster)[arrays.cluster]
            yield replace(arrays, x=x, arm=arm)

    return each()


def varies_within_units(study: Study, sample: Sample, column: str) -> bool:
    """Whether groups were allocated, and some group has more than one value of the column."""
    units = allocation_of(randomisation_of(study, sample.pair), sample.frame).units
    return not constant_within(group_codes(sample.frame, column), units)


def _ignored_strata(study: Study, sample: Sample) -> list[Note]:
    used = [name for name in randomisation_of(study, sample.pair).strata if name in sample.frame]
    return [notes.STRATUM_IGNORED(column=name) for name in study.plan.design.strata if name not in used]


def permutation_p(study: Study, fitted: Fitted, seed: Seed) -> tuple[float, list[Note]]:
    """(1 + reallocations whose statistic is at least as far from zero as the one observed) / (1 + reallocations)."""
    spec, stream = fitted.spec, reallocated(study, fitted, seed)
    remarks = _ignored_strata(study, fitted.sample)
    studentised = spec.for_permutations(compares_clusters=fitted.arrays.compares_clusters)

    def statistic(arrays: Arrays) -> float:
        arrays, column = full_rank(arrays, ARM)
        if spec.permutation_statistic == "coefficient":
            return float(abs(fit(spec, arrays, seed).beta[column]))
        estimate, se, _ = fit(studentised, arrays, seed, [column]).coefficient(column)
        return abs(estimate) / se

    observed = statistic(fitted.arrays)
    values, of_failures = repeat("permutations", spec.permutations, lambda: statistic(next(stream)))
    if spec.permutation_statistic == "coefficient" and _smaller_arm_varies_more(fitted.arrays):
        remarks.append(notes.PERMUTATION_NOT_STUDENTISED())
    return float(1 + np.sum(values >= observed * (1 - 1e-9))) / (1 + len(values)), remarks + of_failures


def _smaller_arm_varies_more(arrays: Arrays) -> bool:
    """Whether shuffling, which pools the arms' variances, understates the difference's variance by over a fifth."""
    units = np.arange(len(arrays.y)) if arrays.units is None else arrays.units
    residuals = arrays.residuals(least_squares(arrays.y, arrays.x, blocks=arrays.blocks)[0])
    means, arm = group_means(residuals, units), group_means(arrays.arm.astype(float), units)
    counts = np.array([np.sum(arm == i) for i in (0, 1)])
    variances = np.array([np.mean(means[arm == i] ** 2) for i in (0, 1)])
    return bool(np.sum(variances / counts) > 1.2 * np.sum(variances[::-1] / counts))
