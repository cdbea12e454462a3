"""The one list of sections. To add a section, give `Contents` a method, and call it in the standard notebook."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, TypeVar

from trialbook.report.blocks import Block, Plot, Table
from trialbook.report.display import Section, as_shown
from trialbook.report.placement import set_aside
from trialbook.report.values import fill_in_values
from trialbook.report.words import Words
from trialbook.results.model import Results

from . import (
    additional,
    associations,
    baseline,
    bayesian,
    changes,
    coefficients,
    compliance,
    conclusions,
    descriptive,
    design,
    effect_sizes,
    impact,
    methods,
    missing,
    participants,
    power,
    ratings,
    subgroups,
    summary,
    variance,
)

_Writer = Callable[..., list[Block]]
_Method = TypeVar("_Method", bound=Callable[..., Section])
_WITHOUT_DATA: set[str] = set()


def _from_the_params_alone(method: _Method) -> _Method:
    """Keeps a section's tables out of the output checker's pack. Every other section's are in it."""
    _WITHOUT_DATA.add(method.__name__)
    return method


def _diagnostics(words: Words) -> list[Block]:
    return [*coefficients.coefficients(words), *variance.diagnostics(words)]


def section_names() -> list[str]:
    return [name for name in vars(Contents) if not name.startswith("_")]


def exhibits_from_data(contents: Contents) -> Iterator[Table | Plot]:
    """Every table and figure that an output checker must see."""
    for name in section_names():
        if name not in _WITHOUT_DATA:
            section: Section = getattr(contents, name)()
            for block in section._blocks:
                if isinstance(block, Table):
                    yield as_shown(block, section._protected)
                elif isinstance(block, Plot):
                    yield block


class Contents:
    """Each public method is a section."""

    def __init__(self, results: Results) -> None:
        self._words, self._protected = Words(results), results.disclosure is not None
        self._written: dict[tuple[_Writer, tuple[Any, ...]], list[Block]] = {}

    def _section(self, write: _Writer, *arguments: Any) -> Section:
        if (write, arguments) not in self._written:
            self._written[write, arguments] = set_aside(self._words.plan, write(self._words, *arguments))
        return Section(self._written[write, arguments], self._protected)

    def key_conclusions(self, *own: str) -> Section:
        """Up to five conclusions drafted from the results. Any of your own are added, in place of the lesser ones."""
        return self._section(conclusions.key_conclusions, tuple(fill_in_values(self._words, text) for text in own))

    def security(self) -> Section:
        """The security rating in a few sentences."""
        return self._section(summary.security)

    def additional_findings(self) -> Section:
        """What the sensitivity and compliance analyses add, in a few sentences."""
        return self._section(summary.additional_findings)

    def cost_summary(self) -> Section:
        """The cost per pupil, in a sentence."""
        return self._section(summary.cost_summary)

    def summary(self) -> Section:
        """The summary of impact."""
        return self._section(summary.summary)

    @_from_the_params_alone
    def design(self) -> Section:
        """The table of the trial's design."""
        return self._section(design.design)

    def sample_size(self) -> Section:
        """The minimum detectable effect size in words, with any scenarios and the power curves."""
        return self._section(power.sample_size)

    def methods(self) -> Section:
        """The statistical methods, with their equations."""
        return self._section(methods.methods)

    def flow(self) -> Section:
        """The CONSORT diagram."""
        return self._section(participants.flow)

    def mdes(self) -> Section:
        """The minimum detectable effect size at each stage."""
        return self._section(power.mdes)

    def attrition(self) -> Section:
        """Those randomised, analysed and lost."""
        return self._section(participants.attrition)

    def characteristics(self) -> Section:
        """Both balance tables, with the pre-test differences and any simulated imbalance."""
        return self._section(baseline.characteristics)

    def describe(self, *names: str) -> Section:
        """The tables of `describe` with these names, or all of them."""
        if names:  # the author has chosen their place
            return Section(descriptive.describe(self._words, names), self._protected)
        return self._section(descriptive.describe, names)

    def distributions(self) -> Section:
        """Scores by arm, with their floors and ceilings."""
        return self._section(descriptive.distributions)

    def primary(self) -> Section:
        """The primary analysis, with any correction for multiple testing."""
        return self._section(impact.primary)

    def secondary(self) -> Section:
        """The secondary outcomes."""
        return self._section(impact.secondary)

    def forest(self) -> Section:
        """A forest plot of the main analyses and of the primary outcome's further ones."""
        return self._section(impact.forest)

    def bayesian(self) -> Section:
        """Posterior probabilities, the comparison of models, and the joint model."""
        return self._section(bayesian.bayesian)

    def compliance(self) -> Section:
        """Complier average causal effects."""
        return self._section(compliance.compliance)

    def missing(self) -> Section:
        """Missing data, and the branch of the plan's procedure that was taken."""
        return self._section(missing.missing)

    def subgroups(self) -> Section:
        """Subgroups, alone and by interaction."""
        return self._section(subgroups.subgroups)

    def additional(self, *names: str) -> Section:
        """The entries of `analyses` with these names, or all of them."""
        return self._section(additional.additional, names)

    def associations(self) -> Section:
        """The slopes on dose, fidelity and the like."""
        return self._section(associations.associations)

    def iccs(self) -> Section:
        """Intra-cluster correlations, pre-test correlations and variance components."""
        return self._section(variance.iccs)

    def effect_sizes(self) -> Section:
        """The parts of each effect size, and every definition side by side."""
        return self._section(effect_sizes.effect_sizes)

    def diagnostics(self) -> Section:
        """The primary models' coefficients, and their QQ plots or a Bayesian model's chains and predictive checks."""
        return self._section(_diagnostics)

    @_from_the_params_alone
    def cost(self) -> Section:
        """Each ingredient's cost by year."""
        return self._section(ratings.cost)

    @_from_the_params_alone
    def cost_rating(self) -> Section:
        """The cost bands, and where the programme falls."""
        return self._section(ratings.cost_rating)

    def security_rating(self) -> Section:
        """The working behind the padlocks, and the threats to validity."""
        return self._section(ratings.security_rating)

    @_from_the_params_alone
    def changes(self) -> Section:
        """Changes from the analysis plan, and any overrides."""
        return self._section(changes.changes)

    def references(self) -> Section:
        """The sources that the generated methods cite."""
        return self._section(methods.references)
