"""What an executed notebook leaves out of its report, or puts in that its results do not hold."""

from __future__ import annotations

import re
from collections.abc import Iterator

from trialbook.context import MIME
from trialbook.errors import some
from trialbook.render.narrative import QUOTED
from trialbook.render.notebook import Json, announcement, numbered_cells

_SHORTENED = re.compile(r'(?s)class="dataframe".*<p>\d+ rows × \d+ columns</p>')


def omissions(notebook: Json) -> list[str]:
    """A warning for each."""
    return [*_never_shown(notebook), *_later_reports(notebook), *_shortened(notebook)]


def _outputs(notebook: Json) -> Iterator[tuple[int, Json]]:
    for number, cell in numbered_cells(notebook):
        yield from ((number, output) for output in cell.get("outputs", ()) if "data" in output)


def _never_shown(notebook: Json) -> Iterator[str]:
    shown = set()
    for _, output in _outputs(notebook):
        shown.update(output["metadata"].get("trialbook_rows", ()))
    quoted = [name for cell in notebook["cells"] for name in QUOTED.findall(cell["source"])]
    by_call: dict[str, list[str]] = {}
    for entry, about in announcement(notebook).get("requested", {}).items():
        is_quoted = any(name.startswith(f"{stem}.") for name in quoted for stem in about["stems"])
        if not is_quoted and not shown.issuperset(about["rows"]):
            by_call.setdefault(about["call"], []).append(entry)
    for call, entries in by_call.items():
        yield (
            f"The params ask for {some(entries)}, but the notebook leaves out some or all of the results. "
            f"Add a cell with report.{call}()."
        )


def _later_reports(notebook: Json) -> Iterator[str]:
    first = announcement(notebook).get("values")
    for number, output in _outputs(notebook):
        if MIME in output["data"] and output["data"][MIME].get("values") != first:
            yield (
                f"Cell {number} makes a second Report, of other results. results.json and every {{{{ }}}} value are "
                "the first Report's, so nothing that the second shows can be checked, compared or rebuilt. "
                "Put that analysis under `analyses` in the params."
            )


def _shortened(notebook: Json) -> Iterator[str]:
    for number, output in _outputs(notebook):
        if _SHORTENED.search(output["data"].get("text/html", "")):
            yield f"Cell {number} shows a DataFrame that pandas has shortened, so the report has only part of it."
