"""For `trialbook check`: what a notebook's narrative quotes and cites, checked with nothing fitted."""

from __future__ import annotations

from dataclasses import replace

from trialbook.analysis.outline import outline_with_data
from trialbook.api.library import library
from trialbook.data import Dataset
from trialbook.errors import Problem
from trialbook.plan.load import Params
from trialbook.plan.spec import functions_asked_for
from trialbook.render import checks
from trialbook.render.narrative import calls, narrative_problems
from trialbook.report.blocks import slug
from trialbook.report.sections.exhibits import could_be, exhibit_names
from trialbook.report.sections.methods import cited_sources
from trialbook.report.values import values
from trialbook.report.words import Words


def check_narrative(params: Params, data: Dataset) -> list[Problem]:
    plan, origin = params.plan, params.origin
    if plan.notebook is None:
        library(plan.report, origin, ())
        fix = "name a notebook that gives it to `analyse`; `trialbook new` writes one."
        return [
            origin.problem(key, f"'{name}' is your own function.", fix)
            for name, key in functions_asked_for(plan).items()
        ]

    path = origin.resolve(plan.notebook)
    notebook, words = checks.open_notebook(path), Words(outline_with_data(params, data))
    exhibits = set(exhibit_names(plan, calls(notebook)))
    # Only a run can tell which of these there will be.
    open_ended = [f"describe.{name}." for name, entry in plan.describe.items() if entry.function]
    if plan.missing:
        open_ended.append("missing.")

    known = values(words) | dict.fromkeys(exhibits, "")

    def is_possible(name: str) -> bool:
        # A further primary outcome has the first one's counts and tables again, under its own name.
        for outcome in plan.primaries[1:]:
            name = name.removeprefix(f"{outcome}.")
            if name.startswith(("table.", "figure.")) and not could_be(name, exhibits):
                name = name.replace(f"_{slug(outcome)}", "")
        is_a_subgroups_rating = f"padlocks.{plan.power_subgroup}" in name
        return name in known or could_be(name, exhibits) or is_a_subgroups_rating or name.startswith(tuple(open_ended))

    problems = narrative_problems(
        notebook, path.parent, known, is_possible, library(plan.report, origin, cited_sources(words))
    )
    return [replace(problem, file=problem.file or plan.notebook) for problem in problems]
