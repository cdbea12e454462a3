"""`trialbook check`: every problem that can be found without fitting a model."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from trialbook.analysis.impact.main import sample_problem
from trialbook.analysis.participants.flow import participant_flow
from trialbook.analysis.power.achieved import unclear_subgroup
from trialbook.analysis.power.planned import planned_power
from trialbook.analysis.randomisation import model_for
from trialbook.analysis.study import Study
from trialbook.data import load_dataset
from trialbook.data.journal import DERIVED, READ
from trialbook.disclosure import refuse_identifiers
from trialbook.errors import InputError, Problem, plural
from trialbook.plan.departures import Registration
from trialbook.plan.load import Params, salvage_params
from trialbook.plan.spec import planned
from trialbook.results.descriptions import FlowRow

from .narrative import check_narrative
from .overview import overview
from .unconfirmed import unconfirmed


def main(params: Path, overrides: Sequence[str]) -> int:
    problems: list[Problem] = []
    loaded, summary = None, []
    with _gathering(problems):
        problems += unconfirmed(params, overrides)
        if not _has_errors(problems):  # else the keys that are left open would each be reported again
            loaded, found = salvage_params(params, overrides)
            problems += found
    flawed = _has_errors(problems)
    if loaded:
        _check_files(loaded, problems)
        with _gathering(problems):
            refuse_identifiers(loaded.plan)
        with _gathering(problems):
            if loaded.registered and not flawed:
                departures = Registration(loaded.registered, loaded.plan).warnings
                problems += (Problem(text, params.name, severity="warning") for text in departures)
        summary = _check_data(loaded, problems, flawed)

    errors, warnings = ([p for p in dict.fromkeys(problems) if p.severity == kind] for kind in ("error", "warning"))
    for heading, listed in (("Errors", errors), ("Warnings", warnings)):
        if listed:
            listed.sort(key=lambda p: (p.file != params.name, p.file or "", p.line or 0, p.column or ""))
            print(heading, *listed, sep="\n\n", end="\n\n")
    if flawed:
        print("The rest was checked without the keys at fault." if loaded else "The data could not be checked yet.")
    if not errors:
        print(*summary, sep="\n")
    print(f"{_counted(len(errors), 'error')}, {_counted(len(warnings), 'warning')}.")
    return 2 if errors else 0


def _has_errors(problems: Sequence[Problem]) -> bool:
    return any(problem.severity == "error" for problem in problems)


@contextmanager
def _gathering(problems: list[Problem]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems += error.problems


def _counted(count: int, noun: str) -> str:
    return f"{count:,} {plural(noun, count)}"


def _check_files(params: Params, problems: list[Problem]) -> None:
    """The files beside the data that a run needs."""
    from trialbook.render import checks, pictures

    plan, origin = params.plan, params.origin
    if plan.notebook:
        with _gathering(problems):
            notebook = checks.open_notebook(path := origin.resolve(plan.notebook))
            if plan.disclosure:
                problems += checks.saved_outputs(notebook, path)
    if plan.report.reference_docx:
        with _gathering(problems):
            checks.require_word_document(origin.resolve(plan.report.reference_docx))
    if plan.report.logo:
        try:
            pictures.read_picture(origin.resolve(plan.report.logo).read_bytes())
        except (OSError, ValueError) as error:
            message = f"'{plan.report.logo}' cannot be used: {getattr(error, 'strerror', error)}."
            problems.append(origin.problem(("report", "logo"), message, "paths are relative to the params file."))


def _check_data(params: Params, problems: list[Problem], flawed: bool) -> list[str]:
    """Returns a summary of what was read."""
    plan, data, flow = params.plan, None, []
    if plan.data or not flawed:  # else the data's own keys may be those at fault
        with _gathering(problems):
            data = load_dataset(params)
    with _gathering(problems):
        comparisons = len(data.comparisons if data else plan.design.comparisons or ()) or 1
        list(planned_power(plan, params.origin, comparisons, with_data=True))
    if data is None:
        return []
    study = Study(plan, params.origin, data)
    with _gathering(problems):
        problems += () if flawed else check_narrative(params, data)
    problems += (*data.warnings, *(() if plan.descriptive_only else _impossible_models(study)))
    with _gathering(problems):
        problems += (
            Problem(note.text, params.origin.path.name, severity="warning") for note in unclear_subgroup(study)
        )
    with _gathering(problems):
        flow = participant_flow(study)[0]
    return list(_summary(study, flow))


def _impossible_models(study: Study) -> Iterator[Problem]:
    """Models that their sample rules out. Only a primary outcome's main analysis stops a run."""
    for model in planned(study.plan):
        key = model.layers[-1][0]
        if key[0] not in ("outcomes", "analyses"):
            continue
        changes = [keys for _, keys in model.layers[2:]]  # after `model` and the outcome's own
        for pair in study.pairs:
            if problem := sample_problem(study, model_for(study, pair, model.spec.outcome, *changes), pair, key):
                yield problem


def _summary(study: Study, flow: Sequence[FlowRow]) -> Iterator[str]:
    data = study.data
    for read in data.inputs:
        yield f"{read.path}: {_counted(read.rows, 'row')}, {_counted(read.columns, 'column')} ({read.read_as})"
        for step in data.log:
            if step.table == read.table and step.action not in (READ, DERIVED):
                rows = "" if step.count is None else f" ({_counted(step.count, 'row')})"
                yield f"  {f'{step.column}: ' if step.column else ''}{step.action}{rows}"
    stages = {(row.stage, row.arm): row for row in flow}
    labels = data.value_labels.get(study.plan.design.arm, {})
    for arm in data.arms if flow else ():
        counts = []
        for stage in ("randomised", "analysed"):
            row = stages[stage, arm]
            clusters = f" in {_counted(row.clusters, 'cluster')}" if row.clusters else ""
            counts.append(f"{row.pupils:,}{clusters}")
        role = "Control arm" if arm == data.control else "Arm"
        yield f"{role} '{labels.get(arm, arm)}': {counts[0]} randomised; {counts[1]} in the primary analysis"
    if flow:
        yield from ("", *overview(study), "")
