"""`trialbook run`: one trial's report, or several side by side."""

from __future__ import annotations

import glob
import hashlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from trialbook.context import RunContext
from trialbook.errors import InputError, Problem, some
from trialbook.interrupts import if_interrupted
from trialbook.plan.files import data_files
from trialbook.plan.load import Params, load_params
from trialbook.progress import Terminal
from trialbook.render.folders import require_writable
from trialbook.results.files import read_results
from trialbook.results.reuse import reused

_CORES = "LOKY_MAX_CPU_COUNT"  # joblib's own limit on workers


def main(
    params: Sequence[Path],
    out: Path | None,
    to: str,
    overrides: Sequence[str],
    final: bool,
    saved: Path | None,
    blind: bool = False,
) -> int:
    if final and (blind or (saved and read_results(saved).provenance.blind)):
        message = "A blind run cannot be final: its arms are a dummy allocation."
        raise InputError(Problem(message, fix="leave out --final, or run on the true allocation."))
    paths = list(dict.fromkeys(path for given in params for path in _expanded(given)))
    if len(paths) == 1:
        return _one(paths[0], out or Path("reports", paths[0].stem), to, overrides, final, saved, blind)
    if saved:
        raise InputError(Problem("--from takes one params file.", fix="rebuild each report with its own results."))
    stems = [path.stem.casefold() for path in paths]
    if twins := [path for path in paths if stems.count(path.stem.casefold()) > 1]:
        raise InputError(Problem(f"{some(twins)} would share a report folder.", fix="rename one, or run them apart."))
    options = [f"--to={to}", *(f"--set={override}" for override in overrides)]
    if final:
        options.append("--final")
    if blind:
        options.append("--blind")
    return _several(paths, out or Path("reports"), options)


def _expanded(path: Path) -> list[Path]:
    """Windows' shells leave `params/*.yml` to the program."""
    if path.exists():
        return [path]
    matches = sorted(glob.glob(str(path)))  # noqa: PTH207 (the pattern may be absolute)
    return list(map(Path, matches)) or [path]


def _cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    limit = os.environ.get(_CORES, "")
    return max(1, min(usable, int(limit))) if limit.isdecimal() else usable


def _one(path: Path, out: Path, to: str, overrides: Sequence[str], final: bool, saved: Path | None, blind: bool) -> int:
    params = load_params(path, overrides)
    plan, origin = params.plan, params.origin
    require_writable(out)
    if all((out / name).exists() for name in ("codebook.csv", "check.R")):
        message = "this is an export's folder: it holds pupils' rows, and a report would replace them."
        raise InputError(Problem(message, str(out), fix="choose another --out."))
    stale = list(_changed_inputs(params, saved, blind)) if saved else []
    if not saved:
        _ = params.registered  # refused now, not after the data are read

    from trialbook.render.configuration import load_configuration
    from trialbook.render.run import STANDARD_NOTEBOOK, NotebookFailed, run_report

    configuration = load_configuration()
    for source in configuration.sources:
        print(f"Using nbconvert's configuration from {source}", file=sys.stderr)
    context = RunContext(
        str(origin.path), tuple(overrides), str(saved.absolute()) if saved else None, workers=_cores(), blind=blind
    )
    try:
        outcome = run_report(
            origin.resolve(plan.notebook) if plan.notebook else STANDARD_NOTEBOOK,
            context,
            out,
            formats=[name.strip().lower() for name in to.split(",") if name.strip()],
            final=final,
            reference_docx=origin.resolve(plan.report.reference_docx) if plan.report.reference_docx else None,
            protected=plan.disclosure is not None,
            release=params if plan.disclosure else None,
            configuration=configuration,
            on_progress=Terminal(sys.stderr, logs=True).relay,
        )
    except NotebookFailed as error:
        print(error, file=sys.stderr)
        return 1

    from trialbook.report.concerns import faults
    from trialbook.report.words import Words

    results = read_results(out)
    departures = results.registration.warnings if results.registration else ()
    for warning in (*stale, *faults(Words(results)), *departures, *outcome.warnings):
        print(f"Warning: {warning}", file=sys.stderr)
    names = {Path(os.path.relpath(file, out)).parts[0] for file in outcome.files}
    if results.provenance.blind:
        print("This is a blind run: the arms are a dummy allocation, so no result is real.")
    print(f"Wrote to {out}: {', '.join(sorted(names))}")
    if plan.disclosure:
        print(f"Only {out / 'release'} is for release.")
    return 0


def _changed_inputs(params: Params, saved: Path, blind: bool) -> Iterator[str]:
    """Refuses results of another plan before a kernel is started, and warns if the data at hand have moved on."""
    paths = {key[-2]: path for key, path in data_files(params.plan)}  # by table
    for source in reused(read_results(saved), params, blind=blind).provenance.inputs:
        written = paths.get(source.table, source.path)
        if (path := params.origin.resolve(written)).is_file():
            with path.open("rb") as file:
                if hashlib.file_digest(file, "sha256").hexdigest() != source.sha256:
                    yield f"{written} has changed since these results were made; run without --from to use it."


def _pass_on_interrupt(process: subprocess.Popen[str]) -> None:
    if sys.platform != "win32":  # there, Ctrl-C reaches every process of the console
        process.send_signal(signal.SIGINT)


def _several(paths: Sequence[Path], out: Path, options: Sequence[str]) -> int:
    """Each trial has a process of its own, so that nothing which stops one can stop another."""
    at_once = min(len(paths), _cores())
    environment = {**os.environ, _CORES: str(_cores() // at_once), "PYTHONIOENCODING": "utf-8"}

    def run(path: Path) -> int:
        arguments = ["run", f"--out={out / path.stem}", *options, "--", str(path)]
        with (
            subprocess.Popen(
                [sys.executable, "-P", "-m", "trialbook", *arguments],
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                env=environment,
                encoding="utf-8",
                errors="replace",
            ) as process,
            if_interrupted(lambda: _pass_on_interrupt(process)),
        ):
            for line in process.stdout or ():
                print(f"{path.stem}: {line}", end="", flush=True)
        return process.returncode

    with ThreadPoolExecutor(at_once) as pool:
        failed = {path.stem: status for path, status in zip(paths, pool.map(run, paths), strict=True) if status}
    summary = f"{len(paths) - len(failed)} of {len(paths)} reports written."
    if not failed:
        print(summary)
        return 0
    print(f"{summary} Failed: {some(failed)}.")
    all_can_be_fixed = set(failed.values()) == {2}
    return 2 if all_can_be_fixed else 1
