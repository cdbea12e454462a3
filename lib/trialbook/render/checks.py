"""What is checked in a notebook, before it runs and after."""

from __future__ import annotations

import re
import warnings
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from trialbook.errors import InputError, Problem
from trialbook.render.notebook import Json, numbered_cells, unwritten_sections
from trialbook.render.reference_docx import read_reference

_PANDAS_TABLE = re.compile('<table[^>]*(?:class="dataframe|id="T_)')
_SERIES = re.compile(r"^\S.*  +\S.*\n(?:(?:Name|Length|Freq): .*, )?dtype: \S+", re.MULTILINE)
_FRAME = re.compile(r"\[\d+ rows x \d+ columns\]|^ +\S.*\n(?:\S.*\n)?(?:\d+  +\S.*(?:\n|$))+", re.MULTILINE)


def open_notebook(path: Path) -> NotebookNode:
    """The notebook, if it is one that can be given its params."""

    def refusal(message: str, fix: str) -> InputError:
        return InputError(Problem(message, file=str(path), fix=fix))

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about cell ids, which are replaced anyway
            text = path.read_text(encoding="utf-8-sig")
            notebook: NotebookNode = nbformat.convert(nbformat.reader.reads(text), 4)
            nbformat.validate(notebook := nbformat.v4.upgrade(notebook), relax_add_props=True)
    except OSError as error:
        raise refusal(
            f"The notebook cannot be read: {error.strerror}.", "Check `notebook` in the params file."
        ) from None
    except (ValueError, AttributeError, KeyError, TypeError, nbformat.ValidationError) as error:
        reason = str(error).partition("\n")[0][:200]
        raise refusal(f"This is not a valid notebook: {reason}", "Open and save it in JupyterLab.") from None
    tagged = [cell for cell in notebook.cells if "parameters" in cell.metadata.get("tags", ())]
    if not tagged or tagged[0].cell_type != "code":
        fix = 'Add a code cell holding params = "my-trial.yml", and give it the tag `parameters`.'
        raise refusal("The notebook has no code cell tagged `parameters`.", fix)
    if not re.search(r"^params\s*(?::[^=\n]+)?=(?!=)", tagged[0].source, re.MULTILINE):
        raise refusal("The `parameters` cell does not define `params`.", 'Add params = "my-trial.yml" to it.')
    return notebook


def saved_outputs(notebook: NotebookNode, path: Path) -> list[Problem]:
    """Under disclosure control, a warning if the notebook's own file holds outputs."""
    if not any(cell.get("outputs") for cell in notebook.cells) and "widgets" not in notebook.metadata:
        return []
    message = "it was saved with outputs. They may be from an unprotected run, and can hold counts that no cell shows."
    fix = "do not take this file out. A run puts a clean copy in its release folder."
    return [Problem(message, path.name, fix=fix, severity="warning")]


def require_written(notebook: NotebookNode, folder: Path) -> None:
    if sections := unwritten_sections(notebook, folder):
        raise InputError(
            Problem(
                "The report cannot be final while these sections are still to be written:",
                detail="\n  ".join(sections),
                fix="Replace each {{ unwritten: ... }} with your text, or run without --final.",
            )
        )


def require_word_document(path: Path) -> None:
    try:
        read_reference(path)
    except (OSError, ValueError) as error:
        reason = error.strerror if isinstance(error, OSError) else "it is not a Word document"
        fix = "Give the path of a .docx file saved from Word."
        raise InputError(Problem(f"The reference document cannot be used: {reason}.", str(path), fix=fix)) from None


def rows_shown(notebook: NotebookNode, *, protected: bool) -> list[str]:
    """A warning for each cell that shows a DataFrame or Series and, under disclosure control, any table of its own."""
    return [
        f"Cell {number} shows what looks like rows of data. Disclosure control does not cover a notebook's own "
        "output: check that it holds no pupil's row before sharing any file in the folder."
        for number, cell in numbered_cells(notebook)
        if any(_looks_like_rows(output, protected) for output in cell.get("outputs", ()))
    ]


def _looks_like_rows(output: Json, protected: bool) -> bool:
    data = output.get("data", {})
    if html := data.get("text/html"):
        is_ours = 'id="tb-' in html or "tb-prose" in html
        if is_ours:
            return False
        if protected:
            return "<table" in html
        return bool(_PANDAS_TABLE.search(html))
    text = output.get("text") or data.get("text/plain", "")
    return bool(_SERIES.search(text) or _FRAME.search(text))
