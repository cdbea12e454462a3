"""The nbconvert exporters: `jupyter nbconvert --to trialbook_pdf executed.ipynb`, and so on."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from nbconvert.exporters.exporter import Exporter
from nbformat import NotebookNode
from traitlets import Unicode, default

from trialbook.render.document import Document
from trialbook.render.notebook import read_notebook
from trialbook.render.to_html import report_html, review_html
from trialbook.render.to_pdf import report_pdf
from trialbook.render.to_word import report_docx


class DocumentExporter(Exporter):
    """Reads the notebook into a `Document`, and writes that. One document can go to several exporters."""

    extension = ""

    def __init__(self, config: Any = None, **traits: Any) -> None:
        super().__init__(config, **traits)  # type: ignore[no-untyped-call]

    @default("file_extension")
    def _file_extension_default(self) -> str:
        return self.extension

    def from_notebook_node(self, nb: NotebookNode, resources: Any = None, **kw: Any) -> tuple[Any, dict[str, Any]]:
        nb, resources = super().from_notebook_node(nb, resources, **kw)
        return self.from_document(read_notebook(nb, Path(resources["metadata"].get("path") or "."))), resources

    def from_document(self, document: Document) -> str | bytes:
        raise NotImplementedError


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
