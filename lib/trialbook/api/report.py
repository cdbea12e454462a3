"""The report's parts, for a notebook to show."""

from __future__ import annotations

import base64
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from trialbook import context
from trialbook.errors import InputError
from trialbook.report import concerns, review
from trialbook.report.blocks import Block, Plot, Table
from trialbook.report.display import Section, as_shown, great_table
from trialbook.report.sections import (
    additional,
    baseline,
    bayesian,
    compliance,
    conclusions,
    descriptive,
    design,
    effect_sizes,
    impact,
    methods,
    missing,
    participants,
    ratings,
    subgroups,
    summary,
    variance,
)
from trialbook.report.values import filled, values
from trialbook.report.words import Words
from trialbook.results.files import write_results
from trialbook.results.model import Results

from .trial import origin_of, protected

if TYPE_CHECKING:
    from great_tables import GT

_Part = Callable[..., list[Block]]
_WITH_EXHIBITS: tuple[_Part, ...] = (
    summary.summary,
    design.sample_size,
    participants.flow,
    design.mdes,
    participants.attrition,
    baseline.characteristics,
    descriptive.describe,
    descriptive.distributions,
    impact.primary,
    impact.secondary,
    impact.forest,
    bayesian.bayesian,
    compliance.compliance,
    missing.missing,
    subgroups.subgroups,
    additional.additional,
    variance.iccs,
    effect_sizes.effect_sizes,
    variance.diagnostics,
    ratings.security_rating,
)


class Report:
    """Tables, figures and sentences made from results alone. A part that the trial does not have shows nothing.

    Making one gives the documents their cover and the values that the narrative can quote.
    """

    def __init__(self, results: Results) -> None:
        results = protected(results)
        self._words, self._protected = Words(results), results.disclosure is not None
        self._made: dict[tuple[_Part, tuple[Any, ...]], list[Block]] = {}
        self._announce()
        if (run := context.current()) and run.folder:
            context.progress("tables and figures")
            write_results(results, Path(run.folder, "results.json"))
            if self._protected:
                from trialbook.report.pack import write_pack

                write_pack(results, list(self._exhibits()), Path(run.folder, "checker"))

    def __repr__(self) -> str:
        return f"<Report of {self._words.plan.title!r}>"

    def _announce(self) -> None:
        """An output that a reader does not see, and the exporters do."""
        from IPython.core.getipython import get_ipython
        from IPython.display import display

        plan = self._words.plan
        if get_ipython() is None:
            return
        about = plan.report.model_dump(include={"subtitle", "date", "evaluators", "colour"}, mode="json") | {
            "title": plan.title,
            "synthetic": plan.synthetic,
            "logo": self._logo(),
            "values": self.values(),
            "review_opening": str(concerns.opening(self._words)),
            "review_closing": str(review.closing(self._words)),
        }
        display({context.MIME: about, "text/plain": ""}, raw=True)

    def _logo(self) -> str | None:
        name, origin = self._words.plan.report.logo, origin_of(self._words.results)
        if name is None:
            return None
        try:
            content = origin.resolve(name).read_bytes()
        except OSError as error:
            raise InputError(origin.problem(("report", "logo"), f"cannot read '{name}': {error.strerror}.")) from None
        # The exporters tell the kind of image from its content.
        return f"data:image/png;base64,{base64.b64encode(content).decode()}"

    def _blocks(self, part: _Part, *arguments: Any) -> list[Block]:
        key = (part, tuple(filter(None, arguments)))
        if key not in self._made:
            self._made[key] = part(self._words, *key[1])
        return self._made[key]

    def _section(self, part: _Part, *arguments: Any) -> Section:
        return Section(self._blocks(part, *arguments), self._protected)

    def _exhibits(self) -> Iterator[Table | Plot]:
        for block in (block for part in _WITH_EXHIBITS for block in self._blocks(part)):
            if isinstance(block, Table | Plot):
                yield as_shown(block, self._protected) if isinstance(block, Table) else block

    def values(self) -> dict[str, str]:
        """Every name that the narrative can quote as {{ name }}, with its text."""
        return values(self._words)

    def key_conclusions(self, *own: str) -> Section:
        """Up to five conclusions drafted from the results. Any of your own are added, in place of the lesser ones."""
        return self._section(conclusions.key_conclusions, tuple(filled(self._words, text) for text in own))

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

    def design(self) -> Section:
        """The table of the trial's design."""
        return self._section(design.design)

    def sample_size(self) -> Section:
        """The minimum detectable effect size in words, with any scenarios and the power curves."""
        return self._section(design.sample_size)

    def methods(self) -> Section:
        """The statistical methods, with their equations."""
        return self._section(methods.methods)

    def flow(self) -> Section:
        """The CONSORT diagram."""
        return self._section(participants.flow)

    def mdes(self) -> Section:
        """The minimum detectable effect size at each stage."""
        return self._section(design.mdes)

    def attrition(self) -> Section:
        """Those randomised, analysed and lost."""
        return self._section(participants.attrition)

    def characteristics(self) -> Section:
        """Both balance tables, with the pre-test differences and any simulated imbalance."""
        return self._section(baseline.characteristics)

    def balance(self, sample: str = "randomised") -> GT:
        """One balance table, `randomised` or `analysed`, as a great_tables table."""
        return great_table(as_shown(baseline.balance_table(self._words, sample), self._protected))

    def describe(self, *names: str) -> Section:
        """The tables of `describe` with these names, or all of them."""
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

    def iccs(self) -> Section:
        """Intra-cluster correlations, pre-test correlations and variance components."""
        return self._section(variance.iccs)

    def effect_sizes(self) -> Section:
        """The parts of each effect size, and every definition side by side."""
        return self._section(effect_sizes.effect_sizes)

    def diagnostics(self) -> Section:
        """QQ plots, or a Bayesian model's chains and predictive checks."""
        return self._section(variance.diagnostics)

    def cost(self) -> Section:
        """Each ingredient's cost by year."""
        return self._section(ratings.cost)

    def cost_rating(self) -> Section:
        """The cost bands, and where the programme falls."""
        return self._section(ratings.cost_rating)

    def security_rating(self) -> Section:
        """The working behind the padlocks, and the threats to validity."""
        return self._section(ratings.security_rating)

    def changes(self) -> Section:
        """Changes from the analysis plan, and any overrides."""
        return self._section(methods.changes)

    def references(self) -> Section:
        """The sources that the generated methods cite."""
        return self._section(methods.references)
