"""How precise the main model is, in SDs of the outcome, and how precise it would be with other numbers in the trial."""

from __future__ import annotations

from dataclasses import dataclass
from typing import assert_never

import numpy as np

from trialbook.analysis.model.estimate import estimate_effect
from trialbook.analysis.model.sample import take_sample
from trialbook.analysis.randomisation import randomisation_of
from trialbook.analysis.study import Study
from trialbook.plan.variants import rests_on_groups
from trialbook.results.estimates import Estimate
from trialbook.stats import intervals

Counts = tuple[float, float]  # in the arm, and in the arm that it is compared with


@dataclass(frozen=True)
class Precision:
    se: float
    df: float
    pupils_share: float  # of the estimate's variance: what more pupils in the same clusters would reduce

    def with_more(self, pupils: tuple[Counts, Counts], clusters: tuple[Counts, Counts] | None) -> Precision:
        """Each argument is the counts that were analysed, and then those to suppose.

        The pupils' share of the variance goes as 1 / n_arm + 1 / n_versus, and the rest as that of the clusters.
        """
        of_pupils = self.pupils_share * _variance_ratio(*pupils)
        of_clusters = (1 - self.pupils_share) * (_variance_ratio(*clusters) if clusters else 1)
        analysed, supposed = clusters if clusters and self.pupils_share < 1 else pupils
        df = self.df * max(sum(supposed) - 2, 1) / max(sum(analysed) - 2, 1)
        variance = of_pupils + of_clusters
        return Precision(self.se * variance**0.5, df, of_pupils / variance)


def _variance_ratio(analysed: Counts, supposed: Counts) -> float:
    return (1 / supposed[0] + 1 / supposed[1]) / (1 / analysed[0] + 1 / analysed[1])


def precision_of(study: Study, row: Estimate) -> Precision | None:
    """None if the model gave no result. A Bayesian one is judged by the likelihood model that it mirrors."""
    pair = (row.arm, row.versus)
    if row.model.bayesian:
        spec = row.model.classical().changed(placebo=0, permutations=0)
        row, _ = estimate_effect(study, spec, take_sample(study, spec, pair, row.sample), row.kind, row.name, row.group)
    se = _standardised_error(row)
    if se is None or not (row.n_arm and row.n_versus):
        return None
    df = row.df or np.inf
    randomisation = randomisation_of(study, pair)
    if not (randomisation.unit or row.model.delivery or rests_on_groups(row.model, randomisation)):
        return Precision(se, df, 1.0)
    unexplained = 1.0
    if row.sd and (residual := row.variances.get("residual")):
        unexplained = residual / row.sd**2
    from_pupils = unexplained * (1 / row.n_arm + 1 / row.n_versus)
    return Precision(se, df, min(from_pupils / se**2, 1 - 1e-9))


def _standardised_error(row: Estimate) -> float | None:
    """The error of the difference in means, over the outcome's SD."""
    if row.se is None:
        return None
    match row.scale:
        case "difference" | "log":
            return row.se / row.sd if row.sd else None
        case "risk" | "odds":
            if row.risk_difference_high is None or row.risk_difference is None or not row.risk_arm:
                return None
            critical = intervals.critical_value(row.df or np.inf)
            risk = (row.risk_arm + (row.risk_versus or 0)) / 2
            se = (row.risk_difference_high - row.risk_difference) / critical
            return float(se / np.sqrt(risk * (1 - risk))) if 0 < risk < 1 else None
        case "ratio":  # a small change in the log of a mean is that change over the mean
            arms = [(arm.mean, arm.sd) for arm in (row.raw_arm, row.raw_versus) if arm.mean and arm.sd]
            if not arms:
                return None
            means, sds = np.array(arms).T
            return float(row.se * means.mean() / np.sqrt(np.mean(sds**2)))
        case _:
            assert_never(row.scale)
