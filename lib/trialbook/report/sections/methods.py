"""The statistical methods, written from the models that were fitted, so that they cannot disagree with them."""

from __future__ import annotations

from collections.abc import Iterator

from trialbook.report.blocks import Block, Equation, Prose, heading, paragraph, reference_list
from trialbook.report.lookup import estimates
from trialbook.report.numbers import number, spelt
from trialbook.report.scales import scale_of
from trialbook.report.sources import HEDGES, SOURCES, Source
from trialbook.report.words import Words, capital, listed

from . import associations, methods_of_missing_data
from . import methods_of_models as models

_ICC_MODELS = {
    "empty": "from a mixed model with no predictors",
    "adjusted": "from the adjusted model",
    "anova": "by one-way analysis of variance",
}


def methods(words: Words) -> list[Block]:
    if words.plan.descriptive_only:
        text = (
            "The analysis is descriptive. Each arm is summarised by counts and percentages, or by means, SDs and "
            "medians. No model compares the arms, so the report has no estimates of impact."
        )
        return [paragraph(text), *_software(words)]
    parts = {
        "Imbalance at baseline": _balance,
        "Primary analysis": models.primary,
        "Secondary analysis": models.secondary,
        "Analysis in the presence of non-compliance": models.compliance,
        "Missing data analysis": methods_of_missing_data.missing,
        "Subgroup analyses": models.subgroups,
        "Additional analyses": models.additional,
        "Associations": associations.methods,
        "Estimation of effect sizes": _effect_sizes,
        "Estimation of ICCs": _iccs,
        "Software": _software,
    }
    blocks: list[Block] = []
    for title, write in parts.items():
        if part := list(write(words)):
            blocks += [heading(title), *part]
    return blocks


def references(words: Words) -> list[Block]:
    return [reference_list(source.reference for source in cited_sources(words))]


def cited_sources(words: Words) -> list[Source]:
    """The sources that the generated text cites."""
    text = "".join(block.html for block in methods(words) if isinstance(block, Prose))
    cited = {source for source in SOURCES if source.citation in text}
    if any(row.definition == "hedges_2007" for row in words.results.effect_definitions):
        cited.add(HEDGES)
    return [source for source in SOURCES if source in cited]


def _software(words: Words) -> Iterator[Block]:
    packages = words.results.provenance.packages
    if words.before_data:
        software = f"The analysis will be run with trialbook {packages['trialbook']}, or a later release."
        disclosure = words.plan.disclosure
        yield paragraph(software, f"Counts below {disclosure.threshold} will be withheld." if disclosure else "")
        return
    sentences = [
        f"The analysis was run with trialbook {packages['trialbook']} on Python {packages['python']}.",
        "All the estimates in the tables are taken directly from its output.",
    ]
    if protection := words.results.disclosure:
        sentences.append(
            f"The results have been through disclosure control. Counts below {protection.threshold} are withheld, as "
            "is anything that would give one away, so a withheld number is not always small."
        )
    yield paragraph(*sentences)


def _balance(words: Words) -> Iterator[Block]:
    """The report says this beside its tables."""
    if words.before_data and (columns := dict.fromkeys(row.variable for row in words.results.balance)):
        yield paragraph(
            f"The arms are described as randomised and as analysed, on {words.phrases(columns)}.",
            "No difference is tested.",
            "Each pre-test’s difference is given as an effect size." if words.results.imbalance else "",
        )


def _effect_sizes(words: Words) -> Iterator[Block]:
    rows = [row for row in words.results.estimates if scale_of(row).standardised]
    if not rows:
        return
    which = "The" if len(rows) == len(words.results.estimates) else "For a continuous outcome, the"
    sentences = [f"{which} effect size (Hedges’ g) is the estimated difference between the arms, divided by an SD."]
    if any(isinstance(row.model.effect_sd, str) for row in rows):
        sentences.append("The SD is the one named with each model above, and no small-sample correction is applied.")
    yield paragraph(*sentences)
    yield Equation(r"g = \frac{\hat{\beta}_1}{s}")
    if attainment := dict.fromkeys(row.outcome for row in estimates(words.results, "main") if row.months is not None):
        only = "" if len(attainment) == len(words.plan.outcomes) else f"for {words.phrases(attainment)}, "
        edges = words.plan.bands.months
        steps = [f"{number(edges[0])} to count as one month"]
        steps += [f"{number(edge)} for {months}" for months, edge in zip(("two", "three"), edges[1:], strict=False)]
        rest = f", with further steps up to {spelt(len(edges))} months" if edges[3:] else ""
        yield paragraph(
            capital(f"{only}the effect size is also translated into months of progress."),
            f"Rounded to two decimal places, it must reach {listed(steps)}{rest}.",
            "Negative effect sizes are translated in the same way.",
        )


def _iccs(words: Words) -> Iterator[Block]:
    rows = words.results.iccs
    ways = [way for model, way in _ICC_MODELS.items() if any(row.model == model for row in rows)]
    if ways:
        how_many = f"in {spelt(len(ways))} ways: " if ways[1:] else ""
        yield paragraph(
            f"The intra-cluster correlation (ICC) is the share of the variance that lies between {words.clusters}.",
            f"It is estimated {how_many}{listed(ways)}.",
        )
