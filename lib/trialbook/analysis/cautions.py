"""Situations in which a method's 95% interval is known to miss its mark. docs/calibration.md has the evidence.

Params syntax goes in a last sentence that starts with "Try", which the report leaves out.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

from trialbook.plan.spec import Spec
from trialbook.stats.heterogeneity import equal_slopes_p
from trialbook.stats.icc import anova_icc
from trialbook.stats.types import FitError

from .arrays import Arrays
from .fit import Fit, fit
from .standardise import cluster_sizes
from .study import Study, group_codes

# Effective clusters below which a method is not to be relied on.
FEWEST = {"cr1": 30, "normal": 50, "bootstrap": 50, "hedges_2007": 30, "zero variance": 50, "imputation": 50}
VERY_UNEQUAL = 0.6  # effective clusters over actual ones; such a trial needs twice as many
_SLOPE_LR = 5.14  # the 5% point of an equal mixture of chi-squared on 1 and 2 df

_FEW = "With so few, or such unequal, clusters"
_USE_CR2 = "Try estimator: ols and inference: cr2."


def effective_clusters(arrays: Arrays, within_sites: bool = False) -> float:
    """Kish's (sum n)^2 / sum n^2 in the poorer arm, doubled unless the arms share their sites."""
    poorer = min(float(sizes.sum() ** 2 / np.sum(sizes**2)) for sizes in cluster_sizes(arrays))
    return poorer if within_sites else 2 * poorer


def too_few(study: Study, arrays: Arrays, method: str) -> bool:
    effective = effective_clusters(arrays, not study.cluster_trial)
    actual = min(map(len, cluster_sizes(arrays))) * (2 if study.cluster_trial else 1)
    return effective < FEWEST.get(method, 0) * (2 if effective < VERY_UNEQUAL * actual else 1) - 1e-9


def no_cluster_variance(spec: Spec, arrays: Arrays, model: Fit) -> bool:
    """Whether the residuals' ANOVA ICC is zero. Priors and imputation models keep a variance above zero regardless."""
    if spec.binary or spec.estimator == "tobit" or arrays.cluster is None:
        return False
    try:
        return anova_icc(arrays.y - arrays.x @ model.beta, arrays.cluster).value == 0
    except FitError:
        return False


def unequal_allocation(study: Study, spec: Spec, frame: pd.DataFrame, key: str = "covariates") -> Iterator[str]:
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
            yield (
                f"The share allocated to each arm differs by '{name}', which this model leaves out, "
                f"so the estimate may be biased. Try adding it to {key}."
            )


def cautions(study: Study, spec: Spec, arrays: Arrays, model: Fit) -> Iterator[str]:
    cluster = study.plan.design.cluster
    if arrays.cluster is None or arrays.cluster.max() + 1 == len(arrays.y):
        return
    robust = spec.inference in ("cr1", "cr2") and spec.estimator != "bayes"
    if study.cluster_trial and not robust and cluster not in spec.levels:
        yield "This analysis ignores the clustering, so its interval and p-value are likely to be too small."
        return
    if not (study.cluster_trial or robust or spec.slope):
        if (
            study.plan.design.type == "multisite"
            and spec.estimator in ("mixed", "ols")
            and _varies(spec, arrays, model)
        ):
            better = "slope: true" if spec.estimator == "mixed" else "inference: cr2"
            yield f"The effect seems to vary by site, so this interval is too narrow for other sites. Try {better}."
        return
    if study.cluster_trial and not robust and _gap_varies(spec, arrays, model):
        yield (
            "The gap between the subgroups seems to vary by cluster, so the interaction's interval is likely to be "
            f"too narrow. Try {'estimator: mixed and ' * (spec.estimator != 'mixed')}inference: cr2."
        )
    if spec.estimator == "bayes":
        if study.cluster_trial and no_cluster_variance(spec, arrays, model):
            yield f"With no variance between clusters, the interval can be wider than it need be. {_USE_CR2}"
        return
    if too_few(study, arrays, spec.inference):
        method = "CR1 errors" if spec.inference == "cr1" else "z tests"
        better = {
            "mixed": "inference: satterthwaite",
            "ols": "inference: cr2, or with very unequal clusters estimator: mixed",
            "logistic": "estimator: ols and inference: cr2",
        }.get(spec.estimator, "a permutation test")
        yield f"{_FEW}, {method} can give too narrow an interval. Try {better}."
    if not spec.binary and spec.effect_method == "hedges_2007" and spec.baseline and spec.effect_sd != "adjusted_model":
        yield (
            "The effect size's interval ignores the precision that the pre-test adds, so it is likely to be too wide. "
            "Try effect_method: scaled."
        )
    elif not spec.binary and too_few(study, arrays, spec.effect_method):
        yield f"{_FEW}, the effect size's interval can be too narrow. Try effect_method: scaled."
    at_zero = study.cluster_trial and spec.inference == "satterthwaite" and model.variances.get(cluster or "") == 0
    if at_zero and too_few(study, arrays, "zero variance"):
        yield f"With few clusters and no variance between them, the interval can be wider than it need be. {_USE_CR2}"


def _varies(spec: Spec, arrays: Arrays, model: Fit) -> bool:
    """Differences between classes would pass the F test too, so with a further level the slope itself is tested."""
    if not _arm_by_site(arrays, model):
        return False
    if model.mixed is None or len(spec.levels) == 1:
        return True
    try:
        sloped = fit(spec.changed(slope=True), arrays, np.random.SeedSequence(0)).mixed
    except FitError:
        return False
    return sloped is not None and 2 * (sloped.log_likelihood - model.mixed.log_likelihood) > _SLOPE_LR


def _arm_by_site(arrays: Arrays, model: Fit) -> bool:
    """The F test of arm by site, at 5%, on the fit's residuals in the sites that have both arms."""
    assert arrays.cluster is not None
    compared = arrays.arm < 2
    residuals = arrays.y - arrays.x @ model.beta
    return equal_slopes_p(residuals[compared], arrays.arm[compared].astype(float), arrays.cluster[compared]) < 0.05


def _gap_varies(spec: Spec, arrays: Arrays, model: Fit) -> bool:
    """Whether an interaction's moderator has a slope that differs by cluster, which a random intercept leaves out."""
    moderators = {term.variable for term in arrays.terms if term.role == "interaction"}
    own = [i for i, term in enumerate(arrays.terms) if term.role == "covariate" and term.variable in moderators]
    if not own or spec.binary or spec.estimator == "tobit" or not arrays.levels.nested:
        return False
    # Within the innermost level, so that differences between classes are not taken for it.
    residuals, groups = arrays.y - arrays.x @ model.beta, arrays.levels.nested[-1]
    return any(equal_slopes_p(residuals, arrays.x[:, i], groups) < 0.05 / len(own) for i in own)
