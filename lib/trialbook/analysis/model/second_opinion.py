"""A quicker or older method, judged by the sounder one: how often would its interval cover, were the sounder right?

The sounder method differs only by a correction, so the two move together and the answer owes little to chance.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from scipy import special

from trialbook.plan.design import Randomisation
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats import intervals
from trialbook.stats.small_sample import correction
from trialbook.stats.types import FitError

from .arrays import Arrays
from .fit import NO_DRAWS, Fit, counted_clusters, fit
from .matrix import with_site_shares

LEAST_COVERAGE = 0.935  # of a 95% interval, as in the calibration study

Coefficient = tuple[float, float, float]  # the estimate, its standard error and its df


def second_opinions(
    spec: Spec, randomisation: Randomisation, arrays: Arrays, model: Fit, column: int
) -> Iterator[Note]:
    partly_between_sites = _is_partly_between_sites(spec, randomisation)
    if spec.bayesian:
        if partly_between_sites:
            yield notes.PARTLY_BETWEEN_SITES()
        return
    if partly_between_sites:
        try:
            within = fit(spec, with_site_shares(arrays), NO_DRAWS, [column]).coefficient(column)
            if _coverage(model.coefficient(column), within) < LEAST_COVERAGE:
                yield notes.PARTLY_BETWEEN_SITES()
        except FitError as error:
            yield notes.NO_SECOND_OPINION(reason=error.reason.rstrip("."))
    yield from on_degrees_of_freedom(spec, arrays, model, column)


def on_degrees_of_freedom(spec: Spec, arrays: Arrays, model: Fit, column: int) -> Iterator[Note]:
    changes = _corrections(spec, arrays)
    if not changes:
        return
    reported = model.coefficient(column)
    better = " and ".join(f"{key}: {value}" for key, value in changes.items())
    try:
        yield from if_too_narrow(reported, _corrected(spec, changes, arrays, reported, column), better)
    except FitError as error:
        yield notes.NO_SECOND_OPINION(reason=error.reason.rstrip("."))


def if_too_narrow(reported: Coefficient, sounder: Coefficient, better: str) -> Iterator[Note]:
    """Only the widths are compared."""
    coverage = _coverage(reported, (reported[0], *sounder[1:]))
    if coverage < LEAST_COVERAGE:
        yield notes.TOO_NARROW(coverage=f"{coverage:.0%}", better=better)


def _is_partly_between_sites(spec: Spec, randomisation: Randomisation) -> bool:
    """A random intercept compares sites with one another too, if they allocated different shares."""
    site = randomisation.site
    has_only_an_intercept = site in spec.levels and site not in spec.adjusters and not spec.within_sites
    return has_only_an_intercept and site in randomisation.shares_differ_by


def _corrections(spec: Spec, arrays: Arrays) -> dict[str, str]:
    """The keys that would allow for the degrees of freedom that this model's coefficients use up."""
    changes = {}
    if spec.fit == "ml" and spec.declaration.linear and (spec.levels or spec.delivery):
        changes["fit"] = "reml"
    sounder = spec.declaration.inferences.sounder(spec.inference)
    compares_within_sites = arrays.cluster is not None and arrays.units is None and not spec.delivery
    has_nothing_to_count = sounder == "small_sample" and (compares_within_sites or spec.conditional)
    if sounder != spec.inference and not has_nothing_to_count:
        changes["inference"] = sounder
    return changes


def _corrected(spec: Spec, changes: dict[str, str], arrays: Arrays, reported: Coefficient, column: int) -> Coefficient:
    if changes.get("inference") != "small_sample":
        return fit(spec.changed(**changes), arrays, NO_DRAWS, [column]).coefficient(column)
    # These fits are slow, and the correction needs none.
    factors, df = correction(arrays.x, counted_clusters(spec, arrays), arrays.delivery, sandwich=spec.clustered_errors)
    return reported[0], reported[1] * float(factors[column]), max(float(df[column]), 1.0)


def _coverage(reported: Coefficient, sounder: Coefficient) -> float:
    """The chance that the reported interval holds the truth, by the sounder method's t distribution."""
    estimate, se, df = sounder
    low, high = (np.array(intervals.interval(*reported)) - estimate) / se
    if np.isinf(df):
        return float(special.ndtr(high) - special.ndtr(low))
    return float(special.stdtr(df, high) - special.stdtr(df, low))
