"""One run: execute the notebook, export its documents, and publish them together."""

from __future__ import annotations

import errno
import importlib
import os
import tempfile
import threading
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import nbformat

from trialbook.context import VARIABLE, RunContext
from trialbook.errors import InputError, Problem
from trialbook.plan.load import Params
from trialbook.render import checks, failed, kernel, publish
from trialbook.render.configuration import Configuration
from trialbook.render.folders import SCRATCH_PREFIX, scratch_folder
from trialbook.render.notebook import announcement, attach_images
from trialbook.render.omissions import omissions
from trialbook.render.release import write_release
from trialbook.render.theme import TEMPLATES

if TYPE_CHECKING:
    from trialbook.render.pipeline import Pipeline

FORMATS = ("html", "pdf", "docx")
STANDARD_NOTEBOOK = TEMPLATES / "standard.ipynb"
_ALWAYS = ("results.json", "report.ipynb", "review.html", "tables.xlsx")
_USERS_TO_FIX = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EACCES, errno.EPERM, errno.EROFS, errno.ENAMETOOLONG)


@dataclass(frozen=True)
class RunOutcome:
    files: tuple[Path, ...]
    warnings: tuple[str, ...]


class NotebookFailed(Exception):
    """A cell raised an error that is not a problem in the params or data."""

    def __init__(self, cell: int, error: str, kept: Path | None, how_to_rebuild: str = "") -> None:
        super().__init__(cell, error, kept, how_to_rebuild)
        self.cell, self.error, self.kept, self.how_to_rebuild = cell, error, kept, how_to_rebuild

    def __str__(self) -> str:
        return f"Cell {self.cell} of the notebook failed. {self.error}\n{_where(self.kept)}{self.how_to_rebuild}"


def run_report(
    notebook: Path,
    context: RunContext,
    out: Path,
    *,
    formats: Collection[str],
    final: bool = False,
    reference_docx: Path | None = None,
    protected: bool = False,
    release: Params | None = None,
    configuration: Configuration | None = None,
    on_progress: Callable[[str], None],
) -> RunOutcome:
    """Write a report into `out`, or raise and leave the last one as it was.

    With `release`, it includes a release folder for those params.
    `on_progress` is called with each step, at times from another thread.
    """
    if unknown := sorted(set(formats) - set(FORMATS)):
        raise InputError(
            Problem(f"There is no format called {', '.join(unknown)}.", fix="Choose from html, pdf, docx.")
        )
    source, out = checks.open_notebook(notebook), Path(os.path.abspath(out))  # noqa: PTH100 (keeps a mapped drive)
    params = Path(context.params)
    folder = (params if notebook.resolve() == STANDARD_NOTEBOOK.resolve() else notebook).parent.resolve()
    if reference_docx and "docx" in formats:
        checks.require_word_document(reference_docx)
    names = [*_ALWAYS, *(f"report.{name}" for name in formats)]
    configuration = configuration or Configuration()

    @cache
    def pipeline() -> Pipeline:
        """nbconvert is slow to import, so if there is nothing to check first, it loads while the kernel is busy."""
        from trialbook.render.pipeline import Pipeline

        return Pipeline(names, folder, configuration, reference_docx)

    if configuration.sources:
        pipeline().rehearse(source, final=final)
    elif final:
        checks.require_written(source, folder)
    with _writing(out), _scratch() as scratch:
        publish.check(out, names)
        staged, progress = scratch / "report", scratch / "progress.txt"
        staged.mkdir()
        context = replace(context, folder=str(staged), progress_file=str(progress))
        executed = kernel.with_params(source, relative_path(params, folder))
        on_progress("Running the notebook")
        with _relaying(progress, on_progress):
            failure = kernel.execute(executed, folder, scratch, {VARIABLE: context.encode()})
        if failure and failure.name != "InputError":
            kept = failed.keep(executed, out, protected=protected)
            how_to_rebuild = failed.keep_results(staged, out, protected=protected)
            raise NotebookFailed(failure.cell, f"{failure.name}: {failure.text}", kept, how_to_rebuild)
        try:
            if failure:
                raise InputError(Problem(failure.text))
            if not (staged / "results.json").is_file():
                fix = "Add a cell with report = trialbook.Report(results)."
                raise InputError(Problem("The notebook never called trialbook.Report.", str(notebook), fix=fix))
            if final and announcement(executed).get("blind"):
                raise InputError(Problem("The notebook loads the trial blind, so it cannot be final.", str(notebook)))
            on_progress("Writing the documents")
            attach_images(executed, folder)
            contents = pipeline().export(executed, final=final)
        except InputError as error:
            kept = failed.keep(executed, out, protected=protected)
            how_to_rebuild = failed.keep_results(staged, out, protected=protected)
            raise InputError(*error.problems, Problem(_where(kept) + how_to_rebuild)) from None
        contents["report.ipynb"] = nbformat.v4.writes(executed) + "\n"
        for name, content in contents.items():
            (staged / name).write_bytes(content.encode("utf-8", "replace") if isinstance(content, str) else content)
        if release:
            write_release(staged, release, source, folder)
        files, edited = publish.publish(staged, out)
    warnings = (*pipeline().warnings, *checks.rows_shown(executed, protected=protected), *edited, *failed.clear(out))
    saved = checks.saved_outputs(source, notebook) if release else []
    return RunOutcome(files, (*omissions(executed), *warnings, *map(str, saved)))


def _where(kept: Path | None) -> str:
    return f"The notebook as it ran is kept at {kept}" if kept else "The notebook as it ran could not be saved."


def relative_path(file: Path, folder: Path) -> str:
    """The way from a folder to a file, as params and notebooks write it."""
    absolute = file.parent.resolve() / file.name
    try:
        return Path(os.path.relpath(absolute, folder.resolve())).as_posix()
    except ValueError:  # on another Windows drive, to which there is no relative path
        return absolute.as_posix()


@contextmanager
def _writing(out: Path) -> Iterator[None]:
    """Tell a full disk or a folder that cannot be written as the user's problem to fix, not as a fault."""
    try:
        yield
    except OSError as error:
        if error.errno not in _USERS_TO_FIX:
            raise
        message = f"The report could not be written: {error.strerror}. Any earlier report is as it was."
        fix = "Check the space and your permissions there and in the temporary folder, or choose another --out."
        raise InputError(Problem(message, str(out), fix=fix)) from None


def _scratch() -> AbstractContextManager[Path]:
    """A private folder, with a path short enough for the kernel's sockets."""
    usual = Path(tempfile.gettempdir())
    return scratch_folder(usual if kernel.socket_fits(usual / f"{SCRATCH_PREFIX}12345678") else Path("/tmp"))


@contextmanager
def _relaying(progress: Path, on_progress: Callable[[str], None]) -> Iterator[None]:
    """While the kernel is busy, pass on its progress and load the exporters."""
    done = threading.Event()

    def relay() -> None:
        with progress.open("rb") as file:
            pending, last = b"", False
            while not last:
                last = done.wait(0.1)
                *lines, pending = (pending + file.read()).split(b"\n")
                for line in lines:
                    on_progress(line.decode("utf-8", "replace").rstrip("\r"))

    def load() -> None:
        done.wait(0.3)  # lets the kernel start first
        importlib.import_module("trialbook.render.pipeline")

    progress.touch()
    with ThreadPoolExecutor(2) as pool:
        tasks = [pool.submit(relay), pool.submit(load)]
        try:
            yield
        finally:
            done.set()
    for task in tasks:
        task.result()
