"""Where a model does not fit the way that its sample was randomised. docs/calibration.md has the evidence.

An interval that is merely too narrow needs no case here: `second_opinion.py` and `placebo.py` measure that.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from trialbook.analysis.randomisation import randomisation_of, shares_differ
from trialbook.analysis.study import Pair, Study, group_codes
from trialbook.plan.design import Randomisation
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.estimates import Estimate
from trialbook.results.notes import Note
from trialbook.stats.groups import constant_within, first_rows
from trialbook.stats.heterogeneity import equal_slopes_p
from trialbook.stats.icc import anova_icc
from trialbook.stats.types import Bools, Codes, FitError

from .arrays import Arrays
from .fit import NO_DRAWS, Fit, counted_clusters, fit
from .second_opinion import second_opinions

# Effective clusters below which a method that has no second opinion is not to be relied on.
FEWEST = {"bootstrap": 50, "hedges_2007": 30, "zero variance": 50, "imputation": 50}
VERY_UNEQUAL = 0.6  # effective clusters over actual ones; such a trial needs twice as many
_SLOPE_LR = 5.14  # the 5% point of an equal mixture of chi-squared on 1 and 2 df


def cautions(study: Study, row: Estimate, arrays: Arrays, model: Fit, column: int) -> Iterator[Note]:
    """For the coefficient in `column`."""
    spec, randomisation = row.model, randomisation_of(study, (row.arm, row.versus))
    if spec.declaration.own:
        yield from _of_a_function(row, arrays, model, column)
        return
    # No finer point is worth making about a model that has the wrong groups.
    if faults := list(_wrong_groups(row, randomisation, arrays, column)):
        yield from faults
        return
    small_blocks_of_pupils = None if randomisation.unit else randomisation.small_blocks
    if spec.scale == "odds" and small_blocks_of_pupils in spec.adjusters and not spec.conditional:
        yield notes.SMALL_BLOCKS(column=str(small_blocks_of_pupils))
    yield from second_opinions(spec, randomisation, arrays, model, column)
    if not arrays.rows_share_clusters:
        return

    between_clusters, robust = randomisation.between_clusters, spec.clustered_errors
    if between_clusters and not robust and _gap_varies(spec, arrays, model):
        has_cr2 = "cr2" in spec.declaration.inferences.allowed
        yield notes.GAP_VARIES(better="inference: cr2" if has_cr2 else "estimator: mixed and inference: cr2")
    if between_clusters or robust or spec.slope:
        yield from _few_clusters(study, spec, arrays, model)
    elif randomisation.site and not spec.delivery and _effect_varies(spec, arrays, model):
        yield notes.EFFECT_VARIES(better="slope: true" if spec.declaration.supports.slope else "inference: cr2")


def _of_a_function(row: Estimate, arrays: Arrays, model: Fit, column: int) -> Iterator[Note]:
    """Only its degrees of freedom show anything of how it found its standard error."""
    units = arrays.units
    if units is not None and _are_groups_in_one_arm(units, arrays.arm):
        if _has_a_lone_group(units, arrays, column):
            yield _one_cluster(row)
        elif not row.moderator and units.max() + 1 < model.coefficient(column)[2] < np.inf:
            yield notes.OWN_IGNORES_CLUSTERING()
    if row.moderator:
        yield notes.OWN_INTERACTION()


def _wrong_groups(row: Estimate, randomisation: Randomisation, arrays: Arrays, column: int) -> Iterator[Note]:
    spec = row.model
    if randomisation.delivery and spec.table == "pupils" and not spec.delivery:
        yield notes.IGNORES_DELIVERY(column=randomisation.delivery)

    # Any grouping in which each group is in one arm makes the comparison one between groups.
    groupings = (arrays.units, arrays.cluster, *arrays.levels.all)
    in_one_arm = [codes for codes in groupings if codes is not None and _are_groups_in_one_arm(codes, arrays.arm)]
    if any(_has_a_lone_group(codes, arrays, column) for codes in in_one_arm):
        yield _one_cluster(row)
    allocated = arrays.cluster if arrays.units is None else arrays.units
    if any(codes is allocated for codes in in_one_arm):
        assert allocated is not None
        allowed_for = [codes for codes in arrays.levels.all if constant_within(arrays.arm, codes)]
        if spec.clustered_errors:
            allowed_for = [counted_clusters(spec, arrays)]
        few_in_each = randomisation.site and arrays.units is None  # such as a rare subgroup of a multisite trial
        if not (few_in_each or any(constant_within(codes, allocated) for codes in allowed_for)):
            yield notes.IGNORES_CLUSTERING()


def _are_groups_in_one_arm(codes: Codes, arm: Codes) -> bool:
    return bool(codes.max() + 1 < len(codes)) and constant_within(arm, codes)


def _has_a_lone_group(groups: Codes, arrays: Arrays, column: int) -> bool:
    """Whether one of the sets of rows that the coefficient compares is all one group."""
    return any(len(np.unique(groups[cell])) == 1 for cell in _cells(arrays, column))


def _one_cluster(row: Estimate) -> Note:
    is_of_a_subgroup = row.sample.level or row.moderator
    return notes.ONE_CLUSTER() if is_of_a_subgroup else notes.ARM_IS_ONE_CLUSTER()


def _cells(arrays: Arrays, column: int) -> list[Bools]:
    """The sets of rows whose means the coefficient compares: the two arms, or for an interaction each level of each."""
    arms = [arrays.arm == 0, arrays.arm == 1]
    target = arrays.terms[column]
    if target.role != "interaction" or target.category is None:
        return arms
    levels = {
        term.category: values == 1
        for term, values in zip(arrays.terms, arrays.x.T, strict=True)
        if (term.role, term.variable) == ("covariate", target.variable)
    }
    if target.category not in levels:
        return arms
    first_level = ~np.logical_or.reduce(list(levels.values()))
    return [arm & level for arm in arms for level in (first_level, levels[target.category])]


def unequal_allocation(
    study: Study, spec: Spec, pair: Pair, frame: pd.DataFrame, key: str = "covariates"
) -> Iterator[Note]:
    """A site or stratum that the model lacks confounds the arm if the share allocated differs by it."""
    design, randomisation = study.plan.design, randomisation_of(study, pair)
    for name in dict.fromkeys((*randomisation.blocks, *design.strata)):
        if name in spec.adjusters + spec.levels or name not in frame:
            continue
        units = np.arange(len(frame))
        if randomisation.unit and all(column in frame for column in randomisation.unit):
            units = first_rows(group_codes(frame, *randomisation.unit, name))
        arm = study.in_arm(frame, pair[0]) + 2 * ~study.in_pair(frame, pair)
        if shares_differ(group_codes(frame, name)[units], arm[units]):
            yield notes.UNEQUAL_ALLOCATION(column=name, key=key)


def too_few_clusters(arrays: Arrays, method: str) -> bool:
    """By Kish's effective number, (sum n)^2 / sum n^2, in the poorer arm."""
    by_arm = arrays.cluster_sizes()
    arms = 2 if arrays.compares_clusters else 1  # the arms of a multisite trial share their sites
    effective = arms * min(float(sizes.sum() ** 2 / np.sum(sizes**2)) for sizes in by_arm)
    actual = arms * min(map(len, by_arm))
    needed = FEWEST.get(method, 0)
    if effective < VERY_UNEQUAL * actual:
        needed *= 2
    return effective < needed - 1e-9


def no_cluster_variance(spec: Spec, arrays: Arrays, model: Fit) -> bool:
    """Whether the residuals' ANOVA ICC is zero. Priors and imputation models keep a variance above zero regardless."""
    if not spec.normal_residuals or arrays.cluster is None:
        return False
    try:
        return anova_icc(arrays.residuals(model.beta), arrays.cluster).value == 0
    except FitError:
        return False


def _few_clusters(study: Study, spec: Spec, arrays: Arrays, model: Fit) -> Iterator[Note]:
    if spec.bayesian:
        if arrays.compares_clusters and no_cluster_variance(spec, arrays, model):
            yield notes.WIDE_WITH_NO_VARIANCE()
        return
    if spec.scale in ("difference", "log"):
        if spec.effect_method == "hedges_2007" and spec.baseline and spec.effect_sd != "adjusted_model":
            yield notes.HEDGES_TOO_WIDE()
        elif too_few_clusters(arrays, spec.effect_method):
            yield notes.FEW_CLUSTERS_FOR_EFFECT_SIZE()
    zero_variance = arrays.compares_clusters and model.variances.get(study.plan.design.cluster or "") == 0
    if zero_variance and spec.inference == "satterthwaite" and too_few_clusters(arrays, "zero variance"):
        yield notes.WIDE_WITH_FEW_CLUSTERS()


def _effect_varies(spec: Spec, arrays: Arrays, model: Fit) -> bool:
    """The F test of arm by site, at 5%, on the fit's residuals in the sites that have both arms."""
    if spec.bayesian or not spec.declaration.linear:
        return False
    assert arrays.cluster is not None
    compared = arrays.arm < 2
    treated = arrays.arm[compared].astype(float)
    if not equal_slopes_p(arrays.residuals(model.beta)[compared], treated, arrays.cluster[compared]) < 0.05:
        return False
    if len(spec.levels) <= 1 or not spec.declaration.supports.slope:
        return True
    # Differences between classes would pass the F test too, so with a further level the slope itself is tested.
    try:
        sloped = fit(spec.changed(slope=True), arrays, NO_DRAWS)
    except FitError:
        return False
    assert sloped.log_likelihood is not None and model.log_likelihood is not None
    return 2 * (sloped.log_likelihood - model.log_likelihood) > _SLOPE_LR


def _gap_varies(spec: Spec, arrays: Arrays, model: Fit) -> bool:
    """Whether an interaction's moderator has a slope that differs by cluster, which a random intercept leaves out."""
    moderators = {term.variable for term in arrays.terms if term.role == "interaction"}
    columns = [i for i, term in enumerate(arrays.terms) if term.role == "covariate" and term.variable in moderators]
    if not (columns and spec.normal_residuals and arrays.levels.nested):
        return False
    # Within the innermost level, so that differences between classes are not taken for it.
    residuals, groups = arrays.residuals(model.beta), arrays.levels.nested[-1]
    return any(equal_slopes_p(residuals, arrays.x[:, i], groups) < 0.05 / len(columns) for i in columns)
