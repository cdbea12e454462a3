"""What moved between two reports: a page that lists it, and the whole report in Word with it tracked."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from trialbook.render import checks, outline
from trialbook.render.assembly import announcing, showing
from trialbook.render.configuration import load_configuration
from trialbook.render.document import Document, Entry, Node, Part
from trialbook.render.elements import one_line
from trialbook.render.pipeline import Pipeline
from trialbook.render.run import STANDARD_NOTEBOOK
from trialbook.render.to_html import report_html
from trialbook.render.to_word import report_docx
from trialbook.render.tracking import has_moved, only_what_moved, tracked
from trialbook.report.cover import cover
from trialbook.report.sections.contents import Contents
from trialbook.results.model import Results

_GENERATED_ONLY = (
    "Only the generated text, tables and figures are compared, because a report.ipynb was not found beside both sets "
    "of results."
)


def changes_files(
    runs: Sequence[tuple[Path, Results]], verdict: str, summary: Mapping[str, Sequence[str]]
) -> dict[str, str | bytes]:
    """`runs` are the old and the new, each as it was named and as it was read. `summary` opens the page."""
    paths = [_notebook_of(path) for path, _ in runs]
    if all(paths):
        notebooks = [(checks.open_notebook(path), path.parent) for path in paths if path]
    else:  # both, so that like is compared with like
        notebooks = [(_generated(results), Path()) for _, results in runs]
    configuration = load_configuration()
    old, new = (
        Pipeline(["report.docx"], folder, configuration, None).document(notebook) for notebook, folder in notebooks
    )
    # Beside either, it is dummy or made-up results that are shown.
    front = replace(
        new.front, synthetic=old.front.synthetic or new.front.synthetic, blind=old.front.blind or new.front.blind
    )
    whole = Document(front, tracked(old, new), (), new.draft)

    opening: list[Part] = [Node("heading", ("Summary",), {"level": "1"}), Node("p", (Node("strong", (verdict,)),))]
    for title, lines in summary.items():
        items = tuple(Node("li", (Node("p", (one_line(line),)),)) for line in lines)
        opening += [Node("heading", (title,), {"level": "2"}), Node("ul", items)]
    opening.append(Node("p", _key(any(map(has_moved, whole.report)))))
    if not all(paths):
        opening.append(Node("p", (_GENERATED_ONLY,)))
    entries = outline.arrange([Entry(block, 0) for block in (*opening, *only_what_moved(whole.report))])
    page = Document(replace(front, subtitle="What changed"), tuple(entry.block for entry in entries), (), False)
    return {"changes.html": report_html(page), "changes.docx": report_docx(whole, _house_style(runs[1]))}


def _key(any_moved: bool) -> tuple[Part, ...]:
    if not any_moved:
        return ("No sentence, table or figure of the report changed.",)
    marks = Node("deleted", ("what it said",)), " and ", Node("inserted", ("what it says now",))
    return ("Below is each part of the report that changed, with ", *marks, ".")


def _notebook_of(path: Path) -> Path | None:
    """A copy of results.json under another name may be from before the notebook beside it."""
    if path.is_dir():
        path = path / "results.json"
    notebook = path.with_name("report.ipynb")
    return notebook if path.name == "results.json" and notebook.is_file() else None


def _house_style(run: tuple[Path, Results]) -> Path | None:
    """The params' reference document may be far away, but the run's own Word file has its styles."""
    path, results = run
    written = (path if path.is_dir() else path.parent) / "report.docx"
    if not (results.plan.report.reference_docx and written.is_file()):
        return None
    checks.require_word_document(written)
    return written


def _generated(results: Results) -> NotebookNode:
    """The standard notebook's headings and parts, with no narrative."""
    contents = Contents(results)
    cells = [announcing(cover(results))]
    for cell in checks.open_notebook(STANDARD_NOTEBOOK).cells:
        if cell.cell_type == "markdown":
            cells.append(new_markdown_cell("\n\n".join(re.findall(r"^#+ .*", cell.source, re.MULTILINE))))
        elif call := re.fullmatch(r"report\.(\w+)\(\)", cell.source):
            section = getattr(contents, call[1])()
            cells.append(showing(section._blocks, protected=section._protected))
    notebook: NotebookNode = new_notebook(cells=cells)
    return notebook
