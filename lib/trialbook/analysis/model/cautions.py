"""Situations in which a method's 95% interval is known to miss its mark. docs/calibration.md has the evidence."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from trialbook.analysis.study import Study, group_codes
from trialbook.plan.spec import Spec
from trialbook.results import notes
from trialbook.results.notes import Note
from trialbook.stats.heterogeneity import equal_slopes_p
from trialbook.stats.icc import anova_icc
from trialbook.stats.types import FitError, Floats

from .arrays import Arrays
from .fit import Fit, fit

# Effective clusters below which a method is not to be relied on.
FEWEST = {"cr1": 30, "normal": 50, "bootstrap": 50, "hedges_2007": 30, "zero variance": 50, "imputation": 50}
VERY_UNEQUAL = 0.6  # effective clusters over actual ones; such a trial needs twice as many
_SLOPE_LR = 5.14  # the 5% point of an equal mixture of chi-squared on 1 and 2 df


def too_few_clusters(study: Study, arrays: Arrays, method: str) -> bool:
    """By Kish's effective number, (sum n)^2 / sum n^2, in the poorer arm."""
    by_arm = arrays.cluster_sizes()
    arms = 2 if study.cluster_trial else 1  # the arms of a multisite trial share their sites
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
        return anova_icc(_residuals(arrays, model), arrays.cluster).value == 0
    except FitError:
        return False


def unequal_allocation(study: Study, spec: Spec, frame: pd.DataFrame, key: str = "covariates") -> Iterator[Note]:
    """A site or stratum that the model lacks confounds the arm if the share allocated differs by it (p < 0.01)."""
    design = study.plan.design
    for name in dict.fromkeys((*design.sites, *design.strata)):
        if name in spec.adjusters + spec.levels or name not in frame:
            continue
        units = frame.drop_duplicates([design.cluster, name]) if study.cluster_trial else frame
        groups, arms = group_codes(units, name), group_codes(units, design.arm)
        counts = np.zeros((groups.max() + 1, arms.max() + 1))
        np.add.at(counts, (groups, arms), 1)
        expected = np.outer(counts.sum(axis=1), counts.sum(axis=0)) / len(units)
        df = (counts.shape[0] - 1) * (counts.shape[1] - 1)
        if df and special.chdtrc(df, np.sum((counts - expected) ** 2 / expected)) < 0.01:
            yield notes.UNEQUAL_ALLOCATION(column=name, key=key)


def interval_cautions(study: Study, spec: Spec, arrays: Arrays, model: Fit) -> Iterator[Note]:
    if not arrays.rows_share_clusters:
        return
    robust = spec.clustered_errors and not spec.bayesian
    if study.cluster_trial and not robust:
        if study.plan.design.cluster not in spec.levels:
            yield notes.IGNORES_CLUSTERING()
            return
        if _gap_varies(spec, arrays, model):
            has_cr2 = "cr2" in spec.declaration.inferences.allowed
            yield notes.GAP_VARIES(better="inference: cr2" if has_cr2 else "estimator: mixed and inference: cr2")

    rests_on_clusters = study.cluster_trial or robust or spec.slope
    if not rests_on_clusters:
        if study.plan.design.sites and _effect_varies(spec, arrays, model):
            yield notes.EFFECT_VARIES(better="slope: true" if spec.declaration.supports.slope else "inference: cr2")
    elif not spec.bayesian:
        yield from _few_clusters(study, spec, arrays, model)
    elif study.cluster_trial and no_cluster_variance(spec, arrays, model):
        yield notes.WIDE_WITH_NO_VARIANCE()


def _few_clusters(study: Study, spec: Spec, arrays: Arrays, model: Fit) -> Iterator[Note]:
    if too_few_clusters(study, arrays, spec.inference):
        caution = notes.FEW_CLUSTERS_FOR_CR1 if spec.inference == "cr1" else notes.FEW_CLUSTERS_FOR_Z
        yield caution(better=spec.declaration.inferences.with_few_clusters)
    if spec.scale in ("difference", "log"):
        if spec.effect_method == "hedges_2007" and spec.baseline and spec.effect_sd != "adjusted_model":
            yield notes.HEDGES_TOO_WIDE()
        elif too_few_clusters(study, arrays, spec.effect_method):
            yield notes.FEW_CLUSTERS_FOR_EFFECT_SIZE()
    zero_variance = study.cluster_trial and model.variances.get(study.plan.design.cluster or "") == 0
    if zero_variance and spec.inference == "satterthwaite" and too_few_clusters(study, arrays, "zero variance"):
        yield notes.WIDE_WITH_FEW_CLUSTERS()


def _residuals(arrays: Arrays, model: Fit) -> Floats:
    return arrays.y - arrays.x @ model.beta


def _effect_varies(spec: Spec, arrays: Arrays, model: Fit) -> bool:
    """The F test of arm by site, at 5%, on the fit's residuals in the sites that have both arms."""
    if spec.bayesian or not spec.declaration.linear:
        return False
    assert arrays.cluster is not None
    compared = arrays.arm < 2
    treated = arrays.arm[compared].astype(float)
    if not equal_slopes_p(_residuals(arrays, model)[compared], treated, arrays.cluster[compared]) < 0.05:
        return False
    if len(spec.levels) <= 1 or not spec.declaration.supports.slope:
        return True
    # Differences between classes would pass the F test too, so with a further level the slope itself is tested.
    try:
        sloped = fit(spec.changed(slope=True), arrays, np.random.SeedSequence(0))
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
    residuals, groups = _residuals(arrays, model), arrays.levels.nested[-1]
    return any(equal_slopes_p(residuals, arrays.x[:, i], groups) < 0.05 / len(columns) for i in columns)
