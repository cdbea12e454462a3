"""`trialbook plan`: the statistical analysis plan, from the params and the notebook's narrative. It reads no data."""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from trialbook.analysis.outline import named_arms, outline_before_data, untyped_subgroup_columns
from trialbook.api.library import library, logo
from trialbook.errors import InputError, Problem
from trialbook.plan.load import Params, load_params
from trialbook.render import checks
from trialbook.render.assembly import announcing, showing
from trialbook.render.beside import write_beside
from trialbook.render.configuration import load_configuration
from trialbook.render.narrative import QUOTED, section
from trialbook.render.pipeline import Pipeline
from trialbook.render.run import FORMATS, STANDARD_NOTEBOOK
from trialbook.report.blocks import Block
from trialbook.report.cover import cover
from trialbook.report.sections import design, methods, power
from trialbook.report.sections.shells import shells
from trialbook.report.values import values
from trialbook.report.words import Words

from .unconfirmed import unconfirmed

_SUBTITLE = "Statistical analysis plan"
_NOT_KNOWN = "[not yet known]"
_KNOWN_BEFOREHAND = ("title", "mdes.", "cost.")


def main(params: Path, overrides: Sequence[str], out: Path | None, to: str) -> int:
    formats = [name.strip().lower() for name in to.split(",") if name.strip()]
    if not formats or set(formats) - set(FORMATS):
        raise InputError(Problem(f"'{to}' is not a list of formats.", fix="Choose from html, pdf, docx."))
    if errors := [problem for problem in unconfirmed(params, overrides) if problem.severity == "error"]:
        raise InputError(*errors)
    loaded = load_params(params, overrides)
    plan, origin = loaded.plan, loaded.origin
    words = Words(outline_before_data(loaded), before_data=True)
    if not named_arms(plan):
        fix = "name the arms in design.comparisons, or in the labels of the arm's entry in `variables`."
        if plan.design.multiplicity and len(plan.primaries) == 1:
            message = "without data, the number of comparisons to correct for is not known."
            raise InputError(origin.problem(("design", "multiplicity"), message, fix))
        print(f"The params name only the control arm, so the plan is of two arms. For more, {fix}")
    path = origin.resolve(plan.notebook) if plan.notebook else STANDARD_NOTEBOOK
    cells = _cells(words, checks.open_notebook(path))
    reference = origin.resolve(plan.report.reference_docx) if plan.report.reference_docx else None
    if reference:
        checks.require_word_document(reference)

    pipeline = Pipeline([f"report.{name}" for name in formats], path.parent, load_configuration(), reference)
    files = pipeline.export(new_notebook(cells=[_announcement(loaded, words, cells), *cells]), final=False)
    for warning in (*_warnings(words), *pipeline.warnings):
        print(f"Warning: {warning}", file=sys.stderr)
    write_beside(
        out or Path("reports", params.stem), "plan", {f"plan.{name}": files[f"report.{name}"] for name in formats}
    )
    print(f"Once it is published, keep a copy of {params.name}, and name the copy as `registered` in the params.")
    return 0


def _cells(words: Words, notebook: NotebookNode) -> list[NotebookNode]:
    """A heading takes the narrative that the report has under it, and then any generated parts."""
    outline: list[tuple[str, list[Block]]] = [
        ("# Introduction", []),
        ("## Background", []),
        ("## Intervention", []),
        ("## Evaluation objectives", []),
        ("# Design", []),
        ("## Trial design", design.design(words)),
        ("## Participant selection", []),
        ("## Randomisation", []),
        ("## Outcome measures", design.derivations(words)),
        ("## Sample size", power.before_data(words)),
        ("# Statistical analysis", methods.methods(words)),
        ("# Table shells", shells(words)),
        ("# References", methods.references(words)),
    ]
    cells = []
    for heading, blocks in outline:
        marks, _, title = heading.partition(" ")
        narrative = section(notebook, title) if marks == "##" or title == "Statistical analysis" else []
        cells += [new_markdown_cell(heading), *narrative, showing(blocks)]
    return cells


def _announcement(params: Params, words: Words, cells: Sequence[NotebookNode]) -> NotebookNode:
    """The narrative serves the report too, so it may quote results that do not exist yet."""
    known = {name: text for name, text in values(words).items() if name.startswith(_KNOWN_BEFOREHAND)}
    quoted = {name: _NOT_KNOWN for cell in cells for name in QUOTED.findall(cell.source)}
    about = {
        "subtitle": _SUBTITLE,
        "logo": logo(params.plan.report, params.origin),
        "values": quoted | known,
        "library": library(params.plan.report, params.origin, methods.cited_sources(words)),
    }
    return announcing(cover(words.results) | about)


def _warnings(words: Words) -> Iterator[str]:
    if not words.results.mdes:
        yield "The plan has no sample size, because the params give no assumptions under `power`."
    for column in untyped_subgroup_columns(words.plan):
        yield (
            f"The params do not say what '{column}' holds, so the plan describes a subgroup for each of its values. "
            "Under `variables`, give it `type: categorical` if that is right, or `type: continuous` for a number."
        )
