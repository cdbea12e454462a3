"""A run's exporters, set up with the user's nbconvert configuration."""

from __future__ import annotations

import logging
from collections.abc import Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from jupyter_core.paths import jupyter_config_dir
from nbformat import NotebookNode

from trialbook.render import checks, exporters
from trialbook.render.configuration import Configuration, importing_from_here
from trialbook.render.document import Document
from trialbook.render.exporters import DocumentExporter, Documents, PreprocessorFailed

# The slow ones come first: Typst and pandoc work outside Python, so the rest can be written meanwhile.
_EXPORTERS: dict[str, type[DocumentExporter]] = {
    "report.pdf": exporters.ReportPDFExporter,
    "report.docx": exporters.ReportWordExporter,
    "report.html": exporters.ReportHTMLExporter,
    "review.html": exporters.ReviewHTMLExporter,
    "tables.xlsx": exporters.TablesExporter,
}


class _Warnings(logging.Handler):
    """Keeps what nbconvert would have printed, such as the name of a setting that it does not know."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self.messages:
            self.messages.append(message)


class Pipeline:
    """An exporter for each of these files that is a document. `folder` is the notebook's."""

    def __init__(
        self, files: Collection[str], folder: Path, configuration: Configuration, reference_docx: Path | None
    ) -> None:
        self._folder, self._configuration = folder, configuration
        self._documents, self._warnings = Documents(), _Warnings()
        self._exporters = {name: self._set_up(kind) for name, kind in _EXPORTERS.items() if name in files}
        word = self._exporters.get("report.docx")
        if isinstance(word, exporters.ReportWordExporter):
            if reference_docx:
                word.reference_docx = str(reference_docx)
            elif word.reference_docx:
                checks.require_word_document(Path(word.reference_docx))

    @property
    def warnings(self) -> list[str]:
        return self._warnings.messages

    def rehearse(self, notebook: NotebookNode, *, final: bool) -> None:
        """Refuse before the analysis whatever can be known before it.

        A user's own preprocessor may need the outputs, so an exporter that has one is left until they exist.
        """
        rehearsed = []
        for exporter in self._exporters.values():
            if exporter.removals is None or exporter.removals in rehearsed:
                continue
            rehearsed.append(exporter.removals)
            with self._preprocessing():
                source, _ = exporter.preprocessed(notebook, self._resources())
            if final:
                checks.require_written(source.notebook, self._folder)

    def document(self, executed: NotebookNode) -> Document:
        """The notebook as the first of the exporters reads it."""
        with self._preprocessing():
            source, _ = next(iter(self._exporters.values())).preprocessed(executed, self._resources())
        return self._documents.read(source)

    def export(self, executed: NotebookNode, *, final: bool) -> dict[str, str | bytes]:
        """Each file's content."""

        def export_one(exporter: DocumentExporter) -> str | bytes:
            content: str | bytes = exporter.from_notebook_node(executed, self._resources())[0]
            return content

        with self._preprocessing(), ThreadPoolExecutor(2) as pool:
            contents = dict(zip(self._exporters, pool.map(export_one, self._exporters.values()), strict=True))
        if final:
            for source in self._documents.drafts():
                checks.require_written(source.notebook, self._folder)
        return contents

    def _set_up(self, kind: type[DocumentExporter]) -> DocumentExporter:
        log = logging.Logger("nbconvert")  # not the shared one of that name, so nothing else hears it
        log.addHandler(self._warnings)
        try:
            with importing_from_here():
                exporter = kind(self._configuration.settings, documents=self._documents, may_execute=False, log=log)
        except Exception as error:  # a setting of the wrong type, or the import of a user's own code
            message = f"nbconvert's configuration cannot be used: {type(error).__name__}: {error}"
            raise self._configuration.refusal(message) from None
        if not exporter.enabled:
            raise self._configuration.refusal(f"nbconvert's configuration disables {kind.__name__}.")
        return exporter

    @contextmanager
    def _preprocessing(self) -> Iterator[None]:
        """Tell a preprocessor's failure as a fault of the files that configured it."""
        try:
            yield
        except PreprocessorFailed as error:
            raise self._configuration.refusal(str(error)) from None

    def _resources(self) -> dict[str, Any]:
        """What `jupyter nbconvert report.ipynb` tells a preprocessor."""
        return {
            "metadata": {"name": "report", "path": str(self._folder)},
            "unique_key": "report",
            "output_files_dir": "report_files",
            "config_dir": jupyter_config_dir(),
        }
