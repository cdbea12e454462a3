"""The sources that the generated text cites."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Source:
    citation: str  # a sentence cites it by this, which is also how the list of references knows that it was cited
    reference: str


BARNARD_AND_RUBIN = Source(
    "Barnard and Rubin (1999)",
    "Barnard, J. and Rubin, D. B. (1999). Small-sample degrees of freedom with multiple imputation. "
    "Biometrika, 86(4), 948–955.",
)
BELL_AND_MCCAFFREY = Source(
    "Bell and McCaffrey (2002)",
    "Bell, R. M. and McCaffrey, D. F. (2002). Bias reduction in standard errors for linear regression with "
    "multi-stage samples. Survey Methodology, 28(2), 169–181.",
)
HEDGES = Source(
    "Hedges (2007)",
    "Hedges, L. V. (2007). Effect sizes in cluster-randomized designs. Journal of Educational and "
    "Behavioral Statistics, 32(4), 341–370.",
)
HUANG_AND_WAND = Source(
    "Huang and Wand, 2013",  # cited by the joint model's priors, which the results hold
    "Huang, A. and Wand, M. P. (2013). Simple marginally noninformative prior distributions for covariance matrices. "
    "Bayesian Analysis, 8(2), 439–452.",
)
LEE = Source(
    "Lee (2009)",
    "Lee, D. S. (2009). Training, wages, and sample selection: estimating sharp bounds on treatment effects. "
    "Review of Economic Studies, 76(3), 1071–1102.",
)
VEHTARI = Source(
    "Vehtari, Gelman and Gabry, 2017",
    "Vehtari, A., Gelman, A. and Gabry, J. (2017). Practical Bayesian model evaluation using leave-one-out "
    "cross-validation and WAIC. Statistics and Computing, 27(5), 1413–1432.",
)
SOURCES = (BARNARD_AND_RUBIN, BELL_AND_MCCAFFREY, HEDGES, HUANG_AND_WAND, LEE, VEHTARI)
