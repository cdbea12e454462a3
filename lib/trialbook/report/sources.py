"""The sources that the generated text cites."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Source:
    """An article. Its parts are apart so that it can be set in the style of the evaluator's own references."""

    citation: str  # a sentence cites it by this, which is also how the list of references knows that it was cited
    authors: tuple[str, ...]  # each as "Surname, A. B."
    year: int
    title: str
    journal: str
    volume: int
    issue: int
    pages: str

    @property
    def reference(self) -> str:
        *first, last = self.authors
        authors = f"{', '.join(first)} and {last}" if first else last
        return f"{authors} ({self.year}). {self.title}. {self.journal}, {self.volume}({self.issue}), {self.pages}."

    def as_csl(self) -> dict[str, Any]:
        """As an item of CSL JSON, which citeproc reads."""
        return {
            "id": f"trialbook:{self.citation}",
            "type": "article-journal",
            "author": [dict(zip(("family", "given"), name.split(", "), strict=True)) for name in self.authors],
            "issued": {"date-parts": [[self.year]]},
            "title": self.title,
            "container-title": self.journal,
            "volume": str(self.volume),
            "issue": str(self.issue),
            "page": self.pages,
        }


BARNARD_AND_RUBIN = Source(
    citation="Barnard and Rubin (1999)",
    authors=("Barnard, J.", "Rubin, D. B."),
    year=1999,
    title="Small-sample degrees of freedom with multiple imputation",
    journal="Biometrika",
    volume=86,
    issue=4,
    pages="948–955",
)
BELL_AND_MCCAFFREY = Source(
    citation="Bell and McCaffrey (2002)",
    authors=("Bell, R. M.", "McCaffrey, D. F."),
    year=2002,
    title="Bias reduction in standard errors for linear regression with multi-stage samples",
    journal="Survey Methodology",
    volume=28,
    issue=2,
    pages="169–181",
)
HEDGES = Source(
    citation="Hedges (2007)",
    authors=("Hedges, L. V.",),
    year=2007,
    title="Effect sizes in cluster-randomized designs",
    journal="Journal of Educational and Behavioral Statistics",
    volume=32,
    issue=4,
    pages="341–370",
)
HUANG_AND_WAND = Source(
    citation="Huang and Wand, 2013",  # by the joint model's priors, which the results hold
    authors=("Huang, A.", "Wand, M. P."),
    year=2013,
    title="Simple marginally noninformative prior distributions for covariance matrices",
    journal="Bayesian Analysis",
    volume=8,
    issue=2,
    pages="439–452",
)
LEE = Source(
    citation="Lee (2009)",
    authors=("Lee, D. S.",),
    year=2009,
    title="Training, wages, and sample selection: estimating sharp bounds on treatment effects",
    journal="Review of Economic Studies",
    volume=76,
    issue=3,
    pages="1071–1102",
)
VEHTARI = Source(
    citation="Vehtari, Gelman and Gabry, 2017",
    authors=("Vehtari, A.", "Gelman, A.", "Gabry, J."),
    year=2017,
    title="Practical Bayesian model evaluation using leave-one-out cross-validation and WAIC",
    journal="Statistics and Computing",
    volume=27,
    issue=5,
    pages="1413–1432",
)
SOURCES = (BARNARD_AND_RUBIN, BELL_AND_MCCAFFREY, HEDGES, HUANG_AND_WAND, LEE, VEHTARI)
