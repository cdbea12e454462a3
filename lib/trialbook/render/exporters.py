"""The nbconvert exporters, behind both `trialbook run` and `jupyter nbconvert --to trialbook_pdf executed.ipynb`.

Each runs nbconvert's preprocessors, reads what they leave into a `Document`, and writes that in its format.
"""

from __future__ import annotations

import copy
import threading
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from nbclient.exceptions import CellExecutionError
from nbconvert import preprocessors
from nbconvert.exporters.exporter import Exporter
from nbformat import NotebookNode
from traitlets import Bool, Unicode, default
from traitlets.config import Config

from trialbook.errors import InputError, Problem, some
from trialbook.render.document import Document
from trialbook.render.notebook import Json, announcement, numbered_cells, read_notebook, with_cell_numbers
from trialbook.render.to_excel import tables_xlsx
from trialbook.render.to_html import report_html, review_html
from trialbook.render.to_pdf import report_pdf
from trialbook.render.to_word import report_docx

_EXCLUDES = ("exclude_input", "exclude_output", "exclude_code_cell", "exclude_markdown")
_REMOVERS = (preprocessors.TagRemovePreprocessor, preprocessors.RegexRemovePreprocessor)
# nbconvert keeps these under TemplateExporter, where `--no-input` and most people's files set them.
_TEMPLATE_SETTINGS = (*_EXCLUDES, "preprocessors")
# People enable these for other work, such as keeping notebooks in git. Each would wreck a report.
_NEVER_APPLIED: dict[type[preprocessors.Preprocessor], str] = {
    preprocessors.ClearOutputPreprocessor: "a report is made of its notebook's outputs",
    preprocessors.ClearMetadataPreprocessor: "metadata holds the captions, and marks what is for review only",
    preprocessors.ExtractAttachmentsPreprocessor: "a report embeds its images",
}


class PreprocessorFailed(InputError):
    """One of the configured preprocessors raised an error, or left an invalid notebook."""


@dataclass(frozen=True)
class Preprocessed:
    """All that a document is read from."""

    notebook: NotebookNode
    announced: Json  # the cover and values, which outlive the cell that made the `Report`
    folder: Path


@dataclass
class Documents:
    """The work that the exporters of one notebook can share: copying it for the preprocessors, and reading it."""

    lock: threading.Lock = field(default_factory=threading.Lock)
    by_removals: list[tuple[object, Document]] = field(default_factory=list)
    _read: list[tuple[Preprocessed, Document]] = field(default_factory=list)

    def read(self, source: Preprocessed) -> Document:
        for earlier, document in self._read:
            if earlier == source:
                return document
        document = read_notebook(source.notebook, source.folder, source.announced)
        self._read.append((source, document))
        return document

    def drafts(self) -> list[Preprocessed]:
        return [source for source, document in self._read if document.draft]


class DocumentExporter(Exporter):
    """What the formats share. Its settings apply to all of them."""

    extension = ""
    exclude_input = Bool(False, help="Leave the code out of the review copy.").tag(config=True)
    exclude_output = Bool(False, help="Leave out what the code cells show.").tag(config=True)
    exclude_code_cell = Bool(False, help="Leave out the code cells and what they show.").tag(config=True)
    exclude_markdown = Bool(False, help="Leave out the narrative.").tag(config=True)

    def __init__(
        self, config: Any = None, *, documents: Documents | None = None, may_execute: bool = True, **traits: Any
    ) -> None:
        self._documents = documents
        self._left_out = dict(_NEVER_APPLIED)
        if not may_execute:
            self._left_out[preprocessors.ExecutePreprocessor] = "the notebook has been run already"
        self._active: list[Any] = []
        super().__init__(_with_template_settings(config), **traits)  # type: ignore[no-untyped-call]

    @default("file_extension")
    def _file_extension_default(self) -> str:
        return self.extension

    @property
    def default_config(self) -> Config:
        """Cells are removed by tag or pattern as soon as any is named, as in nbconvert's own exporters."""
        return Config(
            TagRemovePreprocessor={"enabled": True},
            RegexRemovePreprocessor={"enabled": True},
            Exporter={"optimistic_validation": True},  # once, not after each of eleven preprocessors
        )

    def register_preprocessor(self, preprocessor: Any, enabled: bool = False) -> Any:
        # Given a name or a class, nbconvert makes the instance and calls this again with it.
        registered = super().register_preprocessor(preprocessor, enabled)  # type: ignore[no-untyped-call]
        if registered is not preprocessor or not getattr(preprocessor, "enabled", True):
            return registered
        for kind, reason in self._left_out.items():
            if isinstance(preprocessor, kind):
                preprocessor.enabled = False
                self.log.warning("%s is enabled, but was not applied: %s.", type(preprocessor).__name__, reason)
                return registered
        self._active.append(preprocessor)
        return registered

    @property
    def removals(self) -> list[dict[str, Any]] | None:
        """What this exporter removes by tag, pattern and `exclude_` setting. None if it has any other preprocessor."""
        if any(type(preprocessor) not in _REMOVERS for preprocessor in self._active):
            return None
        excludes = {name: getattr(self, name) for name in _EXCLUDES}
        return [excludes, *(preprocessor.trait_values(config=True) for preprocessor in self._active)]

    def from_notebook_node(self, nb: NotebookNode, resources: Any = None, **kw: Any) -> tuple[Any, dict[str, Any]]:
        documents = self._documents or Documents()
        with documents.lock:  # a user's preprocessor need not be safe in threads
            document, resources = self._document(documents, nb, resources, **kw)
        for warning in document.warnings:
            self.log.warning("%s", warning)
        resources.setdefault("output_mimetype", self.output_mimetype)
        return self.from_document(document), resources

    def _document(
        self, documents: Documents, nb: NotebookNode, resources: Any, **kw: Any
    ) -> tuple[Document, dict[str, Any]]:
        inputs = (nb, resources, self.removals)
        for earlier, document in documents.by_removals:
            if earlier == inputs:
                return document, self._init_resources(resources)  # type: ignore[no-untyped-call]
        source, resources = self.preprocessed(nb, resources, **kw)
        try:
            document = documents.read(source)
        except InputError as error:
            raise _with_cause(error, nb, source) from None
        if self.removals is not None:
            documents.by_removals.append((inputs, document))
        return document, resources

    def preprocessed(self, nb: NotebookNode, resources: Any = None, **kw: Any) -> tuple[Preprocessed, dict[str, Any]]:
        """The notebook after the preprocessors and the `exclude_` settings. Its cells keep their first numbers."""
        try:
            notebook, resources = super().from_notebook_node(with_cell_numbers(nb), resources, **kw)
        except CellExecutionError:  # under `--execute`, which is the notebook's failure
            raise
        except Exception as error:
            reason = str(error).partition("\n")[0]
            raise PreprocessorFailed(Problem(f"A preprocessor failed: {type(error).__name__}: {reason}")) from error
        announced = announcement(nb, notebook)
        self._exclude(notebook)
        return Preprocessed(notebook, announced, Path(resources["metadata"].get("path") or ".")), resources

    def _exclude(self, notebook: NotebookNode) -> None:
        if self.exclude_markdown:
            notebook.cells = [cell for cell in notebook.cells if cell.cell_type != "markdown"]
        if self.exclude_code_cell:
            notebook.cells = [cell for cell in notebook.cells if cell.cell_type != "code"]
        for cell in notebook.cells:
            if cell.cell_type == "code" and self.exclude_input:
                cell.source = ""
            if cell.cell_type == "code" and self.exclude_output:
                cell.outputs = []

    def from_document(self, document: Document) -> str | bytes:
        raise NotImplementedError


def _with_template_settings(given: Any) -> Config:
    """A copy of the configuration, in which TemplateExporter's settings are also ours unless we have our own."""
    config = Config(copy.deepcopy(given or {}))
    for name in _TEMPLATE_SETTINGS:
        if name in config.TemplateExporter and name not in config.DocumentExporter:
            config.DocumentExporter[name] = config.TemplateExporter[name]
    return config


def _with_cause(error: InputError, written: NotebookNode, source: Preprocessed) -> InputError:
    """If the notebook is sound as it was written, say so: the error's own advice would mislead."""
    kept = dict(numbered_cells(source.notebook))
    changed = [
        number
        for number, cell in numbered_cells(with_cell_numbers(written))
        if number not in kept or _shown(kept[number]) != _shown(cell)
    ]
    if not changed:
        return error
    try:
        read_notebook(written, source.folder)
    except InputError:
        return error
    cells = f"cell {changed[0]}" if len(changed) == 1 else f"cells {some(dict.fromkeys(changed))}"
    cause = Problem(
        f"The notebook has no such fault as it is written, but nbconvert's configuration removed or changed {cells}.",
        fix="Keep what the text refers to, or remove the reference too.",
    )
    return InputError(*(replace(problem, fix=None) for problem in error.problems), cause)


def _shown(cell: Json) -> tuple[object, ...]:
    return cell["source"], cell.get("outputs"), cell["metadata"].get("transient")


class ReportHTMLExporter(DocumentExporter):
    export_from_notebook = "Evaluation report (HTML)"
    extension, output_mimetype = ".html", "text/html"

    def from_document(self, document: Document) -> str:
        return report_html(document)


class ReviewHTMLExporter(DocumentExporter):
    export_from_notebook = "Review copy (HTML)"
    extension, output_mimetype = ".html", "text/html"

    def from_document(self, document: Document) -> str:
        return review_html(document)


class ReportPDFExporter(DocumentExporter):
    export_from_notebook = "Evaluation report (PDF)"
    extension, output_mimetype = ".pdf", "application/pdf"

    def from_document(self, document: Document) -> bytes:
        return report_pdf(document)


class ReportWordExporter(DocumentExporter):
    export_from_notebook = "Evaluation report (Word)"
    extension, output_mimetype = ".docx", "application/vnd.openxmlformats-officedocument.wordprocessingml.document"
    reference_docx = Unicode("", help="A Word document whose styles, headers and footers to use.").tag(config=True)

    def from_document(self, document: Document) -> bytes:
        return report_docx(document, Path(self.reference_docx) if self.reference_docx else None)


class TablesExporter(DocumentExporter):
    extension, output_mimetype = ".xlsx", "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"

    def from_document(self, document: Document) -> bytes:
        return tables_xlsx(document)
